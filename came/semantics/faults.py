"""The errors in a system that only show in its states."""

from __future__ import annotations

import numpy as np

from came.core.errors import CameError
from came.explore.explorer import Explorer
from came.explore.space import Keys
from came.model.laws import Law
from came.semantics.compiled import CompiledSystem
from came.semantics.logic import bits
from came.semantics.states import StateReader, firing


def refuse_bad_start(compiled: CompiledSystem) -> None:
    keys = compiled.arrive(compiled.initial_keys()[0])
    moving, lost = compiled.test(compiled.arrival, [compiled.moving, compiled.lost], keys)
    if moving.any():
        raise unsettled(compiled, keys[moving], [])
    if lost.any():
        state = StateReader(compiled).inspect(keys[lost][:1])[0]
        where = f" (with {', '.join(state.environments)})" if state.environments else ""
        why = f"'{state.cause}' holds" if state.loss else "no level holds"
        raise CameError(
            f"the system is lost before any failure{where}: {why}",
            (state.loss or compiled.description.levels[-1]).place,
            "check this condition, the needs and links behind it, and each diagram's start",
        )


def unsettled(compiled: CompiledSystem, keys: Keys, events: list[str]) -> CameError:
    """The error for the first of `keys`, which lies on a cycle of switches."""
    sheet = compiled.arrival.run(bits.to_rows(keys[:1]))
    diagram, switch = next(firing(compiled, sheet))
    when = f"after this sequence: {', '.join(events)}" if events else "at the start"
    return CameError(
        f"the switches of diagram '{diagram.name}' never settle {when}",
        switch.place,
        "make the conditions exclude one another, so that no switch undoes another at once",
    )


def events_leading_to(compiled: CompiledSystem, explorer: Explorer, state: int) -> list[str]:
    """The events by which a state was first reached."""
    laws, starts = list(explorer.laws), {start for start, _ in explorer.starts}
    events = []
    while state not in starts:
        chunk = next(chunk for chunk in explorer.chunks if (chunk.target == state).any())
        first = int(np.argmax(chunk.target == state))
        state = int(chunk.source[first])
        events.append(event_text(compiled, laws[chunk.law[first]]))
    return events[::-1]


def event_text(compiled: CompiledSystem, law: Law) -> str:
    if law.component < 0:
        return law.action
    name = compiled.description.components[law.component].name
    verb = law.action if law.action == "fails" else f"is {law.action}"
    return f"{name} {verb}" + (f" as {law.mode}" if law.mode else "")
