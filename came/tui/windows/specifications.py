"""Symbols, classes, recoveries, definitions, phases and all else that the other windows leave."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import DataTable, Input

from came.expr import evaluate, symbol_values
from came.system.entry import Entry
from came.system.vocabulary import FACTS
from came.tui import look
from came.tui.dialogs.clause import ONLY_ONE
from came.tui.facts import wording
from came.tui.session import Session
from came.tui.widgets import Page, Rows
from came.tui.windows.base import NOT_A_SYSTEM, FactWindow

_ORDER = (*ONLY_ONE, "phase", "environment", "symbol", "recovery", "class", "define", "override",
          "trigger", "never")  # fmt: skip
_MOST_ROWS = 1000  # the filter finds the rest


class Specifications(FactWindow):
    """A row is a clause, or the name of a kind that the file leaves at its default."""

    TITLE, SHORT_TITLE = "Specifications", "Specs"
    KINDS = ("symbol", "mission_time", "system", "class", "recovery", "define", "override",
             "trigger", "never", "phase", "environment", "table")  # fmt: skip

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.table: Rows[Entry | str] = Rows("Specifications", "", "", id="facts")
        self.detail = Page("Chosen", id="detail")

    def compose(self) -> ComposeResult:
        with Vertical(id="tables"):
            yield Input(placeholder="/ filter", compact=True, classes="filter")
            yield self.table.add_class("-main")
        yield self.detail

    @property
    def chosen(self) -> Entry | None:
        return self.table.chosen if isinstance(self.table.chosen, Entry) else None

    @property
    def missing_kind(self) -> str | None:
        return self.table.chosen if isinstance(self.table.chosen, str) else None

    def sync(self) -> None:
        checked = self.session.checked
        if self.is_new("table", checked.document, checked.errors, self.query_one(Input).value):
            every, edited = list(self._rows()), self.newly_edited()
            rows = [(value, cells) for value, cells in every if self.matches(*cells)][:_MOST_ROWS]
            cursor = next((n for n, (value, _) in enumerate(rows) if value is edited), None)
            self.table.fill(rows, cursor)
            self.table.border_subtitle = f"{len(rows):,} of {len(every):,}" * (
                len(rows) < len(every)
            )
        if self.is_new("detail", checked, self.table.chosen):
            self.detail.show(look.lines(self._details()))

    def _rows(self) -> Iterator[tuple[Entry | str, list[Text]]]:
        if not self.session.file.is_system:
            return
        document = self.document
        phased = bool(document.entries_of("phase"))
        defaults = {
            "system": "the file's name",
            "mission_time": "that of the phases" if phased else "10 hours",
        }
        for kind in _ORDER:
            entries = document.entries_of(kind)
            yield from ((entry, self.clause_cells(entry)) for entry in entries)
            if not entries and kind in defaults:
                texts = wording(kind).title, f"{defaults[kind]}, by default"
                yield kind, [look.plain(text, look.QUIET) for text in texts]
        yield from ((e, self.clause_cells(e)) for e in document.entries if e.kind not in FACTS)

    def _details(self) -> list[Text]:
        if self.chosen is None:
            text = "Press enter to set this, or a to add something."
            return [look.plain(text if self.session.file.is_system else NOT_A_SYSTEM, look.QUIET)]
        with suppress(KeyError):  # a symbol that it rests on has an error
            return [*map(look.plain, self._meaning(self.chosen)), *self.about(self.chosen)]
        return self.about(self.chosen)

    def _meaning(self, entry: Entry) -> Iterator[str]:
        """What a symbol, a time or a class comes to."""
        system, name = self.session.checked.outline, entry.argument_terms.get("name")
        if system is None:
            return
        values = symbol_values(system.symbols)
        if entry.kind in ("mission_time", "phase"):
            yield f"The mission lasts {look.number(evaluate(system.mission_time, values))} hours"
        elif entry.kind == "symbol" and name and name.key in values:
            yield f"Its value is {look.number(values[name.key])}"
        elif entry.kind == "class" and name and name.key in system.classes:
            members = [system.components[member].name for member in system.classes[name.key]]
            yield f"Its members are {look.listed(members, 60)}"

    @on(DataTable.RowHighlighted)
    def _moved(self) -> None:
        self.sync()
