"""came beside SCRAM on Open-PSA fault trees: python benchmarks/scram.py FOLDER [SECONDS]

Each program solves each tree of the folder as a whole process, and is stopped after SECONDS (60).
The times are of the processor, less what the program takes for a tree of three events.
It needs `scram` on the path.
"""

import json
import resource
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from measure import system_file

SCRAM = ["scram", "--bdd", "--probability", "true", "--limit-order", "1"]
CAME = [sys.executable, "-m", "came", "solve", "--json"]
EVENT = '<define-basic-event name="{}"><float value="0.1"/></define-basic-event>'
PAIR = '<and><basic-event name="{}"/><basic-event name="{}"/></and>'
TINY = f"""<opsa-mef><define-fault-tree name="tiny">
<define-gate name="top"><or><gate name="x"/><gate name="y"/></or></define-gate>
<define-gate name="x">{PAIR.format("a", "b")}</define-gate>
<define-gate name="y">{PAIR.format("b", "c")}</define-gate>
{"".join(map(EVENT.format, "abc"))}
</define-fault-tree></opsa-mef>"""


def spent():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(command, path, limit):
    """The least seconds of up to three runs, and the output if there is an answer."""
    times = []
    while len(times) < 3 and sum(times) < 4:
        before = spent()
        try:
            done = subprocess.run([*command, path], capture_output=True, text=True, timeout=limit)
        except subprocess.TimeoutExpired:
            return spent() - before, None
        times.append(spent() - before)
    return min(times), None if done.returncode else done.stdout


def came_answer(output):
    point = json.loads(output)["results"][0]
    return f"{point['lower']:.6e} to {point['upper']:.6e}"


def scram_answer(output):
    return ElementTree.fromstring(output).find(".//sum-of-products").get("probability")


def main(folder, limit="60"):
    programs = {"came": (CAME, came_answer), "SCRAM": (SCRAM, scram_answer)}
    with system_file(TINY, ".xml") as tiny:
        start = {name: timed(command, tiny, 60)[0] for name, (command, _) in programs.items()}
    print("start-up:", ", ".join(f"{name} {seconds:.2f} s" for name, seconds in start.items()))
    totals = dict.fromkeys(programs, 0.0)
    for path in sorted(Path(folder).glob("*.xml")):
        cells, solved = [], {}
        for name, (command, answer) in programs.items():
            seconds, output = timed(command, path, float(limit))
            seconds = max(seconds - start[name], 0.0)
            cells.append(f"{name} {seconds:6.2f} s  {answer(output) if output else 'no answer':28}")
            if output:
                solved[name] = seconds
        print(f"{path.stem:20}", *cells, flush=True)
        if solved.keys() == totals.keys():
            totals = {name: total + solved[name] for name, total in totals.items()}
    print("where both answer:", ", ".join(f"{name} {s:.2f} s" for name, s in totals.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
