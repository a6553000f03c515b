"""The check that every result passes before anyone sees it.

Each test is something that must be true of a right answer, whatever the model and the method.
So a breach is a fault of came's own, and the figures are withheld. Every comparison is written
so that NaN fails it.

The quantities that must add up are bounded one by one, and what was cut off is in every upper
bound. So their lower bounds cannot total more than the whole, nor their upper bounds less. That
holds however wide recoveries or pruning make them. It holds for a result that is not guaranteed
too, since that is a consistent answer for a slightly different model.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from came.core.on_demand import OnDemand
from came.model.solution import Bounds, Solution

# Relative room for figures that were worked out apart. Guaranteed bounds allow for their own
# rounding, and a series ends within 1e-10. Euler steps allow for none, and each of up to 1e8 of
# them may round by a few times 1e-16. This is above all that, and below the six digits shown.
_SLACK = 1e-7
_UNDERFLOW = 1e-290  # below this, floats lose their relative precision
_CERTAIN, _ANY = Bounds(1.0, 1.0), Bounds(0.0, 1.0)


class InconsistentResultError(RuntimeError):
    """A result contradicts itself. It is no `CameError`, since the input is not to blame."""


def verified(solution: Solution) -> Solution:
    """`solution`, if it is consistent. Hours that come on demand are checked when first read."""
    total = Bounds(solution.lower, solution.upper)
    verify_total(solution.time, total, solution.truncated)
    _verify_causes(solution, total)
    _verify_phases(solution, total)
    _verify_levels(solution, total)
    _verify_accomplishments(solution)
    hours = partial(_verified_hours, solution.level_hours, solution.time)
    on_demand = isinstance(solution.level_hours, OnDemand)
    return replace(solution, level_hours=OnDemand(hours) if on_demand else hours())


def in_order(bounds: Bounds) -> bool:
    return 0 <= bounds.lower <= bounds.upper <= 1


def verify_total(time: float, total: Bounds, truncated: float) -> None:
    """These are exact: a verdict is drawn from them."""
    known = total != _ANY  # else the time may be unknown too
    _require(time >= 0 and not (known and math.isinf(time)), "the time is out of range", time)
    _require(in_order(total), "the bounds are not in order", total)
    _require(
        0 <= truncated <= total.upper, "more is cut off than the upper bound", truncated, total
    )


def verify_mean_time(hours: float) -> None:
    """It is infinite where loss is not certain."""
    _require(hours >= 0, "the mean time to loss is not a length of time", hours)


def _verify_causes(solution: Solution, total: Bounds) -> None:
    least, most = _sum_of(solution.causes, "cause")
    if not solution.levels:
        # A SURE file's initial probabilities may total more than 1, and bounds end at 1.
        least = min(least, 1.0)
    _require(_meet(Bounds(least, most), total), "the causes do not add up", solution.causes, total)


def _verify_phases(solution: Solution, total: Bounds) -> None:
    if solution.phases:
        together = _sum_of(solution.phases, "phase")
        _require(_meet(together, total), "the phases do not add up", solution.phases, total)


def _verify_levels(solution: Solution, total: Bounds) -> None:
    """A SURE or ASSIST file has no levels, so its initial probabilities need not total 1."""
    levels, limits = solution.levels, solution.level_bounds
    _require(levels.keys() == limits.keys(), "a level has no bounds", levels, limits)
    if not levels:
        return
    least, most = _sum_of(limits, "level")
    everything = Bounds(least + total.lower, most + total.upper)
    _require(_meet(everything, _CERTAIN), "the levels' bounds do not add up", limits, total)
    for name, chance in levels.items():
        within = chance >= 0 and _meet(Bounds(chance, chance), limits[name])
        _require(within, f"the level '{name}' lies outside its bounds", chance, limits[name])
    # With recoveries each is right only to first order. Together they must still fill what the
    # bounds on loss leave.
    alive = math.fsum(levels.values())
    everything = Bounds(alive + total.lower, alive + total.upper)
    _require(_meet(everything, _CERTAIN), "the levels do not add up", levels, total)


def _verify_accomplishments(solution: Solution) -> None:
    """With "other" and "lost" among them, they cover every mission."""
    if solution.accomplishments:
        everything = _sum_of(solution.accomplishments, "accomplishment")
        breach = "the accomplishments do not add up"
        _require(_meet(everything, _CERTAIN), breach, solution.accomplishments)
    if solution.worth is not None:
        lower, upper = solution.worth
        ordered = -math.inf < lower <= upper + _SLACK * abs(upper) < math.inf
        _require(ordered, "the bounds on the expected worth are not in order", solution.worth)


def _verified_hours(hours: Mapping[str, float], time: float) -> dict[str, float]:
    for name, spent in hours.items():
        _require(0 <= spent < math.inf, f"the hours at '{name}' are not a length of time", spent)
    fit = _at_most(math.fsum(hours.values()), time)
    _require(fit, "the hours at the levels exceed the mission", hours, time)
    return dict(hours)


def _sum_of(parts: Mapping[str, Bounds], kind: str) -> Bounds:
    """Bounds on the sum of some probabilities, each of whose own bounds must be in order."""
    for name, (lower, upper) in parts.items():
        if not (lower >= 0 and _at_most(lower, upper) and 0 <= upper <= 1):
            raise _fault(f"the bounds of the {kind} '{name}' are not in order", lower, upper)
    lowers = (bounds.lower for bounds in parts.values())
    uppers = (bounds.upper for bounds in parts.values())
    return Bounds(math.fsum(lowers), math.fsum(uppers))


def _at_most(one: float, other: float) -> bool:
    return one <= other * (1 + _SLACK) + _UNDERFLOW


def _meet(one: Bounds, other: Bounds) -> bool:
    """Whether both can hold of the same number."""
    return _at_most(one.lower, other.upper) and _at_most(other.lower, one.upper)


def _require(holds: bool, breach: str, *figures: object) -> None:
    if not holds:
        raise _fault(breach, *figures)


def _fault(breach: str, *figures: object) -> InconsistentResultError:
    """The figures are in a traceback only, where nobody takes them for an answer."""
    fault = InconsistentResultError(f"{breach}, so the result is withheld")
    fault.add_note(f"figures at fault: {', '.join(map(repr, figures))}")
    return fault
