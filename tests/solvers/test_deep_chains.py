"""Hundreds of slow failures in a row beside a quick repair, on which an expansion diverges."""

import warnings

import pytest
from chains import chain
from forcings import forced

import came
from came.solvers import solve_model
from came.solvers.sensitivity import sensitivities


def units(count):
    return came.loads(f"""mission_time(700).
    component(u(I), rate = 1e-3, repair = 1e-6) :- I in 1..{count}.
    component(v(I), rate = 1e-3, repair = 100) :- I in 1..3.
    component(x, rate = 1e-7).
    level(full, at_least({count * 3 // 4}, u(_)) and functional(v(_)) and functional(x)).
    level(up, at_least({count // 2}, u(_)) and functional(v(_)) and functional(x)).""")


@pytest.mark.parametrize("count", [20, 40, 80])
def test_the_mean_time_and_the_hours(count):
    whole = came.solve(units(count), tolerance=0, mttf=True, aggregate="symmetry")
    with forced("split at once", "expanded"):
        ours = came.solve(units(count), tolerance=0, mttf=True)
        assert dict(ours.level_hours) == pytest.approx(dict(whole.level_hours), rel=1e-6)
    assert ours.mttf == pytest.approx(whole.mttf, rel=1e-6)


def test_an_elasticity():
    steps = []
    for worn in range(100):
        for out in (0, 1):
            steps.append(
                ((worn, out), (worn + 1, out) if worn < 99 else "lost", (200 - worn) * 1e-3)
            )
        steps += [((worn, 0), (worn, 1), 1e-3), ((worn, 1), (worn, 0), 1.0)]
    model = chain(steps, 700.0, starts={(0, 0): 1.0})
    early, late = (each.upper for each in solve_model(model, [699.93, 700.07], method="squaring"))
    with forced("expanded"):
        found = sensitivities(model)
    assert found.derivative.sum() == pytest.approx((late - early) / 2e-4, rel=1e-4)


def test_a_short_time_does_not_use_a_pole_twice():
    whole = came.solve(units(120), time=0.1, tolerance=0, aggregate="symmetry", method="squaring")
    with forced("expanded"), warnings.catch_warnings(action="error"):
        ours = came.solve(units(120), time=0.1, tolerance=0, aggregate="symmetry")
    assert ours.lower <= whole.upper and whole.lower <= ours.upper <= 1.001 * whole.upper
