"""`came build`."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from came.cli.job import FORMS, MODEL, Job, command
from came.cli.output import Styled, heading, print_csv, print_json, say, table, warn
from came.core.watchdog import expecting

if TYPE_CHECKING:
    from came.pipeline.prepared import Prepared

_NOTE_WIDTH = 72  # characters
_COST_OF_JSON = 7.0  # of every state and transition, against a listing


@command(*MODEL, *FORMS)
@click.option("--states", is_flag=True, help="Describe every state and transition.")
def build(job: Job, states: bool) -> None:
    """Count states and transitions, and what each reduction saved."""
    from came.cli import states as listing
    from came.pipeline.prepared import FailureLevelSize
    from came.pipeline.route import prepare

    with job.working() as options:
        with expecting(writing=(_COST_OF_JSON if job.json else 1.0) if states else 0.0):
            prepared = prepare(job.subject, options, flat=states)
        prepared.failure_levels  # noqa: B018 (counted while the limits apply)
    warn(prepared.notices)
    if job.json:
        data = prepared.to_dict()
        if states:
            data["models"] = listing.records(prepared)
        print_json(data)
    elif job.csv and states:
        print_csv(listing.COLUMNS, listing.rows(prepared))
    elif job.csv:
        print_csv(FailureLevelSize._fields, prepared.failure_levels)
    else:
        _show_sizes(prepared)
        _show_reasons(prepared)
        if states:
            listing.show(prepared)


def _show_sizes(prepared: Prepared) -> None:
    from came.language.scripting.system import System

    levels, (states, transitions) = prepared.failure_levels, prepared.size
    first = "Failure level" if isinstance(prepared.subject, System) else "Steps from start"
    total = ["all", f"{states:,}", f"{sum(x.loss_states for x in levels):,}", f"{transitions:,}"]
    rows = [[f"{number:,}" for number in level] for level in levels]
    heading(prepared.title)
    say()
    header = (first, "States", "Of them lost", "Transitions")
    table(header, [*rows, [Styled(cell, "bold") for cell in total]], "rrrr")
    if states != sum(level.states for level in levels) and isinstance(prepared.subject, System):
        say(Styled("The totals include the decision diagram that joins the parts.", "dim"))
    if len(models := prepared.models) > 1:
        say()
        sizes = ([name, f"{m.size:,}", f"{m.exit_counts.sum():,}"] for name, m in models.items())
        table(("Model", "States", "Transitions"), sizes, "lrr")
    if savings := prepared.savings:
        say()
        saved = (
            [s.reduction, "" if s.states is None else f"{s.states:,}", s.note] for s in savings
        )
        table(("Reduction", "States saved", ""), saved, "lrl")


def _show_reasons(prepared: Prepared) -> None:
    from came.present.splitting import reason_tables

    for reasons in reason_tables(prepared):
        say()
        heading(reasons.title)
        table(reasons.header, _wrapped(reasons.rows))


def _wrapped(rows: Sequence[Sequence[str]]) -> Iterator[tuple[str, str]]:
    """A long note goes on under itself."""
    for rule, note in rows:
        first, *rest = textwrap.wrap(note, _NOTE_WIDTH, break_long_words=False) or [""]
        yield rule, first
        yield from (("", line) for line in rest)
