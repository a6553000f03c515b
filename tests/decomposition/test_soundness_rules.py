"""Each rule behind a split has a system that is solved rightly with it, and wrongly without."""

import pytest
from forcings import forced

import came
from came.core.options import Options
from came.decomposition.choice import split
from came.pipeline.route import prepare
from came.reasoning.engine import rules, without_rules

AB = "component(a, rate = 0.1). component(b, rate = 0.2). "
ABC = AB + "component(c, rate = 0.05). "
COLD_PAIR = "component(p(I), rate = 0.1 * I, spare) :- I in 1..2. standby(pick, p(_)). "
MENDED = "component(a, rate = 0.3, repair = 1). component(b, rate = 0.2, repair = 2). "
FIX = "recovery(fix, mean = 1e-3, stddev = 1e-3). "
OUT = " level(out, true, down)."
HEALING = MENDED + "component(c, rate = 0.01). level(up, ({}) and functional(c))."

WITNESSES = {
    "failure_depends": COLD_PAIR + "level(up, functional(current(pick))).",
    "use_has_order": """component(a, rate = 0.1, spare). component(b, rate = 0.2).
        loss(worn, failed(a)). level(up, functional(b)).""",
    "recovery_has_order": """recovery(fix, mean = 1e-3, probability = 0.5).
        component(a, rate = 0.1, recovery = fix). component(b, rate = 0.2).
        level(up, functional([a, b])).""",
    "repair_has_order": MENDED + "level(up, functional([a, b]))." + OUT,
    "return_has_order": AB + "needs(a, failed(b)). level(up, functional([a, b]))." + OUT,
    "idleness_has_order": AB + "needs(a, functional(b)). level(up, unfailed(a)).",
    "override_has_order": AB + "override(a, when = true, rate = 0.3). level(up, all([a, b])).",
    "modes_have_order": AB
    + """mode(a, loud, share = 0.5).
        mode(a, mute, share = 0.5, coverage = 0). level(up, functional([a, b])).""",
    "forcing_has_order": """component(a, rate = 0.1, coverage = 0.5). component(b, rate = 0.2).
        component(c, rate = 0.01). trigger(failed(b), a). level(up, functional([a, c])).""",
    "needs_couple": """component(a, rate = 0.1, coverage = 0.5). component(b, rate = 0.2).
        component(c, rate = 0.05). needs(a, functional(b)). level(up, functional(c)).""",
    "triggers_couple": """component(a, rate = 0.1, repair = 1). component(b, rate = 0.2).
        component(c, rate = 0.05). trigger(failed(b), a). level(up, all(a) and all(c)).""",
    "overrides_couple": ABC + "override(a, when = failed(b), rate = 1). level(up, all([a, c])).",
    "critical_couples": FIX
    + """component(a, rate = 0.1, recovery = fix, critical = b).
        component(b, rate = 0.2). component(c, rate = 1e-6). level(up, functional([a, b, c])).""",
    "switches_couple": ABC
    + """component(d, rate = 0.01).
        diagram(feed, a). switch(feed, a, d, failed(b)).
        level(up, functional(current(feed)) and functional(c)).""",
    "use_couples": """component(a, rate = 0.1, spare, coverage = 0.5). component(b, rate = 0.2).
        component(c, rate = 0.05). level(up, functional(a) and functional(b) or functional(c)).""",
    "reversal_couples": HEALING.format("functional(a) or functional(b)"),
    "losses_couple": ABC + "loss(early, failed(a) and unfailed(b)). level(up, functional(c)).",
    "phases_bind_all": AB + "phase(out, 1). phase(back, 2). level(up, all([a, b])).",
    "levels_choose_use": """component(a, rate = 0.1, spare). component(b, rate = 0.2).
        level(main, functional(b)). level(backup, functional(a)).""",
    "reversal_outlived": MENDED + "level(main, functional(a)). level(backup, functional(b)).",
    "never_holds_at_start": AB + "never(unfailed(a)). level(up, functional(b)).",
    "never_can_stick": """component(a, rate = 0.3, repair = 1). component(b, rate = 0.05).
        component(c, rate = 0.5). never(unfailed(a) and failed(c)). level(up, functional(b)).""",
    # What can come back.
    "back_by_repair": HEALING.format("functional(a) or functional(b)"),
    "return_raises_count": HEALING.format("functional(a) or functional(b)"),
    "count_turns_test": HEALING.format("functional(a) or functional(b)"),
    "repair_lowers_count": HEALING.format("unfailed(a) or unfailed(b)"),
    "failures_move_counts": ABC + "level(up, (unfailed(a) or failed(b)) and functional(c)).",
    "back_by_need": """component(a, rate = 0). component(b, rate = 0.2). component(c, rate = 0.1).
        component(d, rate = 0.01). needs(a, failed(b)).
        level(up, (functional(a) or functional(c)) and functional(d)).""",
}
# These have tests of their own, here and in test_restarts.py.
TESTED_APART = {"variable_must_fit", "nevers_couple", "restarts_couple"}


