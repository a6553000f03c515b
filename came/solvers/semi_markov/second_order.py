"""Bounds on final states that are right to second order in the delay.

The chance G(T - D) that a path's slow part ends in time is G(T) - D g(T), to within a constant
times D^2. For exponential waits the moments of D are known, and this bounds both sides. For
others it tightens the upper bound, which otherwise ignores the delay; the lower bound takes
their delay apart, at the steepest slope of G.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from came.solvers.chains.arrays import EPSILON, Floats, Mask
from came.solvers.chains.chain import Chain
from came.solvers.chains.flow import Flow, Routes
from came.solvers.chains.poisson import Poisson, chance_of
from came.solvers.chains.span import InitialMass, Task
from came.solvers.chains.ticks import Ticks
from came.solvers.chains.weights import Weights, delay_moments
from came.solvers.semi_markov.slow_ticks import slopes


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
    constant[0] = 8 / mean**2  # as in `_steepest`
    return np.array([in_time, density * rate, np.maximum(constant, beyond) * 1.001 * rate * rate])


def _sums(
    flow: Flow, task: Task, start: InitialMass, weights: Callable[[float, float, int], Floats]
) -> tuple[Floats, Floats]:
    """Per moment, time and final state, the sum by `weights`; and how much it may be out."""
    orders = 2 if flow.weights.second is None else 3
    ticks = Ticks(flow, task.times[-1], orders)
    end = Poisson(ticks.rate * task.times[-1]).end
    table = np.array([weights(ticks.rate, time, end + 2) for time in task.times]).T[..., None]
    final, held = np.flatnonzero(flow.chain.final), flow.routes.held
    sums = np.zeros((orders, len(task.times), len(final)))
    moments = flow.settle_moments([start.mass.copy(), start.delay + np.zeros(len(held))], orders)
    for tick in range(end + 1):
        sums += table[tick, :orders] * np.array([moment[final] for moment in moments])[:, None]
        unplaced = table[tick + 1, 0] * moments[0].sum(where=held)
        if (unplaced <= 1e-12 * sums[0] + 1e-45).all():
            break
        moments = ticks.step_moments(moments, orders)
    return sums, unplaced + sums[0] * EPSILON * (4096 + 32 * tick)


def _steepest(rate: float, time: float, count: int) -> Floats:
    """Rows G and the most that it falls per hour, from any time up to `time`.

    Before the first tick G is a step, which only a delay of half the time, of one kind or the
    other, can cross.
    """
    found = slopes(rate, time, count)
    return np.array([found.at_least, np.append(2 / time, found.peak[1:])])


def final_bounds(chain: Chain, passed: Mask, task: Task) -> tuple[Floats, Floats]:
    """Low and high, with a row per time and a column per final state."""
    routes = Routes(chain, passed)
    least, second = delay_moments(chain, passed, (routes.source, routes.law, routes.value))
    low, high = routes.weights(task.horizon)
    general = chain.general[routes.source]

    def expansion(weights: Weights, mass: Floats) -> tuple[Floats, Floats]:
        return _sums(Flow(routes, weights), task, InitialMass(mass), _weights)

    (value, slope, error), slack = expansion(high._replace(second=second), task.high.mass)
    most = value + error + slack
    if not (passed & ~chain.general & ~chain.instant).any():
        slope = expansion(low._replace(delay=least), task.low.mass)[0][1]
        return np.zeros(value.shape), most - slope
    if general.any() or (task.low.mass != task.high.mass).any():
        known = low._replace(delay=least * ~general, second=second * ~general)
        (value, slope, error), slack = expansion(known, task.low.mass)
    if general.any() or np.any(task.low.delay):
        unknown = Flow(routes, low._replace(delay=low.delay * general))
        error = error + _sums(unknown, task, task.low, _steepest)[0][1]
    return value - slope - error - slack, most - slope
