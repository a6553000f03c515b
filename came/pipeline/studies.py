"""A SURE or ASSIST file that is built: its runs and their sweep points."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from came.core.errors import Notice
from came.core.expr import symbol_values
from came.core.options import Options
from came.core.watchdog import Halted, attempt, tell
from came.explore.cluster import workers_for
from came.language.scripting.system import System
from came.model.model import MarkovModel, Role
from came.model.solution import Solution, nothing_known
from came.model.study import Case, Study
from came.pipeline.prepared import (
    Prepared,
    mean_time_fields,
    mean_time_of,
    solve_case,
    unknown_mean_time,
)
from came.results.result import Point, Result
from came.solvers.solve import mission_time

_Solved: TypeAlias = tuple[list[Solution], dict[str, Any]]  # and the further fields of their points


@dataclass(frozen=True)
class PreparedStudy(Prepared):
    """A SURE or ASSIST file."""

    study: Study

    @property
    def title(self) -> str:
        assert not isinstance(self.subject, System)
        return self.subject.title

    @property
    def models(self) -> Mapping[str, MarkovModel]:
        """Of a run that has a model for each time, that of the latest."""
        cases = sorted(self.study.cases, key=lambda case: (case.run, case.only_time or 0.0))
        return {f"run {case.run}": case.model for case in cases}

    @property
    def notices(self) -> Sequence[Notice]:
        return self.study.warnings

    @property
    def may_have_met_a_limit(self) -> bool:
        return any((model.role == Role.CUT).any() for model in self.models.values())

    def symbol_settings(self, model: MarkovModel) -> Mapping[str, float]:
        return next(case.values for case in self.study.cases if case.model is model)

    def case_behind(self, result: Result, index: int) -> Case:
        """All cases have equally many results."""
        return self.study.cases[index * len(self.study.cases) // len(result)]

    def cases_behind(self, result: Result, index: int) -> dict[str, Case]:
        case = self.case_behind(result, index)
        return {f"run {case.run}": case}

    def solutions_like(self, result: Result, index: int, options: Options) -> Sequence[Solution]:
        return solve_case(self.case_behind(result, index), options)

    def _solved(self, options: Options) -> list[_Solved]:
        """Nothing is known of the cases that a halt leaves unsolved."""
        cases, solved = self.study.cases, []
        assert not isinstance(self.subject, System)
        try:
            with attempt():
                for each in workers_for(options).map(partial(_solve_whole, options=options), cases):
                    solved.append(each)
        except Halted as halt:
            if not solved and self.subject.is_generated and not options.tolerance:
                raise  # a pruned model may yet be solved
            tell(halt.notice("solving", "where it had not come, the bounds are 0 and 1"))
        return solved + [_unsolved(case, options) for case in cases[len(solved) :]]

    def solve(self, options: Options) -> Result | None:
        if (options.settings, options.times) != (self.options.settings, self.options.times):
            return None
        cases = self.study.cases
        solved = self._solved(options)
        several = len(self.models) > 1
        runs: dict[int, list[Point]] = {}
        for case, (solutions, extras) in zip(cases, solved, strict=True):
            extras |= {"settings": case.settings, "run": case.run if several else None}
            extras["time_assumed"] = case.time_is_default
            points = (Point.of(s, require=options.require, **extras) for s in solutions)
            runs.setdefault(case.run, []).extend(points)
        joined = zip(*(runs[run] for run in self.study.combined_runs), strict=True)
        result = self._result(
            [point for points in runs.values() for point in points],
            (solution for solutions, _ in solved for solution in solutions),
        )
        combined, printed = tuple(map(_any_of, joined)), self.study.printed
        return replace(result, combined=combined, printed=printed, cause_noun="death state")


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
        time_assumed=any(p.time_assumed for p in points),
    )


def _times_of(case: Case, options: Options) -> tuple[float, ...]:
    return options.times if case.only_time is None else (case.only_time,)


def _unsolved(case: Case, options: Options) -> _Solved:
    times = _times_of(case, options)
    if not times:
        times = (mission_time(case.model, symbol_values(case.model.symbols, case.values)),)
    return [nothing_known(time) for time in times], unknown_mean_time(options)


def _solve_whole(case: Case, options: Options) -> _Solved:
    solutions = solve_case(case, replace(options, times=_times_of(case, options)))
    light = [solution.without_states() for solution in solutions]
    return light, mean_time_fields(partial(mean_time_of, case), (), options)
