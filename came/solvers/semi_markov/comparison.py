"""Bounds for a chain with recoveries, from the Markov chain in which they are exponential.

The two give each history nearly the same probability. Every exit from a recovery adds a small
doubt, and the doubts are carried along the chain. "Comparison with exponential recoveries" in
docs/solvers.md has the proof, with the same letters.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from came.model.laws import Kind
from came.solvers.chains.arrays import Floats, Indices, Mask, look_up, quotient, totals
from came.solvers.chains.chain import Chain
from came.solvers.chains.span import Span, Task
from came.solvers.markov.costs import alike_times
from came.solvers.semi_markov.doubts import MOST_DOUBT, Doubts, Twin
from came.solvers.semi_markov.first_order import worst_level
from came.solvers.semi_markov.slow_ticks import METHOD

_LONG, _PSI = 6.0, 23.0  # x L, and 2 (exp(x L) - 1 - x L) / (x L)^2 rounded up
_LONGEST_RUN = 100  # of fast exits, one after the other
_MOST_REPAIRS_IN_A_ROW = 12
_RARE = 1e-7  # beside the least likely cause or level
_ALIKE = 1e-13  # means that differ by no more than rounding


class _Pace(NamedTuple):
    """What limits the number of jumps: all lower a state's height, but for those that climb."""

    climbing_rate: float
    highest_climb: int
    first_height: int

    def most_jumps(self, time: float, rarity: float) -> float:
        """A number that is exceeded with at most that chance, by Bernstein's inequality."""
        mean, exponent = self.climbing_rate * time, -math.log(rarity)
        climbs = mean + math.sqrt(2 * mean * exponent) + 2 * exponent / 3
        return (1 + self.highest_climb) * climbs + self.first_height + 2


def compare(chain: Chain, task: Task) -> list[Span] | None:
    """One span per time, or None for a chain that the proof does not cover."""
    if task.depth is None or not np.array_equal(task.low.mass, task.high.mass):
        return None
    levels = np.where(chain.final | chain.instant, -1, task.depth).astype(np.int64)
    fast = look_up(chain.timed | (chain.kind == Kind.INSTANT), chain.law) & (chain.value > 0)
    waits, heights = _waits(chain), _raised(chain, levels, fast, _LONGEST_RUN)
    if waits is None or heights is None:
        return None
    twin = Twin(chain, task.high.mass)
    first = twin.timed.spread(twin.resolvent.start) > 0
    if chain.general[first].any():
        return None
    comparison = _Comparison(twin, waits, _slowest_pace(chain, heights, fast, first))
    spans: list[Span] = []
    for times in alike_times(task.times):
        if not (found := comparison.spans(times, task)):
            return None
        spans += found
    return spans


def _waits(chain: Chain) -> Floats | None:
    """Per state, tau. None unless the fast exits of each have one mean, and known deviations."""
    exits = np.flatnonzero(look_up(chain.timed, chain.law) & (chain.value > 0))
    source, law = chain.source[exits], chain.law[exits]
    mean, deviation = chain.times[:2, law]
    alike = (np.abs(mean - chain.mean_wait[source]) <= _ALIKE * mean) & (mean > 1e-25)
    if not (alike & (chain.kind[law] == Kind.GENERAL)).all():
        return None
    waits = np.zeros(chain.size)
    np.maximum.at(waits, source, np.maximum(mean, (mean + deviation**2 / mean) / 2))
    return waits


def _raised(chain: Chain, heights: Indices, falling: Mask, passes: int) -> Indices | None:
    """Heights that the `falling` exits lower or, if instant, do not raise."""
    source, target = chain.source[falling], chain.target[falling]
    heights, takes_time = heights.copy(), ~chain.instant[source]
    for _ in range(passes):
        needed = heights[target] + takes_time
        if (needed <= heights[source]).all():
            return heights
        np.maximum.at(heights, source, needed)
    return None


