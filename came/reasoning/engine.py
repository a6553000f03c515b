"""The only module that touches pyDatalog: facts go in, sorted plain tuples come out.

Rules are `.dl` files. A rule is one paragraph that opens with `# name: reason`; a line
`# given: predicate/arity, ...` declares the facts that the file expects, which may be none.
Loading rules runs them as Python, so nothing from a user is ever part of that text.
"""

from __future__ import annotations

import re
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, NamedTuple

from came.core.resources import folder

Value = int | float | str
Facts = Mapping[str, Iterable[tuple[Value, ...]]]

_HEADING = re.compile(r"# (\w+): (.*(?:\n# .*)*)")
_LOCK = threading.RLock()
_withheld: set[str] = set()


class Rule(NamedTuple):
    name: str
    reason: str
    text: str
    topic: str


@cache
def _paragraphs(topic: str) -> tuple[Rule, ...]:
    text = folder("rules").joinpath(f"{topic}.dl").read_text(encoding="utf-8")
    found = []
    for paragraph in re.split(r"\n\s*\n", text):
        if heading := _HEADING.match(paragraph):
            reason = heading[2].replace("\n# ", " ")
            found.append(Rule(heading[1], reason, paragraph[heading.end() :].strip(), topic))
    return tuple(found)


@cache
def rules() -> dict[str, Rule]:
    """Every rule, by name."""
    names = sorted(entry.name for entry in folder("rules").iterdir())
    topics = [name.removesuffix(".dl") for name in names if name.endswith(".dl")]
    return {r.name: r for topic in topics for r in _paragraphs(topic) if r.name != "given"}


@contextmanager
def without_rules(*names: str) -> Iterator[None]:
    """Leave those rules out for a while, to see what they decide."""
    _withheld.update(rules()[name].name for name in names)
    try:
        yield
    finally:
        _withheld.difference_update(names)


def case_facts(cases: Iterable[Mapping[str, Any]]) -> dict[str, list[tuple[Value, ...]]]:
    """Facts about cases that are numbered from 0, each of which maps predicates to values.

    True gives `name(Case)`, and text `name(Case, Text)`. A tuple gives one fact for each entry,
    which is an argument or a tuple of them.
    """
    facts: dict[str, list[tuple[Value, ...]]] = {}
    for number, case in enumerate(cases):
        for predicate, value in case.items():
            for arguments in _arguments(value):
                facts.setdefault(predicate, []).append((number, *arguments))
    return facts


def _arguments(value: Any) -> list[tuple[Value, ...]]:
    if isinstance(value, tuple):
        return [entry if isinstance(entry, tuple) else (entry,) for entry in value]
    if isinstance(value, str):
        return [(value,)]
    return [()] if value else []


def conclude(
    topics: Iterable[str], facts: Facts, questions: Mapping[str, int]
) -> dict[str, list[tuple[Any, ...]]]:
    """All that the topics' rules conclude from `facts` about each predicate (name: arity)."""
    given = tuple((name, tuple(rows)) for name, rows in facts.items())
    answers = _conclude(tuple(topics), given, tuple(questions.items()), frozenset(_withheld))
    return {name: list(rows) for name, rows in answers.items()}


@lru_cache(maxsize=32)
def _conclude(
    topics: tuple[str, ...],
    facts: tuple[tuple[str, tuple[tuple[Value, ...], ...]], ...],
    questions: tuple[tuple[str, int], ...],
    withheld: frozenset[str],
) -> dict[str, list[tuple[Any, ...]]]:
    paragraphs = [rule for topic in topics for rule in _paragraphs(topic)]
    # A predicate without clauses raises, so each is given a fact that is then retracted.
    declared = {
        (name, int(arity))
        for rule in paragraphs
        if rule.name == "given"
        for name, arity in re.findall(r"(\w+)/(\d+)", rule.reason)
    }
    program = [rule.text for rule in paragraphs if rule.name not in withheld]
    for rule in paragraphs:
        if rule.name in withheld:
            heads = re.findall(r"^(?:\+ )?(\w+)\(([^()]*)\)", rule.text, re.MULTILINE)
            declared |= {(name, terms.count(",") + 1) for name, terms in heads}
    with _own_logic():
        from pyDatalog import pyDatalog, pyParser

        for name, arity in sorted(declared):
            pyDatalog.assert_fact(name, *[""] * arity)
            pyDatalog.retract_fact(name, *[""] * arity)
        for name, rows in facts:
            for row in rows:
                pyDatalog.assert_fact(name, *row)
        # pyDatalog.load does the same, but first reads the source of every caller on the stack.
        pyParser.load("\n".join(program))
        answers = {}
        for name, arity in questions:
            found = pyDatalog.ask(f"{name}({', '.join(f'X{i}' for i in range(arity))})")
            answers[name] = sorted(map(tuple, found.answers), key=_order) if found else []
    return answers


@contextmanager
def _own_logic() -> Iterator[None]:
    """An empty logic that rounds no number. A caller who uses pyDatalog too gets theirs back."""
    with _LOCK:
        _import_quietly()
        from pyDatalog import Logic, pyEngine

        # `Logic(saved)` would put back a copy, and forget a query that is under way.
        logic, precision = Logic(True), pyEngine.Float_Precision
        try:
            pyEngine.Float_Precision = None
            Logic()
            yield
        finally:
            Logic.tl.logic, pyEngine.Float_Precision = logic, precision


@cache
def _import_quietly() -> None:
    """pyDatalog has invalid escapes, of which Python warns wherever it finds no byte code."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SyntaxWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # the same, before Python 3.12
        import pyDatalog.pyDatalog  # noqa: F401


def _order(row: tuple[Any, ...]) -> list[tuple[bool, Any]]:
    return [(isinstance(value, str), value) for value in row]
