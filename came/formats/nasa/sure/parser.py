"""From the text of a SURE file to its statements."""

from __future__ import annotations

import os
import re
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from came.core.errors import CameError, Notice, Place, Source, did_you_mean
from came.core.expr import Expr, Symbol
from came.core.files import oversized, plain_punctuation, read_source
from came.core.watchdog import poll
from came.formats.nasa.arithmetic import FUNCTIONS, applied, chained, check_arguments, check_size
from came.formats.nasa.sure import statements as st
from came.formats.nasa.tokens import COMMENT, Cursor, blank_comments
from came.model.laws import Kind, Law

MAX_BYTES = 500 * 2**20
MAX_STATE = 2**31 - 1
MAX_READS = 100

_TRANSITION = re.compile(r"\s*+([0-9]{1,9}+)\s*+,\s*+([0-9]{1,9}+)\s*+=\s*+([^;\\$]++)[;\\]")
_PLAIN_RATE = re.compile(r"[0-9]{1,20}+\.?[0-9]*+(?:[Ee][-+]?[0-9]{1,2})?\s*")
_LABELLED = re.compile(
    r"([0-9]{1,10})\s*(?:\(\*(.*?)\*\))?\s*,\s*([0-9]{1,10})\s*(?:\(\*(.*?)\*\))?"
)
_REST = re.compile(r"[^;\\$]*")
_COMMANDS = ("RUN", "ORPROB", "CLEAR", "EXIT", "LEE", "LINEAR", "PLOT", "HELP", "DEBUG")
_FAILED_ASSIST = re.compile(r"CANNOT RUN DUE TO ERRORS|\*\*\* ERROR \*\*\*|\?\?\?")


@dataclass
class SureReading:
    """What the files that READ one another have in common."""

    warnings: list[Notice] = field(default_factory=list)
    open_paths: list[str] = field(default_factory=list)
    files: int = 0
    characters: int = 0
    ended: bool = False


def parse(source: Source, reading: SureReading, text: str | None = None) -> list[st.Statement]:
    """The statements of `source`, or of `text`, a copy of it with some parts blank."""
    text = plain_punctuation(source.text) if text is None else text
    reading.characters += len(text)
    if reading.characters > MAX_BYTES:
        raise oversized(source.path, MAX_BYTES)
    reading.open_paths.append(os.path.realpath(source.path or ""))
    statements = _Parser(source, text, reading).statements()
    reading.open_paths.pop()
    return statements


