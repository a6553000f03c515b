"""Text to clauses, by precedence climbing. After an error it goes on at the next clause."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from came.core.errors import CameError, Place, Source, shown
from came.core.watchdog import poll
from came.language.syntax import limits
from came.language.syntax.comments import comment_behind
from came.language.syntax.lexer import Lexer
from came.language.syntax.numerals import comma_hint, numeral_hint
from came.language.syntax.slips import Slip, slips_in
from came.language.syntax.terms import (
    KEYWORDS,
    PRECEDENCE,
    Clause,
    Term,
    starts_variable,
)

_INFIX = {text: rank for text, rank in PRECEDENCE.items() if text not in ("not", "neg")}
_INFIX["=<"] = _INFIX["<="]
_CHAINS = frozenset({"and", "or", "+", "*"})
_UNCHAINED = frozenset({PRECEDENCE["="], PRECEDENCE["=="], PRECEDENCE[".."]})
_CLOSERS = {"(": ")", "[": "]"}
_FACT_START = re.compile(r"\w+ ?\(")


@dataclass(frozen=True)
class Broken:
    """Text that is not a clause, and why."""

    start: int
    end: int
    error: CameError


@dataclass(frozen=True)
class Parsed:
    source: Source
    clauses: tuple[Clause, ...]
    broken: tuple[Broken, ...]

    @cached_property
    def slips(self) -> tuple[Slip, ...]:
        """What is legal as written, but seldom meant."""
        with limits.reading():
            return tuple(slips_in(self.source, self.clauses))


def parse(source: Source) -> Parsed:
    parser = _Parser(source)
    clauses: list[Clause] = []
    broken: list[Broken] = []
    with limits.reading():
        while parser.kind != "end":
            poll()
            start = parser.start
            try:
                clauses.append(parser.clause())
            except CameError as error:
                hopeless = isinstance(error, limits.LimitError) or len(broken) >= limits.ERRORS
                if hopeless:
                    parser.rewind(len(source.text))
                parser.skip_clause(start)
                cause = comment_behind(error, parser, start) or error.with_traceback(None)
                broken.append(Broken(start, parser.before, cause))
    return Parsed(source, tuple(clauses), tuple(broken))


def parse_terms(source: Source) -> tuple[Term, ...]:
    """Text that is terms parted by commas, such as a body, and nothing else."""
    parser = _Parser(source)
    with limits.reading():
        terms = parser.terms()
    if parser.kind != "end":
        raise parser.unexpected("nothing more", "join conditions with `and` or `or`")
    return terms


def parse_term(source: Source) -> Term:
    """Text that is one term and nothing else."""
    first, *more = parse_terms(source)
    if more:
        hint = comma_hint(source.text, first.end)
        hint = hint or "put a group in square brackets, and join conditions with `and` or `or`"
        raise CameError("only one value belongs here", more[0].place(source), hint)
    return first


def normal_name(typed: str) -> str:
    """A name as a user typed it, such as `par(1, 2)` or `"PRIM-1"`, as output prints it."""
    try:
        term = parse_term(Source(typed))
    except CameError:
        return typed.strip()
    plain = all(part.kind != "operator" or part.text == "neg" for part in term.walk())
    whole = not typed[term.end :].strip()
    if not (plain and whole):
        return typed.strip()
    return _with_signs(term).key


def _with_signs(term: Term) -> Term:
    if term.operator == "neg" and term.args[0].kind == "number":
        return term.with_number(-term.args[0].number)
    return term.with_args(tuple(map(_with_signs, term.args))) if term.args else term


class _Parser(Lexer):
    depth = 0

    def clause(self) -> Clause:
        self.depth = 0
        start = self.start
        if self.kind != "word":
            hint = "a comment starts with %" if self.text in ("//", "*", "-") else None
            raise self.unexpected("a fact", hint or "a fact looks like component(p1, rate = 1e-4).")
        head = self.operand()
        if head.kind != "name":
            hint = "a fact starts with its name, as in component(p1, rate = 1e-4)."
            raise CameError("expected a fact", head.place(self.source), hint)
        body: tuple[Term, ...] = ()
        if self.text == ":-":
            self.advance()
            body = self.terms()
        if self.text != ".":
            raise self.missing_period(bool(body))
        self.advance()
        return Clause(head, body, start, self.before)

    def skip_clause(self, start: int) -> None:
        """Go past the next period, or up to a fact that starts a line."""
        while self.kind != "end":
            if self.start > start and self.at_new_fact():
                return
            period = self.text == "."
            self.advance()
            if period:
                return

    def at_new_fact(self) -> bool:
        first_on_line = self.plain[self.start - 1 : self.start] in ("\n", "\r")
        return first_on_line and _FACT_START.match(self.plain, self.start) is not None

    def terms(self) -> tuple[Term, ...]:
        terms = [self.term(0)]
        while self.text == ",":
            self.advance()
            terms.append(self.term(0))
        return tuple(terms)

    def term(self, floor: int) -> Term:
        """A term whose operators all bind tighter than `floor`."""
        left = self.operand()
        depth, last_rank = self.depth, 0
        while (rank := _INFIX.get(self.text, 0)) > floor:
            written = self.text
            if rank == last_rank and rank in _UNCHAINED:
                raise self.error(f"{shown(written)} cannot follow here", _chain_hint(written))
            if rank == last_rank or written == "**":
                self.deeper()
            args = [left]
            floor_after = rank - 1 if written == "**" else rank  # ** groups from the right
            while self.text == written and (len(args) == 1 or written in _CHAINS):
                self.advance()
                args.append(self.term(floor_after))
            operator = "<=" if written == "=<" else written
            left = Term("operator", operator, tuple(args), left.start, self.before)
            last_rank = rank
        self.depth = depth
        return left

    def operand(self) -> Term:
        kind, text, start, end = self.kind, self.text, self.start, self.end
        if kind == "word":
            return self.worded()
        if kind == "number":
            number = self.number()
            self.advance()
            return Term("number", "", (), start, end, number)
        if kind == "quoted":
            name = self.unquoted()
            self.advance()
            args = self.bracketed() if self.text == "(" else ()
            return Term("name", name, args, start, self.before, quoted=True)
        if text == "[":
            return Term("list", "", self.bracketed(), start, self.before)
        if text == "(":
            return self.grouped()
        if text == "-":
            self.advance()
            return self.prefixed("neg", start)
        raise self.unexpected("a name, a number or a condition", self.operand_hint())

    def worded(self) -> Term:
        word, start, end = self.word(), self.start, self.end
        self.advance()
        if starts_variable(word):
            if word.lower() == "not" and self.kind == "word" and self.text not in KEYWORDS:
                self.rewind(start)
                raise self.miscased()
            if self.text == "(":
                raise CameError(
                    f"{shown(word)} starts with a capital, so it is a variable and not a name",
                    Place(self.source, start, end),
                    f'write {word.lower()}, or "{word}" in quotes',
                )
            return Term("any" if word == "_" else "variable", word, (), start, end)
        if word in KEYWORDS and self.text not in (",", ")", "]"):
            if word == "not":
                return self.prefixed("not", start)
            if word in ("and", "or"):
                self.rewind(start)
                hint = f"one `and` or `or` is too many; it stands between two: a {word} b"
                raise self.unexpected("a condition", hint)
        args = self.bracketed() if self.text == "(" else ()
        return Term("name", word, args, start, self.before)

    def prefixed(self, operator: str, start: int) -> Term:
        depth = self.depth
        if self.text != "(":
            self.deeper()
        operand = self.term(PRECEDENCE[operator])
        self.depth = depth
        return Term("operator", operator, (operand,), start, self.before)

    def grouped(self) -> Term:
        start = self.start
        term, *more = self.bracketed()
        if more:
            hint = comma_hint(self.plain, term.end)
            hint = hint or "a list stands in square brackets; conditions are joined by `and`"
            place = Place(self.source, term.end, more[0].start)
            raise CameError("unexpected comma inside round brackets", place, hint)
        term.start, term.end = start, self.before
        return term

    def bracketed(self) -> tuple[Term, ...]:
        opened, closer = self.start, _CLOSERS[self.text]
        self.deeper()
        self.advance()
        terms = () if self.text == closer == "]" else self.terms()
        if self.text != closer:
            raise self.unclosed(opened, closer)
        self.advance()
        self.depth -= 1
        return terms

    def deeper(self) -> None:
        self.depth += 1
        # The brackets of the fact itself and of its innermost test and name are not counted.
        if self.depth > limits.NESTING + 4:
            raise limits.LimitError(
                f"this is nested more than the limit of {limits.NESTING} deep",
                Place(self.source, self.start, self.end),
                "name the inner parts with define or symbol",
            )

    def unexpected(self, wanted: str, hint: str) -> CameError:
        if self.kind == "stray":
            error = self.stray(self.text)
            if self.start == self.before and (mended := numeral_hint(self.plain, self.before)):
                return self.error(error.message, mended)
            return error
        found = "the text ends" if self.kind == "end" else f"found {shown(self.text)}"
        return self.error(f"expected {wanted}, but {found}", hint)

    def operand_hint(self) -> str:
        if self.text == "*" and self.plain[self.before - 1] in "(,":
            return "the wildcard is _, as in cpu(_)"
        if self.text == "//":
            return "a comment starts with %"
        if self.text in (">", "=") and self.start == self.before:
            return "the comparisons are == != < =< > >="
        if self.plain[self.before - 1 : self.before] == ",":
            return "remove the comma before it, or add what is missing"
        return "something is missing here"

    def unclosed(self, opened: int, closer: str) -> CameError:
        line, column = self.source.locate(opened)
        bracket = f"the '{self.plain[opened]}' at line {line}, column {column}"
        if self.text == "." and self.plain[self.end : self.end + 1].isalnum():
            return self.error("unexpected period", "a name that holds a period needs quotes")
        if self.kind == "end" or self.text in (".", ":-", ")", "]") or self.at_new_fact():
            place = Place(self.source, self.before, self.before + 1)
            return CameError(f"a closing bracket '{closer}' is missing", place, f"close {bracket}")
        hint = f"put a comma or an operator before it, or close {bracket}"
        if self.text.lower() in KEYWORDS and self.text not in KEYWORDS:
            return self.miscased()
        return self.unexpected(f"',' or '{closer}'", numeral_hint(self.plain, self.before) or hint)

    def miscased(self) -> CameError:
        message = f"the keyword {shown(self.text)} is written with capitals"
        return self.error(message, f"write it in lower case: {self.text.lower()}")

    def missing_period(self, in_body: bool) -> CameError:
        if self.text in (")", "]"):
            return self.error(f"this bracket '{self.text}' closes nothing", "remove it")
        if self.kind in ("word", "end"):
            same_line = "\n" not in self.plain[self.before : self.start] and self.kind == "word"
            hint = "end every clause with a period"
            if same_line and self.text not in KEYWORDS and self.text.lower() in KEYWORDS:
                return self.miscased()
            if same_line and self.text not in KEYWORDS:
                hint += "; goals are parted by commas" if in_body else "; a comment starts with %"
            elif self.text in KEYWORDS:
                hint = "a bracket before this may close too early"
            place = Place(self.source, self.before, self.before + 1)
            return CameError("a period is missing at the end of this clause", place, hint)
        return self.unexpected("a period", "end every clause with a period; a body follows :-")


def _chain_hint(operator: str) -> str:
    if operator == "=":
        return "compare with ==, and put a comma between options"
    return "a range has two ends" if operator == ".." else "join two comparisons with `and`"
