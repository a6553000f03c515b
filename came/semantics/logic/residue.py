"""What is left of a circuit where some of its inputs will never change again.

A wire is *decided* in a state if it has one value in all that can follow from there. The *residue*
is the circuit with each decided wire replaced by its value, and without whatever is then unread.

A set of a batch's states is one Python integer here. Beside numpy's rows that is some times slower
for the largest batches and far quicker for small ones, and the passes over the gates are many.
"""

from __future__ import annotations

import heapq
import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from came.core.watchdog import poll
from came.explore.space import Keys
from came.semantics.logic import bits
from came.semantics.logic.bits import Row
from came.semantics.logic.circuit import (
    TRUE,
    Assign,
    Circuit,
    CircuitGate,
    FixedPoint,
    GateForm,
    Step,
    Wire,
)
from came.semantics.logic.program import Program

States: TypeAlias = int  # a bit for each state of a batch


def as_states(rows: Iterable[Row]) -> list[States]:
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def as_rows(sets: Iterable[States], count: int) -> Row:
    """The inverse of `as_states`, for a batch of `count` states."""
    words = -(-count // 64)
    joined = b"".join([states.to_bytes(8 * words, "little") for states in sets])
    return np.frombuffer(joined, np.uint64).reshape(-1, words)


class Outlook(NamedTuple):
    """Per wire, the states from which it must stay true, and those from which it may be true."""

    must: list[States]
    may: list[States]

    @property
    def everyone(self) -> States:
        return self.must[TRUE]


class Residue(NamedTuple):
    outlook: Outlook
    read: list[States]  # per wire: something that is asked for, or is live, reads it
    live: list[States]  # per wire: it is read and undecided


class Residues:
    """For the part of a circuit that `wires` depend on. Only they may be asked for."""

    def __init__(self, circuit: Circuit, wires: Iterable[Wire]) -> None:
        asked = set(wires)
        self._wires, self._steps = circuit.wires, Program(circuit, asked).steps
        self.size = len(self._steps)
        self._maker = {wire: n for n, step in enumerate(self._steps) for wire in step.outputs}
        read = asked.union(*(step.inputs for step in self._steps))
        self._rows = [row for row in range(circuit.inputs) if Circuit.input(row) in read]
        gates = [step for step in self._steps if isinstance(step, CircuitGate)]
        self._votes = [gate for gate in gates if gate.form is GateForm.VOTE]
        negations = {gate.output for gate in gates if gate.form is GateForm.NOT}
        self._flagged = sorted(read - negations)
        unknown = (s for s in self._steps if isinstance(s, FixedPoint) or s.form is GateForm.OTHER)
        self._valued = sorted(asked.union(*(step.inputs for step in unknown)))

    def outlook(
        self,
        rows: Sequence[States],
        free: Sequence[States],
        everyone: States,
        limits: Mapping[Wire, States],
    ) -> Outlook:
        """Each row keeps its value but where it is `free`.

        `limits` has some conjunctions, each with the only states from which it may yet be true.
        """
        poll()
        rest = [0] * (self._wires - Circuit.input(len(rows)))
        must = [0, everyone, *(row & ~loose for row, loose in zip(rows, free, strict=True)), *rest]
        may = [0, everyone, *map(operator.or_, rows, free), *rest]
        outlook = Outlook(must, may)
        _foresee(self._steps, outlook, limits)
        return outlook

    def residue(
        self, outlook: Outlook, asked: Mapping[Wire, States], movers: Mapping[Wire, Sequence[Wire]]
    ) -> Residue:
        """Each wire is asked for in those states. A live input asks for its `movers` too."""
        (must, may), read, live = outlook, [0] * self._wires, [0] * self._wires
        steps: dict[int, States] = {}  # those that have turned live, and where
        waiting: list[int] = []  # their numbers, negated: the last is taken first
        inputs: dict[Wire, States] = {}

        def note(wires: Iterable[Wire], states: States) -> None:
            for wire in wires:
                read[wire] |= states
                if not (fresh := states & (may[wire] ^ must[wire] ^ live[wire])):
                    continue
                live[wire] |= fresh
                if (number := self._maker.get(wire)) is None:
                    inputs[wire] = inputs.get(wire, 0) | fresh
                elif number in steps:
                    steps[number] |= fresh
                else:
                    steps[number] = fresh
                    heapq.heappush(waiting, -number)

        for wire, states in asked.items():
            note([wire], states)
        while waiting or inputs:
            poll()
            while waiting:
                number = -heapq.heappop(waiting)
                note(self._steps[number].inputs, steps.pop(number))
            for wire in list(inputs):
                note(movers.get(wire, ()), inputs.pop(wire))
        return Residue(outlook, read, live)

    def signatures(self, residue: Residue, rows: Sequence[States], count: int) -> Keys:
        """Equal only for states with one residue, whose live inputs also have the same values.

        What is decided needs no telling where a live `and` or `or` reads it, as it can only be
        neutral there. A vote needs only the number that are true.
        """
        (must, _), read, live = residue
        told = [live[wire] for wire in self._flagged]
        told += [rows[row] & live[Circuit.input(row)] for row in self._rows]
        told += [must[wire] & read[wire] for wire in self._valued]
        for vote in self._votes:
            told += [digit & live[vote.output] for digit in _count(must, vote.inputs)]
        return bits.to_keys(as_rows(told, count), count)


def _foresee(
    steps: Iterable[Step | Assign], outlook: Outlook, limits: Mapping[Wire, States]
) -> bool:
    """Work out the steps' wires. Tells whether a variable changed."""
    (must, may), everyone, changed = outlook, outlook.everyone, False
    for step in steps:
        if isinstance(step, CircuitGate):
            form, inputs, output = step.form, step.inputs, step.output
            if form is GateForm.NOT:
                sure, possible = everyone ^ may[inputs[0]], everyone ^ must[inputs[0]]
            elif form is GateForm.AND:
                sure, possible = everyone, limits.get(output, everyone)
                for wire in inputs:
                    sure &= must[wire]
                    possible &= may[wire]
            elif form is GateForm.OR:
                sure = possible = 0
                for wire in inputs:
                    sure |= must[wire]
                    possible |= may[wire]
            elif form is GateForm.VOTE:
                sure, possible = (_at_least(step, side, everyone) for side in outlook)
            else:
                sure, possible = _of_any_gate(step, outlook)
            must[output], may[output] = sure, possible
        elif isinstance(step, Assign):
            variable, value = step
            changed = changed or must[variable] != must[value] or may[variable] != may[value]
            must[variable], may[variable] = must[value], may[value]
        else:
            _foresee_loop(step, outlook, limits)
    return changed


def _foresee_loop(loop: FixedPoint, outlook: Outlook, limits: Mapping[Wire, States]) -> None:
    """Each pass covers the same pass of any real evaluation, so one that repeats covers its end."""
    must, may = outlook
    for variable in loop.variables:
        must[variable] = may[variable] = must[loop.start]
    for _ in range(2 * len(loop.variables) + 1):
        poll()
        if not _foresee(loop.steps, outlook, limits):
            return
    for wire in loop.outputs:
        must[wire], may[wire] = 0, outlook.everyone


def _of_any_gate(gate: CircuitGate, outlook: Outlook) -> tuple[States, States]:
    """It is taken to be decided only where all its inputs are."""
    must, may = outlook
    undecided = reduce(operator.or_, (must[wire] ^ may[wire] for wire in gate.inputs))
    rows = as_rows((must[wire] for wire in gate.inputs), outlook.everyone.bit_length())
    (value,) = as_states([gate.function(*rows)])
    return value & outlook.everyone & ~undecided, value & outlook.everyone | undecided


def _count(sets: Sequence[States], wires: Sequence[Wire]) -> list[States]:
    """Per state, in how many of the wires' sets it is: in binary, lowest digit first."""
    digits = [0] * len(wires).bit_length()
    for wire in wires:
        carry, place = sets[wire], 0
        while carry:
            digits[place], carry = digits[place] ^ carry, digits[place] & carry
            place += 1
    return digits


def _at_least(vote: CircuitGate, sets: Sequence[States], everyone: States) -> States:
    enough = everyone
    for place, digit in enumerate(_count(sets, vote.inputs)):
        enough = enough & digit if vote.number >> place & 1 else enough | digit
    return enough
