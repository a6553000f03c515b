"""The array tools against plain Python."""

import numpy as np
import pytest

from came.explore.key_table import KeyTable
from came.semantics.logic import bits
from came.semantics.logic.circuit import Circuit
from came.semantics.logic.program import Program


@pytest.mark.parametrize(("count", "words"), [(1, 1), (65, 3), (70, 40), (1500, 9), (40_000, 2)])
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


@pytest.mark.parametrize(("words", "used"), [(1, 7), (1, 14), (20, None)])
def test_short_and_long_keys_get_one_number_each(words, used):
    chance = np.random.default_rng(words)
    table, seen = KeyTable(words, used), set()
    for count in (5, 40, 3000, 3000):
        keys = np.zeros((count, words), np.uint64)
        keys[:, -1] = chance.integers(0, 1 << (used or 11), count)
        seen.update(keys[:, -1].tolist())
        found = table.add(keys)
        assert (table.keys[found] == keys).all()
        assert table.size == len(seen)


@pytest.mark.parametrize("number", [1, 5, 41, 64, 90, 200])
def test_a_running_count_tells_when_there_are_enough(number):
    circuit = Circuit(100)
    enough = circuit.enough_so_far(number, [circuit.input(row) for row in range(100)])
    truth = np.random.default_rng(number).random((100, 64)) < np.linspace(0, 1, 64)
    sheet = Program(circuit, enough).run(bits.pack(truth)[:, None])
    found = bits.unpack(np.array([sheet[wire] for wire in enough[1:]]))
    assert (found == (truth.cumsum(axis=0) >= number)).all()
