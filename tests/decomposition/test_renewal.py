"""Renewal, against models that nothing has reduced, and on a system too large for them."""

import random

import pytest
from forcings import forced
from large_systems import hall
from shortcut_systems import renewing_text

import came
from came.core.options import Options
from came.core.watchdog import Halted
from came.decomposition.renewal.part import Renewal
from came.explore.limits import Limits
from came.reasoning.engine import without_rules

SMALL_HALL = hall(2, ups=2, racks=2, lines=2, handlers=1, spare_lines=1, spare_handlers=0)
PAIRS = """mission_time(1000). symbol(mend, 0.5).
    component(a(I), rate = 1e-3 * I, repair = mend) :- I in 1..4.
    level(up, at_least(2, a(_)))."""


def renewal_of(text, time):
    options = Options(times=(time,))
    return Renewal.of(came.loads(text).describe(), options, Limits(options))


@pytest.mark.parametrize("seed", [0, 1, *range(4, 12)])
def test_each_model_bounds_the_loss_and_the_levels_however_small(seed):
    text = renewing_text(random.Random(seed))
    whole = came.solve(came.loads(text), aggregate="none", tolerance=0)
    with forced("renewing", "split into regions"):
        renewal = renewal_of(text, whole.time)
        for share in (100.0, 0.3, 1e-3):
            assert renewal.grow(share * whole.upper)
            (ours,) = renewal.latest.solve([whole.time])
            assert ours.lower <= whole.upper and whole.lower <= ours.upper
            assert ours.upper - ours.lower <= (share + 1e-6) * whole.upper
            for name, chance in whole.levels.items():
                lower, upper = ours.level_bounds[name]
                assert lower - 1e-12 <= chance <= upper + 1e-12


def test_it_gives_way_to_pruning_where_the_free_system_is_far_worse():
    text = PAIRS.replace("at_least(2, a(_))", "at_least(2, a(_)) and unfailed(idle)")
    text += " component(idle, rate = 0.01, repair = 1). override(idle, when = true, rate = 0)."
    whole = came.solve(came.loads(text), aggregate="none", tolerance=0)
    assert not renewal_of(text, 1000.0).grow(whole.upper)
    with forced("renewing"):
        ours = came.solve(came.loads(text))
    assert (ours.lower, ours.upper) == pytest.approx((whole.upper,) * 2, rel=2e-3)


def test_a_small_model_needs_both_amounts():
    whole = came.solve(came.loads(hall()), tolerance=1e-4)
    renewal = renewal_of(hall(), 43800.0)
    renewal.grow(0.2 * whole.upper)
    (bare,) = came.solvers.solve_model(renewal.latest.model, [43800.0])
    (ours,) = renewal.latest.solve([43800.0])
    assert ours.lower < bare.upper < whole.lower <= whole.upper <= ours.upper
    assert renewal.latest.model.size < whole.states / 20


def test_two_hundred_unlike_components():
    text = hall(6, 8, 60, 10, 32)
    result = came.solve(came.loads(text), tolerance=0.01, mttf=True)
    assert len(came.loads(text).describe().components) == 200
    assert result.upper - result.lower <= 0.0101 * result.upper
    # Three of the ten cooling lines, or of the 32 air handlers, all but decide it.
    assert result.upper == pytest.approx(0.0266, rel=0.01)
    assert result.mttf_is_lower_bound
    assert result.mttf == pytest.approx(43800 / 0.02694, rel=0.02)


@pytest.mark.parametrize(
    "change",
    [
        ("repair = mend)", "repair = mend * (I - 1))"),
        ("repair = mend)", "repair = mend, coverage = 0.9)"),
        ("repair = mend)", "repair = 1e-3)"),
        ("at_least(2, a(_))", "at_least(2, a(_)) and (functional(a(1)) or failed(a(2)))"),
        ("level(", "override(a(1), when = failed(a(2)), repair = 0). level("),
        ("level(", "trigger(failed(a(1)), a(2)). level("),
        ("a(_))).", "a(_))). level(out, true, down)."),
    ],
)
def test_it_stands_aside(change):
    assert renewal_of(PAIRS, 1000.0)
    assert renewal_of(PAIRS.replace(*change), 1000.0) is None


@pytest.mark.parametrize("rule", ["repair", "plain_failure", "active_failure"])
def test_it_follows_the_rules_or_stands_aside(rule):
    with without_rules(rule):
        whole = came.solve(came.loads(PAIRS), aggregate="none", tolerance=0)
        with forced("renewing"):
            ours = came.solve(came.loads(PAIRS), tolerance=0.1)
    assert ours.lower <= whole.upper and whole.lower <= ours.upper


def test_a_model_is_built_again_for_values_that_it_does_not_serve():
    with forced("renewing") as ran:
        swept = came.sweep(came.loads(PAIRS), ("mend", 0, 1), points=4, tolerance=0.01)
    assert "renewal" in ran
    for point in swept:
        whole = came.solve(came.loads(PAIRS), set=point.settings, tolerance=0)
        assert point.lower <= whole.upper <= point.upper * (1 + 1e-9) <= 1.02 * whole.upper


def test_why_ranks_as_it_does_on_a_whole_model():
    whole = came.why(came.loads(SMALL_HALL), aggregate="none", tolerance=0)
    with forced("renewing") as ran:
        ours = came.why(came.loads(SMALL_HALL), tolerance=1e-4)
    assert "renewal" in ran
    for name, (elasticity, share) in whole.importance.items():
        assert ours.importance[name] == pytest.approx((elasticity, share), abs=0.01)


def test_a_part_that_is_lost_only_outside_its_model_has_a_finite_mean_time():
    text = """mission_time(100). component(x, failed_at_start = 0.01).
    component(u(I), rate = 1e-3 * RATE, repair = 0.1) :- I in 1..30.
    level(up, at_least(22, u(_)) and functional(x))."""
    ours = came.solve(came.loads(text.replace("RATE", "(1 + I / 100)")), mttf=True)
    all_better = came.solve(came.loads(text.replace("RATE", "1.01")), mttf=True, tolerance=0)
    assert ours.mttf_is_lower_bound
    assert all_better.mttf / 30 < ours.mttf < all_better.mttf


def test_values_under_which_nearly_all_are_out():
    text = """mission_time(1000). symbol(mend, 1). level(up, at_least(148, u(_))).
    component(u(I), rate = 1e-4 * (1 + I / 100), repair = mend) :- I in 1..150."""
    with forced("renewing") as ran:
        model = came.build(came.loads(text))
    assert "renewal" in ran
    assert came.solve(model, set={"mend": 1e-7}).upper == pytest.approx(1.0, abs=1e-6)


def test_a_halt_leaves_the_bounds_of_the_last_model(monkeypatch):
    built, models = Renewal._built, []

    def twice(self):
        if len(models) == 2:
            raise Halted("stopped at a limit")
        models.append(built(self))
        return models[-1]

    whole = came.solve(came.loads(SMALL_HALL), aggregate="none", tolerance=0)
    monkeypatch.setattr(Renewal, "_built", twice)
    with forced("renewing"):
        ours = came.solve(came.loads(SMALL_HALL), tolerance=1e-9)
    assert any("stopped at a limit" in warning for warning in ours.warnings)
    assert ours.lower <= whole.upper and whole.lower <= ours.upper <= 1.5 * ours.lower


def test_it_stands_aside_for_the_parts_of_a_system_that_may_be_down():
    with forced("renewing", "split at once") as ran:
        came.solve(came.loads(SMALL_HALL + " level(outage, true, down)."))
    assert "independent parts" in ran and "renewal" not in ran
