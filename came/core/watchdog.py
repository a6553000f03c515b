"""Holds a piece of work to its limits of time and memory, and halts it when the user asks.

    with watching(options):      # once, around all that a command or a function does
        try:
            with attempt():      # work that can be given up for something rougher
                for step in steps:
                    poll()       # in every long loop
        except Halted as halt:
            notices.append(halt.notice("the search", "it is left out"))

Work is *due* at the time limit, or once it is interrupted: nothing new should be begun then. It
*ends* a short grace later, when `poll` raises. Each attempt leaves half of the remaining grace to
whatever must follow it. See docs/limits.md.
"""

from __future__ import annotations

import math
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from came.core.errors import CameError, Notice
from came.core.options import Options
from came.core.process import deep_stack, default_memory_limit, memory_used
from came.core.ticker import ticking

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")

# A command has a fifth of its limit, or 2 s, to end. The rest of that is for starting the process,
# for steps that cannot be halted, and for the output.
_GRACE_SHARE, _LEAST_GRACE = 0.1, 1.0
_RESPITE = 0.15  # seconds after a halt, in which to fall back on what is in hand
_BETWEEN_LOOKS = 0.002  # seconds
_MEMORY_GRACE, _WINDING_UP = 1.02, 0.01  # times the limit
# Python and its libraries take about this much, and the least useful work a little more.
_LEAST_IN_ALL, _LEAST_OF_OUR_OWN = 150_000_000, 40_000_000  # bytes


class LimitNotice(Notice):
    """A warning that a limit, or an interruption, cut the work short."""


class Halted(Exception):
    """The work met a limit, or was interrupted. It is no `CameError`: the input is not to blame."""

    def __init__(self, how: str, hint: str | None = None) -> None:
        super().__init__(how, hint)
        self.how, self.hint = how, hint

    @property
    def is_interruption(self) -> bool:
        return self.hint is None

    def notice(self, work: str, consequence: str) -> Notice:
        return LimitNotice(f"{work} {self.how}; {consequence}", hint=self.hint)


_INTERRUPTED = "was interrupted"


class _Job:
    """What all the attempts and threads of one piece of work share."""

    def __init__(self, options: Options, held: int) -> None:
        self.options = options
        self.held = held  # bytes that are the caller's
        self.waited = 0.0  # seconds
        self.notices: dict[Notice, None] = {}
        self._interrupted_at: float | None = None
        self._tolerated = 0.0  # bytes

    def now(self) -> float:
        """Its own clock, which stands still while it waits for the user."""
        return monotonic() - self.waited

    def interrupted_at(self) -> float:
        """When the request to stop was first seen."""
        stop = self.options.stop
        if self._interrupted_at is None and stop is not None and stop.is_set():
            self._interrupted_at = self.now()
        return math.inf if self._interrupted_at is None else self._interrupted_at

    @cached_property
    def memory_limit(self) -> int:
        return self.options.max_memory or default_memory_limit(self.held)

    @cached_property
    def most_memory(self) -> float:
        """The size of the process at which work is halted."""
        own = max(_MEMORY_GRACE * self.memory_limit, _LEAST_OF_OUR_OWN)
        return max(self.held + own, _LEAST_IN_ALL)

    def check_memory(self, needed: float) -> None:
        """After a halt, the work that winds up may stay where that left the process."""
        used = memory_used()
        if used + needed > max(self.most_memory, self._tolerated):
            self._tolerated = used + _WINDING_UP * self.memory_limit
            raise self.out_of_memory()
        if used < self.most_memory:
            self._tolerated = 0.0

    def out_of_time(self) -> Halted:
        if self.interrupted_at() < math.inf or self.options.max_time is None:
            return Halted(_INTERRUPTED)
        how = f"stopped at the time limit of {self.options.max_time:g} s"
        return Halted(how, "raise --max-time, or accept a wider --tolerance")

    def out_of_memory(self) -> Halted:
        how = f"stopped at the memory limit of {self.memory_limit / 1e6:,.0f} MB"
        return Halted(how, "raise --max-memory, or accept a wider --tolerance")


class Plan(NamedTuple):
    """What is to follow a build, and so what it must leave room for."""

    solves: float = 1.0  # work that takes about as long as that many solves of the model
    writing: float = 0.0  # the model becomes text, at that many times the cost of a SURE listing
    pruning_instead: bool = False  # a build that cannot finish is replaced by a pruned one


@dataclass
class Watchdog:
    """The limits on the present attempt. Times are by the job's clock."""

    job: _Job
    due: float = math.inf
    end: float = math.inf
    grace_when_interrupted: float = _LEAST_GRACE
    is_last_attempt: bool = False  # its times already allow for any interruption
    plan: Plan = field(default_factory=Plan)
    abandoned: tuple[threading.Event, ...] = ()
    next_look: float = 0.0  # by the plain clock, which is quicker to read
    spared_until: float = 0.0

    def time_left(self) -> float:
        """Seconds until the work is due."""
        interrupted = math.inf if self.is_last_attempt else self.job.interrupted_at()
        return min(self.due, interrupted) - self.job.now()

    def memory_left(self) -> float:
        """Bytes that the work may still plan to take."""
        return self.job.memory_limit - max(0, memory_used() - self.job.held)

    def ends_at(self) -> float:
        return min(self.end, self.job.interrupted_at() + self.grace_when_interrupted)

    def look(self, needed: float = 0.0) -> None:
        now = self.job.now()
        ended = now >= max(self.ends_at(), self.spared_until)
        if ended or any(event.is_set() for event in self.abandoned):
            raise self.job.out_of_time()
        self.job.check_memory(needed)
        self.next_look = now + self.job.waited + _BETWEEN_LOOKS


