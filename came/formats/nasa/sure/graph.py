"""The states and transitions of one run: which are death states, and which can be reached."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from came.core.errors import CameError, Notice, Place
from came.core.expr import Symbol, add, is_number
from came.core.watchdog import poll, reserve
from came.core.wording import abridged, plural
from came.formats.nasa.arithmetic import renamed
from came.formats.nasa.sure.interpreter import Interpreter
from came.formats.nasa.sure.statements import Transitions
from came.model.laws import Kind, Law, Laws
from came.model.model import MarkovModel, Role, Start, StateView

_BYTES_TO_SEARCH = 30  # per transition
_SMALL = 100_000  # transitions; below this a plain search beats importing scipy


@dataclass(frozen=True, eq=False)
class Graph:
    """A run's model as the file gives it, with the way back to the file."""

    model: MarkovModel
    numbers: NDArray[np.int32]  # per state
    rows: NDArray[np.bool_]  # which of the transitions entered are in the model
    blocks: Sequence[Transitions]

    def place_of(self, transition: int) -> Place | None:
        return _place_of(self.blocks, int(np.flatnonzero(self.rows)[transition]))


@dataclass(frozen=True, eq=False)
class Describer:
    """Names states by the file's own numbers and labels."""

    numbers: NDArray[np.int32]
    blocks: Sequence[Transitions]

    def __call__(self, states: Sequence[int]) -> list[StateView]:
        numbers = self.numbers[np.asarray(states, np.int64)].tolist()
        labels: dict[int, str] = {}
        for block in self.blocks:
            labels.update(block.labels(numbers))
        return [
            StateView(f"state {n} ({labels[n]})" if n in labels else f"state {n}") for n in numbers
        ]


def _place_of(blocks: Sequence[Transitions], row: int) -> Place | None:
    for block in blocks:
        if row < len(block.law):
            return block.place_of(row)
        row -= len(block.law)
    return None


def some(numbers: Sequence[int] | NDArray[np.int32]) -> str:
    """`state 4`, or `states 4, 7 and 2 more`."""
    return f"{plural(len(numbers), 'state')} {abridged([str(number) for number in numbers], 5)}"


def graph_of(interpreter: Interpreter, title: str) -> Graph:
    blocks = [entered.block for entered in interpreter.entered]
    warnings: list[Notice] = []
    source = np.concatenate([block.source for block in blocks])
    target = np.concatenate([block.target for block in blocks])
    laws, law = _bound_laws(interpreter)
    rows = source != target
    if not rows.all():
        warnings.append(_self_loops(source, rows, blocks))
    starts = _starts(interpreter, source, target, rows, warnings)
    numbers, (source, target, start_states) = _compact(
        source, target, np.array([start.state for start in starts], np.int32)
    )
    role = np.full(len(numbers), Role.LOST, np.int8)
    role[source[rows]] = Role.LIVE
    _mark_pruned(interpreter, numbers, role, warnings)
    depth = _depths(len(numbers), source[rows], target[rows], start_states)
    size = len(numbers), len(source)
    keep = (depth >= 0) | (role != Role.LIVE)
    if not keep.all():
        if (stray := ~keep & ~np.isin(numbers, list(_parked(interpreter)))).any():
            place = _place_of(blocks, int(np.argmax(stray[source])))
            message = f"{some(numbers[stray])} cannot be reached from the start"
            warnings.append(Notice(message, place, "is a transition missing, or START?"))
        rows &= keep[source]
        index = np.cumsum(keep, dtype=np.int32) - 1
        source, target, start_states = index[source], index[target], index[start_states]
    numbers, role, depth = numbers[keep], role[keep], depth[keep]
    depth[depth < 0] = depth.max()
    laws, law = _laws_in_use(laws, law[rows])
    lost = role == Role.LOST
    if not lost.any() and not (role == Role.CUT).any():
        hint = "a death state is one that has no exits"
        warnings.append(Notice("the model has no death state", blocks[0].place, hint))
    time = Symbol(interpreter.constants.symbol("TIME", None))
    model = MarkovModel(
        title,
        dict(interpreter.constants.symbols),
        time,
        role,
        np.where(lost, np.cumsum(lost) - 1, -1).astype(np.int32),
        depth,
        source[rows],
        target[rows],
        law,
        Laws(laws),
        tuple(s._replace(state=int(i)) for s, i in zip(starts, start_states, strict=True)),
        tuple(map(str, numbers[lost].tolist())),
        describe=Describer(numbers, blocks),
        warnings=tuple(warnings),
        reported_size=size,
    )
    if origin := blocks[-1].origin:
        size = origin.states, len(blocks[-1].law)
        model = replace(
            model, reported_size=size, guaranteed=origin.guaranteed, savings=origin.savings
        )
    return Graph(model, numbers, rows, blocks)


