"""Finds the components and diagrams that can trade places without changing any fact.

Method: colour refinement with individualisation on the fact graph, working up a chain of
stabilisers, with guesses that move as little as they can. Every guess is checked exactly and the
effort is bounded, so the search may miss a symmetry but never reports a false one.
References: McKay, Congressus Numerantium 30 (1981), 45-87; Darga, Sakallah and Markov, DAC 2008.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field

from came.core.graphs import UnionFind
from came.core.watchdog import Halted, attempt, poll
from came.semantics.symmetry.fact_graph import FactGraph, TooLargeError, fact_graph
from came.system.description import Description
from came.system.shortcuts import Shortcut, understands

EFFORT = 3_000_000  # edges and vertices visited; counted, so that every machine finds the same
DEAD_ENDS = 32  # for one pair of points
_SHARE_OF_THE_TIME = 0.5  # under a time limit


@dataclass(frozen=True)
class Permutation:
    """Where each moved component and diagram goes. A diagram's states keep their numbers."""

    components: dict[int, int]
    diagrams: dict[int, int]


@dataclass(frozen=True)
class Symmetry:
    """Generators of the group, in the order that `Canonicaliser` works best with."""

    permutations: tuple[Permutation, ...] = ()
    orbits: tuple[tuple[int, ...], ...] = ()  # of components; none has a single member


def find_symmetry(description: Description) -> Symmetry:
    """The exchanges that keep every fact, whatever values the symbols take."""
    if not understands(Shortcut.SYMMETRY, description):
        return Symmetry()
    try:
        with attempt(_SHARE_OF_THE_TIME):
            return _symmetry_of(description)
    except (TooLargeError, Halted):
        return Symmetry()


def _symmetry_of(description: Description) -> Symmetry:
    graph = fact_graph(description)
    if len(set(graph.label[: graph.points])) == graph.points:
        return Symmetry()
    search = _Search(graph)
    size = len(description.components)
    permutations = tuple(
        Permutation(
            {point: to for point, to in sorted(moves.items()) if point < size},
            {point - size: to - size for point, to in sorted(moves.items()) if point >= size},
        )
        for moves in search.generators()
    )
    orbits = search.orbits.classes(range(size))
    return Symmetry(permutations, tuple(tuple(orbit) for orbit in orbits if len(orbit) > 1))


@dataclass
class _Recolouring:
    """Changes to the search's colouring: new colours of vertices, and new sizes of colours."""

    colour: dict[int, int] = field(default_factory=dict)
    size: dict[int, int] = field(default_factory=dict)


