"""Second-order bounds on loss, for a Markov chain whose stiff states are passed through.

Their waits are exponential, so the delay D of a path has known moments. The chance G(T - D)
that its slow part ends in time is G(T) - D g(T), to within a constant times D^2.
"""

from __future__ import annotations

import numpy as np

from came.solvers.arrays import EPSILON, Floats
from came.solvers.flow import Flow
from came.solvers.poisson import Poisson, chance_of
from came.solvers.span import Task
from came.solvers.ticks import Ticks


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
    return np.array([in_time, density * rate, np.maximum(constant, beyond) * 1.001 * rate**2])


def final_bounds(flow: Flow, task: Task) -> tuple[Floats, Floats]:
    """Low and high, with a row per time and a column per final state."""
    ticks = Ticks(flow, task.times[-1], moments=3)
    end = Poisson(ticks.rate * task.times[-1]).end
    table = np.array([_weights(ticks.rate, time, end + 2) for time in task.times]).T[..., None]
    final, held = np.flatnonzero(flow.chain.final), flow.routes.held
    value, error = np.zeros((2, len(task.times), len(final)))
    moments = flow.settle_moments([task.high.mass.copy()], 3)
    for tick in range(end + 1):
        in_time, density, constant = table[tick]
        value += in_time * moments[0][final] - density * moments[1][final]
        error += constant * moments[2][final]
        unplaced = table[tick + 1, 0] * moments[0].sum(where=held)
        if (unplaced <= 1e-12 * value + 1e-45).all():
            break
        moments = ticks.step_moments(moments, 3)
    error += np.abs(value) * EPSILON * (4096 + 32 * tick)
    return value - error, value + error + unplaced
