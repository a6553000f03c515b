"""Everything that can happen to a component, each as a wire that says in which states it can."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.errors import Place
from came.core.expr import Apply, Expr, add, complement, is_number, linear_form, multiply
from came.core.watchdog import poll
from came.explore.space import Indices, Keys
from came.model.laws import Kind, Law
from came.reasoning.rulings import ComponentKind, Failure, Situation
from came.semantics.compiled import CompiledSystem
from came.semantics.logic import bits
from came.semantics.logic.circuit import FALSE, TRUE, Wire
from came.semantics.logic.program import Program
from came.system.description import And, Condition, Description, During, Group
from came.system.shortcuts import Shortcut, understands

_PHASE_BITS_AT_ONCE = 7  # a batch is taken apart into stretches of phases of that length


class Event(NamedTuple):
    enabled: Wire
    law: Law
    flips: tuple[int, ...]  # the state bits that it changes
    lasting: tuple[int, ...] = ()  # those of a failure that stay changed after any recovery
    cause: str | None = None  # it loses the system by this cause


class OptionValue(NamedTuple):
    """One value of an option that overrides may replace."""

    applies: Wire
    value: Expr
    place: Place
    phase: int | None = None  # the only one in which it can apply, if that is known


class EventTable:
    """Events side by side, to be applied to a batch all at once."""

    def __init__(self, compiled: CompiledSystem, events: Sequence[Event]) -> None:
        self.events = [event for event in events if event.enabled != FALSE]
        self.laws = [event.law for event in self.events]
        self.program = Program(compiled.circuit, [event.enabled for event in self.events])
        self._phase = compiled.layout.phase
        self._flips = compiled.layout.keys([event.flips for event in self.events])
        self._numbers: dict[Wire, list[int]] = {}
        for number, event in enumerate(self.events):
            self._numbers.setdefault(event.enabled, []).append(number)

    def __len__(self) -> int:
        return len(self.events)

    def enabled(self, keys: Keys) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Every pair of an event and a state in which it can happen, event by event."""
        if not self.events:
            return bits.set_bits([], len(keys))
        if self._phase.width <= _PHASE_BITS_AT_ONCE:
            return self._enabled(keys)
        stretch = self._phase.read(keys) >> _PHASE_BITS_AT_ONCE
        order, found = np.argsort(stretch, kind="stable"), []
        for states in np.split(order, np.flatnonzero(np.diff(stretch[order])) + 1):
            event, state = self._enabled(keys[states])
            found.append((event, states[state]))
        event, state = map(np.concatenate, zip(*found, strict=True))
        order = np.lexsort((state, event))
        return event[order], state[order]

    def _enabled(self, keys: Keys) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        sheet = self.program.run(bits.to_rows(keys))
        if sheet.program is self.program:
            return bits.set_bits([sheet[event.enabled] for event in self.events], len(keys))
        numbers = sorted(n for wire in sheet.program.outputs for n in self._numbers[wire])
        which, state = bits.set_bits([sheet[self.events[n].enabled] for n in numbers], len(keys))
        return np.array(numbers, np.intp)[which], state

    def after(self, keys: Keys, event: Indices, state: Indices) -> Keys:
        """The keys that those events lead to, before any switch fires."""
        targets = keys.take(state, axis=0)
        targets ^= self._flips.take(event, axis=0)
        return targets


