"""Large systems, whole process: python benchmarks/scale.py [alike triads growth iapsa variants]"""

import sys
import tempfile
from pathlib import Path

import mpmath
from measure import bounds, came, example, row, run, system_file

ALIKE = """mission_time(1000).
component(unit(I), rate = 1e-4, repair = 0.05) :- I in 1..200.
level(operational, at_least(190, unit(_)))."""
TRIADS = """mission_time(10).
recovery(vote(T), mean = 1e-4 * (1 + T / 7), stddev = 1e-4 * (1 + T / 7)) :- T in 1..30.
component(cpu(T, I), rate = 1e-4 * (1 + T / 10), recovery = vote(T), critical = cpu(T, _))
    :- T in 1..30, I in 1..3.
define(down, not functional(cpu(T, _))) :- T in 1..30.
level(operational, not down)."""
WARMED_UP = """
import sys, time, came, psutil, scipy.sparse
came.solve(came.loads(sys.argv[1]), tolerance=0)
before, started = psutil.Process().memory_info().rss / 1e6, time.perf_counter()
result = came.solve(came.loads(sys.argv[2]), tolerance=0)
print([result.states, result.transitions, time.perf_counter() - started, before])
"""


def absorbed(rates, hours):
    """The chance of being in state -1 of a small chain that starts in state 0."""
    size = max(map(max, rates)) + 2
    generator = mpmath.zeros(size)
    for (source, target), rate in rates.items():
        generator[source, target % size] += rate
        generator[source, source] -= rate
    return mpmath.expm(generator * hours)[0, size - 1]


def solved(label, text, *options, exact=None):
    with system_file(text) as path:
        measured = came("solve", path, "--json", *options)
    row(label, measured, bounds(measured) + (f"; exact {float(exact):.6e}" if exact else ""))
    return measured


def alike():
    rates = {(k, k + 1 if k < 10 else -1): (200 - k) * mpmath.mpf(1e-4) for k in range(11)}
    rates |= {(k, k - 1): k * mpmath.mpf(0.05) for k in range(1, 11)}
    solved("200 alike repairable units, 190 needed", ALIKE, exact=absorbed(rates, 1000))


def triads():
    survival = 1
    for t in range(1, 31):
        fails, ends = mpmath.mpf(1e-4 * (1 + t / 10)), 1 / mpmath.mpf(1e-4 * (1 + t / 7))
        rates = {(0, 1): 3 * fails, (1, 2): ends, (1, -1): 2 * fails, (2, 3): 2 * fails}
        rates |= {(3, 4): ends, (3, -1): fails, (4, 5): fails, (5, -1): ends}
        survival *= 1 - absorbed(rates, 10)
    solved("30 different triads with recoveries", TRIADS, exact=1 - survival)


def growth():
    """The family of distinct-units, each in a process that is first warmed up on a small one."""

    def member(units):
        return example("distinct-units").replace("0..18", f"0..{units - 1}")

    for units in range(17, 21):
        measured = run([sys.executable, "-c", WARMED_UP, member(14), member(units)], repeats=3)
        states, transitions, seconds, before = measured.data
        each = seconds * 1e9 / transitions, (measured.megabytes - before) * 1e6 / transitions
        note = f"{states:,} states; {each[0]:.0f} ns and {each[1]:.0f} bytes per transition"
        row(f"{units} distinct units", measured, note)


def iapsa():
    solving = solved("solve iapsa --tolerance 0.01", example("iapsa"), "--tolerance", 0.01)
    row("fmea iapsa", came("fmea", "iapsa", "--json"))
    with tempfile.TemporaryDirectory() as folder:
        for command in (["why", "--json"], ["report", "-o", Path(folder, "report.html")]):
            measured = came(*command, "iapsa", "--tolerance", 0.01)
            ratio = f"{measured.seconds / solving.seconds:.1f} times solve"
            row(f"{command[0]} iapsa --tolerance 0.01", measured, ratio)


def variants():
    text = example("iapsa")
    rewired = text.replace("(N + 1) mod Nodes", "(N + 2) mod Nodes").replace("15e-6", "25e-6")
    solved("iapsa rewired, other rates, to 1%", rewired, "--tolerance", 0.01)
    unlike = text.replace("rate = 20e-6,", "rate = 20e-6 * (1 + F / 100 + Net / 1000),")
    solved("iapsa with no two functions or networks alike, to 1%", unlike, "--tolerance", 0.01)
    solved("iapsa at the default tolerance", text)
    for hours in (100, 1000):
        solved(f"iapsa over {hours:,} h", text, "--time", hours)
        solved("  with no two alike", unlike, "--time", hours)


if __name__ == "__main__":
    mpmath.mp.dps = 40
    cases = {case.__name__: case for case in (alike, triads, growth, iapsa, variants)}
    for name in sys.argv[1:] or cases:
        cases[name]()
