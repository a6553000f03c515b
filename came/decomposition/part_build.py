"""Builds and solves one part, a goal at a time, here or on a worker."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from came.core.options import Options
from came.core.watchdog import Halted, attempt, watchdog, watching
from came.decomposition.curves import Curves, part_curves, point_curves
from came.decomposition.parts import solve_part
from came.explore.cluster import workers_for
from came.explore.limits import Limits
from came.explore.lumping import lumped
from came.model.model import MarkovModel, Role
from came.model.solution import Solution
from came.solvers import LevelCurves
from came.solvers.chains.arrays import Floats
from came.system.description import Description

if TYPE_CHECKING:
    from came.decomposition.renewal.part import Renewal, Renewed
    from came.explore.growth import Grown, Growth

Settings = Mapping[str, float] | None
BEFORE_RENEWAL = 400_000  # transitions; up to here a part is pruned like any model


class Goal(NamedTuple):
    floor: float = 0.0  # what may be cut off; with 0, all is built
    budget: int | None = None  # transitions


@dataclass(frozen=True, eq=False)
class SolvedPart:
    """A part's model, with one solution for each time of the options."""

    model: MarkovModel
    solutions: Sequence[Solution]
    met: bool  # its goal
    renewed: Renewed | None = None
    _level_curves: dict[object, LevelCurves] = field(default_factory=dict, repr=False)

    @property
    def is_whole(self) -> bool:
        return not (self.model.role == Role.CUT).any()

    @cached_property
    def _lumped(self) -> MarkovModel:
        return lumped(self.model)

    def known_curves(self) -> Curves:
        return part_curves(self.solutions, self.model.levels, {})

    def curves(self, times: Floats, settings: Settings, *, marked: bool = False) -> Curves:
        if self.renewed is not None:
            return part_curves(self.renewed.solve(times.tolist(), settings), self.model.levels, {})
        return solve_part(self._lumped, times, settings, marked=marked)

    def point_curves(self, times: Floats, settings: Settings, end: float | None) -> Curves:
        """For an integral up to `end`, or for ever. They need be no bounds."""
        key = end, *(settings or {}).items()
        if key not in self._level_curves:
            self._level_curves.clear()
            self._level_curves[key] = LevelCurves(self._lumped, settings, end)
        levels = self._level_curves[key].at(times)
        curves = self.curves(times, settings) if levels is None else point_curves(levels)
        if self.renewed is None or end is not None:
            return curves
        spared = np.exp(-self.renewed.hazard_outside(settings) * times)
        return replace(curves, point=curves.point * spared)


class PartBuild:
    """`options` give the times. A part that is `alone` has been tried as one model already.

    Renewal bounds a part's loss closely, but not its levels, so `levels_count` rules it out.
    """

    def __init__(
        self,
        description: Description,
        options: Options,
        limits: Limits,
        *,
        alone: bool = False,
        levels_count: bool = False,
    ) -> None:
        self.description, self.options, self.alone = description, options, alone
        self._limits, self.levels_count = limits, levels_count
        self.goals: list[Goal] = []  # all that were met so far, here or on a worker
        self._met_here = 0
        self._growth: Growth | None = None
        self._renewing = False

    @cached_property
    def renewal(self) -> Renewal | None:
        from came.decomposition.renewal.part import Renewal

        if self.levels_count:
            return None
        return Renewal.of(self.description, self.options, self._limits)

    def grown(self, goal: Goal) -> SolvedPart:
        """The model depends on the earlier goals too, so those that a worker met are met again."""
        for earlier in self.goals[self._met_here :]:
            self._meet(earlier)
        solved = self._meet(goal)
        self.goals.append(goal)
        self._met_here = len(self.goals)
        return solved

    def _meet(self, goal: Goal) -> SolvedPart:
        if goal.floor and goal.budget is None and not self._renewing:
            pruned = self._pruned(goal._replace(budget=0 if self.alone else BEFORE_RENEWAL))
            if pruned.met or self._limits.notice:
                return _solved(pruned)
            self._renewing = self.renewal is not None
        if self._renewing:
            assert self.renewal is not None
            met, renewed = self.renewal.grow(goal.floor), self.renewal.latest
            if renewed is not None and (met or self._limits.notice):
                return SolvedPart(renewed.model, renewed.solve(self.options.times), met, renewed)
            self._renewing, self.renewal = False, None
        return _solved(self._pruned(goal))

    def _pruned(self, goal: Goal) -> Grown:
        """A growth that ends in an exception may be in the middle of a step, and is not kept."""
        from came.semantics.build import system_growth

        growth, self._growth = self._growth, None
        growth = growth or system_growth(self.description, self.options, self._limits)
        grown = growth.grow(0.0, *goal)
        self._growth = growth
        return grown


def _solved(grown: Grown) -> SolvedPart:
    return SolvedPart(grown.model, [each.without_states() for each in grown.solutions], grown.met)


def side_by_side(
    builds: Sequence[PartBuild], goals: Sequence[Goal], limits: Limits
) -> list[SolvedPart]:
    """Each part grown to its goal. After a halt, those before it."""
    options, found = limits.options, []
    try:
        if len(builds) > 1 and (options.workers or options.scheduler):
            jobs = [_Job.of(build, goal) for build, goal in zip(builds, goals, strict=True)]
            with attempt():
                answers = list(workers_for(options).map(_Job.run, jobs))
            for build, goal, (solved, halt) in zip(builds, goals, answers, strict=True):
                if halt is not None:
                    limits.stop(Halted(*halt))
                if solved is None:
                    break
                build.goals.append(goal)
                found.append(solved)
        else:
            for build, goal in zip(builds, goals, strict=True):
                with attempt():
                    found.append(build.grown(goal))
    except Halted as halt:
        limits.stop(halt)
    return found


class _Job(NamedTuple):
    description: Description
    options: Options
    goals: list[Goal]
    levels_count: bool

    @staticmethod
    def of(build: PartBuild, goal: Goal) -> _Job:
        left = max(watchdog().time_left(), 1e-3) if build.options.max_time else None
        own = replace(
            build.options, workers=None, scheduler=None, progress=None, stop=None, max_time=left
        )
        return _Job(build.description, own, [*build.goals, goal], build.levels_count)

    def run(self) -> tuple[SolvedPart | None, tuple[str, str | None] | None]:
        """The part, and the words of the halt that it met, if any."""
        with watching(self.options):
            limits, solved = Limits(self.options), None
            build = PartBuild(
                self.description, self.options, limits, levels_count=self.levels_count
            )
            build.goals = self.goals[:-1]
            try:
                solved = build.grown(self.goals[-1])
            except Halted as halt:
                limits.stop(halt)
        return solved, (limits.halt.how, limits.halt.hint) if limits.halt else None
