"""Turns what an explorer has recorded into a model, cutting off what it has not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import poll
from came.explore.explorer import Chunk, Explorer, Grade
from came.explore.space import CUT_OFF, Keys, Sink, Space
from came.model.laws import Kind, Laws
from came.model.model import MarkovModel, Role, Start, StateView


class Assembled(NamedTuple):
    model: MarkovModel
    number: NDArray[np.int32]  # the model's state for each of the explorer's


@dataclass(frozen=True)
class StateViews:
    """A model's `describe`. States with keys come first, then the sinks."""

    space: Space
    keys: Keys  # by the explorer's numbers
    kept: NDArray[np.intp]  # the explorer's number for each state with a key
    sinks: Sequence[Sink]
    target: NDArray[np.int32]
    law: NDArray[np.int32]
    laws: Laws
    forgets: bool  # a state may not tell the failures that could no longer matter

    @cached_property
    def _after_recovery(self) -> NDArray[np.bool_]:
        recovered = np.zeros(len(self.laws), np.bool_)
        recovered[: len(self.laws.listed)] = [law.action == "recovered" for law in self.laws.listed]
        entered = np.zeros(len(self.kept) + len(self.sinks), np.bool_)
        entered[self.target[recovered[self.law]]] = True
        return entered

    def __call__(self, states: Sequence[int]) -> list[StateView]:
        count = len(self.kept)
        keyed = self.kept[[state for state in states if state < count]]
        described = iter(self.space.describe(self.keys[keyed]) if len(keyed) else ())
        views = [next(described) if s < count else self.sinks[s - count].view for s in states]
        return [
            replace(view, letter="C") if self._after_recovery[state] and not view.letter else view
            for state, view in zip(states, views, strict=True)
        ]


def with_keys(model: MarkovModel, keys: Keys) -> MarkovModel:
    """An assembled model that reads its states from those keys."""
    assert isinstance(model.describe, StateViews)
    return replace(model, describe=replace(model.describe, keys=keys))


def assemble(explorer: Explorer, *, final: bool = False) -> Assembled:
    """The model so far. A `final` one uses up the explorer's transitions, to save memory."""
    space, size = explorer.space, explorer.size
    extra = list(_unexplored_exits(explorer))
    kept = np.flatnonzero(explorer.alias[:size] == np.arange(size))
    sinks = list(explorer.sinks)
    # Negative numbers index these two from the end.
    number = np.full(size + len(sinks), -1, np.int32)
    number[kept] = np.arange(len(kept))
    number[size:] = np.arange(len(kept), len(kept) + len(sinks))[::-1]
    laws = _laws(explorer)
    law_number = np.arange(len(laws), dtype=np.int32)
    bundled = slice(len(laws.listed), None)
    law_number[bundled] = law_number[bundled][::-1].copy()

    explorer.chunks = [_still_valid(chunk, explorer) for chunk in explorer.chunks]
    explorer.transitions = sum(len(chunk.source) for chunk in explorer.chunks)
    pending = (explorer.chunks + extra)[::-1]
    if final:
        explorer.chunks = []
    total = sum(len(chunk.source) for chunk in pending)
    source, target, law = (np.empty(total, np.int32) for _ in range(3))
    first = 0
    while pending:
        poll()
        chunk = pending.pop()
        span = slice(first, first + len(chunk.source))
        number.take(chunk.source, out=source[span], mode="wrap")
        number.take(chunk.target, out=target[span], mode="wrap")
        law_number.take(chunk.law, out=law[span], mode="wrap")
        first = span.stop

    def column(of_states: NDArray[np.int32], of_sinks: list[int]) -> NDArray[np.int32]:
        return np.concatenate([of_states[kept], np.array(of_sinks, np.int32)])

    role = np.concatenate([explorer.role[kept], np.array([s.role for s in sinks], np.int8)])
    without_exits = np.flatnonzero(explorer.grade[kept] == Grade.NEW)
    role[without_exits] = Role.CUT
    depth = column(explorer.depth, [sink.depth for sink in sinks])
    depth[depth < 0] = depth[role == Role.LIVE].max(initial=0) + 1
    model = MarkovModel(
        title=space.title,
        symbols=space.symbols,
        mission_time=space.mission_time,
        role=role,
        outcome=column(explorer.outcome, [sink.outcome for sink in sinks]),
        depth=depth,
        source=source,
        target=target,
        law=law,
        laws=laws,
        starts=tuple(Start(int(number[state]), p, p) for state, p in explorer.starts),
        causes=space.causes,
        levels=space.levels,
        measure=space.measure,
        phases=space.phases,
        phase=column(explorer.phase, [0] * len(sinks)) if space.phases else None,
        accomplishments=space.accomplishments,
        describe=StateViews(
            space, explorer.table.keys, kept, sinks, target, law, laws, explorer.forgets
        ),
        guaranteed=space.guaranteed,
    )
    return Assembled(model, number)


def _unexplored_exits(explorer: Explorer) -> Iterator[Chunk]:
    """The sinks' own exits, and the one that stands for each closed state's failures."""
    rows = []
    waiting = list(explorer.sinks)
    for sink in waiting:
        for law, target in sink.exits:
            if target not in explorer.sinks:
                waiting.append(target)
            number = explorer.sink_number(target)
            rows.append((explorer.sinks[sink], number, explorer.law_number(law)))
    if rows:
        source, target_numbers, laws = np.array(rows, np.int32).T
        yield Chunk(source, target_numbers, laws, False)
    closed = np.flatnonzero(explorer.grade[: explorer.size] == Grade.CLOSED).astype(np.int32)
    cut_law = explorer.space.cut_law
    if len(closed) and cut_law is not None:
        assert cut_law.kind is Kind.SLOW
        cut = np.full_like(closed, explorer.sink_number(CUT_OFF))
        yield Chunk(closed, cut, np.full_like(closed, explorer.law_number(cut_law)), False)


def _still_valid(chunk: Chunk, explorer: Explorer) -> Chunk:
    if not chunk.probed:
        return chunk
    valid = explorer.grade[chunk.source] == Grade.PROBED
    if valid.all():
        return chunk
    return Chunk(chunk.source[valid], chunk.target[valid], chunk.law[valid], True)


def _laws(explorer: Explorer) -> Laws:
    if not explorer.bundles:
        return Laws(list(explorer.laws))
    if len(explorer.bundles) > 1:
        explorer.bundles = [np.concatenate(explorer.bundles)]
    return Laws(list(explorer.laws), explorer.space.bundled_rates, explorer.bundles[0])
