"""Compare came with the reference answers of a folder of fault trees, and with Storm's time.

    python benchmarks/corpus.py ../shared/fault-trees/galileo
    python benchmarks/corpus_trees.py ../shared/fault-trees

Each folder under it that has an expected.json is read. Times are CPU seconds in this process,
from reading the file to the probability, after one small tree has loaded each tool. Storm, through
stormpy with its default settings, is timed where it is installed; it does not read Open-PSA.
"""

import json
import math
import sys
import time
from pathlib import Path
from typing import NamedTuple

import came

TOLERANCE = 1e-7
AGREEMENT = 1e-6
SECONDS = 5.0
_WARM_UP = 'toplevel "T"; "T" pand "A" "B"; "A" lambda=1; "B" lambda=1;'


class Row(NamedTuple):
    name: str
    upper: float
    value_met: bool
    mttf_met: bool | None  # None where the reference has none
    seconds: float
    mttf_seconds: float | None
    storm_seconds: float | None


def references(folder):
    """Each tree's path and its entry."""
    for listing in sorted(Path(folder).rglob("expected.json")):
        for name, entry in json.loads(listing.read_text()).items():
            yield listing.parent / name, entry


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def meets_value(result, entry):
    """Both bounds agree with the reference; where that is a range, a warning must say why."""
    least, most = entry["value"], entry.get("value_max", entry["value"])
    told = "value_max" not in entry or any("order" in warning for warning in result.warnings)
    inside = least * (1 - AGREEMENT) <= result.lower <= result.upper <= most * (1 + AGREEMENT)
    return inside and told and result.guaranteed


def meets_mttf(result, entry):
    ours, theirs = (math.inf if mttf is None else mttf for mttf in (result.mttf, entry["mttf"]))
    return math.isclose(ours, theirs, rel_tol=AGREEMENT)


def solve(path, entry, **options):
    return came.solve(came.load(path), time=entry["time"], tolerance=TOLERANCE, **options)


def storm_solve(path, entry):
    import stormpy
    import stormpy.dft

    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    question = stormpy.parse_properties(f'Pmin=? [F<={entry["time"]} "failed"]')
    return stormpy.dft.analyze_dft(tree, question)[0]


def compare(path, entry, with_storm):
    result, seconds = timed(lambda: solve(path, entry))
    mttf_met = mttf_seconds = storm_seconds = None
    if "mttf" in entry:
        lifetime, mttf_seconds = timed(lambda: solve(path, entry, mttf=True))
        mttf_met = meets_mttf(lifetime, entry)
    if with_storm and path.suffix.lower() == ".dft":
        _, storm_seconds = timed(lambda: storm_solve(path, entry))
    met = meets_value(result, entry)
    return Row(path.name, result.upper, met, mttf_met, seconds, mttf_seconds, storm_seconds)


def warm_up(trees):
    """Load both tools. Returns whether Storm is there."""
    came.solve(came.loads(_WARM_UP, "galileo"), mttf=True)
    try:
        import stormpy  # noqa: F401
    except ImportError:
        print("stormpy is not installed, so Storm is not timed")
        return False
    galileo = [tree for tree in trees if tree[0].suffix.lower() == ".dft"]
    if galileo:
        storm_solve(*min(galileo, key=lambda tree: tree[0].stat().st_size))
    return True


def tally(folder):
    """Print a row for each tree and then the counts. Returns whether every tree passed."""
    trees = list(references(folder))
    with_storm = warm_up(trees)
    words = {True: "met", False: "MISSED", None: ""}
    print(f"{'tree':26}{'loss':>14}{'value':>8}{'MTTF':>8}{'came':>8}{'+ MTTF':>8}{'Storm':>8}")
    rows = []
    for path, entry in trees:
        rows.append(row := compare(path, entry, with_storm))
        times = "".join(f"{'' if s is None else f'{s:.3f}':>8}" for s in row[-3:])
        print(
            f"{row.name:26}{row.upper:14.6e}{words[row.value_met]:>8}{words[row.mttf_met]:>8}{times}"
        )
    tests = {
        "values met": [row.value_met for row in rows],
        "MTTFs met": [row.mttf_met for row in rows if row.mttf_met is not None],
        f"solved in {SECONDS:g} s": [max(r.seconds, r.mttf_seconds or 0) <= SECONDS for r in rows],
    }
    print()
    for test, outcomes in tests.items():
        if outcomes:
            print(f"{test:26}{sum(outcomes):4} of {len(outcomes)}")
    if both := [(row.seconds, row.storm_seconds) for row in rows if row.storm_seconds is not None]:
        for tool, seconds in zip(("came", "Storm"), zip(*both, strict=True), strict=True):
            print(
                f"{tool:6} on {len(both)} trees: {sum(seconds):.2f} s, {max(seconds):.2f} s at most"
            )
    return all(all(outcomes) for outcomes in tests.values())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(not tally(sys.argv[1]))
