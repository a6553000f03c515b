"""Finds what would be a module, but for a few gates that it shares with the rest of a formula.

Once the values of those gates are known, such a *region* rests only on sources of its own. So it
can give way to one new source for each of their combinations.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from came.decomposition.bdd.formula import Formula, negation

_MOST_SHARED = 4
_WORTH_REGIONS = 300  # inputs of all the gates of a formula
_GAIN = 1.0  # the sources of a region, per combination, above which it gives way
# The shared gates under a gate, or None if there are too many; and its own sources.
_Under: TypeAlias = tuple[frozenset[int] | None, int]


class Region(NamedTuple):
    """Some inputs of a gate, or all of them."""

    gate: int
    places: Sequence[int]
    shared: Sequence[int]  # gates

    def cases(self, formula: Formula) -> Iterator[tuple[Formula, list[int]]]:
        """Its formula and root for each combination. The first shared gate is the lowest bit."""
        whole = formula.gates[self.gate]
        number = whole.number - len(whole.inputs) + len(self.places)
        inputs = [whole.inputs[place] for place in self.places]
        for case in range(2 ** len(self.shared)):
            values = {gate: case >> bit & 1 for bit, gate in enumerate(self.shared)}
            new, new_inputs = formula.given(inputs, values)
            yield new, [new.vote(number, new_inputs)]


class Regions:
    """What each gate of a formula shares with the rest, and how many sources it has to itself."""

    def __init__(
        self, formula: Formula, roots: Sequence[int], is_own: Callable[[int], bool]
    ) -> None:
        """`is_own` tells the variables that are all there is of a source."""
        gates = formula.below(roots)
        size = sum(len(formula.gates[gate].inputs) for gate in gates)
        self._formula, self._is_own = formula, is_own
        self._gates = [] if formula.loops or size < _WORTH_REGIONS else gates
        self._readers = formula.readers(self._gates, roots)
        self._under: dict[int, _Under] = {}
        for gate in self._gates:
            under = list(map(self._seen_from_above, formula.gates[gate].inputs))
            union = frozenset[int]().union(*(some or () for some, _ in under))
            is_few = len(union) <= _MOST_SHARED and all(some is not None for some, _ in under)
            sources = sum(count for _, count in under) if under else 1
            self._under[gate] = union if is_few else None, sources

    def worth_replacing(self) -> list[Region]:
        """None lies within another."""
        found: list[Region] = []
        taken: set[int] = set()
        for gate in reversed(self._gates):
            inputs, (shared, sources) = self._formula.gates[gate].inputs, self._under[gate]
            if gate in taken:
                inside = list(inputs)
            else:
                own = [region for region in self._groups(gate)[0] if self._gains(region)]
                if shared and sources > _GAIN * 2 ** len(shared):
                    own = [Region(gate, range(len(inputs)), sorted(shared))]
                found += own
                inside = [inputs[place] for region in own for place in region.places]
            taken.update(literal >> 1 for literal in inside if self._readers[literal >> 1] == 1)
        return found

    def making_up(self, gate: int) -> list[Region]:
        """Regions of any size that are all the inputs of an `and`, if there are such."""
        groups, is_all = self._groups(gate) if self._gates else ([], False)
        return groups if is_all else []

    def _groups(self, gate: int) -> tuple[list[Region], bool]:
        """The inputs of an `and` by what they share, and whether none of them shares too much."""
        groups: dict[frozenset[int] | None, list[int]] = defaultdict(list)
        if self._formula.gates[gate].is_and:
            for place, literal in enumerate(self._formula.gates[gate].inputs):
                groups[self._seen_from_above(literal)[0]].append(place)
        found = [
            Region(gate, own, sorted(some)) for some, own in groups.items() if some is not None
        ]
        return found, None not in groups

    def _gains(self, region: Region) -> bool:
        inputs = self._formula.gates[region.gate].inputs
        sources = sum(self._seen_from_above(inputs[place])[1] for place in region.places)
        return bool(region.shared) and sources > _GAIN * 2 ** len(region.shared)

    def _seen_from_above(self, literal: int) -> _Under:
        gate = literal >> 1
        if self._readers[gate] == 1 and (self._formula.gates[gate].inputs or self._is_own(gate)):
            return self._under[gate]
        return frozenset([gate]), 0


def chosen(formula: Formula, tests: Sequence[int], cases: Sequence[int]) -> int:
    """The case that the values of the tests pick. The first test is the lowest bit."""
    for test in tests:
        cases = [
            low
            if low == high
            else formula.any([formula.all([test, high]), formula.all([negation(test), low])])
            for low, high in zip(cases[::2], cases[1::2], strict=True)
        ]
    return cases[0]
