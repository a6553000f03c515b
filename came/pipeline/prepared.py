"""What every kind of file offers once it is built."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from came import solvers
from came.core.errors import Notice
from came.core.options import Bearing, Options
from came.core.watchdog import told, unless_halted
from came.decomposition.choice import SplitReason
from came.explore import lumping
from came.explore.cluster import workers_for
from came.model.model import MarkovModel, Role, Saving
from came.model.solution import Solution
from came.model.study import Case
from came.pipeline.loading import Subject
from came.pipeline.width import reasons_for_width
from came.results.result import Point, Result


class FailureLevelSize(NamedTuple):
    level: int
    states: int
    loss_states: int
    transitions: int  # out of its states


@dataclass(frozen=True)
class Prepared(ABC):
    subject: Subject
    options: Options  # those that it was built with
    # Why it was or was not split: each is a rule's name, with a note on what the rule found.
    reasons: Sequence[SplitReason] = field(default=(), kw_only=True)
    diagram_trouble: str = field(default="", kw_only=True)  # what kept it from being split

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def models(self) -> Mapping[str, MarkovModel]:
        """Its models by name: the one flat model, each module's, or each run's."""

    @property
    @abstractmethod
    def notices(self) -> Sequence[Notice]: ...

    @abstractmethod
    def solve(self, options: Options) -> Result | None:
        """The result at those times and values, or None if they call for a new build."""

    @property
    @abstractmethod
    def may_have_met_a_limit(self) -> bool:
        """False if more memory or time would have given the same models."""

    def has_shape_for(self, options: Options) -> bool:
        """Whether `options` ask for models like these. `solve` tells if the values suit them."""
        if self.options.differences(options, Bearing.SHAPE):
            return False
        return not (self.options.differences(options, Bearing.LIMITS) and self.may_have_met_a_limit)

    def is_built_for(self, options: Options) -> bool:
        """Whether the models also hold the values of `options`, for one who reads them directly."""
        return self.has_shape_for(options) and self._same_values(options)

    @property
    def is_split(self) -> bool:
        """Whether its models are parts of one system."""
        return False

    def component_names(self, model: MarkovModel) -> list[str]:
        """The names that the laws of one of its models refer to by number."""
        return []

    def symbol_settings(self, model: MarkovModel) -> Mapping[str, float]:
        """The values that replace those written in one of its models, at its first point."""
        return {}

    def phase_ends(self, settings: Mapping[str, float]) -> dict[str, float]:
        """The time at which each phase ends."""
        return {}

    def cases_behind(self, result: Result, index: int) -> dict[str, Case]:
        """What was solved for `result[index]`, by the name of each model."""
        return {name: Case(model) for name, model in self.models.items()}

    @abstractmethod
    def solutions_like(self, result: Result, index: int, options: Options) -> Sequence[Solution]:
        """The counterparts of `result[index]` at the times of `options`, with no new build."""

    @property
    def savings(self) -> Sequence[Saving]:
        return [saving for model in self.models.values() for saving in model.savings]

    @cached_property
    def size(self) -> tuple[int, int]:
        """States and transitions, over all its models."""
        return total_size(self.models.values())

    @cached_property
    def failure_levels(self) -> list[FailureLevelSize]:
        models = self.models.values()
        deepest = max((int(model.depth.max()) for model in models), default=-1)
        table = np.zeros((3, deepest + 1), np.int64)
        for model in models:
            states, lost, transitions = table
            states += np.bincount(model.depth, None, deepest + 1)
            lost += np.bincount(model.depth[model.role == Role.LOST], None, deepest + 1)
            transitions += np.bincount(model.depth, model.exit_counts, deepest + 1).astype(np.int64)
        return [FailureLevelSize(level, *counts) for level, counts in enumerate(table.T.tolist())]

    def to_dict(self) -> dict[str, Any]:
        """What `came build --json` prints."""
        return {
            "system": self.title,
            "states": self.size[0],
            "transitions": self.size[1],
            "failure_levels": [level._asdict() for level in self.failure_levels],
            "reductions": [saving._asdict() for saving in self.savings],
            "reasons": [finding._asdict() for finding in self.reasons],
            "warnings": [str(notice) for notice in self.notices],
        }

    def _result(self, points: Sequence[Point], solutions: Iterable[Solution]) -> Result:
        notices = [*self.notices, *(n for solution in solutions for n in solution.warnings)]
        notices += [*told(), *workers_for(self.options).notices]
        models = list(self.models.values())
        notices += reasons_for_width(
            points, tuple(notices), models, self.options, self.diagram_trouble
        )
        return Result(self.title, *self.size, tuple(points), notices=tuple(dict.fromkeys(notices)))

    def _same_values(self, options: Options) -> bool:
        return not self.options.differences(options, Bearing.VALUES)


def total_size(models: Iterable[MarkovModel]) -> tuple[int, int]:
    sizes = [model.reported_size or (model.size, model.exit_counts.sum()) for model in models]
    return sum(states for states, _ in sizes), int(sum(count for _, count in sizes))


def solve_case(case: Case, options: Options) -> list[Solution]:
    return lumping.solve(case.model, options, case.values)


def mean_time_of(case: Case) -> tuple[float, bool]:
    """The hours, and whether they are only a lower bound."""
    hours = solvers.mean_time_to_loss(case.model, settings=case.values)
    return hours, bool((case.model.role == Role.CUT).any())


def unknown_mean_time(options: Options) -> dict[str, Any]:
    """The fields of a point for which a halt left no time to seek it."""
    return {"mttf": 0.0, "mttf_is_lower_bound": True} if options.mttf else {}


def mean_time_fields(
    find: Callable[[], tuple[float, bool]], solutions: Iterable[Solution], options: Options
) -> dict[str, Any]:
    """If the search is halted: a system that lasts to a time has lived at least that long."""
    if not options.mttf:
        return {}
    found = unless_halted(find, "the mean time to loss", "only a rough lower bound is given")
    lived = max((solution.time * (1 - solution.upper) for solution in solutions), default=0.0)
    hours, is_lower_bound = found or (lived, True)
    return {"mttf": hours, "mttf_is_lower_bound": is_lower_bound}
