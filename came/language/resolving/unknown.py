"""What to say of a name that is not found. Only a thing that can be declared is told to be."""

from __future__ import annotations

import re
from collections.abc import Container

from came.core.errors import CameError, closest, did_you_mean, shown
from came.core.wording import Compound, stem
from came.language.resolving.names import Names
from came.language.resolving.problems import UnknownNameError
from came.language.syntax.numerals import comma_hint, power_hint, unit_hint
from came.language.syntax.terms import WILDCARD, Term, written
from came.language.syntax.vocabulary import (
    EXTREMES,
    FUNCTIONS,
    STATUSES,
    TESTS,
    is_test,
    is_unreserved_function,
)

_GROUP_AS_NUMBER = "count({}) is the number of its functional members"
GROUP_AS_CONDITION = "write functional({0}) for any one, all({0}) or at_least(N, {0})"
_CLOSE_MATCHES = 10  # errors of one file for which a similar name is sought
_HOW_TO_DECLARE = {
    "component": "declare it with component({}, rate = ...).",
    "symbol": "declare it with symbol({}, ...).",
    "condition": "declare it with define({}, ...).",
    "recovery": "declare it with recovery({}, mean = ..., stddev = ...).",
    "diagram": "declare it with diagram({}, Start).",
    "diagram or standby": "declare it with diagram({0}, Start). or standby({0}, Group).",
    "phase": "declare it with phase({}, Duration).",
    "mode": "declare it with mode(Group, {}, share = ...).",
    "fact": "write the facts {}(...) above this clause",
}
_MISPLACED = {
    ("condition", "component"): "write functional({0}) or failed({0})",
    ("condition", "class"): GROUP_AS_CONDITION,
    ("condition", "standby"): GROUP_AS_CONDITION.format("current({0})"),
    ("condition", "diagram"): "write at({0}, State) or functional(current({0}))",
    ("condition", "symbol"): "compare it with something, as in {} > 0",
    ("condition", "phase"): "write during({})",
    ("condition", "level"): "name the level's condition with define, and use that name in both",
    ("component", "diagram"): "write current({})",
    ("component", "standby"): "write current({})",
    ("component", "definition"): "a defined name is a condition already: write just {}",
    ("symbol", "component"): _GROUP_AS_NUMBER,
    ("symbol", "class"): _GROUP_AS_NUMBER,
}
_BUILT_IN = {"condition": tuple(TESTS), "symbol": (*FUNCTIONS, "count"), "mode": STATUSES}
_OTHER_SPELLINGS = {
    "log": "write ln or log10",
    "pow": "write a power as x ** y",
    "abs": "write max(x, -x)",
    "floor": "write x // 1",
    "weeks": "write days(7 * x)",
    "months": "write years(x / 12)",
    "ms": "write seconds(x / 1000)",
    "milliseconds": "write seconds(x / 1000)",
    "fpmh": "write failures per million hours as x * 1e-6",
}
_STATUS_BY_OTHER_NAME = {
    **dict.fromkeys(("working", "works", "up", "ok", "alive", "available"), "functional"),
    **dict.fromkeys(("down", "broken", "faulty", "dead", "lost"), "failed"),
}
_SYNTAX = re.compile(r"[(\[]|^[-+.0-9]| (and|or) |^not ")


