"""The bundled systems against their reference answers and the published figures."""

import json
from pathlib import Path

import pytest
from pytest import approx

import came

EXPECTED = json.loads((Path(__file__).parent.parent / "systems/expected.json").read_text())
QUICK = [name for name in EXPECTED if not name.startswith(("iapsa", "distinct", "degrading"))]
ROUNDING = 1e-7  # of the reference


def meets(bounds, low, high):
    return bounds.lower <= high * (1 + ROUNDING) and bounds.upper >= low * (1 - ROUNDING)


@pytest.mark.parametrize("name", QUICK)
def test_default_options_meet_the_reference(name):
    expected, result = EXPECTED[name], came.solve(name)
    low, high = expected["loss"]
    assert result.time == expected["time"]
    assert result.guaranteed
    assert not result.warnings
    assert meets(result, low, high)
    assert result.upper <= 1.0025 * result.lower
    assert result.truncated <= 1e-3 * result.upper
    assert {c for c, bounds in result.causes.items() if bounds.lower} == set(expected["causes"])
    for cause, value in expected["causes"].items():
        assert meets(result.causes[cause], value, value + high - low)
    recovering = 1e-6 if "recovery(" in came.load(name).text else 0
    for level, value in expected.get("levels", {}).items():
        # The reference's own levels lack what it cut off, which is the width of its interval.
        slack = result.truncated + recovering + high - low + 1e-12
        assert result.levels[level] == approx(value, abs=slack)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "mttf" in EXPECTED[name]])
@pytest.mark.parametrize("aggregate", [None, "none", "all"])
def test_mean_time_to_loss(name, aggregate):
    result = came.solve(name, mttf=True, aggregate=aggregate)
    assert result.mttf == approx(EXPECTED[name]["mttf"], rel=1e-8)
    assert not result.mttf_is_lower_bound


def test_mean_time_of_a_truncated_model_is_a_lower_bound():
    result = came.solve("flight-control", mttf=True, truncate=3)
    assert result.mttf_is_lower_bound
    assert result.mttf < EXPECTED["flight-control.came"]["mttf"]


PAST_LOSS = {"truncate_past_loss": 1, "aggregate": "all"}
AS_IN_1988 = {"truncate": 4, "aggregate": "all", "overlaps": "ignore"}


@pytest.mark.parametrize(
    ("name", "options", "size", "lower", "upper"),
    [
        ("flight-control", PAST_LOSS, (15, 28), 1.14781e-9, 1.14939e-9),
        ("flight-control-both-networks", PAST_LOSS, (17, 36), 1.52114e-9, 1.52240e-9),
        ("pilot-sensing-1988", AS_IN_1988, (29,), 1.6724e-10, 2.2511e-10),
        ("body-motion-1988", AS_IN_1988, (39,), 7.8863e-10, 9.4247e-10),
    ],
)
def test_the_models_of_the_1988_report(name, options, size, lower, upper):
    result = came.solve(name, **options)
    assert (result.states, result.transitions)[: len(size)] == size
    assert (result.lower, result.upper) == approx((lower, upper), rel=1e-3, abs=0)
    assert result.guaranteed == ("overlaps" not in options)


def test_accomplishments_are_those_of_metaphor():
    result = came.solve("degrading-computer")
    for name, value in EXPECTED["degrading-computer.came"]["accomplishments"].items():
        assert tuple(result.accomplishments[name]) == approx((value, value), rel=1e-9, abs=0)


def test_half_a_million_states():
    result = came.solve("distinct-units", tolerance=0, aggregate="none")
    assert result.states == 507_624
    exact = EXPECTED["distinct-units.came"]["loss"]
    assert [result.lower, result.upper] == approx(exact, rel=1e-9, abs=0)


def test_the_aircraft():
    result, expected = came.solve("iapsa", tolerance=0.01), EXPECTED["iapsa.came"]
    assert meets(result, *expected["loss"])
    assert result.upper <= 1.01 * result.lower
    assert result.levels["one_engine"] == approx(expected["levels"]["one_engine"], rel=1e-3)
