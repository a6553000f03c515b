"""Times whole processes. The scripts beside this one print tables of what it measures."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    seconds: float
    megabytes: float  # peak resident memory
    output: str

    @property
    def data(self):
        return json.loads(self.output)

    @property
    def point(self):
        return self.data["results"][0]


def run(command, repeats=1):
    """The quickest of some runs of a command, which must succeed."""
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {' '.join(map(str, command))}")
        unit = 1e6 if sys.platform == "darwin" else 1e3
        runs.append(Run(time.perf_counter() - started, usage.ru_maxrss / unit, output))
    return min(runs)


def came(*arguments, repeats=1):
    return run([sys.executable, "-m", "came", *map(str, arguments)], repeats)


@contextmanager
def system_file(text, suffix=".came"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "system" + suffix)
        path.write_text(text, encoding="utf-8")
        yield path


def example(name):
    return came("examples", name).output


def row(label, measured, note=""):
    print(f"{label:56} {measured.seconds:7.2f} s {measured.megabytes:7,.0f} MB  {note}", flush=True)


def bounds(measured):
    point = measured.point
    return f"{point['lower']:.6e} to {point['upper']:.6e}, {measured.data['states']:,} states"
