"""Joins the low and the high side of a chain whose fast states are passed through."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from came.solvers.chains.arrays import EPSILON, Floats, Mask, together
from came.solvers.chains.chain import Chain
from came.solvers.chains.elimination import Diverges
from came.solvers.chains.flow import Flow, Routes
from came.solvers.chains.span import Span, Task
from came.solvers.semi_markov import slow_ticks
from came.solvers.semi_markov.second_order import final_bounds

_WIDE = 5e-4  # bounds further apart than this are worth a second pass
_SMALL = 200_000  # transitions; with more, they must be wider in proportion


def bounded(
    engine: ModuleType, chain: Chain, passed: Mask, task: Task, discount: float = 0.0
) -> list[Span]:
    """`engine` is `slow_ticks` or `long_missions`.

    A `discount` is for fast states in which much of the mission is spent. It weighs a path by
    exp(-discount x delay), and so takes at most exp(discount x time) from one that ends in time.
    """
    routes = Routes(chain, passed)
    low, high = routes.weights(task.horizon, discount)
    total = float(task.high.mass.sum())

    def upper() -> list[Span]:
        try:
            with np.errstate(over="raise", invalid="raise"):
                return list(engine.upper_spans(Flow(routes, high), task))
        except (Diverges, FloatingPointError):
            return []

    jobs: list[Callable[[], Any]] = [lambda: engine.lower_bounds(Flow(routes, low), task), upper]
    lows, spans = together(jobs, threads=len(chain.source) > 100_000)
    if discount or not spans:
        # Only final states are bounded; with high weights that grow without end, not even those.
        scales = [math.exp(discount * time) for time in task.times]
        if not spans:
            spans = engine.upper_spans(Flow(routes, low), task)  # for their point values alone
            scales = [math.nan] * len(spans)
        return [
            _on_final_states(span, least, scale, chain.final, total)
            for span, least, scale in zip(spans, lows, scales, strict=True)
        ]
    spans = [replace(span, low=least) for span, least in zip(spans, lows, strict=True)]
    worth_it = _WIDE * max(1.0, len(chain.source) / _SMALL) if chain.general.any() else 0.0
    wide = max(width(s.low, s.high, chain.final) for s in spans) > min(worth_it, 0.02)
    if wide and engine is slow_ticks:
        with np.errstate(all="ignore"):
            _tighten(spans, chain.final, *final_bounds(chain, passed, task))
    return [_capped(span, total) for span in spans]


def width(low: Floats, high: Floats, states: Mask) -> float:
    """How far apart the bounds on these states are, as a share of the upper."""
    most = float(high.sum(where=states))
    return 1 - float(low.sum(where=states)) / most if most else 0.0


def _on_final_states(span: Span, low: Floats, scale: float, final: Mask, total: float) -> Span:
    """`span` with nothing known of live states. A `scale` of NaN leaves no upper bound at all."""
    high = np.fmin(np.where(final, span.high * scale, total), total)
    return _capped(replace(span, low=low * final, high=high, error=1.0, running=None), total)


def _tighten(spans: list[Span], final: Mask, lows: Floats, highs: Floats) -> None:
    for span, low, high in zip(spans, lows, highs, strict=True):
        span.low[final] = np.fmax(span.low[final], low)
        span.high[final] = np.fmin(span.high[final], high)
        span.point[final] = np.minimum(span.point[final], span.high[final])


def _capped(span: Span, total: float) -> Span:
    """No state has more than the other states' lower bounds leave over."""
    unplaced = max(total - span.low.sum(), 0.0) + 64 * EPSILON * total
    np.minimum(span.high, span.low + unplaced, out=span.high)
    return span
