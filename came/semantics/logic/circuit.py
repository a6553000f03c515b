"""A Boolean circuit with shared subterms. `program` evaluates it on batches of states.

A wire is a number: FALSE, TRUE, then one per state bit, then one per gate.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from enum import IntEnum, auto
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from came.core.watchdog import poll
from came.reasoning.arrival import TruthTable
from came.semantics.logic import bits
from came.semantics.logic.bits import Row

Wire: TypeAlias = int
Values: TypeAlias = list[Row] | dict[Wire, Row]
FALSE, TRUE = 0, 1
_FIRST_INPUT = 2
_MOST_VOTE_GATES = 40  # a larger vote is counted by an adder


def _combine(operation: np.ufunc, *rows: Row) -> Row:
    result: Row = operation(rows[0], rows[1])
    for row in rows[2:]:
        operation(result, row, out=result)
    return result


def _at_least(number: int, *rows: Row) -> Row:
    return bits.at_least(number, rows)


class GateForm(IntEnum):
    """What is known of a gate's function."""

    NOT = auto()
    AND = auto()
    OR = auto()
    VOTE = auto()
    OTHER = auto()


class CircuitGate(NamedTuple):
    function: Callable[..., Row]
    inputs: tuple[Wire, ...]
    output: Wire
    form: GateForm
    number: int  # of inputs that a vote needs

    @property
    def outputs(self) -> tuple[Wire, ...]:
        return (self.output,)

    def run(self, values: Values) -> None:
        values[self.output] = self.function(*[values[wire] for wire in self.inputs])


def _joiner(form: GateForm, inputs: int) -> Callable[..., Row]:
    operation = np.bitwise_and if form is GateForm.AND else np.bitwise_or
    return operation if inputs == 2 else partial(_combine, operation)


def joining(form: GateForm, inputs: tuple[Wire, ...], output: Wire) -> CircuitGate:
    """An `and` or an `or` of two or more wires."""
    return CircuitGate(_joiner(form, len(inputs)), inputs, output, form, 0)


class Assign(NamedTuple):
    variable: Wire
    value: Wire


class FixedPoint:
    """Repeats its steps, with every variable set to `start` at first, until none changes."""

    def __init__(self, start: Wire, variables: Sequence[Wire], steps: list[Step | Assign]) -> None:
        self.start, self.variables, self.steps = start, variables, steps
        gates = [step for step in steps if not isinstance(step, Assign)]
        self.outputs: frozenset[Wire] = frozenset(variables).union(
            *(gate.outputs for gate in gates)
        )
        assigned = {step.value for step in steps if isinstance(step, Assign)}
        self.inputs: set[Wire] = assigned.union(*(gate.inputs for gate in gates)) - self.outputs

    def run(self, values: Values) -> None:
        for variable in self.variables:
            values[variable] = values[self.start]
        changed = True
        while changed:
            poll()
            changed = False
            for step in self.steps:
                if isinstance(step, Assign):
                    changed = changed or bool((values[step.variable] != values[step.value]).any())
                    values[step.variable] = values[step.value]
                else:
                    step.run(values)


Step: TypeAlias = CircuitGate | FixedPoint


