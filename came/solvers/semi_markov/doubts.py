"""Carries a doubt on each exit from a recovery along the chain in which those are exponential.

A doubt d raises the rate of its exit by the share d / (1 - d), and leaves the stay as it is.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from came.solvers.chains.arrays import Floats, Links, Mask, look_up
from came.solvers.chains.chain import Chain
from came.solvers.markov.stiff import StiffChain

MOST_DOUBT = 0.5


class Doubts(NamedTuple):
    """Per state in which a recovery runs."""

    completion: Floats
    interruption: Floats


class Carried(NamedTuple):
    """Holds at any time up to `horizon`."""

    excess: Floats  # z; for a final state, the rate at which it grows
    ceiling: Floats  # of the raised chain
    final: Mask
    horizon: float

    def gap(self, time: float) -> Floats:
        """By how much each state's probability is raised, at most."""
        return self.excess * np.where(
            self.final, self._integral(time), math.exp(time / self.horizon)
        )

    def hours(self, time: float) -> Floats:
        """In each state of the raised chain, at most."""
        return self.ceiling * self._integral(time)

    def _integral(self, time: float) -> float:
        return self.horizon * math.expm1(time / self.horizon)


class Twin(StiffChain):
    """The chain with exponential recoveries, beside the `real` one."""

    def __init__(self, real: Chain, mass: Floats) -> None:
        super().__init__(real.as_markov(), mass)
        self.real = real
        self.recovering = real.general & (self.timed.spread(np.ones(self.resolvent.size)) > 0)

    def carried(self, doubts: Doubts, horizon: float) -> Carried | None:
        """None if the doubts are too many or too large."""
        real, timed, resolvent = self.real, self.timed, self.resolvent
        exits = np.flatnonzero(look_up(self.recovering, real.source))
        source = real.source[exits]
        completes = real.timed[real.law[exits]]
        doubt = np.where(completes, doubts.completion[source], doubts.interruption[source])
        if not doubt.max(initial=0.0) <= MOST_DOUBT:
            return None
        added = self.chain.value[exits] * doubt / (1 - doubt)  # E
        ceiling, first = resolvent.ceiling(1 / horizon), resolvent.start > 0
        ceiling = ceiling * float((resolvent.start[first] / ceiling[first]).max())
        fed = Links(source, real.target[exits], added, real.size).push(timed.spread(ceiling))
        fed = self.flow.settle(fed)
        gap = resolvent.at_least(1 / horizon, fed[timed.states])
        # The doubts act on the gap too.
        again = float((gap / ceiling).max(where=self.recovering[timed.states], initial=0.0))
        if again > MOST_DOUBT:
            return None
        excess = (timed.spread(gap, gap) + fed * real.final) / (1 - again)
        return Carried(excess, timed.spread(ceiling + gap / (1 - again)), real.final, horizon)
