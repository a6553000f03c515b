"""Checks the keywords of the Python API, which are also the command line's options."""

from __future__ import annotations

import contextlib
import math
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from numbers import Integral, Real
from typing import Any, TypeAlias, TypedDict

from came.core.errors import CameError, Source, did_you_mean
from came.core.options import AGGREGATIONS, DEPTH_OPTIONS, METHODS, Options, Progress
from came.language.resolving.constants import constant
from came.language.resolving.dimensions import PLAIN, RATE, TIME, dimension_of, quantity
from came.language.scripting.phrases import Phrase, as_timedelta, phrase
from came.language.syntax.limits import LimitError
from came.language.syntax.numerals import UNIT_SPELLINGS
from came.language.syntax.parser import normal_name, parse_term
from came.language.syntax.vocabulary import UNITS

Amount: TypeAlias = float | str | Phrase | timedelta

_HOURS = {"": 1.0, "ms": 1 / 3_600_000} | {
    spelling: UNITS[unit][0] / UNITS[unit][1]
    for spelling, unit in UNIT_SPELLINGS.items()
    if unit not in ("", "fit")
}
_SECONDS = {unit: hours * 3600 for unit, hours in _HOURS.items()} | {"": 1.0, "s": 1.0, "m": 60.0}
_PLAIN = {"": 1.0}
_BYTES = {"": 1.0, "b": 1.0} | {
    letter + ending: float(base**power)
    for power, letter in enumerate("kmgt", 1)
    for ending, base in (("", 1000), ("b", 1000), ("ib", 1024))
}
# Where a syntax error's hint is of use: a decimal comma or commas between thousands in one number;
# a per cent sign, a caret, or a bracket that is left open.
_ONE_NUMBER = re.compile(r"([^,]*[/*(])? *\d+(,\d+|(,\d{3})+(\.\d+)?)([eE][-+]?\d+)?\)?")
_PLAIN_SLIP = re.compile(r"[%^]|\([^()]*$")
_LONGEST = 2000  # characters
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?)\s*([a-z]*)\s*")


class Keywords(TypedDict, total=False):
    """Each mirrors the command-line option of the same name. None means its default."""

    time: Amount | Iterable[Amount] | None
    set: Mapping[str, Amount] | None
    tolerance: Amount | None
    truncate: int | None
    truncate_past_loss: int | None
    aggregate: str | Iterable[str] | None
    overlaps: str | None
    method: str | None
    step: Amount | None
    require: Amount | None
    mttf: bool | None
    max_memory: int | str | None
    max_time: Amount | None
    workers: int | None
    scheduler: str | None


