"""No writer replaces its input with another format."""

import os

import pytest
from commands import run, run_apart, written

import came

SYSTEM = "mission_time(10). component(a, rate = 1e-3). level(up, functional(a)).\n"
TREE = 'toplevel "T"; "T" and "A" "B"; "A" lambda=0.1; "B" lambda=0.2;\n'
INPUTS = {"m.came": SYSTEM, "t.dft": TREE, "s.mod": "TIME = 1; 1,2 = 1E-3;\n"}
WRITERS = {
    "a path's report": lambda path, to: came.report(path, to),
    "a system's report": lambda path, to: came.report(came.load(path), to),
    "a model's report": lambda path, to: came.report(came.build(path), to),
    "a saved report": lambda path, to: came.report(path).save(to),
}


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize("writer", WRITERS)
def test_a_report_never_replaces_its_input(tmp_path, name, writer):
    path = written(tmp_path, name, INPUTS[name])
    with pytest.raises(came.CameError, match="it is the input file"):
        WRITERS[writer](path, path)
    assert path.read_text() == INPUTS[name]


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_tree_is_not_replaced_under_another_name_or_from_elsewhere(tmp_path, monkeypatch, link):
    path = written(tmp_path, "t.dft", TREE)
    link(path, tmp_path / "other.came")
    monkeypatch.chdir(tmp_path)
    tree = came.load("t.dft")
    tree.symbol("added", 1)
    monkeypatch.chdir(tmp_path.parent)
    for name in ("t.dft", "other.came"):
        with pytest.raises(came.CameError, match="it is the input file"):
            tree.save(tmp_path / name)
    tree.save(tmp_path / "t.came")
    assert path.read_text() == TREE
    assert "added" in (tmp_path / "t.came").read_text()


def test_a_system_is_saved_to_its_own_file_but_its_report_is_not(tmp_path):
    path = written(tmp_path, "m.came", SYSTEM)
    system = came.load(path)
    system.component("b", rate=1e-3)
    system.save(path)
    with pytest.raises(came.CameError, match="it is the input file"):
        came.report(system, path)
    assert path.read_text().startswith(SYSTEM + "component(b")


@pytest.mark.parametrize("command", [("report",), ("export", "--to", "came")])
def test_no_command_replaces_its_input(tmp_path, command):
    path = written(tmp_path, "t.dft", TREE)
    assert run(*command, path, "-o", path).status == 2
    with path.open() as as_standard_input:
        assert run_apart(*command, "-", "-o", str(path), stdin=as_standard_input).status == 2
    assert path.read_text() == TREE


def test_a_file_that_windows_holds_open_is_named_as_such(tmp_path, monkeypatch):
    def held(*_):
        error = PermissionError(13, "Access is denied")
        error.winerror = 5
        raise error

    path = written(tmp_path, "m.came", "old")
    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr("came.core.files._RETRY_SECONDS", 0)
    with pytest.raises(came.CameError, match="another program has it open"):
        came.loads(SYSTEM).save(path)
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "old")
