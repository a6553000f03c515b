"""Chooses how a system is built: as one model, in parts, or by a shortcut for large ones."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from came.core.options import Options
from came.core.watchdog import Halted, attempt
from came.decomposition.choice import (
    SplitChoice,
    SplitReason,
    as_renewing_part,
    choose_split,
    may_be_delayed,
    may_renew,
    with_delays,
)
from came.decomposition.part_build import BEFORE_RENEWAL
from came.explore.limits import Limits
from came.language.scripting.system import System
from came.model.solution import Solution
from came.pipeline.systems import FlatSystem, PreparedSystem, SplitSystem, system_notices
from came.reasoning.rulings import ask_rules
from came.semantics.build import Built, SystemBuild
from came.semantics.compiled import CompiledSystem
from came.semantics.faults import refuse_bad_start
from came.system.description import Description
from came.system.phases import with_alike_phases_joined

# Budgets, in transitions.
_FLAT_BUDGET = 100_000  # within it, one model is quick and tells causes best
_BEFORE_A_SHORTCUT = BEFORE_RENEWAL
# Where a truncated diagram misses the tolerance, but is within that relative width:
_BUDGET_AFTER_TRUNCATING, _USEFUL_WIDTH = 10_000_000, 0.1
_SHARE_FOR_ONE_MODEL = 0.3  # of the time left, where something else can take its place
_ONE_MODEL = SplitChoice(None, ())
_NO_NEED = SplitReason(None, "no rule forbids a split, but one model is tried first while small.")
_CLOSER = SplitReason(None, "the decision diagram is too large, and one model gives closer bounds.")


class SystemRoute:
    def __init__(
        self, system: System, description: Description, options: Options, bounds_only: bool
    ) -> None:
        self._description, self._options, self._bounds_only = description, options, bounds_only
        self._compiled = CompiledSystem(ask_rules(description))
        refuse_bad_start(self._compiled)
        self._checked = system, options, description, system_notices(system, description, options)
        self._choice = _ONE_MODEL

    def one_model(self) -> PreparedSystem:
        return self._usual(None)

    def best(self) -> PreparedSystem:
        compiled, options = self._compiled, self._options
        self._choice = choose_split(compiled, options)
        small = self._in_place_of_parts(_FLAT_BUDGET, _SHARE_FOR_ONE_MODEL)
        if small and small.grown.met:
            return FlatSystem(*self._checked, small, reasons=[_NO_NEED])
        if may_be_delayed(compiled, options):
            return self._if_small() or self._delayed_or_usual()
        if self._choice.parts is None and may_renew(compiled, options):
            if found := self._if_small():
                return found
            if (renewing := as_renewing_part(compiled, options)).parts:
                return self._split(renewing)
        return self._usual(None)

    @cached_property
    def _build(self) -> SystemBuild:
        return self._new_build()

    def _new_build(self) -> SystemBuild:
        description = self._description
        if self._bounds_only and description.recoveries:
            description = with_alike_phases_joined(description)
        return SystemBuild(description, self._options, Limits(self._options))

    def _in_place_of_parts(self, budget: int | None, share: float) -> Built | None:
        """One model within that budget and share of the time, if it could be the closer."""
        parts = self._choice.parts
        if parts is None or parts.outgrows_one_model:
            return None
        # Only a model shows whether switches settle, even where no level depends on them.
        plain = self._options.aggregate is None and not self._description.diagrams
        if self._bounds_only and plain and parts.exact:
            return None
        with suppress(Halted), attempt(share):
            return self._new_build().run(budget)
        return None

    def _usual(self, budget: int | None) -> PreparedSystem:
        parts, reasons, trouble = self._choice
        if parts is None:
            built = self._build.run(budget)
            return FlatSystem(*self._checked, built, reasons=reasons, diagram_trouble=trouble)
        split = self._split(self._choice, budget)
        if parts.misses_tolerance and budget is None:
            width = _width(split.solutions)
            budget = _BUDGET_AFTER_TRUNCATING if width <= _USEFUL_WIDTH else None
            large = self._in_place_of_parts(budget, 1.0)
            if large and _width(large.grown.known or large.grown.solutions) < width:
                return FlatSystem(*self._checked, large, reasons=[_CLOSER], diagram_trouble=trouble)
        return split

    def _split(self, choice: SplitChoice, budget: int | None = None) -> SplitSystem:
        parts, reasons, trouble = choice
        assert parts is not None
        solutions = parts.grow(budget=budget)
        return SplitSystem(
            *self._checked, parts, solutions, reasons=reasons, diagram_trouble=trouble
        )

    def _if_small(self) -> PreparedSystem | None:
        prepared = self._usual(_BEFORE_A_SHORTCUT)
        return None if prepared.fell_short else prepared

    def _delayed_or_usual(self) -> PreparedSystem:
        """Whichever is the narrower."""
        choice, delayed = with_delays(self._compiled, self._options), None
        if choice.parts is not None:
            with suppress(Halted), attempt():
                delayed = self._split(choice)
        if delayed is None:
            return self._usual(None)
        if delayed.split.is_close(delayed.solutions):
            return delayed
        with suppress(Halted), attempt():
            usual = self._usual(None)
            if _width(usual.bounds) < _width(delayed.solutions):
                return usual
        return delayed


def _width(solutions: Sequence[Solution]) -> float:
    return max(1 - each.lower / each.upper if each.upper else 0.0 for each in solutions)
