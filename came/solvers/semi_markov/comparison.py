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
from came.solvers.chains.arrays import Floats, Indices, Links, Mask, look_up, quotient, totals
from came.solvers.chains.chain import Chain
from came.solvers.chains.span import Span, Task
from came.solvers.markov.costs import alike_times
from came.solvers.markov.stiff import StiffChain
from came.solvers.semi_markov.first_order import worst_level
from came.solvers.semi_markov.slow_ticks import METHOD

_LONG, _PSI = 6.0, 23.0  # x L, and 2 (exp(x L) - 1 - x L) / (x L)^2 rounded up
_MOST_DOUBT = 0.5
_LONGEST_RUN = 100  # of fast exits, one after the other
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
    waits, heights = _waits(chain), _heights(chain, task.depth)
    if waits is None or heights is None:
        return None
    twin = StiffChain(chain.as_markov(), task.high.mass)
    first = twin.timed.spread(twin.resolvent.start) > 0
    if chain.general[first].any():
        return None
    comparison = _Comparison(chain, twin, waits, _pace(chain, heights, first))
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


def _heights(chain: Chain, depth: Indices) -> Indices | None:
    """Heights that no instant exit raises and that the end of a recovery lowers."""
    fast = look_up(chain.timed | (chain.kind == Kind.INSTANT), chain.law) & (chain.value > 0)
    source, target = chain.source[fast], chain.target[fast]
    heights = np.where(chain.final | chain.instant, -1, depth).astype(np.int64)
    for _ in range(_LONGEST_RUN):
        needed = heights[target] + chain.general[source]
        if (needed <= heights[source]).all():
            return heights
        np.maximum.at(heights, source, needed)
    return None


def _pace(chain: Chain, heights: Indices, first: Mask) -> _Pace:
    climb = look_up(heights, chain.target) - look_up(heights, chain.source)
    climbs = look_up(chain.kind <= Kind.FAST, chain.law) & (climb >= 0) & (chain.value > 0)
    rate = totals(chain.source, chain.value, chain.size, where=climbs).max()
    return _Pace(float(rate), int(climb.max(where=climbs, initial=0)), int(heights[first].max()))


class _Comparison:
    def __init__(self, chain: Chain, twin: StiffChain, waits: Floats, pace: _Pace) -> None:
        self.chain, self.twin, self.waits, self.pace = chain, twin, waits, pace
        resolvent = twin.resolvent
        self.first_rate = float(resolvent.rate[resolvent.start > 0].max())  # theta
        self.recovering = chain.general & (twin.timed.spread(np.ones(resolvent.size)) > 0)
        self.stall = np.maximum(self.first_rate - chain.rate, 0.0) * self.recovering  # x

    def spans(self, times: Sequence[float], task: Task) -> list[Span] | None:
        chain = self.chain
        if self._doubts(self.first_rate) is None:
            return None
        spans = self.twin.spans(times, task.watch)
        sums = task.watch.sums(spans[0].point)
        rarity = _RARE * max(sums.min(where=sums > 0, initial=1.0), 1e-45) / chain.size
        jumps = [self.pace.most_jumps(time, rarity) for time in times]
        doubts = self._doubts(max(self.first_rate, *np.divide(jumps, times)))
        if doubts is None or (carried := self._carried(*doubts, 1 / times[-1])) is None:
            return None
        widened = []
        for time, span, most_jumps in zip(times, spans, jumps, strict=True):
            growth = math.exp(time / times[-1])
            hours = times[-1] * math.expm1(time / times[-1])
            gap = carried.gap * np.where(chain.final, hours, growth)
            running = 1 - doubts[1]
            low = np.maximum((span.low - gap) * running - rarity, 0.0)
            high = (span.high + gap) / running
            entries = carried.ceiling * hours * self.twin.chain.rate + most_jumps * rarity
            anywhere = rarity + ~chain.final * float(entries @ self._long_waits(time))
            high += anywhere * (high > 0)
            error = 0.0
            if task.watch.levels is not None:
                error = worst_level(task.watch.levels, span.point, gap + doubts[1] * span.point)
            widened.append(replace(span, method=METHOD, low=low, high=high, error=error))
        return widened

    def _doubts(self, pace: float) -> tuple[Floats, Floats] | None:
        """Per state, the doubt of a completion and of an interruption. `pace` is 1 / l."""
        rate, waits = self.chain.rate, self.waits * self.recovering
        interruption = (rate + 2 * pace + _PSI * self.stall) * waits
        squares = 4 * pace**2 + (rate + pace) ** 2 + _PSI * self.stall**2
        completion = 2 * self.chain.mean_wait * waits * squares + 4 * _ALIKE * self.recovering
        if max(interruption.max(), completion.max()) > _MOST_DOUBT:
            return None
        return completion, interruption

    def _carried(self, completion: Floats, interruption: Floats, shift: float) -> _Carried | None:
        chain, twin, resolvent = self.chain, self.twin, self.twin.resolvent
        ceiling, first = resolvent.ceiling(shift), resolvent.start > 0
        ceiling = ceiling * float((resolvent.start[first] / ceiling[first]).max())
        exits = np.flatnonzero(look_up(self.recovering, chain.source))
        source = chain.source[exits]
        doubt = np.where(chain.timed[chain.law[exits]], completion[source], interruption[source])
        added = twin.chain.value[exits] * doubt / (1 - doubt)
        links = Links(source, chain.target[exits], added, chain.size)  # E
        fed = twin.flow.settle(links.push(twin.timed.spread(ceiling)))
        gap = resolvent.at_least(shift, fed[twin.timed.states])
        # The doubts act on the gap too.
        again = float((gap / ceiling).max(where=self.recovering[twin.timed.states], initial=0))
        if again >= _MOST_DOUBT:
            return None
        whole = (twin.timed.spread(gap, gap) + fed * chain.final) / (1 - again)
        return _Carried(whole, twin.timed.spread(ceiling) / (1 - again))

    def _long_waits(self, time: float) -> Floats:
        """Per state, the chance that a wait in it lasts longer than L, if L is within the time."""
        longest = quotient(np.full(self.chain.size, _LONG), self.stall)
        possible = (self.stall > 0) & (longest < time)
        by_chebyshev = 2 * self.chain.mean_wait * self.waits * (self.stall / _LONG) ** 2
        return np.where(possible, by_chebyshev * np.exp(-self.chain.rate * longest), 0.0)


class _Carried(NamedTuple):
    """Per state, to be multiplied by exp(t / T). A final state's is a rate, to be integrated."""

    gap: Floats  # between the exponential chain and either side
    ceiling: Floats  # on the high side
