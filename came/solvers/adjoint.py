"""The pass forward and the pass back over one stretch of a Markov chain."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from came.solvers.chains.arrays import Floats, Mask, chunks, totals
from came.solvers.chains.chain import Chain
from came.solvers.chains.elimination import TooTangled
from came.solvers.chains.flow import Flow, Routes
from came.solvers.chains.poisson import Poisson
from came.solvers.chains.ticks import Ticks
from came.solvers.chains.weights import Weights
from came.solvers.markov.costs import (
    QUICK,
    dense_work,
    expansion_work,
    series_work,
    stiff_states,
    top_rate,
)
from came.solvers.markov.expansion import RationalExpansion
from came.solvers.markov.jumps import Unsettled
from came.solvers.markov.resolvent import Resolvent
from came.solvers.markov.squaring import SIDE_UNIT, evolve, generator_of, jumps_from_held, with_side
from came.solvers.markov.stiff import StiffChain

Pair = tuple[Floats, Floats]
_WIDE_GAP = 2000.0  # passing through states this much quicker errs by about its inverse
_ACCURACY = 1e-3  # of an expansion's bounds; its values are a thousand times closer
_PANELS, _GRADING = 22, 3.0
_TERMS_AT_ONCE = 8


class Stretch(ABC):
    """`end` is the distribution at its end; `hours` x a transition's value is its count."""

    end: Floats
    hours: Floats

    def __init__(self, chain: Chain, passed: Mask, start: Floats, time: float) -> None:
        self.speed = np.where(passed & ~chain.instant, chain.rate, 1.0)
        if (passed != chain.instant).any():
            chain = replace(chain, value=chain.value / self.speed[chain.source], instant=passed)
        self.chain, self.time = chain, time
        self.flow = Routes(chain, passed).exact()
        self.held = self.flow.routes.held
        self.start = self.flow.settle(start.copy())

    def _back_flow(self) -> Flow:
        """The flow with every link reversed, which carries risk where the other carries mass."""
        chain = self.chain
        none = np.zeros(chain.size, bool)
        back = replace(chain, source=chain.target, target=chain.source, final=none)
        routes = Routes(back, chain.instant)
        surplus = totals(back.source, back.value, back.size) - 1
        return Flow(routes, Weights(routes.value, np.zeros(0), surplus), split=True)

    def _filled(self, back: Flow, risk: Floats) -> Floats:
        """`risk`, with each instant state's worked out from its exits."""
        if (instant := self.chain.instant).any():
            risk[instant] = back.settle(back.departures(risk))[instant]
        return risk

    def _counted(self, held_hours: Floats) -> None:
        entries = self.start + self.flow.settle(self.flow.departures(held_hours))
        self.hours = np.where(self.held, held_hours, entries) / self.speed

    def _opening(self, back: Flow, risk: Floats) -> Pair:
        return (self.start * self.chain.instant)[:, None], self._filled(back, risk)[:, None]

    @abstractmethod
    def pairs(self, at_end: Floats) -> Iterator[Pair]:
        """Matrices of presence and of risk, a row per state, given the risk `at_end`.

        Summed over all their columns, presence[s] x risk[t] is the integral of x_s u_t. The last
        risk is that at the start.
        """


class _Moment(Stretch):
    def __init__(self, chain: Chain, start: Floats) -> None:
        super().__init__(chain, chain.instant, start, 0.0)
        self.end, self.hours = self.start * self.held, self.start * chain.instant

    def pairs(self, at_end: Floats) -> Iterator[Pair]:
        yield self._opening(self._back_flow(), at_end)


