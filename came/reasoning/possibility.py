"""Whether conditions can hold together, by a short search over how many members have failed.

The search sees more states than a system can reach, and gives up when it has worked long enough.
So "impossible" is certain, and "possible" is not.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from came.reasoning.structure import Structure, Wanted
from came.system import description as d
from came.system.meaning import as_tally

MOST_EARLIER = 20  # facts that are tried as hiding a later one

# Work is counted in nodes and members that are looked at.
_WORK_PER_QUESTION = 60_000
_WORK_IN_ALL = 200_000
_WORK_TO_BEGIN = 50

_Span: TypeAlias = tuple[int, int]  # the least and the most that an unknown can be


class _Test(NamedTuple):
    """A test of the sum of some unknowns. `holding[n]` is for how many sums below n it holds."""

    unknowns: Sequence[int]
    holding: Sequence[int]

    def value(self, spans: Sequence[_Span]) -> bool | None:
        top = len(self.holding) - 2
        low = min(top, sum(spans[unknown][0] for unknown in self.unknowns))
        high = min(top, sum(spans[unknown][1] for unknown in self.unknowns))
        holding = self.holding[high + 1] - self.holding[low]
        return None if 0 < holding <= high - low else bool(holding)


class Possibilities:
    """Questions about a system's conditions, and about others that are built on them here."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.system = structure, structure.description
        self.nodes = list(self.system.conditions)
        self.work_left = _WORK_IN_ALL

    def add(self, node: d.Node) -> d.Condition:
        self.work_left -= 1
        self.nodes.append(node)
        return len(self.nodes) - 1

    def some(self, status: d.Status, members: Iterable[int]) -> d.Condition:
        return self.add(d.Some(status, d.Group(tuple(members))))

    def some_level(self) -> d.Condition:
        """That the system lives."""
        return self.add(d.Or(tuple(level.condition for level in self.system.levels)))

    def possible(
        self, wanted: Iterable[Wanted], *, as_set: bool = False, unfailing: Collection[int] = ()
    ) -> bool:
        """False only if no state gives each of the conditions its value.

        A comparison of symbols may go either way, unless they are taken `as_set`.
        """
        free = frozenset() if as_set else self.system.compared
        forced = self._forced(wanted, free)
        if forced is None:
            return False
        if self.work_left <= 0:
            return True
        search = _Search(self, forced, free, unfailing)
        found = search.run(min(self.work_left, _WORK_PER_QUESTION))
        self.work_left -= _WORK_TO_BEGIN + search.work
        return found

    def hiding(self, condition: d.Condition, earlier: Sequence[d.Condition]) -> list[d.Condition]:
        """Earlier conditions of which some holds whenever this one does: just one, if one will do.

        A condition that never holds is not hidden.
        """
        own = (condition, True)
        if not earlier or self.possible([own, *((each, False) for each in earlier)]):
            return []
        if not self.possible([own]):
            return []
        alone = [each for each in earlier if not self.possible([own, (each, False)])]
        return alone[:1] or list(earlier)

    def _forced(self, wanted: Iterable[Wanted], free: frozenset[int]) -> dict[int, bool] | None:
        """The values that follow at once, or None if they contradict one another."""
        forced: dict[int, bool] = {}
        waiting = list(wanted)
        while waiting:
            number, value = waiting.pop()
            if number in forced:
                if forced[number] != value:
                    return None
                continue
            forced[number], node = value, self.nodes[number]
            self.work_left -= 1
            if isinstance(node, d.Constant) and node.value != value and number not in free:
                return None
            if isinstance(node, d.Not):
                waiting.append((node.child, not value))
            elif isinstance(node, d.And if value else d.Or) and self.work_left > 0:
                waiting += [(child, value) for child in d.children_of(node)]
        return forced


