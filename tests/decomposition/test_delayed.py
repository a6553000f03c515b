"""Static systems with recoveries, under one decision diagram."""

import pytest
from forcings import forced

import came
from came.core.options import Options
from came.decomposition.choice import may_be_delayed, with_delays
from came.reasoning.engine import rules, without_rules
from came.reasoning.rulings import ask_rules
from came.semantics.compiled import CompiledSystem

TRIAD = """mission_time(10). symbol(fail, 1e-4).
    recovery(vote, mean = 1e-4, stddev = 2e-4, probability = 0.9999999).
    component(cpu(I), rate = fail * I, recovery = vote, critical = cpu(_)) :- I in 1..3.
    component(power, rate = 1e-10).
    needs(cpu(_), functional(power)).
    level(full, all(cpu(_))). level(last, functional(cpu(_)))."""


def delayed(system, **options):
    compiled, options = CompiledSystem(ask_rules(system.describe())), Options(**options)
    return with_delays(compiled, options).parts if may_be_delayed(compiled, options) else None


def test_the_aircraft_on_short_and_long_missions():
    """The values come from conditioning on each network's faults."""
    short, medium, long = delayed(came.load("iapsa"), times=(3.0, 100.0, 1000.0)).grow()
    exhaustion = short.causes["exhaustion"]
    assert exhaustion.lower <= 1.64054e-9 <= exhaustion.upper
    assert 6.036e-5 <= medium.lower <= medium.upper <= 6.043e-5
    assert long.lower == pytest.approx(5.251e-2, rel=1e-4)
    assert all(each.upper - each.lower <= 0.003 * each.upper for each in (short, medium, long))


def test_each_cause_meets_that_of_the_whole_model():
    whole = came.solve(came.loads(TRIAD), aggregate="none", tolerance=0)
    (ours,) = delayed(came.loads(TRIAD)).grow()
    assert ours.causes.keys() == whole.causes.keys() == {"exhaustion", "coincident", "bad_recovery"}
    for name, (lower, upper) in whole.causes.items():
        assert 0.99 * lower <= ours.causes[name].lower <= upper
        assert lower <= ours.causes[name].upper <= 1.01 * upper
    assert ours.levels == pytest.approx(whole.levels, rel=1e-6)
    assert dict(ours.level_hours) == pytest.approx(dict(whole.level_hours), rel=1e-6)


def test_why_counts_the_hazards():
    whole = came.why(came.loads(TRIAD), aggregate="none", tolerance=0)
    with forced("delayed") as ran:
        ours = came.why(came.loads(TRIAD))
    assert "hazards of recoveries" in ran
    assert ours.symbols == pytest.approx(whole.symbols, rel=0.01)
    for name, figures in whole.importance.items():
        assert ours.importance[name] == pytest.approx(figures, rel=0.01)


def test_a_mean_time_is_not_taken_from_it():
    whole = came.solve(came.loads(TRIAD), aggregate="none", mttf=True)
    with forced("delayed") as ran:
        model = came.build(came.loads(TRIAD))
        assert "hazards of recoveries" in ran
        assert came.solve(model, mttf=True).mttf == pytest.approx(whole.mttf, rel=1e-6)


def test_the_usual_route_is_kept_where_it_is_narrower():
    text = TRIAD.replace("1e-10", "0.01").replace("0.9999999", "0.9")
    (wide,) = delayed(came.loads(text)).grow()
    with forced("delayed if close") as ran:
        result = came.solve(came.loads(text), tolerance=1e-5)
    assert "hazards of recoveries" in ran
    assert result.upper - result.lower < (wide.upper - wide.lower) / 2


@pytest.mark.parametrize(
    "change",
    [
        ("critical = cpu(_)", "critical = cpu(_), transient"),
        ("critical = cpu(_)", "critical = cpu(_), only_in_use"),
        ("critical = cpu(_)", "critical = cpu(_), repair = 1"),
        ("critical = cpu(_)", "critical = cpu(_), dormant = 1e-5"),
        ("critical = cpu(_)", "critical = cpu(_), coverage = 0.9"),
        ("critical = cpu(_))", "critical = current(pair)) :- I in 1..3. standby(pair, cpu(_)). %"),
        ("level(full", "loss(fire, failed(cpu(1)) and failed(cpu(2))). level(full"),
        ("level(full", "trigger(failed(cpu(1)), cpu(2)). level(full"),
        ("all(cpu(_))", "all(cpu(_))). level(odd, failed(power)"),
    ],
)
def test_it_stands_aside(change):
    assert delayed(came.loads(TRIAD.replace(*change))) is None


@pytest.mark.parametrize("rule", [r.name for r in rules().values() if r.topic == "failure"])
def test_it_follows_the_rules_or_stands_aside(rule):
    with without_rules(rule):
        if parts := delayed(came.loads(TRIAD)):
            (ours,) = parts.grow()
            whole = came.solve(came.loads(TRIAD), aggregate="none", tolerance=0)
            assert ours.lower <= whole.upper and whole.lower <= ours.upper
        else:
            assert rule not in ("idle_spare", "overlap_ignored", "transient_clears")


def test_a_level_that_only_a_poor_recovery_leads_to():
    text = TRIAD.replace(
        "level(full, all(cpu(_))).", "level(full, functional(p) and functional(cpu(_)))."
    )
    text += """recovery(poor, mean = 1e-4, stddev = 1e-4, probability = 0.5).
    component(p, rate = 1e-7, recovery = poor)."""
    (ours,) = delayed(came.loads(text)).grow()
    assert ours.levels["last"] == pytest.approx(0.5 * 1e-7 * 10, rel=1e-3)
    assert ours.level_hours["last"] == pytest.approx(0.5 * 1e-7 * 10**2 / 2, rel=1e-3)
