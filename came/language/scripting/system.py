"""A system: `.came` text that was loaded, scripted from Python, or both."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from came.core.errors import CameError, Notice, Place, Source
from came.core.files import SIZE_LIMIT, FileSource, oversized, unix_newlines, write_atomically
from came.language.resolving.dimensions import dimension_of
from came.language.resolving.reading import read
from came.language.scripting.phrases import Name, Phrase, Value, phrase
from came.language.syntax.parser import Parsed, parse
from came.language.syntax.terms import TermError
from came.language.syntax.vocabulary import FACTS, options_of
from came.system.description import Description

Option: TypeAlias = "Value | None"


class System:
    """A list of facts, with a method to add each kind. Options are keywords.

    A method that declares a name returns it, for use in later facts:

    >>> system = System("Duplex")
    >>> pair = [system.component(name, rate=1e-4) for name in ("left", "right")]
    >>> system.level("operational", Name("functional")(pair))
    operational
    """

    def __init__(self, title: str | None = None) -> None:
        self._loaded = Source("")
        self._added: list[str] = []
        self._parsed: Parsed | None = None
        self._last: tuple[object, Description] | None = None
        if title is not None:
            self.system(title)

    @classmethod
    def from_source(cls, source: Source) -> System:
        """Parse the text. Errors of syntax are raised here, and all others by `describe`."""
        if "\r" in source.text:
            source = Source(unix_newlines(source.text), source.path)
        system = cls()
        system._loaded = source
        if broken := system._parse().broken:
            raise broken[0].error
        return system

    @property
    def source(self) -> Source:
        return self._parse().source

    @property
    def text(self) -> str:
        """The system as a `.came` file."""
        loaded = self._loaded.text
        gap = "\n" if self._added and loaded and not loaded.endswith("\n") else ""
        return loaded + gap + "".join(self._added)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `.came` text. A loaded system keeps its comments and its encoding."""
        loaded, text = self._loaded, self.text
        write_atomically(path, loaded.encode(text) if isinstance(loaded, FileSource) else text)

    def describe(self, settings: Mapping[str, float] | None = None) -> Description:
        """Resolve every name and check every value, with `settings` in place of those symbols."""
        settings, last, assigned = dict(settings or {}), self._last, self._assigned_methods()
        asked = settings, [dimension_of(value) for value in settings.values()], assigned
        if last is None or last[0] != asked:
            reading = read(self._parse(), settings)
            if reading.description is None:
                raise reading.errors[0]
            description = reading.description
            if assigned:
                description = replace(description, warnings=(*assigned, *description.warnings))
            last = self._last = asked, description
        return last[1]

    def _assigned_methods(self) -> list[Notice]:
        """`system.mission_time = 1000` only hides the method."""
        return [
            Notice(
                f"a value was assigned to the method {kind}, which states no fact",
                hint=f"call it, as in system.{FACTS[kind].example}",
            )
            for kind, value in vars(self).items()
            if kind in FACTS and not callable(value)
        ]

    def _parse(self) -> Parsed:
        if self._parsed is None:
            source = loaded = self._loaded
            if self._added:
                source = Source(self.text, loaded.path, origin=loaded.origin)
            if len(source.text) > SIZE_LIMIT:
                raise oversized(source.path)
            self._parsed = parse(source)
        return self._parsed

    def __repr__(self) -> str:
        return f"<came.System of {len(self._parse().clauses)} clauses>"

    def __str__(self) -> str:
        return self.text

    def __reduce__(self) -> tuple[Any, ...]:
        return System.from_source, (self.source,)

    def _add(self, kind: str, *arguments: Value, options: Mapping[str, Option] = {}) -> Phrase:
        """Append one fact if it is well formed, and give the name that it declares."""
        signature, terms = FACTS[kind], [phrase(argument) for argument in arguments]
        parts = [repr(term) for term in terms]
        for keyword, value in options.items():
            if signature.option_roles.get(keyword) == "flag" and value in (True, False, None):
                parts += [keyword] if value else []
            elif value is not None or keyword not in signature.options:
                parts.append(f"{Name(keyword)} = {phrase(False if value is None else value)}")
        line = f"{kind}({', '.join(parts)}).\n"
        self._check(line)
        self._added.append(line)
        self._parsed = self._last = None
        return terms[signature.declares or 0]

    def _check(self, line: str) -> None:
        parsed = parse(Source(line))
        try:
            if parsed.broken:
                raise parsed.broken[0].error
            options_of(parsed.clauses[0].head, line)
        except (TermError, CameError) as fault:
            span = fault.term if isinstance(fault, TermError) else fault.place
            above = self.text.removesuffix("\n") + "\n" if self.text else ""
            start, end = (span.start, span.end) if span else (0, len(line))
            source = Source(above + line, self._loaded.path)
            place = Place(source, len(above) + start, len(above) + end)
            raise CameError(fault.message, place, fault.hint) from None

    def system(self, title: str) -> None:
        """The title, if none was given at first."""
        self._add("system", title)

    def mission_time(self, hours: Value) -> None:
        self._add("mission_time", hours)

    def symbol(self, name: Value, value: Value) -> Phrase:
        """A named number, which `set` can replace."""
        return self._add("symbol", name, value)

    def component(self, name: Value, **options: Option) -> Phrase:
        """Something that can fail.

        The options are those of the `component` fact, as in `rate=1e-4, spare=True`. Rates are
        per hour. The error for an unknown option lists them all.
        """
        return self._add("component", name, options=options)

    def mode(self, group: Value, name: Value, **options: Option) -> Phrase:
        """One way for the members to fail. Options: share, coverage."""
        return self._add("mode", group, name, options=options)

    def class_(self, name: Value, group: Value) -> Phrase:
        """Name a group."""
        return self._add("class", name, group)

    def link(self, sources: Value, targets: Value, **options: Option) -> None:
        """Join two groups, for `path`. Option: one_way."""
        self._add("link", sources, targets, options=options)

    def needs(self, group: Value, condition: Value) -> None:
        """The members are functional only while the condition holds."""
        self._add("needs", group, condition)

    def diagram(self, name: Value, start: Value) -> Phrase:
        """A reconfiguration diagram and its first state."""
        return self._add("diagram", name, start)

    def switch(self, diagram: Value, source: Value, target: Value, condition: Value) -> None:
        """A transition of a diagram."""
        self._add("switch", diagram, source, target, condition)

    def standby(self, name: Value, group: Value, **options: Option) -> Phrase:
        """`current(name)` is the first functional members. Option: active, how many."""
        return self._add("standby", name, group, options=options)

    def recovery(self, name: Value, **options: Option) -> Phrase:
        """A fault-handling process. Options: mean, stddev (in hours), probability."""
        return self._add("recovery", name, options=options)

    def override(self, group: Value, **options: Option) -> None:
        """Other values while a condition holds. Options: when, rate, coverage, repair."""
        self._add("override", group, options=options)

    def trigger(self, condition: Value, group: Value, **options: Option) -> None:
        """The members fail at once when the condition turns true. Option: probability."""
        self._add("trigger", condition, group, options=options)

    def never(self, condition: Value) -> None:
        """A failure after which the condition would hold does not happen."""
        self._add("never", condition)

    def define(self, name: Value, condition: Value) -> Phrase:
        """Name a condition. Several for one name are alternatives."""
        return self._add("define", name, condition)

    def level(self, name: Value, condition: Value, **options: Option) -> Phrase:
        """A performance level. Add the best first. Option: down."""
        return self._add("level", name, condition, options=options)

    def loss(self, name: Value, condition: Value) -> Phrase:
        """A further way to lose the system."""
        return self._add("loss", name, condition)

    def phase(self, name: Value, duration: Value) -> Phrase:
        """The next phase of the mission, in hours."""
        return self._add("phase", name, duration)

    def environment(self, name: Value, probability: Value) -> Phrase:
        """A condition that holds for the whole mission with that probability."""
        return self._add("environment", name, probability)

    def accomplishment(self, name: Value, condition: Value, **options: Option) -> Phrase:
        """An outcome of a mission that was not lost. Option: worth."""
        return self._add("accomplishment", name, condition, options=options)
