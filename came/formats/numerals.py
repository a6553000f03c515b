"""Hints for numbers in the forms of everyday writing, which no other tool's format has."""

from __future__ import annotations

import re

_THOUSANDS = re.compile(r"(?<![0-9.])[1-9][0-9]{0,2}(,[0-9]{3})+(?![0-9eE])")


def numeral_hint(text: str) -> str | None:
    if text.endswith("%"):
        return "write a share and not a percentage: 0.05 for 5%"
    if _THOUSANDS.search(text):
        return "leave out a comma that marks thousands; for a decimal comma, write a point"
    if "," in text:
        return "a comma is no decimal point: write decimals with a point, as in 0.5"
    return None
