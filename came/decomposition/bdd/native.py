"""The only module that touches OxiDD, which builds the decision diagrams.

One of its calls cannot be halted, and recurses once for each level. So a store is worked in a
thread of its own, with a stack to match, while the caller waits and heeds the limits.
"""

from __future__ import annotations

import os
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from came.core.process import address_space_left
from came.core.watchdog import poll, watchdog
from came.decomposition.bdd.formula import TRUE
from came.decomposition.bdd.layers import Nodes

if TYPE_CHECKING:
    from oxidd.bcdd import BCDDFunction

Function: TypeAlias = "BCDDFunction"
T = TypeVar("T")

_BYTES_PER_NODE, _BYTES_PER_RESULT = 32, 20  # in the store and its tables; in its cache
_BYTES_TO_READ = 110  # per node, at the peak of turning a diagram into arrays
_LEAST_CAPACITY, _MOST_CACHED = 1024, 2**22
_USABLE = 0.9  # of the capacity; at 95% OxiDD collects garbage, at a moment of its own choosing
_STACK, _STACK_PER_LEVEL = 2**21, 1024  # bytes
_THREADS = 3 * _STACK  # bytes of address space
_WORTH_A_FILE = 400  # nodes
_WAIT, _SETTLE = 0.01, 0.002  # seconds
_settings = threading.Lock()


class TooLarge(Exception):
    """A diagram outgrew the room or the work that it was given."""


def affordable(nodes: int) -> int:
    """That many nodes, halved until a store of them leaves as much again of the memory."""
    while nodes > _LEAST_CAPACITY and 2 * _bytes(nodes, nodes) > _room():
        nodes //= 2
    return nodes


def _bytes(limit: int, held: int) -> int:
    """The cache is taken at once, and its size is rounded up to a power of two."""
    return _BYTES_PER_NODE * held + _BYTES_PER_RESULT * min(3 * limit, _MOST_CACHED)


def _room() -> float:
    """OxiDD ends the process if it is refused memory, so `ulimit -v` counts whatever the limit."""
    return min(watchdog().memory_left(), address_space_left() - _THREADS)


