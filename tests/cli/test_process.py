"""What shows only from outside: start-up, pipes, terminals and Ctrl-C."""

import errno
import os
import signal
import subprocess

import pytest
from clock import clock  # noqa: F401
from commands import COMMAND, run, run_apart, written

from came.cli import output
from came.cli.progress import Monitor
from came.pipeline import bounds

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals and pipes")
SENSOR = 'system("Größe λ"). component(a, rate = 1e-3). level(up, functional(a)).'


def test_help_loads_no_heavy_library():
    ran = run_apart("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in ran.err.splitlines()}
    assert ran.status == 0
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "networkx", "textual", "matplotlib", "pyDatalog"}


def test_an_ascii_pipe_gets_plain_text(tmp_path):
    settings = os.environ | {"PYTHONIOENCODING": "ascii", "FORCE_COLOR": "1"}
    ran = run_apart("solve", written(tmp_path, "a.came", SENSOR), env=settings)
    assert (ran.status, ran.err) == (0, "")
    assert ran.out.isascii()
    assert "\x1b" not in ran.out


@posix
def test_a_closed_pipe_leaves_the_verdict():
    reader, writer = os.pipe()
    os.close(reader)
    ran = run_apart("solve", "dual-channel", "--require", "1e-9", stdout=writer)
    os.close(writer)
    assert (ran.status, ran.err) == (1, "")


@posix
def test_a_terminal_is_asked_for_inputs_and_gets_colour():
    ours, theirs = os.openpty()
    settings = {**os.environ, "TERM": "xterm", "NO_COLOR": ""}
    arguments = [*COMMAND, "solve", "triads-sharing-spares", "--set", "trimmed=0"]
    with subprocess.Popen(arguments, stdin=theirs, stdout=theirs, stderr=theirs, env=settings) as p:
        os.close(theirs)
        os.write(ours, b"two\n2\n")
        screen = b""
        try:
            while chunk := os.read(ours, 4096):
                screen += chunk
        except OSError:
            pass  # how Linux ends a terminal
    os.close(ours)
    assert p.returncode == 0
    assert screen.count(b"TRIADS? ") == 2
    assert b"TRIMMED?" not in screen
    assert b"\x1b[1m2.03968e-05" in screen


def interrupt(monkeypatch, when, times=1):
    report = Monitor.report

    def reporting(monitor, progress):
        report(monitor, progress)
        if when(progress) and not monitor.stop.is_set():
            for _ in range(times):
                signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Monitor, "report", reporting)


@pytest.mark.usefixtures("clock")
def test_ctrl_c_gives_the_bounds_reached(monkeypatch):
    interrupt(monkeypatch, lambda progress: progress.states > 1000)
    ran = run("solve", "distinct-units", "--tolerance", 0, "--json")
    (point,) = ran.json["results"]
    assert ran.status == 130
    assert "interrupted" in ran.err
    assert ran.json["states"] < 100_000
    assert 0 < point["truncated"] <= point["upper"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_second_ctrl_c_quits(monkeypatch):
    interrupt(monkeypatch, lambda progress: progress.states > 1000, times=2)
    assert run("solve", "distinct-units", "--tolerance", 0) == (130, "", "interrupted\n")


def test_ctrl_c_with_nothing_reached_quits(monkeypatch):
    monkeypatch.setattr(bounds, "solve_subject", lambda *_: signal.raise_signal(signal.SIGINT))
    assert run("solve", "dual-channel") == (130, "", "interrupted\n")


@pytest.mark.usefixtures("clock")
def test_an_interrupted_sweep_gives_the_points_reached(monkeypatch):
    interrupt(monkeypatch, lambda progress: progress.stage == "fp = 3")
    ran = run("sweep", "dual-channel", "--vary", "fp=1..11", "--json")
    assert ran.status == 130
    assert [point["settings"]["fp"] for point in ran.json["results"]] == [1, 2, 3, 11]


def test_an_interrupted_export_leaves_the_old_file(monkeypatch, tmp_path):
    interrupt(monkeypatch, lambda progress: progress.states > 1000)
    path = written(tmp_path, "model.mod", "old")
    ran = run("export", "distinct-units", "--tolerance", 0, "--to", "sure", "-o", path)
    assert (ran.status, path.read_text()) == (130, "old")


def test_a_closed_pipe_on_windows_is_no_error(monkeypatch):
    monkeypatch.setattr(output.sys, "platform", "win32")
    assert output._is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not output._is_closed_pipe(OSError(errno.ENOSPC, "No space left on device"))
