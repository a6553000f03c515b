"""A file made ready to solve, and its solving: the one route that the API, CLI and TUI share.

prepared = prepare(subject, options)
result = evaluate(prepared, options)
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from came import expr, solvers
from came.builder import lumping
from came.builder.build import Built, SystemBuild
from came.builder.faults import refuse_bad_start
from came.builder.limits import Limits
from came.builder.machine import Machine
from came.builder.workers import workers_for
from came.errors import CameError, Notice
from came.inference.checks import check
from came.inference.phases import as_one_phase, with_alike_phases_joined
from came.inference.plan import make_plan
from came.loading import Subject, TreeSystem
from came.model.model import Model, Role, Saving
from came.model.study import Case, Study
from came.modules import split
from came.modules.down import count_down_levels, refuse_mean_time
from came.options import DEFAULT_TOLERANCE, Options
from came.result import Point, Result
from came.solvers.intervals import by_phase
from came.solvers.solution import Solution
from came.system import System
from came.system.description import Description

if TYPE_CHECKING:
    from came.modules.whole import Split

_FLAT_BUDGET = 100_000  # transitions; within it, one model is quick and tells causes best
_SHAPING_OPTIONS = ("tolerance", "truncate", "truncate_past_loss", "aggregate", "follow_overlaps")


class LevelSize(NamedTuple):
    level: int
    states: int
    loss_states: int
    transitions: int  # out of its states


@dataclass(frozen=True)
class Prepared(ABC):
    subject: Subject
    options: Options  # those that it was built with

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def models(self) -> Mapping[str, Model]:
        """Its models by name: the one flat model, each module's, or each run's."""

    @property
    @abstractmethod
    def notices(self) -> Sequence[Notice]: ...

    @abstractmethod
    def solve(self, options: Options) -> Result | None:
        """The result at those times and values, or None if they call for a new build."""

    @property
    def savings(self) -> Sequence[Saving]:
        return [saving for model in self.models.values() for saving in model.savings]

    @cached_property
    def size(self) -> tuple[int, int]:
        """States and transitions, over all its models."""
        return _total_size(self.models.values())

    @cached_property
    def failure_levels(self) -> list[LevelSize]:
        models = self.models.values()
        deepest = max((int(model.depth.max()) for model in models), default=-1)
        table = np.zeros((3, deepest + 1), np.int64)
        for model in models:
            for row, weights in enumerate((None, model.role == Role.LOST, model.exit_counts)):
                table[row] += np.bincount(model.depth, weights, deepest + 1).astype(np.int64)
        return [LevelSize(level, *counts) for level, counts in enumerate(table.T.tolist())]

    def to_dict(self) -> dict[str, Any]:
        """What `came build --json` prints."""
        return {
            "system": self.title,
            "states": self.size[0],
            "transitions": self.size[1],
            "failure_levels": [level._asdict() for level in self.failure_levels],
            "reductions": [saving._asdict() for saving in self.savings],
            "warnings": [str(notice) for notice in self.notices],
        }

    def _result(self, points: Sequence[Point], solutions: Iterable[Solution]) -> Result:
        notices = [*self.notices, *(n for solution in solutions for n in solution.warnings)]
        return Result(self.title, *self.size, tuple(points), notices=tuple(dict.fromkeys(notices)))

    def _same_values(self, options: Options) -> bool:
        built = self.options
        names = ("times", "settings", "method", "step")
        return all(getattr(options, name) == getattr(built, name) for name in names)


@dataclass(frozen=True)
class PreparedSystem(Prepared, ABC):
    description: Description

    @property
    def title(self) -> str:
        return self.description.title

    @cached_property
    def notices(self) -> Sequence[Notice]:
        of_models = (notice for model in self.models.values() for notice in model.warnings)
        return list(dict.fromkeys([*system_notices(self.subject, self.description), *of_models]))

    def keeps_shape(self, settings: Mapping[str, float]) -> bool:
        """Whether the models hold for those values, which are also checked for range."""
        assert isinstance(self.subject, System)
        built = self.options.settings
        changed = {name for name in {*built, *settings} if built.get(name) != settings.get(name)}
        shaping = self.description.shaping | self.subject.describe(settings).shaping
        return built.keys() <= settings.keys() and not changed & shaping


@dataclass(frozen=True)
class FlatSystem(PreparedSystem):
    built: Built

    @property
    def model(self) -> Model:
        return self.built.model

    @property
    def models(self) -> Mapping[str, Model]:
        return {self.title: self.model}

    def solve(self, options: Options) -> Result | None:
        built, grown = self.built, self.built.grown
        if not self.keeps_shape(options.settings):
            return None
        if options.mttf and built.pruned_to and not self.options.mttf:
            return None
        # Where performance levels were merged, only the finer model can still tell them.
        model = built.model if built.tells_levels else grown.model
        if self._same_values(options) and (model.size == grown.model.size or grown.known):
            solutions = grown.solutions
        else:
            solutions = solve_case(Case(model, values=options.settings), options)
        if len(model.phases) < len(self.description.phases):
            solutions = self._by_phase(solutions, Case(model, values=options.settings), options)
        if self.description.accomplishments and not self.description.phases:
            solutions = [self._accomplished(solution, options) for solution in solutions]
        solutions = [count_down_levels(self.description, solution) for solution in solutions]
        pruned_for_others = built.pruned_to and grown.met and not self._same_values(options)
        if pruned_for_others and _misses(solutions, built.pruned_to):
            return None
        extras = _mean_time(Case(built.model, values=options.settings), options)
        points = [Point.of(s, require=options.require, **extras) for s in solutions]
        return self._result(points, solutions)

    def _accomplished(self, solution: Solution, options: Options) -> Solution:
        """`solution` with the accomplishments of a mission that ends at its time."""
        if not solution.time:
            return solution
        assert isinstance(self.subject, System)
        mission = as_one_phase(self.subject.describe(options.settings), solution.time)
        options = replace(options, times=(solution.time,), mttf=False)
        (ended,) = SystemBuild(mission, options, Limits(options)).run().grown.solutions
        return replace(solution, accomplishments=ended.accomplishments, worth=ended.worth)

    def _by_phase(self, solutions: list[Solution], case: Case, options: Options) -> list[Solution]:
        phases, values = (
            self.description.phases,
            expr.symbol_values(case.model.symbols, case.values),
        )
        times = accumulate(expr.evaluate(phase.duration, values) for phase in phases)
        ends = {phase.name: end for phase, end in zip(phases, times, strict=True)}
        return by_phase(
            solutions, ends, lambda t: solve_case(case, replace(options, times=tuple(t)))
        )


@dataclass(frozen=True)
class SplitSystem(PreparedSystem):
    """Independent parts under a decision diagram, whose nodes count as states."""

    split: Split
    solutions: Sequence[Solution]

    @property
    def models(self) -> Mapping[str, Model]:
        return {part.name: model for part, model in self.split.models.items()}

    @cached_property
    def size(self) -> tuple[int, int]:
        states, transitions = _total_size(self.models.values())
        return states + self.split.nodes, transitions + 2 * self.split.nodes

    @property
    def savings(self) -> Sequence[Saving]:
        split = self.split
        note = (
            f"{len(split.parts):,} parts with {len(self.models):,} Markov models, and "
            f"{len(split.static_components):,} single components, "
            f"under a decision diagram of {split.nodes:,} nodes"
        )
        return [Saving("split", None, note)] + [
            saving._replace(note=f"{name}: {saving.note}".removesuffix(": "))
            for name, model in self.models.items()
            for saving in model.savings
            if saving.states != 0
        ]

    def solve(self, options: Options) -> Result | None:
        if options.method != "auto" or options.step or not self.keeps_shape(options.settings):
            return None
        solutions = self.solutions
        if not self._same_values(options):
            solutions = self.split.solve(options.times, options.settings)
            if not self.split.warnings and _misses(solutions, options.tolerance):
                return None
        extras = {}
        if options.mttf:
            hours, is_lower_bound = self.split.mttf(options.settings)
            extras = {"mttf": hours, "mttf_is_lower_bound": is_lower_bound}
        points = [Point.of(s, require=options.require, **extras) for s in solutions]
        return self._result(points, solutions)


def _misses(solutions: Iterable[Solution], tolerance: float | None) -> bool:
    share = DEFAULT_TOLERANCE if tolerance is None else tolerance
    return any(solution.truncated > share * solution.upper for solution in solutions)


def _total_size(models: Iterable[Model]) -> tuple[int, int]:
    sizes = [model.reported_size or (model.size, model.exit_counts.sum()) for model in models]
    return sum(states for states, _ in sizes), int(sum(count for _, count in sizes))


@dataclass(frozen=True)
class PreparedStudy(Prepared):
    """A SURE or ASSIST file."""

    study: Study

    @property
    def title(self) -> str:
        assert not isinstance(self.subject, System)
        return self.subject.title

    @property
    def models(self) -> Mapping[str, Model]:
        return {f"run {case.run}": case.model for case in self.study.cases}

    @property
    def notices(self) -> Sequence[Notice]:
        return self.study.warnings

    def solve(self, options: Options) -> Result | None:
        if (options.settings, options.times) != (self.options.settings, self.options.times):
            return None
        cases = self.study.cases
        solved = workers_for(options).map(partial(_solve_whole, options=options), cases)
        several = len(self.models) > 1
        runs: dict[int, list[Point]] = {}
        for case, (solutions, extras) in zip(cases, solved, strict=True):
            extras |= {"settings": case.settings, "run": case.run if several else None}
            points = (Point.of(s, require=options.require, **extras) for s in solutions)
            runs.setdefault(case.run, []).extend(points)
        joined = zip(*(runs[run] for run in self.study.combined_runs), strict=True)
        result = self._result(
            [point for points in runs.values() for point in points],
            (solution for solutions, _ in solved for solution in solutions),
        )
        return replace(result, combined=tuple(map(_any_of, joined)), printed=self.study.printed)


def _any_of(points: Sequence[Point]) -> Point:
    """The loss of any of some independent subsystems."""

    def union(chances: Iterable[float]) -> float:
        total = 0.0
        for chance in chances:
            total += chance * (1 - total)
        return total

    lower, upper = union(p.lower for p in points), union(p.upper for p in points)
    return Point(
        time=points[0].time,
        lower=lower * (1 - len(points) * math.ulp(2.0)),
        upper=min(1.0, upper * (1 + len(points) * math.ulp(2.0))),
        truncated=min(upper, sum(p.truncated for p in points)),
        guaranteed=all(p.guaranteed for p in points),
        settings=points[0].settings,
        require=points[0].require,
    )


def solve_case(case: Case, options: Options) -> list[Solution]:
    return lumping.solve(case.model, options, case.values)


def _solve_whole(case: Case, options: Options) -> tuple[list[Solution], dict[str, Any]]:
    solutions = solve_case(case, options)
    light = [replace(solution, distribution=None, occupancy=None) for solution in solutions]
    return light, _mean_time(case, options)


def _mean_time(case: Case, options: Options) -> dict[str, Any]:
    if not options.mttf:
        return {}
    mttf = solvers.mean_time_to_loss(case.model, settings=case.values)
    return {"mttf": mttf, "mttf_is_lower_bound": bool((case.model.role == Role.CUT).any())}


def system_notices(subject: Subject, description: Description) -> list[Notice]:
    """The warnings that need no build. A tree's own stand in for checks of its translation."""
    if isinstance(subject, TreeSystem):
        return list(subject.notices)
    return [*description.warnings, *check(description)]