def split_is_right(text):
    """Whether a split, where one is made, meets the one model that nothing has reduced."""
    parts = split(came.loads(text).describe(), Options(tolerance=0))
    if parts is None:
        return True
    [ours] = parts.grow()
    whole = came.solve(came.loads(text), aggregate="none", tolerance=0)
    meets = ours.lower <= whole.upper and whole.lower <= ours.upper
    return meets and ours.phases.keys() == whole.phases.keys()


def test_every_rule_has_a_witness():
    deciding = {rule.name for rule in rules().values() if rule.topic in ("modules", "trends")}
    assert deciding == WITNESSES.keys() | TESTED_APART


@pytest.mark.parametrize("rule", WITNESSES)
def test_a_split_is_right_only_with_the_rule(rule):
    assert split_is_right(WITNESSES[rule])
    with without_rules(rule):
        assert not split_is_right(WITNESSES[rule])


def test_a_never_fact_is_split_off_only_as_a_whole():
    text = ABC + "never(failed(a) and unfailed(b)). level(up, all([a, c]))."
    [part] = split(came.loads(text).describe(), Options()).parts
    assert part.components == (0, 1) and split_is_right(text)
    with without_rules("nevers_couple"):
        assert split(came.loads(text).describe(), Options()) is None


STATIC = """component(a, rate = 0.1, coverage = 0.9). component(b, rate = 0.2).
    component(c, rate = 0.05, dormant = 0.05). component(d, rate = 0.02).
    needs(c, functional(b)). trigger(failed(d), b, probability = 0.5).
    level(both, all([a, c])). level(one, functional([a, c]))."""
BUILDING = [rule.name for rule in rules().values() if rule.topic in ("failure", "arrival")]


@pytest.mark.parametrize("rule", sorted(set(BUILDING) - {"best_level", "unstopped"}))
def test_the_decision_diagram_follows_the_rules_or_is_not_used(rule):
    assert split(came.loads(STATIC).describe(), Options()).static
    with without_rules(rule):
        assert split_is_right(STATIC)


@pytest.mark.parametrize("rule", ["active_failure", "plain_failure", "uncovered_loss"])
def test_it_is_a_rule_that_sees_a_variable_does_not_fit(rule):
    text = "component(a, rate = 0.1, coverage = 0.5). component(b, rate = 0.2)."
    text += "level(up, functional([a, b]))."
    with without_rules(rule):
        assert split_is_right(text)
        with without_rules("variable_must_fit"):
            assert not split_is_right(text)


def reasons_of(text, **options):
    return dict(prepare(came.loads(text), Options(**options)).reasons)


@pytest.mark.parametrize("rule", ["never_can_stick", "levels_choose_use", "phases_bind_all"])
def test_a_build_cites_the_rule_that_forbids_a_split(rule):
    assert reasons_of(WITNESSES[rule]) == {rule: rules()[rule].reason}


def test_a_build_cites_the_rules_that_leave_one_part():
    reasons = reasons_of(WITNESSES["failure_depends"])
    assert list(reasons) == ["use_has_order", "use_couples", None]
    assert reasons["use_has_order"].endswith("Here: p(1), p(2).")


def test_a_build_says_what_else_prevented_a_split():
    text = AB + "level(up, all([a, b]))."
    assert reasons_of(text, truncate=2) == {None: "the options ask for one model: --truncate."}
    assert reasons_of(text, follow_overlaps=False)[None].endswith(": --overlaps ignore.")
    assert "one model is tried first" in reasons_of(text)[None]


POOLS = """component(p(S, I), rate = 0.1 * I, repair = 1, spare) :- S in 1..2, I in 1..3.
    standby(duty(S), p(S, _), active = 2) :- S in 1..2.
    level(full, {} and all(current(duty(2)))).
    level(half, functional(current(duty(1))) and functional(current(duty(2))))."""


@pytest.mark.parametrize(
    ("first", "forbidding"),
    [
        ("all(current(duty(1)))", set()),
        ("functional(current(duty(1)))", set()),
        ("all(p(1, _))", {"levels_choose_use"}),
        ("all([p(1, 1), p(1, 2)])", {"levels_choose_use", "reversal_outlived"}),
        ("true", {"levels_choose_use", "reversal_outlived"}),
    ],
)
def test_levels_that_form_a_ladder_are_split(first, forbidding):
    text = POOLS.format(first)
    assert {"levels_choose_use", "reversal_outlived"} & reasons_of(text).keys() == forbidding
    assert (split(came.loads(text).describe(), Options()) is None) == bool(forbidding)
    assert split_is_right(text)


def test_a_ladder_whose_levels_use_a_component_that_recovers_only_in_use():
    text = """recovery(r, mean = 1e-4, stddev = 1e-4, probability = 0.5).
    component(a(I), rate = 1e-3) :- I in 1..2. component(g, rate = 1).
    component(b(I), rate = 1e-3, recovery = r, only_in_use) :- I in 1..2.
    level(full, functional(a(_)) and functional(g) and functional(b(_))).
    level(up, functional(a(_)))."""
    with forced("split at once"):
        result = came.solve(came.loads(text), time=10)
    assert result.lower <= 1.09736e-3 <= result.upper <= 1.001 * result.lower
