"""The Markov or semi-Markov model that every reader and builder makes and every solver takes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.errors import Notice
from came.core.expr import Expr
from came.core.watchdog import poll, watchdog
from came.model.laws import Kind, Laws
from came.model.measure import LOSS, Measure

_SECONDS_TO_SORT, _BYTES_TO_SORT = 4e-8, 24  # per transition
_VIEWS_AT_ONCE = 2048
_WORTH_SCIPY = 200_000  # transitions


class Role(IntEnum):
    """What a state is. The comments say what its `outcome` indexes."""

    LIVE = 0  # `levels`, or -1 for none; a live state without exits is simply safe
    LOST = 1  # `causes`
    CUT = 2  # nothing; stands for what was not built, and counts toward the upper bound only
    DONE = 3  # `accomplishments`; where the last phase's PHASE transitions lead


class Start(NamedTuple):
    """Initial probability. `low` feeds the lower bound and `high` the upper."""

    state: int
    low: Expr = 1.0
    high: Expr = 1.0


@dataclass(frozen=True)
class StateView:
    """One state, for a person. The lists are empty where the model has no components."""

    text: str  # one line that says what the state is
    letter: str = ""  # "B", "C", "D" or "E", as in the CAME report
    failed: tuple[str, ...] = ()
    recovering: tuple[str, ...] = ()
    functional: tuple[str, ...] = ()
    in_use: tuple[str, ...] = ()
    diagrams: Mapping[str, str] = field(default_factory=dict)


class Saving(NamedTuple):
    """What one reduction did, for `came build`."""

    reduction: str
    states: int | None  # states it removed, where that is known
    note: str = ""


def _numbered(states: Sequence[int]) -> list[StateView]:
    return [StateView(f"state {state + 1}") for state in states]


@dataclass(frozen=True, eq=False)
class MarkovModel:
    """States are 0 to `size` - 1; transition `t` runs from `source[t]` to `target[t]`.

    Transitions come in any order, and several may join one pair of states. Only live states
    have exits. In a phased model each live state belongs to one phase, and unless its exits are
    instant it has exactly one PHASE transition, into the next phase or to a final state.
    """

    title: str
    symbols: Mapping[str, Expr]  # each definition uses only earlier ones
    mission_time: Expr
    role: NDArray[np.int8]
    outcome: NDArray[np.int32]
    depth: NDArray[np.int32]  # failure level; for SURE and ASSIST models, steps from the start
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    law: NDArray[np.int32]
    laws: Laws
    starts: tuple[Start, ...]
    causes: tuple[str, ...]
    levels: tuple[str, ...] = ()
    measure: Measure = LOSS
    phases: tuple[tuple[str, Expr], ...] = ()  # name and duration
    phase: NDArray[np.int32] | None = None  # per state; meaningful for live ones
    accomplishments: tuple[tuple[str, Expr], ...] = ()  # name and worth; the last is "other"
    describe: Callable[[Sequence[int]], list[StateView]] = _numbered
    guaranteed: bool = True  # false if the model leaves out real ways to fail
    warnings: tuple[Notice, ...] = ()
    savings: tuple[Saving, ...] = ()
    reported_size: tuple[int, int] | None = None  # states and transitions as ASSIST counts them

    @property
    def size(self) -> int:
        return len(self.role)

    def views(self, states: Sequence[int]) -> Iterator[StateView]:
        """As `describe`, for very many states. A view of a large system takes kilobytes."""
        for first in range(0, len(states), _VIEWS_AT_ONCE):
            poll()
            yield from self.describe(states[first : first + _VIEWS_AT_ONCE])

    def keeping(
        self, states: NDArray[np.bool_], exits: NDArray[np.bool_], number: NDArray[np.integer]
    ) -> MarkovModel:
        """Just those states and transitions, each state `s` becoming `number[s]`.

        `describe` still goes by the old numbers, and is the caller's to replace.
        """
        number = number.astype(np.int32, copy=False)
        return replace(
            self,
            role=self.role[states],
            outcome=self.outcome[states],
            depth=self.depth[states],
            phase=None if self.phase is None else self.phase[states],
            source=number[self.source[exits]],
            target=number[self.target[exits]],
            law=self.law[exits],
            starts=tuple(start._replace(state=int(number[start.state])) for start in self.starts),
        )

    @cached_property
    def exit_counts(self) -> NDArray[np.int64]:
        """Exits per state, counted once per target and kind (slow, or fast with its times).

        Where a limit leaves no room to sort them, each is counted apart.
        """
        limits, count = watchdog(), len(self.source)
        if count >= _WORTH_SCIPY and (
            limits.time_left() < _SECONDS_TO_SORT * count
            or limits.memory_left() < _BYTES_TO_SORT * count
        ):
            counts = np.zeros(self.size, np.int64)
            np.add.at(counts, self.source, 1)
            return counts
        kinds: dict[object, int] = {(Kind.SLOW, ()): 0}
        kind = np.zeros(len(self.laws), np.int64)
        for index, law in enumerate(self.laws.listed):
            kind[index] = kinds.setdefault((law.kind, law.parameters[1:]), len(kinds))
        width = self.size * len(kinds)
        column: NDArray[np.integer] = self.target
        if len(kinds) > 1:
            index_type: type[np.integer] = np.int32 if width < 2**31 else np.int64
            column = (kind * self.size).astype(index_type)[self.law]
            column += self.target
        if len(column) < _WORTH_SCIPY:
            pairs = np.unique(self.source.astype(np.int64) * width + column)
            return np.bincount(pairs // width, minlength=self.size)
        from scipy.sparse import coo_array

        ones = np.ones(len(column), np.bool_)
        matrix = coo_array((ones, (self.source, column)), (self.size, width)).tocsr()
        return np.diff(matrix.indptr).astype(np.int64)
