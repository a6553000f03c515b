"""A solved file, and the further things that the Evaluator works out from it on demand."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from came.analysis.why.reasons import Why, why
from came.core.errors import CameError
from came.core.options import Options
from came.language.scripting.system import System
from came.model.model import StateView
from came.pipeline.curve import loss_curve
from came.pipeline.exporting import Exported, export_text
from came.pipeline.loading import Subject
from came.pipeline.prepared import Prepared, solve_case
from came.pipeline.route import prepare_and_solve, solve_if_it_serves
from came.results.result import Point, Result
from came.results.verification import verified
from came.tui.background import BackgroundJob, CancelledError

_PLOT_STEPS = 24
_FEW = 8  # components; their model is built whole, so it is as exact as a decision diagram
_MOST_STATES = 300


class Request(NamedTuple):
    """What was asked for. An answer is stale once this is no longer what would be asked."""

    text: str
    keywords: Mapping[str, Any]
    flat: bool


@dataclass(eq=False)
class Answer:
    request: Request
    prepared: Prepared
    result: Result
    interrupted: bool
    details: dict[object, Any] = field(default_factory=dict)  # each a value or a CameError

    @property
    def points(self) -> list[Point]:
        return self.result.points

    @property
    def is_one_model(self) -> bool:
        return not self.prepared.is_split


def solve(subject: Subject, request: Request, earlier: Answer | None, job: BackgroundJob) -> Answer:
    """Solve as the command line does, with the earlier model where that still serves."""
    options, result = job.options(request.keywords), None
    if earlier and _is_of_the_same_system(earlier, request, options):
        prepared = earlier.prepared
        result = solve_if_it_serves(prepared, options)
    if result is None:
        in_parts = _spares_states(subject)
        prepared, result = prepare_and_solve(
            subject, options, flat=request.flat, bounds_only=in_parts
        )
    prepared.size, prepared.failure_levels  # noqa: B018 (counted here, not while drawing)
    return Answer(request, prepared, result, job.stop.is_set())


def _is_of_the_same_system(earlier: Answer, request: Request, options: Options) -> bool:
    """The windows show a model's own rates, so it must have been built with these settings."""
    if earlier.interrupted or earlier.prepared.options.settings != options.settings:
        return False
    return (earlier.request.text, earlier.request.flat) == (request.text, request.flat)


def _spares_states(subject: Subject) -> bool:
    """Whether an exact answer by decision diagram is worth having no states to show."""
    if not isinstance(subject, System):
        return False
    return len(subject.describe().components) > _FEW and not subject.describe().phases


def _refuse_combined(answer: Answer, index: int) -> None:
    if index >= len(answer.result):
        raise CameError("this result joins several runs", hint="choose one of the runs")


def curve(answer: Answer, index: int, job: BackgroundJob) -> list[Point]:
    _refuse_combined(answer, index)
    options = job.options(answer.request.keywords)
    return loss_curve(answer.prepared, answer.result, index, options, _PLOT_STEPS)


class Likely(NamedTuple):
    probability: float
    model: str
    state: int
    view: StateView


def state_vector(answer: Answer, index: int, job: BackgroundJob) -> list[Likely]:
    """The likeliest states of each model at a point's time."""
    _refuse_combined(answer, index)
    options = replace(job.options(answer.request.keywords), times=(answer.result[index].time,))
    cases, rows = answer.prepared.cases_behind(answer.result, index), []
    if not cases:
        raise CameError("a decision diagram gave this answer", hint="tick One model in Modeler")
    for name, case in cases.items():
        chances = verified(solve_case(case, options)[0]).distribution
        if chances is None:
            raise CameError("this method gives no state vector", hint="choose another")
        most = max(5, _MOST_STATES // len(cases))
        states = np.argsort(-chances, kind="stable")[:most].tolist()
        views = zip(states, case.model.describe(states), strict=True)
        rows += [Likely(float(chances[state]), name, state, view) for state, view in views]
    return rows


def reasons(answer: Answer, index: int, job: BackgroundJob) -> Why:
    options = job.options(answer.request.keywords)
    prepared = None if answer.interrupted else answer.prepared
    found = why(answer.prepared.subject, options, prepared)
    if job.stop.is_set():
        raise CancelledError
    return found


def listing(answer: Answer, index: int, job: BackgroundJob) -> Exported:
    options = job.options(answer.request.keywords)
    prepared = None if answer.interrupted else answer.prepared
    exported = export_text(answer.prepared.subject, "sure", options, prepared)
    if job.stop.is_set():
        raise CancelledError
    return exported
