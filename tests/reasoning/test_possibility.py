"""What the search calls impossible is so: a fact that is said to change nothing changes nothing."""

import dataclasses
import itertools
import random

import pytest
from random_systems import describe, random_system
from reference import Reading
from reference_solver import solve

from came.reasoning.checks import check
from came.reasoning.possibility import Possibilities
from came.reasoning.structure import Structure

NAMES = "abcd"


def random_condition(chance, depth):
    """Its text, and its truth for a set of failed components."""
    if depth == 0:
        group, n = set(chance.sample(NAMES, chance.randint(1, 4))), chance.randint(0, 3)
        listed = f"[{', '.join(sorted(group))}]"
        return chance.choice(
            [
                (f"functional({listed})", lambda down: bool(group - down)),
                (f"failed({listed})", lambda down: bool(group & down)),
                (f"all({listed})", lambda down: not group & down),
                (f"count(unfailed, {listed}) == {n}", lambda down: len(group - down) == n),
                (f"at_least({n}, {listed})", lambda down: len(group - down) >= n),
            ]
        )
    (a, f), (b, g), (c, h) = (random_condition(chance, depth - 1) for _ in range(3))
    return chance.choice(
        [
            (f"({a} and {b})", lambda down: f(down) and g(down)),
            (f"({a} or {b})", lambda down: f(down) or g(down)),
            (f"(not {a})", lambda down: not f(down)),
            (f"vote(2, [{a}, {b}, {c}])", lambda down: f(down) + g(down) + h(down) >= 2),
        ]
    )


def test_the_search_agrees_with_trying_every_state():
    chance, answers = random.Random(1), []
    parts = "".join(f"component({name}, rate = 1)." for name in NAMES)
    states = [set(down) for size in range(5) for down in itertools.combinations(NAMES, size)]
    for _ in range(400):
        (one, first), (other, second) = (random_condition(chance, depth) for depth in (2, 1))
        system = describe(f"{parts} level(x, {one}). level(y, {other}).")
        wanted = [(system.levels[0].condition, True), (system.levels[1].condition, False)]
        answers.append(any(first(down) and not second(down) for down in states))
        assert Possibilities(Structure(system)).possible(wanted) == answers[-1], (one, other)
    assert 100 < sum(answers) < 300


def without_what_is_idle(system):
    """The system without each fact, or `spare`, that a warning says to have no effect."""
    idle = ("is never idle", "can never apply:", "loss can never hold", "trigger can never hold")
    starts = {w.place.start for w in check(system) if any(words in w.message for words in idle)}

    def kept(facts):
        return tuple(fact for fact in facts if fact.place.start not in starts)

    return starts and dataclasses.replace(
        system,
        components=tuple(
            dataclasses.replace(part, spare=False) if part.place.start in starts else part
            for part in system.components
        ),
        overrides=kept(system.overrides),
        losses=kept(system.losses),
        triggers=kept(system.triggers),
    )


def test_what_is_said_to_have_no_effect_has_none():
    compared = 0
    for seed in range(40):
        text, reading = random_system(seed, most_states=60)
        if bare := without_what_is_idle(describe(text)):
            compared += 1
            loss = solve(reading).loss
            assert solve(Reading(bare)).loss == pytest.approx(loss, rel=1e-7, abs=0), text
    assert compared >= 10


def test_a_large_system_is_still_checked():
    found = check(
        describe(
            """component(c(I), rate = 1e-6, spare) :- I in 1..10000.
            override(c(_), when = count(c(_)) < 9990, rate = 1e-5).
            override(c(_), when = count(c(_)) < 9900, rate = 1e-4).
            level(up, at_least(9000, c(_))).
            level(out, count(failed, c(_)) > 1000)."""
        )
    )
    assert [warning.place.line for warning in found] == [1, 3, 5]
