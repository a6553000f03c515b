"""A plain reading of the language, one state at a time, to check the array builder against.

It takes the `Description` from the product as data, and none of its arithmetic or reasoning. It is
written to be read and not to be fast.

Where the language is silent: `never` is judged on what a failure leaves behind, which for a
transient is nothing; and a trigger's draw for a recovering member waits until the recovery ends.
"""

import itertools
import math
import operator
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import networkx as nx

from came.core.expr import Apply, Symbol
from came.system import description as d

RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
FUNCTIONS = {
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "-": operator.sub,
    "neg": operator.neg,
    "/": operator.truediv,
    "//": operator.floordiv,
    "mod": operator.mod,
    "**": math.pow,
    "exp": math.exp,
    "sqrt": math.sqrt,
    "expm1": math.expm1,
    "ln": math.log,
    "log10": math.log10,
    "min": min,
    "max": max,
}


def evaluate(expr, values):
    """Raises what Python raises where there is no value, as for a division by zero."""
    if isinstance(expr, Apply):
        return FUNCTIONS[expr.function](*(evaluate(each, values) for each in expr.arguments))
    return values[expr.name] if isinstance(expr, Symbol) else expr


class MeaninglessError(Exception):
    """The system is lost at the start, or its switches never settle."""


class TooManyStatesError(Exception):
    pass


@dataclass(frozen=True)
class State:
    diagrams: tuple
    world: tuple  # the truth of each environment
    failed: frozenset = frozenset()  # with those still recovering
    recovering: frozenset = frozenset()
    modes: frozenset = frozenset()  # of (component, mode)
    drawn: frozenset = frozenset()  # of (trigger, member), since the trigger last turned true
    phase: int = 0
    remembered: frozenset = frozenset()  # the `at_end` conditions that held

    def failing(self, part, mode):
        modes = self.modes | {(part, mode)} if mode else self.modes
        return replace(self, failed=self.failed | {part}, modes=modes)

    def mended(self, part):
        modes = frozenset(pair for pair in self.modes if pair[0] != part)
        return replace(self, failed=self.failed - {part}, modes=modes)


class Lost(NamedTuple):
    cause: str


class Done(NamedTuple):
    accomplishment: str
    level: str


@dataclass
class Exits:
    slow: dict = field(default_factory=lambda: defaultdict(float))  # target: rate
    fast: list = field(default_factory=list)  # of (target, probability, mean, deviation)
    at_phase_end: list = field(default_factory=list)  # of (target, probability)


