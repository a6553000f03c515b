"""A large stiff chain as a short sum of vectors, each times a known function of time.

Each vector takes one solve of the resolvent at a new pole, and leaves a smaller remainder. The
number of poles follows the logarithm of fastest rate x time. "Rational expansion" in
docs/solvers.md has the argument for the bounds, with the same letters.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from came.solvers.chains.arrays import EPSILON, Floats
from came.solvers.markov.costs import poles_needed
from came.solvers.markov.jumps import Unsettled
from came.solvers.markov.resolvent import Resolvent

_MOST_POLES = 250
_GRID = 40  # places for a pole, for each factor of e in rate
_BAND = 2.0  # rates of decay are first sought within this factor of a state's own rate
_STALLED = 30.0  # a remainder this much above its forecast has other rates in it
_TERMS_AT_ONCE = 8
_HOPELESS = 1e30  # the weight of an exponential, of which rounding leaves nothing
_SETTLED = 0.01  # of the ceiling; bounds that close leave point values that can be trusted


class Values(NamedTuple):
    """A row per time."""

    mass: Floats
    hours: Floats


class RationalExpansion:
    """Follows the initial mass of a resolvent up to `horizon`.

    `accuracy` is relative to `ceiling`, which is about each state's mean probability until then.
    """

    def __init__(self, resolvent: Resolvent, horizon: float, accuracy: float) -> None:
        self.resolvent, self.shift, self._accuracy = resolvent, 1 / horizon, accuracy
        self.horizon = horizon
        self.ceiling = resolvent.ceiling(self.shift)  # v
        self.poles = np.zeros(0)
        self._fractions: list[Floats] = []  # per term, the weight of each pole's exponential
        self._sizes: list[float] = []  # per term, its greatest ratio to the ceiling
        self._stray = np.zeros(resolvent.size)  # R, but for what is within `_share` of the ceiling
        self._share = 0.0

    def terms(self) -> Iterator[Floats]:
        """The vectors w. This may be called just once. It raises `Unsettled` if they diverge."""
        resolvent, ceiling = self.resolvent, self.ceiling
        places = _Places(self.shift, resolvent.rate)
        remainder = resolvent.start  # u
        left = first = float((remainder / ceiling).max())
        # Half of the accuracy is for the last remainder, and half for all the residuals.
        share = self._accuracy / (4 * poles_needed(resolvent.rate.max() / self.shift) ** 2)
        allowed = share * ceiling
        while left * self._times_over > self._accuracy / 5 and len(self.poles) < _MOST_POLES:
            pole = places.take(left / first)
            term, residual, rounding = resolvent.solve(pole + self.shift, remainder, allowed)
            remainder = 2 * pole * term - remainder + residual
            self._leave(np.abs(residual) + 4 * rounding, share)
            self._add_pole(pole, float((np.abs(term) / ceiling).max()))
            left = float((np.abs(remainder) / ceiling).max())
            if not (math.isfinite(left) and np.abs(self._fractions[-1]).max() < _HOPELESS):
                raise Unsettled
            yield term
        self._leave(np.abs(remainder), left)

    @property
    def _times_over(self) -> int:
        """By how much the poles so far can magnify a source that is left out after them."""
        return 2 * len(self.poles) + 1

    def _leave(self, source: Floats, share: float) -> None:
        """Count such a source. Up to `share` of the ceiling, it is counted as a share of that."""
        greatest = float((source / self.ceiling).max())
        self._share += self._times_over * min(share, greatest)
        if greatest > share:
            self._stray += self._times_over * np.maximum(source - share * self.ceiling, 0.0)

    def _add_pole(self, pole: float, size: float) -> None:
        earlier = self.poles
        fractions = np.zeros(0)
        if len(earlier):
            last = earlier[-1]
            fractions = self._fractions[-1] * (last + earlier) / (pole - earlier) * (pole / last)
        own = 2 * pole * np.prod((earlier + pole) / (earlier - pole))
        self.poles = np.append(earlier, pole)
        self._fractions.append(np.append(fractions, own))
        self._sizes.append(size)

    def weights(self, times: Floats, first: int = 0) -> Values:
        """What each term from `first` on is multiplied by, with a column for each."""
        fractions, exponentials = self._table(first), self._exponentials(times)
        return Values(*(each @ fractions.T for each in exponentials))

    def at(self, times: Sequence[float], mixing: Floats | None = None) -> Values:
        """The values per state, or those blends of them. This uses up the terms."""
        mixing = np.eye(len(times)) if mixing is None else mixing
        mass, hours = np.zeros((2, len(mixing), self.resolvent.size))
        terms, done = self.terms(), 0
        while len(batch := np.array(list(islice(terms, _TERMS_AT_ONCE)))):
            weights = self.weights(np.array(times), done)
            mass += mixing @ weights.mass @ batch
            hours += mixing @ weights.hours @ batch
            done += len(batch)
        return Values(mass, hours)

    def errors(self, times: Sequence[float]) -> Values:
        """By how much `at` may be out, either way."""
        at = np.array(times)
        growth, integral = np.exp(self.shift * at), np.expm1(self.shift * at) / self.shift
        in_mass, in_hours = self._cancelled(at)
        mass = np.outer(self._share * growth + in_mass, self.ceiling)
        hours = np.outer(self._share * integral + in_hours, self.ceiling)
        mass += np.outer(growth, self._stray_hours * (self.resolvent.rate + self.shift))
        hours += np.outer(growth, self._stray_hours)
        return Values(mass, hours)

    def is_settled(self, times: Sequence[float] | Floats) -> bool:
        """Whether the values are close, for a caller that does not take their errors."""
        stray = float((self._stray_hours / self.ceiling).max()) * self.shift
        return bool(self._share + stray + self._cancelled(np.array(times)).mass.max() <= _SETTLED)

    @cached_property
    def _stray_hours(self) -> Floats:
        """z, once the terms are used up."""
        return (
            self.resolvent.at_least(self.shift, self._stray) if self._stray.any() else self._stray
        )

    def _cancelled(self, times: Floats) -> Values:
        """What rounding may do to the partial fractions, as a share of the ceiling."""
        rounded = np.abs(self._table()).T @ self._sizes * (8 * EPSILON * (len(self.poles) + 8))
        return Values(*(each @ rounded for each in self._exponentials(times)))

    def _table(self, first: int = 0) -> Floats:
        table = np.zeros((len(self.poles) - first, len(self.poles)))
        for row, fractions in zip(table, self._fractions[first:], strict=True):
            row[: len(fractions)] = fractions
        return table

    def _exponentials(self, times: Floats) -> Values:
        """Each pole's exponential at each time, and its integral."""
        exponent = np.outer(times, self.shift - self.poles)
        mean = np.divide(np.expm1(exponent), exponent, np.ones_like(exponent), where=exponent != 0)
        return Values(np.exp(exponent), mean * times[:, None])


class _Places:
    """Each new pole goes to the rate of decay that the earlier ones have damped least."""

    def __init__(self, shift: float, rates: Floats) -> None:
        span = math.log1p(_BAND * float(rates.max()) / shift) + 1
        self._grid = shift * np.exp(np.arange(math.ceil(span * _GRID)) / _GRID)
        self._left = np.ones(len(self._grid))
        places = (np.log1p(rates / shift) * _GRID).astype(np.intp)
        found = np.bincount(places, minlength=len(self._grid))
        reach = round(math.log(_BAND) * _GRID)
        self._likely = np.convolve(found, np.ones(2 * reach + 1))[reach:-reach] > 0
        self._likely[:3] = True  # a repairable system decays more slowly than any of its states

    def take(self, left: float) -> float:
        """`left` is the share of the first remainder that is still there."""
        if left > _STALLED * self._left.max(where=self._likely, initial=0.0):
            self._likely[:] = True
        place = (self._left * self._likely).argmax()
        if not self._left[place]:
            raise Unsettled  # each place has its pole
        pole = float(self._grid[place])
        self._left *= np.abs(self._grid - pole) / (self._grid + pole)
        return pole
