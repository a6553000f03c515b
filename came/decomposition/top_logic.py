"""The top of a split system: its levels and losses as formulas over what the parts show.

Every gate and variable here means that something is *bad*: failed, stopped, or not as wanted.
A part shows *signals*, each a condition of its own. Where a vote spans parts, each part's share
of it is one run of signals: one bad input, two, and so on.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import product
from math import prod
from typing import NamedTuple, TypeAlias

from came.core.expr import Expr, Symbol, is_number
from came.decomposition.bdd.formula import FALSE, TRUE, Formula, negation
from came.decomposition.partition import STATIC
from came.decomposition.reachability import reached
from came.reasoning.structure import Structure, Wanted
from came.system import description as d
from came.system.meaning import Threshold, puts_in_use

# A gate is asked for by what is bad, of which item: "false", "true", "failed" or "stopped".
_Request: TypeAlias = tuple[str, int]
_Making: TypeAlias = Generator[_Request, int, int]


class Chance(NamedTuple):
    """A static variable: a component's own failure, or the draw of a trigger for it."""

    name: str
    component: int | None  # None for a draw
    start: Expr
    rate: Expr = 0.0
    coverage: Expr = 1.0


class Signal(NamedTuple):
    part: int
    good: d.Condition  # in `Top.conditions`


@dataclass
class Shown:
    """One part's signals. In each run, a signal can be bad only if those before it are."""

    runs: dict[Hashable, dict[int, int]] = field(default_factory=dict)  # severity: variable
    sites: set[int] = field(default_factory=set)  # the items that read them

    @property
    def variables(self) -> list[int]:
        return [run[severity] for run in self.runs.values() for severity in sorted(run)]

    @property
    def outcome_count(self) -> int:
        return prod(len(run) + 1 for run in self.runs.values())

    def outcomes(self) -> list[frozenset[int]]:
        """Each set of variables that may be bad together, the smallest first."""
        runs = [[run[severity] for severity in sorted(run)] for run in self.runs.values()]
        choices = product(*([run[:count] for count in range(len(run) + 1)] for run in runs))
        return sorted((frozenset().union(*choice) for choice in choices), key=len)


