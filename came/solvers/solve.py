"""From a model to one solution per mission time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from came.errors import CameError, Notice, did_you_mean
from came.expr import evaluate, symbol_values
from came.model.model import Model
from came.options import METHODS
from came.solvers.arrays import Stop, check
from came.solvers.chain import Chain, make_chain, start_bounds
from came.solvers.choice import solve_span
from came.solvers.outcomes import Outcomes
from came.solvers.phases import Mission, PhaseStart
from came.solvers.solution import Solution
from came.solvers.span import Start, Task, Watch, at_start


def solve_model(
    model: Model,
    times: Sequence[float] = (),
    *,
    settings: Mapping[str, float] | None = None,
    method: str = "auto",
    step: float | None = None,
    stop: Stop = None,
) -> list[Solution]:
    """One solution per time, in the order given; with no times, at the model's mission time.

    Raises KeyboardInterrupt once `stop` is set.
    """
    check(stop)
    _check_method(method, step)
    values = symbol_values(model.symbols, settings)
    times = [checked_time(time) for time in times] or [mission_time(model, values)]
    chain = make_chain(model, values)
    doubt = _doubt(chain, method)
    if method != "auto":
        chain = chain.as_markov()
    solver = partial(solve_span, method=method, step=step)
    if model.phases:
        solutions = Mission(model, chain, values, solver, stop).solutions(times)
    else:
        low, high = map(Start, start_bounds(model, values))
        outcomes, later = Outcomes(model), sorted(set(times) - {0.0})
        task = Task(low, high, later, max(times), Watch(chain.final, outcomes.group), stop)
        spans = dict(zip(later, solver(chain, task) if later else (), strict=True))
        if 0.0 in times:
            spans[0.0] = at_start(chain, task)
        solutions = [outcomes.solution(time, spans[time]) for time in times]
    if doubt:
        return [replace(solution, guaranteed=False, warnings=(doubt,)) for solution in solutions]
    return solutions


def phase_starts(
    model: Model, *, settings: Mapping[str, float] | None = None, stop: Stop = None
) -> list[PhaseStart]:
    """Per phase, bounds on each state's probability once the change into it has been made.

    Instant states have been left. Lost and cut states hold all that has reached them so far.
    """
    values = symbol_values(model.symbols, settings)
    solver = partial(solve_span, method="auto", step=None)
    return Mission(model, make_chain(model, values), values, solver, stop).starts()


def mission_time(model: Model, values: Mapping[str, float]) -> float:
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
