"""A decision diagram as arrays, to find its probability at many times at once.

A *source* is a static variable or a part. Sources are independent, and each is in exactly one
of its outcomes. *Weights* have one row per outcome of each source, and one column per time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import poll
from came.decomposition.bdd.store import FALSE, TRUE, Bdd
from came.solvers.chains.arrays import Floats

_CELLS = 4_000_000  # nodes times columns, at once


class Block(NamedTuple):
    """The adjacent variables of one source."""

    first_row: int
    outcomes: Sequence[Container[int]]  # the variables that are true in each


class _Layer(NamedTuple):
    rows: slice
    nodes: slice
    children: NDArray[np.intp]  # (outcomes, nodes)


class Layers:
    """Probabilities are sums of non-negative terms, so a small one keeps all its digits."""

    def __init__(self, bdd: Bdd, root: int, blocks: Sequence[Block]) -> None:
        """`blocks` has an entry for each variable, which is the same for those of a source."""
        entering: dict[int, dict[int, None]] = defaultdict(dict)  # by first row
        exits: dict[int, list[list[int]]] = {}
        if root > TRUE:
            entering[blocks[bdd.variable[root]].first_row][root] = None
        ordered = {block.first_row: block for block in blocks}
        for first_row, block in ordered.items():
            if first_row not in entering:
                continue
            poll()
            exits[first_row] = [
                [_leaving(bdd, node, true, block, blocks) for node in entering[first_row]]
                for true in block.outcomes
            ]
            for child in (child for row in exits[first_row] for child in row if child > TRUE):
                entering[blocks[bdd.variable[child]].first_row][child] = None
        number = {FALSE: FALSE, TRUE: TRUE}
        self._layers = []
        for first_row, children in reversed(exits.items()):
            poll()
            first = len(number)
            number |= {node: first + offset for offset, node in enumerate(entering[first_row])}
            renumbered = np.array([[number[child] for child in row] for row in children])
            rows = slice(first_row, first_row + len(children))
            self._layers.append(_Layer(rows, slice(first, len(number)), renumbered))
        self._root = number[root]
        self.size = len(number)
        self.depth = len(self._layers)

    def probability(self, weights: Floats, value: bool = True) -> Floats:
        """The chance that the diagram has that value."""
        return np.concatenate([self._values(w, value)[self._root] for w in self._pieces(weights)])

    def can_be(self, possible: NDArray[np.bool_], value: bool) -> bool:
        """Whether it has that value for some choice among the possible rows."""
        reaches = np.zeros(self.size, np.bool_)
        reaches[int(value)] = True
        for rows, nodes, children in self._layers:
            reaches[nodes] = reaches[children[possible[rows]]].any(axis=0)
        return bool(reaches[self._root])

    def shifts(self, weights: Floats, value: bool = True) -> Floats:
        """Per row, what that chance gains once the row's outcome is known."""
        return np.concatenate([self._shifts(w, value) for w in self._pieces(weights)], axis=1)

    def _pieces(self, weights: Floats) -> Iterator[Floats]:
        step = max(1, _CELLS // self.size)
        return (weights[:, first : first + step] for first in range(0, weights.shape[1], step))

    def _values(self, weights: Floats, value: bool) -> Floats:
        values = np.zeros((self.size, weights.shape[1]))
        values[int(value)] = 1.0
        poll()
        for rows, nodes, children in self._layers:
            values[nodes] = (values[children] * weights[rows, None]).sum(axis=0)
        return values

    def _shifts(self, weights: Floats, value: bool) -> Floats:
        values, shifts = self._values(weights, value), np.zeros_like(weights)
        reached = np.zeros_like(values)
        reached[self._root] = 1.0
        for rows, nodes, children in reversed(self._layers):
            shifts[rows] = ((values[children] - values[nodes]) * reached[nodes]).sum(axis=1)
            np.add.at(reached, children, weights[rows, None] * reached[nodes])
        return shifts


def _leaving(
    bdd: Bdd, node: int, true: Container[int], block: Block, blocks: Sequence[Block]
) -> int:
    """Where one outcome leads from `node`, once past the block."""
    while node > TRUE and blocks[bdd.variable[node]] is block:
        node = (bdd.high if bdd.variable[node] in true else bdd.low)[node]
    return node
