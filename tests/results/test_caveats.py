"""What a headline must not leave unsaid: an assumed mission time, and warnings by a verdict."""

import re

import pytest
from commands import run, written

import came

UNIT = "symbol(wear, 1e-4). symbol(r, 1e-4). component(a, rate = r). level(up, functional(a))."
TREE = 'toplevel "A"; "A" lambda=0.1;'


@pytest.mark.parametrize(
    ("name", "text", "options", "assumed"),
    [
        ("a.came", UNIT, (), True),
        ("a.came", UNIT, ("--time", 10), False),
        ("a.came", UNIT + "mission_time(10).", (), False),
        ("a.came", UNIT + "phase(all, 10).", (), False),
        ("a.dft", TREE, (), True),
        ("a.mod", "1,2 = 1E-3;", (), True),
        ("a.mod", "TIME = 10; 1,2 = 1E-3;", (), False),
    ],
)
def test_a_default_mission_time_is_said_to_be_assumed(tmp_path, name, text, options, assumed):
    path = written(tmp_path, name, text)
    for command in (["solve"], ["why"], ["report", "-o", "-"]):
        ran = run(*command, path, *options)
        assert ("in 10 h (assumed)" in ran.out) is assumed
        assert "assumed" not in ran.err
    assert ("10 hours is assumed" in ran.out) is assumed
    (point,) = run("solve", path, *options, "--json").json["results"]
    assert point.get("time_assumed", False) is assumed


def verdict_lines(text):
    return [line for line in text.splitlines() if re.search(r"\bmet\b", line)]


@pytest.mark.parametrize(
    "command",
    [
        ["solve"],
        ["solve", "--time", 1, "--time", 2],
        ["sweep", "--vary", "r=1e-5..1e-4", "--points", 2],
        ["report", "-o", "page.html"],
    ],
)
def test_a_verdict_tells_of_its_warnings(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    arguments = [*command, written(tmp_path, "a.came", UNIT), "--require", 0.5]
    quiet, warned = run(*arguments), run(*arguments, "--set", "wear=1")
    assert (quiet.status, quiet.err, warned.status) == (0, "", 0)
    assert "nothing uses the symbol 'wear'" in warned.err
    assert "warning" not in quiet.out
    assert verdict_lines(warned.out)
    assert all("(with 1 warning)" in line for line in verdict_lines(warned.out))


def test_python_the_page_and_csv_tell_of_them_too(tmp_path):
    options = {"set": {"wear": 1}, "require": 0.5}
    assert "met (with 1 warning)" in repr(came.solve(came.loads(UNIT), **options))
    assert "<strong>met</strong> (with 1 warning)" in came.report(came.loads(UNIT), **options).html
    path = written(tmp_path, "a.came", UNIT)
    header, row = run("solve", path, "--set", "wear=1", "--require", 0.5, "--csv").out.splitlines()
    assert dict(zip(header.split(","), row.split(","), strict=True))["warnings"] == "1"


def test_a_symbol_that_nothing_uses_is_told_wherever_it_is_given():
    system, unused = came.loads(UNIT), "nothing uses the symbol 'wear'"
    assert came.solve(system, set={"r": 1e-3}).warnings == []
    for warnings in (
        came.check(system, set={"wear": 1}),
        came.fmea(system, set={"wear": 1}).warnings,
        came.solve(came.build(system), set={"wear": 1}).warnings,
        came.sweep(system, "wear=1..2").warnings,
        came.sweep(came.build(system), "wear=1..2").warnings,
    ):
        assert [unused in warning for warning in warnings] == [True]
