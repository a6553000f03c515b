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
# What writing it as text will take. A state's description costs as much as several lines, and
# more for each word of its key.
_LINES_PER_STATE = 6
_BYTES_PER_LINE, _SECONDS_PER_LINE = 280, 5e-6
_BYTES_PER_WORD, _SECONDS_PER_WORD = 60, 1.8e-5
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

    def reached(self, states: int, transitions: int, words: int) -> bool:
        """Once this is true, it stays so. `words` is the length of a state's key."""
        if self.halt is None and states > _ALWAYS_ALLOWED_STATES:
            limits = watchdog()
            still_needed = _BYTES_PER_TRANSITION * transitions + _BYTES_PER_STATE * states
            if limits.time_left() <= 0:
                self.stop(limits.job.out_of_time())
            elif still_needed > limits.memory_left() or transitions > _MOST_TRANSITIONS:
                self.stop(limits.job.out_of_memory())
            elif obstacle := obstacle_to_writing(states, transitions, words):
                self.stop(obstacle)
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


def obstacle_to_writing(states: float, transitions: float, words: int) -> Halted | None:
    """The limit that writing a model of that size would pass, if it is to be written."""
    limits = watchdog()
    if not limits.plan.writing:
        return None
    lines = transitions + _LINES_PER_STATE * states
    describing = _SECONDS_PER_WORD * words * states
    if limits.plan.writing * (_SECONDS_PER_LINE * lines + describing) > limits.time_left():
        return limits.job.out_of_time()
    size = _BYTES_PER_LINE * lines + _BYTES_PER_WORD * words * states
    if limits.plan.writing * size > limits.memory_left():
        return limits.job.out_of_memory()
    return None


def bounds_reached(why: Halted) -> Notice:
    return why.notice("the build", "what it had not reached counts toward the upper bound")
