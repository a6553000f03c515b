"""Gives each module its decision diagram: a whole one if some order allows, or else truncated.

Every choice goes by counts of nodes, so it is the same in each run unless a limit is met.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from came.core.watchdog import Halted, attempt, tell, unless_halted, watchdog
from came.decomposition.bdd.gates import Pass
from came.decomposition.bdd.layers import Layers
from came.decomposition.bdd.modules import Subformula, Variable
from came.decomposition.bdd.native import Store, TooLarge, affordable, with_a_store
from came.decomposition.bdd.orders import orders
from came.decomposition.bdd.truncation import Truncation
from came.solvers.chains.arrays import Floats

# In each heat, the nodes allowed and how many orders run: those that came furthest before.
_HEATS = ((40_000, 6), (500_000, 3))
_FINAL, _SHORT_FINAL = 14_000_000, 2_500_000  # nodes, for the best order
_SHARE_FOR_A_WHOLE_ONE = 0.5  # of the time left
_RARE = 2.0  # sources that are expected to be out of their likeliest outcome
_FEW_STEPS = 20
_TRUNCATED_ORDERS = 3
_AS_GOOD_AS_WHOLE, _ANY_DOUBT = 1e-6, 1.0
_SHORT_WORK, _MOST_WORK = 8_000_000, 24_000_000  # of truncating
_CUT_SHORT = "the whole decision diagram", "the bounds are found without it"


def small_diagrams(
    pieces: Sequence[Subformula], variables: Sequence[Variable]
) -> Iterator[Layers | None]:
    """Those that the first order makes at once, and None for the others. They share stores."""
    passes = [Pass(logic, variables, next(orders(logic, variables))) for logic in pieces]
    levels = max((each.levels[-1] for each in passes), default=0)
    done = 0
    while done < len(passes):
        made = with_a_store(_HEATS[0][0], levels, partial(_until_too_large, passes[done:]))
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
    logic: Subformula,
    variables: Sequence[Variable],
    weights: Callable[[], Floats],
    tolerance: float,
) -> Layers:
    """If it must be truncated, that is done to suit the one column of `weights`."""
    whole, passes = _heats(logic, variables)
    if whole:
        return whole
    best, typical = passes[0], weights()
    is_rare = sum(1 - typical[rows].max() for rows in best.order) < _RARE
    is_near = is_rare or best.left <= _FEW_STEPS
    if is_near and (whole := _whole_in_time(best, _SHORT_FINAL)):
        return whole
    rivals = [Truncation(each, typical) for each in passes[:_TRUNCATED_ORDERS]]
    try:
        if is_near and tolerance:  # a truncated diagram may then be close, and much quicker
            with attempt():
                rivals[0].improve(min(tolerance, _AS_GOOD_AS_WHOLE), _SHORT_WORK)
        if rivals[0].doubt > tolerance:
            if whole := _whole_in_time(best, _FINAL):
                return whole
            with attempt():
                for rival in rivals:
                    if rival.best is None:
                        rival.improve(_ANY_DOUBT, _MOST_WORK / len(rivals))
                min(rivals, key=lambda rival: rival.doubt).improve(tolerance, _MOST_WORK)
    except Halted as halt:
        if not any(rival.best for rival in rivals):
            raise
        tell(halt.notice(*_CUT_SHORT))
    if closest := min(rivals, key=lambda rival: rival.doubt).best:
        return closest
    raise TooLarge


def whole_diagram(
    logic: Subformula, variables: Sequence[Variable], *, short: bool = False
) -> Layers:
    """Raises `TooLarge` rather than truncate it."""
    whole, passes = _heats(logic, variables)
    if whole := whole or _whole(passes[:1], _SHORT_FINAL if short else _FINAL):
        return whole
    raise TooLarge


def _heats(logic: Subformula, variables: Sequence[Variable]) -> tuple[Layers | None, list[Pass]]:
    """The diagram if one of them makes it, and every order, the most promising first."""
    passes = [Pass(logic, variables, order) for order in dict.fromkeys(orders(logic, variables))]
    for nodes, runners in _HEATS:
        if whole := _whole(passes[:runners], nodes):
            return whole, passes
        passes.sort(key=lambda each: each.left)
    return None, passes


def _whole(passes: Sequence[Pass], nodes: int) -> Layers | None:
    for each in passes:
        with suppress(TooLarge):
            return with_a_store(affordable(nodes), each.levels[-1], each.run)
    return None


def _whole_in_time(best: Pass, nodes: int) -> Layers | None:
    is_cramped = affordable(nodes) < nodes
    whole = unless_halted(partial(_whole, [best], nodes), *_CUT_SHORT, _SHARE_FOR_A_WHOLE_ONE)
    if whole is None and is_cramped and nodes == _FINAL:
        tell(watchdog().job.out_of_memory().notice(*_CUT_SHORT))
    return whole
