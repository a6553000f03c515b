"""What is split and what is not, and what a split answers."""

import pickle
import random
import threading
from itertools import combinations
from math import exp, expm1, inf, prod
from pathlib import Path

import numpy as np
import pytest
from clock import clock  # noqa: F401
from random_systems import describe
from scipy.linalg import expm
from scipy.special import betainc

import came
from came.core.options import Options
from came.core.watchdog import watching
from came.decomposition.bdd import building
from came.decomposition.choice import split

IAPSA = Path(__file__).parents[2] / "systems" / "iapsa.came"
PAIRS = """
recovery(mend, mean = 1e-4, stddev = 1e-4).
component(a(I), rate = 0.01, recovery = mend, critical = [a(_){critical}]{option}) :- I in 1..2.
component(b(I), rate = 0.02, recovery = mend, critical = b(_)) :- I in 1..2.
level(up, functional(a(_)) or functional(b(_))).
"""
BRIDGE = """
symbol(centre, 0.03).
component(left(I), rate = 0.01 * I) :- I in 1..2.
component(right(I), rate = 0.02 * I) :- I in 1..2.
component(middle, rate = centre).
component(joint(I), rate = 0) :- I in 1..2.
link(joint(I), [left(I), right(I), middle]) :- I in 1..2.
level(up, path(left(_), right(_))).
"""


def pairs(critical="", option="", fact=""):
    return PAIRS.format(critical=critical, option=option) + fact


def parts_of(text, **options):
    return split(describe(text), Options(**options))


def assert_exact(solution, value):
    assert solution.lower <= value * (1 + 1e-14)
    assert solution.upper >= value * (1 - 1e-14)
    assert solution.upper - solution.lower <= 1e-11 * value


@pytest.mark.parametrize(
    "change",
    [
        {"critical": ", b(1)"},
        {"option": ", repair = 1"},
        {"option": ", spare", "fact": "level(limping, true)."},
        {"fact": "needs(a(1), functional(b(1)))."},
        {"fact": "override(a(_), when = failed(b(1)), rate = 0.1)."},
        {"fact": "trigger(failed(b(1)), a(1))."},
        {"fact": "never(failed(a(1)) and failed(b(1)))."},
        {"fact": "never(failed(a(1)))."},
        {"fact": "loss(both, recovering(a(_)) and recovering(b(_)))."},
        {"fact": "diagram(d, x). switch(d, x, y, failed(b(_))). needs(a(1), at(d, x))."},
        {"fact": "phase(only, 10)."},
    ],
)
def test_a_planted_coupling_prevents_the_split(change):
    assert len(parts_of(pairs()).parts) == 2
    assert parts_of(pairs(**change)) is None


def test_slow_recoveries_prevent_the_split():
    assert parts_of(pairs().replace("stddev = 1e-4", "stddev = 0.1")) is None


@pytest.mark.parametrize(
    "options", [{"truncate": 3}, {"aggregate": frozenset()}, {"method": "euler"}, {"step": 1.0}]
)
def test_options_that_shape_one_model_prevent_the_split(options):
    assert parts_of(pairs(), **options) is None


def test_thirty_different_triads_meet_a_chain_written_by_hand():
    lines, kept = [], []
    for n in range(30):
        rate, mean = 1e-4 * (1 + n / 7), 1e-4 * (1 + n / 10)
        lines += [
            f"recovery(r({n}), mean = {mean}, stddev = {mean}).",
            f"component(c({n}, J), rate = {rate}, recovery = r({n}), critical = c({n}, _))"
            " :- J in 1..3.",
            f"define(down, not at_least(2, c({n}, _))).",
        ]
        # Whole, recovering, duplex, recovering again, exhausted, coincident.
        chain = np.zeros((6, 6))
        chain[0, 1], chain[1, 2], chain[1, 5] = 3 * rate, 1 / mean, 2 * rate
        chain[2, 3], chain[3, 4], chain[3, 5] = 2 * rate, 1 / mean, rate
        np.fill_diagonal(chain, -chain.sum(axis=1))
        kept.append(1 - expm(chain * 10)[0, 4:].sum())
    result = came.solve(came.loads("\n".join([*lines, "level(up, not down)."])))
    assert result.lower <= 1 - prod(kept) <= result.upper <= result.lower * 1.001
    assert result.states < 300


