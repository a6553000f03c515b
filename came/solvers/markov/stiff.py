"""Solves a large stiff Markov chain by its rational expansion, or sketches it more cheaply."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from came.model.solution import SKETCH
from came.solvers.chains.arrays import EPSILON, Floats
from came.solvers.chains.chain import Chain
from came.solvers.chains.flow import Routes
from came.solvers.chains.span import Span, Task, Watch, between
from came.solvers.markov.costs import alike_times
from came.solvers.markov.expansion import RationalExpansion
from came.solvers.markov.jumps import TimedStates
from came.solvers.markov.resolvent import ROUGH, Resolvent

METHOD = "rational expansion"
FINEST, _COARSEST = 1e-7, 1e-4  # the accuracy that is aimed at
_SHARE_OF_THE_CUT = 0.04
_STAGES = 3  # of the random time at which a sketch is taken


class StiffChain:
    """A chain with one initial mass."""

    def __init__(self, chain: Chain, mass: Floats) -> None:
        self.chain, self.flow = chain, Routes(chain, chain.instant).exact()
        start = self.flow.settle(mass.copy()) * ~chain.instant
        self.timed, self._arrived = TimedStates(chain, start), start * chain.final
        self.resolvent = Resolvent(self.timed.jumps, start[self.timed.states])

    def spans(self, times: Sequence[float], watch: Watch) -> list[Span]:
        """The times must be alike."""
        expansion = RationalExpansion(self.resolvent, times[-1], self._accuracy(times[-1], watch))
        values = expansion.at(times)
        spans, rough = [], 0.0 if expansion.is_settled(times) else 1.0
        for mass, hours, *errors in zip(*values, *expansion.errors(times), strict=True):
            point = np.maximum(self.timed.spread(mass, hours) + self._arrived, 0.0)
            error = self.timed.spread(*errors) + 1024 * EPSILON * point
            occupancy = self.timed.spread(np.maximum(hours, 0.0))
            low = np.maximum(point - error, 0)
            spans.append(Span(METHOD, low, point + error, point, occupancy, rough))
        return spans

    def _accuracy(self, time: float, watch: Watch) -> float:
        """No more than is of use beside what was cut off."""
        if watch.cut is None:
            return FINEST
        ceiling = self.resolvent.ceiling(1 / time)
        rough = self.timed.spread(ceiling, ceiling * time)
        counted = watch.lost if watch.counted is None else watch.counted.states
        share = rough.sum(where=watch.cut) / max(rough.sum(where=counted), 1e-300)
        return float(np.clip(_SHARE_OF_THE_CUT * (share + watch.unbuilt), FINEST, _COARSEST))

    def sketch(self, time: float) -> Span:
        """Bounds on nothing: the values at a random time with that mean, made of a few stages."""
        resolvent, shift = self.resolvent, _STAGES / time
        hours = stage = resolvent.from_start(shift)
        allowed = ROUGH * (resolvent.rate + shift) * hours
        for _ in range(_STAGES - 1):
            stage = resolvent.solve(shift, shift * stage, allowed).hours
            hours = hours + np.maximum(stage, 0.0)
        point = self.timed.spread(np.maximum(shift * stage, 0.0), hours) + self._arrived
        return Span(SKETCH, point, point, point, self.timed.spread(hours))


def expand(chain: Chain, task: Task) -> list[Span]:
    """One span per time."""

    def from_mass(mass: Floats) -> Iterator[Span]:
        stiff = StiffChain(chain, mass)
        for times in alike_times(task.times):
            yield from stiff.spans(times, task.watch)

    lows = list(from_mass(task.low.mass))
    if np.array_equal(task.low.mass, task.high.mass):
        return lows
    return list(map(between, lows, from_mass(task.high.mass)))


def sketch(chain: Chain, task: Task) -> list[Span]:
    stiff = StiffChain(chain, task.high.mass)
    return [stiff.sketch(time) for time in task.times]