def _slowest_pace(chain: Chain, heights: Indices, fast: Mask, first: Mask) -> _Pace:
    """In a pruned model a repair may lead to a state that was first found on a later level."""
    pace, first_rate = _pace(chain, heights, first), chain.rate[first].max()
    quick = fast | (look_up(chain.kind <= Kind.FAST, chain.law) & (chain.value > first_rate))
    if pace.climbing_rate > 2 * first_rate:
        raised = _raised(chain, heights, quick, _MOST_REPAIRS_IN_A_ROW)
        if raised is not None:
            other = _pace(chain, raised, first)
            return min(pace, other, key=lambda p: p.climbing_rate * (1 + p.highest_climb))
    return pace


def _pace(chain: Chain, heights: Indices, first: Mask) -> _Pace:
    climb = look_up(heights, chain.target) - look_up(heights, chain.source)
    climbs = look_up(chain.kind <= Kind.FAST, chain.law) & (climb >= 0) & (chain.value > 0)
    rate = totals(chain.source, chain.value, chain.size, where=climbs).max()
    return _Pace(float(rate), int(climb.max(where=climbs, initial=0)), int(heights[first].max()))


class _Comparison:
    def __init__(self, twin: Twin, waits: Floats, pace: _Pace) -> None:
        self.chain, self.twin, self.pace = twin.real, twin, pace
        self.waits = waits * twin.recovering
        resolvent = twin.resolvent
        self.first_rate = float(resolvent.rate[resolvent.start > 0].max())  # theta
        self.stall = np.maximum(self.first_rate - self.chain.rate, 0.0) * twin.recovering  # x

    def spans(self, times: Sequence[float], task: Task) -> list[Span] | None:
        chain, twin = self.chain, self.twin
        if self._doubts(self.first_rate).interruption.max() > MOST_DOUBT:
            return None
        spans = twin.spans(times, task.watch)
        sums = task.watch.sums(spans[0].point)
        rarity = _RARE * max(sums.min(where=sums > 0, initial=1.0), 1e-45) / chain.size
        jumps = [self.pace.most_jumps(time, rarity) for time in times]
        doubts = self._doubts(max(self.first_rate, *np.divide(jumps, times)))
        running = 1 - doubts.interruption
        if running.min() < 1 - MOST_DOUBT or not (carried := twin.carried(doubts, times[-1])):
            return None
        widened = []
        for time, span in zip(times, spans, strict=True):
            gap = carried.gap(time)
            low = np.maximum((span.low - gap) * running - rarity, 0.0)
            high = (span.high + gap) / running
            # A state is entered as often as it is left, and once more if it is held at the end.
            entries = carried.hours(time) * twin.chain.rate + carried.ceiling * math.e
            too_long = float(entries @ self._long_waits(time))
            high += (rarity + too_long * ~chain.final) * (high > 0)
            error = span.error
            if task.watch.levels is not None:
                doubted = gap + doubts.interruption * span.point
                error += worst_level(task.watch.levels, span.point, doubted)
            widened.append(replace(span, method=METHOD, low=low, high=high, error=error))
        return widened

    def _doubts(self, pace: float) -> Doubts:
        """`pace` is 1 / l."""
        rate, waits = self.chain.rate, self.waits
        squares = 4 * pace**2 + (rate + pace) ** 2 + _PSI * self.stall**2
        return Doubts(
            completion=2 * self.chain.mean_wait * waits * squares + 4 * _ALIKE,
            interruption=(rate + 2 * pace + _PSI * self.stall) * waits + 4 * _ALIKE * (waits > 0),
        )

    def _long_waits(self, time: float) -> Floats:
        """Per state, the chance that a wait in it lasts longer than L, if L is within the time."""
        longest = quotient(np.full(self.chain.size, _LONG), self.stall)
        possible = (self.stall > 0) & (longest < time)
        by_chebyshev = 2 * self.chain.mean_wait * self.waits * (self.stall / _LONG) ** 2
        return np.where(possible, by_chebyshev * np.exp(-self.chain.rate * longest), 0.0)
