"""A repairable part whose model returns to its start from wherever it was not built."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from came.core.expr import symbol_values
from came.core.options import Options
from came.core.watchdog import Halted, attempt
from came.core.wording import counted
from came.decomposition.assumptions import failures_are_plain
from came.decomposition.renewal.free import FreeSystem, Rates
from came.decomposition.renewal.outside import Leeway, Outside
from came.decomposition.renewal.relevant import relevant_states
from came.explore.growth import Growth
from came.explore.limits import Limits
from came.model.model import MarkovModel, Role, Saving
from came.model.solution import Bounds, Solution
from came.reasoning.rulings import Rulings, ask_rules
from came.semantics.confined import ConfinedSpace
from came.solvers import solve_model
from came.solvers.chains.arrays import EPSILON
from came.solvers.chains.elimination import TooTangled
from came.system.description import Description
from came.system.shortcuts import Shortcut, understands

_MOST_DOWN = 0.5  # components, on average; with more, the free system is too unlike any one state
_HOPELESS = 20.0  # likewise; the leeway has e to this power in it
_FIRST_SCORE = 1e-5
_PLAIN = 4.0  # what a state's own chance counts for, beside its chance given a loss
_LONGEST_STRIDE = 50.0
_LEAST_SCORE = 1e-18
_PATIENCE = 3  # models in which the leeway must halve
_FOR_EVER = 1e12  # hours
_SHARE_FOR_GROWING = 0.8  # of the time left; the rest is for solving
_AIM = 0.85  # of what is allowed
_POWER = 0.55  # the leeway goes about as the least score to this power


def renews(rulings: Rulings, values: Mapping[str, float]) -> bool:
    """Whether a state is just its failed components, which are repaired whatever else happens."""
    system = rulings.description
    if not (understands(Shortcut.RENEWAL, system) and rulings.structure.repairable):
        return False
    if not failures_are_plain(rulings):
        return False
    rates = Rates.of(rulings.structure, values)
    return rates.all_are_repaired and rates.load <= _MOST_DOWN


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
        """None if those values leave something unrepaired, or too much out at once."""
        values = symbol_values(self.model.symbols, settings)
        key = time, *values.values()
        if key not in self._known:
            rates = Rates.of(self._structure, values)
            serves = rates.all_are_repaired and rates.load <= _HOPELESS
            try:
                found = self._outside.leeway(rates, values, time) if serves else None
            except TooTangled:
                found = None
            self._known = {key: found}
        return self._known[key]

    def hazard_outside(self, settings: Mapping[str, float] | None) -> float:
        """The most that the states outside add to the rate of loss, in the long run."""
        leeway = self.leeway(_FOR_EVER, settings)
        load = Rates.of(self._structure, symbol_values(self.model.symbols, settings)).load
        return math.inf if leeway is None else leeway.more * math.exp(max(load, _MOST_DOWN))

    def solve(
        self, times: Sequence[float], settings: Mapping[str, float] | None = None
    ) -> list[Solution]:
        leeway = self.leeway(max(times), settings) if max(times) else None
        loss = leeway.loss_rate * max(times) if leeway else 0.0
        unbuilt = leeway.by(max(times)) / loss if leeway and loss else 0.0
        solutions = solve_model(self.model, times, settings=settings, unbuilt=unbuilt)
        return [_widened(solution.without_states(), leeway) for solution in solutions]


def _widened(solution: Solution, leeway: Leeway | None) -> Solution:
    """The leeway on both sides counts as cut off."""
    lower, upper, cut, either_way = 0.0, 1.0, 1.0, 1.0
    if not solution.time:
        return solution
    if leeway is not None:
        lower = max(solution.lower * (1 - 4 * EPSILON) - leeway.less * solution.time, 0.0)
        upper = solution.upper * (1 + 4 * EPSILON) + leeway.more * solution.time + leeway.levels
        upper, either_way = min(upper, 1.0), leeway.levels_at_most + 4 * EPSILON
        cut = max(upper - lower - (solution.upper - solution.lower), 0.0)
    alive = Bounds(max(1 - upper - 4 * EPSILON, 0.0), min(1 - lower + 4 * EPSILON, 1.0))
    level_bounds = {
        name: Bounds(max(least - either_way, 0.0), min(most + either_way + cut, alive.upper))
        for name, (least, most) in solution.level_bounds.items()
    }
    return replace(
        solution,
        lower=lower,
        upper=upper,
        truncated=cut,
        causes=dict.fromkeys(solution.causes, Bounds(lower, upper)),
        level_bounds=level_bounds if len(level_bounds) > 1 else dict.fromkeys(level_bounds, alive),
    )


class Renewal:
    """Builds ever larger models of a part that `renews`."""

    def __init__(
        self, rulings: Rulings, free: FreeSystem, options: Options, limits: Limits
    ) -> None:
        self._rulings, self._free, self._options, self._limits = rulings, free, options, limits
        self._time = max(options.times)
        values = symbol_values(rulings.description.symbols)
        self._odds = Rates.of(rulings.structure, values).odds(self._time)
        self._least, self._plain = _FIRST_SCORE, _PLAIN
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
        try:
            with attempt(_SHARE_FOR_GROWING):
                return self._grow(allowed)
        except Halted as halt:
            self._limits.stop(halt)
            return False

    def _grow(self, allowed: float) -> bool:
        found: list[float] = []
        while True:
            if self.latest is not None:
                if (leeway := self.latest.leeway(self._time)) is None:
                    return False
                found.append(leeway.by(self._time))
                if found[-1] <= allowed:
                    return True
                if self._is_stuck(found, allowed):
                    return False
                self._aim(leeway, allowed)
            if (larger := self._built()) is None:
                return False
            larger.leeway(self._time)  # now, so that a halt leaves a model whose leeway is known
            self.latest = larger

    def _is_stuck(self, found: list[float], allowed: float) -> bool:
        """The free system may be lost in states that the real one never reaches."""
        stalled = len(found) > _PATIENCE and found[-1] > max(found[-1 - _PATIENCE] / 2, 2 * allowed)
        return stalled or self._least < _LEAST_SCORE * self._plain

    def _aim(self, leeway: Leeway, allowed: float) -> None:
        """Lower the least score for the loss, and raise plain chances for the levels."""

        def stride(found: float, share: float) -> float:
            excess = found / (_AIM * share * allowed)
            return float(np.clip(excess ** (1 / _POWER), 1.0, _LONGEST_STRIDE))

        share = 0.5 if leeway.levels else 1.0
        for_loss = stride(leeway.by(self._time) - leeway.levels, share)
        self._least /= for_loss
        self._plain *= max(stride(leeway.levels, share) / for_loss, 1.0)

    def _built(self) -> Renewed | None:
        rulings = self._rulings
        relevant = relevant_states(self._free, self._odds, self._least, self._plain)
        growth = Growth(ConfinedSpace(rulings, *relevant), self._options, self._limits)
        grown = growth.to_depth(lambda explorer: None)
        return Renewed(rulings, self._free, grown.model) if grown.met else None
