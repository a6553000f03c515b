"""The allowance for restarts: any event restarts every running recovery, in whichever part.

Parts are solved as if their recoveries were exponential, which a restart leaves unchanged, and
are then exactly independent. Here the bounds of that system are widened to hold the chances in
the real one. "Restarts" in docs/modules.md has the proof, with the same letters.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.errors import Notice
from came.core.expr import evaluate, is_number
from came.model.measure import Measure
from came.model.solution import WIDE_BOUNDS, Bounds, Solution
from came.reasoning.structure import Structure
from came.solvers.chains.arrays import EPSILON, Floats

# For each of these chances, counts are found that a mission exceeds no more often.
_RARITIES = 10.0 ** -np.unique(np.geomspace(1, 300, 80).round())[:, None]
_MOST_EVENTS = 1e9
_SUMMING = 1e-4  # relative; above the rounding in a chance of more than so many events
_LONG_WAITS = (1, 2, 4, 8, 16)  # the choices of L, as multiples of 1 / b
_TYPICAL_LOSS, _TYPICAL_UNAVAILABILITY = 1e-9, 1e-6
_ROUNDING = 8 * EPSILON
_NOTABLE, _WIDE = 1e-4, 0.2  # of the upper bound
_TOO_WIDE = Notice(
    f"{WIDE_BOUNDS}: the system was solved in parts, and its recoveries are not fast beside "
    "the mission, or beside the failures and repairs in other parts that restart them",
    hint="a mean and a deviation then say too little; give a recovery as exponential stages",
)


class Restarts(NamedTuple):
    """What decides how much restarts can matter. Rates are sums of each component's highest."""

    failure_rate: float  # lambda
    repair_rate: float
    event_rate: float  # epsilon: no state has slow exits that total more
    longest_mean: float  # mu
    longest_wait: float  # tau: the most of a mean, and of (mean² + deviation²) / (2 mean)
    repairs_unearned: float  # how many more repairs there can be than failures at a rate
    # By the number j of failed components, from 0, of those whose repair never pauses:
    event_rates: Floats  # epsilon, while there are no more
    crowding: Floats  # the chance that a first failure leads on to more, at most
    mean_repair_rate: float  # rho: the sum of the repair rates that apply, on average, at most

    @staticmethod
    def of(structure: Structure, values: Mapping[str, float]) -> Restarts | None:
        """None if nothing recovers."""
        system = structure.description
        running = {component.recovery for component in system.components}
        moments = [
            (evaluate(recovery.mean, values), evaluate(recovery.stddev, values))
            for number, recovery in enumerate(system.recoveries)
            if number in running
        ]
        if not moments:
            return None
        components = range(len(system.components))
        failing, repairing = (
            np.array([max(evaluate(rate, values) for rate in rates(c)) for c in components])
            for rates in (structure.failure_rates, structure.repair_rates)
        )
        unearned, forced = 0.0, []
        for component in structure.repairable:
            if structure.trigger_facts[component]:
                unearned = np.inf
                forced.append(component)
            elif not is_number(system.components[component].failed_at_start, 0):
                unearned += 1
                forced.append(component)
        slowest = np.array(
            [min(evaluate(r, values) for r in structure.repair_rates(c)) for c in components]
        )
        steady = (slowest > 0) & ~np.isin(components, forced)
        failure_rate, longest_mean = float(failing.sum()), max(mean for mean, _ in moments)
        event_rate, unsteady = float(np.maximum(failing, repairing).sum()), repairing[~steady].sum()
        fastest = np.cumsum(np.append(0.0, np.sort(repairing[steady])[::-1]))
        recovering = sum(component.recovery is not None for component in system.components)
        return Restarts(
            failure_rate=failure_rate,
            repair_rate=float(repairing.sum()),
            event_rate=event_rate,
            longest_mean=longest_mean,
            longest_wait=max(max(m, (m + deviation**2 / m) / 2) for m, deviation in moments),
            repairs_unearned=unearned,
            event_rates=np.minimum(failure_rate + unsteady + fastest, event_rate),
            crowding=_crowding(failure_rate, slowest[steady], recovering, longest_mean),
            mean_repair_rate=float(
                unsteady + (failing * repairing)[steady] @ (1 / slowest[steady])
            ),
        )

    def allowed_for(
        self,
        solutions: Sequence[Solution],
        measure: Measure,
        closer: Callable[[int, Solution], Solution] = lambda number, wide: wide,
    ) -> list[Solution]:
        """The real system's solutions, from those of the one with exponential recoveries.

        `closer` may narrow one of them again. It is asked where the loss has widened notably.
        """
        counts = self._counts(np.array([solution.time for solution in solutions]))
        widenings = zip(self._of_loss(counts), self._of_level(counts), strict=True)
        widened = []
        for number, (of_loss, of_level) in enumerate(widenings):
            solution = solutions[number]
            wide = _widened(solution, of_loss, of_level)
            if solution.lower - wide.lower > _NOTABLE * solution.upper:
                wide = closer(number, wide)
            before, after = measure.of(solution), measure.of(wide)
            added = (after.upper - after.lower) - (before.upper - before.lower)
            if added > _WIDE * after.upper:
                wide = replace(wide, warnings=(*wide.warnings, _TOO_WIDE))
            widened.append(wide)
        return widened

    def doubt(self, time: float, measure: Measure, chance: float | None = None) -> float:
        """By what share the lower bound of that chance falls, or else of a typical one."""
        counts = self._counts(np.array([time]))
        if measure.is_final:
            [widening], typical = self._of_loss(counts), _TYPICAL_LOSS
        else:
            [widening], typical = self._of_level(counts), _TYPICAL_UNAVAILABILITY
        chance = chance or typical
        return 1 - widening.around(Bounds(chance, chance)).lower / chance

    def mean_doubt(self, time: float, rarity: float) -> MeanDoubt | None:
        """Of the histories that are left once that chance is set apart. None if it is large."""
        counts = self._counts(np.array([time]))
        row = int(np.argmax(counts.exceeded[:, 0] <= rarity))
        worst = float(self._doubt_of_history(counts)[row, 0])
        if not worst < 0.5 or counts.exceeded[row, 0] > rarity:
            return None
        n, r, k, event_rate = (float(column[row, 0]) for column in counts[1:5])
        wait, failing, h = self.longest_wait, self.failure_rate, self.longest_wait / time
        z, least = event_rate * wait + n * h, failing * wait + n * h
        on_completion = z * math.exp(z) / 2
        eventful = wait * (failing + self.mean_repair_rate)
        meetings = eventful * (r + k + failing * time) + wait * failing * (n + k)
        between_parts = (z + on_completion) * meetings + on_completion * r * least
        return MeanDoubt(
            wait=wait,
            of_others=least + wait * self.mean_repair_rate,
            on_completion=on_completion,
            between_parts=between_parts + n * r * (r + 1 + k) * h**2,
            worst=worst,
            set_apart=float(counts.exceeded[row, 0]) * (1 + _SUMMING),
        )

    def _counts(self, times: Floats) -> _Counts:
        failures, more_failures = _seldom_exceeded(lambda _: self.failure_rate * times)
        repairs, more_repairs = _seldom_exceeded(lambda _: self.repair_rate * times)
        earned = failures + self.repairs_unearned
        more_repairs = np.where(repairs < earned, more_repairs, 0.0)
        crowded = np.outer(self.crowding, self.failure_rate * times)
        most_failed = np.argmax(crowded[:, None] <= _RARITIES, axis=0)
        event_rate = self.event_rates[most_failed]
        more_failed = np.take_along_axis(crowded, most_failed, axis=0)
        # Each failure brings at most one wait that is completed, so interruption number k + 1
        # comes within that many waits and k + 1 more.
        interruptions, more_interruptions = _seldom_exceeded(
            lambda count: (failures + count + 1) * event_rate * self.longest_mean
        )
        return _Counts(
            times=times,
            calm_waits=failures + np.minimum(repairs, earned),
            completions=failures,
            interruptions=interruptions,
            event_rate=event_rate,
            exceeded=more_failures + more_repairs + more_interruptions + more_failed,
        )

    def _doubt_of_history(self, counts: _Counts) -> Floats:
        """Y."""
        n, r, k = counts.calm_waits, counts.completions, counts.interruptions
        with np.errstate(all="ignore"):
            h = self.longest_wait / counts.times
            z = counts.event_rate * self.longest_wait + n * h
            return np.asarray(k * z + r * z**2 * np.exp(z) / 2 + n * r * (r + 1 + k) * h**2)

    def _of_loss(self, counts: _Counts) -> list[_Widening]:
        return _by_time(*self._choices(counts, self._doubt_of_history(counts)))

    def _of_level(self, counts: _Counts) -> list[_Widening]:
        """The wait that is running at the end counts as one more, and long waits are set apart."""
        counts = counts._replace(interruptions=counts.interruptions + 1)
        doubt, times = self._doubt_of_history(counts), counts.times
        start_rate = self.event_rate if self.repairs_unearned else self.failure_rate  # b
        doubts, excesses = [], []
        with np.errstate(all="ignore"):
            # The rarest histories that any choice counts have the highest rate of events.
            uninterrupted = np.maximum(1 - counts.event_rate[-1] * self.longest_mean, 0.0)
            waits = self.failure_rate * times / uninterrupted
            for multiple in _LONG_WAITS:
                long = np.minimum(np.divide(multiple, start_rate), times)  # L
                each = np.expm1(start_rate * long) * self.longest_wait / long
                delays = (counts.completions + counts.interruptions) * each
                some_long = np.where(long < times, waits * 2 * (self.longest_wait / long) ** 2, 0)
                choices, excess = self._choices(counts, doubt + delays)
                doubts.append(choices)
                excesses.append(excess + some_long)
        return _by_time(np.vstack(doubts), np.vstack(excesses))

    def _choices(self, counts: _Counts, doubts: Floats) -> tuple[Floats, Floats]:
        """Rising values of w from 0 on, and X for each."""
        # Without a failure nothing recovers. Where a count is out of reach, all is in doubt.
        doubts = np.where(counts.completions == 0, 0.0, np.fmin(doubts, 1.0))
        doubts = np.maximum.accumulate(np.pad(doubts, ((1, 0), (0, 0))), axis=0)
        exceeded = np.pad(counts.exceeded, ((1, 0), (0, 0)), constant_values=1.0)
        exceeded = np.minimum(exceeded, np.minimum(self.failure_rate * counts.times, 1.0))
        rises = np.diff(doubts, axis=0, append=1.0)
        return doubts, np.cumsum((rises * exceeded)[::-1], axis=0)[::-1] * (1 + _SUMMING)