class _Parser(Cursor):
    def __init__(self, source: Source, text: str, reading: SureReading) -> None:
        super().__init__(source, blank_comments(source, text, reading.warnings))
        self.commented = text
        self.reading = reading

    def statements(self) -> list[st.Statement]:
        found: list[st.Statement] = []
        while not self.reading.ended:
            poll()
            gap = self.commented[self.last_end : self.token.start]
            found += map(_remark, re.findall(COMMENT, gap, re.DOTALL))
            if self.token.kind == "end":
                return found
            if self.accept("$"):
                self.reading.ended = True
            elif not self.accept(";", "\\"):
                found += self._next_statements()
        if self.token.kind != "end":
            message = "the input has ended: nothing from here on is read"
            self.reading.warnings.append(Notice(message, self.at(self.token)))
        return found

    def _next_statements(self) -> Sequence[st.Statement]:
        if self.token.kind == "number" and (block := self._plain_transitions()):
            return [block]
        if failed := _FAILED_ASSIST.match(self.text, self.token.start):
            raise self._failed_assist(failed)
        found: Sequence[st.Statement]
        if self.accept("READ", "READ0"):
            found = self._read()
        elif self.accept("INPUT"):
            found = [st.Input(token.text, self.at(token)) for token in self.listed(self.name)]
        else:
            found = [self._statement()]
            self.reading.ended = isinstance(found[0], st.Command) and found[0].word == "EXIT"
        if not self.accept(";", "\\") and self.token.text not in ("$", ""):
            raise self.missing_semicolon()
        return found

    def _failed_assist(self, match: re.Match[str]) -> CameError:
        return CameError(
            "ASSIST left this mark because it found errors in its input",
            Place(self.source, *match.span()),
            "run came on the .ast file that this listing came from",
        )

    def _plain_transitions(self) -> st.Transitions | None:
        """A run of transitions, each distinct right-hand side being parsed once."""
        first = offset = self.token.start
        rows, laws = array("q"), list[Law]()
        known: dict[str, int] = {}
        while match := _TRANSITION.match(self.text, offset):
            poll()
            source, target, rate = match.groups()
            law = known.get(rate)
            if law is None:
                law = known[rate] = len(laws)
                laws.append(self._law_between(*match.span(3)))
            rows.extend((int(source), int(target), law, match.start(1)))
            offset = match.end()
        if not rows:
            return None
        self.seek(offset)
        return self._block(rows, laws, self.since(first))

    def _law_between(self, start: int, end: int) -> Law:
        if _PLAIN_RATE.fullmatch(self.text, start, end):
            rate = float(self.text[start:end])
            return Law(Kind.SLOW, (rate,), place=Place(self.source, start, end))
        self.seek(start)
        law = self._law()
        if self.token.start != end:
            raise self.missing_semicolon()
        return law

    def _block(self, rows: Sequence[int], laws: list[Law], place: Place) -> st.Transitions:
        table = np.asarray(rows, np.int64).reshape(-1, 4).T
        source, target, law = table[:3].astype(np.int32, order="C")
        block = partial(st.Transitions, source, target, law, laws, place, table[3].copy())
        if self.commented.find("(*", place.start, place.end) < 0:
            return block()
        return block(partial(_comment_labels, self.source.text, block()))

    def _statement(self) -> st.Statement:
        start = self.token.start
        if self.token.kind == "number":
            return self._transition()
        if self.accept("@"):
            state = self._state()
            self.expect("=")
            parameters = self._angled()
            if len(parameters) != 3:
                hint = "write @state = <mean, quantile, confidence>;"
                raise CameError("a holding time takes three values", self.since(start), hint)
            return st.Holding(state, parameters, self.since(start))
        if self.token.kind != "name":
            raise self.unexpected("a statement", "such as 'L = 1E-4;' or '1,2 = 3*L;'")
        word = self.take().text
        if word in st.KEYWORDS:
            return self._keyword_statement(word, start)
        if not self.accept("="):
            hint = did_you_mean(word, st.KEYWORDS) or "a constant is defined as in 'L = 1E-4;'"
            raise CameError(f"expected '=' after '{word[:30]}'", self.since(start), hint)
        value = self._expression()
        if not self.accept("TO"):
            return st.Define(word, value, self.since(start))
        geometric = self.token.text == "*"
        self.accept("*", "+")
        last = self._expression()
        step = self._expression() if self.accept("BY") else None
        return st.SweepStatement(word, value, last, step, geometric, self.since(start))

    def _keyword_statement(self, word: str, start: int) -> st.Statement:
        if word == "PRUNESTATES":
            self.expect("=")
            bracketed = self.accept("(")
            states = self.listed(self._state)
            if bracketed:
                self.expect(")")
            return st.PruneStates(tuple(states), self.since(start))
        if self.token.text == "=":
            raise CameError(f"{word} is a reserved word", self.since(start), "choose another name")
        if word == "IF":
            return self._conditional(start)
        if word in ("INITIAL_PROBS", "INITIAL_PROB"):
            self.expect("(")
            entries = self.listed(self._initial_entry)
            self.expect(")")
            return st.Initial(tuple(entries), self.since(start))
        if word == "SHOW":
            return st.Show(tuple(self.listed(self._shown)), self.since(start))
        if word == "CALC":
            return st.Calc(self._expression(), self.since(start))
        if word == "INPUT":
            return st.Input(self.name().text, self.since(start))
        if word not in _COMMANDS:
            raise CameError(
                f"{word} cannot stand here",
                self.since(start),
                hint="it is a reserved word; if a name is meant, choose another",
            )
        arguments = self._rest() if word in ("RUN", "PLOT", "HELP", "DEBUG") else ""
        if word == "RUN" and arguments:
            message = "the arguments of RUN have no effect"
            self.reading.warnings.append(Notice(message, self.since(start), "use POINTS = n;"))
        return st.Command(word, self.since(start), arguments)

    def _rest(self) -> str:
        """The text up to the end of the statement, which must not swallow the next one."""
        match = _REST.match(self.text, self.last_end)
        assert match is not None
        if "=" in match[0] or "\n" in match[0].strip():
            raise self.missing_semicolon()
        self.seek(match.start() + len(match[0].rstrip()))
        return match[0].strip()

    def _conditional(self, start: int) -> st.If:
        left = self._expression()
        relation = self.token.text
        if not self.accept("<", "<=", "=", ">=", ">"):
            raise self.unexpected("one of < <= = >= >")
        right = self._expression()
        place = self.since(start)
        self.expect("THEN", "IF makes one comparison; for two, write IF .. THEN IF .. THEN")
        with self.nested():
            return st.If(left, relation, right, self._statement(), place)

    def _transition(self) -> st.Transitions:
        start = self.token.start
        source = self._state()
        self.expect(",", "a transition is written as in '1,2 = 3*L;'")
        target = self._state()
        self.expect("=")
        return self._block([source, target, 0, start], [self._law()], self.since(start))

    def _state(self) -> int:
        text = self.token.text
        if self.token.kind != "number" or not text.isdigit():
            raise self.unexpected("a state number", "states are whole numbers, written out")
        if len(text) > 20 or int(text) > MAX_STATE:
            raise CameError(
                f"state numbers end at {MAX_STATE:,}",
                self.at(self.token),
                hint="number the states more compactly",
            )
        return int(self.take().text)

    def _law(self) -> Law:
        start = self.token.start
        if self.token.text != "<":
            kind = Kind.FAST if self.accept("FAST") else Kind.SLOW
            return Law(kind, (self._expression(),), place=self.since(start))
        values = self._angled()
        place = self.since(start)
        if len(values) == 1:
            return Law(Kind.LEE, values, place=place)
        if len(values) > 3:
            hint = "write <mean, deviation> or <mean, deviation, fraction>, with decimal points"
            raise CameError("a fast transition takes at most three values", place, hint)
        return Law(Kind.GENERAL, (values[2] if values[2:] else 1.0, *values[:2]), place=place)

    def _angled(self) -> tuple[Expr, ...]:
        self.expect("<")
        values = self.listed(self._expression)
        self.expect(">")
        return tuple(values)

    def _initial_entry(self) -> tuple[int, Expr, Expr]:
        state = self._state()
        self.expect(":")
        start = self.token.start
        closer = {"(": ")", "[": "]"}.get(self.token.text)
        if closer:
            self.take()
            low = self._expression()
            if self.accept(","):
                high = self._expression()
                self.expect(closer)
                return state, low, high
            self.seek(start)
        value = self._expression()
        return state, value, value

    def _shown(self) -> str | tuple[int, ...]:
        if self.token.kind != "number":
            return self.name().text
        state = self._state()
        return (state, self._state()) if self.accept("-") else (state,)

    def _read(self) -> list[st.Statement]:
        start = self.token.start
        name = self._rest().strip("\"'")
        if not name:
            raise self.unexpected("the name of a file")
        place = self.since(start)
        path = _file_to_read(name, place)
        if os.path.realpath(path) in self.reading.open_paths:
            message = f"this READ loops: '{path.name}' is already being read"
            raise CameError(message, place, "a file cannot read itself, even through others")
        self.reading.files += 1
        if self.reading.files > MAX_READS:
            raise CameError(
                f"more than {MAX_READS} files are read, which is the limit",
                place,
                hint="join some of the files",
            )
        return parse(read_source(path, limit=MAX_BYTES), self.reading)

    def _expression(self) -> Expr:
        start = self.token.start
        return check_size(self._sum(), self.since(start))

    def _sum(self) -> Expr:
        first, rest = self._product(), []
        while self.token.text in ("+", "-"):
            rest.append((self.take().text, self._product()))
        return chained(first, rest)

    def _product(self) -> Expr:
        first, rest = self._power(), []
        while self.token.text in ("*", "/"):
            rest.append((self.take().text, self._power()))
        return chained(first, rest)

    def _power(self) -> Expr:
        if self.token.text in ("-", "+"):
            with self.nested():
                return applied("neg", self._power()) if self.take().text == "-" else self._power()
        base = self._operand()
        if not self.accept("**", "^"):
            return base
        with self.nested():
            return applied("**", base, self._power())

    def _operand(self) -> Expr:
        token = self.token
        if token.kind == "number":
            return self.number()
        if token.text in ("(", "["):
            inside = self._bracketed(several=False)
            return inside[0]
        if failed := _FAILED_ASSIST.match(self.text, token.start):
            raise self._failed_assist(failed)
        if token.kind != "name" or token.text in st.KEYWORDS:
            raise self.unexpected("a number, a name or '('")
        self.take()
        if self.token.text not in ("(", "["):
            return Symbol(token.text)
        if token.text not in FUNCTIONS:
            hint = did_you_mean(token.text, FUNCTIONS) or "to multiply, write '*'"
            raise CameError(f"no function is named '{token.text}'", self.at(token), hint)
        count, function = FUNCTIONS[token.text]
        arguments = self._bracketed(several=True)
        check_arguments(token.text, count, len(arguments), self.since(token.start))
        return function(*arguments)

    def _bracketed(self, *, several: bool) -> list[Expr]:
        with self.nested():
            closer = ")" if self.take().text == "(" else "]"
            inside = self.listed(self._sum) if several else [self._sum()]
        self.expect(closer)
        return inside


