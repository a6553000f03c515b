"""A dependency onto a gate, as one onto a new basic event."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from came.core.errors import CameError, Notice
from came.formats.trees.tree import DEPENDENCIES, BasicEvent, Gate, Tree, Use, shown


def with_dependent_events(tree: Tree) -> Tree:
    """Each dependent gate `G` becomes an `or` of `G/own`, as it was, and the event `G/forced`."""
    dependencies = tree.gates_of(*DEPENDENCIES)
    dependent = {
        u.name: u for gate in dependencies for u in gate.inputs[1:] if u.name in tree.gates
    }
    if not dependent:
        return tree
    changed = replace(tree, events=dict(tree.events), gates=dict(tree.gates))
    changed.warnings = [*tree.warnings, *_claims_go_on(tree, dependent)]
    events = {}
    for name, use in dependent.items():
        _refuse_repair(tree, use)
        gate = tree.gates[name]
        changed.add(own := replace(gate, name=_unused(changed, f"{name}/own")))
        event = BasicEvent(_unused(changed, f"{name}/forced"), gate.place, {"rate": "0"})
        changed.add(event)
        inputs = Use(own.name, gate.place), Use(event.name, gate.place)
        changed.gates[name] = Gate(name, gate.place, "or", inputs, adds_height=False)
        events[name] = event.name
    for gate in dependencies:
        targets = (Use(events.get(use.name, use.name), use.place) for use in gate.inputs[1:])
        changed.gates[gate.name] = replace(gate, inputs=(gate.inputs[0], *targets))
    return changed


def _unused(tree: Tree, name: str) -> str:
    while name in tree:
        name += "_"
    return name


def _refuse_repair(tree: Tree, use: Use) -> None:
    for name in sorted(tree.below(use.name) & tree.events.keys()):
        if "repair" in tree.events[name].options:
            raise CameError(
                "repair under a dependent gate is not supported: "
                f"{shown(name)} is under {shown(use.name)}",
                use.place,
                "trees do not say when such a gate works again; let the dependency fail an event",
            )


def _claims_go_on(tree: Tree, dependent: dict[str, Use]) -> Iterator[Notice]:
    claims = Counter(child for gate in tree.gates_of("spare") for child in gate.children)
    for gate in tree.gates_of("spare"):
        if gate.name in dependent and any(claims[child] > 1 for child in gate.children):
            yield Notice(
                f"after a dependency has failed {shown(gate.name)}, its inputs run on, "
                "and it can still take a spare that it shares",
                dependent[gate.name].place,
            )
