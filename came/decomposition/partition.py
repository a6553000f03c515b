"""Sorts a system's components into Markov parts and static variables, as the rule base says."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from came.core.graphs import UnionFind, closure
from came.reasoning.couplings import Couplings
from came.reasoning.structure import Wanted
from came.system import description as d

STATIC = -1  # the owner of whatever does not lie within one part


class Partition:
    """Parts only ever grow, by `tie`. What is in none is static."""

    def __init__(self, couplings: Couplings) -> None:
        self._couplings, self.levels = couplings, couplings.levels
        self.is_ladder = couplings.is_ladder  # every level implies the last
        structure = self.structure = couplings.structure
        self.system = structure.description
        self._parts = UnionFind()
        self._in_a_part: set[int] = set()
        self.fired: dict[str, set[int]] = defaultdict(set)  # each rule, and the items it acted on

        components = structure.items(range(len(self.system.components)))
        for item in components:
            for rule in couplings.dynamic(item):
                self._tie_by(rule, item)
        self.tie(filter(structure.is_opaque, couplings.conditions))
        for condition, rule in couplings.in_one_part():
            self._tie_by(rule, condition)
        self._keep_use_in_parts(components)
        joined = [item for item in components if couplings.joined(item)]
        for item in joined:
            for rule in couplings.joined(item):
                self._tie_by(rule, item)
            self._parts.join(item, joined[0])

    def tie(self, items: Iterable[int]) -> None:
        """Put each item in one part with all that it rests on."""
        structure = self.structure
        for start in items:
            waiting = [] if start in self._in_a_part else [start]
            self._in_a_part.add(start)
            while waiting:
                for read in self._taken_along(waiting.pop()):
                    is_constant = read < structure.first_component and not structure.inputs[read]
                    if is_constant:
                        continue
                    self._parts.join(start, read)
                    if read not in self._in_a_part:
                        self._in_a_part.add(read)
                        waiting.append(read)

    def settle_losses(self) -> list[d.Named]:
        """The alternatives of the loss facts, if they go to the parts; else nothing."""
        rule = self._couplings.losses_in_parts(beside_a_part=bool(self._in_a_part))
        if rule is None:
            return []
        alternatives = [each for loss in self.system.losses for each in self._alternatives(loss)]
        for alternative in alternatives:
            self._tie_by(rule, alternative.condition)
        return alternatives

    def owners(self) -> list[int]:
        """For each item, the part that holds all that it reads. Parts are numbered from 0."""
        structure, numbers = self.structure, dict[int, int]()
        owners = [STATIC] * len(structure.inputs)
        for item in range(structure.first_component, len(owners)):
            if item in self._in_a_part:
                owners[item] = numbers.setdefault(self._parts.find(item), len(numbers))
        constant = set()
        for condition in range(structure.first_component):
            among = {owners[read] for read in structure.inputs[condition] if read not in constant}
            if len(among) == 1:
                owners[condition] = among.pop()
            elif not among:
                constant.add(condition)
        return owners

    def _tie_by(self, rule: str, item: int) -> None:
        self.fired[rule].add(item)
        self.tie([item])

    def _taken_along(self, item: int) -> Iterator[int]:
        if item < self.structure.first_component:
            yield from self.structure.inputs[item]
            return
        for relation, read in self.structure.relations(item):
            if rule := self._couplings.couples(item, relation):
                self.fired[rule].add(item)
                yield from read

    def _alternatives(self, loss: d.Named) -> Iterator[d.Named]:
        terms = self.structure.terms((loss.condition, False))
        conditions = [condition for condition, _ in terms]
        if any(negated for _, negated in terms):
            conditions = [loss.condition]  # a negated alternative has no node of its own
        for condition in conditions:
            if self.system.conditions[condition] != d.Constant(False):
                yield d.Named(loss.name, condition, loss.place)

    def _keep_use_in_parts(self, components: list[int]) -> None:
        """A part takes its signals for its levels, so they put in use whatever they rest on.

        Where use matters, the signals must therefore be the conditions that decide it in the whole
        system, all of them and no others. A trigger puts nothing in use, so it must be no signal.
        """
        structure, used = self.structure, []
        for item in components:
            if rule := self._couplings.couples(item, "use"):
                self.fired[rule].add(item)
                used.append(item)
        leading_to_use = set(closure(used, structure.readers.__getitem__))
        for term in self._couplings.terms[0]:
            if term[0] in leading_to_use:
                self.tie(leaf for leaf in self._deciders_of_use(term) if leaf in leading_to_use)
        for trigger in self.system.triggers:
            if trigger.condition in leading_to_use:
                self.tie(structure.items(trigger.members))

    def _deciders_of_use(self, term: Wanted) -> Iterator[d.Condition]:
        """The conditions in a term of the level that put in use whenever they hold.

        They are the alternatives of the term or, if it is a vote, of its choices. A vote that
        cannot fail stays whole, since the top would ask nothing of its choices.
        """
        condition, good = term
        node, choices = self.system.conditions[condition], [condition]
        if isinstance(node, d.Vote) and 0 < node.number <= len(node.children):
            choices = list(node.children)
        for choice in choices:
            yield from (leaf for leaf, _ in self.structure.terms((choice, good), every=False))
