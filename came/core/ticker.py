"""Makes the main thread call a function many times a second, wherever in came's code it is.

This lets a limit halt the many loops that are long only for rare input, and do not poll. Other
threads, such as those of the windows, hear of a limit only where they do.
"""

from __future__ import annotations

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_TICK = 0.02  # seconds
# No real signal is sent. Nothing has a use for SIGURG, which Windows lacks.
_SIGNAL = getattr(signal, "SIGURG", signal.SIGABRT)
_NEVER_LEFT_MIDWAY = ("came.core.ticker", "came.core.watchdog", "came.core.process")


@contextmanager
def ticking(call: Callable[[], None]) -> Iterator[None]:
    """`call` may raise. Nothing ticks in another thread, or if the caller handles the signal."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(_SIGNAL) is not signal.SIG_DFL:
        yield
        return
    finished = threading.Event()

    def tick() -> None:
        while not finished.wait(_TICK):
            _thread.interrupt_main(_SIGNAL)

    def handle(_: int, frame: FrameType | None) -> None:
        if frame is not None and _can_be_left(frame):
            call()

    ticker = threading.Thread(target=tick, daemon=True)
    signal.signal(_SIGNAL, handle)
    try:
        ticker.start()
        yield
    finally:
        finished.set()
        if ticker.is_alive():
            ticker.join()
        signal.signal(_SIGNAL, signal.SIG_DFL)


def _can_be_left(frame: FrameType) -> bool:
    """A library may swallow an exception. An import or a clean-up must not be left half done."""
    modules: list[str] = []
    caller: FrameType | None = frame
    while caller is not None:
        modules.append(str(caller.f_globals.get("__name__")))
        caller = caller.f_back
    if not modules[0].startswith("came.") or modules[0] in _NEVER_LEFT_MIDWAY:
        return False
    importing = any(module.startswith("importlib._bootstrap") for module in modules)
    return not importing and modules[1:2] != ["contextlib"]
