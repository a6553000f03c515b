"""Works through the gates of a formula in a store, exactly or between two functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from came.decomposition.bdd.layers import Layers, first_levels
from came.decomposition.bdd.modules import Subformula, Variable
from came.decomposition.bdd.native import Function, Store

Sign: TypeAlias = frozenset[int] | None  # rows of which one must hold, if any are known


class Bracket(NamedTuple):
    """A gate is true wherever `lower` is, and only where `upper` is."""

    lower: Function
    upper: Function
    if_true: Sign = None
    if_false: Sign = None

    def negated(self) -> Bracket:
        return Bracket(~self.upper, ~self.lower, self.if_false, self.if_true)


# It is given a step's result, which is `same or (term and fewer)`, and then term, fewer and same.
_Shrink: TypeAlias = Callable[[Bracket, Bracket, Bracket, Bracket], Bracket] | None


class Pass:
    """One try at a formula, under one order of its sources."""

    def __init__(
        self, logic: Subformula, variables: Sequence[Variable], order: Sequence[range]
    ) -> None:
        self._logic, self._variables, self.order = logic, variables, order
        self.levels = first_levels(order)
        self._first_level = dict(zip(order, self.levels, strict=False))
        gates = (logic.formula.gates[gate] for gate in logic.formula.below(logic.roots))
        self._steps = sum(g.number * (len(g.inputs) - g.number + 1) for g in gates if g.inputs)
        self.left = self._steps  # those that the last run did not finish

    def run(self, store: Store, shrink: _Shrink = None) -> Layers:
        """The roots of the result are the lower and the upper function of each root in turn.

        `shrink` may widen any bracket.
        """
        self.left = self._steps
        formula, roots = self._logic.formula, self._logic.roots
        gates = formula.below(roots)
        loops = {gate: formula.loops[2 * gate] for gate in gates if 2 * gate in formula.loops}
        known = dict.fromkeys([0, *loops], Bracket(store.false, store.false))

        def read(literal: int) -> Bracket:
            return known[literal >> 1].negated() if literal & 1 else known[literal >> 1]

        while True:
            unread = formula.readers(gates, roots)
            for gate in gates:
                kind, number, inputs = formula.gates[gate]
                if kind == "variable":
                    known[gate] = self._variable(store, self._variables[number])
                elif kind == "vote":
                    known[gate] = self._vote(store, number, list(map(read, inputs)), shrink)
                for used in (literal >> 1 for literal in inputs):
                    unread[used] -= 1
                    if not unread[used] and used not in loops:
                        del known[used]
            grown = {
                g: self._vote(store, 1, [known[g], read(end)], None) for g, end in loops.items()
            }
            if grown.items() <= known.items():
                return Layers(
                    store.nodes([side for r in roots for side in read(r)[:2]]), self.order
                )
            known |= grown

    def _variable(self, store: Store, variable: Variable) -> Bracket:
        values = [store.true if row in variable.true else store.false for row in variable.rows]
        function = store.by_outcome(self._first_level[variable.rows], values)
        return Bracket(function, function, variable.true, frozenset(variable.rows) - variable.true)

    def _vote(self, store: Store, number: int, inputs: list[Bracket], shrink: _Shrink) -> Bracket:
        # Taking the input with the latest level first leaves what is built untouched.
        inputs.sort(key=lambda bracket: bracket.lower.node_level() or 0, reverse=True)
        # At least that many of the inputs so far:
        never = Bracket(store.false, store.false, frozenset())
        reached = [never.negated(), *[never] * number]
        for taken, term in enumerate(inputs, 1):
            fewest = max(1, number - (len(inputs) - taken))
            for count in range(min(number, taken), fewest - 1, -1):
                fewer, same = reached[count - 1], reached[count]
                least = most = store.choice(term.lower, fewer.lower, same.lower)
                if (term.lower, fewer.lower, same.lower) != (term.upper, fewer.upper, same.upper):
                    most = store.choice(term.upper, fewer.upper, same.upper)
                both = Bracket(least, most)
                reached[count] = shrink(both, term, fewer, same) if shrink else both
                self.left -= 1
        return reached[number]