class _Squared(Stretch):
    """The integrals are a corner of the exponential of a block matrix."""

    def __init__(self, chain: Chain, start: Floats, time: float) -> None:
        super().__init__(chain, chain.instant, start, time)
        generator = generator_of(self.flow, jumps_from_held(self.flow))
        course = evolve(generator, self.start[None, self.held], [time])
        self.end, hours = np.zeros((2, chain.size))
        self.end[self.held], hours[self.held] = course.mass[0, 0], course.hours[0, 0]
        self._counted(hours)

    def pairs(self, at_end: Floats) -> Iterator[Pair]:
        held, final, back = self.held, self.chain.final, self._back_flow()
        count, rates = int(held.sum()), jumps_from_held(self.flow)
        plain, losing = generator_of(self.flow, rates), (at_end * final) @ rates
        start = self.start[held]
        # Risk is a held state's at the end, plus the hours spent losing; so two corners are needed.
        columns = np.zeros((self.chain.size, count + 1))
        for weight, summed in ((at_end[held], False), (losing * self.time, True)):
            if not (largest := weight.max(initial=0.0)):
                continue
            coupled = with_side(plain, np.outer(weight / largest, start))
            course = evolve(coupled, np.eye(count, 2 * count), [self.time])
            found = course.hours[0] / self.time if summed else course.mass[0]
            columns[held, :count] += found[:, count:] * (largest / SIDE_UNIT)
            columns[held, count] += found[:, :count] @ weight
        columns[final] = np.outer(at_end[final], np.append(self.hours[held], 1.0))
        presence = rates * self.chain.instant[:, None]
        presence[held] = np.eye(count)
        if count:
            yield presence, self._filled(back, columns[:, :count].copy())
        yield self._opening(back, columns[:, count].copy())


class _Uniformized(Stretch):
    """Keeps every few vectors of the pass forward, and makes the others again on the way back."""

    def __init__(self, chain: Chain, passed: Mask, start: Floats, time: float, lost: Mask) -> None:
        super().__init__(chain, passed, start, time)
        self.ticks = Ticks(self.flow, time)
        self.count = count = Poisson(self.ticks.rate * time)
        self.every = max(4, int(math.sqrt(count.mean)))
        self.kept: list[Floats] = []
        self.end, hours = np.zeros((2, chain.size))
        exactly, at_least = count.exactly(0, count.end + 1), count.at_least(0, count.end + 2)
        mass, loss = self.start, 0.0
        for tick in range(count.end):
            if tick % self.every == 0:
                if at_least[tick] <= max(1e-8 * loss, 1e-70):
                    break
                self.kept.append(mass)
            self.end += exactly[tick] * mass
            hours += at_least[tick + 1] * mass
            loss += at_least[tick] * mass.sum(where=lost)
            mass = self.ticks.step(mass)
        self.end *= self.held
        self._counted(hours * self.held / self.ticks.rate)

    def pairs(self, at_end: Floats) -> Iterator[Pair]:
        back, size = self._back_flow(), self.chain.size
        ticks, instant = Ticks(back, self.time), self.chain.instant
        exactly = self.count.exactly(0, len(self.kept) * self.every + 1)
        risk = exactly[-1] * at_end
        for index in reversed(range(len(self.kept))):
            presence, risks = np.empty((2, self.every, size))
            mass = self.kept[index]
            for row in presence:
                before, mass = mass, self.ticks.step(mass)
                row[:] = np.where(instant, mass, before / ticks.rate)
            for tick in reversed(range(self.every)):
                earlier = ticks.step(risk)
                risks[tick] = np.where(instant, earlier * ticks.rate, risk)
                risk = earlier + exactly[index * self.every + tick] * at_end
            yield presence.T.copy(), risks.T.copy()
        yield self._opening(back, risk)


