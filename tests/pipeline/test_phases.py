"""Phased missions, from the text to the result."""

import math

import pytest
from pytest import approx

import came


def in_phases(name, count, more=""):
    legs = f"phase(leg(I), 3 / {count}) :- I in 1..{count}."
    return came.loads(came.load(name).text.replace("mission_time(3).", legs) + more)


@pytest.mark.parametrize("name", ["pilot-sensing", "body-motion", "flight-control"])
@pytest.mark.parametrize("count", [3, 20])
def test_identical_phases_are_as_narrow_as_one(name, count):
    options = {"tolerance": 1e-5, "aggregate": "symmetry,backward"}
    whole, split = came.solve(name, **options), came.solve(in_phases(name, count), **options)
    assert split.lower <= whole.upper
    assert whole.lower <= split.upper
    assert split.upper - split.lower <= 1.1 * (whole.upper - whole.lower) + 1e-5 * whole.upper


@pytest.mark.parametrize("time", [3, 2.5, 1.5, 0.2])
def test_joined_phases_have_the_losses_of_separate_ones(time):
    every = "\ndefine(flying, during(leg(I))) :- I in 1..4."
    joined = came.solve(in_phases("body-motion", 4), time=time)
    apart = came.solve(in_phases("body-motion", 4, every), time=time)
    assert joined.upper / joined.lower < apart.upper / apart.lower + 1e-12
    assert list(joined.phases) == list(apart.phases)
    for name, bounds in apart.phases.items():
        assert joined.phases[name].lower <= bounds.upper
        assert bounds.lower <= joined.phases[name].upper
        assert tuple(joined.phases[name]) == approx(tuple(bounds), rel=0.02, abs=0)


def test_a_mission_that_no_state_survives():
    text = """phase(climb, 20). phase(cruise, 20). phase(land, 90). component(c, rate = 3e-4).
    level(ok, functional(c) and not during(cruise))."""
    result = came.solve(came.loads(text))
    assert result.lower == approx(1, rel=1e-9)
    assert result.phases["cruise"].upper == approx(math.exp(-20 * 3e-4), rel=1e-9)
    assert result.phases["land"].upper == 0


@pytest.mark.parametrize("phases", ["mission_time(40).", "phase(a, 15). phase(b, 25)."])
def test_levels_with_slow_recoveries_total_one(phases):
    text = f"""{phases} recovery(r, mean = 2e-2, stddev = 6e-2).
    component(p, rate = 0.2, repair = 0.5). component(q, rate = 0.3, recovery = r).
    level(full, functional(p)). level(reduced, true)."""
    result = came.solve(came.build(came.loads(text)))
    assert result.levels == approx({"full": 5 / 7, "reduced": 2 / 7}, abs=1e-7)
    assert sum(result.level_hours.values()) == approx(40, rel=1e-3)


def test_levels_across_phases_are_right_to_the_chance_of_a_recovery():
    text = """recovery(quick, mean = 1e-3, stddev = 2e-4, probability = 0.99).
    phase(climb, 20). phase(cruise, 20). component(hub, rate = 3e-4, repair = 0.05).
    component(a(K), rate = 3e-4, recovery = quick) :- K in 1..4. level(full, all(a(_)))."""
    level = came.solve(came.build(came.loads(text))).levels["full"]
    assert level == approx(math.exp(-4 * 3e-4 * 40), abs=1.3e-6)


def test_accomplishments_need_no_phase():
    text = """component(C, rate = 0.1) :- C in [a, b]. environment(fog, 0.3).
    level(ok, functional([a, b])). accomplishment(full, all([a, b]) and not fog, worth = 2)."""
    for point in came.solve(came.loads(text), time=[10, 3], mttf=True):
        full = 0.7 * math.exp(-0.2 * point.time)
        assert tuple(point.accomplishments["full"]) == approx((full, full), rel=1e-9)
        assert (point.worth, point.mttf) == approx((2 * full, 15), rel=1e-9)
