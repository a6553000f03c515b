"""The public functions that explain a result. Their keywords mirror the options."""

from __future__ import annotations

from typing import Unpack

from came.analysis import why as reasons
from came.api import Input, resolve
from came.arguments import Keywords


def why(system: Input, top: int = reasons.DEFAULT_TOP, **options: Unpack[Keywords]) -> reasons.Why:
    """The likeliest failure sequences, and how much each component and symbol matters."""
    subject, prepared, checked = resolve(system, options)
    return reasons.why(subject, checked, prepared, top)
