"""Carries out SURE statements for one run at one sweep point."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from came.core.errors import CameError, Notice, Place, did_you_mean
from came.core.expr import Apply, Expr, Symbol, evaluate, symbols_in, to_text
from came.formats.fixed import with_sources
from came.formats.nasa.arithmetic import renamed
from came.formats.nasa.sure import statements as st
from came.formats.numerals import unit_hint
from came.model.laws import Kind

_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
_DEFAULTS = {"TIME": st.DEFAULT_TIME, "POINTS": 10.0, "AUTOFAST": 0.0}


class Entered(NamedTuple):
    """Transitions, with the symbols that their constants stood for when they were entered."""

    block: st.Transitions
    renames: Mapping[str, str]


class _Redefinition(str):
    """The symbol for a later definition of a constant: `A#2` for the second of `A`."""

    constant: str
    number: int


def _redefinition(earlier: str) -> _Redefinition:
    constant = constant_of(earlier)
    number = earlier.number + 1 if isinstance(earlier, _Redefinition) else 2
    symbol = _Redefinition(f"{constant}#{number}")
    symbol.constant, symbol.number = constant, number
    return symbol


def constant_of(symbol: str) -> str:
    """The name that the file uses for a symbol."""
    return symbol.constant if isinstance(symbol, _Redefinition) else symbol


@dataclass
class Constants:
    """Every definition so far, each as a symbol of its own."""

    symbols: dict[str, Expr] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    places: dict[str, Place | None] = field(default_factory=dict)
    current: dict[str, str] = field(default_factory=dict)  # name to symbol
    given: set[str] = field(default_factory=set)  # the names that are not at their default
    tested: set[str] = field(default_factory=set)  # the symbols that an IF has looked at

    def copy(self) -> Constants:
        return Constants(
            dict(self.symbols),
            dict(self.values),
            dict(self.places),
            dict(self.current),
            set(self.given),
            set(self.tested),
        )

    def define(self, name: str, expr: Expr, place: Place | None) -> str:
        symbol = _redefinition(self.current[name]) if name in self.current else name
        self.values[symbol] = evaluate(expr, self.values)
        self.symbols[symbol] = expr
        self.places[symbol] = place
        self.current[name] = symbol
        self.given.add(name)
        return symbol

    def symbol(self, name: str, place: Place | None) -> str:
        if name in _DEFAULTS and name not in self.current:
            self.define(name, _DEFAULTS[name], None)
            self.given.remove(name)
        if name not in self.current:
            hint = unit_hint(name, place.source.line_text(place.line)) if place else None
            hint = hint or did_you_mean(name, self.current)
            hint = hint or f"put '{name} = ...;' before its first use"
            raise CameError(f"'{name}' is not defined", _narrowed(place, name), hint)
        return self.current[name]

    def bind(self, expr: Expr, place: Place | None) -> Expr:
        return renamed(expr, {name: self.symbol(name, place) for name in sorted(symbols_in(expr))})

    def number(self, bound: Expr, place: Place | None) -> float:
        """The value of a bound expression. If it has none, the error is where that began."""
        value = evaluate(bound, self.values)
        if math.isfinite(value):
            return value
        while broken := [s for s in symbols_in(bound) if not math.isfinite(self.values[s])]:
            bound, place = self.symbols[min(broken)], self.places[min(broken)]
        while isinstance(bound, Apply) and (inner := self._broken_parts(bound)):
            bound = inner[0]
        if isinstance(bound, Apply):
            numbers = (float(f"{evaluate(part, self.values):.6g}") for part in bound.arguments)
            bound = Apply(bound.function, tuple(numbers))
        raise CameError(
            f"this has no finite value: it comes to {to_text(bound)[:60]}",
            place,
            "look for a division by zero, an overflow, or a function outside its domain",
        )

    def _broken_parts(self, expr: Apply) -> list[Expr]:
        return [part for part in expr.arguments if not math.isfinite(evaluate(part, self.values))]

    def special(self, name: str) -> float | None:
        """The value of a special constant, if the file sets it."""
        if name not in self.given:
            return None
        return self.number(Symbol(self.current[name]), self.place_of(name))

    def place_of(self, name: str) -> Place | None:
        return self.places.get(self.current.get(name, ""))

    def behind(self, exprs: Iterable[Expr]) -> set[str]:
        """The symbols on which bound expressions depend, at any remove."""
        return with_sources(set().union(*map(symbols_in, exprs)), self.symbols)

    def deciding(self) -> list[Expr]:
        """The symbols whose values chose the statements to carry out, and the start state."""
        start = [self.current["START"]] if "START" in self.current else []
        return [Symbol(symbol) for symbol in (*self.tested, *start)]


def _narrowed(place: Place | None, name: str) -> Place | None:
    if place is None:
        return None
    words = re.compile(rf"\b{re.escape(name)}\b", re.IGNORECASE)
    found = list(words.finditer(place.source.text, place.start, place.end))
    return Place(place.source, *found[-1].span()) if found else place


@dataclass
class Interpreter:
    """What has been entered since the last RUN, and what outlives a RUN."""

    settings: Mapping[str, float]
    constants: Constants = field(default_factory=Constants)
    initial: list[st.Initial] = field(default_factory=list)
    inherited: int = 0  # how many of `initial` come from earlier runs
    point: float | None = None  # the swept value; None for the first
    sweep: st.SweepStatement | None = None  # bound, and named by its symbol
    entered: list[Entered] = field(default_factory=list)
    holdings: dict[int, st.Holding] = field(default_factory=dict)
    prune: st.PruneStates | None = None
    lee: bool = False
    decisions: list[bool] = field(default_factory=list)
    printed: list[tuple[int, str]] = field(default_factory=list)  # with the statement's position
    orprob: list[Place | None] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    position: int = 0
    finished: bool = False

    def next_run(self, point: float | None = None) -> Interpreter:
        return Interpreter(
            self.settings,
            self.constants.copy(),
            list(self.initial),
            len(self.initial),
            point,
            position=self.position,
        )

    def run(self, statements: Sequence[st.Statement]) -> Interpreter:
        """Go on to the next RUN, or to the end."""
        while self.position < len(statements):
            self.position += 1
            word = self.execute(statements[self.position - 1])
            if word in ("RUN", "EXIT"):
                self.finished = word == "EXIT"
                return self
        self.finished = True
        return self

    def execute(self, statement: st.Statement) -> str | None:
        """Carry out one statement, and return its word if it is a command."""
        bind = self.constants.bind
        match statement:
            case (
                st.Define(name, _, place)
                | st.SweepStatement(name, place=place)
                | st.Input(name, place)
            ) if name in self.settings:
                self.constants.define(name, float(self.settings[name]), place)
            case st.Define(name, value, place):
                self.constants.define(name, bind(value, place), place)
            case st.Input(name, place):
                raise unanswered([name], place)
            case st.SweepStatement():
                self._sweep(statement)
            case st.Transitions():
                self._enter(statement)
            case st.If(left, relation, right, body, place):
                holds = _RELATIONS[relation](self._tested(left, place), self._tested(right, place))
                self.decisions.append(holds)
                return self.execute(body) if holds else None
            case st.Holding(state, parameters, place):
                if state in self.holdings:
                    raise CameError(
                        f"state {state} already has a holding time",
                        place,
                        hint="keep one @ statement for it",
                    )
                self._need_lee(place)
                bound = tuple(bind(parameter, place) for parameter in parameters)
                self.holdings[state] = st.Holding(state, bound, place)
            case st.Initial(entries, place):
                rows = tuple((s, bind(low, place), bind(high, place)) for s, low, high in entries)
                self.initial.append(st.Initial(rows, place))
            case st.PruneStates():
                self.prune = statement
            case st.Show(items, place):
                self.printed += [(self.position, self._shown(item, place)) for item in items]
            case st.Calc(value, place):
                self.printed.append(
                    (self.position, f"{to_text(value)} = {self.value(value, place):.15g}")
                )
            case st.Command(word, place):
                self._command(word, place)
                return word
        return None

    def value(self, expr: Expr, place: Place | None) -> float:
        return self.constants.number(self.constants.bind(expr, place), place)

    def _tested(self, expr: Expr, place: Place | None) -> float:
        bound = self.constants.bind(expr, place)
        self.constants.tested |= symbols_in(bound)
        return self.constants.number(bound, place)

    def _command(self, word: str, place: Place | None) -> None:
        if word == "LEE":
            self.lee = True
        elif word == "ORPROB":
            self.orprob.append(place)
        elif word == "CLEAR":
            self.entered, self.holdings = [], {}
        elif word == "PLOT":
            self.warnings.append(Notice("PLOT draws nothing", place, "use 'came sweep' or --csv"))

    def _sweep(self, sweep: st.SweepStatement) -> None:
        if self.sweep is not None:
            raise CameError(
                f"a run sweeps one variable, and line {self.sweep.place.line} already has one",
                sweep.place,
                f"fix one of them, as with --set {sweep.name}=VALUE",
            )
        first, last = self.value(sweep.first, sweep.place), self.value(sweep.last, sweep.place)
        step = None if sweep.step is None else self.value(sweep.step, sweep.place)
        value = first if self.point is None else self.point
        symbol = self.constants.define(sweep.name, value, sweep.place)
        self.sweep = sweep._replace(name=symbol, first=first, last=last, step=step)

    def _enter(self, block: st.Transitions) -> None:
        if Kind.LEE in block.kinds:
            self._need_lee(block.kinds[Kind.LEE])
        symbols = {name: self.constants.symbol(name, place) for name, place in block.names.items()}
        self.entered.append(Entered(block, {n: s for n, s in symbols.items() if n != s}))

    def _need_lee(self, place: Place | None) -> None:
        if not self.lee:
            hint = "put 'LEE;' before it, or write a fast transition as <mean, deviation>"
            raise CameError("this is Lee's form, but the run has no LEE statement", place, hint)

    def _shown(self, item: str | tuple[int, ...], place: Place) -> str:
        if isinstance(item, str):
            return f"{item} = {self.value(Symbol(item), place):.15g}"
        lines = []
        for block, renames in self.entered:
            chosen = block.source == item[0]
            for row in np.flatnonzero(chosen & (block.target == item[-1]) if item[1:] else chosen):
                law = block.laws[block.law[row]]
                values = [self.constants.number(renamed(p, renames), place) for p in law.parameters]
                text = st.law_text(replace(law, parameters=tuple(values)), to_text)
                lines.append(f"{item[0]},{block.target[row]} = {text}")
        return "; ".join(lines) or f"{'-'.join(map(str, item))}: no such transition"


def unanswered(names: Sequence[str], place: Place) -> CameError:
    hint = "add " + " ".join(f"--set {name}=VALUE" for name in names)
    return CameError(f"INPUT asks for {', '.join(names)}", place, hint)
