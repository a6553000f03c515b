"""Reads the fault-tree part of the Open-PSA Model Exchange Format."""

from __future__ import annotations

import math
from collections import Counter

from came.core.errors import CameError, Notice, Source, did_you_mean
from came.formats.trees.markup import Element, parse_xml
from came.formats.trees.quantities import Quantities, check_unit, truth
from came.formats.trees.tree import BasicEvent, Gate, Tree, Use, checked_name, listed, shown

MISSION_TIME = 8760.0  # the format has none; this is SCRAM's
MOST_CONTAINERS = 50

_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_CONTENTS = {
    "opsa-mef": ("define-fault-tree", "model-data"),
    "model-data": _DATA,
    "define-fault-tree": ("define-gate", *_DATA, "define-component"),
    "define-component": ("define-gate", *_DATA, "define-component"),
}
_REFERENCES = ("gate", "basic-event", "house-event", "event")
_ARGUMENTS = {"not": (1, 1), "xor": (2, 2), "iff": (2, 2), "imply": (2, 2), "constant": (0, 0)}
_CONNECTIVES = ("and", "or", "atleast", "cardinality", "nand", "nor", *_ARGUMENTS)
_NEGATED = {"nand": "and", "nor": "or", "iff": "xor"}

Scope = tuple[str, ...]  # the fault tree and the components around an element


def read_open_psa(source: Source) -> Tree:
    root = parse_xml(source)
    if root.tag != "opsa-mef":
        message = f"this is not an Open-PSA file: its root element is {shown(root.tag)}"
        raise CameError(message, root.place, "the root of one is <opsa-mef>")
    return _Reader(root).read()


