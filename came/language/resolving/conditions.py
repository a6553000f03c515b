"""Terms as conditions: one table of shared nodes, children before their parents."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

from came.core.errors import did_you_mean, shown
from came.core.expr import Expr, Symbol
from came.language.resolving.groups import Groups
from came.language.resolving.ordering import definitions_in_order
from came.language.resolving.problems import FAULTS, EarlierError, UnknownNameError
from came.language.resolving.unknown import GROUP_AS_CONDITION
from came.language.syntax.terms import RELATIONS, Term, TermError, starts_variable, written
from came.language.syntax.vocabulary import STATUSES, is_count, is_test
from came.system import description as d

_OPERATOR_HINTS = {"=": "compare with ==", "in": "`in` belongs in a body, after :-"}


class Conditions:
    def __init__(self, groups: Groups, states: list[dict[str, int]]) -> None:
        self.groups = groups
        self.names = groups.names
        self.symbols = groups.symbols
        self.states = states  # of each diagram
        self.modes: dict[str, set[int]] = {}  # the components that have each
        self.nodes: list[d.Node] = []
        self.defined: dict[str, d.Condition] = {}
        self.compared: set[d.Condition] = set()  # the constants that comparisons gave
        self._numbers: dict[d.Node, d.Condition] = {}
        self._alternatives: dict[str, list[Term]] = {}
        self._tried: set[str] = set()
        # Beneath each node: a `recovering` test, and the `at_end` of the latest phase.
        self._recovering: dict[d.Condition, Term] = {}
        self._at_end: dict[d.Condition, tuple[int, Term]] = {}

    def define(self, alternatives: dict[str, list[Term]]) -> None:
        self._alternatives = alternatives
        for root in alternatives:
            try:
                for name in definitions_in_order(root, self._uses, self.defined, "condition"):
                    parts = tuple(self._condition(term) for term in alternatives[name])
                    self.defined[name] = self._add(d.Or(parts)) if parts[1:] else parts[0]
            except FAULTS as fault:
                self.names.problems.note(fault)

    def _uses(self, name: str) -> Iterator[tuple[str, Term]]:
        if name in self._tried:
            raise EarlierError
        self._tried.add(name)
        waiting = self._alternatives[name][::-1]
        while waiting:
            term = waiting.pop()
            if term.operator in ("and", "or", "not") or term.kind == "list":
                waiting += reversed(term.args)
            elif is_test(term):
                waiting += term.args[1:] if term.text in ("vote", "at_end") else ()
            elif term.kind == "name":
                used = self.symbols.settled(term).key
                if used in self._alternatives:
                    yield used, term

    def condition(self, term: Term, fact: str) -> d.Condition:
        """The condition of a fact of that kind."""
        condition = self._condition(term)
        if fact not in ("loss", "define") and condition in self._recovering:
            hint = "other facts are judged as if no recovery were running; write a loss fact"
            raise self._misplaced(
                "recovering", "loss facts", term, self._recovering[condition], hint
            )
        if fact not in ("accomplishment", "define") and condition in self._at_end:
            hint = "use during(Phase) for a condition that holds in one phase only"
            raise self._misplaced(
                "at_end", "accomplishments", term, self._at_end[condition][1], hint
            )
        return condition

    def _misplaced(self, word: str, home: str, term: Term, found: Term, hint: str) -> TermError:
        message = f"{word} can be used only in {home}"
        for part in term.walk():
            if part.word == word and (part.args or word == "recovering"):
                return TermError(message, part, hint)
        line = self.names.problems.line(found)
        return TermError(
            f"{message}; this reaches it through a defined name (line {line})", term, hint
        )

    def _add(self, node: d.Node) -> d.Condition:
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
            if self._recovering or self._at_end:
                self._inherit(number, d.children_of(node))
        return number

    def _inherit(self, number: d.Condition, children: tuple[d.Condition, ...]) -> None:
        for child in children:
            if child in self._recovering:
                self._recovering.setdefault(number, self._recovering[child])
        ends = [self._at_end[child] for child in children if child in self._at_end]
        if ends:
            self._at_end[number] = max(ends, key=lambda end: end[0])

    def _condition(self, term: Term) -> d.Condition:
        operator = term.operator
        if operator in ("and", "or"):
            children = tuple([self._condition(arg) for arg in term.args])
            return self._add(d.And(children) if operator == "and" else d.Or(children))
        if operator == "not":
            return self._add(d.Not(self._condition(term.args[0])))
        if operator in RELATIONS:
            return self._comparison(term)
        if is_test(term):
            return self._test(term)
        if is_count(term) and self.symbols.settled(term).key not in self._alternatives:
            raise TermError("a count is not a condition", term, "compare it, as in count(G) >= 2")
        if term.kind == "list" and term.args:
            group = written(term) if term.size < 12 else "[...]"
            hint = GROUP_AS_CONDITION.format(group)
            if any(is_test(item) or item.kind == "operator" for item in term.args):
                hint = f"join them with `and` or `or`, or write vote(N, {group})"
            raise TermError("a list is not a condition", term, hint)
        if term.kind != "name":
            hint = "write a condition such as functional(cpu) or count(cpu(_)) >= 2"
            raise TermError("expected a condition here", term, _OPERATOR_HINTS.get(term.text, hint))
        return self._named(term)

    def _named(self, term: Term) -> d.Condition:
        name = self.symbols.settled(term).key
        environments = self.names.numbers["environment"]
        if name in environments:
            if name in self._alternatives:
                message = f"{shown(name)} is both a defined name and an environment"
                raise TermError(message, term, "rename one of them")
            return self._add(d.InEnvironment(environments[name]))
        if name not in self._alternatives:
            raise UnknownNameError("condition", name, term, [*self._alternatives, *environments])
        if name not in self.defined:
            raise EarlierError
        return self.defined[name]

    def _test(self, term: Term) -> d.Condition:
        if term.text == "at_end":
            return self._ended(term)
        condition = self._add(self._test_node(term.text, term.args))
        if term.text == "recovering":
            self._recovering.setdefault(condition, term)
        return condition

    def _test_node(self, word: str, args: tuple[Term, ...]) -> d.Node:
        group = self.groups.group
        if word in STATUSES:
            return d.Some(cast(d.Status, word), group(args[0]))
        match word:
            case "true" | "false":
                return d.Constant(word == "true")
            case "all":
                return d.All(group(args[0]))
            case "at_least":
                return d.AtLeast(
                    self.symbols.whole(args[0], "the N of at_least", 0), group(args[1])
                )
            case "vote":
                return self._vote(*args)
            case "at":
                return self._at(*args)
            case "path":
                return d.Path(group(args[0]), group(args[1]))
            case "failed_as":
                return d.Some("mode", group(args[1]), self._mode(args[0], group(args[1])))
        return d.During(self.names.find("phase", args[0]))

    def _vote(self, number: Term, choices: Term) -> d.Node:
        if choices.kind != "list" or not choices.args:
            hint = "write vote(2, [a, b, c]); for a group of components, at_least(2, cpu(_))"
            raise TermError("vote needs a list of conditions", choices, hint)
        needed = self.symbols.whole(number, "the N of vote", 0)
        return d.Vote(needed, tuple([self._condition(choice) for choice in choices.args]))

    def _at(self, diagram: Term, state: Term) -> d.Node:
        number = self.names.find("diagram", diagram)
        name, states = self.symbols.name(state, "state"), self.states[number]
        if name not in states:
            hint = f"its states are: {', '.join(list(states)[:20])}"
            message = f"the diagram {shown(diagram.key)} has no state {shown(name)}"
            raise self.names.problems.lacks(message, state, did_you_mean(name, states) or hint)
        return d.At(number, states[name])

    def _ended(self, term: Term) -> d.Condition:
        phase = self.names.find("phase", term.args[0])
        child = self._condition(term.args[1])
        if child in self._at_end and self._at_end[child][0] > phase:
            message = "this at_end asks about a later phase, which has not ended by then"
            raise TermError(message, term, "put the two at_end conditions side by side")
        condition = self._add(d.AtEnd(phase, child))
        self._at_end[condition] = (phase, term)
        return condition

    def _mode(self, term: Term, group: d.Group) -> str:
        self.names.find("mode", term)
        name = self.symbols.name(term, "mode")
        if name not in self.modes:
            raise EarlierError
        if not (group.diagrams or group.standbys) and self.modes[name].isdisjoint(group.members):
            hint = "give them that mode, or test another group"
            message = f"no member of this group has the mode {shown(name)}"
            raise self.names.problems.lacks(message, term, hint)
        return name

    def _comparison(self, term: Term) -> d.Condition:
        if not any(map(is_count, term.walk())):
            self._doubt_names(term)
            constant = self._add(d.Constant(self.symbols.compare(term.text, *term.args)))
            self.compared.add(constant)
            return constant
        counts: dict[d.Count, int] = {}

        def leaf(part: Term) -> Expr:
            if is_count(part):
                return Symbol(str(counts.setdefault(self._count(part), len(counts))))
            return float(self.symbols.number(part))

        left, right = (self.symbols.expression(side, leaf) for side in term.args)
        condition = self._add(d.Compare(left, cast(d.Relation, term.text), right, tuple(counts)))
        if any(count.status == "recovering" for count in counts):
            self._recovering.setdefault(condition, term)
        return condition

    def _doubt_names(self, comparison: Term) -> None:
        """`==` of names is for variables. Between words as written, no state or value turns it."""
        problems = self.names.problems
        first, second = sides = comparison.args
        literal = all(
            comparison.start <= part.start < comparison.end
            and not starts_variable(problems.source.text[part.start])
            for part in comparison.walk()
        )
        if literal and comparison.text in ("==", "!=") and self.symbols.compares_names(*sides):
            hint = "check the spelling; a state is tested by at(...), failed(...) or count(...)"
            if self.symbols.has_value(first) and self.symbols.has_value(second):
                hint = (
                    f"to compare their values, write {first.key} - {second.key} {comparison.text} 0"
                )
            message = f"this compares the names {shown(first.key)} and {shown(second.key)} as text"
            problems.warn(message, comparison, hint)

    def _count(self, term: Term) -> d.Count:
        group = self.groups.group(term.args[-1])
        if len(term.args) == 1:
            return d.Count("functional", group)
        status = term.args[0]
        if status.key in STATUSES:
            return d.Count(cast(d.Status, status.key), group)
        return d.Count("mode", group, self._mode(status, group))
