"""The limits of the language, and room for the reader to work up to them."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from came.core.errors import CameError
from came.core.process import deep_stack

FACTS = 1_000_000
COMPONENTS = 10_000
NESTING = 200
STEPS = 4_000_000  # values that the bodies of one file may try
VALUE_SIZE = 100_000  # terms in the value of one variable
MEMBERSHIPS = 20_000_000  # members of all distinct groups together
ERRORS = 100  # reported for one file

_MANY_OBJECTS = 500_000


class LimitError(CameError):
    """A limit is passed, so reading stops at once instead of looking for more errors."""


@contextmanager
def reading() -> Iterator[None]:
    """Allow the deepest legal nesting, and pause the cycle collector: terms form no cycles."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        with deep_stack():
            yield
    finally:
        if collecting:
            _spare_a_long_collection()
            gc.enable()


def _spare_a_long_collection() -> None:
    """Count the terms of a huge file as old at once. Looking through them would take seconds."""
    if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()