def bound_law(law: Law, renames: Mapping[str, str]) -> Law:
    if not renames:
        return law
    return replace(law, parameters=tuple(renamed(p, renames) for p in law.parameters))


def _bound_laws(interpreter: Interpreter) -> tuple[list[Law], NDArray[np.int32]]:
    table: dict[Law, int] = {}
    columns = []
    for block, renames in interpreter.entered:
        index = [table.setdefault(bound_law(law, renames), len(table)) for law in block.laws]
        columns.append(np.array(index, np.int32)[block.law])
    return list(table), np.concatenate(columns)


def _laws_in_use(
    laws: Sequence[Law], law: NDArray[np.int32]
) -> tuple[list[Law], NDArray[np.int32]]:
    used, (law,) = _compact(law)
    return [laws[index] for index in used.tolist()], law


def with_laws(model: MarkovModel, changed: Mapping[int, Law]) -> MarkovModel:
    """`model` with new laws for some transitions."""
    table = {law: index for index, law in enumerate(model.laws.listed)}
    law = model.law.copy()
    law[list(changed)] = [table.setdefault(new, len(table)) for new in changed.values()]
    laws, law = _laws_in_use(list(table), law)
    return replace(model, law=law, laws=Laws(laws))


def _compact(*columns: NDArray[np.int32]) -> tuple[NDArray[np.int32], list[NDArray[np.int32]]]:
    """The distinct numbers in order, and each column as positions among them."""
    highest = max(int(column.max(initial=0)) for column in columns)
    if highest > 4 * sum(map(len, columns)):
        numbers = np.unique(np.concatenate(columns))
        return numbers, [np.searchsorted(numbers, column).astype(np.int32) for column in columns]
    present = np.zeros(highest + 1, np.bool_)
    for column in columns:
        present[column] = True
    index = np.cumsum(present, dtype=np.int32) - 1
    return np.flatnonzero(present).astype(np.int32), [index[column] for column in columns]


def _self_loops(
    source: NDArray[np.int32], rows: NDArray[np.bool_], blocks: Sequence[Transitions]
) -> Notice:
    looped = np.unique(source[~rows])
    message = f"a transition from a state to itself is dropped, at {some(looped)}"
    if len(stuck := looped[~np.isin(looped, source[rows])]):
        message += f"; with no exit left, {some(stuck)} will count as failure"
    return Notice(message, _place_of(blocks, int(np.argmin(rows))))


def _starts(
    interpreter: Interpreter,
    source: NDArray[np.int32],
    target: NDArray[np.int32],
    rows: NDArray[np.bool_],
    warnings: list[Notice],
) -> list[Start]:
    """Where the run starts, by the file's state numbers."""
    chosen, place = interpreter.constants.special("START"), interpreter.constants.place_of("START")
    if interpreter.initial:
        if chosen is not None:
            warnings.append(Notice("START has no effect beside INITIAL_PROBS", place))
        return _initial_starts(interpreter, source, target, warnings)
    if chosen is not None:
        if not ((source == chosen).any() or (target == chosen).any()):
            raise CameError(
                f"START is {chosen:g}, but no transition names that state",
                place,
                hint="set START to a state of the model, or leave it out",
            )
        return [Start(int(chosen))]
    if origin := interpreter.entered[-1].block.origin:
        return [Start(origin.start)]
    poll()
    sources = source[rows][~np.isin(source[rows], target[rows])]
    return [Start(int(sources.min() if len(sources) else source[0]))]


