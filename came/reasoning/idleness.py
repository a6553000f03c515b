"""Whether a spare is ever idle: functional, in a system that lives, and not in use."""

from __future__ import annotations

from functools import cached_property
from itertools import chain

from came.reasoning.possibility import Possibilities
from came.system import description as d
from came.system.meaning import puts_in_use

_DEEPEST = 60  # conditions and needs through which use is traced


class Idleness:
    """Use is written out as a condition. What is hard to write is taken to use nothing."""

    def __init__(self, possibilities: Possibilities) -> None:
        self._ask, self._structure = possibilities, possibilities.structure
        self._system = system = possibilities.system
        self._lives = possibilities.some_level()
        self._answers: dict[tuple[int, ...], bool] = {}
        self._made: dict[tuple[int, bool | None], d.Condition] = {}
        self._givens: list[d.Condition] = []
        self._needs_with: dict[d.Condition, list[d.Need]] = {}
        for need in system.needs:
            self._needs_with.setdefault(need.condition, []).append(need)
        self._unmet: dict[d.Condition, d.Condition] = {}  # per level, that no better one holds
        better = self._never = self._ask.add(d.Constant(False))
        for level in system.levels:
            self._unmet.setdefault(level.condition, self._ask.add(d.Not(better)))
            better = self._ask.add(d.Or((better, level.condition)))

    def can_idle(self, component: int) -> bool:
        """Components that the same tests count get one answer."""
        if self._ask.work_left <= 0 or not (tests := self._counting(component)):
            return True
        if tests not in self._answers:
            self._answers[tests] = self._search(component)
        return self._answers[tests]

    def _search(self, component: int) -> bool:
        self._made, self._givens = {}, []
        used = self._used(component, 0)
        holding = [self._lives, self._ask.some("functional", [component]), *self._givens]
        return self._ask.possible([(used, False), *((each, True) for each in holding)])

    def _used(self, component: int, depth: int) -> d.Condition:
        """That it is in use, given that it is functional."""
        item = self._structure.first_component + component
        if (item, None) not in self._made:
            self._made[item, None] = self._never  # for a circle of needs
            ways = []
            for test in self._counting(component) if self._goes_on(depth) else ():
                node = self._system.conditions[test]
                values = (value for value in (True, False) if puts_in_use(node, value))
                ways += [self._entered(test, value, depth + 1) for value in values]
            self._made[item, None] = self._ask.add(d.Or(tuple(ways) or (self._never,)))
        return self._made[item, None]

    def _goes_on(self, depth: int) -> bool:
        return depth < _DEEPEST and self._ask.work_left > 0

    def _counting(self, component: int) -> tuple[d.Condition, ...]:
        """The tests that have it in a group for as long as it is functional."""
        return tuple(self._tests_of.get(component, ()))

    @cached_property
    def _tests_of(self) -> dict[int, list[d.Condition]]:
        tests: dict[int, list[d.Condition]] = {}
        for number, node in enumerate(self._system.conditions):
            for group in () if isinstance(node, d.Path) else d.groups_of(node):
                standbys = (self._system.standbys[each] for each in group.standbys)
                all_active = (s.members for s in standbys if s.active >= len(s.members))
                for member in chain(group.members, *all_active):
                    tests.setdefault(member, []).append(number)
        return tests

    def _entered(self, condition: d.Condition, value: bool, depth: int) -> d.Condition:
        """That the condition has that value, and the achieved level rests on its having it."""
        add = self._ask.add
        if (condition, value) not in self._made:
            self._made[condition, value] = self._never
            if not self._goes_on(depth):
                return self._never
            reasons = self._as_root(condition, depth) if value else []
            for parent in self._structure.readers[condition]:
                if parent < self._structure.first_component:
                    flips = isinstance(self._system.conditions[parent], d.Not)
                    reasons.append(self._entered(parent, value != flips, depth + 1))
            if reasons := [each for each in reasons if each != self._never]:
                has_value = condition if value else add(d.Not(condition))
                self._made[condition, value] = add(d.And((has_value, add(d.Or(tuple(reasons))))))
        return self._made[condition, value]

    def _as_root(self, condition: d.Condition, depth: int) -> list[d.Condition]:
        """The ways in which it is asked for as a level, or as the need of something in use."""
        ask = self._ask
        reasons = [self._unmet[condition]] if condition in self._unmet else []
        for need in self._needs_with.get(condition, ()):
            none_works = ask.add(d.Not(ask.some("functional", need.members)))
            self._givens.append(ask.add(d.Or((none_works, condition))))
            for members in self._read_alike(need.members):
                works = ask.some("functional", members)
                reasons.append(ask.add(d.And((works, self._used(members[0], depth + 1)))))
        return reasons

    def _read_alike(self, components: tuple[int, ...]) -> list[list[int]]:
        alike: dict[tuple[int, ...], list[int]] = {}
        self._ask.work_left -= len(components)
        for component in components:
            alike.setdefault(self._counting(component), []).append(component)
        return list(alike.values())
