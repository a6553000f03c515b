"""A Markov chain's timed states as a sparse matrix, numbered by their distance from the start."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from came.core.watchdog import poll
from came.solvers.chains.arrays import Floats, Indices, Mask
from came.solvers.chains.chain import Chain
from came.solvers.chains.elimination import TooTangled

_MOST_LAYERS = 400
_MOST_INSTANT_STEPS, _MOST_FILL = 200, 8


class Unsettled(TooTangled):
    """Sweeps do not suit this chain."""


class Jumps(NamedTuple):
    inflow: Any  # the rates, with a row for each target and a column for each source
    layers: list[int]  # the first state at each distance, and then the number of states
    rate: Floats  # per state, of all its exits
    leak: Floats  # and of those to final states

    def reversed(self, weight: Floats) -> Jumps:
        """The jumps that carry weight x risk backward in time, as these carry mass forward."""
        from scipy.sparse import diags_array

        inflow = (diags_array(weight) @ self.inflow.T @ diags_array(1 / weight)).tocsr()
        return self._replace(inflow=inflow, leak=self.rate - self.inflow @ weight / weight)


class TimedStates:
    """Those that can be reached from `start`, which has no mass in an instant state."""

    def __init__(self, chain: Chain, start: Floats) -> None:
        rates = _without_instants(chain)
        self.states, layers = _by_distance(rates, (start > 0) & ~chain.final, chain.final)
        rates = rates[self.states].T.tocsr()
        self._chain_size, self._finals = chain.size, np.flatnonzero(chain.final)
        self._into_final = rates[self._finals]
        leak = np.asarray(self._into_final.sum(axis=0))
        self.jumps = Jumps(rates[self.states], layers, chain.rate[self.states], leak)

    def spread(self, values: Floats, hours: Floats | None = None) -> Floats:
        """With a row for each state of the chain. The final ones get what `hours` send them."""
        whole = np.zeros((self._chain_size, *values.shape[1:]))
        whole[self.states] = values
        if hours is not None:
            whole[self._finals] = self._into_final @ hours
        return whole

    def losing(self, risk: Floats) -> Floats:
        """The rate of each one's exits to final states, each weighted by that state's `risk`."""
        return np.asarray(risk[self._finals] @ self._into_final)


def _without_instants(chain: Chain) -> Any:
    """The rates as a sparse matrix, with each way through the instant states as one jump."""
    from scipy.sparse import coo_array, diags_array

    ends = (chain.source, chain.target)
    rates: Any = coo_array((chain.value, ends), (chain.size, chain.size)).tocsr()
    rates.eliminate_zeros()
    if not chain.instant.any():
        return rates
    instant, timed = diags_array(1.0 * chain.instant), diags_array(1.0 * ~chain.instant)
    onward, room = (instant @ rates + timed).tocsr(), _MOST_FILL * rates.nnz + 100_000
    rates = (timed @ rates).tocsr()
    for _ in range(_MOST_INSTANT_STEPS):
        poll()
        if not chain.instant[rates.indices].any():
            return rates
        if np.diff(onward.indptr)[rates.indices].sum() > room:
            break
        rates = rates @ onward
    raise Unsettled


def _by_distance(rates: Any, first: Mask, final: Mask) -> tuple[Indices, list[int]]:
    """The states that `first` lead to, nearest first, and where each distance begins."""
    seen, layers = first | final, [np.flatnonzero(first)]
    while len(layers[-1]):
        poll()
        if len(layers) > _MOST_LAYERS:
            raise Unsettled
        found = np.zeros(len(seen), np.bool_)
        found[rates[layers[-1]].indices] = True
        layers.append(np.flatnonzero(found & ~seen))
        seen |= found
    if len(layers) == 1:
        raise Unsettled
    return np.concatenate(layers), np.cumsum([0, *map(len, layers[:-1])]).tolist()
