"""Symbols, and terms as numbers: symbolic where they can stay so, else used up as values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Protocol

from came.core import expr
from came.core.errors import shown
from came.core.expr import COMPARISONS, Apply, Expr, Symbol
from came.core.graphs import closure
from came.language.resolving.arithmetic import calculate
from came.language.resolving.ordering import definitions_in_order
from came.language.resolving.problems import FAULTS, Problems, UnknownNameError
from came.language.syntax import limits
from came.language.syntax.lexer import whole_if_possible
from came.language.syntax.terms import (
    ARITHMETIC,
    ARITHMETIC_OPERATORS,
    WILDCARD,
    Number,
    Term,
    TermError,
)
from came.language.syntax.vocabulary import (
    UNITS,
    Range,
    is_count,
    is_reserved_function,
    is_unreserved_function,
)

_RANGES: Mapping[Range, tuple[Callable[[float], bool], str]] = {
    "any": (lambda value: True, ""),
    "rate": (lambda value: value >= 0, "cannot be negative"),
    "time": (lambda value: value >= 0, "cannot be negative"),
    "positive": (lambda value: value > 0, "must be positive"),
    "probability": (lambda value: 0 <= value <= 1, "must lie between 0 and 1"),
}
_RANGE_HINTS = {
    "rate": "give 0 or more; rates are per hour",
    "time": "give 0 or more, in hours",
    "positive": "give a time above 0, in hours",
    "probability": "give a share such as 0.999, not a percentage",
}


class Declarations(Protocol):
    """The clauses that declare symbols, which are expanded only when a symbol is sought."""

    def seek_symbol(self, term: Term, name: str) -> None:
        """Expand those that might declare the symbol, until one does."""

    def has_symbols_like(self, term: Term) -> bool:
        """Whether any of them declares a symbol of the term's family."""

    def has_data_like(self, term: Term) -> bool:
        """Whether a term of its family stands in a name, a list or a table."""


