"""Solves a large pruned model by way of a smaller one that has the same answer.

Most of such a model is its last level, where a state has at most one exit beside the one to
what was cut off. Those with the same exits are lumped for the solver, which is exact. Each then
gets a part of its lump's probability by what flows into it, which is close enough to steer by.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from came.core.expr import symbol_values
from came.core.options import Options
from came.core.watchdog import poll
from came.explore.key_table import distinct
from came.model.laws import Kind
from came.model.merging import quotient
from came.model.model import MarkovModel, Role
from came.model.solution import Solution
from came.solvers.chains.arrays import chunks

WORTH_LUMPING = 100_000  # states
_MOST_EXITS_PER_STATE = 4  # on average; a denser model has little to lump
_BATCH = 1 << 20
_ROUNDS = 2  # settled states, and then the recovering ones that lead to them


def solve(
    model: MarkovModel,
    options: Options,
    settings: Mapping[str, float] | None = None,
    tolerance: float = 1.0,
    may_sketch: bool = False,
) -> list[Solution]:
    """One solution per time."""
    from came.solvers import solve_model

    block = _lumps(model)
    small, number = (model, None) if block is None else quotient(model, block, model.outcome)
    solutions = solve_model(
        small,
        options.times,
        settings=settings,
        method=options.method,
        step=options.step,
        tolerance=tolerance,
        may_sketch=may_sketch,
    )
    if number is None:
        return solutions
    kind, (rate, mean, *_) = model.laws.evaluate(symbol_values(model.symbols, settings))
    general = kind == Kind.GENERAL
    rate[general] /= mean[general]
    return [_spread(solution, model, number, rate) for solution in solutions]


def lumped(model: MarkovModel) -> MarkovModel:
    """The smaller model, for a caller that needs no values per state."""
    block = _lumps(model)
    return model if block is None else quotient(model, block, model.outcome)[0]


def _lumps(model: MarkovModel) -> NDArray[np.intp] | None:
    """For each state, the first that has the same exits; None if lumping would not pay."""
    size = model.size
    if size < WORTH_LUMPING or len(model.source) > _MOST_EXITS_PER_STATE * size or model.phases:
        return None
    alike: dict[object, int] = {}
    law_number = np.arange(1, len(model.laws) + 1, dtype=np.int32)
    timed = np.ones(len(model.laws), np.bool_)
    for index, law in enumerate(model.laws.listed):
        law_number[index] = alike.setdefault((law.kind, law.parameters), index + 1)
        timed[index] = law.kind in (Kind.SLOW, Kind.FAST, Kind.GENERAL)
    chosen = model.role == Role.LIVE
    chosen[[start.state for start in model.starts]] = False
    untimed = np.flatnonzero(~timed[model.law])
    chosen[model.source[untimed]] = chosen[model.target[untimed]] = False
    cut = (model.role == Role.CUT)[model.target]
    # Per state: its exit to what was cut off, and its other exit. Law 0 stands for none.
    laws, target = np.zeros((2, size), np.int32), np.zeros(size, np.int32)
    for row, exits in enumerate((cut, ~cut)):
        poll()
        source = model.source[exits]
        chosen &= np.bincount(source, minlength=size) < 2
        laws[row, source] = law_number[model.law[exits]]
    target[source] = model.target[exits]
    states = np.flatnonzero(chosen)
    if len(states) < size // 4:
        return None
    block = np.arange(size)
    for _ in range(_ROUNDS):
        poll()
        columns = *laws[:, states], block[target[states]].astype(np.int32), model.outcome[states]
        found, which = distinct(np.column_stack(columns).view(np.uint64))
        first = np.empty(len(found), np.intp)
        first[which[::-1]] = states[::-1]
        block[states] = first[which]
        block = block[block]
        states = first
    return block


def _spread(
    solution: Solution, model: MarkovModel, number: NDArray[np.int32], rate: NDArray[np.float64]
) -> Solution:
    assert solution.occupancy is not None
    assert solution.distribution is not None
    hours = solution.occupancy[number]
    share = 1 / np.bincount(number)[number]
    for _ in range(_ROUNDS):
        spent, inflow = hours * share, np.zeros(model.size)
        for part in chunks(len(model.source), _BATCH):
            np.add.at(inflow, model.target[part], spent[model.source[part]] * rate[model.law[part]])
        total = np.bincount(number, inflow)[number]
        share = np.divide(inflow, total, out=share, where=total > 0)
    hours *= share
    share *= solution.distribution[number]
    return replace(solution, occupancy=hours, distribution=share)
