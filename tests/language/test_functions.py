"""`ln`, `log10`, `min`, `max` and `hours`: wherever a formula goes, and never in a name."""

import math
import re
from datetime import timedelta

import numpy as np
import pytest

import came

# Each rate as a function of the symbol x, with its derivative by ln x at x = 0.02.
RATES = {
    "-ln(1 - x)": (lambda x: -math.log1p(-x), 0.02 / 0.98),
    "log10(1 + x)": (lambda x: math.log10(1 + x), 0.02 / 1.02 / math.log(10)),
    "min(x, 0.03, 1)": (lambda x: min(x, 0.03), 0.02),
    "max(x, 0.03)": (lambda x: max(x, 0.03), 0),
    "1 / hours(1 / x)": (lambda x: x, 0.02),
}


def system(formula):
    return came.loads(f"symbol(x, 0.02). component(a, rate = {formula}). level(up, all(a)).")


def loss(formula, x):
    return pytest.approx(-math.expm1(-10 * RATES[formula][0](x)), rel=1e-6)


@pytest.mark.parametrize("formula", RATES)
def test_a_sweep_and_a_sensitivity_follow_the_formula(formula):
    swept = came.sweep(system(formula), "x=0.01..0.05", points=3)
    assert [point.upper for point in swept] == [loss(formula, x) for x in (0.01, 0.03, 0.05)]
    rate, slope = RATES[formula]
    elasticity = came.why(system(formula)).symbols.get("x", 0)
    assert elasticity == pytest.approx(10 * slope / math.expm1(10 * rate(0.02)), rel=1e-4)


@pytest.mark.parametrize("formula", RATES)
def test_a_sure_listing_follows_the_symbol_or_says_that_it_is_fixed(formula):
    text = came.export(system(formula), "sure")
    assert not re.search("LOG10|MIN|MAX|HOURS", re.sub(r"\(\*.*?\*\)", "", text))
    listing = came.loads(text, "sure")
    assert came.solve(listing).upper == loss(formula, 0.02)
    if formula.startswith(("min", "max")):
        with pytest.raises(came.CameError, match="cannot be changed"):
            came.solve(listing, set={"x": 0.05})
    else:
        assert came.solve(listing, set={"x": 0.05}).upper == loss(formula, 0.05)


@pytest.mark.parametrize("formula", RATES)
def test_a_prism_model_follows_the_symbol(formula, tmp_path):
    stormpy = pytest.importorskip("stormpy", minversion="2")
    text, path = came.export(system(formula), "prism"), tmp_path / "model.prism"
    assert "fixed" not in text
    path.write_text(text.replace("x = 0.02;", "x = 0.05;"), "ascii")
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    questions = stormpy.parse_properties('P=? [ F<=10 "loss" ]', program)
    model = stormpy.build_model(program, questions)
    found = stormpy.model_checking(model, questions[0]).get_value(model.initial_states[0])
    assert found == loss(formula, 0.05)


WORKS = math.exp(-0.1)
PAIR = 1 - (1 - WORKS) ** 2


@pytest.mark.parametrize(
    ("condition", "survival"),
    [
        ("min(count(a(_)), count(b(_))) >= 1", PAIR**2),
        ("max(count(a(_)), count(b(_))) == 2", 1 - (1 - WORKS**2) ** 2),
        ("ln(count(a(_))) >= 0", PAIR),
        ("log10(count(a(_))) > 0", WORKS**2),
        ("at_least(min(2, 5), a(_)) and max(1, 2) == 2", WORKS**2),
    ],
)
def test_in_a_condition(condition, survival):
    parts = "".join(f"component({name}(I), rate = 0.01) :- I in 1..2." for name in "ab")
    result = came.solve(came.loads(f"{parts} level(up, {condition})."), tolerance=0)
    assert result.upper == pytest.approx(1 - survival, rel=1e-9)


@pytest.mark.parametrize(
    ("clause", "names"),
    [
        ("component(probe(min(1)), rate = 1).", "probe(min(1))"),
        ("component(probe(max(1, 1 + 1)), rate = 1).", "probe(max(1,2))"),
        ("component(K, rate = 1) :- K in [ln(0), hours(1)].", "ln(0) hours(1)"),
        ("component(K, rate = 1) :- K in [min(1, 2), min(1, 3)], K != min(1, 2).", "min(1,3)"),
        ("component(c(K), rate = 1) :- K in [1, hours(1)], K == 1.", "c(1)"),
        ("component(c(K), rate = 1) :- K in [1, hours(1)], K == hours(1).", "c(hours(1))"),
        ("component(c(I), rate = 1) :- I in 1..max(2, 3), I != min(2, 3).", "c(1) c(3)"),
        ("component(c(J), rate = 1) :- I in [0, 5], J is max(I, 1).", "c(1) c(5)"),
        ("symbol(max(1, 2), 1). component(c(I), rate = 1) :- I in 1..max(1, 2).", "c(1)"),
        ("symbol(hours(I), 2) :- I in [1]. component(c(J), rate = 1) :- J is hours(1).", "c(2)"),
        ("symbol(ln, 3). component(c(J), rate = 1) :- J is ln + ln(1).", "c(3)"),
    ],
)
def test_a_name_stays_text_and_a_symbol_of_the_file_wins(clause, names):
    described = came.loads(f"{clause} level(up, all(_)).").describe()
    assert [component.name for component in described.components] == names.split()


@pytest.mark.parametrize(
    ("value", "hours"),
    [
        (came.max_(came.hours(3), came.min_(1, 2)), 3),
        (came.log10(1000) + came.ln(1), 3),
        (timedelta(days=2), 48),
        (timedelta(minutes=90), 1.5),
        (timedelta(milliseconds=1800), 5e-4),
        (came.days(1) + timedelta(hours=1), 25),
        (np.timedelta64(3, "D"), 72),
        (np.timedelta64(36 * 10**11, "ns"), 1),
    ],
    ids=str,
)
def test_a_time_in_a_script(value, hours):
    script = came.System()
    script.mission_time(value)
    script.level("up", came.functional(script.component("a", rate=1e-3)))
    assert came.solve(script).upper == pytest.approx(-math.expm1(-1e-3 * hours), rel=1e-9)