class EventCompiler:
    """Turns the rule base's conclusions about situations into events."""

    def __init__(self, compiled: CompiledSystem) -> None:
        self.compiled, self.circuit, self.layout = compiled, compiled.circuit, compiled.layout
        self.rulings, self.view = compiled.rulings, compiled.settled
        self.components = compiled.description.components
        self._critical = self._critical_wires()
        self._overrides: dict[tuple[int, str], list[OptionValue]] = {}
        self._in_turn: dict[tuple[Wire, ...], list[Wire]] = {}
        for override in compiled.description.overrides:
            poll()
            when = self.view.condition(override.when)
            phase = _only_phase(compiled.description, override.when)
            for option in ("rate", "coverage", "repair"):
                if (value := getattr(override, option)) is None:
                    continue
                choice = OptionValue(when, value, override.place, phase)
                for component, member in self.view.members(override.group).items():
                    own = choice
                    if member != TRUE:
                        own = choice._replace(applies=self.circuit.both(when, member))
                    self._overrides.setdefault((component, option), []).append(own)

    def _critical_wires(self) -> list[Wire]:
        """Per component, that it is critical to some running recovery."""
        circuit = self.circuit
        running: dict[Group, list[Wire]] = {}
        for component, recovering in zip(self.components, self.view.recovering, strict=True):
            if component.critical is not None:
                running.setdefault(component.critical, []).append(recovering)
        reasons: list[list[Wire]] = [[] for _ in self.components]
        for group, wires in running.items():
            exposed = circuit.any_of(wires)
            for index, member in self.view.members(group).items():
                reasons[index].append(circuit.both(exposed, member))
        return [circuit.any_of(wires) for wires in reasons]

    def _choices(self, index: int, option: str) -> list[OptionValue]:
        component = self.components[index]
        own = OptionValue(TRUE, getattr(component, option), component.place)
        if (index, option) not in self._overrides:
            return [own]
        choices = [*self._overrides[index, option], own]
        tests = tuple(choice.applies for choice in choices)
        if tests not in self._in_turn:
            self._in_turn[tests] = self.circuit.first_of(tests)
        firsts = self._in_turn[tests]
        return [OptionValue(first, *c[1:]) for c, first in zip(choices, firsts, strict=False)]

    def _among(self, index: int, situations: Collection[Situation]) -> Wire:
        """That the component is in one of the situations. Only what matters is looked at."""

        def split(test: Callable[[], Wire], if_true: Wire, if_false: Wire) -> Wire:
            if if_true == if_false:
                return if_true
            return self.circuit.choose(test(), if_true, if_false)

        def by_recoveries(functional: bool, used: bool) -> Wire:
            def listed(during_recovery: bool, critical: bool) -> Wire:
                situation = Situation(functional, used, during_recovery, critical)
                return TRUE if situation in situations else FALSE

            calm, running, critical = listed(False, False), listed(True, False), listed(True, True)
            harmless = split(lambda: self.compiled.recovery_running, running, calm)
            return split(lambda: self._critical[index], critical, harmless)

        used, unused = by_recoveries(True, True), by_recoveries(True, False)
        working = split(lambda: self.compiled.in_use[index], used, unused)
        return split(lambda: self.view.functional[index], working, by_recoveries(False, False))

    def failures(self) -> Iterator[Event]:
        for index, component in enumerate(self.components):
            failed = self.circuit.input(self.layout.failed[index])
            for failure, situations in self.rulings.failures[ComponentKind.of(component)].items():
                if variants := list(self._variants(index, failure)):
                    enabled = self.circuit.unless(self._among(index, situations), failed)
                    for event in variants:
                        yield event._replace(enabled=self.circuit.both(enabled, event.enabled))

    def _variants(self, index: int, failure: Failure) -> Iterator[Event]:
        """One way to fail, for each rate, mode and coverage that can apply."""
        component, layout = self.components[index], self.layout
        rates = [c for c in self._choices(index, failure.rate) if not is_number(c.value, 0)]
        by_phase: dict[int | None, list[OptionValue]] = defaultdict(list)
        for rate in rates:
            by_phase[rate.phase].append(rate)
        for mode in (component.modes or (None,)) if rates else ():
            coverages = self._choices(index, "coverage")
            if failure.share == "all":
                coverages = [OptionValue(TRUE, 1.0, component.place)]
            elif mode is not None and mode.coverage is not None:
                coverages = [OptionValue(TRUE, mode.coverage, mode.place)]
            lasting: tuple[int, ...] = (layout.failed[index],)
            if mode is not None:
                lasting += (layout.modes[index][mode.name],)
            flips, cause = lasting, None
            if failure.result == "recovering":
                flips += (layout.recovering[index],)
            elif failure.result != "failed":
                cause = failure.result
            if component.transient and self.rulings.clears_transients:
                lasting = ()
            for coverage in coverages:
                share = (
                    complement(coverage.value) if failure.share == "uncovered" else coverage.value
                )
                if is_number(share, 0):
                    continue
                for rate in (
                    rates if coverage.phase is None else by_phase[coverage.phase] + by_phase[None]
                ):
                    value = multiply(rate.value, mode.share if mode else 1.0, share)
                    if not is_number(value, 0):
                        name = mode.name if mode else None
                        law = Law(
                            Kind.SLOW, (value,), "fails", index, name, failure.rules, rate.place
                        )
                        enabled = self.circuit.both(rate.applies, coverage.applies)
                        yield Event(enabled, law, flips, lasting, cause)

    def repairs(self) -> Iterator[Event]:
        for index, component in enumerate(self.components):
            for applies, rate, place, _ in self._choices(index, "repair"):
                if not is_number(rate, 0):
                    allowed = self._among(index, self.rulings.repairs[ComponentKind.of(component)])
                    enabled = self.circuit.both(self.view.failed[index], applies, allowed)
                    law = Law(Kind.SLOW, (rate,), "repaired", index, None, ("repair",), place)
                    yield from self._making_whole(index, enabled, law, ())

    def recovery_ends(self) -> Iterator[Event]:
        """Their laws lack parameters, which depend on what else is recovering."""
        for index, row in self.layout.recovering.items():
            law = Law(Kind.GENERAL, (), "recovered", index)
            if self.components[index].transient and self.rulings.clears_transients:
                yield from self._making_whole(index, self.circuit.input(row), law, (row,))
            else:
                yield Event(self.circuit.input(row), law, (row,))

    def _making_whole(
        self, index: int, enabled: Wire, law: Law, also: tuple[int, ...]
    ) -> Iterator[Event]:
        flips = (self.layout.failed[index], *also)
        for row in self.layout.modes[index].values():
            yield Event(self.circuit.both(enabled, self.circuit.input(row)), law, (*flips, row))
        if not self.layout.modes[index]:
            yield Event(enabled, law, flips)


