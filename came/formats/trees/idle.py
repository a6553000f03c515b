"""Stops the events under a priority gate once it can never fail, which saves their states."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from came.core.graphs import closure
from came.formats.trees.memory import Memory
from came.formats.trees.spelling import Spelling, name_text
from came.formats.trees.tree import Gate, Tree

_FEWEST_EVENTS = 9  # fewer have too few states to be worth the extra facts


def idle_events(tree: Tree, words: Spelling, memory: Memory) -> Iterator[str]:
    priority = [gate for gate in tree.gates_of("pand", "por") if memory.is_latched(gate)]
    inner = tree.below(*(child for gate in priority for child in gate.children))
    parents = defaultdict(list)
    for gate in tree.gates.values():
        for child in gate.children:
            parents[child].append(gate.name)
    stopped = {}
    for gate in (gate for gate in priority if gate.name not in inner):
        if len(events := _private_events(tree, memory, gate, parents)) >= _FEWEST_EVENTS:
            stopped[gate.name] = events
    needed, safe = tree.below(*stopped), set[str]()
    for name in memory.leaves_first:
        if name in needed and name in tree.gates:
            ways = list(_ways_to_be_safe(tree.gates[name], safe, words, memory))
            if ways:
                safe.add(name)
                yield f"define({words.term('safe', name)}, {' or '.join(ways)})."
    for name, events in stopped.items():
        group = ", ".join(component for event in events for component in words.components(event))
        yield f"override([{group}], when = {words.term('safe', name)}, rate = 0)."


def _private_events(
    tree: Tree, memory: Memory, gate: Gate, parents: dict[str, list[str]]
) -> list[str]:
    """The events that act on nothing but the gate's own output."""
    inside = tree.below(gate.name)
    seen_outside = [name for name in inside - {gate.name} if not inside.issuperset(parents[name])]
    seen_outside += [n for n in inside & tree.events.keys() if "coverage" in tree.events[n].options]
    # A spare gate above such an element decides when it wakes.
    above = closure(tree.below(*seen_outside), lambda name: inside.intersection(parents[name]))
    waking = [name for name in above if name in tree.gates and tree.gates[name].kind == "spare"]
    private = inside - memory.bearing_on(*seen_outside, *waking)
    return sorted(private & tree.events.keys(), key=lambda name: tree.events[name].place.start)


def _ways_to_be_safe(gate: Gate, safe: set[str], words: Spelling, memory: Memory) -> Iterator[str]:
    """Conditions under which the gate can never fail, given the inputs that have such a one."""
    if gate.kind in ("pand", "por") and memory.is_latched(gate):
        yield f"at({name_text(gate.name)}, blocked)"
    inputs = gate.children[:1] if gate.kind == "por" else gate.children
    terms = [words.term("safe", name) for name in inputs if name in safe]
    if gate.kind in ("and", "pand", "por"):
        yield from terms
    elif gate.kind in ("or", "vote"):
        enough = len(inputs) + 1 - (int(gate.number) if gate.kind == "vote" else 1)
        if enough <= len(terms):
            yield f"vote({enough}, [{', '.join(terms)}])"
