"""What the commands that work on a FILE share: its loading, their options and their status.

@command(*MODEL, *FORMS)
@click.option("--full", is_flag=True)
def size(job: Job, full: bool) -> None:
    with job.working() as options:
        prepared = prepare(job.subject, options)
    warn(prepared.notices)
    say(prepared.title)
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from came.cli.output import Status, complain, is_terminal
from came.cli.progress import Monitor, seconds_since_start
from came.core.errors import CameError, Source, printable
from came.core.files import STANDARD_INPUT, check_output
from came.core.options import OPTION_HELP, Options
from came.core.process import reuse_freed_memory
from came.core.watchdog import Halted, off_the_clock, watching

if TYPE_CHECKING:
    from came.pipeline.loading import Subject

_FILE_HELP = "FILE is a .came, .mod, .ast, .dft or .xml file, an example, or - for standard input."

# Each option's type and the word for its value. `make_options` reads the texts.
# A command takes whole groups of them, so a new option reaches every command of its group.
_Group: TypeAlias = dict[str, tuple[type, str | None]]
MODEL: _Group = {
    "time": (list, "T"),
    "set": (list, "NAME=VALUE"),
    "tolerance": (str, "X"),
    "truncate": (int, "N"),
    "truncate_past_loss": (int, "K"),
    "aggregate": (list, "LIST"),
    "overlaps": (str, "follow|ignore"),
    "max_memory": (str, "SIZE"),
    "max_time": (str, "T"),
    "workers": (int, "N"),
    "scheduler": (str, "ADDRESS"),
}
SOLVER: _Group = {"method": (str, "M"), "step": (str, "DT")}
RESULT: _Group = {"require": (str, "P"), "mttf": (bool, None)}
FORMS: _Group = {"json": (bool, None), "csv": (bool, None)}
_HELP = {
    **OPTION_HELP,
    "time": f"{OPTION_HELP['time']} Repeat it for several.",
    "require": f"{OPTION_HELP['require']} The exit status is 1 unless it is met.",
    "json": "Print JSON.",
    "csv": "Print CSV.",
}
_SHARED = MODEL | SOLVER | RESULT | FORMS


class Job:
    """A FILE with the shared options. Bad options are refused before the file is read."""

    def __init__(self, file: str, given: Mapping[str, Any]) -> None:
        from came.pipeline.arguments import make_options

        self.file, self.json, self.csv = file, bool(given.get("json")), bool(given.get("csv"))
        if self.json and self.csv:
            raise CameError("--json and --csv exclude each other", hint="give one of them")
        keywords = {name: value for name, value in given.items() if name not in FORMS}
        keywords["set"] = _settings(given.get("set") or ())
        if given.get("workers") or given.get("scheduler"):
            _silence_dask()
        self.monitor = Monitor()
        self.given = make_options(keywords, self.monitor.report, self.monitor.stop)
        if self.given.max_memory is None:
            reuse_freed_memory()

    @cached_property
    def subject(self) -> Subject:
        from came.pipeline.loading import load, read

        return read(*self._standard_input) if self.file == STANDARD_INPUT else load(self.file)

    @cached_property
    def _standard_input(self) -> tuple[Source, str]:
        from came.pipeline.standard_input import read_standard_input

        with off_the_clock():
            return read_standard_input()

    @contextmanager
    def working(self, *supplied: str, partial_result: bool = True) -> Iterator[Options]:
        """Do the long work inside this, under the limits, and print afterwards.

        A terminal is first asked for the file's INPUTs, other than those `supplied`. Without
        `partial_result` nothing reached is of use, so Ctrl-C quits at once.
        """
        with ExitStack() as stack:
            stack.enter_context(self.monitor.catching_interrupts(partial_result))
            stack.enter_context(
                watching(self.given, whole_process=True, spent=seconds_since_start())
            )
            answers = self._answers(supplied)
            stack.enter_context(self.monitor.showing())
            yield replace(self.given, settings={**self.given.settings, **answers})

    def _answers(self, supplied: Sequence[str]) -> dict[str, float]:
        from came.model.study import ModelFile

        if not (is_terminal(sys.stdin) and is_terminal(sys.stderr)):
            return {}
        try:
            if not isinstance(self.subject, ModelFile):
                return {}
        except Halted:
            return {}  # the command meets the limit again, and deals with it
        known = {name.upper() for name in (*self.given.settings, *supplied)}
        if self.given.times:
            known.add("TIME")
        wanted = [name for name in self.subject.inputs() if name not in known]
        with off_the_clock():
            return _asked(wanted)

    def check_output(self, path: str) -> None:
        """Refuse, before the long work, a path that could not or should not be written."""
        check_output(path, self.file)


def _silence_dask() -> None:
    """What goes wrong with a cluster is told in came's own words."""
    import logging

    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)


def _settings(pairs: Sequence[str]) -> dict[str, str]:
    from came.language.syntax.parser import normal_name

    settings: dict[str, str] = {}
    for pair in pairs:
        name, _, value = pair.rpartition("=")
        if not name.strip() or ("=" in name and '"' not in name):
            hint = "write one NAME=VALUE for each --set, as in --set channel=1e-4"
            raise CameError(f"--set cannot be {pair[:60]!r}", hint=hint)
        if settings.setdefault(normal_name(name), value) != value:
            raise CameError(f"--set gives '{name}' two values", hint="`came sweep` tries several")
    return settings


def _asked(names: Sequence[str]) -> dict[str, float]:
    """At the end of input the rest stay unanswered, and the reader's error names them."""
    from came.pipeline.arguments import make_options

    answers: dict[str, float] = {}
    for name in names:
        while name not in answers:
            print(f"{printable(name)}? ", end="", file=sys.stderr, flush=True)
            if not (typed := sys.stdin.readline()):
                complain("")
                return answers
            try:
                (answers[name],) = make_options({"set": {name: typed.strip()}}).settings.values()
            except CameError as error:
                complain(f"{name} cannot be that; {error.hint}")
    return answers


def command(*shared: str) -> Callable[[Callable[..., Status | None]], click.Command]:
    """Make a command of a function whose first parameter is a `Job`. It may return a status."""

    def decorate(function: Callable[..., Status | None]) -> click.Command:
        @click.command(params=[click.Argument(["file"])], epilog=_FILE_HELP)
        @wraps(function)
        def run(file: str, **values: Any) -> None:
            job = Job(file, {name: _once(name, values.pop(name)) for name in shared})
            status = function(job, **values)
            raise SystemExit(Status.INTERRUPTED if job.monitor.stop.is_set() else status)

        run.params += map(_shared_option, shared)
        return run

    return decorate


def _once(name: str, given: Any) -> Any:
    """The value of an option that takes only one. Click would silently keep the last."""
    kind = _SHARED[name][0]
    if kind is bool:
        return given
    if kind is list:
        return list(given) or None
    if len(set(given)) > 1:
        raise CameError(f"--{name.replace('_', '-')} is given twice", hint="keep one value")
    return given[0] if given else None


def _shared_option(name: str) -> click.Option:
    (kind, word), flags = _SHARED[name], [f"--{name.replace('_', '-')}"]
    if kind is bool:
        return click.Option(flags, is_flag=True, help=_HELP[name])
    value = int if kind is int else str
    return click.Option(flags, type=value, multiple=True, metavar=word, help=_HELP[name])