class UnknownNames:
    def __init__(self, names: Names) -> None:
        self.names, self.symbols, self.problems = names, names.symbols, names.problems

    def errors(self, excused: Container[str]) -> list[CameError]:
        """An error for each undefined name, except words that a faulty clause may declare."""
        unknown = [u for u in self.problems.unknown.values() if u.term.text not in excused]
        unknown.sort(key=lambda u: u.term.start)
        return [self._error(u, position < _CLOSE_MATCHES) for position, u in enumerate(unknown)]

    def _error(self, unknown: UnknownNameError, search: bool) -> CameError:
        message, hint = self._misplaced(unknown) or self._undeclared(unknown, search)
        return CameError(message, unknown.term.place(self.problems.source), hint)

    def _misplaced(self, unknown: UnknownNameError) -> tuple[str, str] | None:
        """The message and the hint, if the name is something else than what belongs here."""
        kind, name, term = unknown.kind, unknown.name, unknown.term
        if other := self._other_kind(unknown):
            hint = _MISPLACED.get((kind, other), _HOW_TO_DECLARE[kind]).format(name[:60])
            return f"{shown(name)} is {_a(other)}, not {_a(kind)}", hint
        if kind == "component" and is_test(term) and term.args:
            hint = "list just the components, as in [a, b]; vote(N, [...]) counts conditions"
            return f"{shown(name)} is a condition, not a group", hint
        if kind in ("condition", "symbol") and (group := self._as_group(unknown)):
            message = (
                f"{shown(name)} is a group, not {'a number' if kind == 'symbol' else _a(kind)}"
            )
            hint = _GROUP_AS_NUMBER if kind == "symbol" else GROUP_AS_CONDITION
            return message, hint.format(group)
        return self._no_number(unknown) if kind == "symbol" else None

    def _other_kind(self, unknown: UnknownNameError) -> str | None:
        """A kind of thing that does have this name."""
        declared: dict[str, Container[str]] = {**self.names.numbers, "symbol": self.symbols.heads}
        kinds = [kind for kind, names in declared.items() if unknown.name in names]
        return min((kind for kind in kinds if kind != unknown.kind), default=None)

    def _as_group(self, unknown: UnknownNameError) -> str | None:
        """The group that the term is or nearly is, as it would be written."""
        term = unknown.term
        if term.word == "current" and len(term.args) == 1:
            return written(term)
        if term.word in TESTS or any(stem(known) == term.text for known in unknown.known):
            return None
        for member in self.names.terms["component"]:
            if member.text == term.text and member.args:
                gaps = (Term("any", "_", (), 0, 0),) * len(member.args)
                return written(term if term.args else member.with_args(gaps))
        return None

    def _no_number(self, unknown: UnknownNameError) -> tuple[str, str] | None:
        term, text = unknown.term, self.problems.source.text
        if term.word in FUNCTIONS and term.args and term.family not in self.symbols.families:
            if comma := comma_hint(text, term.args[0].end):
                return "a number is written with a comma in it", comma
            if term.word not in EXTREMES:
                return f"{term.text} takes one number", f"write it as in {term.text}(2)"
            hint = f"write {term.text}(a, b)" + "; a time is minutes(90)" * (term.text == "min")
            return f"{term.text} takes two or more numbers", hint
        if term.args or term.quoted:
            return None
        if with_unit := unit_hint(text, term.start, term.text):
            return f"{shown(term.text)} is a unit, and a number takes none", with_unit
        if with_power := power_hint(text, term.start):
            return "this power of ten has no number before its e", with_power
        return None

    def _undeclared(self, unknown: UnknownNameError, search: bool) -> tuple[str, str]:
        kind, name, term = unknown.kind, unknown.name, unknown.term
        close = self._similar(unknown) if search else None
        if term.quoted and not term.args and _SYNTAX.search(name) and kind != "component":
            hint = "quoted text, like a string in Python, is one name and never a formula"
            return f"no {kind} is named {shown(name)}", hint
        if term.quoted and not term.args and " " in name and kind == "symbol" and not close:
            return f"no symbol is named {shown(name)}", "put a number in the place of this text"
        is_call = term.args and not any(stem(known) == term.text for known in unknown.known)
        if is_call and kind == "symbol":
            hint = f"the functions are: {', '.join(FUNCTIONS)}" + (f"; {close}" if close else "")
            hint = _OTHER_SPELLINGS.get(term.text, hint)
            return f"no function or symbol is named {shown(term.text)}", hint
        if is_call and kind == "condition" and term.word not in TESTS:
            hint = close or f"the tests are: {', '.join(TESTS)}"
            if status := _STATUS_BY_OTHER_NAME.get(term.text):
                hint = f"write {status}{name.removeprefix(term.text)[:60]}"
            return f"no test or defined condition is named {shown(term.text)}", hint
        hint = close or (_HOW_TO_DECLARE[kind].format(name) if len(name) < 60 else "declare it")
        if any(is_unreserved_function(part) for arg in term.args for part in arg.walk()):
            hint = "inside a name a function is just text; work it out first, as in J is max(1, I)"
        elif self.problems.source.text.endswith(("// ", "//"), 0, term.start) and not close:
            hint = "// divides and rounds down; a comment starts with %"
        return f"no {kind} {'matches' if term.holds & WILDCARD else 'is named'} {shown(name)}", hint

    def _similar(self, unknown: UnknownNameError) -> str | None:
        term, known = unknown.term, list(unknown.known)
        built_in = _BUILT_IN.get(unknown.kind, ())
        if unknown.kind == "condition" and term.word in TESTS:
            hint = f"write it as in {TESTS[term.text].example}"
            if len(term.args) > len(TESTS[term.text].arguments) > 0:
                hint += "; several components stand in a list, as in [a, b]"
            return hint
        family = [name for name in known if stem(name) == term.text]
        if family:
            listed = family if len(family) <= 4 else [*family[:2], "...", family[-1]]
            close = did_you_mean(unknown.name, family[:2000]) if term.args else None
            there = f"those declared are {', '.join(listed)}"
            return f"{close} ({there})" if close and len(family) > 1 else close or there
        stems = {name.stem for name in known if isinstance(name, Compound)}
        if term.args and (close := closest(term.text, {*stems, *built_in})):
            return f"did you mean '{close}{unknown.name.removeprefix(term.text)}'?"
        return did_you_mean(unknown.name, [*known, *built_in])


def _a(noun: str) -> str:
    return f"an {noun}" if noun[0] in "aeiou" else f"a {noun}"
