"""Keeps a search that may find nothing from costing much more than it saves."""

from __future__ import annotations

_ON_TRUST = 20_000  # states, as are all amounts here
_PER_BATCH = 1_000  # the cost of even a small one
_SHARE = 1 / 16  # of all batches, that are searched however little has been found
_WORTH = 8  # of each find, as what would have followed from it is saved too


class Credit:
    """It goes by counts, and never by the clock, so a build is the same on every machine."""

    def __init__(self, price: float) -> None:
        """`price` is the cost of searching a state, against that of expanding it."""
        self.price = max(1.0, price)
        self._balance = float(_ON_TRUST)

    def allows(self, states: int) -> bool:
        """Whether to search a batch of that size. Each batch earns a little."""
        self._balance += _SHARE * (states + _PER_BATCH)
        return self._balance > (self.price - 1) * states

    def charge(self, states: int, found: int) -> None:
        """A small batch that finds anything pays for two that do not."""
        self._balance -= self.price * (states + _PER_BATCH)
        self._balance += _WORTH * found + (3 * _PER_BATCH if found else 0)
