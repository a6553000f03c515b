from importlib.resources import files

import pytest

from came.core.errors import Source
from came.language.scripting.system import System
from came.reasoning.checks import check, unused_settings
from came.reasoning.engine import rules, without_rules

START = "component(a, rate = 1e-4). level(up, functional(a)).\n"
USED = " needs(a, functional(b))."

WARNINGS = {
    "idle_component": ("component(b, rate = 1).", "nothing rests on the component 'b'"),
    "unusable_spare": (
        "component(b, rate = 1, spare). loss(l, failed(b)).",
        "spare 'b' can never be in use",
    ),
    "idle_recovery_option": (
        "recovery(r). component(b, rate = 1, recovery = r, only_in_use). loss(l, failed(b)).",
        "its recovery never starts",
    ),
    "repaired_transient": (
        "recovery(r). component(b, rate = 1, recovery = r, transient, repair = 1)." + USED,
        "repair has no effect",
    ),
    "never_dormant": ("component(b, rate = 1, dormant = 1)." + USED, "never applies"),
    "unreached_state": (
        "diagram(d, on). switch(d, off, on, true). needs(a, at(d, on)).",
        "state 'off' is never reached",
    ),
    "misspelt_state": (
        "component(pump, rate = 1). diagram(d, pump). switch(d, pump, pumpp, failed(pump)). "
        "needs(a, all(current(d))).",
        "'pumpp' is not a component",
    ),
    "short_standby": ("standby(s, a, active = 2). loss(l, failed(current(s))).", "has only 1"),
    "slow_recovery": (
        "recovery(r, mean = 1). component(b, rate = 1, recovery = r, critical = a)." + USED,
        "not fast beside the mission",
    ),
    "unused_declaration": ("recovery(r).", "the recovery 'r' is never used"),
    "shadowed_outcome": ("level(worse, functional(a)).", "'up' holds whenever it does"),
    "impossible_count": ("needs(a, not at_least(2, a)).", "2 out of 1"),
    "nothing_recovers": ("loss(l, recovering(a)).", "no member of its group has a recovery"),
    "no_route": ("component(b, rate = 1). loss(l, failed(b) and path(a, b)).", "no link"),
    "self_need": ("needs(a, functional(a)).", "meets its own need"),
    "repeated_trigger": (
        "t(1). t(2). trigger(failed(a), a, probability = 0.5) :- t(_).",
        "drawn twice",
    ),
    "harmless_recovery": (
        "recovery(r). component(b, rate = 1, recovery = r)." + USED,
        "only delays",
    ),
    "hot_spare": ("component(b, rate = 1, spare)." + USED, "never idle"),
    "idle_override": ("override(a, when = false, rate = 1).", "can never apply"),
    "impossible_condition": ("loss(l, failed(a) and functional(a)).", "can never hold"),
    "cannot_be_lost": ("level(worse, true).", "nothing can lose"),
    "missing_down": ("level(down, true). loss(l, failed(a)).", "not marked down"),
}


def warnings_of(text):
    return check(System.from_source(Source(text)).describe())


@pytest.mark.parametrize("rule", WARNINGS)
def test_a_warning_comes_from_its_rule(rule):
    text, words = WARNINGS[rule]
    (warning,) = warnings_of(START + text)
    assert words in warning.message
    assert warning.place.line == 2
    assert warning.hint
    with without_rules(rule):
        assert warnings_of(START + text) == ()


def test_every_rule_that_warns_is_tested():
    warning = {r.name for r in rules().values() if r.topic == "checks" and "warning(" in r.text}
    assert warning == set(WARNINGS)


def test_the_examples_give_no_warnings():
    for entry in files("came.systems").iterdir():
        if entry.name.endswith(".came"):
            system = System.from_source(Source(entry.read_text())).describe()
            assert system.warnings + check(system) == (), entry.name


@pytest.mark.parametrize(
    ("condition", "usable"),
    [("not failed(b)", True), ("failed(b)", False), ("not all(b)", False), ("count(b) < 1", True)],
)
def test_use_follows_the_truth_value_wanted(condition, usable):
    found = warnings_of(f"component(b, rate = 1, spare). level(up, {condition}).")
    assert any("never be in use" in warning.message for warning in found) != usable


def test_a_path_rests_only_on_what_lies_between_its_ends():
    (warning,) = warnings_of(
        """component(c(I), rate = 1) :- I in 1..4. link(c(I), c(I + 1), one_way) :- I in 1..3.
        level(up, path(c(1), c(3)))."""
    )
    assert warning.message == "nothing rests on the component 'c(4)'"


def test_a_family_gets_one_warning():
    (warning,) = warnings_of(START + "component(c(I), rate = 1) :- I in 1..500.")
    assert warning.message.endswith("'c(1)' (likewise 'c(2)', 'c(3)', 'c(4)' and 496 more)")


@pytest.mark.parametrize(
    ("facts", "given", "unused"),
    [
        ("", "x", "x"),
        ("", "", ""),
        ("symbol(y, 2 * x).", "x", "x"),
        ("symbol(y, 2 * x). mission_time(y).", "x", ""),
        ("symbol(y, 2 * x). mission_time(y).", "xy", "x"),
        ("symbol(y, 2 * x). component(c(I), rate = 1) :- I in 1..y.", "x", ""),
        ("symbol(y, 2 * x). component(c(I), rate = 1) :- I in 1..y.", "xy", "x"),
        ("component(c(x + 1), rate = 1).", "x", ""),
        ("component(c(x), rate = 1).", "x", "x"),
        ("loss(l, count(a) < x).", "x", ""),
        ("mode(a, m, share = 1, coverage = x).", "x", ""),
        ("t(x). trigger(true, a, probability = P) :- t(Q), P is Q / 2.", "x", ""),
        ("accomplishment(done, true, worth = x).", "x", ""),
    ],
)
def test_a_setting_that_changes_nothing_is_named(facts, given, unused):
    system = System.from_source(Source(f"{START}symbol(x, 1). {facts}"))
    found = unused_settings(system.describe(dict.fromkeys(given, 1)), given)
    assert [str(warning) for warning in found] == [
        f"line 2: nothing uses the symbol '{name}', so its value changes nothing" for name in unused
    ]


def test_a_time_that_is_given_replaces_the_symbol_of_the_mission():
    system = System.from_source(Source(START + "symbol(t, 5). mission_time(t).")).describe()
    assert unused_settings(system, ["t"]) == []
    assert len(unused_settings(system, ["t"], time_given=True)) == 1


@pytest.mark.parametrize(
    ("facts", "assumed"), [("", True), ("mission_time(10).", False), ("phase(p, 10).", False)]
)
def test_a_default_mission_time_is_marked(facts, assumed):
    assert System.from_source(Source(START + facts)).describe().mission_time_is_default == assumed
