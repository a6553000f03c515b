"""The declared names of each kind."""

from __future__ import annotations

from collections import defaultdict

from came.core.errors import shown
from came.language.resolving.problems import Problems, UnknownNameError
from came.language.resolving.symbols import Symbols
from came.language.syntax.terms import Term


class Names:
    def __init__(self, problems: Problems, symbols: Symbols) -> None:
        self.problems = problems
        self.symbols = symbols
        self.numbers: dict[str, dict[str, int]] = defaultdict(dict)  # kind: name: position
        self.terms: dict[str, list[Term]] = defaultdict(list)

    def declare(self, kind: str, term: Term, *, again: bool = False) -> str:
        """Give the name the next position of its kind, unless it has one and may come `again`."""
        name = self.symbols.name(term, kind)
        numbers = self.numbers[kind]
        if name not in numbers:
            numbers[name] = len(numbers)
            self.terms[kind].append(term)
        elif not again:
            raise self.problems.twice(f"the {kind} {shown(name)}", term, self.term(kind, name))
        return name

    def term(self, kind: str, name: str) -> Term:
        return self.terms[kind][self.numbers[kind][name]]

    def find(self, kind: str, term: Term) -> int:
        name = self.symbols.name(term, kind)
        if name not in self.numbers[kind]:
            raise UnknownNameError(kind, name, term, self.numbers[kind])
        return self.numbers[kind][name]
