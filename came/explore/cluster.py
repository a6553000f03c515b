"""Workers on Dask: local processes bound to loopback, or an existing cluster."""

from __future__ import annotations

import pickle
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import cache, partial
from time import monotonic
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from came.core.errors import CameError, Notice
from came.core.options import Options
from came.core.watchdog import poll
from came.explore.connection import Connection, connect
from came.explore.fingerprint import checked_call, fingerprint
from came.explore.space import ExitKind, Exits, Keys, Space
from came.explore.workers import Answer, Item, Workers

_WAIT = 0.1  # seconds, between two looks at the limits
_PATIENCE = 3.0  # seconds without any worker; Dask restarts a killed one in about as long
_GONE = Notice(
    "the cluster lost its last worker, so the rest of the work was done in this process",
    hint="see the cluster's logs; its workers may have run out of memory",
)
_unpickled: dict[str, Space] = {}  # on a worker: the space that it last worked on


def _exits(name: str, pickled: bytes, part: ExitKind, keys: Keys) -> Exits:
    if (space := _unpickled.get(name)) is None:
        _unpickled.clear()
        space = _unpickled[name] = pickle.loads(pickled)
    exits = space.exits(keys, part)
    narrow = [
        moves._replace(source=moves.source.astype(np.int32), law=moves.law.astype(np.int32))
        for moves in exits.moves
    ]
    return exits._replace(moves=narrow)


class _ClusterGoneError(Exception):
    """No worker is left that could finish a task."""


class ClusterWorkers(Workers):
    """Every task can be redone, by another worker or here, so a worker may die at any time."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._sent: WeakKeyDictionary[Space, tuple[str, bytes]] = WeakKeyDictionary()

    def check(self) -> None:
        for address, answer in self.connection.on_each_worker(checked_call(), fingerprint()):
            _refuse_if_foreign(answer, f"the Dask worker at {address}")

    def exits(
        self, space: Space, batches: Iterable[Keys], part: ExitKind, count: int
    ) -> Iterator[Exits]:
        if count < 2 or not space.portable:
            return super().exits(space, batches, part, count)
        if space not in self._sent:
            # Sent with every batch: as a shared input it would draw them all to one worker.
            self._sent[space] = uuid.uuid4().hex, pickle.dumps(space)
        there = partial(_exits, *self._sent[space], part)
        return self._run(there, partial(space.exits, part=part), batches)

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        items = list(items)
        return self._run(function, function, items) if items[1:] else super().map(function, items)

    def _run(
        self, there: Callable[[Item], Answer], here: Callable[[Item], Answer], items: Iterable[Item]
    ) -> Iterator[Answer]:
        """Each item's answer in turn. What the cluster cannot finish is done `here`."""
        waiting = iter(items)
        under_way: deque[Item] = deque()
        futures: deque[Any] = deque()
        try:
            ahead = 3 * self.connection.threads()
            if not ahead:
                raise _ClusterGoneError
            self.notices = ()
            for item in waiting:
                under_way.append(item)
                futures.append(self._submit(there, item))
                if len(futures) > ahead:
                    yield self._answer(futures.popleft())
                    under_way.popleft()
            while futures:
                yield self._answer(futures.popleft())
                under_way.popleft()
        except _ClusterGoneError:
            self.notices = (_GONE,)
            futures.clear()
        yield from map(here, under_way)
        yield from map(here, waiting)

    def _submit(self, function: Callable[[Item], Answer], item: Item) -> Any:
        """A worker that joins late is checked too, since every task is."""
        task = pickle.dumps(partial(function, item))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            try:
                return self.connection.client.submit(
                    checked_call(), fingerprint(), task, pure=False
                )
            except Exception:  # Dask has no one class for a client that has lost its scheduler
                raise _ClusterGoneError from None

    def _answer(self, future: Any) -> Any:
        from distributed import KilledWorker

        last_seen = monotonic()
        while True:
            try:
                answer = future.result(_WAIT)
            except TimeoutError:
                poll()
            except (KilledWorker, CancelledError, OSError):
                raise _ClusterGoneError from None
            else:
                return _refuse_if_foreign(answer, "a Dask worker")
            if self.connection.threads():
                last_seen = monotonic()
            elif monotonic() - last_seen > _PATIENCE:
                raise _ClusterGoneError


def _refuse_if_foreign(answer: tuple[str | None, Any], worker: str) -> Any:
    difference, value = answer
    if difference is not None:
        hint = f"install this came ({fingerprint()}) on every worker, and restart them"
        raise CameError(f"{worker} {difference}, so its answers are not trusted", hint=hint)
    return value


@cache
def _cluster(count: int | None, scheduler: str | None) -> ClusterWorkers:
    return ClusterWorkers(connect(count, scheduler))


def workers_for(options: Options) -> Workers:
    """Workers that were started or joined once serve until this process ends."""
    if options.workers is None and options.scheduler is None:
        return Workers()
    return _cluster(options.workers, options.scheduler)
