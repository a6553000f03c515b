"""Bit-sliced batches: one row per state bit, 64 states to a word."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from came.explore.space import Keys

Row: TypeAlias = NDArray[np.uint64]  # (words,); a batch of rows is (rows, words)

_LOW_HALVES = [
    (1 << step, np.uint64(sum(1 << bit for bit in range(64) if not bit >> step & 1)))
    for step in range(6)
]
_TILE = 1 << 9  # words per row transposed at once, so that the work stays in the cache
_BY_BYTES = 1 << 10  # words; so few are quicker to transpose with a byte for each bit


def _by_bytes(matrix: Row) -> Row:
    """The transpose of a bit matrix whose sides are whole words."""
    return pack(unpack(matrix).T.ravel()).reshape(64 * matrix.shape[1], len(matrix) // 64)


def _transpose(square: Row) -> None:
    """Transpose, in place, the 64 by 64 bit matrix that each column of `square` holds."""
    for width, low_half in _LOW_HALVES:
        pairs = square.reshape(32 // width, 2, -1)
        upper, lower = pairs[:, 0], pairs[:, 1]
        swapped = upper >> np.uint64(width)
        swapped ^= lower
        swapped &= low_half
        lower ^= swapped
        swapped <<= np.uint64(width)
        upper ^= swapped


def _transpose_all(squares: Row) -> None:
    """As `_transpose`, for each along the first axis. Narrow ones are put side by side."""
    step = max(1, _TILE // squares.shape[2])
    if step == 1 or len(squares) == 1:
        for square in squares:
            _transpose(square)
        return
    for first in range(0, len(squares), step):
        part = squares[first : first + step].swapaxes(0, 1)
        wide = part.copy()
        _transpose(wide)
        part[:] = wide


def to_rows(keys: Keys) -> Row:
    """The batch's rows. The last word is filled up with copies of the first state."""
    if spare := -len(keys) % 64:
        keys = np.concatenate([keys, np.repeat(keys[:1], spare, axis=0)])
    if keys.size <= _BY_BYTES:
        return _by_bytes(keys)
    stacked = keys.reshape(-1, 64, keys.shape[1])
    rows = np.empty((keys.shape[1], 64, len(stacked)), np.uint64)
    for first in range(0, len(stacked), _TILE):
        tile = stacked[first : first + _TILE].T.copy()
        _transpose_all(tile)
        rows[:, :, first : first + _TILE] = tile
    return rows.reshape(-1, len(stacked))


def to_keys(rows: Row, count: int) -> Keys:
    """The first `count` states of a batch, with one key bit per row."""
    words = -(-len(rows) // 64)
    if 64 * words * rows.shape[1] <= _BY_BYTES:
        padding = np.zeros((-len(rows) % 64, rows.shape[1]), np.uint64)
        return _by_bytes(np.concatenate([rows, padding]))[:count]
    keys = np.empty((rows.shape[1], 64, words), np.uint64)
    for first in range(0, rows.shape[1], _TILE):
        part = rows[:, first : first + _TILE]
        tile = np.zeros((64 * words, part.shape[1]), np.uint64)
        tile[: len(rows)] = part
        _transpose_all(tile.reshape(words, 64, -1))
        keys[first : first + _TILE] = tile.reshape(words, 64, -1).T
    return keys.reshape(-1, words)[:count]


def unpack(rows: Row, count: int | None = None) -> NDArray[np.bool_]:
    """One truth value per state, along the last axis."""
    as_bytes = np.ascontiguousarray(rows).view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=count, bitorder="little").view(np.bool_)


def pack(truths: NDArray[np.bool_]) -> Row:
    """The inverse of `unpack`, for whole words."""
    return np.packbits(truths, bitorder="little").view(np.uint64)


def set_bits(rows: Sequence[Row], count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The row and the state of every set bit among the first `count` states, row by row."""
    if not rows:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    stacked = np.array(rows)
    if count % 64:
        stacked[:, -1] &= np.uint64((1 << count % 64) - 1)
    totals = np.bitwise_count(stacked).sum(axis=1, dtype=np.intp)
    busy = np.flatnonzero(totals)
    states = np.flatnonzero(unpack(stacked[busy]))
    states -= np.repeat(np.arange(len(busy)) * (64 * stacked.shape[1]), totals[busy])
    return np.repeat(busy, totals[busy]), states


def add_up(rows: Sequence[Row]) -> list[Row]:
    """Per state, how many rows have their bit set: in binary, lowest digit first."""
    digits = [np.array(rows)]
    while (length := len(digits[0])) > 1:
        if length % 2:
            digits = [np.concatenate([digit, np.zeros_like(digit[:1])]) for digit in digits]
        half = (length + 1) // 2
        carry = np.zeros_like(digits[0][:half])
        for place, digit in enumerate(digits):
            left, right = digit[:half], digit[half:]
            either = left ^ right
            digits[place], carry = either ^ carry, (left & right) | (either & carry)
        digits.append(carry)
    return [digit[0] for digit in digits]


def at_least(number: int, rows: Sequence[Row]) -> Row:
    """The states in which `number` or more of the rows are set."""
    digits = add_up(rows)
    enough = ~np.zeros_like(digits[0])
    for place, digit in enumerate(digits):
        enough = enough & digit if number >> place & 1 else enough | digit
    return enough


def counts(rows: Sequence[Row]) -> NDArray[np.uint16]:
    """Per state, how many of the rows are set."""
    total = np.zeros(64 * len(rows[0]), np.uint16)
    for place, digit in enumerate(add_up(rows)):
        total |= unpack(digit).astype(np.uint16) << np.uint16(place)
    return total
