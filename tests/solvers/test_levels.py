"""Levels and their hours are right, and add up, whichever method gives the bounds."""

import math

import numpy as np
import pytest
from chains import chain, exact, general, in_phases
from cross_checks import flat_model
from pytest import approx

import came
from came.core.options import Options
from came.decomposition.choice import split
from came.model.solution import Bounds
from came.solvers import choice, estimates, level_curves, solve_model
from came.solvers.levels import _fitted
from came.solvers.markov import jumps

BUSY_LOAD = """mission_time(100).
recovery(r, mean = seconds(30), stddev = seconds(3)).
component(cpu(I), rate = 1e-5, recovery = r, critical = cpu(_)) :- I in 1..2.
component(load, rate = 4, repair = 4).
override(cpu(_), when = failed(load), rate = 2e-5).
level(up, functional(cpu(_))).
level(out, true)."""
SLOW_SWAP = """recovery(swap, mean = 5).
component(cpu(I), rate = 1e-4, recovery = swap) :- I in 1..3.
component(psu, rate = 1e-6).
component(spare, rate = 1e-4, spare, recovery = swap).
needs([cpu(_), spare], functional(psu)).
standby(active, [cpu(_), spare], active = 3).
level(ok, at_least(2, current(active)))."""
# Once state 1 is left, the rest of the mission is spent in two states that are left at once.
TRAP = [(0, 1, 0.01), (1, "lost", 0.1), (1, 2, 0.05), (2, 3, 1e5), (3, 2, 3e5)]


def hours_in(transitions, time, state):
    """What a very slow leak gathers from a state is its rate times the hours spent there."""
    return exact([*transitions, (state, "clock", 1e-30)], time)["clock"] * 1e30


def assert_consistent(found):
    for name, chance in found.levels.items():
        assert found.level_bounds[name].lower <= chance <= found.level_bounds[name].upper
    alive = math.fsum(found.levels.values())
    assert 1 - found.upper - 1e-13 <= alive <= 1 - found.lower + 1e-13
    assert min(found.level_hours.values()) >= 0
    hours = math.fsum(found.level_hours.values())
    assert alive * found.time * (1 - 1e-13) <= hours <= found.time * (1 + 1e-13)


def assert_as_in(found, transitions, error):
    assert_consistent(found)
    wanted = exact(transitions, found.time)
    for name in found.levels:
        hours = hours_in(transitions, found.time, int(name))
        assert found.levels[name] == approx(wanted[int(name)], rel=error, abs=0)
        assert found.level_hours[name] == approx(hours, rel=error, abs=0)


def pass_stiff_states(monkeypatch):
    monkeypatch.setattr(jumps, "_MOST_LAYERS", 0)  # so that nothing is expanded
    """Make a small chain look too large to be solved whole for its bounds."""
    monkeypatch.setattr(choice, "dense_work", lambda *_: math.inf)
    monkeypatch.setattr(choice, "series_work", lambda *_: 1e15)
    monkeypatch.setattr(choice, "_steps_to_balance", lambda *_: math.inf)


def test_a_system_whose_every_state_is_left_quickly():
    result = came.solve(came.loads(BUSY_LOAD))
    assert result.levels["up"] == approx(0.9999977550018619, rel=1e-9)
    # Each cpu fails at 1.5e-5 an hour on average.
    assert result.levels["out"] == approx((1.5e-5 * 100) ** 2, rel=0.01)
    assert result.level_hours["out"] == approx(1.5e-5**2 * 100**3 / 3, rel=0.01)
    assert sum(result.level_hours.values()) == approx(100, rel=1e-9)


def test_a_recovery_half_as_long_as_the_mission():
    result = came.solve(came.loads(SLOW_SWAP))
    # The supply, at 1e-6 an hour, is all but the only way to lose the system.
    assert 10 - result.level_hours["ok"] == approx(1e-6 * 10**2 / 2, rel=1e-3)


@pytest.mark.parametrize("mean", [1e-5, 1e-2, 1.0, 50.0])
def test_hours_in_a_recovery_count_at_its_own_level(mean):
    def transitions(recovery):
        slow = [(0, 1, 0.02), (1, "lost", 0.3), (2, 0, 0.5), (2, 3, 0.01)]
        return [*slow, (1, 2, recovery), (3, 4, recovery)]

    model = chain(transitions(general(mean, mean)), levels=str)
    for found in solve_model(model, [10.0, 0.01]):
        assert_as_in(found, transitions(1 / mean), 1e-5)


def test_stiff_states_that_are_never_left(monkeypatch):
    pass_stiff_states(monkeypatch)
    (found,) = solve_model(chain(TRAP, levels=str))
    assert found.method == "semi-Markov bounds"
    assert_as_in(found, TRAP, 1e-8)


