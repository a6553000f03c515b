"""Bounds on the chance and the delay of each exit from a state that is passed through at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from came.model.laws import Kind
from came.solvers.chains.arrays import (
    Floats,
    Indices,
    Mask,
    chunks,
    quotient,
    totals,
)
from came.solvers.chains.chain import Chain


class Weights(NamedTuple):
    """One side of the bounds. Exits of states that are not passed through keep their rates."""

    weight: Floats  # per transition
    delay: Floats  # per transition: weight x the time that it takes, at most
    surplus: Floats  # per state: by how much its weights total more than 1
    second: Floats | None = None  # per transition: weight x half that time squared, at most


class _Race(NamedTuple):
    """Per fast exit, for one side."""

    weight: Floats
    delay: Floats
    shortfall: Floats  # probability - weight, without cancellation
    interrupted: Floats  # its part of the chance that a slow exit comes first
    exposure: Floats  # its part of a slow exit's delay, per unit of that exit's rate


def _rise(exponent: Floats) -> Floats:
    return -np.expm1(-exponent)


def _white(p: Floats, times: Floats, slow: Floats, horizon: float) -> tuple[_Race, _Race]:
    """Over all waits with these two moments, a fixed one is interrupted most, and one that is
    either zero or `second / mean` least."""
    mean, deviation, _ = times
    second = mean * mean + deviation * deviation
    most = p * _rise(slow * mean)
    least = p * quotient(mean * mean, second) * _rise(slow * quotient(second, mean))
    in_time = most if mean.max() <= horizon else p * _rise(slow * np.minimum(mean, horizon))
    delay, exposure = p * mean, p * second / 2
    return (
        _Race(p * np.exp(-slow * mean), delay, most, least, exposure),
        _Race(np.maximum(p - least, p * np.exp(-slow * mean)), delay, least, in_time, exposure),
    )


def _lee(p: Floats, times: Floats, slow: Floats, horizon: float) -> tuple[_Race, _Race]:
    """Nothing is known beyond the quantile, nor of how the wait and the exit go together."""
    mean, quantile, confidence = times
    tail = 1 - confidence
    early = confidence * _rise(slow * mean)
    least = (confidence * quotient(mean, quantile) + tail) * _rise(slow * quantile)
    most = early + tail * _rise(slow * horizon)
    low = np.maximum(np.maximum(p - tail, 0) * np.exp(-slow * quantile), p - tail - early)
    high = np.minimum(p, 1 - least)
    waited = np.minimum(p * quantile, confidence * mean)
    exposure = p * (confidence * mean + tail * quantile) * quantile / 2
    return (
        _Race(low, waited, p - low, p * least, exposure),
        _Race(
            high,
            waited + np.minimum(p, tail) * horizon,
            p - high,
            p * most,
            exposure + p * tail * horizon**2 / 2,
        ),
    )


def exit_weights(
    chain: Chain,
    passed: Mask,
    exits: tuple[Indices, Indices, Floats],
    horizon: float,
    discount: float = 0.0,
) -> tuple[Weights, Weights]:
    """The low and the high weights of `exits` (source, law, value) when `passed` take no time.

    No wait matters beyond `horizon` hours. `discount` is the rate of one more slow exit, to
    nowhere, from each passed state. The values are overwritten.
    """
    source, law, value = exits
    size, count = chain.size, len(source)
    racing = chain.rate + discount if discount else chain.rate
    has_lee = bool((chain.kind == Kind.LEE).any())
    low = Weights(value, np.zeros(count), np.zeros(size))
    sides = (low, Weights(value.copy(), np.zeros(count) if has_lee else low.delay, np.zeros(size)))
    interrupted, exposure = np.zeros((2, size)), np.zeros((2, size))

    for part in chunks(count):
        kinds = chain.kind.take(law[part])
        for kind, bounds in ((Kind.GENERAL, _white), (Kind.LEE, _lee)):
            chosen = np.flatnonzero(kinds == kind) + part.start
            if not len(chosen):
                continue
            state = source[chosen].astype(np.intp)
            races = bounds(
                value[chosen], chain.times.take(law[chosen], axis=1), racing[state], horizon
            )
            for index, (side, race) in enumerate(zip(sides, races, strict=True)):
                side.weight[chosen], side.delay[chosen] = race.weight, race.delay
                np.subtract.at(side.surplus, state, race.shortfall)
                np.add.at(interrupted[index], state, race.interrupted)
                np.add.at(exposure[index], state, race.exposure)

    exponential = passed & ~chain.general & ~chain.instant
    interrupted[:, exponential] = 1.0
    exposure[:, exponential] = racing[exponential] ** -2.0
    for side, chance in zip(sides, interrupted, strict=True):
        np.divide(chance, racing, out=chance, where=racing > 0)
        side.surplus[:] += chance * chain.rate
        side.surplus[exponential] = -discount / racing[exponential]
        chance[~passed] = 1.0
    by_rate = chain.kind <= Kind.FAST
    for part in chunks(count):
        chosen = np.flatnonzero(by_rate.take(law[part])) + part.start
        state, rate = source[chosen].astype(np.intp), value[chosen]
        for side, per_rate, exposed in zip(sides, interrupted, exposure, strict=True):
            side.weight[chosen] = rate * per_rate[state]
            side.delay[chosen] = rate * exposed[state]
    return _without_laggards(sides[0], source, horizon), sides[1]


def _without_laggards(low: Weights, source: Indices, horizon: float) -> Weights:
    """An exit that takes longer than the mission could only lower the lower bound: drop it."""
    if not any((low.delay[p] > low.weight[p] * horizon).any() for p in chunks(len(source))):
        return low
    late = np.flatnonzero(low.delay > low.weight * horizon)
    np.subtract.at(low.surplus, source[late], low.weight[late])
    delay = low.delay.copy()
    low.weight[late] = delay[late] = 0.0
    return low._replace(delay=delay)


def delay_moments(
    chain: Chain, passed: Mask, exits: tuple[Indices, Indices, Floats]
) -> tuple[Floats, Floats]:
    """Per exit, weight x time at least, and weight x time^2 / 2 at most.

    Of the time to a slow exit, only as much counts as the mean wait: a third moment is not known.
    Lee's exits count as taking no time.
    """
    source, law, value = exits
    p = value * (chain.kind == Kind.GENERAL)[law]
    mean, slow = chain.times[0, law], chain.rate[source]
    square = mean**2 + chain.times[1, law] ** 2
    least = p * mean * np.exp(-slow * quotient(square, mean))
    early = totals(source, p * mean * np.maximum(mean - slow * square, 0.0) / 2, chain.size)
    spread = totals(source, p * mean * square / 4, chain.size)
    exponential = passed & ~chain.general & ~chain.instant
    early[exponential] = chain.rate[exponential] ** -2.0
    spread[exponential] = chain.rate[exponential] ** -3.0
    rate = value * (chain.kind <= Kind.FAST)[law]
    return least + rate * early[source], p * square / 2 + rate * spread[source]
