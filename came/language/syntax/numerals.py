"""Hints for numbers that are written as on paper: with commas, spaces, units or powers of ten."""

from __future__ import annotations

import re

_COMMAS = re.compile(
    r"(?:(?<![\w.])|(?<=\.\.))[0-9]+(?:,[0-9]+)+(?:\.[0-9]+)?(?:[eEdD][-+]?[0-9]+)?(?![\w.]\w)"
)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?")
_GROUPED = re.compile(r"(?<![\w.])[0-9]{1,3}(?:[ _'’.][0-9]{3})+(?![0-9])")
_EXPONENT = re.compile(r" *(?:[eE] *[-+] *[0-9]|[xX×] *10)")
_LONE_EXPONENT = re.compile(r"e *[-+] *[0-9]")
_UNIT_BEFORE = re.compile(r"([\w)]) *([/*]) *\Z")
_UNIT_AFTER = re.compile(r" *(per +)?([^\W\d]\w*)")
_REACH = 40  # characters around a place in which its number is sought
UNIT_SPELLINGS = {  # with the function of each, if it has one
    spelling: function
    for function, spellings in {
        "seconds": "s sec secs second seconds",
        "minutes": "min mins minute minutes",
        "hours": "h hr hrs hour hours fh",
        "days": "d day days",
        "years": "y yr yrs year years",
        "fit": "fit fits",
        "": "ms week weeks month months",
    }.items()
    for spelling in spellings.split()
}
_NO_UNIT = "a number takes no unit: times are in hours, or minutes(90), days(2), years(1)"


def comma_hint(text: str, comma: int) -> str | None:
    """A hint, if the character at `comma` is a comma between two parts of one number."""
    for found in _COMMAS.finditer(text, max(0, comma - _REACH), comma + _REACH):
        if found.start() < comma < found.end() and text[comma] == ",":
            if _THOUSANDS.fullmatch(found[0]):
                whole = found[0].replace(",", "")
                return f"write thousands without a comma: {whole}; a fraction takes a point"
            before = text[found.start() : comma].rpartition(",")[2]
            after = text[comma + 1 : found.end()].partition(",")[0]
            return f"write a decimal point, not a comma: {before}.{after}"
    return None


def numeral_hint(text: str, end: int) -> str | None:
    """A hint, if a number ends at `end` and what follows was meant as a part of it."""
    if not text[end - 1 : end].isdigit():
        return None
    for found in _GROUPED.finditer(text, max(0, end - _REACH), end + _REACH):
        if found.start() < end < found.end():
            return f"write thousands without a separator: {re.sub('[^0-9]', '', found[0])}"
    if _EXPONENT.match(text, end):
        return "write a power of ten without spaces, as in 2.5e-4"
    if unit := _UNIT_AFTER.match(text, end):
        if unit[2] in ("of", "out") or unit[2].startswith("oo"):
            return "write a vote as in at_least(2, cpu(_))"
        function = UNIT_SPELLINGS.get(unit[2].lower())
        return (
            f"a number takes no unit: {_with_unit(function, bool(unit[1]))}"
            if function
            else _NO_UNIT
        )
    return None


def unit_hint(text: str, start: int, word: str) -> str | None:
    """A hint, if the word at `start` is a unit that follows a number, as in `5/h`."""
    sign = _UNIT_BEFORE.search(text, max(0, start - _REACH), start)
    function = UNIT_SPELLINGS.get(word.lower())
    if sign is None or function is None:
        return None
    if sign[1].isalpha() and word in ("s", "d", "y"):  # as likely a symbol
        return None
    return _with_unit(function, sign[2] == "/") if function else _NO_UNIT


def power_hint(text: str, start: int) -> str | None:
    """A hint, if an exponent stands at `start` as if `e` were a number, as in `2*e-4`."""
    return "write it as in 1e-4 or 2.5e-4" if _LONE_EXPONENT.match(text, start) else None


def _with_unit(function: str, per: bool) -> str:
    if function == "fit":
        return "write it as in fit(500)"
    if function == "hours":
        return "rates are per hour and times in hours already, so leave it out"
    return f"write it as in 5 / {function}(1)" if per else f"write it as in {function}(3)"