# Outside `watching`, only a model's growth heeds a limit: the default one on memory.
_UNWATCHED = Watchdog(_Job(Options(), 0), next_look=math.inf)
_current: ContextVar[Watchdog] = ContextVar("watchdog", default=_UNWATCHED)


def watchdog() -> Watchdog:
    return _current.get()


def is_watched() -> bool:
    return _current.get().job is not _UNWATCHED.job


def is_interrupted() -> bool:
    return _current.get().job.interrupted_at() < math.inf


def poll() -> None:
    """Raise `Halted` if the work must end. It takes about 0.1 µs."""
    current = _current.get()
    if monotonic() >= current.next_look:
        current.look()


def tell(notice: Notice) -> None:
    """Have the result carry a warning about the work, from where no result is at hand."""
    if is_watched():
        _current.get().job.notices[notice] = None


def told() -> list[Notice]:
    return list(_current.get().job.notices)


def reserve(size: float) -> None:
    """Raise `Halted` unless that many more bytes can be taken, in a step that cannot be polled."""
    if is_watched():
        _current.get().look(size)


@contextmanager
def _under(new: Watchdog) -> Iterator[None]:
    outer, token = _current.get(), _current.set(new)
    try:
        yield
    except Halted as halt:
        traceback.clear_frames(halt.__traceback__)  # and with them, all that the work held
        new.spared_until = new.job.now() + _RESPITE
        raise
    finally:
        _current.reset(token)
        outer.spared_until = max(outer.spared_until, new.spared_until)


@contextmanager
def watching(
    options: Options, *, whole_process: bool = False, spent: float = 0.0
) -> Iterator[None]:
    """Start the clock, unless it runs already. A halt that nothing inside catches is an error.

    The memory that the process holds by now is the caller's, and counts only with `whole_process`.
    `spent` is the seconds that have passed already.
    """
    if is_watched():
        yield
        return
    due = end = math.inf
    if options.max_time is not None:
        due = monotonic() + options.max_time - spent
        end = due + max(_GRACE_SHARE * options.max_time, _LEAST_GRACE)
    job = _Job(options, 0 if whole_process else memory_used())
    ticks = (
        ticking(poll) if options.max_time or options.max_memory or options.stop else nullcontext()
    )
    try:
        with deep_stack(), _under(Watchdog(job, due, end)), ticks:
            yield
    except Halted as halt:
        if halt.is_interruption:
            raise KeyboardInterrupt from None
        raise CameError(f"the work {halt.how}, with nothing to show", hint=halt.hint) from None


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Time that does not count, such as waiting for the user."""
    job, started = _current.get().job, monotonic()
    with _under(replace(_UNWATCHED)):
        yield
        job.waited += monotonic() - started


@contextmanager
def winding_up() -> Iterator[None]:
    """The last steps, without which all before would be for nothing. Only attempts are halted."""
    outer = _current.get()
    with _under(replace(outer, next_look=math.inf)):
        yield
        outer.spared_until = outer.job.now() + _RESPITE


@contextmanager
def attempt(share: float = 1.0) -> Iterator[None]:
    """Work that is due within that share of the time left. Running out of memory halts it too."""
    outer = _current.get()
    now = outer.job.now()
    inner = replace(outer, spared_until=0.0, next_look=0.0 if is_watched() else math.inf)
    inner.grace_when_interrupted /= 2
    if outer.due < math.inf:
        inner.due = now + share * max(outer.due - now, 0.0)
        inner.end = inner.due + (outer.end - max(outer.due, now)) / 2
    try:
        with _under(inner):
            yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)
        hint = "give a lower --max-memory, or accept a wider --tolerance"
        raise Halted("stopped when the machine's memory ran out", hint) from None


def unless_halted(
    work: Callable[[], T], name: str, consequence: str, share: float = 1.0
) -> T | None:
    """What an attempt at `work` gives. If it is halted, the result will say so."""
    try:
        with attempt(share):
            return work()
    except Halted as halt:
        tell(halt.notice(name, consequence))
        return None


def unless_interrupted(
    work: Callable[[], T], name: str, consequence: str, share: float = 1.0
) -> T | None:
    """As `unless_halted`, for long work that is not even begun after an interruption."""
    if not is_interrupted():
        return unless_halted(work, name, consequence, share)
    tell(Halted(_INTERRUPTED).notice(name, consequence))
    return None


@contextmanager
def last_attempt() -> Iterator[None]:
    """Work in place of one that was halted. If that took all the time, this has the grace."""
    outer = _current.get()
    now = outer.job.now()
    end = outer.ends_at()
    due = max(now + outer.time_left(), (now + end) / 2 if end < math.inf else now)
    with _under(replace(outer, due=due, end=end, is_last_attempt=is_interrupted())):
        yield


@contextmanager
def expecting(
    solves: float = 1.0, *, writing: float = 0.0, pruning_instead: bool = False
) -> Iterator[None]:
    """Add to the `Plan` for the builds inside."""
    outer = _current.get()
    known = outer.plan
    plan = Plan(
        known.solves + solves - 1,
        known.writing + writing,
        known.pruning_instead or pruning_instead,
    )
    with _under(replace(outer, plan=plan)):
        yield


@contextmanager
def helper_threads(count: int) -> Iterator[Executor]:
    """Threads under the caller's limits. On leaving, whatever they still do is halted."""
    from concurrent.futures import ThreadPoolExecutor

    outer, abandoned = _current.get(), threading.Event()
    theirs = replace(outer, abandoned=(*outer.abandoned, abandoned))
    with ThreadPoolExecutor(count, initializer=_current.set, initargs=(theirs,)) as pool:
        try:
            yield pool
        finally:
            abandoned.set()
