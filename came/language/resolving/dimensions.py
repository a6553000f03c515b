"""Whether a formula is a time, a rate or a plain number, as far as the units in it tell.

A formula without units has no dimension, and fits anywhere. Beside units, a bare factor may be a
plain number, a time or a rate, so each leaves the power of time uncertain by one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Final, NamedTuple

from came.core.errors import shown
from came.language.resolving.symbols import Symbols
from came.language.syntax.terms import Term
from came.language.syntax.vocabulary import UNITS

TIME: Final = 1
PLAIN: Final = 0
RATE: Final = -1

_NAMES: Mapping[float, str] = {TIME: "a time", PLAIN: "a plain number", RATE: "a rate"}
_ALIKE = ("+", "-", "mod", "min", "max", "neg")  # their operands have one dimension


class Dimension(NamedTuple):
    power: float  # of time
    bare: float = 0  # the bare factors that are far from 1
    scaled: bool = False  # there are some near 1, such as 2 or 0.5, which count as one
    mixed: bool = False  # a bare term of a sum was taken to be in hours, or per hour

    def fits(self, power: int) -> bool:
        return abs(self.power - power) <= self.bare + self.scaled

    def __str__(self) -> str:
        return _NAMES.get(self.power, f"in hours to the power {self.power:g}")


class Quantity(float):
    """A number in hours, per hour or plain, that remembers which."""

    dimension: Dimension | None = None


def quantity(value: float, dimension: Dimension | None) -> float:
    if dimension is None:
        return value
    marked = Quantity(value)
    marked.dimension = dimension
    return marked


def dimension_of(value: object) -> Dimension | None:
    return value.dimension if isinstance(value, Quantity) else None


class Dimensions:
    """Make it once the symbols are defined. It warns of formulas that contradict themselves."""

    def __init__(self, symbols: Symbols, of_settings: Mapping[str, Dimension | None]) -> None:
        self._symbols = symbols
        self._warn: Callable[[str, Term, str], None] = symbols.problems.warn
        self._of_symbol: dict[str, Dimension | None] = {}
        for name in symbols.definitions:
            is_set = name in of_settings
            self._of_symbol[name] = of_settings[name] if is_set else self.of(symbols.formula(name))

    def of(self, term: Term) -> Dimension | None:
        if term.kind == "number":
            return None
        if not self._symbols.is_operation(term):
            return self._of_symbol.get(self._symbols.settled(term).key)
        parts = [self.of(arg) for arg in term.args]
        if term.text in UNITS:
            return self._unit(term, parts[0])
        known = [part for part in parts if part is not None]
        if not known:
            return None
        if term.text in _ALIKE:
            return self._sum(term, known)._replace(mixed=any(not p or p.mixed for p in parts))
        if term.text in ("*", "/", "//"):
            return self._product(term, parts)
        if term.text in ("**", "sqrt"):
            return self._power(term, parts[0])
        if term.text in ("ln", "log10"):  # as for the mean of a lognormal rate
            return None
        if not known[0].fits(PLAIN):
            hint = "multiply a rate by a time, as in exp(-fit(500) * hours(10))"
            self._warn(
                f"{term.text} takes a plain number, but this is {known[0]}", term.args[0], hint
            )
        return Dimension(PLAIN)

    def _unit(self, term: Term, inner: Dimension | None) -> Dimension:
        if inner and abs(inner.power) > inner.bare:
            message = f"{shown(term.text)} is applied to what is {inner} already"
            hint = "give each unit once: a time is kept in hours and a rate per hour"
            self._warn(message + self._symbols.blame(self._symbols.expression(term)), term, hint)
        return Dimension(RATE if term.text == "fit" else TIME)

    def _sum(self, term: Term, known: list[Dimension]) -> Dimension:
        surest = min(known, key=lambda part: part.bare + part.scaled)
        for other in known:
            doubt = surest.bare + surest.scaled + other.bare + other.scaled
            if abs(other.power - surest.power) > doubt:
                hint = "a mean time T is the rate 1 / T"
                self._warn(f"this mixes {surest} with {other}", term, hint)
        return surest

    def _product(self, term: Term, parts: list[Dimension | None]) -> Dimension:
        power = bare = 0.0
        scaled = mixed = False
        for position, (arg, part) in enumerate(zip(term.args, parts, strict=True)):
            if part is None:
                is_reciprocal = term.text != "*" and position == 0 and arg.key == "1"
                near = 0.1 <= abs(self._symbols.value(arg)) <= 10
                part = Dimension(PLAIN, bare=not near, scaled=near and not is_reciprocal)
            power += -part.power if position and term.text != "*" else part.power
            bare, scaled, mixed = bare + part.bare, scaled or part.scaled, mixed or part.mixed
        return Dimension(power, bare, scaled, mixed)

    def _power(self, term: Term, base: Dimension | None) -> Dimension | None:
        if base is None:
            return None
        exponent = 0.5 if term.text == "sqrt" else self._symbols.value(term.args[1])
        doubt = base.bare * abs(exponent) + base.scaled * max(abs(exponent) - 1, 0)
        return base._replace(power=round(base.power * exponent, 9), bare=doubt)
