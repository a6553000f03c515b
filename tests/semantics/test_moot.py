"""Merging what can no longer matter makes a model smaller, and changes none of its figures."""

import math
import random

import forcings
import pytest
from cross_checks import flat_model
from random_systems import FEATURES, HARD_FEATURES, first_with_meaning, random_text
from reference_solver import solve_model

import came
from came.reasoning.engine import without_rules

SEEDS = range(40)
# Most systems must be without what makes every failure matter.
SHARES = FEATURES | HARD_FEATURES | {"recovery": 0.2, "coverage": 0.2, "environment": 0.3}
LATCH = """component(x, rate = 0.1). component(y, rate = 0.2). component(z, rate = 0.05).
    diagram(d, open). switch(d, open, safe, failed(x) and unfailed(y)).
    level(up, functional(z) and (at(d, safe) or functional(y))). """


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-14)


def chained_pands(gates):
    lines = ['toplevel "T";', '"T" or "X" "C";', '"X" lambda=0.3;']
    lines.append('"C" and ' + " ".join(f'"P{n}"' for n in range(gates)) + ";")
    lines += [f'"P{n}" pand "E{n}" "E{n + 1}";' for n in range(gates)]
    lines += [f'"E{n}" lambda=0.2;' for n in range(gates + 1)]
    return came.loads("\n".join(lines), "galileo")


def moot_saving(model):
    return next((saving for saving in model.savings if saving.reduction == "moot"), None)


def compare(seed):
    """Holds the merged model to the unmerged one, each solved exactly. Tells what ran."""
    chance = random.Random(f"moot {seed}")
    text, _ = first_with_meaning(lambda: random_text(chance, "latched", (), SHARES), 6, 150)
    adders = ["adders"] * (seed % 2)
    with forcings.forced("always judged", "a program per phase", *adders) as ran:
        model = flat_model(text, tolerance=0)
    answer = solve_model(model)
    truth = solve_model(flat_model(text, tolerance=0, aggregate="none"))
    for figure in ("causes", "levels", "accomplishments", "phases", "hours"):
        got, right = getattr(answer, figure), getattr(truth, figure)
        for name in {*got, *right}:
            assert got.get(name, 0.0) == close(right.get(name, 0.0)), (seed, name, text)
    return ran


def test_random_systems_keep_every_figure():
    runs = [compare(seed) for seed in SEEDS]
    for sign in ("moot states merged", "moot events left out", "worlds joined"):
        assert sum(sign in ran for ran in runs) >= len(SEEDS) // 10, sign


def test_chained_pands():
    result = came.solve(chained_pands(12), time=1, tolerance=1e-7)
    assert result.lower <= 0.25918177931828223 <= result.upper
    assert result.upper - result.lower <= 1e-6 * result.upper
    assert result.states < 30


@pytest.mark.parametrize("gates", [3, 40])
def test_a_chain_of_pands_has_states_in_proportion(gates):
    """All events must fail, and in one of their equally likely orders."""
    result = came.solve(chained_pands(gates), time=5, tolerance=0)
    in_order = (-math.expm1(-1)) ** (gates + 1) / math.factorial(gates + 1)
    assert result.upper == pytest.approx(1 - math.exp(-1.5) * (1 - in_order), rel=1e-9)
    assert result.states <= 2 * gates + 6


@pytest.mark.parametrize("options", [{"aggregate": "none"}, {"truncate": 9}])
def test_some_options_ask_for_every_failure(options):
    model = flat_model(LATCH, **options)
    assert moot_saving(flat_model(LATCH))
    assert not moot_saving(model)
    assert {"x", "y"} in [set(view.failed) for view in model.describe(range(model.size))]


