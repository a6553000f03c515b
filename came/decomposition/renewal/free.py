"""The free system: each component fails at its highest rate and is repaired at its lowest.

Its components are independent, and have failed whenever the real ones have. So a decision
diagram gives, without any states, how often it is lost and which failures matter to that.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from came.core.expr import evaluate
from came.core.options import Options
from came.decomposition.decompose import Decomposition, NoGainError, decompose
from came.decomposition.partition import Partition
from came.reasoning.couplings import Couplings
from came.reasoning.rulings import ask_rules
from came.reasoning.structure import Structure
from came.solvers.chains.arrays import Floats, Mask
from came.system.description import Description


class Rates(NamedTuple):
    """Per component."""

    failing: Floats  # its highest
    slowest: Floats  # of its repair rates
    fastest: Floats

    @staticmethod
    def of(structure: Structure, values: Mapping[str, float]) -> Rates:
        components = range(len(structure.description.components))
        failing = [max(evaluate(r, values) for r in structure.failure_rates(c)) for c in components]
        repairs = [[evaluate(r, values) for r in structure.repair_rates(c)] for c in components]
        return Rates(*map(np.array, (failing, [*map(min, repairs)], [*map(max, repairs)])))

    @property
    def all_are_repaired(self) -> bool:
        return bool(((self.slowest > 0) | (self.failing == 0)).all())

    @property
    def down_time(self) -> Floats:
        """The mean, in the free system."""
        return np.divide(1, self.slowest, out=np.zeros(len(self.slowest)), where=self.failing > 0)

    @property
    def load(self) -> float:
        """No fewer than the components that are out, on average."""
        return float(self.failing @ self.down_time)

    def odds(self, time: float) -> Floats:
        """No less than the chance of being failed, up to that time."""
        return self.failing * np.minimum(self.down_time, time)


class FreeSystem:
    def __init__(self, decomposition: Decomposition) -> None:
        self._diagram, self._lost = decomposition.diagram, decomposition.lost
        self._read = decomposition.components_read()
        self.size = len(decomposition.description.components)
        self.roundings = self._diagram.roundings + 4 * self.size

    @staticmethod
    def of(description: Description, time: float) -> FreeSystem | None:
        """None unless loss is a function of the failed components that no failure can undo."""
        frozen = replace(
            description,
            components=tuple(
                replace(c, rate=1 / time, dormant=1 / time, repair=0.0, spare=False)
                for c in description.components
            ),
            overrides=(),
        )
        couplings = Couplings(ask_rules(frozen), restart_doubt=0.0, never_at_start=False)
        if couplings.forbidding_rules:
            return None
        try:
            found = decompose(Partition(couplings), time, Options().system_tolerance)
        except NoGainError:
            return None
        return None if found.parts or found.diagram.is_truncated else FreeSystem(found)

    def given(self, chances: Floats, failed: Mask) -> tuple[Floats, Floats, Floats]:
        """The chance of being lost, with a column for each set of components known to be failed.

        Then, with a row per component, what that gains if it has failed too, and if it has not.
        """
        chance = np.where(failed[self._read], 1.0, chances[self._read, None])
        weights = np.stack([1 - chance, chance], axis=1).reshape(-1, failed.shape[1])
        shifts = np.zeros((self.size, 2, failed.shape[1]))
        shifts[self._read] = self._diagram.shifts(self._lost, weights).reshape(
            -1, 2, len(weights.T)
        )
        return self._diagram.probability(self._lost, weights), shifts[:, 1], shifts[:, 0]
