"""Asks the rule base everything that the builder needs to know of one system."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from came.reasoning.arrival import ArrivalRules, ask_arrival
from came.reasoning.engine import case_facts, conclude
from came.reasoning.loops import Stratum, strata
from came.reasoning.reductions import ask_reductions
from came.reasoning.structure import Structure
from came.system.description import Component, Description


class ComponentKind(NamedTuple):
    """All that the failure rules know of a component. Each field is a predicate of theirs."""

    spare: bool
    has_recovery: bool
    only_in_use: bool
    transient: bool

    @staticmethod
    def of(component: Component) -> ComponentKind:
        has_recovery = component.recovery is not None
        return ComponentKind(
            component.spare, has_recovery, component.only_in_use, component.transient
        )


class Situation(NamedTuple):
    """All that they know of the state that it is in."""

    functional: bool
    in_use: bool
    during_recovery: bool
    critical: bool


SITUATIONS = [
    situation
    for situation in itertools.starmap(Situation, itertools.product((False, True), repeat=4))
    if situation.functional >= situation.in_use and situation.during_recovery >= situation.critical
]


class Failure(NamedTuple):
    """One way to fail: at which rate, which share of it, and what follows."""

    rate: str  # "rate" or "dormant"
    share: str  # "all", "covered" or "uncovered"
    result: str  # "failed", "recovering", or a cause of loss
    rules: tuple[str, str]


@dataclass(frozen=True)
class Rulings:
    description: Description
    structure: Structure
    strata: Sequence[Stratum]
    failures: Mapping[ComponentKind, Mapping[Failure, frozenset[Situation]]]
    repairs: Mapping[ComponentKind, frozenset[Situation]]
    # By whether the component is transient and whether its recovery leaves the system lost:
    endings: Mapping[tuple[bool, bool], Mapping[str, str]]  # share ("all", "good", "bad"): rule
    clears_transients: str | None  # the rule by which a recovery makes a transient whole
    arrival: ArrivalRules
    reductions: frozenset[str]  # those that apply
    compared: frozenset[int]  # the components whose failure outward merging must compare
    follows_overlaps: bool

    @property
    def steps(self) -> Mapping[str, str]:
        """The steps of arriving in a state, with their rules."""
        return self.arrival.rules


def ask_rules(
    description: Description,
    aggregate: frozenset[str] | None = None,
    follow_overlaps: bool = True,
    wanted: Collection[str] = (),
) -> Rulings:
    structure = Structure(description)
    kinds = sorted({ComponentKind.of(component) for component in description.components})
    cases = list(itertools.product(kinds, SITUATIONS))
    ends = [(transient, lost) for transient in (False, True) for lost in (False, True)]
    # The ends of recoveries are numbered after the situations.
    facts = [
        {"situation": True, "overlaps_ignored": not follow_overlaps}
        | kind._asdict()
        | situation._asdict()
        for kind, situation in cases
    ]
    facts += [
        {"recovery_ends": True, "transient": transient, "leaves_system_lost": lost}
        for transient, lost in ends
    ]
    questions = {"fails_at": 3, "outcome": 4, "repaired": 2, "ending": 3, "cleared": 2}
    answers = conclude(["failure"], case_facts(facts), questions)

    failures: dict[ComponentKind, dict[Failure, frozenset[Situation]]] = {k: {} for k in kinds}
    for case, rate, rate_rule in answers["fails_at"]:
        kind, situation = cases[case]
        for _, share, result, rule in (row for row in answers["outcome"] if row[0] == case):
            failure = Failure(rate, share, result, (rate_rule, rule))
            failures[kind][failure] = failures[kind].get(failure, frozenset()) | {situation}
    repaired = [cases[case] for case, _ in answers["repaired"]]
    reductions = ask_reductions(structure, aggregate, wanted)
    return Rulings(
        description=description,
        structure=structure,
        strata=strata(structure),
        failures=failures,
        repairs={kind: frozenset(s for of, s in repaired if of == kind) for kind in kinds},
        endings={
            end: {share: rule for case, share, rule in answers["ending"] if case == number}
            for number, end in enumerate(ends, len(cases))
        },
        clears_transients=next((rule for _, rule in answers["cleared"]), None),
        arrival=ask_arrival(),
        reductions=reductions.names,
        compared=reductions.compared,
        follows_overlaps=follow_overlaps,
    )