class View:
    """What holds in a state: the settled view, or the actual one if `settled` is given."""

    def __init__(self, reading, state, settled=None):
        self.reading, self.system, self.state = reading, reading.system, state
        self.settled = settled or self
        self.failed = state.failed if settled else state.failed - state.recovering
        self.functional = set(range(len(self.system.components))) - self.failed
        for loop in reading.loops:
            while stopped := {
                part
                for part in loop & self.functional
                if not all(map(self.holds, reading.needs[part]))
            }:
                self.functional -= stopped

    def chosen(self, index):
        standby = self.system.standbys[index]
        return [m for m in standby.members if m in self.settled.functional][: standby.active]

    def members(self, group):
        members = set(group.members)
        for diagram in group.diagrams:
            members.update(self.system.diagrams[diagram].groups[self.state.diagrams[diagram]])
        return members.union(*map(self.chosen, group.standbys))

    def count(self, test):
        members = self.members(test.group)
        if test.status == "mode":
            return sum((part, test.mode) in self.state.modes for part in members & self.failed)
        if test.status == "unfailed":
            return len(members - self.failed)
        having = {
            "functional": self.functional,
            "failed": self.failed,
            "recovering": self.state.recovering,
        }
        return len(members & having[test.status])

    def compares(self, test):
        """A comparison without a value is false, whatever its operator."""
        counts = {str(index): self.count(count) for index, count in enumerate(test.counts)}
        try:
            left, right = evaluate(test.left, counts), evaluate(test.right, counts)
        except (ArithmeticError, ValueError):
            return False
        return RELATIONS[test.relation](left, right)

    def on_path(self, path):
        return self.reading.between(
            self.members(path.source), self.members(path.target), self.functional
        )

    def holds(self, condition):
        match node := self.system.conditions[condition]:
            case d.Constant():
                return node.value
            case d.Not():
                return not self.holds(node.child)
            case d.And():
                return all(map(self.holds, node.children))
            case d.Or():
                return any(map(self.holds, node.children))
            case d.Vote():
                return sum(map(self.holds, node.children)) >= node.number
            case d.Some():
                return self.count(node) > 0
            case d.All():
                members = self.members(node.group)
                short = any(
                    len(self.chosen(s)) < self.system.standbys[s].active
                    for s in node.group.standbys
                )
                return bool(members) and members <= self.functional and not short
            case d.AtLeast():
                return len(self.members(node.group) & self.functional) >= node.number
            case d.Compare():
                return self.compares(node)
            case d.At():
                return self.state.diagrams[node.diagram] == node.state
            case d.Path():
                return bool(self.on_path(node))
            case d.During():
                return self.state.phase == node.phase
            case d.InEnvironment():
                return self.state.world[node.environment]
            case d.AtEnd():
                return condition in self.state.remembered

    def first(self, facts):
        return next((fact for fact in facts if self.holds(fact.condition)), None)

    def rests_on(self, condition, wanted=True):
        if self.holds(condition) != wanted:
            return set()
        match node := self.system.conditions[condition]:
            case d.Not():
                return self.rests_on(node.child, not wanted)
            case d.And() | d.Or() | d.Vote():
                return set().union(*(self.rests_on(child, wanted) for child in node.children))
            case d.Path():
                return self.on_path(node)
            case d.Some():
                helpful = ("functional", "unfailed") if wanted else ("failed", "mode")
                collects = node.status in helpful
            case d.All() | d.AtLeast():
                collects = wanted
            case _:
                collects = True
        groups = d.groups_of(node) if collects else ()
        return set().union(*map(self.members, groups)) & self.functional

    def in_use(self):
        used, found = set(), self.rests_on(self.first(self.system.levels).condition)
        while found := found - used:
            used |= found
            needs = [need for part in found for need in self.reading.needs[part]]
            found = set().union(*map(self.rests_on, needs))
        return used

    def option(self, part, name):
        for override in self.system.overrides:
            value = getattr(override, name)
            applies = part in self.members(override.group) and self.holds(override.when)
            if value is not None and applies:
                return self.reading.value(value)
        return self.reading.value(getattr(self.system.components[part], name))


