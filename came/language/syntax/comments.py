"""A `%` that was meant as per cent or as a remainder, and starts a comment instead."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from typing import NamedTuple

from came.core.errors import CameError, Notice, Place
from came.language.syntax.lexer import Lexer
from came.language.syntax.terms import starts_variable

_COMMENT = re.compile(r"([^\S\n\r]*)%([^\n\r]*)")
_GOES_ON = re.compile(r"\s*(?:$|[,)\]]|\.\s*$)|\s+%")  # as a clause does, and no prose
_PER_PERIOD = re.compile(
    r"\s*(?:(?:per |a |/ *)(?:year|annum|month|week|day)|[*/] *(?:\w+\(|[0-9]))"
)
_MORE_FORMULA = r"[-+*/=!<>]+\s*(?:[0-9]+|[A-Z])\s*(?:$|[^\w\s])"
_DIVISOR = re.compile(rf"\s*(?:[0-9]{{1,2}}|[A-Z])\s*(?:$|[,)\]]|\.\s*$|{_MORE_FORMULA})")
_LAST_DIVISOR = re.compile(r"\s*\w+\s*[.,]\s*$")
_IN_A_GOAL = re.compile(r"\bis\b[^,]*$|[=<>]=[^,]*$")
_NO_REMAINDER = "% starts a comment, and is not the remainder of a division"
_CLAUSE_END = re.compile(r"[)\]]\s*(?:[.,]|:-)")


class _Comment(NamedTuple):
    after: str  # the token before it on its line
    after_number: bool
    spaced: bool
    text: str
    place: Place  # of that token and the sign


def comment_slips(lexer: Lexer, start: int, end: int) -> Iterator[Notice]:
    """The doubtful comments after the tokens between two offsets."""
    return filter(None, map(_doubt, _comments(lexer, start, end)))


def comment_behind(error: CameError, lexer: Lexer, start: int) -> CameError | None:
    """The cause of a syntax error in the clause at `start`, if that is a comment."""
    end = error.place.start if error.place else start
    for comment in _comments(copy.copy(lexer), start, end):
        if doubt := _doubt(comment):
            return CameError(doubt.message, doubt.place, doubt.hint)
        text = comment.text
        is_last = not lexer.plain[comment.place.end + len(text) : end].strip()
        body = lexer.plain[start : comment.place.end].partition(":-")[2][-200:]
        if is_last and _LAST_DIVISOR.match(text) and _IN_A_GOAL.search(body):
            return CameError(_NO_REMAINDER, comment.place, "write mod, as in I mod 2")
        if is_last and comment.after_number and text.rstrip().endswith(","):
            hint = "put the comma before the comment; a share is written 0.05, and not 5%"
            return CameError("% starts a comment, which hides the comma", comment.place, hint)
        if text.count(")") > text.count("(") and _CLAUSE_END.search(text):
            hint = "put the comment after the clause; a share is written 0.05, and a remainder mod"
            return CameError(
                "% starts a comment, which hides the clause's end", comment.place, hint
            )
    return None


def _comments(lexer: Lexer, start: int, end: int) -> Iterator[_Comment]:
    if lexer.plain.find("%", start, end) < 0 and not _COMMENT.match(lexer.plain, end):
        return
    lexer.rewind(start)
    previous = ""
    while lexer.kind != "end" and lexer.end <= end:
        if found := _COMMENT.match(lexer.plain, lexer.end):
            place = Place(lexer.source, lexer.start, found.start(2))
            is_amount = lexer.kind == "number" and previous != ".."
            yield _Comment(lexer.text, is_amount, bool(found[1]), found[2], place)
        previous = lexer.text
        lexer.advance()


def _doubt(comment: _Comment) -> Notice | None:
    after, text = comment.after, comment.text
    if comment.after_number:
        # Nobody writes a percentage with an exponent, or with two signs.
        is_plain = after.replace(".", "").isdigit()
        glued = not comment.spaced and is_plain and text[:1] != "%"
        if glued or _GOES_ON.match(text) or (is_plain and _PER_PERIOD.match(text)):
            share = float(after.lower().replace("d", "e")) / 100
            message = f"% starts a comment, so this is {after} and not {after} per cent"
            return Notice(message, comment.place, f"write the percentage as {share:.12g}")
    elif starts_variable(after) and _DIVISOR.match(text):
        return Notice(_NO_REMAINDER, comment.place, f"write mod, as in {after} mod 2")
    return None
