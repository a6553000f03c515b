"""Missions of so many phases that each batch is given only its own phases' gates and laws."""

import math

import pytest

import came

PHASES = 300


def test_rates_coverage_and_levels_that_differ_in_every_phase():
    text = f"""phase(p(I), 1) :- I in 1..{PHASES}. component(a, rate = 1). component(b, rate = 0).
    override(a, when = during(p(I)), rate = I * 1e-5, coverage = 1 / I) :- I in 1..{PHASES}.
    define(idle, during(p(I))) :- I in 1..{PHASES - 1}.
    level(up, functional(b) and (idle or functional(a)))."""
    result = came.solve(came.loads(text), tolerance=0)
    whole, uncovered = 1.0, 0.0
    for number in range(1, PHASES + 1):
        fails = -whole * math.expm1(-number * 1e-5)
        whole, uncovered = whole - fails, uncovered + fails * (1 - 1 / number)
    assert result.upper == pytest.approx(1 - whole, rel=1e-9)
    assert result.causes["uncovered"].upper == pytest.approx(uncovered, rel=1e-9)


def test_a_question_at_the_end_of_every_phase():
    text = f"""phase(p(I), 1) :- I in 1..{PHASES}. level(up, true).
    component(a, rate = 0.01, repair = 2).
    define(missed, at_end(p(I), failed(a))) :- I in 1..{PHASES}.
    accomplishment(perfect, not missed, worth = 1)."""
    result = came.solve(came.loads(text), tolerance=0)
    down = -0.01 / 2.01 * math.expm1(-2.01)
    assert result.accomplishments["perfect"].lower == pytest.approx((1 - down) ** PHASES, rel=1e-9)
    assert result.states < 5 * PHASES
