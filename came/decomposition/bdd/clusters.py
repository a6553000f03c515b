"""Finds an `and` of small demands on a few large subsystems, such as two redundant networks.

Its one diagram would have to remember every output of one subsystem all through the next. But once
a few *hubs* are known the subsystems are independent, and each needs only a diagram of its own.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from came.core.graphs import UnionFind
from came.decomposition.bdd.formula import Formula
from came.decomposition.bdd.regions import Region

_MOST_HUBS = 6
_MOST_OUTPUTS = 40  # of all the clusters
_WIDE, _WIDE_CLUSTERS = 6, 2  # that many outputs, in that many clusters, make it worth while
_MOST_AXES = 20  # of a table


class Clusters(NamedTuple):
    hubs: Sequence[int]  # the gates of variables
    members: Sequence[
        Sequence[int]
    ]  # the gates that each cluster shows, and then the hubs under them


def clusters(
    formula: Formula,
    demands: Sequence[Region],
    source_of: Callable[[int], int],
    is_own: Callable[[int], bool],
) -> Clusters | None:
    """Of the gates that the demands share. Only a variable that `is_own` can be a hub."""
    outputs = sorted({gate for demand in demands for gate in demand.shared})
    if len(outputs) > _MOST_OUTPUTS:
        return None
    leaves = {
        output: [g for g in formula.below([2 * output]) if formula.gates[g].kind == "variable"]
        for output in outputs
    }
    common = Counter(leaf for output in outputs for leaf in leaves[output] if is_own(leaf))
    candidates = [leaf for leaf, _ in common.most_common(_MOST_HUBS)]
    for hubs in (candidates[:count] for count in range(len(candidates) + 1)):
        shown = [output for output in outputs if output not in hubs]
        joined, users = UnionFind(), defaultdict[int, list[int]](list)
        for output in shown:
            for leaf in (leaf for leaf in leaves[output] if leaf not in hubs):
                sharing = users[source_of(formula.gates[leaf].number)]
                sharing.append(output)
                joined.join(output, sharing[0])
        groups = sorted(joined.classes(shown), key=len, reverse=True)
        if groups and sum(len(group) >= _WIDE for group in groups) >= _WIDE_CLUSTERS:
            members = [
                [*group, *(hub for hub in hubs if any(hub in leaves[each] for each in group))]
                for group in groups
            ]
            tables = [members[0], *(demand.shared for demand in demands), *members[1:], hubs]
            widest = max(map(len, [*members, *axes_kept(tables)]))
            return Clusters(hubs, members) if widest <= _MOST_AXES else None
    return None


def axes_kept(tables: Sequence[Sequence[int]]) -> list[list[int]]:
    """As the tables are multiplied in turn, the axes that are met and will be met again."""
    last = {axis: place for place, axes in enumerate(tables) for axis in axes}
    kept: list[list[int]] = [[]]
    for place, axes in enumerate(tables):
        kept.append([axis for axis in dict.fromkeys([*kept[-1], *axes]) if last[axis] > place])
    return kept[1:]
