"""What can come back, and which way each condition can turn as the mission goes on.

`rules/trends.dl` answers for each case of a component or a counting test. Here its answers are
carried along what reads what, to the least trends that fit together.
"""

from __future__ import annotations

import itertools
from collections import deque
from enum import IntFlag
from typing import NamedTuple

from came.core.watchdog import poll
from came.reasoning.engine import case_facts, conclude
from came.reasoning.structure import Structure, Wanted
from came.system import description as d
from came.system.meaning import Threshold


class Trend(IntFlag):
    STEADY = 0
    TURNS_TRUE = 1
    TURNS_FALSE = 2
    EITHER = 3


class _ComponentCase(NamedTuple):
    repairable: bool
    need_can_turn_true: bool
    component: bool = True


class _CountCase(NamedTuple):
    counts: str
    true_when_high: bool
    member_comes_back: bool
    member_repairable: bool


def _ask_rules() -> dict[_ComponentCase | _CountCase, Trend]:
    either = (False, True)
    cases: list[_ComponentCase | _CountCase] = [
        *itertools.starmap(_ComponentCase, itertools.product(either, either)),
        *itertools.starmap(_CountCase, itertools.product(("functional", "failed"), *[either] * 3)),
    ]
    meanings = {
        "comes_back": Trend.TURNS_TRUE,
        "turns_true": Trend.TURNS_TRUE,
        "turns_false": Trend.TURNS_FALSE,
    }
    facts = case_facts(case._asdict() for case in cases)
    trends = dict.fromkeys(cases, Trend.STEADY)
    for predicate, rows in conclude(["trends"], facts, dict.fromkeys(meanings, 1)).items():
        for (number,) in rows:
            trends[cases[number]] |= meanings[predicate]
    return trends


class Trends:
    """They start from none, so that a loop of needs does not bring itself back."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._of_case = _ask_rules()
        self._trends = [Trend.STEADY] * len(structure.inputs)
        # First in, first out: a test of many components then waits for all of them to change.
        waiting = deque(range(structure.first_diagram))
        queued = set(waiting)
        while waiting:
            poll()
            item = waiting.popleft()
            queued.remove(item)
            trend = self._trend(item)
            if trend != self._trends[item]:
                self._trends[item] = trend
                fresh = set(structure.readers[item]) - queued
                queued |= fresh
                waiting += fresh

    def can_return(self, wanted: Wanted) -> bool:
        """Whether the condition can take its good value again after losing it."""
        condition, good = wanted
        return (Trend.TURNS_TRUE if good else Trend.TURNS_FALSE) in self._trends[condition]

    def comes_back(self, component: int) -> bool:
        """Whether it can be functional again after it was not."""
        return self.can_return((self._structure.first_component + component, True))

    def _trend(self, item: int) -> Trend:
        structure = self._structure
        of_inputs = Trend.STEADY
        for trend in {self._trends[read] for read in structure.inputs[item]}:
            of_inputs |= trend
        input_returns = Trend.TURNS_TRUE in of_inputs
        if item >= structure.first_component:
            repairable = item - structure.first_component in structure.repairable
            return Trend.TURNS_FALSE | self._of_case[_ComponentCase(repairable, input_returns)]
        node = structure.description.conditions[item]
        if count := self._as_count(item, node):
            repairable = not structure.repairable.isdisjoint(count.members)
            return self._of_case[_CountCase(count.status, count.value, input_returns, repairable)]
        if isinstance(node, d.At):
            return _of_diagram_state(structure.description.diagrams[node.diagram], node.state)
        if structure.is_opaque(item):
            return Trend.EITHER
        if isinstance(node, d.Not):
            return _OPPOSITE[of_inputs]
        return of_inputs

    def _as_count(self, condition: d.Condition, node: d.Node) -> Threshold | None:
        """A threshold that turns as the test does. A test for a mode turns as one for failure."""
        if isinstance(node, d.Some) and node.status == "mode":
            fixed = not (node.group.diagrams or node.group.standbys)
            return Threshold("failed", node.group.members, 1, True) if fixed else None
        return self._structure.thresholds[condition]


_OPPOSITE = {
    Trend.STEADY: Trend.STEADY,
    Trend.TURNS_TRUE: Trend.TURNS_FALSE,
    Trend.TURNS_FALSE: Trend.TURNS_TRUE,
    Trend.EITHER: Trend.EITHER,
}


def _of_diagram_state(diagram: d.Diagram, state: int) -> Trend:
    trend = Trend.STEADY
    for switch in diagram.switches:
        if switch.target == state:
            trend |= Trend.TURNS_TRUE
        if switch.source == state:
            trend |= Trend.TURNS_FALSE
    return trend
