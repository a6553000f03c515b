"""Asks `rules/modules.dl` what needs a Markov model, and what must share one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from came.core.expr import is_number
from came.core.graphs import closure
from came.reasoning.engine import Value, case_facts, conclude
from came.reasoning.ladder import is_ladder, levels_use_alike
from came.reasoning.rulings import ComponentKind, Rulings, Situation
from came.reasoning.structure import Wanted
from came.reasoning.trends import Trends
from came.system import description as d

_CALM_SITUATIONS = {
    "in use": Situation(functional=True, in_use=True, during_recovery=False, critical=False),
    "unused": Situation(functional=True, in_use=False, during_recovery=False, critical=False),
    "stopped": Situation(functional=False, in_use=False, during_recovery=False, critical=False),
}
_DOUBT_STEP = 0.01  # it is rounded up to this, so that alike systems ask alike questions


class _Component(NamedTuple):
    """All that the rules know of a component. Each field is a predicate of theirs."""

    fails: tuple[tuple[str, str, str, str], ...]
    reads: tuple[str, ...]
    has_a_rate: bool
    repairable: bool
    need_can_return: bool
    has_modes: bool
    imperfectly_covered: bool
    failure_tested: bool
    trigger_can_pass: bool
    component: bool = True


class _Diagram(NamedTuple):
    reads: tuple[str, ...] = ("switches",)


class _Condition(NamedTuple):
    role: str  # "term", "never" or "loss"
    can_return: bool = False  # to its good value
    vital: bool = False  # no level holds without it
    only_grades: bool = False  # the system is not lost for want of it
    holds_at_start: bool = False
    beside_a_part: bool = False
    reads_kind: tuple[int, ...] = ()


_Kind: TypeAlias = _Component | _Diagram | _Condition


def _minds_use(kind: _Kind) -> bool:
    """Whether it fails in another way while in use than while unused."""
    ways = kind.fails if isinstance(kind, _Component) else ()
    used, unused = ({way[1:] for way in ways if way[0] == when} for when in ("in use", "unused"))
    return used != unused


class Couplings:
    """What the rules conclude, for the items of `Structure`. Each conclusion names its rules."""

    def __init__(self, rulings: Rulings, *, restart_doubt: float, never_at_start: bool) -> None:
        self._rulings = rulings
        self.structure = structure = rulings.structure
        system = self._system = rulings.description
        self._trends = Trends(structure)
        self._kinds: dict[_Kind, int] = {}

        self.levels = _levels_that_can_be_reached(system)
        self.terms = [structure.terms((level.condition, True)) for level in self.levels]
        self.is_ladder = is_ladder(structure, self.terms)
        components = structure.items(range(len(system.components)))
        roots = [fact.condition for fact in (*self.levels, *system.losses, *system.nevers)]
        live = closure([*roots, *components], structure.rests_on)
        self.conditions = [item for item in live if item < structure.first_component]

        self._kind_of = dict(zip(components, map(self._number, self._components()), strict=True))
        for item in range(structure.first_diagram, len(structure.inputs)):
            self._kind_of[item] = self._number(_Diagram())
        self._term_kinds = [(term[0], self._number(kind)) for term, kind in self._of_terms()]
        self._never_kinds = [
            (never.condition, self._number(self._of_never(never, never_at_start)))
            for never in system.nevers
        ]
        self._loss_kinds = {
            beside: {self._number(self._of_loss(loss, beside)) for loss in system.losses}
            for beside in (False, True)
        }

        facts = case_facts(kind._asdict() for kind in self._kinds) | self._of_system(restart_doubt)
        questions = {"dynamic": 2, "couples": 3, "in_one_part": 2, "joined": 2, "whole": 2}
        found = conclude(["modules"], facts, questions)
        self._rules: dict[tuple[str, Value], list[str]] = defaultdict(list)
        for predicate in ("dynamic", "in_one_part", "joined"):
            for kind, rule in found[predicate]:
                self._rules[predicate, kind].append(rule)
        self._couples = {(kind, relation): rule for kind, relation, rule in found["couples"]}
        self.forbidding_rules = list(dict.fromkeys(rule for _, rule in found["whole"]))

    def dynamic(self, item: int) -> Sequence[str]:
        """The rules by which a component needs a Markov model."""
        return self._rules["dynamic", self._kind_of[item]]

    def joined(self, item: int) -> Sequence[str]:
        """The rules by which a component shares one model with all others that have such rules."""
        return self._rules["joined", self._kind_of[item]]

    def couples(self, item: int, relation: str) -> str | None:
        """The rule by which a component or diagram in a model takes with it what it reads so."""
        return self._couples.get((self._kind_of[item], relation))

    def in_one_part(self) -> Iterator[tuple[d.Condition, str]]:
        """Each never fact and term of a level that must lie within one part, and its rule."""
        for condition, kind in (*self._never_kinds, *sorted(self._term_kinds)):
            for rule in self._rules["in_one_part", kind]:
                yield condition, rule

    def losses_in_parts(self, *, beside_a_part: bool) -> str | None:
        """The rule by which the loss facts go to parts, and do not stay in the decision diagram."""
        kinds = sorted(self._loss_kinds[beside_a_part])
        return next((rule for kind in kinds for rule in self._rules["in_one_part", kind]), None)

    def _number(self, kind: _Kind) -> int:
        return self._kinds.setdefault(kind, len(self._kinds))

    def _components(self) -> Iterator[_Component]:
        structure, system, can_return = self.structure, self._system, self._trends.can_return
        tested: set[int] = set()
        for condition in self.conditions:
            threshold = structure.thresholds[condition]
            if threshold and threshold.status == "failed":
                tested.update(threshold.members)
        ways: dict[tuple[ComponentKind, bool], tuple[tuple[str, str, str, str], ...]] = {}
        for number, component in enumerate(system.components):
            read = dict(structure.relations(structure.first_component + number))
            one_rate = component.dormant == component.rate and not read.get("overrides")
            key = ComponentKind.of(component), one_rate
            if key not in ways:
                ways[key] = self._ways_to_fail(*key)
            yield _Component(
                fails=ways[key],
                reads=tuple(relation for relation, items in read.items() if items),
                has_a_rate=structure.has_a_rate(number),
                repairable=number in structure.repairable,
                need_can_return=any(can_return((need, True)) for need in read["needs"]),
                has_modes=bool(component.modes),
                imperfectly_covered=not is_number(component.coverage, 1),
                failure_tested=number in tested,
                trigger_can_pass=any(can_return((when, False)) for when in read["triggers"]),
            )

    def _ways_to_fail(
        self, kind: ComponentKind, one_rate: bool
    ) -> tuple[tuple[str, str, str, str], ...]:
        """With `one_rate` the dormant rate equals the other, and goes by its name."""
        ways = {
            (when, "rate" if one_rate else failure.rate, failure.share, failure.result)
            for failure, situations in self._rulings.failures[kind].items()
            for when, situation in _CALM_SITUATIONS.items()
            if situation in situations
        }
        return tuple(sorted(ways))

    def _of_terms(self) -> Iterator[tuple[Wanted, _Condition]]:
        vital = set(self.terms[-1]).intersection(*(() if self.is_ladder else self.terms))
        for term in dict.fromkeys(term for terms in self.terms for term in terms):
            only_grades = self.is_ladder and term not in vital
            can_return = self._trends.can_return(term)
            yield term, _Condition("term", can_return, term in vital, only_grades)

    def _of_never(self, never: d.Named, holds_at_start: bool) -> _Condition:
        read = closure([never.condition], self.structure.rests_on)
        kinds = sorted({self._kind_of[item] for item in read if item in self._kind_of})
        return _Condition("never", holds_at_start=holds_at_start, reads_kind=tuple(kinds))

    def _of_loss(self, loss: d.Named, beside_a_part: bool) -> _Condition:
        can_pass = self._trends.can_return((loss.condition, False))
        return _Condition("loss", can_pass, beside_a_part=beside_a_part)

    def _of_system(self, restart_doubt: float) -> dict[str, list[tuple[Value, ...]]]:
        system = self._system
        exhaustible = system.conditions[self.levels[-1].condition] != d.Constant(True)
        minding = {n for kind, n in self._kinds.items() if _minds_use(kind)}
        among = [item for item, kind in self._kind_of.items() if kind in minding]
        one_use = self.is_ladder and levels_use_alike(self.structure, self.terms, among)
        return {
            "acts": [(step,) for step in self._rulings.steps],
            "states": [(fact,) for fact in self.structure.facts_stated()],
            "use_follows_level": [] if one_use else [("system",)],
            "exhaustible": [("system",)] if exhaustible else [],
            "restart_doubt": [(-(-restart_doubt // _DOUBT_STEP) * _DOUBT_STEP,)],
        }


def _levels_that_can_be_reached(system: d.Description) -> tuple[d.Named, ...]:
    for count, level in enumerate(system.levels, 1):
        if system.conditions[level.condition] == d.Constant(True):
            return system.levels[:count]
    return system.levels
