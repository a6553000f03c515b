"""`came export`."""

from __future__ import annotations

import click

from came.cli.job import MODEL, Job, command
from came.cli.output import print_file, warn


@command(*MODEL)
@click.option("--to", required=True, metavar="sure|prism|dot|came", help="The language.")
@click.option("--output", "-o", metavar="OUT", help="Default: standard output.")
def export(job: Job, to: str, output: str | None) -> None:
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
