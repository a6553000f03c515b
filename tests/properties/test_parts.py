"""A system solved in independent parts keeps the answer of the whole."""

from cross_checks import assert_parts_bracket
from random_systems import random_system
from reference_solver import solve


def test_parts_bracket_the_whole():
    were_split = 0
    for seed in (1, 10, 11, 13, 19, 22, 24, 44):  # most others are coupled
        text, reading = random_system(seed, "modular", {"phases", "spare"}, most_states=60)
        were_split += assert_parts_bracket(text, solve(reading), tolerance=[0, 0.3][seed % 2])
    assert were_split >= 4
