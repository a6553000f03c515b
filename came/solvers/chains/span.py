"""What a method is asked about one stretch of time, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from came.solvers.chains.arrays import EPSILON, Floats, Indices, Mask, totals
from came.solvers.chains.chain import Chain
from came.solvers.chains.flow import Flow, Routes

NEGLIGIBLE = 1e-45


class Counted(NamedTuple):
    """What the measure counts, where some of that is live."""

    states: Mask
    tolerance: float  # the share that may be cut off; with more, the model is to be grown anyway


@dataclass(frozen=True, eq=False)
class Watch:
    """The sums of states that must come out right in relative terms."""

    lost: Mask
    group: Indices | None = None  # per state; None to watch each state apart
    levels: Indices | None = None  # per state, its group for `Span.error`; None to leave that 0
    counted: Counted | None = None
    cut: Mask | None = None  # the states that stand for what was cut off
    unbuilt: float = 0.0  # the share of the loss that is in doubt beside that

    @cached_property
    def members(self) -> Floats:
        return self.sums(np.ones(len(self.lost)))

    def sums(self, mass: Floats) -> Floats:
        """One sum per group, then that of all lost and cut states."""
        if self.group is not None:
            groups = totals(self.group, mass, int(self.group.max()) + 1)
        return np.append(mass if self.group is None else groups, mass.sum(where=self.lost))

    @staticmethod
    def content(value: Floats, error: Floats, tolerance: float) -> bool:
        """Whether `error` is negligible beside `value`, both as `sums` gives them."""
        room = tolerance * value
        return bool(error[-1] <= room[-1] + 1e-290 and (error <= room + NEGLIGIBLE).all())


class InitialMass(NamedTuple):
    mass: Floats  # initial probability per state
    delay: Floats | float = 0.0  # mass x the hours by which it is late, at most


@dataclass(frozen=True, eq=False)
class Task:
    low: InitialMass
    high: InitialMass
    times: Sequence[float]  # positive and ascending
    horizon: float  # no wait matters beyond this
    watch: Watch
    depth: Indices | None = None  # per state, as in the model; given for a mission of one phase


@dataclass(frozen=True, eq=False)
class Running:
    """Bounds on the recoveries that run as a span ends.

    They are no more than would run if each passed state had always been entered at the rate
    `steady`, and had just been entered by `fresh`.
    """

    steady: Floats
    fresh: Floats
    flow: Flow  # the high one

    def mass(self) -> Floats:
        return self.steady * self.flow.wait + self.fresh

    def destinations(self) -> Floats:
        """How much of them ends up in each state, at most."""
        return self.flow.settle(self.flow.delays(self.steady) + self.fresh)


@dataclass(frozen=True, eq=False)
class Span:
    """Per-state answers at one time.

    A live state's bounds count a running recovery as being in the state where it will end. A
    final state's are for the time itself.
    """

    method: str
    low: Floats
    high: Floats
    point: Floats
    occupancy: Floats
    error: float = 0.0  # an estimate of the relative error of those two, in the worst level
    running: Running | None = None

    def now(self) -> tuple[Floats, Floats]:
        """Bounds on being in each state at the time itself."""
        if self.running is None:
            return self.low, self.high
        pending = self.running.destinations() * ~self.running.flow.chain.final
        return np.maximum(self.low - pending, 0.0), self.high + self.running.mass()

    def as_now(self) -> Span:
        """The same span with those bounds, for a caller that starts nothing from it."""
        low, high = self.now()
        return replace(self, low=low, high=high, running=None)


def between(low: Span, high: Span) -> Span:
    """The span of a Markov chain, from those of its low and of its high initial mass."""
    point, occupancy = (low.point + high.point) / 2, (low.occupancy + high.occupancy) / 2
    return Span(low.method, low.low, high.high, point, occupancy)


def at_start(chain: Chain, task: Task) -> Span:
    """The span of no length, in which only instant states are left."""
    flow = Routes(chain, chain.instant).exact()
    low, high = (flow.settle(side.mass.copy()) * ~chain.instant for side in (task.low, task.high))
    rounding = 64 * EPSILON if chain.instant.any() else 0.0
    bounds = (low * (1 - rounding), high * (1 + rounding))
    return Span("initial probabilities", *bounds, (low + high) / 2, np.zeros(chain.size))
