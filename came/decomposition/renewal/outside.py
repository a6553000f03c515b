"""Bounds what happens outside the states that were built, from a failure that leaves them until
all is whole again. "Renewal" in docs/building.md has the argument, with the same letters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from came.decomposition.renewal.free import FreeSystem, Rates
from came.explore.assembly import StateViews
from came.model.model import MarkovModel, Role
from came.solvers.chains.arrays import EPSILON, Floats, Mask, look_up, totals
from came.solvers.chains.chain import make_chain
from came.solvers.markov.stiff import StiffChain

_BITS_OF_BYTES = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(float)
_DISCOUNT = 0.01  # over the mission; some is needed to bound hours


class Leeway(NamedTuple):
    """By how much the chance of loss may differ from that of the returning model, per hour."""

    more: float
    less: float
    loss_rate: float  # of the returning model, at most
    levels: float  # not per hour: about how far the chance of one of several levels may be out
    levels_at_most: float  # likewise, but a bound

    def by(self, time: float) -> float:
        return (self.more + self.less) * time + self.levels


class Outside:
    """`model` has every failure that stays among its states, and every one that is a loss."""

    def __init__(self, model: MarkovModel, free: FreeSystem) -> None:
        assert isinstance(model.describe, StateViews)
        self._model, self._free, self._start = model, free, model.starts[0].state
        self._bytes = model.describe.keys[model.describe.kept].view(np.uint8)
        component, repaired = np.full(len(model.laws), -1), np.zeros(len(model.laws), np.bool_)
        for number, law in enumerate(model.laws.listed):
            component[number], repaired[number] = law.component, law.action == "repaired"
        # A repair tells of a failure that stays inside, whether or not it can happen there.
        repairs = np.flatnonzero(look_up(repaired, model.law))
        losses = np.flatnonzero(look_up(model.role == Role.LOST, model.target))
        self._staying = model.target[repairs], component[model.law[repairs]]
        self._losing = model.source[losses], component[model.law[losses]]
        self._is_edge: Mask = self._unknown(np.ones(free.size)) > 0.5

    def leeway(self, rates: Rates, values: Mapping[str, float], time: float) -> Leeway:
        """Up to that time."""
        odds, down_time = rates.odds(time), rates.down_time
        weight = np.exp(self._of_failed(np.log(np.maximum(odds, 1e-300))))  # w
        weight *= 1 + 1e-12
        returns = weight * self._leaving(odds * rates.fastest)
        loss_rate, after_return = self._cycles(values, returns, time)
        away = self._leaving(rates.failing) * self._of_failed(down_time)
        away += self._leaving(rates.failing * down_time)
        delay = float(weight @ away) * math.exp(np.log1p(rates.failing * down_time).sum())
        more = self._lost_outside(rates, odds, weight) + after_return
        # A level is in doubt while the system is outside, and as much again for the delay.
        levels = 2 * delay if len(self._model.levels) > 1 else 0.0
        at_most = more * time + delay * (1 + float(rates.failing.sum()) * time)
        return Leeway(more, delay * loss_rate, loss_rate, levels, at_most)

    def _of_failed(self, amounts: Floats) -> Floats:
        """Per state, the sum over its failed components."""
        padded = np.resize(np.append(amounts, np.zeros(64)), (self._bytes.shape[1], 8))
        sums = np.zeros(len(self._bytes))
        for column, table in zip(self._bytes.T, padded @ _BITS_OF_BYTES.T, strict=True):
            sums += table[column]
        return sums

    def _unknown(self, amounts: Floats) -> Floats:
        known = self._of_failed(amounts)
        for state, component in (self._staying, self._losing):
            known += totals(state, amounts[component], len(known))
        return np.asarray(amounts.sum() - known)

    def _leaving(self, amounts: Floats) -> Floats:
        """Per state, at least the sum over the components whose failure would lead outside."""
        rounding = 4 * EPSILON * self._free.size * amounts.sum()
        return np.where(self._is_edge, np.maximum(self._unknown(amounts), 0.0) + rounding, 0.0)

    def _lost_outside(self, rates: Rates, odds: Floats, weight: Floats) -> float:
        """The rate of losses from states outside: that from all states, less that from inside."""
        chances = odds / (1 + odds)
        lost, if_failed, if_not = self._free.given(chances, np.zeros((len(odds), 1), np.bool_))
        critical = (if_failed - if_not)[:, 0] * (1 - chances)
        scale = math.exp(np.log1p(odds).sum())
        everywhere = float(rates.failing @ critical) * scale
        rounding = 8 * EPSILON * self._free.roundings * float(lost[0] * rates.failing.sum()) * scale
        state, component = self._losing
        inside = float(weight[state] @ rates.failing[component])
        return max(everywhere * (1 + 1e-9) + rounding - inside, 0.0)

    def _cycles(
        self, values: Mapping[str, float], returns: Floats, time: float
    ) -> tuple[float, float]:
        """The rates of loss, before all is whole again, of what starts there and what returns."""
        model, start = self._model, self._start
        whole_again = np.where(model.target == start, np.int32(model.size), model.target)
        ending = replace(model, role=np.append(model.role, np.int8(Role.CUT)), target=whole_again)
        chain, mass = make_chain(ending, values), np.zeros(model.size + 1)
        mass[start] = 1.0
        stiff, shift = StiffChain(chain, mass), _DISCOUNT / time
        stiff.resolvent.from_start(shift)
        losing = stiff.timed.losing(1.0 * (ending.role == Role.LOST)) * math.exp(_DISCOUNT)
        mass[start] = chain.rate[start] + shift
        back = np.append(returns, np.zeros(len(mass) - len(returns)))
        back[start] = 0.0
        # Every state that was built can be reached, unless a rate is 0 for these values.
        unreached = float(back.sum(where=stiff.timed.spread(np.ones(stiff.resolvent.size)) == 0))
        first, second = (
            float(losing @ stiff.resolvent.at_least(shift, source[stiff.timed.states]))
            for source in (mass, back)
        )
        return first, second + unreached
