"""Renaming a name or a family with its uses, and checking that nothing else has changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass

from came.core.errors import CameError, Source, did_you_mean, shown
from came.core.expr import Symbol, symbol_values
from came.language.editing.edits import Change
from came.language.editing.entry import name_text
from came.language.editing.mentions import Mention
from came.language.resolving.patterns import match
from came.language.syntax.lexer import Lexer
from came.language.syntax.parser import Parsed, normal_name, parse_term
from came.language.syntax.terms import VARIABLE, WILDCARD, Term
from came.system import description as d

_SHARED = ({"component", "class"}, {"definition", "environment"})


class Target:
    """What a user means by a name: that one thing, or the family, as in `cpu` or `cpu(_)`."""

    def __init__(
        self, mentions: Sequence[Mention], kind: str, typed: str, diagram: str | None = None
    ) -> None:
        self.kind = kind
        scope = None if diagram is None else normal_name(diagram)
        self._mentions = [m for m in mentions if m.kind == kind and scope in (None, m.diagram)]
        self.key = normal_name(typed)
        self._term = parse_term(Source(name_text(typed)))
        self.family = self._term.text if self._term.args else None  # of a compound
        self.is_family = bool(self._term.holds & (VARIABLE | WILDCARD)) or (
            not self._term.args and all(m.term.key != self.key for m in self._mentions)
        )

    def is_named_by(self, term: Term) -> bool:
        if not self.is_family:
            return term.key == self.key
        arity = len(self._term.args) or len(term.args)
        return term.kind == "name" and term.family == (self._term.text, arity)

    def mentions(self) -> list[Mention]:
        return [mention for mention in self._mentions if self.is_named_by(mention.term)]

    def missing(self) -> CameError:
        known = {mention.term.key for mention in self._mentions}
        hint = did_you_mean(self.key, known) or "check the name and its kind"
        return CameError(f"no {self.kind} is named {shown(self.key)}", hint=hint)


def uses_of(named: Sequence[Mention], mentions: Sequence[Mention]) -> Iterator[Mention]:
    """The mentions that refer to any of `named`, by name or by a pattern."""
    keys = {(mention.kind, mention.term.key) for mention in named}
    patterns: dict[tuple[str, str], bool] = {}
    for mention in mentions:
        term, key = mention.term, (mention.kind, mention.term.key)
        if term.holds & (VARIABLE | WILDCARD) and key not in patterns:
            terms = (other.term for other in named if other.kind == mention.kind)
            patterns[key] = any(match(term, other, {}, lambda t: t.key) for other in terms)
        if not mention.declares and (key in keys or patterns.get(key)):
            yield mention


def renamings(
    parsed: Parsed, mentions: Sequence[Mention], target: Target, typed: str
) -> Iterator[list[Change]]:
    """Ways to rename, narrowest first. The caller takes the first that keeps the meaning.

    The first changes the name only where it stands as that kind of name. The others also change
    it in bodies and tables, and then inside other names, where a variable may tie it to them.
    """
    found = [mention.term for mention in target.mentions()]
    if not found:
        raise target.missing()
    lexer = Lexer(parsed.source)
    new = _new_name(lexer, mentions, target, typed)
    tables = [m.clause for m in mentions if m.kind == "fact" and m.declares]
    data = [goal for clause in parsed.clauses for goal in clause.body]
    data += [parsed.clauses[number].head for number in dict.fromkeys(tables)]
    for wider in ([], data, [mention.term for mention in mentions]):
        inside = (part for term in wider for arg in term.args for part in arg.walk())
        found += filter(target.is_named_by, inside)
        spans = {_span(lexer, term, target.is_family) for term in found}
        yield [Change(start, end, new) for start, end in spans]


def _new_name(lexer: Lexer, mentions: Sequence[Mention], target: Target, typed: str) -> str:
    text = name_text(typed)
    new = parse_term(Source(text))
    if target.is_family:
        text = text[: Lexer(Source(text)).end]
    own = target.mentions()
    keys = {new.with_args(m.term.args).key if target.is_family else new.key for m in own}
    keys -= {mention.term.key for mention in own}
    kinds = next((kinds for kinds in _SHARED if target.kind in kinds), {target.kind})
    for other in mentions:
        if other.declares and other.kind in kinds and other.term.key in keys:
            message = f"there is already a {other.kind} named {shown(other.term.key)}"
            raise CameError(message, other.term.place(lexer.source), "choose another name")
    return text


def _span(lexer: Lexer, term: Term, word_only: bool) -> tuple[int, int]:
    if term.args and not word_only:
        return term.start, term.end
    lexer.rewind(term.start)
    while lexer.text == "(":
        lexer.advance()
    return lexer.start, lexer.end


def same_but_for_names(first: d.Description, second: d.Description) -> bool:
    return _Shape(first).of(first) == _Shape(second).of(second)


_NO_SHAPE = ("name", "place", "title", "states", "symbols", "symbol_places", "shaping", "warnings")


class _Shape:
    """A description as nested tuples, with every name and place left out."""

    def __init__(self, description: d.Description) -> None:
        self._values = symbol_values(description.symbols)
        self._modes: dict[str, int] = {}

    def of(self, value: object) -> object:
        if isinstance(value, Symbol):
            return self._values.get(value.name, value.name)
        if isinstance(value, dict):
            return self.of(tuple(value.values()))
        if isinstance(value, tuple):
            return value if value and isinstance(value[0], int) else tuple(map(self.of, value))
        if not is_dataclass(value):
            return value
        parts = {f.name: getattr(value, f.name) for f in fields(value)}
        mode = value.name if isinstance(value, d.Mode) else parts.get("mode")
        if mode is not None:
            parts["mode"] = self._modes.setdefault(mode, len(self._modes))
        return type(value), *(self.of(v) for name, v in parts.items() if name not in _NO_SHAPE)
