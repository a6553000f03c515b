"""The state space of a system, confined to sets of failed components that were listed before."""

from __future__ import annotations

from came.explore.key_table import KeyTable
from came.explore.space import ExitKind, Exits, Keys
from came.reasoning.rulings import Rulings
from came.semantics.system_space import SystemSpace

_FAN_OUT = 8  # few of a state's failures stay among them


class ConfinedSpace(SystemSpace):
    """A key must be just the failed components, and each subset of a listed one must be listed.

    A failure that loses the system is always followed. Any other that leads out is cut off.
    """

    portable = False

    def __init__(self, rulings: Rulings, listed: KeyTable, staying: Keys) -> None:
        """`staying` has, for each listed state, the components whose failure leads to another."""
        super().__init__(rulings)
        assert self.compiled.layout.rows == len(rulings.description.components)
        self._listed, self._staying = listed, staying
        self.mootness, self.fan_out, self.kept_fan_out = None, _FAN_OUT, _FAN_OUT

    def exits(self, keys: Keys, part: ExitKind) -> Exits:
        if part is ExitKind.KEPT:
            return super().exits(keys, part)
        return self._failures.confined(keys, self._staying[self._listed.add(keys)])