class _Expanded(Stretch):
    """Both passes are rational expansions. Each term of the pass forward is a presence, and its
    risk is the integral of the pass back, weighted by that term's function of time."""

    def __init__(self, chain: Chain, start: Floats, time: float) -> None:
        super().__init__(chain, chain.instant, start, time)
        stiff = StiffChain(chain, start)
        self.timed, self.forward = stiff.timed, RationalExpansion(stiff.resolvent, time, _ACCURACY)
        self.terms = np.array(list(self.forward.terms()))
        if not self.forward.is_settled([0.0]):
            raise Unsettled
        mass, hours = (each[0] @ self.terms for each in self.forward.weights(np.array([time])))
        self.end = self.timed.spread(np.maximum(mass, 0.0))
        self._counted(self.timed.spread(np.maximum(hours, 0.0)))

    def pairs(self, at_end: Floats) -> Iterator[Pair]:
        back, instant = self._back_flow(), self.chain.instant
        nodes, weights = _graded_nodes(self.time)
        mixing = np.zeros((len(self.terms) + 1, len(nodes) + 1))
        mixing[:-1, :-1], mixing[-1, -1] = self.forward.weights(nodes).mass.T * weights, 1.0
        risks = self._risks(at_end, [*nodes[::-1], self.time], mixing)

        def whole(rows: slice) -> Floats:
            lost = np.outer(at_end * self.chain.final, mixing[rows].sum(axis=1))
            return self.timed.spread(risks[rows].T) + lost

        for rows in chunks(len(self.terms), _TERMS_AT_ONCE):
            presence = self.timed.spread(self.terms[rows].T)
            if instant.any():
                presence += self.flow.settle(self.flow.departures(presence)) * instant[:, None]
            yield presence, self._filled(back, whole(rows))
        yield self._opening(back, np.maximum(whole(slice(-1, None))[:, 0], 0.0))

    def _risks(self, at_end: Floats, left: list[float], mixing: Floats) -> Floats:
        """Blends of the risks with those hours `left`. Risk is carried as ceiling x risk."""
        ceiling = self.forward.ceiling
        jumps, risks = self.timed.jumps.reversed(ceiling), np.zeros((len(mixing), len(ceiling)))
        sources = (at_end[self.timed.states], False), (self.timed.losing(at_end), True)
        for source, summed in sources:
            if source.any():
                backward = RationalExpansion(
                    Resolvent(jumps, source * ceiling), self.time, _ACCURACY
                )
                mass, hours = backward.at(left, mixing)
                if not backward.is_settled(left):
                    raise Unsettled
                risks += hours if summed else mass
        return risks / ceiling


def _graded_nodes(time: float) -> Pair:
    """Gauss's times and weights, alike toward both ends, where repairs make quick changes."""
    x, weights = np.polynomial.legendre.leggauss(8)
    edges = np.append(0.0, time / 2 / _GRADING ** np.arange(_PANELS)[::-1])
    widths = np.diff(edges)[:, None]
    first_half = (edges[:-1, None] + widths * (x + 1) / 2).ravel()
    weights = (widths * weights / 2).ravel()
    return np.append(first_half, time - first_half[::-1]), np.append(weights, weights[::-1])


def stretch_of(chain: Chain, start: Floats, time: float, lost: Mask, *, expands: bool) -> Stretch:
    """In a large chain the stiffest states take no time; they keep their branch probabilities.

    With `expands`, the pass back may raise `TooTangled`.
    """
    if not time:
        return _Moment(chain, start)
    passed, held = chain.instant, ~chain.instant & ~chain.final
    series, dense = 5 * series_work(chain, held, [time]), 4 * dense_work(chain, held, [time], 2)
    if expands and min(series, dense) > 3 * expansion_work(chain, [time]):
        with suppress(TooTangled):
            return _Expanded(chain, start, time)
    if min(series, dense) > QUICK / 30 and (stiff := stiff_states(chain, held, [time])).any():
        rest = held & ~stiff
        far_quicker = chain.rate[stiff].min() > _WIDE_GAP * max(1 / time, top_rate(chain, rest))
        if far_quicker and 5 * series_work(chain, rest, [time]) < dense:
            return _Uniformized(chain, passed | stiff, start, time, lost)
    if dense < min(series, QUICK):
        return _Squared(chain, start, time)
    if series > QUICK:
        passed = passed | stiff_states(chain, held, [time])
    return _Uniformized(chain, passed, start, time, lost)
