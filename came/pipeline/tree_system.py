"""A fault tree, as the system that it is translated to."""

from __future__ import annotations

import os
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from came.core.errors import Notice, Place, Source, ValueNotice
from came.core.files import refuse_to_replace
from came.language.scripting.system import System

if TYPE_CHECKING:
    from came.formats.trees.parameters import Parameters
    from came.system.description import Description

_IN_A_TREE = "rates are per hour, and a mean time T is the rate 1/T"


class TreeSystem(System):
    """The system that a fault tree was translated to. `tree` is the file that it came from."""

    tree: Source
    places: Mapping[str, Place]  # of the basic events, in the tree
    notices: tuple[Notice, ...] = ()
    order_is_open = False
    parameters: Parameters | None = None
    assumes_time = False  # its mission_time fact is the format's default, and not the tree's own
    _readable: System | None = None
    _marked: tuple[Description, Description] | None = None

    def describe(self, settings: Mapping[str, float] | None = None) -> Description:
        description = self._with_values(settings)
        if not self.assumes_time:
            return description
        if self._marked is None or self._marked[0] is not description:
            self._marked = description, replace(description, mission_time_is_default=True)
        return self._marked[1]

    def _with_values(self, settings: Mapping[str, float] | None) -> Description:
        if self.parameters is None:
            return super().describe(settings)
        self.parameters.check(settings or {})
        text = self.parameters.readable(self.text)
        if self._readable is None or self._readable.text != text:
            self._readable = System.from_source(Source(text, self.source.path))
        return self._readable.describe(settings)

    def doubted_values(self, description: Description) -> Iterator[Notice]:
        """The reader's warnings about the values of basic events, placed in the tree."""
        components = description.components
        starts = [component.place.start for component in components]
        for notice in description.warnings:
            if isinstance(notice, ValueNotice) and notice.place is not None:
                component = components[bisect_right(starts, notice.place.start) - 1]
                if notice.place.end <= component.place.end and component.name in self.places:
                    hint = notice.hint if "chance" in notice.message else _IN_A_TREE
                    yield ValueNotice(notice.message, self.places[component.name], hint)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the translation as a `.came` file, though never over the tree."""
        refuse_to_replace(path, self.tree.origin)
        super().save(path)

    def __reduce__(self) -> tuple[Any, ...]:
        kept = ("tree", "places", "notices", "order_is_open", "parameters", "assumes_time")
        return TreeSystem.from_source, (self.source,), {name: vars(self)[name] for name in kept}


def read_tree(source: Source, format: str) -> System:
    from came.formats.trees import translate_galileo, translate_open_psa

    translation = (translate_galileo if format == "galileo" else translate_open_psa)(source)
    path = f"{source.path} (as a system file)" if source.path else None
    system = TreeSystem.from_source(Source(translation.text, path))
    assert isinstance(system, TreeSystem)
    system.tree, system.notices = source, translation.warnings
    system.order_is_open, system.parameters = translation.order_is_open, translation.parameters
    system.places = translation.places
    system.assumes_time = format == "open-psa"
    if system.parameters is None:
        system.describe()
    return system
