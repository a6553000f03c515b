"""Reads states out of their keys, in the system's own names."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.wording import abridged
from came.explore.space import Indices, Keys
from came.model.model import StateView
from came.semantics.compiled import CompiledSystem
from came.semantics.logic import bits
from came.semantics.logic.circuit import Wire
from came.semantics.logic.program import Program, Sheet
from came.system.description import AtEnd, Condition, Diagram, Named, Switch, children_of

_AT_ONCE = 1 << 23  # truth values
_BITS_OF_BYTES = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(float)


class Move(NamedTuple):
    """A diagram's switch, or a change of a standby's choice."""

    name: str
    source: str
    target: str

    @staticmethod
    def of_standby(name: str, was: Sequence[str], now: Sequence[str]) -> Move:
        return Move(name, ", ".join(was) or "none", ", ".join(now) or "none")


class StateChange(NamedTuple):
    """What has stopped and what has switched between two states."""

    stops: tuple[str, ...]
    switches: tuple[Move, ...]


@dataclass(frozen=True)
class SystemState:
    """`functional`, `in_use` and `current` are those of the settled view."""

    failed: tuple[str, ...]  # the recovering included
    modes: Mapping[str, str]  # by component, for those that have failed in a mode
    recovering: tuple[str, ...]
    functional: tuple[str, ...]
    in_use: tuple[str, ...]
    diagrams: Mapping[str, str]
    current: Mapping[str, tuple[str, ...]]  # by standby
    environments: tuple[str, ...]
    phase: str | None
    level: str | None  # None if it is lost
    cause: str | None
    loss: Named | None  # the `loss` fact that holds, if one does
    key: Keys = field(compare=False, repr=False)  # as a batch of one

    def view(self, moot: Sequence[str] = ()) -> StateView:
        """`moot` are the components that can no longer matter."""
        failed = tuple(f"{c}:{self.modes[c]}" if c in self.modes else c for c in self.failed)
        parts = [f"failed {', '.join(failed)}" if failed else "nothing failed"]
        if self.recovering:
            parts.append(f"recovering {', '.join(self.recovering)}")
        parts += [f"{diagram} at {state}" for diagram, state in self.diagrams.items()]
        parts += self.environments
        if self.phase is not None:
            parts.append(f"during {self.phase}")
        if moot and not self.cause:
            parts.append(f"moot: {abridged(moot)}")
        parts.append(f"lost by {self.cause}" if self.cause else self.level or "no level")
        letter = "B" if self.recovering and not self.cause else ""
        lists = failed, self.recovering, self.functional, self.in_use
        return StateView("; ".join(parts), letter, *lists, self.diagrams)


class StateReader:
    def __init__(self, compiled: CompiledSystem) -> None:
        self.compiled = compiled
        circuit, layout, view = compiled.circuit, compiled.layout, compiled.settled
        description = compiled.description
        self._names = [component.name for component in description.components]
        self._modes = [(self._names[c], m) for c, modes in enumerate(layout.modes) for m in modes]
        chosen = [view.standby(index)[0] for index in range(len(description.standbys))]
        self._chosen = [
            (standby.name, self._names[member])
            for standby, members in zip(description.standbys, chosen, strict=True)
            for member in members
        ]
        self._wires: dict[str, Sequence[Wire]] = {
            "failed": [circuit.input(row) for row in layout.failed],
            "modes": [circuit.input(row) for modes in layout.modes for row in modes.values()],
            "recovering": view.recovering,
            "functional": view.functional,
            "in_use": compiled.in_use,
            "chosen": [wire for members in chosen for wire in members.values()],
            "environments": [circuit.input(row) for row in layout.environments],
            "level": compiled.achieved,
            "cause": compiled.lost_by,
            "loss": compiled.loss_holds,
        }
        self._all = [wire for wires in self._wires.values() for wire in wires]
        self._choices = chosen

    @cached_property
    def _program(self) -> Program:
        return Program(self.compiled.circuit, self._all)

    def inspect(self, keys: Keys) -> list[SystemState]:
        """The states of keys that have settled."""
        layout = self.compiled.layout
        truth = np.ascontiguousarray(self.compiled.test(self._program, self._all, keys).T)
        fields = np.array([f.read(keys) for f in [layout.phase, *layout.diagrams]]).T.tolist()
        return list(map(self._state, truth, fields, keys[:, None]))

    def _state(self, truth: NDArray[np.bool_], fields: Sequence[int], key: Keys) -> SystemState:
        description, pick = self.compiled.description, itertools.compress
        values = iter(truth.tolist())
        true = {name: list(itertools.islice(values, len(w))) for name, w in self._wires.items()}
        current: dict[str, tuple[str, ...]] = {standby.name: () for standby in description.standbys}
        for standby, member in pick(self._chosen, true["chosen"]):
            current[standby] += (member,)
        return SystemState(
            failed=tuple(pick(self._names, true["failed"])),
            modes=dict(pick(self._modes, true["modes"])),
            recovering=tuple(pick(self._names, true["recovering"])),
            functional=tuple(pick(self._names, true["functional"])),
            in_use=tuple(pick(self._names, true["in_use"])),
            diagrams={
                d.name: d.states[s] for d, s in zip(description.diagrams, fields[1:], strict=True)
            },
            current=current,
            environments=tuple(
                e.name for e in pick(description.environments, true["environments"])
            ),
            phase=description.phases[fields[0]].name if description.phases else None,
            level=next((level.name for level in pick(description.levels, true["level"])), None),
            cause=next(pick(self.compiled.causes, true["cause"]), None),
            loss=next(pick(description.losses, true["loss"]), None),
            key=key,
        )

    def truth(self, state: SystemState) -> dict[Condition, bool]:
        """The truth of each condition that one state decides."""
        wires, program = self._conditions
        values = self.compiled.test(program, list(wires.values()), state.key)
        return dict(zip(wires, values[:, 0].tolist(), strict=True))

    @cached_property
    def _conditions(self) -> tuple[dict[Condition, Wire], Program]:
        wires: dict[Condition, Wire] = {}
        for index, node in enumerate(self.compiled.description.conditions):
            if not isinstance(node, AtEnd) and all(child in wires for child in children_of(node)):
                wires[index] = self.compiled.settled.condition(index)
        return wires, Program(self.compiled.circuit, wires.values())

    def needs_met(self, state: SystemState) -> list[bool]:
        """For each `needs` fact, whether its condition holds."""
        wires, program = self._needs
        return list(self.compiled.test(program, wires, state.key)[:, 0].tolist())

    @cached_property
    def _needs(self) -> tuple[list[Wire], Program]:
        view = self.compiled.settled
        wires = [view.condition(need.condition) for need in self.compiled.description.needs]
        return wires, Program(self.compiled.circuit, wires)

    def switches_on_entering(self, key: Keys) -> list[tuple[Diagram, Switch]]:
        """The switches that fire, in order, as one state settles."""
        compiled = self.compiled
        fired: list[tuple[Diagram, Switch]] = []

        def note(sheet: Sheet) -> None:
            fired.extend(firing(compiled, sheet))

        if compiled.description.diagrams:
            compiled.settle(compiled.settling.run(bits.to_rows(key)), note)
        return fired

    def changes(self, before: Keys, after: Keys) -> Iterator[StateChange]:
        """The change within each pair of settled states."""
        wires = [*self._wires["functional"], *self._wires["chosen"]]
        program, count = Program(self.compiled.circuit, wires), len(self._names)
        step = max(64, _AT_ONCE // len(wires))
        for first in range(0, len(after), step):
            old, new = before[first : first + step], after[first : first + step]
            was, now = (self.compiled.test(program, wires, keys) for keys in (old, new))
            moves: list[tuple[Move, ...]] = [()] * len(old)
            for state, move in self._diagram_moves(old, new):
                moves[state] += (move,)
            for state, move in self._standby_moves(was[count:], now[count:]):
                moves[state] += (move,)
            yield from map(StateChange, self._named(was[:count] > now[:count]), moves)

    def _named(self, flags: NDArray[np.bool_]) -> list[tuple[str, ...]]:
        """For each state, the names of the flagged components. `flags` has a row per component."""
        states = flags.shape[1]
        component, state = np.divmod(np.flatnonzero(flags), states)
        by_state = component[np.argsort(state, kind="stable")]
        names = tuple(np.array(self._names, object)[by_state].tolist())
        ends = np.cumsum(np.bincount(state, minlength=states)).tolist()
        return [names[start:end] for start, end in itertools.pairwise([0, *ends])]

    def _diagram_moves(self, old: Keys, new: Keys) -> Iterator[tuple[int, Move]]:
        diagrams = self.compiled.description.diagrams
        for diagram, place in zip(diagrams, self.compiled.layout.diagrams, strict=True):
            source, target = place.read(old), place.read(new)
            for state in np.flatnonzero(source != target).tolist():
                ends = diagram.states[source[state]], diagram.states[target[state]]
                yield state, Move(diagram.name, *ends)

    def _standby_moves(
        self, was: NDArray[np.bool_], now: NDArray[np.bool_]
    ) -> Iterator[tuple[int, Move]]:
        """`was` and `now` have a row for each member of each standby."""
        first = 0
        for standby, members in zip(self.compiled.description.standbys, self._choices, strict=True):
            rows = slice(first, first + len(members))
            first = rows.stop
            names = [self._names[member] for member in members]
            for state in np.flatnonzero((was[rows] != now[rows]).any(axis=0)).tolist():
                used = (list(itertools.compress(names, each[rows, state])) for each in (was, now))
                yield state, Move.of_standby(standby.name, *used)


def firing(compiled: CompiledSystem, sheet: Sheet) -> Iterator[tuple[Diagram, Switch]]:
    """The switches that fire next in some state of a sheet."""
    for diagram, fires in zip(compiled.description.diagrams, compiled.fires, strict=True):
        for switch, wire in zip(diagram.switches, fires, strict=True):
            if sheet[wire].any():
                yield diagram, switch


def have_failed(compiled: CompiledSystem, keys: Keys, components: Indices) -> NDArray[np.bool_]:
    """For each state and each of its row of components, whether that one has failed."""
    rows = np.array(compiled.layout.failed)[components]
    words = np.take_along_axis(keys, rows // 64, axis=1)
    return np.asarray((words >> (rows % 64).astype(np.uint64)) & np.uint64(1) == 1)


def weight_failed(
    compiled: CompiledSystem, keys: Keys, weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """For each component, the total weight of the states in which it has failed."""
    by_byte = [np.bincount(column, weights, 256) for column in keys.view(np.uint8).T]
    by_bit = np.concatenate([totals @ _BITS_OF_BYTES for totals in by_byte])
    return np.asarray(by_bit[compiled.layout.failed])
