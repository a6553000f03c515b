"""`came explain`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from came.cli.job import FORMS, Job, command
from came.cli.output import (
    Cell,
    Styled,
    heading,
    print_csv,
    print_json,
    say,
    say_lines,
    table,
    warn,
)
from came.core.errors import CameError, Place

if TYPE_CHECKING:
    from came.analysis.explain import Consequence, Opening, Step, WhatIf

_STYLES = {"lost": "bold red", "risk": "yellow", "level": "bold"}
_COLUMNS = ("kind", "text", "rule", "reason", "line")
_MOST_IN_OPENING = 8  # lines for one phase


@command("set", *FORMS)
@click.option(
    "--fail", multiple=True, metavar="NAME[:MODE]", help="A failure. Repeat it, in order."
)
@click.option("--overlap", is_flag=True, help="Each comes before the last one's recovery ends.")
@click.option("--phase", metavar="NAME", help="Default: the first.")
@click.option(
    "--environment",
    multiple=True,
    metavar="NAME",
    help="One that holds, or none. Default: the likely.",
)
def explain(
    job: Job, fail: Sequence[str], overlap: bool, phase: str | None, environment: tuple[str, ...]
) -> None:
    """Follow failures in order, with the rule behind each effect."""
    from came.analysis.explain import WhatIf
    from came.language.scripting.system import System
    from came.pipeline.systems import system_notices

    subject = job.subject
    if not isinstance(subject, System):
        hint = "`came build --states` describes its states"
        raise CameError("a SURE or ASSIST file has no components to fail", None, hint, job.file)
    description = subject.describe(job.given.settings)
    if not fail:
        hint = f"name one, as in --fail '{description.components[0].name}'"
        raise CameError("there is no failure to follow", hint=hint)
    with job.working():
        notices = system_notices(subject, description, job.given)
        named_none = any(each.name == "none" for each in description.environments)
        holding = () if environment == ("none",) and not named_none else environment or None
        what_if = WhatIf(description, phase, holding)
        steps = what_if.follow(fail, range(1, len(fail)) if overlap else ())
    warn(notices)
    if job.json:
        print_json(
            {
                "system": description.title,
                "start": _start_record(what_if),
                "steps": [_record(step) for step in steps],
                "warnings": [*map(str, notices)],
            }
        )
    elif job.csv:
        print_csv(("step", "failure", *_COLUMNS), _rows(steps))
    else:
        heading(description.title)
        _show(what_if, steps)


def _fields(consequence: Consequence) -> tuple[object, ...]:
    kind, text, rule, place = consequence
    return kind, text, rule, consequence.reason, place.line if place else None


def _records(consequences: Sequence[Consequence]) -> list[dict[str, object]]:
    return [dict(zip(_COLUMNS, _fields(each), strict=True)) for each in consequences]


def _start_record(what_if: WhatIf) -> dict[str, Any]:
    start = what_if.start()
    return {
        "phase": start.phase,
        "level": None if start.cause else start.level,
        "cause": start.cause,
        "openings": [
            {"phase": each.phase, "consequences": _records(each.consequences)}
            for each in what_if.openings
        ],
    }


def _record(step: Step) -> dict[str, Any]:
    return {
        "failure": step.failure,
        "stops": list(step.stops),
        "switches": [move._asdict() for move in step.switches],
        "level": step.level,
        "cause": step.cause,
        "consequences": _records(step.consequences),
    }


def _rows(steps: Sequence[Step]) -> Iterator[tuple[object, ...]]:
    for number, step in enumerate(steps, 1):
        yield from ((number, step.failure, *_fields(each)) for each in step.consequences)


def _show(what_if: WhatIf, steps: Sequence[Step]) -> None:
    consequences: list[Consequence] = []
    for opening in what_if.openings:
        say()
        heading(opening.when[0].upper() + opening.when[1:])
        say_lines(_lines(shown := _in_brief(opening)))
        consequences += shown
    say()
    say(_start_text(what_if))
    for number, step in enumerate(steps, 1):
        say()
        heading(f"{number}. {step.failure}")
        say_lines(_lines(step.consequences))
        consequences += step.consequences
    if reasons := {each.rule: each.reason or "" for each in consequences if each.rule}:
        say()
        table(("Rule", ""), reasons.items())
    if lines := {each.place.line: _quoted(each.place) for each in consequences if each.place}:
        say()
        table(("Line", ""), ([str(line), lines[line]] for line in sorted(lines)), "r")


def _in_brief(opening: Opening) -> Sequence[Consequence]:
    """The middle of a long one is left out, so that a loss at its end stays."""
    told = opening.consequences
    if len(told) <= _MOST_IN_OPENING:
        return told
    first, left_out = told[: _MOST_IN_OPENING - 2], len(told) - _MOST_IN_OPENING + 1
    gap = told[0]._replace(kind="note", text=f"... {left_out:,} more", rule=None, place=None)
    return [*first, gap, told[-1]]


def _start_text(what_if: WhatIf) -> str:
    start = what_if.start()
    if what_if.lost_earlier:
        return f"It is lost before {what_if.phase}: during {start.phase}, by {start.cause}."
    if start.cause is not None:
        return "It starts lost."
    of_phase = f" of {start.phase}" if what_if.openings and start.phase else ""
    return f"At the start{of_phase} the level is {start.level or 'none'}."


def _lines(consequences: Sequence[Consequence]) -> Iterator[list[Cell]]:
    for each in consequences:
        text = f"risk: {each.text}" if each.kind == "risk" else each.text
        source = f"  [{each.source}]" if each.source else ""
        yield ["   ", Styled(text, _STYLES.get(each.kind, "")), Styled(source, "dim")]


def _quoted(place: Place) -> str:
    text = " ".join(place.source.line_text(place.line).split())
    return text if len(text) <= 200 else f"{text[:197]}..."
