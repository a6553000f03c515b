"""Works through the gates of a formula in a store, exactly or between two functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from came.decomposition.bdd.layers import Layers, first_levels
from came.decomposition.bdd.modules import Logic, Variable
from came.decomposition.bdd.native import Function, Store


class Bracket(NamedTuple):
    """A gate is true wherever `lower` is, and only where `upper` is."""

    lower: Function
    upper: Function

    def negated(self) -> Bracket:
        return Bracket(~self.upper, ~self.lower)


class Pass:
    """One try at a formula, under one order of its sources."""

    def __init__(self, logic: Logic, variables: Sequence[Variable], order: Sequence[range]) -> None:
        self._logic, self._variables, self.order = logic, variables, order
        self.levels = first_levels(order)
        self._first_level = dict(zip(order, self.levels, strict=False))
        self.progress = 0, 0  # the gates done, and the nodes that they took, negated

    def run(self, store: Store, shrink: Callable[[Bracket], Bracket] | None = None) -> Layers:
        """The roots of the result are the lower and the upper function of each root in turn.

        `shrink` may widen any bracket.
        """
        formula, roots = self._logic.formula, self._logic.roots
        gates = formula.below(roots)
        loops = {gate: formula.loops[2 * gate] for gate in gates if 2 * gate in formula.loops}
        known = dict.fromkeys([0, *loops], Bracket(store.false, store.false))
        done = 0

        def read(literal: int) -> Bracket:
            return known[literal >> 1].negated() if literal & 1 else known[literal >> 1]

        while True:
            unread = formula.readers(gates, roots)
            for gate in gates:
                kind, number, inputs = formula.gates[gate]
                if kind == "variable":
                    known[gate] = self._variable(store, self._variables[number])
                elif kind == "vote":
                    known[gate] = _vote(store, number, list(map(read, inputs)), shrink)
                for used in (literal >> 1 for literal in inputs):
                    unread[used] -= 1
                    if not unread[used] and used not in loops:
                        del known[used]
                done += 1
                self.progress = done, -store.made
            grown = {g: _vote(store, 1, [known[g], read(end)], None) for g, end in loops.items()}
            if grown.items() <= known.items():
                return Layers(store.nodes([side for r in roots for side in read(r)]), self.order)
            known |= grown

    def _variable(self, store: Store, variable: Variable) -> Bracket:
        values = [store.true if row in variable.true else store.false for row in variable.rows]
        function = store.by_outcome(self._first_level[variable.rows], values)
        return Bracket(function, function)


def _vote(
    store: Store, number: int, inputs: list[Bracket], shrink: Callable[[Bracket], Bracket] | None
) -> Bracket:
    # Taking the input with the latest level first leaves what is built untouched.
    inputs.sort(key=lambda bracket: bracket.lower.node_level() or 0, reverse=True)
    # At least that many of the inputs so far:
    reached = [Bracket(store.true, store.true), *[Bracket(store.false, store.false)] * number]
    for taken, (lower, upper) in enumerate(inputs, 1):
        fewest = max(1, number - (len(inputs) - taken))
        for count in range(min(number, taken), fewest - 1, -1):
            fewer, same = reached[count - 1], reached[count]
            least = store.choice(lower, fewer.lower, same.lower)
            if shrink is None and lower == upper and fewer[0] == fewer[1] and same[0] == same[1]:
                reached[count] = Bracket(least, least)
            else:
                both = Bracket(least, store.choice(upper, fewer.upper, same.upper))
                reached[count] = shrink(both) if shrink else both
    return reached[number]
