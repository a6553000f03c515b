import asyncio
import gc
import inspect

import pytest
from syrupy.extensions.single_file import SingleFileSnapshotExtension, WriteMode

from came.pipeline.loading import example_source


class Screen(SingleFileSnapshotExtension):
    file_extension = _file_extension = "txt"  # syrupy 5 renamed it
    _write_mode = WriteMode.TEXT


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    names = inspect.signature(pyfuncitem.obj).parameters
    usual = gc.get_threshold()
    gc.set_threshold(200_000)  # else a quarter of the time goes to collecting widgets
    try:
        asyncio.run(pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names}))
    finally:
        gc.set_threshold(*usual)
    return True


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty working directory, so that the names on the screen are the same everywhere."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def picture(snapshot):
    """The characters on the screen, as last accepted with --snapshot-update."""
    return snapshot.use_extension(Screen)


@pytest.fixture
def dual(folder):
    path = folder / "dual.came"
    path.write_text(example_source("dual-channel").text)
    return path