class _Search:
    """The unknowns are whole numbers, and each step halves the span of one.

    Components that the same tests count are alike, and share two unknowns: how many have failed,
    and how many are stopped by their needs. The phase and each diagram's state are unknowns too.
    Any other test is true or false as it pleases.
    """

    def __init__(
        self,
        owner: Possibilities,
        forced: dict[int, bool],
        free: frozenset[int],
        unfailing: Collection[int],
    ) -> None:
        self._nodes, self._structure, self._system = owner.nodes, owner.structure, owner.system
        self._forced, self._free, self._unfailing = forced, free, unfailing
        self._spans: list[_Span] = []
        self._tests: dict[int, _Test] = {}
        self._sizes: list[tuple[int, int, int]] = []  # two unknowns, and the most of their sum
        self._choices: dict[int | None, int] = {}  # the unknown of each diagram, and of the phase
        self._order: list[int] = []
        self.work = 0

    def run(self, most_work: int) -> bool:
        if not self._prepare(most_work):
            return True
        step = len(self._spans) + sum(len(test.unknowns) for test in self._tests.values())
        step += sum(1 + len(self._children(number)) for number in self._order)
        waiting = [self._spans]
        while waiting:
            self.work += step
            spans = waiting.pop()
            if any(
                spans[first][0] + spans[second][0] > most for first, second, most in self._sizes
            ):
                continue
            if (undecided := self._undecided(spans)) is None:
                continue
            # A search that has little hope of ending in time is not begun.
            if not undecided or self.work + step * len(undecided) > most_work:
                return True
            unknowns = self._tests[undecided[0]].unknowns
            unknown = next(each for each in unknowns if spans[each][0] < spans[each][1])
            low, high = spans[unknown]
            for half in ((low, (low + high) // 2), ((low + high) // 2 + 1, high)):
                waiting.append([*spans[:unknown], half, *spans[unknown + 1 :]])
        return False

    def _children(self, number: int) -> tuple[int, ...]:
        node = self._nodes[number]
        return () if isinstance(node, d.AtEnd) else d.children_of(node)

    def _undecided(self, spans: Sequence[_Span]) -> list[int] | None:
        """The tests on which the wanted values still hang, or None if one of those is missed."""
        values: dict[int, bool | None] = {}
        waiting = []
        for number in self._order:
            if number in self._tests:
                value = self._tests[number].value(spans)
            else:
                value = _joined(self._nodes[number], [values[c] for c in self._children(number)])
            if number in self._forced:
                if value is None:
                    waiting.append(number)
                elif value != self._forced[number]:
                    return None
            values[number] = self._forced.get(number, value)
        seen = dict.fromkeys(waiting)
        while waiting:
            fresh = [
                c for c in self._children(waiting.pop()) if values[c] is None and c not in seen
            ]
            seen.update(dict.fromkeys(fresh))
            waiting += fresh
        return [number for number in seen if number in self._tests]

    def _prepare(self, most_work: int) -> bool:
        """Turn each test into a sum of unknowns. False if there is too much to search."""
        seen, waiting, tallies = set(self._forced), list(self._forced), {}
        while waiting:
            number = waiting.pop()
            node, children = self._nodes[number], self._children(number)
            self.work += 1 + len(children)
            if tally := as_tally(node, self._system):
                self.work += len(tally.members)
            if self.work > most_work:
                return False
            if tally and not self._lags(node, tally.members):
                tallies[number] = tally
            elif not children and (number in self._free or not isinstance(node, d.Constant)):
                self._tests[number] = self._choice(node)
            waiting += set(children) - seen
            seen.update(children)
        self._order = sorted(seen)
        counted = self._alike({number: tally.members for number, tally in tallies.items()})
        for number, (status, _, truths) in tallies.items():
            if status == "failed":
                self._tests[number] = _test([failed for failed, _ in counted[number]], truths)
            else:
                self._tests[number] = _test(
                    [u for pair in counted[number] for u in pair], truths[::-1]
                )
        return True

    def _lags(self, node: d.Node, members: Sequence[int]) -> bool:
        """A `loss` fact sees a standby that has not yet moved while a member recovers."""
        system = self._system
        if not (system.losses and d.groups_of(node)[0].standbys):
            return False
        return any(system.components[member].recovery is not None for member in members)

    def _unknown(self, most: int) -> int:
        self._spans.append((0, most))
        return len(self._spans) - 1

    def _choice(self, node: d.Node) -> _Test:
        if isinstance(node, d.During):
            key, options, chosen = None, len(self._system.phases), node.phase
        elif isinstance(node, d.At):
            key, chosen = node.diagram, node.state
            options = len(self._system.diagrams[node.diagram].states)
        else:
            return _test([self._unknown(1)], [False, True])
        if key not in self._choices:
            self._choices[key] = self._unknown(options - 1)
        self.work += options
        return _test([self._choices[key]], [option == chosen for option in range(options)])

    def _alike(self, members: dict[int, tuple[int, ...]]) -> dict[int, list[tuple[int, int]]]:
        """For each test, the two unknowns of each set of alike components that it counts."""
        tests_of: dict[int, list[int]] = defaultdict(list)
        for number, components in members.items():
            for component in components:
                tests_of[component].append(number)
        sets: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for component, tests in tests_of.items():
            sets[tuple(tests)].append(component)
        counted: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for numbers, alike in sets.items():
            failed = self._unknown(sum(c not in self._unfailing for c in alike))
            stopped = self._unknown(sum(c in self._structure.needs_of for c in alike))
            self._sizes.append((failed, stopped, len(alike)))
            for number in numbers:
                counted[number].append((failed, stopped))
        return counted


def _test(unknowns: Sequence[int], truths: Sequence[bool]) -> _Test:
    return _Test(unknowns, list(accumulate(truths, initial=0)))


def _joined(node: d.Node, values: list[bool | None]) -> bool | None:
    """The value of a connective, of whose children some may be undecided."""
    if isinstance(node, d.Constant):
        return node.value
    if isinstance(node, d.Not):
        return None if values[0] is None else not values[0]
    needed = (
        node.number if isinstance(node, d.Vote) else 1 if isinstance(node, d.Or) else len(values)
    )
    if values.count(True) >= needed:
        return True
    return False if len(values) - values.count(False) < needed else None
