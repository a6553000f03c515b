"""The order in which to work out what is functional, and the loops of needs without a meaning."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from came.core.errors import CameError
from came.core.graphs import closure
from came.reasoning.structure import Structure, Wanted
from came.system import description as d
from came.system.meaning import comparison_holds

_LARGEST_TRUTH_TABLE = 50_000


class Stratum(NamedTuple):
    components: tuple[int, ...]
    loops: bool


class _Read(NamedTuple):
    """A test's look at whether some components are functional."""

    members: Sequence[int]
    against: str | None  # how the stopping of one of them can help the test, if it can


def strata(structure: Structure) -> list[Stratum]:
    """The components that have needs, each after all that it rests on outside its loop.

    A loop holds itself up, which has a meaning only if no stop within it can meet a need.
    """
    needs_of = structure.needs_of
    if not needs_of:
        return []
    system = structure.description

    def vertex(wanted: Wanted) -> int:
        return len(system.components) + 2 * wanted[0] + wanted[1]

    graph = {c: [vertex((need, True)) for need in needs] for c, needs in needs_of.items()}
    doubtful: list[tuple[Wanted, _Read]] = []
    needed = closure([(need.condition, True) for need in system.needs], structure.operands)
    for wanted in sorted(needed, reverse=True):
        graph[vertex(wanted)] = list(map(vertex, structure.operands(wanted)))
        for read in _functional_reads(structure, wanted):
            graph[vertex(wanted)] += read.members
            if read.against:
                doubtful.append((wanted, read))

    with suppress(CycleError):  # most systems have no loop, and networkx is slow to import
        order = TopologicalSorter(graph).static_order()
        return [Stratum((component,), False) for component in order if component in needs_of]
    import networkx as nx

    whole: nx.DiGraph[int] = nx.DiGraph()
    whole.add_nodes_from(graph)
    whole.add_edges_from((source, target) for source in graph for target in graph[source])
    condensed = nx.condensation(whole)
    loop_of = condensed.graph["mapping"]
    for wanted, read in doubtful:
        loop = loop_of[vertex(wanted)]
        for member in (member for member in read.members if loop_of[member] == loop):
            needs = (n for n in system.needs if loop_of[vertex((n.condition, True))] == loop)
            need = next(
                n for n in needs if wanted in closure([(n.condition, True)], structure.operands)
            )
            name = system.components[member].name
            raise CameError(
                f"needs form a loop {read.against}: '{name}' rests on its own stopping",
                need.place,
                "test failed(...) or unfailed(...) here, which break the loop, or use a diagram",
            )

    found = []
    for loop in reversed(list(nx.topological_sort(condensed))):
        members = condensed.nodes[loop]["members"]
        if components := tuple(sorted(member for member in members if member in needs_of)):
            found.append(Stratum(components, len(members) > 1))
    return found


def _functional_reads(structure: Structure, wanted: Wanted) -> Iterator[_Read]:
    system = structure.description
    node, value = system.conditions[wanted[0]], wanted[1]
    if isinstance(node, d.Compare):
        groups = [system.possible_members(count.group) for count in node.counts]
        turns = _turns(node, tuple(map(len, groups)))
        against = "through an upper limit on a count" if value else "through 'not'"
        for count, members, turns_to in zip(node.counts, groups, turns, strict=True):
            if count.status == "functional":
                yield _Read(members, against if (not value) in turns_to else None)
    elif not isinstance(node, d.Some) or node.status == "functional":
        yield _Read(structure.members_read(node), None if value else "through 'not'")
    for group in d.groups_of(node):
        for standby in group.standbys:
            yield _Read(system.standbys[standby].members, "through a standby's choice")


@lru_cache(maxsize=256)
def _turns(node: d.Compare, sizes: tuple[int, ...]) -> list[frozenset[bool]]:
    """Per count, the values to which raising it can turn the comparison."""
    if math.prod(size + 1 for size in sizes) > _LARGEST_TRUTH_TABLE:
        return [frozenset({True, False})] * len(sizes)
    points = itertools.product(*(range(size + 1) for size in sizes))
    truth = {point: comparison_holds(node, point) for point in points}
    turns: list[set[bool]] = [set() for _ in sizes]
    for point, value in truth.items():
        for axis, count in enumerate(point):
            raised = (*point[:axis], count + 1, *point[axis + 1 :])
            if truth.get(raised, value) != value:
                turns[axis].add(not value)
    return [frozenset(found) for found in turns]
