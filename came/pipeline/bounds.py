"""`came solve` from its input to its result. Whenever it is halted, it still gives bounds."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from came.core.expr import evaluate as value_of
from came.core.expr import symbol_values
from came.core.on_demand import OnDemand
from came.core.options import Options
from came.core.watchdog import Halted, attempt, told, unless_halted, watching
from came.language.scripting.system import System
from came.model.measure import LOSS
from came.model.solution import nothing_known
from came.pipeline.loading import Subject
from came.pipeline.prepared import Prepared, unknown_mean_time
from came.pipeline.route import evaluate, solve_subject
from came.results.result import Point, Result
from came.system.description import Description

AnyResult = TypeVar("AnyResult", bound=Result)


def solve_input(
    name: str, read: Callable[[], Subject], options: Options, prepared: Prepared | None = None
) -> Result:
    """`name` stands for the title of an input that could not be read within the limits."""
    subject = None
    with watching(options):
        try:
            with attempt():
                subject = read()
            return evaluate(prepared, options) if prepared else solve_subject(subject, options)
        except Halted as halt:
            why = halt
        description = None
        if isinstance(subject, System):
            with suppress(Halted), attempt():  # at once, if it was read for these settings
                description = subject.describe(options.settings)
        return _before_any_bounds(name, description, options, why, was_read=subject is not None)


def _before_any_bounds(
    name: str, description: Description | None, options: Options, why: Halted, *, was_read: bool
) -> Result:
    time, measure = math.inf, LOSS  # a time that is not known
    nothing = "it came too early for any bounds but 0 and 1"
    notices = [why.notice("the build" if was_read else "reading", nothing)]
    if description is not None:
        name, measure = description.title, description.measure
        time = value_of(description.mission_time, symbol_values(description.symbols))
        notices[:0] = description.warnings
    extras = unknown_mean_time(options)
    extras["time_assumed"] = not options.times and bool(
        description and description.mission_time_is_default
    )
    points = [
        Point.of(nothing_known(each), measure=measure, require=options.require, **extras)
        for each in options.times or [time]
    ]
    return Result(name, 0, 0, points, notices=notices)


def with_hours(result: AnyResult, only: int | None = None) -> AnyResult:
    """The result with the hours at each level worked out now, as far as the limits allow."""
    points, halted = [], False
    for index, point in enumerate(result.results):
        if isinstance(point.level_hours, OnDemand) and only in (None, index):
            hours = None if halted else _hours(point)
            halted = hours is None
            point = replace(point, level_hours=hours or {})
        points.append(point)
    notices = [*result.notices, *(told() if halted else ())]
    return replace(result, results=points, notices=tuple(dict.fromkeys(notices)))


def _hours(point: Point) -> dict[str, float] | None:
    work = "working out the hours at each level"
    return unless_halted(lambda: dict(point.level_hours), work, "they are left out")
