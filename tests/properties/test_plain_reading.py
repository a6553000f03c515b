"""The plain reading is itself checked, against answers that were worked out elsewhere."""

import json
import math
from importlib import resources

import pytest
from random_systems import describe
from reference import Reading
from reference_solver import solve

SYSTEMS = resources.files("came.systems")
RANDOM = json.loads((SYSTEMS / "random.json").read_text())
EXPECTED = json.loads((SYSTEMS / "expected.json").read_text())


def close(expected):
    return pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("name", RANDOM)
def test_random_systems(name):
    case = RANDOM[name]
    answer = solve(Reading(describe(case["text"])))
    assert answer.loss == close(case["loss"])
    assert answer.causes == close(case["causes"])
    assert answer.levels == pytest.approx(case["levels"], rel=1e-7, abs=1e-12)


@pytest.mark.parametrize(
    "name", ["dual-channel", "flight-control", "pump-station", "quad-valves", "triad-with-spares"]
)
def test_examples(name):
    answer = solve(Reading(describe((SYSTEMS / f"{name}.came").read_text())))
    low, high = EXPECTED[f"{name}.came"]["loss"]
    assert low * (1 - 1e-7) <= answer.loss <= high * (1 + 1e-7)


def test_accomplishments():
    answer = solve(Reading(describe((SYSTEMS / "degrading-computer.came").read_text())))
    expected = EXPECTED["degrading-computer.came"]["accomplishments"]
    assert answer.accomplishments == close({**expected, "lost": 0})


def test_forced_and_forbidden_failures():
    text = """
    mission_time(10).
    component(a, rate = 0.01). component(b, failed_at_start = 0.2). component(c, rate = 1).
    trigger(failed(a), b, probability = 0.5).
    never(failed(c)).
    level(ok, vote(2, [functional(a), functional(b), functional(c)])).
    """
    assert solve(Reading(describe(text))).loss == close(-math.expm1(-0.1) * (0.2 + 0.8 * 0.5))
