"""Fault trees, translated to the text of a system file. Errors are located in the tree's file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from came.core.errors import Notice, Place, Source

if TYPE_CHECKING:
    from came.formats.trees.parameters import Parameters
    from came.formats.trees.tree import Tree


class Translation(NamedTuple):
    text: str
    warnings: tuple[Notice, ...]
    order_is_open: bool  # failures of one instant could also be taken in another order
    places: Mapping[str, Place]  # of the basic events
    parameters: Parameters | None = None  # the symbols that have no value in `text`


def translate_galileo(source: Source) -> Translation:
    from came.formats.trees.galileo import read_galileo
    from came.formats.trees.writer import write_system

    tree, parameters = read_galileo(source)
    return Translation(
        *write_system(tree, _title(source)), _places(tree), parameters if tree.symbols else None
    )


def translate_open_psa(source: Source) -> Translation:
    from came.formats.trees.open_psa import read_open_psa
    from came.formats.trees.writer import write_system

    tree = read_open_psa(source)
    return Translation(*write_system(tree, _title(source)), _places(tree))


def _places(tree: Tree) -> dict[str, Place]:
    return {name: event.place for name, event in tree.events.items()}


def _title(source: Source) -> str:
    return PurePath(source.path).stem if source.path else "Fault tree"
