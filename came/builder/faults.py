"""The errors in a system that only show in its states."""

from __future__ import annotations

import numpy as np

from came.builder import bits
from came.builder.explorer import Explorer
from came.builder.inspection import Inspector
from came.builder.machine import Machine
from came.builder.space import Keys
from came.errors import CameError
from came.model.laws import Law


def refuse_bad_start(machine: Machine) -> None:
    keys = machine.arrive(machine.initial_keys()[0])
    moving, lost = machine.test(machine.arrival, [machine.moving, machine.lost], keys)
    if moving.any():
        raise unsettled(machine, keys[moving], [])
    if lost.any():
        state = Inspector(machine).inspect(keys[lost][:1])[0]
        where = f" (with {', '.join(state.environments)})" if state.environments else ""
        why = f"'{state.cause}' holds" if state.loss else "no level holds"
        raise CameError(
            f"the system is lost before any failure{where}: {why}",
            (state.loss or machine.description.levels[-1]).place,
            "check this condition, the needs and links behind it, and each diagram's start",
        )


def unsettled(machine: Machine, keys: Keys, events: list[str]) -> CameError:
    """The error for the first of `keys`, which lies on a cycle of switches."""
    sheet = machine.arrival.run(bits.to_rows(keys[:1]))
    diagram, switch = next(
        (diagram, switch)
        for diagram, fires in zip(machine.description.diagrams, machine.fires, strict=True)
        for switch, wire in zip(diagram.switches, fires, strict=True)
        if sheet[wire].any()
    )
    when = f"after this sequence: {', '.join(events)}" if events else "at the start"
    return CameError(
        f"the switches of diagram '{diagram.name}' never settle {when}",
        switch.place,
        "make the conditions exclude one another, so that no switch undoes another at once",
    )


def events_leading_to(machine: Machine, explorer: Explorer, state: int) -> list[str]:
    """The events by which a state was first reached."""
    laws, starts = list(explorer.laws), {start for start, _ in explorer.starts}
    events = []
    while state not in starts:
        chunk = next(chunk for chunk in explorer.chunks if (chunk.target == state).any())
        first = int(np.argmax(chunk.target == state))
        state = int(chunk.source[first])
        events.append(_event_text(machine, laws[chunk.law[first]]))
    return events[::-1]


def _event_text(machine: Machine, law: Law) -> str:
    if law.component < 0:
        return law.action
    name = machine.description.components[law.component].name
    verb = law.action if law.action == "fails" else f"is {law.action}"
    return f"{name} {verb}" + (f" as {law.mode}" if law.mode else "")
