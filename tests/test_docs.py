"""Runs the examples of the README and of every page of the manual, each page in a fresh folder.

- A `prolog`, `sure`, `assist` or `galileo` block must load. If its first line is a comment such
  as `% pumps.came` it is saved under that name, and after `% add to pumps.came` it is appended.
- A `python` block runs, with the names of the blocks above it. One with `>>>` is a doctest.
- In a `console` block each `$ came ...` must print what is shown, warnings first. `...` stands for
  any text within a line, or alone for any lines. Where nothing is shown, it must only succeed.
  `$ echo $?` shows its status. Other commands, and those that take long, are passed over.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from commands import run

import came

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FORMATS = {"prolog": "came", "sure": "sure", "assist": "assist", "galileo": "galileo"}
BLOCK = re.compile(r"^( *)```(\w+)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"(?:%|\(\*|//) (add to )?([\w-]+\.(?:came|mod|ast|dft))\b")
PASSED_OVER = re.compile(r"iapsa|distinct-units|shared/|--scheduler|--workers|^came tui|\||&&")


def load_block(language, text):
    named = FILE_NAME.match(text)
    if named is None:
        came.loads(text, FORMATS[language])
        return
    path = Path(named[2])
    path.write_text((path.read_text("utf-8") if named[1] else "") + text, "utf-8")
    came.load(path)


def python_block(text, names, where):
    if ">>>" not in text:
        exec(compile(text, where, "exec"), names)
        return
    test = doctest.DocTestParser().get_doctest(text, names, where, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert not runner.run(test, clear_globs=False).failed, where
    names.update(test.globs)


def matches(shown, printed):
    def pattern(line):
        if line.strip() == "...":
            return r"(?:.*\n)*?"
        return ".*".join(map(re.escape, line.rstrip().split("..."))) + r" *\n"

    return re.fullmatch("".join(map(pattern, shown.rstrip("\n").split("\n"))), printed) is not None


def console_block(text, where):
    status = None
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        if command == "echo $?" and status is not None:
            assert int(shown) == status, where
        status = None
        call = re.match(r"(?:\S*/)?came (.*?)(?: > (\S+))?$", command)
        if call and not PASSED_OVER.search(command):
            status, out, err = run(*shlex.split(call[1], comments=True))
            if call[2]:
                Path(call[2]).write_text(out, "utf-8")
            printed = err if call[2] else err + out
            agrees = matches(shown, printed) if shown.strip() else status in (0, 1)
            assert agrees, f"{where}: `{command}` prints:\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_as_shown(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "systems", tmp_path / "systems")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    for block in BLOCK.finditer(text):
        where = f"{page.name}:{len(text[: block.start()].splitlines()) + 1}"
        language, body = block[2], re.sub(rf"(?m)^{block[1]}", "", block[3])
        if language in FORMATS:
            load_block(language, body)
        elif language == "python" and "iapsa" not in body:
            python_block(body, names, where)
        elif language == "console":
            console_block(body, where)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_a_wrong_figure_is_noticed():
    assert matches("loss ...e-09\n...\nend\n", "loss 1.1e-09\na\nb\nend\n")
    assert not matches("loss 1.2e-09\n...\n", "loss 1.1e-09\na\n")
    with pytest.raises(AssertionError, match="prints"):
        console_block("$ came --version\ncame 99\n", "a page")


def test_every_command_and_option_is_in_the_manual():
    manual = (ROOT / "docs" / "commands.md").read_text("utf-8")
    commands = re.findall(r"^  (\w+)  ", run("--help").out.partition("Commands:")[2], re.MULTILINE)
    assert "solve" in commands
    for command in commands:
        assert f"came {command}" in manual
        for option in re.findall(r"^  (?:-\w, )?(--[\w-]+)", run(command, "--help").out, re.M):
            assert option in manual, f"{command} {option}"
