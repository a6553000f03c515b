"""`came export`."""

from __future__ import annotations

from typing import Annotated

import typer

from came.cli.job import MODEL, Job, command
from came.cli.output import print_file, warn


@command(*MODEL)
def export(
    job: Job,
    to: Annotated[str, typer.Option("--to", metavar="sure|prism|dot|came", help="The language.")],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="OUT", help="Default: standard output."),
    ] = None,
) -> None:
    """Write the model for another tool, or a fault tree as a system."""
    from came.core.files import write_atomically
    from came.pipeline.exporting import export_text

    path = None if output == "-" else output
    if path is not None:
        job.check_output(path)
    with job.working(partial_result=False) as options:
        text, notices = export_text(job.subject, to, options)
    warn(notices)
    if path is None:
        print_file(text)
    else:
        write_atomically(path, text)
