"""An event with `phases` above 1, whose life is that many exponential steps.

Each step but the last is the failure of a component that no gate sees.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from came.core.errors import CameError
from came.formats.trees.memory import Memory
from came.formats.trees.spelling import Spelling, comment, name_text
from came.formats.trees.tree import DEPENDENCIES, RESTRICTIONS, Tree, shown


def phase_facts(tree: Tree, words: Spelling, memory: Memory) -> Iterator[str]:
    """These overrides must come first, since the first that applies counts."""
    events = [event for event in tree.events.values() if event.phases > 1]
    if events:
        _refuse_restrictions(tree, memory)
    forced = {name for gate in tree.gates_of(*DEPENDENCIES) for name in gate.children[1:]}
    for event in events:
        steps = words.components(event.name)
        yield from comment(f"{event.name} fails at the end of {event.phases} phases.")
        yield from (f"component({step}, rate = {event.options['rate']})." for step in steps[:-1])
        for earlier, later in pairwise(steps):
            yield f"override({later}, when = unfailed({earlier}), rate = 0)."
        if event.name in forced:
            when = f"failed({name_text(event.name)})"
            yield f"override([{', '.join(steps[:-1])}], when = {when}, rate = 0)."


def _refuse_restrictions(tree: Tree, memory: Memory) -> None:
    for gate in tree.gates_of(*RESTRICTIONS):
        held = gate.children[1:] if gate.kind == "seq" else gate.children
        for name in sorted(memory.bearing_on(*held) & tree.events.keys()):
            if tree.events[name].phases > 1:
                raise CameError(
                    f"phases under a {gate.kind} is not supported: "
                    f"{shown(gate.name)} can hold back {shown(name)}",
                    tree.events[name].place,
                    "trees do not say whether its early phases wait too; "
                    "write each phase as an event of its own, in a seq",
                )
