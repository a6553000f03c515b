"""What a result promises, held against the plain reading's answer.

Bounds are held strictly: the only slack is the plain reading's own error. Levels, hours and the
mean time are point values, and are held to what docs/solvers.md says of them.
"""

import math
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from reference_solver import MORE_POINTS, gamma_time, mean_time, solve

ROUNDING = 1e-10  # relative, of the Laplace inversion
POINT_ROUNDING = 1e-7  # relative, of a point value on a Markov chain
STIFF = 50  # a state's total rate times the time, from which it may be passed through


class Claim(NamedTuple):
    """That `truth`, which is known to within `error`, lies from `low` to `high`."""

    figure: str
    name: str
    low: float
    high: float
    truth: float
    error: float

    @property
    def holds(self):
        return (
            self.low <= self.high and self.low - self.error <= self.truth <= self.high + self.error
        )

    def __str__(self):
        what = f"{self.figure} {self.name}".strip()
        return f"{what}: {self.truth:.12g} is not in [{self.low:.12g}, {self.high:.12g}]"


class Truth:
    """The plain reading's answers at one time, each with the error that a second contour shows."""

    def __init__(self, reading, time, law=gamma_time):
        self.reading, self.time, self.law = reading, time, law

    @cached_property
    def answer(self):
        return solve(self.reading, self.time, self.law)

    @cached_property
    def _again(self):
        return solve(self.reading, self.time, self.law, MORE_POINTS)

    def of(self, figure, floor=0.0):
        """`figure` takes a number from an answer. Returns it, and its error."""
        value = figure(self.answer)
        return value, 10 * abs(value - figure(self._again)) + ROUNDING * (abs(value) + floor)

    @property
    def is_sure(self):
        loss, error = self.of(lambda answer: answer.loss)
        return error <= 1e-7 * loss

    @cached_property
    def _stretches(self):
        """The length of each phase, and the time since the start and since each change of phase."""
        phases = [self.reading.value(phase.duration) for phase in self.reading.system.phases]
        since = [self.time - change for change in accumulate([0, *phases])]
        return [hours for hours in [*phases, *since] if hours > 1e-9 * self.time]

    @cached_property
    def longest_recovery(self):
        """As a share of the shortest stretch of time that is solved."""
        exits = self.reading.exits.values()
        lengths = [mean + deviation**2 / mean for out in exits for *_, mean, deviation in out.fast]
        return max(lengths, default=0.0) / min(self._stretches)

    @cached_property
    def slowness(self):
        """The longest recovery, beside the mission and beside the time between events.

        The first order of the point values is in this number. It is 0 on a Markov chain.
        """
        busiest = max(sum(out.slow.values()) for out in self.reading.exits.values())
        return self.longest_recovery * (1 + busiest * min(self._stretches))

    @cached_property
    def stiff_stay(self):
        """The longest stay in a state that could be passed as stiff, as a share of the time."""
        rates = (sum(out.slow.values()) for out in self.reading.exits.values())
        departures = [rate * hours for rate in rates for hours in self._stretches]
        return max((1 / count for count in departures if count >= STIFF), default=0.0)

    def share_of_time(self, level):
        """A level that was visited and left keeps the rounding of what it once held."""
        return abs(self.answer.hours.get(level, 0.0)) / self.time


def bound_claims(point, truth):
    system, answer = truth.reading.system, truth.answer
    down = {level.name for level in system.measure.levels}
    visited = sum(map(truth.share_of_time, down))
    yield Claim("loss", "", point.lower, point.upper, *truth.of(lambda a: a.loss, visited))

    merged = "loss" in point.causes  # --aggregate loss reports the final causes as one
    reported = {cause: "loss" if merged and cause not in down else cause for cause in answer.causes}
    for name in sorted({*reported.values(), *point.causes}):
        causes = [cause for cause in reported if reported[cause] == name]
        value = truth.of(
            lambda a, of=causes: sum(a.causes[c] for c in of), truth.share_of_time(name)
        )
        yield Claim("cause", name, *point.causes.get(name, (0, point.truncated)), *value)

    for name in sorted({*answer.phases, *point.phases}) if system.phases else ():
        value = truth.of(lambda a, name=name: a.phases.get(name, 0.0), answer.loss)
        yield Claim("phase", name, *point.phases.get(name, (0, 0)), *value)

    if answer.accomplishments and system.accomplishments:
        for name in sorted({*answer.accomplishments, *point.accomplishments}):
            value = truth.of(lambda a, name=name: a.accomplishments.get(name, 0.0), 0.01)
            yield Claim("accomplishment", name, *point.accomplishments.get(name, (0, 0)), *value)
        worths = {each.name: truth.reading.value(each.worth) for each in system.accomplishments}
        value = truth.of(lambda a: sum(w * a.accomplishments[n] for n, w in worths.items()), 0.01)
        yield Claim("worth", "", *point.worth_bounds, *value)


def _near(figure, name, got, value, error, allowed, cut):
    """What was cut off may belong to any level, so it is allowed on top."""
    return Claim(figure, name, got - allowed - cut, got + allowed + cut, value, error)


def _relative_error(point, truth, passes_states):
    """First order in the time that recoveries take, and stiff states if they were passed."""
    relative = POINT_ROUNDING + 10 * truth.slowness
    if passes_states:
        width = 1 - (point.lower + point.truncated) / point.upper if point.upper else 0.0
        relative += max(width, 0.0) + 3 * truth.stiff_stay
    return relative


def level_claims(point, truth, passes_states):
    relative = _relative_error(point, truth, passes_states)
    for name in sorted({*truth.answer.levels, *point.levels}):
        value, error = truth.of(lambda a, n=name: a.levels.get(n, 0.0), truth.share_of_time(name))
        got = point.levels.get(name, 0.0)
        yield _near("level", name, got, value, error, relative * abs(value), point.truncated)
    yield Claim("level", "total", 0.0, 1 + 1e-9, sum(point.levels.values()), 0.0)


def hour_claims(point, truth, passes_states):
    relative, cut = _relative_error(point, truth, passes_states), point.truncated * point.time
    for name in sorted({*truth.answer.hours, *point.level_hours}):
        value, error = truth.of(lambda a, n=name: a.hours.get(n, 0.0))
        got = point.level_hours.get(name, 0.0)
        yield _near("hours", name, got, value, error, relative * abs(value), cut)
    yield Claim("hours", "total", 0.0, point.time * (1 + 1e-9), sum(point.level_hours.values()), 0)


def mean_time_claim(point, truth, in_parts, passes_states):
    """One model takes recoveries to be gamma distributed, as the plain reading does.

    Parts give the mean time from the point values of their levels.
    """
    hours = mean_time(truth.reading)
    relative = _relative_error(point, truth, passes_states) if in_parts else POINT_ROUNDING
    high = math.inf if point.mttf_is_lower_bound else point.mttf * (1 + relative)
    return Claim("mean time", "", point.mttf * (1 - min(relative, 0.99)), high, hours, 0.0)


def as_expanded(claim):
    """For a point value that may come from a rational expansion."""
    if math.isinf(claim.truth):
        return claim
    return claim._replace(error=claim.error + 2e-5 * abs(claim.truth) + 1e-12)
