"""Sparse uniformization, for large Markov chains.

The answer is a Poisson-weighted sum of non-negative vectors. What the sum leaves out is bounded
in two ways: by the mass still moving; and, since a step keeps order, by the least and the
greatest factor by which the last step changed any state. The second ends the sum as soon as a
repairable system has found its balance, however long the mission.
"""

from __future__ import annotations

import math

import numpy as np

from came.core.watchdog import poll
from came.solvers.chains.arrays import EPSILON, Floats
from came.solvers.chains.flow import Flow
from came.solvers.chains.poisson import Poisson
from came.solvers.chains.span import Span, Task, Watch, between
from came.solvers.chains.ticks import Ticks

MOST_TICKS = 1e10
_TOLERANCE = 1e-10


def uniformize(flow: Flow, task: Task, most_steps: float = math.inf) -> list[Span] | None:
    """One span per time, or None if `most_steps` were not enough."""
    lows = _Series(flow, task).run(task.low.mass, most_steps)
    if lows is None or np.array_equal(task.low.mass, task.high.mass):
        return lows
    highs = _Series(flow, task).run(task.high.mass, most_steps)
    if highs is None:
        return None
    return list(map(between, lows, highs))


class _Series:
    def __init__(self, flow: Flow, task: Task) -> None:
        self.flow, self.watch = flow, task.watch
        self.ticks = Ticks(flow, task.times[-1])
        self.counts = [Poisson(self.ticks.rate * time) for time in task.times]
        # Per time, the vectors so far weighted by the chance of just that many ticks, and of more.
        self.sums = np.zeros((len(task.times), 2, flow.chain.size))

    def run(self, start: Floats, most_steps: float) -> list[Span] | None:
        size, longest = len(start), self.counts[-1]
        ticks_at_once = 6 if size > 20_000 or longest.mean < 50 else 32
        block = np.empty((ticks_at_once, size))
        mass = self.flow.settle(start.copy())
        spans: list[Span] = []
        done = next_look = 0
        while done < most_steps:
            for row in block:
                poll()
                row[:] = mass
                mass = self.ticks.step(mass)
            self._add(block, done, len(spans))
            done += len(block)
            if done < next_look:
                continue
            next_look = int(done * (1.5 if done < longest.mean / 2 else 1.02))
            ratios = _ratios(block[-1], mass)
            while span := self._finish(len(spans), done, mass, ratios):
                spans.append(span)
                if len(spans) == len(self.counts):
                    return spans
        return None

    def _add(self, block: Floats, first: int, finished: int) -> None:
        end = first + len(block)
        weights = [
            [count.exactly(first, end), count.at_least(first + 1, end + 1)]
            for count in self.counts[finished:]
        ]
        self.sums[finished:] += np.einsum("tkn,ns->tks", weights, block)

    def _finish(
        self, index: int, done: int, mass: Floats, ratios: tuple[float, float]
    ) -> Span | None:
        """The span at one time, if the terms from `done` on are known well enough."""
        count, (at, beyond) = self.counts[index], self.sums[index]
        held, final = self.flow.routes.held, self.flow.chain.final
        least, most = (count.geometric_tails(done, ratio) for ratio in ratios)
        unplaced = float(mass.sum() * count.at_least(done, done + 1)[0])
        spread = (most[0] - least[0], most[1] - least[1])
        if unplaced > 1e-6 and not spread[0] + spread[1] <= 1e-5 * (least[0] + done + least[1]):
            return None

        def outcome(exactly: Floats, more: Floats) -> Floats:
            exactly[self.flow.routes.passed] = 0.0
            exactly[final] += more[final]
            return exactly

        hours = beyond + least[1] * mass
        low = outcome(at + least[0] * mass, hours)
        if math.isfinite(most[0]):
            gap = np.minimum(outcome(spread[0] * mass, spread[1] * mass), unplaced)
        else:
            gap = unplaced * (self.ticks.within_reach(hours + low + mass > 0) & (held | final))
        tolerance = max(_TOLERANCE, 64 * EPSILON * count.mean)
        if not Watch.content(self.watch.sums(low), self.watch.sums(gap), tolerance):
            return None
        rounding = EPSILON * (512 + 8 * done + 4 * count.mean)
        high = (low + gap) * (1 + rounding)
        hours *= held / self.ticks.rate
        return Span("uniformization", low * (1 - rounding), high, low, hours)


def _ratios(before: Floats, after: Floats) -> tuple[float, float]:
    """The least and the greatest factor by which a step changed any state."""
    present = before > 1e-290
    ratio = after[present] / before[present]
    if not len(ratio):
        return 0.0, math.inf
    newcomers = after.max(where=~present, initial=0.0) > 1e-290
    greatest = math.inf if newcomers else float(ratio.max()) * (1 + 4 * EPSILON)
    return float(ratio.min()) * (1 - 4 * EPSILON), greatest
