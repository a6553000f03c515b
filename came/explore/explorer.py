"""Numbers the states of a space and records their exits, in a repeatable order.

The explorer expands the states that it is told to; `growth` decides which. Sinks have the
numbers -1, -2, ... and bundles likewise, until `assembly` turns the record into a model.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import poll, watchdog
from came.explore.credit import Credit
from came.explore.key_table import KeyTable, with_room
from came.explore.limits import Limits
from came.explore.space import (
    CUT_OFF,
    ExitKind,
    Exits,
    Indices,
    Keys,
    Mootness,
    Sink,
    Space,
    Traits,
)
from came.explore.workers import Workers
from came.model.laws import Law
from came.model.model import Role

_BATCH_WORDS = 1 << 19  # of successor keys; a few batches fit in the last-level cache
_PROBE_BATCH = 1 << 17  # states
_SIGNED_AT_ONCE = 1 << 14  # states
_LEAST_BATCH = 64
_MANY_LAWS = 64
_ROOMY = 2e9  # bytes; under a lower limit batches shrink, so that one cannot carry past it


class Grade(IntEnum):
    """How much of a state's exits is known."""

    NEW = 0  # none
    CLOSED = 1  # the kept ones
    PROBED = 2  # all, but harmless successors are not stored
    OPEN = 3  # all


class Chunk(NamedTuple):
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    law: NDArray[np.int32]
    probed: bool  # it holds only until its source is opened


