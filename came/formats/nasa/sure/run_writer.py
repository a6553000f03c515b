"""One run of a SURE listing, and the symbols that go before the runs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from came.core.errors import CameError
from came.core.expr import Expr, Symbol, add, evaluate, is_number, symbol_values, symbols_in
from came.formats.fixed import fixed_note, with_sources
from came.formats.nasa.sure import statements as st
from came.formats.nasa.sure.graph import Describer
from came.formats.nasa.sure.interpreter import constant_of
from came.formats.nasa.sure.padding import padded
from came.formats.nasa.sure.printer import (
    RESERVED,
    SPECIAL,
    Printer,
    comment,
    legal_names,
    renaming_notes,
)
from came.model.instants import exit_kinds
from came.model.laws import Kind, Law
from came.model.model import MarkovModel, Role

BLANK = st.Remark("")
_SPARSEST = 1_000_000  # SURE's memory grows with the highest state number


def with_settings(model: MarkovModel, settings: Mapping[str, float] | None) -> MarkovModel:
    model.laws.evaluate(symbol_values(model.symbols, settings))  # a model may refuse to be used
    return replace(model, symbols={**model.symbols, **(settings or {})})


def listing_text(
    model: MarkovModel, body: Sequence[st.Statement], fixed: Iterable[str] = ()
) -> str:
    """The title and the symbols of `model`, and then `body`, which uses them.

    `fixed` are the symbols whose present values went into `body`.
    """
    values = symbol_values(model.symbols)
    evaluated = set(fixed)

    def value_of(expr: Expr) -> float:
        evaluated.update(symbols_in(expr))
        value = evaluate(expr, values)
        if not math.isfinite(value):
            raise CameError(
                "an expression of the model has no finite value",
                hint="look for a division by zero among its symbols",
            )
        return value

    used: set[str] = set().union(
        *map(symbols_in, model.symbols.values()), *map(st.names_read, body)
    )
    kept = [name for name in model.symbols if name in used or constant_of(name) not in SPECIAL]
    names = legal_names(kept, RESERVED | SPECIAL)
    printer = Printer(names, value_of)
    lines = printer.lines(st.Remark(" ".join(model.title.split())))
    if not model.guaranteed:
        lines += printer.lines(st.Remark("This model leaves out some ways to fail."))
    head: list[st.Statement] = [BLANK, *renaming_notes(names)]
    head += [st.Define(name, model.symbols[name]) for name in kept]
    lines += [line for statement in head for line in printer.lines(statement)]
    rest = []
    for statement in padded(body):
        if isinstance(statement, st.Define):  # the true TIME or START, never a symbol so named
            rest.append(f"{statement.name} = {printer.text(statement.value)};")
        else:
            rest += printer.lines(statement)
    unchangeable = with_sources(evaluated, model.symbols)
    lines += [comment(fixed_note(names[name])) for name in kept if name in unchangeable]
    return "\n".join([*lines, *rest]) + "\n"


class Run:
    """One model without phases or instant states, in the form that SURE needs.

    States are numbered from `first`. `parked` are numbers of earlier runs that must stay safe.
    `allowance` starts in a pruned state. With `spread_start`, START is never used.
    """

    def __init__(
        self,
        model: MarkovModel,
        first: int = 1,
        parked: Sequence[int] = (),
        allowance: float = 0.0,
        *,
        spread_start: bool = False,
    ) -> None:
        self.model = model
        self.values = symbol_values(model.symbols)
        self.numbers = _numbers(model, first)
        self.highest = int(self.numbers.max())
        self.extra: list[st.Remark] = []  # about the states that the listing adds
        self.laws: dict[Law, int] = {}
        self.holdings: dict[int, tuple[Expr, ...]] = {}
        self.spread_start = spread_start
        self.starts = [(int(self.numbers[state]), low, high) for state, low, high in model.starts]
        self.pruned: list[int] = self.numbers[model.role == Role.CUT].tolist()
        if allowance:
            self.pruned.append(self._new_state("allows for what a change of phase may add"))
            self.starts.append((self.pruned[-1], 0.0, allowance))
        rows = self._without_self_loops(self._rows())
        self.rows = self._summed(self._with_idle_exits(rows, parked))

    def __iter__(self) -> Iterator[st.Statement]:
        model = self.model
        time = model.mission_time
        if isinstance(time, Symbol) and constant_of(time.name) == "TIME":
            time = model.symbols[time.name]
        yield st.Define("TIME", time)
        yield from (BLANK, *self._state_notes(), *self.extra, BLANK)
        if self.holdings:
            yield st.Command("LEE")
        source, target, law = self.rows.T
        yield st.Transitions(source, target, law, list(self.laws))
        yield from (st.Holding(*holding) for holding in self.holdings.items())
        yield BLANK
        if self.pruned:
            yield st.PruneStates(tuple(self.pruned))
        (state, *ends), *others = self.starts
        if self.spread_start or others or not all(is_number(end, 1) for end in ends):
            yield st.Initial(tuple(self.starts))
        else:
            yield st.Define("START", float(state))

    def _state_notes(self) -> Iterator[st.Remark]:
        model = self.model
        lost, cut = ((model.role == role).tolist() for role in (Role.LOST, Role.CUT))
        views = model.views(range(model.size))
        for state, (number, view) in enumerate(zip(self.numbers.tolist(), views, strict=True)):
            text = " ".join(view.text.split())
            kind = " [pruned]" if cut[state] else ""
            if lost[state]:
                cause = " ".join(model.causes[model.outcome[state]].split())
                kind = " [death]" if cause in text else f" [death: {cause}]"
            yield st.Remark(f"{number}: {text}{kind}")

    def _index(self, law: Law) -> int:
        return self.laws.setdefault(Law(law.kind, law.parameters), len(self.laws))

    def _new_state(self, meaning: str) -> int:
        self.highest += 1
        self.extra.append(st.Remark(f"{self.highest}: {meaning}"))
        return self.highest

    def _rows(self) -> NDArray[np.int32]:
        """Source, target and law, by the listing's numbers."""
        model, kinds = self.model, exit_kinds(self.model)
        lee = kinds == Kind.LEE
        if lee.any() and (kinds == Kind.GENERAL).any():
            raise CameError(
                "a listing cannot hold both Lee's and White's fast transitions",
                hint="use one of the two forms throughout a run",
            )
        for source, law in zip(model.source[lee].tolist(), model.law[lee].tolist(), strict=True):
            self.holdings[int(self.numbers[source])] = model.laws[law].parameters[1:]
        used, which = np.unique(model.law, return_inverse=True)
        index = [self._index(self._listed(model.laws[law])) for law in used.tolist()]
        law_column = np.array(index, np.int32)[which]
        return np.column_stack([self.numbers[model.source], self.numbers[model.target], law_column])

    def _listed(self, law: Law) -> Law:
        """SURE takes no FAST rate of 0, and none at all after LEE."""
        if law.kind == Kind.FAST and (
            self.holdings or not evaluate(law.parameters[0], self.values)
        ):
            return replace(law, kind=Kind.SLOW)
        return replace(law, parameters=law.parameters[:1]) if law.kind == Kind.LEE else law

    def _without_self_loops(self, rows: NDArray[np.int32]) -> NDArray[np.int32]:
        """A self-loop matters only where it restarts a timed exit; there it runs through a twin."""
        loop = rows[:, 0] == rows[:, 1]
        timed = np.array([law.kind > Kind.FAST for law in self.laws], np.bool_)[rows[:, 2]]
        restarted = np.intersect1d(rows[loop, 0], rows[timed, 0]).astype(np.int32)
        if not len(restarted):
            return rows.compress(~loop, axis=0)
        twins = np.array([self._new_state(f"state {s}, entered anew") for s in restarted], np.int32)
        for state, twin in zip(restarted.tolist(), twins.tolist(), strict=True):
            if state in self.holdings:
                self.holdings[twin] = self.holdings[state]
        doubled = np.isin(rows[:, 0], restarted)
        copies = rows[doubled]
        copies[:, 0] = twins[np.searchsorted(restarted, copies[:, 0])]
        rows[loop & doubled, 1] = copies[loop[doubled], 0]
        return np.concatenate([rows[~loop | doubled], copies])

    def _with_idle_exits(self, rows: NDArray[np.int32], parked: Sequence[int]) -> NDArray[np.int32]:
        """Zero-rate transitions: SURE takes a state with no exit for a death state."""
        model = self.model
        safe = np.isin(model.role, (Role.LIVE, Role.DONE))
        idle = [*parked, *np.setdiff1d(self.numbers[safe], rows[:, 0]).tolist()]
        starts = [state for state, _, _ in self.starts]
        unnamed = np.setdiff1d(starts, np.union1d(self.numbers[safe], rows[:, 1])).tolist()
        pairs = []
        if idle:
            dead = self.numbers[model.role == Role.LOST]
            sink = int(dead[0]) if len(dead) else self._new_state("never reached")
            pairs += [(state, sink) for state in idle]
        if unnamed:
            origin = self._new_state("never reached; it makes the states after it known to SURE")
            pairs += [(origin, state) for state in unnamed]
        if not pairs:
            return rows
        zero = self._index(Law(Kind.SLOW, (0.0,)))
        return np.concatenate([rows, np.array([(*pair, zero) for pair in pairs], np.int32)])

    def _summed(self, rows: NDArray[np.int32]) -> NDArray[np.int32]:
        """The rows in order, with one for each pair of states and kind of law."""
        laws = list(self.laws)
        families: dict[object, int] = {}
        family = [families.setdefault((w.kind, w.parameters[1:]), len(families)) for w in laws]
        keys = np.column_stack([rows[:, :2], np.array(family, np.int32)[rows[:, 2]]])
        order = np.lexsort((rows[:, 2], *keys.T[::-1]))
        rows, keys = rows[order], keys[order]
        edges = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]).any(axis=1), True])
        summed = rows[edges[:-1]]
        sums: dict[tuple[int, ...], int] = {}
        for group in np.flatnonzero(np.diff(edges) > 1).tolist():
            parts = tuple(rows[edges[group] : edges[group + 1], 2].tolist())
            if parts not in sums:
                total, like = add(laws[part].parameters[0] for part in parts), laws[parts[0]]
                sums[parts] = self._index(Law(like.kind, (total, *like.parameters[1:])))
            summed[group, 2] = sums[parts]
        return summed


def _numbers(model: MarkovModel, first: int) -> NDArray[np.int32]:
    """A model from a SURE or ASSIST file keeps its numbers, which also name its causes."""
    if isinstance(model.describe, Describer):
        numbers = model.describe.numbers
        if numbers.max() <= max(_SPARSEST, 2 * model.size):
            return numbers
    return np.arange(first, first + model.size, dtype=np.int32)