@pytest.mark.parametrize(
    "facts",
    [
        "override(y, when = true, coverage = 0.9).",
        "trigger(failed(y), z, probability = 0.5).",
        "override(z, when = failed(y), rate = 1).",
        "never(failed(z) and unfailed(y)).",
        "loss(fire, failed(x) and failed(y)).",
        "diagram(e, a). switch(e, a, b, failed(y)). switch(e, b, a, unfailed(y)).",
        "recovery(r). component(w, rate = 0.1, recovery = r, transient).",
        "phase(one, 9). accomplishment(whole, functional(y), worth = 1).",
    ],
)
def test_what_makes_a_failure_matter_still(facts):
    def y_fails_once_safe(text):
        model = flat_model(text, tolerance=0)
        of_y = [n for n, law in enumerate(model.law) if model.laws[law].component == 1]
        return any(view.diagrams["d"] == "safe" for view in model.describe(model.source[of_y]))

    assert not y_fails_once_safe(LATCH)
    assert y_fails_once_safe(LATCH + facts)


def test_a_state_says_what_is_no_longer_followed():
    model = flat_model(LATCH)
    assert "failed x; d at safe; moot: y; up" in [v.text for v in model.describe(range(model.size))]


def test_what_only_a_past_phase_needed_is_forgotten():
    text = """phase(p(I), 1) :- I in 1..4. component(core, rate = 1e-3).
    component(booster(I), rate = I * 1e-2) :- I in 1..6.
    level(up, functional(core) and (not during(p(1)) or at_least(3, booster(_))))."""
    merged, plain = flat_model(text, tolerance=0), flat_model(text, tolerance=0, aggregate="none")
    assert (merged.phase > 0).sum() == 3
    assert solve_model(merged).loss == close(solve_model(plain).loss)


def test_switches_that_never_settle_are_found_where_no_level_reads_them():
    text = (
        LATCH + "diagram(e, a). switch(e, a, b, failed(y) and at(d, safe)). switch(e, b, a, true)."
    )
    with pytest.raises(came.CameError, match="never settle"):
        came.solve(came.loads(text))


@pytest.mark.parametrize("built_first", [False, True])
@pytest.mark.parametrize("route", [[], ["split at once"]])
def test_shares_count_failures_that_no_longer_matter(built_first, route):
    system = came.loads(LATCH)
    with forcings.forced(*route) as ran:
        found = came.why(came.build(system) if built_first else system).importance
    assert ("independent parts" in ran) == bool(route)
    with forcings.forced(*route), without_rules("moot_merged"):
        right = came.why(system).importance
    assert [found[name] for name in right] == [close(each) for each in right.values()]


def weather(count, chance, test):
    return came.loads(f"""component(a, rate = 1e-4). symbol(p, 0.5).
    environment(e(I), {chance}) :- I in 1..{count}. define(bad, {test}).
    override(a, when = bad, rate = 1e-3). level(up, functional(a)).""")


def loss_in_weather(bad):
    return -bad * math.expm1(-1e-2) - (1 - bad) * math.expm1(-1e-3)


def listed(count):
    return [f"e({number})" for number in range(1, count + 1)]


def test_sixteen_environments_that_are_tested_together():
    result = came.solve(weather(16, 0.5, " or ".join(listed(16))))
    assert result.upper == pytest.approx(0.009950029674506198, rel=1e-9)
    assert result.states == 3


def test_a_vote_of_many_environments_holds_for_other_values():
    model = came.build(weather(40, "p", f"vote(9, [{', '.join(listed(40))}])"))
    bad = sum(math.comb(40, n) * 0.2**n * 0.8 ** (40 - n) for n in range(9, 41))
    assert came.solve(model, set={"p": 0.2}).upper == pytest.approx(loss_in_weather(bad), rel=1e-9)
    assert model.states == 3


def test_too_many_worlds_are_refused(monkeypatch):
    monkeypatch.setattr("came.semantics.worlds.MOST_WORLDS", 8)
    system = weather(4, 0.5, " or ".join(listed(4)))
    assert came.solve(system).states == 3
    with pytest.raises(came.CameError, match="more than 8 cases"):
        came.solve(system, aggregate="none")


def test_an_environment_that_only_a_never_fact_reads():
    text = """environment(storm, 0.02). never(storm).
    component(a, rate = 1e-3). level(up, functional(a))."""
    result = came.solve(came.loads(text), time=10)
    assert result.upper == pytest.approx(0.98 * -math.expm1(-1e-2), rel=1e-9)
