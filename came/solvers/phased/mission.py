"""Phased missions, solved one phase at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from came.core.errors import CameError
from came.core.expr import evaluate
from came.model.laws import Kind
from came.model.model import MarkovModel, Role
from came.model.solution import Bounds, Solution
from came.solvers.chains.arrays import Floats, Indices, look_up, totals
from came.solvers.chains.chain import Chain, start_bounds
from came.solvers.chains.outcomes import OutcomeGroups, bounds
from came.solvers.chains.span import InitialMass, Span, Task, Watch, at_start
from came.solvers.phased.handover import Handover, hand_over

Solver = Callable[[Chain, Task], list[Span]]


@dataclass(frozen=True, eq=False)
class PhaseChain:
    """One phase as a chain of its own. One more, of no length, follows the last."""

    states: Indices  # their numbers in the model, ascending
    chain: Chain
    exits: Indices  # the chain's transitions in the model
    onward: Indices  # per state, its state in the next phase, or -1
    begins: float
    duration: float


class PhaseStart(NamedTuple):
    """Bounds on the probability of these states as a phase begins; the others have none."""

    states: Indices
    low: Floats
    high: Floats


def _phase_numbers(model: MarkovModel, chain: Chain, changes: Indices) -> Indices:
    """Each live state's phase. An instant state is in the phase that is being entered."""
    assert model.phase is not None
    number = model.phase.copy()
    into = np.flatnonzero(look_up(chain.instant, chain.target))
    source, target, change = chain.source[into], chain.target[into], np.isin(into, changes)
    for _ in range(len(into)):
        if (number[target] == number[source] + change).all():
            break
        number[target] = number[source] + change
    return number


def _grouped(members: Indices, group: Indices, count: int) -> list[Indices]:
    narrow = np.int16 if count < 2**15 else np.int32  # numpy sorts 16-bit numbers in linear time
    order = np.argsort(group.astype(narrow), kind="stable")
    return np.split(members[order], np.searchsorted(group[order], np.arange(1, count)))


def split_phases(model: MarkovModel, chain: Chain, values: Mapping[str, float]) -> list[PhaseChain]:
    durations = [evaluate(duration, values) for _, duration in model.phases]
    for (name, _), duration in zip(model.phases, durations, strict=True):
        if not 0 < duration < 1e100:
            hint = "a duration must be finite, and more than 0"
            raise CameError(f"the phase '{name}' lasts {duration:g} hours", hint=hint)
    is_change = look_up(chain.kind == Kind.PHASE, chain.law)
    changes, others = np.flatnonzero(is_change), np.flatnonzero(~is_change)
    onward = np.full(chain.size, -1, np.int32)
    onward[chain.source[changes]] = chain.target[changes]
    number, live = _phase_numbers(model, chain, changes), np.flatnonzero(~chain.final)
    members = _grouped(live, number[live], len(durations) + 1)
    exits = _grouped(others, number[chain.source[others]], len(durations) + 1)

    phases: list[PhaseChain] = []
    local = np.full(chain.size + 1, -1, np.int32)  # its last entry keeps -1 as -1
    entered: Indices = np.array([start.state for start in model.starts])
    begins = accumulate(durations, initial=0.0)
    for own, taken, begin, duration in zip(members, exits, begins, [*durations, 0.0], strict=True):
        ends = np.concatenate([entered[entered >= 0], chain.target[taken]])
        states = np.union1d(own, ends[chain.final[ends]])
        local[states] = np.arange(len(states))
        if phases:
            phases[-1] = replace(phases[-1], onward=local[entered])
        part = replace(
            chain,
            source=local[chain.source[taken]],
            target=local[chain.target[taken]],
            law=chain.law[taken],
            value=chain.value[taken],
            final=chain.final[states],
            general=chain.general[states],
            instant=chain.instant[states],
            rate=chain.rate[states],
        )
        entered = onward[states]
        phases.append(PhaseChain(states, part, taken, entered, begin, duration))
    return phases


