"""Parses the rules of an ASSIST file, and with them the whole."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from came.core.errors import CameError, Notice, Place, Source
from came.core.files import SIZE_LIMIT, oversized
from came.formats.nasa.assist.by_value import constants_behind, evaluated_by
from came.formats.nasa.assist.definitions import OMEGA, TAG_BITS, Definitions
from came.formats.nasa.assist.expressions import SUM
from came.formats.nasa.assist.terms import (
    Array,
    AssistTerm,
    Branch,
    Loop,
    Rule,
    Slot,
    Test,
    Tranto,
    Type,
    only,
    rate_terms,
)
from came.formats.nasa.sure import statements as st
from came.formats.nasa.sure.runs import defined_names
from came.formats.nasa.tokens import Token
from came.model.laws import Kind

MAX_TESTS = 2 ** (TAG_BITS - 2)  # of each kind; each has a state that a key must name

_TESTS = {"DEATHIF": "DEATHIF", "PRUNEIF": "PRUNEIF", "PRUNIF": "PRUNEIF", "ASSERT": "ASSERT"}
_RULES = ("TRANTO", "IF", "FOR", *_TESTS)
_LITERAL_RANGE = re.compile(r"([0-9]+)\s*(-|\.\.)\s*([0-9]+)")
_CLOSERS = ("ELSE", "ENDIF", "ENDFOR")


@dataclass(frozen=True)
class Rulebook:
    """An ASSIST file at given settings."""

    slots: Sequence[Slot]
    start: Sequence[int]
    rules: Sequence[Rule]
    tests: Mapping[str, Sequence[Test]]
    one_death: bool
    trim: int  # 0 off, 1 on, 2 full
    trim_place: Place | None
    commented: bool
    constants: Mapping[str, AssistTerm]
    reads_time: bool  # whether a rule or a definition does
    by_value: frozenset[str]  # the constants whose values go into the listing
    in_rates: frozenset[str]  # the constants that the rates read, by name or by value
    prelude: Sequence[st.Statement]  # the constants and quoted text, for SURE
    foreign: Mapping[str, Place]
    stems: frozenset[str]
    warnings: tuple[Notice, ...]

    @property
    def shaping(self) -> Mapping[str, float | None]:
        """The constants on which the states and laws may depend."""
        shaping = {
            name: term.value
            for name, term in self.constants.items()
            if term.type is not Type.REAL or name in self.by_value
        }
        if not self.reads_time:
            shaping.pop("TIME", None)
        return shaping


def parse_assist(source: Source, settings: Mapping[str, float]) -> Rulebook:
    if len(source.text) > SIZE_LIMIT:
        raise oversized(source.path)
    return _Parser(source, settings).rulebook()


class _Parser(Definitions):
    def __init__(self, source: Source, settings: Mapping[str, float]) -> None:
        super().__init__(source, settings)
        self.tests: dict[str, list[Test]] = {word: [] for word in _TESTS.values()}

    def rulebook(self) -> Rulebook:
        rules: list[Rule] = []
        while self.token.kind != "end":
            if self.token.text in _RULES:
                rules.append(self._rule())
            elif self.token.text in _CLOSERS:
                hint = "an IF that goes straight on to TRANTO, with no THEN, has no ENDIF"
                raise CameError(f"this {self.token.text} closes nothing", self.at(self.token), hint)
            elif not self.accept(";"):
                self._definition(late=bool(rules))
        if not only("TRANTO", rules):
            raise self.unexpected(
                "a TRANTO rule" if self.slots else "SPACE",
                "a model needs SPACE, START and a TRANTO",
            )
        if not self.tests["DEATHIF"]:
            self.warnings.append(
                Notice("there is no DEATHIF", hint="only dead ends will be failures")
            )
        if self.options["TRIM"] and OMEGA not in defined_names(self.prelude):
            assert self.trim_place is not None
            self.ask(Token("name", OMEGA, self.trim_place.start, self.trim_place.end), Type.REAL)
        assert self.start is not None
        return Rulebook(
            slots=self.slots,
            start=self.start,
            rules=rules,
            tests=self.tests,
            one_death=bool(self.options["ONEDEATH"]),
            trim=self.options["TRIM"],
            trim_place=self.trim_place,
            commented=bool(self.options["COMMENT"]),
            constants=self.constants,
            reads_time=self.reads_time,
            by_value=constants_behind([*self.evaluated, *evaluated_by(rules)], self.definitions),
            in_rates=constants_behind(rate_terms(rules), self.definitions),
            prelude=self.prelude,
            foreign=self.foreign,
            stems=frozenset(self.stems),
            warnings=tuple(dict.fromkeys(self.warnings)),
        )

    def _definition(self, *, late: bool) -> None:
        place = self.at(self.token)
        if late and self.token.kind == "quote":
            raise CameError(
                "quoted text cannot follow a rule", place, "move it above the first rule"
            )
        self.definition()
        if late:
            message = "NASA's ASSIST takes no definition after a rule; came reads it all the same"
            if all(warning.message != message for warning in self.warnings):
                self.warnings.append(Notice(message, place, "move it above the first rule"))

    def _rule(self) -> Rule:
        if self.start is None:
            raise CameError(
                "SPACE and START must come before the first rule",
                self.at(self.token),
                hint="move them above this line",
            )
        word = self.take()
        rule: Rule
        if word.text == "TRANTO":
            rule = self._tranto(word)
        elif word.text == "IF":
            rule = self._branch(word)
        elif word.text == "FOR":
            rule = self._loop(word)
        else:
            tests = self.tests[_TESTS[word.text]]
            if len(tests) == MAX_TESTS:
                raise CameError(
                    f"past the limit of {MAX_TESTS:,} such rules",
                    self.at(word),
                    hint="join some of their conditions with OR",
                )
            condition = self.typed(Type.BOOLEAN)
            rule = Test(_TESTS[word.text], len(tests), condition, self.since(word.start))
            tests.append(rule)
        self.end_statement()
        return rule

    def _block(self, opener: Token, *closers: str) -> tuple[Rule, ...]:
        rules = []
        with self.nested():
            while self.token.text not in closers:
                if self.token.text in _RULES:
                    rules.append(self._rule())
                elif self.token.kind == "end":
                    message = f"this {opener.text} is never closed"
                    raise CameError(message, self.at(opener), f"end it with '{closers[-1]};'")
                elif not self.accept(";"):
                    hint = f"the {opener.text} of line {self.at(opener).line} is still open"
                    raise self.unexpected(f"a rule or {closers[-1]}", hint)
        return tuple(rules)

    def _branch(self, word: Token) -> Branch:
        condition = self.typed(Type.BOOLEAN)
        if self.token.text == "TRANTO":
            return Branch(condition, (self._tranto(self.take()),), ())
        if not self.accept("THEN"):
            raise self.unexpected("THEN or TRANTO")
        then = self._block(word, "ELSE", "ENDIF")
        otherwise = self._block(word, "ENDIF") if self.accept("ELSE") else ()
        self.take()
        return Branch(condition, then, otherwise)

    def _loop(self, word: Token) -> Loop:
        name = self.new_name()
        if self.accept("="):
            first = self.typed(Type.INTEGER)
            self.expect(",")
            ranges = [(first, self.typed(Type.INTEGER))]
        else:
            self.expect("IN")
            self.expect("[")
            ranges = self.listed(self._indices)
            self.expect("]")
        place = self.since(word.start)
        self.local[name.text] = AssistTerm("index", Type.INTEGER, self.at(name), name.text)
        body = self._block(word, "ENDFOR")
        self.take()
        del self.local[name.text]
        return Loop(name.text, tuple(ranges), body, place)

    def _indices(self) -> tuple[AssistTerm, AssistTerm]:
        start = self.token.start
        first = self.typed(Type.INTEGER)
        last = self.typed(Type.INTEGER) if self.accept("..") else first
        place = self.since(start)
        if found := _LITERAL_RANGE.fullmatch(self.text, place.start, place.end):
            low, sign, high = float(found[1]), found[2], float(found[3])
            if sign == "-" and low < high:
                message = f"this is the one number {low - high:g}, and not a range"
                self.warnings.append(Notice(message, place, f"write {low:g}..{high:g}"))
            elif sign == ".." and low > high:
                message = "this range is empty, so it repeats nothing"
                self.warnings.append(Notice(message, place, "write the lower end first"))
        return first, last

    def _tranto(self, word: Token) -> Tranto:
        if self.token.text == "(":
            given = self.vector(self.shape)
            changes = [(slot, value) for slot, value in given if value.detail is not slot.detail]
        else:
            changes = self.listed(self._assignment)
        place = self.since(word.start)
        self.expect("BY", "a transition is written 'TRANTO destination BY rate;'")
        start, self.in_rate = self.token.start, True
        kind, parameters = self._rate()
        self.in_rate = False
        return Tranto(tuple(changes), kind, parameters, place, self.since(start))

    def _assignment(self) -> tuple[AssistTerm, AssistTerm]:
        name = self.token
        if name.kind != "name" or name.text == "BY":
            raise self.unexpected("a state variable or '('")
        meaning = self.local.get(name.text) or self.names.get(name.text)
        if meaning is None:
            raise self.undefined(name)
        sample = meaning.elements[0] if isinstance(meaning, Array) else meaning
        if not (isinstance(sample, AssistTerm) and sample.form == "slot"):
            raise CameError(
                f"'{name.text}' is not a state variable",
                self.at(name),
                hint="list only names that SPACE declares",
            )
        target = self.operand()
        if self.accept("="):
            return target, self.typed(target.type)
        sign = self.token.text
        if not (self.accept("+", "-") and self.accept(sign)):
            raise self.unexpected("'=', '++' or '--'")
        place = self.since(name.start)
        parts = [
            self.require(target, Type.INTEGER),
            AssistTerm("number", Type.INTEGER, place, value=1.0),
        ]
        return target, self.made("chain", Type.INTEGER, place, (sign,), parts)

    def _rate(self) -> tuple[Kind, tuple[AssistTerm, ...]]:
        start = self.token.start
        if not self.accept("<"):
            return Kind.FAST if self.accept("FAST") else Kind.SLOW, (self.number_term(SUM),)
        values = self.listed(lambda: self.number_term(SUM))
        self.expect(">")
        if len(values) not in (2, 3):
            hint = "write <mean, deviation> or <mean, deviation, fraction>"
            raise CameError("a fast transition takes two or three values", self.since(start), hint)
        values.append(AssistTerm("number", Type.INTEGER, self.since(start), value=1.0))
        return Kind.GENERAL, (values[2], *values[:2])
