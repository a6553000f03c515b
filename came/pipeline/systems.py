"""A system that is built as one model, or in parts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from came.core import expr
from came.core.errors import Notice
from came.core.options import Options, meets_tolerance
from came.core.watchdog import unless_halted
from came.core.wording import counted
from came.explore.limits import Limits
from came.language.scripting.system import System
from came.model.model import MarkovModel, Saving
from came.model.solution import Solution
from came.model.study import Case
from came.pipeline.loading import Subject
from came.pipeline.prepared import Prepared, mean_time_fields, mean_time_of, solve_case, total_size
from came.pipeline.tree_system import TreeSystem
from came.reasoning.checks import check, unused_settings
from came.results.result import Point, Result
from came.semantics.build import Built, SystemBuild
from came.solvers.phased.intervals import by_phase
from came.system.description import Description
from came.system.phases import as_one_phase

if TYPE_CHECKING:
    from came.decomposition.in_parts import Split


@dataclass(frozen=True)
class PreparedSystem(Prepared, ABC):
    description: Description
    checks: Sequence[Notice]  # the warnings that need no build

    @property
    def title(self) -> str:
        return self.description.title

    @property
    def notices(self) -> Sequence[Notice]:
        return list(dict.fromkeys([*self.checks, *self._of_the_build]))

    @property
    @abstractmethod
    def fell_short(self) -> bool:
        """Whether a budget or a limit stopped its build before the tolerance was met."""

    @property
    @abstractmethod
    def bounds(self) -> Sequence[Solution]:
        """At the times and values that it was built for."""

    @property
    def _of_the_build(self) -> Sequence[Notice]:
        return [notice for model in self.models.values() for notice in model.warnings]

    def _result_of(
        self, solutions: Sequence[Solution], options: Options, extras: Mapping[str, Any]
    ) -> Result:
        point_of = partial(
            Point.of,
            measure=self.description.measure,
            require=options.require,
            decides=not (isinstance(self.subject, TreeSystem) and self.subject.order_is_open),
            time_assumed=self.description.mission_time_is_default and not options.times,
            **extras,
        )
        result = self._result(list(map(point_of, solutions)), solutions)
        if self._same_values(options):
            return result
        assert isinstance(self.subject, System)
        revalued = self.subject.describe(options.settings)
        notices = [*result.notices, *_of_values(self.subject, revalued, options)]
        return replace(result, notices=tuple(dict.fromkeys(notices)))

    def phase_ends(self, settings: Mapping[str, float]) -> dict[str, float]:
        phases = self.description.phases
        values = expr.symbol_values(self.description.symbols, settings)
        ends = accumulate(expr.evaluate(phase.duration, values) for phase in phases)
        return {phase.name: end for phase, end in zip(phases, ends, strict=True)}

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
    def model(self) -> MarkovModel:
        return self.built.model

    @property
    def models(self) -> Mapping[str, MarkovModel]:
        return {self.title: self.model}

    @property
    def may_have_met_a_limit(self) -> bool:
        return self.fell_short

    @property
    def fell_short(self) -> bool:
        return not self.built.grown.met

    @property
    def bounds(self) -> Sequence[Solution]:
        return self.built.grown.solutions

    @property
    def _model_with_levels(self) -> MarkovModel:
        """Where performance levels were merged, only the finer model can still tell them."""
        return self.built.model if self.built.tells_levels else self.built.grown.model

    def component_names(self, model: MarkovModel) -> list[str]:
        return [component.name for component in self.description.components]

    def solutions_like(self, result: Result, index: int, options: Options) -> Sequence[Solution]:
        return solve_case(Case(self._model_with_levels, values=options.settings), options)

    def solve(self, options: Options) -> Result | None:
        built, grown = self.built, self.built.grown
        if not self.keeps_shape(options.settings):
            return None
        if options.mttf and built.pruned_to and not self.options.mttf:
            return None
        model = self._model_with_levels
        if self._same_values(options) and (model.size == grown.model.size or grown.known):
            solutions = self._as_grown()
        else:
            solutions = solve_case(Case(model, values=options.settings), options)
        if len(model.phases) < len(self.description.phases):
            case = Case(model, values=options.settings)
            work = partial(self._by_phase, solutions, case, options)
            solutions = unless_halted(work, "the loss by phase", "it is left out") or [
                replace(solution, phases={}) for solution in solutions
            ]
        if self.description.accomplishments and not self.description.phases:
            work = partial(self._with_accomplishments, solutions, options)
            solutions = unless_halted(work, "the accomplishments", "they are left out") or solutions
        pruned_for_others = grown.met and not self._same_values(options)
        if built.pruned_to and pruned_for_others and _misses(solutions, built.pruned_to):
            return None
        find = partial(mean_time_of, Case(built.model, values=options.settings))
        extras = mean_time_fields(find, solutions, options)
        return self._result_of(solutions, options, extras)

    def _as_grown(self) -> list[Solution]:
        """Pruning is steered by the default method, whose bounds can stand in for another's."""
        grown = self.built.grown
        if grown.known is None or self.options.method == "auto":
            return grown.solutions
        asked = f"--method {self.options.method}"
        by_method = unless_halted(lambda: grown.solutions, asked, "the default method is used")
        return by_method or grown.known

    def _with_accomplishments(self, solutions: list[Solution], options: Options) -> list[Solution]:
        return [self._accomplished(solution, options) for solution in solutions]

    def _accomplished(self, solution: Solution, options: Options) -> Solution:
        """`solution` with the accomplishments of a mission that ends at its time."""
        if not solution.time:
            return solution
        assert isinstance(self.subject, System)
        mission = as_one_phase(self.subject.describe(options.settings), solution.time)
        options = replace(options, times=(solution.time,), mttf=False)
        grown = SystemBuild(mission, options, Limits(options)).run().grown
        (ended,), warnings = grown.solutions, (*solution.warnings, *grown.model.warnings)
        return replace(
            solution, accomplishments=ended.accomplishments, worth=ended.worth, warnings=warnings
        )

    def _by_phase(self, solutions: list[Solution], case: Case, options: Options) -> list[Solution]:
        ends = self.phase_ends(case.values)
        return by_phase(
            solutions, ends, lambda t: solve_case(case, replace(options, times=tuple(t)))
        )


