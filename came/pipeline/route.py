"""A file made ready to solve, and its solving: the one route that the API, CLI and TUI share.

prepared = prepare(subject, options)
result = evaluate(prepared, options)
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from came.core.errors import CameError, Notice
from came.core.options import DEFAULT_TOLERANCE, Options
from came.core.watchdog import Halted, attempt, expecting, last_attempt, tell, watching
from came.decomposition.choice import SplitChoice, SplitReason, choose_split
from came.explore.cluster import workers_for
from came.explore.limits import Limits, bounds_reached
from came.language.scripting.system import System
from came.model.solution import Solution
from came.pipeline.loading import Subject
from came.pipeline.prepared import Prepared, unknown_mean_time
from came.pipeline.studies import PreparedStudy
from came.pipeline.systems import FlatSystem, PreparedSystem, SplitSystem, system_notices
from came.reasoning.rulings import ask_rules
from came.results.result import Result
from came.semantics.build import Built, SystemBuild
from came.semantics.compiled import CompiledSystem
from came.semantics.faults import refuse_bad_start
from came.system.description import Description
from came.system.phases import with_alike_phases_joined

_FLAT_BUDGET = 100_000  # transitions; within it, one model is quick and tells causes best
# Where a truncated diagram misses the tolerance, but is within that relative width:
_BUDGET_AFTER_TRUNCATING, _USEFUL_WIDTH = 10_000_000, 0.1
_SHARE_FOR_ONE_MODEL = 0.3  # of the time left, where parts can take its place
_PRUNED: Mapping[str, Any] = {
    "tolerance": DEFAULT_TOLERANCE,
    "truncate": None,
    "truncate_past_loss": None,
    "method": "auto",
    "step": None,
    "mttf": False,
}
_ONE_MODEL = SplitChoice(None, ())
_NO_NEED = SplitReason(None, "no rule forbids a split, but one model is tried first while small.")
_CLOSER = SplitReason(None, "the decision diagram is too large, and one model gives closer bounds.")


def check_subject(subject: Subject, settings: Mapping[str, float]) -> list[Notice]:
    """Raise the first error that shows without building, or return the warnings."""
    if not isinstance(subject, System):
        return list(subject.check(settings))
    description = subject.describe(settings)
    refuse_bad_start(CompiledSystem(ask_rules(description)))
    return system_notices(subject, description, Options(settings=settings))


def prepare(
    subject: Subject, options: Options, *, flat: bool = False, bounds_only: bool = False
) -> Prepared:
    """Build what the options ask for.

    A system is split into parts if it can be and one model of it would be large; with `flat`,
    never. `bounds_only` is for a caller that wants only bounds, and no states to show: a decision
    diagram is then used wherever it is exact, and phases that nothing tells apart are joined.
    """
    with watching(options):
        workers_for(options).check()  # so that a cluster that will not do is told of at once
        if isinstance(subject, System):
            return _prepare_system(subject, options, flat, bounds_only)
        return PreparedStudy(subject, options, subject.study(options))


def _prepare_system(system: System, options: Options, flat: bool, bounds_only: bool) -> Prepared:
    description = system.describe(options.settings)
    _check_mttf_applies(description, options)
    compiled = CompiledSystem(ask_rules(description))
    refuse_bad_start(compiled)
    checked = system, options, description, system_notices(system, description, options)
    parts, reasons, trouble = _ONE_MODEL if flat else choose_split(compiled, options)
    joins = bounds_only and description.recoveries
    modelled = with_alike_phases_joined(description) if joins else description
    if parts is None:
        built = SystemBuild(modelled, options, Limits(options)).run()
        return FlatSystem(*checked, built, reasons=reasons, diagram_trouble=trouble)
    # Only a model shows whether switches settle, even where no level depends on them.
    exact = bounds_only and options.aggregate is None and not description.diagrams

    def one_model(budget: int | None, share: float) -> Built | None:
        if not (parts.outgrows_one_model or (exact and parts.exact)):
            with suppress(Halted), attempt(share):
                return SystemBuild(modelled, options, Limits(options)).run(budget)
        return None

    if (small := one_model(_FLAT_BUDGET, _SHARE_FOR_ONE_MODEL)) and small.grown.met:
        return FlatSystem(*checked, small, reasons=[_NO_NEED])
    solutions = parts.grow()
    if parts.misses_tolerance:
        width = _width(solutions)
        large = one_model(_BUDGET_AFTER_TRUNCATING if width <= _USEFUL_WIDTH else None, 1.0)
        if large and _width(large.grown.known or large.grown.solutions) < width:
            return FlatSystem(*checked, large, reasons=[_CLOSER], diagram_trouble=trouble)
    return SplitSystem(*checked, parts, solutions, reasons=reasons, diagram_trouble=trouble)


def _width(solutions: Sequence[Solution]) -> float:
    return max(1 - each.lower / each.upper if each.upper else 0.0 for each in solutions)


def evaluate(prepared: Prepared, options: Options) -> Result:
    """Solve, building anew only where `options` call for another model than the one prepared."""
    result = solve_if_it_serves(prepared, options)
    return solve_subject(prepared.subject, options) if result is None else result


def solve_if_it_serves(prepared: Prepared, options: Options) -> Result | None:
    """The result from what is built already, or None if `options` call for a new build."""
    if isinstance(prepared, PreparedSystem):
        _check_mttf_applies(prepared.description, options)
    return prepared.solve(options) if prepared.has_shape_for(options) else None


def solve_subject(subject: Subject, options: Options) -> Result:
    return prepare_and_solve(subject, options, bounds_only=True)[1]


def prepare_and_solve(
    subject: Subject, options: Options, *, flat: bool = False, bounds_only: bool = False
) -> tuple[Prepared, Result]:
    """If a halt leaves no bounds, a model that is pruned from the start gets the time left."""

    def solved(options: Options, flat: bool) -> tuple[Prepared, Result]:
        prepared = prepare(subject, options, flat=flat, bounds_only=bounds_only)
        result = prepared.solve(options)
        assert result is not None
        return prepared, result

    with watching(options):
        try:
            with attempt(), expecting(_solves_for(options), pruning_instead=True):
                return solved(options, flat)
        except Halted as halt:
            if not (isinstance(subject, System) or subject.is_generated):
                raise
            tell(bounds_reached(halt))
        pruned = replace(options, **_PRUNED)
        # If that is what was tried, only leaving out the split can make it quicker.
        was_pruned = options.system_tolerance > 0 and not options.fixes_depth
        with last_attempt():
            prepared, result = solved(pruned, flat or was_pruned)
        if options.mttf:
            unknown = [replace(point, **unknown_mean_time(options)) for point in result.results]
            result = replace(result, results=unknown)
        return prepared, result


def _solves_for(options: Options) -> int:
    """About how many solves' worth of work follow the build."""
    return 1 + options.mttf + (options.method != "auto") + (options.aggregate is not None)


def _check_mttf_applies(description: Description, options: Options) -> None:
    if options.mttf:
        description.measure.refuse_mean_time()
    if options.mttf and description.phases:
        raise CameError(
            "a mission with phases ends, so it has no mean time to loss",
            description.phases[0].place,
            "leave out --mttf",
        )
