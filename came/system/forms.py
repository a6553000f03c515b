"""Which forms a description uses: its classes, their fields, and the statuses that it tests.

They are found from the dataclasses themselves, so that a new one cannot be overlooked.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import MISSING, Field, fields, is_dataclass
from typing import Any
from weakref import WeakKeyDictionary

from came.core.errors import Notice, Place
from came.core.expr import Apply, Symbol, symbols_in
from came.system.description import Description

_NO_FORMS = (Place, Notice, Apply)  # dataclasses that are plain values
_known: WeakKeyDictionary[Description, frozenset[str]] = WeakKeyDictionary()


def forms_used(description: Description) -> frozenset[str]:
    """Such as "Vote", "Component.repair" and "status.mode". A field at its default is unused."""
    if description not in _known:
        used: set[str] = set()
        _note_forms([description], used)
        _known[description] = frozenset(used)
    return _known[description]


def symbols_named(description: Description, but: Collection[str] = ()) -> set[str]:
    """The symbols in the formulas of its facts, leaving out the fields named in `but`."""
    skipped = {"conditions", *but}  # the symbols of a comparison stand for its counts
    waiting = [getattr(description, f.name) for f in fields(description) if f.name not in skipped]
    named: set[str] = set()
    while waiting:
        for value in _contents([waiting.pop()]):
            if isinstance(value, Symbol | Apply):
                named |= symbols_in(value)
            elif is_dataclass(value) and not isinstance(value, _NO_FORMS):
                waiting += (getattr(value, field.name) for field in fields(value))
    return named


def _note_forms(things: Iterable[Any], used: set[str]) -> None:
    by_class: dict[type, list[Any]] = defaultdict(list)
    for thing in things:
        by_class[type(thing)].append(thing)
    for kind, instances in by_class.items():
        if not is_dataclass(kind) or issubclass(kind, _NO_FORMS):
            continue
        used.add(kind.__name__)
        for field in fields(kind):
            default = _default(field)
            values = (getattr(instance, field.name) for instance in instances)
            if given := [value for value in values if value != default]:
                used.add(f"{kind.__name__}.{field.name}")
                _note_forms(_contents(given), used)
            if field.name == "status":
                used.update(f"status.{status}" for status in given)


def _default(field: Field[Any]) -> object:
    return field.default if field.default_factory is MISSING else field.default_factory()


def _contents(values: list[Any]) -> list[Any]:
    """The values, with tuples of dataclasses opened. One of numbers may be long, and is not."""
    contents: list[Any] = []
    for value in values:
        if isinstance(value, tuple) and value and is_dataclass(value[0]):
            contents += value
        else:
            contents.append(value)
    return contents