@dataclass(frozen=True)
class SplitSystem(PreparedSystem):
    """Independent parts under a decision diagram, whose nodes count as states."""

    split: Split
    solutions: Sequence[Solution]

    @property
    def models(self) -> Mapping[str, MarkovModel]:
        return {part.name: model for part, model in self.split.models.items()}

    @property
    def is_split(self) -> bool:
        return True

    @property
    def may_have_met_a_limit(self) -> bool:
        return bool(self.split.warnings)

    @property
    def fell_short(self) -> bool:
        return self.split.fell_short

    @property
    def bounds(self) -> Sequence[Solution]:
        return self.solutions

    @property
    def _of_the_build(self) -> Sequence[Notice]:
        return self.split.warnings

    def component_names(self, model: MarkovModel) -> list[str]:
        part = next(part for part, own in self.split.models.items() if own is model)
        return [component.name for component in part.description.components]

    def solutions_like(self, result: Result, index: int, options: Options) -> Sequence[Solution]:
        return self.split.solve(options.times, options.settings)

    @cached_property
    def size(self) -> tuple[int, int]:
        states, transitions = total_size(self.models.values())
        return states + self.split.nodes, transitions + 2 * self.split.nodes

    @property
    def savings(self) -> Sequence[Saving]:
        split = self.split
        note = (
            f"{counted(len(split.parts), 'part')} with {counted(len(self.models), 'Markov model')}"
            f", and {counted(len(split.static_components), 'single component')}"
            f", under a decision diagram of {counted(split.nodes, 'node')}"
        )
        of_parts = [
            saving._replace(note=f"{name}: {saving.note}".removesuffix(": "))
            for name, model in self.models.items()
            for saving in model.savings
            if saving.states != 0
        ]
        return [Saving("split", None, note), *of_parts]

    def solve(self, options: Options) -> Result | None:
        if options.method != "auto" or options.step or not self.keeps_shape(options.settings):
            return None
        solutions = self.solutions
        pruned = any(each.truncated for each in solutions)
        if options.mttf and not self.options.mttf and (pruned or not self.split.gives_mean_time):
            return None
        if not self._same_values(options):
            solutions = self.split.solve(options.times, options.settings)
            serves = self.split.is_close(solutions) and not _misses(solutions, self.split.tolerance)
            if not (serves or self.split.warnings):
                return None
        extras = mean_time_fields(partial(self.split.mttf, options.settings), solutions, options)
        return self._result_of(solutions, options, extras)


def _misses(solutions: Iterable[Solution], tolerance: float) -> bool:
    return not all(meets_tolerance(each.truncated, each.upper, tolerance) for each in solutions)


def system_notices(subject: Subject, description: Description, options: Options) -> list[Notice]:
    """The warnings that need no build. A tree's own stand in for checks of its translation."""
    own = subject.notices if isinstance(subject, TreeSystem) else check(description)
    return [*_of_values(subject, description, options), *own]


def _of_values(subject: Subject, description: Description, options: Options) -> list[Notice]:
    """Those of the reader and about the settings, which other values may add to."""
    unused = unused_settings(description, options.settings, time_given=bool(options.times))
    if not isinstance(subject, TreeSystem):
        return [*description.warnings, *unused]
    # A tree's own reader tells of a `param` that nothing uses.
    return [*subject.doubted_values(description), *(() if subject.parameters else unused)]
