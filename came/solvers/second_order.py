"""Bounds on final states that are right to second order in the delay.

The chance G(T - D) that a path's slow part ends in time is G(T) - D g(T), to within a constant
times D^2. For exponential waits the moments of D are known, and this bounds both sides. For
others it tightens the upper bound, which otherwise ignores the delay.
"""

from __future__ import annotations

import numpy as np

from came.solvers.arrays import EPSILON, Floats, Mask
from came.solvers.chain import Chain
from came.solvers.flow import Flow, Routes
from came.solvers.poisson import Poisson, chance_of
from came.solvers.span import Task
from came.solvers.ticks import Ticks
from came.solvers.weights import delay_moments


def _weights(rate: float, time: float, count: int) -> Floats:
    """Rows G, g and the constant, for the time of each tick."""
    mean = rate * time
    poisson, n = Poisson(mean), np.arange(count, dtype=float)
    in_time, density = poisson.at_least(0, count), poisson.exactly(-1, count - 1)
    earlier = np.maximum(n - 1, 1)

    def bend(at: Floats) -> Floats:
        """|g'| at `at` ticks. It is greatest a standard deviation either side of the mode."""
        return chance_of(earlier, at) * np.abs(earlier / at - 1)

    turns = (np.clip(earlier + side * np.sqrt(earlier), 1e-9 * mean, mean) for side in (-1, 1))
    left, right = turns
    sharpest = np.maximum(bend(left), bend(right))
    # Long after its mode the curve is flat: a delay must be long to reach where it bends.
    half = np.maximum((mean - right) / 2, 1e-9 * mean)
    far = 2 * np.maximum(in_time / half**2, density / half)
    constant = np.minimum(sharpest, np.maximum(bend(right + half) + 1e-300, far))
    constant[1] = 1.0
    beyond = 2 * np.maximum(in_time / mean**2, density / mean)  # for a delay past the mission
    constant[0] = 0.0
    return np.array([in_time, density * rate, np.maximum(constant, beyond) * 1.001 * rate * rate])


def _sums(flow: Flow, task: Task, start: Floats, orders: int) -> tuple[Floats, Floats]:
    """Per order, time and final state, the moment times its weight; and the mass left out."""
    ticks = Ticks(flow, task.times[-1], orders)
    end = Poisson(ticks.rate * task.times[-1]).end
    table = np.array([_weights(ticks.rate, time, end + 2) for time in task.times]).T[..., None]
    final, held = np.flatnonzero(flow.chain.final), flow.routes.held
    sums = np.zeros((orders, len(task.times), len(final)))
    moments = flow.settle_moments([start.copy()], orders)
    for tick in range(end + 1):
        sums += table[tick, :orders] * np.array([moment[final] for moment in moments])[:, None]
        unplaced = table[tick + 1, 0] * moments[0].sum(where=held)
        if (unplaced <= 1e-12 * sums[0] + 1e-45).all():
            break
        moments = ticks.step_moments(moments, orders)
    return sums, unplaced + sums[0] * EPSILON * (4096 + 32 * tick)


def final_bounds(chain: Chain, passed: Mask, task: Task) -> tuple[Floats, Floats]:
    """Low and high, with a row per time and a column per final state."""
    routes = Routes(chain, passed, task.stop)
    least, second = delay_moments(chain, passed, (routes.source, routes.law, routes.value))
    low, high = routes.weights(task.horizon)
    flow = Flow(routes, high._replace(second=second))
    (value, slope, error), slack = _sums(flow, task, task.high.mass, 3)
    if chain.general.any() or np.any(task.low.delay) or (task.low.mass != task.high.mass).any():
        slope = _sums(Flow(routes, low._replace(delay=least)), task, task.low.mass, 2)[0][1]
        return np.zeros(value.shape), value - slope + error + slack
    return value - slope - error - slack, value - slope + error + slack