def _remark(comment: str) -> st.Remark:
    return st.Remark((comment[1:-1] if comment[0] == "{" else comment[2:-2]).strip())


def _file_to_read(name: str, place: Place) -> Path:
    """The file beside the one that names it, in any letter case, with or without `.mod`."""
    path = Path(place.source.path or "").parent / name
    wanted = [path.name + ".mod", path.name]
    try:
        beside = sorted(os.listdir(path.parent))
    except (OSError, ValueError):
        beside = []
    for candidate in wanted:
        same = [other for other in beside if other.lower() == candidate.lower()]
        for other in sorted(same, key=lambda other: other != candidate):
            if path.with_name(other).is_file():
                return path.with_name(other)
    raise CameError(
        f"there is no file '{name if path.suffix else name + '.mod'}' to read",
        place,
        "READ looks in the folder of the file that it is in",
    )


def _comment_labels(text: str, block: st.Transitions, numbers: Sequence[int]) -> Mapping[int, str]:
    """The comments that follow state numbers, as in `4(* 2,1 *)`, at their first mention."""
    assert block.offsets is not None
    labels = {}
    for group, column in ((4, block.target), (2, block.source)):
        rows = np.flatnonzero(np.isin(column, numbers))
        states, first = np.unique(column[rows], return_index=True)
        for state, offset in zip(states.tolist(), block.offsets[rows[first]].tolist(), strict=True):
            match = _LABELLED.match(text, offset, offset + 1000)
            if match and match[group]:
                labels[state] = match[group].strip()
    return labels
