"""Sums of states: causes, performance levels and accomplishments."""

from __future__ import annotations

import math

import numpy as np

from came.model.model import MarkovModel, Role
from came.model.solution import Bounds, Solution
from came.solvers.chains.arrays import EPSILON, Floats, Mask, totals
from came.solvers.chains.span import Counted, Span, Watch


def bounds(lower: float, upper: float) -> Bounds:
    """Bounds on a probability."""
    return Bounds(min(float(lower), float(upper), 1.0), min(float(upper), 1.0))


class OutcomeGroups:
    """Numbers the groups: cut states, live ones of no level, causes, levels, accomplishments."""

    def __init__(self, model: MarkovModel, low: Floats, high: Floats) -> None:
        """`low` and `high` are the initial probabilities."""
        self.model, self.total = model, Bounds(float(low.sum()), float(high.sum()))
        self.causes = slice(2, 2 + len(model.causes))
        self.levels = slice(self.causes.stop, self.causes.stop + len(model.levels))
        self.done = slice(self.levels.stop, self.levels.stop + len(model.accomplishments))
        first = np.zeros(len(Role), np.int32)
        first[Role.LOST] = self.causes.start
        first[Role.LIVE] = self.levels.start
        first[Role.DONE] = self.done.start
        self.group = first[model.role] + model.outcome
        without_level = model.role == Role.LIVE
        if model.levels:
            without_level &= model.outcome < 0
        self.group[without_level] = 1
        self.group[model.role == Role.CUT] = 0
        self._members = np.bincount(self.group, minlength=self.done.stop)

    def watch(self, final: Mask, tolerance: float) -> Watch:
        """What must come out right in a mission of one phase."""
        model, counted = self.model, None
        if not model.measure.is_final:
            levels = np.add(self.levels.start, model.measure.level_numbers)
            states = final | np.isin(self.group, levels)
            counted = Counted(states, tolerance)
        by_level = self.group if model.levels else None
        return Watch(final, self.group, by_level, counted, model.role == Role.CUT)

    def sums(self, mass: Floats, side: int = 0) -> Floats:
        """One sum per group, rounded down for `side` -1 and up for 1."""
        rounding = side * EPSILON * 4 * np.sqrt(np.maximum(self._members - 1, 0))
        return np.asarray(totals(self.group, mass, self.done.stop) * (1 + rounding))

    def intervals(self, least: Floats, most: Floats) -> list[Bounds]:
        """Per group, from bounds on every state. All but the first include what was cut off."""
        low, high = self.sums(least, -1), self.sums(most, 1)
        # A likely level or accomplishment is known best from what the other groups leave.
        rounding, likely = 16 * EPSILON * max(high.sum(), 1.0), slice(self.levels.start, None)
        all_least, all_most = math.fsum(low), math.fsum(high)
        # Euler's values allow for no rounding. It shows in how far they miss the total.
        rounding += max(all_least - self.total.upper, self.total.lower - all_most, 0.0)
        others_most, others_least = all_most - high[likely], all_least - low[likely]
        low[likely] = np.maximum(low[likely], self.total.lower - others_most - rounding)
        high[likely] = np.minimum(high[likely], self.total.upper - others_least + rounding)
        high[1:] += high[0]
        return list(map(bounds, low, high))

    def solution(self, time: float, span: Span) -> Solution:
        """The bounds, and the point values per state. Those per level are yet to be added."""
        model = self.model
        least, most = span.now() if model.levels else (span.low, span.high)
        intervals = self.intervals(least, most)
        lost, cut = model.role == Role.LOST, intervals[0].upper
        rounding = 64 * EPSILON if self._members[self.causes].sum() > 1 else 0.0
        loss = bounds(least[lost].sum() * (1 - rounding), most[lost].sum() * (1 + rounding) + cut)
        causes = zip(model.causes, intervals[self.causes], self._members[self.causes], strict=True)
        level_bounds = dict(zip(model.levels, intervals[self.levels], strict=True))
        return Solution(
            time=time,
            lower=loss.lower,
            upper=loss.upper,
            truncated=min(cut, loss.upper),
            guaranteed=model.guaranteed,
            method=span.method,
            causes={name: interval for name, interval, members in causes if members},
            level_bounds=level_bounds,
            level_error=span.error,
            distribution=span.point,
            occupancy=span.occupancy,
        )
