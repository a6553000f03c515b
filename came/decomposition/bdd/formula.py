"""Boolean formulas of votes and negations, with loops.

A *literal* is twice the number of a gate, plus 1 for its negation. Gate 0 is never true.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from came.core.graphs import closure

FALSE, TRUE = 0, 1


class FormulaGate(NamedTuple):
    kind: Literal["constant", "variable", "vote", "loop"]
    number: int  # the variable, the threshold, or the loop's own number
    inputs: tuple[int, ...] = ()  # literals

    @property
    def is_and(self) -> bool:
        return self.kind == "vote" and self.number == len(self.inputs)


class Formula:
    """Gates are shared, and come after their inputs. An `or` is a negated `and`."""

    def __init__(self) -> None:
        self.gates = [FormulaGate("constant", 0)]
        # Each loop's literal has the value of a later one: the least that fits.
        self.loops: dict[int, int] = {}
        self._literals: dict[FormulaGate, int] = {}

    def _add(self, gate: FormulaGate) -> int:
        fresh = 2 * len(self.gates)
        key = FormulaGate(gate.kind, gate.number, tuple(sorted(gate.inputs)))
        literal = self._literals.setdefault(key, fresh)
        if literal == fresh:
            self.gates.append(gate)
        return literal

    def variable(self, number: int) -> int:
        return self._add(FormulaGate("variable", number))

    def loop(self) -> int:
        return self._add(FormulaGate("loop", len(self.gates)))

    def vote(self, number: int, inputs: Sequence[int]) -> int:
        """True where at least `number` of the inputs are."""
        open_inputs = [literal for literal in inputs if literal > TRUE]
        number -= inputs.count(TRUE)
        if not 0 < number <= len(open_inputs):
            return TRUE if number <= 0 else FALSE
        if number == len(open_inputs):
            return self.all(open_inputs)
        if number == 1:
            return self.any(open_inputs)
        return self._add(FormulaGate("vote", number, tuple(open_inputs)))

    def any(self, inputs: Iterable[int]) -> int:
        return negation(self.all(map(negation, inputs)))

    def all(self, inputs: Iterable[int]) -> int:
        distinct = dict.fromkeys(inputs)
        distinct.pop(TRUE, None)
        if FALSE in distinct:
            return FALSE
        if len(distinct) <= 1:
            return next(iter(distinct), TRUE)
        return self._add(FormulaGate("vote", len(distinct), tuple(distinct)))

    def reads(self, gate: int) -> Sequence[int]:
        """A gate's inputs, or the end of a loop."""
        return self.gates[gate].inputs or (
            (self.loops[2 * gate],) if 2 * gate in self.loops else ()
        )

    def below(self, roots: Iterable[int], leaves: Container[int] = ()) -> list[int]:
        """The gates that those literals rest on, inputs first, and nothing under the `leaves`."""

        def onward(gate: int) -> list[int]:
            return [] if gate in leaves else [read >> 1 for read in self.reads(gate)]

        return sorted(closure((root >> 1 for root in roots), onward))

    def readers(self, gates: Iterable[int], roots: Iterable[int]) -> Counter[int]:
        """How often each gate is read by those, or is a root."""
        counts = Counter(read >> 1 for gate in gates for read in self.reads(gate))
        counts.update({root >> 1 for root in roots})
        return counts

    def rewritten(
        self,
        roots: Sequence[int],
        rewrite: Callable[[Formula, int, list[int]], int],
        leaves: Container[int] = (),
    ) -> tuple[Formula, list[int]]:
        """A new formula and its roots.

        `rewrite` is given it, a variable or vote of this one, and that gate's new inputs.
        """
        new, literals = Formula(), {0: FALSE}
        loops = []
        for gate in self.below(roots, leaves):
            kind, _, inputs = self.gates[gate]
            if kind == "loop":
                literals[gate] = new.loop()
                loops.append(gate)
            elif gate in leaves:
                literals[gate] = rewrite(new, gate, [])
            elif kind != "constant":
                literals[gate] = rewrite(new, gate, [literals[i >> 1] ^ i & 1 for i in inputs])
        for gate in loops:
            end = self.loops[2 * gate]
            new.loops[literals[gate]] = literals[end >> 1] ^ end & 1
        return new, [literals[root >> 1] ^ root & 1 for root in roots]

    def given(self, roots: Sequence[int], values: Mapping[int, int]) -> tuple[Formula, list[int]]:
        """A new formula and its roots, in which some gates are FALSE or TRUE."""

        def rewrite(new: Formula, gate: int, inputs: list[int]) -> int:
            return values[gate] if gate in values else new.copied(self.gates[gate], inputs)

        return self.rewritten(roots, rewrite, values)

    def copied(self, gate: FormulaGate, inputs: Sequence[int]) -> int:
        """A variable or vote of another formula, with those inputs."""
        return self.vote(gate.number, inputs) if gate.inputs else self.variable(gate.number)

    def cases_that_hold(self, root: int, cases: Mapping[int, int]) -> int:
        """Many cases at once, a bit for each. `cases` has those in which a variable is true."""
        gates = self.below([root])
        values = dict.fromkeys(gates, 0)

        def value(literal: int) -> int:
            return values[literal >> 1] ^ -(literal & 1)

        while True:
            for gate in gates:
                kind, number, inputs = self.gates[gate]
                if kind != "loop":
                    is_variable = kind == "variable"
                    own = cases.get(number, 0) if is_variable else 0
                    values[gate] = _at_least(number, map(value, inputs)) if inputs else own
            ends = {
                loop >> 1: value(end) for loop, end in self.loops.items() if loop >> 1 in values
            }
            if ends.items() <= values.items():
                return value(root)
            values |= ends


def negation(literal: int) -> int:
    return literal ^ 1


def _at_least(number: int, inputs: Iterable[int]) -> int:
    """Bit by bit: a binary counter, started so that it overflows at `number`."""
    size = number.bit_length()
    digits = [-((2**size - number) >> place & 1) for place in range(size)]
    reached = 0
    for carry in inputs:
        for place, digit in enumerate(digits):
            if not carry:
                break
            digits[place], carry = digit ^ carry, digit & carry
        reached |= carry
    return reached
