"""Levels marked `down`: being at one when the mission ends counts as a loss."""

from __future__ import annotations

from dataclasses import replace

from came.errors import CameError
from came.solvers.solution import Bounds, Solution
from came.system.description import Description


def count_down_levels(description: Description, solution: Solution) -> Solution:
    """`solution` with each such level moved from the levels to the causes, and into the loss."""
    names = [description.levels[number].name for number in description.down_levels]
    if not names:
        return solution
    total, causes = Bounds(solution.lower, solution.upper), dict(solution.causes)
    for name in names:
        total = _sum(total, solution.level_bounds[name])
        causes[name] = _sum(causes.get(name, Bounds(0.0, 0.0)), solution.level_bounds[name])
    return replace(
        solution,
        lower=total.lower,
        upper=total.upper,
        causes=causes,
        levels={name: value for name, value in solution.levels.items() if name not in names},
        level_bounds={name: b for name, b in solution.level_bounds.items() if name not in names},
    )


def refuse_mean_time(description: Description) -> None:
    for number in description.down_levels:
        raise CameError(
            "a level marked down counts only at the mission time, so there is no mean time to loss",
            description.levels[number].place,
            "leave out --mttf, or remove this level to get the mean time until it is first reached",
        )


def _sum(first: Bounds, second: Bounds) -> Bounds:
    return Bounds(min(first.lower + second.lower, 1.0), min(first.upper + second.upper, 1.0))
