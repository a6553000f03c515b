"""The one error type and the one warning type that every stage shares."""

from __future__ import annotations

import difflib
import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

_EXCERPT_WIDTH = 100
_FIGURE = re.compile(r"(?<= )[-<>]?\d[\d.,e+-]*")


@dataclass(frozen=True)
class Source:
    """A file's text, with the path to show in messages."""

    text: str = field(repr=False)
    path: str | None = None
    # The file that it was read from, whatever the working directory has become since.
    origin: str | None = field(default=None, compare=False, kw_only=True)

    @cached_property
    def _line_starts(self) -> list[int]:
        starts = [0]
        for line in self.text.split("\n")[:-1]:
            starts.append(starts[-1] + len(line) + 1)
        return starts

    def locate(self, offset: int) -> tuple[int, int]:
        """The line and column, both from 1, of a character offset."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def line_text(self, line: int) -> str:
        start = self._line_starts[line - 1]
        end = self.text.find("\n", start)
        return self.text[start : None if end < 0 else end].rstrip("\r")


@dataclass(frozen=True, slots=True)
class Place:
    """The characters `start` to `end` of a source."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.locate(self.start)[0]

    @property
    def column(self) -> int:
        return self.source.locate(self.start)[1]

    def excerpt(self) -> str:
        """The source line with carets under the place."""
        line, column = self.source.locate(self.start)
        text = self.source.line_text(line)
        skipped = max(0, column - _EXCERPT_WIDTH + 20) if len(text) > _EXCERPT_WIDTH else 0
        shown = printable(text[skipped : skipped + _EXCERPT_WIDTH].replace("\t", " "))
        indent = column - 1 - skipped
        carets = max(1, min(self.end - self.start, len(shown) - indent))
        margin = " " * len(str(line))
        return f"  {line} | {shown}\n  {margin} | {' ' * indent}{'^' * carets}"


def printable(text: str) -> str:
    """`text` with control characters replaced, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or (c.isspace() and c > "\x9f") else "?" for c in text)


def _render(
    word: str, message: str, path: str | None, place: Place | None, hint: str | None
) -> str:
    where = [path] if path else []
    if place is not None:
        where = [path or "<text>", str(place.line), str(place.column)]
    lines = [f"{':'.join(where)}: {word}: {message}" if where else f"{word}: {message}"]
    if place is not None:
        lines.append(place.excerpt())
    if hint:
        lines.append(f"hint: {hint}")
    return "\n".join(lines)


class CameError(Exception):
    """Bad input or a request that cannot be met: where, what, and what to try.

    `path`, `line`, `column` and `hint` are None where they do not apply.
    """

    def __init__(
        self,
        message: str,
        place: Place | None = None,
        hint: str | None = None,
        path: str | None = None,
    ) -> None:
        super().__init__(message, place, hint, path)
        self.message = message
        self.place = place
        self.hint = hint
        self.path = place.source.path if place else path
        self.line = place.line if place else None
        self.column = place.column if place else None

    def __str__(self) -> str:
        return _render("error", self.message, self.path, self.place, self.hint)


@dataclass(frozen=True)
class Notice:
    """A warning. `str()` gives one line; `render()` adds the source line and the hint."""

    message: str
    place: Place | None = None
    hint: str | None = None

    def __str__(self) -> str:
        return f"line {self.place.line}: {self.message}" if self.place else self.message

    @property
    def kind(self) -> str:
        """The message without its figures."""
        return _FIGURE.sub("", self.message)

    def render(self) -> str:
        path = self.place.source.path if self.place else None
        return _render("warning", self.message, path, self.place, self.hint)


class ValueNotice(Notice):
    """A warning about a value's unit or size, and not about how it is written."""


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word that is most like `word`, if one is close."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold()[:200], by_folded, n=1)
    return by_folded[close[0]] if close else None


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    """A hint that names the known word closest to `word`, if one is close."""
    close = closest(word, known)
    return None if close is None else f"did you mean '{close}'?"


def shown(name: str) -> str:
    """A name in quotes, short enough for a message."""
    return f"'{name}'" if len(name) <= 60 else f"'{name[:57]}...'"
