"""Compare came with the reference answers of a corpus folder, and print the tally.

    python benchmarks/corpus.py ../shared/nasa/sure
    python benchmarks/corpus.py ../shared/nasa/assist --only 'test3_*' --rows

The folder holds SURE or ASSIST files and an expected.json. Times are CPU seconds in this process.
"""

import argparse
import json
import statistics
import time
from collections import Counter, defaultdict
from pathlib import Path

from came.core.errors import CameError, Source
from came.core.files import read_source
from came.core.options import Options
from came.formats.nasa import assist, sure

ROUNDING = 1e-5  # NASA's programs print six digits


def read(path):
    reader = assist.read_assist if path.suffix.lower() == ".ast" else sure.read_sure
    return reader(read_source(path, limit=sure.MAX_BYTES))


def solve(study):
    """For each run, its rows: the swept value or None, and the solution."""
    from came.solvers import solve_model

    runs = defaultdict(list)
    for case in study.cases:
        (solution,) = solve_model(case.model, (), settings=case.values)
        runs[case.run].append((next(iter(case.settings.values()), None), solution))
    return runs


def meets(ours, lower, upper):
    return ours.lower <= upper * (1 + ROUNDING) and ours.upper >= lower * (1 - ROUNDING)


def same(one, other):
    pairs = ((one.lower, other.lower), (one.upper, other.upper))
    return all(abs(a - b) <= 1e-9 * max(a, b) for a, b in pairs)


class Tally:
    def __init__(self, *, round_trip=True, rows=False):
        self.round_trip, self.print_rows = round_trip, rows
        self.tried, self.passed = Counter(), Counter()
        self.offenders = defaultdict(dict)
        self.narrowing = []
        self.seconds = {}

    def count(self, test, name, passed, detail=""):
        self.tried[test] += 1
        self.passed[test] += bool(passed)
        if not passed:
            self.offenders[test].setdefault(name, []).append(detail)

    def add(self, path, entry):
        reference = entry.get("sure_from_first_state") or entry.get("sure") or {}
        options = Options(settings=entry.get("inputs") or reference.get("inputs") or {})
        sound = entry["class"] != "rejected" and reference.get("status") != "error"
        began = time.process_time()
        try:
            file = read(path)
            study = file.study(options)
            self.compare_counts(path.name, entry, study)
            runs = solve(study)
        except CameError as error:
            if sound:
                self.count("sound files solved", path.name, False, error.message)
            else:
                self.count("refusals located", path.name, error.line, error.message)
            return
        self.seconds[path.name] = time.process_time() - began
        self.count("sound files solved" if sound else "others solved", path.name, True)
        if entry["class"] != "rejected":
            self.compare_runs(path.name, reference.get("runs", []), runs)
        if self.round_trip and all(len(case.model.law) < 200_000 for case in study.cases):
            self.read_back(path.name, file, options, study, runs)

    def compare_counts(self, name, entry, study):
        counts = entry.get("assist", {})
        if counts.get("status") == "ok":
            ours, theirs = (
                study.cases[0].model.reported_size,
                (counts["states"], counts["transitions"]),
            )
            self.count("counts equal ASSIST's", name, ours == theirs, f"{ours}, not {theirs}")

    def compare_runs(self, name, expected, runs):
        for run in expected:
            rows = runs.get(run["run"], [])
            if not (run["clean"] and run["rows"]):
                continue
            detail = f"run {run['run']}: {len(rows)} points, not {len(run['rows'])}"
            self.count("runs with SURE's points", name, len(rows) == len(run["rows"]), detail)
            for (value, ours), row in zip(rows, run["rows"], strict=False):
                if not row.get("suspect") and row["upper"] is not None:
                    self.compare_row(name, value, ours, row)

    def compare_row(self, name, value, ours, row):
        lower, upper = row["lower"], row["upper"]
        detail = f"[{ours.lower:.6e}, {ours.upper:.6e}] beside [{lower:.5e}, {upper:.5e}]"
        detail = f"{detail} at {value} by {ours.method} {row['comment']}"
        if self.print_rows:
            print(name, detail)
        at_value = value is None or abs(value - row["value"]) <= ROUNDING * abs(value) + 1e-15
        self.count("rows that meet SURE's", name, at_value and meets(ours, lower, upper), detail)
        width = ours.upper - ours.lower
        self.count("rows no wider", name, width <= upper - lower + ROUNDING * upper, detail)
        if upper > lower:
            self.narrowing.append((upper - lower) / width if width > 0 else float("inf"))
        for state, ends in row.get("death_states", {}).items():
            if state in ours.causes and None not in ends:
                found = ours.causes[state]
                met = meets(found, ends[0], ends[1] + row.get("pruned", 0))
                self.count("death states that meet", name, met, f"{state}: {found} beside {ends}")

    def read_back(self, name, file, options, study, runs):
        def solutions(runs):
            return [solution for rows in runs.values() for _, solution in rows]

        ours = solutions(runs)
        listings = {"files read back": (sure.write_file(file, options)[0], ours)}
        if study.cases:
            case = study.cases[-1]
            listing = sure.write_sure(case.model, settings=case.values)
            listings["models read back"] = (listing, ours[-1:])
        for test, (text, wanted) in listings.items():
            try:
                again = solutions(solve(sure.read_sure(Source(text)).study(Options())))
            except CameError as error:
                self.count(test, name, False, error.message)
            else:
                agree = len(again) == len(wanted) and all(map(same, again, wanted))
                self.count(test, name, agree, "other bounds")

    def report(self):
        for test, tried in self.tried.items():
            passed = self.passed[test]
            print(f"{test:26} {passed:6} of {tried:6}  {passed / tried:7.1%}")
        if self.narrowing:
            print(f"median narrowing           {statistics.median(self.narrowing):.3g} times")
        slowest = sorted(self.seconds, key=self.seconds.get, reverse=True)[:5]
        print("slowest:", ", ".join(f"{name} {self.seconds[name]:.2f} s" for name in slowest))
        for test, files in self.offenders.items():
            print(f"\nnot among the {test}:")
            for name, details in files.items():
                print(f"  {name} ({len(details)}): {details[0]}")


def tally(folder, pattern="*", **choices):
    result = Tally(**choices)
    for name, entry in json.loads((folder / "expected.json").read_text()).items():
        if Path(name).match(pattern):
            result.add(folder / name, entry)
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*", help="a pattern for the file names")
    parser.add_argument("--rows", action="store_true", help="print every row compared")
    parser.add_argument("--no-round-trip", action="store_true", help="do not read listings back")
    arguments = parser.parse_args()
    folder = arguments.folder
    if not (folder / "expected.json").is_file():
        parser.error(f"{folder} has no expected.json")
    if any(path.suffix.lower() in (".dft", ".xml") for path in folder.rglob("*")):
        import corpus_trees

        corpus_trees.tally(folder)
        return
    round_trip = not arguments.no_round_trip
    result = tally(folder, arguments.only, round_trip=round_trip, rows=arguments.rows)
    result.report()


if __name__ == "__main__":
    main()
