"""Matrix squaring, whose cost follows the logarithm of rate x time, and its hybrid form."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from came.core.watchdog import poll
from came.solvers.chains.arrays import EPSILON, Floats, product
from came.solvers.chains.flow import Flow
from came.solvers.chains.poisson import most_ticks
from came.solvers.chains.span import Span, Task

_TICKS_PER_STEP = 1 / 8
SIDE_UNIT = 2.0**-100  # so small that what is carried on the side never shows in a row's total


class Generator(NamedTuple):
    """Rates among held states. A row's jumps and its `leak`, less its `surplus`, total its rate."""

    jumps: Floats
    leak: Floats
    surplus: Floats


class Evolution(NamedTuple):
    """Arrays of shape (times, starts, states)."""

    mass: Floats
    hours: Floats
    rounding: float  # relative


def jumps_from_held(flow: Flow) -> Floats:
    """Column i: the rate at which the i-th held state feeds each state."""
    return flow.settle(flow.rates_from_held())


def generator_of(flow: Flow, rates: Floats) -> Generator:
    jumps = rates[flow.routes.held].T.copy()
    np.fill_diagonal(jumps, 0.0)
    surplus = flow.weights.surplus
    leak = (flow.chain.final + np.maximum(-surplus, 0.0)) @ rates
    return Generator(jumps, leak, np.maximum(surplus, 0.0) @ rates)


def with_side(plain: Generator, coupling: Floats) -> Generator:
    """Two copies of the states. The first feeds the second at `SIDE_UNIT` x `coupling`."""
    zeros = np.zeros(coupling.shape)
    jumps = np.block([[plain.jumps, coupling * SIDE_UNIT], [zeros, plain.jumps]])
    return Generator(jumps, np.tile(plain.leak, 2), np.tile(plain.surplus, 2))


def _ladder(rate: float, shortest: float, longest: float) -> tuple[float, int, int]:
    """The first step (a power of two), its doublings, and the terms of its series.

    Even a path with the most ticks that matter is unlikely to have more than `terms` in a step.
    """
    step = 2.0 ** math.floor(math.log2(_TICKS_PER_STEP * shortest / most_ticks(rate * shortest)))
    rungs = math.frexp(longest)[1] - math.frexp(step)[1] + 1
    terms, crowded = 0, rungs * math.log(2)
    while crowded > math.log(1e-14):
        terms += 1
        crowded += math.log(_TICKS_PER_STEP / terms)
    return step, rungs, terms


def products(rate: float, times: Sequence[float]) -> int:
    """How many matrix products `evolve` takes."""
    _, rungs, terms = _ladder(rate, min(times), max(times))
    return rungs + terms


def evolve(generator: Generator, starts: Floats, times: Sequence[float]) -> Evolution:
    """Follow each row of `starts` to each positive time, all on one ladder of squarings."""
    size = len(generator.leak)
    leaving = generator.jumps.sum(axis=1) + generator.leak - generator.surplus
    rate = max(2 * float(np.abs(leaving).max(initial=0.0)), 1e-9 / max(times))
    step, rungs, terms = _ladder(rate, min(times), max(times))
    # The last state gathers the leak, so that each row has a known total.
    tick = np.zeros((size + 1, size + 1))
    tick[:size, :size], tick[:size, size] = generator.jumps / rate, generator.leak / rate
    np.fill_diagonal(tick, np.append(1 - leaving / rate, 1.0))

    # Each time is a remainder plus some rungs of the ladder. Row 0 is for the rung itself.
    left = np.array([step, *times])
    first = np.append(step, np.fmod(left[1:], step))
    at, beyond = _first_weights(rate * first, terms)
    powers = [np.hstack([starts, np.zeros((len(starts), 1))])]
    for _ in range(terms):
        powers.append(product(powers[-1], tick))
    mass, hours = np.tensordot(at, powers, 1), np.tensordot(beyond / rate, powers, 1)
    matrix, surplus = _first_step(tick, np.append(generator.surplus, 0.0) / rate, at[0], beyond[0])
    left -= first
    grows = bool(surplus.any())
    for rung in range(rungs):
        poll()
        matrix *= ((1 + surplus) / matrix.sum(axis=1))[:, None]
        if len(due := np.flatnonzero(np.fmod(left, 2 * step))):
            mass[due] = _times(mass[due], matrix)
            hours[due] = _times(hours[due], matrix) + hours[0]
            left[due] -= step
        if rung < rungs - 1:
            hours[0] += hours[0] @ matrix
            if grows:
                surplus += matrix @ surplus
            matrix = product(matrix, matrix)
            step *= 2
    return Evolution(mass[1:, :, :size], hours[1:, :, :size], 128 * EPSILON * (rungs + terms))


