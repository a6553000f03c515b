"""The states of an ASSIST file, for the explorer.

Every state has a key. Its first bits are a tag: 0 for an ordinary state, 1 for a dead vector that
is kept apart, and otherwise one more than the number of a reserved state, which has no vector.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.errors import Notice, Place
from came.core.expr import Expr, Symbol
from came.core.watchdog import poll
from came.explore.key_table import distinct
from came.explore.space import ExitKind, Exits, Keys, Moves, Space, Traits
from came.formats.nasa.assist.batch import Batch, RuleWalk, Values, read_slot, vectors, write_slot
from came.formats.nasa.assist.definitions import OMEGA, TAG_BITS
from came.formats.nasa.assist.parser import Rulebook
from came.formats.nasa.assist.rates import Rate
from came.formats.nasa.assist.terms import AssistTerm, Rule, Slot, Test, Tranto, only
from came.model.laws import Kind, Law
from came.model.model import Role, StateView

TAG = Slot("", 0, 0, False, 0, 0, 2**TAG_BITS - 1)
ORDINARY, DEAD = 0, 1


class Reserved(NamedTuple):
    """A state that ASSIST numbers before the start state, whether or not it is reached."""

    label: str
    pruned: bool = False
    leads_to: int = 0  # the number of the state that it goes to at the rate TRIMOMEGA


def _reserved_states(book: Rulebook) -> list[Reserved]:
    deaths = book.tests["DEATHIF"] if book.one_death else []
    prunes = [f"PRUNEIF on line {test.place.line}" for test in book.tests["PRUNEIF"]]
    states = [Reserved(f"DEATHIF on line {test.place.line}") for test in deaths]
    prefix = "death after " if book.trim == 2 else ""
    states += [Reserved(prefix + label, True) for label in prunes]
    if book.trim:
        states.append(Reserved("death after trimming", True))
        trim_death = len(states)
        if book.trim == 2:
            states += [Reserved(label, False, len(deaths) + n) for n, label in enumerate(prunes, 1)]
        states.append(Reserved("trimmed", False, trim_death))
    return states


class AssistSpace(Space):
    """While it grows, a pruned state passes for a lost one: no growth could make it smaller."""

    causes = ("death",)
    fan_out = 16

    def __init__(self, book: Rulebook, title: str) -> None:
        self.book = book
        self.title = title
        self.symbols: dict[str, Expr] = {}
        self.mission_time: Expr = 0.0
        self.words = book.slots[-1].word + 1
        self.reserved = _reserved_states(book)
        self.warnings: dict[Place, Notice] = {}
        self._moves, self._deaths, self._prunes = (
            only(word, book.rules) for word in ("TRANTO", "DEATHIF", "PRUNEIF")
        )
        self._rates: dict[Place, Rate] = {}
        self._onward = np.array([0, 0, *(state.leads_to for state in self.reserved)])
        prunes = len(book.tests["PRUNEIF"])
        deaths = len(book.tests["DEATHIF"]) if book.one_death else 0
        self._first_prune = len(self.reserved) - prunes if book.trim == 2 else deaths + 1

    def starts(self) -> tuple[Keys, Sequence[Expr]]:
        keys = np.zeros((1, self.words), np.uint64)
        for slot, value in zip(self.book.slots, self.book.start, strict=True):
            write_slot(keys, slice(None), slot, value)
        return _tagged(keys, self._tags(keys)), [1.0]

    def classify(self, keys: Keys) -> Traits:
        tags = read_slot(keys, TAG)
        live = (tags == ORDINARY) | (self._onward[tags] > 0)
        role = np.where(live, Role.LIVE, Role.LOST).astype(np.int8)
        return Traits(role, np.where(live, -1, 0).astype(np.int32))

    def describe(self, keys: Keys) -> list[StateView]:
        return [StateView(label) for label in self.labels(keys)]

    def labels(self, keys: Keys) -> list[str]:
        tags = read_slot(keys, TAG).tolist()
        labels = []
        for tag, vector in zip(tags, vectors(keys, self.book.slots), strict=True):
            if tag == ORDINARY:
                labels.append(",".join(vector))
            elif tag == DEAD:
                labels.append(",".join(vector) + " DEATH")
            else:
                labels.append(self.reserved[tag - 2].label)
        return labels

    def exits(self, keys: Keys, part: ExitKind) -> Exits:
        """In ASSIST's order, which sets the numbering: by source, fast first, then as written."""
        tags = read_slot(keys, TAG)
        laws: list[Law] = []
        found: list[Moves] = []
        walk = RuleWalk(self._moves, Batch.of(self.book.slots, keys))
        walk.open[tags != ORDINARY] = False
        for rule, batch in walk:
            poll()
            assert isinstance(rule, Tranto)
            if rule.place not in self._rates:
                self._rates[rule.place] = Rate(rule)
            used, which = self._rates[rule.place].laws(batch)
            found.append(Moves(batch.rows, which + len(laws), self._destinations(rule, batch)))
            laws += used
        moves = [self._in_order(found, laws, len(keys))] if found else []
        if len(rows := np.flatnonzero(tags != ORDINARY)):
            onward = _tagged(keys[rows], self._onward[tags[rows]] + 1)
            moves.append(Moves(rows, np.full(len(rows), len(laws)), onward))
            laws.append(Law(Kind.SLOW, (Symbol(OMEGA),), place=self.book.trim_place))
        return Exits(laws, moves)

    def _in_order(self, found: Sequence[Moves], laws: Sequence[Law], states: int) -> Moves:
        source, law, keys = map(np.concatenate, zip(*found, strict=True))
        slow = np.array([law.kind == Kind.SLOW for law in laws])[law]
        different, which = distinct(keys)
        tags = self._tags(different)[which]
        if self.book.trim:
            recovering = np.bincount(source[~slow], minlength=states) > 0
            tags[slow & recovering[source] & (tags == ORDINARY)] = len(self.reserved) + 1
        order = np.argsort(2 * source + slow, kind="stable")
        return Moves(source[order], law[order], _tagged(keys, tags).take(order, axis=0))

    def _tags(self, keys: Keys) -> NDArray[np.int64]:
        tags = np.zeros(len(keys), np.int64)
        for rules in (self._deaths, self._prunes):
            walk = RuleWalk(rules, Batch.of(self.book.slots, keys))
            walk.open[tags != ORDINARY] = False
            for test, batch in walk:
                assert isinstance(test, Test)
                rows = batch.rows[batch.each(test.condition)]
                walk.open[rows] = False
                if test.word == "PRUNEIF":
                    tags[rows] = self._first_prune + test.number + 1
                else:
                    tags[rows] = test.number + 2 if self.book.one_death else DEAD
        return tags

    def _destinations(self, rule: Tranto, batch: Batch) -> Keys:
        keys = batch.keys.copy()
        assigned: dict[Slot, Values] = {}  # in which states
        values: dict[Slot, Values] = {}
        for target, term in rule.changes:
            value = batch.each(term)
            for element, chosen in _targets(target, batch):
                slot = element.detail
                assert isinstance(slot, Slot)
                if np.any(assigned.get(slot, False) & chosen):
                    message = f"{slot.name} is assigned twice; the last value counts"
                    self.warnings.setdefault(rule.place, Notice(message, rule.place))
                assigned[slot] = assigned.get(slot, False) | chosen
                before = values[slot] if slot in values else batch.value(element)
                values[slot] = value if chosen is True else np.where(chosen, value, before)
        for slot, value in values.items():
            if (outside := (value < slot.low) | (value > slot.high)).any():
                raise batch.error(
                    f"this rule takes {slot.name} to {value[outside][0]:.0f},"
                    f" outside its range {slot.low}..{slot.high}",
                    rule.place,
                    outside,
                    "guard the rule with an IF, or widen the range in SPACE",
                )
            write_slot(keys, slice(None), slot, value)
        return keys

    def broken_assertions(self, keys: Keys) -> list[Notice]:
        """One warning for each ASSERT that some of the states violate."""
        rules: Sequence[Rule] = only("ASSERT", self.book.rules)
        broken: dict[Place, tuple[str, set[int]]] = {}
        for test, batch in RuleWalk(rules, Batch.of(self.book.slots, keys)):
            assert isinstance(test, Test)
            if (wrong := ~batch.each(test.condition)).any():
                _, rows = broken.setdefault(test.place, (batch.state_text(wrong), set()))
                rows.update(batch.rows[wrong].tolist())
        return [
            Notice(f"this ASSERT fails in the state {first}{_others(len(rows) - 1)}", place)
            for place, (first, rows) in broken.items()
        ]


def _others(count: int) -> str:
    return f" and {count:,} more" if count else ""


def _targets(target: AssistTerm, batch: Batch) -> list[tuple[AssistTerm, Values]]:
    return batch.elements(target) if target.form == "element" else [(target, True)]


def _tagged(keys: Keys, tags: NDArray[np.int64]) -> Keys:
    """`keys`, changed in place."""
    keys[tags > DEAD] = 0
    write_slot(keys, slice(None), TAG, tags)
    return keys
