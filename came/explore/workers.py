"""Where batches are worked: in this process's threads, or on a Dask cluster.

Batches are the same, and their results are taken in the same order, however many workers
there are. So the model does not depend on them.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

from came.core.errors import Notice
from came.core.process import usable_cores
from came.core.watchdog import helper_threads
from came.explore.space import ExitKind, Exits, Keys, Space

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Answer_co = TypeVar("Answer_co", covariant=True)
_MOST_THREADS = 4  # beyond this they only wait for one another


class Pending(Protocol[Answer_co]):
    def result(self) -> Answer_co: ...


def _in_order(
    submit: Callable[[Item], Pending[Answer]], items: Iterable[Item], ahead: int
) -> Iterator[Answer]:
    """Each item's result in turn, with no more than `ahead` of them under way."""
    pending: deque[Pending[Answer]] = deque()
    for item in items:
        pending.append(submit(item))
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


class Workers:
    """Threads that work out the next batches while the caller numbers the last one's states."""

    notices: tuple[Notice, ...] = ()

    def check(self) -> None:
        """Refuse workers whose answers could not be trusted."""

    def exits(
        self, space: Space, batches: Iterable[Keys], part: ExitKind, count: int
    ) -> Iterator[Exits]:
        threads = min(usable_cores(), _MOST_THREADS)
        if count < 2 or threads < 2:
            yield from (space.exits(keys, part) for keys in batches)
            return
        with helper_threads(threads - 1) as pool:
            yield from _in_order(lambda k: pool.submit(space.exits, k, part), batches, threads)

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """Independent jobs, such as the points of a sweep. `function` must pickle."""
        return map(function, items)
