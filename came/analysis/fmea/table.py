"""The failure modes and effects table: what each failure, or each few, does to the system."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from came.analysis.fmea.combinations import OVERLAP, PLAIN, TRIGGERED, Combinations, Finding
from came.analysis.fmea.settings import Settings
from came.core.errors import CameError, Notice, printable
from came.core.options import Options
from came.core.tables import Table, as_html
from came.core.wording import abridged, folded, set_name, stem
from came.language.scripting.system import System
from came.pipeline.loading import Subject
from came.pipeline.systems import system_notices
from came.semantics.ordered import with_mode
from came.semantics.states import Move
from came.semantics.stepper import NO_LEVEL, STANDS, Stepper

MOST_COMBINATIONS = 200_000  # over all phases and environments
_MOST_SHOWN = 1000  # rows of combinations, for a person
_CONDITIONS = {OVERLAP: "within a recovery", TRIGGERED: "if its trigger acts"}
_TRIGGERS_CUT_SHORT = Notice(
    "triggers can act in too many ways to try each, so a loss that needs some of their members "
    "to be spared may be missing"
)


class _Named(dict[str, tuple[str, str | None]]):
    """For each failure's text, its component's name and its mode."""

    def __missing__(self, text: str) -> tuple[str, None]:
        return text, None


class FmeaRow(NamedTuple):
    failures: tuple[str, ...]
    rate: float | None  # per hour, of a single failure that ends this way
    probability: float | None  # of a single failure at the start
    stops: tuple[str, ...]
    switches: tuple[Move, ...]
    level: str | None  # None if the system is lost
    cause: str | None
    minimal: bool  # it loses the system, and no fewer of its failures do
    ordered: bool  # another order of these failures ends otherwise
    when: str  # what else must hold, if anything

    def to_dict(self) -> dict[str, Any]:
        lists = {"failures": list(self.failures), "stops": list(self.stops)}
        switches = [move._asdict() for move in self.switches]
        return self._asdict() | lists | {"switches": switches, "when": self.when or None}

    @property
    def switch_text(self) -> str:
        return "; ".join(f"{name}: {old} > {new}" for name, old, new in self.switches)


@dataclass(frozen=True, repr=False)
class Fmea:
    """What `came.fmea` returns. Single points of failure come first, then minimal combinations."""

    system: str
    depth: int
    rows: Sequence[FmeaRow]
    notices: Sequence[Notice] = ()
    _named: _Named = field(default_factory=_Named, compare=False)

    @property
    def single_points(self) -> list[FmeaRow]:
        """The single failures that lose the system."""
        return [row for row in self.rows if row.minimal and len(row.failures) == 1]

    @property
    def warnings(self) -> list[str]:
        return [str(notice) for notice in self.notices]

    def to_dict(self) -> dict[str, Any]:
        """What `came fmea --json` prints."""
        rows = [row.to_dict() for row in self.rows]
        return {"system": self.system, "depth": self.depth, "warnings": self.warnings, "rows": rows}

    def tables(
        self, fold: bool = False, most: int = _MOST_SHOWN, lesser_combinations: bool = True
    ) -> list[Table]:
        """With `fold`, failures of one family that have like effects share a line."""
        parts: dict[tuple[bool, bool], list[FmeaRow]] = {}
        for row in self.rows:
            parts.setdefault((len(row.failures) == 1, row.minimal), []).append(row)
        titles = {
            (True, True): "Single points of failure",
            (False, True): "Minimal combinations that lose the system",
            (True, False): "Other single failures",
            (False, False): "Other combinations",
        }
        if not lesser_combinations:
            parts.pop((False, False), None)
        tables = []
        for (single, minimal), title in titles.items():
            always_shown = minimal and (single or self.depth > 1)
            if always_shown or (single, minimal) in parts:
                limit = None if single and not fold else most
                rows = parts.get((single, minimal), [])
                tables.append(_table(title, rows, self._named, fold, limit))
        return tables

    def __repr__(self) -> str:
        tables = (table.text() for table in self.tables(len(self.rows) > 60, 30))
        warnings = (printable(f"warning: {warning}") for warning in self.warnings)
        return "\n\n".join([printable(self.system), *tables, *warnings])

    def _repr_html_(self) -> str:
        head = "".join(f"<p>{as_html(line)}</p>" for line in (self.system, *self.warnings))
        return head + "".join(table.html() for table in self.tables(len(self.rows) > 60, 30))


def _table(
    title: str, rows: Sequence[FmeaRow], named: _Named, fold: bool, most: int | None
) -> Table:
    lines: dict[Hashable, list[FmeaRow]] = {}
    for number, row in enumerate(rows):
        lines.setdefault(_family(row, named) if fold else number, []).append(row)
    cells = [_cells(same, named) for same in itertools.islice(lines.values(), most)]
    header = "Failure", "Alike", "Rate /h", "At start", "Result", "When", "Also stops", "Switches"
    note = "" if rows else "None."
    if left := sum(map(len, itertools.islice(lines.values(), len(cells), None))):
        note = f"{left:,} more are left out; `came fmea --csv` lists them all."
    return Table(title, header, cells, "lrrrllll", note).trimmed()


def _others(row: FmeaRow, named: _Named) -> list[str]:
    """What stops besides the failed components."""
    failed = {named[failure][0] for failure in row.failures}
    return [name for name in row.stops if name not in failed]


def _family(row: FmeaRow, named: _Named) -> Hashable:
    pairs = (named[failure] for failure in row.failures)
    failures = tuple((stem(name), mode) for name, mode in pairs)
    stops = tuple(map(stem, _others(row, named)))
    switches = tuple(stem(move.name) for move in row.switches)
    return failures, stops, switches, row._replace(failures=(), stops=(), switches=())


def _cells(same: Sequence[FmeaRow], named: _Named) -> list[str]:
    row, several = same[0], len(same) > 1
    names = []
    for column in zip(*(each.failures for each in same), strict=True):
        components = [named[failure][0] for failure in column]
        names.append(with_mode(set_name(components), named[column[0]][1]))
    stops, switches = folded(_others(row, named)), row.switch_text
    if several and (stops or switches):
        stops = f"{stops or 'nothing'} (for {', '.join(row.failures)})"
    in_order = row.ordered or row.when.startswith(_CONDITIONS[OVERLAP])
    only_at_start = row.probability and not row.rate
    return [
        (", then " if in_order else ", ").join(names),
        f"{len(same):,}" if several else "",
        "" if row.rate is None or only_at_start else f"{row.rate:.3g}",
        f"{row.probability:.3g}" if row.probability else "",
        f"lost: {row.cause}" if row.cause else row.level or "no level",
        row.when,
        stops,
        switches,
    ]


def fmea(subject: Subject, options: Options, depth: int = 1) -> Fmea:
    if not isinstance(depth, int) or depth < 1:
        raise CameError(f"--depth cannot be {depth!r}", hint="give a whole number, at least 1")
    if not isinstance(subject, System):
        raise CameError(
            "a SURE or ASSIST file has states, and no components whose failures could be listed",
            hint="`came why` gives its likeliest paths to loss",
            path=subject.source.path,
        )
    description = subject.describe(options.settings)
    stepper = Stepper.of(description)
    settings = Settings(stepper)
    _refuse_too_many(stepper, depth, len(settings.starts))
    combinations = Combinations(stepper, settings)
    findings = combinations.up_to(min(depth, len(description.components)))
    rows = [row for finding in findings for row in _rows(finding, combinations)]
    worst_first = [None, *(level.name for level in reversed(description.levels))]
    rank = {name: place for place, name in reversed(list(enumerate(worst_first)))}

    def place(row: FmeaRow) -> tuple[bool, int, float, int]:
        likelihood = (row.rate or 0) + (row.probability or 0) if row.minimal else 0
        return not row.minimal, len(row.failures), -likelihood, rank[row.level]

    rows.sort(key=place)
    notices = [*system_notices(subject, description, options), *settings.notices]
    if not combinations.tried_every_trigger:
        notices.append(_TRIGGERS_CUT_SHORT)
    named = _Named()
    for text, (index, mode) in zip(stepper.chosen.names, stepper.chosen.pairs, strict=True):
        named[text] = description.components[index].name, mode
    return Fmea(description.title, depth, rows, notices, named)


def _refuse_too_many(stepper: Stepper, depth: int, settings: int) -> None:
    failures = len(stepper.chosen) - 1
    total = failures * settings
    for size in range(2, min(depth, len(stepper.description.components)) + 1):
        total += math.comb(failures, size) * settings
        if total > MOST_COMBINATIONS:
            raise CameError(
                f"--depth {size} makes {total:,} combinations; the limit is {MOST_COMBINATIONS:,}",
                hint=f"give --depth {size - 1}, or see the likeliest sequences with `came why`",
            )


def _rows(finding: Finding, combinations: Combinations) -> Iterator[FmeaRow]:
    """A row that is the same in several phases or environments comes once."""
    stepper, settings, found = combinations.stepper, combinations.settings, finding.outcomes
    names, chances = stepper.chosen.names, stepper.chosen.chance_at_start.tolist()
    only_at_start = {n for n, flag in enumerate(stepper.chosen.only_at_start) if flag}
    levels = stepper.description.levels
    changes = stepper.reader.changes(settings.starts[found.setting], found.keys)
    columns = found.setting, found.failures, found.rate, found.cause, found.level, found.how
    lists = (column.tolist() for column in (*columns, finding.minimal, finding.ordered))
    held_in: dict[FmeaRow, list[int]] = {}
    for change, setting, failures, rate, cause, level, how, minimal, ordered in zip(
        changes, *lists, strict=True
    ):
        single, stands = len(failures) == 1, cause == STANDS
        chance = chances[failures[0]] if single and how in (PLAIN, TRIGGERED) else 0.0
        when = _CONDITIONS.get(how, "")
        if not single and not only_at_start.isdisjoint(failures):
            early = abridged([names[number] for number in failures if number in only_at_start])
            when = _both(when, f"with {early} failed at the start")
        row = FmeaRow(
            tuple([names[number] for number in failures]),
            rate if single else None,
            chance or None,
            change.stops,
            change.switches,
            levels[level].name if stands and level != NO_LEVEL else None,
            None if stands else combinations.causes[cause],
            minimal,
            ordered,
            when,
        )
        held_in.setdefault(row, []).append(setting)
    for row, where in held_in.items():
        when = settings.words(where)
        yield row._replace(when=_both(row.when, when)) if when else row


def _both(first: str, second: str) -> str:
    return f"{first}, {second}" if first and second else first or second
