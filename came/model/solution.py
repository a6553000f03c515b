"""What a solver returns for one mission time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from came.core.errors import Notice

if TYPE_CHECKING:  # a description names its measure, and reading one must not load numpy
    import numpy as np
    from numpy.typing import NDArray

WIDE_BOUNDS = "the bounds are wide"  # how a warning that says why begins
SKETCH = "sketch"  # the method of a solution that bounds nothing, and only steers growth


class Bounds(NamedTuple):
    lower: float
    upper: float


@dataclass(frozen=True)
class Solution:
    """Every upper bound includes `truncated`, since what was cut off could end anywhere.

    An upper bound that is less than 1 is the sum of that and a bound on the states that were built.
    """

    time: float
    lower: float
    upper: float
    truncated: float
    guaranteed: bool
    method: str
    causes: Mapping[str, Bounds]  # those that some state of the model has
    levels: Mapping[str, float] = field(default_factory=dict)  # point values at `time`
    level_bounds: Mapping[str, Bounds] = field(default_factory=dict)
    level_hours: Mapping[str, float] = field(default_factory=dict)  # expected, up to `time`
    level_error: float = 0.0  # an estimate of the relative error in `levels` and `level_hours`
    phases: Mapping[str, Bounds] = field(default_factory=dict)  # loss within each phase
    accomplishments: Mapping[str, Bounds] = field(default_factory=dict)  # with "other", "lost"
    worth: Bounds | None = None
    # Point values per state: the probability at `time`, and the expected hours spent until then.
    distribution: NDArray[np.float64] | None = None
    occupancy: NDArray[np.float64] | None = None
    warnings: tuple[Notice, ...] = ()

    def without_states(self) -> Solution:
        """A copy that is small enough to keep or send: it has no values per state."""
        return replace(self, distribution=None, occupancy=None)


def nothing_known(time: float) -> Solution:
    """The bounds that hold of any system at any time."""
    return Solution(time, 0.0, 1.0, truncated=1.0, guaranteed=True, method="", causes={})
