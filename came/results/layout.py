"""What is shown of a result, in which order and in which words.

The terminal, the windows, the page and Python's prompt all draw this, and add no figure of their
own. The quantity is named by the point's measure.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from came.core.options import Progress
from came.core.tables import Table, Tone, Toned, as_html
from came.core.wording import counted
from came.model.solution import Bounds
from came.results.figures import (
    bound_text,
    chance_text,
    end_texts,
    interval_text,
    mean_time_text,
    percent,
    sentence_case,
)
from came.results.point import Point
from came.results.verification import in_order

FEW_CAUSES, MANY_CAUSES = 8, 50  # that are named: on one screen, and where there is more room
_FINE = 10  # digits, for figures that are often close to 1
# The worst first.
_VERDICT_TONES: Mapping[str, Tone] = {"not met": "bad", "undecided": "doubt", "met": "good"}
_MEAN_TIME = "Mean time to loss"


class Figure(NamedTuple):
    """One line of a headline."""

    label: str
    value: str
    caveat: str = ""


class ResultLayout(NamedTuple):
    """A value or a cell may be `Toned`. A table's header is enough to tell what it is."""

    headline: Sequence[Figure]
    tables: Sequence[Table]
    notes: Sequence[str] = ()

    def _as_tables(self) -> list[Table]:
        headline = Table("", ("", "", ""), self.headline, "lll").trimmed()
        return [table for table in (headline, *self.tables) if table.rows]

    def text(self) -> str:
        tables = (table._replace(title="", note="").text() for table in self._as_tables())
        return "\n\n".join([*tables, *self.notes])

    def html(self) -> str:
        notes = (f"<p>{as_html(note)}</p>" for note in self.notes)
        return "".join([*(table.html() for table in self._as_tables()), *notes])


def point_layout(
    point: Point, cause_noun: str, most_causes: int, hours: bool, warnings: int
) -> ResultLayout:
    tables = (
        _causes(point, cause_noun, most_causes),
        _phases(point),
        _accomplishments(point),
        _levels(point, point.level_hours if hours else {}),
    )
    return ResultLayout(
        _headline(point, warnings), [table.trimmed() for table in tables if table.rows]
    )


def model_note(states: int, transitions: int, points: Iterable[Point]) -> str:
    size = f"{counted(states, 'state')}, {counted(transitions, 'transition')}"
    methods = ", ".join(dict.fromkeys(point.method for point in points if point.method))
    return f"{size}; method: {methods}" if methods else size


def warnings_caveat(warnings: int) -> str:
    """What stands beside a verdict, so that nobody takes it without the warnings."""
    return Toned(f"(with {counted(warnings, 'warning')})", "doubt") if warnings else ""


def _requirement(required: float) -> str:
    return f"Requirement of {required:g}"


def worst_verdict(points: Sequence[Point], warnings: int) -> Figure | None:
    """None without a requirement."""
    for verdict, tone in _VERDICT_TONES.items():
        for point in points:
            if point.require is not None and point.verdict == verdict:
                label = _requirement(point.require)
                return Figure(label, Toned(verdict, tone), warnings_caveat(warnings))
    return None


def assumed_mark(point: Point) -> str:
    return " (assumed)" if point.time_assumed else ""


def bounds_figure(point: Point) -> Figure:
    label = sentence_case(point.measure.quantity)
    if math.isfinite(point.time):
        label += f" in {point.time:g} h{assumed_mark(point)}"
    bounds = Toned(interval_text(point.lower, point.upper), "strong")
    return Figure(label, bounds, "" if point.guaranteed else Toned("(not guaranteed)", "doubt"))


def bounds_so_far(progress: Progress | None, digits: int) -> str | None:
    """Those of a build that has not ended. There are none to show unless they are in order."""
    if progress is None or progress.lower is None or progress.upper is None:
        return None
    bounds = Bounds(progress.lower, progress.upper)
    return interval_text(*bounds, digits) if in_order(bounds) else None


def _headline(point: Point, warnings: int) -> list[Figure]:
    figures = [Figure(name, f"{value:g}") for name, value in point.settings.items()]
    figures.append(bounds_figure(point))
    if point.require is not None and point.verdict:
        figures.append(Figure(_requirement(point.require), _verdict(point, warnings)))
    if point.mttf is not None:
        figures.append(Figure(_MEAN_TIME, _mean_time(point)))
    if point.worth_bounds is not None and _names_accomplishments(point):
        figures.append(Figure("Expected worth", interval_text(*point.worth_bounds, _FINE)))
    return figures


def _verdict(point: Point, warnings: int) -> str:
    if not point.verdict:
        return ""
    return Toned(
        f"{point.verdict} {warnings_caveat(warnings)}".rstrip(), _VERDICT_TONES[point.verdict]
    )


def _mean_time(point: Point) -> str:
    if point.mttf is None:
        return ""
    return mean_time_text(point.mttf, is_lower_bound=point.mttf_is_lower_bound)


