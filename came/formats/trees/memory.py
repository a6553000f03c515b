"""The gates that depend on the order of failures, as diagrams and overrides.

A tree settles from the leaves upward, while diagrams all switch at once. So a switch that could
be misled by an input still on its way waits until the diagrams below it have no step left to take.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

from came.core.errors import CameError
from came.core.graphs import closure
from came.formats.trees.spelling import Spelling, name_text
from came.formats.trees.tree import WITHOUT_OUTPUT, Gate, Tree, shown
from came.language.syntax.limits import NESTING


class Memory:
    def __init__(self, tree: Tree, words: Spelling) -> None:
        self._tree, self._words = tree, words
        self.leaves_first = tree.leaves_first()
        self._repaired: dict[str, str] = {}  # for each element, some repaired event under it
        self._height: dict[str, int] = defaultdict(int)
        for name in self.leaves_first:
            for child in tree.children(name):
                above_child = self._height[child] + tree.gates[name].adds_height
                self._height[name] = max(self._height[name], above_child)
                if child in self._repaired:
                    self._repaired[name] = self._repaired[child]
            if name in tree.events and "repair" in tree.events[name].options:
                self._repaired[name] = name
        self._check_nesting()
        self.claimants: dict[str, list[Gate]] = {}  # the spare gates over each of their inputs
        for gate in tree.gates_of("spare"):
            for child in gate.children:
                self.claimants.setdefault(child, []).append(gate)
        self.sharing = {g.name for gates in self.claimants.values() if gates[1:] for g in gates}
        self._check_spares()
        self._modules = self._spare_modules()
        priority = {gate.name for gate in tree.gates_of("pand", "por")}
        # Gates whose output is a state of their diagram, and so comes a round late.
        self._latched = self.sharing | (priority - self._repaired.keys())
        self._awaited: dict[str, None] = {}

    def refuse_repair(self, gate: Gate, inputs: Sequence[str], what: str) -> None:
        for name in inputs:
            if name in self._repaired:
                raise CameError(
                    f"repair under {what} is not supported: "
                    f"{shown(self._repaired[name])} is under {shown(gate.name)}",
                    self._tree.events[self._repaired[name]].place,
                    "trees give that no agreed meaning; export the tree without the repair, "
                    "and say in the system file what a repair does",
                )

    def _check_nesting(self) -> None:
        tree, depth = self._tree, dict[str, int]()
        for name in self.leaves_first:
            dynamic = name in tree.gates and tree.gates[name].kind in ("pand", "por", "spare")
            depth[name] = dynamic + max((depth[child] for child in tree.children(name)), default=0)
            if depth[name] > NESTING:
                message = f"dynamic gates are nested deeper than the limit of {NESTING}"
                hint = "one pand or spare gate can take a whole row of inputs"
                raise CameError(message, tree.gates[name].place, hint)

    def _check_spares(self) -> None:
        primaries: dict[str, str] = {}
        for gate in self._tree.gates_of("spare"):
            if gate.name in self.sharing:
                self.refuse_repair(gate, gate.children, "a gate that shares a spare")
            other = primaries.setdefault(gate.children[0], gate.name)
            if other != gate.name:
                message = f"{shown(gate.children[0])} is the primary of {shown(other)} already"
                raise CameError(message, gate.inputs[0].place, "only spares can be shared")

    def _spare_modules(self) -> dict[str, set[str]]:
        """For each input of a spare gate that is not joined to the top, all that wakes with it."""
        joined = defaultdict(list)
        for gate in self._tree.gates.values():
            for child in gate.children if gate.kind not in ("spare", *WITHOUT_OUTPUT) else ():
                joined[gate.name].append(child)
                joined[child].append(gate.name)
        top_module = set(closure([self._tree.top], joined.__getitem__))
        modules = {}
        for name, gates in self.claimants.items():
            if name in top_module:
                continue
            modules[name] = set(closure([name], joined.__getitem__))
            if others := sorted(n for n in modules[name] if n != name and n in self.claimants):
                raise CameError(
                    f"the spare modules {shown(name)} and {shown(others[0])} overlap",
                    gates[0].inputs[gates[0].children.index(name)].place,
                    "give each its own events; an fdep can fail both from a common cause",
                )
        return modules

    def is_latched(self, gate: Gate) -> bool:
        return gate.name in self._latched

    def output(self, gate: Gate) -> str:
        """The condition that a pand, por or spare gate has failed."""
        if gate.name in self._latched:
            state = "exhausted" if gate.kind == "spare" else "fired"
            return f"at({name_text(gate.name)}, {state})"
        orders = [f"at({diagram}, in_order)" for diagram, _, _ in self._repairable_orders(gate)]
        return " and ".join([self._inputs_down(gate), *orders])

    def _inputs_down(self, gate: Gate) -> str:
        needed = gate.children[:1] if gate.kind == "por" else gate.children
        return " and ".join(map(self._words.failed, needed))

    def _overtaken(self, gate: Gate) -> str:
        """The condition that an input of a priority gate has failed out of turn."""
        words = self._words
        if gate.kind == "pand":
            return " or ".join(words.out_of_order(gate.children)) or "false"
        others = " or ".join(map(words.failed, gate.children[1:])) or "false"
        return f"{words.unfailed(gate.children[0])} and ({others})"

    def diagrams(self) -> Iterator[str]:
        for name, gates in self.claimants.items():
            if any(gate.name in self.sharing and gate.children[0] != name for gate in gates):
                unused = [f"not {self._using(gate, name)}" for gate in gates]
                free = " and ".join([self._words.unfailed(name), *unused])
                yield f"define({self._words.term('free', name)}, {free})."
        for gate in self._tree.gates_of("pand", "por", "spare"):
            if gate.name in self.sharing:
                yield from self._claims(gate)
            elif gate.name in self._latched:
                yield from self._race(gate)
            for diagram, upset, reset in self._repairable_orders(gate):
                yield f"diagram({diagram}, in_order)."
                yield f"switch({diagram}, in_order, out_of_order, {self._settled(upset, gate)})."
                yield f"switch({diagram}, out_of_order, in_order, {reset})."
        yield from self._unsettled()

    def _race(self, gate: Gate) -> Iterator[str]:
        name = name_text(gate.name)
        yield f"diagram({name}, waiting)."
        yield f"switch({name}, waiting, fired, {self._inputs_down(gate)})."
        yield f"switch({name}, waiting, blocked, {self._settled(self._overtaken(gate), gate)})."

    def _repairable_orders(self, gate: Gate) -> list[tuple[str, str, str]]:
        """Diagrams that keep the order of the latest failures, with when to set and clear each."""
        if gate.kind == "spare" or gate.name in self._latched:
            return []
        words, diagram = self._words, self._words.term("order", gate.name)
        if gate.kind == "por":
            all_whole = " and ".join(map(words.unfailed, gate.children))
            return [(diagram, self._overtaken(gate), all_whole)]
        return [
            (
                words.term(f"order{position}", gate.name),
                upset,
                words.unfailed(gate.children[position]),
            )
            for position, upset in enumerate(words.out_of_order(gate.children), 1)
        ]

    def _using(self, gate: Gate, child: str) -> str:
        return f"at({name_text(gate.name)}, {self._words.term('using', child)})"

    def _claims(self, gate: Gate) -> Iterator[str]:
        words, name = self._words, name_text(gate.name)
        states = [words.term("using", child) for child in gate.children]
        yield f"diagram({name}, {states[0]})."
        ahead = [rival for rival in self.rivals(gate) if self.rank(rival) < self.rank(gate)]
        for position, child in enumerate(gate.children):
            lost = self._settled(words.failed(child), gate, ahead)
            for later in range(position + 1, len(states)):
                free = words.term("free", gate.children[later])
                yield f"switch({name}, {states[position]}, {states[later]}, {lost} and {free})."
            yield f"switch({name}, {states[position]}, exhausted, {lost})."

    def bearing_on(self, *names: str) -> set[str]:
        """All that is under those elements, or can take a spare from what is."""

        def affecting(name: str) -> list[str]:
            rivals = self.claimants.get(name, [])
            return [*self._tree.children(name), *(gate.name for gate in rivals if rivals[1:])]

        return set(closure(names, affecting))

    def rank(self, gate: Gate) -> tuple[int, int]:
        """Of two gates that need one spare at once, the lower rank gets it."""
        return self._height[gate.name], gate.place.start

    def rivals(self, gate: Gate) -> list[Gate]:
        """The gates that share a spare with this one, and can need it after the same failure."""

        def events(child: str) -> set[str]:
            return self._tree.below(child) & self._tree.events.keys()

        others = {o.name: o for child in gate.children for o in self.claimants[child] if o != gate}
        return [
            other
            for other in others.values()
            if any(
                events(first) & events(second)
                for first, second in combinations({*gate.children, *other.children}, 2)
            )
        ]

    def _latched_under(self, gate: Gate) -> list[str]:
        """The nearest gates under this one whose output comes a round late."""
        children = self._tree.children
        found = closure(gate.children, lambda name: () if name in self._latched else children(name))
        return sorted(self._latched.intersection(found))

    def _settled(self, condition: str, gate: Gate, ahead: Sequence[Gate] = ()) -> str:
        """`condition`, once the gates under `gate` and those `ahead` of it have settled."""
        awaited = dict.fromkeys([*self._latched_under(gate), *(rival.name for rival in ahead)])
        self._awaited |= awaited
        calm = [f"not {self._words.term('unsettled', name)}" for name in awaited]
        return " and ".join(
            [f"({condition})" if calm and " or " in condition else condition, *calm]
        )

    def _unsettled(self) -> Iterator[str]:
        words, gates = self._words, self._tree.gates
        awaited = set(closure(self._awaited, lambda name: self._latched_under(gates[name])))
        if awaited:
            yield "% A gate is unsettled while it, or one under it, still has a switch to make."
        for gate in (gates[name] for name in self.leaves_first if name in awaited):
            if gate.kind == "spare":
                due = [f"{self._using(gate, c)} and {words.failed(c)}" for c in gate.children]
            else:
                due = [f"at({name_text(gate.name)}, waiting) and {self._inputs_down(gate)}"]
            due += [words.term("unsettled", name) for name in self._latched_under(gate)]
            yield f"define({words.term('unsettled', gate.name)}, {' or '.join(due)})."

    def dormancy(self) -> Iterator[str]:
        """An override for each event that can be dormant, and the conditions that they need."""
        events, words = self._tree.events, self._words
        owner = {member: name for name, members in self._modules.items() for member in members}
        sleeping = self._sleeping(owner)
        dormant = [e for e in events.values() if e.dormant_rate and owner.get(e.name) in sleeping]

        def wakers(name: str) -> set[str]:
            return {owner.get(gate.name, name) for gate in self.claimants[name]} & sleeping

        needed = set(closure({owner[event.name] for event in dormant}, wakers))
        for name in (name for name in reversed(self.leaves_first) if name in needed):
            yield from self._activation(name, owner, sleeping)
        for event in dormant:
            when = f"not {words.term('active', owner[event.name])}"
            for component in words.components(event.name):
                yield f"override({component}, when = {when}, rate = {event.dormant_rate})."

    def _sleeping(self, owner: dict[str, str]) -> set[str]:
        """The modules that are dormant at the start."""

        def primaries(module: str) -> list[str]:
            gates = (self._tree.gates.get(name) for name in self._modules.get(module, ()))
            return [gate.children[0] for gate in gates if gate and gate.kind == "spare"]

        awake = [g.children[0] for g in self._tree.gates_of("spare") if g.name not in owner]
        return self._modules.keys() - closure(awake, primaries)

    def _activation(self, name: str, owner: dict[str, str], sleeping: set[str]) -> Iterator[str]:
        words, lasting = self._words, self._matters_once_failed(name)
        ways = []
        for gate in self.claimants[name]:
            asleep = owner.get(gate.name) in sleeping
            steps = [words.term("active", owner[gate.name])] if asleep else []
            if gate.name in self.sharing:
                steps.append(self._using(gate, name))
            else:
                steps += map(words.failed, gate.children[: gate.children.index(name)])
                steps += [words.unfailed(name)] if lasting else []
            ways.append(" and ".join(steps))
        active = " or ".join(ways)
        if lasting:
            diagram = words.term("module", name)
            yield f"diagram({diagram}, dormant)."
            yield f"switch({diagram}, dormant, woken, {active})."
            active = f"at({diagram}, woken)"
        yield f"define({words.term('active', name)}, {active})."

    def _matters_once_failed(self, name: str) -> bool:
        """Whether a failed module's other events can still act on the rest of the tree."""
        if any(gate.name in self._repaired for gate in self.claimants[name]):
            return False
        inside = set(
            closure([name], lambda n: (*self._tree.children(n), *self._modules.get(n, ())))
        )
        watched = {
            child
            for gate in self._tree.gates_of(*WITHOUT_OUTPUT)
            for child in gate.children[: 1 if gate.kind in ("fdep", "pdep") else None]
        }
        return len(inside) > 1 and any(
            member in watched
            or member in self.sharing
            or (member in self._tree.events and "coverage" in self._tree.events[member].options)
            for member in inside
        )
