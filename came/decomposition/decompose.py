"""Finds the parts of a system, and the decision diagram that puts them together again."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from came.core.expr import evaluate, is_number, symbol_values
from came.core.wording import abridged
from came.decomposition.bdd.diagram import DecisionDiagram, Side
from came.decomposition.bdd.formula import FALSE, TRUE, negation
from came.decomposition.bdd.modules import Variable
from came.decomposition.bdd.native import TooLarge
from came.decomposition.curves import chance_values, static_curves
from came.decomposition.extract import Extractor, likeness
from came.decomposition.partition import STATIC, Partition
from came.decomposition.parts import Part
from came.decomposition.top_logic import Chance, Signal, TopLogic
from came.reasoning.structure import Structure
from came.solvers.chains.arrays import Floats
from came.system import description as d

MOST_OUTCOMES = 64  # of one part; past that it takes in the gates that read it
_MOST_ROUNDS = 12
_ONE_PART = "all that matters lies in one part"
_RESTS_ON_NOTHING = "a fact rests on no component"
TOO_LARGE = "the decision diagram is too large"


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The sources are the chances, then the parts. The integers are roots of the diagram."""

    structure: Structure
    chances: Sequence[Chance]
    parts: Sequence[Part]
    restarts_cross_parts: bool  # the parts' recoveries were then taken as exponential
    diagram: DecisionDiagram
    lost: int  # the top loses the system, whatever the parts do by themselves
    counted: int  # it does so, or is at a level that counts as a loss
    missed: dict[str, int]  # the system is not at that level
    causes: dict[str, tuple[int, int]]  # the top's: where each surely came first, and may have

    @property
    def description(self) -> d.Description:
        return self.structure.description

    def components_read(self) -> list[int]:
        """The component of each variable, in a system without triggers."""
        read = [chance.component for chance in self.chances if chance.component is not None]
        assert len(read) == len(self.chances), "a variable is the draw of a trigger"
        return read


class NoGainError(Exception):
    """A split is sound, but one model serves better. The message says why."""


def decompose(
    partition: Partition, time: float, tolerance: float, *, even_one_part: bool = False
) -> Decomposition:
    """The time and the tolerance matter only to a diagram that must be truncated."""
    structure = partition.structure
    for _ in range(_MOST_ROUNDS):
        losses = partition.settle_losses()
        owners = partition.owners()
        if set(owners[structure.first_component :]) == {0} and not even_one_part:
            raise NoGainError(_ONE_PART)
        if any(owners[loss.condition] == STATIC for loss in losses):
            raise NoGainError(_RESTS_ON_NOTHING)
        top = TopLogic(structure, owners)
        levels = [top.bad((level.condition, True)) for level in partition.levels]
        kept = () if losses else partition.system.losses
        named = [(loss.name, top.bad((loss.condition, False))) for loss in kept]
        crowded = [shown for shown in top.shown.values() if shown.outcome_count > MOST_OUTCOMES]
        if not crowded and not top.unwieldy:
            assembly = _Assembly(partition, owners, top, losses)
            try:
                found = assembly.decomposition(levels, named, time, tolerance)
            except TooLarge:
                raise NoGainError(TOO_LARGE) from None
            if len(found.parts) == 1 and not (found.chances or even_one_part):
                raise NoGainError(_ONE_PART)
            return found
        roots = {level.condition for level in partition.levels}
        partition.tie(top.unwieldy)
        partition.tie(site for shown in crowded for site in shown.sites - roots or shown.sites)
    raise NoGainError("the levels ask too much of each part")


