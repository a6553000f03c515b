"""Expected visits to states joined in loops, with no subtraction that could cancel.

A state's pivot is not 1 minus its chance of staying, but the sum of its chances of leaving, as
in the elimination of Grassmann, Taksar and Heyman.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from came.core.watchdog import poll, reserve
from came.solvers.chains.arrays import Floats, Indices, Links, product

_SMALL = 400
_DENSE = 5000
_DENSE_BYTES = 26  # per cell, for the matrix, its inverse and the blocks between them
_SWEEPS = 400
THIN = 6  # links per state up to which elimination adds few more


class Diverges(ArithmeticError):
    """The weights around some loop total 1 or more."""


class TooTangled(ArithmeticError):
    """Elimination would fill the memory."""


def dense_visits(weight: Floats, leak: Floats) -> Floats:
    """The inverse of I - `weight`, whose row sums are `leak`. The diagonal is never read."""
    if len(leak) == 1:
        if not leak[0] > 0:
            raise Diverges
        return 1 / leak[:, None]
    half = len(leak) // 2
    out, back = weight[:half, half:], weight[half:, :half]
    first = dense_visits(weight[:half, :half], leak[:half] + out.sum(axis=1))
    across, returning = product(first, out), product(back, first)
    second = dense_visits(
        weight[half:, half:] + product(back, across), leak[half:] + returning @ leak[:half]
    )
    visits = np.empty(weight.shape)
    visits[half:, half:] = second
    visits[:half, half:] = product(across, second)
    visits[half:, :half] = product(second, returning)
    visits[:half, :half] = first + product(across, visits[half:, :half])
    return visits


class Elimination:
    """Removes states that share no link, many at a time, until the rest fit a dense matrix."""

    def __init__(self, links: Links, leak: Floats) -> None:
        # Per round: the states removed and kept, 1 / pivot, and links onward and back.
        self._rounds: list[tuple[Indices, Indices, Floats, Any, Any]] = []
        if links.size <= _SMALL:
            dense = np.zeros((links.size, links.size))
            np.add.at(dense, (links.source, links.target), links.weight)
        else:
            dense, leak = self._thin(links, leak)
        self._rest = dense_visits(dense, leak) if len(leak) else dense
        in_rounds = sum(2e4 + onward.nnz + back.nnz for *_, onward, back in self._rounds)
        self.work = self._rest.size / 4 + in_rounds

    def _thin(self, links: Links, leak: Floats) -> tuple[Floats, Floats]:
        from scipy.sparse import coo_array, diags_array

        matrix: Any = coo_array((links.weight, (links.source, links.target)), (links.size,) * 2)
        matrix = matrix.tocsr()
        room = max(4 * matrix.nnz, 8_000_000)
        ties = np.random.default_rng(0)
        while len(leak) > _SMALL and (len(leak) > _DENSE or matrix.nnz < len(leak) ** 2 / 30):
            poll()
            matrix = matrix - diags_array(matrix.diagonal())
            source, target = matrix.nonzero()
            fill = np.diff(matrix.indptr) * np.bincount(target, minlength=len(leak))
            rank = fill + ties.random(len(leak))
            chosen = fill <= 2 * np.median(fill)
            chosen[np.where(rank[source] > rank[target], source, target)] = False
            if matrix.nnz + fill[chosen].sum() > room or chosen.mean() < 0.005:
                if len(leak) <= _DENSE:
                    break
                raise TooTangled
            gone, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
            onward, rows = matrix[gone][:, kept], matrix[kept]
            pivot = leak[gone] + onward.sum(axis=1)
            if not (pivot > 0).all():
                raise Diverges
            onward, back = diags_array(1 / pivot) @ onward, rows[:, gone]
            matrix = (rows[:, kept] + back @ onward).tocsr()
            leak = leak[kept] + back @ (leak[gone] / pivot)
            self._rounds.append((gone, kept, 1 / pivot, onward.T, back.T))
        reserve(_DENSE_BYTES * len(leak) ** 2)
        return matrix.toarray(), leak

    def visits(self, entries: Floats) -> Floats:
        """Visits per state, given what enters each from outside."""
        held = []
        for gone, kept, _, onward, _ in self._rounds:
            held.append(entries[gone])
            entries = entries[kept] + onward @ held[-1]
        visits: Floats = self._rest.T @ entries
        for gone, kept, repeats, _, back in reversed(self._rounds):
            wider = np.empty((len(gone) + len(kept), *visits.shape[1:]))
            wider[kept] = visits
            wider[gone] = ((held.pop() + back @ visits).T * repeats).T
            visits = wider
        return visits


class Iteration:
    """Follows the mass link by link, for loops that are soon left."""

    def __init__(self, links: Links, sweeps: int) -> None:
        self._links = links
        self.work = float(sweeps * (len(links.source) + 3 * links.size))

    def visits(self, entries: Floats) -> Floats:
        visits = entries.copy()
        while (entries > 1e-16 * visits + 1e-300).any():
            for _ in range(4):
                poll()
                entries = self._links.push(entries)
                visits += entries
        return visits


def _sweeps_to_drain(links: Links, most: int) -> int | None:
    mass = np.ones(links.size)
    for sweep in range(1, most):
        poll()
        mass = links.push(mass)
        if mass.max() < 1e-17:
            return sweep
    return None


def loop_solver(links: Links, leak: Floats) -> Elimination | Iteration:
    """The cheaper way to count visits. `leak` is 1 minus each state's total weight."""
    patience = 5 * _SWEEPS if len(links.source) > THIN * links.size else _SWEEPS
    if links.size > _DENSE // 4 and (sweeps := _sweeps_to_drain(links, patience)):
        return Iteration(links, sweeps)
    try:
        return Elimination(links, leak)
    except TooTangled:
        if sweeps := _sweeps_to_drain(links, int(1e10 / len(links.source))):
            return Iteration(links, sweeps)
        raise
