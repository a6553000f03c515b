"""Repairable systems over years, whole process: python benchmarks/repairable.py [halls ...]"""

import sys
import tempfile
from pathlib import Path

from measure import bounds, came, row, system_file

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from large_systems import SPEED_CASES, hall, hall_with_recoveries, pump_groups

HALLS = {
    "45 components": hall(),
    "200, 8 of 10 cooling lines needed": hall(6, 8, 60, 10, 32),
    "200, 6 of 10 needed": hall(6, 8, 60, 10, 32, spare_lines=4, spare_handlers=3),
}
ALL_IN_ONE_PART = hall(6, 8, 60, 10, 32, 3, 3, tied=True)

PLANT = """mission_time(years(10)).
component(grid(S), rate = (1 + S / 3) * 1e-4, repair = 1 / (2 + S)) :- S in 1..2.
component(diesel(G), rate = (3 + G) * 5e-5, repair = 1 / (40 + 3 * G)) :- G in 1..2.
component(bus(S), rate = (5 + S) * 2e-7, repair = 1 / (20 + S)) :- S in 1..2.
component(well(W), rate = (20 + W) * 2e-6, repair = 1 / (70 + W)) :- W in 1..8.
component(pump(T), rate = (8 + T) * 6e-6, repair = 1 / (30 + T)) :- T in 1..4.
component(valve(T, V), rate = (10 + T + V / 3) * 3e-7, repair = 1 / (5 + V))
    :- T in 1..4, V in 1..3.
component(filter(F), rate = (12 + F) * 3e-6, repair = 1 / (12 + F / 2)) :- F in 1..6.
component(sensor(K, I), rate = (9 + K / 2 + I) * 1e-6, repair = 1 / (3 + I))
    :- K in 1..5, I in 1..3.
needs(bus(S), functional(grid(S)) or functional(diesel(_))) :- S in 1..2.
needs(well(W), functional(bus(W mod 2 + 1))) :- W in 1..8.
needs(pump(T), all(valve(T, _)) and functional(bus(_))) :- T in 1..4.
needs(sensor(_, _), functional(bus(_))).
define(blind, not at_least(2, sensor(K, _))) :- K in 1..5.
level(up, not blind and at_least(4, well(_)) and at_least(2, pump(_)) and at_least(4, filter(_))).
"""


def solved(label, path, *options):
    measured = came("solve", path, "--json", *options)
    point = measured.point
    row(label, measured, f"{bounds(measured)}, {1 - point['lower'] / point['upper']:.3%} apart")
    return measured


def with_analyses(label, path, has_a_mean_time=True):
    solving = solved(label, path)
    with tempfile.TemporaryDirectory() as folder:
        commands = [["why", "--json"], ["report", "-o", Path(folder, "report.html")]]
        for command in [["solve", "--mttf"]] * has_a_mean_time + commands:
            measured = came(*command, path)
            ratio = f"{measured.seconds / solving.seconds:.1f} times solve"
            row(f"  {' '.join(command[: 1 + (command[0] == 'solve')])}", measured, ratio)


def halls():
    for label, text in HALLS.items():
        with system_file(text) as path:
            with_analyses(f"data hall of {label}", path)


def cluster():
    with_analyses("stiff-cluster", SPEED_CASES / "stiff-cluster.came", has_a_mean_time=False)


def tied():
    with system_file(ALL_IN_ONE_PART) as path:
        solved("data hall of 200, 7 of 10 needed, all in one part", path)


def spread():
    """The slowest repair, the quickest, and the mission, each changed by a large factor."""
    changes = {
        "transformers take 3,000 h": ("1 / (290 + 10 * S)", "1 / (2900 + 100 * S)"),
        "transformers are never repaired": ("1 / (290 + 10 * S)", "0"),
        "the utility is back in 5 s": ("1 / (1.2 + S / 10)", "1 / seconds(4 + S)"),
        "over 500 years": ("years(5)", "years(500)"),
    }
    for label, change in changes.items():
        with system_file(hall().replace(*change)) as path:
            solved(f"data hall, {label}", path)


def recoveries():
    for name in ("availability-with-recovery", "restart-widening", "standby-with-recovery"):
        solved(name, SPEED_CASES / f"{name}.came")
    cases = {
        "data hall, chillers and pumps with recoveries": hall_with_recoveries(),
        "40 groups of pumps": pump_groups(40, recovers=False),
        "40 groups of pumps with recoveries": pump_groups(40),
    }
    for label, text in cases.items():
        with system_file(text) as path:
            solved(label, path)


def plant():
    """A water plant that needs renewal, and changes to it for which renewal stands aside."""
    pump, swap = "1 / (30 + T)", "recovery(swap, mean = seconds(8), probability = 0.99999)."
    cases = {
        "as it is": PLANT,
        "with recoveries": PLANT.replace(pump, f"{pump}, recovery = swap") + swap,
        "with coverage": PLANT.replace(pump, f"{pump}, coverage = 0.99999"),
        "with buses that are never repaired": PLANT.replace("1 / (20 + S)", "0"),
        "with a down level": PLANT + "level(outage, true, down).",
    }
    for label, text in cases.items():
        with system_file(text) as path:
            solved(f"water plant {label}", path, "--max-time", 20)


if __name__ == "__main__":
    cases = {case.__name__: case for case in (halls, cluster, tied, spread, recoveries, plant)}
    for name in sys.argv[1:] or cases:
        cases[name]()
