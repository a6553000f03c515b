"""A repairable part whose model returns to its start from wherever it was not built."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from came.core.expr import symbol_values
from came.core.options import Options
from came.core.wording import counted
from came.decomposition.assumptions import failures_are_plain
from came.decomposition.renewal.free import FreeSystem, Rates
from came.decomposition.renewal.outside import Leeway, Outside
from came.decomposition.renewal.relevant import relevant_states
from came.explore.growth import Growth
from came.explore.limits import Limits
from came.model.model import MarkovModel, Role, Saving
from came.model.solution import Bounds, Solution, nothing_known
from came.reasoning.rulings import Rulings, ask_rules
from came.semantics.confined import ConfinedSpace
from came.solvers import solve_model
from came.solvers.chains.arrays import EPSILON
from came.solvers.chains.elimination import TooTangled
from came.system.description import Description
from came.system.shortcuts import Shortcut, understands

_MOST_DOWN = 0.5  # components, on average; with more, the free system is too unlike any one state
_FIRST_SCORE = 1e-5
_LONGEST_STRIDE = 50.0
_LEAST_SCORE = 1e-18
_FOR_EVER = 1e12  # hours
_AIM = 0.85  # of what is allowed
_GAIN = 0.55  # the leeway goes about as the least score to this power


def renews(rulings: Rulings, values: Mapping[str, float]) -> bool:
    """Whether a state is just its failed components, which are repaired whatever else happens."""
    system = rulings.description
    if not (understands(Shortcut.RENEWAL, system) and rulings.structure.repairable):
        return False
    if not failures_are_plain(rulings):
        return False
    rates = Rates.of(rulings.structure, values)
    return rates.all_are_repaired and bool(rates.failing @ rates.down_time <= _MOST_DOWN)


class Renewed:
    """One model of such a part, and the means to bound the part by it."""

    def __init__(self, rulings: Rulings, free: FreeSystem, built: MarkovModel) -> None:
        self._structure, self._outside = rulings.structure, Outside(built, free)
        start, leaves = built.starts[0].state, (built.role == Role.CUT)[built.target]
        note = f"what leaves {counted(built.size, 'relevant state')} is bounded, and starts anew"
        self.model = replace(
            built,
            target=np.where(leaves, np.int32(start), built.target),
            savings=(Saving("renewal", None, note),),
        )
        self._known: dict[object, Leeway | None] = {}

    def leeway(self, time: float, settings: Mapping[str, float] | None = None) -> Leeway | None:
        """None if those values leave something unrepaired."""
        values = symbol_values(self.model.symbols, settings)
        key = time, *values.values()
        if key not in self._known:
            rates = Rates.of(self._structure, values)
            try:
                found = (
                    self._outside.leeway(rates, values, time) if rates.all_are_repaired else None
                )
            except TooTangled:
                found = None
            self._known = {key: found}
        return self._known[key]

    def hazard_outside(self, settings: Mapping[str, float] | None) -> float:
        """The most that the states outside add to the rate of loss, in the long run."""
        leeway = self.leeway(_FOR_EVER, settings)
        return math.inf if leeway is None else leeway.more * math.exp(_MOST_DOWN)

    def solve(
        self, times: Sequence[float], settings: Mapping[str, float] | None = None
    ) -> list[Solution]:
        leeway = self.leeway(max(times), settings) if max(times) else Leeway(0.0, 0.0, 0.0)
        rate = leeway.loss_rate if leeway else 0.0
        unbuilt = (leeway.more + leeway.less) / rate if leeway and rate else 0.0
        solutions = solve_model(self.model, times, settings=settings, unbuilt=unbuilt)
        return [_widened(solution.without_states(), leeway) for solution in solutions]


def _widened(solution: Solution, leeway: Leeway | None) -> Solution:
    """Both leeways count as cut off. Of a level, only what the loss leaves is known."""
    found = nothing_known(solution.time)
    lower, upper, cut = found.lower, found.upper, found.truncated
    if leeway is not None:
        lower = max(solution.lower * (1 - 4 * EPSILON) - leeway.less * solution.time, 0.0)
        upper = min(solution.upper * (1 + 4 * EPSILON) + leeway.more * solution.time, 1.0)
        cut = max(upper - lower - (solution.upper - solution.lower), 0.0)
    least = max(1 - upper - 4 * EPSILON, 0.0) if len(solution.levels) == 1 else 0.0
    alive = Bounds(least, min(1 - lower + 4 * EPSILON, 1.0))
    return replace(
        solution,
        lower=lower,
        upper=upper,
        truncated=cut,
        causes=dict.fromkeys(solution.causes, Bounds(lower, upper)),
        level_bounds=dict.fromkeys(solution.level_bounds, alive),
    )


class Renewal:
    """Builds ever larger models of a part that `renews`."""

    def __init__(
        self, rulings: Rulings, free: FreeSystem, options: Options, limits: Limits
    ) -> None:
        self._rulings, self._free, self._options, self._limits = rulings, free, options, limits
        self._time = max(options.times)
        self._least = _FIRST_SCORE
        self.latest: Renewed | None = None

    @staticmethod
    def of(description: Description, options: Options, limits: Limits) -> Renewal | None:
        """None if the part is not of that kind. `options` must give the times."""
        rulings = ask_rules(description, frozenset({"causes"}))
        if not (max(options.times) and renews(rulings, symbol_values(description.symbols))):
            return None
        free = FreeSystem.of(description, max(options.times))
        return None if free is None else Renewal(rulings, free, options, limits)

    def grow(self, allowed: float) -> bool:
        """Until the leeway at the last time is within that. False if it could not be done."""
        while True:
            if self.latest is not None:
                leeway = self.latest.leeway(self._time)
                if leeway is None or self._least < _LEAST_SCORE:
                    return False
                excess = (leeway.more + leeway.less) * self._time / allowed
                if excess <= 1:
                    return True
                self._least /= min((excess / _AIM) ** (1 / _GAIN), _LONGEST_STRIDE)
            if (larger := self._built()) is None:
                return False
            self.latest = larger

    def _built(self) -> Renewed | None:
        rulings = self._rulings
        rates = Rates.of(rulings.structure, symbol_values(rulings.description.symbols))
        relevant = relevant_states(self._free, rates.odds(self._time), self._least)
        growth = Growth(ConfinedSpace(rulings, *relevant), self._options, self._limits)
        grown = growth.to_depth(lambda explorer: None)
        return Renewed(rulings, self._free, grown.model) if grown.met else None
