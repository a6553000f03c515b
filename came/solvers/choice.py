"""Picks the method for one stretch of time, and refuses one that could not finish."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from types import ModuleType

import numpy as np

from came.errors import CameError
from came.solvers import long_missions, semi_markov
from came.solvers.arrays import EPSILON, Mask, together
from came.solvers.chain import Chain
from came.solvers.costs import (
    CALL,
    ENDLESS,
    PATIENT,
    QUICK,
    dense_work,
    series_work,
    step_work,
    stiff_states,
    top_rate,
)
from came.solvers.elimination import Diverges, TooTangled
from came.solvers.euler import euler
from came.solvers.flow import Flow, Routes
from came.solvers.span import Span, Task
from came.solvers.squaring import hybrid, square
from came.solvers.uniformization import MOST_TICKS, uniformize

_GOOD_ENOUGH = 1e-4  # relative width at which no second method is tried
_EULER_STEPS = 10_000

_Plan = Callable[[], list[Span] | None]


def solve_span(chain: Chain, task: Task, method: str, step: float | None) -> list[Span]:
    """One span per time of `task`. Any method but "auto" needs a Markov chain."""
    if method != "auto":
        return _forced(chain, task, method, step)
    best: list[Span] | None = None
    for plan in _plans(chain, task):
        try:
            spans = plan()
        except TooTangled:
            continue
        if spans is not None:
            best = spans if best is None else list(map(_narrower, best, spans))
            if max(_width(span, chain.final) for span in best) <= _GOOD_ENOUGH:
                break
    if best is None:
        raise CameError(
            f"this model of {chain.size:,} states is too large and too stiff to solve",
            hint="try a shorter mission, a looser --tolerance or --truncate",
        )
    return best


def _plans(chain: Chain, task: Task) -> Iterator[_Plan]:
    """Ways to solve, best first. A later one is tried only while the bounds are wide."""
    passed = chain.general | chain.instant
    held = ~passed & ~chain.final
    series = series_work(chain, held, task.times)
    if not chain.general.any():
        dense = dense_work(chain, held, task.times)
        exact = partial(_exact, chain, task, by_squaring=dense < series)
        if min(series, dense) > QUICK and (stiff := stiff_states(chain, held, task.times)).any():
            yield partial(_bounded, semi_markov, chain, passed | stiff, task)
            if min(series, dense) > PATIENT:
                steps = PATIENT / step_work(chain, task.times)
                exact = partial(_exact, chain, task, by_squaring=False, most_steps=steps)
        yield exact
        return

    series, dense = 8 * series, 2 * dense_work(chain, held, task.times, blocks=2)
    direct = long_missions if series > max(dense, 3e7) else semi_markov
    work = dense if direct is long_missions else series
    plans = [partial(_bounded, direct, chain, passed, task)]
    costly = direct is long_missions or work > QUICK
    if costly and (stiff := stiff_states(chain, held, task.times)).any():
        quicker = partial(_bounded, semi_markov, chain, passed | stiff, task)
        plans = [*plans, quicker] if work < QUICK / 10 else [quicker, *plans]
        plans = plans[: 1 + (work < PATIENT)]
    yield from plans


def _exact(
    chain: Chain, task: Task, *, by_squaring: bool, most_steps: float = math.inf
) -> list[Span] | None:
    flow = Routes(chain, chain.instant, task.stop).exact()
    if by_squaring:
        return square(flow, task)
    if flow.routes.top_rate * task.times[-1] > MOST_TICKS:
        return None
    return uniformize(flow, task, most_steps)


def _bounded(engine: ModuleType, chain: Chain, passed: Mask, task: Task) -> list[Span]:
    routes = Routes(chain, passed, task.stop)
    low, high = routes.weights(task.horizon)
    total = float(task.high.mass.sum())

    def upper() -> list[Span] | None:
        try:
            with np.errstate(over="raise", invalid="raise"):
                return list(engine.upper_spans(Flow(routes, high), task))
        except (Diverges, FloatingPointError):
            return None

    lows, spans = together(
        [lambda: engine.lower_bounds(Flow(routes, low), task), upper],
        threads=len(chain.source) > 100_000,
    )
    if spans is None:  # The high weights grow without end, so the mass could be anywhere.
        spans = [
            replace(span, high=np.full(chain.size, total), running=None)
            for span in engine.upper_spans(Flow(routes, low), task)
        ]
        lows *= chain.final
    return [_capped(replace(s, low=least), total) for s, least in zip(spans, lows, strict=True)]


def _capped(span: Span, total: float) -> Span:
    """No state has more than the other states' lower bounds leave over."""
    unplaced = max(total - span.low.sum(), 0.0) + 64 * EPSILON * total
    return replace(span, high=np.minimum(span.high, span.low + unplaced))


def _width(span: Span, final: Mask) -> float:
    high = float(span.high.sum(where=final))
    return 1 - float(span.low.sum(where=final)) / high if high else 0.0


def _narrower(first: Span, second: Span) -> Span:
    """The better span, with the other's bounds on final states, which mean the same in both."""
    running = first.running or second.running
    if running is None:
        return second
    final = running.flow.chain.final
    best, other = sorted((first, second), key=lambda span: _width(span, final))
    return replace(
        best,
        low=np.where(final, np.maximum(best.low, other.low), best.low),
        high=np.where(final, np.minimum(best.high, other.high), best.high),
    )


def _forced(chain: Chain, task: Task, method: str, step: float | None) -> list[Span]:
    held = ~chain.instant & ~chain.final
    longest = task.times[-1]
    ticks = top_rate(chain, held) * longest
    spans = None
    if method == "uniformization":
        reason = f"its fastest state is left up to {ticks:.3g} times in the mission"
        endless = series_work(chain, held, task.times) > ENDLESS / 10
        steps = QUICK / step_work(chain, task.times) if endless else math.inf
        spans = _exact(chain, task, by_squaring=False, most_steps=steps)
    elif method == "euler":
        step = step or longest / _EULER_STEPS
        reason = f"it would take {longest / step:.3g} steps over {chain.size:,} states"
        try:
            spans = euler(chain, task, step, ENDLESS / 10)
        except TooTangled:
            reason = f"the equations of its {chain.size:,} states do not fit in memory"
    else:
        step = step or max(float(np.diff(task.times, prepend=0.0).min()), longest / _EULER_STEPS)
        reason = f"a dense matrix of its {int(held.sum()):,} states is too large"
        if dense_work(chain, held, task.times) < ENDLESS:
            flow = Routes(chain, chain.instant, task.stop).exact()
            reason = f"it would take {longest / step:.3g} steps"
            if method == "squaring":
                spans = square(flow, task)
            elif longest / step * (float(held.sum()) ** 2 + CALL) < ENDLESS / 10:
                spans = hybrid(flow, task, step)
    if spans is None:
        longer = "a longer --step, or " if "steps" in reason else ""
        raise CameError(
            f"the {method} method cannot solve this model: {reason}",
            hint=f"use {longer}--method auto",
        )
    return spans
