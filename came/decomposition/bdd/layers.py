"""A decision diagram as arrays, to find its probability at many times at once.

*Weights* have one row per outcome of each source, and one column per time. As in a formula, a
*literal* is twice the number of a node, plus 1 for its negation, and node 0 is never true.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import poll
from came.decomposition.bdd.formula import TRUE
from came.solvers.chains.arrays import Floats, Mask


class Nodes(NamedTuple):
    """Those of the last level come first, after node 0."""

    level: NDArray[np.int32]
    children: NDArray[np.int32]  # literals: a row for where the level's test fails, and one for not
    roots: list[int]


class Layer(NamedTuple):
    source: int  # its place in the order
    rows: slice
    literals: slice
    children: NDArray[np.int32]  # (outcomes, literals)


def first_levels(order: Sequence[range]) -> list[int]:
    """A source has a level for each outcome but its first, which tests for that or a later one."""
    return list(accumulate((len(rows) - 1 for rows in order), initial=0))


class Layers:
    """Probabilities are sums of non-negative terms, so a small one keeps all its digits."""

    def __init__(self, nodes: Nodes, order: Sequence[range]) -> None:
        """`order` has the rows of each source, from the top down."""
        self.roots, self.size = nodes.roots, len(nodes.level)
        children = np.repeat(nodes.children, 2, axis=1)
        children[:, 1::2] ^= 1
        levels = first_levels(order)
        ends = 2 * (self.size - np.searchsorted(nodes.level[:0:-1], levels))
        self.layers: list[Layer] = []  # from the bottom up
        for source in np.flatnonzero(np.diff(ends))[::-1].tolist():
            rows, literals = order[source], slice(int(ends[source + 1]), int(ends[source]))
            exits = children[:, literals]
            if len(rows) > 2:
                exits = _exits(children, nodes.level, literals, levels[source], len(rows))
            self.layers.append(Layer(source, slice(rows.start, rows.stop), literals, exits))

    def values(
        self, weights: Floats, given: tuple[NDArray[np.intp], Floats] | None = None
    ) -> Floats:
        """The chance of each literal, or its mean value where some below all layers are `given`."""
        values = np.zeros((2 * self.size, weights.shape[1]))
        literals_given, own = given or (TRUE, 1.0)
        values[literals_given] = own
        for _, rows, literals, children in self.layers:
            poll()
            terms = values.take(children, axis=0)
            terms *= weights[rows, None]
            np.add.reduce(terms, axis=0, out=values[literals])
        return values

    def possible(self, possible: Mask) -> Mask:
        """Whether each literal is true for some choice among the possible rows."""
        values = np.zeros(2 * self.size, np.bool_)
        values[TRUE] = True
        for _, rows, literals, children in self.layers:
            values[literals] = values[children[possible[rows]]].any(axis=0)
        return values

    def add_shifts(self, weights: Floats, values: Floats, reached: Floats, shifts: Floats) -> None:
        """Per row, what a sum of literals gains once its outcome is known. `reached` has each
        literal's factor in that sum, and is used up.
        """
        self.spread(weights, reached)
        for _, rows, literals, children in self.layers:
            shifts[rows] += ((values[children] - values[literals]) * reached[literals]).sum(axis=1)

    def spread(self, weights: Floats, reached: Floats) -> None:
        """Add to each literal what `reached` has above it, times the chance of getting there."""
        for column in range(weights.shape[1]):
            own, chances = np.ascontiguousarray(reached[:, column]), weights[:, column, None]
            for _, rows, literals, children in reversed(self.layers):
                poll()
                places = np.flatnonzero(own[literals] != 0)
                passed = chances[rows] * own[literals].take(places)
                np.add.at(own, children.take(places, axis=1).ravel(), passed.ravel())
            reached[:, column] = own


def _exits(
    children: NDArray[np.int32], level: NDArray[np.int32], literals: slice, first: int, count: int
) -> NDArray[np.int32]:
    """Where each of `count` outcomes leads from each literal, once past the source's levels."""
    exits = np.tile(np.arange(literals.start, literals.stop, dtype=np.int32), (count, 1))
    while (within := exits >= literals.start).any():
        outcomes, waiting = np.nonzero(within)[0], exits[within]
        exits[within] = children[(level[waiting >> 1] - first < outcomes).astype(np.intp), waiting]
    return exits