class Explorer:
    def __init__(self, space: Space, limits: Limits, workers: Workers) -> None:
        self.space = space
        self.limits = limits
        self.workers = workers
        self.table = KeyTable(space.words, space.bits)
        self.sinks: dict[Sink, int] = {}
        self.laws: dict[Law, int] = {}
        self.bundles: list[NDArray[np.unsignedinteger]] = []
        self.chunks: list[Chunk] = []
        self.transitions = 0
        self.deepest = 0
        self.merged = 0  # states that a signature merged into another
        self.left_out = 0  # transitions that could no longer matter
        self._credit = Credit(space.mootness.cost / max(space.fan_out, 10) if space.mootness else 1)
        # Per state. `alias` is the state or sink that stands for it, most often itself.
        self.role = np.zeros(0, np.int8)
        self.grade = np.zeros(0, np.int8)
        self.outcome = np.zeros(0, np.int32)
        self.depth = np.zeros(0, np.int32)
        self.phase = np.zeros(0, np.int32)
        self.alias = np.zeros(0, np.int32)
        self.instant = np.zeros(0, np.bool_)
        self.can_probe = np.zeros(0, np.bool_)
        self._has_moot_exits = np.zeros(0, np.bool_)
        self._signatures: KeyTable | None = None
        self._signed = np.zeros(0, np.int32)  # the first state with each signature
        self._closed_up_to = 0
        self.pace: float | None = None  # seconds per transition, in the last solve
        keys, probabilities = space.starts()
        self.starts = list(zip(self._number(keys, None).tolist(), probabilities, strict=True))
        self._close()

    @property
    def size(self) -> int:
        return self.table.size

    @property
    def forgets(self) -> bool:
        """Whether anything was merged or left out because it could no longer matter."""
        return self.space.mootness is not None and bool(self.merged or self.left_out)

    @property
    def stopped(self) -> bool:
        return self.limits.reached(self.size, self.transitions, self.space.words)

    @property
    def paused(self) -> bool:
        """Whether it is time to solve. If that is quicker than was feared, growth may go on."""
        return self.stopped or self.limits.leaves_no_time(self.size, self.transitions, self.pace)

    def frontier(self) -> NDArray[np.intp]:
        """The states that could be expanded further."""
        return np.flatnonzero(self.grade[: self.size] != Grade.OPEN)

    def expand(self, states: Indices, part: ExitKind) -> None:
        """Add those states' growth exits, and the kept exits of every state that they lead to."""
        probing = part is ExitKind.PROBE
        length = self._batch_length(self.space.fan_out)
        if probing:  # an even number of equal batches keeps two workers busy to the end
            most = _within_memory(_PROBE_BATCH)
            pairs = max(1, math.ceil(len(states) / (2 * most)))
            length = max(most // 4, math.ceil(len(states) / (2 * pairs)))
        for batch, exits in self._ask(states, part, length):
            self._record(batch, exits, probing)
            self.grade[batch] = Grade.PROBED if probing else Grade.OPEN
            self.limits.report("building", self.deepest, self.size, self.transitions)
            if self.paused:
                break
            if self.size - self._closed_up_to > _BATCH_WORDS:
                self._close()
        self._close()

    def sink_number(self, sink: Sink) -> int:
        return self.sinks.setdefault(sink, -1 - len(self.sinks))

    def law_number(self, law: Law) -> int:
        return self.laws.setdefault(law, len(self.laws))

    def _close(self) -> None:
        """Give new states their kept exits. After a stop, a few more rounds tighten the bounds."""
        rounds_after_stop = 3
        while self.space.cut_law and self._closed_up_to < self.size and rounds_after_stop:
            first, self._closed_up_to = self._closed_up_to, self.size
            states = first + np.flatnonzero(self.grade[first : self.size] == Grade.NEW)
            if not self.space.kept_fan_out:
                self.grade[states] = Grade.CLOSED
                continue
            length = self._batch_length(self.space.kept_fan_out)
            if self.stopped:
                rounds_after_stop -= 1
                states = states[: 4 * length]
            for batch, exits in self._ask(states, ExitKind.KEPT, length):
                self._record(batch, exits, False)
                self.grade[batch] = np.where(self.instant[batch], Grade.OPEN, Grade.CLOSED)

    def _batch_length(self, fan_out: int) -> int:
        # A long key counts as an eighth of its words, so that its batches do not become tiny.
        per_key = max(min(self.space.words, 2), self.space.words // 8)
        words = max(1, fan_out) * per_key
        return max(_LEAST_BATCH, min(_within_memory(_BATCH_WORDS) // words, 1 << 16))

    def _ask(self, states: Indices, part: ExitKind, length: int) -> Iterator[tuple[Indices, Exits]]:
        batches = [states[first : first + length] for first in range(0, len(states), length)]
        keys = (self.table.keys.take(batch, axis=0) for batch in batches)
        return zip(batches, self.workers.exits(self.space, keys, part, len(batches)), strict=True)

    def _record(self, batch: Indices, exits: Exits, probed: bool) -> None:
        poll()
        states = batch.astype(np.int32)
        if not probed:
            exits = self._that_matter(batch, exits)
        laws = self._law_numbers(exits)
        if exits.bundles is not None:
            known = sum(map(len, self.bundles))
            self.bundles.append(exits.bundles)
            rows = np.arange(known, known + len(exits.bundles), dtype=np.int32)
            laws = np.concatenate([laws, -1 - rows])
        found = []
        for moves in exits.moves:
            source = states.take(moves.source)
            found.append((source, self._number(moves.keys, source), moves.law))
        for ends in exits.ends:
            if len(ends.source):
                target = np.full(len(ends.source), self.sink_number(ends.sink), np.int32)
                found.append((states.take(ends.source), target, ends.law))
        for source, target, law in found:
            self.chunks.append(Chunk(source, target, laws.take(law), probed))
            self.transitions += len(source)

    def _law_numbers(self, exits: Exits) -> NDArray[np.int32]:
        """Those of a batch's laws. If it has many more laws than exits, only of the ones taken."""
        taken = [each.law for each in exits.moves] + [each.law for each in exits.ends]
        if len(exits.laws) < _MANY_LAWS + 2 * sum(map(len, taken)):
            return np.array([self.law_number(law) for law in exits.laws], np.int32)
        numbers = np.zeros(len(exits.laws), np.int32)
        for law in sorted({law for each in taken for law in each.tolist() if law < len(numbers)}):
            numbers[law] = self.law_number(exits.laws[law])
        return numbers

    def _that_matter(self, batch: Indices, exits: Exits) -> Exits:
        mootness = self.space.mootness
        if mootness is None or not exits.moves or not self._has_moot_exits[batch].any():
            return exits
        kept = mootness.that_matter(self.table.keys.take(batch, axis=0), exits)
        before, after = (sum(len(moves.source) for moves in each.moves) for each in (exits, kept))
        self.left_out += before - after
        return kept

    def _number(self, keys: Keys, source: NDArray[np.int32] | None) -> NDArray[np.int32]:
        """The states or sinks that `keys` stand for; new states are classified."""
        first = self.size
        numbers = self.table.add(keys)
        if self.size > first:
            traits = self.space.classify(self.table.keys[first:])
            if traits.depth is None and source is not None:
                new = np.flatnonzero(numbers >= first)[::-1]
                depth = np.empty(self.size - first, np.int32)
                depth[numbers[new] - first] = self.depth[source[new]] + 1
                traits = traits._replace(depth=depth)
            self._admit(first, traits)
        return self.alias.take(numbers)

    def _admit(self, first: int, traits: Traits) -> None:
        new = slice(first, self.size)
        for name in ("role", "outcome", "depth", "phase", "instant", "can_probe", "grade", "alias"):
            setattr(self, name, with_room(getattr(self, name), self.size))
            if (column := getattr(traits, name, None)) is not None:
                getattr(self, name)[new] = column
        self.deepest = max(self.deepest, int(self.depth[new].max()))
        own = np.arange(first, self.size, dtype=np.int32)
        alias = own.copy()
        if (cut := traits.role == Role.CUT).any():
            alias[cut] = self.sink_number(CUT_OFF)
        lost = np.flatnonzero(traits.role == Role.LOST)
        depths = self.deepest + 1
        kinds = traits.outcome[lost].astype(np.int64) * depths + self.depth[new][lost]
        for kind in np.unique(kinds).tolist():
            cause, depth = divmod(kind, depths)
            if sink := self.space.loss_sink(cause, depth):
                alias[lost[kinds == kind]] = self.sink_number(sink)
        if traits.signature is not None and traits.mergeable is not None:
            chosen = np.flatnonzero(traits.mergeable)
            alias[chosen] = self._first_with(traits.signature[chosen], own[chosen])
        elif self.space.mootness is not None:
            live = np.flatnonzero(traits.role == Role.LIVE)
            alias[live] = self._with_the_same_future(self.space.mootness, own[live])
        self.alias[new] = alias
        has_exits = (traits.role == Role.LIVE) & (alias == own)
        self.grade[new] = np.where(has_exits, Grade.NEW, Grade.OPEN)

    def _with_the_same_future(
        self, mootness: Mootness, states: NDArray[np.int32]
    ) -> NDArray[np.int32]:
        """For each new state, the first that is known to have its future."""
        self._has_moot_exits = with_room(self._has_moot_exits, self.size)
        alias, length = states.copy(), _within_memory(_SIGNED_AT_ONCE / self._credit.price)
        for first in range(0, len(states), length):
            part, merged = alias[first : first + length], self.merged
            if self._credit.allows(len(part)):
                signature, mergeable, moot = mootness.futures(self.table.keys.take(part, axis=0))
                self._has_moot_exits[part] = moot
                part[mergeable] = self._first_with(signature[mergeable], part[mergeable])
                self._credit.charge(len(part), max(self.merged - merged, int(moot.sum())))
        return alias

    def _first_with(self, signatures: Keys, states: NDArray[np.int32]) -> NDArray[np.int32]:
        if self._signatures is None:
            self._signatures = KeyTable(signatures.shape[1])
        known = self._signatures.size
        numbers = self._signatures.add(signatures)
        self._signed = with_room(self._signed, self._signatures.size)
        new = np.flatnonzero(numbers >= known)[::-1]
        self._signed[numbers[new]] = states[new]
        self.merged += len(states) - (self._signatures.size - known)
        return self._signed[numbers]


def _within_memory(batch: float) -> int:
    share = max(0.1, min(1.0, watchdog().job.memory_limit / _ROOMY))
    return math.ceil(batch * share)