class _Assembly:
    def __init__(
        self, partition: Partition, owners: list[int], top: TopLogic, losses: list[d.Named]
    ) -> None:
        self._structure, self._system = partition.structure, partition.system
        self._levels, self._is_ladder, self._top = partition.levels, partition.is_ladder, top
        self._members: dict[int, list[int]] = defaultdict(list)
        for number, component in enumerate(self._system.components):
            owner = owners[self._structure.first_component + number]
            if owner != STATIC:
                self._members[owner].append(number)
            elif not is_number(component.coverage, 1):
                top.own_failure(number)
        self._restarts_cross_parts = _restarts_cross_parts(self._structure, owners)
        self._losses: dict[int, list[d.Named]] = defaultdict(list)
        self._nevers: dict[int, list[d.Named]] = defaultdict(list)
        for facts, by_part in ((losses, self._losses), (self._system.nevers, self._nevers)):
            for fact in facts:
                by_part[owners[fact.condition]].append(fact)

    def decomposition(
        self, levels: list[int], named: list[tuple[str, int]], time: float, tolerance: float
    ) -> Decomposition:
        top, formula = self._top, self._top.formula
        if not {*top.shown, *self._losses, *self._nevers} <= self._members.keys():
            raise NoGainError(_RESTS_ON_NOTHING)
        deciding = levels[-1:] if self._is_ladder else levels
        causes = [*named, ("exhaustion", formula.all(deciding))]
        lost = formula.any(gate for _, gate in causes)
        better = [negation(gate) for gate in levels]
        missed = [
            formula.any([gate, *better[:number], *(gate for _, gate in named)])
            for number, gate in enumerate(levels)
        ]
        down = [negation(missed[n]) for n in self._system.measure.level_numbers if n < len(levels)]
        counted = formula.any([lost, *down])
        roots = [lost, counted, *missed, *(gate for _, gate in causes)]
        chances, parts, variables = self._sources(roots, self._outcomes(lost))
        typical = self._typical(chances, parts, time)
        diagram_of = partial(DecisionDiagram, formula, variables=variables, typical=typical)
        possible = np.ones(len(typical), np.bool_)

        def impossible(gates: list[int]) -> set[int]:
            tests = diagram_of(gates, tolerance=1.0)
            return {gate for gate in gates if not tests.can_be(gate, possible, Side.UPPER)}

        firsts = self._firsts(causes, impossible)
        roots += [gate for pair in firsts.values() for gate in pair]
        diagram = diagram_of(roots, tolerance=tolerance)
        by_level = dict.fromkeys((level.name for level in self._system.levels), TRUE)
        by_level |= zip((level.name for level in self._levels), missed, strict=True)
        return Decomposition(
            structure=self._structure,
            chances=chances,
            parts=parts,
            restarts_cross_parts=self._restarts_cross_parts,
            diagram=diagram,
            lost=lost,
            counted=counted,
            missed=by_level,
            causes={
                name: (surely, holds)
                for name, (surely, holds) in firsts.items()
                if holds != FALSE and (parts or diagram.can_be(holds, possible, Side.UPPER))
            },
        )

    def _firsts(
        self, facts: list[tuple[str, int]], impossible: Callable[[list[int]], set[int]]
    ) -> dict[str, tuple[int, int]]:
        """For each cause, where it surely came first, and where it holds at all.

        It came first if every other is absent, or follows it in the file and cannot hold without
        it. In a cascade of forced failures that need not be so at each step.
        """
        formula = self._top.formula
        holding = dict.fromkeys((name for name, _ in facts), FALSE)
        rivals: list[tuple[str, int, int]] = []  # a cause, another's gate, and that without it
        for name in holding:
            for other, gate in facts:
                if other == name:
                    holding[name] = formula.any([holding[name], gate])
                elif self._system.triggers or holding[name] == FALSE:
                    rivals.append((name, gate, TRUE))
                else:
                    rivals.append((name, gate, formula.all([gate, negation(holding[name])])))
        tests = [alone for _, _, alone in rivals if alone > TRUE]
        never = {FALSE, *(impossible(tests) if tests else ())}
        needed = {name: [holds] for name, holds in holding.items()}
        for name, gate, alone in rivals:
            if alone not in never:
                needed[name].append(negation(gate))
        return {name: (formula.all(needed[name]), holds) for name, holds in holding.items()}

    def _outcomes(self, lost: int) -> dict[int, list[frozenset[int]]]:
        """Of each part, those in which it does not lose the system by itself."""
        every = [
            (owner, bad) for owner in self._members for bad in self._top.shown[owner].outcomes()
        ]
        cases: dict[int, int] = defaultdict(int)  # in case 0, nothing is bad
        for case, (_, bad) in enumerate(every, 1):
            for variable in bad:
                cases[variable] |= 1 << case
        losing = self._top.formula.cases_that_hold(lost, cases)
        if losing & 1:
            raise NoGainError("the system is lost at the start")
        outcomes: dict[int, list[frozenset[int]]] = {owner: [] for owner in self._members}
        for case, (owner, bad) in enumerate(every, 1):
            if not losing >> case & 1:
                outcomes[owner].append(bad)
        return outcomes

    def _sources(
        self, roots: list[int], outcomes: dict[int, list[frozenset[int]]]
    ) -> tuple[list[Chance], list[Part], list[Variable]]:
        top = self._top
        gates = (top.formula.gates[gate] for gate in top.formula.below(roots))
        read = {gate.number for gate in gates if gate.kind == "variable"}
        variables = [Variable(range(0), frozenset())] * len(top.variables)
        chances: list[Chance] = []
        for variable, meaning in enumerate(top.variables):
            if not isinstance(meaning, Chance):
                continue
            if variable in read or not is_number(meaning.coverage, 1):
                variables[variable] = Variable.binary(2 * len(chances))
                chances.append(meaning)
        row, parts = 2 * len(chances), []
        originals: dict[Hashable, Part] = {}
        for owner, own in outcomes.items():
            part, signals = self._part(owner, own), top.shown[owner].variables
            if not signals and not part.has_own_causes:
                continue
            original = originals.setdefault(likeness(part.description), part)
            part.twin = None if original is part else original
            parts.append(part)
            rows = range(row, row + len(own))
            for signal in signals:
                true = frozenset(r for r, bad in zip(rows, own, strict=True) if signal in bad)
                variables[signal] = Variable(rows, true)
            row = rows.stop
        return chances, parts, variables

    def _typical(self, chances: list[Chance], parts: list[Part], time: float) -> Floats:
        """A weight for each row. A part is not solved yet, so its own are a guess."""
        values = symbol_values(self._system.symbols)
        weights = [static_curves(chance_values(chances, values), np.array([time])).point[:, 0]]
        for system in (part.description for part in parts):
            worse = len(system.levels) - 1
            failing = min(time * sum(evaluate(c.rate, values) for c in system.components), 0.5)
            weights.append(np.append(1 - failing, np.full(worse, failing / max(worse, 1))))
        return np.concatenate(weights)

    def _part(self, owner: int, outcomes: list[frozenset[int]]) -> Part:
        """Each level asks for the signals that are good in it, so the first that holds fits."""
        top, members = self._top, self._members[owner]
        signals = {
            v: s for v in top.shown[owner].variables if isinstance(s := top.variables[v], Signal)
        }
        levels = []
        for bad in outcomes:
            good = tuple(signal.good for variable, signal in signals.items() if variable not in bad)
            condition = top.add(d.And(good) if good else d.Constant(True))
            numbers = [str(n) for n, variable in enumerate(signals, 1) if variable in bad]
            name = f"down({','.join(numbers)})" if good else "down"
            levels.append(d.Named(name if bad else "up", condition, self._levels[-1].place))
        names = [self._system.components[member].name for member in members]
        title = ", ".join(names) if len(names) <= 3 else abridged(names, 1)
        extractor = Extractor(self._structure, top.conditions, members)
        description = extractor.describe(title, levels, self._losses[owner], self._nevers[owner])
        if self._restarts_cross_parts:
            exponential = tuple(replace(each, stddev=each.mean) for each in description.recoveries)
            description = replace(description, recoveries=exponential)
        return Part(description, tuple(members))


def _restarts_cross_parts(structure: Structure, owners: list[int]) -> bool:
    """Whether something recovers while something outside its part can fail or be repaired."""
    recovering, with_events = set(), set()
    for number, component in enumerate(structure.description.components):
        owner = owners[structure.first_component + number]
        if structure.has_a_rate(number):
            with_events.add(owner)
            if component.recovery is not None:
                recovering.add(owner)
    return bool(recovering) and len(with_events) > 1
