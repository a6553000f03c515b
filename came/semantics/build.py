"""From a system's description to its model, with the reductions that the options ask for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from came.core.errors import Notice
from came.core.options import Options
from came.core.watchdog import unless_halted
from came.core.wording import counted
from came.explore.explorer import Explorer
from came.explore.growth import Grown, Growth
from came.explore.limits import Limits
from came.model.merging import Merger
from came.model.model import MarkovModel, Role, Saving
from came.reasoning.rulings import ask_rules
from came.reasoning.structure import Structure
from came.semantics.faults import events_leading_to, refuse_bad_start, unsettled
from came.semantics.system_space import UNSETTLED, SystemSpace
from came.system.description import Description

_BUILT_WHOLE = 2_000  # transitions a phase; by default, a model this small is not worth pruning
_WHOLE_FOR_A_MEAN_TIME = 100_000
FEW_COMPONENTS = 20  # whose every combination can be built
_OVERLAPS_IGNORED = Notice(
    "failures during a recovery are ignored unless critical, so the bounds are not guaranteed",
    hint="leave out --overlaps ignore",
)


def tolerance_for(description: Description, options: Options) -> float:
    """A mean time needs all of a model, unless repairs keep a large one near its start."""
    is_large = len(description.components) > FEW_COMPONENTS
    if options.mttf and is_large and Structure(description).repairable:
        return replace(options, mttf=False).system_tolerance
    return options.system_tolerance


def system_growth(
    description: Description,
    options: Options,
    limits: Limits | None = None,
    cut_depth: int | None = None,
) -> Growth:
    """The growth of a system's model, with the reductions that work while it is built."""
    read = {"failure levels": options.fixes_depth, "shares": options.shares}
    wanted = [what for what, is_read in read.items() if is_read]
    rulings = ask_rules(description, options.aggregate, options.follow_overlaps, wanted)
    space = SystemSpace(rulings, cut_depth)
    refuse_bad_start(space.compiled)

    def refuse_unsettled(explorer: Explorer) -> None:
        stuck = np.flatnonzero(explorer.outcome[: explorer.size] == UNSETTLED)
        if not len(stuck):
            return
        if space.orbits or explorer.merged:
            # The record holds representatives only. Find a real sequence in the plain model.
            plain = replace(options, aggregate=frozenset())
            depth = int(explorer.depth[stuck[0]])
            system_growth(description, plain).to_depth(lambda explorer: depth + 1)
        events = events_leading_to(space.compiled, explorer, int(stuck[0]))
        raise unsettled(space.compiled, explorer.table.keys[stuck], events)

    return Growth(space, options, limits, refuse_unsettled)


@dataclass(frozen=True)
class Built:
    """`grown` is the model before the merges that need it finished, and `model` after them."""

    grown: Grown
    model: MarkovModel
    space: SystemSpace
    pruned_to: float | None  # the tolerance, if pruning left anything out

    @cached_property
    def tells_levels(self) -> bool:
        """False where states of different performance were merged."""
        return not ((self.model.role == Role.LIVE) & (self.model.outcome < 0)).any()


class SystemBuild:
    """One build, which may first be tried within a budget and then be taken to its end."""

    def __init__(self, description: Description, options: Options, limits: Limits) -> None:
        self._arguments = description, options, limits
        self.options = options
        self._cut_depth = options.truncate
        self._growth = system_growth(*self._arguments, self._cut_depth)

    def run(self, budget: int | None = None) -> Built:
        options, tolerance = self.options, None
        if options.truncate_past_loss is not None and self._cut_depth is None:
            grown = self._growth.to_depth(_first_loss_depth)
            first_loss = _first_loss_depth(self._growth.explorer)
            if first_loss is not None and grown.met:
                self._cut_depth = max(1, first_loss + options.truncate_past_loss)
                self._growth = system_growth(*self._arguments, self._cut_depth)
        if self._cut_depth is not None:
            grown = self._growth.to_depth(lambda explorer: self._cut_depth, budget)
        elif options.truncate_past_loss is None:
            tolerance = tolerance_for(self._arguments[0], options)
            if tolerance and (options.tolerance is None or options.mttf):
                whole = _WHOLE_FOR_A_MEAN_TIME if options.mttf else _BUILT_WHOLE
                whole *= max(len(self._arguments[0].phases), 1)
                self._growth.grow(0.0, budget=min(whole, budget or whole))
            grown = self._growth.grow(tolerance, budget=budget)
        space = self._growth.explorer.space
        assert isinstance(space, SystemSpace)
        model = self._finish(grown, space)
        return Built(grown, model, space, None if grown.complete else tolerance)

    def _finish(self, grown: Grown, space: SystemSpace) -> MarkovModel:
        model, reductions = grown.model, space.rulings.reductions
        model = replace(model, savings=(*model.savings, *self._savings(grown, space)))
        merges = [name for name in ("levels", "performing", "backward") if name in reductions]
        if merges:
            merge = partial(_merged, model, merges, grown.closed)
            model = unless_halted(merge, "--aggregate", "the model is larger for that") or model
        warnings = model.warnings + (() if model.guaranteed else (_OVERLAPS_IGNORED,))
        return replace(model, warnings=warnings)

    def _savings(self, grown: Grown, space: SystemSpace) -> list[Saving]:
        """Those made while building."""
        explorer, reductions = self._growth.explorer, space.rulings.reductions
        savings = []
        if "symmetry" in reductions:
            alike = sum(map(len, space.orbits))
            sets = counted(len(space.orbits), "set")
            note = f"{alike} components are alike in {sets}; one order was built"
            savings.append(Saving("symmetry", None, note) if alike else Saving("symmetry", 0))
        if explorer.forgets:
            left_out = counted(explorer.left_out, "transition")
            note = f"what can no longer matter is not followed; {left_out} left out"
            savings.append(Saving("moot", explorer.merged, note))
        if grown.fell_back:
            return savings
        if "outward" in reductions:
            savings.append(Saving("outward", explorer.merged))
        alias = explorer.alias[: explorer.size][explorer.role[: explorer.size] == Role.LOST]
        if (alias < 0).any():
            note = "" if "loss" in reductions else "one loss state per cause and failure level"
            savings.append(Saving("loss", len(alias) - len(np.unique(alias)), note))
        return savings


def _merged(model: MarkovModel, merges: Sequence[str], closed: NDArray[np.intp]) -> MarkovModel:
    merger, savings = Merger(model), list(model.savings)
    for name in merges:
        before = merger.size
        states = merger.live_states() if name == "backward" else closed
        merger.merge(states, by_performance=name != "performing")
        savings.append(Saving(name, before - merger.size))
    return replace(merger.merged(), savings=tuple(savings))


def _first_loss_depth(explorer: Explorer) -> int | None:
    lost = explorer.depth[: explorer.size][explorer.role[: explorer.size] == Role.LOST]
    depths = [sink.depth for sink in explorer.sinks if sink.role is Role.LOST]
    return min([*depths, *np.unique(lost)[:1].tolist()], default=None)
