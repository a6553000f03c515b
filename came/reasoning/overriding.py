"""Whether an override can ever apply."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from came.reasoning.possibility import MOST_EARLIER, Possibilities
from came.system import description as d

# The status that a component has while each option of an override bears on it.
_BEARS_ON: dict[str, d.Status] = {"rate": "functional", "coverage": "unfailed", "repair": "failed"}


class _Obstacle(NamedTuple):
    words: str
    hidden_by: d.Override | None = None


class Overriding:
    def __init__(self, possibilities: Possibilities) -> None:
        self._ask, self._system = possibilities, possibilities.system
        self._numbers = {id(fact): number for number, fact in enumerate(self._system.overrides)}
        self._lives = possibilities.some_level(), True
        self._sorted: dict[int, dict[tuple[int, ...], list[int]]] = {}  # by the id of a group

    def why_idle(self, made: Sequence[d.Override]) -> str:
        """Words for why the facts of one clause never apply; none if they may.

        Some of them may be hidden on purpose, by exceptions written above, but not by the rest.
        """
        options = [option for option in _BEARS_ON if getattr(made[0], option) is not None]
        for option in options:
            obstacles = [self._obstacle(override, option) for override in made]
            found = [obstacle for obstacle in obstacles if obstacle]
            own = [
                o for o in found if o.hidden_by and o.hidden_by.place.start == made[0].place.start
            ]
            part = f" its {option}" if options[1:] else ""
            if own:
                return f"{part} for some solutions of its body: an earlier one comes first"
            if len(found) == len(made):
                return f"{part}: {found[0].words}"
        return ""

    def _obstacle(self, override: d.Override, option: str) -> _Obstacle | None:
        ask, when = self._ask, (override.when, True)
        if not ask.possible([when]):
            return _Obstacle("its condition can never hold")
        if not ask.possible([when, self._lives]):
            return _Obstacle("its condition holds only once the system is lost")
        obstacle = None
        for numbers, members in self._alike_members(override.group).items():
            earlier = self._earlier(override, option, numbers)
            if hiding := ask.hiding(override.when, list(earlier)):
                first = earlier[hiding[0]]
                words = f"the one of line {first.place.line}{' or a later one' * bool(hiding[1:])}"
                obstacle = _Obstacle(f"{words} comes first", first)
                continue
            if ask.work_left <= 0:
                return None
            status = _BEARS_ON[option]
            applies = [when, (ask.some(status, members), True), *((c, False) for c in earlier)]
            if ask.possible(applies):
                return None
            obstacle = _Obstacle(f"while its condition holds, no member is {status}")
        return obstacle

    def _alike_members(self, group: d.Group) -> dict[tuple[int, ...], list[int]]:
        """The members, by the numbers of the first overrides that name them."""
        if id(group) not in self._sorted:
            alike = self._sorted[id(group)] = {}
            facts = self._ask.structure.override_facts
            for member in self._system.possible_members(group):
                alike.setdefault(tuple(facts[member][:MOST_EARLIER]), []).append(member)
        return self._sorted[id(group)]

    def _earlier(
        self, override: d.Override, option: str, numbers: Sequence[int]
    ) -> dict[d.Condition, d.Override]:
        """Of those overrides, by condition, the ones that are tried first for this option."""
        earlier: dict[d.Condition, d.Override] = {}
        for number in numbers:
            other = self._system.overrides[number]
            # What is current in another group may not be so just when it is in this one.
            covers = (
                not (other.group.diagrams or other.group.standbys) or other.group == override.group
            )
            if (
                number < self._numbers[id(override)]
                and covers
                and getattr(other, option) is not None
            ):
                earlier.setdefault(other.when, other)
        return earlier
