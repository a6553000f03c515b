"""Lists the sets of failed components that are likely, or likely on the way to a loss.

Whatever is left out is bounded, so the choices made here cost time and tightness, never validity.
"""

from __future__ import annotations

import numpy as np

from came.decomposition.renewal.free import FreeSystem
from came.explore.key_table import KeyTable, with_room
from came.explore.space import Indices, Keys
from came.solvers.chains.arrays import Floats, Mask, chunks

_WORTH_ASKING = 3000.0  # times the least score; what lesser states lead to has other parents
_CELLS = 2_000_000  # states times components, at once


def failed_in(keys: Keys, components: int) -> Mask:
    """A row for each state. Bit c of a key is that component c has failed."""
    return np.unpackbits(keys.view(np.uint8), axis=1, count=components, bitorder="little") > 0


def _flipped(keys: Keys, states: Indices, components: Indices) -> Keys:
    flipped = keys[states]
    flipped[np.arange(len(states)), components // 64] ^= _bit(components)
    return flipped


def _bit(components: Indices) -> Keys:
    return np.uint64(1) << (components % 64).astype(np.uint64)


def relevant_states(
    free: FreeSystem, odds: Floats, least: float, plain: float
) -> tuple[KeyTable, Keys]:
    """Those with a score of `least`, and their subsets; and for each, the failures that stay in.

    A set's score is the chance that it has failed, given a loss, plus `plain` times that chance.
    """
    chances, words = odds / (1 + odds), -(-free.size // 64)
    lost = max(float(free.given(chances, np.zeros((free.size, 1), np.bool_))[0][0]), 1e-300)
    table = KeyTable(words)
    wave = np.zeros((1, words), np.uint64)
    table.add(wave)
    while len(wave):
        onward = []
        for part in chunks(len(wave), max(64, _CELLS // free.size)):
            failed = failed_in(wave[part], free.size).T
            risk, gain, _ = free.given(chances, failed)
            risk = risk + gain
            chance = np.where(failed, chances[:, None], 1.0).prod(axis=0) * chances[:, None]
            score = chance * (plain + risk / lost) * (~failed & (risk < 1 - 1e-9))
            component, state = np.nonzero(score >= least)
            known, numbers = table.size, table.add(_flipped(wave[part], state, component))
            worthy = (numbers >= known) & (score[component, state] >= _WORTH_ASKING * least)
            onward.append(table.keys[np.unique(numbers[worthy])])
        wave = np.concatenate(onward)
    return table, _with_subsets(table, free.size)


def _with_subsets(table: KeyTable, components: int) -> Keys:
    staying, done = np.zeros((0, table.keys.shape[1]), np.uint64), 0
    while done < table.size:
        keys, done = table.keys[done:].copy(), table.size
        for part in chunks(len(keys), max(64, _CELLS // components)):
            state, component = np.nonzero(failed_in(keys[part], components))
            subsets = table.add(_flipped(keys[part], state, component))
            known, staying = len(staying), with_room(staying, table.size)
            staying[known:] = 0
            np.bitwise_or.at(staying, (subsets, component // 64), _bit(component))
    known, staying = len(staying), with_room(staying, table.size)
    staying[known:] = 0
    return staying[: table.size]
