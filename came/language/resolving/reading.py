"""One reading of a parsed file under some settings: its description, or all its errors."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from came.core.errors import CameError, Notice, Place
from came.core.expr import symbol_values
from came.core.files import CODE_PAGE, FileSource
from came.language.resolving.dimensions import dimension_of
from came.language.resolving.expansion import Expansion
from came.language.resolving.problems import Problems
from came.language.resolving.reader import Reader
from came.language.resolving.unknown import UnknownNames
from came.language.syntax import limits
from came.language.syntax.parser import Parsed, normal_name
from came.system.description import Description


@dataclass(frozen=True)
class Reading:
    """`description` is None exactly if there are errors, of which the likeliest cause is first."""

    description: Description | None
    errors: tuple[CameError, ...]
    reader: Reader
    unfinished: Description | None = None  # of the facts that have no error

    @property
    def outline(self) -> Description | None:
        """As much as can be shown: None if a fact is missing that others know by its number."""
        system, declared = self.unfinished, self.reader.names.numbers
        if system is None or self.description is not None:
            return self.description
        resolved = {
            "component": system.components,
            "diagram": system.diagrams,
            "standby": system.standbys,
            "recovery": system.recoveries,
            "phase": system.phases,
            "environment": system.environments,
        }
        whole = all(len(facts) == len(declared[kind]) for kind, facts in resolved.items())
        return system if whole else None


def read(parsed: Parsed, settings: Mapping[str, float]) -> Reading:
    """A setting that is a `Quantity` brings its dimension along."""
    dimensions = {normal_name(str(name)): dimension_of(value) for name, value in settings.items()}
    settings = _checked(settings)
    problems = Problems(parsed.source)
    problems.warnings += _encoding_warnings(parsed)
    for slip in parsed.slips:
        problems.suspect(slip)
    description, stopped = None, []
    with limits.reading():
        reader = Reader(Expansion(parsed.clauses, problems, settings), dimensions)
        try:
            description = reader.describe()
        except limits.LimitError as error:
            stopped.append(error)
        unknown = UnknownNames(reader.names).errors(_excused(parsed, reader))
    found = _causes_first([*problems.errors.values(), *unknown], problems)
    errors = [*(broken.error for broken in parsed.broken), *found, *stopped]
    if not errors and not problems.complete:
        message = "some facts could not be resolved"
        errors.append(CameError(message, hint="please report this file", path=parsed.source.path))
    if not errors:
        errors += _omissions(parsed, reader)
    if not errors and not settings.keys() <= reader.symbols.heads.keys():
        try:
            symbol_values(reader.symbols.definitions, settings)
        except CameError as error:
            errors.append(CameError(error.message, hint=error.hint, path=parsed.source.path))
    return Reading(None if errors else description, tuple(errors), reader, description)


def _causes_first(errors: list[CameError], problems: Problems) -> list[CameError]:
    """In file order, but for unknown names, which may follow from a faulty declaration.

    Before them all comes a slip that explains the first.
    """

    def rank(error: CameError) -> tuple[bool, int]:
        start = error.place.start if error.place else 0
        may_follow = problems.basic and start in problems.unknown and start not in problems.basic
        return bool(may_follow), start

    errors = sorted(errors, key=rank)
    place = errors[0].place if errors else None
    for slip in problems.slips:
        if place and slip.explains(place):
            return [CameError(slip.notice.message, slip.notice.place, slip.notice.hint), *errors]
    return errors


def _checked(settings: Mapping[str, float]) -> dict[str, float]:
    checked = {}
    for name, value in settings.items():
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise CameError(f"'{name}' cannot be set to {value!r}", hint="give a finite number")
        checked[normal_name(str(name))] = number
    return checked


def _excused(parsed: Parsed, reader: Reader) -> set[str]:
    """Words that a faulty clause might have declared: their uses are not errors of their own."""
    excused: set[str] = set()
    for broken in parsed.broken:
        opening = parsed.source.text[broken.start : min(broken.end, broken.start + 200)]
        excused.update(word.strip('"') for word in re.findall(r'"[^"]*"|\w+', opening)[:2])
    heads = [*reader.faulty, *(parsed.clauses[n].head for n in reader.expansion.failed)]
    causes = len(parsed.broken) + len(reader.problems.errors)
    for head in heads if causes else ():
        excused.update(word for arg in head.args[:1] for word in (arg.text, arg.text.lower()))
    return excused


def _omissions(parsed: Parsed, reader: Reader) -> list[CameError]:
    source = parsed.source
    if not parsed.clauses:
        hint = "`came examples` lists some systems to copy"
        return [CameError("the file is empty: it has no facts", hint=hint, path=source.path)]
    end = Place(source, parsed.clauses[-1].end - 1, parsed.clauses[-1].end)
    if not reader.facts["level"]:
        hint = "say when the system works, as in level(operational, functional(cpu))."
        return [CameError("the system has no level", end, hint)]
    return []


def _encoding_warnings(parsed: Parsed) -> list[Notice]:
    """A code page cannot be told from the bytes, so say so where the guess shows in a name."""
    source = parsed.source
    if isinstance(source, FileSource) and source.encoding == CODE_PAGE:
        for clause in parsed.clauses:
            for term in clause.head.walk():
                if not term.text.isascii():
                    message = "the file is not UTF-8, so this name was read as Windows-1252"
                    hint = "if it looks wrong, save the file as UTF-8"
                    return [Notice(message, term.place(source), hint)]
    return []
