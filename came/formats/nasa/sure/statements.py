"""The statements of a SURE file. Names are in capitals, and expressions are not yet bound."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from came.core.errors import Place
from came.core.expr import Expr, symbols_in
from came.model.laws import Kind, Law
from came.model.model import Saving

KEYWORDS = frozenset(
    {"TO", "BY", "IF", "THEN", "FAST", "LEE", "RUN", "EXIT", "READ", "READ0", "INPUT", "SHOW"}
    | {"CALC", "CLEAR", "PLOT", "ORPROB", "LINEAR", "HELP", "DEBUG", "PRUNESTATES"}
    | {"INITIAL_PROBS", "INITIAL_PROB"}
)
# The special constants: those that change the question, and those that only tune NASA's program.
QUESTION = frozenset({"TIME", "START", "POINTS", "AUTOFAST"})
TUNING = frozenset(
    {"LIST", "ECHO", "PRUNE", "AUTOPRUNE", "TRUNC", "NOTRUNC", "QTCALC", "WARNDIG"}
    | {"ETCALC", "LBFACT"}
)
DEFAULT_TIME = 10.0

# What each of some state numbers stands for; a state about which nothing is known is left out.
Labels: TypeAlias = Callable[[Sequence[int]], Mapping[int, str]]


def no_labels(numbers: Sequence[int]) -> Mapping[int, str]:
    return {}


class Define(NamedTuple):
    name: str
    value: Expr
    place: Place | None = None


class SweepStatement(NamedTuple):
    name: str
    first: Expr
    last: Expr
    step: Expr | None
    geometric: bool
    place: Place


class Origin(NamedTuple):
    """What ASSIST knows of the transitions that it generates, and their list does not show."""

    start: int
    states: int  # with the reserved numbers that are never reached
    guaranteed: bool
    commented: bool  # whether a listing shows the state vectors
    savings: tuple[Saving, ...]


@dataclass(frozen=True, eq=False)
class Transitions:
    """Consecutive transitions, between the file's own state numbers."""

    source: NDArray[np.int32]
    target: NDArray[np.int32]
    law: NDArray[np.int32]
    laws: Sequence[Law]
    place: Place | None = None
    offsets: NDArray[np.int64] | None = None  # where each one starts in the text
    labels: Labels = no_labels
    origin: Origin | None = None

    @cached_property
    def names(self) -> dict[str, Place | None]:
        """The constants used, each with the first law that uses it."""
        used: dict[str, Place | None] = {}
        for law in self.laws:
            for parameter in law.parameters:
                for name in sorted(symbols_in(parameter)):
                    used.setdefault(name, law.place)
        return used

    @cached_property
    def kinds(self) -> dict[Kind, Place | None]:
        """The kinds of law, each with its first use."""
        return {law.kind: law.place for law in reversed(self.laws)}

    def place_of(self, row: int) -> Place | None:
        if self.offsets is None or self.place is None:
            return self.laws[int(self.law[row])].place
        start = int(self.offsets[row])
        end = self.place.source.text.find(";", start)
        return Place(self.place.source, start, max(end, start + 1))


class Holding(NamedTuple):
    """Lee's `@state = <mean, quantile, confidence>`."""

    state: int
    parameters: tuple[Expr, ...]
    place: Place | None = None


class Initial(NamedTuple):
    entries: tuple[tuple[int, Expr, Expr], ...]  # state, low, high
    place: Place | None = None


class PruneStates(NamedTuple):
    states: tuple[int, ...]
    place: Place | None = None


class Input(NamedTuple):
    name: str
    place: Place


class Show(NamedTuple):
    """`SHOW` of constants, states or pairs of states."""

    items: tuple[str | tuple[int, ...], ...]
    place: Place


class Calc(NamedTuple):
    value: Expr
    place: Place


class Command(NamedTuple):
    word: str  # RUN, ORPROB, CLEAR, EXIT, LEE, LINEAR, PLOT, HELP or DEBUG
    place: Place | None = None
    arguments: str = ""


class Remark(NamedTuple):
    """A comment between statements."""

    text: str


class If(NamedTuple):
    left: Expr
    relation: str
    right: Expr
    body: Statement
    place: Place


Statement: TypeAlias = (
    Define
    | SweepStatement
    | Transitions
    | Holding
    | Initial
    | PruneStates
    | Input
    | Show
    | Calc
    | Command
    | Remark
    | If
)


def unconditional(statement: Statement) -> Statement:
    """The statement itself, or the one that its IFs guard."""
    while isinstance(statement, If):
        statement = statement.body
    return statement


def names_read(statement: Statement) -> set[str]:
    """The constants that a statement without an IF reads."""
    exprs: Sequence[Expr] = ()
    match statement:
        case Transitions():
            return set(statement.names)
        case Show(items):
            return {item for item in items if isinstance(item, str)}
        case Define(_, value) | Calc(value):
            exprs = [value]
        case SweepStatement(_, first, last, step):
            exprs = [first, last, step or 0.0]
        case Holding(_, parameters):
            exprs = parameters
        case Initial(entries):
            exprs = [end for _, *ends in entries for end in ends]
    return set().union(*map(symbols_in, exprs))


def law_text(law: Law, text: Callable[[Expr], str]) -> str:
    """The right-hand side of a transition."""
    first, *rest = map(text, law.parameters)
    if law.kind == Kind.GENERAL:
        return f"<{', '.join(rest if first == '1' else [*rest, first])}>"
    return {Kind.SLOW: "{}", Kind.FAST: "FAST {}", Kind.LEE: "<{}>"}[law.kind].format(first)
