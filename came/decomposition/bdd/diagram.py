"""The probabilities of a formula's roots, and how they follow each source, module by module.

*Weights* have one row per outcome of each source, and one column per time. A root is named by its
literal in the formula, and so is its negation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum, auto

import numpy as np

from came.decomposition.bdd.building import large_diagram, small_diagrams, whole_diagram
from came.decomposition.bdd.contraction import Contraction
from came.decomposition.bdd.counting import Counting
from came.decomposition.bdd.formula import Formula, negation
from came.decomposition.bdd.layers import Layers
from came.decomposition.bdd.modules import Freedom, Modules, Product, Subformula, Twins, Variable
from came.decomposition.bdd.native import TooLarge
from came.solvers.chains.arrays import Floats, Mask

_CELLS = 8_000_000  # literals and rows, times columns, at once
_REMEMBERED = 8  # columns of weights
_SHARE_OF_THE_TOLERANCE = 0.5  # for one truncated module


class Side(Enum):
    """What a truncated diagram is to give. For a whole one they are all the same."""

    LOWER = auto()  # no more than the probability, if no weight is too high
    UPPER = auto()  # no less, if no weight is too low
    ESTIMATE = auto()  # a value between them


class Compiled:
    """A module that has a decision diagram. Each of its rows is the chance of one literal."""

    def __init__(self, layers: Layers, rows: range, weights: Floats | None = None) -> None:
        """A truncated one needs `weights`: it estimates the rarer value by its lower function."""
        self.layers, self.rows = layers, slice(rows.start, rows.stop)
        lower, upper = np.array(layers.roots[::2]), np.array(layers.roots[1::2])
        self.is_truncated = bool((lower != upper).any())
        estimate = lower
        if weights is not None:
            values = layers.values(weights)[:, 0]
            estimate = np.where(values[lower] <= values[upper ^ 1], lower, upper)
        self.literals = {
            side: np.stack([false ^ 1, true], axis=1).ravel()
            for side, false, true in (
                (Side.LOWER, upper, lower),
                (Side.UPPER, lower, upper),
                (Side.ESTIMATE, estimate, estimate),
            )
        }
        self.size, self.cells = layers.size - 1, 2 * layers.size
        self.roundings = sum(len(layer.children) + 1 for layer in layers.layers)

    def pass_back(self, weights: Floats, shifts: Floats) -> None:
        """From the shifts of its own rows, add to those of its sources.

        Differences are taken in the rarer of a root's two values, where they keep their digits.
        """
        values = self.layers.values(weights)
        reached, own = np.zeros_like(values), shifts[self.rows]
        for root, slope in zip(
            self.literals[Side.ESTIMATE][1::2], own[1::2] - own[::2], strict=True
        ):
            is_rarer = values[root] <= values[negation(root)]
            reached[root] += slope * is_rarer
            reached[negation(root)] -= slope * ~is_rarer
        self.layers.add_shifts(weights, values, reached, shifts)


class DecisionDiagram:
    """Sources are independent, and each is in exactly one of its outcomes."""

    def __init__(
        self,
        formula: Formula,
        roots: Sequence[int],
        variables: Sequence[Variable],
        typical: Floats,
        tolerance: float,
        freedom: Freedom = Freedom.CLUSTERS,
    ) -> None:
        """Raises `TooLarge` if not even a truncated diagram can be made.

        `typical` has a weight for each row. It and the `tolerance` only steer a truncation.
        """
        self._given = formula, variables, typical, tolerance
        modules = Modules(formula, roots, variables, len(typical), freedom)
        try:
            contractions = _contractions(modules)
        except TooLarge:
            modules = Modules(formula, roots, variables, len(typical), Freedom.REGIONS)
        self._is_plain = modules.is_plain
        self._source_rows, self._row_count = len(typical), modules.row_count
        self.row_of: dict[int, int] = {}  # that in which each root is true
        for root, row in zip(roots, modules.root_rows, strict=True):
            self.row_of |= {root: row, negation(root): row ^ 1}
        self._root_rows = {row: place for place, row in enumerate(set(self.row_of.values()))}
        self.pieces: list[Counting | Compiled | Contraction] = []
        logics = [piece for piece in modules.pieces if isinstance(piece, Subformula)]
        small = small_diagrams(logics, modules.variables)

        def steering() -> Floats:
            return self._weighed(typical[:, None], Side.ESTIMATE)

        for piece in modules.pieces:
            if isinstance(piece, Twins):
                self.pieces.append(Counting(piece))
                continue
            if isinstance(piece, Product):
                self.pieces.append(contractions[piece.rows])
                continue
            aim = _SHARE_OF_THE_TOLERANCE * tolerance
            layers = next(small)
            if layers is None and freedom is Freedom.PLAIN:  # for cut sets, which need it whole
                layers = whole_diagram(piece, modules.variables, short=True)
            layers = layers or large_diagram(piece, modules.variables, steering, aim)
            is_whole = layers.roots[::2] == layers.roots[1::2]
            self.pieces.append(Compiled(layers, piece.rows, None if is_whole else steering()))
        self.is_truncated = any(isinstance(p, Compiled) and p.is_truncated for p in self.pieces)
        self.size = 2 + sum(piece.size for piece in self.pieces)
        # No probability has a greater relative error than that many roundings make.
        self.roundings = sum(piece.roundings for piece in self.pieces)
        self._cells = self._row_count + max(piece.cells for piece in self.pieces)
        self._known: dict[tuple[Side, bytes], Floats] = {}

    def made_plain(self, root: int) -> DecisionDiagram:
        if self._is_plain:
            return self
        formula, variables, typical, tolerance = self._given
        return DecisionDiagram(formula, [root], variables, typical, tolerance, Freedom.PLAIN)

    def probability(self, root: int, weights: Floats, side: Side = Side.ESTIMATE) -> Floats:
        """All roots are worked out together, and the last few columns are remembered."""
        side = side if self.is_truncated else Side.ESTIMATE
        keys = [(side, column.tobytes()) for column in weights.T]
        known = self._known
        if fresh := {key: column for column, key in enumerate(keys) if key not in known}:
            chunks = self._chunks(weights[:, list(fresh.values())])
            found = [self._weighed(chunk, side)[list(self._root_rows)] for chunk in chunks]
            known = known | dict(zip(fresh, np.concatenate(found, axis=1).T, strict=True))
            self._known = dict(list(known.items())[-_REMEMBERED - 2 * len(keys) :])
        place = self._root_rows[self.row_of[root]]
        return np.array([known[key][place] for key in keys])

    def shifts(self, root: int, weights: Floats) -> Floats:
        """Per row, what the root's probability gains once the row's outcome is known.

        The weights of each source must add up to 1. For a truncated diagram this is an estimate.
        """
        return np.concatenate([self._shifts(root, w) for w in self._chunks(weights)], axis=1)

    def can_be(self, root: int, possible: Mask, side: Side) -> bool:
        """Whether it is true for some choice among the possible rows: surely, or perhaps."""
        rows = np.zeros(self._row_count, np.bool_)
        rows[: len(possible)] = possible
        for piece in self.pieces:
            if not isinstance(piece, Compiled):
                piece.mark(rows)
            else:
                rows[piece.rows] = piece.layers.possible(rows)[piece.literals[side]]
        return bool(rows[self.row_of[root]])

    def _chunks(self, weights: Floats) -> Iterator[Floats]:
        step = max(1, _CELLS // self._cells)
        return (weights[:, first : first + step] for first in range(0, weights.shape[1], step))

    def _weighed(self, weights: Floats, side: Side) -> Floats:
        """The weights, and below them those of every module."""
        rows = np.zeros((self._row_count, weights.shape[1]))
        rows[: len(weights)] = weights
        for piece in self.pieces:
            if not isinstance(piece, Compiled):
                piece.weigh(rows)
            else:
                rows[piece.rows] = piece.layers.values(rows)[piece.literals[side]]
        return rows

    def _shifts(self, root: int, weights: Floats) -> Floats:
        rows, true = self._weighed(weights, Side.ESTIMATE), self.row_of[root]
        shifts = np.zeros_like(rows)
        shifts[true], shifts[true ^ 1] = rows[true ^ 1], -rows[true]
        for piece in reversed(self.pieces):
            piece.pass_back(rows, shifts)
        return shifts[: self._source_rows]


def _contractions(modules: Modules) -> dict[range, Contraction]:
    """By their rows."""
    return {
        piece.rows: Contraction(
            piece, [whole_diagram(logic, modules.variables) for _, logic in piece.clusters]
        )
        for piece in modules.pieces
        if isinstance(piece, Product)
    }
