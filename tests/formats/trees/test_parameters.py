"""Galileo's `param`: a symbol that has no value until one is set."""

import pickle
from math import exp, expm1

import pytest

import came

PAIR = "param x;\nparam Y;\ntoplevel T;\nT and A B;\nA lambda=x;\nB lambda=2*Y;\n"
SETTINGS = {"x": 0.1, "Y": 0.2}
LOSS = expm1(-0.1) * expm1(-0.4)


def assert_loss(subject, value, **settings):
    result = came.solve(subject, time=1, tolerance=0, set=settings)
    assert (result.lower, result.upper) == pytest.approx((value, value), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("formula", "rate"),
    [
        ("x", 0.3),
        ("100*x/8", 3.75),
        ("(1-x)/2", 0.35),
        ("1-x-x", 0.4),
        ("x^2+1e-1", 0.19),
        ("-(x-1)", 0.7),
        ('"x + 1"', 1.3),
        ("1.5*10^−1*x/x", 0.15),
    ],
)
def test_a_formula_has_its_value(formula, rate):
    tree = came.loads(f"toplevel T; T lambda={formula}; param x;", "galileo")
    assert_loss(tree, -expm1(-rate), x=0.3)


@pytest.mark.parametrize(
    "text",
    [
        "T wsp A B; A lambda={0}+1; B lambda=1+{0} dorm=1-{0} phases=2;",
        "T and A B; A prob={0}; B lambda=1 cov={0};",
        "T and A B; A lambda=1 repair={0}; B lambda=1;",
        "T or A; P pdep={0} B A; A lambda=0; B lambda=1;",
    ],
)
@pytest.mark.parametrize("name", ["x", "in", "failed", "λ", "_"])
def test_any_attribute_may_use_one_of_any_name(text, name):
    numbers = text.replace("{0}+1", "1.25").replace("1+{0}", "1.25").replace("1-{0}", "0.75")
    plain = came.loads(f"toplevel T; {numbers.format(0.25)}", "galileo")
    tree = came.loads(f"param {name}; toplevel T; {text.format(name)}", "galileo")
    assert_loss(tree, came.solve(plain, time=1, tolerance=0).upper, **{name: 0.25})


@pytest.mark.parametrize(
    "use",
    [
        came.solve,
        came.check,
        came.build,
        came.fmea,
        came.why,
        *(lambda tree, to=to, **given: came.export(tree, to, **given) for to in ("came", "sure")),
    ],
)
def test_nothing_goes_on_without_a_value(use):
    tree = came.loads(PAIR, "galileo")
    with pytest.raises(came.CameError, match="no value is given for the param 'Y'") as caught:
        use(tree, set={"x": 0.1})
    assert (caught.value.line, caught.value.hint) == (2, "add --set Y=VALUE")
    assert use(tree, set=SETTINGS) is not None


def test_an_export_has_the_values_and_a_saved_copy_has_none(tmp_path):
    tree = came.loads(PAIR, "galileo")
    assert_loss(came.loads(came.export(tree, "came", set=SETTINGS)), LOSS)
    tree.save(tmp_path / "copy.came")
    with pytest.raises(came.CameError, match="put a value here"):
        came.load(tmp_path / "copy.came")


def test_a_built_model_and_a_pickled_tree_take_other_values():
    tree = pickle.loads(pickle.dumps(came.loads(PAIR, "galileo")))
    assert_loss(tree, LOSS, **SETTINGS)
    assert_loss(came.build(tree, set={"x": 0, "Y": 1}), LOSS, **SETTINGS)


def test_facts_can_be_added_to_such_a_tree():
    tree = came.loads(PAIR, "galileo")
    assert_loss(tree, LOSS, **SETTINGS)
    tree.loss("fire", came.failed(tree.component("wiring", rate=1)))
    assert_loss(tree, 1 - (1 - LOSS) * exp(-1), **SETTINGS)


def test_a_value_out_of_range_is_located_in_the_tree():
    tree = came.loads("param x;\ntoplevel T;\nT prob=2*x;", "galileo")
    with pytest.raises(
        came.CameError, match=r"between 0 and 1, and is not with x = 0\.6"
    ) as caught:
        came.solve(tree, set={"x": 0.6})
    assert caught.value.line == 3


def test_one_that_nothing_uses_is_told():
    tree = came.loads("param x; toplevel T; T lambda=1;", "galileo")
    assert "nothing uses the param 'x'" in came.check(tree, set={"x": 1})[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("param;", "takes one name"),
        ("param x y;", "takes one name"),
        ("param x=3;", "no value"),
        ("param x\nparam y;", "';' is missing"),
        ("param x; param x;", "declared twice"),
        ("param y;", "no param is named 'x'"),
    ],
)
def test_a_bad_declaration_is_refused(text, words):
    with pytest.raises(came.CameError, match=words):
        came.loads(f"{text}\ntoplevel T; T lambda=x;", "galileo")


def test_a_sweep_gives_the_value():
    tree = came.loads(PAIR, "galileo")
    swept = came.sweep(tree, "x=0..0.2", points=3, time=1, set={"Y": 0.2})
    wanted = [expm1(-x) * expm1(-0.4) for x in (0, 0.1, 0.2)]
    assert [point.upper for point in swept.results] == pytest.approx(wanted, rel=1e-9, abs=1e-300)
