"""How time and memory grow with a system's size: python benchmarks/growth.py [FAMILY ...]

Each family is run at several sizes. The last column is the power of the size that the time beyond
start-up follows, from the size before: 1 is in proportion, and 2 is its square.
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

from measure import bounds, came, row, system_file

_MEASURABLE = 0.1  # seconds beyond start-up


def chained_pands(gates):
    lines = ['toplevel "T";', '"T" or "X" "C";', '"X" lambda=0.3;']
    lines.append('"C" and ' + " ".join(f'"P{n}"' for n in range(gates)) + ";")
    lines += [f'"P{n}" pand "E{n}" "E{n + 1}";' for n in range(gates)]
    return "\n".join(lines + [f'"E{n}" lambda=0.2;' for n in range(gates + 1)])


def ring(nodes):
    return f"""component(c(I), rate = 1e-7) :- I in 1..{nodes}.
    link(c(I), c(I mod {nodes} + 1)) :- I in 1..{nodes}. level(up, path(c(1), c({nodes // 2})))."""


def vote(count):
    return f"""component(c(I), rate = 1e-2) :- I in 1..{count}.
    level(up, at_least({count * 88 // 100}, c(_)))."""


def environments(count):
    return f"""component(a, rate = 1e-4). environment(e(I), 1 / (I + 1)) :- I in 1..{count}.
    define(bad, e(I)) :- I in 1..{count}.
    override(a, when = bad, rate = 1e-3). level(up, functional(a))."""


def phases(count, told_apart, recovers):
    text = f"""phase(p(I), 1) :- I in 1..{count}. level(up, at_least(2, c(_))).
    component(c(I), rate = I * 1e-5{", recovery = r" * recovers}) :- I in 1..4."""
    if told_apart:
        text += f"override(c(_), when = during(p(I)), rate = 1e-5 + I * 1e-8) :- I in 1..{count}."
    return text + " recovery(r, mean = 1e-4, stddev = 1e-4)." * recovers


def alike_components(count):
    return f"""component(c(I), rate = 1e-6, repair = 1) :- I in 1..{count}.
    override(c(_), when = failed(c(_)), rate = 2e-6). level(up, at_least({count - 2}, c(_)))."""


def overridden_spares(count):
    return f"""component(s(I), rate = 1e-4, spare) :- I in 1..{count}.
    standby(pool, s(_), active = {count // 2}). level(up, all(current(pool))).
    override(s(I), when = failed(s(I mod {count} + 1)), rate = 2e-4) :- I in 1..{count}."""


class Family(NamedTuple):
    text: Callable[[int], str]
    sizes: tuple[int, ...]
    command: tuple = ("solve", "--json")
    suffix: str = ".came"


PHASES = (250, 500, 5000)
FAMILIES = {
    "ring": Family(ring, (400, 4000)),
    "vote": Family(vote, (1000, 10_000)),
    "pands": Family(
        chained_pands,
        (12, 120, 1200),
        ("solve", "--json", "--time", 1, "--tolerance", 1e-7),
        ".dft",
    ),
    "pands-whole": Family(
        chained_pands, (12, 60, 120), ("solve", "--json", "--time", 1, "--tolerance", 0), ".dft"
    ),
    "environments": Family(environments, (16, 160, 480)),
    "phases": Family(lambda count: phases(count, False, False), PHASES),
    "phases-recoveries": Family(lambda count: phases(count, False, True), PHASES),
    "told-phases": Family(lambda count: phases(count, True, False), PHASES),
    "told-phases-recoveries": Family(lambda count: phases(count, True, True), PHASES),
    "alike": Family(alike_components, (1000, 10_000)),
    "spares": Family(overridden_spares, (200, 2000), ("check",)),
}


def measure(name, start_up):
    family, before = FAMILIES[name], None
    command, *options = family.command
    for size in family.sizes:
        with system_file(family.text(size), family.suffix) as path:
            measured = came(command, path, *options)
        notes = [bounds(measured)] if command == "solve" else []
        seconds = measured.seconds - start_up
        if before and min(seconds, before[1]) > _MEASURABLE:
            notes.append(f"power {math.log(seconds / before[1], size / before[0]):.1f}")
        row(f"came {command}: {name}, {size:,}", measured, "; ".join(notes))
        before = size, seconds


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= FAMILIES.keys():
        sys.exit(f"{__doc__}\nThe families: {', '.join(FAMILIES)}")
    small = came("solve", "flight-control", repeats=5)
    row("came solve flight-control", small)
    for name in sys.argv[1:] or FAMILIES:
        measure(name, small.seconds)
