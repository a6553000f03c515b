"""States that also remember in which order their failures came, and which of them are alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from came.explore.space import Indices, Keys
from came.semantics.layout import Layout
from came.semantics.logic import bits
from came.semantics.symmetry.automorphisms import Symmetry
from came.semantics.symmetry.canonical import Canonicaliser
from came.system.description import Description

# A row per state: the numbers of its standing failures, earliest first, and then zeros.
Orders: TypeAlias = NDArray[np.int32]
LONGEST = 62  # failures in one sequence
_AT_ONCE = 1 << 14


class FailureNames:
    """Numbers each failure, from 1: a component, or a component in one of its modes."""

    def __init__(self, description: Description) -> None:
        components = description.components
        self.pairs: list[tuple[int, str | None]] = [(-1, None)]
        for index, component in enumerate(components):
            self.pairs += [(index, mode.name) for mode in component.modes] or [(index, None)]
        self.number = {pair: number for number, pair in enumerate(self.pairs)}
        self.component = np.array([index for index, _ in self.pairs])
        self.names = [with_mode(components[index].name, mode) for index, mode in self.pairs]


def with_mode(name: str, mode: str | None) -> str:
    return f"{name}:{mode}" if mode else name


def lengths(orders: Orders) -> NDArray[np.intp]:
    return np.asarray(np.count_nonzero(orders, axis=1))


def appended(orders: Orders, failures: Indices) -> Orders:
    """A failure numbered 0 adds nothing. The last column is always free."""
    longer = orders.copy()
    longer[np.arange(len(orders)), lengths(orders)] = failures
    return longer


def without(orders: Orders, gone: NDArray[np.bool_]) -> Orders:
    closed_up = np.argsort(gone, axis=1, kind="stable")
    return np.take_along_axis(np.where(gone, 0, orders), closed_up, axis=1)


class Likeness:
    """Tells which ordered states are the same but for an exchange of alike components."""

    def __init__(self, layout: Layout, failures: FailureNames, symmetry: Symmetry) -> None:
        self._layout, self._failures = layout, failures
        self.width = min(len(layout.failed), LONGEST) // 2 * 2 + 2
        self._digits = self.width.bit_length()
        members = [member for orbit in symmetry.orbits for member in orbit]
        self._slot = np.full(len(layout.failed) + 1, -1)  # its last entry is for "no failure"
        self._slot[members] = np.arange(len(members))
        self._canonicaliser: Canonicaliser | None = None
        if members:
            found = Canonicaliser(
                [self._moved_rows(p.components, p.diagrams) for p in symmetry.permutations]
            )
            self._canonicaliser = found if found.exact else None
        if self._canonicaliser is None:
            symmetry, members = Symmetry(), []
        self._place_words = -(-len(members) * self._digits // 64)
        self._orbit = {member: orbit for orbit in symmetry.orbits for member in orbit}
        self._moving: dict[int, list[dict[int, int]]] = defaultdict(list)
        for permutation in symmetry.permutations:
            for component in permutation.components:
                self._moving[component].append(permutation.components)
        self._kind = np.array([min(self._peers(n)) for n in range(len(failures.pairs))], np.int32)
        self.words = layout.words + self._place_words + self.width // 2

    def _peers(self, failure: int) -> list[int]:
        component, mode = self._failures.pairs[failure]
        return [self._failures.number[c, mode] for c in self._orbit.get(component, [component])]

    def _moved_rows(self, components: dict[int, int], diagrams: dict[int, int]) -> dict[int, int]:
        layout = self._layout

        def rows(component: int) -> list[int]:
            first = 64 * layout.words + self._digits * int(self._slot[component])
            return [*layout.rows_of[component], *range(first, first + self._digits)]

        pairs: list[tuple[Sequence[int], Sequence[int]]] = [
            (layout.diagrams[a].rows, layout.diagrams[b].rows) for a, b in diagrams.items()
        ]
        pairs += [(rows(a), rows(b)) for a, b in components.items()]
        return {row: to for pair in pairs for row, to in zip(*pair, strict=True)}

    def signatures(self, keys: Keys | None, orders: Orders) -> Keys:
        """Equal just for alike states. Without keys, only the orders are compared."""
        if keys is None:
            keys = np.zeros((len(orders), self._layout.words), np.uint64)
        if self._canonicaliser is not None and len(keys):
            keys = np.hstack([keys, self._places(orders)])
            for first in range(0, len(keys), _AT_ONCE):
                part = keys[first : first + _AT_ONCE]
                rows = bits.to_rows(part)
                self._canonicaliser.apply(rows)
                part[:] = bits.to_keys(rows, len(part))
        elif self._place_words:
            return np.zeros((0, self.words), np.uint64)
        return np.hstack([keys, np.ascontiguousarray(self._kind[orders]).view(np.uint64)])

    def _places(self, orders: Orders) -> Keys:
        """For each component that has peers, its place in the order, in a few bits."""
        places = np.zeros((len(orders), self._place_words), np.uint64)
        for place in range(int(lengths(orders).max())):
            slot = self._slot[self._failures.component[orders[:, place]]]
            states = np.flatnonzero(slot >= 0)
            for digit in (d for d in range(self._digits) if place + 1 >> d & 1):
                word, bit = np.divmod(slot[states] * self._digits + digit, 64)
                places[states, word] |= np.uint64(1) << bit.astype(np.uint64)
        return places

    def counts(self, orders: Orders) -> list[int]:
        """How many sequences are like each: the product of the choices at each of its places."""
        counts = [1] * len(orders)
        for place in range(int(lengths(orders).max(initial=0)) if self._orbit else 0):
            chosen = np.flatnonzero(orders[:, place])
            heads = orders[chosen] * (np.arange(self.width) <= place).astype(np.int32)
            wanted = self.signatures(None, heads)
            peers = [self._peers(failure) for failure in heads[:, place].tolist()]
            owner = np.repeat(np.arange(len(heads)), list(map(len, peers)))
            trials = heads[owner]
            trials[:, place] = np.concatenate(peers)
            same = (self.signatures(None, trials) == wanted[owner]).all(axis=1)
            for row, choices in zip(chosen, np.bincount(owner[same]).tolist(), strict=True):
                counts[row] *= choices
        return counts

    def alike(self, sequence: Sequence[int]) -> Iterator[tuple[int, ...]]:
        """The sequence, and then each that is like it."""
        pairs, number = self._failures.pairs, self._failures.number
        found = [tuple(sequence)]
        seen = set(found)
        yield found[0]
        for known in found:
            failed = [pairs[failure] for failure in known]
            for moves in (moves for component, _ in failed for moves in self._moving[component]):
                other = tuple(number[moves.get(c, c), mode] for c, mode in failed)
                if other not in seen:
                    seen.add(other)
                    found.append(other)
                    yield other
