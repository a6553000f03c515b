"""The numbers of an Open-PSA file: expressions, parameters, and the options of basic events."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping

from came.core.errors import CameError, Notice
from came.core.expr import Apply, Expr, Symbol, divide, evaluate, multiply, symbols_in, to_text
from came.formats.numerals import numeral_hint
from came.formats.trees.markup import Element
from came.formats.trees.spelling import name_text
from came.formats.trees.tree import NUMBER, Use, inputs_first, shown

MOST_NESTING = 50
_TIME = Symbol("")  # no parameter has this name
_NUMBER = re.compile(f"[+-]?{NUMBER}")
_PLAIN_UNITS = ("hours", "hours-1", "bool", "int", "float", "demands")


def _sum(*terms: Expr) -> Expr:
    return Apply("+", terms)


def _one_minus_exp(exponent: Expr) -> Expr:
    """1 - exp(x), in the one form that keeps its digits whatever a parameter is later set to."""
    return Apply("neg", (Apply("expm1", (exponent,)),))


def _difference(first: Expr, *rest: Expr) -> Expr:
    match first, rest:
        case 1.0, [Apply("exp", [exponent])]:
            return _one_minus_exp(exponent)
    return Apply("-", (first, _sum(*rest)))


def _lognormal_mean(first: Expr, second: Expr, level: Expr | None = None) -> Expr:
    if level is not None:  # the mean, the error factor and its confidence level
        return first
    return Apply("exp", (_sum(first, multiply(0.5, second, second)),))


# Each element's fewest and most arguments, and its value. A deviate's is its mean.
_OPERATIONS: dict[str, tuple[int, float, Callable[..., Expr]]] = {
    "pi": (0, 0, lambda: math.pi),
    "system-mission-time": (0, 0, lambda: _TIME),
    "neg": (1, 1, lambda value: Apply("neg", (value,))),
    "add": (2, math.inf, _sum),
    "sub": (2, math.inf, _difference),
    "mul": (2, math.inf, multiply),
    "div": (2, math.inf, lambda first, *rest: multiply(first, divide(1.0, multiply(*rest)))),
    "pow": (2, 2, lambda *values: Apply("**", values)),
    "exp": (1, 1, lambda value: Apply("exp", (value,))),
    "sqrt": (1, 1, lambda value: Apply("sqrt", (value,))),
    "mean": (2, math.inf, lambda *values: divide(_sum(*values), len(values))),
    "exponential": (2, 2, lambda *factors: Apply("exponential", (multiply(*factors),))),
    "uniform-deviate": (2, 2, lambda low, high: divide(_sum(low, high), 2.0)),
    "normal-deviate": (2, 2, lambda mean, deviation: mean),
    "lognormal-deviate": (2, 3, _lognormal_mean),
    "gamma-deviate": (2, 2, multiply),
    "beta-deviate": (2, 2, lambda alpha, beta: divide(alpha, _sum(alpha, beta))),
}


class Quantities:
    """A parameter becomes a symbol, unless it depends on the mission time."""

    def __init__(
        self, parameters: Mapping[str, Element], resolve: Callable[[Element], Use]
    ) -> None:
        self.symbols: dict[str, str] = {}
        self.warnings: list[Notice] = []
        self._parameters, self._resolve = parameters, resolve
        self._has_deviate = False
        self._values: dict[str, float] = {}
        self._meanings: dict[str, Expr] = {}

        def uses(name: str) -> list[Use]:
            return [resolve(e) for e in _within(parameters[name]) if e.tag == "parameter"]

        for name in inputs_first(parameters, uses):
            element = parameters[name]
            meaning = self._meanings[name] = self._expression(element.children[0])
            if _TIME.name not in symbols_in(meaning):
                self.symbols[name] = self._text(meaning, element, -math.inf, math.inf)
                self._values[name] = evaluate(self._plain(meaning), self._values)
                self._meanings[name] = Symbol(name)
            elif _size(meaning) > 1000:
                message = f"{shown(name)} uses the mission time in more than 1,000 terms"
                raise CameError(message, element.place, "simplify it")

    def options(self, element: Element) -> dict[str, str]:
        """The component options of a basic event with this probability."""
        probability = self._expression(element)
        self._check_dimensions(element)
        if _TIME.name not in symbols_in(probability):
            return {"failed_at_start": self._text(probability, element, 0, 1)}
        if isinstance(probability, Apply) and probability.function == "exponential":
            factors = _factors(probability.arguments[0])
            others = [factor for factor in factors if _TIME.name not in symbols_in(factor)]
            if len(others) == len(factors) - 1 and _TIME in factors:
                return {"rate": self._text(multiply(*others), element, 0, math.inf)}
        raise CameError(
            "this use of <system-mission-time> is not supported",
            element.place,
            "it may stand, alone or times a constant, as the time of an <exponential>",
        )

    def _check_dimensions(self, probability: Element) -> None:
        """Warn where a parameter's stated unit does not fit the place where it stands alone."""
        if probability.tag == "exponential":
            units = [self._unit(argument) for argument in probability.children]
            if units[0] == units[1] and units[0] in ("hours", "hours-1"):
                message = f"both arguments of this <exponential> have the unit {units[0]}"
                hint = "it takes a rate and a time; a rate is 1 over a mean life"
                self.warnings.append(Notice(message, probability.place, hint))
        elif (unit := self._unit(probability)) in ("hours", "hours-1"):
            message = f"this has the unit {unit}, but is used as a probability"
            hint = "put a rate in an <exponential>, with <system-mission-time/>"
            self.warnings.append(Notice(message, probability.place, hint))

    def _unit(self, element: Element) -> str:
        if element.tag == "parameter":
            definition = self._parameters[self._resolve(element).name]
            return element.word("unit", definition.word("unit", ""))
        return "hours" if element.tag == "system-mission-time" else ""

    def _expression(self, element: Element, depth: int = 0) -> Expr:
        if depth > MOST_NESTING:
            message = f"expressions may be nested {MOST_NESTING} deep at most"
            raise CameError(message, element.place, "name a part of it with a parameter")
        tag = element.tag
        if tag in ("float", "int", "bool"):
            return _constant(element)
        if tag == "parameter":
            element.allow("name", "unit")
            element.expect(0, 0)
            check_unit(element)
            return self._meanings[self._resolve(element).name]
        if tag not in _OPERATIONS:
            raise element.unsupported(["float", "int", "bool", "parameter", *_OPERATIONS])
        fewest, most, operation = _OPERATIONS[tag]
        element.allow(*["unit"] if tag == "system-mission-time" else [])
        element.expect(fewest, most)
        check_unit(element)
        if tag.endswith("-deviate") and not self._has_deviate:
            self._has_deviate = True
            message = f"<{tag}> and any other deviates are taken at their means"
            self.warnings.append(Notice(message, element.place))
        return operation(*(self._expression(child, depth + 1) for child in element.children))

    def _plain(self, expr: Expr) -> Expr:
        """`expr` in the system language's own functions."""
        if not isinstance(expr, Apply):
            return expr
        arguments = tuple(map(self._plain, expr.arguments))
        if expr.function != "exponential":
            return Apply(expr.function, arguments)
        (exposure,) = arguments
        if not symbols_in(exposure) and evaluate(exposure, {}) < 0:
            return math.nan
        return _one_minus_exp(Apply("neg", (exposure,)))

    def _text(self, expr: Expr, element: Element, lowest: float, highest: float) -> str:
        plain = self._plain(expr)
        value = evaluate(plain, self._values)
        if not math.isfinite(value):
            raise CameError("this has no finite value", element.place, "check its arguments")
        if not lowest <= value <= highest:
            rule = "a probability lies between 0 and 1" if highest == 1 else "no rate is negative"
            raise CameError(f"the value {value:g} is out of range", element.place, rule)
        return to_text(plain if symbols_in(plain) else value + 0.0, name_text)  # never -0


