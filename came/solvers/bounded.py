"""Joins the low and the high side of a chain whose fast states are passed through."""

from __future__ import annotations

import math
from dataclasses import replace
from types import ModuleType

import numpy as np

from came.solvers.arrays import EPSILON, Floats, Mask, together
from came.solvers.chain import Chain
from came.solvers.elimination import Diverges
from came.solvers.flow import Flow, Routes
from came.solvers.span import Span, Task
from came.solvers.stiff import final_bounds


def bounded(
    engine: ModuleType, chain: Chain, passed: Mask, task: Task, discount: float = 0.0
) -> list[Span]:
    """`engine` is `semi_markov` or `long_missions`.

    A `discount` is for fast states in which much of the mission is spent. It weighs a path by
    exp(-discount x delay), and so takes at most exp(discount x time) from one that ends in time.
    """
    routes = Routes(chain, passed, task.stop)
    low, high = routes.weights(task.horizon, discount)
    total = float(task.high.mass.sum())
    lows: Floats

    def upper() -> list[Span]:
        try:
            with np.errstate(over="raise", invalid="raise"):
                return list(engine.upper_spans(Flow(routes, high), task))
        except (Diverges, FloatingPointError):
            return []

    lows, spans = together(
        [lambda: engine.lower_bounds(Flow(routes, low), task), upper],
        threads=len(chain.source) > 100_000,
    )
    if discount or not spans:
        # Only final states are bounded; with high weights that grow without end, not even those.
        scales = [math.exp(discount * time) if spans else math.nan for time in task.times]
        spans = [
            replace(
                span,
                high=np.fmin(np.where(chain.final, span.high * scale, total), total),
                running=None,
            )
            for span, scale in zip(
                spans or engine.upper_spans(Flow(routes, low), task), scales, strict=True
            )
        ]
        lows *= chain.final
    elif _delays_are_known(chain, task):
        for span, least, *second in zip(
            spans, lows, *final_bounds(Flow(routes, high), task), strict=True
        ):
            least[chain.final] = np.maximum(least[chain.final], second[0])
            span.high[chain.final] = np.minimum(span.high[chain.final], second[1])
            span.point[chain.final] = (least[chain.final] + span.high[chain.final]) / 2
    return [_capped(replace(s, low=least), total) for s, least in zip(spans, lows, strict=True)]


def _delays_are_known(chain: Chain, task: Task) -> bool:
    return not (
        chain.general.any() or np.any(task.high.delay) or (task.low.mass != task.high.mass).any()
    )


def _capped(span: Span, total: float) -> Span:
    """No state has more than the other states' lower bounds leave over."""
    unplaced = max(total - span.low.sum(), 0.0) + 64 * EPSILON * total
    np.minimum(span.high, span.low + unplaced, out=span.high)
    return span
