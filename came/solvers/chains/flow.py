"""Moves probability along a chain in which some states are passed through at once."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import poll
from came.solvers.chains.arrays import (
    Floats,
    Indices,
    Links,
    Mask,
    chunks,
    look_up,
    totals,
)
from came.solvers.chains.chain import Chain
from came.solvers.chains.elimination import loop_solver
from came.solvers.chains.weights import Weights, exit_weights

_LAYERS = 100
_LOOPED = _LAYERS + 1
_ESCAPE = 1e-60  # per visit, so that a loop with no way out still has a finite count


def _stages(chain: Chain, passed: Mask) -> Indices:
    """Per state: 0 if it is not passed through, else its layer, or `_LOOPED` if it has none."""
    stage = passed * np.int8(_LOOPED)
    inner = look_up(passed, chain.source) & look_up(passed, chain.target)
    source, target = chain.source[inner], chain.target[inner]
    for layer in range(1, _LAYERS + 1):
        poll()
        ready = stage == _LOOPED
        ready[target] = False
        if not ready.any():
            break
        stage[ready] = layer
        waiting = ~look_up(ready, source)
        source, target = source[waiting], target[waiting]
    return stage


def _by_stage(
    columns: list[NDArray[Any]], stage: Indices
) -> tuple[list[NDArray[Any]], list[slice]]:
    """The columns sorted by `stage`, a chunk at a time, and each stage's part of them."""
    counts = np.zeros(_LOOPED + 1, np.intp)
    for part in chunks(len(stage)):
        counts += np.bincount(stage[part], minlength=len(counts))
    free = (np.cumsum(counts) - counts).tolist()
    parts = [
        slice(first, first + count) for first, count in zip(free, counts.tolist(), strict=True)
    ]
    ordered = [np.empty_like(column) for column in columns]
    for part in chunks(len(stage)):
        for which in np.flatnonzero(np.bincount(stage[part])):
            rows = np.flatnonzero(stage[part] == which)
            for column, result in zip(columns, ordered, strict=True):
                result[free[which] : free[which] + len(rows)] = column[part].take(rows)
            free[which] += len(rows)
    return ordered, parts


class Routes:
    """A chain's transitions, ordered so that each passed state is entered before it is left."""

    def __init__(self, chain: Chain, passed: Mask) -> None:
        self.chain, self.passed = chain, passed
        self.held = ~passed & ~chain.final
        self.top_rate = float(chain.rate.max(where=self.held, initial=0.0))
        columns: list[NDArray[Any]] = [chain.source, chain.target, chain.law, chain.value]
        self.parts = [slice(0, len(chain.source))]
        self.looped = np.zeros(0, np.intp)
        if passed.any():
            stage = _stages(chain, passed)
            self.looped = np.flatnonzero(stage == _LOOPED)
            columns, self.parts = _by_stage(columns, look_up(stage, chain.source))
        self.source: Indices = columns[0]
        self.target: Indices = columns[1]
        self.law: Indices = columns[2]
        self.value: Floats = columns[3]

    def links(self, weight: Floats, part: slice, *, split: bool = False) -> Links:
        ends = (self.source[part], self.target[part])
        return Links(*ends, weight[part], self.chain.size, split=split)

    def exact(self) -> Flow:
        """The flow when only instant states are passed through."""
        return Flow(self, Weights(self.value, np.zeros(0), np.zeros(self.chain.size)), split=True)

    def weights(self, horizon: float, discount: float = 0.0) -> tuple[Weights, Weights]:
        """The low and the high weights. This uses up `value`, so it is called just once."""
        exits = (self.source, self.law, self.value if self.passed.any() else self.value.copy())
        return exit_weights(self.chain, self.passed, exits, horizon, discount)


class Flow:
    """Vectors have one row per state. A passed state's row counts the entries into it."""

    def __init__(self, routes: Routes, weights: Weights, *, split: bool = False) -> None:
        self.routes, self.weights, self.chain = routes, weights, routes.chain
        self._rates = routes.links(weights.weight, routes.parts[0], split=split)
        layers = (part for part in routes.parts[1:_LOOPED] if part.stop > part.start)
        self._layers = [routes.links(weights.weight, part) for part in layers]
        self.work = len(routes.source) + 2.0 * self.chain.size + 1e4 * len(self._layers)
        if len(routes.looped):
            self._prepare_loops()

    def _prepare_loops(self) -> None:
        looped = self.routes.looped
        every = self.routes.links(self.weights.weight, self.routes.parts[_LOOPED])
        local = np.full(every.size, -1, np.int32)
        local[looped] = np.arange(len(looped))
        source, target = local[every.source], local[every.target]
        inner, outer = target >= 0, target < 0
        leak = totals(source[outer], every.weight[outer], len(looped))
        leak += _ESCAPE - self.weights.surplus[looped]
        links = Links(source[inner], target[inner], every.weight[inner], len(looped))
        self._loops = loop_solver(links, leak)
        self.work += self._loops.work
        self._ways_out = Links(
            every.source[outer], every.target[outer], every.weight[outer], every.size
        )

    def settle(self, mass: Floats) -> Floats:
        """Pass on, in place, whatever has entered a passed state."""
        for layer in self._layers:
            poll()
            layer.push_within(mass)
        if len(looped := self.routes.looped):
            mass[looped] = self._loops.visits(mass[looped])
            self._ways_out.push_within(mass)
        return mass

    def settle_moments(self, moments: list[Floats], count: int) -> list[Floats]:
        """`settle` for mass, mass x delay and mass x delay^2 / 2: the first `count` of them."""
        settled = [self.settle(moments[0])]
        for order in range(1, count):
            gathered = self.delays(settled[-1])
            if order == 2:
                gathered += self._seconds.push(settled[0])
            if order < len(moments):
                gathered += moments[order]
            settled.append(self.settle(gathered))
        return settled

    def rates_from_held(self) -> Floats:
        """Column i: the rates of the i-th held state's jumps, before they settle."""
        held, links = self.routes.held, self._rates
        rates = np.zeros((len(held), held.sum()))
        np.add.at(rates, (links.target, np.cumsum(held)[links.source] - 1), links.weight)
        return rates

    def departures(self, hours: Floats) -> Floats:
        """Where the jumps made during `hours` in each held state lead, before they settle."""
        poll()
        return self._rates.push(hours)

    @cached_property
    def _delays(self) -> Links:
        return self.routes.links(self.weights.delay, slice(self.routes.parts[0].stop, None))

    @cached_property
    def _seconds(self) -> Links:
        assert self.weights.second is not None
        return self.routes.links(self.weights.second, slice(self.routes.parts[0].stop, None))

    def delays(self, entries: Floats) -> Floats:
        """Mass x delay that `entries` into passed states gather, before it settles."""
        return self._delays.push(entries)

    @cached_property
    def wait(self) -> Floats:
        """Per passed state, the mean time spent in it per entry, at most."""
        chain, links = self.chain, self._delays
        law = self.routes.law[self.routes.parts[0].stop :]
        racing = look_up(chain.general, links.source) & ~look_up(chain.timed, law)
        return totals(links.source, links.weight, chain.size, where=~racing)
