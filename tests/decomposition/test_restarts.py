"""The allowance for restarts, against recoveries whose whole distribution is known."""

import itertools
import math

import numpy as np
import pytest
from chains import chain as model_of
from scipy.linalg import expm
from scipy.stats import binom, poisson

import came
from came.core.options import Options
from came.decomposition import restarts
from came.decomposition.choice import split
from came.reasoning.engine import without_rules
from came.solvers import solve_model

SYSTEM = """
    mission_time({time}). recovery(mend, mean = {mean}, stddev = {stddev}).
    component(a(I), rate = {rate}, recovery = mend, critical = a(_)) :- I in 1..2.
    component(b, rate = {busy}, repair = {busy}). component(c, rate = 1e-30).
    level(up, functional(c)).
"""


def erlang(mean, stages=12):
    """A wait as the chance to start in each stage, and the rates between and out of them."""
    rate = stages / mean
    return np.eye(stages)[0], rate * (np.eye(stages, k=1) - np.eye(stages)), mean / stages**0.5


def erratic(mean, slow=0.02):
    """Mostly quick, but half of its mean comes from rare long waits."""
    start = np.array([1 - slow, slow])
    means = mean / 2 / start
    return start, np.diag(-1 / means), math.sqrt(2 * start @ means**2 - mean**2)


def true_loss(wait, time, rate, busy):
    """States: whole, the stages of the first recovery, safe, lost. b restarts the recovery."""
    start, stages, _ = wait
    chain = np.zeros((len(start) + 3,) * 2)
    chain[0, 0], chain[0, 1:-2] = -2 * rate, 2 * rate * start
    chain[1:-2, 1:-2] = stages + busy * start - (busy + rate) * np.eye(len(start))
    chain[1:-2, -2], chain[1:-2, -1] = -stages.sum(axis=1), rate
    return expm(chain * time)[0, -1]


def solved_in_parts(text, **options):
    parts = split(came.loads(text).describe(), Options(tolerance=0, **options))
    return parts and parts.grow()


@pytest.mark.parametrize("kind", [erlang, erratic])
@pytest.mark.parametrize(
    ("time", "mean", "rate", "busy"),
    [(10, 1e-4, 1e-4, 1), (1, 1e-4, 1e-3, 0.01), (100, 1e-4, 1e-2, 3), (1000, 1e-3, 1e-5, 0.3)],
)
def test_the_bounds_hold_the_true_loss(kind, time, mean, rate, busy):
    wait = kind(mean)
    text = SYSTEM.format(time=time, mean=mean, stddev=wait[2], rate=rate, busy=busy)
    [solution] = solved_in_parts(text)
    truth = true_loss(wait, time, rate, busy)
    assert solution.lower <= truth <= solution.upper <= 2 * truth
    assert solution.causes["coincident"].lower <= truth <= solution.causes["coincident"].upper


def test_the_allowance_is_needed(monkeypatch):
    monkeypatch.setattr(restarts.Restarts, "allowed_for", lambda _, solutions, *__: solutions)
    wait = erratic(1e-4)
    [bare] = solved_in_parts(SYSTEM.format(time=10, mean=1e-4, stddev=wait[2], rate=1e-4, busy=1))
    assert true_loss(wait, 10, 1e-4, 1) < bare.lower


def test_times_at_which_a_recovery_is_slow_get_wide_bounds_and_a_warning():
    wait = erlang(1e-3)
    text = SYSTEM.format(time=100, mean=1e-3, stddev=wait[2], rate=1e-3, busy=0.1)
    *early, last = solved_in_parts(text, times=(0.0, 1e-4, 2e-3, 100.0))
    for solution in early:
        assert solution.lower <= true_loss(wait, solution.time, 1e-3, 0.1) <= solution.upper
    assert "bounds are wide" in early[-1].warnings[0].message
    assert (early[0].upper, last.warnings) == (0, ())


def test_where_much_is_in_doubt_all_that_has_a_rate_shares_one_model():
    text = SYSTEM.format(time=10, mean=0.01, stddev=0.001, rate=1e-3, busy=30)
    assert solved_in_parts(text) is None
    with without_rules("restarts_couple"):
        [solution] = solved_in_parts(text)
    assert solution.lower == 0


AVAILABILITY = """
    mission_time({time}). recovery(mend, mean = {mean}, stddev = {stddev}).
    component(a, rate = {rate}, repair = 2, recovery = mend).
    component(b, rate = {busy}, repair = {busy}).
    level(up, functional([a, b])). level(out, true, down).
"""


def true_unavailability(wait, time, rate, busy):
    """a is whole, in a stage of its recovery, or failed. b is whole or failed, and restarts a."""
    start, stages, _ = wait
    of_a = np.zeros((len(start) + 2,) * 2)
    of_a[0, 0], of_a[0, 1:-1] = -rate, rate * start
    of_a[1:-1, 1:-1], of_a[1:-1, -1] = stages, -stages.sum(axis=1)
    of_a[-1, 0], of_a[-1, -1] = 2, -2
    same = np.eye(len(of_a))
    restarted = same.copy()
    restarted[1:-1, 1:-1] = start
    staying, turning = of_a - busy * same, busy * restarted
    return expm(np.block([[staying, turning], [turning, staying]]) * time)[0, -1]


