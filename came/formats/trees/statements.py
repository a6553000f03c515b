"""The statements of a Galileo file, as rows of tokens."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from came.core.errors import CameError, Notice, Place, Source
from came.core.files import plain_punctuation

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/)
      | "(?P<quoted>[^"\r\n]*)"
      | (?P<end>;)
      | (?P<word>(?:[^\s;"=/]|/(?![/*]))+)
        (?:\s*=\s*(?P<value>"[^"\r\n]*"|(?:[^\s;"/]|/(?![/*]))*))?
      | (?P<stray>.)""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT_MARK = re.compile(r"#|%|--")  # of other languages


class GalileoToken(NamedTuple):
    text: str
    place: Place
    quoted: bool = False
    value: str | None = None  # what follows an equals sign

    @property
    def word(self) -> str:
        return "" if self.quoted else self.text.lower()


def statements(source: Source) -> Iterator[list[GalileoToken]]:
    tokens: list[GalileoToken] = []
    for match in _matches(source):
        place = Place(source, *match.span())
        if match["stray"]:
            problems = {"/": "this comment is never closed", "=": "nothing stands before this '='"}
            raise CameError(
                problems.get(match["stray"], "this quotation mark is never closed"),
                place,
                'statements look like: "Pump" lambda=1e-4;  /* a comment */',
            )
        if match["word"]:
            value = match["value"] and match["value"].strip('"')
            tokens.append(GalileoToken(match["word"], place, value=value))
        elif not match["end"]:
            tokens.append(
                GalileoToken(source.text[slice(*match.span("quoted"))], place, quoted=True)
            )
        elif tokens:
            yield tokens
            tokens = []
    if tokens:
        raise unended(tokens[-1])


def _matches(source: Source) -> Iterator[re.Match[str]]:
    return (match for match in _TOKEN.finditer(plain_punctuation(source.text)) if not match["skip"])


def unended(last: GalileoToken) -> CameError:
    return CameError("a ';' is missing after this", last.place, "every statement ends with ';'")


def foreign_comment(source: Source) -> Notice | None:
    """The first word that seems meant to start a comment. One such as `#1` can also be a name."""
    if not _COMMENT_MARK.search(source.text):
        return None
    defined, used = Counter[str](), Counter[str]()
    suspects = []
    opens = True  # whether the token is the first of a statement
    for match in _matches(source):
        (defined if opens else used)[match["word"] or match["quoted"]] += 1
        mark = _COMMENT_MARK.match(match["word"] or "")
        if mark and (opens or mark[0] == "#"):
            suspects.append((mark[0], match["word"], match.start()))
        elif "#" in (match["value"] or ""):
            suspects.append(("#", "#", match.start("value") + match["value"].index("#")))
        opens = bool(match["end"])
    for sign, word, start in suspects:
        if not (word.strip(sign) and defined[word] == 1 and used[word]):
            return Notice(
                f"'{sign}' does not start a comment in a Galileo file",
                Place(source, start, start + len(sign)),
                "write // before a comment, or put it between /* and */",
            )
    return None