class MeanDoubt(NamedTuple):
    """Of the histories in which a part loses the system. Its state has the slow rate q."""

    wait: float  # tau
    of_others: float  # an interruption within the part has this doubt, plus tau q
    on_completion: float  # a completion within it has this times tau q
    between_parts: float  # all the rest of a history's doubt, on average
    worst: float  # w
    set_apart: float  # X


class _Counts(NamedTuple):
    """Limits on a history's counts, with a row for each rarity and a column for each time."""

    times: Floats
    calm_waits: Floats  # n
    completions: Floats  # r
    interruptions: Floats  # k
    event_rate: Floats  # epsilon
    exceeded: Floats  # the most chance that some limit is exceeded


class _Widening(NamedTuple):
    """For one time. Each entry is a sound choice, and the best is taken."""

    doubt: Floats  # w
    excess: Floats  # X

    def around(self, bounds: Bounds) -> Bounds:
        if bounds.upper == 0:
            return bounds  # the two systems have the same histories
        lowers = (1 - self.doubt) * bounds.lower - self.excess
        with np.errstate(divide="ignore"):
            uppers = (bounds.upper + self.excess) / (1 - self.doubt)
        return Bounds(
            max(float(lowers.max()) * (1 - _ROUNDING), 0.0),
            min(float(uppers.min()) * (1 + _ROUNDING), 1.0),
        )


