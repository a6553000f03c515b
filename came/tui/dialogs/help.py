"""The page of help."""

from __future__ import annotations

from typing import ClassVar

from rich.table import Table
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from came.tui import look

FIRST_STEPS = {
    "1  a": "Add the components, each with its failure rate.",
    "3  a": "Add a level: the condition under which the system works.",
    "s": "Solve: how likely is the system to be lost?",
    "ctrl+o": "Or open a file or an example.",
}
_SECTIONS = {
    "From nothing to an answer": FIRST_STEPS,
    "Everywhere": {
        "1 to 7": "Go to a window. In a field, press escape first.",
        "tab, v, z": "Next pane or field; next view of this window; zoom the pane",
        "s or f5, c": "Build and solve; cancel (twice, not to wait for bounds)",
        "ctrl+s, S": "Save; save as",
        "ctrl+o, ctrl+n": "Open; new",
        "ctrl+z, ctrl+y": "Undo; redo",
        "ctrl+p": "Find any command by name",
        "q or ctrl+q": "Quit",
    },
    "Describing, in windows 1 to 4": {
        "a, e or enter": "Add; edit",
        "r, d": "Rename, with all uses; delete",
        "shift+↑ shift+↓": "Move among its own kind, as for levels and switches",
        "/, t": "Filter the table; show the clause in the text",
    },
    "What if, in windows 1 to 3": {
        "f": "Fail the chosen component, or restore it",
        "F": "Choose from a list what fails next",
        "backspace, x": "Take back the last failure; all of them",
        "w": "Choose the phase and the environment",
        "● ○ ◌ ✗": "In use; functional but idle; stopped by a need; failed",
    },
    "Conditions, joined by and, or, not": {
        "functional(G)": "Some member of G works. Also failed(G) and unfailed(G).",
        "all(G), at_least(2, G)": "All members work; at least two do",
        "count(G) >= 2": "Also count(failed, G)",
        "vote(2, [A, B, C])": "At least two of these conditions hold",
        "path(G1, G2)": "Working components link G1 to G2",
        "at(diagram, state)": "The diagram is in that state",
        "failed_as(mode, G)": "Some member has failed in that mode",
        "during(phase)": "The mission is in that phase",
    },
    "Groups": {
        "cpu(1), cpu(_)": "One component; the whole family",
        "[p1, p2]": "A list. A class's name will do too.",
        "current(name)": "What a diagram or a standby has chosen",
    },
    "Letters in the Modeler": {
        "B, C": "A recovery is running; it has ended well",
        "D, E": "Lost by a bad recovery; by a critical failure during one",
    },
}


def key_table(rows: dict[str, str], width: int | None = None) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style=look.ACCENT, width=width)
    for keys, meaning in rows.items():
        table.add_row(look.plain(keys), look.plain(meaning))
    return table


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,f1,q", "dismiss")]

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog") as page:
            page.border_title, page.border_subtitle = "Help", "↑↓ scroll · esc close"
            for title, rows in _SECTIONS.items():
                yield Static(title, classes="heading")
                yield Static(key_table(rows, 22))
