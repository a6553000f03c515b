"""The rule base decides: take a rule away, and the model changes."""

import math

import pytest

import came
from came.pipeline.arguments import make_options
from came.pipeline.route import prepare
from came.reasoning.engine import rules, without_rules
from came.reasoning.rulings import ask_rules

MIXED = """recovery(fix, mean = 1e-3, probability = 0.99).
component(cpu(I), rate = 1e-3, coverage = 0.9, spare, dormant = 1e-4, recovery = fix,
          only_in_use, critical = cpu(_)) :- I in 1..3.
component(bus, rate = 1e-3, recovery = fix, transient).
component(power, rate = 1e-3, repair = 0.1).
component(fan(I), rate = 1e-3) :- I in 1..2.
needs(cpu(3), functional(power)).
standby(pair, cpu(_), active = 2).
diagram(cooling, fan(1)).
switch(cooling, fan(1), fan(2), failed(fan(1))).
trigger(failed(fan(1)), power, probability = 0.5).
never(failed(fan(2)) and unfailed(fan(1))).
loss(blind, recovering(bus) and failed(power)).
level(up, all(current(pair)) and functional(bus) and functional(current(cooling)))."""


def model_of(text, **options):
    prepared = prepare(came.loads(text), make_options({"tolerance": 0} | options), flat=True)
    return prepared.model


def outline(model):
    laws = sorted(repr(model.laws[law].parameters) for law in model.law)
    return model.size, laws


def letters(model):
    return {view.letter for view in model.describe(range(model.size))}


def test_without_its_rule_there_are_no_e_states():
    assert letters(model_of(MIXED)) == {"", "B", "C", "D", "E"}
    with without_rules("coincident_loss"):
        assert letters(model_of(MIXED)) == {"", "B", "C", "D"}


DECIDING = [r.name for r in rules().values() if r.topic in ("failure", "arrival")]


@pytest.mark.parametrize(
    "rule", sorted(set(DECIDING) - {"overlap_ignored", "best_level", "unstopped"})
)
def test_each_rule_shapes_the_model(rule):
    whole = outline(model_of(MIXED))
    with without_rules(rule):
        assert outline(model_of(MIXED)) != whole


def test_the_rule_of_1988_shapes_the_model():
    ignoring = came.build("pilot-sensing", truncate=4, overlaps="ignore").states
    with without_rules("overlap_ignored"):
        assert came.build("pilot-sensing", truncate=4, overlaps="ignore").states > ignoring


def test_what_outward_merging_must_compare():
    text = """component(mended, rate = 1, repair = 1). component(fed, rate = 1).
    component(warm, rate = 1, dormant = 1). component(asked, rate = 1).
    component(relief, rate = 1). component(plain(I), rate = 1) :- I in 1..2.
    needs(fed, functional(mended)). needs(relief, failed(asked)).
    needs([warm, asked], functional(plain(2))).
    needs(plain(1), functional(plain(2)) and unfailed(asked)). level(ok, true)."""
    description = came.loads(text).describe()
    compared = ask_rules(description, frozenset({"outward"})).compared
    names = {description.components[index].name for index in compared}
    assert names == {"fed", "warm", "asked", "relief"}


PAIR = "component(a(I), rate = 1e-3) :- I in 1..2. level(up, functional(a(_))). "


@pytest.mark.parametrize(
    ("facts", "rule", "unstored"),
    [
        ("", "unstored_level", {"probing", "probing overlaps"}),
        ("", "unstored_overlaps", {"probing", "probing overlaps"}),
        ("diagram(d, x). switch(d, x, y, failed(a(1))).", "order_remembered", {"probing"}),
        ("override(a(1), when = true, repair = 1).", "only_failures_harm", set()),
        ("trigger(failed(a(1)), a(2)).", "only_failures_harm", set()),
        ("component(b, failed_at_start = 0.1).", "only_failures_harm", set()),
        ("never(failed(a(1))).", "only_failures_harm", set()),
        ("phase(only, 1).", "only_failures_harm", set()),
    ],
)
def test_where_the_last_level_may_stay_unstored(facts, rule, unstored):
    description = came.loads(PAIR + facts).describe()
    assert ask_rules(description, frozenset()).reductions == unstored
    with without_rules(rule):
        assert ask_rules(description, frozenset()).reductions != unstored


@pytest.mark.parametrize(
    ("aggregate", "wanted", "rule", "merged"),
    [
        (None, [], "moot_merged", {"moot", "worlds"}),
        (None, ["shares"], "failures_are_read", {"worlds"}),
        (None, ["failure levels"], "failures_are_read", {"worlds"}),
        (frozenset({"symmetry"}), [], "alike_worlds", {"worlds"}),
    ],
)
def test_where_what_cannot_matter_is_merged(aggregate, wanted, rule, merged):
    def merges():
        rulings = ask_rules(came.loads(PAIR).describe(), aggregate, wanted=wanted)
        return rulings.reductions & {"moot", "worlds"}

    assert merges() == merged
    with without_rules(rule):
        assert merges() != merged


@pytest.mark.parametrize("rule", ["best_level", "unstopped"])
def test_without_these_rules_no_level_holds(rule):
    with without_rules(rule), pytest.raises(came.CameError, match="lost before any failure"):
        came.solve(came.loads(PAIR))


@pytest.mark.parametrize("relation", ["==", "!=", "<", ">="])
@pytest.mark.parametrize("aggregate", [None, "none"])
def test_a_comparison_without_a_value_is_false_on_every_route(relation, aggregate):
    """With a failed, 0 / 0 has no value. Before, the quotient is 1, and the test holds."""
    limit = {"==": 1, "!=": 0, "<": 2, ">=": 1}[relation]
    text = f"""component(a, rate = 0.1). component(b, rate = 0.2).
        level(up, (count(a) / count(a) {relation} {limit}) and functional(b))."""
    result = came.solve(came.loads(text), aggregate=aggregate)
    assert result.upper == pytest.approx(-math.expm1(-3), rel=1e-9)


def test_a_spare_that_a_level_keeps_from_a_failure_mode_is_in_use():
    text = """component(v, rate = 1e-2, spare). level(ok, not failed_as(open, v)).
        mode(v, open, share = 0.5). mode(v, shut, share = 0.5)."""
    result = came.solve(came.loads(text))
    assert result.upper == pytest.approx(-math.expm1(-0.1) / 2, rel=1e-9)
    (warning,) = result.warnings
    assert "never idle" in warning
