"""What is read of the process, and that what is borrowed from it goes back."""

import signal
import sys
import threading

import psutil
import pytest

from came.core import process, ticker
from came.core.options import Options
from came.core.watchdog import Halted, helper_threads, poll, watching

GB = 10**9


def container(monkeypatch, folder, membership, files):
    for name, text in {"self": membership, **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    monkeypatch.setattr(process, "_MOUNT", folder)
    monkeypatch.setattr(process, "_MEMBERSHIP", folder / "self")


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/\n", {"memory.max": f"{GB}\n"}),
        ("0::/pod/job\n", {"pod/memory.max": f"{GB}\n", "pod/job/memory.max": "max\n"}),
        ("5:cpu:/a\n4:memory:/docker/unseen\n", {"memory/memory.limit_in_bytes": f"{GB}\n"}),
    ],
)
def test_the_default_limit_is_half_of_a_containers(monkeypatch, tmp_path, membership, files):
    container(monkeypatch, tmp_path, membership, files)
    assert process.default_memory_limit(0) == GB // 2
    assert process.default_memory_limit(9 * GB // 10) < GB // 10


def test_without_a_container_it_is_half_of_the_machines(monkeypatch, tmp_path):
    container(monkeypatch, tmp_path, "0::/\n", {"memory.max": "max\n"})
    assert process.default_memory_limit(0) == psutil.virtual_memory().total // 2


def test_the_last_thread_to_leave_restores_the_recursion_limit():
    before, entered, release = sys.getrecursionlimit(), threading.Event(), threading.Event()

    def borrow():
        with process.deep_stack():
            entered.set()
            release.wait()

    other = threading.Thread(target=borrow)
    with process.deep_stack():
        other.start()
        entered.wait()
    assert sys.getrecursionlimit() > before
    release.set()
    other.join()
    assert sys.getrecursionlimit() == before


def test_the_ticker_halts_a_loop_that_never_polls():
    def halt():
        raise Halted("stopped", "")

    endless = compile("while True: pass", "loop", "exec")
    with pytest.raises(Halted), ticker.ticking(halt):
        exec(endless, {"__name__": "came.loop"})
    assert signal.getsignal(ticker._SIGNAL) is signal.SIG_DFL


def test_the_ticker_leaves_other_code_alone():
    assert not ticker._can_be_left(sys._getframe())


def test_a_helper_thread_is_halted_when_its_caller_leaves():
    def endless():
        while True:
            poll()

    with watching(Options()), helper_threads(1) as pool:
        future = pool.submit(endless)
    assert isinstance(future.exception(), Halted)
