"""A system that would be static but for its recoveries, solved by one decision diagram.

A recovery only delays its failure, and adds the hazards of a coincident failure and of going
wrong. "Static systems with recoveries" in docs/modules.md has the argument.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from came.core.expr import evaluate, is_number
from came.core.options import Options
from came.decomposition.combine import BoundCurves, Combination
from came.decomposition.contributions import Sensitivity, StaticEffect
from came.decomposition.curves import Curves, chance_values, static_curves
from came.decomposition.decompose import Decomposition
from came.decomposition.hazards import Added, Hazards
from came.decomposition.in_parts import Split
from came.decomposition.part_build import Settings
from came.decomposition.restarts import Restarts
from came.model.solution import Bounds, Solution
from came.reasoning.structure import Structure
from came.solvers.chains.arrays import EPSILON, Floats, quotient
from came.system.description import Description

_WIDEST_BY_DEFAULT = 0.01  # of the upper bound


class DelayedSplit(Split):
    """`decomposition` is of the system without its recoveries, and `structure` with them."""

    gives_mean_time = False

    def __init__(self, decomposition: Decomposition, options: Options, structure: Structure):
        super().__init__(decomposition, options)
        self._structure, self.description = structure, structure.description
        self._read = decomposition.components_read()

    @property
    def exact(self) -> bool:
        return False

    def is_close(self, solutions: Sequence[Solution]) -> bool:
        widest = self._options.tolerance or _WIDEST_BY_DEFAULT
        return all(each.upper - each.lower <= widest * each.upper for each in solutions)

    def _static(self, times: Floats, settings: Settings) -> Curves:
        values = self._values(settings)
        parameters = chance_values(self.decomposition.chances, values)
        return static_curves(parameters, times, self._means(values))

    def _means(self, values: Mapping[str, float]) -> Floats:
        """Of each variable's recovery."""
        system = self.description
        recoveries = (system.components[number].recovery for number in self._read)
        return np.array(
            [0.0 if r is None else evaluate(system.recoveries[r].mean, values) for r in recoveries]
        )

    def _restarts(self, settings: Settings) -> Restarts | None:
        return Restarts.of(self._structure, self._values(settings))

    def _hazards(self, settings: Settings) -> Hazards:
        return Hazards(self._structure, self._values(settings))

    def _added(self, hazards: Hazards, combination: Combination, times: Floats) -> Added:
        lost, by_row, _ = combination.loss_given(self.decomposition.lost)
        given = np.tile(lost, (len(self.description.components), 1))
        given[self._read] = by_row[1::2]
        return hazards.added(times, combination.loss.high, given, combination.dropped)

    def _with_recoveries(
        self, solutions: list[Solution], combination: Combination, times: Floats, settings: Settings
    ) -> list[Solution]:
        hazards = self._hazards(settings)
        added = self._added(hazards, combination, times)
        columns = np.searchsorted(times, [solution.time for solution in solutions])
        levels = self._after_bad_recoveries(hazards, combination, times, settings)
        solutions = [
            _with_hazards(s, added, c, levels[:, c])
            for s, c in zip(solutions, columns, strict=True)
        ]
        return super()._with_recoveries(solutions, combination, times, settings)

    def _levels_at(self, combination: Combination, times: Floats, settings: Settings) -> Floats:
        hazards = self._hazards(settings)
        levels = self._after_bad_recoveries(hazards, combination, times, settings)
        return np.asarray(levels * np.exp(-hazards.expected(times)))

    def _after_bad_recoveries(
        self, hazards: Hazards, combination: Combination, times: Floats, settings: Settings
    ) -> Floats:
        """The static levels, shared out as they are where no recovery has gone wrong."""
        values, levels = self._values(settings), super()._levels_at(combination, times, settings)
        risk = hazards.risk[self._read, 0]
        if len(levels) == 1 or not risk.any():
            return levels
        parameters = chance_values(self.decomposition.chances, values)
        parameters[2] *= 1 - risk
        curves = static_curves(parameters, times, self._means(values))
        left = super()._levels_at(Combination(self.decomposition, curves), times, settings)
        return np.asarray(left * quotient(levels.sum(axis=0), left.sum(axis=0)))

    def sensitivity(self, time: float | None = None, settings: Settings = None) -> Sensitivity:
        """A hazard is in proportion to the rate of each component that takes part in it."""
        static, times = super().sensitivity(time, settings), self._one(time, settings)
        added = self._added(self._hazards(settings), self._combined({}, times, settings), times)
        loss = min(static.loss + float(added.alone.high[0]), 1.0)
        kept = static.loss / loss if loss else 0.0
        known = {effect.component: effect for effect in static.static}
        effects = []
        for number, part in enumerate(quotient(added.parts[:, 0], np.array(loss)).tolist()):
            name = self.description.components[number].name
            effect = known.get(number) or StaticEffect(name, number, 0.0, 0.0, 0.0, 0.0)
            elasticity, share = kept * effect.elasticity + part, kept * effect.share + part
            effects.append(effect._replace(elasticity=elasticity, share=min(share, 1.0)))
        return Sensitivity(loss, tuple(effects), ())


def _with_hazards(static: Solution, added: Added, column: int, levels: Floats) -> Solution:
    def at(curves: BoundCurves) -> Bounds:
        return Bounds(*(min(float(side[column]), 1.0) for side in curves))

    def lowered(bounds: Bounds, amount: float) -> Bounds:
        return Bounds(max(bounds.lower * (1 - 2 * EPSILON) - amount, 0.0), bounds.upper)

    alone, shared = at(added.alone), float(added.shared[column])
    lower = min((static.lower + alone.lower) * (1 - 2 * EPSILON), 1.0)
    upper = min((static.upper + alone.upper) * (1 + 2 * EPSILON), 1.0)
    causes = {name: lowered(bounds, shared) for name, bounds in static.causes.items()}
    for name, curves in added.causes.items():
        causes[name] = Bounds(at(curves).lower, min(at(curves).upper + static.truncated, upper))
    alive = max(1 - (static.lower + static.upper) / 2, 1e-300)
    spared = max(1 - (alone.lower + alone.upper) / 2 / alive, 0.0)
    return replace(
        static,
        lower=lower,
        upper=upper,
        causes=causes,
        levels=dict(zip(static.levels, np.minimum(levels * spared, 1.0).tolist(), strict=True)),
        level_bounds={name: lowered(b, alone.upper) for name, b in static.level_bounds.items()},
    )


def without_recoveries(structure: Structure) -> Description | None:
    """The same system without them, unless they do more than the argument covers."""
    system = structure.description
    for number, component in enumerate(system.components):
        if component.critical and (component.critical.diagrams or component.critical.standbys):
            return None
        if number in structure.needs_of and not is_number(component.dormant, 0):
            return None
    components = tuple(replace(c, recovery=None, critical=None) for c in system.components)
    return replace(system, components=components, recoveries=())
