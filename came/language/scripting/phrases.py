"""Terms for scripting a system. Each is a piece of `.came` text; a Python string is a name.

>>> ftp, bus = names("ftp bus")
>>> at_least(2, ftp(ANY)) & ~failed([bus, "PRIM-1"])
at_least(2, ftp(_)) and not failed([bus, "PRIM-1"])
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import timedelta
from numbers import Integral, Real
from typing import TypeAlias

from came.core.errors import CameError
from came.core.expr import number_text
from came.language.syntax.terms import PRECEDENCE, is_word, quoted

__all__ = [
    "ANY", "Name", "all_", "at", "at_end", "at_least", "count", "current", "days", "during",
    "exp", "expm1", "failed", "failed_as", "fit", "functional", "hours", "ln", "log10", "max_",
    "min_", "minutes", "names", "path", "recovering", "seconds", "sqrt", "unfailed", "vote",
    "years",
]  # fmt: skip

Value: TypeAlias = "Phrase | str | float | timedelta | Iterable[Value]"

_TIGHTEST = max(PRECEDENCE.values()) + 1
_BRACKET_HINT = "put each comparison in brackets, as in (count(g) >= 2) & functional(bus)"


class Phrase:
    """A name, a formula or a condition. `&`, `|` and `~` stand for and, or and not."""

    __array_ufunc__ = None  # a numpy number on the left then leaves the operation to us

    def __init__(self, text: str, rank: int = _TIGHTEST, certain: bool | None = None) -> None:
        self._text = text
        self._rank = rank
        self._certain = certain

    def __repr__(self) -> str:
        return self._text

    def __hash__(self) -> int:
        return hash(self._text)

    def __bool__(self) -> bool:
        if self._certain is None:
            raise CameError(
                f"the term {self._text[:80]} has no truth value in Python",
                hint="write & | ~ for and, or, not, and came.all_, min_ and max_ for all, min "
                f"and max; {_BRACKET_HINT}",
            )
        return self._certain

    def __and__(self, other: Value) -> Phrase:
        return _logic(self, "and", other)

    def __rand__(self, other: Value) -> Phrase:
        return _logic(other, "and", self)

    def __or__(self, other: Value) -> Phrase:
        return _logic(self, "or", other)

    def __ror__(self, other: Value) -> Phrase:
        return _logic(other, "or", self)

    def __invert__(self) -> Phrase:
        return Phrase(f"not {_within(self, PRECEDENCE['not'])}", PRECEDENCE["not"])

    def __neg__(self) -> Phrase:
        return Phrase(f"-{_within(self, _TIGHTEST)}", PRECEDENCE["neg"])

    def __eq__(self, other: Value) -> Phrase:  # type: ignore[override]
        # A term certainly equals itself, which lets terms be keys of a dict.
        if isinstance(other, Phrase) and other._text == self._text:
            return Phrase(f"({self}) == ({other})", PRECEDENCE["=="], certain=True)
        return _comparison(self, "==", other)

    def __ne__(self, other: Value) -> Phrase:  # type: ignore[override]
        return _comparison(self, "!=", other)

    def __lt__(self, other: Value) -> Phrase:
        return _comparison(self, "<", other)

    def __le__(self, other: Value) -> Phrase:
        return _comparison(self, "=<", other)

    def __gt__(self, other: Value) -> Phrase:
        return _comparison(self, ">", other)

    def __ge__(self, other: Value) -> Phrase:
        return _comparison(self, ">=", other)

    def __add__(self, other: Value) -> Phrase:
        return _infix(self, "+", other)

    def __radd__(self, other: Value) -> Phrase:
        return _infix(other, "+", self)

    def __sub__(self, other: Value) -> Phrase:
        return _infix(self, "-", other)

    def __rsub__(self, other: Value) -> Phrase:
        return _infix(other, "-", self)

    def __mul__(self, other: Value) -> Phrase:
        return _infix(self, "*", other)

    def __rmul__(self, other: Value) -> Phrase:
        return _infix(other, "*", self)

    def __truediv__(self, other: Value) -> Phrase:
        return _infix(self, "/", other)

    def __rtruediv__(self, other: Value) -> Phrase:
        return _infix(other, "/", self)

    def __floordiv__(self, other: Value) -> Phrase:
        return _infix(self, "//", other)

    def __rfloordiv__(self, other: Value) -> Phrase:
        return _infix(other, "//", self)

    def __mod__(self, other: Value) -> Phrase:
        return _infix(self, "mod", other)

    def __rmod__(self, other: Value) -> Phrase:
        return _infix(other, "mod", self)

    def __pow__(self, other: Value) -> Phrase:
        return _infix(self, "**", other)

    def __rpow__(self, other: Value) -> Phrase:
        return _infix(other, "**", self)


class Name(Phrase):
    """A name. Call it to make a compound: `Name("par")(1, 2)` is `par(1, 2)`."""

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name.strip():
            raise CameError(f"{name!r} is not a name", hint='give some text, as in Name("cpu")')
        if "\n" in name or "\r" in name:
            raise CameError(f"the name {name[:60]!r} holds a line break", hint="use a space")
        super().__init__(name if is_word(name) and name not in ("true", "false") else quoted(name))

    def __call__(self, *arguments: Value) -> Phrase:
        listed = ", ".join(phrase(argument)._text for argument in arguments)
        return Phrase(f"{self}({listed})") if arguments else self


def names(words: str) -> tuple[Name, ...]:
    """A name for each word: `ftp, bus = names("ftp bus")`."""
    return tuple(map(Name, words.replace(",", " ").split()))


def phrase(value: object) -> Phrase:
    """A Python value as a term."""
    if isinstance(value, Phrase):
        return value
    if isinstance(value, str):
        return Name(value)
    if isinstance(value, bool):
        return Phrase("true" if value else "false")
    if (span := as_timedelta(value)) is not None:
        return _duration(span)
    if isinstance(value, Real):
        if not abs(value) < 1e308:  # type: ignore[operator]
            raise CameError("a number must be finite", hint="look for a NaN or an infinity")
        text = str(int(value)) if isinstance(value, Integral) else number_text(float(value))
        return Phrase(text, PRECEDENCE["neg"] if text.startswith("-") else _TIGHTEST)
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset | Mapping | bytes):
        return Phrase(f"[{', '.join(phrase(item)._text for item in value)}]")
    hint = "use a name, a string, a number, a condition, or a list of those"
    raise CameError(f"a {type(value).__name__} cannot stand in a system", hint=hint)


def as_timedelta(value: object) -> timedelta | None:
    """The value, if it is a span of time. numpy's would otherwise pass for a whole number."""
    if type(value).__name__ == "timedelta64":
        value = value.astype("timedelta64[us]").item()  # type: ignore[attr-defined]
        if value is None:
            raise CameError("a time cannot be NaT", hint="look for a value that is missing")
    return value if isinstance(value, timedelta) else None


