"""What each method would cost, in multiplications of a sparse product: about 1e9 a second."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from came.core.watchdog import watchdog
from came.solvers.chains.arrays import Mask
from came.solvers.chains.chain import Chain
from came.solvers.markov.squaring import products

QUICK = 3e9
PATIENT = 4e10
ENDLESS = 1e12
CALL = 1e4  # the fixed cost of one small product
_DENSE_STATES = 6000
_DENSE_CELLS = 6e7
_BYTES_PER_CELL = 40  # five dense matrices at once
_ALWAYS_ROOM = 20e6  # bytes
_FEW_TICKS = 256.0
_ALIKE_TIMES = 8.0  # the longest over the shortest
_IMPORTING = 1e8  # scipy's sparse matrices


def top_rate(chain: Chain, held: Mask) -> float:
    return float(chain.rate.max(where=held, initial=0.0))


def step_work(chain: Chain, times: Sequence[float]) -> float:
    return len(chain.source) + 4 * chain.size + CALL + len(times) * (chain.size + CALL / 10)


def series_work(chain: Chain, held: Mask, times: Sequence[float]) -> float:
    ticks = top_rate(chain, held) * times[-1]
    return (ticks + 7 * math.sqrt(ticks) + 12) * step_work(chain, times)


def alike_times(times: Sequence[float]) -> list[Sequence[float]]:
    """Rising times, in groups that one rational expansion serves."""
    groups: list[Sequence[float]] = []
    while times:
        first = bisect_left(times, times[-1] / _ALIKE_TIMES)
        groups.insert(0, times[first:])
        times = times[:first]
    return groups


def sweep_work(chain: Chain) -> float:
    return 3 * len(chain.source) + 13 * chain.size + 15 * CALL


def poles_needed(ticks: float) -> float:
    """By a rational expansion, about. `ticks` is the fastest rate x the time."""
    return 5 * math.log(20 + ticks)


def expansion_work(chain: Chain, times: Sequence[float]) -> float:
    """Of a Markov chain, or of the one that has exponential recoveries in place of its own."""
    fastest = top_rate(chain, ~chain.final)
    if chain.general.any():
        fastest += 1 / max(chain.mean_wait.min(where=chain.general, initial=math.inf), 1e-30)
    poles = sum(poles_needed(fastest * group[-1]) for group in alike_times(times))
    return poles * (4.5 * sweep_work(chain) + len(times) * chain.size / 4) + _IMPORTING


def dense_work(chain: Chain, held: Mask, times: Sequence[float], blocks: int = 1) -> float:
    count = int(held.sum())
    rows = 2 if blocks == 1 else 35  # the two sides, or the stretches of a long mission
    size = count * blocks
    if size > _DENSE_STATES or max(count, rows) * chain.size > _DENSE_CELLS:
        return math.inf
    if lacks_memory_for_dense(chain, held, blocks):
        return math.inf
    each = size * size * ((size + rows * len(times)) / 25 + 4) + 2 * CALL
    return products(top_rate(chain, held), times) * each + 2.0 * count * len(chain.source)


def lacks_memory_for_dense(chain: Chain, held: Mask, blocks: int = 1) -> bool:
    """Whether it is the memory limit that rules out a dense method."""
    count = int(held.sum())
    size = count * blocks
    needed = _BYTES_PER_CELL * size * size + 8 * count * chain.size
    return size <= _DENSE_STATES and needed > _ALWAYS_ROOM and needed > watchdog().memory_left()


def stiff_states(chain: Chain, held: Mask, times: Sequence[float]) -> Mask:
    """The exponential states to pass through, so that the others tick few enough times.

    They are those above a wide gap in the rates, and the faster the better.
    """
    ticks = chain.rate * times[-1] + 0.5
    powers = np.append(0, np.unique(np.frexp(ticks[held])[1]))
    if 2.0 ** powers[-1] <= _FEW_TICKS:
        return np.zeros(chain.size, bool)
    affordable = min(max(QUICK / 8 / step_work(chain, times), _FEW_TICKS), 2048.0)
    below, above = 2.0 ** powers[:-1], 2.0 ** powers[1:]
    merit = np.where(below <= affordable, above / np.sqrt(below), 0.0)
    return held & (ticks >= float(below[merit.argmax()]))
