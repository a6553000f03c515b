"""Explores an ASSIST file's states, and lists them with the numbers that ASSIST gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.errors import Notice
from came.core.options import Options
from came.core.watchdog import expecting
from came.explore.growth import Grown, Growth
from came.explore.limits import Limits
from came.explore.space import Keys
from came.formats.nasa.assist.batch import read_slot
from came.formats.nasa.assist.space import DEAD, ORDINARY, TAG, AssistSpace
from came.formats.nasa.sure import statements as st
from came.formats.nasa.sure.graph import some
from came.formats.nasa.sure.interpreter import Interpreter
from came.model.model import Role

_SOLVES = 4  # the listing is made into a model again, and that is solved


class Listing(NamedTuple):
    transitions: st.Transitions
    pruned: tuple[int, ...]
    warnings: tuple[Notice, ...]
    complete: bool


@dataclass(frozen=True, eq=False)
class _Labels:
    space: AssistSpace
    keys: Keys
    numbers: NDArray[np.int32]

    def __call__(self, numbers: Sequence[int]) -> Mapping[int, str]:
        rows = np.flatnonzero(np.isin(self.numbers, numbers))
        labels = self.space.labels(self.keys[rows])
        return dict(zip(self.numbers[rows].tolist(), labels, strict=True))


def generate(space: AssistSpace, options: Options, points: Sequence[Interpreter]) -> Listing:
    """Build everything or, given a tolerance, enough to meet it at each of the sweep's points."""
    limits = Limits(options)
    growth = Growth(space, options, limits)
    explorer = growth.explorer
    for point in points if options.tolerance else points[:1]:
        current = point.constants.current
        space.symbols = {name: point.constants.values[current[name]] for name in current}
        space.mission_time = space.symbols.get("TIME", st.DEFAULT_TIME)
        growth = Growth(space, options, limits)
        growth.explorer = explorer
        with expecting(_SOLVES):
            grown = growth.grow(options.tolerance or 0.0)
        if not (grown.met and len(explorer.frontier())):
            break
    return _listing(space, explorer.table.keys[: grown.model.size], grown)


def _listing(space: AssistSpace, keys: Keys, grown: Grown) -> Listing:
    model, reserved = grown.model, space.reserved
    tags = read_slot(keys, TAG).astype(np.int32)
    with_vector = tags <= DEAD
    numbers = np.where(with_vector, len(reserved) + np.cumsum(with_vector), tags - 1).astype(
        np.int32
    )
    reached = {int(number): reserved[number - 1] for number in numbers[~with_vector]}
    unexplored = model.role == Role.CUT
    pruned = [number for number, state in reached.items() if state.pruned]
    last = np.argsort(~with_vector[model.source], kind="stable") if space.book.trim else slice(None)
    origin = st.Origin(
        start=int(numbers[0]),
        states=len(reserved) + int(with_vector.sum()),
        guaranteed=not any(state.leads_to for state in reached.values()),
        commented=space.book.commented,
        savings=model.savings,
    )
    labels = _Labels(space, keys, numbers)
    source, target = numbers[model.source[last]], numbers[model.target[last]]
    block = st.Transitions(
        source, target, model.law[last], model.laws.listed, None, None, labels, origin
    )
    warnings = [*model.warnings, *space.warnings.values()]
    warnings += space.broken_assertions(keys[tags == ORDINARY])
    stuck = (tags == ORDINARY) & ~unexplored & (np.bincount(model.source, minlength=len(tags)) == 0)
    if stuck.any():
        first = space.labels(keys[stuck][:1])[0]
        message = f"no rule leads out of {some(numbers[stuck])}, which will count as failure"
        warnings.append(Notice(message, hint=f"the first is ({first}); add a TRANTO or a DEATHIF"))
    if tags[0] != ORDINARY:
        warnings.append(Notice(f"the start state is already caught: {space.labels(keys[:1])[0]}"))
    if not origin.guaranteed:
        message = "the upper bound holds only if no trimmed state can fail faster than TRIMOMEGA"
        warnings.append(
            Notice(message, space.book.trim_place, "take TRIM out, and use --tolerance")
        )
    cut = tuple(sorted([*pruned, *numbers[unexplored].tolist()]))
    return Listing(block, cut, tuple(warnings), not unexplored.any())
