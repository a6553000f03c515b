"""Evaluates part of a circuit on bit-sliced batches of states."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from came.core.watchdog import poll
from came.semantics.logic.bits import Row
from came.semantics.logic.circuit import (
    FALSE,
    TRUE,
    Assign,
    Circuit,
    CircuitGate,
    FixedPoint,
    GateForm,
    Step,
    Values,
    Wire,
    joining,
)

_WORTH_NARROWING = 24  # steps


class Program:
    """The part of a circuit that some wires depend on. Only those outputs may be read.

    Where a whole batch agrees in the first of the circuit's `selectors`, it is given to a
    narrower program in which that row is a constant, and so on. So a batch from one phase does
    not pay for the gates of all the others.
    """

    def __init__(
        self,
        circuit: Circuit,
        outputs: Iterable[Wire],
        steps: Sequence[Step] | None = None,
        fixed: int = 0,
    ) -> None:
        self._circuit, self._wires, self._fixed = circuit, circuit.wires, fixed
        self.outputs = set(outputs) - {FALSE}
        needed = set(self.outputs)
        self.steps: list[Step] = []
        for step in reversed(circuit.steps if steps is None else steps):
            if not needed.isdisjoint(step.outputs):
                needed.update(step.inputs)
                self.steps.append(step)
        self.steps.reverse()
        selects = any(Circuit.input(row) in needed for row in circuit.selectors[fixed:])
        self._narrows = selects and len(self.steps) > _WORTH_NARROWING
        self._narrower: dict[Wire, Program] = {}
        self._affected: dict[frozenset[int], list[Step]] = {}

    def run(self, rows: Row) -> Sheet:
        poll()
        if self._narrows:
            selector = rows[self._circuit.selectors[self._fixed]]
            if not selector.any():
                return self._narrowed(FALSE).run(rows)
            if not (~selector).any():
                return self._narrowed(TRUE).run(rows)
        nothing = np.zeros(rows.shape[1], np.uint64)
        given = [nothing, ~nothing, *rows[: self._circuit.inputs]]
        values: Values
        if self._circuit.selectors:  # most wires are then another phase's
            values = defaultdict(lambda: nothing, enumerate(given))
        else:
            values = given + [nothing] * (self._wires - len(given))
        for step in self.steps:
            step.run(values)
        return Sheet(self, values)

    def _narrowed(self, value: Wire) -> Program:
        if value not in self._narrower:
            same = {Circuit.input(self._circuit.selectors[self._fixed]): value}
            steps = [step for step in _folded(self.steps, same) if not isinstance(step, Assign)]
            outputs = [wire for wire in self.outputs if same.get(wire) != FALSE]
            copied = (wire for wire in outputs if wire in same)
            steps += [joining(GateForm.OR, (same[wire], FALSE), wire) for wire in copied]
            self._narrower[value] = Program(self._circuit, outputs, steps, self._fixed + 1)
        return self._narrower[value]

    def affected_by(self, rows: frozenset[int]) -> list[Step]:
        if rows not in self._affected:
            changed = {Circuit.input(row) for row in rows}
            steps = []
            for step in self.steps:
                if not changed.isdisjoint(step.inputs):
                    changed.update(step.outputs)
                    steps.append(step)
            self._affected[rows] = steps
        return self._affected[rows]


def _folded(steps: Iterable[Step | Assign], same: dict[Wire, Wire]) -> Iterator[Step | Assign]:
    """The steps, reading `same[wire]` for a wire. A gate that is left idle joins `same`."""
    poll()
    for step in steps:
        if isinstance(step, Assign):
            yield Assign(step.variable, same.get(step.value, step.value))
        elif isinstance(step, FixedPoint):
            yield FixedPoint(step.start, step.variables, list(_folded(step.steps, same)))
        elif same.keys().isdisjoint(step.inputs):
            yield step
        elif isinstance(left := _folded_gate(step, same), CircuitGate):
            yield left
        else:
            same[step.output] = left


def _folded_gate(gate: CircuitGate, same: Mapping[Wire, Wire]) -> CircuitGate | Wire:
    inputs = [same.get(wire, wire) for wire in gate.inputs]
    if gate.form is GateForm.NOT and inputs[0] in (FALSE, TRUE):
        return 1 - inputs[0]
    if gate.form not in (GateForm.AND, GateForm.OR):
        return gate._replace(inputs=tuple(inputs))
    neutral = TRUE if gate.form is GateForm.AND else FALSE
    if 1 - neutral in inputs:
        return 1 - neutral
    left = tuple(set(inputs) - {neutral}) or (neutral,)
    return joining(gate.form, left, gate.output) if left[1:] else left[0]


class Sheet:
    """A program's values for one batch. No row is ever changed in place."""

    def __init__(self, program: Program, values: Values) -> None:
        self.program, self.values = program, values

    def __getitem__(self, wire: Wire) -> Row:
        return self.values[wire]

    def row(self, row: int) -> Row:
        return self.values[Circuit.input(row)]

    def updated(self, rows: Mapping[int, Row]) -> Sheet:
        """The sheet for the same batch with those rows replaced; only what they reach is redone.

        None of them may be a selector.
        """
        poll()
        values = self.values.copy()
        for row, value in rows.items():
            values[Circuit.input(row)] = value
        for step in self.program.affected_by(frozenset(rows)):
            step.run(values)
        return Sheet(self.program, values)
