"""Boolean formulas of votes and negations, with loops, and their decision diagrams."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple, TypeAlias

from came.core.watchdog import poll, reserve
from came.decomposition.bdd.store import FALSE, TRUE, Bdd, TooLarge

# Limits on a diagram's work. Every order is tried within each but the last, which only the
# order that came furthest is given. At the last, a diagram takes some 700 MB.
WORK_LIMITS = (20_000, 150_000, 2_000_000)
_STRIDE = 20_000  # work between two looks at the clock and the memory
_BYTES_TO_RESIZE = 130  # per node or result: a table that doubles is held twice for a moment
_Rank: TypeAlias = Callable[[int], tuple[float, float]]


class FormulaGate(NamedTuple):
    kind: Literal["constant", "variable", "vote", "not", "loop"]
    number: int  # the value, the variable, the threshold, or the loop's own number
    inputs: tuple[int, ...] = ()


class Formula:
    """Gates are shared, and come after their inputs. Gates FALSE and TRUE are the constants."""

    def __init__(self) -> None:
        self.gates = [FormulaGate("constant", FALSE), FormulaGate("constant", TRUE)]
        # Each loop gate has the value of a later gate: the least that fits.
        self.loops: dict[int, int] = {}
        self._numbers: dict[FormulaGate, int] = {}

    def _add(self, gate: FormulaGate) -> int:
        number = self._numbers.setdefault(gate, len(self.gates))
        if number == len(self.gates):
            self.gates.append(gate)
        return number

    def variable(self, number: int) -> int:
        return self._add(FormulaGate("variable", number))

    def loop(self) -> int:
        return self._add(FormulaGate("loop", len(self.gates)))

    def negation(self, gate: int) -> int:
        if gate in (FALSE, TRUE):
            return TRUE - gate
        inner = self.gates[gate]
        return inner.inputs[0] if inner.kind == "not" else self._add(FormulaGate("not", 0, (gate,)))

    def vote(self, number: int, inputs: Sequence[int]) -> int:
        open_inputs = [gate for gate in inputs if gate not in (FALSE, TRUE)]
        number -= inputs.count(TRUE)
        if not 0 < number <= len(open_inputs):
            return TRUE if number <= 0 else FALSE
        if number in (1, len(open_inputs)):
            open_inputs = list(dict.fromkeys(open_inputs))
            number = min(number, len(open_inputs))
        if len(open_inputs) == 1:
            return open_inputs[0]
        return self._add(FormulaGate("vote", number, tuple(open_inputs)))

    def any(self, inputs: Iterable[int]) -> int:
        return self.vote(1, list(inputs))

    def all(self, inputs: Iterable[int]) -> int:
        listed = list(inputs)
        return self.vote(len(listed), listed)

    def walk(self, roots: Sequence[int], rank: _Rank) -> list[int]:
        """The gates under the roots, depth first, taking the inputs of lowest rank first."""
        seen: dict[int, None] = {}
        waiting = list(reversed(roots))
        while waiting:
            gate = waiting.pop()
            if gate not in seen:
                seen[gate] = None
                inputs = (self.loops[gate],) if gate in self.loops else self.gates[gate].inputs
                waiting += sorted(inputs, key=rank)[::-1]
        return list(seen)


class Compiled(NamedTuple):
    bdd: Bdd
    roots: list[int]
    order: list[int]  # the formula's variable for each of the diagram's


class _Attempt:
    """The diagram under one order of the variables, built as far as its limit allows."""

    def __init__(self, formula: Formula, gates: list[int], order: list[int]) -> None:
        self.formula, self.gates, self.order = formula, sorted(gates), order
        self.bdd = Bdd(0)
        self.nodes = dict.fromkeys(formula.loops, FALSE)
        self.steps = 0
        self._position = {variable: position for position, variable in enumerate(order)}

    def finish(self, limit: int) -> bool:
        self.bdd.limit = limit
        loops = {
            gate: self.formula.loops[gate] for gate in self.gates if gate in self.formula.loops
        }
        try:
            while True:
                for gate in self.gates[self.steps % len(self.gates) :]:
                    poll()
                    self.nodes[gate] = self._node(gate)
                    self.steps += 1
                if all(self.nodes[gate] == self.nodes[end] for gate, end in loops.items()):
                    return True
                self.nodes |= {gate: self.nodes[end] for gate, end in loops.items()}
        except TooLarge:
            return False

    def _node(self, gate: int) -> int:
        kind, number, inputs = self.formula.gates[gate]
        if kind == "vote":
            return self.bdd.vote(number, (self.nodes[read] for read in inputs))
        if kind == "variable":
            return self.bdd.node(self._position[number], FALSE, TRUE)
        if kind == "not":
            return self.bdd.negation(self.nodes[inputs[0]])
        return self.nodes[gate] if kind == "loop" else number


def _ranks(formula: Formula) -> list[_Rank]:
    """Ways to choose among a gate's inputs: shared ones first, small or large first, as written."""
    sizes: list[float] = []  # leaves under each gate, counted as if none were shared
    for gate in formula.gates:
        sizes.append(min(sum(sizes[read] for read in gate.inputs) or 1.0, 1e300))
    readers = Counter(read for gate in formula.gates for read in gate.inputs)
    return [
        lambda gate: (-readers[gate], sizes[gate]),
        lambda gate: (-readers[gate], -sizes[gate]),
        lambda gate: (0, sizes[gate]),
        lambda gate: (0, 0),
    ]


def compile_formula(
    formula: Formula, roots: Sequence[int], together: Callable[[int], Sequence[int]]
) -> Compiled | None:
    """The roots as one diagram, or None if it is too large.

    `together` gives, for a variable, all that must stand side by side with it. No one order of
    the variables suits every formula, so a few depth-first ones compete.
    """
    attempts: list[_Attempt] = []
    ranks = _ranks(formula)
    for stage, limit in enumerate(WORK_LIMITS):
        last = stage == len(WORK_LIMITS) - 1
        if last:
            attempts = [max(attempts, key=lambda attempt: attempt.steps)]
        for number, rank in enumerate(ranks[: 1 if last else None]):
            if number == len(attempts):
                gates = formula.walk(roots, rank)
                met = (
                    formula.gates[g].number for g in gates if formula.gates[g].kind == "variable"
                )
                order = dict.fromkeys(other for variable in met for other in together(variable))
                attempts.append(_Attempt(formula, gates, list(order)))
            attempt = attempts[number]
            while attempt.bdd.limit < limit:
                if attempt.finish(min(limit, attempt.bdd.limit + _STRIDE)):
                    nodes = [attempt.nodes[root] for root in roots]
                    return Compiled(attempt.bdd, nodes, attempt.order)
                reserve(_BYTES_TO_RESIZE * max(len(attempt.bdd), attempt.bdd.limit))
    return None
