"""Finds what would be a module, but for a few gates that it shares with the rest of a formula.

Once the values of those gates are known, such a *region* rests only on sources of its own. So it
can give way to one new source for each of their combinations.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from came.decomposition.bdd.formula import Formula, negation

_MOST_SHARED = 4
_WORTH_REGIONS = 300  # inputs of all the gates of a formula
_GAIN = 1.0  # the sources of a region, per combination, above which it gives way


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


def regions(formula: Formula, roots: Sequence[int], is_own: Callable[[int], bool]) -> list[Region]:
    """None lies within another. `is_own` tells the variables that are all there is of a source."""
    gates = formula.below(roots)
    if formula.loops or sum(len(formula.gates[gate].inputs) for gate in gates) < _WORTH_REGIONS:
        return []
    readers = formula.readers(gates, roots)
    shared: dict[int, frozenset[int] | None] = {}  # under each gate; None if there are too many
    sources: dict[int, int] = {}

    def seen_from_above(literal: int) -> tuple[frozenset[int] | None, int]:
        gate = literal >> 1
        is_inner = readers[gate] == 1 and (formula.gates[gate].inputs or is_own(gate))
        return (shared[gate], sources[gate]) if is_inner else (frozenset([gate]), 0)

    for gate in gates:
        under = list(map(seen_from_above, formula.gates[gate].inputs))
        union = frozenset[int]().union(*(some or () for some, _ in under))
        is_few = len(union) <= _MOST_SHARED and all(some is not None for some, _ in under)
        shared[gate] = union if is_few else None
        sources[gate] = sum(count for _, count in under) if under else 1

    found: list[Region] = []
    taken: set[int] = set()
    for gate in reversed(gates):
        inputs = formula.gates[gate].inputs
        groups: dict[frozenset[int] | None, list[int]] = defaultdict(list)
        if shared[gate] and sources[gate] > _GAIN * 2 ** len(shared[gate] or ()):
            groups[shared[gate]] = list(range(len(inputs)))
        elif formula.gates[gate].is_and:
            for place, literal in enumerate(inputs):
                groups[seen_from_above(literal)[0]].append(place)
        inside = list(inputs) if gate in taken else []
        for some, places in () if gate in taken else groups.items():
            own = sum(seen_from_above(inputs[place])[1] for place in places)
            if some and own > _GAIN * 2 ** len(some):
                found.append(Region(gate, places, sorted(some)))
                inside += (inputs[place] for place in places)
        taken.update(literal >> 1 for literal in inside if readers[literal >> 1] == 1)
    return found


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