def test_a_large_chain_holds_its_long_recoveries_and_passes_its_short_ones(monkeypatch):
    def transitions(long, short):
        return [(0, 1, 0.02), (1, 2, long), (2, 3, 0.1), (3, 4, short), (4, "lost", 0.1)]

    monkeypatch.setattr(estimates, "dense_work", lambda *_: math.inf)
    monkeypatch.setattr(estimates, "expansion_work", lambda *_: math.inf)
    (found,) = solve_model(chain(transitions(general(4, 4), general(1e-7, 1e-7)), levels=str))
    assert found.level_error > 0
    assert_as_in(found, transitions(1 / 4, 1e7), 1e-6)


def test_values_that_stay_rough_add_up_and_say_so(monkeypatch):
    pass_stiff_states(monkeypatch)
    monkeypatch.setattr(estimates, "PATIENT", 0)
    (found,) = solve_model(chain(TRAP, levels=str))
    assert_consistent(found)
    assert any("rough" in notice.message for notice in found.warnings)


# Every state is left quickly, and the system is lost only after thousands of rounds.
FLICKERING = """mission_time(10000).
component(lamp, rate = 4, repair = 4, coverage = 0.999).
component(fuse, failed_at_start = 0.01).
level(up, functional(fuse))."""


def test_a_level_that_only_delay_keeps_from_zero_is_known_to_be_rough(monkeypatch):
    pass_stiff_states(monkeypatch)
    monkeypatch.setattr(estimates, "PATIENT", 0)
    result = came.solve(came.loads(FLICKERING), aggregate="none")
    assert any("rough" in warning for warning in result.warnings)


def test_a_split_tells_of_a_rough_part_and_rests_no_mean_time_on_it(monkeypatch):
    parts = split(came.loads(FLICKERING).describe(), Options())
    # A round takes half an hour, and the last of a thousand lacks its repair.
    assert parts.mttf().hours == approx(0.99 * (1000 / 2 - 1 / 4), rel=1e-8)
    pass_stiff_states(monkeypatch)
    monkeypatch.setattr(estimates, "PATIENT", 0)
    monkeypatch.setattr(choice, "PATIENT", 2e7)
    monkeypatch.setattr(level_curves, "QUICK", 0)
    (found,) = parts.solve()
    assert any("rough" in notice.message for notice in found.warnings)
    with pytest.raises(came.CameError, match="did not settle"):
        parts.mttf()


@pytest.mark.parametrize(("tolerance", "method"), [(1.0, "squaring"), (0.01, "semi-Markov bounds")])
def test_a_down_level_calls_for_a_dearer_method_only_within_the_tolerance(
    tolerance, method, monkeypatch
):
    text = """mission_time(100). component(load, rate = 1e-3, repair = 1e3).
    component(c(I), rate = I * 1e-7) :- I in 1..3.
    level(up, functional(load)). level(out, true, down)."""
    model = flat_model(text, truncate=2)
    monkeypatch.setattr(choice, "QUICK", 0)
    (found,) = solve_model(model, tolerance=tolerance)
    assert found.lower <= 1e-3 / (1e3 + 1e-3) <= found.upper
    assert found.method == method


def test_the_hours_of_a_split_follow_a_quick_change_at_the_start():
    text = """mission_time(10). component(a, rate = 0.1, repair = 200).
    component(b, failed_at_start = 0.5).
    level(up, functional([a, b])). level(out, true)."""
    (found,) = split(came.loads(text).describe(), Options()).grow()
    wanted = 0.5 * 0.1 / 200.1 * (10 - 1 / 200.1)
    assert found.level_hours["out"] == approx(wanted, rel=1e-6)


def test_phases_do_not_inherit_the_width_of_the_bounds():
    def transitions(recovery):
        return [(0, 1, 0.02), (1, 2, recovery), (1, "lost", 0.3), (2, "lost", 0.01)]

    model = in_phases([transitions(general(0.5, 0.5))] * 4, [2.5] * 4, levels=str)
    for found in solve_model(model, [3.0, 10.0]):
        assert_as_in(found, transitions(2.0), 1e-8)


def test_the_rounding_of_euler_steps_does_not_swamp_a_rare_level():
    transitions = [(0, 1, 0.7), (1, 0, 0.3), (1, 2, 1e-25), (2, 1, 0.1)]
    model = chain(transitions, 30.0, levels=str)
    for step in (0.01, 0.003, 0.002):
        (found,) = solve_model(model, method="euler", step=step)
        assert found.levels["2"] == approx(exact(transitions, 30.0)[2], rel=1e-3, abs=0)


def test_fitting_keeps_the_digits_of_a_small_value():
    values, low, high = np.array([[1.2, 0.1, 1e-20], [0.5, 0.1, 0.0], [1.0, 0.2, 2e-20]])
    fitted = _fitted(values, low, high, Bounds(0.99, 1.0))
    assert fitted == approx([0.9, 0.1, 0.9e-20], rel=0.02, abs=0)
    assert fitted.sum() == approx(1.0, rel=1e-15)
