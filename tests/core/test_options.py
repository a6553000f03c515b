"""Which options call for a new model."""

import math
from dataclasses import dataclass, fields

import pytest

import came
from came.core import options as declared
from came.core.options import BEARINGS, Bearing, Options, meets_tolerance
from came.pipeline.route import prepare, solve_if_it_serves


def test_every_option_is_classified():
    assert set(BEARINGS) == {field.name for field in fields(Options)}


def test_an_unclassified_option_is_taken_to_shape_the_model(monkeypatch):
    @dataclass(frozen=True)
    class Wider(Options):
        novel: int = 0

    monkeypatch.setattr(declared, "Options", Wider)
    assert Wider(novel=1, require=0.5).chosen(Bearing.SHAPE) == {"novel"}


ANOTHER_MODEL = [
    {"tolerance": 0.5},
    {"truncate": 1},
    {"truncate_past_loss": 0},
    {"aggregate": frozenset()},
    {"follow_overlaps": False},
]
THE_SAME_MODEL = [
    {"times": (1.0,)},
    {"settings": {"fp": 1e-5}},
    {"method": "euler", "step": 1.0},
    {"require": 0.5},
    {"mttf": True},
    {"max_time": 60.0},
    {"max_memory": 1 << 40},
]


@pytest.mark.parametrize("changes", ANOTHER_MODEL + THE_SAME_MODEL, ids=str)
def test_a_model_serves_unless_an_option_shapes_it(changes):
    prepared = prepare(came.load("dual-channel"), Options())
    serves = solve_if_it_serves(prepared, Options(**changes)) is not None
    assert serves == (changes in THE_SAME_MODEL)


def test_a_model_that_a_limit_stopped_is_built_again_under_another():
    system = came.loads(
        """mission_time(10). component(c(I), rate = I / 10) :- I in 1..11.
        level(up, functional(c(_)))."""
    )
    stopped = came.build(system, aggregate="none", max_memory=1)
    loss = math.prod(-math.expm1(-number) for number in range(1, 12))
    assert came.solve(stopped).lower == 0
    assert came.solve(stopped, max_memory="64GB").lower == pytest.approx(loss, rel=1e-3)


def test_the_tolerance_of_a_system():
    assert Options().system_tolerance == 1e-3
    assert Options(tolerance=0.0).system_tolerance == 0
    assert Options(tolerance=0.1, mttf=True).system_tolerance == 0
    assert meets_tolerance(0.25, 0.5, 0.5)
    assert not meets_tolerance(0.26, 0.5, 0.5)
    assert meets_tolerance(0.26, 0.5, 0.5, floor=0.3)
