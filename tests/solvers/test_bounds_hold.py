"""Random models whose recoveries are made of exponential stages, so that the truth is known."""

import os
import random

import pytest
from chains import PHASE, chain, fast, general, instant
from stages import assert_inside, random_wait

from came.solvers import choice, solve_model
from came.solvers.semi_markov import long_missions, slow_ticks

SEEDS = range(int(os.environ.get("CAME_SOLVER_SEEDS", "20")))
FINAL = ("lost a", "lost b", "cut")


class System:
    """Per phase and state: slow exits, and where the fast or instant ones lead."""

    def __init__(self, seed, phases):
        rng = random.Random(seed)
        self.states = states = range(rng.randint(3, 7))
        self.durations = [10 ** rng.uniform(-1, 1) for _ in range(phases)]
        scale, wait = 10 ** rng.uniform(-4, 1), 10 ** rng.uniform(-5, -0.3)
        self.waits, self.brief = {}, set()
        for state in states:
            if rng.random() < (0.5 if state else 0.15):
                shares = rng.choice([[1.0], [0.999, 0.001], [0.6, 0.3, 0.1]])
                means = (wait * rng.uniform(0.2, 3) for _ in shares)
                self.waits[state] = [
                    (p, random_wait(rng, m)) for p, m in zip(shares, means, strict=True)
                ]
            elif rng.random() < 0.15:
                self.brief.add(state)

        def anywhere(state):
            options = [s for s in states if s > state or state not in self.brief]
            return rng.choice(FINAL if not options or rng.random() < 0.25 else options)

        def rate():
            return scale * 10 ** rng.uniform(-1, 1) * (300 if rng.random() < 0.1 else 1)

        self.slow, self.ends = [], []
        for phase in range(phases):
            slow = {s: [(anywhere(s), rate()) for _ in range(rng.randint(1, 3))] for s in states}
            ends = {s: [anywhere(s) for _ in range(3)] for s in states}
            self.slow.append(self.slow[0] if phase and rng.random() < 0.5 else slow)
            self.ends.append(self.ends[0] if phase and rng.random() < 0.7 else ends)
        self.fatal = {(s, k) for s in states for k in range(phases) if rng.random() < 0.08}

    def model(self, waits, phased):
        """`waits` is "general", or how the stages meet a phase change: "afresh" or "run on"."""
        found = []

        def link(source, target, law):
            found.append((source, target if target in FINAL else (target, k), law))

        for k in range(len(self.durations)):
            for state in self.states:
                here, ends = (state, k), self.ends[k][state]
                if state in self.brief:
                    link(here, ends[0], instant(0.75))
                    link(here, ends[1], instant(0.25))
                    continue
                places = [here]
                for branch, (share, wait) in enumerate(self.waits.get(state, ())):
                    if waits == "general":
                        link(here, ends[branch], general(*wait.moments(), share))
                        continue
                    places = [place for place in places if place != here]
                    for part, (p, count, mean) in enumerate(wait.parts):
                        stages = [(state, k, branch, part, n) for n in range(count)]
                        places += stages
                        found.append((here, stages[0], instant(share * p)))
                        found += [
                            (*stages[n : n + 2], fast(count / mean)) for n in range(count - 1)
                        ]
                        link(stages[-1], ends[branch], fast(count / mean))
                for place in places:
                    for target, rate in self.slow[k][state]:
                        link(place, target, rate)
                    after = (state, k + 1, *(place[2:] if waits == "run on" else ()))
                    if k == len(self.durations) - 1:
                        after = "done" if state % 2 else "done otherwise"
                    if phased:
                        found.append((place, "lost a" if here in self.fatal else after, PHASE))
        fields = {
            "phase_of": lambda place: place[1],
            "phases": tuple((f"p{k}", hours) for k, hours in enumerate(self.durations)),
            "accomplishments": (("done", 3.0), ("done otherwise", -1.0)),
        }
        return chain(
            found,
            sum(self.durations),
            starts={(0, 0): 1.0},
            levels=lambda place: f"level {place[0]}",
            **(fields if phased else {}),
        )


@pytest.fixture(params=["auto", "series", "squaring", "collapsed"])
def engine(request, monkeypatch):
    def methods(chain, task):
        passed = chain.general | chain.instant
        if request.param != "squaring":
            ticks = 3 if request.param == "collapsed" else 300
            passed = passed | (chain.rate * task.times[-1] > ticks)
        engine = long_missions if request.param == "squaring" else slow_ticks
        yield choice._Method(lambda: choice.bounded(engine, chain, passed, task))

    if request.param != "auto":
        monkeypatch.setattr(choice, "_methods", methods)


@pytest.mark.usefixtures("engine")
@pytest.mark.parametrize("seed", SEEDS)
def test_one_phase(seed):
    system = System(seed, 1)
    times = [system.durations[0], system.durations[0] / 7, 0.0]
    truths = solve_model(system.model("afresh", False), times, method="squaring")
    for ours, truth in zip(solve_model(system.model("general", False), times), truths, strict=True):
        assert_inside(ours, truth)


@pytest.mark.usefixtures("engine")
@pytest.mark.parametrize("seed", SEEDS)
def test_phases(seed):
    system = System(seed, 2 + seed % 3)
    first = system.durations[0]
    times = [sum(system.durations), first, first * 1.0001, first + system.durations[1] / 2]
    solutions = solve_model(system.model("general", True), times)
    for waits in ("afresh", "run on"):
        truths = solve_model(system.model(waits, True), times, method="squaring")
        for ours, truth in zip(solutions, truths, strict=True):
            assert_inside(ours, truth)
