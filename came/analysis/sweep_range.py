"""What a sweep varies and the values that it takes, checked before any model is built."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TypeAlias

from came.core.errors import CameError, Notice, did_you_mean
from came.core.expr import Symbol, evaluate, symbol_values
from came.core.options import Options
from came.language.resolving.dimensions import Dimension, dimension_of, quantity
from came.language.scripting.system import System
from came.language.syntax.parser import normal_name
from came.pipeline.arguments import Amount, hours, number
from came.pipeline.loading import Subject
from came.pipeline.tree_system import TreeSystem

Vary: TypeAlias = str | tuple[str, Amount, Amount]

DEFAULT_POINTS = 11
MAX_POINTS = 10_000
_MOST_WHOLE_STEPS = 24  # up to here, a count takes every value by default
_FORM = "write NAME=FROM..TO, as in channel=1e-5..1e-3 or time=1..2d"


@dataclass(frozen=True)
class SweepRange:
    name: str
    is_time: bool
    values: tuple[float, ...] = ()
    whole: bool = False  # a count, which has no values between whole numbers
    notices: tuple[Notice, ...] = ()
    dimension: Dimension | None = None  # of the ends, where they have units

    def applied(self, options: Options, value: float) -> Options:
        if self.is_time:
            return replace(options, times=(value,))
        setting = quantity(value, self.dimension)
        return replace(options, settings={**options.settings, self.name: setting})


def name_and_ends(vary: Vary) -> tuple[str, Amount, Amount]:
    """The name and the two ends, as they were given."""
    parts: Sequence[Amount] = ()
    if isinstance(vary, str):
        name, _, ends = vary.rpartition("=")
        parts = () if "..." in ends else (name, *ends.split(".."))
    elif isinstance(vary, Sequence):
        parts = vary
    if len(parts) != 3 or not all(str(part).strip() for part in parts):
        raise CameError(f"--vary cannot be {str(vary)[:60]!r}", hint=_FORM)
    return normal_name(str(parts[0])), parts[1], parts[2]


def checked_range(
    subject: Subject, vary: Vary, points: int | None, log: bool, options: Options
) -> SweepRange:
    name, *ends = name_and_ends(vary)
    span = _named(subject, name, ends[0], options)
    first, last = ((hours if span.is_time else number)(end, "--vary") for end in ends)
    if first >= last:
        hint = "give the lower end first" if first > last else "`came solve` takes one value"
        raise CameError(f"the range from {first:g} to {last:g} is empty", hint=hint)
    if log and first <= 0:
        hint = "start above zero, or leave out --log"
        raise CameError(f"a logarithmic sweep cannot start at {first:g}", hint=hint)
    if points is not None and not (isinstance(points, Integral) and 2 <= points <= MAX_POINTS):
        hint = f"give a whole number from 2 to {MAX_POINTS:,}"
        raise CameError(f"--points cannot be {points!r}", hint=hint)
    for end in (first, last):
        _check(subject, span.applied(options, end))
    span = replace(span, dimension=dimension_of(last) or dimension_of(first))
    first, last = float(first), float(last)
    values = _spaced(first, last, points or DEFAULT_POINTS, log)
    if span.is_time or not _is_count(subject, span, options, first, last):
        return replace(span, values=tuple(dict.fromkeys(values)))
    if points is None and not log and last - first <= _MOST_WHOLE_STEPS:
        values = [*range(int(first), int(last) + 1)]
    return replace(span, whole=True, values=tuple(dict.fromkeys(float(round(x)) for x in values)))


def _named(subject: Subject, name: str, first: Amount, options: Options) -> SweepRange:
    span, given = SweepRange(name, name.lower() == "time"), list(options.settings)
    if isinstance(subject, System):
        settings = dict(options.settings)
        parameters = subject.parameters if isinstance(subject, TreeSystem) else None
        if parameters and name in parameters.places:  # it has no value but the sweep's
            settings[name] = number(first, "--vary")
        description = subject.describe(settings)
        if span.is_time and name in description.symbols:
            mistakable = description.mission_time != Symbol(name)
            notice = Notice(f"the file's symbol '{name}' is varied, not the mission time")
            span = SweepRange(name, False, notices=(notice,) if mistakable else ())
        if not span.is_time and name not in description.symbols:
            known = [*description.symbols, "time"]
            hint = did_you_mean(name, known) or f"choose from: {', '.join(known[-20:])}"
            raise CameError(f"no symbol is named '{name}'", hint=hint)
    elif not span.is_time:
        span, given = SweepRange(name.upper(), False), [each.upper() for each in given]
    if options.times if span.is_time else span.name in given:
        flag = "--time" if span.is_time else f"--set {span.name}"
        raise CameError(f"{flag} and --vary {span.name} exclude each other", hint="give one")
    return span


def _check(subject: Subject, options: Options) -> None:
    if not isinstance(subject, System):
        time = {"TIME": options.times[0]} if options.times else {}
        subject.check({**options.settings, **time})
        return
    description = subject.describe(options.settings)
    if description.phases and options.times:
        length = evaluate(description.mission_time, symbol_values(description.symbols))
        if max(options.times) > length * (1 + 1e-12):
            message = f"the mission ends after {length:g} hours, before {max(options.times):g}"
            raise CameError(message, description.phases[-1].place, "keep the time within it")


def _is_count(
    subject: Subject, span: SweepRange, options: Options, first: float, last: float
) -> bool:
    """Whether the ends are whole numbers, and the file takes nothing else between them."""
    if first % 1 or last % 1:
        return False
    try:
        _check(subject, span.applied(options, first + 0.3125))
    except CameError:
        return True
    return False


def _spaced(first: float, last: float, count: int, log: bool) -> list[float]:
    """The inner values lose their last digits' noise, so that 0.3 is 0.3."""
    low, high = (math.log10(first), math.log10(last)) if log else (first, last)
    steps = (low + (high - low) * index / (count - 1) for index in range(1, count - 1))
    return [first, *(float(f"{10**step if log else step:.14g}") for step in steps), last]
