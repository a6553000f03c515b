"""The values of a Galileo file: numbers, and formulas in the symbols that `param` declares."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Collection
from typing import NamedTuple

from came.core.errors import CameError, Place, did_you_mean
from came.core.expr import Apply, Expr, Symbol, evaluate, number_text, symbols_in
from came.formats.numerals import numeral_hint, unit_hint
from came.formats.trees.tree import NUMBER, shown

MOST_PIECES = 100
NAME = re.compile(r"[^\W\d]\w*")

_PIECE = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME.pattern})|(?P<sign>\*\*|[-+*/^()])|\S")
# As in 8^-6, typed for 8e-6. Powers of 2 and of e are left alone.
_POWER_FOR_EXPONENT = re.compile(
    r"(?<![\w.])([13-9](?:\.\d+)?|2\.[0-689]\d*)(?:\^|\*\*)\(?-([3-9]|\d\d)\b\)?"
)
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}


class Value(NamedTuple):
    """What an attribute is given, and the most that it may be."""

    attribute: str
    formula: Expr
    highest: float
    place: Place

    def check(self, settings: dict[str, float]) -> None:
        number = evaluate(self.formula, settings)
        if 0 <= number <= self.highest and math.isfinite(number):
            return
        allowed = "between 0 and 1" if self.highest == 1 else "finite and not negative"
        used = [f"{n} = {number_text(settings[n])}" for n in sorted(symbols_in(self.formula))]
        blame = f", and is not with {', '.join(used)}" if used else ""
        raise CameError(
            f"{self.attribute} must be {allowed}{blame}", self.place, "correct the value"
        )


def read_value(
    attribute: str, text: str, highest: float, place: Place, parameters: Collection[str]
) -> Value:
    """A formula without symbols is worked out and checked at once."""
    not_a_number = CameError(
        f"{attribute} needs a number, not {shown(text)}",
        place,
        numeral_hint(text) or f"write, say, {attribute}=0.5; a formula takes no spaces",
    )
    pieces = list(_PIECE.finditer(text))
    if len(pieces) > MOST_PIECES:
        message = f"this formula is past the limit of {MOST_PIECES} numbers, names and signs"
        raise CameError(message, place, "simplify it")
    formula = _formula(pieces)
    if formula is None:
        raise not_a_number
    names = symbols_in(formula)
    if unknown := sorted(names.difference(parameters)):
        hint = unit_hint(unknown[0], text) or did_you_mean(unknown[0], parameters)
        hint = hint or f"if it is a symbol, add: param {unknown[0]};"
        raise CameError(
            f"{not_a_number.message}: no param is named {shown(unknown[0])}", place, hint
        )
    if not names and _has_sum(formula):  # as in 10-3, typed for 1e-3
        raise not_a_number
    if power := _POWER_FOR_EXPONENT.search(text):
        message = f"{power[0]} is a power of {power[1]}, and not of ten"
        raise CameError(message, place, f"write it as in {power[1]}e-{power[2]}")
    value = Value(attribute, formula, highest, place)
    if names:
        return value
    value.check({})
    return value._replace(formula=evaluate(formula, {}) + 0.0)  # never -0


def _formula(pieces: list[re.Match[str]]) -> Expr | None:
    """Python parses only the signs, around names of our own making. Nothing is run."""
    operands: dict[str, Expr] = {}
    words = []
    for piece in pieces:
        if piece["sign"]:
            words.append(piece["sign"].replace("^", "**"))
        elif piece.lastgroup:
            words.append(f"v{len(operands)}")
            operands[words[-1]] = Symbol(piece[0]) if piece["name"] else float(piece[0])
        else:
            return None

    def converted(node: ast.expr) -> Expr:
        match node:
            case ast.Name(name):
                return operands[name]
            case ast.UnaryOp(ast.UAdd(), operand):
                return converted(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return Apply("neg", (converted(operand),))
            case ast.BinOp(left, operator, right):
                return Apply(_OPERATORS[type(operator)], (converted(left), converted(right)))
        raise SyntaxError

    try:
        return converted(ast.parse(" ".join(words), mode="eval").body)
    except SyntaxError:
        return None


def _has_sum(formula: Expr) -> bool:
    return isinstance(formula, Apply) and (
        formula.function in ("+", "-") or any(map(_has_sum, formula.arguments))
    )
