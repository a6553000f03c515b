"""What drives a loss: its likeliest sequences, its cut sets, and what matters most.

prepared, result = solved(subject, options)
explanation = explain_loss(prepared, result, options)
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from came.analysis.why import importance
from came.analysis.why.paths import likeliest_paths
from came.analysis.why.sequences import (
    REAL_PER_LINE,
    FailureSequence,
    Ranking,
    SequenceGroup,
    likeliest_sequences,
    ungrouped,
)
from came.core.errors import CameError, Notice, printable
from came.core.expr import evaluate, is_number, symbol_values
from came.core.options import Options
from came.core.tables import Table, as_html
from came.core.watchdog import expecting, told, unless_interrupted, watching
from came.core.wording import exact_name, stem
from came.decomposition.choice import split
from came.explore.assembly import StateViews
from came.explore.limits import Limits
from came.language.scripting.system import System
from came.model.measure import LOSS, Measure
from came.model.model import MarkovModel
from came.model.study import Case
from came.pipeline.loading import Subject
from came.pipeline.prepared import Prepared
from came.pipeline.route import prepare_and_solve, solve_if_it_serves
from came.pipeline.studies import PreparedStudy
from came.pipeline.systems import FlatSystem, SplitSystem
from came.results.figures import percent
from came.results.layout import bounds_figure
from came.results.result import Point, Result
from came.semantics.build import SystemBuild
from came.semantics.symmetry.automorphisms import find_symmetry
from came.solvers import sensitivities
from came.system.description import Description

if TYPE_CHECKING:
    from came.decomposition.in_parts import Split

DEFAULT_TOP = 10
MOST_TOP = 1000
_NAMELESS = frozenset({"outward", "loss"})  # merges that lose components' names, or causes
_TRANSITIONS_PER_EFFORT, _MOST_EFFORT = 3_000_000, 3  # a long solve earns a wider search
_FINE, _FINE_BUDGET = 2e-6, 40_000  # a tolerance, and transitions
_SOLVES = 4  # an explanation and its bounds take about as long as that many
_MOST_DRAWS = 100  # of failures at the start, for a search for sequences
_NEGATIONS_DROPPED = Notice(
    "cut sets leave out what must not have failed, so their probabilities and shares are too high"
)
_TRUNCATED = Notice(
    "the decision diagram is truncated, so cut sets are left out and importance is an estimate"
)
_TOO_MANY_SETS = Notice("the minimal cut sets are of too many kinds to count, and are left out")


class Importance(NamedTuple):
    elasticity: float  # d ln loss / d ln rate
    share: float  # of the loss, the part in which it has failed


class CutSet(NamedTuple):
    failures: tuple[str, ...]
    probability: float
    share: float  # shares of cut sets overlap


@dataclass(frozen=True, repr=False)
class Why:
    """What `came.why` returns. All but the bounds are point values."""

    system: str
    time: float
    lower: float
    upper: float
    sequences: Sequence[FailureSequence] = ()
    groups: Sequence[SequenceGroup] = ()
    importance: Mapping[str, Importance] = field(default_factory=dict)  # the highest first
    symbols: Mapping[str, float] = field(default_factory=dict)  # their elasticities
    cut_sets: Sequence[CutSet] = ()
    cut_set_count: int | None = None  # None unless the system is static
    leaves_out_uncovered: bool = False
    ordered: bool = True  # false where the sequences are just the cut sets
    guaranteed: bool = True
    resolution: float = 0.0  # importance below this is lost in what was cut off
    top: int = DEFAULT_TOP
    notices: Sequence[Notice] = ()
    measure: Measure = LOSS
    time_assumed: bool = False

    @property
    def accounted(self) -> float:
        """The share of the loss that `sequences` make up."""
        return min(1.0, sum((sequence.share for sequence in self.sequences), 0.0))

    @property
    def warnings(self) -> list[str]:
        return [str(notice) for notice in self.notices]

    def to_dict(self) -> dict[str, Any]:
        """What `came why --json` prints."""
        data = {
            "system": self.system,
            "time": float(self.time),
            "lower": float(self.lower),
            "upper": float(self.upper),
            "guaranteed": bool(self.guaranteed),
            "warnings": self.warnings,
            "sequences": [sequence.to_dict() for sequence in self.sequences],
            "ordered": self.ordered,
            "accounted": self.accounted,
            "groups": [group.to_dict() for group in self.groups],
            "importance": {name: each._asdict() for name, each in self.importance.items()},
            "symbols": {name: {"elasticity": value} for name, value in self.symbols.items()},
        }
        if self.time_assumed:
            data["time_assumed"] = True
        if self.cut_set_count is not None:
            cut_sets = [c._asdict() | {"failures": list(c.failures)} for c in self.cut_sets]
            data |= {"cut_sets": cut_sets, "cut_set_count": self.cut_set_count}
        return data

    @property
    def headline(self) -> str:
        point = Point(
            self.time,
            self.lower,
            self.upper,
            guaranteed=self.guaranteed,
            measure=self.measure,
            time_assumed=self.time_assumed,
        )
        label, bounds, caveat = bounds_figure(point)
        return f"{label}: {bounds} {caveat}".rstrip()

    def tables(self) -> list[Table]:
        made = self._sequences(), self._cut_sets(), self._components(), self._symbols()
        return [table.trimmed() for table in made if table.rows]

    def _sequences(self) -> Table:
        rows = [
            [
                percent(group.share),
                f"{group.probability:.3e}",
                group.cause,
                group.example.phase or "",
                group.text or "no failure",
                _members(group),
            ]
            for group in self.groups
            if self.ordered
        ]
        total = percent(min(1.0, sum(group.share for group in self.groups)))
        what = "Failures" if self.importance else "States"
        header = "Share", "Probability", "Cause", "Mostly in", f"{what}, in order", "Sequences"
        note = f"These account for {total} of the {self.measure.noun}."
        return Table("Likeliest ways to be lost", header, rows, "rrllll", note)

    def _cut_sets(self) -> Table:
        shown = self.cut_sets[: self.top]
        rows = [[percent(c.share), f"{c.probability:.3e}", ", ".join(c.failures)] for c in shown]
        note = f"{len(shown):,} of {self.cut_set_count or 0:,}. They overlap, so shares do not add."
        if self.leaves_out_uncovered:
            note += " Uncovered failures are not among them."
        return Table("Minimal cut sets", ("Share", "Probability", "Failures"), rows, "rrl", note)

    def _components(self) -> Table:
        lines: dict[tuple[str, str, str], list[str]] = {}
        for name, (elasticity, share) in self.importance.items():
            if max(abs(elasticity), share) > self.resolution:
                slope = _slope(elasticity) if abs(elasticity) > self.resolution else "about 0"
                lines.setdefault((stem(name), slope, percent(share)), []).append(name)
        everyone = list(self.importance)
        rows = [
            [exact_name(names, everyone), str(len(names)) if len(names) > 1 else "", *figures]
            for (_, *figures), names in islice(lines.items(), 2 * self.top)
        ]
        noun = self.measure.noun
        note = f"Elasticity: the % change in {noun} per 1% of rate."
        note += f" Share: the {noun} with it failed."
        header = "Component", "Each of", "Elasticity", "Share"
        if hidden := len(everyone) - sum(map(len, lines.values())):
            note += f" {hidden:,} more matter too little to tell."
        return Table("Components", header, rows, "lrrr", note + self._rest(lines))

    def _symbols(self) -> Table:
        rows = [[name, _slope(value)] for name, value in self.symbols.items()]
        header = "Symbol", "Elasticity"
        return Table("Symbols", header, rows[: 2 * self.top], "lr", self._rest(rows).strip())

    def _rest(self, rows: Sized) -> str:
        left_out = len(rows) - 2 * self.top
        return f" {left_out:,} lesser rows are left out." if left_out > 0 else ""

    def __repr__(self) -> str:
        head = "\n".join(map(printable, (self.system, self.headline)))
        warnings = (printable(f"warning: {warning}") for warning in self.warnings)
        return "\n\n".join([head, *(table.text() for table in self.tables()), *warnings])

    def _repr_html_(self) -> str:
        lines = self.system, self.headline, *self.warnings
        head = "".join(f"<p>{as_html(line)}</p>" for line in lines)
        return head + "".join(table.html() for table in self.tables())


def _members(group: SequenceGroup) -> str:
    """How many sequences a line stands for, and one of them."""
    if group.count <= 1:
        return ""
    return f"{group.count:,}, as {' > '.join(group.example.failures)}"


def _slope(value: float) -> str:
    return f"{value:.3g}" if abs(value) > 1e-12 else "0"


def why(
    subject: Subject, options: Options, prepared: Prepared | None = None, top: int = DEFAULT_TOP
) -> Why:
    checked_top(top)
    if len(set(options.times)) > 1:
        raise CameError("a loss is explained at one time only", hint="give --time once")
    with watching(options):
        return explain_loss(*solved(subject, options, prepared), options, top)


def checked_top(top: int) -> int:
    if not isinstance(top, int) or not 1 <= top <= MOST_TOP:
        raise CameError(f"--top cannot be {top!r}", hint=f"give a whole number, 1 to {MOST_TOP}")
    return top


def solved(
    subject: Subject, options: Options, prepared: Prepared | None = None
) -> tuple[Prepared, Result]:
    """A model that still tells components and causes apart, and its result."""
    if options.aggregate and options.aggregate & _NAMELESS:
        options = replace(options, aggregate=options.aggregate - _NAMELESS or None)
    options = replace(options, shares=True)
    if prepared is not None and prepared.is_built_for(options) and _tells_failures(prepared):
        result = solve_if_it_serves(prepared, options)
        if result is not None:
            return prepared, result
    with expecting(_SOLVES):
        in_parts = _is_better_in_parts(subject, options)
        return prepare_and_solve(subject, options, bounds_only=in_parts)


def _tells_failures(prepared: Prepared) -> bool:
    """Whether its states were kept apart by failures that can no longer matter, too."""
    views = (model.describe for model in prepared.models.values())
    return not any(isinstance(each, StateViews) and each.forgets for each in views)


def _is_better_in_parts(subject: Subject, options: Options) -> bool:
    """One model would make every draw at the start in every combination."""
    if not isinstance(subject, System):
        return False
    description = subject.describe(options.settings)
    return _draws(description) > 0 and not description.phases


def _draws(description: Description) -> int:
    return sum(not is_number(c.failed_at_start, 0) for c in description.components)


def worst(result: Result) -> int:
    """The place of its highest loss."""
    if not result.results:
        raise CameError(f"'{result.system}' has no transitions, so there is no loss to explain")
    return max(range(len(result)), key=lambda n: (result[n].upper, result[n].time))


def explain_loss(
    prepared: Prepared, result: Result, options: Options, top: int = DEFAULT_TOP
) -> Why:
    """Of several times, runs or sweep points, at the one with the highest loss."""
    index = worst(result)
    point = result[index]
    found = Why(
        result.system,
        point.time,
        point.lower,
        point.upper,
        guaranteed=point.guaranteed,
        resolution=point.truncated / (point.upper or 1.0) / 100,
        top=top,
        notices=result.notices,
        measure=point.measure,
        time_assumed=point.time_assumed,
    )
    if not _is_explained(point.measure):
        unexplained = Notice(f"nothing is known of what drives the {point.measure.quantity}")
        return replace(found, notices=(*found.notices, unexplained))
    if isinstance(prepared, PreparedStudy):
        work = partial(_of_study, found, prepared, prepared.case_behind(result, index), options)
    else:
        assert isinstance(prepared, FlatSystem | SplitSystem)
        work = partial(_of_system, found, prepared, options)
    explained = unless_interrupted(work, "the search for what drives the loss", "it is left out")
    if explained is not None:
        found = replace(explained, notices=(*explained.notices, *_doubts(explained, point)))
    return replace(found, notices=tuple(dict.fromkeys([*found.notices, *told()])))


def _is_explained(measure: Measure) -> bool:
    """Sequences and importance are of the state at the end, and would misstate any other kind."""
    return measure == Measure(measure.levels)


def _doubts(found: Why, point: Point) -> list[Notice]:
    if point.truncated > 0.02 * point.upper:
        part = percent(point.truncated / point.upper)
        message = f"{part} of the upper bound was cut off, and no share or elasticity covers that"
        return [Notice(message, hint="build more of the model, as with a lower --tolerance")]
    if point.lower > 0 and not found.sequences:
        return [Notice("every sequence that loses the system is too long or too rare to be found")]
    return []


def _by_size(values: Mapping[str, float]) -> dict[str, float]:
    return {name: float(values[name]) for name in sorted(values, key=lambda n: -abs(values[n]))}


def _of_study(found: Why, prepared: PreparedStudy, case: Case, options: Options) -> Why:
    notices = [*found.notices]
    if len(prepared.study.cases) > 1:
        where = [f"run {case.run}", *(f"{n} = {v:g}" for n, v in case.settings.items())]
        if case.only_time is not None:
            where.append(f"at {case.only_time:g} h")
        notices.append(Notice(f"only the highest loss is explained: {', '.join(where)}"))
    model = case.model
    time = found.time if options.times else None
    effects = sensitivities(model, time, settings=case.values)
    if not effects.loss > 0:
        return replace(found, notices=notices)
    paths = likeliest_paths(model, found.time, case.values, effects, found.top)
    symbols = importance.symbol_elasticities(effects, model.symbols)
    moving = _by_size({name: value for name, value in symbols.items() if value})
    return replace(found, **paths._asdict(), symbols=moving, notices=notices)


def _of_system(found: Why, prepared: FlatSystem | SplitSystem, options: Options) -> Why:
    description, time = prepared.description, found.time if options.times else None
    parts = prepared.split if isinstance(prepared, SplitSystem) else _static(description, options)
    draws = _draws(description)
    timeless = importance.description_is_timeless(description)
    # A model makes its draws at the start in file order, which would tell on their shares.
    if parts is not None and (prepared.is_split or draws or timeless):
        effects = importance.split_effects(parts, time)
    else:
        assert isinstance(prepared, FlatSystem)
        effects = importance.flat_effects(_finest(prepared, found), time)
        if parts is not None and found.resolution:  # the diagram has cut nothing off
            effects = importance.split_effects(parts, time)._replace(share=effects.share)
    names = [component.name for component in description.components]
    elasticities, shares = effects.elasticity.tolist(), effects.share.tolist()
    found = replace(
        found,
        importance={names[c]: Importance(elasticities[c], shares[c]) for c in _ranked(effects)},
        symbols=_by_size(effects.symbols),
    )
    if not effects.loss > 0:
        return found
    if parts is not None and (sets := parts.cut_sets(found.top * REAL_PER_LINE, found.time)):
        listed = [CutSet(names, p, min(1.0, p / effects.loss)) for names, p in sets.likeliest]
        uncovered = any(not is_number(c.coverage, 1) for c in description.components)
        found = replace(
            found, cut_sets=listed, cut_set_count=sets.total, leaves_out_uncovered=uncovered
        )
        if not description.measure.is_final:
            found = replace(found, notices=(*found.notices, _NEGATIONS_DROPPED))
    elif parts is not None and parts.static:
        why_not = _TRUNCATED if parts.is_truncated else _TOO_MANY_SETS
        found = replace(found, notices=(*found.notices, why_not))
    ranking = Ranking()
    if not found.cut_sets or not (timeless or draws > _MOST_DRAWS):
        ranking = _search(description, options, found, effects, prepared.size[1])
    if found.cut_sets and not ranking.sequences:
        cause = next(iter(description.measure.causes), "exhaustion")
        unordered = [
            FailureSequence(c.failures, cause, c.probability, c.share) for c in found.cut_sets
        ]
        return replace(found, **ungrouped(unordered, ", ", found.top)._asdict(), ordered=False)
    return replace(found, **ranking._asdict())


def _ranked(effects: importance.Effects) -> list[int]:
    """The components by elasticity, then share. Rounding keeps alike ones in file order."""
    elasticity, share = effects.elasticity.astype(np.float32), effects.share.astype(np.float32)
    return [int(component) for component in np.lexsort((-share, -np.abs(elasticity)))]


def _finest(prepared: FlatSystem, found: Why) -> MarkovModel:
    """Lesser components need more of a model than the default tolerance does, if that is cheap."""
    options, model = prepared.options, prepared.built.grown.model
    by_default = options.tolerance is None and prepared.built.pruned_to
    if not by_default or found.resolution < _FINE or len(model.source) > _FINE_BUDGET // 4:
        return model
    finer = replace(options, tolerance=_FINE, progress=None, shares=True)
    built = SystemBuild(prepared.description, finer, Limits(finer)).run(_FINE_BUDGET)
    return max(model, built.grown.model, key=lambda each: len(each.source))


def _static(description: Description, options: Options) -> Split | None:
    if description.recoveries or description.phases:
        return None
    parts = split(description, Options(times=options.times))
    return parts if parts is not None and parts.static and not parts.is_truncated else None


def _search(
    description: Description,
    options: Options,
    found: Why,
    effects: importance.Effects,
    transitions: int,
) -> Ranking:
    values, time = symbol_values(description.symbols), max(found.time, 1e-30)
    # A guess at each component's chance of being failed. It steers the search, and is in no figure.
    chances = []
    for c in description.components:
        rate, repair, start = (evaluate(x, values) for x in (c.rate, c.repair, c.failed_at_start))
        if c.transient and c.recovery is not None:
            repair = 1 / evaluate(description.recoveries[c.recovery].mean, values)
        chances.append(min(1.0, start + rate / (repair + 1 / time)) or 1.0)
    boost = np.maximum(effects.share / chances, 1.0)
    effort = min(1 + transitions // _TRANSITIONS_PER_EFFORT, _MOST_EFFORT)
    symmetry = find_symmetry(description)
    return likeliest_sequences(
        description, options, symmetry, time, effects.loss, boost, found.top, effort
    )
