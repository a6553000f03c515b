"""A file that comes through standard input, and so has no extension to tell its format."""

from __future__ import annotations

import re
import sys
from dataclasses import replace

from came.core.errors import CameError, Source
from came.core.files import SIZE_LIMIT, STANDARD_INPUT, decode, oversized

_NAME = "<stdin>"
# Each format has a statement that it cannot do without, and that no other has. The first wins.
_SIGNS = {
    "open-psa": r"\A\s*<",
    "came": r"(?:^|\.)[ \t]*(?:component|level) ?\(",
    "galileo": r"(?i:\btoplevel\s+[\w\"“])",
    "assist": r"(?i:\bSPACE\s*=\s*\()",
    "sure": r"(?:^|;)[ \t]*\d+\s*,\s*\d+\s*=",
}
_NOT_CODE = re.compile(
    r"""(?P<quoted> ["“][^"”\n]*["”] )
      | (?:%|//)[^\n]* | \(\*.*?(?:\*\)|\Z) | /\*.*?(?:\*/|\Z) | \{[^}]*\}?""",
    re.DOTALL | re.VERBOSE,
)


def read_standard_input() -> tuple[Source, str]:
    """Its text and its format. One that shows no sign of any is taken for a system file."""
    from came.formats.nasa.sure import MAX_BYTES

    raw = b"" if sys.stdin is None else sys.stdin.buffer.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise oversized(_NAME, MAX_BYTES)
    source = replace(decode(raw, _NAME), origin=STANDARD_INPUT)
    if not source.text.strip():
        hint = "send a file to it, as in: came solve - < system.came"
        raise CameError("standard input is empty", hint=hint)
    code = _NOT_CODE.sub(lambda found: '""' if found["quoted"] else " ", source.text[:SIZE_LIMIT])
    found = (name for name, sign in _SIGNS.items() if re.search(sign, code, re.MULTILINE))
    format = next(found, "came")
    if format != "sure" and len(raw) > SIZE_LIMIT:
        raise oversized(_NAME)
    return source, format
