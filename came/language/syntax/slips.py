"""Slips that show in how a clause is written, before any name or value is known."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from came.core.errors import Notice, Place, Source, did_you_mean, shown
from came.language.syntax.comments import comment_slips
from came.language.syntax.lexer import Lexer
from came.language.syntax.numerals import comma_hint
from came.language.syntax.terms import Clause, Term, written
from came.language.syntax.vocabulary import EXTREMES, FACTS, FUNCTIONS, is_count, is_test

_THOUSANDS = re.compile(r"[1-9][0-9]{1,2}\.000")
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{2}0")
_THREE_DECIMALS = re.compile(r"(?<![0-9])[1-9][0-9]*+\.(?!000)[0-9]{3}(?![0-9])")
_LONGEST_EXPONENT = 15


class Slip(NamedTuple):
    notice: Notice
    clause: Clause
    causes_errors: bool = False

    def explains(self, error: Place) -> bool:
        """Whether an error lies in this clause, or at a name that this clause declares."""
        if not self.causes_errors:
            return False
        if self.clause.start <= error.start < self.clause.end:
            return True
        head = self.clause.head
        declares = FACTS[head.text].declares if head.text in FACTS else None
        if declares is None or declares >= len(head.args):
            return False
        words = re.findall(r"\w+", error.source.text[error.start : error.end])
        return head.args[declares].text in words


def slips_in(source: Source, clauses: Sequence[Clause]) -> Iterator[Slip]:
    proofreader = _Proofreader(source, clauses)
    for clause in clauses:
        for notice in proofreader.misread(clause):
            yield Slip(notice, clause, causes_errors=True)
        for notice in proofreader.pointless(clause):
            yield Slip(notice, clause)


def misread_numbers(source: Source, formula: Term) -> Iterator[Notice]:
    """The slips in a formula that stands alone."""
    return _Proofreader(source, ()).numbers(Term("operator", "=", (formula,), 0, 0))


class _Proofreader:
    def __init__(self, source: Source, clauses: Sequence[Clause]) -> None:
        self.source, self.clauses, self.lexer = source, clauses, Lexer(source)
        self._stated: dict[tuple[str, ...], Clause] = {}

    def _notice(self, message: str, term: Term, hint: str) -> Notice:
        return Notice(message, term.place(self.source), hint)

    def _text(self, term: Term) -> str:
        return self.lexer.plain[term.start : term.end]

    # Text that is read as something else than was meant.

    def misread(self, clause: Clause) -> Iterator[Notice]:
        yield from comment_slips(self.lexer, clause.start, clause.end - 1)
        for part in (clause.head, *clause.body):
            yield from self.numbers(part)
        if clause.head.text in FACTS:
            for term in clause.head.walk():
                if term.operator == "..":
                    hint = f"write cpu(I) and a body, :- I in {self._text(term)}; or cpu(_) for all"
                    yield self._notice("a range takes its values only in a body", term, hint)

    def numbers(self, root: Term) -> Iterator[Notice]:
        for outer in root.walk():
            if outer.kind == "list" or outer.word in EXTREMES:
                yield from self._commas(outer)
            for term in outer.args:
                if term.kind == "number":
                    yield from self._thousands(term, outer)
                elif term.operator == "-":
                    yield from self._dash(term, outer, outer is root)
                elif term.operator == "**":
                    yield from self._power(term)

    def _commas(self, outer: Term) -> Iterator[Notice]:
        pairs = list(pairwise(outer.args))
        spaced = any(second.start > first.end + 1 for first, second in pairs)
        for first, second in pairs:
            if second.start == first.end + 1 and (hint := comma_hint(self.lexer.plain, first.end)):
                padded = re.match(r"0[0-9]{2}", self._text(second)) and self._text(first)[0] != "0"
                if padded or (spaced and outer.kind != "list"):
                    place = Place(self.source, first.start, second.end)
                    yield Notice("this comma parts two numbers", place, hint)

    def _thousands(self, number: Term, outer: Term) -> Iterator[Notice]:
        text = self._text(number)
        is_long = outer.word == "mission_time" or (
            outer.operator == "/" and number is outer.args[1]
        )
        doubtful = (_MAYBE_THOUSANDS if is_long else _THOUSANDS).fullmatch(text)
        if doubtful and (is_long or not self._has_three_decimals):
            hint = f"for thousands write {text.replace('.', '')}, and otherwise {number.key}"
            yield self._notice(f"the point in {text} is a decimal point", number, hint)

    @cached_property
    def _has_three_decimals(self) -> bool:
        """Whether the file writes other numbers so, as a table from a spreadsheet does."""
        return bool(_THREE_DECIMALS.search(self.lexer.plain))

    def _dash(self, term: Term, outer: Term, in_fact: bool) -> Iterator[Notice]:
        """A subtraction that was meant as a range, or as a power of ten."""
        (low, high), text = term.args, self._text(term)
        tight = high.start == low.end + 1
        rising = _is_whole(low) and _is_whole(high) and low.number < high.number
        in_name = outer.kind == "name" and not in_fact and outer.word not in FUNCTIONS
        if outer.kind == "list" or in_name:
            is_alone = outer.kind == "list" and len(outer.args) == 1
            open_ended = _is_whole(low) and (
                high.kind == "name" or (low.number <= 1 and high.kind == "variable")
            )
            if rising or (is_alone and open_ended and (tight or high.kind == "name")):
                message = f"{text[:40]} is a subtraction, which gives one value, and not a range"
                hint = f"a range has two periods, as in I in {written(low)}..{written(high)}"
                yield self._notice(message, term, hint)
        elif tight and _is_whole(high) and 1 < high.number <= _LONGEST_EXPONENT:
            last = low.args[-1] if low.operator == "*" else low
            is_value = outer.operator == "=" or (in_fact and outer.kind == "name")
            if (
                is_value
                and last.kind == "number"
                and (last.number == 10 or last.number < high.number)
            ):
                first = low.args[0] if low.operator == "*" else low
                digits = first.key if first.kind == "number" and first.number != 10 else "1"
                message = f"{text[:40]} is a subtraction, and not a power of ten"
                yield self._notice(message, term, f"write it as in {digits}e-{high.key}")

    def _power(self, term: Term) -> Iterator[Notice]:
        base, exponent = term.args
        size = exponent.args[0] if exponent.operator == "neg" else None
        usual = base.number == 2 or 2.7 <= base.number <= 2.72 or not 1 <= base.number < 10
        if size and _is_whole(size) and size.number > 2 and base.kind == "number" and not usual:
            message = f"{self._text(term)} is a power of {base.key}, and not of ten"
            yield self._notice(message, term, f"write it as in {base.key}e-{size.key}")

    # Text that says nothing, where something was surely meant.

    def pointless(self, clause: Clause) -> Iterator[Notice]:
        head = clause.head
        first = self._stated.setdefault((head.key, *(goal.key for goal in clause.body)), clause)
        if first is not clause:
            line = self.source.locate(first.start)[0]
            hint = "remove or change one; if a notebook cell ran again, make the came.System anew"
            yield self._notice(f"this fact is stated twice, first on line {line}", head, hint)
            return
        if head.text in FACTS:
            for term in head.walk():
                if term.args:
                    yield from self._repeats(term)
                    yield from self._asks_for_none(term)
        if clause.body:
            yield from self._idle_loops(clause)
            yield from self._idle_filters(clause)

    def _repeats(self, outer: Term) -> Iterator[Notice]:
        if outer.kind == "list" or outer.operator in ("and", "or"):
            seen = set()
            for term in outer.args:
                if term.key in seen and term.kind != "number":
                    message = f"{shown(written(term))} is named twice here"
                    yield self._notice(message, term, "was another one meant?")
                    return
                seen.add(term.key)

    def _asks_for_none(self, term: Term) -> Iterator[Notice]:
        votes = term.word in ("at_least", "vote") and is_test(term)
        counts = term.operator == ">=" and is_count(term.args[0])
        least = term.args[0] if votes else term.args[-1]
        if (votes or counts) and least.kind == "number" and least.number == 0:
            hint = "give the number that is needed, and not the number that may fail"
            yield self._notice("this asks for at least 0, which always holds", term, hint)

    def _idle_loops(self, clause: Clause) -> Iterator[Notice]:
        terms = (term for part in (clause.head, *clause.body) for term in part.walk())
        uses = Counter(term.text for term in terms if term.kind == "variable")
        for goal in clause.body:
            variable = goal.args[0] if goal.operator in ("in", "is") else goal
            if variable.kind == "variable" and uses[variable.text] == 1 and variable.text[0] != "_":
                message = f"the variable {shown(variable.text)} gets values, but is never used"
                yield self._notice(message, variable, "use it in the fact, or remove this goal")

    def _idle_filters(self, clause: Clause) -> Iterator[Notice]:
        for goal in clause.body:
            if goal.operator == "!=" and goal.args[0].kind == "variable":
                name = goal.args[1]
                if name.kind == "name" and not name.args and name.key not in self._words:
                    message = f"nothing else is named {shown(name.key)}, so this leaves nothing out"
                    hint = (
                        did_you_mean(name.key, sorted(self._words)[:2000]) or "check its spelling"
                    )
                    yield self._notice(message, name, hint)

    @cached_property
    def _words(self) -> set[str]:
        """The names that a variable could take."""
        parts = (part for c in self.clauses for part in (c.head, *c.body) if part.operator != "!=")
        return {term.key for part in parts for term in part.walk() if term.kind == "name"}


def _is_whole(term: Term) -> bool:
    return term.kind == "number" and isinstance(term.number, int)
