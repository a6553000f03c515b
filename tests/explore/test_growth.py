"""Pruning, the unstored last level, and the limits on growth."""

import threading

import mpmath
import pytest
from clock import clock  # noqa: F401
from pytest import approx

import came
from came.explore import lumping, pruning
from came.pipeline.arguments import make_options
from came.pipeline.route import prepare, solve_subject

UNITS = """mission_time(100).
component(unit(I), rate = 4e-3 * (1 + I / 10), repair = 0.05) :- I in 1..15.
level(operational, at_least(6, unit(_)))."""
RISKY = """mission_time(3). recovery(fix, mean = 3e-4, stddev = 2e-4, probability = 0.9999999).
component(hub, rate = 1e-4, recovery = fix, transient).
component(cpu(I), rate = 1e-4 * I, recovery = fix, critical = cpu(I mod 6 + 1)) :- I in 1..6.
loss(blind, recovering(hub) and count(cpu(_)) < 5).
level(full, at_least(5, cpu(_))). level(reduced, at_least(3, cpu(_)))."""


def flat(subject, **options):
    options = make_options(options)
    prepared = prepare(subject, options, flat=True)
    return prepared, prepared.solve(options)


def overlap(first, second):
    return first.lower <= second.upper and second.lower <= first.upper


@pytest.mark.parametrize("tolerance", [0.3, 1e-2, 1e-4])
@pytest.mark.parametrize("name", ["risky", "pilot-sensing", "body-motion-1988", "ring-network"])
def test_an_unstored_last_level_keeps_the_bounds(name, tolerance, monkeypatch):
    subject = came.loads(RISKY) if name == "risky" else came.load(name)
    _, fine = flat(subject, tolerance=1e-5)
    monkeypatch.setattr(pruning, "_WORTH_PROBING", 0)
    prepared, result = flat(subject, tolerance=tolerance)
    assert len(prepared.model.laws.bundles)
    assert result.truncated <= tolerance * result.upper
    assert overlap(result, fine)
    assert all(overlap(bounds, fine.causes[cause]) for cause, bounds in result.causes.items())
    assert result.levels == approx(fine.levels, abs=result.truncated + 1e-6)
    read_back = came.solve(came.loads(came.export(subject, tolerance=tolerance), "sure"))
    assert overlap(read_back, fine)


def test_lumping_changes_no_answer(monkeypatch):
    monkeypatch.setattr(pruning, "_WORTH_PROBING", 0)
    options = make_options({"tolerance": 1e-3, "aggregate": "none"})
    model = prepare(came.load("body-motion-1988"), options).model
    (plain,) = lumping.solve(model, options)
    monkeypatch.setattr(lumping, "WORTH_LUMPING", 0)
    monkeypatch.setattr(lumping, "_MOST_EXITS_PER_STATE", 100)
    assert len(set(lumping._lumps(model))) < model.size
    (lumped,) = lumping.solve(model, options)
    assert (lumped.lower, lumped.upper) == approx((plain.lower, plain.upper), rel=1e-6, abs=0)
    assert lumped.occupancy == approx(plain.occupancy, rel=0.05, abs=1e-30)


def test_two_hundred_alike_units_against_a_birth_and_death_chain():
    text = """mission_time(1000). component(unit(I), rate = 1e-4, repair = 0.05) :- I in 1..200.
    level(operational, at_least(190, unit(_)))."""
    with mpmath.workdps(40):
        generator = mpmath.zeros(12)
        for down in range(11):
            fails, mends = (200 - down) * mpmath.mpf(1e-4), down * mpmath.mpf(0.05)
            generator[down, down + 1], generator[down, down] = fails, -fails - mends
            if down:
                generator[down, down - 1] = mends
        exact = float(mpmath.expm(generator * 1000)[0, 11])
    result = came.solve(came.loads(text), tolerance=0)
    assert result.states == 12
    assert (result.lower, result.upper) == approx((exact, exact), rel=1e-9, abs=0)


@pytest.fixture(scope="module")
def whole():
    return came.solve(came.loads(UNITS), tolerance=0)


@pytest.mark.parametrize(
    "depth", [{"tolerance": 0}, {}, {"truncate": 12}, {"truncate_past_loss": 1}]
)
@pytest.mark.parametrize(
    ("limit", "word"), [({"max_memory": "1MB"}, "memory"), ({"max_time": 1e-9}, "time")]
)
@pytest.mark.usefixtures("clock")
def test_a_limit_gives_the_bounds_reached(whole, depth, limit, word):
    result = came.solve(came.loads(UNITS), **depth, **limit)
    assert result.states < whole.states / 4
    assert result.lower <= whole.lower <= whole.upper <= result.upper < 1
    assert f"{word} limit" in result.warnings[0]


@pytest.mark.parametrize("tolerance", [0, 1e-3])
@pytest.mark.usefixtures("clock")
def test_an_interruption_gives_the_bounds_reached(whole, tolerance):
    stop, seen = threading.Event(), []

    def progress(report):
        seen.append(report)
        if report.states > 3000:
            stop.set()

    result = solve_subject(
        came.loads(UNITS), make_options({"tolerance": tolerance}, progress, stop)
    )
    assert result.lower <= whole.lower <= whole.upper <= result.upper < 1
    assert "interrupted" in result.warnings[0]
    assert seen[-1].failure_level > 3
    assert seen[-1].memory > 0


def test_history_does_not_multiply_by_phase():
    def states(phases):
        text = f"""component(a, rate = 1e-2, repair = 1e-1). level(flying, true).
        phase(leg(I), 1) :- I in 1..{phases}.
        define(ever_down, at_end(leg(I), failed(a))) :- I in 1..{phases}.
        accomplishment(clean, not ever_down, worth = 1)."""
        result = came.solve(came.loads(text))
        up = (1e-1 + 1e-2 * mpmath.exp(-0.11)) / 0.11
        assert result.worth == approx(float(up**phases), rel=1e-9)
        return result.states

    assert states(60) == states(30) + 4 * 30
