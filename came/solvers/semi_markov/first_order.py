"""Point values for a chain whose fast states were passed through, and how far to trust them.

A path with the delay D is where its slow part is at T - D. The values follow the tangent at T,
so they are good only while delays are short beside the mission. `estimates` takes over from there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from came.solvers.chains.arrays import Floats, Indices, quotient, totals
from came.solvers.chains.flow import Flow
from came.solvers.chains.span import Task


class Undelayed(NamedTuple):
    """A quantity as it would be if passed states took no time."""

    held: Floats  # per held state, its value
    taken: Floats  # and what delay takes from that
    entries: Floats  # per state


class PointValues(NamedTuple):
    """The fields of a `Span` that have these names."""

    point: Floats
    occupancy: Floats
    error: float


def point_values(
    flow: Flow, task: Task, time: float, at_end: Undelayed, summed: Undelayed, delay: Floats
) -> PointValues:
    """`at_end` has the chances and the rates of entry at `time`; `summed`, their integrals.

    `delay` is, per state, the sum over its entries of the delay with which they are made.
    """
    chain, held = flow.chain, flow.routes.held
    wait = np.minimum(flow.wait, time)
    wait /= 1 + np.where(chain.general, chain.rate, 0.0) * wait / 2
    point = wait * at_end.entries
    occupancy = np.minimum(wait * summed.entries, time, out=wait)
    for whole, (value, taken, _) in ((point, at_end), (occupancy, summed)):
        whole[held] = np.clip(value - taken, value / 2, value * 2)

    # High weights make probability out of nothing, about evenly over the mission.
    made = float((flow.weights.surplus * summed.entries).sum())
    surplus = max(made, 0.0) / max(float(task.high.mass.sum()), 1e-300)
    point /= 1 + surplus
    occupancy /= 1 + surplus / 2
    point[chain.final] = summed.entries[chain.final]
    np.minimum(point, 1.0, out=point)

    if task.watch.levels is None:
        return PointValues(point, occupancy, 0.0)
    lateness = _lateness(flow, time, summed.entries, delay)
    # No tangent sees what was entered early and is still held up at the end.
    held_up = np.minimum(summed.entries, 1.0) * np.exp(-1 / np.maximum(lateness, 1e-3))
    at_end_error = _next_term(flow, point, at_end, lateness) + held_up
    summed_error = _next_term(flow, occupancy, summed, lateness)
    of_tangents = max(
        worst_level(task.watch.levels, point, at_end_error),
        worst_level(task.watch.levels, occupancy, summed_error),
    )
    return PointValues(point, occupancy, of_tangents + surplus + _race_error(flow, summed.entries))


def _lateness(flow: Flow, time: float, entries: Floats, delay: Floats) -> Floats:
    """Per passed state, the mean delay on leaving it, as a share of the mission of at most 1."""
    lateness = np.minimum((quotient(delay, entries) + flow.wait) / time, 1.0)
    return np.where(flow.routes.passed & (entries > 0), lateness, 0.0)


def _next_term(flow: Flow, values: Floats, undelayed: Undelayed, lateness: Floats) -> Floats:
    """Per state, the size of the first term that the tangent leaves out."""
    taken = np.abs(undelayed.taken)
    share = quotient(np.minimum(taken, undelayed.held), undelayed.held)
    error = values * lateness
    error[flow.routes.held] = taken * np.maximum(share, lateness.max())
    return error


def worst_level(levels: Indices, values: Floats, error: Floats) -> float:
    """The error beside the value, at most 1, in the level where that is greatest."""
    count = int(levels.max()) + 1
    sums = totals(levels, values, count) + 1e-45
    return float((np.minimum(totals(levels, error, count), sums) / sums).max())


def _race_error(flow: Flow, entries: Floats) -> float:
    """By how much the high weights may overstate the chance that a recovery is interrupted."""
    racing = np.flatnonzero(flow.chain.general & (entries > 0))
    interrupted = np.minimum(flow.chain.rate[racing] * flow.wait[racing], 1.0)
    return float(quotient(flow.weights.surplus[racing], interrupted).max(initial=0.0))
