"""Makes small systems take the routes of large ones, and tells which routes really ran.

A forcing moves size thresholds, and leaves the code behind them as it is. A target is written
"package:name", and is patched in every module of that package that has the name, since a module
that imported a constant holds a copy. A target that is found nowhere is an error.
"""

import importlib
import math
import pkgutil
from collections.abc import Callable
from contextlib import ExitStack, contextmanager
from functools import cache, reduce, wraps
from typing import NamedTuple


class Around(NamedTuple):
    """Replaces a function by `call`, which is given the original and then its arguments."""

    call: Callable


def _too_tangled(*_):
    from came.solvers.chains.elimination import TooTangled

    raise TooTangled


_PRUNED = {"semantics:_BUILT_WHOLE": 0, "decomposition:_SMALL_PART": 1}
# Growth opens cheap states unasked, which in a small model is all of them.
_PRUNED_HARD = {**_PRUNED, "explore:Growth._run_ahead": lambda *_: None}
_SHORT_GRID = {"decomposition:_GRID_STEPS": (8, 12)}
# The cost limits, scaled so that a few thousand ticks are all that can be afforded.
_IMPATIENT = {"solvers.choice:PATIENT": 2e7, "solvers:ENDLESS": 4e7}
_SPARSE = {**_IMPATIENT, "solvers:_DENSE_STATES": 0, "solvers.estimates:PATIENT": 1e8}

REGIONS = {
    "decomposition:_WORTH_REGIONS": 0,
    "decomposition:_GAIN": 0.0,
    "decomposition:_WORTH_A_FILE": 2,
    "decomposition:_ONE_BY_ONE": 2,
}
CLUSTERS = {**REGIONS, "decomposition:_WIDE": 1, "decomposition:_WIDE_CLUSTERS": 2}
# No whole diagram fits, and each function is cut back to a node or two, in one round.
TRUNCATED = {
    "decomposition:_HEATS": ((0, 2),),
    "decomposition:_FINAL": 0,
    "decomposition:_SHORT_FINAL": 0,
    "decomposition:_NODES": 10_000,
    "decomposition:_FIRST_SIZES": 0,
    "decomposition:_LEAST_SIZE": 0.4,
    "decomposition:_SLACK": 1,
    "decomposition:_GROWTH": 10**9,
}

