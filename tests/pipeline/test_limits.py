"""Wherever a limit or an interruption strikes, the work ends soon, with bounds that hold.

Time is that of a clock which moves at each reading, so a sweep of its step halts the work at every
stage in turn. The bounds are held to those of the same work without a limit.
"""

import io
import itertools
import math
import sys
import threading

import pytest
from clock import clock  # noqa: F401
from commands import run, written
from pytest import approx

import came
from came.core import ticker, watchdog
from came.core.options import Options
from came.explore import limits
from came.pipeline.arguments import make_options
from came.pipeline.bounds import solve_input, with_hours
from came.solvers import choice

UNITS = """mission_time(100). symbol(wear, 4e-3).
component(unit(I), rate = wear * (1 + I / 10), repair = 0.05) :- I in 1..11.
level(full, at_least(10, unit(_))). level(operational, at_least(6, unit(_)))."""
GROUPS = """mission_time(100).
component(unit(G, I), rate = 2e-3 * (G + I / 9), repair = 0.01) :- G in 1..2, I in 1..8.
level(up, at_least(4, unit(1, _)) and at_least(3, unit(2, _)))."""
TREE = """mission_time(100). component(e(I), rate = 1e-3 * I) :- I in 0..10.
define(top, not functional([e(I), e(I * 7 mod 11), e((I * 4 + 3) mod 11)])) :- I in 1..10.
level(up, not top)."""
RECOVERING = "recovery(r, mean = 1e-4).\n" + TREE.replace("* I)", "* I, recovery = r)")
COUNTERS = """SPACE = (N: ARRAY[1..4] OF 0..5); START = (4 OF 0); L = 1E-2; TIME = 10;
DEATHIF N[1] + N[2] + N[3] + N[4] > 11;
FOR I IN [1..4]; IF N[I] < 5 TRANTO N[I] = N[I] + 1 BY I * L; ENDFOR;"""
SWEPT = "L = 1E-4 TO 5E-4; POINTS = 4; TIME = 10; 1,2 = 2*L; 2,3 = L;"
CASES = {
    "pruned": (UNITS, "came", {"aggregate": "none"}),
    "whole": (UNITS, "came", {"tolerance": 0, "aggregate": "none"}),
    "mean time": (UNITS, "came", {"mttf": True}),
    "merged, by a method": (UNITS, "came", {"aggregate": "all", "method": "uniformization"}),
    "accomplished": (UNITS + "accomplishment(fit, all(unit(_)), worth = 1).", "came", {}),
    "in parts": (GROUPS, "came", {"time": [10, 100]}),
    "renewal": (UNITS.replace("0.05", "1"), "came", {}),
    "delays": (RECOVERING, "came", {}),
    "diagram": (TREE, "came", {}),
    "assist": (COUNTERS, "assist", {}),
    "assist, pruned": (COUNTERS, "assist", {"tolerance": 1e-3}),
    "sure": (SWEPT, "sure", {}),
}
LIMIT = 10.0


@pytest.fixture(autouse=True)
def small_models_count(monkeypatch):
    monkeypatch.setattr(limits, "_ALWAYS_ALLOWED_STATES", 10)
    monkeypatch.setattr("came.pipeline.system_route._FLAT_BUDGET", 300)
    monkeypatch.setattr("came.decomposition.in_parts._SMALL_PART", 100)
    monkeypatch.setattr("came.semantics.build._BUILT_WHOLE", 50)
    monkeypatch.setattr("came.pipeline.system_route._BEFORE_A_SHORTCUT", 300)
    monkeypatch.setattr("came.decomposition.choice.FEW_COMPONENTS", 10)


def solved(case, stop=None, **keywords):
    text, format, options = CASES[case]
    options = make_options(options | keywords, stop=stop)
    with watchdog.watching(options):
        return with_hours(solve_input(case, lambda: came.loads(text, format), options))


def assert_holds(result, truth):
    """A result that falls short says so, and one that could not be read has no time."""
    if math.isinf(result[0].time):
        assert [(point.lower, point.upper) for point in result] == [(0, 1)]
        return
    assert len(result) == len(truth) or all(point.upper == 1 for point in result)
    for point, right in zip(result, truth, strict=False):
        assert point.lower <= right.upper
        assert right.lower <= point.upper
        for name in point.causes.keys() & right.causes.keys():
            assert point.causes[name].lower <= right.causes[name].upper
            assert right.causes[name].lower <= point.causes[name].upper
        if right.mttf is not None:
            exact = point.mttf == approx(right.mttf, rel=1e-6)
            assert exact or (point.mttf_is_lower_bound and point.mttf <= right.mttf)
        short = point.truncated > 2e-3 * point.upper
        left_out = right.accomplishments and not point.accomplishments
        left_out = left_out or (right.level_hours and not point.level_hours)
        assert not (short or left_out) or any(
            isinstance(notice, watchdog.LimitNotice) for notice in result.notices
        )


