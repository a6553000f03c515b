"""`came solve`."""

from __future__ import annotations

from came.cli.job import FORMS, MODEL, RESULT, SOLVER, Job, command
from came.cli.output import Status


@command(*MODEL, *SOLVER, *RESULT, *FORMS)
def solve(job: Job) -> Status:
    """Bound the probability of loss."""
    with job.working() as options:
        from came.cli.results import ready_to_show, show_result, status_of
        from came.pipeline.bounds import solve_input

        result = ready_to_show(job, solve_input(job.file, lambda: job.subject, options))
    show_result(job, result)
    return status_of(job, result)
