"""A formula without symbols, such as `1/5000` or `days(3)`, as the value of an option."""

from __future__ import annotations

from came.core.errors import CameError, Source, shown
from came.language.resolving.dimensions import quantity
from came.language.resolving.expansion import Expansion
from came.language.resolving.names import Names
from came.language.resolving.problems import Problems, UnknownNameError
from came.language.resolving.quantities import QuantityReader
from came.language.resolving.unknown import UnknownNames
from came.language.syntax import limits
from came.language.syntax.parser import parse_term
from came.language.syntax.slips import misread_numbers
from came.language.syntax.terms import TermError


def constant(text: str) -> float:
    """The value, as a `Quantity` if it has units. What a file is warned of is an error here."""
    if "%" in text:
        raise CameError("% is not read here", hint="write 0.001 for 0.1%, and mod for a remainder")
    source = Source(text)
    formula, problems = parse_term(source), Problems(source)
    symbols = Expansion((), problems, {}).symbols
    quantities = QuantityReader(symbols, {})
    with limits.reading():
        problems.warnings += misread_numbers(source, formula)
        try:
            quantities.read(formula, "the value", "any")
        except TermError as fault:
            raise CameError(fault.message, hint=fault.hint) from None
        except UnknownNameError as unknown:
            problems.note(unknown)
            (error,) = UnknownNames(Names(problems, symbols)).errors(())
            if error.message.startswith("no symbol"):
                hint = "a formula here has only numbers, units and functions, as in 1/days(3)"
                raise CameError(f"{shown(unknown.name)} is not a number", hint=hint) from None
            raise error from None
        for doubt in problems.warnings:
            raise CameError(doubt.message, hint=doubt.hint)
        return quantity(symbols.value(formula), quantities.dimensions.of(formula))
