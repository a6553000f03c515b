"""A model in numbers, checked."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from came.core.errors import CameError
from came.core.expr import evaluate
from came.model.laws import Kind
from came.model.model import MarkovModel, Role
from came.solvers.chains.arrays import Floats, Indices, Mask, look_up, quotient, reachable, totals

_FRACTION_SLACK = 1e-9
_LARGEST = 1e150  # so that a square still fits a float
_PARAMETERS = {
    Kind.SLOW: ("rate",),
    Kind.FAST: ("rate",),
    Kind.GENERAL: ("probability", "mean", "standard deviation"),
    Kind.LEE: ("probability", "mean", "quantile", "confidence"),
    Kind.INSTANT: ("probability",),
}


@dataclass(frozen=True, eq=False)
class Chain:
    """Each state is final, general (a recovery runs), instant, or else exponential."""

    source: Indices
    target: Indices
    law: Indices
    value: Floats  # per transition: its rate or its probability
    kind: NDArray[np.int8]  # per law
    times: Floats  # per law, 3 rows: mean and deviation, or Lee's mean, quantile and confidence
    final: Mask
    general: Mask
    instant: Mask
    rate: Floats  # per state: the total of its exponential exits

    @property
    def size(self) -> int:
        return len(self.final)

    @cached_property
    def timed(self) -> Mask:
        """Per law, whether it is the end of a recovery."""
        return np.asarray((self.kind == Kind.GENERAL) | (self.kind == Kind.LEE))

    @cached_property
    def mean_wait(self) -> Floats:
        """Per general state, the mean time to a fast exit if no slow one interrupts."""
        return totals(self.source, self.value * look_up(self.times[0], self.law), self.size)

    def as_markov(self) -> Chain:
        """Recoveries made exponential, with the same branch probabilities and mean wait."""
        if not self.general.any():
            return self
        speed = np.where(self.general, 1 / np.maximum(self.mean_wait, 1e-30), 0.0)
        value = self.value * np.where(look_up(self.timed, self.law), speed[self.source], 1.0)
        return replace(
            self,
            value=value,
            kind=np.where(self.timed, np.int8(Kind.FAST), self.kind),
            general=np.zeros(self.size, bool),
            rate=self.rate + speed,
        )

    def with_equal_exits(self) -> Chain:
        """A Markov chain in which each state has the same exit probabilities and mean stay.

        Those depend on the distribution of a recovery's time, which is taken to be gamma.
        """
        if not self.general.any():
            return self
        exits = np.flatnonzero((self.kind == Kind.GENERAL)[self.law] & (self.value > 0))
        source, chance = self.source[exits], self.value[exits]
        mean, deviation = self.times[:2, self.law[exits]]
        slow = self.rate[source]
        # A slow exit leaves a gamma time uninterrupted with the chance exp(-slow * effective).
        spread = slow * quotient(deviation**2, mean)
        effective = mean * np.where(spread > 0, quotient(np.log1p(spread), spread), 1.0)
        waited = np.where(slow > 0, quotient(-np.expm1(-slow * effective), slow), mean)
        stay = np.maximum(totals(source, chance * waited, self.size), 1e-30)
        markov = self.as_markov()
        markov.value[exits] = chance * np.exp(-slow * effective) / stay[source]
        rate = totals(self.source, markov.value, self.size)
        return replace(markov, rate=np.where(self.general, rate, self.rate))


def start_bounds(model: MarkovModel, values: Mapping[str, float]) -> tuple[Floats, Floats]:
    """The low and the high initial probability of each state."""
    low, high = np.zeros(model.size), np.zeros(model.size)
    for start in model.starts:
        least, most = evaluate(start.low, values), evaluate(start.high, values)
        if not 0 <= least <= most < math.inf:
            shown = f"{least:g}" if start.low == start.high else f"{least:g} to {most:g}"
            raise CameError(
                f"the initial probability of {_name(model, start.state)} is {shown}",
                hint="it must lie between 0 and 1, with the lower bound first",
            )
        low[start.state] += least
        high[start.state] += most
    return low, high


def make_chain(model: MarkovModel, values: Mapping[str, float]) -> Chain:
    """Evaluate the laws. A value without meaning is an error if its state can be reached."""
    kind, parameters = model.laws.evaluate(values)
    unusable = np.asarray(_unusable(kind, parameters).any(axis=0))
    usable = np.where(unusable, 0.0, parameters)
    value = look_up(usable[0], model.law)
    general = _sources(model, (kind == Kind.GENERAL) | (kind == Kind.LEE))
    instant = _sources(model, kind == Kind.INSTANT)
    loops = np.flatnonzero(model.source == model.target)
    value[loops[~(general | instant)[model.source[loops]]]] = 0.0  # they change nothing
    chain = Chain(
        source=model.source,
        target=model.target,
        law=model.law,
        value=value,
        kind=kind,
        times=usable[1:],
        final=model.role != Role.LIVE,
        general=general,
        instant=instant,
        rate=np.zeros(0),
    )
    if general.any() and (kind == Kind.FAST).any():
        chain = _with_racing_exponentials(chain)
    faulty = _sources(model, unusable)
    if not (general.any() or instant.any() or faulty.any()):
        return replace(chain, rate=totals(model.source, value, model.size))

    branches = look_up(chain.timed | (chain.kind == Kind.INSTANT), chain.law)
    share = totals(model.source, value, model.size, where=branches)
    faulty |= (general | instant) & ~(np.abs(share - 1) <= _FRACTION_SLACK)
    if faulty.any():
        _refuse_if_reached(model, values, chain, faulty, share)
        value[faulty[model.source]] = 0.0
        chain = replace(chain, general=general & ~faulty, instant=instant & ~faulty)
    if (uneven := (general | instant) & ~faulty & (np.abs(share - 1) > 1e-15)).any():
        scaled = np.flatnonzero(branches & uneven[model.source])
        value[scaled] /= share[model.source[scaled]]
    return replace(chain, rate=totals(model.source, value, model.size, where=~branches))


def _sources(model: MarkovModel, laws: Mask) -> Mask:
    """The states that have an exit with one of these laws."""
    found = np.zeros(model.size, bool)
    if laws.any():
        found[model.source[look_up(laws, model.law)]] = True
    return found


def _unusable(kind: NDArray[np.int8], parameters: Floats) -> Mask:
    unusable = ~((parameters >= 0) & (parameters < _LARGEST))
    lee = kind == Kind.LEE
    unusable[1] |= lee & (parameters[1] > parameters[2])
    unusable[3] |= lee & (parameters[3] > 1)
    return unusable


def _with_racing_exponentials(chain: Chain) -> Chain:
    """Give each FAST exit beside general ones a general law of its own.

    The general exits' fractions already allow for the race. An exponential of rate A wins with
    probability A E[H], and E[H; it wins] = A E[H^2] / 2, which fixes both of its moments.
    """
    source, kind = chain.source, look_up(chain.kind, chain.law)
    racing = np.flatnonzero((kind == Kind.FAST) & chain.general[source] & (chain.value > 0))
    if not len(racing):
        return chain
    state = source[racing]
    fraction = chain.value * (kind == Kind.GENERAL)
    means, deviations = chain.times[:2, chain.law]
    taken, first, second = (
        totals(source, fraction * moment, chain.size)[state]
        for moment in (1.0, means, means**2 + deviations**2)
    )
    speed = totals(state, chain.value[racing], chain.size)[state]
    left = 1 - taken
    waited = np.maximum(left / speed - first, 0.0)
    mean = quotient(waited, left)
    variance = np.maximum(quotient(2 * waited / speed - second, left) - mean**2, 0.0)
    possible = (left > 0) & (taken + speed * first <= 1 + _FRACTION_SLACK)
    chain.value[racing] *= np.where(possible, left / speed, np.nan)
    law = chain.law.copy()
    law[racing] = len(chain.kind) + np.arange(len(racing))
    return replace(
        chain,
        law=law,
        kind=np.append(chain.kind, np.full(len(racing), Kind.GENERAL, np.int8)),
        times=np.hstack([chain.times, [mean, np.sqrt(variance), np.zeros(len(racing))]]),
    )


def _name(model: MarkovModel, state: int) -> str:
    text = model.describe([state])[0].text
    return text if text.startswith("state") else f"the state '{text}'"


def _refuse_if_reached(
    model: MarkovModel, values: Mapping[str, float], chain: Chain, faulty: Mask, share: Floats
) -> None:
    kind, parameters = model.laws.evaluate(values)
    taken = (chain.value > 0) | (kind == Kind.PHASE)[model.law]
    taken &= ~faulty[model.source]
    seeds = start_bounds(model, values)[1] > 0
    reached = faulty & reachable(model.source[taken], model.target[taken], seeds)
    if not reached.any():
        return
    state = int(reached.argmax())
    laws = model.law[model.source == state]
    unusable = _unusable(kind[laws], parameters[:, laws])
    if unusable.any():
        which, position = np.argwhere(unusable.T)[0]
        law, number = model.laws[int(laws[which])], parameters[position, laws[which]]
        what = _PARAMETERS[law.kind][position]
        shown = "not a number" if math.isnan(number) else f"{number:g}"
        hint = f"a {what} must lie between 0 and {_LARGEST:g}"
        if law.kind == Kind.LEE and 0 < number < _LARGEST:
            hint = "the mean may not exceed the quantile, nor the confidence 1"
        message = f"the {what} of an exit from {_name(model, state)} is {shown}"
        raise CameError(message, law.place, hint)
    branches = np.isin(kind[laws], (Kind.GENERAL, Kind.LEE, Kind.INSTANT))
    place = model.laws[int(laws[branches.argmax()])].place
    if math.isnan(share[state]):
        raise CameError(
            f"the general exits of {_name(model, state)} leave no room for its FAST ones",
            place,
            "their fractions, plus the FAST rates times the sum of fraction x mean, "
            "must total at most 1",
        )
    raise CameError(
        f"the probabilities of the fast exits of {_name(model, state)} total {share[state]:.12g}",
        place,
        "they must total 1",
    )
