"""Sums of states: causes, performance levels and accomplishments."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from came.model.model import Model, Role
from came.solvers.arrays import EPSILON, Floats, totals
from came.solvers.solution import Bounds, Solution
from came.solvers.span import Span


def bounds(lower: float, upper: float) -> Bounds:
    """Bounds on a probability."""
    return Bounds(min(float(lower), float(upper), 1.0), min(float(upper), 1.0))


class Outcomes:
    """Numbers the groups: cut states, live ones of no level, causes, levels, accomplishments."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.causes = slice(2, 2 + len(model.causes))
        self.levels = slice(self.causes.stop, self.causes.stop + len(model.levels))
        self.done = slice(self.levels.stop, self.levels.stop + len(model.accomplishments))
        first = np.zeros(len(Role), np.int32)
        first[[Role.LOST, Role.LIVE, Role.DONE]] = 2, self.levels.start, self.done.start
        self.group = first[model.role] + model.outcome
        self.group[(model.role == Role.LIVE) & ((model.outcome < 0) | (not model.levels))] = 1
        self.group[model.role == Role.CUT] = 0
        self._members = np.bincount(self.group, minlength=self.done.stop)

    def sums(self, mass: Floats, side: int = 0) -> Floats:
        """One sum per group, rounded down for `side` -1 and up for 1."""
        rounding = side * EPSILON * 4 * np.sqrt(np.maximum(self._members - 1, 0))
        return np.asarray(totals(self.group, mass, self.done.stop) * (1 + rounding))

    def solution(self, time: float, span: Span) -> Solution:
        model = self.model
        least, most = span.now() if model.levels else (span.low, span.high)
        low, high = self.sums(least, -1), self.sums(most, 1)
        cut = float(high[0])

        def named(names: Sequence[str], part: slice) -> dict[str, Bounds]:
            return dict(zip(names, map(bounds, low[part], high[part] + cut), strict=True))

        def level_values(mass: Floats) -> dict[str, float]:
            return dict(zip(model.levels, self.sums(mass)[self.levels].tolist(), strict=True))

        causes = zip(named(model.causes, self.causes).items(), self._members[2:], strict=False)
        loss = bounds(low[self.causes].sum(), high[self.causes].sum() + cut)
        return Solution(
            time=time,
            lower=loss.lower,
            upper=loss.upper,
            truncated=min(cut, loss.upper),
            guaranteed=model.guaranteed,
            method=span.method,
            causes={name: interval for (name, interval), members in causes if members},
            levels={name: min(value, 1.0) for name, value in level_values(span.point).items()},
            level_bounds=named(model.levels, self.levels),
            level_hours=level_values(span.occupancy),
            distribution=span.point,
            occupancy=span.occupancy,
        )