class TopLogic:
    def __init__(self, structure: Structure, owners: list[int]) -> None:
        self.formula = Formula()
        self.variables: list[Chance | Signal] = []
        self.shown: dict[int, Shown] = defaultdict(Shown)
        self.conditions = list(structure.description.conditions)
        self.unwieldy: list[int] = []  # paths too long to write out
        self._structure, self._system, self._owners = structure, structure.description, owners
        self._gates: dict[_Request, int] = {}
        self._own: dict[int, int] = {}
        self._site = 0
        self._reached: dict[Hashable, dict[int, int] | None] = {}  # paths with one source share

    def bad(self, wanted: Wanted) -> int:
        """The gate that is true when the condition is not as wanted."""
        loops: dict[_Request, int] = {}
        first = _request(wanted)
        trail = {} if first in self._gates else {first: self._make(first)}
        answer: int | None = None
        while trail:
            current = next(reversed(trail))
            self._site = current[1]
            try:
                asked = next(trail[current]) if answer is None else trail[current].send(answer)
            except StopIteration as made:
                answer = self._gates[current] = made.value
                del trail[current]
                if current in loops:
                    self.formula.loops[loops[current]] = made.value
                continue
            if self._owners[asked[1]] != STATIC:
                self.shown[self._owners[asked[1]]].sites.add(self._site)
            answer = self._gates.get(asked)
            if asked in trail:
                answer = loops[asked] = loops.get(asked) or self.formula.loop()
            elif answer is None:
                trail[asked] = self._make(asked)
        return self._gates[first]

    def own_failure(self, component: int) -> int:
        """The variable of a static component."""
        if component not in self._own:
            c = self._system.components[component]
            self._own[component] = len(self.variables)
            self.variables.append(Chance(c.name, component, c.failed_at_start, c.rate, c.coverage))
        return self._own[component]

    def add(self, node: d.Node) -> d.Condition:
        self.conditions.append(node)
        return len(self.conditions) - 1

    def _make(self, request: _Request) -> _Making:
        what, item = request
        if what == "failed":
            return self._failed(item - self._structure.first_component)
        return self._stopped(item) if what == "stopped" else self._condition(item, what == "false")

    def _failed(self, component: int) -> _Making:
        formula, c = self.formula, self._system.components[component]
        inert = is_number(c.rate, 0) and is_number(c.failed_at_start, 0)
        ways = [FALSE if inert else formula.variable(self.own_failure(component))]
        for trigger in (self._system.triggers[t] for t in self._structure.trigger_facts[component]):
            steps = [(yield _request((trigger.condition, False)))]
            if not is_number(trigger.probability, 1):
                steps.append(formula.variable(len(self.variables)))
                self.variables.append(Chance(f"{c.name} if triggered", None, trigger.probability))
            ways.append(formula.all(steps))
        return formula.any(ways)

    def _stopped(self, item: int) -> _Making:
        ways = [(yield "failed", item)]
        for need in self._structure.inputs[item]:
            ways.append((yield _request((need, True))))
        return self.formula.any(ways)

    def _condition(self, condition: d.Condition, good: bool) -> _Making:
        node, threshold = self.conditions[condition], self._structure.thresholds[condition]
        if (part := self._owners[condition]) != STATIC:
            run: Hashable = (condition, good)
            severity = 1
            # Tests that share a signal must also put the same in use.
            uses = puts_in_use(node, good)
            if uses and threshold and 0 < threshold.number <= len(threshold.members):
                having, severity = _bad_members(threshold, good)
                run = (threshold.status, having, d.groups_of(node)[0])
            return self._signal(part, run, severity, partial(self._as_wanted, (condition, good)))
        if threshold:
            having, number = _bad_members(threshold, good)
            return (yield from self._count(threshold, having, number))
        if isinstance(node, d.Path):
            cut = yield from self._cut(condition, node)
            return cut if good else negation(cut)
        if isinstance(node, d.Constant):
            return TRUE if node.value != good else FALSE
        if isinstance(node, d.Vote):
            number = len(node.children) - node.number + 1 if good else node.number
            return (yield from self._vote(number, [(child, good) for child in node.children]))
        every = isinstance(node, d.Not) or isinstance(node, d.And) == good
        terms = self._structure.terms((condition, good), every, self._dissolves)
        return (yield from self._vote(1 if every else len(terms), terms))

    def _dissolves(self, condition: d.Condition) -> bool:
        return self._owners[condition] == STATIC and len(self._structure.readers[condition]) == 1

    def _vote(self, number: int, terms: list[Wanted]) -> _Making:
        """At least `number` of the terms are bad."""
        shares: dict[int, list[Wanted]] = defaultdict(list)
        for term in terms:
            shares[self._owners[term[0]]].append(term)
        gates = []
        for part, share in shares.items():
            if part == STATIC or len(share) == 1:
                for term in share:
                    gates.append((yield _request(term)))
            else:
                good = partial(self._enough_terms, share)
                gates += self._run(part, tuple(share), len(share), number, len(terms), good)
        return self.formula.vote(number, gates)

    def _count(self, threshold: Threshold, having: bool, number: int) -> _Making:
        """At least `number` of the members are bad, where `having` the status is the good case."""
        status, members = threshold.status, threshold.members
        shares: dict[int, list[int]] = defaultdict(list)
        for member in members:
            shares[self._owners[self._structure.first_component + member]].append(member)
        gates = []
        for item in self._structure.items(shares.pop(STATIC, ())):
            down = yield ("stopped" if status == "functional" else "failed", item)
            gates.append(down if having == (status == "functional") else negation(down))
        for part, share in shares.items():
            group = d.Group(tuple(share))
            good = partial(self._enough_members, d.Count(status, group), having)
            gates += self._run(
                part, (status, having, group), len(share), number, len(members), good
            )
        return self.formula.vote(number, gates)

    def _run(
        self,
        part: int,
        run: Hashable,
        size: int,
        number: int,
        total: int,
        good: Callable[[int], d.Condition],
    ) -> list[int]:
        """Gates that stand for a part's `size` inputs to a vote for `number` of `total`.

        Fewer bad inputs than the lowest severity cannot carry the vote, nor more than the
        highest add to it. `good` gives the condition that at least so many inputs are good.
        """
        if not 0 < number <= total:
            return [FALSE] * size
        self.shown[part].sites.add(self._site)
        lowest = max(1, number - (total - size))
        severities = [max(count, lowest) for count in range(1, min(size, number) + 1)]
        return [self._signal(part, run, s, partial(good, size - s + 1)) for s in severities]

    def _signal(self, part: int, run: Hashable, severity: int, good: Callable[[], int]) -> int:
        known = self.shown[part].runs.setdefault(run, {})
        if severity not in known:
            known[severity] = len(self.variables)
            self.variables.append(Signal(part, good()))
        return self.formula.variable(known[severity])

    def _as_wanted(self, wanted: Wanted) -> d.Condition:
        return wanted[0] if wanted[1] else self.add(d.Not(wanted[0]))

    def _enough_terms(self, terms: Sequence[Wanted], number: int) -> d.Condition:
        children = tuple(map(self._as_wanted, terms))
        if number in (1, len(children)):
            return self.add(d.Or(children) if number == 1 else d.And(children))
        return self.add(d.Vote(number, children))

    def _enough_members(self, count: d.Count, having: bool, number: int) -> d.Condition:
        if having and count.status == "functional":
            return self.add(d.AtLeast(number, count.group))
        limit = number if having else len(count.group.members) - number
        return self.add(d.Compare(Symbol("0"), ">=" if having else "<=", float(limit), (count,)))

    def _cut(self, condition: d.Condition, path: d.Path) -> _Making:
        """No way leads from source to target."""
        network = self._structure.network
        works = dict.fromkeys(network.between(path), TRUE)
        for vertex in (vertex for vertex in works if vertex >= 0):
            alone = Threshold("functional", (vertex,), 1, True)
            works[vertex] = negation((yield from self._count(alone, True, 1)))
        key = path.source, tuple(works.items())
        if key not in self._reached:
            sources, targets = set(path.source.members), self._targets[path.source]
            self._reached[key] = reached(self.formula, works, network.before, sources, targets)
        if (found := self._reached[key]) is None:
            self.unwieldy.append(condition)
            return FALSE
        return negation(self.formula.any(found.get(end, FALSE) for end in path.target.members))

    @cached_property
    def _targets(self) -> dict[d.Group, set[int]]:
        """Those of all the paths from each source."""
        targets: dict[d.Group, set[int]] = defaultdict(set)
        for node in self._system.conditions:
            if isinstance(node, d.Path):
                targets[node.source].update(node.target.members)
        return targets


def _request(wanted: Wanted) -> _Request:
    return ("false" if wanted[1] else "true"), wanted[0]


def _bad_members(threshold: Threshold, good: bool) -> tuple[bool, int]:
    """Whether having the status is good, and how many members must be bad for the whole to be."""
    having = good == threshold.value
    return having, len(threshold.members) - threshold.number + 1 if having else threshold.number
