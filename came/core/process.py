"""What came finds out about the process that it runs in, and what it borrows from it."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

# The language nests 200 deep. One bracket may hold an operator of each precedence, and each
# takes a few frames to walk.
_FRAMES = 8000
_MOUNT, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_MALLOC_SETTINGS = {-1: 64 << 20, -3: 32 << 20}  # M_TRIM_THRESHOLD and M_MMAP_THRESHOLD


@cache
def _process(number: int) -> psutil.Process:
    import psutil

    return psutil.Process(number)


def memory_used() -> int:
    """Resident bytes."""
    return int(_process(os.getpid()).memory_info().rss)


def default_memory_limit(held: int) -> int:
    """Half of what the machine, the container or `ulimit -v` allows, beside the bytes `held`."""
    import psutil

    total = min([psutil.virtual_memory().total, *_container_limits()])
    by_ulimit = memory_used() - held + address_space_left() / 2
    return int(max(0, min(total / 2, 0.8 * (total - held), by_ulimit)))


def _container_limits() -> Iterator[int]:
    """Those of the process's control group and of all above it, in both versions of cgroups."""
    try:
        memberships = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if not controllers:
            mount, file = _MOUNT, "memory.max"
        elif "memory" in controllers.split(","):
            mount, file = _MOUNT / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # a group without a limit says "max"
                yield int((mount / folder / file).read_text())


def address_space_left() -> float:
    if sys.platform != "linux":
        return float("inf")
    import resource

    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    if allowed == resource.RLIM_INFINITY:
        return float("inf")
    return allowed - int(_process(os.getpid()).memory_info().vms)


def reuse_freed_memory() -> None:
    """Let glibc keep up to 64 MB that is freed, for the whole process.

    Else each batch's arrays go back to the system, and are fetched anew page by page.
    """
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):  # another C library
            for setting, size in _MALLOC_SETTINGS.items():
                ctypes.CDLL(None).mallopt(setting, size)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _StackLoan:
    """The recursion limit is the whole process's, so the last thread to leave puts it back."""

    lock = threading.Lock()
    borrowers = 0
    original = 0


@contextmanager
def deep_stack() -> Iterator[None]:
    """Room to walk the deepest terms that the language allows."""
    with _StackLoan.lock:
        if not _StackLoan.borrowers:
            _StackLoan.original = sys.getrecursionlimit()
            sys.setrecursionlimit(max(_StackLoan.original, _FRAMES))
        _StackLoan.borrowers += 1
    try:
        yield
    finally:
        with _StackLoan.lock:
            _StackLoan.borrowers -= 1
            if not _StackLoan.borrowers and sys.getrecursionlimit() == _FRAMES:
                sys.setrecursionlimit(_StackLoan.original)
