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

    def added(self, times: Floats, lost: Floats, given: Floats) -> Added:
        """`lost` is the static loss S, and `given` that given each component's failure."""
        rate, mean, fresh = self.rate, self.mean, 1 - self.start
        failing = -np.expm1(-rate * times)
        settled = fresh * self.coverage * np.maximum(failing - pending(rate, mean, times), 0.0)
        stopped = np.minimum(self._supplies @ self.start + self._supplies @ rate * times / 2, 1.0)
        exposing, striking = fresh * self.coverage * rate * mean, fresh * rate

        def mean_survival(rates: Floats) -> Floats:
            exponent = rates * times
            return np.where(exponent > 0, quotient(-np.expm1(-exponent), exponent), 1.0)

        # Pairs: a recovery of the one, and a failure of the other within it.
        root, plain = np.sqrt(mean_survival(2 * rate)), mean_survival(rate)
        first_most, first_least = (
            exposing * root * times / np.maximum(1 - rate * mean, 1e-100),
            exposing * plain * times,
        )
        second_most = self._over_critical(striking * root, 1)
        pairs = first_most * second_most
        bad = self.risk * settled
        most = {"coincident": pairs.sum(axis=0), "bad_recovery": bad.sum(axis=0)}
        hurried = 3 * float(rate.sum() * mean.max())
        another = sum(most.values()) + hurried
        least_pairs = first_least * self._over_critical(striking * plain, -1)
        least_pairs -= exposing * mean * self._over_critical(striking + 0 * times, 1)
        least_pairs -= pairs * (stopped + another)
        least_pairs -= first_most * self._over_critical(striking * root * stopped, 1)
        by_chance = np.where(settled > 0, quotient(striking * root, self.start + settled), 0.0)
        uncovered = self._over_critical(striking * root * (1 - self.coverage), 1)
        overlap = first_most * np.minimum(
            given * self._over_critical(by_chance, 1) + uncovered, second_most
        )
        least_bad = bad * (1 - given - np.minimum(stopped + another, 1.0))
        least = {
            "coincident": np.maximum(least_pairs - pairs * lost, 0.0).sum(axis=0),
            "bad_recovery": np.maximum(least_bad, 0.0).sum(axis=0),
        }
        alone_least = np.maximum(least_pairs - overlap, 0.0).sum(axis=0) + least["bad_recovery"]
        bad_alone = bad * np.minimum(1 - given + _ROUNDING, 1.0)
        return Added(
            causes={name: _outward(least[name], most[name]) for name in most if most[name].any()},
            alone=_outward(alone_least, most["coincident"] + bad_alone.sum(axis=0)),
            shared=(overlap + bad * given).sum(axis=0) * (1 + _ROUNDING),
            parts=pairs + striking * root * self._over_exposed(first_most) + bad_alone,
        )


def _outward(low: Floats, high: Floats) -> BoundCurves:
    return BoundCurves(low * (1 - _ROUNDING), high * (1 + _ROUNDING))


def _supplies(structure: Structure, component: int) -> list[int]:
    """The other components whose failure may stop it."""
    item, first = structure.first_component + component, structure.first_component
    if not structure.inputs[item]:
        return []
    read = closure([item], structure.inputs.__getitem__)
    return [each - first for each in read if each >= first and each != item]
