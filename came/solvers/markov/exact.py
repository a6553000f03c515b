"""Solves a Markov chain with no state passed through but the instant ones."""

from __future__ import annotations

import math

from came.solvers.chains.chain import Chain
from came.solvers.chains.flow import Routes
from came.solvers.chains.span import Span, Task
from came.solvers.markov.squaring import square
from came.solvers.markov.uniformization import MOST_TICKS, uniformize


def exact(
    chain: Chain, task: Task, *, by_squaring: bool, most_steps: float = math.inf
) -> list[Span] | None:
    """One span per time, or None if uniformization would take too many steps."""
    flow = Routes(chain, chain.instant).exact()
    if by_squaring:
        return square(flow, task)
    if flow.routes.top_rate * task.times[-1] > MOST_TICKS:
        return None
    return uniformize(flow, task, most_steps)
