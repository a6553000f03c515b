"""Whether the limits are kept, whole process: python benchmarks/limits.py [time memory interrupt]

Most inputs are too much for one stage. A row that misses its allowance is marked, and makes the
exit status 1. It needs a POSIX system.
"""

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measure import Run, example, row

MOST_OUTPUT = 10**6  # characters; with more, this process would set a floor under later peaks
ONE_UNIT = "component(a, rate = 1e-4). level(up, functional(a)).\n"
LONG_FILE = ONE_UNIT + "".join(f"needs(a, true or {n} > count(a)).\n" for n in range(250_000))
LONG_BODY = ONE_UNIT + "needs(a, true) :- I in 1..1990, J in 1..2000, I * J + I - J < 0.\n"
MANY_ALIKE = """component(unit(I), rate = 1e-2) :- I in 1..10000.
level(up, at_least(8800, unit(_)))."""
TORUS = """component(node(I, J), rate = 1e-3, repair = 0.1) :- I in 0..39, J in 0..39.
link(node(I, J), [node((I + 1) mod 40, J), node(I, (J + 1) mod 40)]) :- I in 0..39, J in 0..39.
level(up, path(node(0, _), node(20, _)) and at_least(1590, node(_, _)))."""
STIFF = """mission_time(years(5)).
component(unit(I), rate = 1e-4 * (1 + I / 40), repair = 1 / (1 + I * I / 5)) :- I in 1..40.
level(up, at_least(35, unit(_)))."""
COUNTERS = """SPACE = (N: ARRAY[1..12] OF 0..9); START = (12 OF 0); L = 1E-2; TIME = 10;
DEATHIF N[1] + N[2] + N[3] + N[4] + N[5] + N[6] + N[7] + N[8] + N[9] + N[10] + N[11] + N[12] > 30;
FOR I IN [1..12]; IF N[I] < 9 TRANTO N[I] = N[I] + 1 BY I * L; ENDFOR;"""


def tangled_tree():
    """Random cut sets, for which no order of the variables gives a small diagram."""
    chance = random.Random(1)
    sets = (", ".join(f"e({n})" for n in chance.sample(range(90), 4)) for _ in range(400))
    lines = [f"define(top, not functional([{members}])).\n" for members in sets]
    return "component(e(I), rate = 1e-3 + I * 1e-5) :- I in 0..89. level(up, not top).\n" + "".join(
        lines
    )


def long_listing():
    lines = (f"{n},{n + 1} = {1 + n % 7}; {n + 1},{n} = 2;\n" for n in range(1, 2_000_000))
    return "TIME = 100000;\n" + "".join(lines) + "2000000,2000001 = 1;\n"


def inputs():
    units = example("distinct-units").replace("0..18", "0..25")
    return {
        "long-file.came": LONG_FILE,
        "long-body.came": LONG_BODY,
        "many-alike.came": MANY_ALIKE,
        "torus.came": TORUS,
        "tangled-tree.came": tangled_tree(),
        "stiff.came": STIFF,
        "26-units.came": units,
        "counters.ast": COUNTERS,
        "long-listing.mod": long_listing(),
    }


def write_inputs(folder):
    for name, text in inputs().items():
        Path(folder, name).write_text(text, encoding="utf-8")


STAGES = [
    "solve long-file.came",
    "solve long-body.came",
    "solve long-listing.mod",
    "solve many-alike.came",
    "solve torus.came",
    "solve tangled-tree.came",
    "solve stiff.came",
    "solve stiff.came --mttf",
    "solve 26-units.came --tolerance 0",
    "solve counters.ast",
    "solve iapsa --time 100",
    "why iapsa --time 100",
    "report iapsa --time 100 -o out.html",
    "sweep iapsa --vary time=1..100",
    "build 26-units.came --tolerance 0",
    "build 26-units.came --tolerance 0 --states",
    "export 26-units.came --tolerance 0 --to sure -o out.mod",
    "export iapsa --to prism -o out.pm",
]


def measured(folder, command, interrupt_after=None):
    """The run and its exit status. With an interruption, the seconds are counted from that."""
    words = [sys.executable, "-m", "came", *command.split()]
    if words[3] in ("solve", "why", "sweep", "build"):
        words.append("--json")
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(words, cwd=folder, stdout=output, stderr=subprocess.DEVNULL)
        if interrupt_after:
            time.sleep(interrupt_after)
            started = time.perf_counter()
            os.kill(process.pid, signal.SIGINT)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        output.seek(0)
        unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
        return Run(
            seconds, usage.ru_maxrss / unit, output.read(MOST_OUTPUT)
        ), os.waitstatus_to_exitcode(status)


def shown(label, run, status, kept):
    outcome = f"status {status}"
    if run.output.startswith("{") and len(run.output) < MOST_OUTPUT:
        data = json.loads(run.output)
        point = data["results"][0] if "results" in data else data
        if "upper" in point:
            outcome = f"{point['lower']:.3e} to {point['upper']:.3e}"
    row(label[:56], run, outcome + ("" if kept else "  MISSED"))
    return kept


def time_limit(folder, seconds=5):
    print(f"--max-time {seconds}")
    for command in STAGES:
        run, status = measured(folder, f"{command} --max-time {seconds}")
        yield shown(command, run, status, run.seconds <= max(1.2 * seconds, seconds + 2))


def memory_limit(folder, megabytes=400):
    print(f"--max-memory {megabytes}MB, and at most 30 s")
    for command in STAGES:
        run, status = measured(folder, f"{command} --max-memory {megabytes}MB --max-time 30")
        yield shown(command, run, status, run.megabytes <= 1.1 * megabytes)


def interruption(folder, after=8):
    print(f"Ctrl-C after {after} s")
    for command in STAGES:
        run, status = measured(folder, command, after)
        yield shown(command, run, status, run.seconds <= 2)


if __name__ == "__main__":
    cases = {"time": time_limit, "memory": memory_limit, "interrupt": interruption}
    with tempfile.TemporaryDirectory() as scratch:
        # In a process of its own, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_inputs, scratch).result()
        kept = [each for name in sys.argv[1:] or cases for each in cases[name](scratch)]
    sys.exit(0 if all(kept) else 1)