SPLITS = {
    "split at once": {**_SHORT_GRID, "decomposition:_MOST_DRAWS": -1},
    "split after a try": {**_SHORT_GRID, "pipeline:_FLAT_BUDGET": 1},
    "split without a grid": {"decomposition:_MOST_DRAWS": -1, "decomposition:_GRID_WORK": 0},
    "split despite restarts": {
        **_SHORT_GRID,
        "decomposition:_MOST_DRAWS": -1,
        "decomposition:Restarts.doubt": lambda *_: 0.0,
    },
    "split into crowded parts": {
        **_SHORT_GRID,
        "decomposition:_MOST_DRAWS": -1,
        "decomposition:MOST_OUTCOMES": 2,
        "decomposition:_MOST_PATH_GATES": -math.inf,
        "decomposition:_HEATS": ((2, 6), (8, 3)),
        "decomposition:_FINAL": 10_000,
        "decomposition:_SHORT_FINAL": 10_000,
    },
    "split into regions": {**_SHORT_GRID, "decomposition:_MOST_DRAWS": -1, **REGIONS},
    "split into clusters": {**_SHORT_GRID, "decomposition:_MOST_DRAWS": -1, **CLUSTERS},
    "split around one cluster": {
        **_SHORT_GRID,
        **CLUSTERS,
        "decomposition:_MOST_DRAWS": -1,
        "decomposition:_WIDE_CLUSTERS": 1,
    },
    "split and truncated": {**_SHORT_GRID, "decomposition:_MOST_DRAWS": -1, **TRUNCATED},
}
_LARGE = {
    **_PRUNED_HARD,
    **_SHORT_GRID,
    "pipeline:_FLAT_BUDGET": 1,
    "pipeline:_BEFORE_A_SHORTCUT": 1,
}
# Each of these suits one kind of system.
SHORTCUTS = {
    "delayed": {**_LARGE, "decomposition:DelayedSplit.is_close": lambda *_: True},
    "delayed if close": _LARGE,
    "renewing": {
        **_LARGE,
        "decomposition:FEW_COMPONENTS": 0,
        "decomposition:BEFORE_RENEWAL": 0,
        "decomposition:_FIRST_SCORE": 0.1,
        "decomposition:_LONGEST_STRIDE": 3.0,
        "decomposition:_PATIENCE": 20,
        "decomposition:_WORTH_ASKING": 1.0,
    },
}
GROWTHS = {
    "pruned": _PRUNED,
    "pruned hard": _PRUNED_HARD,
    "probed": {**_PRUNED_HARD, "explore:_WORTH_PROBING": 0},
    "lumped": {
        **_PRUNED_HARD,
        "explore:_WORTH_PROBING": 0,
        "explore:WORTH_LUMPING": 0,
        "explore:_MOST_EXITS_PER_STATE": math.inf,
    },
    "out of memory": {**_PRUNED, "explore:_ALWAYS_ALLOWED_STATES": 6},  # with `max_memory`
}
SOLVERS = {
    "sparse": {**_SPARSE, "solvers:QUICK": 2e7},
    "costly": {**_SPARSE, "solvers:QUICK": 1e4},
    "costly but dense": {**_IMPATIENT, "solvers:QUICK": 1e4},
    "every candidate": {**_IMPATIENT, "solvers.choice:width": lambda *_: 1.0},
    "long missions": {"solvers.choice:series_work": lambda *_: 1e11},
    "second order": {**_SPARSE, "solvers:QUICK": 2e7, "solvers.semi_markov.bounded:_WIDE": 0.0},
    "expanded": {"solvers:expansion_work": lambda *_: 0.0},
    "sketched": {
        "solvers:expansion_work": lambda *_: 1.0,
        "solvers:_WORTH_SKETCHING": 0,
        "solvers:_TOO_QUICK_TO_SKETCH": 0,
    },
    "first order": {"solvers.semi_markov.bounded:_SMALL": 1e-3, "solvers:_TABLE_CELLS": 0},
}
LOOPS = {
    "thinned loops": {
        "solvers.chains.elimination:_SMALL": 1,
        "solvers.chains.elimination:_DENSE": 2,
        "solvers:_SWEEPS": 1,
        "solvers:_LAYERS": 1,
        "solvers.mean_time:_AT_ONCE": 0,
    },
    "iterated loops": {"solvers.chains.elimination:_DENSE": 0, "solvers:_SWEEPS": 40},
    "tangled loops": {
        "solvers.chains.elimination:_SMALL": 1,
        "solvers:Elimination._thin": _too_tangled,
        "solvers:_sweeps_to_drain": Around(lambda drain, links, most: drain(links, min(most, 40))),
        "solvers.mean_time:_AT_ONCE": 0,
        "solvers.mean_time:_MOST_WORK": 1e6,
    },
}
ARRAYS = {
    "small batches": {
        "explore:_BATCH_WORDS": 8,
        "explore:_LEAST_BATCH": 3,
        "explore:_PROBE_BATCH": 4,
        "explore:_BATCH": 5,
        "explore:_SIGNED_AT_ONCE": 3,
        "explore:FEW_WORDS": 0,
        "semantics:_TILE": 1,
        "semantics:_BY_BYTES": 0,
        "solvers:_CELLS_AT_ONCE": 1,
        "solvers.chains.arrays:chunks.__defaults__": (37,),
        "decomposition:_CELLS": 200,
    },
    "scipy": {"solvers:_WORTH_SCIPY": 0, "model:_WORTH_SCIPY": 0},
    "threads": {"solvers:_WORTH_SCIPY": 0, "solvers:_WORTH_THREADS": 0},
    "adders": {"semantics:_MOST_VOTE_GATES": 0},
}
SYMMETRIES = {
    "sorted by counting": {
        "semantics:COUNT_FROM": 2,
        "semantics:ROW_BY_ROW": 1,
        "semantics:WORDS_AT_ONCE": 1,
        "semantics:MOST_LINKED_PAIRS": 0,
    },
    "few copies": {"semantics:MOST_COPIES": 1},
    "shallow symmetry": {"semantics:DEEPEST": 1, "semantics:DEAD_ENDS": 1},
    "short search": {"semantics:EFFORT": 150},
}
MOOTNESS = {
    "always judged": {"explore.credit:_ON_TRUST": math.inf},
    "judged now and then": {"explore.credit:_ON_TRUST": 0, "explore.credit:_SHARE": 0.4},
}
PHASES = {
    "a program per phase": {
        "semantics:_PHASE_BITS": 0,
        "semantics:_PHASE_BITS_AT_ONCE": 0,
        "semantics:_WORTH_NARROWING": 0,
        "semantics:_PARTS_AT_ONCE": 1,
        "explore:_MANY_LAWS": -math.inf,
    },
}
FORCINGS = SPLITS | SHORTCUTS | GROWTHS | SOLVERS | LOOPS | ARRAYS | SYMMETRIES | MOOTNESS | PHASES


