"""Dask workers on loopback."""

import logging
import socket
import sys

import psutil
import pytest

import came
from came.explore import cluster, explorer
from came.explore.cluster import workers_for
from came.explore.fingerprint import checked_call, fingerprint
from came.pipeline.arguments import make_options
from came.pipeline.route import solve_subject

pytest.importorskip("distributed")
KEYWORDS = {"tolerance": 1e-4, "aggregate": "none"}
SWEPT = "L = 1E-4 TO 5E-4; POINTS = 5; 1,2 = L;"


def client_of(workers):
    return workers_for(make_options({"workers": workers})).connection.client


def process_numbers(client):
    return [*client.run(lambda: __import__("os").getpid()).values()]


@pytest.fixture(autouse=True)
def many_batches(monkeypatch):
    monkeypatch.setattr(explorer, "_BATCH_WORDS", 1 << 11)


def killing(victims, workers):
    def kill(report):
        while report.states > 1000 and victims:
            victims.pop().kill()

    options = make_options(KEYWORDS | {"workers": workers}, kill)
    result = solve_subject(came.load("pilot-sensing"), options)
    assert not victims
    return result


def test_the_answer_is_the_same_though_a_worker_is_killed():
    logger = logging.getLogger("distributed")
    level, alone, client = logger.level, came.solve("pilot-sensing", **KEYWORDS), client_of(2)
    assert all("127.0.0.1" in address for address in [client.scheduler.address, *client.nthreads()])
    assert killing([psutil.Process(process_numbers(client)[0])], 2).to_dict() == alone.to_dict()
    joined = came.solve("pilot-sensing", **KEYWORDS, scheduler=client.scheduler.address)
    assert joined.to_dict() == alone.to_dict()

    swept = came.loads(SWEPT, "sure")
    assert came.solve(swept, workers=2).to_dict() == came.solve(swept).to_dict()
    assert logger.level == level


def test_parts_are_grown_side_by_side_to_the_same_answer(monkeypatch):
    monkeypatch.undo()  # a worker's batches have the usual size
    system = came.loads("""mission_time(1000).
        component(unit(S, I), rate = 1e-3 * (S + I / 9), repair = 1) :- S in 1..3, I in 1..20.
        define(short, not at_least(16, unit(S, _))) :- S in 1..3.
        level(up, not short).""")
    alone, sent, send = came.solve(system), [], cluster.ClusterWorkers.map
    monkeypatch.setattr(cluster.ClusterWorkers, "map", lambda *a: sent.append(a[2]) or send(*a))
    assert came.solve(system, workers=2).to_dict() == alone.to_dict()
    assert max(map(len, sent)) > 1


def test_a_worker_with_another_came_is_refused(monkeypatch):
    client = client_of(2)
    client.wait_for_workers(1)

    def set_version(version):
        __import__("came").__version__ = version

    client.run(set_version, "0.0.9")
    try:
        with pytest.raises(came.CameError, match=r"worker at .* another version of came \(0.0.9"):
            came.solve("dual-channel", workers=2)
        monkeypatch.setattr(cluster.ClusterWorkers, "check", lambda self: None)  # it joins late
        with pytest.raises(came.CameError, match="a Dask worker has another version"):
            came.solve(came.loads(SWEPT, "sure"), workers=2)
    finally:
        client.run(set_version, came.__version__)


def test_a_worker_without_this_came_says_so(monkeypatch):
    assert checked_call()(fingerprint()) == (None, None)
    assert "another version" in checked_call()(f"{came.__version__}, other code")[0]
    expected = fingerprint()
    monkeypatch.setitem(sys.modules, "came", None)
    assert "cannot import came" in checked_call()(expected)[0]


def test_when_the_last_worker_dies_the_work_goes_on_here(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.2)
    alone, client = came.solve("pilot-sensing", **KEYWORDS), client_of(1)
    worker = psutil.Process(process_numbers(client)[0])
    for result in (
        killing([worker, worker.parent()], 1),  # the parent would start another
        came.solve("pilot-sensing", **KEYWORDS, workers=1),
    ):
        assert result[0].to_dict() == alone[0].to_dict()
        assert ["lost its last worker" in warning for warning in result.warnings] == [True]


def test_an_unreachable_scheduler_is_an_error():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(came.CameError, match="no Dask scheduler answers"):
            came.solve("flight-control", scheduler=address)
