"""Names, numbers and comments as both PRISM and Storm read them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from itertools import count

from came.core.errors import printable
from came.core.expr import Apply, Expr, Symbol, evaluate, symbols_in
from came.formats.expm1 import spelt_out

RESERVED = frozenset(
    re.findall(
        r"\w+",
        """A C E F G I P R S U W X Pmax Pmin Rmax Rmin T LRA bool ceil clock const ctmc ctmdp double
        dtmc endinit endinvariant endmodule endobservables endplayer endrewards endsystem false
        filter floor formula func global init int invariant label log ma max mdp min mod module
        multi nondeterministic observable observables of player pomdp popta pow prob probabilistic
        pta quantile rate rewards round smg stochastic system true atLeastOneOf atMostOneOf
        exactlyOneOf deadlock cos sin pi s chain""",
    )
)
_E = repr(math.e)
_FORMS = {
    "neg": "(0.0 - {0})",
    "**": "pow({0}, {1})",
    "//": "floor({0}/{1})",
    "mod": "({0} - {1}*floor({0}/{1}))",
    "abs": "max({0}, 0.0 - {0})",
    "sqrt": "pow({0}, 0.5)",
    "exp": f"pow({_E}, {{0}})",
    "ln": f"log({{0}}, {_E})",
    "log10": "log({0}, 10.0)",
}
_JOINTS = {"+": " + ", "-": " - ", "*": "*", "/": "/"}


def identifiers(names: Iterable[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    """A different identifier for each name. Those that are already fit keep theirs."""
    stems = {name: _stem(name) for name in names}
    taken = set(reserved)
    chosen = {name: name for name, stem in stems.items() if name == stem and name not in taken}
    taken.update(chosen)
    for name, stem in stems.items():
        if name not in chosen:
            candidates = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
            chosen[name] = next(each for each in candidates if each not in taken)
            taken.add(chosen[name])
    return chosen


def _stem(name: str) -> str:
    stem = "_".join(re.findall(r"[A-Za-z0-9_]+", unicodedata.normalize("NFKD", name)))
    # Storm reads the start of true_rate as the constant true.
    return stem if stem[:1].isalpha() and not stem.startswith(("true", "false")) else f"x{stem}"


def comment(text: str) -> str:
    """One line of ASCII, whatever the text."""
    return "// " + printable(" ".join(text.split())).encode("ascii", "backslashreplace").decode()


class Formulas:
    """Every number is written as a real, since Storm divides whole numbers as such."""

    def __init__(self, names: Mapping[str, str], values: Mapping[str, float]) -> None:
        self.names, self.values = names, values
        self.frozen: set[str] = set()  # functions that PRISM lacks, written as their values
        self.evaluated: set[str] = set()  # the symbols in their arguments

    def text(self, expr: Expr) -> str:
        if isinstance(expr, Symbol):
            return self.names[expr.name]
        if not isinstance(expr, Apply):
            return _real(expr)
        function, arguments = expr.function, expr.arguments
        if function in _JOINTS:
            return _JOINTS[function].join(map(self.operand, arguments))
        if function in ("min", "max"):
            return f"{function}({', '.join(map(self.text, arguments))}, {self.text(arguments[0])})"
        if symbols_in(expr) and function == "expm1":
            return self.operand(spelt_out(expr))
        if symbols_in(expr) and function in _FORMS:
            form = _FORMS[function].format(*map(self.operand, arguments))
            return f"(1.0*{form})" if function == "//" else form
        if symbols_in(expr):
            self.frozen.add(function)
            self.evaluated |= symbols_in(expr)
        return _real(evaluate(expr, self.values))

    def operand(self, expr: Expr) -> str:
        joined = isinstance(expr, Apply) and expr.function in _JOINTS
        return f"({self.text(expr)})" if joined else self.text(expr)


def _real(number: float) -> str:
    digits, _, exponent = repr(abs(float(number))).partition("e")
    text = (digits if "." in digits else f"{digits}.0") + (f"e{int(exponent)}" if exponent else "")
    return f"(0.0 - {text})" if number < 0 else text
