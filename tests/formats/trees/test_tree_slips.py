"""Trees as people and other tools write them, and messages that name the true slip."""

from math import expm1

import pytest

import came

PAIR = 'toplevel "T";\n"T" and "A" "B";\n"A" lambda=0.01 {0} dorm=0;\n"B" lambda=0.02 {1} dorm=0;\n'
XML = """<opsa-mef><define-fault-tree name="{0}F{0}">
<define-gate name="{0}T{0}" role="{0}public{0}"><atleast{1}min="{0}2{0}">
  <event name="{0}A{0}" type="{0}basic{2}event{0}"/><event name="B"/><house-event name="H"/>
</atleast></define-gate>
<define-house-event name="H"><constant value="{0}true{0}"/></define-house-event>
<define-basic-event name="A"><float value="{0}1e{2}1{0}"/></define-basic-event>
<define-basic-event name="{0}B"><exponential>
  <parameter name="rate{0}"/><system-mission-time unit="{0}hours{0}"/>
</exponential></define-basic-event>
<define-parameter name="{0}rate" unit="{0}hours{2}1{0}">
  <neg><float value="{0}{2}2E{2}2{0}"/></neg>
</define-parameter>
</define-fault-tree></opsa-mef>"""


def assert_quiet_loss(subject, value):
    result = came.solve(subject, time=10)
    assert (result.lower, result.upper) == pytest.approx((value, value), rel=1e-9, abs=0)
    assert not result.warnings


@pytest.mark.parametrize(
    ("attributes", "value"),
    [
        (["phases=1 interval=1"] * 2, 0.01725004956777644),
        (["phases=2", ""], 0.0008481298323522505),
    ],
)
def test_attributes_that_other_tools_write(attributes, value):
    assert_quiet_loss(came.loads(PAIR.format(*attributes), "galileo"), value)


@pytest.mark.parametrize("padding", ["", " ", "\t\n", "\xa0", "\u202f", "\u200b", "&#160;"])
@pytest.mark.parametrize(("space", "minus"), [(" ", "-"), ("\xa0", "−"), ("\u2009", "–")])
def test_padding_and_dashes_in_every_attribute(padding, space, minus):
    tree = came.loads(XML.format(padding, space, minus), "open-psa")
    assert_quiet_loss(tree, 0.1 - 0.9 * expm1(-0.2))


def test_a_dash_in_a_name_is_kept():
    tree = came.loads(XML.format("", " ", "-").replace('"B"', '"B–1"'), "open-psa")
    assert "B–1" in [component.name for component in tree.describe().components]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("# A tree\ntoplevel T;\nT lambda=1;", 1),
        ("#A tree\ntoplevel T;\nT lambda=1;", 1),
        ("#####\n# spare pumps\n#####\ntoplevel T;\nT lambda=1;", 1),
        ("toplevel T; # the top\nT lambda=1;", 1),
        ("toplevel T;\nT lambda=1; # per hour", 2),
        ("toplevel T;\nT lambda=1 # per hour\n;", 2),
        ("toplevel T;\nT lambda=1#per hour\n;", 2),
        ('toplevel T;\n# a 5" pipe\nT lambda=1;', 2),
        ("toplevel T;\n# ==== events ====\nT lambda=1;", 2),
        ("toplevel T;\n# and the rest\nT or A;\nA lambda=1;", 2),
        ("toplevel T;\nT or A # or B\n;\nA lambda=1;", 2),
        ("toplevel T;\nT or A B;\nA lambda=1;\n#B lambda=1;", 4),
        ('toplevel T;\nT lambda=1;\n#"T" lambda=2;', 3),
    ],
)
def test_a_hash_comment_is_named(text, line):
    with pytest.raises(came.CameError, match="'#' does not start a comment") as caught:
        came.loads(text, "galileo")
    assert caught.value.line == line


def test_a_hash_in_a_name_or_in_a_comment_is_no_slip():
    text = 'toplevel T; // #3\nT or #1 "#2" P#3; #1 lambda=0.1; "#2" lambda=0.1; P#3 lambda=0.1;'
    assert_quiet_loss(came.loads(text, "galileo"), -expm1(-3))
    with pytest.raises(came.CameError, match="named 'P#3'"):
        came.loads(text.replace("P#3 l", "P#4 l"), "galileo")


def test_keywords_in_capitals_are_read():
    text = "TOPLEVEL T; T 2OF2 A B; A LAMBDA=0.1 Phases=1; B Lambda=0.1 DORM=0;"
    assert_quiet_loss(came.loads(text, "galileo"), expm1(-1) ** 2)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ("prob=5%", "not a percentage"),
        ("prob=5 %", "between 0 and 1"),
        ("prob=0.5 %", "prob=0.05 for 5%"),
        ("lambda=1,5e-3", "decimal point"),
        ("lambda=0,005", "decimal point"),
        ("lambda=1/10,000", "marks thousands"),
        ("lambda=10-3", "needs a number"),
        ("lambda=1e -3", "needs a number"),
        ("lambda=1 e-3", "no spaces"),
        ("lambda=1e-3/h", "no param is named 'h'"),
        ("lambda=500 fit", "no unit"),
        ("lambda 0.1", "'=' is missing"),
        ("lambda=1; % per hour", "'%' does not start a comment"),
        ("lambda=" + "(" * 500 + "1" + ")" * 500, "limit of 100"),
        ("lambda=__import__(os)", "needs a number"),
    ],
)
def test_a_miswritten_value_is_named(attributes, words):
    with pytest.raises(came.CameError) as caught:
        came.loads(f"toplevel T;\nT {attributes};", "galileo")
    assert words in f"{caught.value.message} {caught.value.hint}"
    assert caught.value.line == 2


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("atleast", "ATLEAST", "in lower case: <atleast>"),
        ('<define-gate name="T"', '<define-gate Name="T"', "'Name' in lower case"),
        ("1e-1", "10%", "not a percentage"),
    ],
)
def test_a_slip_in_xml_is_named(right, wrong, words):
    with pytest.raises(came.CameError) as caught:
        came.loads(XML.format("", " ", "-").replace(right, wrong), "open-psa")
    assert words in caught.value.hint


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ('<float value="1e-1"/>', '<parameter name="rate"/>', "used as a probability"),
        ("hours-1", "hours", "both arguments"),
    ],
)
def test_a_unit_in_the_wrong_place_is_told(right, wrong, words):
    (warning,) = came.check(came.loads(XML.format("", " ", "-").replace(right, wrong), "open-psa"))
    assert words in warning


def test_the_mission_time_of_any_tree_is_a_default():
    trees = came.loads(PAIR.format("", ""), "galileo"), came.loads(XML.format("", " ", "-"), "xml")
    for tree, hours in zip(trees, (10, 8760), strict=True):
        description = tree.describe()
        assert (description.mission_time, description.mission_time_is_default) == (hours, True)
