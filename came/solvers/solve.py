"""From a model to one solution per mission time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from came.errors import CameError, Notice, did_you_mean
from came.expr import evaluate, symbol_values
from came.model.model import Model
from came.options import METHODS
from came.solvers.arrays import Stop, check
from came.solvers.chain import Chain, make_chain, start_bounds
from came.solvers.choice import solve_span
from came.solvers.flow import Routes
from came.solvers.outcomes import Outcomes
from came.solvers.solution import Solution
from came.solvers.span import Span, Task, Watch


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
    times = [
        checked_time(t) for t in (times if len(times) else [evaluate(model.mission_time, values)])
    ]
    chain = make_chain(model, values)
    low, high = start_bounds(model, values)
    outcomes = Outcomes(model)
    later = sorted(set(times) - {0.0})
    task = Task(low, high, later, max(times), Watch(chain.final, outcomes.group), stop)
    spans = dict(zip(later, solve_span(chain, task, method, step), strict=True)) if later else {}
    if 0.0 in times:
        spans[0.0] = at_start(chain, task)
    solved = {time: outcomes.solution(time, span) for time, span in spans.items()}
    doubt = _doubt(chain, method)
    return [
        replace(solved[time], guaranteed=False, warnings=(doubt,)) if doubt else solved[time]
        for time in times
    ]


def checked_time(time: float) -> float:
    if not 0 <= time < 1e100:
        shown = "not a number" if math.isnan(time) else f"{time:g} hours"
        raise CameError(f"the mission time is {shown}", hint="it must be finite, and not negative")
    return float(time)


def at_start(chain: Chain, task: Task) -> Span:
    """The span of no length, in which only instant states are left."""
    flow = Routes(chain, chain.instant, task.stop).exact()
    low, high = (flow.settle(start.copy()) * ~chain.instant for start in (task.low, task.high))
    return Span("initial probabilities", low, high, (low + high) / 2, np.zeros(chain.size))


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
