"""Forced failures: the instant exits of a state in which a trigger has yet to act."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from came.core.expr import complement, is_number, multiply
from came.explore.space import Exits, Keys, Moves
from came.model.laws import Kind, Law
from came.semantics.compiled import CompiledSystem, Draw
from came.semantics.events import Event, EventTable
from came.semantics.layout import Layout
from came.semantics.logic.circuit import FALSE, Wire


def forced_rows(layout: Layout, index: int, mode: str | None) -> tuple[int, ...]:
    """The state bits that a component's forced failure sets."""
    if mode is None:
        return (layout.failed[index],)
    return layout.failed[index], layout.modes[index][mode]


class ForcedFailures:
    def __init__(self, compiled: CompiledSystem) -> None:
        self.compiled = compiled
        self.at_start: list[Event] = []  # the events of `failed_at_start`
        events: list[Event] = []
        rows = compiled.layout.drawn
        for draw, row, due in zip(compiled.draws, rows, compiled.next_draw, strict=True):
            if due == FALSE:
                continue
            ways = list(self._events(draw, row, due))
            events += ways
            if draw.condition is None:
                self.at_start += ways
        self.table = EventTable(compiled, events)
        # A forced failure that a `never` fact forbids uses up its draw, and nothing fails.
        spared = [e._replace(flips=e.flips[:1]) for e in self.table.events]
        self._forbidden = EventTable(compiled, spared)
        self.laws = self.table.laws + [replace(law, action="spared") for law in self.table.laws]

    def _events(self, draw: Draw, row: int, due: Wire) -> Iterator[Event]:
        """Each event's first flip is its draw's own bit."""
        compiled, index = self.compiled, draw.component
        rules = (compiled.rulings.steps["triggers"],)
        for mode in compiled.description.components[index].modes or (None,):
            chance = multiply(draw.probability, mode.share if mode else 1.0)
            if not is_number(chance, 0):
                name = mode.name if mode else None
                law = Law(Kind.INSTANT, (chance,), "forced", index, name, rules, draw.place)
                lasting = forced_rows(compiled.layout, index, name)
                yield Event(due, law, (row, *lasting), lasting)
        if not is_number(draw.probability, 1):
            chance = complement(draw.probability)
            law = Law(Kind.INSTANT, (chance,), "spared", index, None, rules, draw.place)
            yield Event(due, law, (row,))

    def exits(self, keys: Keys) -> Exits:
        event, state = self.table.enabled(keys)
        targets = self.table.after(keys, event, state)
        forbidden = np.flatnonzero(self.compiled.forbids(targets))
        targets[forbidden] = self._forbidden.after(keys, event[forbidden], state[forbidden])
        event[forbidden] += len(self.table)
        return Exits(self.laws, [Moves(state, event, targets)])
