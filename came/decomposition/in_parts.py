"""A system that is solved in parts."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from came.core.errors import Notice
from came.core.expr import evaluate, is_number, symbol_values
from came.core.on_demand import OnDemand
from came.core.options import Options, Progress, meets_tolerance
from came.core.watchdog import Halted, attempt
from came.decomposition.combine import BoundCurves, Combination
from came.decomposition.contributions import CutSets, Sensitivity, cut_sets, sensitivity
from came.decomposition.curves import Curves, chance_values, part_curves, static_curves
from came.decomposition.decompose import Decomposition
from came.decomposition.lifetime import MeanTime, level_hours, mean_time
from came.decomposition.parts import Part, solve_part
from came.decomposition.restarts import Restarts
from came.explore.limits import Limits
from came.explore.lumping import lumped
from came.model.model import MarkovModel
from came.model.solution import Bounds, Solution
from came.solvers.chains.arrays import Floats
from came.solvers.levels import ROUGH_LEVELS
from came.solvers.solve import checked_time

if TYPE_CHECKING:
    from came.explore.growth import Grown, Growth

Settings = Mapping[str, float] | None
_SMALL_PART = 20_000  # transitions; up to here a part is built whole, without being solved
_MOST_DRAWS = 14
_CAUSE_WIDTH = 1e-7  # the relative width that overlapping causes may add
_GRID_STEPS = (8, 2048)  # the fewest worth taking, and the most
_MOST_STEPS_WITH_RESTARTS = 256  # each is a semi-Markov solve, and so ten times as dear
_GRID_WORK = 2e7  # steps times the cost of each, in states and nodes
_COST_OF_A_SOLUTION = 5000
_STILL_WIDE = Notice(
    "the decision diagram is too large, and the truncated one does not meet the tolerance",
    hint="the bounds still hold; solve one subsystem at a time for closer ones",
)


class Split:
    """The parts are built by `grow`, which the other methods call if it has not been."""

    def __init__(self, decomposition: Decomposition, options: Options) -> None:
        self._decomposition, self._options = decomposition, options
        self.description, self.parts = decomposition.description, decomposition.parts
        self._copies = Counter(part.original for part in decomposition.parts)
        self._limits = Limits(replace(options, progress=options.progress and self._report))
        self._times = self._chosen_times(options.times, None)
        self._growths: dict[Part, Growth] = {}
        self._grown: dict[Part, Grown] = {}
        self._lumped: dict[MarkovModel, MarkovModel] = {}
        self._bounds: tuple[float, float] | tuple[None, None] = (None, None)
        self.misses_tolerance = False  # for what a truncated diagram drops; known once grown

    @property
    def static(self) -> bool:
        """Whether no Markov model is needed at all."""
        return not self.parts

    @property
    def exact(self) -> bool:
        """Whether a flat model could be no tighter: it is static, and has one cause of loss."""
        covered = all(is_number(chance.coverage, 1) for chance in self._decomposition.chances)
        one_cause = len(self._decomposition.causes) <= 1
        return self.static and covered and one_cause and not self.is_truncated

    @property
    def is_truncated(self) -> bool:
        """Whether the decision diagram has only a lower and an upper function of the top."""
        return self._decomposition.diagram.is_truncated

    @property
    def outgrows_one_model(self) -> bool:
        """Whether one model is not worth a try: its forced failures alone have too many states."""
        system = self.description
        draws = [component.failed_at_start for component in system.components]
        draws += [trigger.probability for trigger in system.triggers for _ in trigger.members]
        return sum(not is_number(p, 0) and not is_number(p, 1) for p in draws) > _MOST_DRAWS

    @property
    def static_components(self) -> tuple[int, ...]:
        """Those that are variables of the decision diagram."""
        return tuple(c.component for c in self._decomposition.chances if c.component is not None)

    @property
    def nodes(self) -> int:
        """The size of the decision diagram."""
        return self._decomposition.diagram.size

    @property
    def models(self) -> dict[Part, MarkovModel]:
        """The model of each part that is no other's twin."""
        if len(self._grown) < len(self._copies):
            self.grow()
        return {part: grown.model for part, grown in self._grown.items()}

    @property
    def warnings(self) -> tuple[Notice, ...]:
        of_models = [w for grown in self._grown.values() for w in grown.model.warnings]
        own = self._limits.notice, _STILL_WIDE if self.misses_tolerance else None
        return tuple(dict.fromkeys([*of_models, *filter(None, own)]))

    def grow(self, tolerance: float | None = None) -> list[Solution]:
        """Build until what is cut off in all parts is within the tolerance of the whole."""
        if tolerance is None:
            tolerance = self._options.system_tolerance
        for part in self._copies:
            self._grown[part] = self._grow(part, budget=_SMALL_PART if tolerance else None)
        times = np.unique(self._times)
        while True:
            curves = {part: _known_curves(grown) for part, grown in self._grown.items()}
            combination = self._combined(curves, times, None)
            lower, upper = self._counted_loss(combination)
            self._bounds = float(lower[-1]), float(upper[-1])
            cut = combination.truncated
            met = all(meets_tolerance(*each, tolerance) for each in zip(cut, upper, strict=True))
            if met or self._limits.notice or not tolerance:
                dropped = zip(combination.dropped, upper, strict=True)
                self.misses_tolerance = not all(meets_tolerance(*d, tolerance) for d in dropped)
                return self._solutions(combination, times, self._times, None)
            worst = int(np.argmax(cut / np.maximum(upper, 1e-300)))
            aim = tolerance - self._room_for_restarts(times[worst], upper[worst], tolerance)
            self._share(_next_allowance(aim, upper[worst], cut[worst]), worst)

    def solve(self, times: Sequence[float] = (), settings: Settings = None) -> list[Solution]:
        """Solve the parts as they were built, at other times or with other values."""
        wanted = self._chosen_times(times or self._options.times, settings)
        rising = np.unique(wanted)
        return self._solutions(self._at(self.models, rising, settings), rising, wanted, settings)

    def mttf(self, settings: Settings = None) -> MeanTime:
        """The mean time to loss, for which every part is built as far as the limits allow."""
        self.description.measure.refuse_mean_time()
        for part in self._copies:
            self._grown[part] = self._grow(part)
        combination_at = partial(self._at, self.models, settings=settings)
        return mean_time(self._decomposition, self.models, self._values(settings), combination_at)

    def cut_sets(
        self, limit: int, time: float | None = None, settings: Settings = None
    ) -> CutSets | None:
        """The likeliest minimal cut sets. None unless static and whole, or if of too many kinds."""
        if not self.static or self.is_truncated:
            return None
        parameters = chance_values(self._decomposition.chances, self._values(settings))
        return cut_sets(
            self._decomposition, static_curves(parameters, self._one(time, settings)), limit
        )

    def sensitivity(self, time: float | None = None, settings: Settings = None) -> Sensitivity:
        """How the loss follows each static variable and each outcome of a part."""
        times = self._one(time, settings)
        parameters = chance_values(self._decomposition.chances, self._values(settings))
        return sensitivity(
            self._decomposition, self._at(self.models, times, settings), parameters, times
        )

    def _values(self, settings: Settings) -> dict[str, float]:
        return symbol_values(self.description.symbols, settings)

    def _chosen_times(self, times: Sequence[float], settings: Settings) -> list[float]:
        chosen = times or [evaluate(self.description.mission_time, self._values(settings))]
        return [checked_time(time) for time in chosen]

    def _one(self, time: float | None, settings: Settings) -> Floats:
        times = self._options.times if time is None else [time]
        return np.array([max(self._chosen_times(times, settings))])

    def _report(self, progress: Progress) -> None:
        """A part's progress, with the bounds of the whole."""
        if self._options.progress:
            self._options.progress(replace(progress, lower=self._bounds[0], upper=self._bounds[1]))

    def _grow(self, part: Part, floor: float = 0.0, budget: int | None = None) -> Grown:
        """A growth that ends in an exception may be in the middle of a step, and is not kept."""
        from came.semantics.build import system_growth

        growth = self._growths.pop(part, None)
        if growth is None:
            options = replace(self._options, times=tuple(sorted(set(self._times))), settings={})
            growth = system_growth(part.description, options, self._limits)
        grown = growth.grow(0.0, floor, budget)
        self._growths[part] = growth
        return grown

    def _share(self, allowance: float, column: int) -> None:
        """Grow the parts until together they cut off no more than that, at one of the times.

        A model's size goes roughly as one over what it cuts off, so the cheapest shares go by the
        root of their product. What a cheap part leaves unused passes to the dearer ones.
        """

        def cut(part: Part, column: int = column) -> float:
            return self._grown[part].solutions[column].truncated * self._copies[part]

        weights = {p: math.sqrt(len(g.model.source) * cut(p)) for p, g in self._grown.items()}
        waiting = sorted((part for part in weights if cut(part)), key=weights.__getitem__)
        allowance *= 0.999
        for number, part in enumerate(waiting):
            share = allowance * weights[part] / sum(weights[other] for other in waiting[number:])
            floor = share / self._copies[part] * (cut(part, -1) / cut(part))
            try:
                self._grown[part] = self._solved(part, floor)
            except Halted as halt:
                self._limits.stop(halt)
                return
            allowance -= min(cut(part), share)

    def _solved(self, part: Part, floor: float) -> Grown:
        with attempt():
            grown = self._grow(part, floor)
            grown.solutions  # noqa: B018 (only a model that is solved may replace the last)
        return grown

    def _restarts(self, settings: Settings) -> Restarts | None:
        if not self._decomposition.restarts_cross_parts:
            return None
        return Restarts.of(self._decomposition.structure, self._values(settings))

    def _room_for_restarts(self, time: float, loss: float, tolerance: float) -> float:
        """What they add to the relative width, if that is a small share of the tolerance.

        That is the doubt on either side, and about as much for the parts' wider recoveries.
        """
        restarts = self._restarts(None)
        added = 3 * restarts.doubt(time, self.description.measure, loss) if restarts else 0.0
        return added if added < tolerance / 4 else 0.0

    def _combined(
        self, parts: dict[Part, Curves], times: Floats, settings: Settings
    ) -> Combination:
        static = static_curves(
            chance_values(self._decomposition.chances, self._values(settings)), times
        )
        pieces = [static, *(parts[part.original] for part in self.parts)]
        return Combination(self._decomposition, Curves.joined(pieces))

    def _at(
        self,
        models: dict[Part, MarkovModel],
        times: Floats,
        settings: Settings,
        *,
        marked: bool = False,
    ) -> Combination:
        for model in set(models.values()) - self._lumped.keys():
            self._lumped[model] = lumped(model)
        small = {part: self._lumped[model] for part, model in models.items()}
        parts = {p: solve_part(m, times, settings, marked=marked) for p, m in small.items()}
        return self._combined(parts, times, settings)

    def _counted_loss(self, combination: Combination) -> BoundCurves:
        low, high = combination.loss
        for counted in self.description.measure.levels:
            level = combination.bounds_not(self._decomposition.missed[counted.name])
            low, high = low + level.low, high + level.high - combination.truncated
        return BoundCurves(low, np.minimum(high, 1.0))

    def _solutions(
        self, combination: Combination, times: Floats, wanted: Sequence[float], settings: Settings
    ) -> list[Solution]:
        missed = self._decomposition.missed
        causes = self._causes(combination, times, settings)
        levels = combination.levels()
        level_bounds = {name: combination.bounds_not(root) for name, root in missed.items()}
        solutions = []
        for time, column in zip(wanted, np.searchsorted(times, wanted), strict=True):
            loss = _column(combination.loss, column)
            warnings = self.warnings
            if combination.rough[column]:
                warnings += (ROUGH_LEVELS,)
            solution = Solution(
                time=time,
                lower=loss.lower,
                upper=loss.upper,
                truncated=min(float(combination.truncated[column]), loss.upper),
                guaranteed=True,
                method="decision diagram" if self.static else "independent parts",
                causes={name: _column(bounds, column) for name, bounds in causes.items()},
                levels={name: min(float(value[column]), 1.0) for name, value in levels.items()},
                level_bounds={name: _column(b, column) for name, b in level_bounds.items()},
                level_hours=OnDemand(partial(self._level_hours, self.models, time, settings)),
                warnings=warnings,
            )
            solutions.append(solution)
        if restarts := self._restarts(settings):
            solutions = restarts.allowed_for(solutions, self.description.measure)
        measured = map(self.description.measure.of, solutions)
        dropped = combination.dropped[np.searchsorted(times, wanted)].tolist()
        return [
            replace(each, truncated=min(each.truncated + more, each.upper))
            for each, more in zip(measured, dropped, strict=True)
        ]

    def _causes(
        self, coarse: Combination, times: Floats, settings: Settings
    ) -> dict[str, BoundCurves]:
        """Where two causes may both have struck, a grid of times tells which came first."""
        causes, loss = coarse.causes(), coarse.loss
        excess = 0.0
        for low, high in causes.values():
            allowed = 2 * (loss.high - loss.low) + _CAUSE_WIDTH * high
            excess = max(excess, float(((high - low) / np.maximum(allowed, 1e-300)).max()))
        if excess <= 1 or not coarse.has_own_losses or self._limits.notice:
            return causes
        work = sum(len(model.source) + _COST_OF_A_SOLUTION for model in self.models.values())
        work += 10 * self.nodes + 4 * len(coarse.source)
        steps = min(max(excess, _GRID_STEPS[0]), _GRID_STEPS[1], _GRID_WORK / work)
        if self._decomposition.restarts_cross_parts:
            steps = min(steps, _MOST_STEPS_WITH_RESTARTS)
        if steps < _GRID_STEPS[0]:
            return causes
        grid = np.union1d(times, np.linspace(0.0, times[-1], math.ceil(steps) + 1))
        try:
            with attempt():
                fine = self._at(self.models, grid, settings, marked=True).causes()
        except Halted:
            return causes
        columns = np.searchsorted(grid, times)
        return {
            name: BoundCurves(
                np.maximum(low, fine[name].low[columns]), np.minimum(high, fine[name].high[columns])
            )
            for name, (low, high) in causes.items()
        }

    def _level_hours(
        self, models: dict[Part, MarkovModel], time: float, settings: Settings
    ) -> dict[str, float]:
        combination_at = partial(self._at, models, settings=settings)
        values = self._values(settings)
        return level_hours(self._decomposition, models, values, combination_at, time)


def _next_allowance(tolerance: float, upper: float, cut: float) -> float:
    """What may stay cut off after the next round.

    While the bound is mostly what was cut off, the loss found so far may be far too low to aim by.
    Even so the strides are long, since a build is cheapest when it knows its goal.
    """
    enough = tolerance * (upper - cut)
    stride = min(tolerance, 0.01) * upper
    return stride if stride > 8 * enough else enough


def _known_curves(grown: Grown) -> Curves:
    return part_curves(grown.solutions, grown.model.levels, {})


def _column(bounds: BoundCurves, column: int) -> Bounds:
    return Bounds(float(bounds.low[column]), float(bounds.high[column]))
