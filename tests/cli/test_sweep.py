import math
import pickle

import pytest
from commands import run, written

import came
from came.analysis import sweep as sweeping
from came.explore.workers import Workers
from came.pipeline import route

PAIR = """
symbol(r, 1e-3). symbol(c, 1). symbol(n, 2).
component(unit(I), rate = r, coverage = c) :- I in 1..n.
level(up, functional(unit(_))).
"""


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


def all_fail(rate, time=10, count=2):
    return (-math.expm1(-rate * time)) ** count


@pytest.fixture
def builds(monkeypatch):
    made, prepare = [], route.prepare
    monkeypatch.setattr(route, "prepare", lambda *a, **k: made.append(a) or prepare(*a, **k))
    return made


def test_a_rate_is_swept_on_one_model(builds):
    result = came.sweep(came.loads(PAIR), vary="r=1e-6..1e-2", points=5, log=True)
    assert [point.settings["r"] for point in result] == [1e-6, 1e-5, 1e-4, 1e-3, 1e-2]
    assert [point.upper for point in result] == close([all_fail(p.settings["r"]) for p in result])
    assert len(builds) == 1


def test_a_built_model_is_used(builds):
    result = came.sweep(came.build(came.loads(PAIR)), ("time", 0, "2d"), points=3)
    assert [(p.time, p.settings) for p in result] == [(t, {"time": t}) for t in (0, 24, 48)]
    assert result[-1].upper == close(all_fail(1e-3, 48))
    assert not builds


def test_a_model_built_at_full_coverage_still_has_uncovered_failures():
    result = came.sweep(came.loads(PAIR), "c=0..1", points=3)
    assert result[0].upper == close(-math.expm1(-2e-3 * 10))


def test_a_pruned_model_meets_the_tolerance_at_every_point(builds):
    result = came.sweep("flight-computer", "time=1..100", points=3, tolerance=1e-2)
    assert all(point.truncated <= 1e-2 * point.upper for point in result)
    assert len(builds) == 1


def test_a_count_takes_whole_values():
    result = came.sweep(came.loads(PAIR), "n=1..4", require=1e-5)
    assert [point.upper for point in result] == close([all_fail(1e-3, 10, n) for n in (1, 2, 3, 4)])
    sparse = came.sweep(came.loads(PAIR), "n=1..9", points=2, require=1e-5)
    assert str(result.crossings[0]) == str(sparse.crossings[0]) == "met down to n = 3"


def test_the_crossing_is_found_on_its_safe_side_for_each_time():
    result = came.sweep(came.loads(PAIR), "r=1e-9..1", points=3, time=[10, 20], require=1e-6)
    assert [point.time for point in result] == [10, 20] * 3
    for crossing, time in zip(result.crossings, (10, 20), strict=True):
        exact = -math.log1p(-1e-3) / time
        assert crossing.met <= exact
        assert (crossing.met, crossing.unmet, crossing.case) == (
            close(exact),
            close(exact),
            f"{time} h",
        )
    assert str(result.crossings[0]) == "met up to r = 0.00010005 (10 h)"


def test_a_sure_file_keeps_its_runs_and_its_own_sweep(tmp_path):
    text = "TIME = 1; K = 1; POINTS = 2; L = 1E-3 TO 2E-3; 1,2 = K*L; RUN; 1,2 = K; RUN;"
    points = came.sweep(written(tmp_path, "two.mod", text), "k=1..2", points=2).results
    first = [(p.settings["K"], p.settings["L"]) for p in points if p.run == 1]
    assert [point.run for point in points] == sorted(point.run for point in points)
    assert first == [(1, 1e-3), (1, 2e-3), (2, 1e-3), (2, 2e-3)]
    assert points[3].upper == close(-math.expm1(-4e-3))


def test_rates_that_use_time_are_read_anew():
    result = came.sweep(came.loads("TIME = 1; 1,2 = 1E-3*TIME;", "sure"), "time=1..3", points=3)
    assert [point.upper for point in result] == close(
        [-math.expm1(-1e-3 * t * t) for t in (1, 2, 3)]
    )


def test_assist_inputs_trees_and_phases():
    triads = came.sweep("triads-sharing-spares", "TRIADS=2..10", points=2, set={"TRIMMED": 0})
    assert [point.upper for point in triads] == close([2.03968e-5, 2.15308e-7], 1e-5)
    tree = came.loads('toplevel "T"; "T" and "A" "B"; "A" lambda=0.1; "B" lambda=0.1;', "galileo")
    assert came.sweep(tree, "time=1..2", points=2)[1].upper == close(all_fail(0.1, 2))
    launch = came.sweep("lunar-lander", "shaking=0..200", points=3)[1].phases["launch"]
    assert launch.upper == close(all_fail(2e-3, 0.2, 3))


def test_points_can_be_sent_to_other_processes(monkeypatch):
    class Copying(Workers):
        def map(self, function, items):
            return super().map(pickle.loads(pickle.dumps(function)), items)

    expected = came.sweep("triad-with-spares", "lambda=1e-5..1e-3").to_dict()
    monkeypatch.setattr(sweeping, "workers_for", lambda options: Copying())
    assert came.sweep("triad-with-spares", "lambda=1e-5..1e-3").to_dict() == expected


def test_the_command_tabulates_plots_and_judges(tmp_path):
    arguments = ("sweep", written(tmp_path, "pair.came", PAIR), "--vary", "r=1e-5..1e-3", "--log")
    ran = run(*arguments, "--require", "1e-6")
    assert ran.status == 1
    assert "Upper bound against r" in ran.out
    assert ran.out.endswith("The requirement of 1e-06 is met up to r = 0.00010005.\n")
    ran = run(*arguments, "--require", "1e-3", "--json")
    assert (ran.status, len(ran.json["results"]), ran.json["crossings"]) == (0, 11, [])
    assert run(*arguments, "--csv").out.startswith("settings.r,time,lower,upper,")


def test_a_picture_keeps_names_as_text(tmp_path):
    pytest.importorskip("matplotlib")
    path = written(tmp_path, "pair.came", PAIR + 'system("$a^$ <b>").')
    assert run("sweep", path, "--vary", "time=0..9", "--plot", tmp_path / "out.PNG").status == 0
    assert (tmp_path / "out.PNG").read_bytes().startswith(b"\x89PNG")
