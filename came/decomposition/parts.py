"""A part that needs a Markov model: its description, its build, and its curves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from came.core.expr import is_number
from came.decomposition.curves import Curves, part_curves
from came.model.laws import Kind
from came.model.model import MarkovModel, Role
from came.model.solution import Solution
from came.solvers import solve_model
from came.solvers.chains.arrays import Floats, chunks
from came.system.description import Description

_CELLS = 3_000_000  # states times mission times, in one solve


@dataclass(eq=False)
class Part:
    """Its levels are its outcomes, the best first. It is lost only where the whole must be."""

    description: Description
    components: tuple[int, ...]  # their numbers in the whole system
    twin: Part | None = field(default=None, repr=False)  # an alike part, whose model it shares

    @property
    def name(self) -> str:
        return self.description.title

    @property
    def original(self) -> Part:
        return self.twin or self

    @property
    def has_own_causes(self) -> bool:
        """Whether it might lose the system in another way than through the levels."""
        part = self.description
        coverages = [c.coverage for c in part.components] + [o.coverage for o in part.overrides]
        coverages += [mode.coverage for component in part.components for mode in component.modes]
        uncovered = any(c is not None and not is_number(c, 1) for c in coverages)
        return bool(uncovered or part.losses or part.recoveries or part.diagrams)


def solve_part(
    model: MarkovModel,
    times: Floats,
    settings: Mapping[str, float] | None,
    *,
    marked: bool,
) -> Curves:
    """With `marked`, each loss is also told apart by the outcome that it came from."""
    causes: dict[str, tuple[str, int | None]] = {}
    if marked:
        model, causes = _marked(model)
    solutions: list[Solution] = []
    step = max(1, _CELLS // model.size)
    for first in range(0, len(times), step):
        found = solve_model(model, times[first : first + step].tolist(), settings=settings)
        solutions += [solution.without_states() for solution in found]
    return part_curves(solutions, model.levels, causes)


def _marked(model: MarkovModel) -> tuple[MarkovModel, dict[str, tuple[str, int | None]]]:
    """The model with one more loss state for each cause and outcome.

    Two kinds of loss stay as they are, since the rest of the system may take them for its own:
    a forced failure, which has others in line before it, and a recovery that goes wrong, whose
    good end may be a loss as well.
    """
    instant = np.zeros(len(model.laws), np.bool_)
    instant[: len(model.laws.listed)] = [law.kind is Kind.INSTANT for law in model.laws.listed]
    plain = np.array([cause != "bad_recovery" for cause in model.causes])
    losing = np.flatnonzero((model.role[model.target] == Role.LOST) & ~instant[model.law])
    losing = losing[plain[model.outcome[model.target[losing]]]]
    pairs = model.outcome[np.stack([model.target[losing], model.source[losing]], axis=1)]
    pairs, which = np.unique(pairs, axis=0, return_inverse=True)
    target = model.target.copy()
    target[losing] = model.size + which.ravel()
    causes: dict[str, tuple[str, int | None]] = {
        f"\n{number}": (model.causes[cause], outcome)  # no file can name a cause so
        for number, (cause, outcome) in enumerate(pairs.tolist())
    }
    added = np.arange(len(pairs), dtype=np.int32)
    marked = replace(
        model,
        role=np.append(model.role, np.full(len(pairs), Role.LOST, np.int8)),
        outcome=np.append(model.outcome, added + len(model.causes)),
        depth=np.append(model.depth, 0 * added),
        target=target,
        causes=(*model.causes, *causes),
    )
    return marked, causes


def lasting_outcomes(model: MarkovModel, values: Mapping[str, float]) -> NDArray[np.bool_]:
    """For each outcome, whether the part can stay in it, and unlost, for ever."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    taken = model.laws.evaluate(values).parameters[0][model.law] > 0
    source, target = model.source[taken], model.target[taken]
    graph = csr_array((np.ones(len(source)), (source, target)), shape=(model.size, model.size))
    _, loop = connected_components(graph, connection="strong")
    left = np.zeros(model.size, np.bool_)
    left[loop[source[loop[source] != loop[target]]]] = True
    reached = breadth_first_order(graph, model.starts[0].state, return_predecessors=False)
    staying = reached[~left[loop[reached]] & (model.role[reached] == Role.LIVE)]
    return np.isin(np.arange(len(model.levels)), model.outcome[staying])


def slow_rates(model: MarkovModel, values: Mapping[str, float]) -> Floats:
    kind, parameters = model.laws.evaluate(values)
    return np.asarray(parameters[0][kind == Kind.SLOW])


def fastest_exit(model: MarkovModel, values: Mapping[str, float]) -> float:
    """The highest rate at which failures and repairs leave any one state."""
    kind, parameters = model.laws.evaluate(values)
    rates, exits = np.where(kind == Kind.SLOW, parameters[0], 0.0), np.zeros(model.size)
    for part in chunks(len(model.source)):
        np.add.at(exits, model.source[part], rates[model.law[part]])
    return float(exits.max())
