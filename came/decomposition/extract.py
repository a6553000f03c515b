"""One part of a system as a description of its own."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import TypeVar

from came.reasoning.structure import Structure
from came.system import description as d

T = TypeVar("T")


class Extractor:
    """Renumbers whatever the part's facts reach. Alike parts come out numbered alike."""

    def __init__(
        self, structure: Structure, conditions: Sequence[d.Node], components: Sequence[int]
    ) -> None:
        self._structure, self._system = structure, structure.description
        self._whole_conditions = conditions
        self._components = {component: number for number, component in enumerate(components)}
        self._conditions: dict[int, int] = {}
        self._nodes: dict[d.Node, int] = {}
        self._diagrams: dict[int, int] = {}
        self._standbys: dict[int, int] = {}
        self._recoveries: dict[int, int] = {}

    def describe(
        self,
        title: str,
        levels: Iterable[d.Named],
        losses: Iterable[d.Named],
        nevers: Iterable[d.Named],
    ) -> d.Description:
        system, structure = self._system, self._structure
        linked = {c: structure.network.links_from(c) for c in self._components}
        links = [
            replace(link, sources=self._members(link.sources), targets=self._members(link.targets))
            for link in self._facts(system.links, linked)
        ]
        partial = d.Description(
            title=title,
            mission_time=system.mission_time,
            symbols=system.symbols,
            components=tuple(self._component(system.components[c]) for c in self._components),
            conditions=(),
            levels=self._named(levels),
            losses=self._named(losses),
            nevers=self._named(nevers),
            needs=tuple(map(self._on_members, self._facts(system.needs, structure.need_facts))),
            triggers=tuple(
                map(self._on_members, self._facts(system.triggers, structure.trigger_facts))
            ),
            overrides=tuple(
                replace(fact, group=self._group(fact.group), when=self._condition(fact.when))
                for fact in self._facts(system.overrides, structure.override_facts)
            ),
            links=tuple(link for link in links if link.sources and link.targets),
            shaping=system.shaping,
        )
        diagrams: list[d.Diagram] = []
        while len(diagrams) < len(self._diagrams):  # a switch may bring in further diagrams
            fresh = list(self._diagrams)[len(diagrams) :]
            diagrams += [self._diagram(system.diagrams[number]) for number in fresh]
        standbys = (system.standbys[number] for number in self._standbys)
        return replace(
            partial,
            conditions=tuple(self._nodes),
            diagrams=tuple(diagrams),
            standbys=tuple(replace(s, members=self._members(s.members)) for s in standbys),
            recoveries=tuple(system.recoveries[number] for number in self._recoveries),
        )

    def _facts(self, facts: Sequence[T], naming: dict[int, list[int]]) -> list[T]:
        return [facts[n] for n in sorted({n for c in self._components for n in naming[c]})]

    def _named(self, facts: Iterable[d.Named]) -> tuple[d.Named, ...]:
        return tuple(replace(fact, condition=self._condition(fact.condition)) for fact in facts)

    def _on_members(self, fact: _Fact) -> _Fact:
        members, condition = self._members(fact.members), self._condition(fact.condition)
        return replace(fact, members=members, condition=condition)

    def _members(self, members: Iterable[int]) -> tuple[int, ...]:
        return tuple(self._components[m] for m in members if m in self._components)

    def _group(self, group: d.Group) -> d.Group:
        return d.Group(
            self._members(group.members),
            tuple(_number(self._diagrams, diagram) for diagram in group.diagrams),
            tuple(_number(self._standbys, standby) for standby in group.standbys),
        )

    def _component(self, component: d.Component) -> d.Component:
        if component.recovery is None:
            return component
        critical = component.critical and self._group(component.critical)
        recovery = _number(self._recoveries, component.recovery)
        return replace(component, recovery=recovery, critical=critical)

    def _diagram(self, diagram: d.Diagram) -> d.Diagram:
        switches = [replace(s, condition=self._condition(s.condition)) for s in diagram.switches]
        groups = tuple(map(self._members, diagram.groups))
        return replace(diagram, groups=groups, switches=tuple(switches))

    def _condition(self, root: d.Condition) -> d.Condition:
        waiting = [root]
        while waiting:
            node = self._whole_conditions[waiting[-1]]
            missing = [child for child in d.children_of(node) if child not in self._conditions]
            if missing:
                waiting += reversed(missing)
            else:
                self._conditions[waiting.pop()] = _number(self._nodes, self._node(node))
        return self._conditions[root]

    def _node(self, node: d.Node) -> d.Node:
        if isinstance(node, d.And | d.Or | d.Vote):
            return replace(node, children=tuple(self._conditions[c] for c in node.children))
        if isinstance(node, d.Not):
            return d.Not(self._conditions[node.child])
        if isinstance(node, d.Some | d.All | d.AtLeast):
            return replace(node, group=self._group(node.group))
        if isinstance(node, d.Compare):
            counts = tuple(replace(count, group=self._group(count.group)) for count in node.counts)
            return replace(node, counts=counts)
        if isinstance(node, d.Path):
            return d.Path(self._group(node.source), self._group(node.target))
        if isinstance(node, d.At):
            return d.At(_number(self._diagrams, node.diagram), node.state)
        return node


_Fact = TypeVar("_Fact", d.Need, d.Trigger)


def _number(numbers: dict[T, int], key: T) -> int:
    return numbers.setdefault(key, len(numbers))


def likeness(part: d.Description) -> Hashable:
    """Equal for two parts of one system that differ only in what their things are called."""
    shared = ("title", "symbols", "symbol_places", "classes")
    return tuple(_unnamed(getattr(part, f.name)) for f in fields(part) if f.name not in shared)


def _unnamed(value: object) -> Hashable:
    if isinstance(value, tuple):
        return tuple(map(_unnamed, value))
    if not is_dataclass(value):
        return value
    named = isinstance(value, d.Component | d.Diagram | d.Standby | d.Recovery)
    dropped = ("place", "name", "states") if named else ("place",)
    kept = (getattr(value, field.name) for field in fields(value) if field.name not in dropped)
    return type(value).__name__, *map(_unnamed, kept)
