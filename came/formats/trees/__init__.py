"""Fault trees, translated to the text of a system file. Errors are located in the tree's file."""

from __future__ import annotations

from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from came.core.errors import Notice, Source

if TYPE_CHECKING:
    from came.formats.trees.parameters import Parameters


class Translation(NamedTuple):
    text: str
    warnings: tuple[Notice, ...]
    order_is_open: bool  # failures of one instant could also be taken in another order
    parameters: Parameters | None = None  # the symbols that have no value in `text`


def translate_galileo(source: Source) -> Translation:
    from came.formats.trees.galileo import read_galileo
    from came.formats.trees.writer import write_system

    tree, parameters = read_galileo(source)
    return Translation(*write_system(tree, _title(source)), parameters if tree.symbols else None)


def translate_open_psa(source: Source) -> Translation:
    from came.formats.trees.open_psa import read_open_psa
    from came.formats.trees.writer import write_system

    return Translation(*write_system(read_open_psa(source), _title(source)))


def _title(source: Source) -> str:
    return PurePath(source.path).stem if source.path else "Fault tree"
