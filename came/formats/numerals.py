"""Hints for numbers in the forms of everyday writing, which no other tool's format has."""

from __future__ import annotations

import re

from came.language.syntax.numerals import UNIT_SPELLINGS

_THOUSANDS = re.compile(r"(?<![0-9.])[1-9][0-9]{0,2}(,[0-9]{3})+(?![0-9eE])")


def numeral_hint(text: str) -> str | None:
    if text.endswith("%"):
        return "write a share and not a percentage: 0.05 for 5%"
    if _THOUSANDS.search(text):
        return "leave out a comma that marks thousands; for a decimal comma, write a point"
    if "," in text:
        return "a comma is no decimal point: write decimals with a point, as in 0.5"
    return None


def unit_hint(word: str, formula: str) -> str | None:
    """A hint, if an undeclared word is a unit after a number, as in `5/h`."""
    after_number = re.search(rf"[0-9.] *[/*] *{re.escape(word)}\b", formula, re.IGNORECASE)
    if after_number and word.lower() in UNIT_SPELLINGS and word.lower() not in ("s", "d", "y"):
        return "a number takes no unit: give rates per hour, and times in hours"
    return None
