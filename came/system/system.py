"""A system as its text."""

from __future__ import annotations

from collections.abc import Mapping

from came.errors import Source
from came.system.description import Description
from came.system.parser import parse
from came.system.reading import read


class System:
    def __init__(self, source: Source) -> None:
        self.source = source
        self._parsed = parse(source)

    @classmethod
    def from_source(cls, source: Source) -> System:
        return cls(source)

    def describe(self, settings: Mapping[str, float] | None = None) -> Description:
        reading = read(self._parsed, settings or {})
        if reading.description is None:
            raise reading.errors[0]
        return reading.description
