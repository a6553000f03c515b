"""Puts the report together: one HTML page that needs nothing from outside itself."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from typing import Any

from came import __version__
from came.analysis.fmea.table import Fmea, fmea
from came.analysis.why.reasons import DEFAULT_TOP, Why, checked_top, explain_loss, solved, worst
from came.core.errors import Notice, Source, printable
from came.core.files import FileSource, refuse_to_replace, write_atomically
from came.core.options import Options
from came.core.tables import Table, as_html
from came.core.watchdog import (
    expecting,
    told,
    unless_halted,
    unless_interrupted,
    watching,
    winding_up,
)
from came.core.wording import stem
from came.language.scripting.system import System
from came.pipeline.bounds import with_hours
from came.pipeline.curve import MOST_PHASES, loss_curve
from came.pipeline.loading import Subject, origin_of
from came.pipeline.prepared import Prepared
from came.pipeline.tree_system import TreeSystem
from came.present.html import chart, facts
from came.present.splitting import reason_tables
from came.results.figures import sentence_case
from came.results.layout import MANY_CAUSES, Figure, curve_table, worst_verdict
from came.results.result import Point, Result
from came.system.description import Description, Diagram

_PAIRED = 150  # components; up to here the FMEA has pairs by default
_CURVE_STEPS, _FEW_CURVE_STEPS = 16, 3
_LARGE = 200_000  # transitions; past this the curve has few steps
_SOLVES_FOR_A_CURVE = 3
_SHARE_OF_A_PRELUDE, _SHARE_FOR_THE_CURVE = 0.2, 0.7  # of the time that is left under a limit
_LEFT_OUT = "it is left out"
_MOST_DRAWINGS = 6  # of each kind
_MOST_STATES = 24  # in a diagram that is drawn
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_NO_PLOT = Notice(
    "the curve against time is a table, as matplotlib is not installed",
    hint="install came with its extra: pip install '.[plot]'",
)


@dataclass(frozen=True, repr=False)
class Report:
    """What `came.report` returns: the page, and the results that are on it."""

    html: str
    result: Result
    why: Why
    fmea: Fmea | None  # None for a SURE or ASSIST file
    notices: Sequence[Notice]
    _origin: str | None = None  # the file that it is about

    @property
    def warnings(self) -> list[str]:
        return [str(notice) for notice in self.notices]

    def save(self, path: str | os.PathLike[str]) -> None:
        refuse_to_replace(path, self._origin)
        write_atomically(path, self.html)

    def to_dict(self) -> dict[str, Any]:
        parts = {"why": self.why.to_dict(), "fmea": self.fmea and self.fmea.to_dict()}
        return self.result.to_dict() | {"warnings": self.warnings} | parts

    def __repr__(self) -> str:
        return printable(f"Report on {self.result.system}. {self.why.headline}")

    def _repr_html_(self) -> str:
        page = as_html(self.html.replace("\n", "&#10;"))
        return f'<iframe sandbox style="width:100%;height:40em;border:0" srcdoc="{page}"></iframe>'


def report(
    subject: Subject,
    options: Options,
    prepared: Prepared | None = None,
    depth: int | None = None,
    top: int = DEFAULT_TOP,
) -> Report:
    checked_top(top)
    with watching(options):
        return _report(subject, options, prepared, depth, top)


def _report(
    subject: Subject, options: Options, prepared: Prepared | None, depth: int | None, top: int
) -> Report:
    """Under a limit, whatever is halted beside the bounds is left out."""
    chart.load_library()
    system = subject.describe(options.settings) if isinstance(subject, System) else None
    inputs = _tables(facts.input_tables(system)) if system else []
    drawings = system and unless_halted(
        lambda: [*_architecture(system)], "drawing", _LEFT_OUT, _SHARE_OF_A_PRELUDE
    )
    fmea_at_depth = partial(_effects, subject, options, depth)
    effects = unless_halted(fmea_at_depth, "the FMEA", _LEFT_OUT, _SHARE_OF_A_PRELUDE)
    with expecting(_SOLVES_FOR_A_CURVE):
        prepared, result = solved(subject, options, prepared)
    with winding_up():
        result, reasons, curve = _figures(prepared, result, options, top)
        notices = [*reasons.notices, *(effects.notices if effects else ()), *told()]
        notices = list(dict.fromkeys([*notices, *([] if chart.can_plot() else [_NO_PLOT])]))
        point = curve[-1]
        quantity = sentence_case(point.measure.quantity)
        sections = {
            "Result": _result(result, point, notices),
            f"{quantity} against time": _curve(curve, prepared.phase_ends(options.settings)),
            "Architecture": drawings or (),
            f"What drives the {point.measure.noun}": _tables(reasons.tables()),
            "Failure modes and effects": _failure_modes(effects) if effects else (),
            "Assumptions and inputs": [
                _list(facts.assumptions(prepared, result)),
                *inputs,
                facts.options_table(prepared, result, options).html(),
                *_tables(map(facts.capped, reason_tables(prepared))),
            ],
            "Source": _source(subject.tree if isinstance(subject, TreeSystem) else subject.source),
        }
        page = _page(result.system, {title: "\n".join(parts) for title, parts in sections.items()})
        return Report(page, result, reasons, effects, notices, origin_of(subject))


def _figures(
    prepared: Prepared, result: Result, options: Options, top: int
) -> tuple[Result, Why, list[Point]]:
    """Of the highest result: its hours, its reasons, and the curve that ends in it."""
    index = worst(result)
    reasons = explain_loss(prepared, result, options, top)
    result = with_hours(result, only=index)
    steps = _FEW_CURVE_STEPS if prepared.size[1] > _LARGE else _CURVE_STEPS
    work = partial(loss_curve, prepared, result, index, options, steps)
    curve = unless_interrupted(work, "the curve against time", _LEFT_OUT, _SHARE_FOR_THE_CURVE)
    return result, reasons, curve or [result[index]]


def _effects(subject: Subject, options: Options, depth: int | None) -> Fmea | None:
    if depth is not None:
        return fmea(subject, options, depth)
    if not isinstance(subject, System):
        return None
    system = subject.describe(options.settings)
    failures = sum(len(component.modes) or 1 for component in system.components)
    settings = max(1, len(system.phases)) * 2 ** min(len(system.environments), 6)
    pairs_are_few = failures**2 * settings <= _PAIRED**2
    return fmea(subject, options, 2 if pairs_are_few else 1)


def _page(title: str, sections: dict[str, str]) -> str:
    filled = list(enumerate(((name, body) for name, body in sections.items() if body), 1))
    links = " ".join(f'<a href="#s{number}">{name}</a>' for number, (name, _) in filled)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{as_html(title)}: reliability report</title>",
        f"<style>\n{files('came.present.html').joinpath('style.css').read_text('utf-8')}</style>",
        f"</head>\n<body>\n<header><h1>{as_html(title)}</h1>",
        f'<p class="note">Reliability report by came {__version__}</p><nav>{links}</nav></header>',
        *(
            f'<section id="s{n}"><h2>{n}. {name}</h2>\n{body}</section>'
            for n, (name, body) in filled
        ),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _tables(tables: Iterable[Table]) -> list[str]:
    return [table.html() for table in tables]


def _list(items: Iterable[str]) -> str:
    return "<ul>{}</ul>".format("".join(f"<li>{as_html(item)}</li>" for item in items))


def _figure(picture: str, caption: str) -> str:
    return f"<figure>{picture}<figcaption>{as_html(caption)}</figcaption></figure>"


def _result(result: Result, point: Point, notices: Sequence[Notice]) -> Iterator[str]:
    verdict = worst_verdict(result.points, len(notices))
    if verdict:
        text = f"{verdict.label}: <strong>{verdict.value}</strong> {verdict.caveat}".rstrip()
        yield f'<p class="verdict {verdict.value.replace(" ", "-")}">{text}</p>'
    if not all(each.guaranteed for each in result.results):
        yield '<p class="verdict undecided">These bounds are <strong>not guaranteed</strong>.</p>'
    if len(result.points) > 1:
        yield from _tables(result.layout().tables)
        yield "<p>The rest of this report is about the highest single result:</p>"
    layout = result.layout(point, most_causes=MANY_CAUSES)
    figures = [figure for figure in layout.headline if not verdict or figure.label != verdict.label]
    yield f"<dl>{''.join(map(_definition, figures))}</dl>"
    if not verdict:
        yield '<p class="note">No requirement was given, so there is no verdict.</p>'
    yield from _tables(map(facts.capped, layout.tables))
    if result.printed:
        yield f"<h3>Printed by the file</h3>{_list(result.printed)}"
    if notices:
        yield f'<div class="warnings"><h3>Warnings</h3>{_list(map(str, notices))}</div>'
    else:
        yield '<div><h3>Warnings</h3><p class="note">None.</p></div>'


def _definition(figure: Figure) -> str:
    value = f"{figure.value} {figure.caveat}".rstrip()
    return f"<div><dt>{as_html(figure.label)}</dt><dd>{as_html(value)}</dd></div>"


def _curve(points: Sequence[Point], phase_ends: Mapping[str, float]) -> Iterator[str]:
    if not any(point.upper for point in points):
        yield f"<p>The {points[-1].measure.quantity} is 0 throughout.</p>"
    elif len(points) > 1 and chart.can_plot():
        caption = "The bounds were worked out at the dots. They may be too close to tell apart."
        marked = phase_ends if len(phase_ends) <= MOST_PHASES else {}
        if marked:
            ends = ", ".join(f"{number} {name}" for number, name in enumerate(marked, 1))
            caption += f" Grey lines end the phases: {ends}."
        yield _figure(chart.draw_curve(points, marked), caption)
    elif len(points) > 1:
        yield curve_table(points).html()


def _architecture(system: Description) -> Iterator[str]:
    from came.present.architecture import ArchitectureGraph
    from came.present.html import drawing, structure

    yield drawing.ARROWHEAD
    architecture = ArchitectureGraph(system)
    graph = structure.dependencies(architecture)
    caption = "What rests on what. An arrow leads to what a level, condition or component looks at."
    if left := graph.graph["left_out"]:
        caption += f" Only the top is drawn; {left:,} more are left out."
    yield _figure(drawing.draw_dependencies(graph), caption)
    networks = [
        pair for pair in structure.networks(architecture) if len(pair[0]) <= structure.MOST_LINKED
    ]
    for network, count in networks[:_MOST_DRAWINGS]:
        caption = "Links; an arrow marks one that is one-way." + _more_like_it(count, "network")
        yield _figure(drawing.draw_network(network), caption)
    shapes: dict[object, list[Diagram]] = {}
    for diagram in system.diagrams:
        shape = stem(diagram.name), *((s.source, s.target) for s in diagram.switches)
        shapes.setdefault(shape, []).append(diagram)
    drawn = [same for same in shapes.values() if len(same[0].states) <= _MOST_STATES]
    for diagram, *others in drawn[:_MOST_DRAWINGS]:
        caption = f"Diagram {diagram.name}, which starts in the bold state."
        yield _figure(
            drawing.draw_diagram(diagram), caption + _more_like_it(len(others) + 1, "diagram")
        )
        yield _switches(diagram).html()
    shown = sum(map(len, drawn[:_MOST_DRAWINGS]))
    if (
        shown < len(system.diagrams)
        or len(networks) > _MOST_DRAWINGS
        or (system.links and not networks)
    ):
        yield '<p class="note">Some links or diagrams are too many or too large to draw.</p>'


def _more_like_it(count: int, noun: str) -> str:
    return f" It stands for {count:,} {noun}s of one shape." if count > 1 else ""


def _switches(diagram: Diagram) -> Table:
    rows = []
    for number, switch in enumerate(diagram.switches, 1):
        place, states = switch.place, diagram.states
        text = " ".join(place.source.text[place.start : place.end][:300].split())
        rows.append([str(number), states[switch.source], states[switch.target], text])
    return facts.capped(Table("", ("Switch", "From", "To", "Fact"), rows, "rlll"))


def _failure_modes(effects: Fmea) -> Iterator[str]:
    singles = sum(len(row.failures) == 1 for row in effects.rows)
    for table in effects.tables(fold=singles > 15, most=facts.MOST_ROWS, lesser_combinations=False):
        yield table.html()
    if effects.depth > 1:
        yield f'<p class="note">Combinations of up to {effects.depth} failures were tried.</p>'


def _source(source: Source) -> Iterator[str]:
    raw = source.raw if isinstance(source, FileSource) else source.text.encode("utf-8", "replace")
    name = os.path.basename(source.path) if source.path else "Text given from Python"
    yield f"<p>{as_html(name)}<br>SHA-256 <code>{hashlib.sha256(raw).hexdigest()}</code></p>"
    lines = source.text.expandtabs(4).removesuffix("\n").split("\n")
    yield "<pre>{}</pre>".format("".join(f"<span>{as_html(line)}\n</span>" for line in lines))
