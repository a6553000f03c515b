"""Everyday commands, whole process, the quickest of three runs: python benchmarks/commands.py"""

import tempfile
from pathlib import Path

from measure import bounds, came, example, row, system_file

SENSING = ("pilot-sensing", "body-motion", "pilot-sensing-1988", "body-motion-1988")


def analyses(name, solving):
    with tempfile.TemporaryDirectory() as folder:
        for command, *options in (
            ("fmea", "--json"),
            ("why", "--json"),
            ("sweep", "--vary", "outage=1e-4..1e-3", "--json"),
            ("report", "-o", Path(folder, "report.html")),
        ):
            measured = came(command, name, *options, repeats=3)
            row(f"  {command}", measured, f"{measured.seconds / solving.seconds:.1f} times solve")


def phases():
    """A condition that names a phase keeps them apart; without one they are solved as one."""
    for count, kind in ((1, "alike"), (10, "alike"), (100, "alike"), (10, "apart"), (100, "apart")):
        split = f"phase(leg(I), 3 / {count}) :- I in 1..{count}."
        if kind == "apart":
            split += " override(node(_), when = during(leg(1)), rate = network_node)."
        with system_file(example("pilot-sensing").replace("mission_time(3).", split)) as path:
            measured = came("solve", path, "--json", repeats=3)
        row(f"solve pilot-sensing in {count} phases, {kind}", measured, bounds(measured))


if __name__ == "__main__":
    row("--help", came("--help", repeats=3))
    for name in ("flight-control", *SENSING):
        solving = came("solve", name, "--json", repeats=3)
        row(f"solve {name}", solving, bounds(solving))
        if name in SENSING:
            analyses(name, solving)
    phases()
