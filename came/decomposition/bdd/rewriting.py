"""Rewrites a formula, by laws of Boolean algebra alone, so that more of it is independent."""

from __future__ import annotations

from collections.abc import Sequence

from came.core.watchdog import poll
from came.decomposition.bdd.formula import Formula, negation


def simplified(formula: Formula, roots: Sequence[int]) -> tuple[Formula, list[int]]:
    formula, flat_roots = _flattened(formula, roots)
    if all(gate.is_and or not gate.inputs for gate in formula.gates):
        return formula, flat_roots
    return _flattened(*_factored(formula, flat_roots))


def _flattened(formula: Formula, roots: Sequence[int]) -> tuple[Formula, list[int]]:
    """An `and` takes in the inputs of each `and` that it alone reads."""
    gates = formula.below(roots)
    readers = formula.readers(gates, roots)
    inner = {
        read
        for gate in gates
        if formula.gates[gate].is_and
        for read in formula.gates[gate].inputs
        if not read & 1 and readers[read >> 1] == 1 and formula.gates[read >> 1].is_and
    }
    held: dict[int, list[int]] = {}  # the new inputs of the inner gates

    def rewrite(new: Formula, number: int, inputs: list[int]) -> int:
        poll()
        gate = formula.gates[number]
        if not gate.is_and:
            return new.copied(gate, inputs)
        held[2 * number] = inputs
        if 2 * number in inner:
            return 0  # its one reader looks in `held`
        flat, waiting = [], [(2 * number, 0)]
        while waiting:
            old, literal = waiting.pop()
            if old in inner or old == 2 * number:
                waiting += reversed([*zip(formula.gates[old >> 1].inputs, held[old], strict=True)])
            else:
                flat.append(literal)
        return new.all(flat)

    return formula.rewritten(roots, rewrite)


def _factored(formula: Formula, roots: Sequence[int]) -> tuple[Formula, list[int]]:
    """What all the inputs of a vote have in common, such as one supply, is taken out of them."""

    def rewrite(new: Formula, number: int, inputs: list[int]) -> int:
        poll()
        gate = formula.gates[number]
        if gate.is_and or not gate.inputs:
            return new.copied(gate, inputs)
        if (vote := _factored_vote(new, gate.number, inputs)) is not None:
            return vote
        opposite = len(inputs) - gate.number + 1, list(map(negation, inputs))
        if (vote := _factored_vote(new, *opposite)) is not None:
            return negation(vote)
        return new.vote(gate.number, inputs)

    return formula.rewritten(roots, rewrite)


def _factors(formula: Formula, literal: int) -> Sequence[int]:
    gate = formula.gates[literal >> 1]
    return gate.inputs if gate.is_and and not literal & 1 else (literal,)


def _factored_vote(formula: Formula, number: int, inputs: Sequence[int]) -> int | None:
    """A vote among `a and x`, `a and y` and so on is `a`, and the vote among x, y and so on."""
    products = [_factors(formula, literal) for literal in inputs]
    common = set(products[0]).intersection(*products[1:])
    if not common:
        return None
    rest = [formula.all(f for f in product if f not in common) for product in products]
    return formula.all([*(f for f in products[0] if f in common), formula.vote(number, rest)])
