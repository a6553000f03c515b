"""A connection to a Dask scheduler, which may be one that came starts on loopback."""

from __future__ import annotations

import atexit
import contextlib
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from came.core.errors import CameError
from came.core.watchdog import poll

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 60
_ANSWER_SECONDS = 1  # for a question that a live scheduler answers at once
_NAP = 0.05  # seconds


class Connection:
    def __init__(self, client: Any) -> None:
        self.client = client

    def threads(self) -> int:
        """Of all workers; 0 if there are none, or if the scheduler does not answer."""
        return sum((self._ask(self.client.nthreads) or {}).values())

    def on_each_worker(self, function: Callable[..., Any], *values: Any) -> list[tuple[str, Any]]:
        """The address and the answer of those that answer soon."""
        answers = self._ask(self.client.run, function, *values, on_error="ignore")
        return list((answers or {}).items())

    def _ask(self, method: Callable[..., Any], *values: Any, **keywords: Any) -> Any:
        async def question() -> Any:  # in the client's own loop, its methods give coroutines
            return await method(*values, **keywords)

        try:
            return self.client.sync(question, callback_timeout=_ANSWER_SECONDS)
        except Exception:  # Dask has no one class for a client that has lost its scheduler
            return None


def connect(count: int | None, scheduler: str | None) -> Connection:
    """Start `count` local workers, or join `scheduler`. Both last until this process ends."""
    try:
        with _log_levels_kept():
            import distributed
    except ImportError:
        hint = "install came with its extra: pip install '.[cluster]'"
        raise CameError("--workers and --scheduler need Dask", hint=hint) from None
    with contextlib.ExitStack() as stack:
        address = scheduler or _start_local(count or 1, stack)
        make: Any = distributed.Client
        try:
            client = make(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError):
            hint = "check that it is running, and give its address as tcp://HOST:PORT"
            raise CameError(f"no Dask scheduler answers at '{address}'", hint=hint) from None
        stack.callback(_close, client)
        connection = Connection(client)
        if not _comes_true(connection.threads, _CONNECT_SECONDS):
            hint = f"start some with: dask worker {address}"
            raise CameError("the Dask scheduler has no workers", hint=hint)
        atexit.register(stack.pop_all().close)
    return connection


def _close(client: Any) -> None:
    with contextlib.suppress(TimeoutError):
        client.close(timeout=_ANSWER_SECONDS / 4)


@contextlib.contextmanager
def _log_levels_kept() -> Iterator[None]:
    """Importing Dask sets the levels of its loggers and Tornado's. Any that was chosen stays."""
    loggers = logging.root.manager.loggerDict.values()
    levels = [(each, each.level) for each in loggers if isinstance(each, logging.Logger)]
    try:
        yield
    finally:
        for logger, level in levels:
            if logger.level != level:
                logger.setLevel(level)


def _comes_true(test: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not test():
        poll()
        if time.monotonic() > deadline:
            return False
        time.sleep(_NAP)
    return True


def _start_local(count: int, stack: contextlib.ExitStack) -> str:
    """The cluster is a command of its own, so that a user's script is not imported again in it."""
    scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    address, log = Path(scratch, "address"), Path(scratch, "log")
    cluster = subprocess.Popen(
        [sys.executable, "-m", "came.explore.local_workers", str(count), str(address)],
        stdin=subprocess.PIPE,
        stdout=stack.enter_context(log.open("wb")),
        stderr=subprocess.STDOUT,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        # So that Ctrl-C reaches this process alone: the first on POSIX, the second on Windows.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    stack.enter_context(cluster)  # leaving closes its input, and waits
    _comes_true(lambda: address.exists() or cluster.poll() is not None, _WORKER_SECONDS)
    if not address.exists():
        last_line = log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
        hint = "leave out --workers"
        raise CameError(f"the local workers did not start: {last_line or 'no reply'}", hint=hint)
    return address.read_text("utf-8")
