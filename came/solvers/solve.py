"""From a model to one solution per mission time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from came.core.errors import CameError, Notice, did_you_mean
from came.core.expr import evaluate, symbol_values
from came.core.options import METHODS
from came.core.watchdog import Halted, attempt, poll
from came.model.model import MarkovModel
from came.model.solution import WIDE_BOUNDS, Bounds, Solution
from came.solvers.chains.arrays import chunks
from came.solvers.chains.chain import Chain, make_chain, start_bounds
from came.solvers.chains.outcomes import OutcomeGroups
from came.solvers.chains.span import InitialMass, Task, at_start
from came.solvers.choice import sketch_spans, solve_span
from came.solvers.estimates import TooCostly, estimate_span, worth_mending
from came.solvers.levels import with_levels
from came.solvers.phased.mission import Mission, PhaseStart, Solver

# Times x states: each solution has two numbers per state, and takes some more to work out.
_CELLS_AT_ONCE = 20_000_000
_MOST_CELLS = 300_000_000
_WIDE = 0.2  # of the upper bound


def solve_model(
    model: MarkovModel,
    times: Sequence[float] = (),
    *,
    settings: Mapping[str, float] | None = None,
    method: str = "auto",
    step: float | None = None,
    tolerance: float = 1.0,
    may_sketch: bool = False,
    unbuilt: float = 0.0,
) -> list[Solution]:
    """One solution per time, in the order given; with no times, at the model's mission time.

    A caller that will grow the model until it meets a `tolerance` says so. While it does not, no
    dearer method is tried for the sake of the levels that the measure counts. With `may_sketch`,
    a model that is costly to solve gives solutions whose method is `SKETCH`. `unbuilt` is
    the share of the loss by which the caller will widen the bounds anyway.
    """
    poll()
    _check_method(method, step)
    values = symbol_values(model.symbols, settings)
    times = [checked_time(time) for time in times] or [mission_time(model, values)]
    if len(times) * model.size > _MOST_CELLS:
        raise CameError(
            f"{len(times):,} times of a model of {model.size:,} states do not fit in memory",
            hint=f"ask for at most {max(1, _MOST_CELLS // model.size):,} times at once",
        )
    chain = make_chain(model, values)
    doubt = _doubt(chain, method)
    if method != "auto":
        chain = chain.as_markov()
    if may_sketch and (sketches := _sketches(model, chain, values, times)):
        return sketches
    solver = partial(solve_span, method=method, step=step)
    solutions = _solve(model, chain, values, times, solver, tolerance, unbuilt)
    if model.levels:
        solutions = _with_closer_values(solutions, model, chain, values)
        total = Bounds(*(float(side.sum()) for side in start_bounds(model, values)))
        solutions = [with_levels(model, solution, total) for solution in solutions]
    solutions = [model.measure.of(solution) for solution in solutions]
    if doubt:
        return [replace(solution, guaranteed=False, warnings=(doubt,)) for solution in solutions]
    if chain.general.any() and all(start.low == start.high for start in model.starts):
        return [_with_reason_if_wide(solution) for solution in solutions]
    return solutions


def _sketches(
    model: MarkovModel, chain: Chain, values: Mapping[str, float], times: Sequence[float]
) -> list[Solution] | None:
    if model.phases or not min(times):
        return None
    outcomes, task = _whole_mission(model, chain, values, times)
    spans = sketch_spans(chain, task)
    if spans is None:
        return None
    by_time = dict(zip(task.times, map(outcomes.solution, task.times, spans), strict=True))
    return [replace(model.measure.of(by_time[time]), guaranteed=False) for time in times]


def _whole_mission(
    model: MarkovModel,
    chain: Chain,
    values: Mapping[str, float],
    times: Sequence[float],
    tolerance: float = 1.0,
) -> tuple[OutcomeGroups, Task]:
    low, high = start_bounds(model, values)
    outcomes, later = OutcomeGroups(model, low, high), sorted(set(times) - {0.0})
    watch = outcomes.watch(chain.final, tolerance)
    starts = InitialMass(low), InitialMass(high)
    return outcomes, Task(*starts, later, max(times), watch, model.depth)


def _with_closer_values(
    solutions: list[Solution],
    model: MarkovModel,
    chain: Chain,
    values: Mapping[str, float],
) -> list[Solution]:
    """Where passing states through has left the point values rough, solve for them apart."""
    rough = {s.time: s.level_error for s in solutions if worth_mending(s.level_error, chain)}
    if not rough:
        return solutions
    solver = partial(estimate_span, error=max(rough.values()), phases=max(len(model.phases), 1))
    try:
        with attempt():
            estimates = _solve(model, chain.with_equal_exits(), values, list(rough), solver)
    except (TooCostly, Halted):
        return solutions
    closer = {s.time: s for s in estimates if s.level_error < rough[s.time]}

    def mended(solution: Solution) -> Solution:
        source = closer.get(solution.time, solution)
        return replace(
            solution,
            distribution=source.distribution,
            occupancy=source.occupancy,
            level_error=source.level_error,
        )

    return [mended(solution) for solution in solutions]


def _solve(
    model: MarkovModel,
    chain: Chain,
    values: Mapping[str, float],
    times: Sequence[float],
    solver: Solver,
    tolerance: float = 1.0,
    unbuilt: float = 0.0,
) -> list[Solution]:
    if model.phases:
        return Mission(model, chain, values, solver).solutions(times)
    outcomes, task = _whole_mission(model, chain, values, times, tolerance)
    task, later = replace(task, watch=replace(task.watch, unbuilt=unbuilt)), task.times
    solved = {0.0: outcomes.solution(0.0, at_start(chain, task))} if 0.0 in times else {}
    for part in chunks(len(later), max(1, _CELLS_AT_ONCE // chain.size)):
        spans = solver(chain, replace(task, times=later[part]))
        solved.update(zip(later[part], map(outcomes.solution, later[part], spans), strict=True))
    return [solved[time] for time in times]


def phase_starts(
    model: MarkovModel, *, settings: Mapping[str, float] | None = None
) -> list[PhaseStart]:
    """Per phase, bounds on each state's probability once the change into it has been made.

    Instant states have been left. Lost and cut states hold all that has reached them so far.
    """
    values = symbol_values(model.symbols, settings)
    solver = partial(solve_span, method="auto", step=None)
    return Mission(model, make_chain(model, values), values, solver).starts()


def mission_time(model: MarkovModel, values: Mapping[str, float]) -> float:
    if model.phases:
        return sum(evaluate(duration, values) for _, duration in model.phases)
    return checked_time(evaluate(model.mission_time, values))


def checked_time(time: float) -> float:
    if not 0 <= time < 1e100:
        shown = "not a number" if math.isnan(time) else f"{time:g} hours"
        raise CameError(f"the mission time is {shown}", hint="it must be finite, and not negative")
    return float(time)


def _check_method(method: str, step: float | None) -> None:
    if method not in METHODS:
        hint = did_you_mean(method, METHODS) or f"the methods are: {', '.join(METHODS)}"
        raise CameError(f"no method is named '{method}'", hint=hint)
    if step is not None and not 0 < step < math.inf:
        raise CameError(f"the step is {step:g} hours", hint="it must be more than 0")
    if step is not None and method not in ("euler", "hybrid"):
        raise CameError(
            f"the {method} method takes no step", hint="add --method euler or --method hybrid"
        )


def _doubt(chain: Chain, method: str) -> Notice | None:
    hint = "--method auto gives bounds that hold"
    if method != "auto" and chain.general.any():
        return Notice(f"the {method} method takes every recovery to be exponential", hint=hint)
    if method == "euler":
        return Notice("the error of Euler steps is not bounded", hint=hint)
    return None


def _with_reason_if_wide(solution: Solution) -> Solution:
    if solution.upper - solution.truncated - solution.lower <= _WIDE * solution.upper:
        return solution
    notice = Notice(
        f"{WIDE_BOUNDS}: some recovery is not fast beside the mission, or beside the "
        "failures and repairs that can interrupt it",
        hint="a mean and a deviation then say too little; give it as exponential stages",
    )
    return replace(solution, warnings=(*solution.warnings, notice))
