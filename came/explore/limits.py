"""When a build must stop growing so as to be solved within its limits, and its progress."""

from __future__ import annotations

from time import monotonic

from came.core.errors import Notice
from came.core.options import Options, Progress
from came.core.process import memory_used
from came.core.watchdog import Halted, is_watched, watchdog

# What assembling and solving will still take, beyond what the explorer holds.
_BYTES_PER_TRANSITION = 56
_BYTES_PER_STATE = 160
# What writing it as text will take instead. A state's description costs as much as several lines.
_BYTES_PER_LINE, _SECONDS_PER_LINE, _LINES_PER_STATE = 200, 5e-6, 10
# A model this small is finished in milliseconds, and stopping it would save nothing.
_ALWAYS_ALLOWED_STATES = 500
_MOST_TRANSITIONS = 2_000_000_000  # numbers are 32-bit
_SOLVING_PER_BUILDING = 0.7  # a guess at their times, for a model that was never solved
_CAUTION = 1.15  # a larger model may take longer per transition


class Limits:
    """One view of the watchdog's limits, which several builds may share."""

    def __init__(self, options: Options) -> None:
        limited = options.max_time or options.max_memory or options.stop
        assert is_watched() or not limited, "limits hold only inside `watching`"
        self.options = options
        self._started = monotonic()
        self.halt: Halted | None = None  # why growth stopped, once it has
        self.bounds: tuple[float, float] | tuple[None, None] = (None, None)

    @property
    def notice(self) -> Notice | None:
        return None if self.halt is None else bounds_reached(self.halt)

    def reached(self, states: int, transitions: int) -> bool:
        """Once this is true, it stays so."""
        if self.halt is None and states > _ALWAYS_ALLOWED_STATES:
            limits = watchdog()
            still_needed: float = _BYTES_PER_TRANSITION * transitions + _BYTES_PER_STATE * states
            seconds = 0.0
            if limits.plan.writing:
                lines = transitions + _LINES_PER_STATE * states
                still_needed, seconds = _BYTES_PER_LINE * lines, _SECONDS_PER_LINE * lines
            if limits.time_left() <= seconds:
                self.stop(limits.job.out_of_time())
            elif still_needed > limits.memory_left() or transitions > _MOST_TRANSITIONS:
                self.stop(limits.job.out_of_memory())
        return self.halt is not None

    def stop(self, why: Halted) -> None:
        self.halt = self.halt or why.with_traceback(None)

    def leaves_no_time(self, states: int, transitions: float, pace: float | None) -> bool:
        """Whether a model of that size must be solved now, if at all.

        `pace` is the seconds that the last solve took for each transition.
        """
        if states <= _ALWAYS_ALLOWED_STATES:
            return False
        if pace is None:
            solving = _SOLVING_PER_BUILDING * (monotonic() - self._started)
        else:
            solving = _CAUTION * pace * transitions
        limits = watchdog()
        return limits.plan.solves * solving > limits.time_left()

    def report(self, stage: str, failure_level: int, states: int, transitions: int) -> None:
        if self.options.progress is not None:
            self.options.progress(
                Progress(stage, failure_level, states, transitions, memory_used(), *self.bounds)
            )


def bounds_reached(why: Halted) -> Notice:
    return why.notice("the build", "these are the bounds reached so far")
