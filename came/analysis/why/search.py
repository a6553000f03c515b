"""Builds the likeliest part of the model whose states remember the order of their failures.

Each wave follows the newest states. Where there are too many successors, those that promise the
most loss are kept, and the rest lead to one cut state. So the search decides which sequences are
found, while their probabilities come from the solvers and are never too high.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.watchdog import poll
from came.explore.key_table import KeyTable, distinct
from came.explore.space import ExitKind, Indices, Keys
from came.model.laws import Kind, Law, Laws
from came.model.model import MarkovModel, Role, Start
from came.semantics.ordered import Likeness, Orders, appended, lengths, without
from came.semantics.states import have_failed
from came.semantics.stepper import STANDS, Stepper
from came.semantics.symmetry.automorphisms import Symmetry
from came.semantics.system_space import SystemSpace
from came.solvers.chains.arrays import Floats, totals

_STATES = 24_000  # that are followed, in all
_WAVE = 3_000  # states that one wave may add
_ENDINGS = 6_000  # lost states that one wave may add
_JUDGED_WORDS = 1 << 20  # of successors in one wave
_WORK = 4e6  # waves times the circuit's wires
_NEGLIGIBLE = 1e-11  # of the loss
_NOTICEABLE = 1e-6
_MARGIN = 0.01
_CUT, _SAFE, _FIRST = 0, 1, 2  # two states without keys, and the first with one


class Steps(NamedTuple):
    """Transitions out of a wave, with the states that they lead to."""

    source: Indices
    law: Indices
    keys: Keys
    orders: Orders
    cause: Indices
    entries: Floats  # a rough count of the times that each is taken

    def take(self, chosen: Indices) -> Steps:
        return Steps._make(column[chosen] for column in self)


class Wave(NamedTuple):
    states: Indices
    keys: Keys
    orders: Orders
    entries: Floats


@dataclass(frozen=True)
class Endings:
    """The states of `model` that count toward the measure, by their cause or by their level."""

    model: MarkovModel
    states: Indices
    causes: list[str]
    keys: Keys
    orders: Orders


class Search:
    """`boost` is, per component, about how many times likelier a loss is once it has failed.

    `effort` multiplies the number of states that may be followed.
    """

    def __init__(
        self,
        space: SystemSpace,
        symmetry: Symmetry,
        time: float,
        loss: float,
        boost: Floats,
        effort: int,
    ) -> None:
        self.space, self.compiled = space, space.compiled
        self._time, self._loss = time, loss
        self._states, self._wave = effort * _STATES, effort * _WAVE
        self._stepper = stepper = Stepper(space.compiled)
        self.failures = stepper.failures
        self.likeness = Likeness(space.compiled.layout, self.failures, symmetry)
        self._boost = np.log(np.append(boost, 1.0))[self.failures.component]
        self._laws: dict[tuple[Kind, tuple[float, ...]], int] = {}
        self._event_law, self._rate = self._numbered([event.law for event in stepper.events])
        self._undone = stepper.failures_are_undone
        self._table = KeyTable(self.likeness.words + 1)
        self._followed, self._negligible, self._last_wanted = 0, _NEGLIGIBLE, 0.0
        self._added: list[Steps] = []  # the first step into each state
        self._exits: list[tuple[Indices, Indices, Indices]] = []

    def run(self, wanted: int) -> Endings:
        """It stops short of what is far less likely than `wanted` endings already found."""
        keys, chances = self.space.starts()
        entries = np.array([self._stepper.value(chance) for chance in chances])
        none = np.zeros(len(keys), np.intp)
        orders = np.zeros((len(keys), self.likeness.width), np.int32)
        first = Steps(none, none, keys, orders, none + STANDS, entries)
        targets, wave = self._admit(first, np.ones(len(keys), np.bool_))
        starts = tuple(Start(int(t), p, p) for t, p in zip(targets, entries, strict=True))
        for _ in range(max(40, int(_WORK / self.compiled.circuit.wires))):
            if not len(wave.states):
                break
            poll()
            wave = self._follow(wave)
            found = np.concatenate([s.entries[s.cause != STANDS] for s in self._added])
            if len(found) >= wanted:
                self._last_wanted = float(np.partition(found, -wanted)[-wanted])
                last = self._last_wanted / max(self._loss, found.sum())
                self._negligible = max(self._negligible, min(last * _MARGIN, _NOTICEABLE))
        return self._finished(starts, wave.states)

    def _numbered(self, laws: Sequence[Law]) -> tuple[NDArray[np.intp], Floats]:
        """Each law's number in the model, and its rate or probability."""
        values = [tuple(self._stepper.value(p) for p in law.parameters) for law in laws]
        numbers = [self._law(law.kind, value) for law, value in zip(laws, values, strict=True)]
        return np.array(numbers, np.intp), np.array([(*value, 1.0)[0] for value in values])

    def _law(self, kind: Kind, parameters: tuple[float, ...]) -> int:
        return self._laws.setdefault((kind, parameters), len(self._laws))

    def _forced_failure(self, law: Law) -> int:
        """0 unless the law is of a failure by chance. One that is certain is only a consequence."""
        if law.action != "forced":
            return 0
        if law.mode is None and self._stepper.value(law.parameters[0]) == 1:
            return 0
        return self.failures.number[law.component, law.mode]

    def _follow(self, wave: Wave) -> Wave:
        traits = self.space.classify(wave.keys)
        assert traits.instant is not None
        assert traits.can_probe is not None
        event, state = self._enabled(wave.keys, traits.instant)
        total = np.bincount(state, self._rate[event], len(wave.keys))
        # The rough hours per visit: the mission's end and lasting failures cut a stay short.
        pace = (lengths(wave.orders) + 1) / self._time + (0.0 if self._undone else total)
        kept, needed, hours = self._kept_steps(wave, pace)
        entries = (wave.entries * hours)[state] * self._rate[event]
        judged = self._worth_judging(wave, traits.can_probe, event, state, entries)
        failing = self._failure_steps(wave, event[judged], state[judged], entries[judged])
        steps = _joined([kept, failing])
        targets, onward = self._admit(steps, np.append(needed, np.zeros(len(failing.law), bool)))

        cut = ~judged
        cut[judged] = targets[len(needed) :] == _CUT
        stored = np.append(np.ones(len(needed), np.bool_), ~cut[judged])
        self._exits.append((wave.states[steps.source[stored]], targets[stored], steps.law[stored]))
        leak = np.bincount(state[cut], self._rate[event[cut]], len(wave.keys))
        leaking = np.flatnonzero(leak)
        laws = np.array([self._law(Kind.SLOW, (rate,)) for rate in leak[leaking].tolist()], np.intp)
        self._exits.append((wave.states[leaking], np.full_like(leaking, _CUT), laws))
        return onward

    def _enabled(self, keys: Keys, instant: NDArray[np.bool_]) -> tuple[Indices, Indices]:
        lasting = np.flatnonzero(~instant)
        event, state = self._stepper.ways(keys[lasting])
        return event, lasting[state]

    def _kept_steps(self, wave: Wave, pace: Floats) -> tuple[Steps, NDArray[np.bool_], Floats]:
        """All exits but failures; which of them must be followed; and each state's rough stay."""
        exits = self.space.exits(wave.keys, ExitKind.KEPT)
        number, value = self._numbered(exits.laws)
        found = [(m.source, m.law, m.keys, np.full(len(m.law), STANDS)) for m in exits.moves]
        for source, law, sink in exits.ends:
            if sink.role is Role.LOST:
                found.append((source, law, wave.keys[source], np.full(len(law), sink.outcome)))
            else:
                self._exits.append((wave.states[source], np.full(len(law), _SAFE), number[law]))
        none = np.zeros(0, np.intp)
        source, law, keys, cause = map(
            np.concatenate, zip((none, none, wave.keys[:0], none), *found, strict=True)
        )
        kind = np.array([each.kind for each in exits.laws], np.int8)[law]
        means = (x.parameters[1] if x.kind is Kind.GENERAL else 0.0 for x in exits.laws)
        mean = np.array([self._stepper.value(each) for each in means])
        size, value = len(pace), value[law]
        wait = np.bincount(source, value * mean[law], size)
        pace = pace + np.bincount(source, value * (kind == Kind.SLOW), size)
        hours = 1 / (pace + np.divide(1.0, wait, out=np.zeros(size), where=wait > 0))
        entries = wave.entries[source] * value * np.where(kind == Kind.SLOW, hours[source], 1.0)

        added = np.array([self._forced_failure(each) for each in exits.laws], np.intp)[law]
        room = lengths(wave.orders)[source] < self.likeness.width - 1
        orders = appended(wave.orders[source], added * room)
        standing = have_failed(self.compiled, keys, self.failures.component[orders])
        orders = without(orders, ~standing)
        steps = Steps(source, number[law], keys, orders, cause, entries * (room | (added == 0)))
        return steps, (added == 0) & (entries > 0), hours

    def _promise(self, entries: Floats, boost: Floats) -> Floats:
        """A guess at the share of the loss that lies beyond a step."""
        return np.asarray(entries * np.exp(np.minimum(boost, -np.log(self._loss))))

    def _worth_judging(
        self,
        wave: Wave,
        can_probe: NDArray[np.bool_],
        event: Indices,
        state: Indices,
        entries: Floats,
    ) -> NDArray[np.bool_]:
        """Of too many failures, the most promising, and the likeliest that are known to harm."""
        room = lengths(wave.orders)[state] < self.likeness.width - 1
        most = min(_JUDGED_WORDS // self.space.words, 40 * _WAVE) * self._wave // _WAVE
        if len(event) <= most:
            return room
        boost = self._boost[wave.orders].sum(axis=1)[state]
        promise = self._promise(entries, boost + self._boost[self._stepper.event_failure[event]])
        harmful, promising = self._stepper.event_cause[event] != STANDS, _best(promise, most // 2)
        overlooked = ~(harmful | promising) & (entries > self._last_wanted)
        if len(probed := np.unique(state[overlooked & can_probe[state]])):
            table = np.zeros((len(self._rate), len(wave.keys)), np.bool_)
            for harms, source in self._stepper.harmful(wave.keys[probed]):
                table[harms, probed[source]] = True
            harmful |= table[event, state]
        return room & (promising | _best(entries * harmful, most // 2))

    def _failure_steps(self, wave: Wave, event: Indices, state: Indices, entries: Floats) -> Steps:
        keys = self.compiled.arrive(self._stepper.after(wave.keys, event, state))
        orders = appended(wave.orders[state], self._stepper.event_failure[event])
        cause = self._stepper.event_cause[event]
        return Steps(state, self._event_law[event], keys, orders, cause, entries)

    def _admit(self, steps: Steps, needed: NDArray[np.bool_]) -> tuple[Indices, Wave]:
        """Each step's target, and the new states to follow."""
        cause, doomed = self._verdicts(steps)
        steps = steps._replace(cause=cause)
        lost = cause != STANDS
        boost = np.where(doomed, np.inf, self._boost[steps.orders].sum(axis=1))
        promise = self._promise(steps.entries, boost)
        promise[promise < self._negligible] = 0.0
        width = min(
            self._wave, max(0, self._states - self._followed) // (5 + 2 * len(self.space.phases))
        )
        needed = needed & (self._followed < 3 * self._states)
        looked_at = _best(promise * doomed, 8 * _ENDINGS) | _best(promise * ~doomed, 8 * self._wave)
        chosen = np.flatnonzero(needed | looked_at)

        signatures = self.likeness.signatures(steps.keys[chosen], steps.orders[chosen])
        signatures, which = distinct(np.column_stack([signatures, cause[chosen].astype(np.uint64)]))
        first = chosen[np.unique(which, return_index=True)[1]]
        promise, doomed = totals(which, promise[chosen], len(first)), doomed[first]
        wanted = np.bincount(which, needed[chosen], len(first)) > 0
        wanted |= _best(promise * lost[first], _ENDINGS)
        wanted |= _best(promise * (doomed & ~lost[first]), width) | _best(promise * ~doomed, width)
        known = self._table.size
        number = np.full(len(first), _CUT)
        number[wanted] = self._table.add(signatures[wanted]) + _FIRST
        targets = np.full(len(cause), _CUT)
        targets[chosen] = number[which]

        new = np.flatnonzero(number >= known + _FIRST)
        entries = totals(which, steps.entries[chosen], len(first))
        added = steps.take(first[new])._replace(entries=entries[new])
        self._added.append(added)
        live = np.flatnonzero(added.cause == STANDS)
        self._followed += len(live)
        return targets, Wave(
            number[new][live], added.keys[live], added.orders[live], added.entries[live]
        )

    def _verdicts(self, steps: Steps) -> tuple[Indices, NDArray[np.bool_]]:
        """Each target's cause, and whether it is lost now or once its recoveries have ended."""
        cause = steps.cause.copy()
        if len(open_ := np.flatnonzero(cause == STANDS)):
            traits = self.space.classify(steps.keys[open_])
            lost = traits.role == Role.LOST
            cause[open_[lost]] = np.maximum(traits.outcome[lost], 0)
        doomed = cause != STANDS
        doomed[~doomed] = self._stepper.lost_once_recovered(steps.keys[~doomed])
        return cause, doomed

    def _finished(self, starts: tuple[Start, ...], unfollowed: Indices) -> Endings:
        space = self.space
        added = _joined(self._added)
        lost = np.flatnonzero(added.cause != STANDS)
        role = np.zeros(_FIRST + len(added.cause), np.int8)
        role[lost + _FIRST] = Role.LOST
        role[[_CUT, _SAFE]] = role[unfollowed] = Role.CUT
        source, target, law = (
            np.concatenate(c).astype(np.int32) for c in zip(*self._exits, strict=True)
        )
        traits = space.classify(added.keys)
        assert traits.phase is not None
        phase = np.append([0] * _FIRST, traits.phase).astype(np.int32)
        model = MarkovModel(
            title=space.title,
            symbols=space.symbols,
            mission_time=space.mission_time,
            role=role,
            outcome=np.append([STANDS] * _FIRST, added.cause).astype(np.int32),
            depth=np.append([0] * _FIRST, lengths(added.orders)).astype(np.int32),
            source=source,
            target=target,
            law=law,
            laws=Laws([Law(*law) for law in self._laws]),
            starts=starts,
            causes=self.compiled.causes,
            phases=space.phases,
            phase=phase if space.phases else None,
        )
        causes = {state: model.causes[added.cause[state]] for state in lost.tolist()}
        followed = role[_FIRST:] == Role.LIVE
        counted = followed & np.isin(traits.outcome, space.measure.level_numbers)
        for state in np.flatnonzero(counted).tolist():
            causes[state] = space.levels[traits.outcome[state]]
        ends = np.array(list(causes), np.intp)
        return Endings(
            model, ends + _FIRST, [*causes.values()], added.keys[ends], added.orders[ends]
        )


def _joined(parts: Sequence[Steps]) -> Steps:
    return Steps._make(map(np.concatenate, zip(*parts, strict=True)))


def _best(scores: Floats, most: int) -> NDArray[np.bool_]:
    """The `most` highest above 0. A few more may tie with them, as alike states do."""
    positive = np.flatnonzero(scores > 0)
    if len(positive) <= most:
        return scores > 0
    chosen = np.zeros(len(scores), np.bool_)
    if most:
        least = np.partition(scores[positive], -most)[-most]
        chosen = scores > least * (1 + 1e-9)
        tied = np.flatnonzero(~chosen & (scores >= least * (1 - 1e-9)))
        chosen[tied[: 2 * most]] = True
    return chosen
