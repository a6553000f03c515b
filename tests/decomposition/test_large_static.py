"""Votes and networks that are a few lines to write, and systems whose diagram is truncated."""

import math
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest
from forcings import forced

import came


def ring(size):
    return came.loads(f"""
        component(c(I), rate = 1e-7) :- I in 1..{size}.
        link(c(I), c(I mod {size} + 1)) :- I in 1..{size}.
        level(up, path(c(1), c({size // 2}))).
    """)


def assert_closely_bounds(result, right):
    assert result.lower <= right <= result.upper
    assert result.upper - result.lower <= 1e-9 * right


def test_a_ring_is_two_chains_in_parallel():
    with mpmath.workdps(40):
        one, other, ends = (-mpmath.expm1(-n * mpmath.mpf("1e-6")) for n in (198, 200, 2))
        right = float(ends + (1 - ends) * one * other)
    result = came.solve(ring(400))
    assert_closely_bounds(result, right)
    assert result.states < 2 * 400


def test_a_vote_among_ten_thousand_is_a_binomial_tail():
    text = "component(c(I), rate = 1e-2) :- I in 1..10000. level(up, at_least(8800, c(_)))."
    with mpmath.workdps(40):
        p = -mpmath.expm1(mpmath.mpf("-0.1"))
        terms = (
            mpmath.binomial(10000, k) * p**k * (1 - p) ** (10000 - k) for k in range(1201, 1600)
        )
        right = float(mpmath.fsum(terms))
    assert_closely_bounds(came.solve(came.loads(text)), right)


def test_levels_of_one_vote_with_unlike_rates_and_a_supply_need_no_large_diagram():
    result = came.solve(
        came.loads("""
            component(supply, rate = 1e-12).
            component(c(I), rate = 1e-2 + I / 1e5) :- I in 1..600.
            needs(c(_), functional(supply)).
            level(good, at_least(530, c(_))). level(up, at_least(470, c(_))).
        """)
    )
    counts = np.ones(1)
    for number in range(1, 601):
        p = -math.expm1(-0.1 - number / 1e4)
        counts = np.convolve(counts, [1 - p, p])
    supply = -math.expm1(-1e-11)
    assert_closely_bounds(result, supply + (1 - supply) * counts[131:].sum())
    assert result.levels["good"] == pytest.approx((1 - supply) * counts[:71].sum(), rel=1e-10)
    assert result.states < 2000


def grid(rows, columns, extra=""):
    return came.loads(f"""
        symbol(scale, 1).
        component(c(S, I), rate = scale * (1 + S + I / 7) / 1000{extra})
            :- S in 1..{rows}, I in 1..{columns}.
        link(c(S, I), c(S + 1, I)) :- S in 1..{rows - 1}, I in 1..{columns}.
        link(c(S, I), c(S, I + 1)) :- S in 1..{rows}, I in 1..{columns - 1}.
        level(up, path(c(_, 1), c(_, {columns}))).
    """)


def test_the_diagram_of_a_ladder_grows_with_its_length():
    short, long = (came.solve(grid(2, length)).states for length in (30, 300))
    assert long < 11 * short


@pytest.mark.parametrize("extra", ["", ", coverage = 0.99"])
def test_a_truncated_diagram_shows_what_it_drops_and_bounds_every_figure(extra):
    system = grid(3, 4, extra)
    exact = came.solve(system, mttf=True, aggregate="none")
    with forced("split and truncated") as ran:
        rough = came.solve(system, mttf=True)
    assert "truncated diagram" in ran
    assert rough.lower <= exact.lower <= exact.upper <= rough.upper
    assert rough.truncated == pytest.approx(rough.upper - rough.lower, rel=1e-6)
    for name, (lower, upper) in exact.causes.items():
        assert rough.causes[name][0] <= upper and lower <= rough.causes[name][1]
    assert 0 < rough.mttf <= exact.mttf and rough[0].mttf_is_lower_bound
    assert 0 < rough.level_hours["up"] <= 10
    assert any("does not meet the tolerance" in warning for warning in rough.warnings)


def test_why_says_what_a_truncated_diagram_leaves_out():
    with forced("split and truncated"):
        found = came.why(grid(3, 4, ", failed_at_start = 0.01"))
    assert found.cut_set_count is None and found.importance
    assert any("cut sets are left out" in warning for warning in found.warnings)


def test_one_model_takes_over_where_it_is_closer_than_a_truncated_diagram(monkeypatch):
    with forced("split and truncated", "split after a try") as ran:
        monkeypatch.setattr("came.decomposition.in_parts._MOST_DRAWS", 14)
        result = came.solve(grid(3, 4))
        monkeypatch.undo()
    assert "truncated diagram" in ran
    assert result.upper <= result.lower * 1.002


def test_the_aircraft_without_recoveries_is_two_networks_under_small_demands():
    text = (Path(__file__).parents[2] / "systems" / "iapsa.came").read_text(encoding="utf-8")
    static = re.sub(r", recovery = fdir, critical = \w+\([^)]*\)", "", text)
    with forced() as ran:
        result = came.solve(came.loads(static))
    assert "clusters" in ran
    assert (result.lower, result.upper) == pytest.approx([1.64054e-9] * 2, rel=4e-6, abs=0)
