"""Formulas for what can be reached in a network, in size about that of the network itself.

A vertex is reached if it works, and is a source or has an edge from one that is reached. Those
equations are solved by elimination: each way through a vertex becomes an edge that skips it.
"""

from __future__ import annotations

import heapq
from collections.abc import Container, Mapping, Sequence

from came.core.watchdog import poll
from came.decomposition.bdd.formula import FALSE, TRUE, Formula

_MOST_PATH_GATES = 300_000
_OUT_OF_TURN = 16  # how much cheaper a vertex must be, to go before the sweep has come to it


def reached(
    formula: Formula,
    works: Mapping[int, int],
    before: Mapping[int, Sequence[int]],
    sources: Container[int],
    targets: Container[int],
) -> dict[int, int] | None:
    """For each vertex of `works`, the literal that it is reached. None if that takes too many.

    `works` has the nearest to the sources first. The `targets` only bear on the order.
    """
    fed = {vertex: TRUE if vertex in sources else FALSE for vertex in works}
    into = {
        vertex: {} if vertex in sources else {u: TRUE for u in before[vertex] if u in works}
        for vertex in works
    }
    out_of: dict[int, dict[int, None]] = {vertex: {} for vertex in works}
    for vertex, edges in into.items():
        for start in edges:
            out_of[start][vertex] = None
    place = {vertex: number for number, vertex in enumerate(works)}

    def turn(vertex: int) -> tuple[int, int, int]:
        """Dead ends and links in series go first. The rest is swept, with a narrow front."""
        ins, outs = into[vertex], out_of[vertex]
        cost = (len(ins) + 1) * len(outs)
        if fed[vertex] == FALSE:
            few = max(len(ins), len(outs)) <= 2 and len({*ins, *outs}) <= 2 - (vertex in targets)
            cost = -1 if few else _OUT_OF_TURN * (cost + 1)
        return cost, place[vertex], vertex

    waiting = sorted(map(turn, works))
    eliminated: dict[int, None] = {}
    while waiting:
        *_, vertex = entry = heapq.heappop(waiting)
        if vertex in eliminated or entry != turn(vertex):
            continue
        poll()
        ins, outs = into[vertex], out_of[vertex]
        if len(formula.gates) + 2 * len(ins) * len(outs) > _MOST_PATH_GATES + 20 * len(works):
            return None
        eliminated[vertex] = None
        for start in ins:
            del out_of[start][vertex]
        for end in outs:
            onward = works[vertex], into[end].pop(vertex)
            fed[end] = formula.any([fed[end], formula.all([fed[vertex], *onward])])
            for start, edge in ins.items():
                if start != end:
                    through = formula.all([edge, *onward])
                    into[end][start] = formula.any([into[end].get(start, FALSE), through])
                    out_of[start][end] = None
        for neighbour in {*ins, *outs}:
            heapq.heappush(waiting, turn(neighbour))
    found: dict[int, int] = {}
    for vertex in reversed(eliminated):
        ways = [formula.all([found[start], edge]) for start, edge in into[vertex].items()]
        found[vertex] = formula.all([works[vertex], formula.any([fed[vertex], *ways])])
    return found
