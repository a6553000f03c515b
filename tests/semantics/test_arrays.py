"""The array tools against plain Python."""

import numpy as np
import pytest

from came.explore.key_table import KeyTable
from came.semantics.logic import bits


@pytest.mark.parametrize(("count", "words"), [(1, 1), (65, 3), (40_000, 2)])
def test_rows_are_the_keys_transposed(count, words):
    keys = np.random.default_rng(count).integers(0, 2**64, (count, words), np.uint64)
    rows = bits.to_rows(keys)
    assert (bits.unpack(keys) == bits.unpack(rows, count).T).all()
    assert (bits.to_keys(rows, count) == keys).all()


@pytest.mark.parametrize("many", [1, 2, 7, 64, 300])
def test_counting(many):
    truths = np.random.default_rng(many).random((many, 192)) < np.linspace(0, 1, 192)
    rows, totals = [bits.pack(row) for row in truths], truths.sum(axis=0)
    assert (bits.counts(rows) == totals).all()
    for number in range(many + 1):
        assert (bits.unpack(bits.at_least(number, rows)) == (totals >= number)).all()
    assert np.array_equal(bits.set_bits(rows, 150), np.nonzero(truths[:, :150]))


@pytest.mark.parametrize("colliding", [False, True])
def test_keys_are_numbered_as_first_seen(colliding, monkeypatch):
    if colliding:
        monkeypatch.setattr(KeyTable, "_home", lambda self, keys: np.zeros(len(keys), np.int64))
    random, table, seen = np.random.default_rng(1), KeyTable(3), {}
    for length in (1, 0, 50, 400, 3, 400):
        keys = random.integers(0, 7, (length, 3), np.uint64) << np.uint64(61)
        wanted = [seen.setdefault(tuple(key), len(seen)) for key in keys.tolist()]
        assert table.add(keys).tolist() == wanted
    assert list(map(tuple, table.keys.tolist())) == list(seen)
