"""Matching patterns against many terms, through an index for each shape of pattern."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

from came.language.resolving.arithmetic import Value
from came.language.syntax import limits
from came.language.syntax.terms import VARIABLE, WILDCARD, Term, TermError

KeyOf = Callable[[Term], str]


class _Open(NamedTuple):
    """A compound with a gap somewhere inside. Each part is open, fixed (True) or a gap (False)."""

    kind: str
    text: str
    parts: tuple[_Open | bool, ...]


class _Table:
    def __init__(self) -> None:
        self.seen = 0
        self.rows: dict[Hashable, list[int]] = {}
        self.loose: list[int] = []  # rows with `_` of their own, which any key may match


class Index:
    """Terms in order. It may grow between questions."""

    def __init__(self, key_of: KeyOf) -> None:
        self.terms: list[Term] = []
        self._key_of = key_of
        self._families: dict[tuple[str, int], list[int]] = {}
        self._tables: dict[_Open | bool, _Table] = {}

    def add(self, term: Term) -> None:
        self._families.setdefault(term.family, []).append(len(self.terms))
        self.terms.append(term)

    def candidates(self, pattern: Term) -> list[int]:
        """The positions, in order, of the terms that agree with the pattern outside its gaps."""
        shape = _shape(pattern)
        if shape is False:
            return list(range(len(self.terms)))
        table = self._tables.get(shape) or self._tables.setdefault(shape, _Table())
        pool = range(len(self.terms)) if shape is True else self._families.get(pattern.family, [])
        for position in pool[table.seen :]:
            term = self.terms[position]
            keys: list[str] = []
            if term.holds & WILDCARD:
                table.loose.append(position)
            elif self._project(shape, term, keys):
                table.rows.setdefault(tuple(keys), []).append(position)
        table.seen = len(pool)
        keys = []
        self._project(shape, pattern, keys)
        found = table.rows.get(tuple(keys), [])
        return sorted(found + table.loose) if table.loose else found

    def _project(self, shape: _Open | bool, term: Term, keys: list[str]) -> bool:
        """Collect the keys of the fixed parts; false if the term has another shape."""
        if isinstance(shape, bool):
            if shape:
                keys.append(self._key_of(term))
            return True
        if (term.kind, term.text, len(term.args)) != (shape.kind, shape.text, len(shape.parts)):
            return False
        for part, arg in zip(shape.parts, term.args, strict=True):
            if part and not self._project(part, arg, keys):
                return False
        return True


def _shape(pattern: Term) -> _Open | bool:
    if not pattern.holds & (VARIABLE | WILDCARD):
        return True
    if not pattern.args:
        return False
    return _Open(pattern.kind, pattern.text, tuple([_shape(arg) for arg in pattern.args]))


def match(pattern: Term, term: Term, bindings: dict[str, Value], key_of: KeyOf) -> bool:
    """Whether `term` fits the pattern. If so, `bindings` has gained the pattern's variables."""
    if pattern.kind == "any":
        return True
    if pattern.kind == "variable":
        if pattern.text not in bindings:
            bindings[pattern.text] = bindable(term, pattern)
            return True
        bound = bindings[pattern.text]
        pattern = bound if isinstance(bound, Term) else pattern.with_number(bound)
    if term.kind == "any":
        return not pattern.holds & VARIABLE
    if not (pattern.holds | term.holds) & (VARIABLE | WILDCARD):
        return key_of(pattern) == key_of(term)
    if (
        pattern.kind != term.kind
        or pattern.text != term.text
        or len(pattern.args) != len(term.args)
    ):
        return False
    for position, part in enumerate(pattern.args):
        if not match(part, term.args[position], bindings, key_of):
            return False
    return True


def bindable(term: Term, variable: Term) -> Value:
    """The term as a variable's value. Values built from values could grow without end."""
    if term.kind == "number":
        return term.number
    if term.depth > limits.NESTING or term.size > limits.VALUE_SIZE:
        deep = term.depth > limits.NESTING
        limit = f"{limits.NESTING} deep" if deep else f"{limits.VALUE_SIZE:,} terms"
        raise TermError(
            f"the value of {variable.text} is past the limit of {limit}",
            variable,
            "name its parts with class, define or symbol",
        )
    return term
