"""ASSIST's typed expressions and rules, after names are looked up and macros expanded."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias

from came.core.errors import Place
from came.model.laws import Kind

MAX_INTEGER = 2**31 - 1


class Type(Enum):
    INTEGER = "a whole number"
    REAL = "a real number"
    BOOLEAN = "a condition"
    ANY = "a parameter"  # only while a macro's definition is being checked


@dataclass(frozen=True, eq=False, slots=True)
class AssistTerm:
    """`form` says what `detail` holds.

    "number": nothing. "constant", "index" (of a FOR) and "foreign" (for SURE to know): the name.
    "joined": the name before `^`. "slot": a `Slot`. "element": an `Array`, with the subscripts
    as parts. "chain": the operators between the parts. "call": a function or unary operator.
    "computed": nothing; a VARIABLE, which a rate takes by value.
    """

    form: str
    type: Type
    place: Place
    detail: str | Slot | Array | tuple[str, ...] | None = None
    parts: tuple[AssistTerm, ...] = ()
    value: float | None = None  # known without a state
    size: int = 1
    depth: int = 1


class Slot(NamedTuple):
    """One element of the state vector, and the bits of a key that hold it."""

    name: str
    low: int
    high: int
    boolean: bool
    word: int
    shift: int
    mask: int


@dataclass(frozen=True, eq=False)
class Array:
    name: str
    ranges: tuple[range, ...]
    elements: Sequence[AssistTerm]  # row by row
    type: Type
    depth: int  # of the deepest element


class Tranto(NamedTuple):
    changes: tuple[tuple[AssistTerm, AssistTerm], ...]  # a slot or an element, and its new value
    kind: Kind
    parameters: tuple[AssistTerm, ...]  # in the order of a law's
    place: Place
    rate_place: Place


class Test(NamedTuple):
    """A DEATHIF, PRUNEIF or ASSERT, numbered from 0 among its kind."""

    word: str
    number: int
    condition: AssistTerm
    place: Place


class Branch(NamedTuple):
    condition: AssistTerm
    then: tuple[Rule, ...]
    otherwise: tuple[Rule, ...]


class Loop(NamedTuple):
    name: str
    ranges: tuple[tuple[AssistTerm, AssistTerm], ...]
    body: tuple[Rule, ...]
    place: Place


Rule: TypeAlias = Tranto | Test | Branch | Loop


def only(word: str, rules: Sequence[Rule]) -> tuple[Rule, ...]:
    """The rules of one kind, with the IFs and FORs around them."""
    kept: list[Rule] = []
    for rule in rules:
        if isinstance(rule, Branch):
            then, otherwise = only(word, rule.then), only(word, rule.otherwise)
            kept += [Branch(rule.condition, then, otherwise)] if then or otherwise else []
        elif isinstance(rule, Loop):
            kept += [rule._replace(body=body)] if (body := only(word, rule.body)) else []
        elif word == (rule.word if isinstance(rule, Test) else "TRANTO"):
            kept.append(rule)
    return tuple(kept)


def rate_terms(rules: Sequence[Rule]) -> Iterator[AssistTerm]:
    """The rate, or the mean, deviation and fraction, of every TRANTO."""
    for rule in rules:
        if isinstance(rule, Tranto):
            yield from rule.parameters
        elif isinstance(rule, Branch):
            yield from rate_terms([*rule.then, *rule.otherwise])
        elif isinstance(rule, Loop):
            yield from rate_terms(rule.body)
