import math
import random
import threading
from dataclasses import replace

import numpy as np
import pytest
from chains import chain, exact, fast, general, instant, slow, units

from came.core.errors import CameError, Place, Source
from came.core.expr import Symbol
from came.core.options import Options
from came.core.watchdog import watching
from came.model.laws import Kind, Law
from came.solvers import choice, solve_model

EXACT_METHODS = ["auto", "squaring", "hybrid", "uniformization"]


def assert_right(interval, wanted, error=1e-9):
    assert interval.lower <= wanted <= interval.upper
    assert interval.upper - interval.lower <= error * wanted


def random_chain(seed, slowest, fastest):
    rng = random.Random(seed)
    count = rng.randint(2, 7)
    links = [(k, k + 1) for k in range(count - 1)] + [(count - 1, "lost a")]
    links += [(rng.randrange(count), rng.randrange(count)) for _ in range(count)]
    links.append((rng.randrange(count), "lost b"))
    return [(*link, 10 ** rng.uniform(slowest, fastest)) for link in links]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("slowest", "fastest"), [(-8, 1), (-1, 1), (-8, 8)])
def test_random_chains_against_mpmath(seed, slowest, fastest):
    transitions = random_chain(seed, slowest, fastest)
    wanted = exact(transitions, 30.0)
    for method in EXACT_METHODS[: 4 if fastest < 2 else 3]:
        (found,) = solve_model(chain(transitions, 30.0, levels=str), method=method)
        assert found.guaranteed
        for cause, interval in found.causes.items():
            assert_right(interval, wanted[cause])
        for level, interval in found.level_bounds.items():
            if wanted[int(level)] > 1e-30:
                assert_right(interval, wanted[int(level)])
                assert found.levels[level] == pytest.approx(wanted[int(level)], rel=1e-9, abs=0)


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize(
    ("count", "rate"), [(1, 1e-30), (10, 1e-3), (40, 0.2), (60, 1e-3), (3, 50)]
)
def test_units_in_parallel(method, count, rate):
    steps = [(k, k + 1 if k + 1 < count else "lost", (count - k) * rate) for k in range(count)]
    (found,) = solve_model(chain(steps, 1.0), method=method)
    assert_right(found, (-math.expm1(-rate)) ** count)


def test_a_ten_millisecond_recovery_over_ten_years():
    transitions = [(0, 1, 3e-5), (1, 0, 3.6e5), (1, "lost", 2e-5)]
    (found,) = solve_model(chain(transitions, 87600.0))
    assert found.method == "squaring"
    assert_right(found, exact(transitions, 87600.0)["lost"])


@pytest.mark.parametrize("method", [*EXACT_METHODS, "euler"])
def test_many_times_in_the_order_given(method):
    times = [5.0, 0.0, 0.003, 20.0, 5.0, 7.3]
    model = chain([(0, 1, 0.1), (1, "lost", 0.0)], levels=str)
    for time, found in zip(times, solve_model(model, times, method=method), strict=True):
        hours = -math.expm1(-0.1 * time) / 0.1
        error = 1e-3 if method == "euler" else 1e-9
        assert (found.time, found.upper, found.guaranteed) == (time, 0, method != "euler")
        assert found.level_hours["0"] == pytest.approx(hours, rel=error)
        assert found.occupancy[1] == pytest.approx(time - hours, rel=error, abs=error * hours)
        assert found.distribution[0] == pytest.approx(math.exp(-0.1 * time), rel=error)


def test_euler_takes_the_steps_asked_for():
    (found,) = solve_model(chain([(0, "lost", 0.5)], 2.0), method="euler", step=1.0)
    assert found.upper == pytest.approx(1 - 1 / 1.5**2, rel=1e-13)
    assert "not bounded" in found.warnings[0].message


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_instants_cut_states_and_interval_starts(method):
    transitions = [
        ("a", "lost", instant(0.25)),
        ("a", "b", instant(0.75)),
        ("b", "c", 0.1),
        ("b", "b", 1e9),
        ("c", "cut", instant(0.5)),
        ("c", "lost", instant(0.5)),
    ]
    model = chain(transitions, starts={"a": (0.4, 0.8), "lost": 0.01})
    start, end = solve_model(model, [0, 10], method=method)
    moved = 0.75 * -math.expm1(-1)
    assert [start.lower, start.upper] == pytest.approx([0.11, 0.21], rel=1e-12)
    assert end.lower == pytest.approx(0.11 + 0.2 * moved, rel=1e-9)
    assert end.upper == pytest.approx(0.21 + 0.8 * moved, rel=1e-9)
    assert end.truncated == pytest.approx(0.4 * moved, rel=1e-9)
    assert end.causes["lost"].upper == end.upper


