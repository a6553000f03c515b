"""Which components are in use: the functional ones that the achieved level rests on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from came.semantics.conditions import View
from came.semantics.logic.circuit import FALSE, Wire
from came.system import description as facts
from came.system.description import groups_of
from came.system.meaning import puts_in_use


def in_use(view: View, achieved: Sequence[Wire]) -> list[Wire]:
    """A wire per component. `achieved` says, for each level, that the state has it."""
    circuit, needs_of = view.circuit, view.structure.needs_of
    levels = [level.condition for level in view.description.levels]
    by_level = _collect(view, list(zip(levels, achieved, strict=True)))
    by_need: dict[int, list[Wire]] = {}

    def used(component: int) -> Wire:
        reasons = circuit.any_of(by_level.get(component, []) + by_need.get(component, []))
        return circuit.both(reasons, view.functional[component])

    def spread(variables: Mapping[int, Wire]) -> Iterator[tuple[int, Wire]]:
        roots = [(need, wire) for c, wire in variables.items() for need in needs_of[c]]
        by_need.update(_collect(view, roots))
        return ((component, used(component)) for component in variables)

    if needs_of:
        circuit.fixed_point(FALSE, needs_of, spread)
    return [used(component) for component in range(len(view.functional))]


def _collect(view: View, roots: Sequence[tuple[facts.Condition, Wire]]) -> dict[int, list[Wire]]:
    """Walk each root condition where its wire is true; for each component, what collects it."""
    circuit = view.circuit
    asked: dict[tuple[facts.Condition, bool], list[Wire]] = defaultdict(list)
    for condition, wire in roots:
        asked[condition, True].append(wire)
    collected: dict[int, list[Wire]] = defaultdict(list)
    for index, node in reversed(list(enumerate(view.description.conditions))):
        for wanted in (w for w in (True, False) if (index, w) in asked):
            value = view.condition(index)
            as_wanted = value if wanted else circuit.negate(value)
            entered = circuit.both(circuit.any_of(asked[index, wanted]), as_wanted)
            for operand in view.structure.operands((index, wanted)):
                asked[operand].append(entered)
            for component, member in _rests_on(view, node, wanted):
                collected[component].append(circuit.both(entered, member))
    return collected


def _rests_on(view: View, node: facts.Node, value: bool) -> Iterator[tuple[int, Wire]]:
    if not puts_in_use(node, value):
        return
    if isinstance(node, facts.Path):
        onward = view.reached(node, forward=False)
        for component, reached in view.reached(node, forward=True).items():
            yield component, view.circuit.both(reached, onward[component])
    else:
        for group in groups_of(node):
            yield from view.members(group).items()
