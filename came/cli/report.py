"""`came report`."""

from __future__ import annotations

import click

from came.cli.job import MODEL, RESULT, SOLVER, Job, command
from came.cli.output import Status, print_file, say, warn
from came.cli.why import top_option


@command(*MODEL, *SOLVER, *RESULT)
@click.option("--output", "-o", required=True, metavar="OUT.html", help="Or - for standard output.")
@click.option(
    "--depth", type=int, metavar="N", help="Of the FMEA. Default 2; 1 for a large system."
)
@top_option
def report(job: Job, output: str, depth: int | None, top: int) -> Status:
    """Write one self-contained HTML page for a reviewer."""
    from came.cli.results import status_of
    from came.present.html import page
    from came.results.layout import worst_verdict

    if output != "-":
        job.check_output(output)
    with job.working() as options:
        made = page.report(job.subject, options, depth=depth, top=top)
    warn(made.notices)
    if output == "-":
        print_file(made.html)
    else:
        made.save(output)
        say(made.why.headline)
        if verdict := worst_verdict(made.result.points, len(made.notices)):
            say(f"{verdict.label}: ", verdict.value, " ", verdict.caveat)
        say(f"Wrote {output}")
    return status_of(job, made.result)
