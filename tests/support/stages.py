"""Waits that are made of exponential stages, so that a Markov chain gives the truth."""

import math
from typing import NamedTuple


class Wait(NamedTuple):
    """A mixture of Erlang times: (probability, stages, mean) each."""

    parts: tuple

    def moments(self):
        mean = sum(p * m for p, _, m in self.parts)
        second = sum(p * m * m * (1 + 1 / k) for p, k, m in self.parts)
        return mean, math.sqrt(second - mean * mean)


def random_wait(rng, mean):
    rare = 10 ** rng.uniform(-3, -0.3)
    return Wait(
        rng.choice(
            [
                ((1.0, rng.choice([1, 2, 12]), mean),),
                ((1 - rare, 1, mean / 100), (rare, 4, mean / rare)),
            ]
        )
    )


def assert_inside(ours, truth):
    def holds(interval, exact, name):
        assert interval.lower <= exact.lower + 1e-9 * abs(exact.lower) + 1e-44, name
        assert interval.upper >= exact.upper - 1e-9 * abs(exact.upper) - 1e-44, name

    holds(ours, truth, "loss")
    for field in ("causes", "level_bounds", "phases", "accomplishments"):
        for name, exact in getattr(truth, field).items():
            holds(getattr(ours, field)[name], exact, (field, name))
    for name, chance in ours.levels.items():
        assert ours.level_bounds[name].lower <= chance <= ours.level_bounds[name].upper
        assert ours.level_hours[name] >= 0
    assert sum(ours.level_hours.values()) <= ours.time * (1 + 1e-13)
    if truth.worth:
        assert ours.worth.lower - 1e-9 <= truth.worth.lower
        assert ours.worth.upper + 1e-9 >= truth.worth.upper
