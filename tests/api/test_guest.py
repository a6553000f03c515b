"""came leaves the caller's process as it found it, and answers Python's own questions."""

import pydoc
import signal
import sys
import threading
import warnings

import pytest
from pytest import approx

import came
from came.pipeline.arguments import Keywords
from came.reasoning import engine

PAIR = "component(unit(I), rate = 1e-3) :- I in 1..2. level(up, functional(unit(_)))."


def test_the_callers_logic_and_precision_survive(monkeypatch):
    engine._import_quietly()
    from pyDatalog import Logic, pyDatalog, pyEngine

    monkeypatch.setattr(pyEngine, "Float_Precision", 3)
    Logic()
    pyDatalog.assert_fact("parent", "ann", "bob")
    engine._conclude.cache_clear()
    came.solve(came.loads(PAIR))
    assert engine._conclude.cache_info().misses
    assert pyDatalog.ask("parent(ann, X)").answers == [("bob",)]
    assert pyEngine.Float_Precision == 3


def test_the_process_is_left_as_it_was():
    def state():
        handlers = [signal.getsignal(number) for number in signal.valid_signals()]
        return sys.getrecursionlimit(), handlers, [*warnings.filters], threading.active_count()

    came.report(came.loads(PAIR))  # libraries add warning filters as they are imported
    before = state()
    system = came.loads(PAIR)
    came.solve(system, max_time=1000)
    came.report(system)
    with pytest.raises(came.CameError):
        came.loads("component(")
    assert state() == before
    assert before[0] < 8000


def test_the_deepest_formula_works_under_the_usual_recursion_limit():
    rate = "r"
    for _ in range(98):
        rate = f"(r + {rate} / 2)"
    system = came.loads(f"symbol(r, 1e-3). component(a, rate = {rate}). level(up, functional(a)).")
    model = came.build(system)
    assert came.solve(model).level_hours["up"] == approx(9.90066, rel=1e-5)
    assert "r" in came.export(model, "sure")
    assert came.why(system).symbols["r"] == approx(0.99, rel=1e-2)
    assert model.warnings == []


def test_dir_shows_what_a_result_has():
    single, several = came.solve(came.loads(PAIR)), came.solve(came.loads(PAIR), time=[1, 2])
    assert {"lower", "upper", "verdict", "causes", "to_dict"} <= set(dir(single))
    assert "upper" not in dir(several)
    for result in (single, several):
        assert all(hasattr(result, name) for name in dir(result))


def test_help_works_on_every_public_name_and_on_what_they_give():
    system = came.loads(PAIR)
    given = [system, came.build(system), came.why(system), came.fmea(system), came.report(system)]
    given += [came.solve(system, time=[1, 2]), came.sweep(system, "time=1..2", points=2)]
    for thing in (came, *(getattr(came, name) for name in came.__all__), *given):
        assert pydoc.render_doc(thing)
        assert dir(thing)
        assert not hasattr(thing, "no_such_thing")


@pytest.mark.parametrize("name", ["solve", "build", "export", "why", "sweep", "report"])
def test_help_lists_the_options(name):
    text = pydoc.render_doc(getattr(came, name), renderer=pydoc.plaintext)
    assert all(f" {option}: " in text for option in Keywords.__annotations__)
