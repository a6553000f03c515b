"""Finds the parts of a system, and the decision diagram that puts them together again."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from came.core.expr import is_number
from came.core.wording import abridged
from came.decomposition.bdd.formula import WORK_LIMITS, Compiled, compile_formula
from came.decomposition.bdd.layers import Block, Layers
from came.decomposition.bdd.store import FALSE, TRUE, Bdd, TooLarge
from came.decomposition.extract import Extractor, likeness
from came.decomposition.partition import STATIC, Partition
from came.decomposition.parts import Part
from came.decomposition.top_logic import Chance, Signal, TopLogic
from came.reasoning.structure import Structure
from came.system import description as d

MOST_OUTCOMES = 64  # of one part; past that it takes in the gates that read it
_MOST_ROUNDS = 12
_ONE_PART = "all that matters lies in one part"
_RESTS_ON_NOTHING = "a fact rests on no component"
TOO_LARGE = "the decision diagram is too large"


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The sources are the chances, then the parts. The integers are nodes of the diagram."""

    structure: Structure
    chances: Sequence[Chance]
    parts: Sequence[Part]
    restarts_cross_parts: bool  # the parts' recoveries were then taken as exponential
    bdd: Bdd
    blocks: Sequence[Block]  # one for each variable
    lost: int  # the top loses the system, whatever the parts do by themselves
    counted: int  # it does so, or is at a level that counts as a loss
    missed: dict[str, int]  # the system is not at that level
    causes: dict[str, tuple[int, int]]  # the top's: where each surely came first, and may have

    @property
    def description(self) -> d.Description:
        return self.structure.description

    @cached_property
    def _layers(self) -> dict[int, Layers]:
        return {}

    def layers(self, root: int) -> Layers:
        if root not in self._layers:
            self._layers[root] = Layers(self.bdd, root, self.blocks)
        return self._layers[root]


class NoGainError(Exception):
    """A split is sound, but one model serves better. The message says why."""


def decompose(partition: Partition) -> Decomposition:
    structure = partition.structure
    for _ in range(_MOST_ROUNDS):
        losses = partition.settle_losses()
        owners = partition.owners()
        if set(owners[structure.first_component :]) == {0}:
            raise NoGainError(_ONE_PART)
        if any(owners[loss.condition] == STATIC for loss in losses):
            raise NoGainError(_RESTS_ON_NOTHING)
        top = TopLogic(structure, owners)
        levels = [top.bad((level.condition, True)) for level in partition.levels]
        kept = () if losses else partition.system.losses
        named = [(loss.name, top.bad((loss.condition, False))) for loss in kept]
        crowded = [shown for shown in top.shown.values() if shown.outcome_count > MOST_OUTCOMES]
        if not crowded and not top.unwieldy:
            return _Assembly(partition, owners, top, losses).decomposition(levels, named)
        roots = {level.condition for level in partition.levels}
        partition.tie(top.unwieldy)
        partition.tie(site for shown in crowded for site in shown.sites - roots or shown.sites)
    raise NoGainError("the levels ask too much of each part")


