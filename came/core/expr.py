"""Numbers that stay symbolic: rates, probabilities and times as small expression trees."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from came.core.errors import CameError, did_you_mean


class Symbol(NamedTuple):
    name: str


@dataclass(frozen=True, slots=True)
class Apply:
    """`function` of `arguments`. `+` and `*` take any number of them."""

    function: str
    arguments: tuple[Expr, ...]


Expr: TypeAlias = float | Symbol | Apply

FUNCTIONS: dict[str, Callable[..., float]] = {
    "+": lambda *terms: math.fsum(terms),
    "*": lambda *factors: math.prod(factors),
    "-": operator.sub,
    "/": operator.truediv,
    "//": operator.floordiv,
    "mod": operator.mod,
    "**": math.pow,
    "neg": operator.neg,
    "max": lambda *values: max(values),
    "min": lambda *values: min(values),
    "abs": abs,
    "exp": math.exp,
    "expm1": math.expm1,
    "ln": math.log,
    "log10": math.log10,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "gamma": math.gamma,
}
COMPARISONS: Mapping[str, Callable[[float, float], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def evaluate(expr: Expr, values: Mapping[str, float]) -> float:
    """The value of `expr`; NaN where it has none, which callers must refuse."""
    if isinstance(expr, Symbol):
        return values[expr.name]
    if not isinstance(expr, Apply):
        return float(expr)
    arguments = [evaluate(argument, values) for argument in expr.arguments]
    if any(math.isnan(argument) for argument in arguments):
        return math.nan
    try:
        return float(FUNCTIONS[expr.function](*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


def symbol_values(
    symbols: Mapping[str, Expr], settings: Mapping[str, float] | None = None
) -> dict[str, float]:
    """Evaluate definitions, each of which uses only earlier ones; `settings` replace them."""
    settings = settings or {}
    for name in settings:
        if name not in symbols:
            known = f"the symbols are: {', '.join(symbols)}" if symbols else "it has no symbols"
            raise CameError(
                f"no symbol is named '{name}'", hint=did_you_mean(name, symbols) or known
            )
    values: dict[str, float] = {}
    for name, expr in symbols.items():
        values[name] = float(settings[name]) if name in settings else evaluate(expr, values)
    return values


def symbols_in(expr: Expr) -> set[str]:
    if isinstance(expr, Apply):
        return set().union(*map(symbols_in, expr.arguments))
    return {expr.name} if isinstance(expr, Symbol) else set()


def is_number(expr: Expr, number: float) -> bool:
    """Whether `expr` is that number whatever the symbols' values."""
    if not isinstance(expr, Symbol | Apply):
        return expr == number
    return not symbols_in(expr) and evaluate(expr, {}) == number


def add(terms: Iterable[Expr]) -> Expr:
    """The sum, with like terms collected: `a + 2*a` is `3*a`."""
    total: dict[Expr, float] = {}
    for term in terms:
        for atom, weight in linear_form(term).items():
            total[atom] = total.get(atom, 0.0) + weight
    parts = [multiply(weight, atom) for atom, weight in total.items() if weight]
    if len(parts) > 1:
        return Apply("+", tuple(parts))
    return parts[0] if parts else 0.0


def multiply(*factors: Expr) -> Expr:
    """The product, with plain numbers folded into one leading factor."""
    number = 1.0
    rest: list[Expr] = []
    for factor in factors:
        nested = isinstance(factor, Apply) and factor.function == "*"
        for part in factor.arguments if isinstance(factor, Apply) and nested else (factor,):
            if isinstance(part, Symbol | Apply):
                rest.append(part)
            else:
                number *= part
    if number == 0 or not rest:
        return number
    if number != 1:
        rest.insert(0, number)
    return Apply("*", tuple(rest)) if len(rest) > 1 else rest[0]


def divide(top: Expr, bottom: Expr) -> Expr:
    return _folded("/", top, bottom)


def complement(probability: Expr) -> Expr:
    """One minus `probability`."""
    return _folded("-", 1.0, probability)


def _folded(function: str, *arguments: Expr) -> Expr:
    applied = Apply(function, arguments)
    return applied if symbols_in(applied) else evaluate(applied, {})


def linear_form(expr: Expr) -> dict[Expr, float]:
    """`expr` as a weighted sum of atoms. The atom of a plain number is 1."""
    if isinstance(expr, Symbol):
        return {expr: 1.0}
    if not isinstance(expr, Apply):
        return {1.0: float(expr)}
    if expr.function == "+":
        total: dict[Expr, float] = {}
        for term in expr.arguments:
            for atom, weight in linear_form(term).items():
                total[atom] = total.get(atom, 0.0) + weight
        return total
    product = multiply(expr)
    if isinstance(product, Apply) and product.function == "*":
        first, *rest = product.arguments
        if not isinstance(first, Symbol | Apply):
            return {atom: first * w for atom, w in linear_form(multiply(*rest)).items()}
    return {product: 1.0} if isinstance(product, Symbol | Apply) else {1.0: product}


_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "//": 2, "mod": 2, "neg": 3, "**": 4}


def number_text(number: float) -> str:
    """The shortest text that reads back as exactly `number`."""
    return repr(float(number)).removesuffix(".0")


def to_text(expr: Expr, name_of: Callable[[str], str] = str) -> str:
    """`expr` in infix form, with every negative operand in brackets."""
    if isinstance(expr, Symbol):
        return name_of(expr.name)
    if not isinstance(expr, Apply):
        return number_text(expr)
    function = expr.function
    if function not in _PRECEDENCE:
        return f"{function}({', '.join(to_text(a, name_of) for a in expr.arguments)})"
    parts = []
    for position, argument in enumerate(expr.arguments):
        text = to_text(argument, name_of)
        inner = _PRECEDENCE.get(argument.function, 5) if isinstance(argument, Apply) else 5
        binds_left = position == 0 and function not in ("**", "neg")
        loosest_bare = _PRECEDENCE[function] if binds_left else _PRECEDENCE[function] + 1
        bracket = inner < loosest_bare or text.startswith("-")
        parts.append(f"({text})" if bracket else text)
    if function == "neg":
        return f"-{parts[0]}"
    return (f" {function} " if function in ("+", "-", "mod") else function).join(parts)
