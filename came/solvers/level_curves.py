"""The chance of each level of a large stiff model at any time, from one rational expansion."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from came.core.expr import symbol_values
from came.model.model import MarkovModel
from came.solvers.chains.arrays import Floats, totals
from came.solvers.chains.chain import make_chain, start_bounds
from came.solvers.markov.costs import dense_work, expansion_work, series_work
from came.solvers.markov.expansion import Expansion
from came.solvers.markov.stiff import StiffChain

_ACCURACY = 1e-3  # of an expansion's bounds; its values are a thousand times closer
_CALLS = 5  # with other times, that an integral over time takes


class LevelCurves:
    """Point values, of the states that were built. A recovery's time is taken to be gamma."""

    def __init__(self, model: MarkovModel, settings: Mapping[str, float] | None) -> None:
        values = symbol_values(model.symbols, settings)
        self._model, self._start = model, start_bounds(model, values)[1]
        self._chain = make_chain(model, values).with_equal_exits()
        self._expansion: Expansion | None = None
        self._horizon, self._terms = 0.0, np.zeros((0, len(model.levels)))

    def pays(self, horizon: float) -> bool:
        """Whether it is cheaper than solving anew for each batch of times."""
        chain = self._chain
        held = ~chain.instant & ~chain.final
        anew = min(series_work(chain, held, [horizon]), dense_work(chain, held, [horizon]))
        return _CALLS * anew > expansion_work(chain, [horizon])

    def reach(self, horizon: float) -> None:
        """Make ready for times up to that one. Raises `TooTangled` if the chain does not suit."""
        if horizon <= self._horizon:
            return
        model, stiff = self._model, StiffChain(self._chain, self._start)
        level = model.outcome[stiff.timed.states]
        expansion = Expansion(stiff.resolvent, horizon, _ACCURACY)
        terms = [totals(level, term, len(model.levels)) for term in expansion.terms()]
        self._expansion, self._horizon, self._terms = expansion, horizon, np.array(terms)

    def at(self, times: Floats) -> Floats:
        """A row for each level, and a column for each time."""
        assert self._expansion is not None
        return np.clip((self._expansion.weights(times).mass @ self._terms).T, 0.0, 1.0)
