"""Whether a system's levels form a ladder: each of them implies the last, term by term."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from came.core.graphs import closure
from came.reasoning.structure import Structure, Wanted
from came.system import description as d
from came.system.meaning import puts_in_use


class _Quorum(NamedTuple):
    """A term that holds while at most `spared` of the members lack a quality."""

    quality: tuple[str, bool]  # a status, and whether it is wanted
    members: frozenset[int]
    spared: int

    def implies(self, other: _Quorum) -> bool:
        alike = self.quality == other.quality and self.members >= other.members
        return alike and self.spared <= other.spared


def _quorum(structure: Structure, term: Wanted) -> _Quorum | None:
    condition, good = term
    if not (threshold := structure.thresholds[condition]) or not threshold.members:
        return None
    having, members = good == threshold.value, frozenset(threshold.members)
    spared = len(members) - threshold.number if having else threshold.number - 1
    return _Quorum((threshold.status, having), members, spared)


def is_ladder(structure: Structure, terms: Sequence[Sequence[Wanted]]) -> bool:
    """`terms` are those of each level. False may also mean that it could not be shown."""
    for level in terms[:-1]:
        by_member: dict[int, list[_Quorum]] = defaultdict(list)
        for quorum in filter(None, (_quorum(structure, term) for term in level)):
            for member in quorum.members:
                by_member[member].append(quorum)
        for term in set(terms[-1]).difference(level):
            needed = _quorum(structure, term)
            if not (needed and any(q.implies(needed) for q in by_member[min(needed.members)])):
                return False
    return True


def levels_use_alike(
    structure: Structure, terms: Sequence[Sequence[Wanted]], among: Sequence[int]
) -> bool:
    """Whether each level, while it holds, puts the same of those items in use."""
    system = structure.description
    leading_to_use = set(closure(among, structure.readers.__getitem__))

    def what_it_uses(term: Wanted) -> Hashable:
        node = system.conditions[term[0]]
        is_a_count = structure.thresholds[term[0]] and puts_in_use(node, term[1])
        return d.groups_of(node)[0] if is_a_count else term

    uses = [{what_it_uses(t) for t in level if t[0] in leading_to_use} for level in terms]
    return all(each == uses[0] for each in uses)
