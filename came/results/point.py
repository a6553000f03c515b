"""One entry of a result: the bounds at one time, and what they are made of."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from came.model.measure import LOSS, Measure
from came.model.solution import Bounds, Solution
from came.results.verification import verified, verify_mean_time, verify_total


@dataclass(frozen=True)
class Point:
    """The bounds at one time, in one run and at one point of a sweep."""

    time: float  # infinite if a limit was met before it could be read
    lower: float
    upper: float
    truncated: float = 0.0
    guaranteed: bool = True
    settings: Mapping[str, float] = field(default_factory=dict)
    causes: Mapping[str, Bounds] = field(default_factory=dict)
    levels: Mapping[str, float] = field(default_factory=dict)
    level_hours: Mapping[str, float] = field(default_factory=dict)
    phases: Mapping[str, Bounds] = field(default_factory=dict)
    accomplishments: Mapping[str, Bounds] = field(default_factory=dict)
    worth_bounds: Bounds | None = None
    mttf: float | None = None  # hours; infinite if loss is not certain
    mttf_is_lower_bound: bool = False
    require: float | None = None
    decides: bool = True  # false where the input has another reading, which may be worse
    run: int | None = None  # in a file of several runs
    method: str = ""
    measure: Measure = LOSS
    time_assumed: bool = False  # neither the file nor the caller gave a mission time

    def __post_init__(self) -> None:
        verify_total(self.time, Bounds(self.lower, self.upper), self.truncated)
        if self.mttf is not None:
            verify_mean_time(self.mttf)

    @staticmethod
    def of(solution: Solution, **extras: Any) -> Point:
        """The one way from a solver's figures to a user, on which they are checked."""
        solution = verified(solution)
        shared = {name: value for name, value in vars(solution).items() if name in POINT_FIELDS}
        return Point(**shared, worth_bounds=solution.worth, **extras)

    @property
    def worth(self) -> float | None:
        """The expected worth is at least this."""
        return None if self.worth_bounds is None else float(self.worth_bounds.lower)

    @property
    def verdict(self) -> str | None:
        if self.require is None:
            return None
        if self.guaranteed and self.decides and self.upper <= self.require:
            return "met"
        return "not met" if self.guaranteed and self.lower > self.require else "undecided"

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "time": float(self.time) if math.isfinite(self.time) else None,
            "settings": dict(self.settings),
            "lower": float(self.lower),
            "upper": float(self.upper),
            "truncated": float(self.truncated),
            "guaranteed": bool(self.guaranteed),
            "causes": _intervals(self.causes),
            "levels": {name: float(value) for name, value in self.levels.items()},
        }
        optional = {
            "level_hours": {name: float(value) for name, value in self.level_hours.items()},
            "phases": _intervals(self.phases),
            "accomplishments": _intervals(self.accomplishments),
            "verdict": self.verdict,
            "run": self.run,
            "time_assumed": self.time_assumed,
        }
        data |= {name: value for name, value in optional.items() if value}
        if self.worth_bounds is not None:
            data |= {"worth": self.worth} | _intervals({"worth_bounds": self.worth_bounds})
        if self.mttf is not None:
            data["mttf"] = float(self.mttf) if math.isfinite(self.mttf) else None
            data["mttf_is_lower_bound"] = self.mttf_is_lower_bound
        return data


POINT_FIELDS = frozenset(Point.__annotations__)


def _intervals(table: Mapping[str, Bounds]) -> dict[str, dict[str, float]]:
    return {name: {"lower": float(b.lower), "upper": float(b.upper)} for name, b in table.items()}
