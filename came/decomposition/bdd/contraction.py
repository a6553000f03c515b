"""The probability that all of some demands on clusters are met, as a product of tables.

A table has an axis for each gate that it is about, and a last one for the columns of the weights.
A cluster's has the chance of each combination of its outputs, given its hubs. A demand's has two
more axes: whether all the demands before it are met, and whether that holds with this one too.
The tables are multiplied in turn, and an axis is summed over once no later table has it.
"""

from __future__ import annotations

from collections.abc import Sequence
from string import ascii_letters
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import poll
from came.decomposition.bdd.clusters import axes_kept
from came.decomposition.bdd.formula import FALSE
from came.decomposition.bdd.layers import Layers
from came.decomposition.bdd.modules import Product
from came.solvers.chains.arrays import Floats, Mask


class _Table(NamedTuple):
    axes: Sequence[int]
    values: Floats


class _Cluster:
    """Its diagram starts with its hubs. It ends in a marker for each output, and is true where
    they all agree. So each case of the hubs has a start, and each case of the outputs an end.
    """

    def __init__(self, axes: Sequence[int], layers: Layers, hubs: int) -> None:
        self._axes, self._layers, outputs = axes, layers, len(axes) - hubs
        of_hubs = {layer.source: layer for layer in layers.layers if layer.source < hubs}
        markers = layers.layers[:outputs][::-1]
        layers.layers = layers.layers[outputs : len(layers.layers) - len(of_hubs)]
        self._starts = np.array(layers.roots[:1])
        for hub in range(hubs):
            self._starts = self._starts.repeat(2)
            if layer := of_hubs.get(hub):
                testing = np.flatnonzero(self._starts >= layer.literals.start)
                places = self._starts[testing] - layer.literals.start
                self._starts[testing] = layer.children[testing % 2, places]
        first = markers[0].literals
        self._ends = np.flatnonzero(self._reachable(self._starts, None)[first]) + first.start
        self._cases, literals = np.zeros_like(self._ends), self._ends
        for marker in markers:
            low, high = marker.children[:, literals - marker.literals.start]
            self._cases = 2 * self._cases + (low == FALSE)
            literals = np.where(low == FALSE, high, low)

    def chances(self, weights: Floats) -> _Table:
        at_ends = []
        for start in self._starts:
            reached = self._at(start, weights)
            self._layers.spread(weights, reached)
            at_ends.append(reached[self._ends])
        return self._table(np.stack(at_ends, axis=1))

    def possible(self, possible: Mask) -> _Table:
        at_ends = [self._reachable(start, possible)[self._ends] for start in self._starts[:, None]]
        return self._table(np.array(at_ends, float).T[:, :, None])

    def pass_back(self, weights: Floats, slopes: Floats, shifts: Floats) -> None:
        at_ends = slopes.reshape(-1, len(self._starts), weights.shape[1])[self._cases]
        for case, start in enumerate(self._starts):
            values = self._layers.values(weights, (self._ends, at_ends[:, case]))
            self._layers.add_shifts(weights, values, self._at(start, weights), shifts)

    def _at(self, start: int, weights: Floats) -> Floats:
        reached = np.zeros((2 * self._layers.size, weights.shape[1]))
        reached[start] = 1.0
        return reached

    def _reachable(self, starts: NDArray[np.intp], possible: Mask | None) -> Mask:
        reached = np.zeros(2 * self._layers.size, np.bool_)
        reached[starts] = True
        for _, rows, literals, children in reversed(self._layers.layers):
            taken = children if possible is None else children[possible[rows]]
            reached[taken[:, reached[literals]]] = True
        return reached

    def _table(self, at_ends: Floats) -> _Table:
        """From (ends, starts, columns)."""
        values = np.zeros((2 ** len(self._axes) // len(self._starts), *at_ends.shape[1:]))
        values[self._cases] = at_ends
        return _Table(self._axes, values.reshape(*[2] * len(self._axes), -1))


class Contraction:
    def __init__(self, product: Product, diagrams: Sequence[Layers]) -> None:
        self._product = product
        self._clusters = [
            _Cluster(axes, layers, len(logic.hubs))
            for (axes, logic), layers in zip(product.clusters, diagrams, strict=True)
        ]
        self._rows = slice(product.rows.start, product.rows.stop)
        self.size = sum(layers.size for layers in diagrams)
        axes = [axes for axes, _ in (product.clusters[0], *product.demands, *product.clusters[1:])]
        sizes = [2 ** (len(each) + len(product.hubs) + 1) for each in axes_kept(axes)]
        self.cells = 2 * self.size + sum(sizes)
        # A chance of being reached is a sum over at most every edge, and so is each product.
        self.roundings = 4 * self.size + sum(sizes) + sum(2 ** (len(each) + 2) for each in axes)

    def weigh(self, weights: Floats) -> None:
        """Fill in its own rows."""
        tables = self._tables(weights, [cluster.chances(weights) for cluster in self._clusters])
        weights[self._rows] = self._products(tables)[-1].values

    def mark(self, possible: Mask) -> None:
        """Fill in which of its own rows are possible."""
        own = [cluster.possible(possible) for cluster in self._clusters]
        tables = self._tables(possible[:, None].astype(float), own)
        possible[self._rows] = self._products(tables)[-1].values[:, 0] > 0

    def pass_back(self, weights: Floats, shifts: Floats) -> None:
        """From the shifts of its own rows, add to those of its sources.

        Differences are taken in the rarer of its two values, where they keep their digits.
        """
        tables = self._tables(weights, [cluster.chances(weights) for cluster in self._clusters])
        products, own = self._products(tables), shifts[self._rows]
        is_rarer = weights[self._rows.start + 1] <= weights[self._rows.start]
        after = _Table(products[-1].axes, (own[1] - own[0]) * np.stack([is_rarer - 1, is_rarer]))
        slopes = []
        for table, before in zip(tables[::-1], products[-2::-1], strict=True):
            slopes.append(_summed(after, before, table.axes).values)
            after = _summed(after, table, before.axes)
        self._clusters[0].pass_back(weights, slopes.pop(), shifts)
        for _, rows in self._product.demands:
            slope = slopes.pop()[1]
            _add_shifts(
                np.array(rows), (slope[1] - slope[0]).reshape(len(rows), -1), weights, shifts
            )
        for cluster in self._clusters[1:]:
            cluster.pass_back(weights, slopes.pop(), shifts)
        for _, row in self._product.hubs:
            _add_shifts(np.array([row]), np.diff(slopes.pop(), axis=0), weights, shifts)

    def _tables(self, weights: Floats, of_clusters: Sequence[_Table]) -> list[_Table]:
        """Axis ~n is whether the first n demands are met."""
        demands = []
        for number, (axes, rows) in enumerate(self._product.demands):
            met, unmet = weights[list(rows)], weights[[row ^ 1 for row in rows]]
            values = np.array([[np.ones_like(met), np.zeros_like(met)], [unmet, met]])
            shape = *[2] * (len(axes) + 2), -1
            demands.append(_Table([~number, ~(number + 1), *axes[::-1]], values.reshape(shape)))
        hubs = [_Table([axis], weights[[row ^ 1, row]]) for axis, row in self._product.hubs]
        return [of_clusters[0], *demands, *of_clusters[1:], *hubs]

    def _products(self, tables: Sequence[_Table]) -> list[_Table]:
        """Of none of the tables, of the first, and so on."""
        columns = tables[0].values.shape[-1]
        products = [_Table([~0], np.array([[0.0], [1.0]]).repeat(columns, axis=1))]
        every = [[~0], *(table.axes for table in tables), [~len(self._product.demands)]]
        for table, kept in zip(tables, axes_kept(every)[1:], strict=False):
            products.append(_summed(products[-1], table, kept))
        return products


def _summed(one: _Table, other: _Table, kept: Sequence[int]) -> _Table:
    """The product of two tables, summed over the axes that are not kept."""
    poll()
    names = dict(zip(dict.fromkeys([*one.axes, *other.axes]), ascii_letters, strict=False))
    first, second, result = (
        "".join(names[a] for a in axes) for axes in (one.axes, other.axes, kept)
    )
    return _Table(kept, np.einsum(f"{first}...,{second}...->{result}...", one.values, other.values))


def _add_shifts(rows: NDArray[np.intp], slopes: Floats, weights: Floats, shifts: Floats) -> None:
    """Each slope is the gain when a source with two outcomes goes to that row from its other."""
    np.add.at(shifts, rows, slopes * weights[rows ^ 1])
    np.add.at(shifts, rows ^ 1, -slopes * weights[rows])