def _times(rows: Floats, matrix: Floats) -> Floats:
    return product(rows.reshape(-1, len(matrix)), matrix).reshape(rows.shape)


def _first_weights(means: Floats, terms: int) -> tuple[Floats, Floats]:
    """Per mean, the chance of each number of ticks up to `terms`, and of more than that number."""
    factors = np.hstack([np.exp(-means)[:, None], means[:, None] / np.arange(1, terms + 2)])
    exactly = np.cumprod(factors, axis=1)
    return exactly[:, :-1], np.cumsum(exactly[:, :0:-1], axis=1)[:, ::-1]


def _first_step(tick: Floats, gain: Floats, at: Floats, beyond: Floats) -> tuple[Floats, Floats]:
    """The matrix of the first step, and by how much each of its rows totals more than 1."""
    sparse: Any = None
    if len(tick) > 300 and np.count_nonzero(tick) < tick.size / 50:
        from scipy.sparse import csr_array

        sparse = csr_array(tick)
    matrix, surplus = np.zeros(tick.shape), np.zeros(len(tick))
    for exactly, more in zip(at[::-1], beyond[::-1], strict=True):
        poll()
        matrix = product(tick, matrix) if sparse is None else sparse @ matrix
        matrix.flat[:: len(tick) + 1] += exactly
        surplus = (tick if sparse is None else sparse) @ surplus + more * gain
    return matrix, surplus


def _starts(flow: Flow, task: Task) -> Floats:
    return flow.settle(np.stack([task.low.mass, task.high.mass], axis=1))


def _spans(method: str, flow: Flow, starts: Floats, course: Evolution) -> list[Span]:
    held, final = flow.routes.held, flow.chain.final
    spans = []
    for mass, held_hours in zip(course.mass, course.hours, strict=True):
        hours = np.zeros(starts.shape)
        hours[held] = held_hours.T
        both = (starts + flow.settle(flow.departures(hours))) * final[:, None]
        both[held] = mass.T
        low, high = both[:, 0] * (1 - course.rounding), both[:, 1] * (1 + course.rounding)
        spans.append(Span(method, low, high, both.mean(axis=1), hours.mean(axis=1)))
    return spans


def square(flow: Flow, task: Task) -> list[Span]:
    starts = _starts(flow, task)
    generator = generator_of(flow, jumps_from_held(flow))
    course = evolve(generator, starts[flow.routes.held].T, task.times)
    return _spans("squaring", flow, starts, course)


def hybrid(flow: Flow, task: Task, step: float) -> list[Span]:
    """Square up to `step`, then multiply; a time between two steps is squared up to."""
    starts = _starts(flow, task)
    generator = generator_of(flow, jumps_from_held(flow))
    base = evolve(generator, np.eye(len(generator.leak)), [step])
    mass = starts[flow.routes.held].T
    hours = np.zeros(mass.shape)
    spans, taken = [], 0
    for time in task.times:
        whole = math.floor(time / step * (1 + 4 * EPSILON))
        for _ in range(taken, whole):
            poll()
            mass, hours = mass @ base.mass[0], hours + mass @ base.hours[0]
        taken = whole
        course = Evolution(mass[None], hours[None], 2 * base.rounding + 16 * EPSILON * whole)
        if (rest := time - whole * step) > 8 * EPSILON * time:
            last = evolve(generator, mass, [rest])
            course = Evolution(last.mass, hours + last.hours, course.rounding + last.rounding)
        spans += _spans("hybrid", flow, starts, course)
    return spans