def _by_time(doubts: Floats, excesses: Floats) -> list[_Widening]:
    return [_Widening(*columns) for columns in zip(doubts.T, excesses.T, strict=True)]


def _widened(solution: Solution, of_loss: _Widening, of_level: _Widening) -> Solution:
    total = of_loss.around(Bounds(solution.lower, solution.upper))
    return replace(
        solution,
        lower=total.lower,
        upper=total.upper,
        causes={name: of_loss.around(bounds) for name, bounds in solution.causes.items()},
        level_bounds={name: of_level.around(b) for name, b in solution.level_bounds.items()},
    )


def _crowding(failure_rate: float, repairs: Floats, recovering: int, mean: float) -> Floats:
    """The product, for each j, of the odds that a failure comes before a repair with 1 to j out."""
    rushed = failure_rate * mean
    before_calm = rushed * recovering / (1 - 2 * rushed) if rushed < 0.5 else 1.0
    chances = np.ones(len(repairs) + 1)
    if before_calm < 1:
        odds = (before_calm + failure_rate / np.cumsum(np.sort(repairs))) / (1 - before_calm)
        chances[1:] = np.exp(np.minimum.accumulate(np.minimum(np.cumsum(np.log(odds + 1e-300)), 0)))
    chances[-1] = 0.0
    return chances


def _seldom_exceeded(mean: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """For each rarity a count, or infinity, and a chance of exceeding it that is no greater.

    `mean` gives the mean of a Poisson or binomial number, and may depend on the count asked about.
    """

    def chance_of_more(count: Floats) -> Floats:
        # The chance of j or more is at most m^j / j!, and by Chernoff at most e^-m (e m / j)^j.
        j, m = count + 1, mean(count)
        with np.errstate(all="ignore"):
            logarithm = j + j * np.log(m / j) - np.maximum(m, np.log(2 * np.pi * j) / 2)
            return np.where(j > m, np.exp(logarithm), 1.0)

    def too_often(count: Floats) -> NDArray[np.bool_]:
        return np.asarray(chance_of_more(count) > _RARITIES)

    enough = np.zeros(too_often(np.zeros(1)).shape)
    too_few = enough - 1
    while (short := too_often(enough) & (enough < _MOST_EVENTS)).any():
        too_few = np.where(short, enough, too_few)
        enough = np.where(short, 2 * enough + 1, enough)
    while (open_ := enough - too_few > 1).any():
        middle = np.ceil((too_few + enough) / 2)
        short = too_often(middle)
        too_few = np.where(open_ & short, middle, too_few)
        enough = np.where(open_ & ~short, middle, enough)
    out_of_reach = too_often(enough)
    return np.where(out_of_reach, np.inf, enough), chance_of_more(enough)