class Circuit:
    """`selectors` are rows in which a batch often agrees, and on which many gates hang."""

    def __init__(self, inputs: int, selectors: Sequence[int] = ()) -> None:
        self.inputs, self.selectors = inputs, selectors
        self.wires = _FIRST_INPUT + inputs
        self.steps: list[Step] = []
        self._open: list[list[Any]] = [self.steps]  # the loops being written, innermost last
        self._known: dict[Hashable, Wire] = {}
        self._negation = {FALSE: TRUE, TRUE: FALSE}

    @staticmethod
    def input(row: int) -> Wire:
        return _FIRST_INPUT + row

    def gate(
        self, name: Hashable, function: Callable[..., Row], inputs: Sequence[Wire], number: int = 0
    ) -> Wire:
        """A wire for `function` of the inputs' rows. Equal names must mean equal functions."""
        key = (name, number, *inputs)
        if key not in self._known:
            poll()
            self._known[key] = self.wires
            form = name if isinstance(name, GateForm) else GateForm.OTHER
            self._open[-1].append(CircuitGate(function, tuple(inputs), self.wires, form, number))
            self.wires += 1
        return self._known[key]

    def negate(self, wire: Wire) -> Wire:
        if wire not in self._negation:
            self._negation[wire] = opposite = self.gate(GateForm.NOT, np.invert, [wire])
            self._negation[opposite] = wire
        return self._negation[wire]

    def all_of(self, wires: Iterable[Wire]) -> Wire:
        return self._join(GateForm.AND, TRUE, wires)

    def any_of(self, wires: Iterable[Wire]) -> Wire:
        return self._join(GateForm.OR, FALSE, wires)

    def both(self, *wires: Wire) -> Wire:
        return self._join(GateForm.AND, TRUE, wires)

    def unless(self, wire: Wire, exception: Wire) -> Wire:
        return FALSE if wire in (FALSE, exception) else self.both(wire, self.negate(exception))

    def choose(self, test: Wire, if_true: Wire, if_false: Wire) -> Wire:
        if if_true == if_false:
            return if_true
        if (if_true, if_false) == (TRUE, FALSE):
            return test
        return self.any_of([self.both(test, if_true), self.unless(if_false, test)])

    def decide(self, table: TruthTable, **wires: Wire) -> Wire:
        """A wire for the table's function, given a wire for each of its inputs."""

        def given(row: tuple[bool, ...]) -> Wire:
            if len(row) == len(table.inputs):
                return TRUE if row in table.true_rows else FALSE
            test = wires[table.inputs[len(row)]]
            if test in (FALSE, TRUE):
                return given((*row, test == TRUE))
            return self.choose(test, given((*row, True)), given((*row, False)))

        return given(())

    def decide_in_turn(
        self, table: TruthTable, candidates: Iterable[Mapping[str, Wire]]
    ) -> tuple[list[Wire], Wire]:
        """As `decide`, for candidates that know whether an earlier one holds; and that any does."""
        decided, none_yet = [], TRUE
        for wires in candidates:
            decided.append(self.decide(table, earlier_holds=self.negate(none_yet), **wires))
            none_yet = self.unless(none_yet, self.decide(table, earlier_holds=FALSE, **wires))
        return decided, self.negate(none_yet)

    def first_of(self, wires: Iterable[Wire]) -> list[Wire]:
        """For each wire, that it is the first true one; and lastly that none is."""
        firsts, none_yet = [], TRUE
        for wire in wires:
            poll()
            firsts.append(self.both(none_yet, wire))
            none_yet = self.unless(none_yet, wire)
        return [*firsts, none_yet]

    def equals(self, digits: Sequence[Wire], number: int) -> Wire:
        """That the digits, lowest first, spell `number`."""
        return self.all_of(d if number >> i & 1 else self.negate(d) for i, d in enumerate(digits))

    def at_least(self, number: int, wires: Sequence[Wire]) -> Wire:
        number -= wires.count(TRUE)
        wires = sorted(wire for wire in wires if wire not in (FALSE, TRUE))
        if not 0 < number <= len(wires):
            return TRUE if number <= 0 else FALSE
        if number in (1, len(wires)):
            return self.any_of(wires) if number == 1 else self.all_of(wires)
        if number * (len(wires) - number + 1) > _MOST_VOTE_GATES:
            return self.gate(GateForm.VOTE, partial(_at_least, number), wires, number)
        return self._in_ones(number, wires)[-1]

    def enough_so_far(self, number: int, wires: Sequence[Wire]) -> list[Wire]:
        """Before each wire, and after the last: that `number` or more have been true."""
        number = min(number, len(wires) + 1)
        count = self._in_binary if number > _MOST_VOTE_GATES else self._in_ones
        return count(number, wires)

    def _in_ones(self, number: int, wires: Sequence[Wire]) -> list[Wire]:
        reached = [TRUE] + [FALSE] * number  # that so many or more have been true
        enough = [reached[-1]]
        for wire in wires:
            for k in range(number, 0, -1):
                reached[k] = self.any_of([reached[k], self.both(reached[k - 1], wire)])
            enough.append(reached[-1])
        return enough

    def _in_binary(self, number: int, wires: Sequence[Wire]) -> list[Wire]:
        """The count starts so high that it first overflows at `number`."""
        width = number.bit_length()
        digits = [((1 << width) - number) >> place & 1 for place in range(width)]
        enough = [FALSE]
        for wire in wires:
            carry = wire
            for place, digit in enumerate(digits):
                either, carry = self.any_of([digit, carry]), self.both(digit, carry)
                digits[place] = self.unless(either, carry)
            enough.append(self.any_of([enough[-1], carry]))
        return enough

    def fixed_point(
        self,
        start: Wire,
        names: Iterable[int],
        equations: Callable[[Mapping[int, Wire]], Iterable[tuple[int, Wire]]],
    ) -> dict[int, Wire]:
        """The least (from FALSE) or greatest (from TRUE) solution of monotone equations.

        `equations` is given a wire per name and yields each one's new value. A value takes
        effect as it is yielded, so a good order saves passes.
        """
        variables = {name: self.wires + position for position, name in enumerate(names)}
        self.wires += len(variables)
        self._open.append([])
        for name, value in equations(variables):
            self._open[-1].append(Assign(variables[name], value))
        steps = self._open.pop()
        self._open[-1].append(FixedPoint(start, list(variables.values()), steps))
        return variables

    def _join(self, form: GateForm, neutral: Wire, wires: Iterable[Wire]) -> Wire:
        distinct = set(wires)
        distinct.discard(neutral)
        if len(distinct) < 2:
            return distinct.pop() if distinct else neutral
        if 1 - neutral in distinct or not distinct.isdisjoint(map(self._negation.get, distinct)):
            return 1 - neutral
        return self.gate(form, _joiner(form, len(distinct)), sorted(distinct))