def _always(result, *arguments, **keywords):
    return True


def _counts_a_level(result, restarts, solutions, measure, closer):
    return bool(measure.levels)


def _merges_outward(result, explorer, *_):
    return explorer.merged and explorer.space.mootness is None


def _passes_stiff_states(result, engine, chain, passed, *_, **__):
    return (passed & ~chain.general & ~chain.instant).any()


# Each shortcut and solver: the function that shows it at work, and a test of its call.
SIGNS = {
    "decision diagram": ("decomposition:Split.grow", lambda _, split, **__: split.static),
    "independent parts": ("decomposition:Split.grow", lambda _, split, **__: not split.static),
    "truncated diagram": ("decomposition:Split.grow", lambda _, split, **__: split.is_truncated),
    "counted vote": ("decomposition:Counting._products", _always),
    "regions": ("decomposition:Regions.worth_replacing", lambda found, *_: found),
    "clusters": ("decomposition:Contraction.weigh", _always),
    "paths by elimination": ("decomposition:reached", _always),
    "pruned parts": ("decomposition:Split._share", _always),
    "allowance for restarts": ("decomposition:Restarts.allowed_for", _always),
    "restarts and a down level": (
        "decomposition:Restarts.allowed_for",
        _counts_a_level,
    ),
    "a part's own losses": (
        "decomposition.own_losses:closer",
        lambda new, _, wide, *__: new != wide,
    ),
    "hazards of recoveries": ("decomposition:Hazards.added", _always),
    "renewal": ("decomposition:Renewed.solve", _always),
    "grid for causes": ("decomposition:solve_part", lambda *_, marked=False, **__: marked),
    "mean time of parts": ("decomposition:mean_lifetime", _always),
    "hours of parts": ("decomposition:up_to", _always),
    "joined phases": ("pipeline:by_phase", _always),
    "phase by phase": ("solvers:split_phases", lambda _, model, *__: len(model.phases) > 1),
    "pruning": ("explore:choose_wave", _always),
    "unstored level": ("semantics:Sinks.survivors", _always),
    "lumping": ("explore:_lumps", lambda lumps, *_: lumps is not None),
    "stop at a limit": ("explore:Limits.reached", lambda reached, *_: reached),
    "several batches": ("explore:Workers.exits", lambda *arguments: arguments[-1] > 1),
    "outward merging": ("explore:Explorer._first_with", _merges_outward),
    "moot states merged": ("explore:Explorer._with_the_same_future", lambda _, e, *__: e.merged),
    "moot events left out": ("explore:Explorer._that_matter", lambda _, e, *__: e.left_out),
    "worlds joined": ("semantics.worlds:_alike", lambda alike, *_: len(set(alike)) < len(alike)),
    "programs narrowed": ("semantics:Program._narrowed", _always),
    "merging a built model": ("model:Merger.merged", _always),
    "vote by adder": ("semantics.logic.circuit:_at_least", _always),
    "symmetry: sorting": ("semantics:_Sorted.apply", _always),
    "symmetry: counting": ("semantics:_count_ones", _always),
    "symmetry: best copy": ("semantics:_BestOf.apply", _always),
    "symmetry: climbing": ("semantics:_Climb.apply", _always),
    "squaring": ("solvers:square", _always),
    "hybrid": ("solvers:hybrid", _always),
    "uniformization": ("solvers:uniformize", lambda spans, *_: spans),
    "rational expansion": ("solvers:expand", _always),
    "exponential recoveries": ("solvers:compare", lambda spans, *_: spans),
    "sketch": ("solvers:sketch", _always),
    "search for balance": ("solvers:_steps_to_balance", lambda steps, *_: steps < math.inf),
    "stiff states passed": ("solvers.choice:bounded", _passes_stiff_states),
    "slow ticks": ("solvers.semi_markov.slow_ticks:upper_spans", _always),
    "long missions": ("solvers.semi_markov.long_missions:upper_spans", _always),
    "second order": ("solvers:final_bounds", _always),
    "discounted paths": ("solvers.choice:bounded", lambda *_, discount=0, **__: discount),
    "best of two solvers": ("solvers.choice:_better", _always),
    "levels solved apart": ("solvers:estimate_span", _always),
    "levels with stiff states passed": ("solvers:_passing_stiff_states", lambda spans, *_: spans),
    "loops: dense": ("solvers:dense_visits", _always),
    "loops: thinned": ("solvers:Elimination._thin", _always),
    "loops: iterated": ("solvers:Iteration.visits", _always),
    "mean time by blocks": ("solvers:_in_blocks", _always),
    "mean time by balance": ("solvers:_by_balance", _always),
    "products by scipy": ("solvers:Links.push", lambda _, self, *__: "_matrices" in vars(self)),
    "products in threads": (
        "solvers:Links.push",
        lambda _, self, *__: len(vars(self).get("_matrices", ())) > 1,
    ),
}


