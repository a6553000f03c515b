"""The report's tables of what went in, and its assumptions."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from came.core.expr import Expr, evaluate, symbol_values, symbols_in, to_text
from came.core.options import Bearing, Options
from came.core.tables import Table
from came.core.wording import exact_name, stem
from came.pipeline.prepared import Prepared
from came.pipeline.systems import PreparedSystem
from came.present.components import component_text
from came.reasoning.structure import Structure
from came.results.result import Result
from came.system.description import Description

MOST_ROWS = 60
# The component options that have a column. Any other is named under Notes.
_COLUMNS = {
    "rate": "Rate /h",
    "dormant": "Dormant /h",
    "failed_at_start": "At start",
    "coverage": "Coverage",
    "repair": "Repair /h",
    "recovery": "Recovery",
}
# The options whose flag is not named after their field.
_FLAGS = {"times": "--time", "settings": "--set", "follow_overlaps": "--overlaps"}


def capped(table: Table) -> Table:
    left = len(table.rows) - MOST_ROWS
    note = f"{left:,} more rows are left out. {table.note}" if left > 0 else table.note
    return table._replace(rows=table.rows[:MOST_ROWS], note=note).trimmed()


def input_tables(system: Description) -> list[Table]:
    values = symbol_values(system.symbols)

    def amount(expr: Expr) -> str:
        return f"{evaluate(expr, values):.12g}"

    recoveries = [
        [r.name, *map(amount, (r.mean, r.stddev, r.probability))] for r in system.recoveries
    ]
    symbols = [
        [n, amount(e), to_text(e) if symbols_in(e) else ""] for n, e in system.symbols.items()
    ]
    phases = [[str(n), p.name, amount(p.duration)] for n, p in enumerate(system.phases, 1)]
    worlds = [[each.name, amount(each.probability)] for each in system.environments]
    tables = [
        _components(system, amount),
        Table(
            "Recoveries", ("Recovery", "Mean (h)", "Deviation (h)", "Success"), recoveries, "lrrr"
        ),
        Table("Phases", ("Number", "Phase", "Duration (h)"), phases, "rlr"),
        Table("Environments", ("Environment", "Probability"), worlds, "lr"),
        Table("Symbols", ("Symbol", "Value", "From"), symbols, "lrl"),
    ]
    return [capped(table) for table in tables if table.rows]


def _components(system: Description, amount: Callable[[Expr], str]) -> Table:
    """One row for the members of a family that have the same options."""
    families: dict[tuple[str, ...], list[str]] = {}
    for component in system.components:
        cells, notes = component_text(system, component, _COLUMNS, amount)
        key = stem(component.name), *cells, notes
        families.setdefault(key, []).append(component.name)
    everyone = [component.name for component in system.components]
    rows = [
        [exact_name(names, everyone) if place < MOST_ROWS else "", str(len(names)), *key[1:]]
        for place, (key, names) in enumerate(families.items())
    ]
    header = "Component", "Count", *_COLUMNS.values(), "Notes"
    align = "lr" + "r" * len(_COLUMNS) + "l"
    note = "Override facts in the source change some of these." if system.overrides else ""
    return Table("Components", header, rows, align, note)


def assumptions(prepared: Prepared, result: Result) -> Iterator[str]:
    if all(point.guaranteed for point in result.results):
        yield "The true probability for the model in the source lies between the bounds."
    else:
        yield "With these options the true probability may lie outside the bounds."
    if assumed := next((point for point in result.results if point.time_assumed), None):
        yield f"No mission time is given, so {assumed.time:g} hours is assumed."
    yield "Bounds are rounded outward. Whatever was not built counts toward the upper bound."
    yield "Shares, elasticities, and the chances of sequences and levels are point values."
    if not isinstance(prepared, PreparedSystem):
        return
    system = prepared.description
    yield "Components fail at constant rates, and independently but for what the source states."
    yield system.measure.assumption
    coverages = [c.coverage for c in system.components] + [o.coverage for o in system.overrides]
    coverages += [mode.coverage for c in system.components for mode in c.modes]
    if all(coverage in (None, 1) for coverage in coverages):
        yield "No coverage is given, so every failure is taken to be covered."
    if system.recoveries:
        yield "A recovery is known by its mean and deviation, and restarts at any change of state."
    else:
        yield "No recovery is given, so failures are handled in no time."
    if Structure(system).repairable:
        yield "Each failed component is repaired independently, at a constant rate."


def options_table(prepared: Prepared, result: Result, options: Options) -> Table:
    size = f"{result.states:,} states, {result.transitions:,} transitions"
    time = "assumed" if any(point.time_assumed for point in result.results) else "as in the file"
    given = _option_texts(options, prepared.options.aggregate, time) | {
        "Model": f"{size}, in independent parts" if prepared.is_split else size,
        "Solved by": ", ".join(dict.fromkeys(point.method for point in result.results)),
    }
    rows = [[name, text] for name, text in given.items() if text]
    return Table("Options and model", ("Option", "Value"), rows, "ll")


def _option_texts(
    options: Options, merges: frozenset[str] | None, default_time: str
) -> dict[str, str]:
    """By flag. Any option that was chosen is here, whether or not it has words of its own."""
    worded = {
        "times": ", ".join(f"{time:g} h" for time in options.times) or default_time,
        "settings": ", ".join(f"{name} = {value:.12g}" for name, value in options.settings.items()),
        "tolerance": "" if options.fixes_depth else f"{options.system_tolerance:g}",
        "aggregate": "default" if merges is None else ", ".join(sorted(merges or ["none"])),
        "follow_overlaps": "follow" if options.follow_overlaps else "ignore",
        "method": options.method,
        "max_memory": f"{options.max_memory:,} bytes" if options.max_memory else "",
        "max_time": f"{options.max_time:g} s" if options.max_time else "",
    }
    chosen = options.chosen(*(set(Bearing) - {Bearing.PROCESS}))
    texts = {}
    for name, value in vars(options).items():
        flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
        if name in worded:
            texts[flag] = worded[name]
        elif name in chosen:
            texts[flag] = "yes" if value is True else str(value)
    return texts
