"""Implicit Euler steps: stable at any stiffness, with an error that is not bounded."""

from __future__ import annotations

import math

import numpy as np

from came.core.watchdog import poll
from came.solvers.chains.arrays import Floats, Links, quotient
from came.solvers.chains.chain import Chain
from came.solvers.chains.elimination import loop_solver
from came.solvers.chains.span import Span, Task


class ImplicitStep:
    """One implicit step, which is the exact course over an exponential time of mean `step`."""

    def __init__(self, chain: Chain, step: float) -> None:
        ending = np.where(chain.instant | chain.final, 0.0, 1 / step)
        leaving = np.where(chain.instant | chain.final, 1.0, chain.rate + ending)
        self.ends = np.where(chain.final, 1.0, ending / leaving)
        self.hours = quotient(self.ends, ending)
        links = Links(chain.source, chain.target, chain.value / leaving[chain.source], chain.size)
        self.solver = loop_solver(links, self.ends + 1e-60)


def euler(chain: Chain, task: Task, step: float, most_work: float) -> list[Span] | None:
    """One span per time, in equal steps of at most `step`; None if that is too much work."""
    mass: Floats = np.stack([task.low.mass, task.high.mass], axis=1)
    hours = np.zeros(chain.size)
    spans, now, length = [], 0.0, math.nan
    for time in task.times:
        count = max(1, math.ceil((time - now) / step * (1 - 1e-12)))
        if not math.isclose((time - now) / count, length, rel_tol=1e-12):
            length = (time - now) / count
            resolvent = ImplicitStep(chain, length)
        if task.times[-1] / step * (resolvent.solver.work + 1e4) > most_work:
            return None
        visited = np.zeros(mass.shape)
        for _ in range(count):
            poll()
            visits = resolvent.solver.visits(mass)
            visited += visits
            mass = visits * resolvent.ends[:, None]
        now, hours = time, hours + visited.mean(axis=1) * resolvent.hours
        spans.append(Span("euler", mass[:, 0], mass[:, 1], mass.mean(axis=1), hours))
    return spans
