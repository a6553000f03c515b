"""Numbers distinct keys in the order in which they are first seen."""

from __future__ import annotations

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import poll, reserve
from came.explore.space import FEW_WORDS, Keys

_MIX = np.uint64(0x9E3779B97F4A7C15)
_BATCH = 1 << 16
_WORTH_RESERVING = 1 << 22  # bytes
Array = TypeVar("Array", bound=NDArray[Any])


def with_room(array: Array, length: int) -> Array:
    """`array`, or a longer copy of it. New room is zero and costs no memory until it is used."""
    if length <= len(array):
        return array
    if array.nbytes > _WORTH_RESERVING:
        reserve(array.nbytes)
    longer = np.zeros((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer  # type: ignore[return-value]


class KeyTable:
    """An open-addressing hash table worked a batch at a time. Whole keys decide equality.

    Keys that use only their lowest `bits` are their own slots, once the table is large enough.
    """

    def __init__(self, words: int, bits: int | None = None) -> None:
        self.size = 0
        self._possible = math.inf if bits is None or bits > 30 else 1 << bits
        self._direct = False
        self._keys: Keys = np.zeros((0, words), np.uint64)
        self._slots = np.full(64, -1, np.int32)

    @property
    def keys(self) -> Keys:
        return self._keys[: self.size]

    def add(self, keys: Keys) -> NDArray[np.int32]:
        """Each key's number. New keys get the next free numbers."""
        if not self._direct and 2 * self.size + 2 * len(keys) > len(self._slots):
            self._rehash(4 * self.size + 2 * len(keys))
        slot = self._home(keys)
        numbers = self._slots.take(slot)
        if self._direct:
            missed = np.flatnonzero(numbers < 0)
        elif self.size:
            missed = np.flatnonzero(self._differs(numbers, keys) | (numbers < 0))
        else:
            missed = np.arange(len(keys))
        if len(missed):
            numbers[missed] = self._find_or_insert(keys.take(missed, axis=0), slot[missed])
        return numbers

    def _find_or_insert(self, keys: Keys, slot: NDArray[np.int64]) -> NDArray[np.int32]:
        # Every key is stored under a trial number; those that win a slot are then closed up.
        base = self.size
        self._keys = with_room(self._keys, base + len(keys))
        self._keys[base : base + len(keys)] = keys
        trial = np.arange(base, base + len(keys), dtype=np.int32)
        numbers = self._probe(keys, slot, trial)
        won = np.flatnonzero(numbers == trial)
        final = np.arange(base, base + len(won), dtype=np.int32)
        self._keys[base : base + len(won)] = keys.take(won, axis=0)
        self._slots[slot[won]] = final
        self.size += len(won)
        trial[won] = final
        new = np.flatnonzero(numbers >= base)
        numbers[new] = trial[numbers[new] - base]
        return numbers

    def _probe(
        self, keys: Keys, slot: NDArray[np.int64], trial: NDArray[np.int32]
    ) -> NDArray[np.int32]:
        """Walk `slot` on, in place, to each key's own entry, claiming empty slots."""
        if self._direct:
            self._slots[slot[::-1]] = trial[::-1]
            return self._slots.take(slot)
        numbers = np.empty(len(keys), np.int32)
        waiting = np.arange(len(keys))
        while len(waiting):
            at = slot[waiting]
            # Equal keys move in step. Claims are written last to first, so the first one wins.
            empty = np.flatnonzero(self._slots.take(at) < 0)[::-1]
            self._slots[at[empty]] = trial[waiting[empty]]
            numbers[waiting] = found = self._slots.take(at)
            waiting = waiting[self._differs(found, keys.take(waiting, axis=0))]
            slot[waiting] = (slot[waiting] + 1) & (len(self._slots) - 1)
        return numbers

    def _differs(self, numbers: NDArray[np.int32], keys: Keys) -> NDArray[np.bool_]:
        unequal = self._keys.take(numbers, axis=0) != keys
        if keys.shape[1] > FEW_WORDS:
            return np.asarray(unequal.any(axis=1))
        differs: NDArray[np.bool_] = unequal[:, 0]
        for word in range(1, keys.shape[1]):
            differs = differs | unequal[:, word]
        return differs

    def _home(self, keys: Keys) -> NDArray[np.int64]:
        if self._direct:
            return keys[:, 0].astype(np.int64)
        if keys.shape[1] > FEW_WORDS:
            keys = _digest(keys)
        mixed = keys[:, 0] * _MIX
        for word in range(1, keys.shape[1]):
            mixed ^= mixed >> np.uint64(29)
            mixed += keys[:, word]
            mixed *= _MIX
        mixed >>= np.uint64(65 - len(self._slots).bit_length())
        return mixed.view(np.int64)

    def _rehash(self, capacity: int) -> None:
        length = 1 << capacity.bit_length()
        self._direct = self._possible <= 4 * length
        self._slots = np.full(int(self._possible) if self._direct else length, -1, np.int32)
        for first in range(0, self.size, _BATCH):
            poll()
            keys = self.keys[first : first + _BATCH]
            slot, numbers = self._home(keys), np.arange(first, first + len(keys), dtype=np.int32)
            while len(slot):  # the keys are distinct, so none needs comparing
                empty = self._slots.take(slot) < 0
                self._slots[slot[empty]] = numbers[empty]
                waiting = self._slots.take(slot) != numbers
                slot, numbers = (slot[waiting] + 1) & (len(self._slots) - 1), numbers[waiting]


def _digest(keys: Keys) -> Keys:
    """One word for each long key. Each column is stirred in its own way, and they are added."""
    mixed = keys.copy()
    mixed += np.arange(1, keys.shape[1] + 1, dtype=np.uint64) * _MIX
    for _ in range(2):
        mixed ^= mixed >> np.uint64(31)
        mixed *= _MIX
    mixed ^= mixed >> np.uint64(31)
    return np.asarray(mixed.sum(axis=1, keepdims=True))


def distinct(keys: Keys) -> tuple[Keys, NDArray[np.int32]]:
    """The distinct rows of `keys`, and for each row which of them it is."""
    table = KeyTable(keys.shape[1])
    numbers = np.empty(len(keys), np.int32)
    for first in range(0, len(keys), _BATCH):
        poll()
        numbers[first : first + _BATCH] = table.add(keys[first : first + _BATCH])
    return table.keys, numbers
