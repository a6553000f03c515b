"""The language's own facts, tests and functions, and what each argument of them is."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from came.core.errors import did_you_mean, shown
from came.language.syntax.numerals import comma_hint
from came.language.syntax.terms import Term, TermError

# A role says what stands in an argument: "number", "condition", "conditions", "group", "flag",
# "title", "state", "status", or a kind of name. `declares` is the position of a new name.

Range: TypeAlias = Literal["any", "rate", "time", "positive", "probability"]  # positive: a time


@dataclass(frozen=True)
class Keyword:
    """An option of a fact. Its value goes to the field of the same name in the description."""

    role: str
    within: Range = "any"  # for a number
    requires: str | None = None  # another option, without which this one means nothing


_FLAG = Keyword("flag")
_NUMBER = Keyword("number")
_RATE = Keyword("number", "rate")
_PROBABILITY = Keyword("number", "probability")


@dataclass(frozen=True)
class Signature:
    example: str
    arguments: Mapping[str, str]  # label: role
    options: Mapping[str, Keyword] = field(default_factory=dict)
    declares: int | None = None

    @property
    def option_roles(self) -> dict[str, str]:
        return {name: option.role for name, option in self.options.items()}


FACTS: Mapping[str, Signature] = {
    "system": Signature('system("Title")', {"title": "title"}),
    "mission_time": Signature("mission_time(10)", {"hours": "number"}),
    "symbol": Signature("symbol(lambda, 1e-4)", {"name": "symbol", "value": "number"}, {}, 0),
    "recovery": Signature(
        "recovery(swap, mean = 3e-4, stddev = 1e-4)",
        {"name": "recovery"},
        {
            "mean": Keyword("number", "positive"),
            "stddev": Keyword("number", "time"),
            "probability": _PROBABILITY,
        },
        0,
    ),
    "component": Signature(
        "component(cpu, rate = 1e-4)",
        {"name": "component"},
        {
            "rate": _RATE,
            "coverage": _PROBABILITY,
            "repair": _RATE,
            "spare": _FLAG,
            "dormant": _RATE,
            "recovery": Keyword("recovery"),
            "only_in_use": Keyword("flag", requires="recovery"),
            "critical": Keyword("group", requires="recovery"),
            "transient": Keyword("flag", requires="recovery"),
            "failed_at_start": _PROBABILITY,
        },
        0,
    ),
    "mode": Signature(
        "mode(valve, stuck_open, share = 0.3)",
        {"group": "group", "name": "mode"},
        {"share": _PROBABILITY, "coverage": _PROBABILITY},
        1,
    ),
    "class": Signature("class(computers, [p1, p2])", {"name": "class", "group": "group"}, {}, 0),
    "link": Signature("link(p1, bus)", {"from": "group", "to": "group"}, {"one_way": _FLAG}),
    "needs": Signature("needs(cpu, functional(bus))", {"group": "group", "condition": "condition"}),
    "diagram": Signature("diagram(in_control, p1)", {"name": "diagram", "start": "state"}, {}, 0),
    "switch": Signature(
        "switch(in_control, p1, p2, failed(p1))",
        {"diagram": "diagram", "from": "state", "to": "state", "condition": "condition"},
    ),
    "standby": Signature(
        "standby(triad, cpu(_), active = 3)",
        {"name": "standby", "group": "group"},
        {"active": _NUMBER},
        0,
    ),
    "override": Signature(
        "override(p2, when = failed(p1), rate = 2e-4)",
        {"group": "group"},
        {"when": Keyword("condition"), "rate": _RATE, "coverage": _PROBABILITY, "repair": _RATE},
    ),
    "trigger": Signature(
        "trigger(failed(fan), cpu(_), probability = 0.1)",
        {"condition": "condition", "group": "group"},
        {"probability": _PROBABILITY},
    ),
    "never": Signature("never(failed(a) and failed(b))", {"condition": "condition"}),
    "phase": Signature("phase(cruise, 2.5)", {"name": "phase", "duration": "number"}, {}, 0),
    "environment": Signature(
        "environment(fog, 0.02)", {"name": "environment", "probability": "number"}, {}, 0
    ),
    "define": Signature(
        "define(powered, functional(bus))", {"name": "definition", "condition": "condition"}, {}, 0
    ),
    "level": Signature(
        "level(operational, functional(cpu))",
        {"name": "level", "condition": "condition"},
        {"down": _FLAG},
        0,
    ),
    "loss": Signature(
        "loss(leak, failed(seal))", {"name": "loss", "condition": "condition"}, {}, 0
    ),
    "accomplishment": Signature(
        "accomplishment(on_time, functional(cpu), worth = 1)",
        {"name": "accomplishment", "condition": "condition"},
        {"worth": _NUMBER},
        0,
    ),
}

TESTS: Mapping[str, Signature] = {
    "true": Signature("true", {}),
    "false": Signature("false", {}),
    **{
        word: Signature(f"{word}(cpu(_))", {"group": "group"})
        for word in ("functional", "failed", "unfailed", "recovering", "all")
    },
    "at_least": Signature("at_least(2, cpu(_))", {"number": "number", "group": "group"}),
    "vote": Signature("vote(2, [a, b, c])", {"number": "number", "conditions": "conditions"}),
    "at": Signature("at(in_control, p1)", {"diagram": "diagram", "state": "state"}),
    "path": Signature("path(sensor(_), cpu)", {"from": "group", "to": "group"}),
    "failed_as": Signature("failed_as(stuck_open, valve)", {"mode": "mode", "group": "group"}),
    "during": Signature("during(cruise)", {"phase": "phase"}),
    "at_end": Signature("at_end(cruise, all(cpu))", {"phase": "phase", "condition": "condition"}),
}

# Each unit is a factor over a divisor, so that minutes(90) is exactly 1.5.
UNITS = {"fit": (1, 10**9), "seconds": (1, 3600), "minutes": (1, 60), "hours": (1, 1),
         "days": (24, 1), "years": (8760, 1)}  # fmt: skip
RESERVED_FUNCTIONS = ("exp", "sqrt", "fit", "seconds", "minutes", "days", "years")
EXTREMES = ("min", "max")  # of two or more numbers; every other function takes one
# Files may use these words for symbols of their own, which then win. A new function goes here.
UNRESERVED_FUNCTIONS = ("hours", "expm1", "ln", "log10", *EXTREMES)
FUNCTIONS = (*RESERVED_FUNCTIONS, *UNRESERVED_FUNCTIONS)
STATUSES = ("functional", "failed", "unfailed", "recovering")
CAUSES = ("exhaustion", "uncovered", "coincident", "bad_recovery")
ACCOMPLISHMENTS = ("lost", "other")


def is_test(term: Term) -> bool:
    signature = TESTS.get(term.word or "")
    return signature is not None and len(term.args) == len(signature.arguments)


def is_reserved_function(term: Term) -> bool:
    return len(term.args) == 1 and term.word in RESERVED_FUNCTIONS


def is_unreserved_function(term: Term) -> bool:
    """Whether it has the form of a call. A symbol of the file may have that form too."""
    if term.word in EXTREMES:
        return len(term.args) > 1
    return len(term.args) == 1 and term.word in UNRESERVED_FUNCTIONS


def is_count(term: Term) -> bool:
    return term.word == "count" and len(term.args) in (1, 2)


def option_name(option: Term) -> str | None:
    """The keyword of `keyword = value` or of a flag."""
    key = option.args[0] if option.operator == "=" else option
    return key.text if key.kind == "name" and not key.args else None


def options_of(head: Term, text: str) -> dict[str, Term]:
    """Check the shape of one of the language's facts, and give the value of each option."""
    signature = FACTS[head.text]
    count = len(signature.arguments)
    usage = f"write it as in {signature.example}."
    given = next((n for n, arg in enumerate(head.args) if arg.operator == "="), len(head.args))
    if given < count:
        missing = list(signature.arguments)[given]
        at = head.args[given] if given < len(head.args) else head
        if signature.arguments[missing] == "condition" and at is not head:
            raise TermError("'=' does not compare", at, "write ==")
        raise TermError(f"{head.text} lacks its '{missing}' argument", at, usage)
    options: dict[str, Term] = {}
    for option in head.args[count:]:
        name = option_name(option)
        if name is None or not signature.options:
            raise _not_an_option(head, option, text, usage)
        if name not in signature.options:
            known = f"its options are: {', '.join(signature.options)}"
            at = option.args[0] if option.args else option
            hint = did_you_mean(name, signature.options) or known
            raise TermError(f"{head.text} has no option {shown(name)}", at, hint)
        if name in options:
            raise TermError(f"the option {shown(name)} is given twice", option, "remove one")
        is_flag = signature.options[name].role == "flag"
        if is_flag and option.args:
            raise TermError(f"{name} takes no value", option, f"write just {name}, or leave it out")
        if not is_flag and not option.args:
            raise TermError(f"{name} needs a value", option, f"write {name} = ...")
        options[name] = option.args[1] if option.args else option
    return options


def _not_an_option(head: Term, extra: Term, text: str, usage: str) -> TermError:
    if comma := comma_hint(text, extra.start - 1):
        return TermError("a number is written with a comma in it", extra, comma)
    if list(FACTS[head.text].arguments.values())[-1] == "condition":
        usage = "join conditions with `and` or `or`"
    elif FACTS[head.text].options:
        return TermError("expected an option here", extra, usage)
    return TermError(f"{head.text} has too many arguments", extra, usage)
