"""Takes a formula apart into modules: pieces that share no source with the rest.

A *source* is in exactly one of its outcomes, independently of all others, and each outcome has a
*row*. A module is a source to the formula that reads it, with new rows of its own.

Reference for the search: Dutuit and Rauzy, IEEE Transactions on Reliability 45 (1996), 422-425.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from came.core.watchdog import poll
from came.decomposition.bdd.formula import Formula, negation
from came.decomposition.bdd.rewriting import simplified

_MOST_THRESHOLDS = 32  # of one tally


class Variable(NamedTuple):
    rows: range  # those of its source
    true: frozenset[int]  # the rows in which it is true

    @staticmethod
    def binary(first_row: int) -> Variable:
        return Variable(range(first_row, first_row + 2), frozenset([first_row + 1]))

    @property
    def is_binary(self) -> bool:
        return self == Variable.binary(self.rows.start)


class Count(NamedTuple):
    """How many independent inputs are true: its outcome is the number of thresholds reached."""

    inputs: Sequence[int]  # the row in which each is true; that row ^ 1 is the other
    thresholds: Sequence[int]  # rising
    rows: range


class Logic(NamedTuple):
    """A formula that needs a decision diagram. Each root has two rows: false, then true."""

    formula: Formula
    roots: Sequence[int]
    rows: range


class Modules:
    """`pieces` come after those that they read. The first row of every source is even."""

    def __init__(
        self,
        formula: Formula,
        roots: Sequence[int],
        variables: Sequence[Variable],
        row_count: int,
        *,
        binary: bool = False,
    ) -> None:
        """With `binary`, no piece has more than two outcomes."""
        self.variables, self.row_count = list(variables), row_count
        self.pieces: list[Count | Logic] = []
        self._most_thresholds = 1 if binary else _MOST_THRESHOLDS
        formula, new_roots = self._grouped(*simplified(formula, roots))
        spans = _Spans(formula, new_roots, self.variables)
        self._formula = formula
        self._never = Count((), (1,), self._new_rows(2))
        self.pieces.append(self._never)
        self._made: dict[int, int] = {}  # each module's gate, and the row in which it is true
        for gate in formula.below(new_roots):
            if spans.is_module(gate):
                (self._made[gate],) = self._piece([2 * gate])
        self.root_rows = self._piece(new_roots)  # where each root is true; that ^ 1, where false

    def _grouped(self, formula: Formula, roots: list[int]) -> tuple[Formula, list[int]]:
        """Inputs of an `and` that share sources only among themselves get a gate of their own."""
        spans = _Spans(formula, roots, self.variables)

        def rewrite(new: Formula, number: int, inputs: list[int]) -> int:
            gate = formula.gates[number]
            if gate.is_and:
                groups = spans.groups(number)
                return new.all([new.all(inputs[place] for place in group) for group in groups])
            return new.copied(gate, inputs)

        return formula.rewritten(roots, rewrite)

    def _new_rows(self, count: int) -> range:
        first = self.row_count + self.row_count % 2
        self.row_count = first + count
        return range(first, self.row_count)

    def _new_variable(self, formula: Formula, variable: Variable) -> int:
        self.variables.append(variable)
        return formula.variable(len(self.variables) - 1)

    def _piece(self, roots: Sequence[int]) -> list[int]:
        """The rows in which those literals are true."""
        poll()
        formula, roots = self._counted(*self._cut_out(roots))
        rows = {root: self._row_of(formula, root) for root in roots}
        open_roots = list(dict.fromkeys(root & ~1 for root, row in rows.items() if row is None))
        if open_roots:
            own = self._new_rows(2 * len(open_roots))
            self.pieces.append(Logic(formula, open_roots, own))
            for root, row in zip(open_roots, own[1::2], strict=True):
                rows[root], rows[negation(root)] = row, row ^ 1
        return [row for root in roots if (row := rows[root]) is not None]

    def _row_of(self, formula: Formula, literal: int) -> int | None:
        """The row in which a literal is true, if it is that of a source with two outcomes."""
        kind, number, _ = formula.gates[literal >> 1]
        if kind == "constant":
            return self._never.rows[1] ^ literal
        if kind != "variable":
            return None
        variable = self.variables[number]
        first = variable.rows.start
        return (first + 1) ^ literal & 1 if variable.is_binary and first % 2 == 0 else None

    def _cut_out(self, roots: Sequence[int]) -> tuple[Formula, list[int]]:
        """What the roots rest on, down to the modules that are made, which become variables."""

        def rewrite(new: Formula, number: int, inputs: list[int]) -> int:
            if (row := self._made.get(number)) is None:
                return new.copied(self._formula.gates[number], inputs)
            return self._new_variable(new, Variable.binary(row & ~1)) ^ ~row & 1

        return self._formula.rewritten(roots, rewrite, self._made)

    def _counted(self, formula: Formula, roots: list[int]) -> tuple[Formula, list[int]]:
        """Sources that are only ever read side by side matter by their number alone."""
        counts: dict[int, list[tuple[set[int], int, Count]]] = defaultdict(list)  # by reader
        for twins, readers in self._twins(formula, roots):
            needed = {gate: _thresholds(formula, gate, len(twins), sign) for gate, sign in readers}
            thresholds = sorted({each for some in needed.values() for each in some})
            if len(thresholds) <= self._most_thresholds:
                inputs = [row for twin in twins if (row := self._row_of(formula, twin)) is not None]
                count = Count(inputs, thresholds, self._new_rows(len(thresholds) + 1))
                self.pieces.append(count)
                for gate, sign in readers:
                    counts[gate].append(({twin >> 1 for twin in twins}, sign, count))
        reached: dict[tuple[int, int], int] = {}

        def at_least(new: Formula, count: Count, threshold: int) -> int:
            key = count.rows.start, threshold
            if key not in reached:
                true = frozenset(count.rows[count.thresholds.index(threshold) + 1 :])
                reached[key] = self._new_variable(new, Variable(count.rows, true))
            return reached[key]

        def rewrite(new: Formula, number: int, inputs: list[int]) -> int:
            gate = formula.gates[number]
            if number not in counts:
                return new.copied(gate, inputs)
            stand_ins: dict[int, list[int]] = {}  # for the inputs that were counted
            wanted = gate.number
            for twins, sign, count in counts[number]:
                needed = _thresholds(formula, number, len(twins), sign)
                wanted -= len(twins) - needed[-1] if sign else needed[0] - 1
                stand_ins |= {twin: [] for twin in twins}
                stand_ins[min(twins)] = [at_least(new, count, each) ^ sign for each in needed]
            pairs = zip(gate.inputs, inputs, strict=True)
            return new.vote(wanted, [x for old, i in pairs for x in stand_ins.get(old >> 1, [i])])

        return formula.rewritten(roots, rewrite) if counts else (formula, roots)

    def _twins(
        self, formula: Formula, roots: list[int]
    ) -> Iterable[tuple[list[int], tuple[tuple[int, int], ...]]]:
        """Literals of two-valued sources with the same readers, each with 1 if it negates them."""
        readers: dict[int, list[tuple[int, int]]] = defaultdict(list)
        sharing: dict[int, int] = defaultdict(int)  # variables, by their source
        for number, gate in enumerate(formula.gates):
            for read in gate.inputs:
                readers[read >> 1].append((number, read & 1))
            if gate.kind == "variable":
                sharing[self.variables[gate.number].rows.start] += 1
        kept = {literal >> 1 for literal in (*roots, *formula.loops.values())}
        classes: dict[tuple[tuple[int, int], ...], list[int]] = defaultdict(list)
        for number, reading in readers.items():
            row = self._row_of(formula, 2 * number)
            is_alone = row is not None and sharing[row & ~1] == 1 and number not in kept
            if is_alone and len(dict(reading)) == len(reading):
                first = reading[0][1]
                key = tuple((gate, sign ^ first) for gate, sign in reading)
                classes[key].append(2 * number + first)
        return [(twins, reading) for reading, twins in classes.items() if len(twins) > 1]


def _thresholds(formula: Formula, gate: int, size: int, negated: int) -> range:
    """The numbers of true twins at which a vote that reads `size` of them may turn.

    Fewer than the lowest cannot carry it, nor can more than the highest add to it.
    """
    _, number, inputs = formula.gates[gate]
    lowest, highest = max(1, number - (len(inputs) - size)), min(size, number)
    return range(size - highest + 1, size - lowest + 2) if negated else range(lowest, highest + 1)


class _Spans:
    """The steps of one depth-first walk at which each gate, and anything under it, is met.

    The variables of one source are met together. What rests on a loop is met at all times.
    """

    def __init__(self, formula: Formula, roots: list[int], variables: Sequence[Variable]) -> None:
        self._gates = gates = formula.gates
        self._entered: dict[int, int] = {}
        self._left: dict[int, int] = {}
        last: dict[int, int] = {}
        waiting = [root >> 1 for root in (*formula.loops.values(), *reversed(roots))]
        step = 0
        while waiting:
            gate, step = waiting.pop(), step + 1
            if gate < 0:
                self._left[~gate] = step
                continue
            last[gate] = step
            if gate not in self._entered:
                self._entered[gate] = step
                waiting += ~gate, *(read >> 1 for read in reversed(gates[gate].inputs))
        met = sorted(self._entered)
        sources: dict[int, list[int]] = defaultdict(list)
        for gate in met:
            if gates[gate].kind == "variable":
                sources[variables[gates[gate].number].rows.start].append(gate)
        self._under: dict[int, tuple[float, float]] = {}
        self._whole: dict[int, tuple[float, float]] = {}  # with the gate's own steps
        for group in sources.values():
            span = min(self._entered[g] for g in group), max(last[g] for g in group)
            self._whole |= dict.fromkeys(group, span)
        for gate in met:
            if inputs := gates[gate].inputs:
                starts, ends = zip(*(self._whole[read >> 1] for read in inputs), strict=True)
                start, end = self._under[gate] = min(starts), max(ends)
                self._whole[gate] = min(start, self._entered[gate]), max(end, last[gate])
            elif gates[gate].kind != "variable":
                self._whole[gate] = -math.inf, math.inf

    def is_module(self, gate: int) -> bool:
        return gate in self._under and self._is_within(gate, *self._under[gate])

    def _is_within(self, gate: int, start: float, end: float) -> bool:
        return self._entered[gate] < start and end < self._left[gate]

    def groups(self, gate: int) -> list[list[int]]:
        """The places of a gate's inputs. Those of a group of several share with no other gate."""
        spans = sorted((*self._whole[read >> 1], n) for n, read in enumerate(self._gates[gate][2]))
        runs: list[tuple[float, float, list[int]]] = []
        for start, end, place in spans:
            if runs and start <= runs[-1][1]:
                runs[-1][2].append(place)
                runs[-1] = runs[-1][0], max(end, runs[-1][1]), runs[-1][2]
            else:
                runs.append((start, end, [place]))
        groups = []
        for start, end, places in runs:
            own = self._is_within(gate, start, end)
            groups += [sorted(places)] if own else [[place] for place in places]
        return sorted(groups)