class Symbols:
    def __init__(
        self, problems: Problems, settings: Mapping[str, float], declarations: Declarations
    ) -> None:
        self.problems = problems
        self.settings = settings
        self._declarations = declarations
        self.heads: dict[str, Term] = {}
        self.families: set[tuple[str, int]] = set()  # of the heads
        self.definitions: dict[str, Expr] = {}  # each after those it uses
        self.values: dict[str, float] = {}
        self.shaping: set[str] = set()
        self._failed: dict[str, Exception] = {}

    def declare(self, head: Term) -> None:
        term = head.args[0]
        name = self.name(term, "symbol")
        if is_reserved_function(term) or is_count(term):
            raise TermError(f"'{term.text}' is a built-in function", term, "choose another name")
        if name in self.heads:
            raise self.problems.twice(f"the symbol {shown(name)}", term, self.heads[name].args[0])
        self.heads[name] = head
        self.families.add(term.family)

    def formula(self, name: str) -> Term:
        """The symbol's definition as the file has it."""
        return self.heads[name].args[1]

    def is_operation(self, term: Term) -> bool:
        """Whether the term is arithmetic or a call of a function, and so no name."""
        if term.operator in ARITHMETIC_OPERATORS or is_reserved_function(term):
            return True
        if not is_unreserved_function(term):
            return False
        if not term.holds & ARITHMETIC and term.key in self.heads:  # declared in quotes
            return False
        return not self._declarations.has_symbols_like(term)

    def is_numeric(self, term: Term) -> bool:
        """Whether the term can only be meant as a number. `max(pump, fan)` may be just a name."""
        if term.kind == "number":
            return True
        if not self.is_operation(term):
            return False
        return not is_unreserved_function(term) or all(map(self.has_value, term.args))

    def has_value(self, term: Term) -> bool:
        return self.is_numeric(term) or (term.kind == "name" and self._known(term) is not None)

    def _names_in(self, term: Term) -> Iterator[Term]:
        if self.is_operation(term):
            for arg in term.args:
                yield from self._names_in(arg)
        elif term.kind == "name" and not is_count(term):
            yield term

    def define(self, root: str) -> None:
        """Work out a symbol's definition and value, after those of the symbols it uses."""
        if root in self.values:
            return
        begun = []

        def used_by(name: str) -> list[tuple[str, Term]]:
            begun.append(name)
            return self._used_by(name)

        try:
            for name in definitions_in_order(root, used_by, self.values, "symbol"):
                term = self.formula(name)
                definition = self.expression(term)
                if name in self.settings:
                    definition = self.settings[name]
                self.values[name] = self._finite(definition, term)
                self.definitions[name] = definition
        except FAULTS as fault:
            self._failed.update({name: fault for name in begun if name not in self.values})
            raise

    def _used_by(self, name: str) -> list[tuple[str, Term]]:
        if name in self._failed:
            raise self._failed[name].with_traceback(None)
        terms = self._names_in(self.formula(name))
        return [(self._find(term), term) for term in terms]

    def _known(self, term: Term) -> str | None:
        name = self.settled(term).key
        if name not in self.heads:
            self._declarations.seek_symbol(term, name)
        return name if name in self.heads else None

    def _find(self, term: Term) -> str:
        name = self._known(term)
        if name is None:
            raise UnknownNameError("symbol", self.settled(term).key, term, self.heads)
        return name

    def expression(self, term: Term, leaf: Callable[[Term], Expr] | None = None) -> Expr:
        """The term with its symbols kept, or with each name replaced by what `leaf` gives."""
        if term.depth > limits.NESTING + 4:
            message = f"this is nested more than the limit of {limits.NESTING} deep"
            raise self.problems.over_limit(message, term, "name the inner parts with symbol")
        if term.kind == "number":
            return float(term.number)
        if self.is_operation(term):
            return _applied(term, [self.expression(arg, leaf) for arg in term.args])
        if term.kind != "name":
            raise TermError("expected a number here", term, "write a number, a symbol or a formula")
        if leaf is not None:
            return leaf(term)
        if is_count(term):
            hint = "to make a rate depend on the state, use override(Group, when = ..., rate = ...)"
            raise TermError("count can stand only in a comparison", term, hint)
        name = self._find(term)
        self.define(name)
        return Symbol(name)

    def quantity(self, term: Term, what: str, within: Range) -> Expr:
        """An expression whose present value is in the range named `within`."""
        expression = self.expression(term)
        value = self._finite(expression, term)
        allowed, rule = _RANGES[within]
        if not allowed(value):
            message = f"{what} {rule}, but is {expr.number_text(value)}{self.blame(expression)}"
            raise TermError(message, term, _RANGE_HINTS[within])
        return expression

    def value(self, term: Term) -> float:
        """The present value of a term whose symbols are defined; NaN if it has none."""
        return expr.evaluate(self.expression(term), self.values)

    def _finite(self, expression: Expr, term: Term) -> float:
        value = expr.evaluate(expression, self.values)
        if not math.isfinite(value):
            hint = "look for a division by zero, an overflow, or a root or logarithm out of range"
            raise TermError(f"this has no finite value{self.blame(expression)}", term, hint)
        return value

    def blame(self, expression: Expr) -> str:
        """The settings behind a value, as words to follow a message about it."""
        names = sorted(self._behind(expr.symbols_in(expression)) & self.settings.keys())
        values = [f"{name} set to {expr.number_text(self.settings[name])}" for name in names]
        return f" with {' and '.join(values)}" if values else ""

    def _behind(self, names: set[str]) -> set[str]:
        """Those symbols, and all that their definitions use. A setting uses none."""
        return set(closure(names, lambda name: expr.symbols_in(self.definitions[name])))

    def number(self, term: Term) -> Number:
        """The term's present value. Symbols in it then shape the system."""
        if term.kind == "number":
            return term.number
        expression = self.expression(term)
        self.shaping |= self._behind(expr.symbols_in(expression) - self.shaping)
        return whole_if_possible(self._finite(expression, term))

    def whole(self, term: Term, what: str, least: int | None = None) -> int:
        number = self.number(term)
        if number != int(number):
            message = f"{what} must be a whole number, but is {number}"
            raise TermError(message, term, "// divides and rounds down")
        if least is not None and number < least:
            raise TermError(f"{what} cannot be {number}", term, f"give {least} or more")
        return int(number)

    def compare(self, relation: str, left: Term, right: Term) -> bool:
        """Two names are equal if they are the same name; anything else goes by value."""
        if relation in ("==", "!=") and self.compares_names(left, right):
            return (self.settled(left).key == self.settled(right).key) == (relation == "==")
        return COMPARISONS[relation](self.number(left), self.number(right))

    def compares_names(self, left: Term, right: Term) -> bool:
        """Whether `==` between them goes by how they are written."""
        sides = (left, right)
        if not (any(map(self.is_numeric, sides)) and all(map(self.has_value, sides))):
            return True
        # A file that has `max(1, 2)` in a list of its own may mean it as a name.
        calls = [side for side in sides if is_unreserved_function(side) and self.is_operation(side)]
        if not any(map(self._declarations.has_data_like, calls)):
            return False
        between = self.problems.source.text[left.end : right.start].strip()
        if len(calls) == 1 or between in ("==", "!="):  # else a variable holds one of the names
            message = f"{shown(calls[0].key)} is compared as a name, and so equals no number"
            hint = "work it out first, as in X is max(A, B), and compare X"
            self.problems.warn(message, calls[0], hint)
        return True

    def settled(self, term: Term) -> Term:
        """A name or pattern with the arithmetic on symbols in it done."""
        if not term.holds & ARITHMETIC:
            return term
        if term.operator in ARITHMETIC_OPERATORS:
            return term.with_number(self.number(term))
        return term.with_args(tuple([self.settled(arg) for arg in term.args]))

    def name(self, term: Term, kind: str) -> str:
        """The term as the name of one thing of that kind."""
        if term.kind == "operator" and term.args[0].kind == "name":
            hint = 'a name that holds - or another sign needs quotes, as in "prim-1"'
            if term.text not in ARITHMETIC_OPERATORS or not self.has_value(term.args[0]):
                raise TermError(f"expected the name of a {kind} here", term, hint)
        term = self.settled(term)
        numbered = kind not in ("component", "class", "symbol", "definition", "environment")
        if term.kind != "name" and not (numbered and term.kind == "number"):
            hint = 'a name is a lower-case word, "quoted text" or a compound such as cpu(1)'
            raise TermError(f"expected the name of a {kind} here", term, hint)
        if term.holds & WILDCARD:
            wildcard = next(part for part in term.walk() if part.kind == "any")
            hint = "use a variable and a body, as in cpu(I) with :- I in 1..3"
            raise TermError(f"the name of a {kind} cannot hold _", wildcard, hint)
        if not term.key.strip():
            raise TermError("a name cannot be empty", term, "put some text between the quotes")
        return term.as_name()


def _applied(term: Term, arguments: list[Expr]) -> Expr:
    numbers = [argument for argument in arguments if isinstance(argument, float)]
    plain = len(numbers) == len(arguments)
    if term.text in UNITS:
        factor, divisor = UNITS[term.text]
        if plain:
            return calculate("*", (numbers[0], factor), term) / divisor
        return Apply("*", (factor / divisor, arguments[0]))
    if plain:
        return float(calculate(term.text, numbers, term))
    if term.text == "+" and len(arguments) == 1:
        return arguments[0]
    return Apply(term.text, tuple(arguments))
