"""Takes states through chosen failures, by the same events that a model is built from.

A model follows every exit of a state. An analysis follows one failure, the end of its recovery,
and the forced failures that come of it. Each method here takes one such step for a batch of
states. None reads a component's options: what happens is whatever the events say.

Repairs are never chosen. An analysis that needs every exit of a state, those included, takes them
from `SystemSpace.exits`, as a model does.
"""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.expr import Expr, evaluate, symbol_values
from came.explore.space import Indices, Keys
from came.model.laws import Law
from came.reasoning.rulings import ComponentKind, Failure, Situation, ask_rules
from came.semantics.chosen import ChosenFailures
from came.semantics.compiled import CompiledSystem
from came.semantics.events import Event, EventCompiler, EventTable
from came.semantics.failures import Failures
from came.semantics.faults import refuse_bad_start, unsettled
from came.semantics.forced import ForcedFailures
from came.semantics.logic.circuit import FALSE
from came.semantics.ordered import FailureNames
from came.semantics.phase_changes import PhaseChanges
from came.semantics.recoveries import Recoveries
from came.semantics.sinks import Sinks
from came.semantics.states import StateReader, SystemState
from came.system.description import Description, Recovery

STANDS, UNSETTLED = -1, -2  # in place of a cause
NO_LEVEL = -1
MOST_COURSES = 32  # that forced failures are followed along at once, from one state
_STATES_AT_ONCE = 4096  # whose courses are followed together


class Arrival(NamedTuple):
    """States whose switches have settled."""

    keys: Keys
    cause: Indices  # among the compiled system's causes
    level: Indices

    def take(self, chosen: Indices | NDArray[np.bool_]) -> Arrival:
        return Arrival._make(column[chosen] for column in self)


class Beginning(NamedTuple):
    """For each world, the state in which a phase begins."""

    entered: Keys  # before any switch fires
    arrival: Arrival


class Draws(NamedTuple):
    """Each way that a due forced failure can go: state by state, and the luckiest first."""

    state: Indices
    law: Indices
    keys: Keys
    laws: Sequence[Law]


class Stage(NamedTuple):
    """One of the states that are entered in no time, for each of the `states` that gets so far."""

    states: Indices
    entered: Keys  # before any switch fires
    arrival: Arrival
    draws: Draws | None  # those that led here, each by its luckiest way


class RecoveryEnd(NamedTuple):
    """For each state, the end of one of its recoveries."""

    keys: Keys  # before any switch fires
    good: Indices  # the law by which it ends well, or -1 if it cannot
    bad: Indices  # the law by which it goes wrong, or -1
    risk: NDArray[np.float64]  # the chance that it goes wrong
    whole: NDArray[np.bool_]  # it undoes its component's failure
    laws: Sequence[Law]


