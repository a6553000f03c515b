"""The state space of a system: its compiled circuit and its events, behind `Space`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from came.core.expr import Expr, is_number
from came.explore.space import Ends, ExitKind, Exits, Indices, Keys, Moves, Sink, Space, Traits
from came.model.laws import Law
from came.model.model import Role, StateView
from came.reasoning.rulings import Rulings
from came.semantics.compiled import CompiledSystem
from came.semantics.events import EventCompiler, EventTable
from came.semantics.failures import Failures
from came.semantics.forced import ForcedFailures
from came.semantics.logic import bits
from came.semantics.logic.circuit import FALSE, Wire
from came.semantics.logic.program import Program, Sheet
from came.semantics.moot import Moot
from came.semantics.phase_changes import PhaseChanges
from came.semantics.recoveries import Recoveries
from came.semantics.sinks import Sinks
from came.semantics.states import StateReader

if TYPE_CHECKING:
    from came.semantics.symmetry.canonical import Canonicaliser

UNSETTLED = -2  # the outcome of a state whose switches never settle


class SystemSpace(Space):
    """With `cut_depth`, states of that failure level and beyond are cut off."""

    portable = True

    def __init__(self, rulings: Rulings, cut_depth: int | None = None) -> None:
        self.rulings, self.cut_depth = rulings, cut_depth
        self.description = description = rulings.description
        self.compiled = compiled = CompiledSystem(rulings)
        compiler = EventCompiler(compiled)
        failures = [event for event in compiler.failures() if event.enabled != FALSE]
        possible = {c for c, wire in zip(compiled.causes, compiled.lost_by, strict=True) if wire}
        possible |= {event.cause for event in failures if event.cause}
        if any(not is_number(recovery.probability, 1) for recovery in description.recoveries):
            possible.add("bad_recovery")
        self._sinks = sinks = Sinks(compiled, possible)
        self._failures = Failures(compiled, failures, sinks)
        self._repairs = EventTable(compiled, list(compiler.repairs()))
        self._recoveries = Recoveries(compiled, list(compiler.recovery_ends()), sinks)
        self._forced = ForcedFailures(compiled)
        self._phases = PhaseChanges(compiled, sinks) if description.phases else None
        self._timed = [*failures, *self._repairs.events, *self._recoveries.table.events]
        self._moot = Moot(compiled, self._timed) if "moot" in rulings.reductions else None
        self.mootness = self._moot
        self._signature = self._signature_wires() if "outward" in rulings.reductions else []
        verdict = [*compiled.lost_by, *compiled.achieved, compiled.moving, compiled.instant]
        self._classifying = Program(compiled.circuit, [*verdict, *self._signature])
        self.orbits: Sequence[Sequence[int]] = ()  # the sets of components that are alike
        self._canonicaliser = self._find_symmetry() if "symmetry" in rulings.reductions else None

        self.title, self.symbols = description.title, description.symbols
        self.mission_time, self.measure = description.mission_time, description.measure
        self.causes, self.accomplishments = sinks.causes, sinks.accomplishments
        self.levels = tuple(level.name for level in description.levels)
        self.phases = tuple((phase.name, phase.duration) for phase in description.phases)
        self.bundled_rates = self._failures.bundled_rates
        self.guaranteed = rulings.follows_overlaps or not compiled.layout.recovering
        self.words, self.cut_law = compiled.layout.words, sinks.cut_law
        self.bits = compiled.layout.rows
        self.fan_out = len({(e.law.component, e.law.mode) for e in failures})
        keeps = self._repairs or self._recoveries.table or compiled.draws or self._phases
        self.kept_fan_out = 2 + len(self._repairs) if keeps else 0

    def _signature_wires(self) -> list[Wire]:
        """All that outward merging compares, but the failure level."""
        compiled, layout = self.compiled, self.compiled.layout
        rows = [row for index in sorted(self.rulings.compared) for row in layout.rows_of[index]]
        rows += range(layout.rows_of[-1].stop if layout.rows_of else 0, layout.rows)
        return [*compiled.settled.functional, *compiled.in_use, *map(compiled.circuit.input, rows)]

    def _find_symmetry(self) -> Canonicaliser | None:
        from came.semantics.symmetry.automorphisms import find_symmetry
        from came.semantics.symmetry.canonical import Canonicaliser

        symmetry, layout = find_symmetry(self.description), self.compiled.layout
        self.orbits = symmetry.orbits
        permutations = []
        for permutation in symmetry.permutations:
            pairs = [
                (layout.rows_of[a], layout.rows_of[b]) for a, b in permutation.components.items()
            ]
            for a, b in permutation.diagrams.items():
                pairs.append((layout.diagrams[a].rows, layout.diagrams[b].rows))
            permutations.append({r: to for pair in pairs for r, to in zip(*pair, strict=True)})
        return Canonicaliser(permutations) if permutations else None

    def starts(self) -> tuple[Keys, Sequence[Expr]]:
        enabling = (event.enabled for event in self._timed)
        keys, chances = self.compiled.initial_keys([*enabling, *self.compiled.questions])
        return self._arrive(keys), chances

    def _arrive(self, keys: Keys) -> Keys:
        return self.compiled.arrive(
            keys, self._canonicaliser.apply if self._canonicaliser else None
        )

    def classify(self, keys: Keys) -> Traits:
        parts = [self._classify(part) for part in self.compiled.parts(keys)]
        columns = zip(*parts, strict=True)
        return Traits(*(None if c[0] is None else np.concatenate(c) for c in columns))  # type: ignore[arg-type]

    def _classify(self, keys: Keys) -> Traits:
        compiled, layout, count = self.compiled, self.compiled.layout, len(keys)
        sheet = self._classifying.run(bits.to_rows(keys))
        role, outcome = np.zeros(count, np.int8), np.full(count, -1, np.int32)
        for level, wire in enumerate(compiled.achieved):
            outcome[bits.unpack(sheet[wire], count)] = level
        for cause, wire in [*enumerate(compiled.lost_by), (UNSETTLED, compiled.moving)]:
            if sheet[wire].any():
                lost = bits.unpack(sheet[wire], count)
                role[lost], outcome[lost] = Role.LOST, cause
        depth, running = layout.failure_level(keys), layout.running_recoveries(keys)
        if self.cut_depth is not None:
            role[depth >= self.cut_depth] = Role.CUT
        reductions = self.rulings.reductions
        can_probe = running < ("probing" in reductions) + ("probing overlaps" in reductions)
        instant = bits.unpack(sheet[compiled.instant], count)
        traits = Traits(role, outcome, depth, layout.phase.read(keys), instant, can_probe)
        if not self._signature:
            return traits
        mergeable = (role == Role.LIVE) & (running == 0)
        return traits._replace(signature=self._sign(sheet, depth), mergeable=mergeable)

    def _sign(self, sheet: Sheet, depth: Indices) -> Keys:
        compared = bits.to_keys(np.array([sheet[wire] for wire in self._signature]), len(depth))
        return np.column_stack([compared, depth.astype(np.uint64)])

    def loss_sink(self, cause: int, depth: int) -> Sink | None:
        merged = not self.rulings.reductions.isdisjoint(("causes", "loss"))
        if cause == UNSETTLED or not merged:
            return None
        return self._sinks.loss(self.compiled.causes[cause], depth)

    def exits(self, keys: Keys, part: ExitKind) -> Exits:
        if part is ExitKind.KEPT:
            exits = self._kept_exits(keys)
        else:
            exits = (
                self._failures.probe(keys) if part is ExitKind.PROBE else self._failures.exits(keys)
            )
        moves = [m._replace(keys=self._arrive(m.keys)) for m in exits.moves if len(m.source)]
        return exits._replace(moves=moves)

    def _kept_exits(self, keys: Keys) -> Exits:
        compiled = self.compiled
        instant = np.zeros(len(keys), np.bool_)
        if compiled.draws:
            instant = compiled.test(compiled.arrival, [compiled.instant], keys)[0]
        lasting = np.flatnonzero(~instant)
        recovering = np.flatnonzero(~instant & (compiled.layout.running_recoveries(keys) > 0))
        makers: list[tuple[Callable[[Keys], Exits], Indices]] = [
            (self._forced.exits, np.flatnonzero(instant)),
            (self._recoveries.exits, recovering),
            (self._repair_exits, lasting),
        ]
        if self._phases is not None:
            makers.append((self._phases.exits, lasting))
        laws: list[Law] = []
        moves: list[Moves] = []
        ends: list[Ends] = []
        for make, states in makers:
            if len(states):
                whole = len(states) == len(keys)
                exits, first = make(keys if whole else keys[states]), len(laws)
                laws += exits.laws
                for source, law, targets in exits.moves:
                    moves.append(Moves(source if whole else states[source], law + first, targets))
                ends += [Ends(states[e.source], e.law + first, e.sink) for e in exits.ends]
        return Exits(laws, moves, ends)

    def _repair_exits(self, keys: Keys) -> Exits:
        event, state = self._repairs.enabled(keys)
        targets = self._repairs.after(keys, event, state)
        return Exits(self._repairs.laws, [Moves(state, event, targets)])

    @cached_property
    def inspector(self) -> StateReader:
        return StateReader(self.compiled)

    def describe(self, keys: Keys) -> list[StateView]:
        states = self.inspector.inspect(keys)
        if self._moot is None:
            return [state.view() for state in states]
        names = [component.name for component in self.description.components]
        flags = self._moot.moot_in(keys).T.tolist()
        pairs = zip(states, flags, strict=True)
        return [state.view(list(compress(names, moot))) for state, moot in pairs]
