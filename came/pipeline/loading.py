"""Finds a file or a bundled example, and picks its reader."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from came.core.errors import CameError, Source, did_you_mean
from came.core.files import decode, read_source, unix_newlines
from came.core.resources import folder
from came.language.scripting.system import System
from came.pipeline.tree_system import TreeSystem, read_tree

if TYPE_CHECKING:
    from came.model.study import ModelFile

Subject: TypeAlias = "System | ModelFile"

FORMATS = {".came": "came", ".mod": "sure", ".ast": "assist", ".dft": "galileo", ".xml": "open-psa"}


def origin_of(subject: Subject) -> str | None:
    """The file that it was read from, if any."""
    if isinstance(subject, TreeSystem):
        return subject.tree.origin
    return subject.source.origin


def examples() -> list[str]:
    """The names of the bundled examples."""
    return list(_example_files())


def _example_files() -> dict[str, str]:
    paths = (Path(entry.name) for entry in folder("systems").iterdir())
    return dict(sorted((path.stem, path.name) for path in paths if path.suffix in FORMATS))


def example_source(name: str) -> Source:
    """A bundled example, named with or without its extension."""
    known = _example_files()
    file = name if name in known.values() else known.get(name)
    if file is None:
        hint = did_you_mean(name, known) or "`came examples` lists them"
        raise CameError(f"no example is named '{name}'", hint=hint)
    return decode(folder("systems").joinpath(file).read_bytes(), file)


def is_example(name: str) -> bool:
    """Whether `name` means a bundled example. A file of that name comes first."""
    known = _example_files()
    return (name in known or name in known.values()) and not os.path.isfile(name)


def find_source(path: str | os.PathLike[str]) -> Source:
    """The text of a file or of a bundled example."""
    if not isinstance(path, str | os.PathLike):
        hint = "give a path or an example's name; came.loads reads text"
        raise CameError(f"cannot load a value of type {type(path).__name__}", hint=hint)
    name = os.fspath(path)
    if is_example(name):
        return example_source(name)
    if not os.path.lexists(name) and not Path(name).suffix:
        beside = next((name + end for end in FORMATS if os.path.isfile(name + end)), None)
        hint = f"did you mean '{beside}'?" if beside else did_you_mean(name, examples())
        hint = hint or "`came examples` lists the bundled systems"
        raise CameError("there is no such file or example", hint=hint, path=name)
    if not os.path.isfile(name) or format_of(name) != "sure":
        return read_source(name)
    from came.formats.nasa.sure import MAX_BYTES

    return read_source(name, limit=MAX_BYTES)


def format_of(path: str) -> str:
    if (found := FORMATS.get(Path(path).suffix.lower())) is None:
        hint = f"give it one of these extensions: {', '.join(FORMATS)}"
        raise CameError("its extension does not tell what kind of file this is", None, hint, path)
    return found


def load(path: str | os.PathLike[str]) -> Subject:
    """Read a file, in the format that its extension tells, or a bundled example."""
    source = find_source(path)
    return read(source, format_of(source.path or ""))


def loads(text: str, format: str = "came") -> Subject:
    """Read text. `format` is "came", "sure", "assist", "galileo" or "open-psa"."""
    format = FORMATS.get(f".{format.lower().lstrip('.')}", format.lower())
    if format not in FORMATS.values():
        hint = f"the formats are: {', '.join(FORMATS.values())}"
        raise CameError(f"no format is named '{format}'", hint=hint)
    if not isinstance(text, str):
        raise CameError("came.loads takes text", hint="came.load reads a file, in any encoding")
    if not text.strip():
        raise CameError("the text is empty", hint="came.examples() lists systems to start from")
    return read(Source(unix_newlines(text.removeprefix("\ufeff"))), format)


def read(source: Source, format: str) -> Subject:
    if format == "sure":
        from came.formats.nasa.sure import read_sure

        return read_sure(source)
    if format == "assist":
        from came.formats.nasa.assist import read_assist

        return read_assist(source)
    if format != "came":
        return read_tree(source, format)
    system = System.from_source(source)
    system.describe()
    return system
