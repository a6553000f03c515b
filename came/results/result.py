"""The answer that a user gets, as attributes, as JSON and as text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from came.core.errors import CameError, Notice, printable
from came.core.tables import as_html
from came.results.layout import FEW_CAUSES, ResultLayout, model_note, point_layout, points_table
from came.results.point import POINT_FIELDS, Point

__all__ = ["Point", "Result"]

_OF_A_POINT = POINT_FIELDS | {"worth", "verdict"}


class AmbiguousAttributeError(CameError, AttributeError):
    """An `AttributeError` too, so that `hasattr` and `getattr` with a default work."""


@dataclass(frozen=True, repr=False)
class Result:
    """What `came.solve` returns: a sequence of results, one per run, sweep point and time.

    Where there is just one, its attributes (`lower`, `upper`, `causes`, ...) are found here too.
    """

    system: str
    states: int
    transitions: int
    results: Sequence[Point]
    combined: Sequence[Point] = ()  # a SURE file's ORPROB
    printed: Sequence[str] = ()  # a SURE file's SHOW and CALC
    notices: Sequence[Notice] = ()
    cause_noun: str = field(default="cause", kw_only=True)  # what its kind of file calls one

    @property
    def points(self) -> list[Point]:
        """The results, and then the combined ones."""
        return [*self.results, *self.combined]

    @property
    def warnings(self) -> list[str]:
        return [str(notice) for notice in self.notices]

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, index: int) -> Point:
        return self.results[index]

    def __iter__(self) -> Iterator[Point]:
        return iter(self.results)

    def __getattr__(self, name: str) -> Any:
        if name not in _OF_A_POINT:
            raise AttributeError(f"a result has no attribute '{name}'")
        if len(self.results) != 1:
            hint = f"pick one, as in result[-1].{name}"
            raise AmbiguousAttributeError(
                f"there are {len(self.results)} results, not one", hint=hint
            )
        return getattr(self.results[0], name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(_OF_A_POINT if len(self.results) == 1 else ())]

    def to_dict(self) -> dict[str, Any]:
        """What `came solve --json` prints."""
        data = {
            "system": self.system,
            "states": self.states,
            "transitions": self.transitions,
            "warnings": self.warnings,
            "results": [point.to_dict() for point in self.results],
        }
        if self.combined:
            data["combined"] = [point.to_dict() for point in self.combined]
        if self.printed:
            data["printed"] = list(self.printed)
        return data

    def layout(
        self, point: Point | None = None, *, most_causes: int = FEW_CAUSES, hours: bool = True
    ) -> ResultLayout:
        """What is shown of one of its points, or with none of the whole result.

        The hours at each level can be left out, since they may take further solves.
        """
        if point is None and len(self.points) == 1:
            (point,) = self.points
        notes = [model_note(self.states, self.transitions, [point] if point else self.results)]
        if point is not None:
            layout = point_layout(point, self.cause_noun, most_causes, hours, len(self.notices))
            return layout._replace(notes=notes)
        every = points_table(self.results, self.combined, self.cause_noun, len(self.notices))
        return ResultLayout((), [every] if every.rows else [], notes)

    def _remarks(self) -> list[str]:
        """The lines that follow the layout in a notebook or at Python's prompt."""
        return [*self.printed, *(f"warning: {warning}" for warning in self.warnings)]

    def __repr__(self) -> str:
        head = f"{printable(self.system)}\n\n{self.layout(hours=False).text()}"
        return "\n".join([head, *map(printable, self._remarks())])

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{as_html(line)}</p>" for line in self._remarks())
        return f"<h3>{as_html(self.system)}</h3>{self.layout(hours=False).html()}{remarks}"
