"""Values in range that are still far more often a slip than meant, such as an MTBF as a rate."""

from __future__ import annotations

import re
from collections.abc import Mapping

from came.language.resolving.quantities import QuantityReader
from came.language.syntax.terms import Term

_FAST = 9  # failures per hour, above which a bare number is doubted
_VERY_FAST = 100  # the same, where something short-lived is likelier to be meant
_SURE_TO_FAIL = 20  # failures in a mission
_SHIFTS_AND_DAYS = (
    8,
    16,
    24,
    36,
    48,
    72,
    96,
    120,
    168,
    336,
    720,
    730,
    2190,
    4380,
    8760,
)  # in hours
_LIKE_A_REPAIR = 0.02  # per hour
_SLIGHT = 0.05  # a chance of success up to this was probably meant as that of failure
_LEAST_FIT = 1e-4
_BODY = 400  # characters


class Magnitudes:
    """A value with a unit says what it is, and so its size alone is never doubted."""

    def __init__(self, quantities: QuantityReader, mission_hours: float) -> None:
        self._symbols, self._dimensions = quantities.symbols, quantities.dimensions
        self._warn = quantities.problems.doubt_value
        self._mission_hours = mission_hours

    def doubt(self, fact: str, options: Mapping[str, Term]) -> None:
        """Warn of the options of a component, an override or a recovery, once they are read."""
        numeric = ("rate", "dormant", "repair", "coverage", "probability", "failed_at_start")
        values = {name: self._symbols.value(options[name]) for name in numeric if name in options}
        if "transient" not in options:
            self._failure_rates(fact, options, values)
        self._repair(options, values)
        self._chances(options, values)

    def _is_bare(self, term: Term) -> bool:
        return self._dimensions.of(term) is None

    def _is_quotient(self, term: Term) -> bool:
        """As written, since arithmetic on plain numbers is done by now."""
        while term.key in self._symbols.heads and term.key not in self._symbols.settings:
            term = self._symbols.formula(term.key)
        text = self._symbols.problems.source.text
        written = text[term.start : term.end]
        if written.isidentifier():  # a variable, whose `is` follows in the body
            assignment = re.compile(rf"\b{written}\s+is\b[^,\n]*/")
            return bool(assignment.search(text, term.end, term.end + _BODY))
        return "/" in written

    def _failure_rates(
        self, fact: str, options: Mapping[str, Term], values: Mapping[str, float]
    ) -> None:
        for name in ("rate", "dormant"):
            if (rate := values.get(name, 0)) == 0:
                continue
            term = options[name]
            if term.word == "fit" and rate < _LEAST_FIT * 1e-9:
                hint = "fit takes failures in 1e9 hours; a rate per hour needs no unit"
                self._warn(f"this is {rate:g} failures an hour", term, hint)
            if rate <= max(_FAST, values.get("repair", 0), _SURE_TO_FAIL / self._mission_hours):
                continue
            deliberate = fact == "override" or self._is_quotient(term)
            if self._is_bare(term) and (rate >= _VERY_FAST or not deliberate):
                hint = (
                    f"for an MTBF write 1 / {rate:g}, and for FIT fit({rate:g}); look for a lost "
                    f"minus sign. If it is meant, write {rate:g} / hours(1)"
                )
                self._warn(f"this is {rate:g} failures an hour", term, hint)
        rate, dormant = values.get("rate", 0), values.get("dormant", 0)
        if dormant >= 100 * rate > 0:
            message = f"the dormant rate is {dormant / rate:.3g} times the rate under load"
            self._warn(message, options["dormant"], "dormant is a rate per hour, and not a factor")

    def _repair(self, options: Mapping[str, Term], values: Mapping[str, float]) -> None:
        repair = values.get("repair", 0)
        if repair == 0 or not self._is_bare(term := options["repair"]):
            return
        if repair in _SHIFTS_AND_DAYS and not self._is_quotient(term):
            message = f"repair is a rate, so this is {repair:g} repairs an hour"
            hint = (
                f"for a repair that takes {repair:g} hours write 1 / {repair:g}. "
                f"If it is meant, write {repair:g} / hours(1)"
            )
            self._warn(message, term, hint)
        elif max(100 * repair, _LIKE_A_REPAIR) <= values.get("rate", 0) <= _FAST:
            message = (
                f"a repair takes {values['rate'] / repair:.3g} times as long as the component lasts"
            )
            self._warn(message, term, "are rate and repair the wrong way round?")

    def _chances(self, options: Mapping[str, Term], values: Mapping[str, float]) -> None:
        for name, event in (("coverage", "a failure is survived"), ("probability", "it succeeds")):
            if 0 < (chance := values.get(name, 0)) <= _SLIGHT:
                message = f"{name} is the chance that {event}, and this is only {chance:g}"
                hint = f"if that is the chance of the opposite, write 1 - {chance:g}"
                self._warn(message, options[name], hint)
        if 1 - _SLIGHT <= (chance := values.get("failed_at_start", 0)) < 1:
            message = f"this component has failed at the start with a chance of {chance:.12g}"
            hint = f"if that is the chance that it works, write 1 - {chance:.12g}"
            # Not for a fault tree, where an event may be as likely as that.
            self._symbols.problems.warn(message, options["failed_at_start"], hint)
