"""The ways that the environment can be at the start, each with its probability."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from came.core.errors import CameError
from came.core.expr import Apply, Expr, complement, evaluate, multiply, symbol_values, symbols_in
from came.core.watchdog import poll
from came.explore.key_table import distinct
from came.explore.space import Keys
from came.semantics.layout import Layout
from came.semantics.logic import bits
from came.semantics.logic.circuit import Circuit, Wire
from came.semantics.logic.residue import Residues, as_states
from came.system.description import Description, Environment

MOST_WORLDS = 1 << 16
_AT_ONCE = 1 << 13  # worlds

# A sum of products: the weight of each, by the sorted numbers of its symbolic factors.
_Chance: TypeAlias = dict[tuple[int, ...], float]


class _World(NamedTuple):
    chance: _Chance
    likeliest: float  # of those that it stands for, the chance of the one whose key it has


def worlds(
    description: Description, layout: Layout, circuit: Circuit, told_by: Iterable[Wire] | None
) -> tuple[Keys, list[Expr]]:
    """An unsettled key for each world, or for all that the wires `told_by` cannot tell apart.

    Environments are chosen one at a time, and worlds are joined as soon as they leave the same
    residue of those wires. So the work follows the number that differ, and not that of all.
    """
    keys, found = layout.key(())[None], [_World({(): 1.0}, 1.0)]
    factors: dict[Expr, int] = {}
    values = symbol_values(description.symbols)
    asked = [] if told_by is None or not description.environments else list(told_by)
    residues = Residues(circuit, asked) if asked else None
    for number, environment in enumerate(description.environments):
        ways = _ways(environment, layout.key([layout.environments[number]]))
        keys = (keys[:, None] | np.array([flag for flag, _ in ways])).reshape(-1, layout.words)
        alike: Sequence[int] = range(len(keys))
        if residues is not None:
            alike = _alike(residues, asked, keys, layout, layout.environments[: number + 1])
        chances = [(*_as_term(chance, factors), evaluate(chance, values)) for _, chance in ways]
        found, chosen = _joined(found, chances, alike)
        keys = keys[chosen]
        if sum(len(world.chance) for world in found) > MOST_WORLDS:
            raise CameError(
                f"the environment facts make more than {MOST_WORLDS:,} cases to tell apart",
                environment.place,
                "join those that are only ever tested together",
            )
    symbolic = list(factors)
    return keys, [_as_formula(world.chance, symbolic) for world in found]


def _ways(environment: Environment, flag: Keys) -> list[tuple[Keys, Expr]]:
    """That it holds and that it does not, but for one that no symbol's value allows."""
    both = [(flag, environment.probability), (flag ^ flag, complement(environment.probability))]
    return [(key, chance) for key, chance in both if symbols_in(chance) or evaluate(chance, {})]


def _alike(
    residues: Residues, asked: Sequence[Wire], keys: Keys, layout: Layout, chosen: Iterable[int]
) -> list[int]:
    """For each key, a number that it shares with those alike, counted up as they first come."""
    fixed, signatures = set(chosen), []
    for first in range(0, len(keys), _AT_ONCE):
        part = keys[first : first + _AT_ONCE]
        rows, everyone = as_states(bits.to_rows(part)[: layout.rows]), (1 << len(part)) - 1
        rows = [row & everyone for row in rows]
        free = [0 if row in fixed else everyone for row in range(layout.rows)]
        outlook = residues.outlook(rows, free, everyone, {})
        residue = residues.residue(outlook, dict.fromkeys(asked, everyone), {})
        signatures.append(residues.signatures(residue, rows, len(part)))
    return list(distinct(np.concatenate(signatures))[1].tolist())


def _as_term(chance: Expr, factors: dict[Expr, int]) -> tuple[tuple[int, ...], float]:
    if symbols_in(chance):
        return (factors.setdefault(chance, len(factors)),), 1.0
    return (), evaluate(chance, {})


def _joined(
    earlier: Sequence[_World],
    ways: Sequence[tuple[tuple[int, ...], float, float]],
    alike: Sequence[int],
) -> tuple[list[_World], list[int]]:
    """The worlds once each has gone every way, and which of those stands for each.

    A way has a factor and a weight, as a product of a `_Chance` does, and their value.
    """
    sums: dict[int, _Chance] = {}
    best: dict[int, tuple[float, int]] = {}
    for index, world in enumerate(earlier):
        poll()
        first = index * len(ways)
        targets = alike[first : first + len(ways)]
        for place, (target, (_, _, value)) in enumerate(zip(targets, ways, strict=True)):
            rival = world.likeliest * value, first + place
            best[target] = max(best.get(target, rival), rival)
        whole = len(set(targets)) == 1  # then its ways add up to 1
        for target, (factor, weight, _) in zip(
            targets, [((), 1.0, 1.0)] if whole else ways, strict=False
        ):
            total = sums.setdefault(target, {})
            for product, old in world.chance.items():
                longer = tuple(sorted(product + factor))
                total[longer] = total.get(longer, 0.0) + old * weight
    return [_World(sums[n], best[n][0]) for n in sums], [best[n][1] for n in sums]


def _as_formula(chance: _Chance, factors: Sequence[Expr]) -> Expr:
    terms = [
        multiply(weight if product else min(weight, 1.0), *(factors[n] for n in product))
        for product, weight in chance.items()
    ]
    return Apply("+", tuple(terms)) if terms[1:] else terms[0]