def _duration(span: timedelta) -> Phrase:
    """Not in `hours`, for which a file may have a symbol of its own."""
    for unit, length in ((days, timedelta(days=1)), (minutes, timedelta(minutes=1))):
        if not span % length:
            return unit(span // length)
    return seconds(span.total_seconds())


def _within(value: Value, rank: int) -> str:
    term = phrase(value)
    return term._text if term._rank >= rank else f"({term._text})"


def _infix(left: Value, operator: str, right: Value) -> Phrase:
    rank = PRECEDENCE["<=" if operator == "=<" else operator]
    chained = operator != "**" and rank != PRECEDENCE["=="]
    first = _within(left, rank if chained else rank + 1)
    return Phrase(f"{first} {operator} {_within(right, rank + 1)}", rank)


def _logic(left: Value, operator: str, right: Value) -> Phrase:
    if any(isinstance(side, Real) and not isinstance(side, bool) for side in (left, right)):
        raise CameError(f"a number is joined to a condition by `{operator}`", hint=_BRACKET_HINT)
    return _infix(left, operator, right)


def _comparison(left: Value, operator: str, right: Value) -> Phrase:
    if min(phrase(left)._rank, phrase(right)._rank) <= PRECEDENCE["=="]:
        raise CameError(f"a condition is compared by {operator}", hint=_BRACKET_HINT)
    return _infix(left, operator, right)


ANY = Phrase("_")
all_ = Name("all")
functional, failed, unfailed, recovering = names("functional failed unfailed recovering")
at_least, count, vote, path, failed_as = names("at_least count vote path failed_as")
at, current, during, at_end = names("at current during at_end")
exp, expm1, sqrt, ln, log10, min_, max_ = names("exp expm1 sqrt ln log10 min max")
fit, seconds, minutes, hours, days, years = names("fit seconds minutes hours days years")
