"""What conditions can rest on in some state: walks over a description, each linear in its size."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from came.system import description as d


def reached_states(diagram: d.Diagram) -> set[int]:
    """The states to which some chain of switches leads, whatever their conditions."""
    targets = defaultdict(list)
    for switch in diagram.switches:
        targets[switch.source].append(switch.target)
    reached, waiting = {0}, [0]
    while waiting:
        fresh = set(targets[waiting.pop()]) - reached
        reached |= fresh
        waiting += fresh
    return reached


class _Spread:
    """The components that links lead to, or from, given ends; ends may be added at any time."""

    def __init__(self, links: Iterable[d.Link], backward: bool) -> None:
        self.reached: set[int] = set()
        self._leaving: dict[int, list[list[int]]] = defaultdict(list)
        for link in links:
            ends = (link.targets, link.sources) if backward else (link.sources, link.targets)
            for near, far in [ends] if link.one_way else [ends, ends[::-1]]:
                shared = list(far)  # emptied once it is followed
                for member in near:
                    self._leaving[member].append(shared)

    def add(self, ends: Iterable[int]) -> list[int]:
        fresh, waiting = [], list(ends)
        while waiting:
            member = waiting.pop()
            if member not in self.reached:
                self.reached.add(member)
                fresh.append(member)
                for far in self._leaving.pop(member, ()):
                    waiting += far
                    far.clear()
        return fresh


class Reach:
    """All that `roots` might rest on, through needs, paths and diagrams. It errs toward more.

    With `use`, only what the in-use walk could collect; else everything that is tested.
    """

    def __init__(self, system: d.Description, roots: Iterable[d.Condition], *, use: bool) -> None:
        self.components: set[int] = set()
        self._system, self._use = system, use
        self._needs: dict[int, list[d.Condition]] = defaultdict(list)
        for need in system.needs:
            for member in need.members:
                self._needs[member].append(need.condition)
        self._forward = _Spread(system.links, backward=False)
        self._backward = _Spread(system.links, backward=True)
        self._current = [
            [member for state in reached_states(diagram) for member in diagram.groups[state]]
            for diagram in system.diagrams
        ]
        self._diagrams: set[int] = set()
        self._waiting = [(root, True) for root in roots]
        seen = set()
        while self._waiting:
            step = self._waiting.pop()
            if step not in seen:
                seen.add(step)
                self._visit(system.conditions[step[0]], step[1])

    def _visit(self, node: d.Node, wanted: bool) -> None:
        flipped = self._use and isinstance(node, d.Not)
        self._waiting += [(child, wanted != flipped) for child in d.children_of(node)]
        if isinstance(node, d.At):
            self._follow(node.diagram)
        elif self._use and not _puts_in_use(node, wanted):
            return
        elif isinstance(node, d.Path):
            fresh = self._forward.add(self._members(node.source))
            fresh += self._backward.add(self._members(node.target))
            forward, backward = self._forward.reached, self._backward.reached
            self._collect(member for member in fresh if member in forward and member in backward)
        else:
            for group in d.groups_of(node):
                self._collect(self._members(group))

    def _members(self, group: d.Group) -> list[int]:
        members = list(group.members)
        for diagram in group.diagrams:
            members += self._current[diagram]
            self._follow(diagram)
        for standby in group.standbys:
            members += self._system.standbys[standby].members
        return members

    def _follow(self, diagram: int) -> None:
        if not self._use and diagram not in self._diagrams:
            self._diagrams.add(diagram)
            self._waiting += [(s.condition, True) for s in self._system.diagrams[diagram].switches]

    def _collect(self, members: Iterable[int]) -> None:
        for member in set(members) - self.components:
            self.components.add(member)
            self._waiting += [(condition, True) for condition in self._needs[member]]


def _puts_in_use(node: d.Node, wanted: bool) -> bool:
    if isinstance(node, d.Some):
        return node.status in (("functional", "unfailed") if wanted else ("failed",))
    return wanted or isinstance(node, d.Compare)
