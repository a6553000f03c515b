"""Warnings of what a tree may say, but seldom means."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from came.core.errors import Notice
from came.core.expr import Expr
from came.core.graphs import closure
from came.formats.trees.tree import DEPENDENCIES, RESTRICTIONS, WITHOUT_OUTPUT, Tree, listed, shown


def doubts(tree: Tree) -> list[Notice]:
    """Those that bear on a tree of either format."""
    return [*_repairs(tree), *_strays(tree), *_odd_inputs(tree), *_cannot_fail(tree)]


def _repairs(tree: Tree) -> Iterator[Notice]:
    for event in tree.events.values():
        if "repair" in event.options:
            yield Notice(
                f"{shown(event.name)} is repaired, so the answer is the chance of a first loss "
                "within the mission, and not the unavailability",
                event.place,
            )
            return


def _strays(tree: Tree) -> Iterator[Notice]:
    """Events that are tied to the top event in no way at all, and gates that feed nothing."""
    joined: dict[str, list[str]] = {name: [] for name in (*tree.events, *tree.gates)}
    for gate in tree.gates.values():
        for child in gate.children:
            joined[gate.name].append(child)
            joined[child].append(gate.name)
    tied = set(closure([tree.top], joined.__getitem__))
    if strays := [event for event in tree.events.values() if event.name not in tied]:
        names = listed([event.name for event in strays])
        message = f"the top event {shown(tree.top)} does not depend on {names}"
        yield Notice(message, strays[0].place, "is an input missing from a gate?")
    read = {
        child
        for gate in tree.gates.values()
        for child in (gate.children[:1] if gate.kind in DEPENDENCIES else gate.children)
    }
    unread = tied - read - {tree.top, *(gate.name for gate in tree.gates_of(*WITHOUT_OUTPUT))}
    if loose := [name for name in (*tree.gates, *tree.events) if name in unread]:
        message = f"no gate has {listed(loose)} as an input, and the top event is {shown(tree.top)}"
        hint = "is an input missing, or is the top event another?"
        yield Notice(message, tree.place_of(loose[0]), hint)


def _odd_inputs(tree: Tree) -> Iterator[Notice]:
    for gate in tree.gates_of("and", "or", *DEPENDENCIES):
        counts = Counter(gate.children)
        if repeat := next((use for use in reversed(gate.inputs) if counts[use.name] > 1), None):
            message = f"{shown(repeat.name)} is an input of {shown(gate.name)} twice"
            yield Notice(message, repeat.place, "both are one event; was another name meant?")
    for gate in tree.gates_of(*RESTRICTIONS):
        if len(gate.children) == 1:
            message = f"the {gate.kind} {shown(gate.name)} has one input, and so restricts nothing"
            yield Notice(message, gate.place, "is an input missing?")


def _cannot_fail(tree: Tree) -> Iterator[Notice]:
    if any("coverage" in event.options for event in tree.events.values()):
        return
    never = {"rate": "0"}, {"failed_at_start": "0"}
    seeds = [
        name
        for name, event in tree.events.items()
        if not any(options.items() <= event.options.items() for options in never)
    ]
    if tree.top not in brought_down(tree, [*seeds, *(g.name for g in tree.gates_of("not"))]):
        message = f"nothing can bring about the top event {shown(tree.top)}"
        yield Notice(
            message, tree.place_of(tree.top), "look for a rate or a probability of 0 under it"
        )


def brought_down(tree: Tree, failed: Iterable[str]) -> set[str]:
    """All that can fail once those have, in a suitable order. No `not` gate is followed."""
    parents: dict[str, list[str]] = defaultdict(list)
    dependents: dict[str, list[str]] = defaultdict(list)
    missing: dict[str, float] = {}  # how many more of its inputs must fail
    for gate in tree.gates.values():
        inputs = gate.children[:1] if gate.kind in ("por", *DEPENDENCIES) else gate.children
        needed = {"or": 1, "vote": gate.number, "false": math.inf, "not": math.inf}
        missing[gate.name] = needed.get(gate.kind, len(inputs))
        if gate.kind == "spare":  # other gates may have taken its spares
            missing[gate.name] = 1
        for child in inputs:
            parents[child].append(gate.name)
        if gate.kind in DEPENDENCIES and gate.chance != 0:
            dependents[gate.name] += gate.children[1:]
    waiting = [*failed, *(gate.name for gate in tree.gates_of("true"))]
    down: set[str] = set()
    while waiting:
        if (name := waiting.pop()) in down:
            continue
        down.add(name)
        waiting += dependents[name]
        for parent in parents[name]:
            missing[parent] -= 1
            if missing[parent] <= 0:
                waiting.append(parent)
    return down


def shared_draws(tree: Tree) -> Iterator[Notice]:
    for gate in tree.gates_of("pdep"):
        if len(set(gate.children[1:])) > 1 and gate.chance not in (0, 1):
            message = (
                f"each dependent of {shown(gate.name)} fails by a draw of its own; "
                "Storm draws once for all of them, which can give a higher loss"
            )
            hint = "for one draw, let the pdep fail a new event, and that the others by an fdep"
            yield Notice(message, gate.place, hint)


def misnamed_spares(tree: Tree, dormancy: Mapping[str, Expr]) -> Iterator[Notice]:
    """Only dorm makes a spare cold, warm or hot, whatever its gate is called."""
    numbers = {name: factor for name, factor in dormancy.items() if isinstance(factor, float)}
    for gate in tree.gates_of("spare"):
        below = tree.below(*gate.children[1:]) if gate.note != "spare" else set()
        rated = sorted(
            name
            for name in below
            if name in tree.events and tree.events[name].options.get("rate", "0") != "0"
        )
        hot = [name for name in rated if name not in dormancy]
        fitting = {"csp": 0, "hsp": 1}.get(gate.note)
        odd = [
            name for name in rated if fitting is not None and numbers.get(name, fitting) != fitting
        ]
        if hot and gate.note != "hsp":
            message = (
                f"{listed(hot)} under the {gate.note} {shown(gate.name)} has no dorm, "
                "so the spare is hot: it fails at its full rate while it waits"
            )
            yield Notice(message, gate.place, "a cold spare has dorm=0")
        if odd:
            message = (
                f"the dorm of {listed(odd)} does not fit the {gate.note} {shown(gate.name)}; "
                "dorm decides how a waiting spare fails"
            )
            yield Notice(message, gate.place, "cold is dorm=0, and hot is dorm=1")
