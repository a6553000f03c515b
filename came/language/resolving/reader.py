"""Facts to a description: names are declared first, and then each fact is resolved."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple, TypeVar

from came.core import expr
from came.core.errors import Place, shown
from came.core.expr import Apply, Expr
from came.core.watchdog import poll
from came.language.resolving.conditions import Conditions
from came.language.resolving.dimensions import Dimension
from came.language.resolving.expansion import Expansion
from came.language.resolving.groups import Groups
from came.language.resolving.magnitudes import Magnitudes
from came.language.resolving.names import Names
from came.language.resolving.problems import FAULTS
from came.language.resolving.quantities import QuantityReader
from came.language.syntax.terms import Term, TermError
from came.language.syntax.vocabulary import (
    ACCOMPLISHMENTS,
    CAUSES,
    FACTS,
    STATUSES,
    Keyword,
    is_test,
    options_of,
)
from came.model.measure import CountedLevel, Measure
from came.system import description as d

S = TypeVar("S")
T = TypeVar("T")

DEFAULT_MISSION_TIME = 10.0
_MAY_REPEAT = ("class", "define", "loss", "mode")


class Fact(NamedTuple):
    head: Term
    name: str  # the one it declares, if any
    options: dict[str, Term]
    place: Place


class Reader:
    def __init__(
        self, expansion: Expansion, set_dimensions: Mapping[str, Dimension | None]
    ) -> None:
        self.problems = expansion.problems
        self.symbols = expansion.symbols
        self.names = Names(self.problems, self.symbols)
        self.expansion = expansion
        self._set_dimensions = set_dimensions
        self.facts: dict[str, list[Fact]] = {}
        self.faulty: list[Term] = []  # facts so misshapen that they declared nothing

    def describe(self) -> d.Description:
        """The description of those facts that have no error."""
        for kind, heads in self.expansion.facts().items():
            self.facts[kind] = self._each(heads, self._declare)
        self._each(list(self.symbols.heads), self.symbols.define)
        self.quantities = QuantityReader(self.symbols, self._set_dimensions)
        self.groups = Groups(self.names)
        self.groups.define_classes(self._by_name("class"))
        self.conditions = Conditions(self.groups, self._states())
        modes = self._modes()
        self.problems.end_declarations()
        self.conditions.define(self._by_name("define"))
        phases = self._all("phase", self._phase)
        mission_time = self._mission_time(phases)
        self.magnitudes = Magnitudes(
            self.quantities, expr.evaluate(mission_time, self.symbols.values)
        )
        return d.Description(
            title=self._title(),
            mission_time=mission_time,
            symbols=self.symbols.definitions,
            components=self._all("component", lambda fact: self._component(fact, modes)),
            levels=self._all("level", self._named),
            measure=self._measure(),
            losses=self._all("loss", self._named),
            needs=self._all("needs", self._need),
            links=self._all("link", self._link),
            diagrams=self._diagrams(),
            standbys=self._all("standby", self._standby),
            recoveries=self._all("recovery", self._recovery),
            overrides=self._all("override", self._override),
            triggers=self._all("trigger", self._trigger),
            nevers=self._all("never", self._named),
            phases=phases,
            environments=self._all("environment", self._environment),
            accomplishments=self._all("accomplishment", self._accomplishment),
            definitions=self._definitions(),
            classes=self._classes(),
            mission_time_is_default=not (self.facts["mission_time"] or self.facts["phase"]),
            symbol_places=self._symbol_places(),
            # These are complete only now that every fact is resolved.
            conditions=tuple(self.conditions.nodes),
            shaping=frozenset(self.symbols.shaping),
            compared=frozenset(self.conditions.compared),
            warnings=self.problems.warnings_in_order(),
        )

    def _each(self, items: Iterable[S], resolve: Callable[[S], T]) -> list[T]:
        resolved = []
        for item in items:
            poll()
            try:
                resolved.append(resolve(item))
            except FAULTS as fault:
                self.problems.note(fault)
        return resolved

    def _all(self, kind: str, resolve: Callable[[Fact], T]) -> tuple[T, ...]:
        return tuple(self._each(self.facts[kind], resolve))

    def _declare(self, head: Term) -> Fact:
        signature, name = FACTS[head.text], head.text
        declares = signature.declares
        try:
            options = options_of(head, self.problems.source.text)
        except TermError:
            self.faulty.append(head)
            raise
        if declares is not None and head.text != "symbol":
            term, kind = head.args[declares], list(signature.arguments.values())[declares]
            name = self.names.declare(kind, term, again=head.text in _MAY_REPEAT)
            self._check_name(kind, name, term)
        return Fact(head, name, options, head.place(self.problems.source))

    def _check_name(self, kind: str, name: str, term: Term) -> None:
        if kind == "class" and name in self.names.numbers["component"]:
            line = self.problems.line(self.names.term("component", name))
            message = f"{shown(name)} is both a class and a component (line {line})"
            raise TermError(message, term, "give the class another name")
        built_in = (
            (kind in ("definition", "environment") and is_test(term))
            or (kind == "mode" and name in STATUSES)
            or (kind == "accomplishment" and name in ACCOMPLISHMENTS)
        )
        if built_in:
            message = f"{shown(term.text)} has a built-in meaning, so it cannot name this {kind}"
            raise TermError(message, term, "choose another name")
        if kind == "loss" and name in CAUSES:
            message = f"{shown(name)} is also a built-in cause, so the two are reported as one"
            self.problems.warn(message, term, "choose another name to tell them apart")

    def _by_name(self, kind: str) -> dict[str, list[Term]]:
        found: dict[str, list[Term]] = {}
        for fact in self.facts[kind]:
            found.setdefault(fact.name, []).append(fact.head.args[1])
        return found

    def _options(self, fact: Fact) -> dict[str, Any]:
        """The value of each option given, under the name of its field in the description."""
        keywords = FACTS[fact.head.text].options
        for name, term in fact.options.items():
            required = keywords[name].requires
            if required and required not in fact.options:
                hint = f"add {required} = ..."
                if required in FACTS:
                    hint = f"add {required} = Name, and a fact such as {FACTS[required].example}"
                raise TermError(f"{name} needs a {required}", term, hint)
        return {name: self._option(fact, name, keywords[name]) for name in fact.options}

    def _option(self, fact: Fact, name: str, keyword: Keyword) -> object:
        term = fact.options[name]
        match keyword.role:
            case "flag":
                return True
            case "number":
                return self.quantities.read(term, name, keyword.within)
            case "group":
                return self.groups.group(term)
            case "condition":
                return self.conditions.condition(term, fact.head.text)
        return self.names.find(keyword.role, term)

    def _only(self, kind: str) -> list[Fact]:
        first = self.facts[kind][:1]
        for fact in self.facts[kind][1:2]:
            self.problems.note(self.problems.twice(kind, fact.head, first[0].head))
        return first

    def _title(self) -> str:
        path = self.problems.source.path
        titles = self._each(
            self._only("system"), lambda f: self.symbols.name(f.head.args[0], "system")
        )
        if titles:
            return titles[0]
        return PurePath(path).stem if path else "Untitled"

    def _mission_time(self, phases: tuple[d.Phase, ...]) -> Expr:
        total = _total_duration(phases) if phases else None

        def stated(fact: Fact) -> Expr:
            term = fact.head.args[0]
            time = self.quantities.read(term, "the mission time", "positive")
            if total is not None and self.problems.complete:
                given, summed = (expr.evaluate(e, self.symbols.values) for e in (time, total))
                if not math.isclose(given, summed, rel_tol=1e-9):
                    message = (
                        f"the mission time is {given:.12g}, but the phases sum to {summed:.12g}"
                    )
                    raise TermError(message, term, "remove mission_time: the phases give it")
            return time

        times = self._each(self._only("mission_time"), stated)
        if total is not None:
            return total
        return times[0] if times else DEFAULT_MISSION_TIME

    def _modes(self) -> dict[int, list[d.Mode]]:
        modes: dict[int, list[d.Mode]] = {}
        heads: dict[int, Term] = {}

        def add(fact: Fact) -> None:
            if "share" not in fact.options:
                raise TermError("this mode has no share", fact.head, "add share = ...")
            options: dict[str, Any] = {"coverage": None, **self._options(fact)}
            mode = d.Mode(fact.name, place=fact.place, **options)
            having = self.conditions.modes.setdefault(fact.name, set())
            for member in self.groups.members(fact.head.args[0], "a mode"):
                if member in having:
                    message = (
                        f"{self._component_name(member)} has the mode {shown(fact.name)} twice"
                    )
                    raise TermError(message, fact.head, "remove it from one of the two groups")
                having.add(member)
                modes.setdefault(member, []).append(mode)
                heads[member] = fact.options["share"]

        def check_shares(member: int) -> None:
            total = math.fsum(expr.evaluate(m.share, self.symbols.values) for m in modes[member])
            if abs(total - 1) > 1e-9:
                name = self._component_name(member)
                message = f"the shares of the modes of {name} sum to {total:.12g}, not 1"
                raise TermError(
                    message, heads[member], "change a share, or add a mode for the rest"
                )

        self._all("mode", add)
        if self.problems.complete:  # or the rest of a sum may lie in a fact that was left out
            self._each(modes, check_shares)
        return modes

    def _component_name(self, number: int) -> str:
        return shown(self.symbols.name(self.names.terms["component"][number], "component"))

    def _component(self, fact: Fact, modes: Mapping[int, list[d.Mode]]) -> d.Component:
        if "rate" not in fact.options and "failed_at_start" not in fact.options:
            hint = "add its failures per hour, as in rate = 1e-4"
            raise TermError(f"the component {shown(fact.name)} has no rate", fact.head, hint)
        options: dict[str, Any] = {"rate": 0.0, **self._options(fact)}
        self.magnitudes.doubt("component", fact.options)
        own_modes = modes.get(self.names.numbers["component"][fact.name], ())
        return d.Component(fact.name, fact.place, modes=tuple(own_modes), **options)

    def _condition(self, fact: Fact, position: int) -> d.Condition:
        return self.conditions.condition(fact.head.args[position], fact.head.text)

    def _named(self, fact: Fact) -> d.Named:
        last = len(FACTS[fact.head.text].arguments) - 1
        return d.Named(fact.name, self._condition(fact, last), fact.place)

    def _measure(self) -> Measure:
        def counted(fact: Fact) -> CountedLevel:
            if self.facts["phase"]:
                message = "a level cannot be marked down in a mission with phases"
                raise TermError(message, fact.options["down"], "write an accomplishment instead")
            return CountedLevel(self.names.numbers["level"][fact.name], fact.name, fact.place)

        down = [fact for fact in self.facts["level"] if "down" in fact.options]
        return Measure(tuple(self._each(down, counted)))

    def _need(self, fact: Fact) -> d.Need:
        members = self.groups.members(fact.head.args[0], "needs")
        return d.Need(members, self._condition(fact, 1), fact.place)

    def _link(self, fact: Fact) -> d.Link:
        sources, targets = (self.groups.members(end, "a link") for end in fact.head.args[:2])
        return d.Link(sources, targets, "one_way" in fact.options, fact.place)

    def _states(self) -> list[dict[str, int]]:
        """Each diagram's states, numbered as they first appear."""
        states: list[dict[str, int]] = [{} for _ in self.names.numbers["diagram"]]

        def add(fact: Fact) -> Fact:
            known = states[self.names.find("diagram", fact.head.args[0])]
            for term in fact.head.args[1:3]:
                known.setdefault(self.symbols.name(term, "state"), len(known))
            return fact

        for kind in ("diagram", "switch"):
            self.facts[kind] = self._each(self.facts[kind], add)
        return states

    def _diagrams(self) -> tuple[d.Diagram, ...]:
        states = self.conditions.states
        switches: list[list[d.Switch]] = [[] for _ in states]

        def switch(fact: Fact) -> None:
            number = self.names.find("diagram", fact.head.args[0])
            source, target = (
                states[number][self.symbols.name(t, "state")] for t in fact.head.args[1:3]
            )
            switches[number].append(d.Switch(source, target, self._condition(fact, 3), fact.place))

        def diagram(fact: Fact) -> d.Diagram:
            number = self.names.numbers["diagram"][fact.name]
            groups = tuple(self.groups.named(state).members for state in states[number])
            return d.Diagram(
                fact.name, fact.place, (*states[number],), groups, (*switches[number],)
            )

        self._all("switch", switch)
        return self._all("diagram", diagram)

    def _standby(self, fact: Fact) -> d.Standby:
        members = self.groups.members(fact.head.args[1], "a standby")
        active = self.symbols.whole(fact.options["active"], "active", 1) if fact.options else 1
        return d.Standby(fact.name, fact.place, members, active)

    def _recovery(self, fact: Fact) -> d.Recovery:
        recovery = d.Recovery(fact.name, fact.place, **self._options(fact))
        self.magnitudes.doubt("recovery", fact.options)
        return recovery

    def _override(self, fact: Fact) -> d.Override:
        if "when" not in fact.options:
            hint = "add when = Cond, or when = true if it always applies"
            raise TermError("this override does not say when it applies", fact.head, hint)
        if len(fact.options) == 1:
            hint = "add rate = ..., coverage = ... or repair = ..."
            raise TermError("this override replaces nothing", fact.head, hint)
        group = self.groups.group(fact.head.args[0])
        override = d.Override(group, place=fact.place, **self._options(fact))
        self.magnitudes.doubt("override", fact.options)
        return override

    def _trigger(self, fact: Fact) -> d.Trigger:
        members = self.groups.members(fact.head.args[1], "a trigger")
        return d.Trigger(self._condition(fact, 0), members, fact.place, **self._options(fact))

    def _phase(self, fact: Fact) -> d.Phase:
        duration = self.quantities.read(fact.head.args[1], "a phase's duration", "positive")
        return d.Phase(fact.name, duration, fact.place)

    def _environment(self, fact: Fact) -> d.Environment:
        probability = self.quantities.read(fact.head.args[1], "a probability", "probability")
        return d.Environment(fact.name, probability, fact.place)

    def _accomplishment(self, fact: Fact) -> d.Accomplishment:
        worth = self._options(fact).get("worth", 0.0)
        return d.Accomplishment(fact.name, self._condition(fact, 1), worth, fact.place)

    def _definitions(self) -> tuple[d.Named, ...]:
        places = {fact.name: fact.place for fact in reversed(self.facts["define"])}
        defined = self.conditions.defined
        names = self.names.numbers["definition"]
        return tuple(
            d.Named(name, defined[name], places[name]) for name in names if name in defined
        )

    def _symbol_places(self) -> dict[str, Place]:
        source = self.problems.source
        return {name: head.args[0].place(source) for name, head in self.symbols.heads.items()}

    def _classes(self) -> dict[str, tuple[int, ...]]:
        classes = self.groups.classes
        return {n: classes[n].members for n in self.names.numbers["class"] if n in classes}


def _total_duration(phases: tuple[d.Phase, ...]) -> Expr:
    durations = tuple(phase.duration for phase in phases)
    total = Apply("+", durations) if len(durations) > 1 else durations[0]
    return total if expr.symbols_in(total) else expr.evaluate(total, {})
