"""Checks on a clause that need no values: the form of its goals, and unbound variables."""

from __future__ import annotations

from collections.abc import Iterator

from came.core.errors import did_you_mean, shown
from came.language.syntax.numerals import comma_hint, unit_hint
from came.language.syntax.terms import (
    ARITHMETIC_OPERATORS,
    RELATIONS,
    VARIABLE,
    Clause,
    Term,
    TermError,
)
from came.language.syntax.vocabulary import FACTS, FUNCTIONS, TESTS

_GOALS = "a goal is X in 1..4, X in [a, b], X is Expr, a comparison, or a fact written above"
_OWN_WORDS = {"true", "false", *(option for fact in FACTS.values() for option in fact.options)}
_OPERATOR_HINTS = {
    "=": "give a variable a value with `is`, and compare with ==",
    "and": "goals are parted by commas",
    "or": "write one clause for each alternative",
    "not": "compare with != instead",
}


def check_clause(clause: Clause, text: str) -> None:
    bound: set[str] = set()
    for goal in clause.body:
        if goal.operator in ("in", "is"):
            _require_bound(goal.args[1], bound, clause, text)
            pattern = goal.args[0]
        elif goal.operator in RELATIONS:
            _require_bound(goal, bound, clause, text)
            continue
        elif goal.kind == "name":
            pattern = goal
        else:
            hint = comma_hint(text, goal.start - 1) or _OPERATOR_HINTS.get(goal.text)
            raise TermError("this is not a goal", goal, hint or _GOALS)
        for part in pattern.walk():
            if part.operator in ARITHMETIC_OPERATORS:
                _require_bound(part, bound, clause, text)
        bound.update(variable.text for variable in variables_in(pattern))
    _require_bound(clause.head, bound, clause, text)


def data_in(head_or_goal: Term) -> Iterator[Term]:
    """The terms that stand as names, or in names, lists and tables, and so may be just text."""
    waiting = [head_or_goal]
    while waiting:
        term = waiting.pop()
        signature = FACTS.get(term.text) if term is head_or_goal else TESTS.get(term.text)
        roles = dict(enumerate(signature.arguments.values())) if signature else {}
        is_formula = term.kind == "operator" or (
            term.word in FUNCTIONS and term is not head_or_goal
        )
        for position, arg in enumerate(term.args):
            if not is_formula and arg.kind == "name" and roles.get(position) != "number":
                yield arg
        waiting += term.args


def variables_in(term: Term) -> Iterator[Term]:
    if term.holds & VARIABLE:
        yield from (part for part in term.walk() if part.kind == "variable")


def _require_bound(term: Term, bound: set[str], clause: Clause, text: str) -> None:
    for variable in variables_in(term):
        name = variable.text
        if name in bound:
            continue
        as_name = f'if it is a name, write {name.lower()}, or "{name}" in quotes'
        if unit := unit_hint(text, variable.start, name):
            raise TermError(f"{shown(name)} is a unit, and a number takes none", variable, unit)
        if name.lower() in _OWN_WORDS and not clause.body:
            message = f"{shown(name)} starts with a capital, so it is a variable, and it is unbound"
            raise TermError(message, variable, f"write it in lower case: {name.lower()}")
        if not clause.body:
            raise TermError(
                f"{shown(name)} starts with a capital, so it is a variable, and it is unbound",
                variable,
                f"{as_name}; if not, add a body such as :- {name} in 1..3",
            )
        hint = f"bind it in an earlier goal, such as {name} in 1..3; {as_name}"
        message = f"the variable {shown(name)} is unbound"
        raise TermError(message, variable, did_you_mean(name, bound) or hint)