def test_subsystems_in_series_may_be_repaired_or_have_spares():
    whole = parts_of("""
        component(a(I), rate = 0.1, repair = 2) :- I in 1..2.
        component(b(I), rate = 0.1, spare) :- I in 1..2.
        standby(pick, b(_)).
        level(up, functional(a(_)) and functional(current(pick))).
    """)
    repaired = expm(np.array([[-0.2, 0.2, 0], [2, -2.1, 0.1], [0, 0, 0]]) * 10)[0, :2].sum()
    assert len(whole.parts) == 2
    assert whole.grow()[0].upper == pytest.approx(1 - repaired * 2 * exp(-1), rel=1e-10)


def test_iapsa_is_a_flight_part_and_two_alike_engines():
    whole = parts_of(IAPSA.read_text(), tolerance=0.5)
    flight, first, second = whole.parts
    assert [len(part.components) for part in whole.parts] == [288, 109, 109]
    assert (flight.twin, first.twin, second.twin) == (None, None, first)
    [solution] = whole.grow()
    assert solution.lower <= 3.265e-9 <= solution.upper
    assert solution.truncated <= 0.5 * solution.upper


@pytest.mark.usefixtures("clock")
def test_an_interrupted_split_gives_the_bounds_reached():
    stop = threading.Event()
    stop.set()
    whole = parts_of(IAPSA.read_text(), tolerance=1e-6)
    with watching(Options(stop=stop)):
        [solution] = whole.grow()
    assert solution.lower <= 3.265e-9 <= solution.upper
    assert "interrupted" in whole.warnings[0].message


def bridge_loss(time, centre=0.03):
    a, b, c, d, m = (-expm1(-rate * time) for rate in (0.01, 0.02, 0.02, 0.04, centre))
    return (1 - m) * (a * b + c * d - a * b * c * d) + m * (a + c - a * c) * (b + d - b * d)


def test_a_network_is_static_and_keeps_its_digits():
    whole = parts_of(BRIDGE)
    assert whole.exact
    for solution in whole.solve([10, 1e-9, 300]):
        assert_exact(solution, bridge_loss(solution.time))
    assert_exact(whole.solve([10], {"centre": 2})[0], bridge_loss(10, 2))


def test_a_solution_can_be_sent_to_another_process():
    [solution] = parts_of("component(a, rate = 0.1). level(up, all(a)).").grow()
    hours = pickle.loads(pickle.dumps(solution)).level_hours
    assert hours == {"up": pytest.approx(10 * (1 - exp(-1)), rel=1e-9)}


@pytest.mark.parametrize("time", [1e-3, 0.16, 0.17, 50, 1e9])
@pytest.mark.parametrize("rate", [0, 1])
def test_the_hours_at_a_level_that_any_of_many_alike_parts_ends(rate, time):
    whole = parts_of(f"""
        component(a(I), rate = {rate}) :- I in 1..20.
        component(b(I), rate = 2 * {rate}) :- I in 1..20.
        override(b(I), when = failed(a(I)), rate = 3) :- I in 1..20.
        level(whole, all(a(_)) and all(b(_))).
        level(rest, functional(b(_))).
    """)
    whole.grow()
    assert len(whole.parts) == 20
    exact = -expm1(-60 * time) / 60 if rate else time
    assert whole.solve([time])[0].level_hours["whole"] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    ("needed", "units", "time"), [(3, 6, 1640), (50, 100, 609), (4, 8, 1.26e6)]
)
def test_the_hours_where_a_stretch_and_its_halves_agree_by_chance(needed, units, time):
    system = came.loads(f"""
        component(u(I), rate = 1e-3) :- I in 1..{units}.
        level(up, at_least({needed}, u(_))).
    """)
    left = np.arange(needed, units + 1)
    exact = (betainc(units - left + 1, left, -expm1(-1e-3 * time)) / (left * 1e-3)).sum()
    assert came.solve(system, time=time).level_hours["up"] == pytest.approx(exact, rel=1e-6)


def test_slopes_and_elasticities_are_the_derivatives():
    effects = {effect.name: effect for effect in parts_of(BRIDGE).sensitivity().static}
    middle, loss = effects["middle"], bridge_loss(10)
    assert middle.slope == pytest.approx(bridge_loss(10, inf) - bridge_loss(10, 0), rel=1e-12)
    change = bridge_loss(10, 0.03 * 1.00001) - bridge_loss(10, 0.03 * 0.99999)
    assert middle.elasticity == pytest.approx(change / 2e-5 / loss, rel=1e-7)
    assert middle.share == pytest.approx(-expm1(-0.3) * bridge_loss(10, inf) / loss, rel=1e-12)


