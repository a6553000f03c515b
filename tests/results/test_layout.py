"""The terminal, the windows, the page and Python's prompt show the same figures."""

import html
import math
from dataclasses import replace

import pytest
from commands import run
from rich.console import Console

import came
from came.analysis.why.reasons import explain_loss, solved
from came.core.options import Options, Progress
from came.core.tables import Table
from came.model.measure import Measure
from came.model.solution import Bounds
from came.results.layout import bounds_so_far
from came.results.result import Point, Result
from came.tui.windows.results import describe


def in_a_window(result):
    console = Console(width=200, color_system=None)
    with console.capture() as captured:
        console.print(describe(result, result[0]))
    return captured.get()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("degrading-computer", {}),
        ("triad-with-spares", {"truncate": 2, "require": 1e-9, "mttf": True}),
    ],
)
def test_every_view_has_every_cell_of_the_layout(name, options):
    report = came.report(name, depth=1, **options)
    flags = [f"--{key}" if value is True else f"--{key}={value}" for key, value in options.items()]
    views = run("solve", name, *flags).out, in_a_window(report.result), html.unescape(report.html)
    layout = report.result.layout()
    rows = [*layout.headline, *(row for t in layout.tables for row in (t.header, *t.rows))]
    assert len(rows) > 6
    cells = [
        cell.partition(" (with ")[0] for row in rows for cell in row
    ]  # a page has more warnings
    for view in views:
        assert [cell for cell in cells if cell not in view] == []


def test_the_prompt_shows_what_the_terminal_does_but_for_the_hours():
    shown = repr(came.solve("dual-channel", time=[1, 2], require=3e-7))
    printed = run("solve", "dual-channel", "--time", 1, "--time", 2, "--require", 3e-7).out
    assert shown == printed.rstrip()
    assert "Expected time" not in repr(came.solve("dual-channel"))


def test_the_measure_names_the_quantity(monkeypatch):
    monkeypatch.setattr(Measure, "quantity", "average PFD")
    monkeypatch.setattr(Measure, "noun", "PFD")
    report = came.report("dual-channel", depth=1)
    views = [run(command, "dual-channel").out for command in ("solve", "why")]
    for view in (*views, repr(report.result), in_a_window(report.result), report.html):
        assert "Average PFD in 10 h" in view
        assert "probability of loss" not in view.lower()
        assert "the loss" not in view
    assert "Causes of PFD" in report.html


def test_why_stands_aside_for_a_kind_of_measure_that_it_does_not_know():
    class Average(Measure):
        quantity = "average PFD"

    prepared, result = solved(came.load("dual-channel"), Options())
    result = replace(result, results=[replace(result[0], measure=Average())])
    found = explain_loss(prepared, result, Options())
    assert found.headline.startswith("Average PFD in 10 h")
    assert not found.tables()
    assert found.warnings == ["nothing is known of what drives the average PFD"]


def test_wide_letters_keep_the_columns_in_line():
    text = Table("", ("Name", "N"), [["温度計", "1"], ["a", "22"]], "lr").text()
    assert text.split("\n") == ["Name     N", "温度計   1", "a       22"]


@pytest.mark.parametrize(
    ("bounds", "text"),
    [((0.1234, 0.2341), "1.23e-01 to 2.35e-01"), ((0.2, 0.1), None), ((0, math.nan), None)],
)
def test_the_bounds_so_far_are_shown_only_if_they_are_in_order(bounds, text):
    assert bounds_so_far(Progress("solving", 1, 1, 1, 1, *bounds), 3) == text


def test_the_shares_divide_the_upper_bound_and_lesser_causes_are_joined():
    causes = {f"c{n}": Bounds(n / 128, n / 128 + 9 / 128) for n in range(1, 11)}
    point = Point(1.0, 55 / 128, 0.5, truncated=9 / 128, causes=causes)
    (table,) = Result("ten causes", 1, 1, [point]).layout().tables
    shares = [(row[0], row[-1]) for row in table.rows]
    assert shares[0] == ("c10", "15.6%")
    assert shares[-2:] == [("2 others", "4.7%"), ("(cut off)", "14.1%")]


def test_a_window_shows_a_fault_in_the_hours_in_place_of_the_figures(monkeypatch):
    monkeypatch.setattr("came.decomposition.in_parts.Split._level_hours", lambda *_: {"up": -1.0})
    shown = in_a_window(came.solve(came.loads("component(a, rate = 1). level(up, functional(a)).")))
    assert "internal fault" in shown
    assert "Probability" not in shown


def test_a_result_without_points_has_only_its_size():
    empty = replace(came.solve("dual-channel"), results=(), states=0, transitions=0)
    assert repr(empty) == "Dual-channel controller\n\n0 states, 0 transitions"
