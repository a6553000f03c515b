"""The terms and clauses of a system file, each with the characters it came from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final, Literal, TypeAlias

from came.core.errors import Place, Source
from came.core.expr import number_text
from came.core.wording import Compound

Kind: TypeAlias = Literal["name", "number", "variable", "any", "list", "operator"]
Number: TypeAlias = int | float

# What a term holds, at any depth.
VARIABLE: Final = 1
ARITHMETIC: Final = 2
WILDCARD: Final = 4

ARITHMETIC_OPERATORS = frozenset({"+", "-", "*", "/", "//", "mod", "**", "neg"})
RELATIONS = frozenset({"==", "!=", "<", "<=", ">", ">="})
KEYWORDS = frozenset({"and", "or", "not", "in", "is", "mod"})
PRECEDENCE = {
    "=": 1,
    "or": 2,
    "and": 3,
    "not": 4,
    **dict.fromkeys((*RELATIONS, "in", "is"), 5),
    "..": 6,
    **dict.fromkeys(("+", "-"), 7),
    **dict.fromkeys(("*", "/", "//", "mod"), 8),
    "neg": 9,
    "**": 10,
}
_HOLDS = {"variable": VARIABLE, "any": WILDCARD}


class Term:
    """A name with or without arguments, a number, a variable, `_`, a list or an operation.

    `text` is the name, variable or operator. A chain of `and`, `or`, `+` or `*` is one term.
    """

    __slots__ = (
        "_key", "args", "depth", "end", "holds", "kind", "number", "quoted", "size", "start", "text"
    )  # fmt: skip

    def __init__(
        self,
        kind: Kind,
        text: str,
        args: tuple[Term, ...],
        start: int,
        end: int,
        number: Number = 0,
        quoted: bool = False,
    ) -> None:
        self.kind = kind
        self.text = text
        self.args = args
        self.start = start
        self.end = end
        self.number = number
        self.quoted = quoted
        self._key: str | None = None
        holds = _HOLDS.get(kind, 0)
        depth, size = 0, 1
        for arg in args:
            holds |= arg.holds
            size += arg.size
            if arg.depth >= depth:
                depth = arg.depth + 1
        if kind == "operator" and text in ARITHMETIC_OPERATORS:
            holds |= ARITHMETIC
        self.holds: int = holds
        self.depth: int = depth
        self.size: int = size

    @property
    def key(self) -> str:
        """The term as output prints it. Two names are the same if their keys are."""
        if self._key is None:
            self._key = self._printed()
        return self._key

    def _printed(self) -> str:
        if self.kind == "number":
            return str(self.number) if isinstance(self.number, int) else number_text(self.number)
        parts = [arg.key for arg in self.args]
        if self.kind == "list":
            return f"[{','.join(parts)}]"
        if self.kind == "operator" and len(parts) > 1:
            return f"({f' {self.text} '.join(parts)})"
        return f"{self.text}({','.join(parts)})" if parts else self.text

    def as_name(self) -> str:
        """The key, as a name that keeps its stem and arguments."""
        if self.kind == "name" and self.args:
            return Compound(self.text, [arg.as_name() for arg in self.args])
        return self.key

    @property
    def family(self) -> tuple[str, int]:
        return self.text, len(self.args)

    @property
    def word(self) -> str | None:
        """The name, if it is written so that it could be one of the language's own."""
        return self.text if self.kind == "name" and not self.quoted else None

    @property
    def operator(self) -> str | None:
        return self.text if self.kind == "operator" else None

    def with_args(self, args: tuple[Term, ...]) -> Term:
        return Term(self.kind, self.text, args, self.start, self.end, quoted=self.quoted)

    def with_number(self, number: Number) -> Term:
        """A number that stands where this term does."""
        return Term("number", "", (), self.start, self.end, number)

    def walk(self) -> Iterator[Term]:
        """This term and all inside it, in the order written."""
        waiting = [self]
        while waiting:
            term = waiting.pop()
            yield term
            waiting.extend(reversed(term.args))

    def place(self, source: Source) -> Place:
        return Place(source, self.start, self.end)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.key}>"


@dataclass(frozen=True, slots=True, eq=False)
class Clause:
    """`head :- body.` The span ends after the period."""

    head: Term
    body: tuple[Term, ...]
    start: int
    end: int


class TermError(Exception):
    """Something wrong with a term. Whoever knows the source turns it into a CameError."""

    def __init__(self, message: str, term: Term, hint: str) -> None:
        super().__init__(message)
        self.message = message
        self.term = term
        self.hint = hint


def is_word(text: str) -> bool:
    """Whether `text` reads as a name without quotes."""
    return text.isidentifier() and not starts_variable(text) and text not in KEYWORDS


def starts_variable(word: str) -> bool:
    return word[0] == "_" or word[0].isupper() or word[0].istitle()


def quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def written(term: Term, floor: int = 0) -> str:
    """The term as text that reads back as itself. Operators up to `floor` get brackets."""
    if term.kind == "operator":
        rank = PRECEDENCE[term.text]
        parts = [written(arg, rank) for arg in term.args]
        prefix = {"not": "not ", "neg": "-"}.get(term.text, "")
        text = prefix + f" {term.text.replace('<=', '=<')} ".join(parts)
        return f"({text})" if rank <= floor else text
    if term.kind == "number":
        return f"({term.key})" if term.number < 0 and floor > PRECEDENCE["neg"] else term.key
    inside = ", ".join([written(arg) for arg in term.args])
    if term.kind == "list":
        return f"[{inside}]"
    name = quoted(term.text) if term.quoted else term.text
    return f"{name}({inside})" if inside else name
