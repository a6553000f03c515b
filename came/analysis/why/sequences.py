"""The likeliest ordered failure sequences of a system. docs/analysis.md says what they mean."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice
from math import isclose
from typing import Any, NamedTuple

import numpy as np

from came.analysis.why.search import Endings, Search
from came.core.options import Options
from came.core.wording import set_name, stem
from came.explore.key_table import distinct
from came.model.model import MarkovModel
from came.reasoning.rulings import ask_rules
from came.semantics.ordered import with_mode
from came.semantics.symmetry.automorphisms import Symmetry
from came.semantics.system_space import SystemSpace
from came.solvers import solve_model
from came.solvers.chains.arrays import Floats
from came.system.description import Description

_COUNTED = 3000  # kinds of sequence whose members are counted, beyond those asked for
REAL_PER_LINE = 10


@dataclass(frozen=True)
class FailureSequence:
    """The failures that stand at the loss, in the order in which they came.

    `overlapping`, `phase` and `environments` tell its likeliest course, as `WhatIf` takes them.
    """

    failures: tuple[str, ...]
    cause: str
    probability: float
    share: float
    overlapping: tuple[int, ...] = ()  # the positions of those that come during a recovery
    phase: str | None = None  # in which the system is lost
    environments: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        data = {
            "failures": list(self.failures),
            "cause": self.cause,
            "probability": self.probability,
            "share": self.share,
        }
        return data | ({"phase": self.phase} if self.phase else {})


@dataclass(frozen=True)
class SequenceGroup:
    """Sequences that differ only by an exchange of alike components, as one line."""

    text: str
    cause: str
    count: int
    probability: float
    share: float
    example: FailureSequence

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"example": list(self.example.failures)}


class Ranking(NamedTuple):
    sequences: tuple[FailureSequence, ...] = ()
    groups: tuple[SequenceGroup, ...] = ()


class _Kind(NamedTuple):
    """Sequences that are alike, and so equally likely."""

    numbers: list[int]
    example: FailureSequence
    members: int


def likeliest_sequences(
    description: Description,
    options: Options,
    symmetry: Symmetry,
    time: float,
    loss: float,
    boost: Floats,
    top: int,
    effort: int = 1,
) -> Ranking:
    rulings = ask_rules(
        description, frozenset({"backward"}), options.follow_overlaps
    )  # it may probe
    search = Search(SystemSpace(rulings), symmetry, time, loss, boost, effort)
    endings = search.run(top * REAL_PER_LINE)
    if not len(endings.states):
        return Ranking()
    chances = final_chances(endings.model, time, {})[endings.states]
    kinds = _kinds(search, endings, chances, loss, _COUNTED + top * REAL_PER_LINE)
    names = search.failures.names
    real = (
        replace(kind.example, failures=tuple(names[number] for number in numbers))
        for kind in sorted(kinds, key=lambda kind: -kind.example.probability)
        for numbers in sorted(islice(search.likeness.alike(kind.numbers), top * REAL_PER_LINE))
    )
    groups = _grouped(kinds, description, search, symmetry)
    return Ranking(tuple(islice(real, top * REAL_PER_LINE)), groups[:top])


def final_chances(model: MarkovModel, time: float, settings: Mapping[str, float]) -> Floats:
    """Each state's probability at that time."""
    (solution,) = solve_model(model, [time], settings=settings)
    assert solution.distribution is not None
    return solution.distribution


def _kinds(
    search: Search, endings: Endings, chances: Floats, loss: float, most: int
) -> list[_Kind]:
    """Lost states with alike orders and one cause are one kind, told by the likeliest of them."""
    causes = np.unique(endings.causes, return_inverse=True)[1]
    signatures = search.likeness.signatures(None, endings.orders)
    _, which = distinct(np.column_stack([signatures, causes.astype(np.uint64)]))
    totals = np.bincount(which, chances)
    rising = np.argsort(chances, kind="stable")
    likeliest = np.zeros(len(totals), np.intp)
    likeliest[which[rising]] = rising
    ranked = np.argsort(-totals, kind="stable")[: min(most, np.count_nonzero(totals > 0))]
    chosen = likeliest[ranked]
    counts = search.likeness.counts(endings.orders[chosen])
    states = search.space.inspector.inspect(endings.keys[chosen]) if len(chosen) else []
    failures, components = search.failures, search.space.description.components
    kinds = []
    for ending, total, count, state in zip(chosen, totals[ranked], counts, states, strict=True):
        numbers = [number for number in endings.orders[ending].tolist() if number]
        running = [components[failures.component[n]].name in state.recovering for n in numbers]
        example = FailureSequence(
            failures=tuple(failures.names[number] for number in numbers),
            cause=endings.causes[ending],
            probability=float(total) / count,
            share=min(1.0, float(total) / loss) / count,
            overlapping=tuple(place for place in range(len(numbers)) if any(running[:place])),
            phase=state.phase,
            environments=state.environments,
        )
        kinds.append(_Kind(numbers, example, count))
    return kinds


def _grouped(
    kinds: Sequence[_Kind], description: Description, search: Search, symmetry: Symmetry
) -> tuple[SequenceGroup, ...]:
    """Alike sequences share a line. So do equally likely ones in parts of one name and rate."""
    components, pairs = description.components, search.failures.pairs
    orbits = {member: orbit for orbit in symmetry.orbits for member in orbit}

    def peers(number: int) -> Sequence[int]:
        return orbits.get(pairs[number][0], pairs[number][:1])

    def family(number: int) -> Hashable:
        first = components[min(peers(number))]
        return stem(first.name), first.rate, pairs[number][1]

    def text(same: Sequence[_Kind]) -> str:
        numbers, runs = same[0].numbers, []
        for _, run in groupby(range(len(numbers)), lambda place: family(numbers[place])):
            places = list(run)
            members = {c for kind in same for place in places for c in peers(kind.numbers[place])}
            name = set_name([components[member].name for member in sorted(members)])
            name = with_mode(name, pairs[numbers[places[0]]][1])
            counted = len(places) > 1 or name.startswith("{")
            runs.append(f"{len(places)} of {name}" if counted else name)
        return ", then ".join(runs)

    lines: dict[Hashable, list[list[_Kind]]] = {}
    for kind in kinds:
        rivals = lines.setdefault((kind.example.cause, *map(family, kind.numbers)), [])
        if (line := next((r for r in rivals if _reads_alike(kind, r[0], peers)), None)) is None:
            rivals.append(line := [])
        line.append(kind)
    groups = []
    for same in (line for rivals in lines.values() for line in rivals):
        example, count = same[0].example, sum(kind.members for kind in same)
        probability = sum(kind.members * kind.example.probability for kind in same)
        share = sum(kind.members * kind.example.share for kind in same)
        words = text(same) if count > 1 else ", then ".join(example.failures)
        groups.append(SequenceGroup(words, example.cause, count, probability, share, example))
    return tuple(sorted(groups, key=lambda group: -group.probability))


def _reads_alike(kind: _Kind, other: _Kind, peers: Callable[[int], Sequence[int]]) -> bool:
    same_sets = list(map(peers, kind.numbers)) == list(map(peers, other.numbers))
    return same_sets or isclose(kind.example.probability, other.example.probability, rel_tol=0.01)


def ungrouped(sequences: Sequence[FailureSequence], joiner: str, top: int) -> Ranking:
    """A line for each."""
    groups = (
        SequenceGroup(joiner.join(s.failures), s.cause, 1, s.probability, s.share, s)
        for s in sequences[:top]
    )
    return Ranking(tuple(sequences[: top * REAL_PER_LINE]), tuple(groups))
