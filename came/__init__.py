"""Guaranteed bounds on the probability that a fault-tolerant system fails.

    import came

    result = came.solve(came.load("flight-control"), time=3)
    print(result.lower, result.upper)

The names in `__all__` are the whole public interface. Every submodule is private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from came.core.errors import CameError
from came.language.scripting.phrases import (
    ANY,
    Name,
    all_,
    at,
    at_end,
    at_least,
    count,
    current,
    days,
    during,
    exp,
    expm1,
    failed,
    failed_as,
    fit,
    functional,
    hours,
    ln,
    log10,
    max_,
    min_,
    minutes,
    names,
    path,
    recovering,
    seconds,
    sqrt,
    unfailed,
    vote,
    years,
)

if TYPE_CHECKING:
    from came.api.analyses import fmea, report, sweep, why
    from came.api.solving import Model, build, check, export, solve
    from came.language.scripting.system import System
    from came.pipeline.loading import examples, load, loads
    from came.results.result import Result

__version__ = "0.1.0"

__all__ = [
    "ANY", "CameError", "Model", "Name", "Result", "System", "all_", "at", "at_end", "at_least",
    "build", "check", "count", "current", "days", "during", "examples", "exp", "expm1", "export",
    "failed", "failed_as", "fit", "fmea", "functional", "hours", "ln", "load", "loads", "log10",
    "max_", "min_", "minutes", "names", "path", "recovering", "report", "seconds", "solve", "sqrt",
    "sweep", "unfailed", "vote", "why", "years",
]  # fmt: skip

# These load numpy and more, so they are imported when first used.
_HOMES = {
    "came.api.analyses": ("fmea", "report", "sweep", "why"),
    "came.api.solving": ("Model", "build", "check", "export", "solve"),
    "came.language.scripting.system": ("System",),
    "came.pipeline.loading": ("examples", "load", "loads"),
    "came.results.result": ("Result",),
}

if not TYPE_CHECKING:

    def __getattr__(name):
        for home, offered in _HOMES.items():
            if name in offered:
                return getattr(import_module(home), name)
        raise AttributeError(f"module 'came' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