@cache
def _modules(package):
    top = importlib.import_module(f"came.{package}")
    below = pkgutil.walk_packages(getattr(top, "__path__", ()), f"{top.__name__}.")
    return [top, *(importlib.import_module(found.name) for found in below)]


@cache
def holders(target):
    """The objects that have the target as an attribute, and its name."""
    package, path = target.split(":")
    *owners, name = path.split(".")
    modules = [module for module in _modules(package) if hasattr(module, path.split(".")[0])]
    found = {reduce(getattr, owners, module): None for module in modules}
    if not found or not all(hasattr(holder, name) for holder in found):
        raise LookupError(f"came.{package} has no {path}; was it renamed or moved?")
    return list(found), name


def _wrapped(original, call):
    return wraps(original)(lambda *arguments, **keywords: call(original, *arguments, **keywords))


def _patch(stack, target, value):
    found, name = holders(target)
    for holder in found:
        original = getattr(holder, name)
        new = _wrapped(original, value.call) if isinstance(value, Around) else value
        setattr(holder, name, new)
        stack.callback(setattr, holder, name, original)


def _noting(ran, sign, shows):
    def call(original, *arguments, **keywords):
        result = original(*arguments, **keywords)
        if sign not in ran and shows(result, *arguments, **keywords):
            ran.add(sign)
        return result

    return Around(call)


@contextmanager
def forced(*names):
    """Apply those forcings for a while. Yields a set that gains the names of what ran."""
    ran = set()
    for target, _ in SIGNS.values():  # imports every module before any is patched
        holders(target)
    with ExitStack() as stack:
        for name in names:
            for target, value in FORCINGS[name].items():
                _patch(stack, target, value)
        for sign, (target, shows) in SIGNS.items():
            _patch(stack, target, _noting(ran, sign, shows))
        yield ran