def check_subject(subject: Subject, settings: Mapping[str, float]) -> list[Notice]:
    """Raise the first error that shows without building, or return the warnings."""
    if not isinstance(subject, System):
        return list(subject.check(settings))
    description = subject.describe(settings)
    refuse_bad_start(Machine(make_plan(description)))
    return system_notices(subject, description)


def prepare(
    subject: Subject, options: Options, *, flat: bool = False, tightest: bool = False
) -> Prepared:
    """Build what the options ask for.

    A system is split into parts if it can be and one model of it would be large; with `flat`,
    never. `tightest` is for a caller that wants only bounds, and no states to show: a decision
    diagram is then used wherever it is exact, and phases that nothing tells apart are joined.
    """
    workers_for(options)  # so that a cluster that cannot be reached is told of at once
    if not isinstance(subject, System):
        return PreparedStudy(subject, options, subject.study(options))
    description = subject.describe(options.settings)
    _check_mttf_applies(description, options)
    limits = Limits(options)
    refuse_bad_start(Machine(make_plan(description)))
    parts = None if flat else split(description, options, limits)
    # Only a model shows whether switches settle, even where no level depends on them.
    exact = tightest and options.aggregate is None and not description.diagrams
    if parts is None or not (parts.outgrows_one_model or (exact and parts.exact)):
        joins = tightest and description.recoveries
        modelled = with_alike_phases_joined(description) if joins else description
        built = SystemBuild(modelled, options, limits).run(_FLAT_BUDGET if parts else None)
        if parts is None or built.grown.met or limits.notice:
            return FlatSystem(subject, options, description, built)
    return SplitSystem(subject, options, description, parts, parts.grow())


def evaluate(prepared: Prepared, options: Options) -> Result:
    """Solve, building anew only where `options` call for another model than the one prepared."""
    if isinstance(prepared, PreparedSystem):
        _check_mttf_applies(prepared.description, options)
    built = prepared.options
    alike = all(getattr(options, name) == getattr(built, name) for name in _SHAPING_OPTIONS)
    result = prepared.solve(options) if alike else None
    return solve_subject(prepared.subject, options) if result is None else result


def solve_subject(subject: Subject, options: Options) -> Result:
    result = prepare(subject, options, tightest=True).solve(options)
    assert result is not None
    return result


def _check_mttf_applies(description: Description, options: Options) -> None:
    if options.mttf:
        refuse_mean_time(description)
    if options.mttf and description.phases:
        raise CameError(
            "a mission with phases ends, so it has no mean time to loss",
            description.phases[0].place,
            "leave out --mttf",
        )
