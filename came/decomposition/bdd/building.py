"""Gives each module its decision diagram: a whole one if some order allows, or else truncated.

Every choice goes by counts of nodes, so it is the same in each run unless a limit is met.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from came.core.watchdog import Halted, attempt, poll, tell
from came.decomposition.bdd.gates import Pass
from came.decomposition.bdd.layers import Layers
from came.decomposition.bdd.modules import Logic, Variable
from came.decomposition.bdd.native import Store, TooLarge, affordable, with_a_store
from came.decomposition.bdd.orders import orders
from came.decomposition.bdd.truncation import Truncation, doubt
from came.solvers.chains.arrays import Floats

# In each heat, the nodes allowed and how many orders run: those that came furthest before.
HEATS = ((40_000, 6), (500_000, 3), (3_500_000, 1), (14_000_000, 1))
_SHARE_FOR_A_WHOLE_ONE = 0.5  # of the time left
_FIRST_SIZE, _GROWTH = 256, 3  # of the functions in a truncated diagram
_TRUNCATED_NODES = 7_000_000  # at once
TRUNCATED_WORK = 60_000_000


def small_diagrams(pieces: Sequence[Logic], variables: Sequence[Variable]) -> Iterator[Layers | None]:
    """Those that the first order makes at once, and None for the others. They share stores."""
    passes = [Pass(logic, variables, next(orders(logic, variables))) for logic in pieces]
    levels = max((each.levels[-1] for each in passes), default=0)
    done = 0
    while done < len(passes):
        made = with_a_store(HEATS[0][0], levels, partial(_until_too_large, passes[done:]))
        done += len(made)
        yield from made


def _until_too_large(passes: Sequence[Pass], store: Store) -> list[Layers | None]:
    made: list[Layers | None] = []
    for each in passes:
        try:
            made.append(each.run(store))
        except TooLarge:
            return [*made, None]
        store.tidy()
    return made


def large_diagram(
    logic: Logic, variables: Sequence[Variable], weights: Callable[[], Floats], tolerance: float
) -> Layers:
    """If it must be truncated, that is done to suit the one column of `weights`."""
    passes = [Pass(logic, variables, order) for order in dict.fromkeys(orders(logic, variables))]
    try:
        with attempt(_SHARE_FOR_A_WHOLE_ONE):
            if whole := _whole(passes):
                return whole
    except Halted as halt:
        tell(halt.notice("the decision diagram", "it is truncated"))
    return _truncated(passes[0], weights(), tolerance)


def _whole(passes: list[Pass]) -> Layers | None:
    """The passes are left with the most promising first."""
    tried = 0
    for wanted, runners in HEATS:
        nodes = affordable(wanted)
        if nodes > tried:
            for each in passes[:runners]:
                poll()
                with suppress(TooLarge):
                    return with_a_store(nodes, each.levels[-1], each.run)
            passes.sort(key=lambda each: each.progress, reverse=True)
        tried = nodes
    return None


def _truncated(best: Pass, weights: Floats, tolerance: float) -> Layers:
    """Ever larger functions, until the tolerance is met or the work would be too much."""
    truncation = Truncation(best, weights, TRUNCATED_WORK)
    found: list[tuple[float, Layers]] = []
    size, spent = _FIRST_SIZE, 0
    while not found or found[-1][0] > tolerance:
        if truncation.work + _GROWTH * (truncation.work - spent) > TRUNCATED_WORK:
            break
        spent, nodes = truncation.work, affordable(_TRUNCATED_NODES)
        try:
            with attempt():
                layers = with_a_store(nodes, best.levels[-1], partial(truncation.run, size))
                found.append((doubt(layers, weights), layers))
        except (TooLarge, Halted) as error:
            if not found:
                raise
            if isinstance(error, Halted):
                tell(error.notice("the decision diagram", "it is truncated"))
            break
        size *= _GROWTH
    return min(found, key=lambda each: each[0])[1]
