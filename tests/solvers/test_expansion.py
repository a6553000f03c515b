"""The rational expansion against squaring, on chains small enough for both."""

import os
import random

import numpy as np
import pytest
from chains import chain, exact, instant, units
from stages import assert_inside

from came.solvers import LevelCurves, choice, level_curves, solve_model
from came.solvers.chains.chain import make_chain, start_bounds
from came.solvers.markov import expansion, resolvent, stiff

SEEDS = range(int(os.environ.get("CAME_SOLVER_SEEDS", "20")))


@pytest.fixture
def expanded(monkeypatch):
    """No other method is tried."""

    def methods(chain, task):
        yield choice._Method(lambda: stiff.expand(chain, task))

    monkeypatch.setattr(choice, "_methods", methods)


def random_chain(seed):
    """With loops that run one way round, instant states, and rates over nine decades."""
    rng = random.Random(seed)
    count = rng.randint(3, 14)
    transitions = [(0, 1, 10 ** rng.uniform(-5, -2))]
    for state in range(1, count):
        onward = [*range(state + 1, count), "lost a", "lost b"]
        if rng.random() < 0.15:
            transitions += [(state, rng.choice(onward), instant(p)) for p in (0.9, 0.1)]
            continue
        transitions.append((state, rng.choice(onward[:3]), 10 ** rng.uniform(-6, -1)))
        if rng.random() < 0.8:
            transitions.append((state, rng.randrange(state), 10 ** rng.uniform(-3, 3)))
    starts = rng.choice([None, {0: 0.99, 1: 0.01}, {0: (0.9, 0.99), 1: (0.0, 0.01)}])
    return chain(transitions, 10 ** rng.uniform(1, 5), starts=starts, levels=str)


def both(model):
    times = [model.mission_time * share for share in (1.0, 0.3, 1e-3)]
    return zip(solve_model(model, times), solve_model(model, times, method="squaring"), strict=True)


@pytest.mark.usefixtures("expanded")
@pytest.mark.parametrize("seed", SEEDS)
def test_the_bounds_hold_and_are_narrow(seed):
    for ours, truth in both(random_chain(seed)):
        assert ours.method == "rational expansion"
        assert_inside(ours, truth)
        assert ours.upper == pytest.approx(truth.upper, rel=1e-4)
        assert ours.level_hours == pytest.approx(truth.level_hours, rel=1e-5)


@pytest.mark.usefixtures("expanded")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("flaw", ["few poles", "rough solves"])
def test_the_bounds_hold_however_badly_it_converges(seed, flaw, monkeypatch):
    if flaw == "few poles":
        monkeypatch.setattr(expansion, "_MOST_POLES", 5 + seed)
    else:
        solve, noise = resolvent.Resolvent.solve, np.random.default_rng(seed)

        def roughly(self, shift, source, allowed, guess=None):
            hours = solve(self, shift, source, allowed, guess).hours
            if source.min() < 0:
                hours *= 1 + 1e-5 * noise.normal(size=len(hours))
            return resolvent.Hours(hours, *self._residual(self.rate + shift, source, hours))

        monkeypatch.setattr(resolvent.Resolvent, "solve", roughly)
    for ours, truth in both(random_chain(seed)):
        assert ours.lower <= truth.lower <= truth.upper <= ours.upper
        for name, bounds in truth.level_bounds.items():
            assert ours.level_bounds[name].lower <= bounds.upper
            assert ours.level_bounds[name].upper >= bounds.lower


@pytest.mark.usefixtures("expanded")
def test_a_tiny_loss_keeps_its_digits():
    steps = [(n, n + 1, 1e-6) for n in range(4)] + [(n + 1, n, 2.0) for n in range(4)]
    steps.append((4, "lost", 1e-6))
    (found,), right = solve_model(chain(steps, 87600.0)), exact(steps, 87600.0)["lost"]
    assert right < 1e-26
    assert found.lower <= right <= found.upper <= found.lower * (1 + 1e-6)


@pytest.mark.parametrize("spread", [1e2, 1e4, 1e6])
def test_the_work_follows_the_logarithm_of_the_spread_of_repairs(spread, monkeypatch):
    sweeps, sweep = [], resolvent.Resolvent._sweep
    monkeypatch.setattr(resolvent.Resolvent, "_sweep", lambda *a: sweeps.append(0) or sweep(*a))
    model = units(np.linspace(1e-5, 1e-4, 12), np.geomspace(1e-3, 1e-3 * spread, 12), 5, 87600.0)
    (found,) = solve_model(model)
    assert found.method == "rational expansion"
    assert found.upper <= found.lower * (1 + 1e-5)
    assert len(sweeps) < 60 * np.log(87.6 * spread)


def test_the_poles_magnify_a_source_by_no_more_than_is_allowed_for():
    model = units([1e-4] * 3, [1e-2, 1.0, 100.0], 2, 1e4)
    mass = start_bounds(model, {})[0]
    made = expansion.RationalExpansion(
        stiff.StiffChain(make_chain(model, {}), mass).resolvent, 1e4, 1e-3
    )
    times = np.geomspace(1e-8, 1e6, 20_000)
    response, count = np.zeros(len(times)), 0
    for count, _ in enumerate(made.terms(), 1):
        response = made.weights(times, count - 1).mass[:, 0] * np.exp(-times / 1e4) - response
        assert np.trapezoid(np.abs(response), times) <= 2 * count * 1.001
    assert count > 20


@pytest.mark.parametrize("work", [0.0, np.inf])
def test_level_curves_serve_times_far_apart(work, monkeypatch):
    monkeypatch.setattr(level_curves, "expansion_work", lambda *_: work)
    model = random_chain(4)
    curves = LevelCurves(model, None, model.mission_time)
    times = model.mission_time * np.geomspace(1, 1e-6, 9)
    for column, truth in zip(curves.at(times).T, solve_model(model, times.tolist()), strict=True):
        assert column == pytest.approx(list(truth.levels.values()), abs=1e-6)
