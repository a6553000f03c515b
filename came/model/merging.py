"""Merges the states of a finished model that have the same exits.

Rates match as sums of symbols, never by value, so the merged model is right for any values.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from came.core.expr import Expr, linear_form
from came.core.watchdog import poll, reserve
from came.model.laws import Kind
from came.model.model import MarkovModel, Role, StateView

_BYTES_PER_TERM = 130  # while the exits of one level are sorted and summed


@dataclass(frozen=True)
class _MergedViews:
    describe: Callable[[Sequence[int]], list[StateView]]
    kept: NDArray[np.intp]
    others: NDArray[np.intp]  # how many more states each stands for

    def __call__(self, states: Sequence[int]) -> list[StateView]:
        views = self.describe(self.kept[list(states)].tolist())
        return [
            replace(view, text=f"{view.text}; and {more} like it") if more else view
            for view, more in zip(views, self.others[list(states)].tolist(), strict=True)
        ]


class Merger:
    """`block[s]` is the state that stands for `s`, the first of those merged with it."""

    def __init__(self, model: MarkovModel) -> None:
        self.model = model
        self.block = np.arange(model.size)
        self.outcome = model.outcome.copy()
        # Each law as weights of atoms. An atom includes the kind and times of its law.
        atoms: dict[tuple[Kind, tuple[Expr, ...], Expr], int] = {}
        terms, lengths = [], []
        for law in (model.laws[index] for index in range(len(model.laws))):
            poll()
            form = linear_form(law.parameters[0] if law.parameters else 1.0)
            lengths.append(len(form))
            for atom, weight in form.items():
                number = atoms.setdefault((law.kind, law.parameters[1:], atom), len(atoms))
                terms.append((number, weight))
        self._atom = np.array([atom for atom, _ in terms], np.int64)
        self._weight = np.array([weight for _, weight in terms])
        self._length = np.array(lengths, np.int64)
        self._first = np.cumsum(self._length) - self._length

    @property
    def size(self) -> int:
        return int((self.block == np.arange(len(self.block))).sum())

    def merge(self, states: NDArray[np.intp], *, by_performance: bool = True) -> None:
        """Merge among `states`, level by level from the last, until no two have the same exits."""
        model = self.model
        for depth in np.unique(model.depth[states])[::-1]:
            among = states[model.depth[states] == depth]
            chosen = np.zeros(model.size, np.bool_)
            chosen[among] = True
            exits = np.flatnonzero(chosen[model.source])
            # Recoveries and phase changes stay within a level, so one merge can allow another.
            while self._merge_once(among[self.block[among] == among], exits, by_performance):
                self.block = self.block[self.block]

    def _merge_once(
        self, states: NDArray[np.intp], exits: NDArray[np.intp], by_performance: bool
    ) -> bool:
        model = self.model
        source, rows = self._summed(exits)
        spans = np.searchsorted(source, [states, states + 1]).T.tolist()
        phases = model.phase[states] if model.phase is not None else np.zeros_like(states)
        levels = self.outcome[states] if by_performance else np.zeros_like(states)
        first: dict[tuple[int, int, bytes], int] = {}
        found = []
        for state, phase, level, (start, stop) in zip(
            states.tolist(), phases.tolist(), levels.tolist(), spans, strict=True
        ):
            poll()
            found.append(first.setdefault((phase, level, rows[start:stop].tobytes()), state))
        leaders = np.array(found, np.intp)
        self.block[states] = leaders
        mixed = self.outcome[states] != self.outcome[leaders]
        self.outcome[leaders[mixed]] = -1  # it now stands for several performance levels
        return len(first) < len(states)

    def _summed(self, exits: NDArray[np.intp]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Sorted sources, each with a row of target, atom and the bits of its total weight."""
        model = self.model
        exits = exits[self.block[model.source[exits]] == model.source[exits]]
        length = self._length[model.law[exits]]
        reserve(_BYTES_PER_TERM * int(length.sum()))
        within = np.arange(length.sum()) - np.repeat(np.cumsum(length) - length, length)
        exits = np.repeat(exits, length)
        term = self._first[model.law[exits]] + within
        table = np.array([model.source[exits], self.block[model.target[exits]], self._atom[term]])
        order = np.lexsort([self._weight[term], *table[::-1]])
        table = table[:, order]
        starts = np.flatnonzero(np.diff(table, prepend=-1).any(axis=0))
        weight = np.add.reduceat(self._weight[term][order], starts) if len(starts) else np.zeros(0)
        source, target, atom = table[:, starts]
        return source, np.column_stack([target, atom, weight.view(np.int64)])

    def live_states(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.model.role == Role.LIVE)

    def merged(self) -> MarkovModel:
        return quotient(self.model, self.block, self.outcome)[0]


def quotient(
    model: MarkovModel, block: NDArray[np.intp], outcome: NDArray[np.int32]
) -> tuple[MarkovModel, NDArray[np.int32]]:
    """The model in which `block[s]` stands for each `s`, and each state's number in it."""
    leads = block == np.arange(model.size)
    kept = np.flatnonzero(leads)
    number = (np.cumsum(leads, dtype=np.int32) - 1)[block]
    merged = replace(
        model.keeping(leads, leads[model.source], number),
        outcome=outcome[kept],
        describe=_MergedViews(model.describe, kept, np.bincount(number) - 1),
    )
    return merged, number
