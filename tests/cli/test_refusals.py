"""Bad input through the command: status 2, nothing on standard output, and a hint."""

import os
import re

import pytest
from commands import run, written

from came.cli import plots
from came.pipeline import route as prepared

GOOD = "symbol(r, 1e-4).\ncomponent(cpu, rate = r).\nlevel(up, functional(cpu)).\n"
FLIP = (
    "diagram(d, a). switch(d, a, b, failed(cpu)). switch(d, b, a, failed(cpu)). level(b, at(d, b))."
)


def refusal(*arguments):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert re.search("^hint: ", err, re.MULTILINE), err
    return err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("componnet(bus, rate = 1e-4).", "did you mean 'component'"),
        ("component(bus, rat = 1e-4).", "did you mean 'rate'"),
        ("needs(cpu, functional(cpuu)).", "did you mean 'cpu'"),
        ("component(bus, rate = 1e-4)", "period"),
        ("component(bus, rate = 1e-4.", r"bracket|'\)'"),
        ("component(Bus, rate = 1e-4).", "capital|lower-case"),
        ("component(bus, rate = 0,001).", "decimal"),
        ("component(cpu, rate = 1e-4).", "twice|already"),
        ("component(bus(I), rate = 1e-4) :- J in 1..2.", "'I'"),
        ("component(bus, rate = -1e-4).", "negative"),
        ("component(bus, rate = 1e-4, coverage = 1.5).", "coverage"),
        ("needs(cpu, not functional(cpu)).", "loop"),
        (FLIP, "settle"),
        ("component(bus(I), rate = 1e-4) :- I in 1..10**9.", "limit"),
        ("component(bus, rate = 9**9**9).", "large|finite"),
        ("loss(late, during(orbit)).", "phase"),
        ("phase(climb, 0).", "duration"),
        ("phase(climb, 1). loss(late, at_end(climb, true)).", "accomplishment"),
        ("phase(climb, 1). mission_time(2).", "phases"),
    ],
)
def test_a_fault_in_a_file_gets_its_line_and_a_caret(tmp_path, line, words):
    err = refusal("solve", written(tmp_path, "bad.came", f"{GOOD}{line}\n"))
    assert re.search(r"bad\.came:4:\d+: error: .*\n  4 \| .*\n    \| *\^", err), err
    assert re.search(words, err), err


@pytest.mark.parametrize("command", ["solve", "check", "build"])
@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("empty.came", b"", "empty"),
        ("binary.came", bytes(range(256)), "binary"),
        ("notes.txt", GOOD, "extension"),
        ("missing.came", None, "no such file"),
    ],
)
def test_an_unusable_file_is_named(tmp_path, command, name, content, words):
    path = tmp_path / name if content is None else written(tmp_path, name, content)
    assert re.search(f"{name}: error: .*{words}", refusal(command, path))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve flight-contrl", "did you mean 'flight-control'"),
        ("solve dual-channel --time 3,5", "decimal point"),
        ("solve dual-channel --set fp", "NAME=VALUE"),
        ("solve dual-channel --set fp=1,cp=1", "for each --set"),
        ("solve dual-channel --set fpp=1", "did you mean 'fp'"),
        ("solve dual-channel --set fp=1 --set fp=2", "two values"),
        ("solve dual-channel --json --csv", "exclude"),
        ("solve dual-channel --tolerance 0 --truncate 2", "exclude"),
        ("solve triads-sharing-spares", "--set TRIADS"),
        ("examples flight", "example"),
        ("explain dual-channel", "--fail 'p1'"),
        ("explain dual-channel --fail nod", "did you mean 'node'"),
        ("explain quad-valves --fail valve(1,1)", "stuck_open"),
        ("explain triads-sharing-spares --fail a", "no components"),
        ("export dual-channel --to prsim", "did you mean 'prism'"),
        ("export lunar-lander --to prism", "--to sure"),
        ("export lunar-lander --to came --time 1", "phases"),
        ("tui", "terminal"),
    ],
)
def test_a_bad_request_says_what_to_try(arguments, words):
    assert words in refusal(*arguments.split())


@pytest.mark.parametrize("arguments", ["", "solve", "slove x", "solve dual-channel --tme 3"])
def test_bad_usage(arguments):
    status, out, err = run(*arguments.split())
    assert (status, out) == (2, "")
    assert "Usage" in err


@pytest.fixture
def no_building(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, "good.came", GOOD)
    monkeypatch.setattr(prepared, "SystemRoute", None)


@pytest.mark.usefixtures("no_building")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sweep flight-control --vary chanel=1..2", "did you mean 'channel'"),
        ("sweep good.came --vary r=2..1", "empty"),
        ("sweep good.came --vary r=1..1", "empty"),
        ("sweep good.came --vary r=1", "FROM..TO"),
        ("sweep good.came --vary r=-1..1", "negative"),
        ("sweep good.came --vary r=0..1 --log", "above zero"),
        ("sweep good.came --vary r=1..2 --points 1", "--points"),
        ("sweep good.came --vary r=1..2 --set r=1", "exclude"),
        ("sweep good.came --vary time=1..2 --time 1", "exclude"),
        ("sweep good.came --vary r=1..2 --vary time=1..2", "one name"),
        ("sweep lunar-lander --vary time=1..1y", "mission ends"),
        ("sweep good.came --vary r=1..2 --plot out.gif", ".png"),
        ("export good.came --to sure -o nowhere/out.mod", "does not exist"),
        ("export good.came --to sure -o .", "directory"),
        ("export good.came --to sure -o ./good.came", "input file"),
    ],
)
def test_refused_before_the_long_work(arguments, words):
    assert words in refusal(*arguments.split())
    assert os.listdir() == ["good.came"]


@pytest.mark.usefixtures("no_building")
def test_a_picture_needs_matplotlib_and_a_folder(monkeypatch):
    arguments = ("sweep", "good.came", "--vary", "r=1..2", "--plot", "nowhere/out.png")
    monkeypatch.setattr(plots, "find_spec", lambda name: None)
    assert "[plot]" in refusal(*arguments)
    monkeypatch.setattr(plots, "find_spec", lambda name: name)
    assert "does not exist" in refusal(*arguments)


def test_running_out_of_memory_is_an_error_like_any_other(monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr(prepared, "prepare", exhaust)
    assert "--max-memory" in refusal("build", "dual-channel")


def test_a_second_requirement_does_not_replace_the_first():
    assert "twice" in refusal("solve", "dual-channel", "--require", "1e-9", "--require", "0.5")
