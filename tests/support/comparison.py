"""The random comparison: a seed gives a system, and several ways for `came.solve` to solve it."""

import random
import re
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import forcings
from language_used import language_of
from promises import (
    Claim,
    Truth,
    as_expanded,
    bound_claims,
    hour_claims,
    level_claims,
    mean_time_claim,
)
from random_systems import FEATURES, HARD_FEATURES, describe, first_with_meaning, random_text
from reference import Reading
from reference_solver import RECOVERY_LAWS
from shortcut_systems import delayed_text, ladder_text, renewing_text
from split_systems import (
    hard_pieces_text,
    loosely_tied_text,
    rare_failures_text,
    restarted_levels_text,
    restarts_text,
    separate_pieces_text,
    watched_spares_text,
)

import came
from came.core.options import AGGREGATIONS

# One after another, by seed.
KINDS = (
    *("pieces", "mixed", "deep", "separate", "symmetric", "modular", "phased", "ring", "rare"),
    *("separate", "supplied", "near", "pieces", "deep", "separate", "mixed", "modular", "ring"),
    *("restarted levels", "phased", "symmetric", "supplied", "pieces", "separate", "restarts"),
    *("spares", "loose", "loose", "delayed", "renewing", "ladder"),
)
SPLIT_KINDS = {
    "pieces": hard_pieces_text,
    "separate": separate_pieces_text,
    "restarts": restarts_text,
    "restarted levels": restarted_levels_text,
    "rare": rare_failures_text,
    "loose": loosely_tied_text,
    "spares": watched_spares_text,
    "delayed": delayed_text,
    "renewing": renewing_text,
    "ladder": ladder_text,
}
# Where a kind has a feature more or less often than the others.
LEANINGS = {
    "mixed": {"modes": 0.5, "diagram": 0.5, "loss": 0.6, "every_relation": 0.6},
    "deep": {"recovery": 0.7, "phases": 0, "alike_phases": 0},
    "modular": dict.fromkeys(("phases", "alike_phases", "environment", "outcomes"), 0),
    "phased": {"phases": 1, "alike_phases": 0.25, "recovery": 0.7, "environment": 0.5},
    "ring": {"repair": 0.6, "phases": 0.1},
    "supplied": {"phases": 0, "recovery": 0.2, "dormant": 0.2},
}
MOST_STATES = 160
FORCED_TRIALS = 3
# How many of those try to split the system, if not just one.
SPLIT_TRIALS = {
    **dict.fromkeys(SPLIT_KINDS, 2),
    "separate": 3,
    "modular": 2,
    "ring": 0,
    "supplied": 0,
}
# The forcings that only one kind of system can feel.
FAVOURED = {
    "deep": ("probed", "lumped"),
    "rare": ("probed", "lumped"),
    "restarts": ("split despite restarts",),
    "restarted levels": ("split despite restarts",),
    "ring": ("few copies", "tangled loops"),
    "separate": ("split at once", "pruned hard", "probed"),
    "spares": ("split at once",),
    "symmetric": ("sorted by counting",),
}
TOLERANCES = [{}, *({"tolerance": tolerance} for tolerance in (0, 0.01, 0.1, 0.1, 0.3, 0.6))]
TRUNCATIONS = [*({"truncate": depth} for depth in (1, 2, 3)), {"truncate_past_loss": 1}]
# With lowered cost limits came may decline, as it would a large model.
DECLINED = re.compile("too large and too stiff|did not settle|method cannot solve")


class Trial(NamedTuple):
    """One call of `came.solve`."""

    forcings: tuple = ()
    options: dict = {}  # noqa: RUF012
    law: str = "gamma_time"  # of the recoveries' times, in the plain reading
    reads_hours: bool = True  # which takes a split system many more solves


class Miss(NamedTuple):
    figure: str
    detail: str
    trial: Trial
    seed: int | None = None

    def __str__(self):
        return f"seed {self.seed}: {self.detail}\n    {self.trial}"


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)  # systems, solves, ...
    figures: Counter = field(default_factory=Counter)  # how many of each were compared
    ran: Counter = field(default_factory=Counter)  # solves in which each shortcut or solver ran
    language: Counter = field(default_factory=Counter)  # systems with each part of the language
    misses: list = field(default_factory=list)
    seconds: float = 0.0  # of processor time

    def __iadd__(self, other):
        for each in fields(self):
            setattr(self, each.name, getattr(self, each.name) + getattr(other, each.name))
        return self


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def system_of(seed):
    """The text and its plain reading."""
    chance, kind = random.Random(f"system {seed}"), kind_of(seed)
    if kind in SPLIT_KINDS:
        return first_with_meaning(lambda: SPLIT_KINDS[kind](chance), 6, MOST_STATES)
    shares = FEATURES | HARD_FEATURES | LEANINGS.get(kind, {})
    shape = "mixed" if kind == "phased" else kind
    return first_with_meaning(lambda: random_text(chance, shape, (), shares), 6, MOST_STATES)


def trials_of(seed, reading):
    """The default route, and then mixtures of forcings and options that suit the system."""
    chance, kind, system = random.Random(f"trials {seed}"), kind_of(seed), reading.system
    law = chance.choice(["gamma_time", *RECOVERY_LAWS])
    trials = [Trial(options={"mttf": _has_mean_time(system)}, law=law)]
    for number in range(FORCED_TRIALS):
        splits = number < SPLIT_TRIALS.get(kind, 1)
        names = _forcings(chance, kind, splits)
        options = _options(chance, kind, splits, reading)
        if _has_mean_time(system) and not splits and forcings.LOOPS.keys() & names:
            options["mttf"] = True
        if "out of memory" in names:
            options["max_memory"] = 1
        reads_hours = not splits or chance.random() < 0.2
        names += _drawn_apart(f"{seed} {number}")
        trials.append(Trial(names, options, law, reads_hours))
    return trials


