"""A clock for the limits that moves only when it is read, so that no test depends on real time."""

from contextlib import nullcontext

import pytest

from came.core import watchdog
from came.explore import growth, limits


class Clock:
    def __init__(self):
        self.now, self.step, self.readings = 1000.0, 1e-9, 0

    def __call__(self):
        self.readings += 1
        self.now += self.step
        return self.now


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in (watchdog, growth, limits):
        monkeypatch.setattr(module, "monotonic", clock)
    monkeypatch.setattr(watchdog, "_BETWEEN_LOOKS", 0.0)
    monkeypatch.setattr(watchdog, "ticking", lambda call: nullcontext())
    return clock
