"""What a caller may ask of a build or a solve, and how it hears of progress."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, auto

DEFAULT_TOLERANCE = 1e-3
AGGREGATIONS = ("levels", "performing", "loss", "outward", "backward", "symmetry")
METHODS = ("auto", "uniformization", "squaring", "euler", "hybrid")


class Bearing(Enum):
    """What an option bears on, and so what must be done again when it changes."""

    SHAPE = auto()  # which states are built: another value calls for another model
    VALUES = auto()  # the figures: the model is solved again, if it says that it still holds
    EXTRAS = auto()  # what is given beside the bounds
    LIMITS = auto()  # when a build gives up: nothing, unless it did
    PROCESS = auto()  # where the work is done and who hears of it: nothing


# Every field of `Options`. One that is missing here is taken to shape the model.
BEARINGS: Mapping[str, Bearing] = {
    "tolerance": Bearing.SHAPE,
    "truncate": Bearing.SHAPE,
    "truncate_past_loss": Bearing.SHAPE,
    "aggregate": Bearing.SHAPE,
    "follow_overlaps": Bearing.SHAPE,
    "times": Bearing.VALUES,
    "settings": Bearing.VALUES,
    "method": Bearing.VALUES,
    "step": Bearing.VALUES,
    "require": Bearing.EXTRAS,
    "mttf": Bearing.EXTRAS,
    "shares": Bearing.EXTRAS,
    "max_memory": Bearing.LIMITS,
    "max_time": Bearing.LIMITS,
    "workers": Bearing.PROCESS,
    "scheduler": Bearing.PROCESS,
    "progress": Bearing.PROCESS,
    "stop": Bearing.PROCESS,
}
# By keyword, for both `--help` and Python's `help`.
OPTION_HELP: Mapping[str, str] = {
    "time": "Mission time: 3 (hours), 90min, 2d, 1y.",
    "set": "Replace a symbol or constant, or answer an INPUT.",
    "tolerance": "Grow the model until at most this share of the upper bound is cut off. "
    "Default 1e-3; 0 builds everything.",
    "truncate": "Cut the model off at this failure level instead.",
    "truncate_past_loss": "Cut it off this many levels past the first loss instead.",
    "aggregate": f"Of {', '.join(AGGREGATIONS)}; or all; or none. "
    "Default: whatever is exact and pays.",
    "overlaps": "Follow or ignore failures during a recovery. Default follow.",
    "method": f"One of {', '.join(METHODS)}. Default auto.",
    "step": "The time step of the euler and hybrid methods.",
    "require": "Add a verdict on whether the probability of loss is surely at most this.",
    "mttf": "Add the mean time to loss.",
    "max_memory": "Keep within this, as in 2GB. Default: half the machine's or container's.",
    "max_time": "End by then, with the bounds reached: 30 (seconds), 5min.",
    "workers": "Work on this many local Dask processes.",
    "scheduler": "Work on the Dask cluster at this address.",
}
# The ways to say how far a model is built. Each takes the place of the others.
DEPTH_OPTIONS = ("tolerance", "truncate", "truncate_past_loss")
_FLAGS = {"follow_overlaps": "--overlaps ignore", "times": "--time", "settings": "--set"}


@dataclass(frozen=True)
class Progress:
    """How far a build has come. The bounds are None until it has been solved once."""

    stage: str
    failure_level: int
    states: int
    transitions: int
    memory: int  # bytes
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Options:
    """Checked options, in plain units. None means that the user did not say."""

    times: tuple[float, ...] = ()  # hours; empty for the file's mission time
    settings: Mapping[str, float] = field(default_factory=dict)
    tolerance: float | None = None
    truncate: int | None = None
    truncate_past_loss: int | None = None
    aggregate: frozenset[str] | None = None
    follow_overlaps: bool = True
    method: str = "auto"
    step: float | None = None
    require: float | None = None
    mttf: bool = False
    shares: bool = False  # the states must tell every failure, for its share of the loss
    max_memory: int | None = None  # bytes
    max_time: float | None = None  # seconds
    workers: int | None = None
    scheduler: str | None = None
    progress: Callable[[Progress], None] | None = field(default=None, compare=False)
    # Once set, growth stops at the next batch and the bounds reached are returned.
    stop: threading.Event | None = field(default=None, compare=False)

    @property
    def fixes_depth(self) -> bool:
        """Whether the model is cut off at a failure level, and not by a tolerance."""
        return self.truncate is not None or self.truncate_past_loss is not None

    @property
    def system_tolerance(self) -> float:
        """The tolerance to which a system is built, as a rule. A mean time needs all of it."""
        if self.mttf:
            return 0.0
        return DEFAULT_TOLERANCE if self.tolerance is None else self.tolerance

    def differences(self, other: Options, *bearings: Bearing) -> set[str]:
        """The options of those bearings that have another value in `other`."""
        names = _names_of(*bearings)
        return {name for name in names if getattr(self, name) != getattr(other, name)}

    def chosen(self, *bearings: Bearing) -> set[str]:
        """The options of those bearings that do not have their default."""
        return self.differences(Options(), *bearings)

    def __getstate__(self) -> dict[str, object]:
        """In another process, the work is done there and nobody is listening."""
        return vars(self) | dict.fromkeys(_names_of(Bearing.PROCESS))


def _names_of(*bearings: Bearing) -> list[str]:
    names = (each.name for each in fields(Options))
    return [name for name in names if BEARINGS.get(name, Bearing.SHAPE) in bearings]


def flag_of(name: str) -> str:
    """How a user asks for the option with that field."""
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def allowed_cut(upper: float, tolerance: float, floor: float = 0.0) -> float:
    """How much may be cut off: that share of the upper bound, or `floor` if that is more."""
    return max(tolerance * upper, floor)


def meets_tolerance(truncated: float, upper: float, tolerance: float, floor: float = 0.0) -> bool:
    return truncated <= allowed_cut(upper, tolerance, floor)
