"""Shows how a long job is going, and turns Ctrl-C into a request to stop."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from came.cli.output import Status, complain, console, is_terminal
from came.core.options import Progress
from came.core.wording import counted

if TYPE_CHECKING:
    from rich.text import Text

_QUIET_SECONDS = 1.5
_started = time.monotonic()


def start_the_clock() -> None:
    """A command's time counts from before it loads its libraries."""
    global _started
    _started = time.monotonic()


def seconds_since_start() -> float:
    return time.monotonic() - _started


class Monitor:
    """Give `report` and `stop` to the options, and work inside its two contexts."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self._latest: Progress | None = None

    def report(self, progress: Progress) -> None:
        self._latest = progress

    @contextmanager
    def catching_interrupts(self, partial_result: bool) -> Iterator[None]:
        """The first Ctrl-C asks for what was reached, if that could be of use. Any other quits."""

        def interrupt(*_: object) -> None:
            if self.stop.is_set() or self._latest is None or not partial_result:
                raise KeyboardInterrupt
            self.stop.set()

        in_main = threading.current_thread() is threading.main_thread()
        before = signal.signal(signal.SIGINT, interrupt) if in_main else None
        try:
            yield
        except KeyboardInterrupt:
            if not partial_result:
                complain("interrupted; nothing was written")
            elif bounds := self._bounds(6):
                complain(f"interrupted; the last bounds were {bounds}")
            else:
                complain("interrupted")
            raise SystemExit(Status.INTERRUPTED) from None
        finally:
            if in_main:
                signal.signal(signal.SIGINT, before)

    @contextmanager
    def showing(self) -> Iterator[None]:
        if not is_terminal(sys.stderr):
            yield
            return
        finished = threading.Event()
        painter = threading.Thread(target=self._paint, args=(finished,), daemon=True)
        painter.start()
        try:
            yield
        finally:
            finished.set()
            painter.join()

    def _paint(self, finished: threading.Event) -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        from rich.live import Live

        with Live(
            console=console(sys.stderr),
            get_renderable=self._text,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ):
            finished.wait()

    def _text(self) -> Text:
        from rich.text import Text

        latest, elapsed = self._latest, f"{seconds_since_start():.0f} s"
        if latest is None:
            return Text(f"working, {elapsed}", "dim")
        facts = [
            f"level {latest.failure_level}",
            counted(latest.states, "state"),
            f"{latest.memory / 1e6:,.0f} MB",
            elapsed,
        ]
        lines = [f"{latest.stage}: {', '.join(facts)}"]
        if bounds := self._bounds(3):
            lines.append(f"bounds so far: {bounds}")
        if self.stop.is_set():
            lines.append("finishing with what was reached; Ctrl-C again quits at once")
        return Text("\n".join(lines), "dim")

    def _bounds(self, digits: int) -> str | None:
        if self._latest is None:
            return None
        from came.results.layout import bounds_so_far

        return bounds_so_far(self._latest, digits)
