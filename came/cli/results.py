"""A result, as a screen for a person, or as JSON or CSV."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from came.cli.job import Job
from came.cli.output import (
    Status,
    Styled,
    heading,
    print_csv,
    print_json,
    say,
    say_lines,
    table,
    warn,
)
from came.pipeline.bounds import AnyResult, with_hours
from came.results.result import Result


def status_of(job: Job, result: Result) -> Status:
    """A requirement is met only if there are results, and all of them meet it."""
    verdicts = {point.verdict for point in result.points}
    return Status.DONE if job.given.require is None or verdicts == {"met"} else Status.NOT_MET


def ready_to_show(job: Job, result: AnyResult) -> AnyResult:
    """With all that will be shown worked out, while the limits still apply."""
    shows_hours = job.json or job.csv or len(result.points) == 1
    return with_hours(result) if shows_hours else result


def show_result(job: Job, result: Result) -> None:
    warn(result.notices)
    if job.json:
        print_json(result.to_dict())
    elif job.csv:
        _print_csv(result)
    else:
        _print_layout(result)


def _print_layout(result: Result) -> None:
    """A table's header says what it is, so its title and note are left out."""
    layout = result.layout()
    heading(result.system)
    if result.printed:
        say_lines([[], *([line] for line in result.printed)])
    if layout.headline:
        say()
        table((), layout.headline)
    for each in layout.tables:
        say()
        table(each.header, each.rows, each.align)
    say()
    say_lines([Styled(note, "dim")] for note in layout.notes)


def _print_csv(result: Result) -> None:
    records = [point.to_dict() for point in result.results]
    records += [point.to_dict() | {"run": "combined"} for point in result.combined]
    rows = [dict(_flattened(record)) for record in records]
    if result.notices:
        rows = [
            row | {"warnings": len(result.notices)} if "verdict" in row else row for row in rows
        ]
    names = dict.fromkeys(name for row in rows for name in row) or ("time", "lower", "upper")
    header = sorted(names, key=_column_rank)
    print_csv(header, ([row.get(name) for name in header] for row in rows))


def _column_rank(name: str) -> int:
    """The columns that tell the rows apart come first."""
    if name == "run":
        return 0
    return 1 if name.startswith("settings.") else 2


def _flattened(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in record.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
