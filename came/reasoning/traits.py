"""What a description declares, each item with the plain facts that the checks ask for."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from came.core.errors import Place, did_you_mean
from came.core.expr import evaluate, is_number, symbol_values
from came.reasoning.structure import Structure
from came.system import description as d

_COMPARISONS = 20_000  # pairs of a label and a name that are searched for slips


class CheckedItem(NamedTuple):
    sort: str
    name: str
    place: Place
    traits: frozenset[str]
    detail: str = ""  # for the message
    share: float | None = None  # of the mission that a recovery takes


def traits_of(**holds: object) -> frozenset[str]:
    return frozenset(trait for trait, value in holds.items() if value)


class Survey:
    def __init__(self, system: d.Description) -> None:
        self.system, self.structure = system, Structure(system)
        self.values = symbol_values(system.symbols)
        outcomes = (*system.levels, *system.losses, *system.nevers)
        self.roots = [
            *((fact.condition, fact.place) for fact in outcomes),
            *((fact.condition, fact.place) for fact in system.accomplishments),
            *((fact.condition, fact.place) for fact in system.triggers),
            *((fact.when, fact.place) for fact in system.overrides),
        ]
        self.supports = [
            *((need.condition, need.place) for need in system.needs),
            *((s.condition, s.place) for diagram in system.diagrams for s in diagram.switches),
        ]
        self.used = self._homes(self.roots + self.supports)
        self.nodes = [system.conditions[number] for number in self.used]
        self.critical = {id(c.critical): c.critical for c in system.components if c.critical}
        self.groups = [
            *chain.from_iterable(map(d.groups_of, self.nodes)),
            *self.critical.values(),
            *(override.group for override in system.overrides),
        ]

    def items(self) -> Iterator[CheckedItem]:
        return chain(
            self._components(),
            self._diagrams(),
            self._recoveries(),
            self._declarations(),
            self._needs(),
            self._triggers(),
            self._conditions(),
        )

    def _homes(self, facts: list[tuple[d.Condition, Place]]) -> dict[d.Condition, Place]:
        """Each node under those facts' conditions, with the first fact that holds it."""
        homes: dict[d.Condition, Place] = {}
        for root, place in facts:
            waiting = [root]
            while waiting:
                number = waiting.pop()
                if number not in homes:
                    homes[number] = place
                    waiting += d.children_of(self.system.conditions[number])
        return homes

    def _components(self) -> Iterator[CheckedItem]:
        system = self.system
        structure = self.structure
        tested = structure.tested_by(root for root, _ in self.roots)
        critical = set().union(*map(system.possible_members, self.critical.values()))
        for number, component in enumerate(system.components):
            traits = traits_of(
                tested=number in tested,
                usable=number in structure.usable,
                critical=number in critical,
                needs=number in structure.needs_of,
                forced=structure.trigger_facts[number] or component.failed_at_start != 0,
                never_covered=component.coverage == 0,
                spare=component.spare,
                only_in_use=component.only_in_use,
                transient=component.transient,
                repair=number in structure.repairable,
                dormant=component.dormant != 0,
            )
            yield CheckedItem("component", component.name, component.place, traits)

    def _diagrams(self) -> Iterator[CheckedItem]:
        system = self.system
        current = {number for group in self.groups for number in group.diagrams}
        used = current | {node.diagram for node in self.nodes if isinstance(node, d.At)}
        names = [*(component.name for component in system.components), *system.classes]
        searches = max(5, _COMPARISONS // max(len(names), 100))
        for number, diagram in enumerate(system.diagrams):
            traits = traits_of(named=True, used=number in used)
            yield CheckedItem("diagram", diagram.name, diagram.place, traits)
            reached = self.structure.reached_states[number]
            places = {
                state: switch.place
                for switch in reversed(diagram.switches)
                for state in (switch.source, switch.target)
            } | {0: diagram.place}
            for state, name in enumerate(diagram.states):
                close = None
                if not diagram.groups[state] and number in current and searches > 0:
                    close, searches = _near_miss(name, names), searches - 1
                traits = traits_of(
                    reached=state in reached, near_miss=close, read_by_current=number in current
                )
                yield CheckedItem("state", name, places[state], traits, close or diagram.name)

    def _recoveries(self) -> Iterator[CheckedItem]:
        used = {component.recovery for component in self.system.components}
        effective = self._effective_recoveries() if self.system.recoveries else set()
        mission = evaluate(self.system.mission_time, self.values)
        for number, recovery in enumerate(self.system.recoveries):
            hours = max(evaluate(time, self.values) for time in (recovery.mean, recovery.stddev))
            yield CheckedItem(
                "recovery",
                recovery.name,
                recovery.place,
                traits_of(
                    named=True,
                    used=number in used,
                    can_go_wrong=not is_number(recovery.probability, 1),
                    exposes=number in effective,
                ),
                f"{hours:g} hours, in a mission of {mission:g}",
                int(min(hours / mission, 1) * 100) / 100,
            )

    def _effective_recoveries(self) -> set[int | None]:
        """Those of components that are transient, have something critical, or a loss fact sees."""
        system = self.system
        seen = self.structure.tested_by(loss.condition for loss in system.losses)
        return {
            component.recovery
            for number, component in enumerate(system.components)
            if component.transient or system.has_critical(number) or number in seen
        }

    def _needs(self) -> Iterator[CheckedItem]:
        system = self.system
        for need in system.needs:
            node = system.conditions[need.condition]
            asks_for_any = isinstance(node, d.Some) and node.status in ("functional", "unfailed")
            if asks_for_any and len(members := d.groups_of(node)[0].members) >= len(need.members):
                own = set(need.members) == set(members)
                name = system.components[need.members[0]].name
                yield CheckedItem("need", name, need.place, traits_of(met_by_itself=own))

    def _triggers(self) -> Iterator[CheckedItem]:
        first: dict[tuple[d.Condition, tuple[int, ...]], d.Trigger] = {}
        for trigger in self.system.triggers:
            earlier = first.setdefault((trigger.condition, trigger.members), trigger)
            if earlier is not trigger:
                traits = traits_of(repeated=True, by_chance=not is_number(earlier.probability, 1))
                yield CheckedItem("trigger", "", trigger.place, traits, str(earlier.place.line))

    def _declarations(self) -> Iterator[CheckedItem]:
        system = self.system
        standbys = {number for group in self.groups for number in group.standbys}
        for number, standby in enumerate(system.standbys):
            short = standby.active > len(standby.members)
            traits = traits_of(named=True, used=number in standbys, too_few=short)
            detail = f"{standby.active} active members, but has only {len(standby.members)}"
            yield CheckedItem("standby", standby.name, standby.place, traits, detail)
        # A definition inside an unused one is not reported as well.
        inner = {child for node in system.conditions for child in d.children_of(node)}
        for named in system.definitions:
            used = named.condition in self.used or named.condition in inner
            yield CheckedItem(
                "definition", named.name, named.place, traits_of(named=True, used=used)
            )
        tested = {node.environment for node in self.nodes if isinstance(node, d.InEnvironment)}
        for number, environment in enumerate(system.environments):
            traits = traits_of(named=True, used=number in tested)
            yield CheckedItem("environment", environment.name, environment.place, traits)

    def _conditions(self) -> Iterator[CheckedItem]:
        system = self.system
        definitions = sorted(system.definitions, key=lambda named: named.condition)
        homes = self.used | self._homes([(named.condition, named.place) for named in definitions])
        for number in self.used:
            node = system.conditions[number]
            if isinstance(node, d.AtLeast | d.Vote):
                size = len(node.children) if isinstance(node, d.Vote) else self._most(node.group)
                traits = traits_of(too_few=node.number > size)
                yield CheckedItem(
                    "condition", "", homes[number], traits, f"{node.number} out of {size}"
                )
            if isinstance(node, d.Path):
                linked = system.links and self.structure.route(node)
                detail = "no links lead from its start to its end"
                detail = detail if system.links else "the system has no link fact"
                yield CheckedItem(
                    "condition", "", homes[number], traits_of(no_route=not linked), detail
                )
            for test in d.status_tests_of(node):
                if test.status == "recovering":
                    members = system.possible_members(test.group)
                    none = all(system.components[member].recovery is None for member in members)
                    yield CheckedItem("condition", "", homes[number], traits_of(no_recovery=none))

    def _most(self, group: d.Group) -> int:
        """The most members that the group can have at once."""
        system = self.system
        return (
            len(group.members)
            + sum(max(map(len, system.diagrams[number].groups)) for number in group.diagrams)
            + sum(system.standbys[number].active for number in group.standbys)
        )


def _near_miss(label: str, names: list[str]) -> str | None:
    """A hint, if the label is one or two keystrokes from one of the names."""
    similar = [n for n in names if abs(len(n) - len(label)) <= 1 and len(set(n) ^ set(label)) <= 2]
    return did_you_mean(label, similar[:200])
