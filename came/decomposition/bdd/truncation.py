"""A lower and an upper function for a formula whose decision diagram is too large.

Whenever a function outgrows a size, only its weightiest nodes are kept. In a lower function the
others become false, and in an upper function true. The weights only steer that choice: the two
functions enclose the formula whatever the chances are.

Each gate also has a *sign* for either value: some outcomes of which one must hold if it has that
value. Where the sign is absent its value is known, however many nodes are dropped.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from came.decomposition.bdd.formula import FALSE, TRUE, negation
from came.decomposition.bdd.gates import Bracket, Pass, Sign
from came.decomposition.bdd.layers import Layers
from came.decomposition.bdd.native import Function, Store, TooLarge, affordable, with_a_store
from came.solvers.chains.arrays import Floats

# The first size of the functions is that many nodes, shared among the steps that need truncating.
_FIRST_SIZES, _MOST_FIRST_SIZE = 400_000, 50_000
_LEAST_SIZE = 1.0  # per level
_GROWTH = 3
_SLACK = 3  # times the size, which a function may reach before it is cut back
_NODES = 7_000_000  # at once
_TILT = 0.8  # the share of the steering weights that follows the gap
# Beside that of making or reading a node:
_WORK_OF_A_STEP, _WORK_OF_A_LAYER, _WORK_OF_A_KEPT_NODE = 30, 30, 5


class Truncation:
    """Rounds with ever larger functions. Their work is counted in nodes."""

    def __init__(self, attempt: Pass, weights: Floats) -> None:
        """`attempt` has failed whole. `weights` has the one column that the doubt is found at."""
        self._pass, self._typical, self._weights = attempt, weights, weights
        self.best: Layers | None = None
        self.doubt = math.inf  # of the best
        share = min(_FIRST_SIZES // max(attempt.left, 1), _MOST_FIRST_SIZE)
        self._size = max(share, int(_LEAST_SIZE * attempt.levels[-1]), 1)
        self._work, self._last_work, self._allowance = 0, 0, 0.0

    def improve(self, aim: float, allowance: float) -> None:
        """Until the doubt is within the aim, or one more round would pass the allowance of work."""
        self._allowance = allowance
        while self.doubt > aim and self._work + _GROWTH * self._last_work <= allowance:
            before = self._work
            try:
                layers = with_a_store(affordable(_NODES), self._pass.levels[-1], self._round)
            except TooLarge:
                return
            self._last_work, self._size = self._work - before, _GROWTH * self._size
            self._learn_from(layers)

    def _round(self, store: Store) -> Layers:
        try:
            return self._pass.run(store, partial(self._shrunk, store))
        finally:
            self._work += store.made

    def _learn_from(self, layers: Layers) -> None:
        """The doubt is the widest gap between a root's functions, as a share of its rarer value.

        The next round is steered toward the outcomes that are likely within that gap.
        """
        weights, values = self._typical, layers.values(self._typical)
        gaps = []
        for lower, upper in zip(layers.roots[::2], layers.roots[1::2], strict=True):
            if values[upper, 0] > values[negation(lower), 0]:
                lower, upper = negation(upper), negation(lower)
            gap = values[upper, 0] - values[lower, 0]
            gaps.append((gap / values[upper, 0] if gap > 0 else 0.0, gap, lower, upper))
        doubt, gap, lower, upper = max(gaps)
        if doubt < self.doubt:
            self.best, self.doubt = layers, doubt
        if doubt > 0:
            reached, shifts = np.zeros_like(values), np.zeros_like(weights)
            reached[upper], reached[lower] = 1.0, -1.0
            layers.add_shifts(weights, values, reached, shifts)
            self._weights = weights * (1 + _TILT * np.maximum(shifts / gap, -1.0))

    def _shrunk(
        self, store: Store, result: Bracket, term: Bracket, fewer: Bracket, same: Bracket
    ) -> Bracket:
        lower, upper = result[:2]
        if_true = _either(same.if_true, self._rarer(term.if_true, fewer.if_true))
        if_false = self._rarer(same.if_false, _either(term.if_false, fewer.if_false))
        sizes = [lower.node_count()]
        sizes.append(sizes[0] if lower == upper else upper.node_count())
        self._work += _WORK_OF_A_STEP + sum(sizes) // 8
        if self._work + store.made > self._allowance:
            raise TooLarge
        if sizes[0] > _SLACK * self._size:
            lower = self._within(store, lower, if_false)
        if sizes[1] > _SLACK * self._size:
            upper = ~self._within(store, ~upper, if_true)
        store.tidy()
        return Bracket(lower, upper, if_true, if_false)

    def _rarer(self, one: Sign, other: Sign) -> Sign:
        if one is None or other is None:
            return other if one is None else one
        return min(one, other, key=lambda rows: math.fsum(self._weights[list(rows), 0].tolist()))

    def _within(self, store: Store, function: Function, if_false: Sign) -> Function:
        """A small function that is true only where that one is, or where the sign is absent."""
        layers = Layers(store.nodes([function]), self._pass.order)
        (root,) = layers.roots
        reached = np.zeros((2 * layers.size, 1))
        reached[root] = 1.0
        layers.spread(self._weights, reached)
        mass = (reached * layers.values(self._weights))[:, 0]
        mass[: TRUE + 1] = 0.0
        kept = np.sort(np.argsort(-mass, kind="stable")[: self._size])
        kept = kept[mass[kept] > 0]
        self._work += layers.size + _WORK_OF_A_LAYER * len(layers.layers)
        self._work += _WORK_OF_A_KEPT_NODE * len(kept)
        made = {FALSE: store.false, TRUE: store.true}
        ends = np.searchsorted(kept, [layer.literals.stop for layer in layers.layers]).tolist()
        for layer, start, end in zip(layers.layers, [0, *ends], ends, strict=False):
            if start < end:
                literals, level = kept[start:end], self._pass.levels[layer.source]
                children = layer.children[:, literals - layer.literals.start].T.tolist()
                for literal, exits in zip(literals.tolist(), children, strict=True):
                    made[literal] = store.by_outcome(
                        level, [made.get(e, store.false) for e in exits]
                    )
        absent = store.false if if_false is None else store.true
        for rows, level in reversed([*zip(self._pass.order, self._pass.levels, strict=False)]):
            if if_false and not if_false.isdisjoint(rows):
                absent = store.by_outcome(
                    level, [store.false if r in if_false else absent for r in rows]
                )
        return store.choice(absent, store.true, made.get(root, store.false))


def _either(one: Sign, other: Sign) -> Sign:
    return None if one is None or other is None else one | other
