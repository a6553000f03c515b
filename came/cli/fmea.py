"""`came fmea`."""

from __future__ import annotations

import click

from came.cli.job import FORMS, Job, command
from came.cli.output import heading, print_csv, print_json, warn
from came.cli.tables import show_tables


@command("set", *FORMS)
@click.option(
    "--depth",
    default=1,
    show_default=True,
    metavar="N",
    help="Add combinations of up to N failures.",
)
def fmea(job: Job, depth: int) -> None:
    """List the effect of every single failure, or of every few."""
    from came.analysis.fmea import table as effects

    with job.working() as options:
        found = effects.fmea(job.subject, options, depth)
    warn(found.notices)
    if job.json:
        print_json(found.to_dict())
    elif job.csv:
        rows = (
            ("; ".join(row.failures), *row[1:3], "; ".join(row.stops), row.switch_text, *row[5:])
            for row in found.rows
        )
        print_csv(effects.FmeaRow._fields, rows)
    else:
        heading(found.system)
        show_tables(found.tables())
