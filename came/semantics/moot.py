"""What can no longer matter in a state, so that states which differ only in that are merged.

It is all read from the wires of the events. docs/building.md has the argument.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.explore.space import Exits, Futures, Keys, Mootness, Moves
from came.semantics.compiled import CompiledSystem
from came.semantics.events import Event
from came.semantics.forced import forced_rows
from came.semantics.logic import bits
from came.semantics.logic.circuit import FALSE, TRUE, Circuit, Wire
from came.semantics.logic.program import Program
from came.semantics.logic.residue import Outlook, Residue, Residues, States, as_rows, as_states
from came.system.description import Diagram, During

_GATES_PER_SUCCESSOR = 50


class _Change(NamedTuple):
    """Where the wire is true, those rows may be flipped."""

    enabled: Wire
    rows: Sequence[int]


class _Judged(NamedTuple):
    rows: list[States]
    residue: Residue


class Moot(Mootness):
    """`timed` are all the failures, repairs and ends of recoveries."""

    def __init__(self, compiled: CompiledSystem, timed: Sequence[Event]) -> None:
        self._compiled, layout = compiled, compiled.layout
        events = [*(_Change(event.enabled, event.flips) for event in timed), *self._draws()]
        self._changes = [*events, *self._arrivals(), self._phase_change()]
        self._movers: dict[Wire, list[Wire]] = defaultdict(list)
        for enabled, rows in self._changes:
            for row in rows:
                self._movers[Circuit.input(row)].append(enabled)
        self._failing = {event.law.component for event in timed if event.law.action == "fails"}
        self._observed = [
            *compiled.lost_by,
            *compiled.achieved,
            compiled.forbidden,
            *(event.enabled for event in timed if event.cause),
            *map(Circuit.input, [*layout.recovering.values(), *self._clock_rows]),
            *self._endless_switches(),
        ]
        self._restarting = [event.enabled for event in events]
        self._during = [
            (node.phase, compiled.settled.condition(index))
            for index, node in enumerate(compiled.description.conditions)
            if isinstance(node, During)
        ]
        wires = [*self._observed, *(change.enabled for change in self._changes)]
        wires += [compiled.recovery_running, *compiled.questions]
        self._residues = Residues(compiled.circuit, wires)
        self.cost = self._residues.size / _GATES_PER_SUCCESSOR
        self._due = Program(compiled.circuit, compiled.due)

    @property
    def _clock_rows(self) -> list[int]:
        return [*self._compiled.layout.phase.rows, *self._compiled.layout.history.rows]

    def _draws(self) -> Iterator[_Change]:
        """Each is taken to be made whenever it is due, though it may have to wait for its turn."""
        compiled, layout = self._compiled, self._compiled.layout
        for draw, row, due in zip(compiled.draws, layout.drawn, compiled.due, strict=True):
            for mode in layout.modes[draw.component] or (None,):
                yield _Change(due, (row, *forced_rows(layout, draw.component, mode)))

    def _arrivals(self) -> Iterator[_Change]:
        """The switches, and a draw's being over or open again."""
        compiled, circuit = self._compiled, self._compiled.circuit
        diagrams = compiled.description.diagrams, compiled.layout.diagrams, compiled.fires
        for diagram, field, fires in zip(*diagrams, strict=True):
            for switch, wire in zip(diagram.switches, fires, strict=True):
                flips = switch.source ^ switch.target
                yield _Change(wire, [row for n, row in enumerate(field.rows) if flips >> n & 1])
        for row, after in compiled.next_drawn.items():
            yield _Change(circuit.choose(circuit.input(row), circuit.negate(after), after), [row])

    def _phase_change(self) -> _Change:
        compiled, circuit = self._compiled, self._compiled.circuit
        digits = [circuit.input(row) for row in compiled.layout.phase.rows]
        last = circuit.equals(digits, len(compiled.description.phases) - 1) if digits else TRUE
        return _Change(circuit.negate(last), self._clock_rows)

    def _endless_switches(self) -> Iterator[Wire]:
        """Those that might go round for ever. That is an error, which must still be found."""
        compiled = self._compiled
        for diagram, fires in zip(compiled.description.diagrams, compiled.fires, strict=True):
            if _has_a_circle(diagram):
                yield from fires

    def futures(self, keys: Keys) -> Futures:
        parts = map(self._futures, self._compiled.parts(keys))
        return Futures._make(map(np.concatenate, zip(*parts, strict=True)))

    def _futures(self, keys: Keys) -> Futures:
        rows, residue = self._judge(keys)
        moot = _union(self._moot_components(residue))
        flags = bits.unpack(as_rows([self._moot_draws(keys, residue), moot], len(keys)), len(keys))
        return Futures(self._residues.signatures(residue, rows, len(keys)), ~flags[0], flags[1])

    def _moot_draws(self, keys: Keys, residue: Residue) -> States:
        """Where one is due, a state is left for its like. Merging would make an endless loop."""
        compiled = self._compiled
        if not compiled.draws:
            return 0
        sheet = self._due.run(bits.to_rows(keys))
        pairs = zip(compiled.layout.drawn, as_states(sheet[w] for w in compiled.due), strict=True)
        return _union(due & ~residue.live[Circuit.input(row)] for row, due in pairs)

    def _moot_components(self, residue: Residue) -> Iterator[States]:
        """For each component, where it may yet change, and nothing that matters reads it."""
        (must, may), _, live = residue
        for rows in self._compiled.layout.rows_of:
            failed = Circuit.input(rows[0])
            yield (may[failed] ^ must[failed]) & ~_union(live[failed : failed + len(rows)])

    def moot_in(self, keys: Keys) -> NDArray[np.bool_]:
        """(components, states): what befalls it is not followed. One more row is all false."""
        found = []
        for part in self._compiled.parts(keys):
            sets = [*self._moot_components(self._judge(part).residue), 0]
            found.append(bits.unpack(as_rows(sets, len(part)), len(part)))
        return np.concatenate(found, axis=1)

    def that_matter(self, keys: Keys, exits: Exits) -> Exits:
        moot, timed = self.moot_in(keys), ("fails", "repaired")
        owner = np.array([law.component if law.action in timed else -1 for law in exits.laws])
        kept = []
        for moves in exits.moves:
            chosen = ~moot[owner[moves.law], moves.source]
            kept.append(Moves._make(column[chosen] for column in moves))
        return exits._replace(moves=kept)

    def _judge(self, keys: Keys) -> _Judged:
        compiled, everyone = self._compiled, (1 << len(keys)) - 1
        rows = [row & everyone for row in as_states(bits.to_rows(keys)[: compiled.layout.rows])]
        not_past = _PhasesAhead(compiled.layout.phase.read(keys))
        outlook = self._outlook(rows, everyone, {w: not_past[p] for p, w in self._during})
        # While a recovery runs, whatever happens starts its wait afresh.
        asked = dict.fromkeys(self._restarting, outlook.may[compiled.recovery_running])
        for question, wire in zip(compiled.history.questions, compiled.questions, strict=False):
            asked[wire] = asked.get(wire, 0) | not_past[question.phase]
        asked |= dict.fromkeys(self._observed, everyone)
        asked.pop(FALSE, None)
        return _Judged(rows, self._residues.residue(outlook, asked, self._movers))

    def _outlook(self, rows: list[States], everyone: States, limits: dict[Wire, States]) -> Outlook:
        """Rows are set free until no change that may be enabled flips any other.

        Supposing at once that whatever has a rate may fail saves most of the passes.
        """
        layout, free = self._compiled.layout, [0] * len(rows)
        for component in self._failing:
            for row in layout.rows_of[component]:
                free[row] = everyone ^ rows[layout.failed[component]]
        while True:
            outlook, before = self._residues.outlook(rows, free, everyone, limits), free.copy()
            for enabled, flipped in self._changes:
                for row in flipped:
                    free[row] |= outlook.may[enabled]
            if free == before:
                return outlook


class _PhasesAhead(dict[int, States]):
    """For each phase, the states that have yet to leave it behind."""

    def __init__(self, phases: NDArray[np.int32]) -> None:
        self._phases = phases

    def __missing__(self, phase: int) -> States:
        packed = np.packbits(self._phases <= phase, bitorder="little")
        self[phase] = int.from_bytes(packed.tobytes(), "little")
        return self[phase]


def _union(sets: Iterable[States]) -> States:
    return reduce(operator.or_, sets, 0)


def _has_a_circle(diagram: Diagram) -> bool:
    order = TopologicalSorter[int]()
    for switch in diagram.switches:
        order.add(switch.target, switch.source)
    try:
        order.prepare()
    except CycleError:
        return True
    return False
