"""Warnings of values that were surely meant to change the answer, and that nothing uses."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from came.core.errors import Notice, Place, closest
from came.core.expr import symbols_in
from came.formats.nasa.sure import statements as st

_OTHER_NAME = "was another name meant, here or in the model?"
_WORDS_FOR_TIME = ("T", "MISSION", "HOURS", "DURATION")


class _Definition(NamedTuple):
    name: str
    place: Place | None
    is_sweep: bool
    is_used: bool
    is_replaced: bool  # by another in the same run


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
            yield Notice(message, last[name].place if name in last else None, _OTHER_NAME)
    has_time = "TIME" in settings or "TIME" in last
    for each in definitions:
        name, place = each.name, each.place
        if each.is_used or name in settings:
            continue
        if each.is_sweep:
            message = f"nothing uses this sweep of {name}, so all its points have one answer"
            yield Notice(message, place, _OTHER_NAME)
        elif name in used and each.is_replaced:
            message = f"{name} is defined again before anything uses this value"
            yield Notice(message, place, "letter case does not matter in a name")
        elif name in used and each is last[name]:
            message = f"this value of {name} comes after its last use, and changes nothing"
            yield Notice(message, place, "move it above the transitions that it is meant for")
        elif not has_time and name not in used and _is_like_time(name):
            message = f"nothing uses {name}, and the mission time is {st.DEFAULT_TIME:g} by default"
            yield Notice(message, place, "the constant that gives the mission time is TIME")


def _is_like_time(name: str) -> bool:
    return "TIME" in name or name in _WORDS_FOR_TIME or closest(name, ["TIME"]) is not None


def _definitions(
    statements: Sequence[st.Statement], settings: Collection[str], used_after: Collection[str]
) -> list[_Definition]:
    """In order. They are found from the end, keeping the names that something later needs."""
    needed, replaced, found = set(used_after), set[str](), []
    solved = _end_of_last_run(statements)
    for position, statement in reversed(list(enumerate(statements))):
        body = st.unconditional(statement)
        if isinstance(body, st.Define | st.SweepStatement | st.Input):
            name, is_sweep = body.name, isinstance(body, st.SweepStatement)
            is_used = name in needed or name in st.TUNING
            is_used |= name in st.QUESTION and position < solved
            found.append(_Definition(name, body.place, is_sweep, is_used, name in replaced))
            if body is statement:
                needed.discard(name)
                replaced.add(name)
            if is_used and name not in settings:
                needed |= st.names_read(body)
        else:
            needed |= st.names_read(body)
        if _is_run(body):
            replaced.clear()
        while isinstance(statement, st.If):
            needed |= symbols_in(statement.left) | symbols_in(statement.right)
            statement = statement.body
    return found[::-1]


def _end_of_last_run(statements: Sequence[st.Statement]) -> int:
    """The position of the RUN that solves the last transitions, if one does."""
    end = len(statements)
    for position, statement in reversed(list(enumerate(statements))):
        if isinstance(st.unconditional(statement), st.Transitions):
            return end
        if _is_run(statement):
            end = position
    return len(statements)


def _is_run(statement: st.Statement) -> bool:
    return isinstance(statement, st.Command) and statement.word == "RUN"
