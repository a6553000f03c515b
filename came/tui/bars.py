"""What stays in view under the windows: the what-if so far, and the file's state and bounds."""

from __future__ import annotations

import time
from collections.abc import Sequence

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import Footer, Static

from came.analysis.explain import Consequence
from came.core.wording import abridged, counted
from came.results.figures import interval_text
from came.results.layout import assumed_mark, bounds_so_far
from came.tui import look
from came.tui.background import BackgroundJob
from came.tui.scenario import Scenario, WhatIfView
from came.tui.session import Session
from came.tui.widgets import Page

_SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"
_KINDS = {"fails": look.BAD, "lost": look.BAD, "stops": look.DOUBT, "switch": look.ACCENT}
_MOST_CONSEQUENCES = 40


class Keys(Footer):
    """Made again only when the keys on show change, and not at every move of the focus."""

    _shown: object = None

    def bindings_changed(self, screen: Screen[object]) -> None:
        shown = [(a.binding, a.enabled) for a in screen.active_bindings.values() if a.binding.show]
        if shown != self._shown and screen.app.app_focus:
            self._shown = shown
            super().bindings_changed(screen)


class StatusBar(Horizontal):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.file, self.bounds = Static(id="file"), Static(id="bounds")

    def compose(self) -> ComposeResult:
        yield self.file
        yield self.bounds

    def on_mount(self) -> None:
        self.set_interval(0.2, self._tick)

    def _tick(self) -> None:
        if self._session.job is not None:
            self.sync()

    def sync(self) -> None:
        session = self._session
        checked, file = session.checked, session.file
        parts = [look.plain(f"{file.name} •" if file.modified else file.name, look.STRONG)]
        if checked.errors and checked.document.text.strip():
            parts.append(look.plain(f"✗ {counted(len(checked.errors), 'error')}", look.BAD))
        if checked.warnings:
            parts.append(look.plain(f"! {counted(len(checked.warnings), 'warning')}", look.DOUBT))
        if session.message:
            if self.screen.has_class("-narrow"):
                del parts[0]  # the message takes the place of the file's name
            parts.append(look.plain(session.message))
        self.file.update(Text("  ").join(parts))
        self.bounds.update(_progress(session.job) if session.job else self._bounds())

    def _bounds(self) -> Text:
        answer, stale = self._session.answer, self._session.stale
        if answer is None or not answer.points:
            return look.plain("no results" if answer else "not solved yet", look.QUIET)
        point = answer.points[-1]
        last = f"last of {len(answer.points)}, " if len(answer.points) > 1 else ""
        assumed = assumed_mark(point)
        doubts = {
            "stale": stale,
            "not guaranteed": not point.guaranteed,
            "interrupted": answer.interrupted,
        }
        notes = [note for note, applies in doubts.items() if applies]
        return look.joined(
            (f"{last}{point.measure.noun} in {point.time:g} h{assumed} ", look.QUIET),
            (interval_text(point.lower, point.upper), look.QUIET if stale else look.STRONG),
            *((f" {note}", f"bold {look.DOUBT}") for note in notes),
        )


def _progress(job: BackgroundJob) -> Text:
    seconds, progress = time.monotonic() - job.started, job.progress
    label = "Stopping (c again to drop it)" if job.stop.is_set() else job.label
    parts = [f"{_SPINNER[int(seconds * 5) % len(_SPINNER)]} {label} {seconds:.0f} s"]
    if progress is not None and not job.stop.is_set():
        parts.append(f"level {progress.failure_level}, {progress.states:,} states")
    if bounds := bounds_so_far(progress, 3):
        parts.append(bounds)
    return look.plain(" · ".join(parts), look.ACCENT)


class WhatIfBar(Page):
    """The last failure's effect in a line, and below it each step with its rules."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.border_subtitle = "backspace takes back · x restores all"

    def sync(self, wanted: bool) -> None:
        session = self._session
        scenario, situation = session.scenario, session.current_situation
        self.display = wanted and scenario != Scenario()
        if not self.display:
            return
        world = ", ".join(filter(None, [scenario.phase, *(scenario.environments or ())]))
        where = f" ({world})" if world else ""
        self.border_title = look.plain(f"What if{where}: {' → '.join(scenario.failures)}")
        if session.checked.errors:
            self.show(look.plain("It is worked out once the errors are mended.", look.QUIET))
        elif session.scenario_error is not None:
            self.show(look.problem_text(session.scenario_error))
        elif situation is None or situation.scenario != scenario:
            self.show(look.plain("Working it out…", look.QUIET))
        else:
            rows = [_effect(situation)]
            for step in reversed(situation.steps):
                rows += _consequences(step.consequences)
            for opening in reversed(situation.openings):
                rows += _consequences([Consequence("note", opening.when), *opening.consequences])
            self.show(look.lines(rows))


def _effect(situation: WhatIfView) -> Text:
    if situation.cause is not None:
        when = f" during {situation.state.phase}, before {situation.scenario.phase}"
        text = f"Lost by {situation.cause}{when if situation.lost_earlier else ''}"
        parts = [look.plain(text, f"bold {look.BAD}")]
    else:
        parts = [look.plain(f"Level {situation.level}", f"bold {look.GOOD}")]
    for step in situation.steps[-1:]:
        if stops := [name for name in step.stops if situation.statuses[name] == "stopped"]:
            parts.append(look.plain(f"stops {abridged(stops, 6)}", look.DOUBT))
        for move in step.switches[:4]:
            parts.append(look.plain(f"{move.name}: {move.source} → {move.target}", look.ACCENT))
    return Text(" · ").join(parts)


def _consequences(told: Sequence[Consequence]) -> list[Text]:
    rows: list[Text] = []
    for each in told[:_MOST_CONSEQUENCES]:
        text = f"  {each.text}" if rows else each.text
        style = _KINDS.get(each.kind, "")
        rows.append(look.joined((text, style), (f"  {each.source}", look.QUIET)))
    if (more := len(told) - _MOST_CONSEQUENCES) > 0:
        rows.append(look.plain(f"  and {more:,} more", look.QUIET))
    return rows
