"""A fault tree as either reader finds it, and the checks that both need."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from came.core import errors
from came.core.errors import CameError, Notice, Place, did_you_mean, printable
from came.core.expr import Expr
from came.core.graphs import closure, dependencies_first
from came.core.wording import abridged, chain_text

DEPENDENCIES = ("fdep", "pdep")
RESTRICTIONS = ("seq", "mutex")
WITHOUT_OUTPUT = DEPENDENCIES + RESTRICTIONS
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"  # without its sign


@dataclass(frozen=True)
class Use:
    """A name where it is used."""

    name: str
    place: Place


@dataclass(frozen=True)
class BasicEvent:
    """A basic event. `options` are those of its component, as text."""

    name: str
    place: Place
    options: dict[str, str]
    dormant_rate: str | None = None  # None where dormancy changes nothing
    note: str = ""
    phases: int = 1

    @property
    def may_start_failed(self) -> bool:
        return self.options.get("failed_at_start", "0") != "0"


@dataclass(frozen=True)
class Gate:
    """`kind` is and, or, vote, not, true, false, pand, por, spare, or one without output."""

    name: str
    place: Place
    kind: str
    inputs: tuple[Use, ...]
    number: float = 0  # a vote's threshold
    note: str = ""
    chance: Expr = 1.0  # that a dependency acts
    adds_height: bool = True  # not if it only stands in for its first input

    @cached_property
    def children(self) -> tuple[str, ...]:
        return tuple(use.name for use in self.inputs)


@dataclass
class Tree:
    title: str | None = None
    top: str = ""
    mission_time: float | None = None
    events: dict[str, BasicEvent] = field(default_factory=dict)
    gates: dict[str, Gate] = field(default_factory=dict)
    symbols: dict[str, str] = field(default_factory=dict)  # each uses only earlier ones
    warnings: list[Notice] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.events or name in self.gates

    def add(self, element: BasicEvent | Gate) -> None:
        if earlier := self.events.get(element.name) or self.gates.get(element.name):
            hint = f"it is first defined on line {earlier.place.line}"
            raise CameError(f"{shown(element.name)} is defined twice", element.place, hint)
        if isinstance(element, BasicEvent):
            self.events[element.name] = element
        else:
            self.gates[element.name] = element

    def require(self, use: Use) -> None:
        if use.name not in self:
            hint = did_you_mean(use.name, [*self.events, *self.gates])
            message = f"no event or gate is named {shown(use.name)}"
            raise CameError(message, use.place, hint or "define it, or remove it here")

    def place_of(self, name: str) -> Place:
        return (self.events.get(name) or self.gates[name]).place

    def gates_of(self, *kinds: str) -> list[Gate]:
        return [gate for gate in self.gates.values() if gate.kind in kinds]

    def children(self, name: str) -> tuple[str, ...]:
        return self.gates[name].children if name in self.gates else ()

    def below(self, *names: str) -> set[str]:
        """Those elements and all under them."""
        return set(closure(names, self.children))

    def leaves_first(self) -> list[str]:
        """Every gate and what is under it, inputs before their gate. Refuses a cycle."""

        def inputs(name: str) -> Sequence[Use]:
            return self.gates[name].inputs if name in self.gates else ()

        for gate in self.gates.values():
            for use in gate.inputs:
                self.require(use)
        return inputs_first(self.gates, inputs)


def inputs_first(names: Iterable[str], inputs: Callable[[str], Sequence[Use]]) -> list[str]:
    """The names and all they use, each after what it uses. Refuses a cycle where it closes."""

    def uses(name: str) -> list[tuple[str, Place]]:
        return [(use.name, use.place) for use in inputs(name)]

    done: dict[str, None] = {}
    for root in names:
        for name in dependencies_first(root, uses, done, _cycle):
            done[name] = None
    return list(done)


def _cycle(loop: Sequence[str], place: Place) -> CameError:
    message = f"a cycle: {chain_text([shown(name) for name in loop])}"
    return CameError(message, place, "nothing may be an input of itself; remove one link")


def checked_name(text: str, place: Place) -> str:
    """The name as a system file would read it."""
    name = unicodedata.normalize("NFC", text.replace("\xa0", " ").replace("\u202f", " "))
    if not name.isprintable():
        message = f"the name {shown(name)} holds a character that cannot be printed"
        raise CameError(message, place, "type the name again")
    return name


def shown(word: str) -> str:
    return errors.shown(printable(word))


def listed(names: Sequence[str]) -> str:
    return abridged([shown(name) for name in names])
