"""What the explorer needs to know of a state space: where it starts and what can happen next.

A state is a key, one row of 64-bit words. Every method takes a batch of keys, depends on
nothing but its arguments, and may run in another thread or process.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from came.core.expr import Expr
from came.model.laws import Law
from came.model.measure import LOSS, Measure
from came.model.model import Role, StateView

Keys: TypeAlias = NDArray[np.uint64]  # (states, words)
Indices: TypeAlias = NDArray[np.integer]
FEW_WORDS = 8  # keys up to this long are quickest worked a column at a time


class ExitKind(Enum):
    """Which of a state's exits are wanted."""

    KEPT = "kept"  # those that even a cut-off state keeps: recoveries, repairs, phase changes
    GROWTH = "growth"  # the rest, which lead onward: failures
    PROBE = "probe"  # as GROWTH, with harmless successors summed and left unstored


@dataclass(frozen=True)
class Sink:
    """A state without a key, such as "lost by an uncovered failure at level 2"."""

    role: Role
    outcome: int
    depth: int
    view: StateView = field(compare=False)
    exits: tuple[tuple[Law, Sink], ...] = ()
    tag: int = 0  # tells apart sinks that are otherwise alike


CUT_OFF = Sink(Role.CUT, -1, -1, StateView("cut off: counts toward the upper bound only"))


class Moves(NamedTuple):
    """Transitions to states with keys. `source` indexes the batch and `law` the batch's laws."""

    source: Indices
    law: Indices
    keys: Keys


class Ends(NamedTuple):
    """Transitions to one sink."""

    source: Indices
    law: Indices
    sink: Sink


class Exits(NamedTuple):
    """A batch's exits. A law index past the end of `laws` picks a row of `bundles`."""

    laws: Sequence[Law]
    moves: Sequence[Moves]
    ends: Sequence[Ends] = ()
    bundles: NDArray[np.unsignedinteger] | None = None


class Traits(NamedTuple):
    """What is known of each state of a batch. None stands for zeros."""

    role: NDArray[np.int8]
    outcome: NDArray[np.int32]
    depth: NDArray[np.int32] | None = None  # None: one more than the state that led there
    phase: NDArray[np.int32] | None = None
    instant: NDArray[np.bool_] | None = None  # left at once, so it has no GROWTH exits
    can_probe: NDArray[np.bool_] | None = None
    # Of the states marked `mergeable`, those with one signature are merged.
    signature: Keys | None = None
    mergeable: NDArray[np.bool_] | None = None


class Futures(NamedTuple):
    """What is known of the future of each live state of a batch."""

    signature: Keys  # equal only for states with one future
    mergeable: NDArray[np.bool_]
    has_moot_exits: NDArray[np.bool_]  # false only where `that_matter` would keep them all


class Mootness(ABC):
    """Tells what can no longer matter in live states. Any batch may go without it."""

    cost: float  # of judging a state, in that of making one successor

    @abstractmethod
    def futures(self, keys: Keys) -> Futures:
        """Called at most once for each new state."""

    @abstractmethod
    def that_matter(self, keys: Keys, exits: Exits) -> Exits:
        """The batch's exits, but for those that leave a state's future as it is."""


class Space(ABC):
    """The attributes down to `guaranteed` pass to the model when it is assembled."""

    title: str
    symbols: Mapping[str, Expr]
    mission_time: Expr
    causes: tuple[str, ...]
    levels: tuple[str, ...] = ()
    measure: Measure = LOSS
    phases: tuple[tuple[str, Expr], ...] = ()
    accomplishments: tuple[tuple[str, Expr], ...] = ()
    bundled_rates: Sequence[Expr] = ()
    guaranteed: bool = True

    words: int  # per key
    bits: int | None = None  # if known, how many of a key's lowest bits are ever set
    fan_out: int  # about how many exits a state has; sets the size of a batch
    kept_fan_out: int = 1  # 0 if no state has KEPT exits
    portable: bool = False  # whether a copy in another process can do its work
    # The exit that stands for a state's unbuilt GROWTH exits. Without one there are no KEPT
    # exits either, and a state that was not expanded is itself cut off.
    cut_law: Law | None = None
    mootness: Mootness | None = None  # never beside the signatures of `classify`

    @abstractmethod
    def starts(self) -> tuple[Keys, Sequence[Expr]]:
        """The initial states and their probabilities."""

    @abstractmethod
    def classify(self, keys: Keys) -> Traits:
        """Called once for each new state."""

    @abstractmethod
    def exits(self, keys: Keys, part: ExitKind) -> Exits:
        """The exits of live states."""

    @abstractmethod
    def describe(self, keys: Keys) -> list[StateView]:
        """The states, for a person."""

    def loss_sink(self, cause: int, depth: int) -> Sink | None:
        """The sink that stands for every such lost state, or None to keep them apart."""
        return None
