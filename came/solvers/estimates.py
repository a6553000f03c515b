"""Point values worked out apart from the bounds, for when those that came with them are rough.

They are the values of a Markov chain, so probability and time are conserved however long a
recovery is. The rougher the values at hand, the more work is spent on better ones.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from came.solvers.chains.chain import Chain
from came.solvers.chains.elimination import TooTangled
from came.solvers.chains.flow import Flow, Routes
from came.solvers.chains.span import InitialMass, Span, Task
from came.solvers.markov.costs import (
    PATIENT,
    dense_work,
    expansion_work,
    series_work,
    step_work,
    stiff_states,
)
from came.solvers.markov.exact import exact
from came.solvers.markov.stiff import expand
from came.solvers.semi_markov import slow_ticks

_ACCURATE = 1e-6  # a relative error that is not worth a second solve
_WORK_PER_ERROR = 2e11  # two seconds to mend an error of 1%
_LEAST_WORK = 2e7  # so little that any error is worth it
_FEWEST_STEPS = 100  # that a second solve costs


class TooCostly(Exception):
    """Better values would take more work than they are worth."""


def _budget(error: float) -> float:
    return min(max(error * _WORK_PER_ERROR, _LEAST_WORK), PATIENT)


def worth_mending(error: float, chain: Chain) -> bool:
    return error > _ACCURATE and _budget(error) > _FEWEST_STEPS * step_work(chain, [0.0])


def estimate_span(chain: Chain, task: Task, *, error: float, phases: int = 1) -> list[Span]:
    """Spans of a Markov chain that bound nothing: `low` and `high` are the point values.

    `error` is that of the values at hand, and the budget is shared by so many `phases`.
    """
    start = InitialMass((task.low.mass + task.high.mass) / 2)
    task = replace(task, low=start, high=start)
    spans = _best_within(_budget(error) / phases, chain, task)
    if not spans:
        raise TooCostly
    return [replace(span, low=span.point, high=span.point, running=None) for span in spans]


def _best_within(budget: float, chain: Chain, task: Task) -> list[Span] | None:
    held = ~chain.instant & ~chain.final
    series, dense = series_work(chain, held, task.times), dense_work(chain, held, task.times)
    work, spans = min(series, dense), None
    with suppress(TooTangled):
        if expansion_work(chain, task.times) < min(work, budget):
            expanded = expand(chain, task)
            if not any(span.error for span in expanded):
                return expanded
    with suppress(TooTangled):
        if work > _LEAST_WORK and (spans := _passing_stiff_states(budget, chain, task)):
            error = max(span.error for span in spans)
            if not worth_mending(error, chain):
                return spans
            budget = min(budget, _budget(error))
    with suppress(TooTangled):
        if work <= budget:
            return exact(chain, task, by_squaring=dense < series)
    return spans


def _passing_stiff_states(budget: float, chain: Chain, task: Task) -> list[Span] | None:
    """Long recoveries are now held like any other state, so only short delays are left."""
    held = ~chain.instant & ~chain.final
    stiff = stiff_states(chain, held, task.times)
    if not stiff.any() or 4 * series_work(chain, held & ~stiff, task.times) > budget:
        return None
    routes = Routes(chain, chain.instant | stiff)
    return slow_ticks.upper_spans(Flow(routes, routes.weights(task.horizon)[1]), task)
