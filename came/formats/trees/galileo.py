"""Reads the Galileo text format of dynamic fault trees."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from came.core.errors import CameError, Notice, Place, Source, did_you_mean
from came.core.expr import Expr, symbols_in, to_text
from came.formats.trees.doubts import misnamed_spares, shared_draws
from came.formats.trees.formulas import NAME, Value, read_value
from came.formats.trees.parameters import NO_VALUE, Parameters
from came.formats.trees.spelling import name_text, product_text
from came.formats.trees.statements import GalileoToken, foreign_comment, statements, unended
from came.formats.trees.tree import (
    DEPENDENCIES,
    WITHOUT_OUTPUT,
    BasicEvent,
    Gate,
    Tree,
    Use,
    checked_name,
    shown,
)

MOST_PHASES = 100

_VOTE = re.compile(r"vot(\d{1,9})|(\d{1,9})of(\d{1,9})", re.ASCII)
_KINDS = {word: word for word in ("and", "or", "pand", "por", "fdep", "seq", "mutex", "spare")}
_KINDS |= {"wsp": "spare", "csp": "spare", "hsp": "spare", "pand-inc": "pand", "por-inc": "por"}
_THOUSANDS = re.compile(r"/([1-9][0-9]{0,2}\.[0-9]{2}0)(?![0-9eE])")
_HIGHEST = dict.fromkeys(("lambda", "dorm", "repair", "phases", "interval"), math.inf)
_HIGHEST |= {"prob": 1, "cov": 1}
_NEUTRAL = {"res": 0, "repl": 1}  # values at which these change nothing
_GATES = "the gates are and, or, votK, KofN, pand, por, wsp, csp, hsp, fdep, pdep=P, seq and mutex"


def read_galileo(source: Source) -> tuple[Tree, Parameters]:
    comment = foreign_comment(source)
    try:
        tree, parameters = _Reader(source).read()
    except CameError:
        if comment:
            raise CameError(comment.message, comment.place, comment.hint) from None
        raise
    if comment:
        message = f"{comment.message}, so this statement counts"
        tree.warnings.insert(0, replace(comment, message=message))
    return tree, parameters


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._tree = Tree()
        self._parameters: dict[str, Place] = {}
        self._symbolic: list[Value] = []
        self._dormancy: dict[str, Expr] = {}

    def read(self) -> tuple[Tree, Parameters]:
        tree, top = self._tree, None
        rows = list(statements(self._source))
        for first, *rest in rows:
            if first.word == "param":
                self._declare(first, rest)
        for first, *rest in rows:
            if first.word == "toplevel":
                top = _top(first, rest, top)
            elif first.word != "param":
                tree.add(self._element(first, rest))
        if top is None:
            hint = 'name it in a line such as: toplevel "System";'
            raise CameError("the tree has no top event", Place(self._source, 0, 1), hint)
        tree.require(top)
        tree.top = top.name
        tree.leaves_first()
        _drop_inputs_without_output(tree, top)
        tree.warnings += [*shared_draws(tree), *misnamed_spares(tree, self._dormancy)]
        tree.symbols = dict.fromkeys(self._parameters, NO_VALUE)
        self._warn_of_unused_parameters()
        return tree, Parameters(self._parameters, self._symbolic)

    def _declare(self, keyword: GalileoToken, rest: list[GalileoToken]) -> None:
        if len(rest) > 1 and rest[0].place.line < rest[1].place.line:
            raise unended(rest[0])
        if len(rest) != 1 or rest[0].value is not None or not NAME.fullmatch(rest[0].text):
            hint = "write, say, param x; and give its value with --set x=VALUE"
            message = "'param' takes one name of letters and digits, and no value"
            raise CameError(message, rest[-1].place if rest else keyword.place, hint)
        name, place = rest[0].text, rest[0].place
        if name in self._parameters:
            hint = f"it is first declared on line {self._parameters[name].line}"
            raise CameError(f"the param {shown(name)} is declared twice", place, hint)
        self._parameters[name] = place

    def _warn_of_unused_parameters(self) -> None:
        used = {name for value in self._symbolic for name in symbols_in(value.formula)}
        for name, place in self._parameters.items():
            if name not in used:
                hint = f"use it, as in lambda={name}, or remove it"
                self._tree.warnings.append(
                    Notice(f"nothing uses the param {shown(name)}", place, hint)
                )

    def _element(self, first: GalileoToken, rest: list[GalileoToken]) -> BasicEvent | Gate:
        if not rest:
            hint = "follow it by a gate and its inputs, or by lambda= or prob="
            raise CameError(f"nothing is said about {shown(first.text)}", first.place, hint)
        if rest[0].value is None or rest[0].word == "pdep":
            return self._gate(_name(first), rest[0], rest[1:])
        values = self._attributes(rest)
        event = _event(_name(first), values, self._tree.warnings)
        if "dorm" in values:
            self._dormancy[event.name] = values["dorm"].formula
        return event

    def _value(self, token: GalileoToken, highest: float) -> Value:
        value = read_value(token.word, token.value or "", highest, token.place, self._parameters)
        if thousands := _THOUSANDS.search(token.value or ""):
            message = f"the point in {thousands[1]} is a decimal point"
            hint = f"for thousands write {thousands[1].replace('.', '')}"
            self._tree.warnings.append(Notice(message, token.place, hint))
        if symbols_in(value.formula):
            self._symbolic.append(value)
        return value

    def _gate(self, name: Use, kind: GalileoToken, inputs: list[GalileoToken]) -> Gate:
        for position, token in enumerate(inputs):
            # A keyword or an attribute after the first name of a line starts another statement.
            keyword = token.value is not None or token.word in _KINDS or _VOTE.fullmatch(token.word)
            if keyword and position > 1 and inputs[position - 2].place.line < token.place.line:
                raise unended(inputs[position - 2])
            if token.value is not None:
                hint = "attributes belong to basic events"
                raise CameError(f"a gate cannot have {shown(token.text)}", token.place, hint)
        uses = tuple(map(_name, inputs))
        if kind.word == "pdep":
            return Gate(name.name, name.place, "pdep", uses, chance=self._value(kind, 1).formula)
        if kind.word in _KINDS:
            note = kind.word if kind.word not in ("and", "or") else ""
            return Gate(name.name, name.place, _KINDS[kind.word], uses, note=note)
        vote = _VOTE.fullmatch(kind.word)
        if not vote:
            raise _unknown_gate(kind)
        if vote[3] and int(vote[3]) != len(uses):
            message = f"a {kind.word} gate has {int(vote[3])} inputs, and this one has {len(uses)}"
            raise CameError(message, kind.place, "KofN fails when K of its N inputs have failed")
        return Gate(name.name, name.place, "vote", uses, int(vote[1] or vote[2]))

    def _attributes(self, tokens: list[GalileoToken]) -> dict[str, Value]:
        values: dict[str, Value] = {}
        for position, token in enumerate(tokens):
            word = token.word
            if token.value is None and tokens[position - 1].place.line < token.place.line:
                raise unended(tokens[position - 1])
            if word in values:
                raise CameError(f"{word} is given twice", token.place, "keep one")
            if word in _HIGHEST:
                values[word] = self._value(token, _HIGHEST[word])
            elif word not in _NEUTRAL or self._value(token, math.inf).formula != _NEUTRAL[word]:
                raise _unknown_attribute(token)
        return values


def _unknown_gate(kind: GalileoToken) -> CameError:
    message = f"the gate {shown(kind.text)} is not supported"
    if "insp" in kind.word:
        hint = "came reads no inspections; repair= gives an event a rate of repair"
    elif kind.word in _HIGHEST:
        message, hint = f"'=' is missing after {kind.word}", f"write, say, {kind.word}=0.5"
    else:
        hint = (did_you_mean(kind.word, _KINDS) if "-" not in kind.word else None) or _GATES
    return CameError(message, kind.place, hint)


def _unknown_attribute(token: GalileoToken) -> CameError:
    if token.value is None:
        hint = "a value takes no spaces and no unit: write lambda=2*x, or prob=0.05 for 5%"
        return CameError(f"{shown(token.text)} is no attribute", token.place, hint)
    hint = "came reads lambda, prob, dorm, cov, repair and phases"
    if token.word in _NEUTRAL:
        hint += f", and accepts {token.word}={_NEUTRAL[token.word]}, which changes nothing"
    return CameError(f"the attribute {shown(token.text)} is not supported", token.place, hint)


def _name(token: GalileoToken) -> Use:
    if token.value is not None or not token.text:
        hint = 'a statement starts with a name, as in: "Pump" lambda=1e-4;'
        raise CameError("a name is expected here", token.place, hint)
    return Use(checked_name(token.text, token.place), token.place)


def _top(keyword: GalileoToken, rest: list[GalileoToken], earlier: Use | None) -> Use:
    if earlier:
        hint = f"the first is on line {earlier.place.line}; keep one"
        raise CameError("a second top event is named", keyword.place, hint)
    if len(rest) > 1:
        raise unended(rest[0])
    if not rest:
        raise CameError("'toplevel' names no event", keyword.place, 'write: toplevel "System";')
    return _name(rest[0])


def _event(name: Use, values: Mapping[str, Value], warnings: list[Notice]) -> BasicEvent:
    given = {word: value.formula for word, value in values.items()}
    if ("lambda" in given) == ("prob" in given):
        hint = "lambda is a failure rate, and prob the chance of having failed at the start"
        raise CameError(
            f"{shown(name.name)} needs exactly one of lambda and prob", name.place, hint
        )
    if "prob" in given and given.get("cov", 1) != 1:
        hint = "coverage is of failures during the mission: give the event a lambda"
        raise CameError("cov cannot go with prob", name.place, hint)
    if given.get("cov") == 0:
        message = f"{shown(name.name)} has cov=0, so its failure alone loses the system"
        warnings.append(Notice(message, name.place, "cov is the share of failures handled"))
    words = {"lambda": "rate", "prob": "failed_at_start", "cov": "coverage", "repair": "repair"}
    usual = {"cov": 1, "repair": 0}
    options = {
        option: to_text(given[word], name_text)
        for word, option in words.items()
        if word in given and given[word] != usual.get(word)
    }
    factor, rate = given.get("dorm", 1), given.get("lambda", 0)
    dormant = None if factor == 1 or rate == 0 else product_text(factor, rate)
    phases = _phases(values["phases"], options) if "phases" in values else 1
    return BasicEvent(name.name, name.place, options, dormant, phases=phases if rate != 0 else 1)


def _phases(value: Value, options: Mapping[str, str]) -> int:
    count = value.formula
    if not isinstance(count, float) or count < 1 or not count.is_integer():
        hint = "it counts the steps, each at the rate lambda, that lead to the failure"
        raise CameError("phases must be a whole number, 1 or more", value.place, hint)
    if count > MOST_PHASES:
        hint = "use fewer, with a lower lambda: the mean life is phases/lambda"
        raise CameError(f"phases is past the limit of {MOST_PHASES}", value.place, hint)
    if count > 1 and "failed_at_start" in options:
        hint = "each phase has the rate lambda, and an event with prob has no rate"
        raise CameError("phases cannot go with prob", value.place, hint)
    if count > 1 and "repair" in options:
        hint = "the format does not say which phase a repair returns to; leave out one of the two"
        raise CameError("phases together with repair is not supported", value.place, hint)
    return int(count)


def _drop_inputs_without_output(tree: Tree, top: Use) -> None:
    """Dependencies and restrictions are often hung under a gate, only to be drawn there."""
    silent = {gate.name: gate.kind for gate in tree.gates_of(*WITHOUT_OUTPUT)}
    if top.name in silent:
        message = f"the top event is a {silent[top.name]}, which has no output"
        raise CameError(message, top.place, "name a gate or a basic event")
    for gate in list(tree.gates.values()):
        for use in gate.inputs:
            if use.name not in silent or (gate.kind == "or" and silent[use.name] in DEPENDENCIES):
                continue
            message = f"{shown(use.name)} is a {silent[use.name]}, which has no output"
            if gate.kind in WITHOUT_OUTPUT:
                raise CameError(message, use.place, "name a gate or a basic event")
            message += f": it takes effect, but is not an input of {shown(gate.name)}"
            tree.warnings.append(Notice(message, use.place))
        kept = replace(gate, inputs=tuple(use for use in gate.inputs if use.name not in silent))
        tree.gates[gate.name] = kept
        _check_inputs(kept)


def _check_inputs(gate: Gate) -> None:
    count = len(gate.inputs)
    if gate.kind in DEPENDENCIES and count < 2:
        hint = "list the trigger first, then the events that it brings down"
        raise CameError(f"{shown(gate.name)} has no dependent event", gate.place, hint)
    if not count:
        raise CameError(f"the gate {shown(gate.name)} has no inputs", gate.place, "list them")
    if gate.kind == "vote" and not 1 <= gate.number <= count:
        message = f"{shown(gate.name)} asks for {gate.number} of {count} inputs to fail"
        raise CameError(message, gate.place, f"the number must be from 1 to {count}")
    if gate.kind not in ("and", "or", *DEPENDENCIES):
        seen: set[str] = set()
        for use in gate.inputs:
            if use.name in seen:
                message = f"{shown(use.name)} is an input of {shown(gate.name)} twice"
                raise CameError(message, use.place, "list it once")
            seen.add(use.name)