def make_options(
    keywords: Mapping[str, Any],
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Options:
    for name in keywords.keys() - Keywords.__annotations__:
        known = Keywords.__annotations__
        hint = did_you_mean(name, known) or f"the options are: {', '.join(known)}"
        raise CameError(f"no option is named '{name}'", hint=hint)
    given = {name: value for name, value in keywords.items() if value is not None}
    for rivals in (DEPTH_OPTIONS, ("workers", "scheduler")):
        if len(both := [_flag(name) for name in rivals if name in given]) > 1:
            raise CameError(f"{both[0]} and {both[1]} exclude each other", hint="give one of them")

    def read(name: str, reader: Callable[..., Any], *details: Any) -> Any:
        return reader(given[name], _flag(name), *details) if name in given else None

    memory = read("max_memory", _positive, _BYTES, "a size such as 500MB or 4GB")
    return Options(
        times=read("time", _times) or (),
        settings=read("set", _settings) or {},
        tolerance=read("tolerance", _probability),
        truncate=read("truncate", _whole, 1),
        truncate_past_loss=read("truncate_past_loss", _whole, 0),
        aggregate=read("aggregate", _aggregations),
        follow_overlaps=read("overlaps", _choice, ("follow", "ignore")) != "ignore",
        method=read("method", _choice, METHODS) or "auto",
        step=read("step", _positive, _HOURS, "a time such as 0.1 or 30s"),
        require=read("require", _probability),
        mttf=bool(given.get("mttf")),
        max_memory=None if memory is None else math.ceil(memory),
        max_time=read("max_time", _positive, _SECONDS, "a time such as 30 (seconds) or 5min"),
        workers=read("workers", _whole, 1),
        scheduler=str(given["scheduler"]) if "scheduler" in given else None,
        progress=progress,
        stop=stop,
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _refused(value: object, option: str, wanted: str) -> CameError:
    return CameError(f"{option} cannot be {str(value)[:60]!r}", hint=f"give {wanted}")


def number(
    value: object,
    option: str,
    units: Mapping[str, float] | None = None,
    wanted: str = "a number or a formula, such as 1e-4, 1/5000 or fit(500)",
) -> float:
    """A finite number: given as one, as text with one of the units, as a formula or a timedelta.

    Without `units` it may be of any dimension, which it keeps.
    """
    amount = math.nan
    if isinstance(value, str) and len(value) > _LONGEST:
        message = f"{option} is longer than the limit of {_LONGEST:,} characters"
        raise CameError(message, hint=f"give {wanted}")
    if isinstance(value, Phrase) or as_timedelta(value) is not None:
        amount = _formula(repr(phrase(value)), option, wanted)
    elif isinstance(value, Real):
        with contextlib.suppress(OverflowError):
            amount = quantity(float(value), dimension_of(value))
    elif isinstance(value, str) and (parts := _QUANTITY.fullmatch(value.lower().replace("−", "-"))):
        amount = float(parts[1].replace("d", "e")) * (units or _PLAIN).get(parts[2], math.nan)
    elif isinstance(value, str):
        amount = _formula(value, option, wanted)
    if units is not None:
        amount = _in_units(amount, units, value, option, wanted)
    if not math.isfinite(amount):
        raise _refused(value, option, wanted)
    return amount


def _formula(text: str, option: str, wanted: str) -> float:
    try:
        return constant(text)
    except CameError as error:
        names_the_slip = _ONE_NUMBER.fullmatch(text) or _PLAIN_SLIP.search(text) or _parses(text)
        if not (re.search(r"[0-9(]", text) and names_the_slip):
            raise _refused(text, option, wanted) from None
        message = f"{option} cannot be {text[:60]!r}: {error.message}"
        raise CameError(message, hint=error.hint) from None


def _parses(text: str) -> bool:
    """If not, the parser's hint would be about the syntax of a file."""
    try:
        parse_term(Source(text))
    except CameError as error:
        return isinstance(error, LimitError)
    return True


def _in_units(
    amount: float, units: Mapping[str, float], given: object, option: str, wanted: str
) -> float:
    """A formula with units is in hours, whatever a bare number means for the option."""
    dimension, per_hour = dimension_of(amount), units.get("h")
    if dimension is None:
        return amount
    # A requirement per hour is a likely slip, however many bare numbers might cancel its unit.
    if dimension.power == RATE or not dimension.fits(PLAIN if per_hour is None else TIME):
        message = f"{option} cannot be {str(given)[:60]!r}, which is {dimension}"
        raise CameError(message, hint=f"give {wanted}")
    if per_hour not in (None, 1) and (dimension.mixed or dimension.power != TIME):
        raise _refused(given, option, "each part of it a unit, as in minutes(5) + seconds(30)")
    return amount * (per_hour or 1.0)


def hours(value: object, option: str = "--time") -> float:
    wanted = "a time that is not negative, such as 3 (hours), 90min, 2d or 1y"
    if (amount := number(value, option, _HOURS, wanted)) < 0:
        raise _refused(value, option, wanted)
    return amount


def _times(value: object, option: str) -> tuple[float, ...]:
    return tuple(hours(each, option) for each in _one_or_more(value))


def _one_or_more(value: object) -> Iterable[object]:
    return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _positive(value: object, option: str, units: Mapping[str, float], wanted: str) -> float:
    if (amount := number(value, option, units, wanted)) <= 0:
        raise _refused(value, option, f"{wanted}, above zero")
    return amount


def _probability(value: object, option: str) -> float:
    wanted = "a number from 0 to 1, such as 1e-3"
    if not 0 <= (amount := number(value, option, _PLAIN, wanted)) <= 1:
        raise _refused(value, option, wanted)
    return amount


def _whole(value: object, option: str, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise _refused(value, option, f"a whole number, at least {least}")
    return min(int(value), 1 << 30)


def _choice(value: object, option: str, choices: Iterable[str]) -> str:
    if (word := str(value).strip().lower()) not in choices:
        hint = did_you_mean(word, choices) or f"choose from: {', '.join(choices)}"
        raise CameError(f"{option} cannot be {word!r}", hint=hint)
    return word


def _aggregations(value: object, option: str) -> frozenset[str]:
    listed = [part for word in _one_or_more(value) for part in str(word).split(",")]
    chosen = {_choice(word, option, (*AGGREGATIONS, "all", "none")) for word in listed}
    if "none" in chosen and len(chosen) > 1:
        raise CameError(f"{option} cannot have 'none' beside others", hint="leave one of them out")
    return frozenset(AGGREGATIONS if "all" in chosen else chosen - {"none"})


def _settings(value: object, option: str) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise _refused(value, option, 'names with their values, such as {"channel": 1e-4}')
    truths = {"true": 1.0, "false": 0.0}  # for ASSIST's BOOLEAN inputs
    return {
        normal_name(str(name)): number(truths.get(str(amount).lower(), amount), f"{option} {name}")
        for name, amount in value.items()
    }