def _names_accomplishments(point: Point) -> bool:
    """Every phased mission has these two, which say no more than the bounds do."""
    return bool(point.accomplishments.keys() - {"other", "lost"})


def _causes(point: Point, noun: str, most: int) -> Table:
    ranked = sorted(point.causes.items(), key=lambda cause: -_own_part(cause[1], point))
    if len(ranked) == most + 1:
        most += 1  # a row for the others would save nothing
    title = f"Causes of {point.measure.noun}"
    return _shares(title, sentence_case(noun), point, dict(ranked), most)


def _phases(point: Point) -> Table:
    title = f"{sentence_case(point.measure.noun)} by phase"
    table = _shares(title, "Lost in phase", point, point.phases, len(point.phases))
    return table if point.phases else table._replace(rows=[])


def _own_part(bounds: Bounds, point: Point) -> float:
    """An upper bound without what was cut off."""
    return max(bounds.lower, bounds.upper - point.truncated)


def _shares(
    title: str, heading: str, point: Point, parts: Mapping[str, Bounds], most: int
) -> Table:
    """The shares are of the upper bound, in which what was cut off has a share of its own."""
    own = {name: _own_part(bounds, point) for name, bounds in parts.items()}
    total = sum(own.values()) + point.truncated

    def share(part: float) -> str:
        return percent(part / total) if total else ""

    named, others = list(parts)[:most], list(parts)[most:]
    rows = [[name, *end_texts(*parts[name]), share(own[name])] for name in named]
    if others:
        together = sum(own[name] for name in others)
        rows.append([Toned(f"{len(others):,} others", "quiet"), "", "", share(together)])
    note = ""
    if point.truncated:
        cut = point.truncated
        rows.append([Toned("(cut off)", "quiet"), *end_texts(0, cut), share(cut)])
        note = "Each upper bound includes all that was cut off."
    return Table(title, (heading, "Lower", "Upper", "Share"), rows, "lllr", note)


def _accomplishments(point: Point) -> Table:
    outcomes = point.accomplishments if _names_accomplishments(point) else {}
    rows = [[name, *end_texts(*bounds, _FINE)] for name, bounds in outcomes.items()]
    return Table("Accomplishments", ("Accomplishment", "Lower", "Upper"), rows, "lll")


def _levels(point: Point, hours: Mapping[str, float]) -> Table:
    rows = [
        [name, chance_text(chance), f"{hours[name]:.6g} h" if name in hours else ""]
        for name, chance in point.levels.items()
    ]
    header = "Level", f"Probability at {point.time:g} h", "Expected time"
    return Table("Performance levels", header, rows, "lll")


def points_table(
    results: Sequence[Point], combined: Sequence[Point], cause_noun: str, warnings: int
) -> Table:
    """A row for each point, with only the columns that have something to say."""
    points = [*results, *combined]
    runs = [str(point.run or "") for point in results] + ["combined" for _ in combined]
    columns = [("Run", runs), *_setting_columns(points)]
    cells = {
        "Time (h)": _time,
        "Lower": lambda point: bound_text(point.lower, up=False),
        "Upper": lambda point: bound_text(point.upper, up=True),
        "Cut off": _cut_off,
        f"Main {cause_noun}": _main_cause,
        "Worth": _least_worth,
        _MEAN_TIME: _mean_time,
        "Requirement": lambda point: _verdict(point, warnings),
        "": lambda point: "" if point.guaranteed else Toned("not guaranteed", "doubt"),
    }
    columns += [(heading, list(map(cell, points))) for heading, cell in cells.items()]
    header = [heading for heading, _ in columns]
    rows = list(zip(*(column for _, column in columns), strict=True))
    return Table("Every result", header, rows, "l" * len(header)).trimmed()


def _setting_columns(points: Sequence[Point]) -> list[tuple[str, list[str]]]:
    columns = []
    for name in dict.fromkeys(name for point in points for name in point.settings):
        is_the_time = all(point.settings.get(name, point.time) == point.time for point in points)
        if not (name.lower() == "time" and is_the_time):
            values = (point.settings.get(name) for point in points)
            columns.append((name, ["" if value is None else f"{value:.6g}" for value in values]))
    return columns


def _time(point: Point) -> str:
    return f"{point.time:g}{assumed_mark(point)}" if math.isfinite(point.time) else "not reached"


def _cut_off(point: Point) -> str:
    return bound_text(point.truncated, up=True, digits=2) if point.truncated else ""


def _main_cause(point: Point) -> str:
    if len(point.causes) < 2 or not point.lower:
        return ""
    return max(point.causes, key=lambda name: point.causes[name].lower)


def _least_worth(point: Point) -> str:
    return bound_text(point.worth, up=False, digits=_FINE) if point.worth else ""


def curve_table(points: Sequence[Point]) -> Table:
    """For where a curve cannot be drawn."""
    rows = [[f"{point.time:g}", *end_texts(point.lower, point.upper)] for point in points]
    return Table("", ("Time (h)", "Lower", "Upper"), rows, "lll")
