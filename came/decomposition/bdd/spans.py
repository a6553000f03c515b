"""Finds the gates under which nothing is shared with the rest of a formula, in linear time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from came.decomposition.bdd.formula import Formula


class Spans:
    """The steps of one depth-first walk at which each gate, and anything under it, is met.

    The variables of one source are met together. What rests on a loop is met at all times.
    """

    def __init__(
        self, formula: Formula, roots: Sequence[int], source_of: Callable[[int], int]
    ) -> None:
        self._gates = gates = formula.gates
        self._entered: dict[int, int] = {}
        self._left: dict[int, int] = {}
        last: dict[int, int] = {}
        waiting = [root >> 1 for root in (*formula.loops.values(), *reversed(roots))]
        step = 0
        while waiting:
            gate, step = waiting.pop(), step + 1
            if gate < 0:
                self._left[~gate] = step
                continue
            last[gate] = step
            if gate not in self._entered:
                self._entered[gate] = step
                waiting += ~gate, *(read >> 1 for read in reversed(gates[gate].inputs))
        met = sorted(self._entered)
        sources: dict[int, list[int]] = defaultdict(list)
        for gate in met:
            if gates[gate].kind == "variable":
                sources[source_of(gates[gate].number)].append(gate)
        self._under: dict[int, tuple[float, float]] = {}
        self._whole: dict[int, tuple[float, float]] = {}  # with the gate's own steps
        for group in sources.values():
            span = min(self._entered[g] for g in group), max(last[g] for g in group)
            self._whole |= dict.fromkeys(group, span)
        for gate in met:
            if inputs := gates[gate].inputs:
                starts, ends = zip(*(self._whole[read >> 1] for read in inputs), strict=True)
                start, end = self._under[gate] = min(starts), max(ends)
                self._whole[gate] = min(start, self._entered[gate]), max(end, last[gate])
            elif gates[gate].kind != "variable":
                self._whole[gate] = -math.inf, math.inf

    def is_module(self, gate: int) -> bool:
        return gate in self._under and self._is_within(gate, *self._under[gate])

    def _is_within(self, gate: int, start: float, end: float) -> bool:
        return self._entered[gate] < start and end < self._left[gate]

    def groups(self, gate: int) -> list[list[int]]:
        """The places of a gate's inputs. Those of a group of several share with no other gate."""
        spans = sorted((*self._whole[read >> 1], n) for n, read in enumerate(self._gates[gate][2]))
        runs: list[tuple[float, float, list[int]]] = []
        for start, end, place in spans:
            if runs and start <= runs[-1][1]:
                runs[-1][2].append(place)
                runs[-1] = runs[-1][0], max(end, runs[-1][1]), runs[-1][2]
            else:
                runs.append((start, end, [place]))
        groups = []
        for start, end, places in runs:
            own = self._is_within(gate, start, end)
            groups += [sorted(places)] if own else [[place] for place in places]
        return sorted(groups)