def phase_times(phases: Sequence[PhaseChain], times: Sequence[float]) -> list[tuple[int, float]]:
    """Each time as a phase and the hours into it. A phase change lies after the time."""
    ends = np.array([phase.begins for phase in phases[1:]])
    places = []
    for time in times:
        index = int(np.searchsorted(ends, time * (1 - 1e-12)))
        if index == len(ends):
            raise CameError(
                f"the time {time:g} lies past the end of the last phase, at {ends[-1]:g} hours",
                hint="give a time within the mission, or lengthen a phase",
            )
        whole = time >= ends[index] * (1 - 1e-12)
        places.append((index, phases[index].duration if whole else time - phases[index].begins))
    return places


class Mission:
    def __init__(
        self,
        model: MarkovModel,
        chain: Chain,
        values: Mapping[str, float],
        solver: Solver,
    ) -> None:
        self.model, self.values, self.solver = model, values, solver
        self.phases = split_phases(model, chain, values)
        self.low, self.high = start_bounds(model, values)
        self.outcomes = OutcomeGroups(model, self.low, self.high)

    def _spans(self, wanted: Mapping[int, set[float]]) -> Iterator[dict[float, Span]]:
        """Per phase, the spans at its end and at the hours wanted."""
        first, horizon = self.phases[0].states, self.phases[-1].begins
        nothing = np.zeros(len(first))
        given = Handover(
            InitialMass(self.low[first]), InitialMass(self.high[first]), nothing, nothing
        )
        expected = float(self.low.sum() + self.high.sum()) / 2
        inherited = 0.0  # the relative error of the point values that a phase starts from
        for index, phase in enumerate(self.phases):
            hours = wanted.get(index, set()) | {phase.duration}
            times = sorted(hours - {0.0})
            levels = self.outcomes.group[phase.states] if self.model.levels else None
            watch = Watch(phase.chain.final, levels=levels)
            task = Task(given.low, given.high, times, horizon, watch)
            spans = {0.0: at_start(phase.chain, task)} if 0.0 in hours else {}
            solved = self.solver(phase.chain, task) if times else []
            for time, span in zip(times, solved, strict=True):
                spans[time] = given.with_straddlers(span, time)
            if index:  # Point values start from bounds, whose slack must not pile up.
                inherited += _slack(spans[phase.duration], watch)
                spans = {time: _scaled(span, expected, inherited) for time, span in spans.items()}
            yield spans
            if phase.duration:
                end, after = spans[phase.duration], self.phases[index + 1]
                expected = float(end.point.sum(where=phase.onward >= 0))
                inherited = end.error
                given = hand_over(end, phase.onward, after.chain, after.duration, horizon)

    def solutions(self, times: Sequence[float]) -> list[Solution]:
        places, last = phase_times(self.phases, times), len(self.phases) - 2
        finish = (last, self.phases[last].duration)
        wanted: dict[int, set[float]] = {}
        for index, hours in places:
            wanted.setdefault(index, set()).add(hours)
        past = np.zeros((4, self.model.size))  # low, high, point, occupancy
        losses: list[Bounds] = []
        solved: dict[tuple[int, float], Solution] = {}
        # The end of the mission also needs the phase of no length that follows it.
        needed = len(self.phases) if finish in places else max(wanted) + 1
        for index, spans in enumerate(islice(self._spans(wanted), needed)):
            phase = self.phases[index]
            for hours in wanted.get(index, ()):
                solved[index, hours] = self._so_far(past, losses, phase, spans[hours])
            end = spans[phase.duration]
            past[:3, phase.states] += np.array([end.low, end.high, end.point]) * phase.chain.final
            past[3, phase.states] += end.occupancy
            losses.append(self._loss(phase, end))
        if finish in places:
            losses[-2:] = [Bounds(*np.sum(losses[-2:], axis=0))]
            solved[finish] = self._completed(solved[finish], past, losses)
        return [
            replace(solved[place], time=time) for place, time in zip(places, times, strict=True)
        ]

    def _loss(self, phase: PhaseChain, span: Span) -> Bounds:
        lost = self.model.role[phase.states] == Role.LOST
        return Bounds(span.low.sum(where=lost), span.high.sum(where=lost))

    def _by_phase(self, losses: Sequence[Bounds], cut: float) -> dict[str, Bounds]:
        named = zip(self.model.phases, losses, strict=False)
        return {name: bounds(loss.lower, loss.upper + cut) for (name, _), loss in named}

    def _so_far(
        self, past: Floats, losses: list[Bounds], phase: PhaseChain, span: Span
    ) -> Solution:
        whole = past.copy()
        whole[:, phase.states] += np.array([*span.now(), span.point, span.occupancy])
        low, high, point, occupancy = whole
        solution = self.outcomes.solution(
            0.0, Span(span.method, low, high, point, occupancy, span.error)
        )
        by_phase = self._by_phase([*losses, self._loss(phase, span)], solution.truncated)
        return replace(solution, phases=by_phase)

    def _completed(self, before: Solution, past: Floats, losses: list[Bounds]) -> Solution:
        """The solution after the last phase change; where the system stands is from `before`."""
        outcomes, model = self.outcomes, self.model
        low, high, point, occupancy = past
        after = outcomes.solution(0.0, Span(before.method, low, high, point, occupancy))
        achieved = outcomes.intervals(low, high)[outcomes.done]
        names = [name for name, _ in model.accomplishments]
        placed = math.fsum(interval.lower for interval in achieved) + after.lower
        unplaced = max(outcomes.total.upper - placed, 0.0)
        accomplishments, worth = dict(zip(names, achieved, strict=True)), None
        if names:
            accomplishments["lost"] = Bounds(after.lower, after.upper)
            worth = _expected_worth(self._worths(), achieved, unplaced)
        return replace(
            before,
            lower=after.lower,
            upper=after.upper,
            truncated=after.truncated,
            causes=after.causes,
            phases=self._by_phase(losses, after.truncated),
            accomplishments=accomplishments,
            worth=worth,
        )

    def _worths(self) -> list[float]:
        worths = [evaluate(worth, self.values) for _, worth in self.model.accomplishments]
        for (name, _), worth in zip(self.model.accomplishments, worths, strict=True):
            if not math.isfinite(worth):
                raise CameError(
                    f"the worth of '{name}' is not a finite number",
                    hint="check the symbols that it uses",
                )
        return worths

    def starts(self) -> list[PhaseStart]:
        size, found = self.model.size, []
        finals = np.flatnonzero(self.model.role != Role.LIVE)
        ended = np.zeros((2, size))
        entering = [self.low[self.phases[0].states], self.high[self.phases[0].states]]
        spans = self._spans({})
        for index, phase in enumerate(self.phases[:-1]):
            task = Task(
                InitialMass(entering[0]),
                InitialMass(entering[1]),
                (),
                0.0,
                Watch(phase.chain.final),
            )
            begun, states = at_start(phase.chain, task), np.union1d(phase.states, finals)
            both = ended[:, states]
            both[:, np.searchsorted(states, phase.states)] += [begun.low, begun.high]
            kept = both[1] > 0
            found.append(PhaseStart(states[kept], *np.minimum(both[:, kept], 1.0)))
            if index < len(self.phases) - 2:
                now, goes_on = np.array(next(spans)[phase.duration].now()), phase.onward >= 0
                ended[:, phase.states] += now * phase.chain.final
                count = self.phases[index + 1].chain.size
                entering = [totals(phase.onward[goes_on], side[goes_on], count) for side in now]
        return found


