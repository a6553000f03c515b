"""What no state of a system can bring about: the traits for the checks that take a search."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Protocol, TypeVar

from came.core.errors import Place, shown
from came.core.expr import Expr, evaluate
from came.reasoning.idleness import Idleness
from came.reasoning.overriding import Overriding
from came.reasoning.possibility import MOST_EARLIER, Possibilities
from came.reasoning.structure import Wanted
from came.reasoning.traits import CheckedItem, Survey, traits_of
from came.system import description as d

_NAMES_OF_LOSS = ("down", "failed", "failure", "lost", "loss", "dead", "outage", "unavailable")


class _Placed(Protocol):
    @property
    def place(self) -> Place: ...


_Fact = TypeVar("_Fact", bound=_Placed)


class Reach:
    """Each kind of item has a search of its own, so that a long one does not starve the rest."""

    def __init__(self, survey: Survey) -> None:
        self.system, self.structure, self.values = survey.system, survey.structure, survey.values

    def items(self) -> Iterator[CheckedItem]:
        return chain(
            self._system(), self._outcomes(), self._conditions(), self._overrides(), self._spares()
        )

    # Whether anything loses the system, with the symbols as they are set.

    def _is(self, number: float, formulas: Iterable[Expr | None]) -> bool:
        return all(f is None or evaluate(f, self.values) == number for f in formulas)

    @cached_property
    def _running(self) -> list[int]:
        """The components that fail as time passes."""
        components = range(len(self.system.components))
        return [c for c in components if not self._is(0, self.structure.failure_rates(c))]

    @cached_property
    def _forced(self) -> set[int]:
        system = self.system
        at_start = (
            n for n, c in enumerate(system.components) if not self._is(0, [c.failed_at_start])
        )
        triggers = (t.members for t in system.triggers if not self._is(0, [t.probability]))
        return set(chain(at_start, *triggers))

    def _handling_can_fail(self, number: int) -> bool:
        component = self.system.components[number]
        chances = [
            *self.structure.values_of(number, "coverage"),
            *(m.coverage for m in component.modes),
        ]
        if component.recovery is not None:
            chances.append(self.system.recoveries[component.recovery].probability)
        return self.system.has_critical(number) or not self._is(1, chances)

    def _system(self) -> Iterator[CheckedItem]:
        system, ask = self.system, Possibilities(self.structure)
        sound = set(range(len(system.components))).difference(self._running, self._forced)
        transient = {n for n, c in enumerate(system.components) if c.transient} - self._forced
        down = [level.number for level in system.measure.levels]
        working = system.levels[: min(down, default=len(system.levels))]
        none_works = [(level.condition, False) for level in working] + self._kept_from()
        some_loss = ask.add(d.Or(tuple(loss.condition for loss in system.losses)))
        last = system.levels[-1]
        traits = traits_of(
            exhaustible=ask.possible(none_works, as_set=True, unfailing=sound | transient),
            loss_can_hold=system.losses
            and ask.possible([(some_loss, True), *self._kept_from()], as_set=True, unfailing=sound),
            handling_can_fail=any(map(self._handling_can_fail, self._running)),
            accomplishments=system.accomplishments,
            named_as_loss=not down and system.levels[1:] and last.name.lower() in _NAMES_OF_LOSS,
        )
        detail = "some level always holds"
        if len(sound) == len(system.components):
            detail = "no component can fail"
        elif self._kept_from():
            detail += ", within the never facts"
        yield CheckedItem("system", last.name, last.place, traits, detail)

    def _kept_from(self) -> list[Wanted]:
        """The `never` facts, where only plain failures happen, which they all hold back."""
        system = self.system
        plain = set(self.structure.facts_stated()) == {"nevers"} and not system.recoveries
        return [(never.condition, False) for never in system.nevers] if plain else []

    # Facts that never take effect, whatever the symbols.

    def _outcomes(self) -> Iterator[CheckedItem]:
        sorts: dict[str, Sequence[d.Named | d.Accomplishment]] = {
            "level": self.system.levels,
            "accomplishment": self.system.accomplishments,
        }
        ask = Possibilities(self.structure)
        for sort, facts in sorts.items():
            first_with: dict[d.Condition, str] = {}
            for fact in facts:
                earlier = list(islice(first_with, MOST_EARLIER))
                earlier += [fact.condition] if fact.condition in first_with else []
                if hiding := ask.hiding(fact.condition, earlier):
                    detail = "an earlier one" if hiding[1:] else shown(first_with[hiding[0]])
                    yield CheckedItem(sort, fact.name, fact.place, traits_of(hidden=True), detail)
                first_with.setdefault(fact.condition, fact.name)

    def _conditions(self) -> Iterator[CheckedItem]:
        system, ask = self.system, Possibilities(self.structure)
        switches = [switch for diagram in system.diagrams for switch in diagram.switches]
        sorts: dict[str, Sequence[d.Named | d.Trigger | d.Switch]] = {
            "level": system.levels,
            "loss": system.losses,
            "trigger": system.triggers,
            "switch": switches,
        }
        for sort, facts in sorts.items():
            for made in _by_clause(facts):
                if not any(ask.possible([(fact.condition, True)]) for fact in made):
                    yield CheckedItem(sort, "", made[0].place, traits_of(never_holds=True))

    def _overrides(self) -> Iterator[CheckedItem]:
        overriding = Overriding(Possibilities(self.structure))
        for made in _by_clause(self.system.overrides):
            reason = overriding.why_idle(made)
            yield CheckedItem(
                "override", "", made[0].place, traits_of(can_apply=not reason), reason
            )

    def _spares(self) -> Iterator[CheckedItem]:
        system = self.system
        if spares := [component for component in system.components if component.spare]:
            can_idle = Idleness(Possibilities(self.structure)).can_idle
            numbers = {component.name: n for n, component in enumerate(system.components)}
            for made in _by_clause(spares):
                traits = traits_of(can_idle=any(can_idle(numbers[each.name]) for each in made))
                yield from (CheckedItem("spare", each.name, each.place, traits) for each in made)


def _by_clause(facts: Iterable[_Fact]) -> Iterable[list[_Fact]]:
    clauses: dict[int, list[_Fact]] = {}
    for fact in facts:
        clauses.setdefault(fact.place.start, []).append(fact)
    return clauses.values()
