"""Run came's SURE listings through NASA's own program, and compare its bounds with came's.

    python benchmarks/corpus_listings.py WinSURE.jar

The listings are of the bundled examples, of random systems and trees, and of chains whose sizes
lie about those at which WinSURE's table of exits ends. It needs Java.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

import came

ROOT = Path(__file__).parent.parent
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tests" / "support")]

SECONDS = 10  # SURE follows every path, and so may not finish
TOO_LARGE = ("distinct-units", "iapsa")
ROUNDING = 1e-5  # it prints six digits
SEEDS = range(40)
_BOUND = r"\d\.\d{5}[eE][-+]\d+\b"
_ROW = re.compile(rf"({_BOUND}) +({_BOUND})(?! +{_BOUND})")


def subjects():
    """Each listing's name, what it is of, and the options of its export."""
    from plain_trees import galileo_text, random_rich_tree
    from random_systems import random_system

    for name in sorted({*came.examples()} - {*TOO_LARGE}):
        answers = {"TRIADS": 2, "TRIMMED": 0} if name == "triads-sharing-spares" else {}
        yield name, came.load(name), {"set": answers}
    for size in (101, 102, 103, 202, 203, 204, 304):
        chain = f"component(u(I), rate = 0.1) :- I in 1..{size - 1}. level(up, functional(u(_)))."
        yield f"system of {size}", came.loads(chain), {"tolerance": 0}
        # A sweep that is not linear makes SURE enter the transitions anew.
        sweep = "X = 1 TO 2 BY 1;"
        fan = f'"{sweep}" ONEDEATH OFF; SPACE = (N: 1..{size}); START = (1); DEATHIF N > 1;'
        fan += f"FOR I IN [2..{size}] TRANTO N = I BY 1E-6*X*X; ENDFOR;"
        yield f"ASSIST of {size}", came.loads(fan, "assist"), {}
        sparse = f"{sweep} 1,2 = 1E-3*X*X; 2,{size} = 1E-3;"
        yield f"SURE up to {size}", came.loads(sparse, "sure"), {}
    for seed in SEEDS:
        yield f"system {seed}", came.loads(random_system(seed)[0]), {"tolerance": 0}
        with suppress(came.CameError):
            tree = came.loads(galileo_text(*random_rich_tree(seed)), "galileo")
            yield f"tree {seed}", tree, {"tolerance": 0, "time": 0.1}


def run_sure(jar, listing):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.mod").write_text(listing)
        command = ["java", "-cp", jar, "gov.nasa.larcfm.Reliab.bSURE", "--run", "model.mod"]
        return subprocess.run(
            command, cwd=folder, input="", capture_output=True, text=True, timeout=SECONDS
        )


def outcome(jar, subject, options):
    listing = came.export(subject, "sure", **options)
    try:
        ran = run_sure(jar, listing)
    except subprocess.TimeoutExpired:
        return "SURE does not finish"
    rows = [tuple(map(float, row)) for row in _ROW.findall(ran.stdout)]
    if ran.returncode or ran.stderr or "ERROR" in ran.stdout or not rows:
        return "SURE FAILS"
    # The runs of a phased mission come first, and its last bounds the whole.
    pairs = zip(came.solve(subject, **options).results[::-1], rows[::-1], strict=False)
    for ours, (lower, upper) in pairs:
        if ours.lower > upper * (1 + ROUNDING) or ours.upper < lower * (1 - ROUNDING):
            return "BOUNDS MISS"
    return "bounds meet, and SURE's are 0 to 1" if rows[-1] == (0, 1) else "bounds meet"


def main(jar):
    tally = Counter()
    for name, subject, options in subjects():
        tally[found := outcome(str(Path(jar).resolve()), subject, options)] += 1
        print(f"{name:32}{found}", flush=True)
    print()
    for found, count in tally.most_common():
        print(f"{count:4} {found}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
