"""Takes a formula apart into modules: pieces that share no source with the rest.

A *source* is in exactly one of its outcomes, independently of all others, and each outcome has a
*row*. A module is a source to the formula that reads it, with new rows of its own.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from came.core.watchdog import poll
from came.decomposition.bdd.clusters import clusters
from came.decomposition.bdd.formula import FALSE, TRUE, Formula, negation
from came.decomposition.bdd.regions import Region, Regions, chosen
from came.decomposition.bdd.rewriting import simplified
from came.decomposition.bdd.spans import Spans

_MOST_THRESHOLDS = 32  # of one count


class Variable(NamedTuple):
    rows: range  # those of its source
    true: frozenset[int]  # the rows in which it is true

    @staticmethod
    def binary(first_row: int) -> Variable:
        return Variable(range(first_row, first_row + 2), frozenset([first_row + 1]))

    @property
    def is_binary(self) -> bool:
        return self == Variable.binary(self.rows.start)


class Twins(NamedTuple):
    """How many independent inputs are true: its outcome is the number of thresholds reached."""

    inputs: Sequence[int]  # the row in which each is true; that row ^ 1 is the other
    thresholds: Sequence[int]  # rising
    rows: range


class Subformula(NamedTuple):
    """A formula that needs a decision diagram. Each root has two rows: false, then true."""

    formula: Formula
    roots: Sequence[int]
    rows: range
    hubs: Sequence[range] = ()  # sources that must come first, in this order
    markers: Sequence[range] = ()  # and last


class Product(NamedTuple):
    """An `and` of demands on clusters. Each item starts with the gates that it is about."""

    clusters: Sequence[
        tuple[Sequence[int], Subformula]
    ]  # true where a marker agrees with each gate
    demands: Sequence[tuple[Sequence[int], Sequence[int]]]  # its true row in each of their cases
    hubs: Sequence[tuple[int, int]]  # its true row
    rows: range


class Freedom(IntEnum):
    """How far a formula is taken apart."""

    PLAIN = 0  # each piece has two outcomes, and shares no source with another
    REGIONS = 1
    CLUSTERS = 2


class Modules:
    """`pieces` come after those that they read. The first row of every source is even."""

    def __init__(
        self,
        formula: Formula,
        roots: Sequence[int],
        variables: Sequence[Variable],
        row_count: int,
        freedom: Freedom,
    ) -> None:
        self.variables, self.row_count = list(variables), row_count
        self._never = Twins((), (1,), self._new_rows(2))
        self.pieces: list[Twins | Subformula | Product] = [self._never]
        self.is_plain, self._freedom = True, freedom
        self.root_rows = self._apart(formula, roots)

    def _apart(self, formula: Formula, roots: Sequence[int]) -> list[int]:
        """The row in which each root is true. In that row ^ 1 it is false."""
        formula, roots = self._grouped(*simplified(formula, roots))
        spans = Spans(formula, roots, self._source_of)
        made: dict[int, int] = {}  # each module's gate, and the row in which it is true

        def cut_out(new: Formula, number: int, inputs: list[int]) -> int:
            if number in made:
                return self._true_in(new, made[number])
            return new.copied(formula.gates[number], inputs)

        for gate in formula.below(roots):
            if spans.is_module(gate):
                (made[gate],) = self._piece(*formula.rewritten([2 * gate], cut_out, made))
        return self._piece(*formula.rewritten(roots, cut_out, made))

    def _source_of(self, variable: int) -> int:
        return self.variables[variable].rows.start

    def _grouped(self, formula: Formula, roots: list[int]) -> tuple[Formula, list[int]]:
        """Inputs of an `and` that share sources only among themselves get a gate of their own."""
        spans = Spans(formula, roots, self._source_of)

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

    def _true_in(self, formula: Formula, row: int) -> int:
        """A new literal for one of the two rows of a piece."""
        if row in self._never.rows:
            return FALSE if row & 1 else TRUE
        return self._new_variable(formula, Variable.binary(row & ~1)) ^ ~row & 1

    def _piece(self, formula: Formula, roots: list[int]) -> list[int]:
        """The rows in which the roots are true, of a formula with no module in it."""
        poll()
        formula, roots = self._counted(formula, roots)
        if self._freedom > Freedom.PLAIN:
            regions = Regions(formula, roots, self._own_variables(formula).__contains__)
            if len({root >> 1 for root in roots}) == 1 and self._freedom is Freedom.CLUSTERS:
                demands = regions.making_up(roots[0] >> 1)
                if demands and (product := self._product(formula, demands)):
                    return [product.rows[1] ^ root & 1 for root in roots]
            formula, roots = self._without(regions.worth_replacing(), formula, roots)
        rows = {root: self._row_of(formula, root) for root in roots}
        open_roots = list(dict.fromkeys(root & ~1 for root, row in rows.items() if row is None))
        if open_roots:
            own = self._new_rows(2 * len(open_roots))
            self.pieces.append(Subformula(formula, open_roots, own))
            for root, true in zip(open_roots, own[1::2], strict=True):
                rows[root], rows[negation(root)] = true, true ^ 1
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

    def _own_variables(self, formula: Formula) -> set[int]:
        """The gates of the variables that are all that is read of a source with two outcomes."""
        gates = {n: g.number for n, g in enumerate(formula.gates) if g.kind == "variable"}
        sharing = Counter(map(self._source_of, gates.values()))
        alone = (gate for gate, number in gates.items() if sharing[self._source_of(number)] == 1)
        return {gate for gate in alone if self._row_of(formula, 2 * gate) is not None}

    def _product(self, formula: Formula, demands: Sequence[Region]) -> Product | None:
        is_own = self._own_variables(formula).__contains__
        if not (found := clusters(formula, demands, self._source_of, is_own)):
            return None
        first_rows = {hub: self._source_of(formula.gates[hub].number) for hub in found.hubs}
        marked = []
        for gates in found.members:
            shown = [2 * gate for gate in gates if gate not in first_rows]
            new, outputs = formula.given(shown, {})
            markers = [self._new_rows(2) for _ in shown]
            literals = [self._true_in(new, rows[1]) for rows in markers]
            agreeing = [
                chosen(new, [output], [negation(marker), marker])
                for output, marker in zip(outputs, literals, strict=True)
            ]
            while len(agreeing) > 1:  # in pairs, since each one doubles the size
                agreeing = [new.all(agreeing[n : n + 2]) for n in range(0, len(agreeing), 2)]
            own = [Variable.binary(first_rows[gate]).rows for gate in gates[len(shown) :]]
            marked.append((gates, Subformula(new, agreeing, range(0), own, markers)))
        tables = [(demand.shared, self._cases(formula, demand)) for demand in demands]
        hubs = [(hub, row + 1) for hub, row in first_rows.items()]
        product = Product(marked, tables, hubs, self._new_rows(2))
        self.pieces.append(product)
        self.is_plain = False
        return product

    def _cases(self, formula: Formula, region: Region) -> list[int]:
        return [row for case in region.cases(formula) for row in self._apart(*case)]

    def _without(
        self, found: Sequence[Region], formula: Formula, roots: list[int]
    ) -> tuple[Formula, list[int]]:
        """Each region gives way to a choice among new sources, of which only one is looked at."""
        ready: dict[int, list[Region]] = defaultdict(list)  # by their last shared gate
        for region in found:
            ready[region.shared[-1]].append(region)
        literals: dict[int, int] = {}
        stand_ins: dict[int, dict[int, int]] = defaultdict(dict)  # by gate and place

        def rewrite(new: Formula, number: int, inputs: list[int]) -> int:
            if own := stand_ins.get(number):
                literals[number] = new.all((dict(enumerate(inputs)) | own).values())
            else:
                literals[number] = new.copied(formula.gates[number], inputs)
            for region in ready.get(number, ()):
                rows = self._cases(formula, region)
                tests = [literals[gate] for gate in region.shared]
                choice = chosen(new, tests, [self._true_in(new, row) for row in rows])
                stand_ins[region.gate] |= dict.fromkeys(region.places, choice)
            return literals[number]

        self.is_plain &= not found
        return formula.rewritten(roots, rewrite) if found else (formula, roots)

    def _counted(self, formula: Formula, roots: list[int]) -> tuple[Formula, list[int]]:
        """Sources that are only ever read side by side matter by their number alone."""
        counts: dict[int, list[tuple[set[int], int, Twins]]] = defaultdict(list)  # by reader
        for twins, readers in self._twins(formula, roots):
            needed = {gate: _thresholds(formula, gate, len(twins), sign) for gate, sign in readers}
            thresholds = sorted({each for some in needed.values() for each in some})
            if len(thresholds) <= (1 if self._freedom is Freedom.PLAIN else _MOST_THRESHOLDS):
                self.is_plain &= len(thresholds) == 1
                inputs = [row for twin in twins if (row := self._row_of(formula, twin)) is not None]
                count = Twins(inputs, thresholds, self._new_rows(len(thresholds) + 1))
                self.pieces.append(count)
                for gate, sign in readers:
                    counts[gate].append(({twin >> 1 for twin in twins}, sign, count))
        reached: dict[tuple[int, int], int] = {}

        def at_least(new: Formula, count: Twins, threshold: int) -> int:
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
        for number, gate in enumerate(formula.gates):
            for read in gate.inputs:
                readers[read >> 1].append((number, read & 1))
        kept = {literal >> 1 for literal in (*roots, *formula.loops.values())}
        own = self._own_variables(formula) - kept
        classes: dict[tuple[tuple[int, int], ...], list[int]] = defaultdict(list)
        for number, reading in readers.items():
            if number in own and len(dict(reading)) == len(reading):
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
