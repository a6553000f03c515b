"""`came.solve` against the plain reading, with every shortcut and every solver forced.

These are the first seeds of benchmarks/random_comparison.py, whose `--replay SEED` cuts a miss down
to a small system.
"""

import json
import math
from dataclasses import replace
from importlib import resources

import pytest
from comparison import Comparison, Tally, Trial, compare
from forcings import SIGNS
from language_used import LANGUAGE

import came

SEEDS = range(140)
RANDOM = json.loads((resources.files("came.systems") / "random.json").read_text())


def test_no_shortcut_or_solver_changes_the_answer():
    tally = Tally()
    for seed in SEEDS:
        tally += compare(seed)
    assert not tally.misses, "\n".join(map(str, tally.misses))
    assert not SIGNS.keys() - tally.ran.keys(), "these never ran"
    assert not LANGUAGE - tally.language.keys(), "no system has these"
    assert tally.counts["solves with bounds within 1%"] > tally.counts["solves"] / 3
    assert tally.counts["solves declined as too costly"] < tally.counts["solves"] / 20


@pytest.mark.parametrize(
    ("figure", "wrong"),
    [
        ("loss", lambda point: {"lower": point.upper * 1.000001, "upper": point.upper * 1.000002}),
        ("cause", lambda point: {"causes": {"uncovered": point.causes["exhaustion"]}}),
        ("level", lambda point: {"levels": {"up": point.levels["up"] * 0.99999}}),
        ("hours", lambda point: {"level_hours": {"up": point.level_hours["up"] * 0.99999}}),
        ("mean time", lambda point: {"mttf": math.inf}),
        ("width", lambda point: {"lower": 0.0}),
    ],
)
def test_the_comparison_notices_a_wrong_figure(monkeypatch, figure, wrong):
    solve = came.solve

    def spoiled(system, **options):
        return [replace(point, **wrong(point)) for point in solve(system, **options)]

    monkeypatch.setattr(came, "solve", spoiled)
    comparison = Comparison("component(a, rate = 0.01). level(up, functional(a)).")
    misses = comparison.run(Trial(options={"mttf": True})).misses
    assert {miss.figure for miss in misses} == {figure}


@pytest.mark.parametrize("name", RANDOM)
def test_the_bundled_random_systems_meet_their_reference_answers(name):
    case = RANDOM[name]
    result = came.solve(came.loads(case["text"]))
    assert result.lower * (1 - 1e-7) <= case["loss"] <= result.upper * (1 + 1e-7)
    for cause, right in case["causes"].items():
        lower, upper = result.causes.get(cause, (0, result.truncated))
        assert lower * (1 - 1e-7) <= right <= upper * (1 + 1e-7)


@pytest.mark.parametrize("forcings", [(), ("costly but dense",)])
def test_a_phase_that_the_system_cannot_live_to_see(forcings):
    text = """
    phase(climb, 2). phase(cruise, 20). phase(land, 1).
    component(a, rate = 0.01).
    level(up, functional(a) and during(climb)).
    """
    assert not Comparison(text).run(Trial(forcings)).misses
