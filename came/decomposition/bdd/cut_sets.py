"""Minimal cut sets, as zero-suppressed diagrams: counted and ranked without being listed.

Each module has the family of the smallest sets that turn it from the value that it has with
nothing failed. In the family of whatever reads it, the module stands for any one of those sets.

Reference: Rauzy, Reliability Engineering and System Safety 40 (1993), 203-211.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Generator, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from came.core.graphs import closure
from came.core.watchdog import poll
from came.decomposition.bdd.counting import Counting
from came.decomposition.bdd.diagram import Compiled, DecisionDiagram, Side
from came.decomposition.bdd.formula import FALSE, TRUE
from came.decomposition.bdd.modules import Twins
from came.decomposition.bdd.native import TooLarge

MOST_WORK = 2_000_000  # nodes and remembered results; that takes some 700 MB
_Chain: TypeAlias = "tuple[int, _Chain] | None"


class MinimalSets:
    """The smallest sets of sources that make a root true while all others are unfailed.

    Source n is unfailed in row 2n and failed in the next. In a family of sets, FALSE has no member
    and TRUE has only the empty set. Any other is the sets of `low`, and those of `high` each
    joined with a set of its variable's *factor*: a family, or ~n for source n alone.
    """

    def __init__(self, diagram: DecisionDiagram, root: int, sources: int) -> None:
        """The diagram must be whole and plain."""
        self._variable, self._low, self._high = [-1, -1], [FALSE, TRUE], [FALSE, TRUE]
        self._factors: list[int] = []  # by variable; the highest is tested first
        self._unique: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[int, int], int] = {}
        # The rows that do not hold with nothing failed, and the factor that makes each hold.
        self._turning = {2 * source + 1: ~source for source in range(sources)}
        for piece in diagram.pieces:
            if isinstance(piece, Counting):
                self._add_count(piece.count)
            else:
                assert isinstance(piece, Compiled)
                self._add_graph(piece)
        factor = self._turning.get(diagram.row_of[root], TRUE)
        self._root = self._family(self._new_variable(factor), FALSE, TRUE)
        self._nodes = sorted(node for node in closure([self._root], self._under) if node > TRUE)

    def count(self) -> int:
        counts = {FALSE: 0, TRUE: 1}
        for node in self._nodes:
            factor, low, high = self._fields(node)
            counts[node] = counts[low] + counts.get(factor, 1) * counts[high]
        return counts[self._root]

    def likeliest(self, chances: Sequence[float]) -> Iterator[list[int]]:
        """Every set, by falling product of its sources' chances."""
        least = {~n: -math.log(chance) if chance > 0 else 1e6 for n, chance in enumerate(chances)}
        least |= {FALSE: math.inf, TRUE: 0.0}
        for node in self._nodes:
            factor, low, high = self._fields(node)
            least[node] = min(least[low], least[factor] + least[high])
        # The least cost of a set that is begun, the families still to choose from, and its sources.
        ticket = itertools.count()
        waiting: list[tuple[float, int, _Chain, _Chain]] = []
        if self._root != FALSE:
            waiting.append((least[self._root], next(ticket), (self._root, None), None))
        while waiting:
            cost, _, pending, taken = heapq.heappop(waiting)
            while pending:  # follow the cheaper branch, and put the other by
                node, pending = pending
                if node < 0:
                    taken = ~node, taken
                elif node > TRUE:
                    factor, low, high = self._fields(node)
                    skip = least[low], (low, pending)
                    take = least[factor] + least[high], (factor, (high, pending))
                    (_, pending), (dearer, other) = (
                        (skip, take) if skip[0] < take[0] else (take, skip)
                    )
                    if dearer < math.inf:
                        heapq.heappush(
                            waiting, (cost + dearer - least[node], next(ticket), other, taken)
                        )
            yield list(_members(taken))

    def _add_count(self, count: Twins) -> None:
        """Enough of the inputs must turn, and all the same way."""
        (threshold,), rising = count.thresholds, [r for r in count.inputs if r in self._turning]
        holding = len(count.inputs) - len(rising)
        row, needed, helpful = count.rows[1], threshold - holding, rising
        if needed <= 0:
            helpful = [r ^ 1 for r in count.inputs if r not in self._turning]
            row, needed = count.rows[0], 1 - needed
        if needed * (len(helpful) - needed + 1) > MOST_WORK:
            raise TooLarge
        choices = [TRUE] + [FALSE] * needed  # of that many among the inputs so far
        for taken, helper in enumerate(reversed(helpful), 1):
            variable = self._new_variable(self._turning[helper])
            for size in range(min(needed, taken), max(1, needed - len(helpful) + taken) - 1, -1):
                choices[size] = self._family(variable, choices[size], choices[size - 1])
        self._turning[row] = choices[needed]

    def _add_graph(self, graph: Compiled) -> None:
        layers = graph.layers
        if layers.size > MOST_WORK:
            raise TooLarge
        steps = [(layer, int(layer.rows.start in self._turning)) for layer in layers.layers]
        holds, wanted = np.zeros((2, 2 * layers.size), np.bool_)
        holds[TRUE] = True
        for layer, usual in steps:
            holds[layer.literals] = holds[layer.children[usual]]
        literals = enumerate(graph.literals[Side.ESTIMATE].tolist(), graph.rows.start)
        roots = {row: literal for row, literal in literals if not holds[literal]}
        wanted[list(roots.values())] = True
        for layer, _ in reversed(steps):
            wanted[layer.children[:, wanted[layer.literals]]] = True
        minimal = {FALSE: FALSE, TRUE: TRUE}
        for (_, rows, own, children), usual in steps:
            variable = self._new_variable(self._turning[rows.start + 1 - usual])
            places = np.flatnonzero(wanted[own])
            columns = places + own.start, children[usual, places], children[1 - usual, places]
            for literal, same, turned in np.transpose(columns).tolist():
                low = minimal[same]
                minimal[literal] = self._family(variable, low, self._without(minimal[turned], low))
        self._turning |= {row: minimal[literal] for row, literal in roots.items()}

    def _new_variable(self, factor: int) -> int:
        self._factors.append(factor)
        return len(self._factors) - 1

    def _fields(self, node: int) -> tuple[int, int, int]:
        return self._factors[self._variable[node]], self._low[node], self._high[node]

    def _under(self, node: int) -> Sequence[int]:
        return self._fields(node) if node > TRUE else ()

    def _family(self, variable: int, low: int, high: int) -> int:
        if FALSE in (high, self._factors[variable]):
            return low
        fresh = len(self._variable)
        node = self._unique.setdefault((variable, low, high), fresh)
        if node == fresh:
            poll()
            if fresh > MOST_WORK:
                raise TooLarge
            self._variable.append(variable)
            self._low.append(low)
            self._high.append(high)
        return node

    def _without(self, family: int, smaller: int) -> int:
        """The sets of `family` that hold no set of `smaller`."""
        trail: list[tuple[tuple[int, int], Generator[tuple[int, int], int, int]]] = []
        asked = family, smaller
        while True:
            answer = self._plainly_without(*asked)
            if answer is None:
                trail.append((asked, self._steps(*asked)))
                asked = next(trail[-1][1])
                continue
            while trail:
                try:
                    asked = trail[-1][1].send(answer)
                    break
                except StopIteration as done:
                    answer = self._known[trail.pop()[0]] = int(done.value)
            else:
                return answer
            if len(self._known) > MOST_WORK:
                raise TooLarge

    def _plainly_without(self, family: int, smaller: int) -> int | None:
        if smaller in (TRUE, family):
            return FALSE
        return family if family <= TRUE or smaller == FALSE else self._known.get((family, smaller))

    def _steps(self, family: int, smaller: int) -> Generator[tuple[int, int], int, int]:
        variable, low, high = self._variable, self._low, self._high
        if variable[family] < variable[smaller]:
            return (yield family, low[smaller])
        having = high[family]
        if variable[family] == variable[smaller]:
            having, smaller = (yield having, high[smaller]), low[smaller]
        return self._family(variable[family], (yield low[family], smaller), (yield having, smaller))


def _members(chain: _Chain) -> Iterator[int]:
    while chain:
        member, chain = chain
        yield member
