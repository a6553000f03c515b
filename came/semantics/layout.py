"""Which bit of a key, and so which row of a batch, holds what."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.explore.space import FEW_WORDS, Indices, Keys
from came.system.description import Description


class BitField(NamedTuple):
    """A small number, held in consecutive bits of one word."""

    first: int
    width: int

    @property
    def rows(self) -> range:
        return range(self.first, self.first + self.width)

    def read(self, keys: Keys) -> NDArray[np.int32]:
        if not self.width:
            return np.zeros(len(keys), np.int32)
        word, shift = divmod(self.first, 64)
        return (keys[:, word] >> np.uint64(shift) & np.uint64((1 << self.width) - 1)).astype(
            np.int32
        )

    def write(self, keys: Keys, numbers: Indices) -> None:
        if self.width:
            word, shift = divmod(self.first, 64)
            keys[:, word] ^= (self.read(keys) ^ numbers).astype(np.uint64) << np.uint64(shift)


class Layout:
    """A component's `failed` bit is set from its failure on, while it is recovering too."""

    def __init__(self, description: Description, draws: int, histories: int) -> None:
        self.rows = 0
        self.failed: list[int] = []
        self.recovering: dict[int, int] = {}
        self.modes: list[dict[str, int]] = []
        self.rows_of: list[range] = []
        for index, component in enumerate(description.components):
            self.failed.append(self._bit())
            if component.recovery is not None:
                self.recovering[index] = self._bit()
            self.modes.append({mode.name: self._bit() for mode in component.modes})
            self.rows_of.append(range(self.failed[-1], self.rows))
        self.diagrams = [self._field(len(diagram.states)) for diagram in description.diagrams]
        self.drawn = [self._bit() for _ in range(draws)]  # a forced failure has had its chance
        self.environments = [self._bit() for _ in description.environments]
        self.phase = self._field(len(description.phases))
        self.history = self._field(histories)
        self.words = max(1, -(-self.rows // 64))
        self._all_failed = self.key(self.failed)
        self._all_recovering = self.key(self.recovering.values())
        by_kind: dict[int | None, list[int]] = {}
        for index, row in self.recovering.items():
            by_kind.setdefault(description.components[index].recovery, []).append(row)
        kinds = range(len(description.recoveries))
        self._recovering_by_kind = [self.key(by_kind.get(kind, ())) for kind in kinds]

    def _bit(self) -> int:
        self.rows += 1
        return self.rows - 1

    def _field(self, values: int) -> BitField:
        width = max(values - 1, 0).bit_length()
        if self.rows % 64 + width > 64:
            self.rows += -self.rows % 64
        self.rows += width
        return BitField(self.rows - width, width)

    def key(self, rows: Iterable[int]) -> NDArray[np.uint64]:
        """The key in which just those bits are set."""
        key: NDArray[np.uint64] = self.keys([tuple(rows)])[0]
        return key

    def keys(self, each: Sequence[Sequence[int]]) -> Keys:
        """As `key`, for each list of rows."""
        keys = np.zeros((len(each), self.words), np.uint64)
        which = np.repeat(np.arange(len(each)), [len(rows) for rows in each])
        word, bit = np.divmod(np.fromiter(chain.from_iterable(each), np.intp), 64)
        np.bitwise_or.at(keys, (which, word), np.uint64(1) << bit.astype(np.uint64))
        return keys

    def failure_level(self, keys: Keys) -> NDArray[np.int32]:
        return count_bits(keys, self._all_failed)

    def running_recoveries(self, keys: Keys) -> NDArray[np.int32]:
        return count_bits(keys, self._all_recovering)

    def running_by_kind(self, keys: Keys) -> list[NDArray[np.int32]]:
        """For each of the system's recoveries, how many of that kind run in each state."""
        return [count_bits(keys, mask) for mask in self._recovering_by_kind]


def count_bits(keys: Keys, mask: NDArray[np.uint64]) -> NDArray[np.int32]:
    if len(mask) > FEW_WORDS:
        return np.asarray(np.bitwise_count(keys & mask).sum(axis=1, dtype=np.int32))
    total = np.zeros(len(keys), np.int32)
    for word in np.flatnonzero(mask):
        total += np.bitwise_count(keys[:, word] & mask[word])
    return total
