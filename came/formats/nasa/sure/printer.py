"""SURE statements as text that NASA's program accepts."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import count

import numpy as np

from came.core.expr import Apply, Expr, symbols_in, to_text
from came.formats.expm1 import spelt_out
from came.formats.nasa.arithmetic import FUNCTIONS, applied
from came.formats.nasa.sure import statements as st

NAME_LENGTH = 12
SPECIAL = st.QUESTION | st.TUNING
RESERVED = st.KEYWORDS | FUNCTIONS.keys()

_LACKING = ("//", "mod", "min", "max", "gamma")
_LONG_INTEGER = re.compile(r"(?<![\w.])[0-9]{10,}(?![\w.])")
_PER_LINE = 12


def legal_names(
    names: Iterable[str], reserved: Collection[str], *, shorten: bool = True
) -> dict[str, str]:
    """A SURE name for each name, all different in their first 12 letters, whatever the case.

    Names that are already fit go first, so that no made-up name displaces one.
    """
    taken = {word[:NAME_LENGTH] for word in reserved}
    chosen: dict[str, str] = {}
    names = list(names)
    for name in names:
        key = name.upper()[:NAME_LENGTH]
        fits = len(name) <= NAME_LENGTH or not shorten
        if fits and re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) and key not in taken:
            chosen[name] = name
            taken.add(key)
    suffixes: dict[str, Iterator[int]] = {}
    for name in names:
        if name not in chosen:
            stem = candidate = _spelt(name)[:NAME_LENGTH]
            while candidate.upper() in taken:
                suffix = f"_{next(suffixes.setdefault(stem.upper()[:8], count(2)))}"
                candidate = stem[: NAME_LENGTH - len(suffix)] + suffix
            chosen[name] = candidate
            taken.add(candidate.upper())
    return {name: chosen[name] for name in names}


def _spelt(name: str) -> str:
    """`name` in ASCII: accents go, and Greek letters are spelt out."""
    letters = []
    for letter in unicodedata.normalize("NFKD", name):
        words = unicodedata.name(letter, "").split()
        if words[:1] == ["GREEK"]:
            letters.append(words[-1].lower().replace("lamda", "lambda"))
        elif not unicodedata.combining(letter):
            letters.append(letter)
    spelt = re.sub("[^A-Za-z0-9]+", "_", "".join(letters)).strip("_")
    return spelt if spelt[:1].isalpha() else f"X{spelt}"


def renaming_notes(names: Mapping[str, str]) -> list[st.Remark]:
    return [st.Remark(f"{new} stands for {old}") for old, new in names.items() if old != new]


def comment(text: str) -> str:
    """A comment on one line, in ASCII, that nothing in `text` can close."""
    plain = " ".join(text.split())
    if not (plain.isascii() and plain.isprintable()):
        plain = re.sub("[^ -~]", lambda found: ascii(found[0])[1:-1], plain)
    plain = plain.replace("(*", "( *").replace("*)", "* )").replace("{", "[").replace("}", "]")
    return f"(* {plain} *)"


def portable(expr: Expr, value_of: Callable[[Expr], float]) -> Expr:
    """`expr` with other formulas, or else numbers, for the functions that SURE lacks."""
    if not isinstance(expr, Apply):
        return expr
    if expr.function in _LACKING:
        return value_of(expr)
    if expr.function == "expm1":
        return portable(spelt_out(expr), value_of) if symbols_in(expr) else value_of(expr)
    arguments = [portable(argument, value_of) for argument in expr.arguments]
    if expr.function == "tan":
        return applied("/", applied("sin", *arguments), applied("cos", *arguments))
    if expr.function == "log10":
        return applied("/", applied("ln", *arguments), applied("ln", 10.0))
    if expr.function == "**" and arguments[1] == 0:  # SURE takes 0**0 for 0
        return 1.0
    return applied(expr.function, *arguments)


class Printer:
    def __init__(self, names: Mapping[str, str], value_of: Callable[[Expr], float]) -> None:
        self.names = names
        self.value_of = value_of

    def name(self, name: str) -> str:
        return self.names.get(name, name)

    def text(self, expr: Expr) -> str:
        text = to_text(portable(expr, self.value_of), lambda name: f"\0{self.name(name)}\0")
        parts = text.split("\0")
        parts[::2] = [_LONG_INTEGER.sub(r"\g<0>E0", part.upper()) for part in parts[::2]]
        return "".join(parts)

    def lines(self, statement: st.Statement) -> list[str]:
        match statement:
            case st.Remark(text):
                return [comment(line) if line.strip() else "" for line in text.split("\n")]
            case st.Transitions():
                return self._transitions(statement)
            case st.If(left, relation, right, body):
                test = f"IF {self.text(left)} {relation} {self.text(right)} THEN "
                return [ln if ln.startswith("(*") else test + ln for ln in self.lines(body)]
        return [f"{self._simple(statement)};"]

    def _simple(self, statement: st.Statement) -> str:
        text = self.text
        match statement:
            case st.Define(name, value):
                return f"{self.name(name)} = {text(value)}"
            case st.SweepStatement(name, first, last, step, geometric):
                by = "" if step is None else f" BY {text(step)}"
                to = "TO*" if geometric else "TO"
                return f"{self.name(name)} = {text(first)} {to} {text(last)}{by}"
            case st.Holding(state, parameters):
                return f"@{state} = <{', '.join(map(text, parameters))}>"
            case st.Initial(entries):
                rows = (
                    f"{state}: {text(low) if low == high else f'({text(low)}, {text(high)})'}"
                    for state, low, high in entries
                )
                return "INITIAL_PROBS(" + ",\n  ".join(rows) + ")"
            case st.PruneStates(states):
                chunks = (states[at : at + _PER_LINE] for at in range(0, len(states), _PER_LINE))
                return "PRUNESTATES = (" + ",\n  ".join(",".join(map(str, c)) for c in chunks) + ")"
            case st.Input(name):
                return f"INPUT {self.name(name)}"
            case st.Show(items):
                shown = (
                    self.name(i) if isinstance(i, str) else "-".join(map(str, i)) for i in items
                )
                return f"SHOW {', '.join(shown)}"
            case st.Calc(value):
                return f"CALC {text(value)}"
            case st.Command(word, _, arguments):
                return f"{word} {arguments}" if arguments and word != "RUN" else word
        raise AssertionError(statement)

    def _transitions(self, block: st.Transitions) -> list[str]:
        used = np.unique(block.law).tolist()
        laws = {index: st.law_text(block.laws[index], self.text) for index in used}
        numbers = np.union1d(block.source, block.target).tolist()
        labels = {} if block.origin and not block.origin.commented else block.labels(numbers)
        states = {n: f"{n}{comment(labels[n])}" if n in labels else str(n) for n in numbers}
        rows = zip(block.source.tolist(), block.target.tolist(), block.law.tolist(), strict=True)
        return [
            f"{states[source]},{states[target]} = {laws[law]};"
            if source != target
            else comment(f"dropped, as SURE takes no self-loop: {source},{target} = {laws[law]}")
            for source, target, law in rows
        ]
