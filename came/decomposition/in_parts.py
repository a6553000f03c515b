"""A system that is solved in parts."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from came.core.errors import Notice
from came.core.expr import evaluate, is_number, symbol_values
from came.core.on_demand import OnDemand
from came.core.options import Options, Progress, meets_tolerance
from came.core.watchdog import Halted, attempt
from came.decomposition.combine import BoundCurves, Combination
from came.decomposition.contributions import CutSets, Sensitivity, cut_sets, sensitivity
from came.decomposition.curves import Curves, chance_values, static_curves
from came.decomposition.decompose import Decomposition
from came.decomposition.lifetime import MeanTime, level_hours, mean_time
from came.decomposition.part_build import Goal, PartBuild, Settings, SolvedPart, side_by_side
from came.decomposition.parts import Part
from came.decomposition.restarts import Restarts
from came.explore.limits import Limits
from came.model.model import MarkovModel
from came.model.solution import Bounds, Solution
from came.semantics.build import tolerance_for
from came.solvers.chains.arrays import Floats
from came.solvers.levels import ROUGH_LEVELS
from came.solvers.solve import checked_time

_SMALL_PART = 20_000  # transitions; up to here a part is built whole, without being solved
_MOST_DRAWS = 14
_ALIKE = 4.0  # times the weight of the cheapest part
_CAUSE_WIDTH = 1e-7  # the relative width that overlapping causes may add
_GRID_STEPS = (8, 2048)  # the fewest worth taking, and the most
_MOST_STEPS_WITH_RESTARTS = 256  # each is a semi-Markov solve, and so ten times as dear
_GRID_WORK = 2e7  # steps times the cost of each, in states and nodes
_COST_OF_A_SOLUTION = 5000
_LEVELS_IN_DOUBT = Notice(
    "the levels and their expected times are rough: the decision diagram is truncated",
    hint="the bounds hold; solve with one level at a time for closer values",
)
_STILL_WIDE = Notice(
    "the decision diagram is too large, and the truncated one does not meet the tolerance",
    hint="the bounds still hold; solve one subsystem at a time for closer ones",
)


class Split:
    """The parts are built by `grow`, which the other methods call if it has not been."""

    gives_mean_time = True

    def __init__(self, decomposition: Decomposition, options: Options) -> None:
        self.decomposition, self._options = decomposition, options
        self.description, self.parts = decomposition.description, decomposition.parts
        self._copies = Counter(part.original for part in decomposition.parts)
        self._limits = Limits(replace(options, progress=options.progress and self._report))
        self._times = self._chosen_times(options.times, None)
        own = replace(options, times=tuple(sorted(set(self._times))), settings={})
        alone = len(self.parts) == 1 and not decomposition.chances
        down = bool(self.description.measure.levels)
        self._builds = {
            part: PartBuild(part.description, own, self._limits, alone=alone, levels_count=down)
            for part in self._copies
        }
        self._solved: dict[Part, SolvedPart] = {}
        self.tolerance = tolerance_for(self.description, options)
        self.fell_short = False  # of the tolerance, for a budget or a limit; known once grown
        self._bounds: tuple[float, float] | tuple[None, None] = (None, None)
        self.misses_tolerance = False  # for what a truncated diagram drops; known once grown

    @property
    def static(self) -> bool:
        """Whether no Markov model is needed at all."""
        return not self.parts

    @property
    def exact(self) -> bool:
        """Whether a flat model could be no tighter: it is static, and has one cause of loss."""
        covered = all(is_number(chance.coverage, 1) for chance in self.decomposition.chances)
        one_cause = len(self.decomposition.causes) <= 1
        return self.static and covered and one_cause and not self.is_truncated

    @property
    def is_truncated(self) -> bool:
        """Whether the decision diagram has only a lower and an upper function of the top."""
        return self.decomposition.diagram.is_truncated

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
        return tuple(c.component for c in self.decomposition.chances if c.component is not None)

    @property
    def nodes(self) -> int:
        """The size of the decision diagram."""
        return self.decomposition.diagram.size

    @property
    def models(self) -> dict[Part, MarkovModel]:
        """The model of each part that is no other's twin."""
        return {part: solved.model for part, solved in self._grown.items()}

    @property
    def _grown(self) -> dict[Part, SolvedPart]:
        if len(self._solved) < len(self._copies):
            self.grow()
        return dict(self._solved)

    @property
    def renews(self) -> bool:
        """Whether every part can be bounded by renewal."""
        return all(build.renewal for build in self._builds.values())

    def is_close(self, solutions: Sequence[Solution]) -> bool:
        """False if another route may well give closer bounds, though little is cut off."""
        return True

    @property
    def warnings(self) -> tuple[Notice, ...]:
        of_models = [w for solved in self._solved.values() for w in solved.model.warnings]
        own = self._limits.notice, _STILL_WIDE if self.misses_tolerance else None
        return tuple(dict.fromkeys([*of_models, *filter(None, own)]))

    def grow(self, budget: int | None = None) -> list[Solution]:
        """Build until what is cut off in all parts is within the tolerance of the whole.

        It also ends where a part would pass `budget` transitions; a later call goes on from there.
        """
        tolerance, times = self.tolerance, np.unique(self._times)
        for part, build in self._builds.items():
            if part not in self._solved:
                pruned = tolerance_for(part.description, self._options) > 0
                self._solved[part] = build.grown(Goal(budget=_SMALL_PART if pruned else None))
        within_budget = True
        while True:
            curves = {part: solved.known_curves() for part, solved in self._solved.items()}
            combination = self._combined(curves, times, None)
            lower, upper = self._counted_loss(combination)
            self._bounds = float(lower[-1]), float(upper[-1])
            cut = combination.truncated
            met = all(meets_tolerance(*each, tolerance) for each in zip(cut, upper, strict=True))
            if met or self._limits.notice or not tolerance or not within_budget:
                dropped = zip(combination.dropped, upper, strict=True)
                self.misses_tolerance = not all(meets_tolerance(*d, tolerance) for d in dropped)
                self.fell_short = self.misses_tolerance or not met
                return self._solutions(combination, times, self._times, None)
            worst = int(np.argmax(cut / np.maximum(upper, 1e-300)))
            aim = tolerance - self._room_for_restarts(times[worst], upper[worst], tolerance)
            allowance = _next_allowance(aim, upper[worst], cut[worst])
            within_budget = self._share(allowance, worst, budget)

    def solve(self, times: Sequence[float] = (), settings: Settings = None) -> list[Solution]:
        """Solve the parts as they were built, at other times or with other values."""
        wanted = self._chosen_times(times or self._options.times, settings)
        rising = np.unique(wanted)
        return self._solutions(self._at(rising, settings), rising, wanted, settings)

    def mttf(self, settings: Settings = None) -> MeanTime:
        """Unless the options asked for the mean time to loss, each part is first built whole."""
        self.description.measure.refuse_mean_time()
        if not self._options.mttf:
            self._solved = {part: build.grown(Goal()) for part, build in self._builds.items()}
        combination_at = partial(self._points_at, self._grown, None, settings)
        values, renewed = self._values(settings), any(s.renewed for s in self._grown.values())
        return mean_time(self.decomposition, self.models, values, combination_at, renewed=renewed)

    def cut_sets(
        self, limit: int, time: float | None = None, settings: Settings = None
    ) -> CutSets | None:
        """The likeliest minimal cut sets. None unless static and whole, or if of too many kinds."""
        if not self.static or self.is_truncated:
            return None
        parameters = chance_values(self.decomposition.chances, self._values(settings))
        return cut_sets(
            self.decomposition, static_curves(parameters, self._one(time, settings)), limit
        )

    def sensitivity(self, time: float | None = None, settings: Settings = None) -> Sensitivity:
        """How the loss follows each static variable and each outcome of a part."""
        times = self._one(time, settings)
        parameters = chance_values(self.decomposition.chances, self._values(settings))
        return sensitivity(self.decomposition, self._at(times, settings), parameters, times)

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

    def _share(self, allowance: float, column: int, budget: int | None) -> bool:
        """Grow the parts until together they cut off no more than that, at one of the times.

        A model's size goes roughly as one over what it cuts off, so the cheapest shares go by the
        root of their product. Parts of about one cost are grown side by side, and what they leave
        unused passes to the dearer ones. False if a part fell short.
        """

        def cut(part: Part, column: int = column) -> float:
            return self._solved[part].solutions[column].truncated * self._copies[part]

        weights = {p: math.sqrt(len(s.model.source) * cut(p)) for p, s in self._solved.items()}
        waiting = sorted((part for part in weights if cut(part)), key=weights.__getitem__)
        allowance *= 0.999
        while waiting:
            alike = [part for part in waiting if weights[part] <= _ALIKE * weights[waiting[0]]]
            each = allowance / sum(weights[part] for part in waiting)
            goals = [
                Goal(
                    each * weights[part] / self._copies[part] * (cut(part, -1) / cut(part)), budget
                )
                for part in alike
            ]
            found = side_by_side([self._builds[part] for part in alike], goals, self._limits)
            self._solved |= zip(alike, found, strict=False)
            if len(found) < len(alike) or not all(solved.met for solved in found):
                return False
            allowance -= sum(min(cut(part), each * weights[part]) for part in alike)
            waiting = waiting[len(alike) :]
        return True

    def _restarts(self, settings: Settings) -> Restarts | None:
        if not self.decomposition.restarts_cross_parts:
            return None
        return Restarts.of(self.decomposition.structure, self._values(settings))

    def _room_for_restarts(self, time: float, loss: float, tolerance: float) -> float:
        """What they add to the relative width, if that is a small share of the tolerance.

        That is the doubt on either side, and about as much for the parts' wider recoveries.
        """
        restarts = self._restarts(None)
        added = 3 * restarts.doubt(time, self.description.measure, loss) if restarts else 0.0
        return added if added < tolerance / 4 else 0.0

    def _static(self, times: Floats, settings: Settings) -> Curves:
        parameters = chance_values(self.decomposition.chances, self._values(settings))
        return static_curves(parameters, times)

    def _combined(
        self, parts: dict[Part, Curves], times: Floats, settings: Settings
    ) -> Combination:
        pieces = [self._static(times, settings), *(parts[part.original] for part in self.parts)]
        return Combination(self.decomposition, Curves.joined(pieces))

    def _at(self, times: Floats, settings: Settings, *, marked: bool = False) -> Combination:
        parts = {p: s.curves(times, settings, marked=marked) for p, s in self._grown.items()}
        return self._combined(parts, times, settings)

    def _points_at(
        self, solved: dict[Part, SolvedPart], end: float | None, settings: Settings, times: Floats
    ) -> Combination:
        """For an integral up to `end`, or for ever."""
        parts = {part: each.point_curves(times, settings, end) for part, each in solved.items()}
        return self._combined(parts, times, settings)

    def _counted_loss(self, combination: Combination) -> BoundCurves:
        low, high = combination.loss
        for counted in self.description.measure.levels:
            level = combination.bounds_not(self.decomposition.missed[counted.name])
            low, high = low + level.low, high + level.high - combination.truncated
        return BoundCurves(low, np.minimum(high, 1.0))

    def _solutions(
        self, combination: Combination, times: Floats, wanted: Sequence[float], settings: Settings
    ) -> list[Solution]:
        missed = self.decomposition.missed
        causes = self._causes(combination, times, settings)
        levels = combination.levels()
        level_bounds = {name: combination.bounds_not(root) for name, root in missed.items()}
        solutions, levels_in_doubt = [], combination.levels_are_in_doubt
        for time, column in zip(wanted, np.searchsorted(times, wanted), strict=True):
            loss = _column(combination.loss, column)
            warnings = self.warnings
            if combination.rough[column]:
                warnings += (ROUGH_LEVELS,)
            if levels_in_doubt[column]:
                warnings += (_LEVELS_IN_DOUBT,)
            solution = Solution(
                time=time,
                lower=loss.lower,
                upper=loss.upper,
                truncated=min(float(combination.truncated[column]), loss.upper),
                guaranteed=True,
                method="decision diagram" if self.static else "independent parts",
                causes={name: _column(bounds, column) for name, bounds in causes.items()},
                levels={name: float(value[column].clip(0, 1)) for name, value in levels.items()},
                level_bounds={name: _column(b, column) for name, b in level_bounds.items()},
                level_hours=OnDemand(partial(self._level_hours, self._grown, time, settings)),
                warnings=warnings,
            )
            solutions.append(solution)
        solutions = self._with_recoveries(solutions, combination, times, settings)
        measured = map(self.description.measure.of, solutions)
        dropped = combination.dropped[np.searchsorted(times, wanted)].tolist()
        return [
            replace(each, truncated=min(each.truncated + more, each.upper))
            for each, more in zip(measured, dropped, strict=True)
        ]

    def _with_recoveries(
        self, solutions: list[Solution], combination: Combination, times: Floats, settings: Settings
    ) -> list[Solution]:
        """The real system's solutions, from those in which its recoveries are exponential."""
        if (restarts := self._restarts(settings)) is None:
            return solutions

        def closer(number: int, wide: Solution) -> Solution:
            from came.decomposition.own_losses import closer

            if not self.parts:
                return wide
            bare = solutions[number]
            losses = combination.losses_by_origin(int(np.searchsorted(times, bare.time)))
            models = [(model, self._copies[part]) for part, model in self.models.items()]
            return closer(bare, wide, losses, models, restarts, self._values(settings))

        return restarts.allowed_for(solutions, self.description.measure, closer)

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
        if self.decomposition.restarts_cross_parts:
            steps = min(steps, _MOST_STEPS_WITH_RESTARTS)
        if steps < _GRID_STEPS[0]:
            return causes
        grid = np.union1d(times, np.linspace(0.0, times[-1], math.ceil(steps) + 1))
        try:
            with attempt():
                fine = self._at(grid, settings, marked=True).causes()
        except Halted:
            return causes
        columns = np.searchsorted(grid, times)
        return {
            name: BoundCurves(
                np.maximum(low, fine[name].low[columns]), np.minimum(high, fine[name].high[columns])
            )
            for name, (low, high) in causes.items()
        }

    def _levels_at(self, combination: Combination, times: Floats, settings: Settings) -> Floats:
        """Point values, with a row for each level."""
        return np.array(list(combination.levels().values()))

    def _level_hours(
        self, solved: dict[Part, SolvedPart], time: float, settings: Settings
    ) -> dict[str, float]:
        def levels(times: Floats) -> Floats:
            return self._levels_at(self._points_at(solved, time, settings, times), times, settings)

        models = {part: each.model for part, each in solved.items()}
        return level_hours(self.decomposition, models, self._values(settings), levels, time)


def _next_allowance(tolerance: float, upper: float, cut: float) -> float:
    """What may stay cut off after the next round.

    While the bound is mostly what was cut off, the loss found so far may be far too low to aim by.
    Even so the strides are long, since a build is cheapest when it knows its goal.
    """
    enough = tolerance * (upper - cut)
    stride = min(tolerance, 0.01) * upper
    return stride if stride > 8 * enough else enough


def _column(bounds: BoundCurves, column: int) -> Bounds:
    return Bounds(float(bounds.low[column]), float(bounds.high[column]))
