"""What a phased mission must remember in order to tell its accomplishment at the end.

The accomplishments are formulas over questions, each a condition asked as some phase ends.
A history is what is left of those formulas once the answers so far are filled in. Trajectories
that leave the same formulas share a history, so their number does not multiply by phase.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from came.core.errors import CameError
from came.core.graphs import closure
from came.core.watchdog import poll
from came.system import description as facts
from came.system.description import Condition, Description, children_of

MOST_HISTORIES = 100_000
_PARTS_AT_ONCE = 16
_FALSE, _TRUE = 0, 1
_Term: TypeAlias = tuple[str, int, tuple[int, ...]]  # "ask" or "not" or "vote", a number, parts


class EndTest(NamedTuple):
    phase: int
    condition: Condition
    next_history: NDArray[np.int32]  # (histories before it, 2), by the answer


class _Formulas:
    """Numbered formulas in which parts come first, kept simplified."""

    def __init__(self) -> None:
        self.terms: list[_Term] = [("vote", 1, ()), ("vote", 0, ())]
        self._numbers: dict[_Term, int] = {}
        self._soonest: list[float] = [
            math.inf,
            math.inf,
        ]  # per formula, the first turn of its questions

    def make(self, kind: str, number: int, parts: tuple[int, ...]) -> int:
        if kind == "not" and parts[0] in (_FALSE, _TRUE):
            return 1 - parts[0]
        if kind == "vote":
            number -= parts.count(_TRUE)
            parts = tuple(sorted(part for part in parts if part > _TRUE))
            if not 0 < number <= len(parts):
                return _TRUE if number <= 0 else _FALSE
            if number in (1, len(parts)):
                parts = tuple(sorted(set(parts)))
                number = min(number, len(parts))
            if len(parts) == 1:
                return parts[0]
        term = kind, number, parts
        if term not in self._numbers:
            self._numbers[term] = len(self.terms)
            self.terms.append(term)
            self._soonest.append(min((self._soonest[part] for part in parts), default=number))
        return self._numbers[term]

    def chain(self, every: bool, parts: tuple[int, ...]) -> int:
        """That `every` part holds, or else some. An answer then leaves the later parts alone."""
        rest = _TRUE if every else _FALSE
        latest_first = sorted(parts, key=self._soonest.__getitem__, reverse=True)
        for first in range(0, len(parts), _PARTS_AT_ONCE):
            some = (*latest_first[first : first + _PARTS_AT_ONCE], rest)
            rest = self.make("vote", len(some) if every else 1, some)
        return rest

    def answered(self, roots: set[int], question: int, answer: int) -> dict[int, int]:
        """What becomes of each of `roots` when the question whose turn it is has that answer."""
        turn = self._soonest[question]

        def asking(formula: int) -> tuple[int, ...]:
            return self.terms[formula][2] if self._soonest[formula] == turn else ()

        after = {}
        for formula in sorted(closure(roots, asking)):
            poll()
            after[formula] = answer if formula == question else formula
            if parts := asking(formula):
                kind, number, _ = self.terms[formula]
                after[formula] = self.make(kind, number, tuple(after[part] for part in parts))
        return after


class History:
    """`questions` come in phase order. After the last, `accomplished[history]` is the result."""

    def __init__(self, description: Description) -> None:
        formulas = _Formulas()
        asked: dict[tuple[int, Condition], int] = {}
        histories = [_until_true(_translate(description, formulas, asked))]
        self.questions: list[EndTest] = []
        self.size = 1
        for (phase, condition), question in sorted(asked.items()):
            roots = {formula for history in histories for formula in history}
            answers = [formulas.answered(roots, question, answer) for answer in (_FALSE, _TRUE)]
            numbers: dict[tuple[int, ...], int] = {}
            table = [
                [
                    numbers.setdefault(_until_true([after[f] for f in history]), len(numbers))
                    for after in answers
                ]
                for history in histories
            ]
            histories = list(numbers)
            self.questions.append(EndTest(phase, condition, np.array(table, np.int32)))
            self.size = max(self.size, len(histories))
            if self.size > MOST_HISTORIES:
                raise CameError(
                    f"the accomplishments tell apart more than {MOST_HISTORIES:,} histories",
                    description.accomplishments[0].place,
                    "ask fewer separate things with at_end; join those of one phase inside it",
                )
        other = len(description.accomplishments)
        self.accomplished = np.array([h.index(_TRUE) if _TRUE in h else other for h in histories])


def _until_true(formulas: list[int]) -> tuple[int, ...]:
    """The first accomplishment that holds wins, so nothing after a sure one matters."""
    return tuple(formulas[: formulas.index(_TRUE) + 1] if _TRUE in formulas else formulas)


def _translate(
    description: Description, formulas: _Formulas, asked: dict[tuple[int, Condition], int]
) -> list[int]:
    """Each accomplishment as a formula. Outside `at_end`, a condition is asked at the very end."""
    nodes = description.conditions
    remembers: list[bool] = []
    for node in nodes:
        remembers.append(
            isinstance(node, facts.AtEnd) or any(remembers[c] for c in children_of(node))
        )

    def parts_of(index: Condition, phase: int) -> list[tuple[Condition, int]]:
        node = nodes[index]
        when = node.phase if isinstance(node, facts.AtEnd) else phase
        return [(child, when) for child in children_of(node)] if remembers[index] else []

    last = max(len(description.phases), 1) - 1
    roots = [(accomplishment.condition, last) for accomplishment in description.accomplishments]
    seen = closure(roots, lambda each: parts_of(*each))
    questions = sorted((phase, index) for index, phase in seen if not remembers[index])
    asked |= {question: formulas.make("ask", turn, ()) for turn, question in enumerate(questions)}
    made: dict[tuple[Condition, int], int] = {}
    for index, phase in sorted(seen):
        node, parts = nodes[index], tuple(made[part] for part in parts_of(index, phase))
        if not remembers[index]:
            formula = asked[phase, index]
        elif isinstance(node, facts.Vote):
            formula = formulas.make("vote", node.number, parts)
        elif isinstance(node, facts.Not):
            formula = formulas.make("not", 0, parts)
        else:
            formula = formulas.chain(isinstance(node, facts.And), parts)
        made[index, phase] = formula
    return [made[root] for root in roots]
