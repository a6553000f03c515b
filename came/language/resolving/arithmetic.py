"""Putting variables' values into terms, and doing the arithmetic that then can be done."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from came.core.expr import FUNCTIONS
from came.language.syntax.lexer import whole_if_possible
from came.language.syntax.terms import (
    ARITHMETIC,
    ARITHMETIC_OPERATORS,
    VARIABLE,
    Number,
    Term,
    TermError,
)

Value: TypeAlias = Number | Term
Bindings: TypeAlias = Mapping[str, Value]


def _power(base: Number, exponent: Number) -> Number:
    rough = math.pow(base, exponent)  # overflows at once, where whole numbers would take hours
    exact = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return base**exponent if exact and 1 < abs(rough) < 1e30 else rough


_OPERATIONS: Mapping[str, Callable[..., Number]] = {
    **FUNCTIONS,
    "+": lambda *terms: sum(terms),
    "**": _power,
}


def calculate(function: str, numbers: Sequence[Number], term: Term) -> Number:
    """The finite result of an operation, or an error at `term`."""
    try:
        result = _OPERATIONS[function](*numbers)
        if isinstance(result, int) and -(2**128) < result < 2**128:
            return result
        if math.isfinite(result):
            return whole_if_possible(float(result))
    except ZeroDivisionError:
        raise TermError("this divides by zero", term, "check the divisor") from None
    except ValueError:
        hint = "a root of a negative number, or a negative power of zero, has no value"
        if function in ("ln", "log10"):
            hint = "only a number above 0 has a logarithm"
        raise TermError("this is not a real number", term, hint) from None
    except OverflowError:
        pass
    raise TermError("this number is too large", term, "the limit is about 1e308")


def rounds_to_zero(function: str, numbers: Sequence[Number]) -> bool:
    return function == "//" and 0 < numbers[0] < numbers[1]


def instantiate(term: Term, bindings: Bindings) -> Term:
    """`term` with bound variables replaced and arithmetic on plain numbers done.

    A `//` that rounds down to 0 is left standing, so that a rate can be seen to come from it.
    """
    if not term.holds & (VARIABLE | ARITHMETIC):
        return term
    if term.kind == "variable":
        value = bindings.get(term.text, term)
        return value if isinstance(value, Term) else term.with_number(value)
    args = tuple([instantiate(arg, bindings) for arg in term.args])
    if term.operator in ARITHMETIC_OPERATORS and all(arg.kind == "number" for arg in args):
        numbers = [arg.number for arg in args]
        result = calculate(term.text, numbers, term)
        if result or not rounds_to_zero(term.text, numbers):
            return term.with_number(result)
    return term.with_args(args)


def value_of(term: Term, bindings: Bindings) -> Value:
    """Like `instantiate`, but a number comes bare, which is several times as fast."""
    if term.kind == "number":
        return term.number
    if term.kind == "variable":
        return bindings[term.text]
    if term.kind == "operator" and term.text in ARITHMETIC_OPERATORS:
        numbers = []
        for arg in term.args:
            value = value_of(arg, bindings)
            if isinstance(value, Term):
                break
            numbers.append(value)
        else:
            result = calculate(term.text, numbers, term)
            if result or not rounds_to_zero(term.text, numbers):
                return result
    return instantiate(term, bindings)