class Reading:
    """`starts` and `exits` are the whole chain; its targets are `State`, `Lost` or `Done`."""

    def __init__(self, system, settings=None, follow_overlaps=True, most_states=100_000):
        self.system, self.follow_overlaps = system, follow_overlaps
        self.values = dict(settings or {})
        for name, expr in system.symbols.items():
            self.values.setdefault(name, self.value(expr))
        self.parts = range(len(system.components))
        self.needs = [[n.condition for n in system.needs if p in n.members] for p in self.parts]
        self.onward, self.backward = defaultdict(set), defaultdict(set)
        for link in system.links:
            for pair in itertools.product(link.sources, link.targets):
                for source, target in [pair] if link.one_way else [pair, pair[::-1]]:
                    self.onward[source].add(target)
                    self.backward[target].add(source)
        self.loops = self._loops_of_needs()
        self.view = cache(lambda state: View(self, state))
        self._arrive = cache(self._arrive)
        self.starts = self._starts()
        self.exits = {}
        waiting = [state for state, _ in self.starts]
        while waiting:
            state = waiting.pop()
            if isinstance(state, State) and state not in self.exits:
                exits = self.exits[state] = self._exits(state)
                waiting += [*exits.slow, *(exit[0] for exit in exits.fast + exits.at_phase_end)]
                if len(self.exits) > most_states:
                    raise TooManyStatesError

    def value(self, expr):
        return evaluate(expr, self.values)

    def level(self, state):
        return self.view(state).first(self.system.levels).name

    def tells_phases_apart(self):
        return any(isinstance(node, d.During | d.AtEnd) for node in self.system.conditions)

    def between(self, sources, targets, usable):
        """The usable components that can be reached from a source and can reach a target."""

        def reached(found, links):
            seen = set()
            while found := (found & usable) - seen:
                seen |= found
                found = set().union(*(links[part] for part in found))
            return seen

        return reached(sources, self.onward) & reached(targets, self.backward)

    def _ever_in(self, group):
        named = [members for i in group.diagrams for members in self.system.diagrams[i].groups]
        pooled = [self.system.standbys[index].members for index in group.standbys]
        return set(group.members).union(*named, *pooled)

    def _looks_at(self, condition):
        """The components whose being functional can matter to a condition."""
        node = self.system.conditions[condition]
        found = set().union(*map(self._looks_at, d.children_of(node)))
        for test in node.counts if isinstance(node, d.Compare) else [node]:
            members = [self._ever_in(group) for group in d.groups_of(node)]
            if isinstance(test, d.Path):
                found |= self.between(*members, set(self.parts))
            elif isinstance(test, d.All | d.AtLeast) or getattr(test, "status", "") == "functional":
                found |= self._ever_in(test.group)
        for group in d.groups_of(node):
            found.update(*(self.system.standbys[s].members for s in group.standbys))
        return found

    def _loops_of_needs(self):
        """Sets of components that need one another, each after those that it rests on."""
        graph = nx.DiGraph()
        for part in self.parts:
            for need in self.needs[part]:
                graph.add_node(part)
                graph.add_edges_from((other, part) for other in self._looks_at(need))
        loops = nx.condensation(graph)
        return [loops.nodes[loop]["members"] for loop in nx.topological_sort(loops)]

    def _switched(self, state):
        seen = set()
        while state not in seen:
            seen.add(state)
            view = self.view(state)
            taken = [
                view.first(switch for switch in diagram.switches if switch.source == now)
                for diagram, now in zip(self.system.diagrams, state.diagrams, strict=True)
            ]
            if not any(taken):
                return state
            after = (s.target if s else now for s, now in zip(taken, state.diagrams, strict=True))
            state = replace(state, diagrams=tuple(after))
        raise MeaninglessError("the switches never settle")

    def _arrive(self, state):
        state = self._switched(state)
        settled = self.view(state)
        if self.system.losses and (loss := View(self, state, settled).first(self.system.losses)):
            return Lost(loss.name)
        if not settled.first(self.system.levels):
            return Lost("exhaustion")
        triggers = self.system.triggers
        drawn = (pair for pair in state.drawn if settled.holds(triggers[pair[0]].condition))
        return replace(state, drawn=frozenset(drawn))

    def _ways_to_fail(self, state, part, lasts=True):
        """(mode, share, its own coverage or None) for each way that no `never` fact forbids."""
        modes = self.system.components[part].modes
        ways = [(m.name, self.value(m.share), m.coverage) for m in modes] or [(None, 1.0, None)]

        def is_forbidden(mode):
            after = state.failing(part, mode) if lasts else state
            return self.view(self._switched(after)).first(self.system.nevers)

        return [way for way in ways if not (self.system.nevers and is_forbidden(way[0]))]

    def _forcing(self, state, part, chance):
        """The (state, probability) pairs after one draw for a forced failure."""
        if isinstance(state, Lost) or part in state.failed or not chance:
            return [(state, 1.0)]
        ways = self._ways_to_fail(state, part)
        outcomes = [(self._arrive(state.failing(part, m)), chance * share) for m, share, _ in ways]
        spared = 1 - sum(probability for _, probability in outcomes)
        if spared > 1e-15:  # and not only the rounding of the shares
            outcomes.append((state, spared))
        return [outcome for outcome in outcomes if outcome[1]]

    def _triggered(self, state):
        """The (state, probability) pairs once every trigger has had its way."""
        if isinstance(state, Lost):
            return [(state, 1.0)]
        for index, trigger in enumerate(self.system.triggers):
            for part in trigger.members if self.view(state).holds(trigger.condition) else ():
                if (index, part) not in state.drawn and part not in state.recovering:
                    drawn = replace(state, drawn=state.drawn | {(index, part)})
                    return [
                        (final, p * q)
                        for after, p in self._forcing(drawn, part, self.value(trigger.probability))
                        for final, q in self._triggered(after)
                    ]
        return [(state, 1.0)]

    def _entering(self, state):
        return self._triggered(self._arrive(state))

    def _starts(self):
        starts = []
        chances = [self.value(environment.probability) for environment in self.system.environments]
        for world in itertools.product([True, False], repeat=len(chances)):
            probability = 1.0
            for true, chance in zip(world, chances, strict=True):
                probability *= chance if true else 1 - chance
            if probability:
                state = self._arrive(State((0,) * len(self.system.diagrams), world))
                if isinstance(state, Lost):
                    raise MeaninglessError("lost before any failure")
                starts.append((state, probability))
        for part, component in enumerate(self.system.components):
            chance = self.value(component.failed_at_start)
            starts = [(t, p * q) for s, p in starts for t, q in self._forcing(s, part, chance)]
        return [(t, p * q) for s, p in starts for t, q in self._triggered(s)]

    def _exits(self, state):
        exits = Exits(fast=list(self._recoveries(state)), at_phase_end=self._phase_end(state))
        for target, rate in itertools.chain(self._failures(state), self._repairs(state)):
            if rate:
                for final, p in (
                    [(target, 1)] if isinstance(target, Lost) else self._entering(target)
                ):
                    exits.slow[final] += rate * p
        return exits

    def _failures(self, state):
        view, components = self.view(state), self.system.components
        used = view.in_use()
        critical = [components[part].critical for part in state.recovering]
        critical = set().union(*(view.members(group) for group in critical if group))
        for part, component in enumerate(components):
            if part in state.failed:
                continue
            if state.recovering and not self.follow_overlaps and part not in critical:
                continue
            active = part in view.functional and (part in used or not component.spare)
            rate = view.option(part, "rate") if active else self.value(component.dormant)
            recovers = component.recovery is not None and (
                part in used or not component.only_in_use
            )
            ways = self._ways_to_fail(state, part, not component.transient) if rate else ()
            for mode, share, own in ways:
                if part in critical:
                    yield Lost("coincident"), rate * share
                    continue
                coverage = view.option(part, "coverage") if own is None else self.value(own)
                yield Lost("uncovered"), rate * share * (1 - coverage)
                after = state.failing(part, mode)
                if recovers:
                    after = replace(after, recovering=state.recovering | {part})
                if recovers or not component.transient:
                    yield after, rate * share * coverage

    def _repairs(self, state):
        if self.follow_overlaps or not state.recovering:
            for part in state.failed - state.recovering:
                yield state.mended(part), self.view(state).option(part, "repair")

    def _recoveries(self, state):
        components = self.system.components
        running = {p: self.system.recoveries[components[p].recovery] for p in state.recovering}
        speed = sum(1 / self.value(recovery.mean) for recovery in running.values())
        for part, recovery in running.items():
            share = 1 / self.value(recovery.mean) / speed
            times = share * self.value(recovery.mean), share * self.value(recovery.stddev)
            after = replace(state, recovering=state.recovering - {part})
            after = self._arrive(after.mended(part) if components[part].transient else after)
            good = 1.0 if isinstance(after, Lost) else self.value(recovery.probability)
            outcomes = [(target, good * p) for target, p in self._triggered(after)]
            for target, p in [*outcomes, (Lost("bad_recovery"), 1 - good)]:
                if p:
                    yield target, share * p, *times

    def _phase_end(self, state):
        for index, node in enumerate(self.system.conditions):
            ends = isinstance(node, d.AtEnd) and node.phase == state.phase
            if ends and self.view(state).holds(node.child):
                state = replace(state, remembered=state.remembered | {index})
        if state.phase + 1 < len(self.system.phases):
            return self._entering(replace(state, phase=state.phase + 1))
        achieved = self.view(state).first(self.system.accomplishments)
        return [(Done(achieved.name if achieved else "other", self.level(state)), 1.0)]
