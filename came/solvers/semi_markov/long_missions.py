"""Bounds for chains with recoveries, by squaring, where the slow states tick too often to count.

The mission is cut into stretches that halve toward its end. What happens in a stretch that
closes `ago` hours before the end comes too late only if its delay exceeds `ago`, and Markov's
inequality bounds the chance of that.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from came.solvers.chains.arrays import EPSILON, Floats
from came.solvers.chains.flow import Flow
from came.solvers.chains.span import InitialMass, Running, Span, Task
from came.solvers.markov.squaring import SIDE_UNIT, evolve, generator_of, with_side
from came.solvers.semi_markov.first_order import Undelayed, point_values
from came.solvers.semi_markov.slow_ticks import METHOD, running_from

_AGO = np.append(0.5 ** np.arange(1, 35), 0.0)  # as shares of the mission


class _History(NamedTuple):
    """One side at one time. Rows are states; column 0 is the start, the others the stretches."""

    ago: Floats
    entries: Floats  # into each state
    delay: Floats  # mass x the delay with which they are made
    inflow: Floats  # the rate of entries at the end
    # The rest are per held state.
    late_in: Floats  # entries that may fall after the end
    late_out: Floats  # and exits
    mass: Floats  # at the end
    hours: Floats
    lag: Floats  # mass x delay
    lag_rate: Floats
    rounding: float


def _histories(flow: Flow, task: Task, given: InitialMass) -> Iterator[_History]:
    held = flow.routes.held
    count = int(held.sum())
    rates, delays = flow.settle_moments([flow.rates_from_held()], 2)
    plain, lagging = generator_of(flow, rates), delays[held].T
    leaving = plain.jumps.sum(axis=1) + plain.leak - plain.surplus

    start = flow.settle(given.mass.copy())
    late_start = flow.settle(flow.delays(start) + given.delay)
    ends = np.outer(task.times, 1 - _AGO)
    first = np.append(start[held], late_start[held] * SIDE_UNIT)
    course = evolve(with_side(plain, lagging), first[None], ends.ravel().tolist())
    units = np.repeat([1.0, SIDE_UNIT], count)
    for index, time in enumerate(task.times):
        rows = slice(index * len(_AGO), (index + 1) * len(_AGO))
        so_far, end = course.hours[rows, 0] / units, course.mass[rows, 0][-1] / units
        stretches = np.abs(np.diff(so_far, axis=0, prepend=0.0)) + 32 * EPSILON * so_far
        hours, lag_hours = stretches[:, :count].T, stretches[:, count:].T
        ago = time - ends[index]
        late = np.minimum(hours[:, :-1], lag_hours[:, :-1] / ago[:-1]).sum(axis=1)
        late += np.where(lag_hours[:, -1] > 0, hours[:, -1], 0.0)
        mass, lag = end[:count], end[count:]
        yield _History(
            np.append(time, ago),
            np.column_stack([start, rates @ hours]),
            np.column_stack([late_start, rates @ lag_hours + delays @ hours]),
            rates @ mass,
            (rates @ late)[held],
            flow.chain.rate[held] * late,
            mass,
            so_far[-1, :count],
            lag,
            mass @ lagging + lag @ plain.jumps - lag * leaving,
            course.rounding + 64 * EPSILON * len(_AGO),
        )


def lower_bounds(flow: Flow, task: Task) -> Floats:
    """A row per time."""
    held, final = flow.routes.held, flow.chain.final
    bounds = np.zeros((len(task.times), len(held)))
    for low, past in zip(bounds, _histories(flow, task, task.low), strict=True):
        low[held] = past.mass - past.late_in
        in_time = past.entries[final, :-1] - past.delay[final, :-1] / past.ago[:-1]
        low[final] = np.maximum(in_time, 0.0).sum(axis=1)
        low *= 1 - past.rounding
    return np.maximum(bounds, 0.0)


def upper_spans(flow: Flow, task: Task) -> list[Span]:
    """Spans whose lower bounds are still zero."""
    held = flow.routes.held
    spans = []
    for time, past in zip(task.times, _histories(flow, task, task.high), strict=True):
        entered = past.entries.sum(axis=1)
        high = entered * flow.chain.final
        high[held] = past.mass + past.late_out
        columns = zip(past.entries.T, past.delay.T, past.ago, strict=True)
        steady, fresh = np.sum([running_from(flow.wait, *column) for column in columns], axis=0)
        at_end = Undelayed(past.mass, past.lag_rate, past.inflow)
        summed = Undelayed(past.hours, past.lag, entered)
        values = point_values(flow, task, time, at_end, summed, past.delay.sum(axis=1))
        high *= 1 + past.rounding
        spans.append(Span(METHOD, np.zeros(len(held)), high, *values, Running(steady, fresh, flow)))
    return spans
