"""The likeliest paths to loss in a model that has states and no components.

A path is the states that were visited, with every loop taken out as soon as it closes.
"""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from came.analysis.why.sequences import (
    REAL_PER_LINE,
    FailureSequence,
    Ranking,
    final_chances,
    ungrouped,
)
from came.model.model import MarkovModel, Role
from came.solvers import Sensitivities

_MOST_EXITS = 40_000  # of the paths that are followed
Path = tuple[int, ...]


def likeliest_paths(
    model: MarkovModel,
    time: float,
    settings: Mapping[str, float],
    effects: Sensitivities,
    top: int,
) -> Ranking:
    exits = _followed(model, effects)
    lost = {t for rows in exits.values() for t, _ in rows if model.role[t[-1]] == Role.LOST}
    lost |= {(start.state,) for start in model.starts if model.role[start.state] == Role.LOST}
    paths = [*exits, *sorted(lost)]
    number = {path: index for index, path in enumerate(paths)}
    cut, last = len(paths), [path[-1] for path in paths]
    rows = [(number[p], number.get(t, cut), law) for p, out in exits.items() for t, law in out]
    if not lost:
        return Ranking()
    source, target, law = np.array(rows, np.int32).reshape(-1, 3).T.copy()
    unfolded = replace(
        model,
        role=np.append(model.role[last], np.int8(Role.CUT)),
        outcome=np.append(model.outcome[last], np.int32(-1)),
        depth=np.append(model.depth[last], np.int32(0)),
        source=source,
        target=target,
        law=law,
        starts=tuple(s._replace(state=number.get((s.state,), cut)) for s in model.starts),
    )
    chances = final_chances(unfolded, time, settings) * (unfolded.role == Role.LOST)
    ranked = np.argsort(-chances, kind="stable")[: top * REAL_PER_LINE]
    found = [
        FailureSequence(
            failures=tuple(view.text for view in model.describe(paths[index])),
            cause=model.causes[model.outcome[last[index]]],
            probability=float(chances[index]),
            share=min(1.0, float(chances[index]) / effects.loss),
        )
        for index in ranked[chances[ranked] > 0]
    ]
    return ungrouped(found, " > ", top)


def _followed(model: MarkovModel, effects: Sensitivities) -> dict[Path, list[tuple[Path, int]]]:
    """The paths that the most lost missions take, each with its exits' targets and laws."""
    order = np.argsort(model.source, kind="stable")
    first = np.append(0, np.cumsum(np.bincount(model.source, minlength=model.size)))
    onward = np.bincount(model.source, effects.taken_if_lost, model.size)
    waiting: list[tuple[float, Path]] = sorted((-onward[s.state], (s.state,)) for s in model.starts)
    exits: dict[Path, list[tuple[Path, int]]] = {}
    count = 0
    while waiting and count < _MOST_EXITS:
        weight, path = heapq.heappop(waiting)
        if path in exits or model.role[path[-1]] != Role.LIVE:
            continue
        rows = order[first[path[-1]] : first[path[-1] + 1]]
        count += len(rows) + len(path) // 16
        exits[path] = []
        columns = model.target[rows], model.law[rows], effects.taken_if_lost[rows]
        for state, law, flow in zip(*(column.tolist() for column in columns), strict=True):
            target = path[: path.index(state) + 1] if state in path else (*path, state)
            exits[path].append((target, law))
            if flow > 0 and target not in exits:
                heapq.heappush(waiting, (weight * flow / onward[path[-1]], target))
    return exits