class _Reader:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._tree = Tree(mission_time=MISSION_TIME)
        # Parameters have names of their own. A private element's name is its whole path.
        self._events: dict[str, Element] = {}
        self._parameters: dict[str, Element] = {}
        self._by_path: dict[tuple[bool, str], str] = {}
        self._scopes: dict[Element, Scope] = {}
        self._notes: dict[Element, str] = {}
        self._titles: list[str] = []
        self._parts: Counter[str] = Counter()
        self._waiting: list[tuple[Use, str, Element]] = []  # formulas not yet made into gates

    def read(self) -> Tree:
        tree = self._tree
        self._gather(self._root, (), private=False)
        quantities = Quantities(self._parameters, self._resolve)
        for name, element in self._events.items():
            if element.tag == "define-basic-event":
                options = quantities.options(element.children[0])
                tree.add(BasicEvent(name, element.place, options, note=self._notes[element]))
            else:
                self._add_gates(name, element)
        tree.leaves_first()
        tree.top = self._top()
        tree.title = self._titles[0] if len(self._titles) == 1 else None
        tree.symbols = quantities.symbols
        tree.warnings += quantities.warnings
        return tree

    def _gather(self, container: Element, scope: Scope, private: bool) -> None:
        if len(scope) > MOST_CONTAINERS:
            message = f"components may be nested {MOST_CONTAINERS} deep at most"
            raise CameError(message, container.place, "move some up")
        roles = ["role"] if container.tag == "define-component" else []
        container.allow("name", *roles)
        _take_notes(container)
        for element in container.children:
            if element.tag not in _CONTENTS[container.tag]:
                raise element.unsupported(_CONTENTS[container.tag])
            if element.tag == "model-data":
                self._gather(element, (), private=False)
                continue
            role = element.word("role", "private" if private else "public")
            if role not in ("private", "public"):
                raise CameError(f"{shown(role)} is no role", element.place, "use private or public")
            path = (*scope, _name(element))
            if element.tag == "define-fault-tree":
                self._titles.append(path[-1])
            if element.tag in _CONTENTS:
                self._gather(element, path, role == "private")
            else:
                self._define(element, path, role == "private")

    def _define(self, element: Element, path: Scope, private: bool) -> None:
        is_parameter = element.tag == "define-parameter"
        element.allow("name", "role", *["unit"] if is_parameter else [])
        check_unit(element)
        self._notes[element] = _take_notes(element)
        name = ".".join(path) if private else path[-1]
        table = self._parameters if is_parameter else self._events
        if name in table:
            hint = f"it is first defined on line {table[name].place.line}"
            raise CameError(f"{shown(name)} is defined twice", element.place, hint)
        if not element.children and element.tag != "define-house-event":
            what = "formula" if element.tag == "define-gate" else "value"
            hint = "add one, such as " + ("<or>" if what == "formula" else '<float value="1e-3"/>')
            raise CameError(f"{shown(name)} has no {what}", element.place, hint)
        element.expect(0, 1)
        table[name] = element
        self._by_path[is_parameter, ".".join(path)] = name
        inside = list(element.children)
        for part in inside:
            self._scopes[part] = path[:-1]
            inside += part.children

    def _resolve(self, reference: Element) -> Use:
        """A name is looked for in the container around it, then as a public name or a path."""
        is_parameter = reference.tag == "parameter"
        table = self._parameters if is_parameter else self._events
        written = _name(reference)
        paths = (".".join((*self._scopes[reference], written)), written)
        name = next(filter(None, (self._by_path.get((is_parameter, p)) for p in paths)), written)
        kind = reference.word("type", reference.tag)
        if name not in table:
            hint = did_you_mean(written, table) or "define it in this file"
            raise CameError(f"no {_spoken(kind)} is named {shown(written)}", reference.place, hint)
        if kind != "event" and table[name].tag != f"define-{kind}":
            actual = table[name].tag.removeprefix("define-")
            message = f"{shown(written)} is a {_spoken(actual)}, and not a {_spoken(kind)}"
            raise CameError(message, reference.place, f"write <{actual} name=...>")
        return Use(name, reference.place)

    def _add_gates(self, name: str, element: Element) -> None:
        """One gate for a definition, and one more for each formula nested in it."""
        if not element.children:
            message = f"the house event {shown(name)} has no value, and is taken as false"
            self._tree.warnings.append(Notice(message, element.place))
            self._tree.add(Gate(name, element.place, "false", ()))
            return
        if element.tag == "define-house-event" and element.children[0].tag != "constant":
            raise element.children[0].unsupported(["constant"])
        self._waiting.append((Use(name, element.place), name, element.children[0]))
        while self._waiting:
            use, owner, formula = self._waiting.pop()
            kind, inputs, number = self._formula(formula, owner)
            note = self._notes[element] if use.name == name else ""
            self._tree.add(Gate(use.name, use.place, kind, tuple(inputs), number, note))

    def _formula(self, formula: Element, owner: str) -> tuple[str, list[Use], int]:
        """The kind, inputs and threshold of the gate that says what `formula` says."""
        tag = formula.tag
        if tag in _REFERENCES:
            return "or", [self._argument(formula, owner)], 0
        if tag not in _CONNECTIVES:
            raise formula.unsupported([*_CONNECTIVES, *_REFERENCES])
        if tag == "constant":
            return str(truth(formula)).lower(), [], 0
        formula.allow(*{"atleast": ["min"], "cardinality": ["min", "max"]}.get(tag, []))
        formula.expect(*_ARGUMENTS.get(tag, (1, math.inf)))
        inputs = [self._argument(child, owner) for child in formula.children]

        def part(kind: str, *uses: Use, number: int = 0) -> Use:
            use = self._fresh(owner, formula)
            self._tree.add(Gate(use.name, use.place, kind, uses, number))
            return use

        kind = _NEGATED.get(tag, tag)
        if kind == "xor":
            kind, inputs = "and", [part("or", *inputs), part("not", part("and", *inputs))]
        elif kind == "imply":
            kind, inputs = "or", [part("not", inputs[0]), inputs[1]]
        elif kind == "atleast":
            return "vote", inputs, _threshold(formula, "min", 1, inputs)
        elif kind == "cardinality":
            fewest = _threshold(formula, "min", 0, inputs)
            most = _threshold(formula, "max", fewest, inputs)
            limits = [part("vote", *inputs, number=fewest) if fewest else part("true")]
            if most < len(inputs):
                limits.append(part("not", part("vote", *inputs, number=most + 1)))
            kind, inputs = "and", limits
        return ("not", [part(kind, *inputs)], 0) if tag in _NEGATED else (kind, inputs, 0)

    def _argument(self, element: Element, owner: str) -> Use:
        if element.tag in _REFERENCES:
            element.allow("name", *["type"] if element.tag == "event" else [])
            element.expect(0, 0)
            return self._resolve(element)
        use = self._fresh(owner, element)
        self._waiting.append((use, owner, element))
        return use

    def _fresh(self, owner: str, element: Element) -> Use:
        while True:
            self._parts[owner] += 1
            if (name := f"{owner}/{self._parts[owner]}") not in self._events:
                return Use(name, element.place)

    def _top(self) -> str:
        used = {child for gate in self._tree.gates.values() for child in gate.children}
        tops = [n for n, e in self._events.items() if e.tag == "define-gate" and n not in used]
        if not tops:
            hint = "it needs a <define-fault-tree> with a <define-gate>"
            raise CameError("the file has no top event", self._root.place, hint)
        if len(tops) > 1:
            hint = "came solves one at a time: join them by a gate, or keep one in each file"
            message = f"the file has {len(tops)} top events: {listed(tops)}"
            raise CameError(message, self._events[tops[1]].place, hint)
        return tops[0]


def _name(element: Element) -> str:
    return checked_name(element.attribute("name"), element.place)


def _spoken(tag: str) -> str:
    return tag.replace("-", " ") if tag in (*_REFERENCES, "parameter") else shown(tag)


def _take_notes(element: Element) -> str:
    """Remove the label and attributes, which only describe, and return them as a comment."""
    notes = []
    for child in element.children:
        if child.tag == "label":
            child.expect(0, 0)
            notes.append("".join(child.text))
        for entry in child.children if child.tag == "attributes" else ():
            if entry.tag != "attribute":
                raise entry.unsupported(["attribute"])
            notes.append(f"{entry.attribute('name')}: {entry.attributes.get('value', '')}")
    element.children = [c for c in element.children if c.tag not in ("label", "attributes")]
    return "; ".join(notes)


def _threshold(formula: Element, attribute: str, lowest: int, inputs: list[Use]) -> int:
    name, count = Counter(use.name for use in inputs).most_common(1)[0]
    if count > 1:
        message = f"{shown(name)} is an argument of this <{formula.tag}> twice"
        raise CameError(message, formula.place, "list it once")
    text = formula.word(attribute).removeprefix("+")
    if not (text.isascii() and text.isdigit() and lowest <= float(text) <= len(inputs)):
        message = f"{attribute} must be a whole number from {lowest} to {len(inputs)}"
        raise CameError(message, formula.place, "it counts the arguments that are true")
    return int(float(text))
