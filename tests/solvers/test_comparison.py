"""The comparison with exponential recoveries, on waits whose stages make the truth known.

The recoveries are slow enough for the doubts to show.
"""

import os
import random
from dataclasses import replace

import numpy as np
import pytest
from chains import chain, fast, general, instant
from stages import assert_inside, random_wait

from came.solvers import choice, solve_model
from came.solvers.semi_markov.comparison import compare

SEEDS = range(int(os.environ.get("CAME_SOLVER_SEEDS", "20")))


@pytest.fixture
def compared(monkeypatch):
    def methods(chain, task):
        yield choice._Method(lambda: compare(chain, task))

    monkeypatch.setattr(choice, "_methods", methods)


def repaired_units(rng, staged):
    """A state is (failed, recovering). Each state is a level of its own."""
    count, time = rng.randint(2, 4), 10 ** rng.uniform(1, 3)
    failing, repair = 10 ** rng.uniform(-2, 1.3) / time, 10 ** rng.uniform(0, 2.5) / time
    longest = 1 / (count * repair + 40 * count * failing + 300 / time)
    wait = random_wait(rng, longest * 10 ** rng.uniform(-2.5, -1))
    longest_wait = (wait.moments()[0] ** 2 + wait.moments()[1] ** 2) / wait.moments()[0]
    scale = min(1.0, 0.03 * longest / longest_wait)
    wait = wait._replace(parts=tuple((p, k, mean * scale) for p, k, mean in wait.parts))
    good, critical = rng.choice([1.0, 0.999]), rng.random() < 0.5
    found = []
    for failed in range(count):
        for recovering in range(count - failed + 1):
            here, places = (failed, recovering), [(failed, recovering)]
            ended = (failed + 1, recovering - 1) if failed + 1 < count else "lost by exhaustion"
            ends = [(ended, good), ("lost badly", 1 - good)] if recovering else []
            if ends and staged:
                places = []
                for part, (p, stages, mean) in enumerate(wait.parts):
                    run = [(*here, part, stage) for stage in range(stages)]
                    found.append((here, run[0], instant(p)))
                    found += [(*run[n : n + 2], fast(stages / mean)) for n in range(stages - 1)]
                    found += [(run[-1], end, fast(share * stages / mean)) for end, share in ends]
                    places += run
            else:
                found += [(here, end, general(*wait.moments(), share)) for end, share in ends]
            worse = "lost at once" if critical and recovering else (failed, recovering + 1)
            for place in places:
                if failed + recovering < count:
                    found.append((place, worse, failing * (count - failed - recovering)))
                if failed:
                    found.append((place, (failed - 1, recovering), repair * failed))
    model = chain(found, time, starts={(0, 0): 1.0}, levels=lambda place: str(place[:2]))
    names = dict.fromkeys(state for transition in found for state in transition[:2])
    depth = [0 if isinstance(name, str) else name[0] + name[1] for name in names]
    if rng.random() < 0.5:  # as in a pruned model, where a state may be found late
        depth = [level and level + rng.randint(0, 2) for level in depth]
    return replace(model, depth=np.array(depth, np.int32))


@pytest.mark.usefixtures("compared")
@pytest.mark.parametrize("seed", SEEDS)
def test_the_bounds_hold_for_any_distribution(seed):
    model, staged = (repaired_units(random.Random(seed), staged) for staged in (False, True))
    times = [model.mission_time, model.mission_time * 0.8]
    truths = solve_model(staged, times, method="squaring")
    for ours, truth in zip(solve_model(model, times), truths, strict=True):
        assert_inside(ours, truth)
        assert ours.lower > 0


@pytest.mark.parametrize("time", [1e3, 1e4, 1e5])
def test_a_level_that_repair_soon_leaves_is_narrow_after_years(time):
    recovery = general(1e-3, 1e-3)
    steps = [(0, "a", 3e-4), ("a", 1, recovery), (1, 0, 1.0), (1, "b", 2e-4), ("b", 2, recovery)]
    model = chain([*steps, ("b", "a", 1.0), (2, 1, 2.0)], time, levels=str)
    model = replace(model, depth=np.array([0, 1, 1, 2, 2], np.int32))
    (found,), (truth,) = solve_model(model), solve_model(model, method="squaring")
    for level in "12":
        lower, upper = found.level_bounds[level]
        assert lower <= truth.levels[level] <= upper <= lower * (1 + 1e-4)


@pytest.mark.usefixtures("compared")
@pytest.mark.parametrize(
    "transitions",
    [
        [(0, 1, 1e-3), (1, 0, general(1e-3, 0, 0.5)), (1, "lost", general(2e-3, 0, 0.5))],
        [(0, 1, general(1e-3, 1e-3)), (1, "lost", 1e-3)],
        [(0, 1, 1e-3), (1, 0, general(1.0, 1.0)), (1, "lost", 1.0)],
        [(0, 1, 1e-3), (1, 1, general(1e-3, 0, 0.5)), (1, "lost", general(1e-3, 0, 0.5))],
    ],
    ids=["two means", "starts recovering", "slow recovery", "recovery that repeats"],
)
def test_it_stands_aside(transitions):
    with pytest.raises(choice.TooStiffError):
        solve_model(chain(transitions))
