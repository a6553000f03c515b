"""A lower and an upper function for a formula whose decision diagram is too large.

Whenever a function outgrows a size, only its weightiest nodes are kept. In a lower function the
others become false, and in an upper function true. The weights only steer that choice: the two
functions enclose the formula whatever the chances are.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from came.decomposition.bdd.formula import FALSE, TRUE, negation
from came.decomposition.bdd.gates import Bracket, Pass
from came.decomposition.bdd.layers import Layers
from came.decomposition.bdd.native import Function, Store, TooLarge
from came.solvers.chains.arrays import Floats

_WORK_OF_A_LAYER, _WORK_OF_A_KEPT_NODE = 30, 5  # beside that of making or reading a node


class Truncation:
    """Passes that share one allowance of work, which is counted in nodes."""

    def __init__(self, attempt: Pass, weights: Floats, allowance: float) -> None:
        self._pass, self._weights, self._allowance = attempt, weights, allowance
        self.work = 0

    def run(self, size: int, store: Store) -> Layers:
        layers = self._pass.run(store, partial(self._shrunk, store, size))
        self.work += store.made
        return layers

    def _shrunk(self, store: Store, size: int, bracket: Bracket) -> Bracket:
        lower, upper = bracket
        sizes = lower.node_count(), upper.node_count()
        self.work += sum(sizes) // 8
        if self.work + store.made > self._allowance:
            raise TooLarge
        if max(sizes) <= 2 * size:
            return bracket
        if sizes[0] > 2 * size:
            lower = self._within(store, size, lower)
        if sizes[1] > 2 * size:
            upper = ~self._within(store, size, ~upper)
        store.tidy()
        return Bracket(lower, upper)

    def _within(self, store: Store, size: int, function: Function) -> Function:
        """A function of at most `size` nodes that is true only where that one is."""
        layers = Layers(store.nodes([function]), self._pass.order)
        (root,) = layers.roots
        reached = np.zeros((2 * layers.size, 1))
        reached[root] = 1.0
        layers.spread(self._weights, reached)
        mass = (reached * layers.values(self._weights))[:, 0]
        mass[: TRUE + 1] = 0.0
        kept = np.sort(np.argsort(-mass, kind="stable")[:size])
        kept = kept[mass[kept] > 0]
        self.work += layers.size + _WORK_OF_A_LAYER * len(layers.layers)
        self.work += _WORK_OF_A_KEPT_NODE * len(kept)
        made = {FALSE: store.false, TRUE: store.true}
        ends = np.searchsorted(kept, [layer.literals.stop for layer in layers.layers]).tolist()
        for layer, start, end in zip(layers.layers, [0, *ends], ends, strict=False):
            if start < end:
                literals, level = kept[start:end], self._pass.levels[layer.source]
                children = layer.children[:, literals - layer.literals.start].T.tolist()
                for literal, exits in zip(literals.tolist(), children, strict=True):
                    made[literal] = store.by_outcome(level, [made.get(e, store.false) for e in exits])
        return made.get(root, store.false)


def doubt(layers: Layers, weights: Floats) -> float:
    """The widest gap between the two functions of a root, as a share of its rarer value."""
    values = layers.values(weights)[:, 0]
    widest = 0.0
    for lower, upper in zip(layers.roots[::2], layers.roots[1::2], strict=True):
        most, least = min(values[[[upper, lower], [negation(lower), negation(upper)]]].tolist())
        widest = max(widest, 1 - least / most if most else 0.0)
    return widest