class Store:
    """Shared nodes, up to a number. Level 0 is tested first."""

    def __init__(self, nodes: int, levels: int, room: float, abandoned: threading.Event) -> None:
        from oxidd.bcdd import BCDDManager

        capacity = max(int(nodes / _USABLE), 2 * levels, _LEAST_CAPACITY)
        with _small_stacks():
            self._manager = BCDDManager(capacity, min(capacity, _MOST_CACHED), 1)
        self._manager.add_vars(levels)
        self._limit, self._room, self._abandoned = nodes, room, abandoned
        self._collections = self._collected = 0
        self.true, self.false = self._manager.true(), self._manager.false()

    @property
    def made(self) -> int:
        """How many nodes it has made in all."""
        return self._collected + self._manager.approx_num_inner_nodes()

    def choice(self, test: Function, then: Function, otherwise: Function) -> Function:
        try:
            result = test.ite(then, otherwise)
        except MemoryError:
            raise TooLarge from None
        # In this order, so that no collection of OxiDD's own can hide that the store was full.
        is_full = self._manager.approx_num_inner_nodes() > self._limit
        if is_full or self._manager.gc_count() != self._collections or self._abandoned.is_set():
            raise TooLarge
        return result

    def by_outcome(self, first_level: int, functions: Sequence[Function]) -> Function:
        """The function that is each of those in one outcome of a source."""
        result = functions[-1]
        for outcome in reversed(range(len(functions) - 1)):
            try:
                test = self._manager.var(first_level + outcome)
            except MemoryError:
                raise TooLarge from None
            result = self.choice(test, result, functions[outcome])
        return result

    def tidy(self) -> None:
        """Drop the nodes that nothing holds, if they may be many."""
        if self._manager.approx_num_inner_nodes() > self._limit // 4:
            self._collected += self._manager.gc()
            self._collections += 1

    def nodes(self, roots: Sequence[Function]) -> Nodes:
        size = sum(root.node_count() for root in set(roots))
        held = self._manager.approx_num_inner_nodes()
        if _BYTES_TO_READ * min(size, held) + _bytes(self._limit, held) > self._room:
            raise TooLarge
        if size > _WORTH_A_FILE:
            with suppress(OSError):  # there may be nowhere to write
                return self._through_a_file(roots)
        return self._walked(roots)

    def _through_a_file(self, roots: Sequence[Function]) -> Nodes:
        """In DDDMP, a node's line has its number, its level among those in use, and two children.

        Nodes are numbered from 1, which is true, and from the bottom up. A minus negates.
        """
        with tempfile.TemporaryDirectory(prefix="came-") as folder:
            path = Path(folder, "diagram")
            self._manager.export_dddmp(path, roots, ascii=True)
            with path.open() as file:
                lines = iter(file.readline, "")
                header = {}
                for key, *words in map(str.split, lines):
                    header[key] = words
                    if key == ".nodes":
                        break
            count = int(header[".nnodes"][0])
            table = np.loadtxt(path, np.int32, skiprows=len(header) + 1, comments=".", ndmin=2)
        if len(table) != count - 1:
            raise OSError("the diagram was not written in full")
        levels = np.array(header[".permids"], np.int32)[table[:, 1]]
        children = np.pad(table[:, :1:-1].T, ((0, 0), (1, 0)), constant_values=1)
        signed = np.array(header[".rootids"], np.int32)
        children, signed = (2 * (abs(each) - 1) + (each > 0) for each in (children, signed))
        children[:, 1:] ^= 1  # each node stands for the negation of the file's, as node 0 does
        return Nodes(np.insert(levels, 0, 0), children, signed.tolist())

    def _walked(self, roots: Sequence[Function]) -> Nodes:
        found: dict[Function, tuple[int, Function, Function]] = {}
        waiting = list(roots)
        while waiting:
            function = waiting.pop()
            if function not in found and ~function not in found and (pair := function.cofactors()):
                found[function] = function.node_level() or 0, pair[1], pair[0]
                waiting += pair
        ordered = sorted(found, key=lambda function: -found[function][0])
        literals = {}
        for node, function in enumerate([self.false, *ordered]):
            literals[function], literals[~function] = 2 * node, 2 * node + TRUE
        fields = (found[function] for function in ordered)
        rows = [(level, literals[low], literals[high]) for level, low, high in fields]
        table = np.array([(0, 0, 0), *rows], np.int32).T
        return Nodes(table[0], table[1:], [literals[root] for root in roots])

    def settle(self) -> None:
        """OxiDD's collector must be idle to hear that the store is dropped, or it keeps it."""
        self._manager.add_vars(0)  # waits for a collection to end
        time.sleep(_SETTLE)


def with_a_store(nodes: int, levels: int, work: Callable[[Store], T]) -> T:
    """What `work` gives, which must hold no `Function`. After a halt it ends at its next step."""
    stack, room = _STACK + _STACK_PER_LEVEL * levels // 4096 * 4096, _room()
    if address_space_left() < _THREADS + stack + _bytes(nodes, nodes):
        raise MemoryError
    abandoned = threading.Event()
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        store = None
        try:
            store = Store(nodes, levels, room, abandoned)
            results.append(work(store))
        except BaseException as error:
            traceback.clear_frames(error.__traceback__)  # and with them, every function
            errors.append(error)
        if store is not None:
            store.settle()
        del store

    thread = threading.Thread(target=run, name="decision diagram", daemon=True)
    try:
        with _settings:
            usual = threading.stack_size(stack)
            try:
                thread.start()
            finally:
                threading.stack_size(usual)
        while thread.is_alive():
            thread.join(_WAIT)
            poll()
    finally:
        abandoned.set()
    if errors:
        raise errors.pop()
    return results[0]


@contextmanager
def _small_stacks() -> Iterator[None]:
    """OxiDD would reserve 1 GB of stack for a worker thread that it never uses."""
    name = "OXIDD_STACK_SIZE"
    with _settings:
        is_ours = name not in os.environ
        os.environ.setdefault(name, str(_STACK))
        try:
            yield
        finally:
            if is_ours:
                del os.environ[name]
