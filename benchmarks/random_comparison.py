"""Compare `came.solve` with the plain reading on random systems, with every shortcut forced.

    python benchmarks/random_comparison.py --systems 2000 --processes 2
    python benchmarks/random_comparison.py --replay 137

It prints each miss and then the tally, and ends with status 1 if anything missed. A replay also
cuts the system and the forcings down to what each kind of miss needs.
"""

import argparse
import os
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small
TESTS = Path(__file__).parents[1] / "tests"
sys.path[:0] = [str(TESTS), str(TESTS / "support")]

from comparison import MOST_STATES, Comparison, Tally, compare, system_of  # noqa: E402
from forcings import SIGNS  # noqa: E402
from language_used import LANGUAGE  # noqa: E402
from reference import MeaninglessError, Reading, TooManyStatesError  # noqa: E402

import came  # noqa: E402

PROGRESS_EVERY = 100
OPTION = re.compile(r", (\w+ = [\w.+*/ -]+|spare|transient|only_in_use)(?=[,)])")


def smaller_cases(text, trial):
    """The case without one forcing, one option, one line, or one option of a fact."""
    for name in trial.forcings:
        yield text, trial._replace(forcings=tuple(n for n in trial.forcings if n != name))
    for name in trial.options:
        yield text, trial._replace(options={n: v for n, v in trial.options.items() if n != name})
    yield text, trial._replace(law="gamma_time")
    lines = text.replace(". ", ".\n").splitlines()
    for index in reversed(range(len(lines))):
        yield "\n".join(lines[:index] + lines[index + 1 :]), trial
    for option in OPTION.finditer(text):
        yield text[: option.start()] + text[option.end() :], trial


def first_miss(text, trial, figure):
    try:
        reading = Reading(came.loads(text).describe(), most_states=2 * MOST_STATES)
    except (came.CameError, MeaninglessError, TooManyStatesError):
        return None
    misses = Comparison(text, reading).run(trial).misses
    return next((miss for miss in misses if miss.figure == figure), None)


def shrink(text, miss):
    """A text and a miss of the same figure, from which nothing more can be taken."""
    position = tried_in_vain = 0
    while tried_in_vain < len(cases := list(smaller_cases(text, miss.trial))):
        case = cases[position % len(cases)]
        if case != (text, miss.trial) and (smaller := first_miss(*case, miss.figure)):
            text, miss, tried_in_vain = case[0], smaller, 0
        else:
            position, tried_in_vain = position + 1, tried_in_vain + 1
    return text, miss


def one_of_each_figure(misses):
    return {miss.figure: miss for miss in reversed(misses)}.values()


def replay(seed):
    text, _ = system_of(seed)
    tally = compare(seed)
    print(text)
    print(f"{len(tally.misses)} misses in {tally.counts['solves']} solves")
    for miss in one_of_each_figure(tally.misses):
        small, miss = shrink(text, miss)
        print(f"\n{miss.detail}\n{miss.trial}\n{small}")
    return tally


def run(seeds, processes):
    tally = Tally()
    with ProcessPoolExecutor(processes) as pool:
        for each in pool.map(compare, seeds, chunksize=4):
            tally += each
            for miss in one_of_each_figure(each.misses):
                print(miss, flush=True)
            if tally.counts["systems"] % PROGRESS_EVERY == 0:
                done = f"{tally.counts['systems']:,} of {len(seeds):,} systems"
                print(f"{done}, {len(tally.misses)} misses", file=sys.stderr)
    return tally


def report(tally):
    tables = {
        "Counts": {**tally.counts, "misses": len(tally.misses)},
        "Figures compared": tally.figures,
        "Solves in which it ran": {sign: tally.ran[sign] for sign in SIGNS},
    }
    for title, table in tables.items():
        print(f"\n{title}")
        for name, count in table.items():
            print(f"  {name:48}{count:8,}")
    rarest = min(sorted(LANGUAGE), key=lambda part: tally.language[part])
    print(f"\nThe rarest part of the language was {rarest}, in {tally.language[rarest]:,} systems.")
    print(f"A system took {tally.seconds / tally.counts['systems']:.2f} s of processor time.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--systems", type=int, default=200, help="how many (default 200)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default 0)")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument(
        "--replay", type=int, metavar="SEED", help="show one system, and its misses"
    )
    arguments = parser.parse_args()
    if min(arguments.systems, arguments.processes) < 1:
        parser.error("--systems and --processes must be at least 1")
    if arguments.replay is not None:
        return 1 if replay(arguments.replay).misses else 0
    began = time.perf_counter()
    tally = run(range(arguments.first, arguments.first + arguments.systems), arguments.processes)
    report(tally)
    print(f"In all it took {time.perf_counter() - began:.0f} s.")
    return 1 if tally.misses else 0


if __name__ == "__main__":
    sys.exit(main())