class Stepper:
    """An event is a number: its place in `events`, and in the arrays that begin with `event_`."""

    def __init__(self, compiled: CompiledSystem) -> None:
        self.compiled, self.description = compiled, compiled.description
        self.failures = FailureNames(self.description)
        self._values = symbol_values(self.description.symbols)
        self._compiler = EventCompiler(compiled)
        self._all_events = list(self._compiler.failures())
        self._sinks = Sinks(compiled, compiled.causes)
        self._failing = Failures(compiled, self._all_events, self._sinks)
        self.events = self._failing.table.events
        laws = [event.law for event in self.events]
        numbers = [self.failures.number[law.component, law.mode] for law in laws]
        causes = [compiled.causes.index(e.cause) if e.cause else STANDS for e in self.events]
        self.event_failure = np.array(numbers, np.intp)
        self.event_cause = np.array(causes, np.intp)
        self.event_rate = np.array([self.value(law.parameters[0]) for law in laws])

    @classmethod
    def of(cls, description: Description) -> Stepper:
        compiled = CompiledSystem(ask_rules(description))
        refuse_bad_start(compiled)
        return cls(compiled)

    def value(self, expr: Expr) -> float:
        return evaluate(expr, self._values)

    @cached_property
    def chosen(self) -> ChosenFailures:
        return ChosenFailures(self.failures, self._all_events, self._forced, self.value)

    @cached_property
    def reader(self) -> StateReader:
        return StateReader(self.compiled)

    @property
    def failures_are_undone(self) -> bool:
        """Whether a failed component can be whole again."""
        cleared = any(not event.lasting for event in self.events)
        return cleared or bool(self.compiled.rulings.structure.repairable)

    # Starting

    def starts(self, worlds: Sequence[Sequence[bool]]) -> Iterator[Beginning]:
        """Phase by phase, the state in each world with no failure that is not certain.

        A world gives the truth of each environment. Each phase begins by its `surviving_course`.
        Loss is final: a world that is lost keeps that state, its phase included.
        """
        layout = self.compiled.layout
        # Sparing them all at once saves entering a state for each.
        spared = [
            row
            for event in self._forced.at_start
            if event.law.action == "spared" and self.value(event.law.parameters[0]) > 0
            for row in event.flips
        ]
        holding = (itertools.compress(layout.environments, world) for world in worlds)
        start = self._started(np.array([layout.key([*spared, *rows]) for rows in holding]), [])
        yield start
        if later := self.description.phases[1:]:
            changes = PhaseChanges(self.compiled, self._sinks)
            for phase in later:
                keys, standing = start.arrival.keys.copy(), start.arrival.cause == STANDS
                if standing.any():
                    (moves,) = changes.exits(keys[standing]).moves
                    keys[standing] = moves.keys
                start = self._started(keys, [f"{phase.name} begins"])
                yield start

    def _started(self, keys: Keys, events: list[str]) -> Beginning:
        arrival, by_chance = self.arrive(keys)
        for world in np.flatnonzero(by_chance & (arrival.cause > STANDS)).tolist():
            end = self.surviving_course(keys[world : world + 1])[-1].arrival
            for column, new in zip(arrival, end, strict=True):
                column[world] = new[0]
        if (stuck := arrival.cause == UNSETTLED).any():
            raise unsettled(self.compiled, arrival.keys[stuck], events)
        return Beginning(keys, arrival)

    # Failing

    def with_rates(self, keys: Keys) -> tuple[Indices, Indices]:
        """Each event that has a rate in a state, and that state."""
        if not len(keys):
            return np.zeros(0, np.intp), np.zeros(0, np.intp)
        event, state = self._failing.table.enabled(keys)
        has_rate = self.event_rate[event] > 0
        return event[has_rate], state[has_rate]

    def ways(self, keys: Keys) -> tuple[Indices, Indices]:
        """Those of `with_rates` that no `never` fact forbids."""
        event, state = self.with_rates(keys)
        if self.compiled.forbidden == FALSE:
            return event, state
        allowed = ~self.compiled.forbids(self._lasting.after(keys, event, state))
        return event[allowed], state[allowed]

    def after(self, keys: Keys, event: Indices, state: Indices) -> Keys:
        """The keys that those events lead to, before any switch fires."""
        return self._failing.table.after(keys, event, state)

    def forbids(self, keys: Keys, failures: Indices) -> NDArray[np.bool_]:
        """Whether a `never` fact rules out each state's failure."""
        return self.compiled.forbids(self.chosen.imposed(keys, failures))

    def harmful(self, keys: Keys) -> Iterator[tuple[Indices, Indices]]:
        """Events after which a state is lost, or will be as its recoveries end; and those states.

        It is far quicker than trying each, and holds where `Space.classify` says `can_probe`.
        """
        return ((moves.law, moves.source) for moves in self._failing.probe(keys).moves)

    def passes_unharmed(self, key: Keys, failure: int) -> bool:
        """Whether the failure has a covered share there, to which the rules give no outcome."""
        table = self._without_outcome
        laws = (table.laws[event] for event in table.enabled(key)[0])
        return any(
            (law.component, law.mode) == self.failures.pairs[failure]
            and self.value(law.parameters[0]) > 0
            for law in laws
        )

    def rate_rule(self, state: SystemState, index: int) -> str | None:
        """The rule that says at which of its rates a component fails there, though that be 0."""
        component = self.description.components[index]
        status = component.name in state.functional, component.name in state.in_use
        ruled = self.compiled.rulings.failures[ComponentKind.of(component)]
        for failure, situations in ruled.items():
            if any((each.functional, each.in_use) == status for each in situations):
                return failure.rules[0]
        return None

    @cached_property
    def _lasting(self) -> EventTable:
        return EventTable(self.compiled, [e._replace(flips=e.lasting) for e in self.events])

    @cached_property
    def _without_outcome(self) -> EventTable:
        """The events that there would be if those covered shares had an outcome."""
        rulings = self.compiled.rulings
        missing: dict[ComponentKind, dict[Failure, frozenset[Situation]]] = {}
        for kind, ruled in rulings.failures.items():
            handled = {s for failure in ruled if failure.share == "covered" for s in ruled[failure]}
            missing[kind] = {
                failure._replace(share="covered"): situations - handled
                for failure, situations in ruled.items()
                if failure.share == "uncovered"
            }
        supposed = copy.copy(self.compiled)
        supposed.rulings = replace(rulings, failures=missing)
        return EventTable(supposed, list(EventCompiler(supposed).failures()))

    # Recovering

    def running_recoveries(self, keys: Keys) -> Indices:
        return self.compiled.layout.running_recoveries(keys)

    def recovery_started_by(self, event: Event) -> Recovery | None:
        index = event.law.component
        if self.compiled.layout.recovering.get(index) not in event.flips:
            return None
        return self._recoveries.of_component[index]

    def end_recovery(self, keys: Keys) -> RecoveryEnd:
        """Ends the first of each state's recoveries, in the components' order. Each needs one."""
        ends = self._recoveries.race(keys)
        first = np.unique(ends.state, return_index=True)[1]
        event, good, bad = ends.event[first], ends.good[first], ends.bad[first]
        # The last entry is for the law numbered -1.
        possible = np.array([*(self.value(law.parameters[0]) > 0 for law in ends.laws), False])
        good, bad = np.where(possible[good], good, -1), np.where(possible[bad], bad, -1)
        risk = np.where(bad >= 0, self._recovery_risks[event], 0.0)
        whole = self._makes_whole[event]
        return RecoveryEnd(ends.targets[first], good, bad, risk, whole, ends.laws)

    def lost_once_recovered(self, keys: Keys) -> NDArray[np.bool_]:
        """Whether each state is lost when it takes in the failures that its recoveries leave."""
        lost = np.zeros(len(keys), np.bool_)
        running = np.flatnonzero(self.running_recoveries(keys))
        if not len(running) or not len(table := self._taking_in):
            return lost
        later = keys[running]
        event, state = table.enabled(later)
        # A state comes once for each of its recoveries, so each round ends one of them.
        while len(state):
            states, first = np.unique(state, return_index=True)
            later[states] = table.after(later, event[first], states)
            event, state = np.delete(event, first), np.delete(state, first)
        compiled = self.compiled
        lost[running] = compiled.test(compiled.arrival, [compiled.lost], compiled.arrive(later))[0]
        return lost

    @cached_property
    def _recoveries(self) -> Recoveries:
        return Recoveries(self.compiled, list(self._compiler.recovery_ends()), self._sinks)

    @cached_property
    def _recovery_risks(self) -> NDArray[np.float64]:
        return np.array([self.value(risk) for risk in self._recoveries.risks])

    @cached_property
    def _makes_whole(self) -> NDArray[np.bool_]:
        """For each end of a recovery, whether it undoes its component's failure."""
        failed, ends = self.compiled.layout.failed, self._recoveries.table.events
        return np.array([failed[end.law.component] in end.flips for end in ends], np.bool_)

    @cached_property
    def _taking_in(self) -> EventTable:
        """The ends of recoveries that leave their component failed."""
        ends = itertools.compress(self._recoveries.table.events, ~self._makes_whole)
        return EventTable(self.compiled, list(ends))

    # Arriving

    def course(self, keys: Keys) -> Iterator[Stage]:
        """Enters the states, and again after each forced failure, until none is due.

        A forced failure spares its component if it can, and else takes the first of its modes.
        """
        states, draws = np.arange(len(keys)), None
        while True:
            arrival, due = self._enter(keys)
            yield Stage(states, keys, arrival, draws)
            if not due.any():
                return
            draws = self._draws(arrival.keys[due])
            states, keys = states[due], draws.keys[_place_in_run(draws.state) == 0]

    def surviving_course(self, key: Keys) -> list[Stage]:
        """One state's luckiest course that is not lost, or else its ordinary one.

        The search ends after `MOST_COURSES` losses.
        """
        lost: list[list[Stage]] = []
        waiting: list[tuple[list[Stage], Keys, Draws | None]] = [([], key, None)]
        while waiting and len(lost) < MOST_COURSES:
            earlier, key, draws = waiting.pop()
            arrival, due = self._enter(key)
            stages = [*earlier, Stage(np.zeros(1, np.intp), key, arrival, draws)]
            if due[0]:
                draws = self._draws(arrival.keys)
                for way in reversed(range(len(draws.law))):
                    rest = Draws(draws.state[way:], draws.law[way:], draws.keys[way:], draws.laws)
                    waiting.append((stages, rest.keys[:1], rest))
            elif arrival.cause[0] > STANDS:
                lost.append(stages)
            else:
                return stages
        return lost[0]

    def arrive(self, keys: Keys) -> tuple[Arrival, NDArray[np.bool_]]:
        """The end of each state's course, and whether that could have gone another way."""
        stages = self.course(keys)
        last = next(stages).arrival
        by_chance = np.zeros(len(keys), np.bool_)
        for states, _, arrival, draws in stages:
            assert draws is not None
            by_chance[states] |= np.bincount(draws.state) > 1
            for column, new in zip(last, arrival, strict=True):
                column[states] = new
        return last, by_chance

    def chance_ends(self, keys: Keys) -> tuple[Indices, Arrival, bool]:
        """The lost or unsettled ends of all the other courses too, and the state that each is from.

        Of too many courses the unluckiest are kept. The flag is false if a state had too many,
        and none of those kept was lost.
        """
        found = [(np.zeros(0, np.intp), *self._enter(keys[:0])[0])]
        cut_short = np.zeros(len(keys), np.bool_)
        for first in range(0, len(keys), _STATES_AT_ONCE):
            part = keys[first : first + _STATES_AT_ONCE]
            origin = np.arange(first, first + len(part))
            while True:
                arrival, due = self._enter(part)
                ended = arrival.cause != STANDS
                found.append((origin[ended], *arrival.take(ended)))
                if not due.any():
                    break
                draws = self._draws(arrival.keys[due])
                unluckiest_first = np.lexsort((-np.arange(len(draws.state)), draws.state))
                origin = origin[due][draws.state]
                kept = _place_in_run(origin) < MOST_COURSES
                cut_short[origin[~kept]] = True
                origin, part = origin[kept], draws.keys[unluckiest_first[kept]]
        origin, *columns = map(np.concatenate, zip(*found, strict=True))
        cut_short[origin] = False
        order = np.argsort(origin, kind="stable")
        return origin[order], Arrival(*columns).take(order), not cut_short.any()

    def _enter(self, keys: Keys) -> tuple[Arrival, NDArray[np.bool_]]:
        """The states once switches have settled, and whether a forced failure is then due."""
        compiled, causes = self.compiled, len(self.compiled.causes)
        keys = compiled.arrive(keys).copy()
        wires = [compiled.moving, compiled.instant, *compiled.lost_by, *compiled.achieved]
        truth = compiled.test(compiled.arrival, wires, keys)
        moving, instant, lost_by, achieved = truth[0], truth[1], *np.split(truth[2:], [causes])
        cause = np.where(moving, UNSETTLED, _first_true(lost_by, STANDS))
        return Arrival(keys, cause, _first_true(achieved, NO_LEVEL)), instant & (cause == STANDS)

    def _draws(self, keys: Keys) -> Draws:
        exits = self._forced.exits(keys)
        ((state, law, targets),) = exits.moves
        possible, harms = self._forced_ways
        order = np.lexsort((harms[law], state))
        order = order[possible[law[order]]]
        return Draws(state[order], law[order], targets[order], exits.laws)

    @cached_property
    def _forced(self) -> ForcedFailures:
        return ForcedFailures(self.compiled)

    @cached_property
    def _forced_ways(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """For each law of a forced failure, whether it has a chance, and whether it fails."""
        laws = self._forced.laws
        possible = [self.value(law.parameters[0]) > 0 for law in laws]
        return np.array(possible), np.array([law.action != "spared" for law in laws])


def _first_true(truths: NDArray[np.bool_], otherwise: int) -> NDArray[np.intp]:
    """For each column, the first row that is true."""
    return np.where(truths.any(axis=0), truths.argmax(axis=0), otherwise)


def _place_in_run(rising: Indices) -> NDArray[np.intp]:
    """For each of some sorted numbers, how many equal ones come before it."""
    return np.arange(len(rising)) - np.searchsorted(rising, rising)