def check_unit(element: Element) -> None:
    unit = element.word("unit", "hours")
    if unit not in _PLAIN_UNITS:
        hint = "came converts no units here: give times in hours and rates in hours-1"
        raise CameError(f"the unit {shown(unit)} is not supported", element.place, hint)


def truth(element: Element) -> bool:
    element.allow("value")
    element.expect(0, 0)
    value = element.attribute("value")
    if value not in ("true", "false", "1", "0"):
        raise CameError(f"{shown(value)} is no truth value", element.place, "write true or false")
    return value in ("true", "1")


def _constant(element: Element) -> float:
    if element.tag == "bool":
        return float(truth(element))
    element.allow("value")
    element.expect(0, 0)
    value = element.word("value")
    if not _NUMBER.fullmatch(value):
        hint = numeral_hint(value) or "write a number such as 1.5e-4"
        raise CameError(f"{shown(value)} is not a number", element.place, hint)
    return float(value)


def _factors(expr: Expr) -> tuple[Expr, ...]:
    return expr.arguments if isinstance(expr, Apply) and expr.function == "*" else (expr,)


def _within(element: Element) -> Iterator[Element]:
    waiting = list(element.children)
    while waiting:
        inner = waiting.pop()
        yield inner
        waiting += inner.children


def _size(expr: Expr) -> int:
    """Its terms, with those that it shares counted each time."""
    size, waiting = 0, [expr]
    while waiting:
        term = waiting.pop()
        size += 1
        if isinstance(term, Apply):
            waiting += term.arguments
    return size
