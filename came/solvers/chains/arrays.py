"""Array names and the sparse product that every solver rests on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from operator import matmul
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import helper_threads, poll

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

EPSILON = 2.0**-53
_CHUNK = 1 << 17
_WORTH_SCIPY = 30_000  # multiplications in one product; below this, importing it costs more
_WORTH_THREADS = 400_000
_PRODUCT_AT_ONCE, _LEAST_ROWS = 4_000_000_000, 128  # multiplications: about a tenth of a second

_Result = TypeVar("_Result")


def chunks(end: int, length: int = _CHUNK) -> Iterator[slice]:
    """Slices small enough for temporary arrays to stay in the cache. The watchdog hears of each."""
    for first in range(0, end, length):
        poll()
        yield slice(first, min(first + length, end))


def product(left: Floats, right: Floats) -> Floats:
    """`left @ right`, some rows at a time where the whole would be long to wait for."""
    rows = max(_LEAST_ROWS, _PRODUCT_AT_ONCE // max(right.size, 1))
    if len(left) <= rows:
        poll()
        return left @ right
    result = np.empty((len(left), right.shape[1]))
    for part in chunks(len(left), rows):
        np.matmul(left[part], right, out=result[part])
    return result


def totals(index: Indices, weight: Floats, size: int, where: Mask | None = None) -> Floats:
    """The sum of `weight` for each value of `index`."""
    total = np.zeros(size)
    for part in chunks(len(index)):
        np.add.at(total, index[part], weight[part] if where is None else weight[part] * where[part])
    return total


def look_up(table: NDArray[Any], index: Indices) -> NDArray[Any]:
    """`table[index]`, without a 64-bit copy of the index."""
    found = np.empty(len(index), table.dtype)
    for part in chunks(len(index)):
        table.take(index[part], out=found[part], mode="clip")
    return found


def quotient(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and zero where `bottom` is."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom != 0)


def together(jobs: Sequence[Callable[[], _Result]], *, threads: bool) -> list[_Result]:
    """Run the jobs, at once if `threads`. How work is split never depends on the machine."""
    if not threads or len(jobs) < 2:
        return [job() for job in jobs]
    with helper_threads(len(jobs) - 1) as pool:
        others = [pool.submit(job) for job in jobs[1:]]
        return [jobs[0](), *(other.result() for other in others)]


class Links:
    """Weighted links among `size` states, in any order.

    `split` prepares many links for many products, in two halves that run on a core each.
    """

    def __init__(
        self, source: Indices, target: Indices, weight: Floats, size: int, *, split: bool = False
    ) -> None:
        self.source, self.target, self.weight, self.size = source, target, weight, size
        self._split = split and len(source) > _WORTH_THREADS

    @cached_property
    def _matrices(self) -> list[Any]:
        from scipy.sparse import coo_array

        def matrix(part: slice) -> Any:
            ends = (self.target[part], self.source[part])
            listed = coo_array((self.weight[part], ends), (self.size, self.size))
            if not self._split:
                return listed
            listed.has_canonical_format = True  # a product needs no sorting or merging
            return listed.tocsc()

        half = len(self.source) // 2
        parts = [slice(half), slice(half, None)] if self._split else [slice(None)]
        return together([partial(matrix, part) for part in parts], threads=True)

    def push(self, mass: Floats) -> Floats:
        """What arrives in each state. `mass` has one row per state, and any columns."""
        if len(self.source) * (mass.size // max(self.size, 1)) <= _WORTH_SCIPY:
            arrived = np.zeros(mass.shape)
            np.add.at(arrived, self.target, (mass[self.source].T * self.weight).T)
            return arrived
        jobs = [partial(matmul, matrix, mass) for matrix in self._matrices]
        first, *others = together(jobs, threads=True)
        for other in others:
            first += other
        return np.reshape(first, mass.shape)

    def push_within(self, mass: Floats) -> None:
        """Add what arrives to `mass` itself. No link may start where another ends."""
        if mass.ndim == 1 and len(self.source) < max(self.size / 4, _WORTH_SCIPY):
            for part in chunks(len(self.source)):
                np.add.at(mass, self.target[part], mass.take(self.source[part]) * self.weight[part])
        else:
            mass += self.push(mass)


def reachable(source: Indices, target: Indices, seeds: Mask) -> Mask:
    """The states that links lead to from `seeds`, those included."""
    reached = seeds.copy()
    for _ in range(12):
        poll()
        found = target[reached[source]]
        if reached[found].all():
            return reached
        reached[found] = True
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    root, known = len(seeds), np.flatnonzero(reached).astype(np.int32)
    ends = (np.append(source, np.full_like(known, root)), np.append(target, known))
    graph = coo_array((np.ones(len(ends[0])), ends), (root + 1, root + 1)).tocsr()
    reached[breadth_first_order(graph, root, return_predecessors=False)[1:]] = True
    return reached