def test_a_model_without_transitions_and_one_not_guaranteed():
    assert solve_model(chain([], starts={"lost": 1.0}))[0].lower == pytest.approx(1)
    (found,) = solve_model(chain([], starts={0: 1.0}, guaranteed=False))
    assert (found.upper, found.guaranteed) == (0, False)


def lumped(count, failure, repair, tolerated, time):
    ups = [
        (k, k + 1 if k < tolerated else "lost", (count - k) * failure) for k in range(tolerated + 1)
    ]
    return exact(ups + [(k, k - 1, k * repair) for k in range(1, tolerated + 1)], time)["lost"]


@pytest.mark.parametrize(("repair", "time", "error"), [(0.05, 100.0, 1e-9), (2.0, 87600.0, 1e-8)])
def test_a_large_repairable_chain(repair, time, error):
    (found,) = solve_model(units([1e-3] * 14, [repair] * 14, 6, time))
    assert found.method == "uniformization"
    assert_right(found, lumped(14, 1e-3, repair, 6, time), error)
    assert found.level_hours["up"] == pytest.approx(time, rel=1e-5)


@pytest.mark.parametrize(("speed", "error"), [(1e5, 1e-8), (300.0, 1e-4)])
def test_stiff_states_passed_through(speed, error, monkeypatch):
    transitions = [(0, 1, 0.3), (1, 2, speed), (2, 1, speed), (2, 3, speed), (1, "lost a", 0.2)]
    transitions += [(3, 0, 1.0), (3, 4, 0.01), (4, "lost b", speed)]
    wanted = exact(transitions, 10.0)
    monkeypatch.setattr(choice, "dense_work", lambda *_: math.inf)
    monkeypatch.setattr(choice, "series_work", lambda *_: 1e15)
    monkeypatch.setattr(choice, "_steps_to_balance", lambda *_: math.inf)
    monkeypatch.setattr(choice, "expansion_work", lambda *_: math.inf)
    (found,) = solve_model(chain(transitions))
    for cause, interval in found.causes.items():
        assert_right(interval, wanted[cause], error)


def test_the_halves_of_a_large_product_add_up():
    rates = np.linspace(0.01, 0.03, 15)
    (found,) = solve_model(units(rates, [0.0] * 15, 14, 10.0))
    assert_right(found, np.prod(-np.expm1(-10 * rates)))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (units([1e-3] * 14, [0.1] * 14, 8, 1.0), {"method": "squaring"}),
        (units([1e-3] * 14, [0.1] * 14, 8, 1.0), {"method": "hybrid"}),
        (chain([(0, 1, 1e12), (1, "lost", 1.0)]), {"method": "uniformization"}),
        (chain([(0, "lost", 1.0)]), {"method": "euler", "step": 1e-12}),
        (chain([(0, "lost", 1.0)]), {"method": "hybrid", "step": 1e-12}),
    ],
)
def test_a_method_that_could_not_finish_is_refused(model, options):
    with pytest.raises(CameError, match=r"(?s)cannot solve.*--method auto"):
        solve_model(model, **options)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (slow(-1.0), "rate of an exit from state 2 is -1"),
        (fast(math.nan), "not a number"),
        (slow(math.inf), "is inf"),
        (general(1.0, -2.0), "standard deviation"),
        (general(1.0, 1.0, 0.9), "total 0.9"),
        (instant(1.5), "total 1.5"),
        (Law(Kind.LEE, (1.0, 2.0, 1.0, 0.9)), "mean"),
    ],
)
def test_a_bad_value_is_an_error_only_where_it_is_reached(law, message):
    place = Place(Source("first\nsecond", "a.mod"), 6, 8)
    transitions = [(0, 1, Symbol("way")), (0, "lost", 0.1), (1, "lost", replace(law, place=place))]
    model = chain(transitions, symbols={"way": 1.0})
    with pytest.raises(CameError, match=message) as caught:
        solve_model(model)
    assert caught.value.line == 2
    assert_right(solve_model(model, settings={"way": 0.0})[0], -math.expm1(-1))


@pytest.mark.parametrize(
    "options",
    [
        {"times": [-1.0]},
        {"times": [math.nan]},
        {"method": "squareing"},
        {"method": "euler", "step": 0.0},
        {"step": 1.0},
    ],
)
def test_bad_requests(options):
    with pytest.raises(CameError) as caught:
        solve_model(chain([(0, "lost", 1.0)]), **options)
    assert caught.value.hint


def test_stop_interrupts_a_long_series():
    stop = threading.Event()
    stop.set()
    model = chain([(0, 1, 1e-3), (1, 2, 3e5), (2, "lost", 1e-3)])
    with pytest.raises(KeyboardInterrupt), watching(Options(stop=stop)):
        solve_model(model, method="uniformization")
