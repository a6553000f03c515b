"""Bounds too wide to be of use say why, and what to try."""

import pytest

import came
from came.decomposition.bdd.native import TooLarge

UNITS = """mission_time(100).
component(unit(I), rate = 4e-3 * (1 + I / 10), repair = 0.05) :- I in 1..15.
level(operational, at_least(6, unit(_)))."""
SLOW_RECOVERY = "TIME = 10; 1,2 = 1E-3; 2,3 = <8, 20>;"


@pytest.mark.parametrize(
    ("text", "format", "options", "why", "what_to_try"),
    [
        (UNITS, "came", {"truncate": 2}, "cut off by --truncate 2", "leave it out"),
        (UNITS, "came", {"truncate_past_loss": 0}, "by --truncate-past-loss 0", "higher"),
        (UNITS, "came", {"tolerance": 1}, "under --tolerance 1", "lower"),
        (UNITS, "came", {"max_memory": 1}, "where the build stopped", "higher limit"),
        ("PRUNESTATES = 3; 1,2 = 1E-6; 1,3 = 1E-3;", "sure", {}, "the file prunes", "fewer"),
        ("INITIAL_PROBS(1: (0.1, 0.9)); 1,2 = 1E-3;", "sure", {}, "initial probab", "closer"),
    ],
)
def test_wide_bounds_say_why(text, format, options, why, what_to_try):
    result = came.solve(came.loads(text, format), **options)
    assert result.upper > 2 * result.lower
    (warning,) = [each for each in result.warnings if each.startswith("the bounds are wide")]
    assert why in warning
    assert what_to_try in warning.partition("; try ")[2]


def test_a_reason_is_given_once():
    (warning,) = came.solve(came.loads(SLOW_RECOVERY, "sure")).warnings
    assert "some recovery is not fast" in warning


def test_a_diagram_that_is_too_large_is_named(monkeypatch):
    def too_large(*_, **__):
        raise TooLarge

    monkeypatch.setattr("came.decomposition.decompose.DecisionDiagram", too_large)
    result = came.solve(came.loads(UNITS.replace(", repair = 0.05", "")), max_memory=1)
    assert "the decision diagram is too large" in result.warnings[-1]


def test_close_bounds_say_nothing():
    assert came.solve(came.loads(UNITS), tolerance=0.1).warnings == []
