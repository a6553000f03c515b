"""Compiles a system's conditions, in the settled or the actual view, to wires of a circuit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from came.explore.key_table import distinct
from came.reasoning.rulings import Rulings
from came.semantics.layout import Layout
from came.semantics.logic import bits
from came.semantics.logic.bits import Row
from came.semantics.logic.circuit import FALSE, TRUE, Circuit, Wire
from came.system import description as facts
from came.system.description import Condition, Group, Status, children_of
from came.system.meaning import comparison_holds


class View:
    """Without `settled` this is the settled view, in which a recovering component is unfailed.

    With it this is the actual view, which takes its standbys' choices from there.
    """

    def __init__(
        self, circuit: Circuit, layout: Layout, rulings: Rulings, settled: View | None = None
    ) -> None:
        self.circuit, self.layout = circuit, layout
        self.description, self.structure = rulings.description, rulings.structure
        self._settled, self._works = settled, rulings.arrival.functional
        self._conditions: dict[Condition, Wire] = {}
        self._standbys: dict[int, tuple[dict[int, Wire], Wire]] = {}
        self._reached: dict[tuple[Group, bool, frozenset[int]], dict[int, Wire]] = {}
        self.recovering = [FALSE] * len(layout.failed)
        for component, row in layout.recovering.items():
            self.recovering[component] = circuit.input(row)
        self.failed = [
            circuit.unless(circuit.input(row), FALSE if settled else recovering)
            for row, recovering in zip(layout.failed, self.recovering, strict=True)
        ]
        self.functional = [
            circuit.decide(self._works, unfailed=circuit.negate(failed), holds=TRUE)
            for failed in self.failed
        ]
        for components, loops in rulings.strata:
            if loops:
                circuit.fixed_point(TRUE, components, self._needs_met)
            else:
                self.functional[components[0]] = self._can_work(components[0])

    def _needs_met(self, variables: Mapping[int, Wire]) -> Iterator[tuple[int, Wire]]:
        for component, variable in variables.items():
            self.functional[component] = variable
        return ((component, self._can_work(component)) for component in variables)

    def _can_work(self, component: int) -> Wire:
        circuit = self.circuit
        met = circuit.all_of(map(self.condition, self.structure.needs_of[component]))
        return circuit.decide(
            self._works, unfailed=circuit.negate(self.failed[component]), holds=met
        )

    def condition(self, index: Condition) -> Wire:
        if index in self._conditions:
            return self._conditions[index]
        nodes = self.description.conditions
        missing, waiting = {index}, [index]
        for parent in waiting:
            for child in children_of(nodes[parent]):
                if child not in missing and child not in self._conditions:
                    missing.add(child)
                    waiting.append(child)
        for each in sorted(missing):
            self._conditions[each] = self._compile(nodes[each])
        return self._conditions[index]

    def _compile(self, node: facts.Node) -> Wire:
        circuit, layout = self.circuit, self.layout
        children = [self._conditions[child] for child in children_of(node)]
        match node:
            case facts.Constant(value):
                return TRUE if value else FALSE
            case facts.Not():
                return circuit.negate(children[0])
            case facts.And():
                return circuit.all_of(children)
            case facts.Or():
                return circuit.any_of(children)
            case facts.Vote(number):
                return circuit.at_least(number, children)
            case facts.Some(status, group, mode):
                return circuit.any_of(self.having(status, group, mode).values())
            case facts.All(group):
                return self._all(group)
            case facts.AtLeast(number, group):
                return circuit.at_least(number, list(self.having("functional", group).values()))
            case facts.Compare():
                return self._compare(node)
            case facts.At(diagram, state):
                return self.at(diagram, state)
            case facts.Path(_, target):
                reached, members = self.reached(node, forward=True), self.members(target)
                return circuit.any_of(
                    circuit.both(reached.get(c, FALSE), member) for c, member in members.items()
                )
            case facts.During(phase):
                return circuit.equals([circuit.input(row) for row in layout.phase.rows], phase)
            case facts.InEnvironment(environment):
                return circuit.input(layout.environments[environment])
        raise AssertionError("at_end is worked out from the mission's history, not from a state")

    def at(self, diagram: int, state: int) -> Wire:
        rows = self.layout.diagrams[diagram].rows
        return self.circuit.equals([self.circuit.input(row) for row in rows], state)

    def members(self, group: Group) -> dict[int, Wire]:
        """For each possible member, whether it is one."""
        reasons: dict[int, list[Wire]] = {component: [TRUE] for component in group.members}
        for diagram in group.diagrams:
            for state, named in enumerate(self.description.diagrams[diagram].groups):
                for component in named:
                    reasons.setdefault(component, []).append(self.at(diagram, state))
        for standby in group.standbys:
            for component, chosen in self.standby(standby)[0].items():
                reasons.setdefault(component, []).append(chosen)
        return {component: self.circuit.any_of(wires) for component, wires in reasons.items()}

    def having(self, status: Status, group: Group, mode: str | None = None) -> dict[int, Wire]:
        """For each possible member, whether it is one and has that status."""
        return {
            component: self.circuit.both(member, self._status(component, status, mode))
            for component, member in self.members(group).items()
        }

    def _status(self, component: int, status: Status, mode: str | None) -> Wire:
        if status == "functional":
            return self.functional[component]
        if status == "recovering":
            return self.recovering[component]
        failed = self.failed[component]
        if status == "mode":
            row = self.layout.modes[component].get(mode or "")
            return FALSE if row is None else self.circuit.both(failed, self.circuit.input(row))
        return failed if status == "failed" else self.circuit.negate(failed)

    def standby(self, index: int) -> tuple[dict[int, Wire], Wire]:
        """Whether each member is current, and whether as many are as the standby wants."""
        if self._settled is not None:
            return self._settled.standby(index)
        if index not in self._standbys:
            standby = self.description.standbys[index]
            works = [self.functional[component] for component in standby.members]
            *before, full = self.circuit.enough_so_far(standby.active, works)
            chosen = map(self.circuit.unless, works, before)
            self._standbys[index] = dict(zip(standby.members, chosen, strict=True)), full
        return self._standbys[index]

    def _all(self, group: Group) -> Wire:
        circuit, members = self.circuit, self.members(group)
        stopped = (circuit.unless(member, self.functional[c]) for c, member in members.items())
        full = (self.standby(standby)[1] for standby in group.standbys)
        present = circuit.both(circuit.any_of(members.values()), *full)
        return circuit.unless(present, circuit.any_of(stopped))

    def _compare(self, node: facts.Compare) -> Wire:
        circuit = self.circuit
        counted = [list(self.having(c.status, c.group, c.mode).values()) for c in node.counts]
        if len(counted) != 1:
            inputs = [wire for wires in counted for wire in (FALSE, *wires)]
            sizes = tuple(len(wires) + 1 for wires in counted)
            if not inputs:
                return TRUE if comparison_holds(node, ()) else FALSE
            return circuit.gate(node, partial(_compare_counts, node, sizes), inputs)
        # One count: an alternation of thresholds, from the highest down.
        truth = [comparison_holds(node, (count,)) for count in range(len(counted[0]) + 1)]
        wire = TRUE if truth[0] else FALSE
        for count in range(1, len(truth)):
            if truth[count] != truth[count - 1]:
                enough = circuit.at_least(count, counted[0])
                wire = (
                    circuit.any_of([wire, enough]) if truth[count] else circuit.unless(wire, enough)
                )
        return wire

    def reached(self, path: facts.Path, forward: bool) -> dict[int, Wire]:
        """Per component, that a working route leads there from the source, or on to the target."""
        circuit, route = self.circuit, self.structure.route(path)
        origin = path.source if forward else path.target
        key = origin, forward, frozenset(route)
        if key not in self._reached:
            members = self.members(origin)
            network = self.structure.network

            def spread(variables: Mapping[int, Wire]) -> Iterator[tuple[int, Wire]]:
                for component in route if forward else route[::-1]:
                    ways = [
                        circuit.any_of(variables.get(other, FALSE) for other in others)
                        for others in network.neighbours(component, forward=not forward)
                    ]
                    fed = circuit.any_of([members.get(component, FALSE), *ways])
                    yield component, circuit.both(self.functional[component], fed)

            self._reached[key] = circuit.fixed_point(FALSE, route, spread)
        return self._reached[key]


def _compare_counts(node: facts.Compare, sizes: Sequence[int], *rows: Row) -> Row:
    ends = np.cumsum(sizes)
    totals = [bits.counts(rows[end - size : end]) for size, end in zip(sizes, ends, strict=True)]
    seen, which = distinct(np.stack(totals, axis=1).astype(np.uint64))
    return bits.pack(np.array([comparison_holds(node, counts) for counts in seen.tolist()])[which])