def _initial_starts(
    interpreter: Interpreter,
    source: NDArray[np.int32],
    target: NDArray[np.int32],
    warnings: list[Notice],
) -> list[Start]:
    named = set(np.union1d(source, target).tolist())
    parked = _parked(interpreter) if interpreter.inherited else set()
    entries: dict[int, list[Start]] = {}
    for position, initial in enumerate(interpreter.initial):
        starts = [Start(*entry) for entry in initial.entries]
        if position < interpreter.inherited:
            starts = [start for start in starts if start.state not in parked]
            if starts and len(interpreter.initial) > interpreter.inherited:
                message = "these probabilities of an earlier run are added to those of a later one"
                warnings.append(Notice(message, initial.place))
        if strays := [start.state for start in starts if start.state not in named]:
            message = f"no transition names {some(strays)}: what starts there counts as failure"
            warnings.append(Notice(message, initial.place))
        for start in starts:
            entries.setdefault(start.state, []).append(start)
    return [
        Start(state, add(s.low for s in same), add(s.high for s in same)) if same[1:] else same[0]
        for state, same in entries.items()
    ] or [Start(*interpreter.initial[0].entries[0])]


def _parked(interpreter: Interpreter) -> set[int]:
    """The states whose exits all have the rate 0, so that what starts in them stays safe."""
    still: set[int] = set()
    moving: set[int] = set()
    for block, _ in interpreter.entered:
        zero = [law.kind == Kind.SLOW and is_number(law.parameters[0], 0) for law in block.laws]
        rows = np.array(zero, np.bool_)[block.law]
        still.update(block.source[rows].tolist())
        moving.update(block.source[~rows].tolist())
    return still - moving


def _mark_pruned(
    interpreter: Interpreter,
    numbers: NDArray[np.int32],
    role: NDArray[np.int8],
    warnings: list[Notice],
) -> None:
    if interpreter.prune is None:
        return
    named = np.isin(numbers, interpreter.prune.states)
    if len(live := numbers[named & (role == Role.LIVE)]):
        message = f"PRUNESTATES has no effect where there are exits, as from {some(live)}"
        warnings.append(Notice(message, interpreter.prune.place))
    if len(absent := np.setdiff1d(interpreter.prune.states, numbers)):
        message = f"PRUNESTATES names {some(absent)}, which no transition reaches"
        warnings.append(Notice(message, interpreter.prune.place))
    role[named & (role == Role.LOST)] = Role.CUT


def _depths(
    size: int, source: NDArray[np.int32], target: NDArray[np.int32], starts: NDArray[np.int32]
) -> NDArray[np.int32]:
    """Steps from the nearest start, or -1 where there is no way."""
    if len(source) > _SMALL:
        return _depths_of_many(size, source, target, starts)
    successors: list[list[int]] = [[] for _ in range(size)]
    for state, successor in zip(source.tolist(), target.tolist(), strict=True):
        successors[state].append(successor)
    depth, queue = [-1] * size, starts.tolist()
    for state in queue:
        depth[state] = 0
    for state in queue:
        for successor in successors[state]:
            if depth[successor] < 0:
                depth[successor] = depth[state] + 1
                queue.append(successor)
    return np.array(depth, np.int32)


def _depths_of_many(
    size: int, source: NDArray[np.int32], target: NDArray[np.int32], starts: NDArray[np.int32]
) -> NDArray[np.int32]:
    """One more state leads to every start. Depths come from its breadth-first tree, by doubling."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    reserve(_BYTES_TO_SEARCH * len(source))
    ends = np.append(source, np.full_like(starts, size)), np.append(target, starts)
    links = coo_array((np.ones(len(ends[0])), ends), (size + 1, size + 1))
    links.has_canonical_format = True  # a search needs no sorting or merging
    _, above = breadth_first_order(links.tocsr(), size)
    steps = (above >= 0).astype(np.int32)
    above[above < 0] = size
    while (above != size).any():
        poll()
        steps += steps[above]
        above = above[above]
    return steps[:size] - 1
