"""Why a split system is lost: its minimal cut sets, and how the loss follows each source."""

from __future__ import annotations

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from came.decomposition.bdd.cut_sets import MinimalSets
from came.decomposition.bdd.native import TooLarge
from came.decomposition.combine import Combination
from came.decomposition.curves import Curves, static_curves
from came.decomposition.decompose import Decomposition
from came.decomposition.parts import Part
from came.solvers.chains.arrays import Floats


class MinimalCutSet(NamedTuple):
    failures: tuple[str, ...]  # in the order of the file
    probability: float  # that they have all failed, and been covered


class CutSets(NamedTuple):
    likeliest: tuple[MinimalCutSet, ...]
    total: int


class StaticEffect(NamedTuple):
    """Of a component's own failure, or of a trigger's draw for it."""

    name: str
    component: int | None  # None for a draw
    probability: float  # that it has failed by the end
    slope: float  # d loss / d probability, which is Birnbaum's importance
    elasticity: float  # d ln loss / d ln rate; by its chance at the start, if it has no rate
    share: float  # of the loss, the part in which it has failed by the end


class PartEffect(NamedTuple):
    """The loss is linear in a part's chances, and is 1 where the part is lost by itself."""

    part: Part
    loss_given: dict[str, float]  # by the part's level
    slopes: dict[str, float]  # what the loss gains per chance moved there from its best level


class Sensitivity(NamedTuple):
    loss: float
    static: tuple[StaticEffect, ...]
    parts: tuple[PartEffect, ...]


def cut_sets(decomposition: Decomposition, curves: Curves, limit: int) -> CutSets | None:
    root, chances = decomposition.counted, decomposition.chances
    try:
        sets = MinimalSets(decomposition.diagram.made_plain(root), root, len(chances))
    except TooLarge:
        return None
    failed = curves.point[1::2, 0].tolist()
    found = []
    for variables in islice(sets.likeliest(failed), limit):
        members = sorted(
            (chances[v] for v in variables), key=lambda c: (c.component is None, c.component or 0)
        )
        found.append(
            MinimalCutSet(tuple(c.name for c in members), math.prod(failed[v] for v in variables))
        )
    return CutSets(tuple(sorted(found, key=lambda cut: -cut.probability)), sets.count())


def sensitivity(
    decomposition: Decomposition, combination: Combination, parameters: Floats, times: Floats
) -> Sensitivity:
    loss, given, varying = (rows[..., 0] for rows in combination.loss_given(decomposition.counted))
    count, (start, rate, coverage) = 2 * len(decomposition.chances), parameters
    curves = static_curves(parameters, times)
    unfailed, failed, uncovered = curves.point[::2, 0], curves.point[1::2, 0], curves.lost_low[:, 0]
    slope = varying[1:count:2] - varying[:count:2]
    by_rate = coverage * slope + (1 - coverage) * (1 - given[:count:2])
    gain = np.where(rate > 0, unfailed * rate * times[0] * by_rate, start * slope)
    involved = failed * given[1:count:2] + uncovered
    scale = 1 / loss if loss > 0 else 0.0
    columns = np.array([failed + uncovered, slope, gain * scale, np.minimum(involved * scale, 1.0)])
    static = (
        StaticEffect(chance.name, chance.component, *row)
        for chance, row in zip(decomposition.chances, columns.T.tolist(), strict=True)
    )
    parts = []
    for part, first in zip(
        decomposition.parts, combination.best[len(decomposition.chances) :], strict=True
    ):
        rows = {level.name: row for row, level in enumerate(part.description.levels, first)}
        slopes = {name: float(varying[row] - varying[first]) for name, row in rows.items()}
        parts.append(PartEffect(part, {n: float(given[row]) for n, row in rows.items()}, slopes))
    return Sensitivity(float(loss), tuple(static), tuple(parts))