def _only_phase(description: Description, condition: Condition) -> int | None:
    node = description.conditions[condition]
    terms = [description.conditions[c] for c in node.children] if isinstance(node, And) else [node]
    return next((term.phase for term in terms if isinstance(term, During)), None)


def total_failure_rate(compiled: CompiledSystem) -> Expr:
    """A rate that no state's failures exceed together: the sum of each component's highest.

    A system with a form that this argument does not cover gets the sum over all its failure
    events, as if every one could happen at once.
    """
    description, structure = compiled.description, compiled.rulings.structure
    if not understands(Shortcut.CUT_OFF_RATE, description):
        events = EventCompiler(compiled).failures()
        return add(event.law.parameters[0] for event in events if event.enabled != FALSE)
    components = range(len(description.components))
    return add(_highest(structure.failure_rates(component)) for component in components)


def _highest(rates: Sequence[Expr]) -> Expr:
    """Of multiples of one thing the largest is kept; the choice among the rest stays open."""
    largest: dict[Expr, float] = {}
    for rate in rates:
        form = linear_form(rate)
        atom, weight = next(iter(form.items()))
        if len(form) > 1 or weight < 0:
            atom, weight = rate, 1.0
        largest[atom] = max(weight, largest.get(atom, 0.0))
    rivals = tuple(multiply(weight, atom) for atom, weight in largest.items() if weight)
    if len(rivals) > 1:
        return Apply("max", rivals)
    return rivals[0] if rivals else 0.0
