"""The mean time to loss of a system in parts, and its hours at each level. Both are integrals."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from came.core.errors import CameError
from came.decomposition import integrals
from came.decomposition.bdd.diagram import Side
from came.decomposition.bdd.formula import negation
from came.decomposition.combine import Combination
from came.decomposition.curves import chance_values
from came.decomposition.decompose import Decomposition
from came.decomposition.parts import Part, fastest_exit, lasting_outcomes, slow_rates
from came.model.model import MarkovModel, Role
from came.solvers.chains.arrays import Floats

_MEAN_TIME_DOUBT = 1e-6  # relative


class MeanTime(NamedTuple):
    hours: float  # infinite if the system may never be lost
    is_lower_bound: bool


def mean_time(
    decomposition: Decomposition,
    models: Mapping[Part, MarkovModel],
    values: Mapping[str, float],
    combination_at: Callable[[Floats], Combination],
    *,
    renewed: bool,
) -> MeanTime:
    """Refused where a part's values are rough, unless the bounds leave them no room to err.

    The model of a `renewed` part may last for ever, though the part is lost outside it.
    """
    if not renewed and _can_last_for_ever(decomposition, models, values):
        return MeanTime(math.inf, False)
    rates = _rates(decomposition, models, values)
    doubts = [0.0]  # hours

    def survival(times: Floats) -> Floats:
        combination = combination_at(times)
        width = combination.loss.high - combination.truncated - combination.loss.low
        doubts.extend((width * times)[combination.rough].tolist())
        return combination.chance_not(decomposition.lost, Side.LOWER)

    longest = len(decomposition.description.components) / rates.min()
    hours = integrals.mean_lifetime(survival, 1 / rates.sum(), longest)
    if max(doubts) > _MEAN_TIME_DOUBT * hours:
        raise CameError(
            "the mean time to loss did not settle: a part is too large and too stiff",
            hint="--aggregate none finds it from one model, without the parts",
        )
    is_cut = any((model.role == Role.CUT).any() for model in models.values())
    return MeanTime(hours, is_cut or decomposition.diagram.is_truncated)


def level_hours(
    decomposition: Decomposition,
    models: Mapping[Part, MarkovModel],
    values: Mapping[str, float],
    levels: Callable[[Floats], Floats],
    time: float,
) -> dict[str, float]:
    _, static_rates, _ = chance_values(decomposition.chances, values)
    exits = {part: fastest_exit(model, values) for part, model in models.items()}
    fastest = static_rates.sum() + sum(exits[part.original] for part in decomposition.parts)
    hours = integrals.up_to(levels, time, 1 / fastest if fastest else math.inf)
    return dict(zip(decomposition.missed, hours.tolist(), strict=True))


def _rates(
    decomposition: Decomposition, models: Mapping[Part, MarkovModel], values: Mapping[str, float]
) -> Floats:
    """Those of the failures and repairs, which set the scale of time. There is at least one."""
    _, static_rates, _ = chance_values(decomposition.chances, values)
    rates = np.concatenate([static_rates, *(slow_rates(m, values) for m in models.values())])
    return rates[rates > 0] if rates.any() else np.ones(1)


def _can_last_for_ever(
    decomposition: Decomposition, models: Mapping[Part, MarkovModel], values: Mapping[str, float]
) -> bool:
    """Whether each source has an outcome that it can stay in, such that the top stands."""
    start, rate, coverage = chance_values(decomposition.chances, values)
    stays_unfailed = (rate == 0) & (start < 1)
    stays_failed = (start > 0) | (rate * coverage > 0)
    lasting = list(np.stack([stays_unfailed, stays_failed], axis=1))
    lasting += [lasting_outcomes(models[part.original], values) for part in decomposition.parts]
    if not all(outcomes.any() for outcomes in lasting):
        return False
    possible = np.concatenate([np.zeros(0, np.bool_), *lasting])
    return decomposition.diagram.can_be(negation(decomposition.lost), possible, Side.LOWER)