class _Search:
    def __init__(self, graph: FactGraph) -> None:
        self.graph = graph
        self.orbits = UnionFind()
        self.effort = EFFORT
        self.neighbours = [
            [*parents, *((~slot, child) for slot, child in children)]
            for parents, children in zip(graph.parents, graph.children, strict=True)
        ]
        self.colour = list(graph.label)
        self.size: dict[int, int] = Counter(self.colour)
        # A new colour is named by how it arose, so two refinements that agree use the same ones.
        self.names: dict[Hashable, int] = {}

    def generators(self) -> Iterator[dict[int, int]]:
        """Pin points until all are told apart; then free each in turn, and see where it can go."""
        self._adopt(self._refined(_Recolouring(), range(len(self.colour))))
        pinned = []
        for point in range(self.graph.points):
            if self.size[self.colour[point]] > 1 and self.effort > EFFORT // 2:
                change = self._pinned(_Recolouring(), point)
                pinned.append((point, change, self._adopt(change)))
        for point, change, undo in reversed(pinned):
            self._adopt(undo)
            yield from self._moves_of(point, change)

    def _adopt(self, change: _Recolouring) -> _Recolouring:
        """Make the change, and return its reverse."""
        undo = _Recolouring(
            {vertex: self.colour[vertex] for vertex in change.colour},
            {colour: self.size.get(colour, 0) for colour in change.size},
        )
        for vertex, colour in change.colour.items():
            self.colour[vertex] = colour
        for colour, size in change.size.items():
            self.size[colour] = size
        return undo

    def _colour_of(self, change: _Recolouring, vertex: int) -> int:
        return change.colour.get(vertex, self.colour[vertex])

    def _size_of(self, change: _Recolouring, colour: int) -> int:
        return change.size[colour] if colour in change.size else self.size[colour]

    def _split(self, change: _Recolouring, colour: int, mark: Hashable, part: list[int]) -> None:
        size = self._size_of(change, colour)
        new = self.names.setdefault((colour, size, mark), ~len(self.names))
        change.size[colour], change.size[new] = size - len(part), len(part)
        change.colour.update(dict.fromkeys(part, new))

    def _pinned(self, start: _Recolouring, point: int) -> _Recolouring:
        """`start`, with a colour for `point` alone and all that follows from that."""
        change = _Recolouring(dict(start.colour), dict(start.size))
        self._split(change, self._colour_of(change, point), None, [point])
        return self._refined(change, [point])

    def _refined(self, change: _Recolouring, recoloured: Iterable[int]) -> _Recolouring:
        """Split colours until vertices of one colour have the same colours around them."""
        while recoloured and self.effort > 0:
            poll()
            marks: dict[int, list[tuple[int, int]]] = defaultdict(list)
            for vertex in recoloured:
                colour = self._colour_of(change, vertex)
                self.effort -= len(self.neighbours[vertex]) + 1
                for slot, neighbour in self.neighbours[vertex]:
                    marks[neighbour].append((slot, colour))
            cells: dict[int, dict[tuple[tuple[int, int], ...], list[int]]] = defaultdict(dict)
            for vertex, seen in marks.items():
                colour = self._colour_of(change, vertex)
                if self._size_of(change, colour) > 1:
                    cells[colour].setdefault(tuple(sorted(seen)), []).append(vertex)
            recoloured = []
            for colour, parts in cells.items():
                for mark in sorted(parts, key=lambda mark: (len(parts[mark]), mark)):
                    if len(parts[mark]) < self._size_of(change, colour):
                        self._split(change, colour, mark, parts[mark])
                        recoloured += parts[mark]
        return change

    def _moves_of(self, point: int, left: _Recolouring) -> Iterator[dict[int, int]]:
        """Enough permutations to take `point` to every point of its colour that it can reach."""
        refused: set[int] = set()
        for other in self._candidates(point, left):
            if self.effort <= 0 or self.orbits.size(point) == self.size[self.colour[point]]:
                return
            poll()
            self.effort -= 1
            orbit = self.orbits.find(other)
            if orbit == self.orbits.find(point) or orbit in refused:
                continue
            if moves := self._match(point, other, left):
                for pair in moves.items():
                    self.orbits.join(*pair)
                yield moves
            else:
                refused.add(orbit)

    def _candidates(self, point: int, left: _Recolouring) -> Iterator[int]:
        """The later points of its colour, closest kin first: inner swaps then come before outer."""
        colour = self.colour[point]
        kin = [v for v in left.colour if self.colour[v] == colour and v != point]
        kin.sort(key=lambda vertex: (left.size[left.colour[vertex]], vertex))
        strangers = left.size[colour]
        yield from (vertex for vertex in kin if left.size[left.colour[vertex]] < strangers)
        other = point
        try:
            while True:
                other = self.colour.index(colour, other + 1, self.graph.points)
                yield other
        except ValueError:
            return

    def _match(self, point: int, other: int, left: _Recolouring) -> dict[int, int] | None:
        """An automorphism that keeps the present colours and takes `point` to `other`."""
        trail = [iter([(left, self._pinned(_Recolouring(), other))])]
        dead_ends = 0
        while trail and dead_ends < DEAD_ENDS and self.effort > 0:
            pair = next(trail[-1], None)
            if pair is None:
                trail.pop()
                dead_ends += 1
            elif pair[0].size == pair[1].size:
                differing = self._differences(*pair)
                for moves in self._guesses(differing):
                    self.effort -= sum(len(self.neighbours[moved]) for moved in moves)
                    if moves.get(point) == other and self.graph.is_automorphism(moves):
                        return moves
                trail.append(self._choices(*pair, differing, (other, point)))
        return None

    def _differences(
        self, left: _Recolouring, right: _Recolouring
    ) -> dict[int, tuple[list[int], list[int]]]:
        """For each colour, the points that have it on the left only and on the right only."""
        self.effort -= len(left.colour)
        differing: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for point in sorted(v for v in left.colour | right.colour if v < self.graph.points):
            before, after = self._colour_of(left, point), self._colour_of(right, point)
            if before != after:
                differing[before][0].append(point)
                differing[after][1].append(point)
        return differing

    def _guesses(self, differing: dict[int, tuple[list[int], list[int]]]) -> list[dict[int, int]]:
        """Pair points in declaration order: first as a swap where that can be, then outright."""
        outright: dict[int, int] = {}
        swap: dict[int, int] = {}
        for colour, (sources, targets) in differing.items():
            outright.update(zip(sources, targets, strict=True))
            if not self.size.get(colour):
                swap.update(zip(sources, targets, strict=True))
        for first in swap.keys() - swap.values():
            last = first
            while last in swap:
                last = swap[last]
            swap[last] = first
        return [swap] if swap == outright else [swap, outright]

    def _choices(
        self,
        left: _Recolouring,
        right: _Recolouring,
        differing: dict[int, tuple[list[int], list[int]]],
        back: tuple[int, int],
    ) -> Iterator[tuple[_Recolouring, _Recolouring]]:
        """The ways to pin one more pair of points. `back`, which makes a swap, is tried first."""
        undecided = [colour for colour in differing if self._size_of(left, colour) > 1]
        if not undecided:
            return
        colour = self._colour_of(left, back[0])
        if colour in undecided and colour == self._colour_of(right, back[1]):
            source = back[0]
        else:
            colour = min(undecided, key=lambda colour: self._size_of(left, colour))
            source = differing[colour][0][0]
        further = self._pinned(left, source)
        for target in sorted(differing[colour][1], key=lambda target: target != back[1]):
            yield further, self._pinned(right, target)
