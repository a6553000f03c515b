"""A closer allowance for restarts, for the losses that one part brings about by itself.

Given such a loss, the other parts still behave as they usually do. So the doubt of its histories
can be averaged, where the general allowance must take the worst. "A part's own losses" in
docs/modules.md has the proof.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from came.decomposition.combine import Losses
from came.decomposition.restarts import MeanDoubt, Restarts
from came.model.model import MarkovModel, Role
from came.model.solution import Bounds, Solution
from came.solvers.chains.arrays import EPSILON, totals
from came.solvers.chains.chain import make_chain, start_bounds
from came.solvers.chains.elimination import TooTangled
from came.solvers.semi_markov.doubts import Doubts, Twin

_NEGLIGIBLE = 1e-6  # of the loss, for the histories that are set apart


def closer(
    bare: Solution,
    wide: Solution,
    losses: Losses,
    models: Sequence[tuple[MarkovModel, int]],
    restarts: Restarts,
    values: Mapping[str, float],
) -> Solution:
    """`wide` is `bare` with the general allowance. `models` has each part's, and its copies."""
    doubt = restarts.mean_doubt(bare.time, _NEGLIGIBLE * bare.lower)
    if doubt is None:
        return wide
    by_cause: dict[str, float] = defaultdict(float)
    for model, copies in models:
        if (within := _within_part(model, values, doubt, bare.time)) is None:
            return wide
        for cause, amount in within.items():
            by_cause[cause] += copies * amount
    for chances, share in ((losses.own, doubt.between_parts), (losses.other, doubt.worst)):
        for cause, chance in chances.items():
            by_cause[cause] += share * chance

    def around(bounds: Bounds, general: Bounds, amount: float) -> Bounds:
        amount = (amount + doubt.worst * bare.truncated) / (1 - doubt.worst) + doubt.set_apart
        amount += 8 * EPSILON * bounds.upper
        return Bounds(
            max(bounds.lower - amount, general.lower), min(bounds.upper + amount, general.upper)
        )

    totals_of_both = Bounds(bare.lower, bare.upper), Bounds(wide.lower, wide.upper)
    lower, upper = around(*totals_of_both, sum(by_cause.values()))
    causes = {
        name: around(bounds, wide.causes[name], by_cause[name])
        for name, bounds in bare.causes.items()
    }
    return replace(wide, lower=lower, upper=upper, causes=causes)


def _within_part(
    model: MarkovModel, values: Mapping[str, float], doubt: MeanDoubt, time: float
) -> dict[str, float] | None:
    """By cause, the doubts that the part's own recoveries add, summed over its losses."""
    chain, lost = make_chain(model, values), model.role == Role.LOST
    if not (chain.general.any() and lost.any()):
        return {}
    own = doubt.wait * chain.rate
    try:
        twin = Twin(chain, start_bounds(model, values)[1])
        carried = twin.carried(Doubts(doubt.on_completion * own, doubt.of_others + own), time)
    except TooTangled:
        return None
    if carried is None:
        return None
    sums = totals(np.where(lost, model.outcome, 0), carried.gap(time), len(model.causes), lost)
    return dict(zip(model.causes, sums.tolist(), strict=True))
