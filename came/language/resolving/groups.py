"""Terms as groups of components."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from itertools import chain

from came.core.errors import shown
from came.language.resolving.names import Names
from came.language.resolving.ordering import definitions_in_order
from came.language.resolving.patterns import Index
from came.language.resolving.problems import FAULTS, EarlierError, UnknownNameError
from came.language.syntax import limits
from came.language.syntax.terms import WILDCARD, Term, TermError
from came.system.description import Group


class Groups:
    """Make it once components, classes, diagrams and standbys are declared."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.symbols = names.symbols
        self.classes: dict[str, Group] = {}
        self._components = names.numbers["component"]
        self._index = Index(lambda term: term.key)
        for term in names.terms["component"]:
            self._index.add(self.symbols.settled(term))
        self._made: dict[Hashable, Group] = {}
        self._memberships = 0

    def define_classes(self, listed: dict[str, list[Term]]) -> None:
        """`listed` has the groups of each class's facts. A class follows those that it lists."""
        inner = {name: list(self._classes_in(terms)) for name, terms in listed.items()}
        tried: set[str] = set()

        def listed_by(name: str) -> list[tuple[str, Term]]:
            if name in tried:
                raise EarlierError
            tried.add(name)
            return inner[name]

        for root in listed:
            try:
                for name in definitions_in_order(root, listed_by, self.classes, "class"):
                    parts = [self.fixed(part, "a class") for part in _flattened(listed[name])]
                    self.classes[name] = self._joined(parts, listed[name][0])
            except FAULTS as fault:
                self.names.problems.note(fault)

    def _classes_in(self, terms: list[Term]) -> Iterator[tuple[str, Term]]:
        for part in _flattened(terms):
            try:
                if (name := self._class_named(part)) is not None:
                    yield name, part
            except FAULTS as fault:
                self.names.problems.note(fault)

    def _class_named(self, term: Term) -> str | None:
        if term.kind != "name" or term.holds & WILDCARD:
            return None
        name = self.symbols.settled(term).key
        return name if name in self.names.numbers["class"] else None

    def members(self, term: Term, where: str) -> tuple[int, ...]:
        return self.fixed(term, where).members

    def fixed(self, term: Term, where: str) -> Group:
        """A group whose members are the same in every state."""
        group = self.group(term)
        if group.diagrams or group.standbys:
            at = next(part for part in term.walk() if part.word == "current")
            hint = "current may stand in conditions, in critical and in override"
            raise TermError(f"current cannot stand in the group of {where}", at, hint)
        return group

    def group(self, term: Term) -> Group:
        if term.kind == "list":
            if not term.args:
                raise TermError("this group is empty", term, "list at least one component")
            return self._joined([self.group(part) for part in term.args], term)
        if term.kind not in ("name", "any"):
            hint = "a group is a component, a pattern such as cpu(_), a class, or a list in [ ]"
            if term.operator == "-":
                hint = 'a name that holds - needs quotes, as in "prim-1"'
            elif term.operator in ("and", "or"):
                hint = "list them: all([a, b]) asks for each, and functional([a, b]) for any one"
            raise TermError("expected a group of components here", term, hint)
        term = self.symbols.settled(term)
        if term.word == "current" and len(term.args) == 1 and (current := self._current(term)):
            return current
        key = (term.key, term.holds & WILDCARD and tuple(part.kind for part in term.walk()))
        if key not in self._made:
            if term.holds & WILDCARD:
                group = self._counted(Group(tuple(self._index.candidates(term))), term)
            else:
                group = self.named(term.key)
            if not group.members:
                known = chain(self._components, self.names.numbers["class"])
                raise UnknownNameError("component", term.key, term, known)
            self._made[key] = group
        return self._made[key]

    def named(self, name: str) -> Group:
        """The component or class of that name; for any other name, nothing."""
        if name in self._components:
            return Group((self._components[name],))
        if name in self.names.numbers["class"] and name not in self.classes:
            raise EarlierError
        return self.classes.get(name, Group())

    def _current(self, term: Term) -> Group | None:
        """None where `current(...)` is itself the name of components."""
        diagrams, standbys = self.names.numbers["diagram"], self.names.numbers["standby"]
        inner = term.args[0]
        name = inner.key
        if name in diagrams and name in standbys:
            message = f"{shown(name)} is both a diagram and a standby, so current is ambiguous"
            raise TermError(message, inner, "rename one of them")
        if name not in diagrams and name not in standbys:
            if self._index.candidates(term) or term.key in self.names.numbers["class"]:
                return None
            self.symbols.name(inner, "diagram or standby")
            raise UnknownNameError("diagram or standby", name, inner, [*diagrams, *standbys])
        if name in diagrams:
            return self._made.setdefault(("diagram", name), Group(diagrams=(diagrams[name],)))
        return self._made.setdefault(("standby", name), Group(standbys=(standbys[name],)))

    def _joined(self, parts: list[Group], term: Term) -> Group:
        key = tuple(map(id, parts))  # every part is kept in `_made`, so its id is its own
        if key not in self._made:
            members = _union(part.members for part in parts)
            diagrams = _union(part.diagrams for part in parts)
            standbys = _union(part.standbys for part in parts)
            self._made[key] = self._counted(Group(members, diagrams, standbys), term)
        return self._made[key]

    def _counted(self, group: Group, term: Term) -> Group:
        self._memberships += len(group.members)
        if self._memberships > limits.MEMBERSHIPS:
            message = (
                f"the groups hold more than the limit of {limits.MEMBERSHIPS:,} members in all"
            )
            raise self.names.problems.over_limit(message, term, "use fewer large, distinct groups")
        return group


def _flattened(terms: Iterable[Term]) -> Iterator[Term]:
    for term in terms:
        if term.kind == "list" and term.args:
            yield from _flattened(term.args)
        else:
            yield term


def _union(parts: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(chain.from_iterable(parts)))
