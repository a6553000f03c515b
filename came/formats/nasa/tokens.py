"""The lexical rules that SURE and ASSIST share, and a cursor over their tokens."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from came.core.errors import CameError, Notice, Place, Source, printable
from came.formats.numerals import numeral_hint

MAX_NESTING = 60
NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[EeDd][-+]?[0-9]+)?"
COMMENT = r"\(\*.*?(?:\*\)|\Z)|\{[^}]*\}?"

_EVERYDAY_NUMERAL = re.compile(r"[0-9.]+(?:(?:,[0-9]+)+[eE]?| ?%)")
_FOREIGN_COMMENT = re.compile(r"#|%|//|/\*")
_TOKEN = re.compile(
    rf"\s*+(?:(?P<number>{NUMBER})|(?P<name>[A-Za-z_][A-Za-z0-9_]*+(?!\w))"
    r'|(?P<quote>"[^"]*")|(?P<mark>\*\*|<=|>=|<>|==|\.\.|\w+|.)|(?P<end>))',
    re.DOTALL,
)
_Item = TypeVar("_Item")


class Token(NamedTuple):
    kind: str  # "number", "name", "quote", "mark" or "end"
    text: str  # in capitals
    start: int
    end: int


def blank_comments(
    source: Source, text: str, warnings: list[Notice], *, quotes: bool = False
) -> str:
    """`text`, which lines up with `source`, with spaces in place of its comments."""

    def blanked(match: re.Match[str]) -> str:
        found = match[0]
        if found[0] == '"':
            return found
        opener, closer = ("{", "}") if found[0] == "{" else ("(*", "*)")
        if not found.endswith(closer, len(opener)):
            place = Place(source, match.start(), match.start() + len(opener))
            raise CameError("this comment is never closed", place, f"end it with '{closer}'")
        if ";" in found and opener in found[found.index(";") :]:
            place = Place(source, match.start(), match.start() + len(opener))
            message = "this comment runs on over a ';' and into another comment"
            warnings.append(Notice(message, place, f"is a '{closer}' missing?"))
        return " " * len(found)

    return re.sub(COMMENT + ('|"[^"]*"' if quotes else ""), blanked, text, flags=re.DOTALL)


def to_float(literal: str) -> float:
    return float(literal.upper().replace("D", "E"))


class Cursor:
    """Steps through `text`, a copy of the source in which comments are blank."""

    def __init__(self, source: Source, text: str) -> None:
        self.source = source
        self.text = text
        self._limit = len(text)
        self._nesting = 0
        self.seek(0)

    def seek(self, offset: int, limit: int | None = None) -> None:
        self._limit = self._limit if limit is None else limit
        self.last_end = offset
        self.token = self._token_at(offset)

    def _token_at(self, offset: int) -> Token:
        match = _TOKEN.match(self.text, offset, self._limit)
        assert match is not None
        kind = str(match.lastgroup)
        return Token(kind, match[kind].upper(), match.start(kind), match.end())

    def following(self) -> Token:
        return self._token_at(self.token.end)

    def take(self) -> Token:
        token = self.token
        self.last_end = token.end
        self.token = self._token_at(token.end)
        return token

    def accept(self, *texts: str) -> bool:
        found = self.token.text in texts
        if found:
            self.take()
        return found

    def expect(self, text: str, hint: str | None = None) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'", hint)

    def name(self) -> Token:
        if self.token.kind != "name":
            raise self.unexpected("a name")
        return self.take()

    def number(self) -> float:
        token = self.take()
        value = to_float(token.text)
        if math.isinf(value):
            raise CameError("this number is too large", self.at(token), "the largest is 1.7E308")
        return value

    def listed(self, item: Callable[[], _Item]) -> list[_Item]:
        items = [item()]
        while self.accept(","):
            items.append(item())
        return items

    def at(self, token: Token) -> Place:
        return Place(self.source, token.start, token.end)

    def since(self, start: int) -> Place:
        return Place(self.source, start, self.last_end)

    def unexpected(self, wanted: str, hint: str | None = None) -> CameError:
        token = self.token
        if token.kind == "end":
            place = Place(self.source, max(self.last_end - 1, 0), self.last_end)
            return CameError(f"expected {wanted}, but the text ends here", place, hint)
        if not token.text.isascii():
            hint = "outside comments, use only ASCII letters, digits and signs"
        elif token.text == '"':
            hint = "this quotation mark has no partner"
        elif numeral := self._everyday_numeral(token):
            hint = numeral_hint(numeral)
        elif mark := _FOREIGN_COMMENT.match(self.text, token.start):
            hint = f"'{mark[0]}' does not start a comment here: write (* like this *)"
        shown = printable(self.text[token.start : token.end][:30])
        return CameError(f"expected {wanted}, found '{shown}'", self.at(token), hint)

    def _everyday_numeral(self, token: Token) -> str | None:
        """The number around a token that is a comma between digits, or a percent sign."""
        found = _EVERYDAY_NUMERAL.finditer(self.text, max(token.start - 30, 0), token.end + 30)
        around = (each[0] for each in found if each.start() < token.start < each.end())
        return next(around, None) if token.text in (",", "%") else None

    def missing_semicolon(self) -> CameError:
        """Points at the end of the statement if what follows is on a later line."""
        hint = "every statement ends with ';'"
        if "\n" in self.source.text[self.last_end : self.token.start]:
            place = Place(self.source, self.last_end - 1, self.last_end)
            return CameError("expected ';' after this", place, hint)
        return self.unexpected("';'", hint)

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise CameError(
                f"this is nested more than {MAX_NESTING} deep, which is the limit",
                self.at(self.token),
                "give the inner parts names of their own",
            )
        yield
        self._nesting -= 1
