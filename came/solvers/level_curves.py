"""The chance of each level at many times, as an integral over time asks for them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from came.core.expr import symbol_values
from came.model.model import MarkovModel
from came.solvers.chains.arrays import Floats, totals
from came.solvers.chains.chain import make_chain, start_bounds
from came.solvers.chains.elimination import TooTangled
from came.solvers.chains.outcomes import OutcomeGroups
from came.solvers.chains.span import InitialMass, Task
from came.solvers.markov.costs import QUICK, dense_work, expansion_work, series_work
from came.solvers.markov.exact import exact
from came.solvers.markov.expansion import RationalExpansion
from came.solvers.markov.jumps import Unsettled
from came.solvers.markov.stiff import StiffChain

_ACCURACY = 1e-3  # of an expansion's bounds; its values are a hundred times closer
_CALLS = 5  # with other times, that an integral takes
_AHEAD = 1e4  # times the latest time so far, where an integral has no end
_CELLS = 20_000_000  # times x states, at once


class LevelCurves:
    """Point values, of the states that were built. A recovery's time is taken to be gamma.

    A large stiff model is expanded once, and that serves every time up to `end`.
    """

    def __init__(
        self, model: MarkovModel, settings: Mapping[str, float] | None, end: float | None
    ) -> None:
        values = symbol_values(model.symbols, settings)
        self._model, self._start, self._end = model, start_bounds(model, values)[1], end
        self._chain = make_chain(model, values).with_equal_exits()
        self._expansion: RationalExpansion | None = None
        self._expands = True  # until that has failed
        self._terms = np.zeros((0, len(model.levels)))

    def at(self, times: Floats) -> Floats | None:
        """A row for each level, and a column for each time. None where no way is cheap."""
        chain, rising = self._chain, np.unique(times)
        if not len(rising) or not rising[0]:
            return None
        held, listed = ~chain.instant & ~chain.final, rising.tolist()
        series, dense = series_work(chain, held, listed), dense_work(chain, held, listed)
        work = min(series, dense)
        if self._expands and (
            self._expansion or _CALLS * work > expansion_work(chain, listed[-1:])
        ):
            try:
                return self._expanded(times)
            except TooTangled:
                self._expands = False
        if work > QUICK or len(times) * chain.size > _CELLS:
            return None
        outcomes, start = OutcomeGroups(self._model, *[self._start] * 2), InitialMass(self._start)
        task = Task(start, start, listed, listed[-1], outcomes.watch(chain.final, 1.0))
        spans = exact(chain, task, by_squaring=dense < series)
        levels = np.array([outcomes.sums(span.point)[outcomes.levels] for span in spans or ()])
        return levels[np.searchsorted(rising, times)].T if spans else None

    def _expanded(self, times: Floats) -> Floats:
        model, latest = self._model, float(times.max())
        if self._expansion is None or latest > self._expansion.horizon:
            stiff = StiffChain(self._chain, self._start)
            level = model.outcome[stiff.timed.states]
            expansion = RationalExpansion(stiff.resolvent, self._end or _AHEAD * latest, _ACCURACY)
            terms = [totals(level, term, len(model.levels)) for term in expansion.terms()]
            self._expansion, self._terms = expansion, np.array(terms)
        if not self._expansion.is_settled(times):
            raise Unsettled
        return np.clip((self._expansion.weights(times).mass @ self._terms).T, 0.0, 1.0)
