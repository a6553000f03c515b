import io
import math
import sys

import pytest
from commands import run
from pytest import approx

# One unit that fails once in 1,000 hours, in each format.
ONE_UNIT = {
    "came": "% toplevel SPACE = (\ncomponent(a, rate = 1e-3).\nlevel(up, functional(a)).",
    "came in one line": "symbol(r, 1e-3). component(a, rate = r). level(up, functional(a)).",
    "galileo": '// a component\nTOP lambda=1e-3;\ntoplevel "TOP";',
    "galileo, odd names": '"50% {a.level(1)" lambda=1e-3; toplevel "50% {a.level(1)";',
    "sure": "(* toplevel x; space = (a)\nlevel(1) *)\nL = 1E-3; 1 (* up *), 2 (* lost *) = L;",
    "assist": "space = (n: 0..1); START = (1); DEATHIF N = 0; IF N > 0 TRANTO N = 0 BY 1E-3;",
    "open-psa": """<opsa-mef><define-fault-tree name="F"><define-gate name="T">
        <basic-event name="A"/></define-gate><define-basic-event name="A"><exponential>
        <float value="1e-3"/><system-mission-time/></exponential></define-basic-event>
        </define-fault-tree></opsa-mef>""",
}


def piped(monkeypatch, content, *arguments):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    return run(*arguments)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("format", ONE_UNIT)
def test_the_format_is_told_from_the_text(monkeypatch, format, encoding):
    content = ONE_UNIT[format].encode(encoding)
    ran = piped(monkeypatch, content, "solve", "-", "--time", 20, "--json")
    assert ran.json["results"][0]["upper"] == approx(-math.expm1(-0.02), rel=1e-9)


@pytest.mark.parametrize("to", ["sure", "came"])
def test_an_export_can_be_piped_back(monkeypatch, to):
    exported = run("export", "dual-channel", "--to", to).out.encode()
    (back,) = piped(monkeypatch, exported, "solve", "-", "--json").json["results"]
    (direct,) = run("solve", "dual-channel", "--json").json["results"]
    assert back["upper"] == approx(direct["upper"], rel=1e-6)


@pytest.mark.parametrize(
    ("content", "words"), [(b" \n", "standard input is empty"), (b"\nlevel(up", "<stdin>:2:")]
)
def test_an_error_names_standard_input(monkeypatch, content, words):
    ran = piped(monkeypatch, content, "check", "-")
    assert ran.status == 2
    assert words in ran.err
