"""The mean time to loss, from the expected visits to each state. Nothing is ever subtracted."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from came.core.errors import CameError
from came.core.expr import symbol_values
from came.core.watchdog import poll
from came.model.model import MarkovModel
from came.solvers.chains.arrays import (
    Floats,
    Indices,
    Links,
    quotient,
    reachable,
    totals,
)
from came.solvers.chains.chain import make_chain, start_bounds
from came.solvers.chains.elimination import THIN, Diverges, Elimination, TooTangled

_AT_ONCE = 1500  # states that are eliminated without looking for blocks
_MOST_WORK = 5e10
_STAY = 0.15  # mass that each sweep leaves in place, so that it cannot swing to and fro


def mean_time_to_loss(model: MarkovModel, *, settings: Mapping[str, float] | None = None) -> float:
    """In hours; infinite unless loss is certain.

    Cut states count as lost, which makes it a lower bound. A recovery's time is taken
    to be gamma distributed. Initial probabilities are scaled to total 1.
    """
    if model.phases:
        raise CameError(
            "a phased mission has no mean time to loss, since it ends with its last phase",
            hint="leave out --mttf",
        )
    values = symbol_values(model.symbols, settings)
    chain = make_chain(model, values).with_equal_exits()
    start = sum(start_bounds(model, values), np.zeros(chain.size))
    source, target, value = chain.source, chain.target, chain.value
    if not (real := (value > 0) & (source != target)).all():
        source, target, value = source[real], target[real], value[real]
    reached = reachable(source, target, start > 0)
    if not reached.any() or (reached & ~reachable(target, source, chain.final)).any():
        return math.inf
    if not reached.all():
        real = reached[source]
        source, target, value = source[real], target[real], value[real]
    leaving = totals(source, value, chain.size)
    links = Links(source, target, value / leaving[source], chain.size)
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            visits = _visits(links, start / start.sum())
            hours = float((quotient(visits, leaving) * ~chain.instant).sum())
    except Diverges:
        return math.inf  # a chance of loss too small for a float
    except TooTangled:
        raise CameError(
            f"the mean time to loss of these {chain.size:,} states did not settle",
            hint="--truncate gives a smaller model, and a lower bound",
        ) from None
    return math.inf if math.isnan(hours) else hours


def _visits(links: Links, entries: Floats) -> Floats:
    size = links.size
    if size <= _AT_ONCE:
        no_exit = np.bincount(links.source, minlength=size) == 0
        return Elimination(links, no_exit * 1.0).visits(entries)
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((links.weight, (links.source, links.target)), (size, size)).tocsr()
    block = connected_components(graph, connection="strong")[1]
    visits, local = entries.copy(), np.zeros(size, np.int32)
    for states in _waves(graph.indptr, graph.indices, block):
        poll()
        exits, source = _ranges(graph.indptr, states)
        target, weight = graph.indices[exits], graph.data[exits]
        inner = block[target] == block[states][source]
        if inner.any():
            looped = np.flatnonzero(np.bincount(source[inner]))
            leak = totals(source[~inner], weight[~inner], len(states))[looped]
            members = states[looped]
            local[members] = np.arange(len(members))
            ends = (local[states][source[inner]], local[target[inner]])
            loops = Links(*ends, weight[inner], len(members), split=True)
            visits[members] = _in_blocks(loops, leak, block[members], visits[members])
            source, target, weight = source[~inner], target[~inner], weight[~inner]
        np.add.at(visits, target, visits[states][source] * weight)
    return visits


def _ranges(starts: Indices, rows: Indices) -> tuple[Indices, Indices]:
    """The positions from `starts[row]` to `starts[row + 1]`, and which of `rows` each is for."""
    counts = starts[rows + 1] - starts[rows]
    owner = np.repeat(np.arange(len(rows), dtype=np.int32), counts)
    positions = np.repeat(starts[rows] - np.cumsum(counts) + counts, counts)
    positions += np.arange(len(owner))
    return positions, owner


def _waves(first_exit: Indices, target: Indices, block: Indices) -> Iterator[Indices]:
    """The states of whole blocks, each wave fed only by earlier ones."""
    count = int(block.max()) + 1
    members = np.argsort(block, kind="stable")
    first_member = np.searchsorted(block[members], np.arange(count + 1))
    feeding, fed = np.repeat(block, np.diff(first_exit)), block[target]
    feeding, fed = feeding[feeding != fed], fed[feeding != fed]
    order = np.argsort(feeding, kind="stable")
    first_fed, fed = np.searchsorted(feeding[order], np.arange(count + 1)), fed[order]
    waiting = np.bincount(fed, minlength=count)
    ready = np.flatnonzero(waiting == 0)
    while len(ready):
        yield members[_ranges(first_member, ready)[0]]
        freed, times = np.unique(fed[_ranges(first_fed, ready)[0]], return_counts=True)
        waiting[freed] -= times
        ready = freed[waiting[freed] == 0]


def _in_blocks(loops: Links, leak: Floats, block: Indices, entries: Floats) -> Floats:
    """Visits within strongly connected blocks that no link joins."""
    block = np.unique(block, return_inverse=True)[1]
    sweeps = _MOST_WORK / (len(loops.source) + 8 * loops.size)
    easy = len(loops.source) <= THIN * loops.size or np.bincount(block).max() <= 64
    if not easy and loops.size > _AT_ONCE:
        with suppress(TooTangled):
            return _by_balance(loops, leak, block, entries, min(sweeps, 1500))
    try:
        return Elimination(loops, leak).visits(entries)
    except TooTangled:
        return _by_balance(loops, leak, block, entries, sweeps)


def _by_balance(loops: Links, leak: Floats, block: Indices, mass: Floats, sweeps: float) -> Floats:
    """Follow the mass until, in each block, it keeps its shape from one sweep to the next.

    From there on the visits are in that shape, and as many as it takes for all of it to leak.
    """
    visits = np.zeros(len(mass))

    def per_block(values: Floats) -> Floats:
        return totals(block, values, len(block))[block]

    for sweep in range(1, int(sweeps)):
        poll()
        before = mass * (1 - _STAY)
        visits += before
        mass = loops.push(before) + _STAY * mass
        if sweep % 10:
            continue
        remaining = per_block(mass)
        change = np.abs(mass - before * quotient(remaining, per_block(before)))
        rest = mass * quotient(remaining, per_block(mass * leak))
        steady = change <= 1e-12 * mass + 1e-300
        drained = (rest <= 1e-14 * visits) & (remaining <= 1e-14 * per_block(visits))
        if (steady | drained).all():
            return visits + rest
    raise TooTangled
