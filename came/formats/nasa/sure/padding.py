"""Keeps a listing within the table of exits of NASA's program.

WinSURE looks up every state that it reaches in that table, but lengthens the table only for the
source of a transition that lies past its end, and then to 100 states beyond. So it crashes on a
death state past the end: with sources in order from 1, on the states 102, 203, 304 and so on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from came.formats.nasa.sure import statements as st
from came.model.laws import Kind, Law

_HEADROOM = 100
_NOTE = st.Remark("never reached; these two states make SURE's table of states long enough")


def padded(statements: Sequence[st.Statement]) -> Iterator[st.Statement]:
    """The statements, with a pair of higher states after transitions that would pass the table."""
    inner = [st.unconditional(statement) for statement in statements]
    free = max(map(_highest, inner), default=0) + 1
    # Where an IF decides what is entered, nobody can tell which source lengthens the table.
    undecided = any(
        isinstance(statement, st.If) and isinstance(body, st.Transitions | st.Command)
        for statement, body in zip(statements, inner, strict=True)
    )
    shortest, headroom = (_HEADROOM + 1, 0) if undecided else (0, _HEADROOM)
    length = shortest
    for statement, body, started in zip(statements, inner, _highest_starts(inner), strict=True):
        yield statement
        if isinstance(body, st.Command) and body.word in ("RUN", "CLEAR"):
            length = shortest
        if not isinstance(body, st.Transitions) or (body.source == body.target).all():
            continue
        longer = _lengthened(length, body, headroom)
        if longer <= max(_highest(body), started) and free < np.iinfo(np.int32).max:
            yield from (_NOTE, _guarded_like(statement, _pair(free)))
            longer = free + 2
        if body is statement:
            length = longer


def _highest(statement: st.Statement) -> int:
    """The highest state number that a statement names."""
    match statement:
        case st.Transitions():
            return int(max(statement.source.max(initial=0), statement.target.max(initial=0)))
        case st.Initial(entries):
            return max((state for state, _, _ in entries), default=0)
        case st.PruneStates(states):
            return max(states, default=0)
        case st.Holding(state):
            return state
    return 0


def _highest_starts(statements: Sequence[st.Statement]) -> list[int]:
    """For each statement, the highest state with an initial probability by the end of its run."""
    highest = 0
    found: list[int] = []
    for position, statement in enumerate(statements):
        if isinstance(statement, st.Initial):
            highest = max(highest, _highest(statement))
        if isinstance(statement, st.Command) and statement.word == "RUN":
            found += [highest] * (position - len(found))
    return found + [highest] * (len(statements) - len(found))


def _lengthened(length: int, block: st.Transitions, headroom: int) -> int:
    """The table's length once the block is entered. A listing holds no self-loop."""
    peaks = np.maximum.accumulate(block.source[block.source != block.target]).astype(np.int64)
    while (first := int(np.searchsorted(peaks, length))) < len(peaks):
        length = int(peaks[first]) + 1 + headroom
    return length


def _pair(first: int) -> st.Transitions:
    """Each leads to the other, so that neither is taken for a start or for a death state."""
    states = np.array([first, first + 1], np.int32)
    return st.Transitions(states, states[::-1], np.zeros(2, np.int32), [Law(Kind.SLOW, (0.0,))])


def _guarded_like(statement: st.Statement, body: st.Statement) -> st.Statement:
    if isinstance(statement, st.If):
        return statement._replace(body=_guarded_like(statement.body, body))
    return body
