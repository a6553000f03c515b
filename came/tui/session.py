"""What all the windows share: the file, its checks, the what-if and the latest answer."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from textual.dom import DOMNode

from came.core.errors import CameError, Notice
from came.language.editing.document import Document
from came.language.scripting.system import System
from came.pipeline.loading import Subject
from came.pipeline.route import check_subject
from came.system.description import Description
from came.tui.answer import Answer, Request, solve
from came.tui.background import BackgroundJob, CancelledError, in_thread
from came.tui.scenario import Player, Scenario, WhatIfView
from came.tui.workspace import Workspace

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Checked:
    """One text, read. `outline` is as much of a system as can be drawn despite its errors."""

    document: Document
    outline: Description | None = None
    errors: tuple[CameError, ...] = ()
    warnings: tuple[Notice, ...] = ()
    inputs: tuple[str, ...] = ()


class Session:
    """Runs its work in workers of `host`, and calls `changed` when there is something to show."""

    def __init__(self, host: DOMNode, file: Workspace, changed: Callable[[], None]) -> None:
        self._host, self.changed = host, changed
        self.keywords: dict[str, Any] = {}  # as `make_options` takes them
        self.flat = False
        self.job: BackgroundJob | None = None
        self._read = asyncio.Event()
        self._reset(file)

    def _reset(self, file: Workspace) -> None:
        self.file = file
        self.checked = Checked(Document())
        self.scenario = Scenario()
        self.situation: WhatIfView | None = None
        self.scenario_error: CameError | None = None
        self.answer: Answer | None = None
        self.failure: CameError | None = None  # why the last solve gave no answer
        self.message = ""
        self._player: Player | None = None

    def open(self, file: Workspace) -> None:
        self.abandon()
        self.keywords.pop("set", None)
        self._reset(file)
        self.recheck()

    def _run(self, group: str, work: Callable[[], Any]) -> None:
        self._host.run_worker(work, group=group, exclusive=True)

    def say(self, message: str) -> None:
        self.message = message
        self.changed()

    def edit(self, document: Document, message: str) -> None:
        self.file.change(document)
        self.recheck(message)

    def recheck(self, message: str = "", delay: float = 0.0) -> None:
        self._read.clear()
        self._player = self.failure = None
        self._host.workers.cancel_group(self._host, "what-if")
        self._run("check", partial(self._check, delay))
        self.say(message)

    async def until_read(self) -> Checked:
        await self._read.wait()
        return self.checked

    async def _check(self, delay: float) -> None:
        """The reading is shown first, then the what-if: the rule base's checks take longer."""
        await asyncio.sleep(delay)
        file, document = self.file, self.file.document
        outline: Description | None = None
        inputs: tuple[str, ...] = ()
        try:
            if file.is_system:
                outline = await in_thread(lambda: _read_whole(document))
                if document.errors:
                    self._show(Checked(document, outline, document.errors), None)
                    return
                self._show(Checked(document, outline), self.situation)
                self._player = Player(outline) if outline else None
                await self._play(self.scenario)
            subject = await in_thread(lambda: file.subject(document))
            inputs = () if isinstance(subject, System) else await in_thread(subject.inputs)
            if answers := self.keywords.get("set"):
                self.choose(set={name: answers[name] for name in inputs if name in answers} or None)
            warnings = await in_thread(partial(self._warnings, subject, inputs))
        except CameError as error:
            self._show(Checked(document, outline, (error,), (), inputs), None)
            return
        self._show(Checked(document, outline, (), warnings, inputs), self.situation)

    def _warnings(self, subject: Subject, inputs: tuple[str, ...]) -> tuple[Notice, ...]:
        settings = self.keywords.get("set", {})
        if unanswered := [name for name in inputs if name not in settings]:
            return (Notice(f"solving will ask for {', '.join(unanswered)}"),)
        return tuple(check_subject(subject, settings))

    def _show(self, checked: Checked, situation: WhatIfView | None) -> None:
        self.checked, self.situation = checked, situation
        self._read.set()
        self.changed()

    @property
    def current_situation(self) -> WhatIfView | None:
        """None unless it was worked out for the system that is shown."""
        situation = self.situation
        return situation if situation and situation.description is self.checked.outline else None

    def what_if(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._run("what-if", partial(self._play, scenario))
        self.changed()

    async def _play(self, scenario: Scenario) -> None:
        if (player := self._player) is None:
            return
        situation = error = None
        try:
            situation = await in_thread(lambda: player.play(scenario))
        except CameError as refusal:
            error = refusal
        if scenario is self.scenario:
            self.situation, self.scenario_error = situation, error
            self.changed()

    def choose(self, **keywords: Any) -> None:
        """Set options of the build or the solve. An empty one goes back to its default."""
        chosen = self.keywords | keywords
        self.keywords = {k: v for k, v in chosen.items() if v is not None and v != ""}
        self.changed()

    @property
    def request(self) -> Request:
        return Request(self.file.document.text, dict(self.keywords), self.flat)

    @property
    def stale(self) -> bool:
        return self.answer is not None and self.answer.request != self.request

    def solve(self, then: Callable[[], None]) -> None:
        file, document = self.file, self.file.document
        request, earlier = self.request, self.answer

        def done(outcome: Answer | CameError) -> None:
            if isinstance(outcome, Answer):
                self.answer = outcome
            elif isinstance(outcome, CancelledError):
                self.message = "Cancelled"
            else:
                self.failure = outcome
            then()

        self.failure, self.message = None, ""
        self.start(
            "Solving", lambda job: solve(file.subject(document), request, earlier, job), done
        )

    def start(
        self, label: str, work: Callable[[BackgroundJob], T], done: Callable[[T | CameError], None]
    ) -> None:
        """Begin a job in place of any that is running."""
        self.abandon()
        job = self.job = BackgroundJob(label)

        async def run() -> None:
            outcome: T | CameError
            try:
                outcome = await in_thread(lambda: job.run(work))
            except CameError as error:
                outcome = error
            self.job = None
            done(outcome)
            self.changed()

        self._run("job", run)
        self.changed()

    def cancel(self) -> None:
        """The first time, wait for the bounds reached. The second time, do not."""
        if self.job is not None and self.job.stop.is_set():
            self.abandon()
        elif self.job is not None:
            self.job.stop.set()
        self.say("" if self.job else "Cancelled")

    def abandon(self) -> None:
        if self.job is not None:
            self.job.abandon()
            self.job = None
            self._host.workers.cancel_group(self._host, "job")


def _read_whole(document: Document) -> Description | None:
    """Do now whatever a window would otherwise have to wait for."""
    document.entry_at(0)
    document.names("component")
    return document.outline