def steps_through(clock, work, count=12):  # noqa: F811
    """Clock steps with which the limit strikes at once, and then ever later until it does not."""
    clock.readings = 0
    work()
    return [LIMIT / max(1, 3 * clock.readings * share // (2 * count)) for share in range(count + 1)]


@pytest.mark.parametrize("case", CASES)
def test_a_time_limit_is_kept_at_every_stage(case, clock):  # noqa: F811
    truth, widths = solved(case), set()
    for step in steps_through(clock, lambda: solved(case, max_time=LIMIT)):
        clock.step = step
        started = clock.now
        result = solved(case, max_time=LIMIT)
        assert_holds(result, truth)
        assert clock.now - started <= LIMIT + 2 + 40 * clock.step
        widths.add(result[-1].upper - result[-1].lower)
    assert len(widths) > 1


@pytest.mark.parametrize("case", CASES)
def test_a_limit_that_is_not_met_changes_nothing(case, clock):  # noqa: F811
    assert solved(case, max_time=LIMIT, max_memory="4GB").to_dict() == solved(case).to_dict()


@pytest.mark.parametrize("case", CASES)
def test_a_halt_between_any_two_lines_leaves_bounds_that_hold(case, clock):  # noqa: F811
    """As the ticker may raise it. Each is a halt for memory, after which the work goes on."""

    def halted_at(call):
        calls = itertools.count()

        def trace(frame, event, _):
            if next(calls) >= call and ticker._can_be_left(frame) and watchdog.is_watched():
                raise watchdog.watchdog().job.out_of_memory()  # which also ends the tracing

        sys.settrace(trace)
        try:
            return solved(case), next(calls)
        except came.CameError as error:
            assert "memory limit" in error.message
            return None, call
        finally:
            sys.settrace(None)

    truth, total = solved(case), halted_at(math.inf)[1]
    results = [halted_at(total * share // 10 + 7)[0] for share in range(10)]
    assert sum(result is not None for result in results) >= 9
    for result in filter(None, results):
        assert_holds(result, truth)


@pytest.mark.parametrize("case", ["pruned", "whole", "in parts", "assist"])
def test_an_interruption_is_answered_within_two_seconds(case, clock, monkeypatch):  # noqa: F811
    truth = solved(case)
    for step in steps_through(clock, lambda: solved(case), count=5)[1:]:
        clock.step = step
        stop, asked_at = threading.Event(), clock.now + LIMIT * 0.9
        monkeypatch.setattr(stop, "is_set", lambda at=asked_at: clock.now >= at)
        assert_holds(solved(case, stop), truth)
        assert clock.now - asked_at <= 2 + 40 * clock.step


def test_a_halted_solve_leaves_the_model_before_it(monkeypatch):
    real, truth = choice._methods, solved("pruned")

    def too_much_memory(chain, task):
        if chain.size > truth.states / 2:
            raise MemoryError
        return real(chain, task)

    monkeypatch.setattr(choice, "_methods", too_much_memory)
    result = solved("pruned")
    assert 0 < result.states <= truth.states / 2
    assert result.lower <= truth.lower <= truth.upper <= result.upper < 1
    assert "memory ran out" in result.warnings[0]


def test_a_model_that_grows_too_stiff_leaves_the_one_before_it(monkeypatch):
    real, truth = choice._methods, solved("pruned")
    monkeypatch.setattr(choice, "_methods", lambda c, t: real(c, t) if c.size < 400 else [])
    result = solved("pruned")
    assert result.lower <= truth.lower <= truth.upper <= result.upper < 1
    assert "too stiff" in result.warnings[0]


def test_a_limit_met_in_reading_gives_0_to_1_and_no_time(clock, tmp_path):  # noqa: F811
    path, clock.step = written(tmp_path, "units.came", UNITS), 100.0
    ran = run("solve", path, "--max-time", 1, "--require", 0.5, "--json")
    (point,) = ran.json["results"]
    assert (point["time"], point["lower"], point["upper"]) == (None, 0, 1)
    assert (ran.status, point["verdict"]) == (1, "undecided")
    assert "reading stopped at the time limit of 1 s" in ran.err
    assert "Probability of loss  0 to 1" in run("solve", path, "--max-time", 1).out


def test_an_export_that_meets_its_limit_writes_nothing(clock, tmp_path):  # noqa: F811
    path, clock.step = written(tmp_path, "model.mod", "old"), 100.0
    ran = run("export", "dual-channel", "--to", "sure", "-o", path, "--max-time", 1)
    assert (ran.status, path.read_text()) == (2, "old")
    assert "time limit of 1 s" in ran.err


def test_points_that_a_sweep_does_not_reach_are_undecided(clock):  # noqa: F811
    def swept():
        return came.sweep(came.loads(UNITS), "wear=1e-4..2e-4", max_time=LIMIT, require=0.5)

    truth = swept()
    assert {point.verdict for point in truth} == {"met"}
    cut_short = []
    for step in steps_through(clock, swept)[1:]:
        clock.step = step
        result = swept()
        assert [point.settings for point in result] == [point.settings for point in truth]
        assert_holds(result, truth)
        if {point.verdict for point in result} == {"met", "undecided"}:
            cut_short += result.warnings
    assert any("points were reached" in warning for warning in cut_short)


@pytest.mark.parametrize("work", [came.why, came.report])
def test_why_and_the_report_keep_their_bounds_and_leave_out_the_rest(work, clock):  # noqa: F811
    def explained():
        made = work(came.loads(UNITS), max_time=LIMIT)
        return getattr(made, "why", made), made.warnings

    (truth, _), left_out = explained(), 0
    for step in steps_through(clock, explained, count=4)[1:]:
        clock.step = step
        started = clock.now
        found, warnings = explained()
        assert clock.now - started <= LIMIT + 2 + 40 * clock.step
        assert found.lower <= truth.upper
        assert truth.lower <= found.upper
        assert found.importance or any("is left out" in warning for warning in warnings)
        left_out += bool(warnings)
    assert left_out


def test_the_callers_own_memory_is_not_counted(monkeypatch):
    monkeypatch.setattr(watchdog, "memory_used", lambda: 10**11)
    result = solved("whole", max_memory="500MB")
    assert (result.truncated, result.warnings) == (0, [])


def test_a_command_counts_its_whole_process(monkeypatch):
    monkeypatch.setattr(watchdog, "memory_used", lambda: 499_999_000)
    assert "memory limit of 500 MB" in run("solve", "pilot-sensing", "--max-memory", "500MB").err


def test_a_dense_method_is_not_tried_where_its_matrices_would_not_fit():
    from came.solvers.chains.chain import make_chain
    from came.solvers.markov.costs import dense_work

    (model,) = came.build(
        came.loads(UNITS), tolerance=0, aggregate="none"
    )._prepared.models.values()
    chain = make_chain(model, {"wear": 4e-3})
    assert dense_work(chain, ~chain.final, [100.0]) < math.inf
    with watchdog.watching(Options(max_memory=10**7)):
        assert dense_work(chain, ~chain.final, [100.0]) == math.inf


def test_a_dense_method_that_the_limit_rules_out_is_told_of(monkeypatch):
    monkeypatch.setattr(choice, "lacks_memory_for_dense", lambda *_, **__: True)
    assert solved("whole").warnings == []
    monkeypatch.setattr(choice, "_CLOSE", 0.0)
    assert "a closer solve stopped at the memory limit" in solved("whole").warnings[0]
    assert "--method squaring stopped" in solved("pruned", method="squaring").warnings[-1]


def test_waiting_for_standard_input_is_not_counted(clock, monkeypatch):  # noqa: F811
    class Slow(io.BytesIO):
        def read(self, size):
            clock.now += 1000
            return super().read(size)

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Slow(UNITS.encode())))
    ran = run("solve", "-", "--max-time", 100, "--json")
    assert (ran.json["warnings"], ran.json["states"]) == ([], came.solve(came.loads(UNITS)).states)


def test_a_point_that_is_not_reached_has_no_other_points_time(clock):  # noqa: F811
    system = came.loads(UNITS.replace("mission_time(100)", "symbol(t, 1). mission_time(t)"))

    def swept():
        return came.sweep(system, "t=50..100", max_time=LIMIT)

    clock.step = steps_through(clock, swept, count=6)[1]
    times = [(point.time, point.settings["t"]) for point in swept()]
    assert all(time in (value, math.inf) for time, value in times)
    assert math.inf in dict(times)


def test_an_export_is_of_a_model_that_can_be_written_in_time(clock, monkeypatch):  # noqa: F811
    monkeypatch.setattr(limits, "_SECONDS_PER_LINE", LIMIT / 4000)
    listing = came.export(came.loads(UNITS), max_time=LIMIT)
    truth, part = solved("whole"), came.solve(came.loads(listing, "sure"))
    assert 10 < part.states < truth.states / 2
    assert part.lower <= truth.lower <= truth.upper <= part.upper < 1
