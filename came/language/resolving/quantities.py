"""The rates, times and probabilities of facts, with warnings where a formula is not one."""

from __future__ import annotations

import re
from collections.abc import Mapping

from came.core.errors import shown
from came.core.expr import Expr
from came.language.resolving.arithmetic import rounds_to_zero
from came.language.resolving.dimensions import PLAIN, RATE, TIME, Dimension, Dimensions
from came.language.resolving.symbols import Symbols
from came.language.syntax.terms import Term, TermError, written
from came.language.syntax.vocabulary import Range

_WANTED: Mapping[Range, tuple[int, str]] = {
    "rate": (RATE, "a rate"),
    "time": (TIME, "a time"),
    "positive": (TIME, "a time"),
    "probability": (PLAIN, "a probability"),
}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Za-z][a-z]*")
_MEAN_TIMES = {"mtbf", "mttf", "mttr", "mdt"}
_INVERTED = re.compile(r"inv|inverse|inverted|per|over|\w*rates?|recip\w*")
_LEAST_HOURS = 0.1  # a bare number below this is hardly a time


class QuantityReader:
    """Make it once the symbols are defined."""

    def __init__(self, symbols: Symbols, set_dimensions: Mapping[str, Dimension | None]) -> None:
        self.symbols, self.problems = symbols, symbols.problems
        self.dimensions = Dimensions(symbols, set_dimensions)
        self._zero_in_symbol: dict[str, Term | None] = {}
        for name in symbols.definitions:
            if name not in symbols.settings:
                self._zero_in_symbol[name] = self._zero_in(symbols.formula(name))

    def read(self, term: Term, what: str, within: Range) -> Expr:
        """An expression whose present value is in the range named `within`."""
        if within == "positive" and self.symbols.value(term) == 0 and (zero := self._zero_in(term)):
            raise TermError(_rounded(zero), zero, "divide with /")
        expression = self.symbols.quantity(term, what, within)
        if within == "rate":
            self._check_name(term)
        if term.kind != "number":
            self._check_dimension(term, expression, within)
            self._check_rounding(term)
        return expression

    def _text(self, term: Term) -> str:
        return self.problems.source.text[term.start : term.end]

    def _check_name(self, rate: Term) -> None:
        """A number here may have come from a variable, whose name still stands in the text."""
        if rate.kind == "operator" or self.symbols.value(rate) < 0.25:
            return
        name = rate.key if rate.kind == "name" else self._text(rate)
        if rate.kind == "number" and not name.isidentifier():
            return
        words = {word.lower() for word in _WORD.findall(name.partition("(")[0])}
        if (
            words & _MEAN_TIMES
            and not any(map(_INVERTED.fullmatch, words))
            and self.dimensions.of(rate) is None
        ):
            message = f"a rate belongs here, but {shown(name)} is named as a time"
            hint = f"a mean time and its rate are reciprocals: write 1 / {name}"
            self.problems.doubt_value(message, rate, hint)

    def _check_dimension(self, term: Term, expression: Expr, within: Range) -> None:
        found = self.dimensions.of(term)
        if within not in _WANTED or found is None:
            return
        power, wanted = _WANTED[within]
        still_a_rate = (power, found.power) == (PLAIN, RATE) and self._has_no_time_in_it(term)
        if still_a_rate or not found.fits(power):
            message = f"{wanted} belongs here, but this is {found}{self.symbols.blame(expression)}"
            self.problems.doubt_value(message, term, _remedy(term, power, found.power))

    def _has_no_time_in_it(self, term: Term) -> bool:
        """Half a rate, or a small number over a time: neither bare number makes a probability."""
        if term.operator != "/":
            return False
        top, bottom = term.args
        if bottom.kind == "number":
            of_top = self.dimensions.of(top)
            return bottom.number == 2 and of_top is not None and not of_top.fits(PLAIN)
        return top.kind == "number" and top.number < _LEAST_HOURS

    def _check_rounding(self, term: Term) -> None:
        """`I // 2` may be 0 by design, within a formula that is not. `1 // n` hardly is."""
        if division := self._zero_in(term):
            top = division.args[0]
            by_design = not self._text(top)[0].isdigit() and self.symbols.value(top) % 1 == 0
            if not by_design or self.symbols.value(term) == 0:
                self.problems.warn(_rounded(division), division, "divide with /")

    def _zero_in(self, term: Term) -> Term | None:
        """A `//` behind the term that rounds down to 0."""
        if term.kind == "number":
            return None
        if not self.symbols.is_operation(term):
            return self._zero_in_symbol.get(self.symbols.settled(term).key)
        if term.text == "//" and rounds_to_zero("//", [*map(self.symbols.value, term.args)]):
            return term
        return next(filter(None, map(self._zero_in, term.args)), None)


def _rounded(division: Term) -> str:
    return f"// rounds down, so {written(division)[:60]} is 0"


def _remedy(term: Term, wanted: int, found: float) -> str:
    while term.operator == "+" and len(term.args) == 1:  # as `is` left it
        term = term.args[0]
    text = "(...)" if term.size > 8 else written(term, floor=8)
    if wanted == -found:
        return f"a mean time and its rate are reciprocals: write 1 / {text}"
    if wanted == PLAIN:
        return "a probability has no unit: it is a rate times a time, or a time over a time"
    return "a rate is a number over a time, as in 1 / days(3), and a time is as in days(3)"
