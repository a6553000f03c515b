"""Clauses to facts: each body is solved, and each solution put into its head.

A clause is expanded when first needed, since a range may use a symbol declared further down.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from came.core.errors import Notice, did_you_mean, shown
from came.core.expr import COMPARISONS
from came.core.watchdog import poll
from came.language.resolving.arithmetic import Value, instantiate, value_of
from came.language.resolving.goals import check_clause, data_in
from came.language.resolving.patterns import Index, bindable, match
from came.language.resolving.problems import FAULTS, EarlierError, Problems, UnknownNameError
from came.language.resolving.symbols import Symbols
from came.language.syntax import limits
from came.language.syntax.numerals import comma_hint
from came.language.syntax.slips import Slip
from came.language.syntax.terms import VARIABLE, Clause, Term, TermError
from came.language.syntax.vocabulary import FACTS, UNITS, option_name, options_of

Solution = dict[str, Value]

_SHORT_FORMULA = 50  # terms


@dataclass
class _Table:
    """The facts of one name. The index holds their arguments, options left out."""

    index: Index
    clauses: list[int] = field(default_factory=list)
    facts: list[Term] = field(default_factory=list)
    ends: list[int] = field(default_factory=lambda: [0])  # facts in the first n clauses


class Expansion:
    def __init__(
        self, clauses: Sequence[Clause], problems: Problems, settings: Mapping[str, float]
    ) -> None:
        self.clauses = clauses
        self.problems = problems
        self.symbols = Symbols(problems, settings, self)
        self.failed: set[int] = set()
        self._facts: dict[int, list[Term]] = {}
        self._open: set[int] = set()
        self._tables: dict[tuple[str, int], _Table] = {}
        self._symbol_clauses: dict[tuple[str, int] | None, deque[int]] = {}
        self._steps = self._fact_count = self._component_count = 0
        for number, clause in enumerate(clauses):
            head = clause.head
            if _table_key(head) not in self._tables:
                self._tables[_table_key(head)] = _Table(Index(self._key_of))
            self._tables[_table_key(head)].clauses.append(number)
            if head.text == "symbol" and head.args:
                family = head.args[0].family if head.args[0].kind == "name" else None
                self._symbol_clauses.setdefault(family, deque()).append(number)

    def facts(self) -> dict[str, list[Term]]:
        """The language's own facts by kind, in file order."""
        self._refuse_unused_tables()
        found: dict[str, list[Term]] = {kind: [] for kind in FACTS}
        for number, clause in enumerate(self.clauses):
            facts = self.facts_of(number)
            if clause.head.text in FACTS:
                found[clause.head.text] += facts
        return found

    def facts_of(self, number: int) -> list[Term]:
        if number not in self._facts:
            clause = self.clauses[number]
            if len(self._open) > limits.NESTING:
                raise self.problems.over_limit(
                    f"clauses wait for later ones more than the limit of {limits.NESTING} deep",
                    clause.head,
                    "declare each symbol above the clause whose body uses it",
                )
            if number in self._open:
                hint = "declare the symbols that it uses above it, without looking it up"
                raise TermError("this clause depends on its own facts", clause.head, hint)
            self._open.add(number)
            try:
                self._facts[number] = self._expand(number)
            except FAULTS as fault:
                self._facts[number] = []
                self.failed.add(number)
                self.problems.note(fault)
            self._open.remove(number)
        return self._facts[number]

    def made(self, number: int) -> list[Term]:
        """The facts of a clause, if reading got as far as making them."""
        return self._facts.get(number, [])

    def _expand(self, number: int) -> list[Term]:
        clause, text = self.clauses[number], self.problems.source.text
        head = clause.head
        if head.text in FACTS and clause.body and all(a.kind != "variable" for a in head.args[1:]):
            options_of(head, text)  # even if the body yields nothing
        check_clause(clause, text)
        self._refuse_huge_ranges(clause)
        solutions = []
        for solution in self._solutions(number):
            self._count(head)
            solutions.append(solution)
        if not solutions:
            message = "this clause makes no fact: its body has no solution"
            notice = Notice(
                message, head.place(self.problems.source), "check its ranges and look-ups"
            )
            self.problems.suspect(Slip(notice, clause, causes_errors=True))
        facts = [instantiate(head, solution) for solution in solutions]
        if head.text == "symbol":
            for fact in facts:
                options_of(fact, text)
                self.symbols.declare(fact)
        return facts

    def _count(self, head: Term) -> None:
        self._fact_count += 1
        if head.text == "component":
            self._component_count += 1
        if self._component_count > limits.COMPONENTS or self._fact_count > limits.FACTS:
            raise self._too_many(head, head)

    def _too_many(self, head: Term, at: Term) -> limits.LimitError:
        what = f"{limits.FACTS:,} facts"
        if head.text == "component" and self._fact_count <= limits.FACTS:
            what = f"{limits.COMPONENTS:,} components"
        return self.problems.over_limit(
            f"this makes more than the limit of {what}", at, "narrow the ranges"
        )

    def _refuse_huge_ranges(self, clause: Clause) -> None:
        """See at once, from the ranges that open a body, that it would pass a limit."""
        size, seen = 1, set()
        for goal in clause.body:
            if goal.operator != "in" or goal.args[1].operator != "..":
                return
            variable, ends = goal.args
            if variable.kind != "variable" or variable.text in seen or ends.holds & VARIABLE:
                return
            seen.add(variable.text)
            numbers = self._range(instantiate(ends, {}))
            size *= max(0, numbers.stop - numbers.start)
            if goal is clause.body[-1] and size > limits.FACTS:
                raise self._too_many(clause.head, ends)
            if size > limits.STEPS:
                raise self._too_many_values(ends)

    def _solutions(self, number: int) -> Iterator[Solution]:
        body = self.clauses[number].body
        trail: list[Iterator[Solution]] = [iter(({},))]
        while trail:
            poll()
            for solution in trail[-1]:
                if len(trail) > len(body):
                    yield solution
                else:
                    trail.append(iter(self._solve(body[len(trail) - 1], solution, number)))
                    break
            else:
                trail.pop()

    def _spend(self, steps: int, goal: Term) -> None:
        self._steps += steps
        if self._steps > limits.STEPS:
            raise self._too_many_values(goal)

    def _too_many_values(self, at: Term) -> limits.LimitError:
        return self.problems.over_limit(
            f"the bodies try more than the limit of {limits.STEPS:,} values",
            at,
            "narrow the ranges, or work a value out with `is` instead of searching for it",
        )

    def _solve(self, goal: Term, known: Solution, number: int) -> Iterable[Solution]:
        if goal.kind == "name":
            return self._look_up(goal, known, number)
        left, right = goal.args
        if goal.text == "in":
            return self._members(instantiate(left, known), instantiate(right, known), known, goal)
        if goal.text == "is":
            return self._assign(left, right, known)
        first, second = value_of(left, known), value_of(right, known)
        if isinstance(first, Term) or isinstance(second, Term):
            sides = instantiate(left, known), instantiate(right, known)
            return (known,) if self.symbols.compare(goal.text, *sides) else ()
        return (known,) if COMPARISONS[goal.text](first, second) else ()

    def _assign(self, left: Term, right: Term, known: Solution) -> Iterable[Solution]:
        if left.kind != "variable" or left.text in known:
            sides = instantiate(left, known), instantiate(right, known)
            if sides[0].holds & VARIABLE:
                raise TermError("`is` gives a value to one variable", left, "write X is Expr")
            return (known,) if self.symbols.compare("==", *sides) else ()
        value = value_of(right, known)
        if isinstance(value, Term):
            # It stays a formula, so a rate keeps its symbols and units. The sum marks it as a
            # number.
            expression = self.symbols.expression(value)
            if isinstance(expression, float) and not _is_telling(value):
                value = self.symbols.number(value)
            else:
                value = bindable(Term("operator", "+", (value,), right.start, right.end), left)
        return ({**known, left.text: value},)

    def _range(self, ends: Term) -> range:
        low, high = (self.symbols.whole(end, "the end of a range") for end in ends.args)
        return range(low, high + 1)

    def _members(self, left: Term, among: Term, known: Solution, goal: Term) -> Iterable[Solution]:
        if among.operator == "..":
            numbers = self._range(among)
            if left.kind == "variable":
                self._spend(max(0, numbers.stop - numbers.start), goal)
                return ({**known, left.text: number} for number in numbers)
            value = self.symbols.number(left)
            return (known,) if value == int(value) and int(value) in numbers else ()
        if among.kind != "list":
            hint = "write X in 1..4 or X in [a, b]; to go through components, look them up"
            raise TermError("`in` needs a range or a list", among, hint)
        self._spend(len(among.args), goal)
        found: list[Solution] = []
        for item in among.args:
            if item.operator == "..":
                found += self._members(left, item, known, goal)
            elif match(left, item, solution := dict(known), self._key_of):
                found.append(solution)
        return found

    def _look_up(self, goal: Term, known: Solution, number: int) -> Iterator[Solution]:
        table, visible = self._table_above(goal, number)
        pattern = instantiate(goal, known)
        arguments = _without_options(pattern)
        candidates = table.index.candidates(arguments)
        candidates = candidates[: bisect_left(candidates, visible)]
        self._spend(len(candidates), goal)
        for position in candidates:
            solution = dict(known)
            if match(arguments, table.index.terms[position], solution, self._key_of) and (
                arguments is pattern or self._has_options(pattern, table.facts[position], solution)
            ):
                yield solution

    def _has_options(self, pattern: Term, fact: Term, solution: Solution) -> bool:
        """A look-up names only the options it cares about, in any order."""
        first = len(FACTS[fact.text].arguments)
        options = {option_name(option): option for option in fact.args[first:]}
        for position, wanted in enumerate(pattern.args[first:], first):
            if wanted.kind == "variable":
                found = fact.args[position] if position < len(fact.args) else None
            else:
                found = wanted if wanted.kind == "any" else options.get(option_name(wanted))
            if found is None or not match(wanted, found, solution, self._key_of):
                return False
        return True

    def _table_above(self, goal: Term, number: int) -> tuple[_Table, int]:
        """The goal's table, and how many of its facts are written above clause `number`."""
        table = self._tables.get(_table_key(goal))
        above = bisect_left(table.clauses, number) if table else 0
        if table is None or not above:
            raise self._not_above(goal, table)
        while len(table.ends) <= above:
            clause = table.clauses[len(table.ends) - 1]
            facts = self.facts_of(clause)
            if clause in self.failed:
                raise EarlierError
            for fact in facts:
                table.facts.append(fact)
                table.index.add(_without_options(fact))
            table.ends.append(len(table.facts))
        return table, table.ends[above]

    def _not_above(self, goal: Term, table: _Table | None) -> Exception:
        message = f"no fact {shown(goal.text)} is written above this look-up"
        if table is not None:
            line = self.problems.line(self.clauses[table.clauses[0]].head)
            return TermError(message, goal, f"move the one on line {line} above this clause")
        for (name, arity), other in self._tables.items():
            if name == goal.text:
                if comma := self._comma_in(self.clauses[other.clauses[0]].head):
                    return comma
                message = f"the facts {shown(name)} have {arity} arguments, not {len(goal.args)}"
                return TermError(message, goal, "write _ for an argument that does not matter")
        return UnknownNameError("fact", goal.text, goal, [name for name, _ in self._tables])

    def _comma_in(self, row: Term) -> TermError | None:
        """The error of a number that a comma has made into two arguments."""
        for arg in row.args:
            if hint := comma_hint(self.problems.source.text, arg.end):
                return TermError("a number is written with a comma in it", arg, hint)
        return None

    def _refuse_unused_tables(self) -> None:
        goals = [goal for clause in self.clauses for goal in clause.body if goal.kind == "name"]
        wanted = {_table_key(goal) for goal in goals}
        unmet = {name for name, _ in wanted - self._tables.keys()}
        for key, table in self._tables.items():
            if key[0] in FACTS or key in wanted or key[0] in unmet:
                continue
            head = self.clauses[table.clauses[0]].head
            if key[0] in {name for name, _ in wanted}:
                comma = self._comma_in(head)
                message = f"no body looks up {shown(key[0])} with {key[1]} arguments"
                hint = comma.hint if comma else "give it as many as the look-up has"
            else:
                message = f"{shown(key[0])} is not a known fact, and no body looks it up"
                hint = (
                    did_you_mean(key[0], [*FACTS, *unmet]) or f"the facts are: {', '.join(FACTS)}"
                )
            self.failed.update(table.clauses)
            self._facts.update({number: [] for number in table.clauses})
            name = Term("name", key[0], (), head.start, head.start + len(key[0]))
            self.problems.note(TermError(message, name, hint))

    def seek_symbol(self, term: Term, name: str) -> None:
        for family in (term.family, None):
            waiting = self._symbol_clauses.get(family)
            while waiting and name not in self.symbols.heads:
                number = waiting.popleft()
                if number not in self._open:
                    self.facts_of(number)

    def has_symbols_like(self, term: Term) -> bool:
        if term.family in self._symbol_clauses:
            return True
        waiting = self._symbol_clauses.get(None)  # those whose body gives the name
        while waiting and term.family not in self.symbols.families:
            number = waiting.popleft()
            if number not in self._open:
                self.facts_of(number)
        return term.family in self.symbols.families

    def has_data_like(self, term: Term) -> bool:
        return term.family in self._data_families

    @cached_property
    def _data_families(self) -> set[tuple[str, int]]:
        parts = (part for clause in self.clauses for part in (clause.head, *clause.body))
        return {term.family for part in parts for term in data_in(part)}

    def _key_of(self, term: Term) -> str:
        """Equal for terms that match: formulas go by their value where they have one."""
        try:
            return self.symbols.settled(term).key
        except (TermError, UnknownNameError):
            return term.key


def _is_telling(formula: Term) -> bool:
    """Whether a short formula says more than its value does: it has a unit, or rounds to 0."""
    return formula.size <= _SHORT_FORMULA and any(
        part.word in UNITS or part.operator == "//" for part in formula.walk()
    )


def _table_key(fact: Term) -> tuple[str, int]:
    return (fact.text, -1) if fact.text in FACTS else fact.family


def _without_options(fact: Term) -> Term:
    count = len(FACTS[fact.text].arguments) if fact.text in FACTS else len(fact.args)
    return fact.with_args(fact.args[:count]) if len(fact.args) > count else fact
