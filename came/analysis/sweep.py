"""The bounds over a range of one symbol or of time, and where a requirement stops being met."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import partial
from itertools import pairwise
from typing import Any

from came.analysis.sweep_range import SweepRange
from came.core.errors import CameError, Notice, ValueNotice
from came.core.options import Options, Progress
from came.core.process import memory_used
from came.core.watchdog import (
    Halted,
    attempt,
    expecting,
    is_interrupted,
    tell,
    told,
    unless_halted,
    watchdog,
    watching,
)
from came.explore.cluster import workers_for
from came.language.scripting.system import System
from came.model.solution import nothing_known
from came.pipeline.loading import Subject
from came.pipeline.prepared import Prepared
from came.pipeline.route import prepare_and_solve, solve_if_it_serves
from came.results.layout import warnings_caveat
from came.results.result import Point, Result

_CLUSTER_BATCH = 32  # points; between batches a request to stop is heard
_MOST_EXPECTED = 20  # points, for whose solves a model leaves time under a limit
_MOST_STEPS = 30  # in the search for one crossing


@dataclass(frozen=True)
class Crossing:
    """The requirement is met at `met`, and not shown to be at `unmet`, just beside it."""

    name: str
    met: float
    unmet: float
    case: str = ""  # which run or time, where there are several

    def __str__(self) -> str:
        below = self.met < self.unmet
        digits = 6
        if 0.9 < self.met < 1:  # as for a coverage, whose leading nines tell nothing
            digits += -math.floor(math.log10(1 - self.met)) - 1
        toward_met = Context(prec=digits, rounding=ROUND_FLOOR if below else ROUND_CEILING)
        value = float(toward_met.plus(Decimal(repr(self.met))))
        where = f" ({self.case})" if self.case else ""
        return f"met {'up' if below else 'down'} to {self.name} = {value:.{digits}g}{where}"


@dataclass(frozen=True, repr=False)
class Sweep(Result):
    """What `came.sweep` returns: a result whose `settings` hold the varied value."""

    name: str = ""
    crossings: Sequence[Crossing] | None = None  # None without a requirement

    def to_dict(self) -> dict[str, Any]:
        """What `came sweep --json` prints."""
        data = super().to_dict()
        if self.crossings is not None:
            data["crossings"] = [dict(vars(each)) for each in self.crossings]
        return data

    def _remarks(self) -> list[str]:
        caveat = warnings_caveat(len(self.notices))
        findings = (f"{crossing} {caveat}".rstrip() for crossing in self.crossings or ())
        found = [f"The requirement is {finding}." for finding in findings]
        return [*found, *super()._remarks()]


def run_sweep(
    subject: Subject, span: SweepRange, options: Options, prepared: Prepared | None = None
) -> Sweep:
    """After an interruption it has the points reached. At a limit, the rest are 0 to 1."""
    with watching(options):
        return _sweep(_Solver(subject, span, options, prepared))


def _sweep(solver: _Solver) -> Sweep:
    span, options = solver.span, solver.options
    results: dict[float, Result] = {}
    crossings: list[Crossing] = []
    try:
        with attempt(), expecting(1 if span.is_time else min(len(span.values), _MOST_EXPECTED)):
            results.update(solver.each())  # what it has taken stays, if the rest is halted
    except Halted as halt:
        if not results:
            raise
        tell(halt.notice("the sweep", f"{len(results)} of {len(span.values)} points were reached"))
        if not halt.is_interruption:
            example = next(iter(results.values()))
            times = {tuple(point.time for point in each.points) for each in results.values()}
            same_times = bool(options.times) or len(times) == 1 < len(results)
            missing = (value for value in span.values if value not in results)
            results |= {x: _unreached(example, span, x, same_times) for x in missing}
    else:
        if options.require is not None:
            found = _crossings(solver, [results[value] for value in span.values])
            search = "the search for where the verdict changes"
            unless_halted(lambda: crossings.extend(found), search, "some may be missing")
    reached = [results[value] for value in span.values if value in results]
    notices = [*span.notices, *_of_the_points(reached), *told()]
    notices += workers_for(options).notices
    largest = max(reached, key=lambda result: result.states)
    points = (point for result in reached for point in result.results)
    return Sweep(
        largest.system,
        largest.states,
        largest.transitions,
        tuple(sorted(points, key=lambda point: point.run or 0)),
        tuple(point for result in reached for point in result.combined),
        tuple(dict.fromkeys(line for result in reached for line in result.printed)),
        _one_of_each_kind(notices),
        span.name,
        None if options.require is None else tuple(crossings),
        cause_noun=largest.cause_noun,
    )


def _of_the_points(results: Sequence[Result]) -> Iterator[Notice]:
    """A range may well pass through an unlikely value, so only its ends are doubted."""
    for position, result in enumerate(results):
        is_an_end = position in (0, len(results) - 1)
        yield from (n for n in result.notices if is_an_end or not isinstance(n, ValueNotice))


def _one_of_each_kind(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each point may draw the same warning with its own figures."""
    first: dict[object, Notice] = {}
    for notice in notices:
        first.setdefault((notice.place, notice.kind), notice)
    return tuple(first.values())


def _unreached(example: Result, span: SweepRange, value: float, same_times: bool) -> Result:
    """A result with the example's runs, and no knowledge. The mission time may be unknown too."""

    def unknown(point: Point) -> Point:
        time = point.time if same_times else math.inf
        return Point.of(
            nothing_known(value if span.is_time else time),
            settings={**point.settings, span.name: value},
            require=point.require,
            run=point.run,
            measure=point.measure,
            time_assumed=point.time_assumed,
        )

    results, combined = (list(map(unknown, each)) for each in (example.results, example.combined))
    return replace(example, results=results, combined=combined)