def test_the_loss_follows_a_part_by_the_chance_that_the_other_is_down():
    first, _ = parts_of(pairs()).sensitivity().parts
    assert first.slopes == pytest.approx({"up": 0, "down": expm1(-0.2) ** 2}, rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_cut_sets_are_the_minimal_ones_in_order(seed):
    chance, names = random.Random(seed), [f"e{n}" for n in range(8)]
    chances = {name: chance.uniform(0.01, 0.5) for name in names}
    votes = [(chance.randint(1, 3), chance.sample(names, 4)) for _ in range(4)]
    text = "".join(f"component({name}, failed_at_start = {p})." for name, p in chances.items())
    tests = ", ".join(f"count(failed, [{', '.join(group)}]) >= {k}" for k, group in votes)
    found = parts_of(f"{text} level(up, not vote(3, [{tests}])).").cut_sets(limit=1000)
    minimal = []
    for failed in (set(c) for size in range(9) for c in combinations(names, size)):
        lost = sum(len(failed & set(group)) >= k for k, group in votes) >= 3
        if lost and not any(smaller <= failed for smaller in minimal):
            minimal.append(failed)
    minimal.sort(key=lambda failed: -prod(chances[name] for name in failed))
    assert [set(cut.failures) for cut in found.likeliest] == minimal
    assert found.total == len(minimal)


def test_cut_sets_are_counted_without_being_listed():
    whole = parts_of("""
        component(c(I, J), rate = 1e-3 * J) :- I in 1..40, J in 1..3.
        define(up, all(c(I, _))) :- I in 1..40.
        level(up, up).
    """)
    found = whole.cut_sets(limit=2)
    assert found.total == 3**40
    assert found.likeliest[0].probability == pytest.approx(expm1(-0.03) ** 40, rel=1e-12, abs=0)


def test_the_first_cause_wins():
    """a strikes uncovered at rate 0.1, and b or a's covered share exhausts at 0.4 in all."""
    text = "component(a, rate = 0.2, coverage = 0.5). component(b, rate = 0.3)."
    [solution] = parts_of(text + "level(up, all([a, b])).").grow()
    for cause, share in (("uncovered", 0.2), ("exhaustion", 0.8)):
        low, high = solution.causes[cause]
        assert low <= share * -expm1(-5) <= high <= low * 1.002


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("component(c(I), rate = 1e-9) :- I in 1..50.", sum(1e9 / n for n in range(1, 51))),
        (
            "component(c(1), rate = 1e3). component(c(2), rate = 1e-9).",
            1e9 + 1e-3 - 1 / (1e3 + 1e-9),
        ),
        ("component(c(1), rate = 2, failed_at_start = 0.25).", 0.375),
        ("component(c(1), rate = 2). component(c(2), failed_at_start = 0.999).", inf),
        ("component(c(1), rate = 2). component(c(2), failed_at_start = 1).", 0.5),
    ],
)
def test_the_mean_time_to_loss(text, hours):
    whole = parts_of(text + "level(up, functional(c(_))).")
    assert whole.mttf() == (pytest.approx(hours, rel=1e-9), False)


def test_a_diagram_past_its_limit_leaves_the_system_to_the_flat_build(monkeypatch):
    for name in ("_FINAL", "_SHORT_FINAL", "_SHORT_WORK", "_MOST_WORK"):
        monkeypatch.setattr(building, name, 0)
    monkeypatch.setattr(building, "_HEATS", ((0, 1),))
    assert parts_of(BRIDGE) is None
    assert came.solve(came.loads(BRIDGE), tolerance=0).upper == pytest.approx(bridge_loss(10))


def test_a_part_with_too_many_signals_takes_in_the_gates_that_read_it():
    text = """
        component(hub, rate = 0.01). component(other, rate = 0.02).
        component(c(I), rate = 0.03) :- I in 1..7.
        component(d(I), rate = 0.04) :- I in 1..7.
        override(c(_), when = failed(hub), rate = 0.06).
        define(down, failed(c(I)) and failed(d(I))) :- I in 1..7.
        level(up, not down or functional(other)).
    """
    whole = parts_of(text, tolerance=0)
    assert [len(part.components) for part in whole.parts] == [15]
    flat = came.solve(came.loads(text), aggregate="symmetry,loss", tolerance=0)
    assert whole.grow()[0].upper == pytest.approx(flat.upper, rel=1e-9)


def test_many_chances_at_the_start_are_too_much_for_one_model():
    text = "component(c(I), failed_at_start = I / 100) :- I in 1..{}. level(up, at_least(3, c(_)))."
    assert not parts_of(text.format(5)).outgrows_one_model
    assert parts_of(text.format(40)).outgrows_one_model
