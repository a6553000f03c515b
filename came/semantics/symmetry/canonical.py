"""Replaces each state of a batch by one representative of all that are symmetric to it.

The group is taken apart once, into four kinds of sorting, each of which works on whole rows:

- `_Apart`: parts that share no row are treated separately, and parts of one shape together.
- `_Sorted`: blocks that can be put in any order are each made canonical, and then sorted.
- `_BestOf`: a subgroup with few cosets is applied to each of them, and the greatest result wins.
- `_Climb`: where the cosets are too many, two subgroups take turns while the state grows.

The first three give exactly one representative per orbit. The last may leave several, which costs
states and never correctness.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

import numpy as np

from came.core.graphs import UnionFind
from came.core.watchdog import poll
from came.semantics.symmetry.block_sort import Bits, Index, keep_greater, sort_blocks
from came.semantics.symmetry.families import Family, Moves, families_of, is_swap

MOST_COPIES = 256  # of a state, that nested `_BestOf` plans may try
MOST_COPIED_ROWS = 1 << 18
DEEPEST = 24  # plans within plans; symmetry below that is left unused
WORDS_AT_ONCE = 1 << 19  # over all rows and copies, so that the work stays in the cache


class Canonicaliser:
    """Representatives under the group that some permutations of the rows generate.

    Each permutation maps the rows that it moves to their new places. Any generators will do, but
    those of `find_symmetry`, in its order, give the fastest sorting. `exact` tells whether every
    orbit is sure to have just one representative.
    """

    def __init__(self, permutations: Sequence[Mapping[int, int]]) -> None:
        moves = [{row: to for row, to in each.items() if row != to} for each in permutations]
        rows = _support(moves)
        self._rows = np.array(rows, np.intp)
        self._plan = _plan(_renumbered(moves, rows), 0)
        self.exact = self._plan.exact

    def apply(self, bits: Bits) -> None:
        """Replace each state of `bits`, shaped (rows, words), by its representative.

        A state's representative does not depend on the rest of the batch, and is its own.
        """
        if not len(self._rows):
            return
        step = max(4, WORDS_AT_ONCE // (len(self._rows) * self._plan.copies))
        for first in range(0, bits.shape[1], step):
            part = bits[self._rows, first : first + step]
            self._plan.apply(part)
            bits[self._rows, first : first + step] = part


class _Sorting(Protocol):
    @property
    def exact(self) -> bool: ...

    @property
    def copies(self) -> int: ...

    def apply(self, bits: Bits) -> None:
        """Make the states canonical, in place."""

    def arranged(self, labels: list[int]) -> list[int]:
        """For an exact sorting, one arrangement of distinct labels, the same for a whole coset."""


def _side_by_side(sorting: _Sorting, bits: Bits, places: Index) -> Bits:
    """The sorting's result on each list of rows, shaped (rows of a list, lists, words)."""
    poll()
    gathered = bits.take(places.T, axis=0)
    sorting.apply(gathered.reshape(len(gathered), -1))
    return gathered


class _Apart:
    def __init__(
        self, parts: Iterable[tuple[_Sorting, list[list[int]]]], whole: bool = True
    ) -> None:
        self.parts = [(sorting, np.array(places)) for sorting, places in parts]
        self.exact = whole and all(sorting.exact for sorting, _ in self.parts)
        self.copies = max((sorting.copies for sorting, _ in self.parts), default=1)

    def apply(self, bits: Bits) -> None:
        for sorting, places in self.parts:
            bits[places.T] = _side_by_side(sorting, bits, places)

    def arranged(self, labels: list[int]) -> list[int]:
        result = np.array(labels)
        for sorting, places in self.parts:
            result[places] = [sorting.arranged(part) for part in result[places].tolist()]
        return list(result.tolist())


class _Sorted:
    def __init__(self, inner: _Sorting, blocks: list[list[int]]) -> None:
        self.inner, self.blocks = inner, np.array(blocks)
        self.exact, self.copies = inner.exact, inner.copies

    def apply(self, bits: Bits) -> None:
        blocks = _side_by_side(self.inner, bits, self.blocks)
        sort_blocks(blocks)
        bits[self.blocks.T] = blocks

    def arranged(self, labels: list[int]) -> list[int]:
        result = np.array(labels)
        result[self.blocks] = sorted(map(self.inner.arranged, result[self.blocks].tolist()))
        return list(result.tolist())