def _drawn_apart(seed):
    """Forcings that do no harm beside any others."""
    chance = random.Random(f"apart {seed}")
    tables = (table for table in (forcings.MOOTNESS, forcings.PHASES) if chance.random() < 0.6)
    return tuple(chance.choice(list(table)) for table in tables)


def _has_mean_time(system):
    return not system.phases and not system.measure.levels


def _forcings(chance, kind, splits):
    """At most one from each table, since those of one table move the same thresholds."""
    has_its_own = splits and kind in forcings.SHORTCUTS
    tables = [
        ([kind] if has_its_own else forcings.SPLITS, 1 if splits else 0),
        (forcings.GROWTHS, 0 if has_its_own else 0.8),
        (forcings.SOLVERS, 0.6),
        (forcings.LOOPS, 0.4),
        (forcings.ARRAYS, 0.25),
        (forcings.SYMMETRIES, 0.8 if kind in ("symmetric", "near", "ring") else 0.1),
    ]
    names = []
    for table, share in tables:
        if chance.random() < share:
            weights = [8 if name in FAVOURED.get(kind, ()) else 1 for name in table]
            names += chance.choices(list(table), weights)
    return tuple(names)


def _options(chance, kind, splits, reading):
    """Most options ask for one model, so a trial that is meant to split takes few."""
    system = reading.system
    options = dict(chance.choice(TOLERANCES if splits else TOLERANCES + TRUNCATIONS))
    if chance.random() < (0.1 if splits else 0.6):
        some = ",".join(chance.sample(AGGREGATIONS, chance.choice([1, 1, 2, 3])))
        options["aggregate"] = chance.choice([some, some, "outward", "all", "none"])
    if kind == "supplied":
        options["aggregate"] = chance.choice(["outward", "outward,backward,symmetry", "all"])
    if chance.random() < 0.3:
        options["time"] = [reading.value(system.mission_time), _early_time(chance, reading)]
    if _has_mean_time(system) and chance.random() < (0.12 if splits else 0.3):
        options["mttf"] = True
    if not splits and not system.recoveries and chance.random() < 0.2:
        options["method"] = chance.choice(["squaring", "hybrid"])
    return options


def _early_time(chance, reading):
    """Half of the mission; with phases, the end of the first, or within it or the second."""
    if not reading.system.phases:
        return reading.value(reading.system.mission_time) / 2
    first, second = (reading.value(phase.duration) for phase in reading.system.phases[:2])
    return chance.choice([first / 2, first, first + second / 2])


class Comparison:
    """One system, and the plain reading's answers so far."""

    def __init__(self, text, reading=None):
        self.text, self.reading = text, reading or Reading(describe(text))
        self._truths = {}

    def truth(self, hours, law):
        """Under `law` if the inversion copes with it, and else with gamma-distributed times."""
        if (hours, law) not in self._truths:
            truth = Truth(self.reading, hours, RECOVERY_LAWS[law])
            usable = law == "gamma_time" or (truth.longest_recovery < 0.04 and truth.is_sure)
            self._truths[hours, law] = truth if usable else self.truth(hours, "gamma_time")
        return self._truths[hours, law]

    def run(self, trial):
        tally = Tally(Counter(solves=1))
        with forcings.forced(*trial.forcings) as ran:
            try:
                result = came.solve(came.loads(self.text), **trial.options)
                claims = [claim for point in result for claim in self._claims(point, trial, ran)]
                warnings = getattr(result, "warnings", ())
                if any("rough: the decision diagram" in warning for warning in warnings):
                    claims = [claim for claim in claims if claim.figure not in ("level", "hours")]
            except Exception as error:
                if trial.forcings and DECLINED.search(str(error)):
                    tally.counts["solves declined as too costly"] += 1
                else:
                    tally.misses.append(Miss("error", traceback.format_exc(-4), trial))
                return tally
        tally.ran.update(ran)
        tally.figures.update(claim.figure for claim in claims)
        tally.misses += [Miss(c.figure, str(c), trial) for c in claims if not c.holds]
        if not all(self.truth(point.time, trial.law).is_sure for point in result):
            tally.counts["solves whose truth is known to less than 1e-7"] += 1
        if all(point.lower >= 0.99 * point.upper for point in result):
            tally.counts["solves with bounds within 1%"] += 1
        return tally

    def _claims(self, point, trial, ran):
        assert point.guaranteed
        truth = self.truth(point.time, trial.law)
        passes_states = bool(ran & {"stiff states passed", "levels with stiff states passed"})
        yield from bound_claims(point, truth)
        values = list(level_claims(point, truth, passes_states))
        if trial.reads_hours:
            values += hour_claims(point, truth, passes_states)
        if trial.options.get("mttf"):
            values.append(mean_time_claim(point, truth, "independent parts" in ran, passes_states))
        expands = {"expanded", "sketched"}.intersection(trial.forcings)
        yield from map(as_expanded, values) if expands else values
        if not trial.forcings and not truth.slowness and "truncate" not in str(trial.options):
            # Bounds of 0 and 1 would hold too.
            allowed = (trial.options.get("tolerance", 1e-3) + 1e-6) * point.upper + 1e-12
            yield Claim("width", "", 0.0, allowed, point.upper - point.lower, 0.0)


def compare(seed):
    began = time.process_time()
    text, reading = system_of(seed)
    comparison = Comparison(text, reading)
    tally = Tally(Counter(systems=1), language=Counter(language_of(reading.system)))
    for trial in trials_of(seed, reading):
        tally += comparison.run(trial)
    tally.misses = [miss._replace(seed=seed) for miss in tally.misses]
    tally.seconds = time.process_time() - began
    return tally
