"""What each source is doing at each of several times: a closed form, or a part's solution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from came.core.expr import evaluate
from came.decomposition.top_logic import Chance
from came.model.solution import Solution
from came.solvers.chains.arrays import EPSILON, Floats, Mask
from came.solvers.levels import ROUGH_LEVELS


class OwnLoss(NamedTuple):
    """The chance that a source has lost the system by itself, by one cause."""

    cause: str
    source: int
    outcome: int | None  # the one that it was in just before, if that is known
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Curves:
    """Columns are times. The `high` values leave out `cut`, which could have gone anywhere."""

    sizes: tuple[int, ...]  # each source's number of outcomes; the first of them is its best
    low: Floats  # a row per outcome
    point: Floats
    high: Floats
    lost_low: Floats  # a row per source
    lost_high: Floats
    cut: Floats
    losses: tuple[OwnLoss, ...]
    rough: Mask  # per time, that some `point` is not to be trusted

    @classmethod
    def joined(cls, pieces: Sequence[Self]) -> Self:
        losses, first = [], 0
        for piece in pieces:
            losses += [loss._replace(source=loss.source + first) for loss in piece.losses]
            first += len(piece.sizes)
        names = ("low", "point", "high", "lost_low", "lost_high", "cut")
        low, point, high, lost_low, lost_high, cut = (
            np.concatenate([getattr(piece, name) for piece in pieces]) for name in names
        )
        sizes = tuple(size for piece in pieces for size in piece.sizes)
        rough = np.any([piece.rough for piece in pieces], axis=0)
        return cls(sizes, low, point, high, lost_low, lost_high, cut, tuple(losses), rough)


def chance_values(chances: Sequence[Chance], values: Mapping[str, float]) -> Floats:
    """Three rows: the chances at the start, the rates, and the coverages."""
    table = [[evaluate(x, values) for x in (c.start, c.rate, c.coverage)] for c in chances]
    return np.array(table, float).reshape(-1, 3).T


def pending(rate: Floats, mean: Floats, times: Floats) -> Floats:
    """The chance of having failed at that rate, with an exponential recovery still running."""
    with np.errstate(divide="ignore", invalid="ignore"):
        slower, faster = np.minimum(rate, 1 / mean), np.maximum(rate, 1 / mean)
        apart = (faster - slower) * times
        share = np.where(apart > 0, -np.expm1(-apart) / apart, 1.0)
    return np.where(mean > 0, rate * times * np.exp(-slower * times) * share, 0.0)


def static_curves(parameters: Floats, times: Floats, means: Floats | None = None) -> Curves:
    """Each variable is unfailed or failed, unless an uncovered failure has lost the system.

    With `means`, a covered failure counts only once its exponential recovery has ended.
    """
    start, rate, coverage = parameters[:, :, None]
    failing = (1 - start) * -np.expm1(-rate * times)
    outcomes = (1 - start) * np.exp(-rate * times), start + coverage * failing
    point = np.stack(outcomes, axis=1).reshape(-1, len(times))
    lost = (1 - coverage) * failing
    uncovered = np.flatnonzero(coverage < 1).tolist()
    losses = tuple(OwnLoss("uncovered", n, 0, lost[n], lost[n]) for n in uncovered)
    # The rounding of rate x time grows with it in the exponential.
    slack = np.stack([2 * EPSILON * np.minimum(rate * times, 1e3), 0 * lost], 1).reshape(
        point.shape
    )
    low, high = point * (1 - slack), point * (1 + slack)
    if means is not None:
        running = (1 - start) * coverage * pending(rate, means[:, None], times)
        moved = np.stack([running, -running], axis=1).reshape(point.shape)
        doubt = np.abs(moved) * EPSILON * (16 + np.repeat(2 * np.minimum(rate * times, 1e3), 2, 0))
        low, point, high = (
            np.maximum(each, 0.0)
            for each in (low + moved - doubt, point + moved, high + moved + doubt)
        )
    rough = np.zeros(len(times), np.bool_)
    return Curves((2,) * len(rate), low, point, high, lost, lost, 0 * lost, losses, rough)


def point_curves(levels: Floats) -> Curves:
    """Of a part, from the chance of each of its outcomes. They bound nothing."""
    lost = np.maximum(1 - levels.sum(axis=0, keepdims=True), 0.0)
    rough = np.zeros(levels.shape[1], np.bool_)
    return Curves((len(levels),), levels, levels, levels, lost, lost, 0 * lost, (), rough)


def part_curves(
    solutions: Sequence[Solution],
    outcomes: Sequence[str],
    causes: Mapping[str, tuple[str, int | None]],
) -> Curves:
    """`causes` gives the true cause and the outcome for those that a marked model has made up."""
    cut = np.array([[solution.truncated for solution in solutions]])

    def sides(bounds: object) -> tuple[Floats, Floats]:
        low, high = np.moveaxis(np.array(bounds, float), -1, 0)
        return low, np.maximum(high - cut[0], low)

    low, high = sides([[s.level_bounds[name] for s in solutions] for name in outcomes])
    point = np.array([[s.levels[name] for s in solutions] for name in outcomes])
    lost_low, lost_high = sides([[(s.lower, s.upper) for s in solutions]])
    losses = []
    for name in solutions[0].causes:
        cause, outcome = causes.get(name, (name, None))
        losses.append(OwnLoss(cause, 0, outcome, *sides([s.causes[name] for s in solutions])))
    rough = np.array([ROUGH_LEVELS in solution.warnings for solution in solutions])
    sizes = (len(outcomes),)
    return Curves(sizes, low, point, high, lost_low, lost_high, cut, tuple(losses), rough)
