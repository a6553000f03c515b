"""A numeric option takes a formula or a timedelta, in its own units."""

import math
import pickle
from datetime import timedelta

import pytest
from commands import run, written

import came
from came.pipeline.arguments import make_options

WEAR = "symbol(wear, 1e-4). component(a, rate = wear). level(up, functional(a))."


@pytest.mark.parametrize(
    ("keyword", "given", "field", "value"),
    [
        ("set", {"x": "1/5000"}, "settings", {"x": 2e-4}),
        ("set", {"x": came.fit(500)}, "settings", {"x": 5e-7}),
        ("set", {"x": timedelta(days=1)}, "settings", {"x": 24}),
        ("set", {"x": " 1 − max(0.25, 2**-3) "}, "settings", {"x": 0.75}),
        ("time", came.days(3), "times", (72,)),
        ("time", ["2*8760", "years(1)/12", timedelta(minutes=30)], "times", (17520, 730, 0.5)),
        ("step", timedelta(minutes=6), "step", 0.1),
        ("require", "1e-9*10", "require", 1e-8),
        ("require", came.fit(10) * came.hours(3), "require", 3e-8),
        ("tolerance", "1/100", "tolerance", 0.01),
        ("max_time", "2*60", "max_time", 120),
        ("max_time", came.minutes(2), "max_time", 120),
        ("max_time", "minutes(1) + seconds(30)", "max_time", 90),
        ("max_time", timedelta(seconds=45), "max_time", 45),
        ("max_memory", "2 * 1024**3", "max_memory", 2 << 30),
    ],
    ids=str,
)
def test_a_value_arrives_in_the_units_of_its_option(keyword, given, field, value):
    options = pickle.loads(pickle.dumps(make_options({keyword: given})))
    assert getattr(options, field) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("keyword", "given", "words"),
    [
        ("time", came.fit(3), "which is a rate"),
        ("time", "1/days(3)", "which is a rate"),
        ("time", "days(years(1))", "a time already"),
        ("time", timedelta(days=-1), "not negative"),
        ("time", "8,760", "8760"),
        ("time", "year(1)", "years(1)"),
        ("require", came.fit(10), "which is a rate"),
        ("require", timedelta(minutes=1), "which is a time"),
        ("require", "0.1%", "0.001"),
        ("require", "10-9", "1e-9"),
        ("max_time", "minutes(1) + 30", "each part of it a unit"),
        ("max_memory", "days(1)", "which is a time"),
        ("set", {"x": "1//5000"}, "rounds down"),
        ("set", {"x": "1/10,000"}, "10000"),
        ("set", {"x": "1/0"}, "divides by zero"),
        ("set", {"x": "5/h"}, "is a unit"),
        ("set", {"x": "2*wear"}, "'wear' is not a number"),
        ("set", {"x": came.Name("wear")}, "give a number"),
        ("set", {"x": came.functional("a")}, "no function"),
        ("set", {"x": "9**9**9"}, "too large"),
        ("set", {"x": "(" * 500 + "1"}, "limit of 200"),
        ("set", {"x": "__import__('os').getpid()"}, "cannot be"),
        ("set", {"x": "[1, 2]"}, "expected a number"),
        ("set", {"x": "2*X"}, "expected a number"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_slip_in_a_value_is_refused(keyword, given, words):
    with pytest.raises(came.CameError) as caught:
        make_options({keyword: given})
    assert words in str(caught.value)
    assert "declare" not in caught.value.hint


def test_formulas_on_the_command_line(tmp_path):
    path = written(tmp_path, "wear.came", WEAR)
    ran = run("solve", path, "--set", "wear=1/5000", "--time", "days(3)", "--json")
    assert ran.json["results"][0]["upper"] == pytest.approx(-math.expm1(-72 / 5000), rel=1e-9)
    ran = run("sweep", path, "--vary", "wear=fit(100)..1/5000", "--points", 2, "--json")
    assert [point["settings"]["wear"] for point in ran.json["results"]] == [1e-7, 2e-4]


def test_the_ends_of_a_sweep_may_be_terms_and_timedeltas():
    swept = came.sweep(came.loads(WEAR), ("time", timedelta(hours=12), came.days(2)), points=2)
    expected = [-math.expm1(-1e-4 * hours) for hours in (12, 48)]
    assert [point.upper for point in swept] == pytest.approx(expected, rel=1e-9)


def test_a_built_model_takes_them_too():
    model = came.build(came.loads(WEAR), set={"wear": came.fit(500)}, time=came.days(3))
    assert came.solve(model).upper == pytest.approx(-math.expm1(-5e-7 * 72), rel=1e-9)