class _BestOf:
    exact = True

    def __init__(self, inner: _Sorting, cosets: list[list[int]]) -> None:
        self.inner, self.cosets = inner, np.array(cosets)
        self.copies = inner.copies * len(cosets)

    def apply(self, bits: Bits) -> None:
        rivals = _side_by_side(self.inner, bits, self.cosets)
        while (count := rivals.shape[1]) > 1:
            keep_greater(rivals[:, : count // 2], rivals[:, -(count // 2) :])
            rivals = rivals[:, : count - count // 2]
        bits[:] = rivals[:, 0]

    def arranged(self, labels: list[int]) -> list[int]:
        return min(map(self.inner.arranged, np.array(labels)[self.cosets].tolist()))


class _Climb:
    exact = False

    def __init__(self, inner: _Sorting, outer: _Sorting) -> None:
        self.inner, self.outer = inner, outer
        self.copies = max(inner.copies, outer.copies)

    def apply(self, bits: Bits) -> None:
        self.inner.apply(bits)
        words = np.arange(bits.shape[1])
        while len(words):
            best = bits.take(words, axis=1)
            rival = best.copy()
            self.outer.apply(rival)
            self.inner.apply(rival)
            changed = keep_greater(best, rival)
            bits[:, words] = best
            words = words[changed.any(axis=0)]

    def arranged(self, labels: list[int]) -> list[int]:
        return labels


def _support(generators: Iterable[Moves]) -> list[int]:
    return sorted({row for moves in generators for row in moves})


def _renumbered(generators: Iterable[Moves], rows: Sequence[int]) -> list[Moves]:
    position = {row: index for index, row in enumerate(rows)}
    return [{position[a]: position[b] for a, b in moves.items()} for moves in generators if moves]


def _tied(generators: Iterable[Iterable[int]]) -> UnionFind:
    """Rows are in one class if some chain of these generators moves both."""
    tied = UnionFind()
    for first, *rest in generators:
        for row in rest:
            tied.join(first, row)
    return tied


def _plan(generators: list[Moves], depth: int) -> _Sorting:
    if depth > DEEPEST:
        return _Apart([], whole=not generators)
    tied = _tied(generators)
    factors: dict[int, list[Moves]] = defaultdict(list)
    for moves in generators:
        factors[tied.find(next(iter(moves)))].append(moves)
    shapes: dict[tuple[frozenset[tuple[int, int]], ...], list[list[int]]] = defaultdict(list)
    for factor in factors.values():
        rows = _support(factor)
        distinct = dict.fromkeys(frozenset(moves.items()) for moves in _renumbered(factor, rows))
        shapes[tuple(distinct)].append(rows)
    return _Apart(
        (_plan_whole([dict(sorted(moves)) for moves in shape], len(places[0]), depth), places)
        for shape, places in shapes.items()
    )


def _plan_whole(generators: list[Moves], size: int, depth: int) -> _Sorting:
    """The sorting for generators that tie all of `size` rows together."""
    families = families_of(generators)
    for family in families:
        if len(family.rows) == size and (sorting := _sorting(family, families, depth)):
            return sorting
    outer = _outermost(families)
    rest = [moves for family in families if family is not outer for moves in family.generators]
    inner = _plan(rest, depth + 1)
    room = min(MOST_COPIES, MOST_COPIED_ROWS // size) // inner.copies
    if inner.exact and (cosets := _cosets(inner, generators, size, room)):
        return inner if len(cosets) == 1 else _BestOf(inner, cosets)
    return _Climb(inner, _plan(outer.generators, depth + 1)) if rest else _Apart([], whole=False)


def _sorting(family: Family, families: list[Family], depth: int) -> _Sorting | None:
    """Sort the family's blocks, provided that every other generator works within blocks."""
    rest = [moves for other in families if other is not family for moves in other.generators]
    blocks = family.blocks or _halves(family.generators[0], rest)
    if not blocks:
        return None
    columns = np.array(sorted(blocks, key=min))
    blocks = columns[:, columns[0].argsort()].tolist()
    place = {row: (b, at) for b, block in enumerate(blocks) for at, row in enumerate(block)}
    inner: list[Moves] = []
    for moves in rest:
        if len({place[row][0] for row in moves}) > 1:
            return None
        inner.append({place[row][1]: place[to][1] for row, to in moves.items()})
    return _Sorted(_plan(inner, depth + 1), blocks)


def _halves(swap: Moves, rest: list[Moves]) -> list[list[int]]:
    """Two blocks that `swap` exchanges and that nothing in `rest` straddles, if there are any."""
    tied = _tied([*rest, *([swap[row] for row in moves] for moves in rest)])
    if not is_swap(swap) or any(tied.find(row) == tied.find(to) for row, to in swap.items()):
        return []
    first = [
        row
        for rows in tied.classes(sorted(swap))
        if rows[0] < min(swap[row] for row in rows)
        for row in rows
    ]
    return [first, [swap[row] for row in first]]


def _outermost(families: list[Family]) -> Family:
    """The family to leave out of the subgroup: a small one, and not one of several copies."""
    movers: dict[int, list[Moves]] = defaultdict(list)
    for family in families:
        for moves in family.generators:
            for row in moves:
                movers[row].append(moves)

    def is_copied(family: Family) -> bool:
        return any(
            all(moves.get(row, row) not in family.rows for row in family.rows)
            for moves in movers[min(family.rows)]
        )

    return min(families, key=lambda f: (is_copied(f), len(f.blocks), -len(f.rows)))


def _cosets(inner: _Sorting, generators: list[Moves], size: int, most: int) -> list[list[int]]:
    """One arrangement of the rows for each coset of the sorting's group; none if too many."""
    found = [inner.arranged(list(range(size)))]
    seen = {tuple(found[0])}
    for coset in found:
        for moves in generators:
            other = inner.arranged([moves.get(row, row) for row in coset])
            if tuple(other) not in seen:
                seen.add(tuple(other))
                found.append(other)
                if len(found) > most:
                    return []
    return found
