"""What a single test means. The circuit, the decision diagram and the checks all read it here."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from came.core.expr import COMPARISONS, evaluate
from came.system import description as d


def comparison_holds(node: d.Compare, counts: Sequence[int]) -> bool:
    """Its truth for those counts. Where a side has no value, as in 1/0, it is false."""
    values = {str(position): float(count) for position, count in enumerate(counts)}
    left, right = evaluate(node.left, values), evaluate(node.right, values)
    if math.isnan(left) or math.isnan(right):
        return False
    return COMPARISONS[node.relation](left, right)


def puts_in_use(node: d.Node, value: bool) -> bool:
    """Whether a level that rests on this test having that value uses the test's members."""
    if isinstance(node, d.Compare):
        return True
    asks_for_failure = isinstance(node, d.Some) and node.status in ("failed", "mode")
    return value != asks_for_failure


class Threshold(NamedTuple):
    """A test that is `value` just when at least `number` of the members have the status."""

    status: Literal["functional", "failed"]
    members: tuple[int, ...]
    number: int
    value: bool


class Tally(NamedTuple):
    """A test that is `truths[n]` just when n of the members have the status."""

    status: Literal["functional", "failed"]
    members: tuple[int, ...]
    truths: list[bool]


def as_threshold(node: d.Node, description: d.Description) -> Threshold | None:
    """The test as a threshold over fixed members, if it is one."""
    if (tally := as_tally(node, description)) is None:
        return None
    status, members, truths = tally
    number = truths.index(truths[-1])
    changes_once = len(set(truths[number:])) == 1
    return Threshold(status, members, number, truths[-1]) if changes_once else None


def as_tally(node: d.Node, description: d.Description) -> Tally | None:
    """The test as one of a single count over fixed members, if it is one."""
    groups = d.groups_of(node)
    if len(groups) != 1 or groups[0].diagrams:
        return None
    (group,), status = groups, _status_counted(node)
    members = description.possible_members(group)
    most = len(members)
    if group.standbys:
        # A standby's current members are its functional ones, up to the number that it wants.
        if group.members or len(group.standbys) > 1 or status != "functional":
            return None
        most = description.standbys[group.standbys[0]].active
    truths = [_holds_at(node, min(count, most), most) for count in range(len(members) + 1)]
    if status == "unfailed":
        status, truths = "failed", truths[::-1]
    return Tally(status, members, truths) if status in ("functional", "failed") else None


def _status_counted(node: d.Node) -> d.Status:
    if isinstance(node, d.Compare):
        return node.counts[0].status
    return node.status if isinstance(node, d.Some) else "functional"


def _holds_at(node: d.Node, count: int, most: int) -> bool:
    if isinstance(node, d.Compare):
        return comparison_holds(node, (count,))
    if isinstance(node, d.AtLeast):
        return count >= node.number
    if isinstance(node, d.All):
        return count >= max(most, 1)
    return count >= 1
