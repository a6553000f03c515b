"""Ordinary systems that once were slow or wide. The right values are from separate programs.

Each goes through `came solve --json` with nothing forced. The benchmarks time them.
"""

import pytest
from commands import run
from large_systems import SPEED_CASES, hall_with_recoveries

import came

ROUNDING = 1e-7


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("data-hall", 2.80087e-4, 2.80109e-4),
        ("stiff-cluster", 3.8466e-5, 3.84668e-5),
        ("availability-with-recovery", *[1.5987198797679e-07] * 2),
        ("down-never-meets-tolerance", *[0.00010995798456381] * 2),
        ("restart-widening", *[4.309917636045868e-08] * 2),
        ("ring400", *[2.0395900413318795e-06] * 2),
        ("half10000", *[1.3329410016529584e-16] * 2),
        ("standby-with-recovery", 7.368e-05, 7.3696e-05),
    ],
)
def test_the_bounds_meet_the_right_value_and_are_narrow(name, least, most):
    ran = run("solve", SPEED_CASES / f"{name}.came", "--json")
    (point,) = ran.json["results"]
    assert point["guaranteed"]
    assert point["lower"] <= most * (1 + ROUNDING) and least * (1 - ROUNDING) <= point["upper"]
    assert point["upper"] - point["lower"] <= 0.002 * point["upper"]
    assert not any("wide" in warning for warning in ran.json["warnings"])


def test_recoveries_in_a_pruned_model_leave_the_bounds_narrow():
    (point,) = came.solve(came.loads(hall_with_recoveries()))
    # One in 100,000 of the chillers' and pumps' failures is lost. They are up 99.85% of the time.
    badly = 1e-5 * 44e-5 * 43800 * 0.9985
    assert point.lower == pytest.approx(2.745e-4 + badly, rel=2e-3)
    assert point.upper - point.lower <= 0.002 * point.upper


def test_a_mean_time_needs_only_a_pruned_model():
    ran = run("solve", SPEED_CASES / "data-hall.came", "--mttf", "--json")
    (point,) = ran.json["results"]
    # The loss comes at a steady rate, some 30 hours after the first of its failures.
    steady = (43800 - 30) / 2.80137e-4
    assert point["mttf_is_lower_bound"]
    assert steady * 0.998 <= point["mttf"] <= steady * 1.0005