def _halt_if_interrupted() -> None:
    """No further solve is begun, though there is a grace in which to finish one."""
    if is_interrupted():
        raise watchdog().job.out_of_time()


class _Solver:
    """Keeps the latest model, and builds another only for a value that it does not serve."""

    def __init__(
        self, subject: Subject, span: SweepRange, options: Options, prepared: Prepared | None
    ) -> None:
        self.subject, self.span, self.options = subject, span, options
        self.prepared = prepared

    def _solve(self, options: Options) -> Result:
        if options.progress is not None and self.prepared is not None:
            self._report(self.prepared, options)
        result = solve_if_it_serves(self.prepared, options) if self.prepared else None
        if result is None:
            self.prepared = None  # so that two models are never held at once
            self.prepared, result = prepare_and_solve(self.subject, options, bounds_only=True)
        return result

    def _report(self, prepared: Prepared, options: Options) -> None:
        assert options.progress is not None
        name, memory = self.span.name, memory_used()
        value = max(options.times) if self.span.is_time else options.settings[name]
        level = max(0, len(prepared.failure_levels) - 1)
        options.progress(Progress(f"{name} = {value:g}", level, *prepared.size, memory))

    def _labelled(self, result: Result, value: float) -> Result:
        def labelled(points: Sequence[Point]) -> list[Point]:
            own = (p for p in points if not self.span.is_time or p.time == value)
            return [replace(p, settings={self.span.name: value, **p.settings}) for p in own]

        return replace(result, results=labelled(result.results), combined=labelled(result.combined))

    def at(self, value: float) -> Result:
        return self._labelled(self._solve(self.span.applied(self.options, value)), value)

    def each(self) -> Iterator[tuple[float, Result]]:
        values = self.span.values
        if self.span.is_time and (result := self._at_all_times()) is not None:
            yield from ((value, self._labelled(result, value)) for value in values)
            return
        # The ends go first: the model of the harder one then serves the values between.
        high = max(values)
        yield high, self.at(high)
        rest = [value for value in sorted(values) if value != high]
        workers, spread = workers_for(self.options), self.options.workers or self.options.scheduler
        size = 1
        while rest:
            _halt_if_interrupted()
            batch, rest = rest[:size], rest[size:]
            yield from zip(batch, workers.map(self.at, batch), strict=True)
            size = _CLUSTER_BATCH if spread else 1

    def _at_all_times(self) -> Result | None:
        """None for a SURE or ASSIST file that is refused so. It may yet serve one at a time."""
        refusals = () if isinstance(self.subject, System) else (CameError,)
        with contextlib.suppress(*refusals):
            return self._solve(replace(self.options, times=self.span.values))
        return None


def curves(result: Result, name: str) -> dict[str, list[Point]]:
    """The points that differ only in the varied value, under what tells them from the others."""
    named = [(f"run {point.run}" if point.run else "", point) for point in result.results]
    named += [("combined", point) for point in result.combined]
    seen: Counter[tuple[object, ...]] = Counter()
    grouped: dict[tuple[tuple[str, ...], int], list[Point]] = {}
    for run, point in named:
        others = (f"{n} = {value:g}" for n, value in point.settings.items() if n != name)
        case = tuple(filter(None, (run, *others)))
        seen[case, point.settings[name]] += 1
        grouped.setdefault((case, seen[case, point.settings[name]]), []).append(point)
    several_times = any(position > 1 for _, position in grouped)
    by_name = {}
    for (case, _), points in grouped.items():
        words = [*case, f"{points[0].time:g} h"] if several_times else case
        by_name[", ".join(words)] = points
    return by_name


def _crossings(solver: _Solver, results: Sequence[Result]) -> Iterator[Crossing]:
    name = solver.span.name
    joined = replace(
        results[0],
        results=[point for result in results for point in result.results],
        combined=[point for result in results for point in result.combined],
    )
    for case, points in curves(joined, name).items():
        for ends in pairwise(points):
            if (ends[0].verdict == "met") != (ends[1].verdict == "met"):
                yield _Search(solver, case, ends).crossing()


class _Search:
    """Narrows one crossing. Both ends of the answer are values that were really solved."""

    def __init__(self, solver: _Solver, case: str, ends: Sequence[Point]) -> None:
        self.solver, self.case, self.name = solver, case, solver.span.name
        self.known = {point.settings[self.name]: point for point in ends}
        self.met, self.unmet = sorted(self.known, key=lambda x: self.known[x].verdict != "met")

    def crossing(self) -> Crossing:
        if self.solver.span.whole:
            while abs(self.met - self.unmet) > 1:
                self._excess((self.met + self.unmet) // 2)
        else:
            from scipy.optimize import brentq

            search = partial(brentq, xtol=1e-300, rtol=1e-9, maxiter=_MOST_STEPS, disp=False)
            search(self._excess, self.met, self.unmet)
        return Crossing(self.name, self.met, self.unmet, self.case)

    def _excess(self, value: float) -> float:
        """Negative just where the requirement is met, and smooth where the bound is."""
        _halt_if_interrupted()
        point = self.known.get(value)
        if point is None:
            point = next(iter(curves(self.solver.at(value), self.name).get(self.case, ())), None)
        met = point is not None and point.verdict == "met"
        if min(self.met, self.unmet) < value < max(self.met, self.unmet):
            if met:
                self.met = value
            else:
                self.unmet = value
        upper = point.upper if point else 1.0
        required = self.solver.options.require or 0.0
        gap = max(1e-300, abs(upper - required) / (upper + required or 1.0))
        return -gap if met else gap
