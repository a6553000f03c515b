"""Tells whether a worker runs the same came, to the last rule and line."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from came.core.resources import folder


def fingerprint() -> str:
    return f"{sys.modules['came'].__version__}, {_digest()}"


@cache
def _digest() -> str:
    """Of the code and the rules, however they are installed and whatever their line ends."""
    package = Path(__file__).parents[1]
    files = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    texts = {name: path.read_bytes() for name, path in files.items() if not _is_a_marker(name)}
    texts |= {f.name: f.read_bytes() for f in folder("rules").iterdir() if f.name.endswith(".dl")}
    digest = hashlib.sha256()
    for name in sorted(texts):
        digest.update(name.encode() + texts[name].replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def _is_a_marker(name: str) -> bool:
    """These two folders lie in the package once installed, and beside it in a checkout."""
    return name.startswith(("rules/", "systems/"))


def checked_call() -> Callable[..., tuple[str | None, Any]]:
    """A function for a worker: how its came differs, or else what the pickled task gives.

    It is nested and uses no global, so that Dask sends its code and not its name. The worker
    may have a came without it, or none.
    """

    def call(expected: str, task: bytes | None = None) -> tuple[str | None, Any]:
        import importlib
        import pickle

        try:
            version = importlib.import_module("came").__version__
        except Exception as error:
            return f"cannot import came ({error})", None
        try:
            found = importlib.import_module("came.explore.fingerprint").fingerprint()
        except Exception:
            found = version
        if found != expected:
            return f"has another version of came ({found})", None
        return None, None if task is None else pickle.loads(task)()

    return call
