"""A vote over independent inputs, by counting: it needs no decision diagram.

The distribution of the count is a product of polynomials, taken in pairs. Counts past the highest
threshold are added together. Every term is non-negative, so a small chance keeps its digits.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import poll
from came.decomposition.bdd.modules import Twins
from came.solvers.chains.arrays import Floats, Mask

_ONE_BY_ONE = 48  # terms, from which each product is worth a call of its own


class Counting:
    """It counts the true inputs or the false ones, whichever it takes fewer of."""

    def __init__(self, count: Twins) -> None:
        self.count, size = count, len(count.inputs)
        self._counted = np.array(count.inputs, np.intp)
        self._thresholds = np.array(count.thresholds, np.intp)
        self._rows = np.array(count.rows, np.intp)
        if size and size - count.thresholds[0] + 1 < count.thresholds[-1]:
            self._counted ^= 1
            self._thresholds, self._rows = size + 1 - self._thresholds[::-1], self._rows[::-1]
        self._most = int(self._thresholds[-1])
        self.size = size + len(count.thresholds) - 1
        self.cells = (8 + 2 * self._most.bit_length()) * size
        # Each of the products rounds three times, and once for each term that it adds up.
        self.roundings = size * (8 + 2 * self._most.bit_length())

    def weigh(self, weights: Floats) -> None:
        """Fill in its own rows."""
        others, counted = weights[self._counted ^ 1], weights[self._counted]
        if self._most == 1:
            none = others.cumprod(axis=0)
            weights[self._rows[0]] = none[-1] if len(none) else 1.0
            weights[self._rows[1]] = counted[:1].sum(axis=0) + (counted[1:] * none[:-1]).sum(axis=0)
            return
        (whole,) = deque(self._products(others, counted), maxlen=1)[0]
        weights[self._rows] = np.add.reduceat(whole, [0, *self._thresholds], axis=1).T

    def mark(self, possible: Mask) -> None:
        """Fill in which of its own rows are possible."""
        others, counted = possible[self._counted ^ 1], possible[self._counted]
        ends = np.append(self._thresholds, len(counted) + 1)
        within = (np.append(0, self._thresholds) <= counted.sum()) & ((~others).sum() < ends)
        possible[self._rows] = within & (others | counted).all()

    def pass_back(self, weights: Floats, shifts: Floats) -> None:
        """From the shifts of its own rows, add to those of its inputs."""
        if not len(self._counted):
            return
        others, counted = weights[self._counted ^ 1], weights[self._counted]
        # What is gained by one more, at each count of the inputs of a product.
        gains = np.zeros((1, weights.shape[1], self._most))
        gains[0][:, self._thresholds - 1] = np.diff(shifts[self._rows], axis=0).T
        for factors in reversed(list(self._products(others, counted))[:-1]):
            terms = factors.shape[2]
            partners = factors[np.arange(len(factors)) ^ 1, :, ::-1]
            of_pairs = np.repeat(gains[: len(factors) // 2], 2, axis=0)
            gains = _multiplied(partners, of_pairs)[:, :, terms - 1 : 2 * terms - 1]
        slopes = gains[: len(counted), :, 0]
        shifts[self._counted] += slopes * others
        shifts[self._counted ^ 1] -= slopes * counted

    def _products(self, others: Floats, counted: Floats) -> Iterator[Floats]:
        """Those of one input, two, four and so on, as (products, columns, terms)."""
        factors = np.stack([others, counted], axis=2)
        while len(factors) > 1:
            if len(factors) % 2:
                factors = np.concatenate([factors, np.zeros_like(factors[:1])])
                factors[-1, :, 0] = 1.0
            yield factors
            factors = _multiplied(factors[::2], factors[1::2])
            if factors.shape[2] > self._most + 1:
                factors[:, :, self._most] = factors[:, :, self._most :].sum(axis=2)
                factors = factors[:, :, : self._most + 1]
        yield factors


def _multiplied(first: Floats, second: Floats) -> Floats:
    """The products of polynomials, whose terms lie along the last axis."""
    terms, other_terms = first.shape[2], second.shape[2]
    products = np.zeros((*first.shape[:2], terms + other_terms - 1))
    if terms < _ONE_BY_ONE:
        for power in range(terms):
            poll()
            products[:, :, power : power + other_terms] += first[:, :, power, None] * second
        return products
    (starts, ends), (other_starts, other_ends) = _extents(first), _extents(second)
    for at in np.ndindex(first.shape[:2]):
        poll()
        product = np.convolve(
            first[at][starts[at] : ends[at]], second[at][other_starts[at] : other_ends[at]]
        )
        products[at][starts[at] + other_starts[at] :][: len(product)] = product
    return products


def _extents(polynomials: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where the terms that are not 0 start and end. Most terms of a long one underflow."""
    present = polynomials != 0
    return present.argmax(axis=2), present.shape[2] - present[:, :, ::-1].argmax(axis=2)
