"""Warnings of values that were surely meant to change the answer, and that nothing uses."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from came.core.errors import Notice, Place, closest
from came.core.expr import symbols_in
from came.formats.nasa.sure import statements as st

_WORDS_FOR_TIME = ("T", "MISSION", "HOURS", "DURATION")


class _Definition(NamedTuple):
    name: str
    place: Place | None
    is_sweep: bool
    is_used: bool


def unused_values(
    statements: Sequence[st.Statement],
    settings: Collection[str],
    used_after: Collection[str] = (),
) -> Iterator[Notice]:
    """`settings` are the names that are set, and `used_after` those that ASSIST's rules use."""
    definitions = _definitions(statements, settings, used_after)
    used = {*st.QUESTION, *used_after, *(each.name for each in definitions if each.is_used)}
    last = {each.name: each for each in definitions}
    for name in settings:
        if name not in used or name in st.TUNING:
            message = f"nothing uses {name}, so the value given for it changes nothing"
            place = last[name].place if name in last else None
            yield Notice(message, place, "was another name meant, here or in the model?")
    has_time = "TIME" in settings or "TIME" in last
    for each in definitions:
        name, place = each.name, each.place
        if each.is_used or name in settings:
            continue
        if each.is_sweep:
            message = f"nothing uses this sweep of {name}, so all its points have one answer"
            yield Notice(message, place, "was another name meant, here or in the model?")
        elif name in used and each is last[name]:
            message = f"this value of {name} comes after its last use, and changes nothing"
            yield Notice(message, place, "a transition keeps the values from above it")
        elif not has_time and name not in used and _is_like_time(name):
            message = f"nothing uses {name}, and the mission time is {st.DEFAULT_TIME:g} by default"
            yield Notice(message, place, "the constant that gives the mission time is TIME")


def _is_like_time(name: str) -> bool:
    return "TIME" in name or name in _WORDS_FOR_TIME or closest(name, ["TIME"]) is not None


def _definitions(
    statements: Sequence[st.Statement], settings: Collection[str], used_after: Collection[str]
) -> list[_Definition]:
    """In order. They are found from the end, keeping the names that something later needs."""
    needed, found = set(used_after), []
    for statement in reversed(statements):
        body = st.unconditional(statement)
        if isinstance(body, st.Define | st.SweepStatement | st.Input):
            is_used = body.name in needed or body.name in st.QUESTION | st.TUNING
            is_sweep = isinstance(body, st.SweepStatement)
            found.append(_Definition(body.name, body.place, is_sweep, is_used))
            if body is statement:
                needed.discard(body.name)
            if is_used and body.name not in settings:
                needed |= st.names_read(body)
        else:
            needed |= st.names_read(body)
        while isinstance(statement, st.If):
            needed |= symbols_in(statement.left) | symbols_in(statement.right)
            statement = statement.body
    return found[::-1]