class _Assembly:
    def __init__(
        self, partition: Partition, owners: list[int], top: TopLogic, losses: list[d.Named]
    ) -> None:
        self._structure, self._system = partition.structure, partition.system
        self._levels, self._top = partition.levels, top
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

    def decomposition(self, levels: list[int], named: list[tuple[str, int]]) -> Decomposition:
        top, formula = self._top, self._top.formula
        if not {*top.shown, *self._losses, *self._nevers} <= self._members.keys():
            raise NoGainError(_RESTS_ON_NOTHING)
        causes = [*named, ("exhaustion", formula.all(levels))]
        lost = formula.any(gate for _, gate in causes)
        better = [formula.negation(gate) for gate in levels]
        missed = [
            formula.any([gate, *better[:number], *(gate for _, gate in named)])
            for number, gate in enumerate(levels)
        ]
        down = [
            formula.negation(missed[n])
            for n in self._system.measure.level_numbers
            if n < len(levels)
        ]
        roots = [lost, formula.any([lost, *down]), *missed, *(gate for _, gate in causes)]
        compiled = compile_formula(formula, roots, self._together)
        if compiled is None:
            raise NoGainError(TOO_LARGE)
        if compiled.bdd.holds(compiled.roots[0], ()):
            raise NoGainError("the system is lost at the start")
        chances, parts, blocks = self._sources(compiled)
        if parts and len(parts) + len(chances) < 2:
            raise NoGainError(_ONE_PART)
        lost, counted, *nodes = compiled.roots
        by_level = dict.fromkeys((level.name for level in self._system.levels), TRUE)
        by_level |= zip((level.name for level in self._levels), nodes, strict=False)
        by_cause = list(zip((name for name, _ in causes), nodes[len(levels) :], strict=True))
        try:
            firsts = _firsts(compiled.bdd, by_cause, cascades=bool(self._system.triggers))
        except TooLarge:
            raise NoGainError(TOO_LARGE) from None
        return Decomposition(
            structure=self._structure,
            chances=chances,
            parts=parts,
            restarts_cross_parts=self._restarts_cross_parts,
            bdd=compiled.bdd,
            blocks=blocks,
            lost=lost,
            counted=counted,
            missed=by_level,
            causes=firsts,
        )

    def _together(self, variable: int) -> Sequence[int]:
        meaning = self._top.variables[variable]
        return (
            self._top.shown[meaning.part].variables if isinstance(meaning, Signal) else [variable]
        )

    def _sources(self, compiled: Compiled) -> tuple[list[Chance], list[Part], list[Block]]:
        top = self._top
        position = {variable: number for number, variable in enumerate(compiled.order)}
        blocks: dict[int, Block] = {}
        chances: list[Chance] = []
        for variable, meaning in enumerate(top.variables):
            if not isinstance(meaning, Chance):
                continue
            if variable in position or not is_number(meaning.coverage, 1):
                blocks[variable] = Block(2 * len(chances), [(), (position.get(variable, -1),)])
                chances.append(meaning)
        row, parts = 2 * len(chances), []
        originals: dict[Hashable, Part] = {}
        for owner in self._members:
            shown = top.shown[owner]
            # A signal that is missing from the diagram takes any number that is no variable's.
            outcomes = {bad: {position.get(v, -1) for v in bad} for bad in shown.outcomes()}
            outcomes = {
                bad: true
                for bad, true in outcomes.items()
                if not compiled.bdd.holds(compiled.roots[0], true)
            }
            part = self._part(owner, list(outcomes))
            if not shown.variables and not part.has_own_causes:
                continue
            original = originals.setdefault(likeness(part.description), part)
            part.twin = None if original is part else original
            parts.append(part)
            blocks |= dict.fromkeys(shown.variables, Block(row, list(outcomes.values())))
            row += len(outcomes)
        return chances, parts, [blocks[variable] for variable in compiled.order]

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


def _firsts(
    bdd: Bdd, facts: list[tuple[str, int]], *, cascades: bool
) -> dict[str, tuple[int, int]]:
    """For each cause, where it surely came first, and where it holds at all.

    It came first if every other is absent, or follows it in the file and cannot hold without it.
    In a cascade of forced failures that need not be so at each step.
    """
    bdd.limit = WORK_LIMITS[-1]
    holding: dict[str, int] = defaultdict(lambda: FALSE)
    for name, node in facts:
        holding[name] = bdd.either(holding[name], node)
    firsts = {}
    for name, holds in holding.items():
        sure, earlier = holds, FALSE
        for other, node in facts:
            if other == name:
                earlier = bdd.either(earlier, node)
            elif cascades or bdd.either(earlier, node) != earlier:
                sure = bdd.both(sure, bdd.negation(node))
        if holds != FALSE:
            firsts[name] = sure, holds
    return firsts
