"""The file that is open: its text now, its earlier texts, and where it is saved."""

from __future__ import annotations

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from came.core.errors import CameError, Source
from came.core.files import read_source
from came.language.editing.document import Document
from came.pipeline import loading
from came.pipeline.loading import FORMATS, Subject
from came.pipeline.tree_system import TreeSystem

_EXTENSIONS = {format: extension for extension, format in FORMATS.items()}


class Workspace:
    """Only a system file's document is ever parsed; for other formats it just holds the text."""

    def __init__(self, source: Source, path: str | None, format: str, *, on_disk: bool) -> None:
        self.document = Document(source)
        self.path = path  # None until it is given a file of its own
        self.format = format
        self.name = Path(source.path or "untitled.came").name
        self._tree: TreeSystem | None = None
        self._on_disk = on_disk
        self._saved_text = self.document.text
        self._undone: list[str] = []
        self._done: list[str] = []

    @classmethod
    def open(cls, path: str | None) -> Workspace:
        if path is None:
            return cls(Source(""), None, "came", on_disk=False)
        if loading.is_example(path):
            return cls._of(loading.example_source(path), None)
        path = os.path.expanduser(path)
        if not os.path.lexists(path) and not Path(path).suffix:
            path += ".came"
        if not os.path.lexists(path):
            return cls(Source("", path), path, loading.format_of(path), on_disk=False)
        return cls._of(read_source(path, allow_empty=True), path)

    @classmethod
    def _of(cls, source: Source, path: str | None) -> Workspace:
        """A fault tree opens as its translation or, if it has errors, as its own text."""
        format = loading.format_of(source.path or "")
        if format in ("galileo", "open-psa"):
            with suppress(CameError):
                tree = loading.read(source, format)
                assert isinstance(tree, TreeSystem)
                opened = cls(tree.source, None, "came", on_disk=False)
                opened._tree, opened.name = tree, Path(source.path or "").name
                return opened
        return cls(source, path, format, on_disk=path is not None)

    @property
    def is_system(self) -> bool:
        return self.format == "came"

    @property
    def origin(self) -> str | None:
        """The file that is open, or the fault tree that it was translated from."""
        return self.path or (self._tree.tree.origin if self._tree else None)

    @property
    def modified(self) -> bool:
        return self.document.text != self._saved_text

    def subject(self, document: Document) -> Subject:
        if self._tree is not None and self._tree.text == document.text:
            return self._tree
        return loading.read(document.source, self.format)

    def change(self, document: Document, *, merge: bool = False) -> None:
        """With `merge`, one undo takes back this change and the last."""
        if document.text != self.document.text:
            if not merge:
                self._done.append(self.document.text)
            self._undone.clear()
            self.document = document

    def undo(self) -> bool:
        return self._step(self._done, self._undone)

    def redo(self) -> bool:
        return self._step(self._undone, self._done)

    def _step(self, origin: list[str], destination: list[str]) -> bool:
        if not origin:
            return False
        destination.append(self.document.text)
        self.document = self.document.with_text(origin.pop())
        return True

    @property
    def suggested_path(self) -> str:
        return self.path or str(Path(self.name).with_suffix(_EXTENSIONS[self.format]))

    def checked_path(self, typed: str) -> str:
        """The path with this format's extension, so that a system never replaces its tree."""
        path, extension = os.path.expanduser(typed.strip()), _EXTENSIONS[self.format]
        if not Path(path).suffix:
            return path + extension
        if Path(path).suffix.lower() != extension:
            raise CameError(f"this text belongs in a {extension} file", hint="change the ending")
        return path

    def would_overwrite(self, path: str) -> str | None:
        """Why saving there needs the user's word, if it does."""
        if not os.path.exists(path):
            return None
        if self._on_disk and os.path.realpath(path) == os.path.realpath(self.path or ""):
            changed = self.document.changed_on_disk()
            return f"{path} has changed on disk since it was read." if changed else None
        return f"{path} already exists."

    def save(self, path: str) -> None:
        self.document = self.document.save(path)
        self.path, self.name, self._on_disk = path, Path(path).name, True
        self._saved_text = self.document.text

    def rescue(self) -> str:
        """Write the text to a new temporary file, for when the program ends without asking."""
        handle, path = tempfile.mkstemp(_EXTENSIONS[self.format], "came-unsaved-")
        with os.fdopen(handle, "wb") as file:
            file.write(self.document.to_bytes())
        return path
