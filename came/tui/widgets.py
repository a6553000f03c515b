"""Widgets that several windows use."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import ClassVar, Generic, TypeAlias, TypeVar

from rich.console import RenderableType
from rich.text import Text
from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.coordinate import Coordinate
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Checkbox, DataTable, Static, Tab, Tabs

from came.tui import look

T = TypeVar("T")
Cells: TypeAlias = Sequence[str | Text]
_NARROWEST = 8


class Tick(Checkbox):
    """Space ticks it, so that enter can finish the form as it does in any field."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", show=False),
        Binding("down", "app.focus_next", show=False),
        Binding("up", "app.focus_previous", show=False),
    ]

    class Submitted(Message):
        pass

    def __init__(self, label: str, value: bool = False, id: str | None = None) -> None:
        super().__init__(look.plain(label), value, id=id, compact=True)

    @property
    def BUTTON_INNER(self) -> str:  # type: ignore[override]
        return "✓" if self.value else " "

    def action_submit(self) -> None:
        self.post_message(self.Submitted())


class Rows(DataTable[Text], Generic[T]):
    """A table with a value behind each row. What does not fit its width ends in an ellipsis."""

    def __init__(self, title: str, *headings: str, id: str | None = None) -> None:
        super().__init__(cursor_type="row", id=id, classes="pane", show_header=any(headings))
        self.border_title, self._headings = title, headings
        self.cursor_foreground_priority = "renderable"
        self.values: list[T] = []
        self.cells: list[list[Text]] = []
        self._widths: list[int] = []

    def fill(self, rows: Iterable[tuple[T, Cells]], cursor: int | None = None) -> None:
        """Replace the rows. The cursor stays where it was, unless it is told where to go."""
        rows = list(rows)
        self.values = [value for value, _ in rows]
        self.cells = [[look.plain(c) if isinstance(c, str) else c for c in row] for _, row in rows]
        self._lay_out(self.cursor_row if cursor is None else cursor)

    def replace_cell(self, row: int, column: int, content: str | Text) -> None:
        cell = look.plain(content) if isinstance(content, str) else content
        if self.cells[row][column].plain != cell.plain:
            self.cells[row][column] = cell
            self.update_cell_at(Coordinate(row, column), _clipped(cell, self._widths[column]))

    @on(events.Resize)
    @on(events.Show)
    def _refit(self) -> None:
        if self._fitting_widths() != self._widths:
            self._lay_out(self.cursor_row)

    def _fitting_widths(self) -> list[int]:
        """Columns take what they need from the left. Those that get too little are left out."""
        room, widths = (self.content_size.width or 80) - 1, list[int]()
        for column, heading in enumerate(self._headings):
            needed = max([len(heading), *(row[column].cell_len for row in self.cells)])
            if widths and room - 2 < min(needed, _NARROWEST):
                break
            widths.append(max(1, min(needed, room - 2)))
            room -= widths[-1] + 2
        return widths

    def _lay_out(self, cursor: int) -> None:
        self._widths, scrolled = self._fitting_widths(), self.scroll_y
        with self.prevent(DataTable.RowHighlighted):
            self.clear(columns=True)
            for heading, width in zip(self._headings, self._widths, strict=False):
                self.add_column(heading, width=width)
            for row in self.cells:
                self.add_row(*map(_clipped, row, self._widths))
            self.scroll_target_y = self.scroll_y = scrolled
            self.move_cursor(row=cursor)

    @property
    def chosen(self) -> T | None:
        return self.values[self.cursor_row] if 0 <= self.cursor_row < len(self.values) else None


def _clipped(cell: Text, width: int) -> Text:
    if cell.cell_len > width:
        cell = cell.copy()
        cell.truncate(width, overflow="ellipsis")
    return cell


class Page(VerticalScroll):
    """A pane of text that scrolls."""

    def __init__(self, title: str = "", id: str | None = None) -> None:
        self.body = Static()
        super().__init__(self.body, id=id, classes="pane")
        self.border_title = title

    def show(self, content: RenderableType) -> None:
        self.body.update(content)


def focus_within(pane: Widget) -> None:
    """Focus the pane's main widget, or else the first of it that is in sight."""
    for widget in (*pane.query(".-main"), pane, *pane.query("*")):
        if widget.focusable and all(node.display for node in widget.ancestors_with_self):
            pane.screen.set_focus(widget)
            return


class Strip(Tabs, can_focus=False):
    """One line of tabs, for the mouse: keys choose without going there."""


class Views(Vertical):
    """Panes shown one at a time. On a wide screen the first stays beside the others."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("v", "next", "View")]

    class Changed(Message):
        pass

    def __init__(self, panes: dict[str, Widget]) -> None:
        super().__init__()
        self._panes = panes
        self._first, self._second = list(panes)[:2]
        self.active = self._first

    def compose(self) -> ComposeResult:
        yield Strip(*(Tab(name, id=f"view{n}") for n, name in enumerate(self._panes)))
        yield from self._panes.values()

    def on_mount(self) -> None:
        self._panes[self._first].add_class("-first")
        self.show(self._first)

    def on_resize(self, event: events.Resize) -> None:
        self.post_message(self.Changed())

    @property
    def _wide(self) -> bool:
        return self.screen.has_class("-wide")

    @property
    def visible_view(self) -> str:
        """The view in sight, other than a first one that is always there."""
        return self._second if self._wide and self.active == self._first else self.active

    def show(self, name: str) -> None:
        self.active = name
        self._lay_out()
        self.post_message(self.Changed())

    def _lay_out(self) -> None:
        shown = self.visible_view
        for name, pane in self._panes.items():
            pane.display = name == shown or (self._wide and name == self._first)
        strip = self.query_one(Strip)
        with strip.prevent(Tabs.TabActivated):
            strip.active = f"view{list(self._panes).index(shown)}"

    def on_views_changed(self) -> None:
        self._lay_out()

    def focus_view(self) -> None:
        focus_within(self._panes[self.active])

    def on_tabs_tab_activated(self, event: Tabs.TabActivated) -> None:
        event.stop()
        name = list(self._panes)[int((event.tab.id or "").removeprefix("view"))]
        if name != self.visible_view and event.tab is event.tabs.active_tab:
            self.show(name)
            self.focus_view()

    def action_next(self) -> None:
        names = list(self._panes)
        following = names[(names.index(self.active) + 1) % len(names)]
        self.show(following)
        self.focus_view()
