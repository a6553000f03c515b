"""What recoveries add to the loss of a static system: coincident failures, and bad recoveries.

The recoveries are exponential here. "Static systems with recoveries" in docs/modules.md has the
argument, with the same letters. Arrays have a row per component and a column per time.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from came.core.expr import evaluate
from came.core.graphs import closure
from came.decomposition.combine import BoundCurves
from came.decomposition.curves import pending
from came.reasoning.structure import Structure
from came.solvers.chains.arrays import Floats, quotient

_ROUNDING = 1e-12


class Added(NamedTuple):
    """Per time."""

    causes: dict[str, BoundCurves]  # the chance that each comes first
    alone: BoundCurves  # that one of them happens, and the static system is not lost
    shared: Floats  # that one happens and it is lost too, at most
    parts: Floats  # per component, about how much of `alone` it takes part in


class Hazards:
    def __init__(self, structure: Structure, values: Mapping[str, float]) -> None:
        from scipy.sparse import csr_array

        system = structure.description

        def column(expressions: Any) -> Floats:
            return np.array([[evaluate(each, values)] for each in expressions])

        def incidence(rows: list[Any]) -> Any:
            ends = np.cumsum([0, *map(len, rows)])
            members = np.concatenate([np.zeros(0, np.intp), *rows]).astype(np.intp)
            return csr_array((np.ones(ends[-1]), members, ends), (len(rows), len(self.rate)))

        components = system.components
        recoveries = [
            None if c.recovery is None else system.recoveries[c.recovery] for c in components
        ]
        self.rate = column(c.rate for c in components)
        self.start = column(c.failed_at_start for c in components)
        self.coverage = column(c.coverage for c in components)
        self.mean = column(each.mean if each else 0.0 for each in recoveries)
        self.risk = 1 - column(each.probability if each else 1.0 for each in recoveries)
        critical = [
            c.critical.members if c.critical and c.recovery is not None else () for c in components
        ]
        groups = {members: number for number, members in enumerate(dict.fromkeys(critical))}
        self._group = np.array([groups[members] for members in critical])
        self._members = incidence(list(groups))
        sets = list(map(frozenset, groups))
        self._in_own = np.array([[number in sets[g]] for number, g in enumerate(self._group)])
        supplies = [_supplies(structure, number) for number in range(len(components))]
        self._supplies = incidence(supplies)

    def _over_critical(self, amounts: Floats, side: int) -> Floats:
        """Per component, the sum over the others that are critical to it, rounded to that side."""
        whole = (self._members @ amounts)[self._group]
        return np.asarray(np.maximum(whole * (1 + side * _ROUNDING) - amounts * self._in_own, 0))

    def _over_exposed(self, amounts: Floats) -> Floats:
        """Per component, the sum over the others to which it is critical."""
        by_group = np.zeros((self._members.shape[0], amounts.shape[1]))
        np.add.at(by_group, self._group, amounts)
        return np.asarray(np.maximum(self._members.T @ by_group - amounts * self._in_own, 0.0))

    def expected(self, times: Floats) -> Floats:
        """How many hazards strike, at most."""
        first, second = self._exposures(times)
        pairs = first * self._over_critical(second, 1)
        return np.asarray((pairs + self.risk * self._settled(times)).sum(axis=0))

    def added(self, times: Floats, lost: Floats, given: Floats, dropped: Floats) -> Added:
        """`lost` is at least the static loss S. `given` is S given each component's failure, for
        a function that differs from the true one with a chance of at most `dropped`."""
        settled = self._settled(times)
        doubt = (
            quotient(np.broadcast_to(dropped, settled.shape), self.start + settled)
            + _ROUNDING * given
        )
        given_most, given_least = np.minimum(given + doubt, 1.0), np.maximum(given - doubt, 0.0)
        stopped = self._supplies @ self.start + self._supplies @ self.rate * times / 2
        another = self.expected(times) + 3 * float(self.rate.sum() * self.mean.max())

        first, second = self._exposures(times)
        against = self._over_critical(second, 1)
        pairs = first * against
        fewest = self._fewest_pairs(times) - pairs * (stopped + another)
        fewest -= first * self._over_critical(second * np.minimum(stopped, 1.0), 1)
        per_failure = self._over_critical(quotient(second, self.start + settled), 1)
        uncovered = self._over_critical(second * (1 - self.coverage), 1)
        overlap = first * np.minimum(given_most * per_failure + uncovered, against)

        bad = self.risk * settled
        bad_least, bad_most = bad * (1 - given_most - stopped - another), bad * (1 - given_least)
        causes = {"coincident": (fewest - pairs * lost, pairs), "bad_recovery": (bad_least, bad)}
        return Added(
            causes={name: _summed(*sides) for name, sides in causes.items() if sides[1].any()},
            alone=_summed(
                np.maximum(fewest - overlap, 0) + np.maximum(bad_least, 0), pairs + bad_most
            ),
            shared=(overlap + bad * given_most).sum(axis=0) * (1 + _ROUNDING),
            parts=pairs + second * self._over_exposed(first) + bad_most,
        )

    def _settled(self, times: Floats) -> Floats:
        """The chance of a covered failure whose recovery has ended."""
        ended = -np.expm1(-self.rate * times) - pending(self.rate, self.mean, times)
        return np.asarray((1 - self.start) * self.coverage * np.maximum(ended, 0.0))

    def _exposures(self, times: Floats) -> tuple[Floats, Floats]:
        """The chance that b fails while a recovers is at most a's first times b's second."""
        rate, mean = self.rate, self.mean
        second = (1 - self.start) * rate * np.sqrt(_mean_survival(2 * rate * times))
        return second * self.coverage * mean * times / np.maximum(1 - rate * mean, 1e-100), second

    def _fewest_pairs(self, times: Floats) -> Floats:
        """For each that recovers, if nothing else were to happen."""
        striking, survival = (1 - self.start) * self.rate, _mean_survival(self.rate * times)
        steady = times * survival * self._over_critical(striking * survival, -1)
        at_first = self.mean * self._over_critical(striking, 1)
        return np.asarray(striking * self.coverage * self.mean * (steady - at_first))


def _mean_survival(exponent: Floats) -> Floats:
    return np.where(exponent > 0, quotient(-np.expm1(-exponent), exponent), 1.0)


def _summed(low: Floats, high: Floats) -> BoundCurves:
    low, high = np.maximum(low, 0.0).sum(axis=0), high.sum(axis=0)
    return BoundCurves(low * (1 - _ROUNDING), high * (1 + _ROUNDING))


def _supplies(structure: Structure, component: int) -> list[int]:
    """The other components whose failure may stop it."""
    item, first = structure.first_component + component, structure.first_component
    if not structure.inputs[item]:
        return []
    read = closure([item], structure.inputs.__getitem__)
    return [each - first for each in read if each >= first and each != item]
