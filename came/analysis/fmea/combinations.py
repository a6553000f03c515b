"""Every combination of failures up to some number, in every order that can make a difference."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.analysis.fmea.settings import Settings
from came.core.errors import CameError
from came.core.watchdog import poll
from came.explore.key_table import distinct
from came.explore.space import Indices, Keys
from came.semantics.faults import unsettled
from came.semantics.recoveries import BAD_RECOVERY
from came.semantics.stepper import NO_LEVEL, STANDS, UNSETTLED, Arrival, Stepper
from came.solvers.chains.arrays import Floats

MOST_ORDERS = 2_000_000  # judged for one size of combination
# How a combination comes about. All but the first take bad luck as well.
PLAIN, OUTRIGHT, BADLY_RECOVERED, OVERLAP, TRIGGERED = range(5)
_LOST, _NEVER = -1, -2  # in place of a next state


class Outcomes(NamedTuple):
    """One entry for each order of failures that was judged."""

    setting: Indices  # the phase and environment, by the number of its start
    failures: Indices  # (entries, depth)
    parent: Indices
    keys: Keys
    cause: Indices
    level: Indices
    how: Indices
    rate: Floats  # of the last failure, in this way
    possible: NDArray[np.bool_]

    def take(self, chosen: Indices | NDArray[np.bool_]) -> Outcomes:
        return Outcomes._make(column[chosen] for column in self)

    def at(self, arrival: Arrival) -> Outcomes:
        return self._replace(keys=arrival.keys, cause=arrival.cause, level=arrival.level)

    def by(self, how: int) -> Outcomes:
        return self._replace(how=np.full(len(self.how), how))


class Finding(NamedTuple):
    outcomes: Outcomes
    minimal: NDArray[np.bool_]
    ordered: NDArray[np.bool_]  # another order of the same failures ends otherwise


class Combinations:
    """A state is calm if no recovery runs in it, and else busy."""

    def __init__(self, stepper: Stepper, settings: Settings) -> None:
        self.stepper, self.settings, self.chosen = stepper, settings, stepper.chosen
        self._latent = settings.latent()
        # A level that the measure counts is a cause too, after the system's own.
        levels = stepper.description.levels
        self.causes = (*stepper.compiled.causes, *(level.name for level in levels))
        self.tried_every_trigger = True  # in each way that it can act, or until one was a loss
        # Per depth, for each state and failure: the next state, or _LOST, or _NEVER.
        self._next: list[NDArray[np.intp]] = []
        self._risks: set[tuple[int, int, tuple[int, ...]]] = set()
        self._calm_causes: set[int] = set()  # of the failures that lose a calm state outright

    def up_to(self, depth: int) -> Iterator[Finding]:
        calm = self._starts()
        busy = calm.take(np.zeros(0, np.intp))
        for size in range(1, depth + 1):
            poll()
            if not len(calm.keys) + len(busy.keys):
                return
            if (len(calm.keys) + len(busy.keys)) * len(self.chosen) > 2 * MOST_ORDERS:
                raise CameError(
                    f"{size} failures can come in more than {MOST_ORDERS:,} orders that differ",
                    hint="give a lower --depth",
                )
            plain, risks, running = self._after_calm(calm, every=size == 1)
            overlaps, still_running = self._after_busy(busy, last=size == depth)
            calm = self._onward(plain, len(calm.keys))
            if size < depth:
                busy = _once(_joined(running, still_running))[0]
            yield self._finding(plain, _joined(risks, overlaps))

    def _starts(self) -> Outcomes:
        count = len(self.settings.starts)
        return Outcomes(
            setting=np.arange(count),
            failures=np.zeros((count, 0), np.intp),
            parent=np.arange(count),
            keys=self.settings.starts,
            cause=np.full(count, STANDS),
            level=np.full(count, NO_LEVEL),
            how=np.full(count, PLAIN),
            rate=np.zeros(count),
            possible=self.settings.standing,
        )

    def _fresh(self, states: Outcomes) -> NDArray[np.bool_]:
        """(states, failures): the component is neither failed nor among the state's failures."""
        component = self.chosen.component
        fresh = self.chosen.unfailed(states.keys) & states.possible[:, None]
        for column in component[states.failures].T:
            fresh &= component != column[:, None]
        return fresh

    def _timed(self, states: Outcomes, fresh: NDArray[np.bool_]) -> Outcomes:
        """Each way that a fresh failure comes at a rate. No switch has fired yet."""
        stepper = self.stepper
        event, parent = stepper.ways(states.keys)
        failure = stepper.event_failure[event]
        order = np.argsort(parent * len(self.chosen) + failure, kind="stable")
        order = order[fresh[parent[order], failure[order]]]
        event, parent, failure = event[order], parent[order], failure[order]
        return _extended(states, parent, failure)._replace(
            keys=stepper.after(states.keys, event, parent),
            cause=stepper.event_cause[event],
            rate=stepper.event_rate[event],
        )

    def _untimed(
        self, states: Outcomes, fresh: NDArray[np.bool_], timed: Outcomes, every: bool
    ) -> Outcomes:
        """The latent failures, which came before; with `every`, also those that cannot come."""
        survived, has_rate = np.zeros((2, *fresh.shape), np.bool_)
        has_rate[timed.parent, timed.failures[:, -1]] = True
        stands = timed.cause == STANDS
        survived[timed.parent[stands], timed.failures[stands, -1]] = True
        latent = self._latent[states.setting] & ~survived
        parent, failure = np.nonzero(fresh & (latent | ~has_rate if every else latent))
        before = states.keys[parent]
        untimed = _extended(states, parent, failure)._replace(
            keys=self.chosen.imposed(before, failure),
            rate=np.zeros(len(parent)),
            possible=latent[parent, failure] & ~self.stepper.forbids(before, failure),
        )
        return untimed.take(untimed.possible | every)

    def _settled(self, outcomes: Outcomes) -> Outcomes:
        """Refuses switches that never settle, unless the failure cannot happen."""
        for stuck in np.flatnonzero((outcomes.cause == UNSETTLED) & outcomes.possible)[:1]:
            events = [f"{self.chosen.names[n]} fails" for n in outcomes.failures[stuck]]
            raise unsettled(self.stepper.compiled, outcomes.keys[stuck : stuck + 1], events)
        return outcomes._replace(cause=np.maximum(outcomes.cause, STANDS))

    def _after_calm(self, states: Outcomes, every: bool) -> tuple[Outcomes, Outcomes, Outcomes]:
        """The plain outcomes, the losses by bad luck, and the states during a recovery."""
        stepper, fresh = self.stepper, self._fresh(states)
        timed = self._timed(states, fresh)
        outright = timed.take(timed.cause != STANDS).by(OUTRIGHT)
        self._calm_causes.update(outright.cause.tolist())
        tried = _joined(
            timed.take(timed.cause == STANDS), self._untimed(states, fresh, timed, every)
        )
        order = tried.parent * len(self.chosen) + tried.failures[:, -1]
        tried = tried.take(np.argsort(order, kind="stable"))

        recovering = np.flatnonzero(stepper.running_recoveries(tried.keys))
        during = tried.take(recovering)
        during = self._settled(during.at(stepper.arrive(during.keys)[0]))
        lost_during, lasting = during.cause != STANDS, recovering[during.cause == STANDS]
        running = during.take(~lost_during)
        end = stepper.end_recovery(running.keys)
        bad = running._replace(
            cause=np.full(len(lasting), self.causes.index(BAD_RECOVERY)),
            rate=running.rate * end.risk,
        )

        # One that is lost during its recovery is told as if that had ended.
        lost = recovering[lost_during]
        tried.keys[lost] = self.chosen.imposed(
            states.keys[tried.parent[lost]], tried.failures[lost, -1]
        )
        tried.keys[lasting] = end.keys
        arrival, by_chance = stepper.arrive(tried.keys)
        arrival.cause[lost] = during.cause[lost_during]
        ends_well = np.ones(len(tried.keys), np.bool_)
        ends_well[lasting] = end.good >= 0
        plain = self._settled(tried.at(arrival).take(ends_well))
        chancy = tried.take(by_chance & ends_well & tried.possible & (arrival.cause == STANDS))
        risks = outright, bad.take(bad.rate > 0).by(BADLY_RECOVERED), self._triggered(chancy)
        return plain, _joined(*risks), running

    def _triggered(self, tried: Outcomes) -> Outcomes:
        """The losses that come if forced failures go another way."""
        origin, arrival, complete = self.stepper.chance_ends(tried.keys)
        self.tried_every_trigger &= complete
        return self._settled(tried.take(origin).at(arrival)).by(TRIGGERED)

    def _after_busy(self, states: Outcomes, last: bool) -> tuple[Outcomes, Outcomes]:
        """The losses that a failure brings only while a recovery runs, and the states left."""
        stepper = self.stepper
        timed = self._timed(states, self._fresh(states))
        critical = timed.take(~np.isin(timed.cause, [STANDS, *self._calm_causes]))
        # Only a `loss` fact, or a further failure, can see that a recovery is running.
        seen = bool(stepper.description.losses) or not last
        tried = timed.take((timed.cause == STANDS) & seen)
        # Those that start a recovery come first.
        known = stepper.running_recoveries(states.keys)[tried.parent]
        tried = tried.take(
            np.argsort(stepper.running_recoveries(tried.keys) == known, kind="stable")
        )
        after = self._settled(tried.at(stepper.arrive(tried.keys)[0]))
        lost = _joined(critical, after.take(after.cause != STANDS))
        return lost.by(OVERLAP), after.take(after.cause == STANDS)

    def _onward(self, plain: Outcomes, parents: int) -> Outcomes:
        """The states to go on from. The levels that the measure counts then become causes."""
        stepper = self.stepper
        going = plain.possible & (plain.cause == STANDS)
        states, which = _once(plain.take(going))
        counts = np.isin(plain.level, stepper.description.measure.level_numbers)
        counted = (plain.cause == STANDS) & counts
        plain.cause[counted] = len(stepper.compiled.causes) + plain.level[counted]
        table = np.full((parents, len(self.chosen)), _NEVER)
        table[plain.parent[going], plain.failures[going, -1]] = which
        lost = plain.possible & (plain.cause != STANDS)
        table[plain.parent[lost], plain.failures[lost, -1]] = _LOST
        self._next.append(table)
        return states

    def _loses(self, setting: Indices, failures: Indices) -> NDArray[np.bool_]:
        """Whether each sequence loses the system, those that cannot happen left out."""
        state, depth = setting.copy(), np.zeros(len(setting), np.intp)
        for column in failures.T:
            for size in np.flatnonzero(np.bincount(depth))[::-1].tolist():
                at = np.flatnonzero((depth == size) & (state != _LOST))
                onward = self._next[size][state[at], column[at]]
                at, onward = at[onward != _NEVER], onward[onward != _NEVER]
                state[at], depth[at] = onward, size + 1
        return np.asarray(state == _LOST)

    def _is_minimal(self, outcomes: Outcomes) -> NDArray[np.bool_]:
        minimal: NDArray[np.bool_] = outcomes.possible & (outcomes.cause != STANDS)
        for place in range(outcomes.failures.shape[1]):
            at = np.flatnonzero(minimal)
            fewer = np.delete(outcomes.failures[at], place, axis=1)
            minimal[at] = ~self._loses(outcomes.setting[at], fewer)
        return minimal

    def _is_new_risk(self, risks: Outcomes) -> NDArray[np.bool_]:
        """Whether no fewer of the failures run the same risk."""
        new = []
        columns = risks.setting.tolist(), risks.cause.tolist(), risks.failures.tolist()
        entries = [(s, c, tuple(sorted(f))) for s, c, f in zip(*columns, strict=True)]
        for setting, cause, failures in entries:
            fewer = [failures[:n] + failures[n + 1 :] for n in range(len(failures))]
            fewer += [(failure,) for failure in failures]
            new.append(not any((setting, cause, some) in self._risks for some in fewer))
        self._risks.update(entries)
        return np.array(new, np.bool_)

    def _as_if_survived(self, risks: Outcomes) -> Outcomes:
        """What stops and switches is told as if each failure had been covered and recovered."""
        told = np.flatnonzero(risks.how != TRIGGERED)
        keys = self.settings.starts[risks.setting[told]]
        for failures in risks.failures[told].T:
            keys = self.stepper.arrive(self.chosen.imposed(keys, failures))[0].keys
        risks.keys[told] = keys
        return risks

    def _finding(self, plain: Outcomes, risks: Outcomes) -> Finding:
        """One entry for each set of failures and way that it ends. Risks only where minimal."""
        overlap = risks.how == OVERLAP
        lost_anyway = overlap & self._loses(risks.setting, risks.failures)
        risks = risks.take(self._is_new_risk(risks) & self._is_minimal(risks) & ~lost_anyway)
        every = _joined(plain, self._as_if_survived(risks))
        minimal = np.append(self._is_minimal(plain), risks.possible)
        rank = np.argsort(~minimal, kind="stable")
        every, minimal = every.take(rank), minimal[rank]
        sets = _numbers(every.setting, np.sort(every.failures, axis=1))
        standing = np.where((every.cause == STANDS)[:, None], every.keys, 0)
        ends = _numbers(sets, every.cause, standing)
        first = np.unique(ends, return_index=True)[1]
        is_plain = every.how[first] == PLAIN
        ordered = np.bincount(sets[first], is_plain)[sets[first]] > 1
        return Finding(every.take(first), minimal[first], ordered & is_plain)


def _extended(states: Outcomes, parent: Indices, failure: Indices) -> Outcomes:
    """Those states, each with one failure more in its list."""
    before = states.take(parent)
    return before._replace(failures=np.column_stack([before.failures, failure]), parent=parent)


def _joined(*parts: Outcomes) -> Outcomes:
    filled = [part for part in parts if len(part.keys)] or parts[:1]
    return Outcomes._make(map(np.concatenate, zip(*filled, strict=True)))


def _numbers(*columns: Indices) -> Indices:
    """The same for equal rows, counting up in the order of their first appearance."""
    return distinct(np.column_stack([column.astype(np.uint64) for column in columns]))[1]


def _once(states: Outcomes) -> tuple[Outcomes, Indices]:
    """One entry for each set of failures and state, and which of those each entry is."""
    which = _numbers(states.setting, np.sort(states.failures, axis=1), states.keys)
    return states.take(np.unique(which, return_index=True)[1]), which
