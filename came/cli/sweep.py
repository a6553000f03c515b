"""`came sweep`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from came.cli.job import FORMS, MODEL, RESULT, SOLVER, Job, command
from came.cli.output import Status, Styled, say
from came.core.errors import CameError

if TYPE_CHECKING:
    from came.analysis.sweep import Sweep


@command(*MODEL, *SOLVER, *RESULT, *FORMS)
@click.option(
    "--vary",
    required=True,
    multiple=True,
    metavar="NAME=FROM..TO",
    help="A symbol or time, and its range.",
)
@click.option("--points", type=int, metavar="N", help="How many values. Default 11.")
@click.option("--log", is_flag=True, help="Space them by equal ratios.")
@click.option("--plot", metavar="OUT.png", help="Draw a picture too: .png, .svg or .pdf.")
def sweep(
    job: Job, vary: tuple[str, ...], points: int | None, log: bool, plot: str | None
) -> Status:
    """Bound the probability of loss over a range of values."""
    from came.analysis.sweep import run_sweep
    from came.analysis.sweep_range import checked_range, name_and_ends
    from came.cli import plots
    from came.cli.results import ready_to_show, show_result, status_of

    if len(vary) > 1:
        raise CameError("a sweep varies one name", hint="give --vary once, and --set for the rest")
    if plot is not None:
        plots.check_picture(plot)
        job.check_output(plot)
    with job.working(name_and_ends(vary[0])[0]) as options:
        span = checked_range(job.subject, vary[0], points, log, options)
        result = ready_to_show(job, run_sweep(job.subject, span, options))
    show_result(job, result)
    chart = plots.Chart(result, span.is_time, log, options.require)
    if not (job.json or job.csv):
        chart.show()
        if options.require is not None and not job.monitor.stop.is_set():
            _show_crossings(result, options.require)
    if plot is not None:
        chart.save(plot)
    return status_of(job, result)


def _show_crossings(result: Sweep, required: float) -> None:
    from came.results.layout import warnings_caveat

    met = [point.verdict == "met" for point in result.points]
    if result.crossings:
        findings = [str(crossing) for crossing in result.crossings]
    elif not any(met):
        findings = ["met at no point"]
    elif all(met):
        findings = ["met at every point"]
    else:
        findings = ["not shown to be met at every point"]
    say()
    for finding in findings:
        finding = f"{finding} {warnings_caveat(len(result.notices))}".rstrip()
        say(Styled(f"The requirement of {required:g} is {finding}.", "bold"))
