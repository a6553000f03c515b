"""How the loss probability depends on each transition, from one pass forward and one back.

With x(t) the probability of a transition's source, and u(t) the chance of loss in what is left
of the mission, the derivative by its rate is the integral of x(t) (u_target(t) - u_source(t)).
Recoveries count as exponential, with the same branch probabilities and mean waits.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from came.core.errors import CameError
from came.core.expr import symbol_values
from came.model.laws import Kind
from came.model.model import MarkovModel, Role
from came.solvers.adjoint import Stretch, stretch_of
from came.solvers.chains.arrays import Floats, chunks, quotient, totals
from came.solvers.chains.chain import Chain, make_chain, start_bounds
from came.solvers.chains.elimination import TooTangled
from came.solvers.phased.mission import PhaseChain, phase_times, split_phases
from came.solvers.solve import checked_time, mission_time

_NUDGE = 1e-6


class _Numbers(NamedTuple):
    """A model at some values of its symbols, up to some time."""

    chain: Chain
    start: Floats
    phases: Sequence[PhaseChain]
    hours: list[float]  # in each phase that has begun


def _numbers(model: MarkovModel, time: float | None, settings: Mapping[str, float]) -> _Numbers:
    values = symbol_values(model.symbols, settings)
    time = mission_time(model, values) if time is None else checked_time(time)
    chain = make_chain(model, values).as_markov()
    start = sum(start_bounds(model, values), np.zeros(chain.size)) / 2
    if not model.phases:
        states, exits = np.arange(chain.size), np.arange(len(chain.source), dtype=np.int32)
        whole = PhaseChain(states, chain, exits, np.full(chain.size, -1), 0.0, time)
        return _Numbers(chain, start, [whole], [time])
    phases = split_phases(model, chain, values)
    ((last, into),) = phase_times(phases, [time])
    hours = [*(phase.duration for phase in phases[:last]), into]
    if last == len(phases) - 2 and into == phases[last].duration:
        hours.append(0.0)
    return _Numbers(chain, start, phases[: len(hours)], hours)


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """Point values, with one entry per transition of the model. Cut states count as safe."""

    loss: float
    taken: Floats  # the expected number of times in the mission; 0 for an idle self-loop
    taken_if_lost: Floats  # the part of that in missions that are lost
    derivative: Floats  # of `loss`, by the logarithm of its rate (or of its odds, if instant)
    _by_value: Floats
    _by_start: Floats
    _model: MarkovModel
    _time: float | None
    _settings: Mapping[str, float]
    _base: _Numbers

    def elasticity(self, symbol: str) -> float:
        """d ln loss / d ln `symbol`, through every law, initial probability and duration."""
        value = symbol_values(self._model.symbols, self._settings)[symbol]
        changes = []
        for nudge in (_NUDGE, -_NUDGE):
            with suppress(CameError):  # a coverage of 1 can only go down
                settings = {**self._settings, symbol: value * (1 + nudge)}
                changes.append(self._change(_numbers(self._model, self._time, settings)) / nudge)
        return sum(changes) / len(changes) / self.loss if changes and self.loss else 0.0

    def _change(self, other: _Numbers) -> float:
        base = self._base
        change = ((other.chain.value - base.chain.value) * self._by_value).sum()
        change += ((other.start - base.start) * self._by_start).sum()
        for phase, hours, new in zip(base.phases, base.hours, other.hours, strict=False):
            if hours and new != hours:  # a longer time is the same as higher rates
                change += (new / hours - 1) * self.derivative[phase.exits].sum()
        return float(change)


def sensitivities(
    model: MarkovModel,
    time: float | None = None,
    *,
    settings: Mapping[str, float] | None = None,
) -> Sensitivities:
    """At `time`; None is the mission time, which then follows any symbol that it depends on."""
    try:
        return _sensitivities(model, time, settings or {}, expands=True)
    except TooTangled:
        return _sensitivities(model, time, settings or {}, expands=False)


def _sensitivities(
    model: MarkovModel, time: float | None, settings: Mapping[str, float], *, expands: bool
) -> Sensitivities:
    numbers = _numbers(model, time, settings)
    chain, phases = numbers.chain, numbers.phases
    stretches: list[Stretch] = []
    mass, lost = numbers.start[phases[0].states], model.role == Role.LOST
    at_change, ahead = np.zeros((2, chain.size))
    for index, (phase, hours) in enumerate(zip(phases, numbers.hours, strict=True)):
        stretches.append(stretch_of(phase.chain, mass, hours, lost[phase.states], expands=expands))
        if index + 1 < len(phases):
            goes_on, end = phase.onward >= 0, stretches[-1].end
            at_change[phase.states[goes_on]] = end[goes_on]
            mass = totals(phase.onward[goes_on], end[goes_on], phases[index + 1].chain.size)

    taken, onward, by_value = np.zeros((3, len(chain.source)))
    risk = np.zeros(0)
    for phase, stretch in zip(phases[::-1], stretches[::-1], strict=True):
        at_end = lost[phase.states] * 1.0
        if len(risk):
            at_end += np.where(phase.onward >= 0, risk[phase.onward], 0.0)
        risk, onward[phase.exits], by_value[phase.exits] = _integrals(stretch, at_end)
        taken[phase.exits] = stretch.hours[phase.chain.source]
        ahead[phase.states] = risk
    taken *= chain.value
    onward *= chain.value
    changes = np.flatnonzero((chain.kind == Kind.PHASE)[chain.law])
    taken[changes] = at_change[chain.source[changes]]
    onward[changes] = taken[changes] * ahead[chain.target[changes]]
    loss = float((numbers.start * ahead).sum())
    found = (taken, onward, by_value * chain.value, by_value, ahead)
    return Sensitivities(loss, *found, model, time, settings, numbers)


def _integrals(stretch: Stretch, at_end: Floats) -> tuple[Floats, Floats, Floats]:
    """The risk at the start; then per transition the integrals of x u_target, and of x times
    the difference in u."""
    chain = stretch.chain
    onward, staying = np.zeros(len(chain.source)), np.zeros(chain.size)
    for presence, risk in stretch.pairs(at_end):
        staying += np.einsum("sk,sk->s", presence, risk)
        for part in chunks(len(onward), length=max(1024, 100_000 // risk.shape[1])):
            rows = presence.take(chain.source[part], axis=0), risk.take(chain.target[part], axis=0)
            onward[part] += np.einsum("tk,tk->t", *rows)
    scale = quotient(np.ones(chain.size), stretch.speed)[chain.source]
    return risk[:, -1], onward * scale, (onward - staying[chain.source]) * scale
