"""Picks the states to expand next: those through which the most probability is being cut off."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from came.core.expr import evaluate, symbol_values
from came.explore.explorer import Explorer, Grade
from came.model.model import MarkovModel
from came.model.solution import Solution
from came.solvers.chains.arrays import look_up, totals

_WORTH_PROBING = 100_000  # successors; a smaller wave is simply stored
_OPENING_COST = 30.0  # storing a state's successors, against only sorting them
_AIM = 0.9  # of the allowance, as the forecast is rough
_LEFT_FOR_LATER = 1e-3  # of what is cut off now, when one wave cannot reach the goal


def choose_wave(
    explorer: Explorer,
    model: MarkovModel,
    number: NDArray[np.int32],
    solution: Solution,
    allowed: float,
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The states to open and the states to probe, so that at most `allowed` stays cut off."""
    frontier = explorer.frontier()
    leak, onward = _leaks(explorer, model, number, solution, frontier)
    if not leak.any():
        return frontier, frontier[:0]
    leak *= solution.truncated / leak.sum()
    probing = explorer.can_probe[frontier] & (explorer.grade[frontier] == Grade.CLOSED)
    probing &= onward < 0.25
    order = np.argsort(-np.where(probing, leak, leak / _OPENING_COST), kind="stable")
    order = order[: np.count_nonzero(leak)]
    # After the first k + 1 are expanded, `untouched[k] + residue[k]` is still cut off.
    untouched = np.append(np.cumsum(leak[order][::-1])[::-1][1:], 0.0)
    residue = np.cumsum((leak * onward)[order])
    enough = untouched + residue <= _AIM * allowed
    if not enough.any():
        enough = untouched <= max(allowed / 4, _LEFT_FOR_LATER * solution.truncated)
    chosen = np.sort(order[: int(np.argmax(enough)) + 1])
    if len(chosen) * explorer.space.fan_out < _WORTH_PROBING:
        return frontier[chosen], frontier[:0]
    return frontier[chosen[~probing[chosen]]], frontier[chosen[probing[chosen]]]


def _leaks(
    explorer: Explorer,
    model: MarkovModel,
    number: NDArray[np.int32],
    solution: Solution,
    frontier: NDArray[np.intp],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Per state: the probability cut off there, and the share of it that one more step leaves."""
    assert solution.occupancy is not None
    assert solution.distribution is not None
    cut_law = explorer.space.cut_law
    if cut_law is None:
        return solution.distribution[number[frontier]], np.ones(len(frontier))
    values = symbol_values(model.symbols)
    rate = evaluate(cut_law.parameters[0], values)
    leak = np.maximum(solution.occupancy[number[frontier]], 0.0) * rate
    depth = explorer.depth[frontier]
    stay = solution.time / (depth + 2)  # in a successor
    repairs = np.array([law.action == "repaired" for law in model.laws.listed], np.bool_)
    if repairs.any():
        rates = model.laws.evaluate(values).parameters[0]
        rates[: len(repairs)] *= repairs
        rates[len(repairs) :] = 0.0
        repairing = totals(model.source, look_up(rates, model.law), model.size)[number[frontier]]
        stay /= 1 + stay * repairing * (depth + 1) / np.maximum(depth, 1)
    onward = np.minimum(1.0, rate * stay)
    probed = explorer.grade[frontier] == Grade.PROBED
    leak[probed] *= onward[probed]
    return leak, onward