def _slack(span: Span, watch: Watch) -> float:
    """The relative width of the bounds on the level where it is greatest."""
    if watch.levels is None:
        return 0.0
    count, live = int(watch.levels.max(initial=0)) + 1, ~watch.lost
    low, high = (totals(watch.levels, side, count, where=live) for side in (span.low, span.high))
    return float(((high - low) / (high + 1e-35)).max())


def _scaled(span: Span, total: float, inherited: float) -> Span:
    """The span's point values, had it started with `total` in all and that relative error."""
    found = float(span.point.sum())
    factor = total / found if found else 1.0
    return replace(
        span,
        point=span.point * factor,
        occupancy=span.occupancy * factor,
        error=span.error + inherited,
    )


def _expected_worth(worths: list[float], achieved: list[Bounds], unplaced: float) -> Bounds:
    """Each outcome has its lower bound; what that leaves goes to the worst, or to the best."""

    def best(worths: list[float]) -> float:
        terms, left = [], unplaced + 1e-15
        for worth, (lower, upper) in sorted(zip(worths, achieved, strict=True), reverse=True):
            extra = min(left, upper - lower) if worth > 0 else 0.0
            terms.append(worth * (lower + extra))
            left -= extra
        return math.fsum(terms)

    return Bounds(0.0 - best([-worth for worth in worths]), best(worths))
