"""The failure exits of a batch of states: all of them stored, or only the harmful ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from came.explore.key_table import distinct
from came.explore.space import CUT_OFF, Ends, Exits, Keys, Moves
from came.semantics.compiled import CompiledSystem
from came.semantics.events import Event, EventTable
from came.semantics.logic import bits
from came.semantics.logic.bits import Row
from came.semantics.logic.circuit import FALSE
from came.semantics.logic.program import Sheet
from came.semantics.sinks import Course, Sinks


class _Fate(NamedTuple):
    """A harmless successor's level at each stage. Where a recovery is missing, stages repeat.

    The `earlier` recovery was running before the failure, which may start its `own`.
    """

    at_first: int
    after_earlier: int
    after_own: int
    after_both: int
    own: int | None  # its kind; None also if the level is the same at every stage

    def course(self, earlier: int | None) -> Course:
        def awaiting(level: int, recovery: int | None) -> Course:
            if recovery is None or level == self.after_both:
                return Course(self.after_both)
            return Course(level, ((recovery, Course(self.after_both)),))

        if self.own is None:
            return awaiting(self.after_own, earlier)
        if earlier is None:
            return awaiting(self.after_earlier, self.own)
        endings = (
            (earlier, awaiting(self.after_earlier, self.own)),
            (self.own, awaiting(self.after_own, earlier)),
        )
        return Course(self.at_first, endings)


_Harmless: TypeAlias = dict[_Fate, dict[int, list[Row]]]  # per rate, the states of each failure


class Failures:
    def __init__(self, compiled: CompiledSystem, events: Sequence[Event], sinks: Sinks) -> None:
        self.compiled, self.sinks = compiled, sinks
        # Events come grouped by cause, those that lose nothing first.
        self.table = EventTable(compiled, sorted(events, key=lambda event: event.cause or ""))
        events = self.table.events
        causes = [event.cause for event in events]
        self._spans = {
            cause: (causes.index(cause), causes.index(cause) + causes.count(cause))
            for cause in dict.fromkeys(causes)
        }
        self._as_settled = self.table
        if compiled.forbidden != FALSE:
            self._as_settled = EventTable(compiled, [e._replace(flips=e.lasting) for e in events])
        rates = [event.law.parameters[0] for event in events if event.cause is None]
        numbers = {rate: number for number, rate in enumerate(dict.fromkeys(rates))}
        self.bundled_rates = list(numbers)
        self._rate_of = [numbers[rate] for rate in rates]
        alike = int(np.bincount(self._rate_of).max()) if rates else 0
        self._count_type = np.uint8 if alike < 256 else np.uint16

    def exits(self, keys: Keys) -> Exits:
        event, state = self.table.enabled(keys)
        if self.compiled.forbidden != FALSE:
            allowed = ~self.compiled.forbids(self._as_settled.after(keys, event, state))
            event, state = event[allowed], state[allowed]
        return self._stored(keys, event, state)

    def _stored(self, keys: Keys, event: NDArray[np.intp], state: NDArray[np.intp]) -> Exits:
        moves, ends = [], []
        for cause, span in self._spans.items():
            part = slice(*np.searchsorted(event, span))
            source, law = state[part], event[part]
            if cause is None:
                moves.append(Moves(source, law, self.table.after(keys, law, source)))
            else:
                depth = self.compiled.layout.failure_level(keys)[source] + 1
                ends += self.sinks.ends(cause, source, law, depth)
        return Exits(self.table.laws, moves, ends)

    def probe(self, keys: Keys) -> Exits:
        """As `exits`, for states with at most one recovery running.

        A successor is harmless if it is not lost, now or as its recoveries end in any order.
        Each is judged by redoing only the gates that its failure reaches, and is never made.
        It goes to a sink that is at the same performance level at every moment.
        """
        compiled, events = self.compiled, self.table.events
        rows = bits.to_rows(keys)
        enabling = self.table.program.run(rows)
        sheets = [compiled.arrival.run(rows)]
        if compiled.layout.running_recoveries(keys).any():
            sheets.append(compiled.arrival.run(self._after_recoveries(rows)))
        stored = [enabling[event.enabled] for event in events]
        harmless: _Harmless = {}
        for number, rate in enumerate(self._rate_of):
            event, enabled = events[number], stored[number]
            if not enabled.any():
                continue
            stages = self._stages(sheets, event, enabled)
            harm = sheets[0][FALSE]
            for stage in stages:
                harm = harm | stage[compiled.lost] | stage[compiled.moving]
            stored[number] = enabled & harm
            for levels, states in self._by_levels(stages, enabled & ~harm):
                fate = self._fate(event, levels)
                harmless.setdefault(fate, {}).setdefault(rate, []).append(states)
        exits = self._stored(keys, *bits.set_bits(stored, len(keys)))
        ends, bundles = self._bundled(keys, harmless)
        return exits._replace(ends=[*exits.ends, *ends], bundles=bundles)

    def confined(self, keys: Keys, followed: Keys) -> Exits:
        """As `exits`, with all that is harmless cut off, unless its bit is set in `followed`.

        Each event must fail one component, and exhaustion must be the only cause of loss.
        """
        compiled, rows, wanted = self.compiled, bits.to_rows(keys), bits.to_rows(followed)
        enabling, sheet = self.table.program.run(rows), compiled.arrival.run(rows)
        stored, losing, by_rate = [], [], dict[int, list[Row]]()
        for event, rate in zip(self.table.events, self._rate_of, strict=True):
            enabled, listed = enabling[event.enabled], wanted[event.flips[0]]
            harm = self._stages([sheet], event, enabled)[-1][compiled.lost]
            losing.append(enabled & harm)
            stored.append(enabled & ~harm & listed)
            by_rate.setdefault(rate, []).append(enabled & ~harm & ~listed)
        moves = self._stored(keys, *bits.set_bits(stored, len(keys))).moves
        law, source = bits.set_bits(losing, len(keys))
        depth = compiled.layout.failure_level(keys)[source] + 1
        ends = self.sinks.ends("exhaustion", source, law, depth)
        source, which, bundles = self._sums(by_rate, len(keys))
        ends.append(Ends(source, which + len(self.table), CUT_OFF))
        return Exits(self.table.laws, moves, ends, bundles)

    def _after_recoveries(self, rows: Row) -> Row:
        layout, after = self.compiled.layout, rows.copy()
        for index, row in layout.recovering.items():
            transient = self.compiled.description.components[index].transient
            whole = transient and self.compiled.rulings.clears_transients
            after[list(layout.rows_of[index]) if whole else [row]] &= ~rows[row]
        return after

    def _stages(self, sheets: Sequence[Sheet], event: Event, enabled: Row) -> list[Sheet]:
        """The successors at each stage of a `_Fate`.

        `sheets` are the states as they are and, if any is recovering, as they are after that.
        """
        compiled = self.compiled

        def flipped(sheet: Sheet, rows: Sequence[int]) -> Sheet:
            return compiled.settle(sheet.updated({row: sheet.row(row) | enabled for row in rows}))

        after = [flipped(sheet, event.lasting) for sheet in sheets]
        if event.flips == event.lasting:
            during = after
        elif compiled.loss_holds:
            during = [flipped(sheet, event.flips) for sheet in sheets]
        else:
            during = list(sheets)  # only `loss` facts see a failure that is still recovering
        return [during[0], during[-1], after[0], after[-1]]

    def _by_levels(
        self, stages: Sequence[Sheet], states: Row
    ) -> Iterator[tuple[tuple[int, ...], Row]]:
        """`states`, sorted by their level at each of the stages."""
        if not stages:
            yield (), states
            return
        for level, wire in enumerate(self.compiled.achieved):
            there = states & stages[0][wire]
            if there.any():
                for later, chosen in self._by_levels(stages[1:], there):
                    yield (level, *later), chosen

    def _fate(self, event: Event, levels: tuple[int, ...]) -> _Fate:
        at_first, after_earlier, after_own, after_both = levels
        own = None
        if event.flips != event.lasting and len(set(levels)) > 1:
            own = self.compiled.description.components[event.law.component].recovery
        return _Fate(at_first, after_earlier, after_own, after_both, own)

    def _bundled(
        self, keys: Keys, harmless: _Harmless
    ) -> tuple[list[Ends], NDArray[np.unsignedinteger]]:
        """One transition per state and fate, at the sum of its harmless failures' rates."""
        groups = list(self._alike_sources(keys))
        width = len(self.bundled_rates)
        ends, bundles = [], [np.zeros((0, width), self._count_type)]
        for fate, by_rate in harmless.items():
            source, which, sums = self._sums(by_rate, len(keys))
            law = which + len(self.table) + sum(map(len, bundles))
            bundles.append(sums)
            for depth, earlier, members in groups:
                chosen = members[source]
                if chosen.any():
                    sink = self.sinks.survivors(fate.course(earlier), depth + 1)
                    ends.append(Ends(source[chosen], law[chosen], sink))
        return ends, np.concatenate(bundles)

    def _sums(
        self, by_rate: dict[int, list[Row]], states: int
    ) -> tuple[NDArray[np.intp], NDArray[np.int32], NDArray[np.unsignedinteger]]:
        """The states that have any of those failures, the bundle of each, and the bundles."""
        width = len(self.bundled_rates)
        padded_width = -(-width // 8) * 8  # so that a state's counts are whole words
        counts: NDArray[np.unsignedinteger] = np.zeros((padded_width, states), self._count_type)
        for rate, rows in by_rate.items():
            counts[rate] = bits.counts(rows)[:states]
        source = np.flatnonzero(counts.any(axis=0))
        sums, which = distinct(np.ascontiguousarray(counts.T[source]).view(np.uint64))
        return source, which, sums.view(counts.dtype)[:, :width]

    def _alike_sources(self, keys: Keys) -> Iterator[tuple[int, int | None, NDArray[np.bool_]]]:
        """The states of each failure level and kind of running recovery, if any."""
        layout = self.compiled.layout
        running: dict[int | None, NDArray[np.bool_]] = {None: layout.running_recoveries(keys) == 0}
        for number, count in enumerate(layout.running_by_kind(keys)):
            running[number] = count > 0
        depth = layout.failure_level(keys)
        for each in np.unique(depth).tolist():
            for kind, members in running.items():
                yield each, kind, members & (depth == each)
