"""The equations of a Markov chain's discounted hours, solved by sweeps.

    hours x (shift - Q) = source

`hours` is the time spent in each state by the mass `source`, with each moment t weighted by
exp(-shift x t). A sweep goes outward from the start and then back, so it follows a whole run of
failures and their repairs, whatever their rates. Nothing rests on the sweeps having converged:
every answer comes with its residual.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from came.core.watchdog import poll
from came.solvers.chains.arrays import EPSILON, Floats, Mask
from came.solvers.markov.jumps import Jumps, Unsettled

_DIRECTIONS = 12  # that one cycle of the iteration keeps
_MOST_CYCLES = 12
_FIRST_SWEEPS = 3
ROUGH = 1e-4  # a residual, as a share of the flow through its state
_TINY = 1e-200  # every state is given this much, so that none is lost to underflow


class Hours(NamedTuple):
    hours: Floats
    residual: Floats  # source - hours x (shift - Q), as computed
    rounding: Floats  # by how much that may be out


class _Layer(NamedTuple):
    """The states at one distance from the start, and the rates into them."""

    states: slice
    from_nearer: Any
    from_farther: Any


class Resolvent:
    """Of states that are numbered in layers, by their distance from the start."""

    def __init__(self, jumps: Jumps, start: Floats) -> None:
        self.jumps, self.start, self.size = jumps, start, len(start)
        self._inflow, self.rate, self.leak = jumps.inflow, jumps.rate, jumps.leak
        self._layers, self._onward = _layers(jumps.inflow, jumps.layers)
        terms = np.diff(jumps.inflow.indptr) + np.bincount(jumps.inflow.indices, None, self.size)
        self._rounding = EPSILON * (24 + 2 * np.sqrt(terms))
        self._take_shape(np.ones(self.size))
        self._ceilings: dict[float, Floats] = {}

    def ceiling(self, shift: float) -> Floats:
        """About each state's mean probability over 1 / `shift` hours.

        Taken as an initial mass, it grows by no more than exp(shift x t) in any state.
        """
        if shift not in self._ceilings:
            self.from_start(shift)
            self._ceilings = {shift: self.at_least(shift, shift * self.start)}
        return self._ceilings[shift]

    def from_start(self, shift: float) -> Floats:
        """Rough hours of the initial mass, all positive. This readies the sweeps for others."""
        source, pivot = self.start + _TINY, self.rate + shift
        hours, residual = np.zeros(self.size), source.copy()
        for _ in range(_FIRST_SWEEPS):
            step, image = self._sweep(pivot, residual)
            hours += step
            residual = np.maximum(residual - image, 0.0)
        hours *= source.sum() / (hours @ (self.leak + shift))
        for _ in range(_MOST_CYCLES):
            self._take_shape(hours)
            closer = self.solve(shift, source, ROUGH * pivot * hours, hours).hours
            # The hours set the scale of their own residual, so they must have been about right.
            settled = (np.abs(closer - hours) < hours / 2).all()
            hours = np.maximum(closer, hours / 1000)
            if settled:
                self._take_shape(hours)
                return hours
        raise Unsettled

    def _take_shape(self, shape: Floats) -> None:
        """That of the slowest motion, which sweeps are slow to find."""
        self._shape, self._shape_inflow = shape, self._inflow @ shape
        self._shape_sums = float(shape @ self.leak), float(shape.sum())

    def at_least(self, shift: float, source: Floats) -> Floats:
        """Hours that are surely no fewer than the true ones, for a `source` that is not negative.

        They are the exact hours of a source that is a little larger in every state.
        """
        pivot, shape = self.rate + shift, self._shape
        # An extra source of this share of the flow through each state adds about 1% to the hours.
        slack = 0.01 * (shape @ (self.leak + shift)) / (shape @ pivot)
        hours = self._sweep(pivot, source)[0]
        hours += shape * (source.sum() / (shape @ (self.leak + shift))) + _TINY * shape
        hours = np.maximum(self.solve(shift, source, slack * pivot * hours).hours, hours / 1000)
        for _ in range(_MOST_CYCLES):
            extra = pivot * hours * (slack + 8 * self._rounding)
            hours, residual, rounding = self.solve(shift, source + extra, extra / 2, hours)
            if (residual + rounding <= extra).all():
                return hours
            hours = np.abs(hours)
        raise Unsettled

    def solve(
        self, shift: float, source: Floats, allowed: Floats, guess: Floats | None = None
    ) -> Hours:
        """Until no residual exceeds `allowed` and its rounding, or no more is to be gained."""
        pivot = self.rate + shift
        if guess is None:
            hours, image = self._step(shift, pivot, source)
            weight = 1 / (allowed + self._rounding * pivot * np.abs(hours))
            self._cycle(shift, pivot, hours, source - image, weight)
        else:
            hours = guess.copy()
        worst = np.inf
        for cycle in range(_MOST_CYCLES + 1):
            residual, rounding = self._residual(pivot, source, hours)
            weight = 1 / (allowed + rounding)
            before, worst = worst, float(np.abs(residual * weight).max())
            if worst <= 1 or not worst < 0.9 * before or cycle == _MOST_CYCLES:
                break
            self._cycle(shift, pivot, hours, residual, weight)
        if not np.isfinite(worst):
            raise Unsettled
        return Hours(hours, residual, rounding)

    def _residual(self, pivot: Floats, source: Floats, hours: Floats) -> tuple[Floats, Floats]:
        inflow, outflow = self._inflow @ hours, pivot * hours
        residual = source - outflow + inflow
        if hours.min() < 0:  # then the inflow may have cancelled
            inflow = self._shape_inflow * float(np.abs(hours / self._shape).max())
        return residual, self._rounding * (np.abs(source) + np.abs(outflow) + inflow)

    def _cycle(
        self, shift: float, pivot: Floats, hours: Floats, residual: Floats, weight: Floats
    ) -> None:
        """Add to `hours` the blend of a few steps that leaves the least weighted residual."""
        steps, images = np.empty((2, _DIRECTIONS, self.size))
        mixing, shares = np.eye(_DIRECTIONS), np.zeros(_DIRECTIONS)
        left, used = residual * weight, 0
        for taken in range(_DIRECTIONS):
            if np.abs(left).max() <= 0.7:
                break
            steps[taken], image = self._step(shift, pivot, left / weight)
            image *= weight
            overlap = images[:taken] @ image
            image -= overlap @ images[:taken]
            length = float(np.linalg.norm(image))
            if not 0 < length < np.inf:
                break
            np.divide(image, length, out=images[taken])
            mixing[taken] = (mixing[taken] - overlap @ mixing[:taken]) / length
            shares[taken] = images[taken] @ left
            left -= shares[taken] * images[taken]
            used += 1
        hours += (shares @ mixing)[:used] @ steps[:used]

    def _step(self, shift: float, pivot: Floats, source: Floats) -> tuple[Floats, Floats]:
        """A sweep, and as much of the slowest motion as accounts for the mass that it leaves."""
        hours, image = self._sweep(pivot, source)
        leaking, mass = self._shape_sums
        share = (source.sum() - image.sum()) / (leaking + shift * mass)
        added = share * self._shape
        hours += added
        added *= pivot
        image += added
        image -= share * self._shape_inflow
        return hours, image

    def _sweep(self, pivot: Floats, source: Floats) -> tuple[Floats, Floats]:
        """Symmetric Gauss-Seidel: rough hours, and the source of which they are the exact ones."""
        poll()
        hours, entries = np.zeros(self.size), source.copy()
        for states, from_nearer, _ in self._layers:
            entries[states] += from_nearer @ hours
            np.divide(entries[states], pivot[states], out=hours[states])
        for states, _, from_farther in reversed(self._layers[:-1]):
            hours[states] += from_farther @ hours / pivot[states]
        entries -= self._onward @ hours
        return hours, entries


def _layers(inflow: Any, bounds: list[int]) -> tuple[list[_Layer], Any]:
    """The layers, and the rates of all jumps that lead no nearer to the start."""
    from scipy.sparse import vstack

    def chosen(block: Any, kept: Mask) -> Any:
        ends = np.append(0, np.cumsum(kept, dtype=block.indptr.dtype))[block.indptr]
        return type(block)((block.data[kept], block.indices[kept], ends), block.shape)

    layers, onward = [], []
    for first, end in pairwise(bounds):
        poll()
        block = inflow[first:end]
        nearer, farther = block.indices < first, block.indices >= end
        layers.append(_Layer(slice(first, end), chosen(block, nearer), chosen(block, farther)))
        onward.append(chosen(block, ~farther))
    return layers, vstack(onward, format="csr")