@pytest.mark.parametrize("kind", [erlang, erratic])
@pytest.mark.parametrize(
    ("time", "mean", "rate", "busy"),
    [(0.2, 1e-4, 0.01, 1), (10, 1e-4, 1e-2, 0.1), (1000, 1e-4, 1e-2, 0.05), (1, 1e-4, 1, 1e-3)],
)
def test_the_bounds_hold_the_true_chance_of_a_level(kind, time, mean, rate, busy):
    wait = kind(mean)
    text = AVAILABILITY.format(time=time, mean=mean, stddev=wait[2], rate=rate, busy=busy)
    [solution] = solved_in_parts(text)
    truth = true_unavailability(wait, time, rate, busy)
    assert truth / 2 <= solution.lower <= truth <= solution.upper <= 2 * truth


def test_a_part_that_holds_every_rate_needs_no_allowance():
    text = """recovery(mend, mean = 0.05, stddev = 0.01). component(backup, failed_at_start = 0.5).
        component(a(I), rate = 1e-3, recovery = mend, critical = a(_)) :- I in 1..2.
        level(up, functional([a(_), backup]))."""
    [part] = split(came.loads(text).describe(), Options()).parts
    assert part.description.recoveries[0].stddev == 0.01
    [solution] = solved_in_parts(text)
    assert solution.level_bounds["up"].lower > 0.99
    whole = came.solve(came.loads(text), aggregate="none", tolerance=0)
    assert solution.lower <= whole.upper and whole.lower <= solution.upper <= 1.03 * solution.lower


@pytest.mark.parametrize("mean", [0.0, 1e-6, 0.3, 7.0, 1e4])
def test_counts_are_exceeded_no_more_often_than_stated(mean):
    counts, chances = restarts._seldom_exceeded(lambda _: np.array([mean]))
    assert (poisson.sf(counts, mean) <= chances).all()
    assert (chances <= restarts._RARITIES).all()


def test_so_are_interruptions():
    for waits, each in itertools.product((0, 5, 300), (1e-7, 0.01, 0.3)):
        counts, chances = restarts._seldom_exceeded(lambda k, n=waits, p=each: (n + k + 1) * p)
        assert (binom.sf(counts, waits + counts + 1, each) <= chances).all()


SERIES = """
    mission_time({time}). recovery(mend, mean = {mean}, stddev = {stddev}).
    component(a(I), rate = {rate}, repair = 2, recovery = mend, critical = a(_)) :- I in 1..2.
    component(b(I), rate = {busy}, repair = 20) :- I in 1..3.
    level(up, functional(a(_)) and functional(b(_))).
"""


def true_series_loss(wait, time, rate, busy):
    """a: whole, a first recovery, one out, a last recovery. Each event in b restarts them."""
    start, stages, _ = wait
    count = len(start)
    first, last = slice(1, 1 + count), slice(2 + count, 2 + 2 * count)
    of_a, restarted = np.zeros((2 + 2 * count,) * 2), np.eye(2 + 2 * count)
    of_a[0, 0], of_a[0, first] = -2 * rate, 2 * rate * start
    of_a[first, first], of_a[first, 1 + count] = stages - rate * np.eye(count), -stages.sum(axis=1)
    of_a[1 + count, [0, 1 + count]], of_a[1 + count, last] = (2, -2 - rate), rate * start
    of_a[last, last], of_a[last, first] = stages - 2 * np.eye(count), 2 * start
    restarted[first, first] = restarted[last, last] = start
    of_b = np.diag([3 * busy, 2 * busy], 1) + np.diag([20.0, 40.0], -1)
    whole = np.kron(np.eye(3), of_a) + np.kron(of_b, restarted)
    rates = [(i, j, whole[i, j]) for i, j in np.argwhere(whole > 0).tolist() if i != j]
    by_a = np.zeros(len(of_a))
    by_a[first], by_a[last] = rate, -stages.sum(axis=1)
    losing = np.tile(by_a, 3) + np.repeat([0, 0, busy], len(of_a))
    rates += [(state, "lost", each) for state, each in enumerate(losing) if each > 0]
    return solve_model(model_of(rates, time), method="squaring")[0].upper


@pytest.mark.parametrize("kind", [erlang, erratic])
@pytest.mark.parametrize(
    ("time", "mean", "rate", "busy"),
    [(100, 1e-5, 1e-2, 0.05), (1000, 3e-6, 1e-3, 0.01), (10, 1e-5, 3e-2, 0.2)],
)
def test_a_parts_own_losses_get_a_closer_allowance(kind, time, mean, rate, busy, monkeypatch):
    wait = kind(mean)
    text = SERIES.format(time=time, mean=mean, stddev=wait[2], rate=rate, busy=busy)
    [closer] = solved_in_parts(text)
    monkeypatch.setattr(restarts, "_NOTABLE", math.inf)
    [general] = solved_in_parts(text)
    truth = true_series_loss(wait, time, rate, busy)
    assert general.lower < closer.lower <= truth <= closer.upper < general.upper
    assert closer.upper - closer.lower < (general.upper - general.lower) / 3


def test_few_components_are_out_at_once():
    """Five alike components, each out for a tenth of the time between its failures."""
    crowding = restarts._crowding(0.5, np.ones(5), 0, 0.0)
    for most in range(1, 5):
        odds_against = np.cumprod([out / (0.1 * (5 - out)) for out in range(1, most + 1)])
        assert 1 / (1 + odds_against.sum()) <= crowding[most] <= 0.5**most
