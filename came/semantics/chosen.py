"""The failures that can be chosen, and what each leaves behind once any recovery is over."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from came.core.expr import Expr
from came.explore.space import Indices, Keys
from came.semantics.events import Event
from came.semantics.forced import ForcedFailures, forced_rows
from came.semantics.ordered import FailureNames


class ChosenFailures:
    """Numbered as by `FailureNames`, so 0 is no failure.

    After those comes each failure at the start that leaves something else behind than the same
    failure does later. A transient's is one: it starts no recovery, so nothing clears it.
    """

    def __init__(
        self,
        named: FailureNames,
        events: Sequence[Event],
        forced: ForcedFailures,
        value: Callable[[Expr], float],
    ) -> None:
        layout = forced.compiled.layout
        left = {(event.law.component, event.law.mode): event.lasting for event in events}
        rows: list[tuple[int, ...]] = [()]
        # What has no rate anywhere can only fail by being forced.
        rows += [left.get(pair, forced_rows(layout, *pair)) for pair in named.pairs[1:]]
        numbers = list(range(len(rows)))
        chances = [0.0] * len(rows)
        for event in forced.at_start:
            chance = value(event.law.parameters[0])
            if event.law.action == "spared" or not chance:
                continue
            number = named.number[event.law.component, event.law.mode]
            if event.lasting == rows[number]:
                chances[number] = chance
            else:
                numbers.append(number)
                rows.append(event.lasting)
                chances.append(chance)
        self.pairs = [named.pairs[number] for number in numbers]
        self.names = [named.names[number] for number in numbers]
        self.component = named.component[numbers]
        self.chance_at_start = np.array(chances)
        self.only_at_start = np.arange(len(numbers)) >= len(named.pairs)
        self.lasts = np.array([bool(each) for each in rows])
        self._lasting = layout.keys(rows)
        self._failed_row = np.append(layout.failed, 0)[self.component]

    def __len__(self) -> int:
        return len(self.pairs)

    def imposed(self, keys: Keys, failures: Indices) -> Keys:
        """Each state with what its failure leaves behind, whether or not that has a rate there."""
        return keys | self._lasting[failures]

    def unfailed(self, keys: Keys) -> NDArray[np.bool_]:
        """(states, failures): the component has yet to fail."""
        flags = np.unpackbits(np.ascontiguousarray(keys).view(np.uint8), axis=1, bitorder="little")
        return np.asarray((flags[:, self._failed_row] == 0) & (self.component >= 0))
