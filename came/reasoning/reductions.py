"""Which reductions of one model apply: those asked for, where they are sound."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from came.core.expr import is_number
from came.reasoning.engine import Facts, case_facts, conclude
from came.reasoning.structure import Structure
from came.reasoning.trends import Trends
from came.system import description as d
from came.system.shortcuts import Shortcut, understands

DEFAULT_AGGREGATION = frozenset({"symmetry"})


class Reductions(NamedTuple):
    names: frozenset[str]
    compared: frozenset[int]  # the components whose failure outward merging must compare


class _MergingKind(NamedTuple):
    """All that the rules for outward merging know of a component."""

    has_needs: bool
    has_modes: bool
    comes_back: bool
    dormant: bool
    tested: bool


def ask_reductions(
    structure: Structure, aggregate: frozenset[str] | None, wanted: Collection[str] = ()
) -> Reductions:
    """`wanted` is what will be read from the states: "failure levels", or "shares"."""
    system = structure.description
    names = set(DEFAULT_AGGREGATION if aggregate is None else aggregate)
    if names:
        names.add("causes")  # one loss state for each cause and failure level
    if "performing" in names:
        names.discard("levels")  # it merges all that `levels` would
    if "outward" in names and not understands(Shortcut.OUTWARD_MERGING, system):
        names.remove("outward")

    of_components = _merging_kinds(structure) if "outward" in names else []
    kinds = list(dict.fromkeys(of_components))
    understood = [s for s in (Shortcut.UNSTORED_LEVEL, Shortcut.MOOT) if understands(s, system)]
    facts: Facts = {
        "understands": [(shortcut.value,) for shortcut in understood],
        "states": [(fact,) for fact in structure.facts_stated()],
        "merging": [("default" if aggregate is None else "chosen",)] if names else [],
        "wanted": [(what,) for what in wanted],
        **case_facts(kind._asdict() for kind in kinds),
    }
    found = conclude(["reductions"], facts, {"may": 1, "compared": 1})
    compared = {kinds[number] for (number,) in found["compared"]}
    return Reductions(
        frozenset(names.union(name for (name,) in found["may"])),
        frozenset(component for component, kind in enumerate(of_components) if kind in compared),
    )


def _merging_kinds(structure: Structure) -> list[_MergingKind]:
    system, trends = structure.description, Trends(structure)
    tested = {member for trigger in system.triggers for member in trigger.members}
    for node in system.conditions:
        for test in d.status_tests_of(node):
            if test.status != "functional":
                tested.update(system.possible_members(test.group))
    return [
        _MergingKind(
            has_needs=number in structure.needs_of,
            has_modes=bool(component.modes),
            comes_back=trends.comes_back(number),
            dormant=not is_number(component.dormant, 0),
            tested=number in tested,
        )
        for number, component in enumerate(system.components)
    ]
