"""A model's states and transitions in words, numbered from 1."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from came.core.expr import to_text
from came.model.laws import Kind, Law
from came.model.model import MarkovModel, Role

_TIMINGS = {
    Kind.SLOW: "at {}",
    Kind.FAST: "at {} (fast)",
    Kind.GENERAL: "with probability {}, after mean {} and deviation {}",
    Kind.LEE: "with probability {}, after mean {} (quantile {} at {})",
    Kind.INSTANT: "at once, with probability {}",
    Kind.PHASE: "when the phase ends",
}


class Exit(NamedTuple):
    target: int
    timing: str
    event: str


class ListedState(NamedTuple):
    number: int
    failure_level: int
    description: str
    outcome: str
    exits: Sequence[Exit]


def walk(model: MarkovModel, components: Sequence[str] = ()) -> Iterator[ListedState]:
    """`components` are the names that the model's laws refer to by number."""
    order = np.argsort(model.source, kind="stable")
    first = np.concatenate([[0], np.cumsum(np.bincount(model.source, minlength=model.size))])

    @cache
    def words(index: int) -> tuple[str, str]:
        law = model.laws[index]
        return _TIMINGS[law.kind].format(*map(to_text, law.parameters)), event_text(law, components)

    for state, view in enumerate(model.views(range(model.size))):
        rows = order[first[state] : first[state + 1]]
        pairs = zip(model.target[rows].tolist(), model.law[rows].tolist(), strict=True)
        exits = [Exit(target + 1, *words(law)) for target, law in pairs]
        yield ListedState(
            state + 1, int(model.depth[state]), view.text, outcome_text(model, state), exits
        )


def event_text(law: Law, components: Sequence[str]) -> str:
    if not 0 <= law.component < len(components):
        return ""
    text = f"{components[law.component]} {law.action}"
    return f"{text} as {law.mode}" if law.mode else text


def outcome_text(model: MarkovModel, state: int) -> str:
    role, index = model.role[state], int(model.outcome[state])
    if role == Role.LOST:
        return f"lost by {model.causes[index]}"
    if role == Role.DONE:
        return f"ends with {model.accomplishments[index][0]}"
    if role == Role.CUT:
        return "cut off"
    return f"level {model.levels[index]}" if index >= 0 else "working"
