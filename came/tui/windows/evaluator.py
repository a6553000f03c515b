"""The bounds, and what lies behind them: the plot, the state vector, the reasons, the listing."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from rich.console import Group
from textual import on, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, Vertical
from textual.message import Message
from textual.widget import Widget
from textual.widgets import DataTable, Input, Label, Select, Static, TextArea

from came.core.errors import CameError
from came.core.files import refuse_to_replace, write_atomically
from came.core.options import METHODS
from came.pipeline.exporting import Exported
from came.results.figures import chance_text, interval_text
from came.tui import answer as answers
from came.tui import look
from came.tui.answer import Answer, Likely
from came.tui.background import BackgroundJob
from came.tui.dialogs.form import Field, Form, Verdict
from came.tui.dialogs.prompts import Question
from came.tui.session import Session
from came.tui.widgets import Cells, Page, Rows, Tick, Views, focus_within
from came.tui.windows.base import Window
from came.tui.windows.reasons import Reasons
from came.tui.windows.results import LossPlot, describe, point_name
from came.tui.windows.rules import show_refusal

_QUICK = 50_000  # transitions; for a larger model a detail is worked out only when asked for
_UNSOLVED = "Press s to build and solve. The Modeler sets how far the model is built."
_MOST_LINES = 5000
_TYPED = {"time": ("Time", "mission"), "step": ("Step", "auto"), "require": ("Require", "none")}


class NoticeView(Static, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "ask", "Work it out")]

    class Asked(Message):
        pass

    def action_ask(self) -> None:
        self.post_message(self.Asked())

    def on_click(self) -> None:
        self.action_ask()


class Detail(Vertical):
    """A view that takes work. Until that is done, a notice stands in for its content."""

    def __init__(
        self,
        content: Widget,
        label: str,
        work: Callable[[Answer, int, BackgroundJob], Any],
        fill: Callable[[Any], None],
        rebuilds: bool = False,
    ) -> None:
        self.content, self.notice = content, NoticeView(classes="pane")
        super().__init__(self.notice, content)
        self.label, self.work, self.fill, self.rebuilds = label, work, fill, rebuilds
        content.display = False

    def show_notice(self, text: str | CameError | None) -> None:
        """With None, show the content."""
        had_focus = self.has_focus_within
        self.content.display, self.notice.display = text is None, text is not None
        if isinstance(text, CameError):
            self.notice.update(look.joined(look.problem_text(text), "\nEnter tries again."))
        else:
            self.notice.update(look.plain(text or "", look.QUIET))
        if had_focus:
            focus_within(self)


class Evaluator(Window):
    TITLE = "Evaluator"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("o", "options", "Options"),
        Binding("l", "save_listing", "Save listing"),
        Binding("i", "screen.ask_inputs", "Inputs"),
    ]

    class GoToState(Message):
        def __init__(self, model: str, state: int) -> None:
            super().__init__()
            self.model, self.state = model, state

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.points: Rows[int] = Rows("Runs and points", "", "", id="points")
        self.summary = Page("Result", id="summary")
        self.plot, self.reasons = LossPlot(), Reasons()
        self.vector: Rows[Likely] = Rows(
            "State vector", "Probability", "State", "", "What it is", id="vector"
        )
        self.listing = TextArea(read_only=True, soft_wrap=False, compact=True, classes="pane")
        self.listing.border_title = "SURE listing"
        self.details = {
            "Plot": Detail(self.plot, "Plotting", answers.curve, self.plot.show),
            "Why": Detail(self.reasons, "Explaining", answers.reasons, self.reasons.show, True),
            "State vector": Detail(self.vector, "Solving", answers.state_vector, self._fill_vector),
            "Listing": Detail(self.listing, "Listing", answers.listing, self._fill_listing, True),
        }
        self.views = Views({"Result": Vertical(self.points, self.summary), **self.details})
        self._error = Static(classes="error")

    def compose(self) -> ComposeResult:
        with HorizontalGroup(id="options"):
            for name, (label, placeholder) in _TYPED.items():
                if name == "step":
                    yield Label("Method")
                    yield Select([(m, m) for m in METHODS], allow_blank=False, compact=True)
                yield Label(label)
                yield Input(placeholder=placeholder, compact=True, id=name)
            yield Tick("MTTF")
        yield self._error
        yield self.views

    def action_focus_main(self) -> None:
        self.views.focus_view()

    def action_options(self) -> None:
        self.screen.set_focus(self.query_one("#time"))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "save_listing" or self.session.answer is not None

    @on(Input.Changed)
    @on(Select.Changed)
    @on(Tick.Changed)
    def _choose(self) -> None:
        typed: dict[str, Any] = {n: self.query_one(f"#{n}", Input).value.strip() for n in _TYPED}
        method, mttf = self.query_one(Select).value, self.query_one(Tick).value
        self.session.choose(**typed, method=None if method == "auto" else method, mttf=mttf or None)
        show_refusal(self._error, typed)

    @on(Input.Submitted)
    @on(Tick.Submitted)
    async def _solve(self) -> None:
        self.action_focus_main()
        await self.run_action("screen.solve")

    @on(Views.Changed)
    @on(DataTable.RowHighlighted, "#points")
    def sync(self) -> None:
        session, answer = self.session, self.session.answer
        if self.is_new("points", answer):
            self._fill_points(answer)
            self.refresh_bindings()
        index = self.points.chosen or 0
        if self.is_new("summary", answer, index, session.failure, session.stale, session.job):
            parts: list[Any] = [look.problem_text(session.failure)] if session.failure else []
            if answer is None:
                hint = "Solving… Press c for the bounds so far." if session.job else _UNSOLVED
                parts.append(look.plain(hint, look.QUIET))
            else:
                parts.append(
                    describe(answer.result, answer.points[index] if answer.points else None)
                )
            self.summary.show(Group(*parts))
            stale = " (stale)" if session.stale else ""
            self.summary.border_title = look.joined("Result", (stale, look.DOUBT))
        if detail := self.details.get(self.views.visible_view):
            self._sync_detail(detail, answer, index)

    def _fill_points(self, answer: Answer | None) -> None:
        points = answer.points if answer else []
        own = len(answer.result.results) if answer else 0
        rows = [
            (n, [point_name(point, n >= own), interval_text(point.lower, point.upper)])
            for n, point in enumerate(points)
        ]
        self.points.fill(rows, 0)
        self.points.display = len(rows) > 1
        if self.summary.has_focus or self.points.has_focus:
            self.action_focus_main()

    def _sync_detail(self, detail: Detail, answer: Answer | None, index: int) -> None:
        job = self.session.job
        found = answer.details.get((detail.work, index)) if answer else None
        if not self.is_new(str(id(detail)), answer, index, id(found), found is None and job):
            return
        if answer is None or not answer.points:
            detail.show_notice("There is no result yet.")
        elif isinstance(found, CameError):
            detail.show_notice(found)
        elif found is not None:
            detail.fill(found)
            detail.show_notice(None)
        elif job is not None:
            detail.show_notice(f"{job.label}…")
        elif _is_quick(detail, answer) and (detail.work, index) not in answer.details:
            self._work_out()
        else:
            detail.show_notice("This may take a while. Press enter to work it out.")

    @on(NoticeView.Asked)
    def _work_out(self) -> None:
        answer, index = self.session.answer, self.points.chosen or 0
        detail = self.details.get(self.views.visible_view)
        if answer and answer.points and detail and self.session.job is None:
            key = detail.work, index
            answer.details[key] = None  # so that work which is cancelled does not start again
            self.session.start(
                detail.label,
                lambda job: detail.work(answer, index, job),
                lambda outcome: answer.details.__setitem__(key, outcome),
            )

    def _fill_vector(self, states: list[Likely]) -> None:
        several = len({each.model for each in states}) > 1
        rows: list[tuple[Likely, Cells]] = []
        for each in states:
            text = f"{each.model}: {each.view.text}" if several else each.view.text
            text = look.one_line(text, 200)
            letter = look.plain(each.view.letter, look.DOUBT)
            rows.append((each, [chance_text(each.probability), str(each.state + 1), letter, text]))
        self.vector.fill(rows, 0)
        answer = self.session.answer
        apart = "each part on its own, " if answer and not answer.is_one_model else ""
        self.vector.border_subtitle = f"{apart}likeliest first · enter opens one in the Modeler"

    @on(DataTable.RowSelected, "#vector")
    def _state_selected(self) -> None:
        if (chosen := self.vector.chosen) is not None:
            self.post_message(self.GoToState(chosen.model, chosen.state))

    def _fill_listing(self, listing: Exported) -> None:
        lines = listing.text.split("\n", _MOST_LINES)
        self.listing.text = look.plain("\n".join(lines[:_MOST_LINES])).plain
        cut = f"the first {_MOST_LINES:,} lines · " if len(lines) > _MOST_LINES else ""
        self.listing.border_subtitle = f"{cut}l saves it"

    @work
    async def action_save_listing(self) -> None:
        answer = self.session.answer
        own = Path(self.session.file.suggested_path)
        name = str(own.with_suffix(".listing.mod" if own.suffix.lower() == ".mod" else ".mod"))
        field = Field("path", "File", value=name, required=True)
        form = Form("Save the SURE listing", [field], lambda values: Verdict(str(values["path"])))
        path = os.path.expanduser((await self.app.push_screen_wait(form) or "").strip())
        if answer is None or not path:
            return
        try:
            refuse_to_replace(path, self.session.file.origin)
        except CameError as error:
            self.notify(str(look.problem_text(error)), severity="error", markup=False)
            return
        question = Question("Overwrite?", f"{path} already exists.", "Overwrite")
        if os.path.exists(path) and not await self.app.push_screen_wait(question):
            return

        def write(job: BackgroundJob) -> None:
            listing = answer.details.get((answers.listing, 0))
            if not isinstance(listing, Exported):
                listing = answers.listing(answer, 0, job)
            write_atomically(path, listing.text)

        def done(error: CameError | None) -> None:
            if error is not None:
                self.notify(str(look.problem_text(error)), severity="error", markup=False)
            else:
                origin = ", from the stale result" if self.session.stale else ""
                self.session.say(f"Saved {path}{origin}")

        self.session.start("Listing", write, done)


def _is_quick(detail: Detail, answer: Answer) -> bool:
    """A system that was solved in parts may be far larger as one model."""
    small = answer.result.transitions <= _QUICK and not answer.interrupted
    return small and (answer.is_one_model or not detail.rebuilds)
