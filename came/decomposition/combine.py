"""From the sources' curves to bounds on the whole system.

The system is alive while no source has lost it by itself and the top stands. Given the former,
the sources are still independent, so the diagram is weighed by their chances given that.
The top only gets worse with any source, so moving weight to a best outcome gives a lower bound.
A truncated diagram gives each bound from its own side.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from came.decomposition.bdd.diagram import Side
from came.decomposition.bdd.formula import negation
from came.decomposition.curves import Curves
from came.decomposition.decompose import Decomposition
from came.solvers.chains.arrays import EPSILON, Floats, Mask

_CLOSE_LEVEL = 1e-3  # relative


class BoundCurves(NamedTuple):
    low: Floats
    high: Floats


class Losses(NamedTuple):
    """Upper bounds by cause, at one time."""

    own: dict[str, float]  # summed over the parts, whichever came first
    other: dict[str, float]  # by the top, or by a static component


class Combination:
    """Every result has a column for each time."""

    def __init__(self, decomposition: Decomposition, curves: Curves) -> None:
        self._decomposition, self._curves = decomposition, curves
        sizes = np.array(curves.sizes, np.intp)
        self.best = np.cumsum(sizes) - sizes  # each source's first row
        self.source = np.repeat(np.arange(len(sizes)), sizes)  # each row's
        self._diagram = decomposition.diagram
        self._rounding = EPSILON * (8 * len(self.source) + self._diagram.roundings + 32)
        self.truncated = np.minimum(curves.cut.sum(axis=0) * (1 + self._rounding), 1.0)
        self.has_own_losses = bool(curves.losses)
        self.rough = curves.rough
        with np.errstate(divide="ignore"):
            # The logarithm of each source's chance not to have lost the system by itself.
            self._kept_high = np.log1p(-np.minimum(curves.lost_low, 1.0))
            self._kept_low = np.log1p(-np.minimum(curves.lost_high, 1.0))
        self._hopeful = self._rest_to_best(self._given(curves.low, self._kept_high, 0.0))
        self._fearful = self._rest_to_best(self._given(curves.high, self._kept_low, 1.0))

    def _per_source(self, rows: Floats) -> Floats:
        return np.add.reduceat(rows, self.best, axis=0) if len(rows) else rows

    def _given(self, rows: Floats, kept: Floats, otherwise: float) -> Floats:
        """The chances given no loss, with `otherwise` where a loss is all but sure."""
        share = np.exp(kept)[self.source]
        given = np.divide(rows, share, out=np.full_like(rows, otherwise), where=share > 1e-9)
        return np.minimum(given, 1.0)

    def _rest_to_best(self, rows: Floats) -> Floats:
        rows[self.best] = 0.0
        rows[self.best] = np.maximum(1 - self._per_source(rows), 0.0)
        return rows

    def _outward(self, low: Floats, high: Floats) -> BoundCurves:
        """Allow for rounding, and for what was cut off."""
        high = np.minimum(high * (1 + self._rounding) + self.truncated, 1.0)
        return BoundCurves(np.clip(low * (1 - self._rounding), 0.0, high), high)

    @cached_property
    def _top_lost(self) -> BoundCurves:
        of_top = partial(self._diagram.probability, self._decomposition.lost)
        return BoundCurves(of_top(self._hopeful, Side.LOWER), of_top(self._fearful, Side.UPPER))

    @cached_property
    def loss(self) -> BoundCurves:
        low, high = (
            -np.expm1(kept.sum(axis=0)) + np.exp(kept.sum(axis=0)) * top
            for kept, top in zip((self._kept_high, self._kept_low), self._top_lost, strict=True)
        )
        return self._outward(low, high)

    @cached_property
    def _points(self) -> tuple[Floats, Floats]:
        """Point values: each source's chance of no loss of its own, and the weights given that."""
        kept = self._per_source(self._curves.point)
        share = kept[self.source]
        weights = np.divide(self._curves.point, share, out=np.zeros_like(share), where=share > 0)
        return kept, weights

    def chance_not(self, root: int, side: Side = Side.ESTIMATE) -> Floats:
        """The point value of: no source has lost the system, and the root is false."""
        kept, weights = self._points
        chance = self._diagram.probability(negation(root), weights, side)
        return np.asarray(kept.prod(axis=0) * chance)

    @property
    def dropped(self) -> Floats:
        """How much of the upper bound a truncated diagram leaves in doubt. It is in no other."""
        kept, weights = self._points
        of_top = partial(self._diagram.probability, self._decomposition.counted, weights)
        return np.asarray(
            kept.prod(axis=0) * np.maximum(of_top(Side.UPPER) - of_top(Side.LOWER), 0)
        )

    def levels(self) -> dict[str, Floats]:
        """Point values. Those of a truncated diagram lie alike far between their bounds."""
        missed = self._decomposition.missed
        if not self._diagram.is_truncated:
            return {name: self.chance_not(root) for name, root in missed.items()}
        low, high = np.stack([self.bounds_not(root) for root in missed.values()], axis=1)
        room, missing = (high - low).sum(axis=0), 1 - self.loss.low - low.sum(axis=0)
        share = np.divide(missing, room, out=np.zeros_like(room), where=room > 0)
        return dict(zip(missed, low + np.clip(share, 0.0, 1.0) * (high - low), strict=True))

    @property
    def levels_are_in_doubt(self) -> Mask:
        """Per time, that a truncated diagram leaves more of a level in doubt than of the loss."""
        in_doubt = np.zeros(len(self.truncated), np.bool_)
        for root in self._decomposition.missed.values() if self._diagram.is_truncated else ():
            least, most = (self.chance_not(root, side) for side in (Side.LOWER, Side.UPPER))
            in_doubt |= most - least > self.dropped + _CLOSE_LEVEL * least
        return in_doubt

    def bounds_not(self, root: int) -> BoundCurves:
        """Bounds on `chance_not`, for a root that need not be monotone."""
        curves, chance = self._curves, partial(self._diagram.probability, negation(root))
        with np.errstate(divide="ignore"):
            least = np.log1p(-np.minimum(curves.lost_high + curves.cut, 1.0))
        low = chance(self._given(curves.low, self._kept_high, 0.0), Side.LOWER)
        with np.errstate(over="ignore", invalid="ignore"):
            high = chance(self._given(curves.high, least, 1.0), Side.UPPER)
        high = np.exp(self._kept_high.sum(axis=0)) * np.fmin(high, 1.0)
        return self._outward(np.exp(least.sum(axis=0)) * low, high)

    def loss_given(self, root: int) -> tuple[Floats, Floats, Floats]:
        """Point values: the loss; per row, the loss given that outcome; and its varying part."""
        diagram, weights = self._diagram, self._points[1]
        kept = (self._kept_low + self._kept_high) / 2
        top, shifts = diagram.probability(root, weights), diagram.shifts(root, weights)
        others = _others(kept)
        loss = -np.expm1(kept.sum(axis=0)) + np.exp(kept.sum(axis=0)) * top
        varying = np.exp(others)[self.source] * shifts
        steady = (-np.expm1(others) + np.exp(others) * top)[self.source]
        return loss, np.clip(steady + varying, 0.0, 1.0), varying

    def causes(self) -> dict[str, BoundCurves]:
        """The first cause wins. The times must rise, and the more there are the tighter this is."""
        decomposition, loss = self._decomposition, self.loss
        names = {*decomposition.causes, *(own.cause for own in self._curves.losses)}
        if len(names) <= 1:
            if any(part.has_own_causes for part in decomposition.parts):
                # In what was cut off, a cause that no built state shows may have come first.
                loss = loss._replace(low=np.maximum(loss.low - self.truncated, 0.0))
            return dict.fromkeys(names, loss)
        zero = np.zeros_like(loss.low)
        low: dict[str, Floats] = defaultdict(lambda: zero)
        high: dict[str, Floats] = defaultdict(lambda: zero)
        for name, bounds in (*self._top_causes(), *self._own_causes()):
            low[name], high[name] = low[name] + bounds.low, high[name] + bounds.high
        direct = {name: self._outward(low[name], high[name]) for name in low}
        # Together the causes make up the loss.
        slack, found = self._rounding * loss.high, {}
        for name, bounds in direct.items():
            others = [other for key, other in direct.items() if key != name]
            least = np.maximum(bounds.low, loss.low - sum(o.high for o in others) - slack)
            most = np.minimum(bounds.high, loss.high - sum(o.low for o in others) + slack)
            found[name] = BoundCurves(
                least, np.minimum(np.maximum(most, least + self.truncated), loss.high)
            )
        return found

    def losses_by_origin(self, column: int) -> Losses:
        losses = Losses(defaultdict(float), defaultdict(float))
        for name, bounds in self._top_causes():
            losses.other[name] += float(bounds.high[column])
        for each in self._curves.losses:
            of_a_part = each.source >= len(self._decomposition.chances)
            (losses.own if of_a_part else losses.other)[each.cause] += float(each.high[column])
        return losses

    def _top_causes(self) -> list[tuple[str, BoundCurves]]:
        """At least: no source lost it. At most: any that did were in their worst outcomes."""
        curves, chance = self._curves, self._diagram.probability
        kept = np.maximum(np.exp(self._kept_low.sum(axis=0)) - self.truncated, 0.0)
        frozen = curves.high.copy()
        frozen += curves.lost_high[self.source]
        frozen = self._rest_to_best(np.minimum(frozen, 1.0))
        with np.errstate(over="ignore", invalid="ignore"):
            return [
                (
                    name,
                    BoundCurves(
                        kept * chance(surely, self._hopeful, Side.LOWER),
                        np.fmin(chance(possibly, frozen, Side.UPPER), 1.0),
                    ),
                )
                for name, (surely, possibly) in self._decomposition.causes.items()
            ]

    def _own_causes(self) -> list[tuple[str, BoundCurves]]:
        """Each step of a source's own loss counts as far as the system was still alive.

        That chance only falls, so its values at the step's two ends bound it.
        """
        if not self._curves.losses:
            return []
        margin = 2 * self._rounding
        least = (
            self._alive_given(self._fearful, self._kept_low, Side.UPPER) - self.truncated - margin
        )
        most = self._alive_given(self._hopeful, self._kept_high, Side.LOWER) + margin
        least = np.maximum.accumulate(np.maximum(least, 0.0)[:, ::-1], axis=1)[:, ::-1]
        most = np.minimum.accumulate(np.insert(most[:, :-1], 0, 1.0, axis=1), axis=1)
        found = []
        for cause, source, outcome, low, high in self._curves.losses:
            first = self.best[source] + (outcome or 0)
            rows = slice(first, first + (self._curves.sizes[source] if outcome is None else 1))
            low = np.cumsum(np.diff(low, prepend=0.0) * least[rows].min(axis=0))
            high = np.cumsum(np.diff(high, prepend=0.0) * most[rows].max(axis=0))
            summing = 8 * EPSILON * len(low)
            found.append((cause, BoundCurves(low * (1 - summing), high * (1 + summing))))
        return found

    def _alive_given(self, weights: Floats, kept: Floats, side: Side) -> Floats:
        """Per row, the chance that the system is alive if its source is in that outcome.

        The shifts of a truncated diagram bound nothing. But given an outcome, the loss is at most
        the whole loss over that outcome's chance.
        """
        diagram, root = self._diagram, self._decomposition.lost
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            top = diagram.probability(root, weights, side)
            if diagram.is_truncated:
                lost = np.fmin(top / weights, float(side is Side.UPPER))
            else:
                lost = np.fmin(top + diagram.shifts(root, weights), 1.0)
        # Weights that add up to more than 1 bound the loss, but not its shifts.
        overfull = (self._per_source(weights) > 1 + self._rounding).any(axis=0)
        return np.asarray(np.exp(_others(kept))[self.source] * (1 - lost) * ~overfull)


def _others(rows: Floats) -> Floats:
    """For each row the sum of all the others, without subtracting."""
    padded = np.pad(rows, ((1, 1), (0, 0)))
    return np.asarray(np.cumsum(padded, axis=0)[:-2] + np.cumsum(padded[::-1], axis=0)[::-1][2:])
