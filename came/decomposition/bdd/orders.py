"""Orders of the sources in a decision diagram. No one of them suits every formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from came.decomposition.bdd.modules import Subformula, Variable


def orders(logic: Subformula, variables: Sequence[Variable]) -> Iterator[tuple[range, ...]]:
    """Each has the rows of every source, from the top down."""
    formula = logic.formula
    gates = formula.below(logic.roots)
    readers = formula.readers(gates, logic.roots)
    sizes: dict[int, float] = {}  # the logarithm of the leaves under each, as if none were shared
    for gate in gates:
        inner = [sizes[read >> 1] for read in formula.gates[gate].inputs] or [0.0]
        most = max(inner)
        sizes[gate] = most + math.log(math.fsum(math.exp(size - most) for size in inner))

    fixed = {*logic.hubs, *logic.markers}

    def sources(met: Iterable[int]) -> list[range]:
        found = (formula.gates[gate] for gate in met)
        every = dict.fromkeys(variables[g.number].rows for g in found if g.kind == "variable")
        return [rows for rows in every if rows not in fixed]

    def depth_first(rank: Callable[[int], tuple[float, float]]) -> tuple[range, ...]:
        seen: dict[int, None] = {}
        waiting = [root >> 1 for root in reversed(logic.roots)]
        while waiting:
            gate = waiting.pop()
            if gate not in seen:
                seen[gate] = None
                waiting += sorted((read >> 1 for read in formula.reads(gate)), key=rank)[::-1]
        return tuple(sources(seen))

    as_read = sources([*(read >> 1 for gate in gates for read in formula.reads(gate)), *gates])
    if logic.markers:  # whatever an output reads last is best left for last
        yield (*logic.hubs, *as_read, *logic.markers)
        return
    yield depth_first(lambda gate: (-readers[gate], -sizes[gate]))
    yield depth_first(lambda gate: (-readers[gate], sizes[gate]))
    yield depth_first(lambda gate: (0, -sizes[gate]))
    yield depth_first(lambda gate: (0, sizes[gate]))
    # As the gates first read them. Backward, each gate adds to the top, which suits a network.
    yield tuple(as_read)
    yield tuple(reversed(as_read))
