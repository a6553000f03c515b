"""Slow work, kept off the thread that draws the screen."""

from __future__ import annotations

import asyncio
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, TypeVar

from came.core.errors import CameError
from came.core.options import Options, Progress
from came.core.watchdog import watching
from came.pipeline.arguments import make_options

T = TypeVar("T")


class CancelledError(CameError):
    """The user stopped the work before it had anything to show."""

    def __init__(self) -> None:
        super().__init__("cancelled")


def internal_fault(fault: Exception) -> CameError:
    return CameError(f"internal fault: {type(fault).__name__}: {fault}", hint="please report it")


async def in_thread(work: Callable[[], T]) -> T:
    """Run `work` in a thread that quitting does not wait for. It raises CameError only.

    A fault of ours becomes a message too: it must not take unsaved edits down with it.
    """
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except CameError as error:
            future.set_exception(error)
        except KeyboardInterrupt:
            future.set_exception(CancelledError())
        except MemoryError:
            future.set_exception(CameError("out of memory", hint="accept a wider tolerance"))
        except Exception as fault:
            future.set_exception(internal_fault(fault))

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


@dataclass(eq=False)
class BackgroundJob:
    """A build or a solve. Once stopped it gives the bounds reached; once abandoned, nothing."""

    label: str
    stop: threading.Event = field(default_factory=threading.Event)
    progress: Progress | None = None
    abandoned: bool = False
    started: float = field(default_factory=time.monotonic)

    def options(self, keywords: Mapping[str, Any]) -> Options:
        return make_options(keywords, self._hear, self.stop)

    def run(self, work: Callable[[BackgroundJob], T]) -> T:
        with watching(Options(stop=self.stop)):
            return work(self)

    def abandon(self) -> None:
        self.abandoned = True
        self.stop.set()

    def _hear(self, progress: Progress) -> None:
        if self.abandoned:
            raise KeyboardInterrupt
        self.progress = progress
