"""Dependencies as triggers.

In a system, a forced failure that a `never` fact forbids is simply dropped. In a tree it waits
until its `seq` allows it, so it is tried again after each failure that may have made way for it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from came.core.expr import to_text
from came.formats.trees.memory import Memory
from came.formats.trees.spelling import Spelling, comment, name_text
from came.formats.trees.tree import DEPENDENCIES, BasicEvent, Tree


class Forced:
    def __init__(self, tree: Tree, words: Spelling, memory: Memory) -> None:
        self._tree, self._words = tree, words
        forced = {name for gate in tree.gates_of(*DEPENDENCIES) for name in gate.children[1:]}
        forced |= {name for name, event in tree.events.items() if event.may_start_failed}
        # For each forced event that a seq can hold back, the events that it may be waiting for.
        self._awaited: dict[str, set[str]] = defaultdict(set)
        for gate in tree.gates_of("seq") if forced else ():
            earlier = memory.bearing_on(*gate.children[:-1]) & tree.events.keys()
            for name in memory.bearing_on(*gate.children[1:]) & forced:
                self._awaited[name] |= earlier - {name}

    def options(self, event: BasicEvent) -> dict[str, str]:
        """The options of the event's own component."""
        if not (event.may_start_failed and self._awaited.get(event.name)):
            return event.options
        return {"rate": "0"} | {k: v for k, v in event.options.items() if k != "failed_at_start"}

    def facts(self) -> Iterator[str]:
        tree, words = self._tree, self._words
        causes: dict[str, list[str]] = defaultdict(list)  # of the failures that may have to wait
        doomed = dict.fromkeys(n for n, e in tree.events.items() if self.options(e) != e.options)
        for gate in tree.gates_of(*DEPENDENCIES):
            trigger, targets = words.failed(gate.children[0]), []
            for name in dict.fromkeys(gate.children[1:]):
                if self._awaited.get(name) and gate.kind == "pdep":
                    doomed[name] = None
                    targets.append(words.term("doom", name))
                else:
                    targets.append(name_text(name))
                    causes[name].append(trigger)
            probability = to_text(gate.chance, name_text)
            chance = f", probability = {probability}" if gate.kind == "pdep" else ""
            yield from comment(f"{gate.name}: {gate.kind}")
            yield f"trigger({trigger}, [{', '.join(targets)}]{chance})."
        for name in doomed:
            doom, start = words.term("doom", name), tree.events[name].options.get("failed_at_start")
            yield from comment(f"That {name} is to fail is drawn once, even if it must then wait.")
            yield f"component({doom}, failed_at_start = {start or 0})."
            yield f"trigger(failed({doom}), {name_text(name)})."
            causes[name].append(f"failed({doom})")
        for name, conditions in causes.items():
            if awaited := sorted(self._awaited.get(name, ())):
                cause = f"({' or '.join(conditions)})" if conditions[1:] else conditions[0]
                yield from comment(f"If a seq holds {name} back, it fails as soon as it may.")
                body = f"Earlier in [{', '.join(map(name_text, awaited))}]"
                yield f"trigger({cause} and failed(Earlier), {name_text(name)}) :- {body}."
