"""The public functions. Their keywords mirror the command line's options."""

from __future__ import annotations

import copy
import html
import inspect
import os
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar, Unpack

from came.core.errors import CameError, printable
from came.core.options import DEPTH_OPTIONS, OPTION_HELP, Options
from came.core.watchdog import watching
from came.language.scripting.system import System
from came.model.study import ModelFile
from came.pipeline.arguments import Keywords, make_options
from came.pipeline.bounds import solve_input
from came.pipeline.exporting import export_text
from came.pipeline.loading import Subject, load
from came.pipeline.prepared import Prepared
from came.pipeline.route import check_subject, prepare
from came.results.result import Result

Input: TypeAlias = "Subject | Model | str | os.PathLike[str]"
Function = TypeVar("Function", bound=Callable[..., Any])


class Model:
    """What `came.build` returns. Pass it to `came.solve` or `came.export`."""

    def __init__(self, prepared: Prepared, keywords: Keywords) -> None:
        self._prepared, self._keywords = prepared, keywords

    @property
    def system(self) -> str:
        return self._prepared.title

    @property
    def states(self) -> int:
        return self._prepared.size[0]

    @property
    def transitions(self) -> int:
        return self._prepared.size[1]

    @property
    def failure_levels(self) -> list[dict[str, int]]:
        return [level._asdict() for level in self._prepared.failure_levels]

    @property
    def warnings(self) -> list[str]:
        return [str(notice) for notice in self._prepared.notices]

    def to_dict(self) -> dict[str, Any]:
        """What `came build --json` prints."""
        return self._prepared.to_dict()

    def __repr__(self) -> str:
        return printable(f"{self.system}: {self.states:,} states, {self.transitions:,} transitions")

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>"


@contextmanager
def working_on(
    given: Input, keywords: Keywords
) -> Iterator[tuple[Subject, Prepared | None, Options]]:
    """What to work on, what is built of it already, and the options, whose limits apply inside."""
    options = _options_for(given, keywords)
    with watching(options):
        yield _subject_of(given), _built_of(given), options


def _options_for(given: Input, keywords: Keywords) -> Options:
    """A model's own still hold."""
    return make_options(
        _merged(given._keywords, keywords) if isinstance(given, Model) else keywords
    )


def _built_of(given: Input) -> Prepared | None:
    return given._prepared if isinstance(given, Model) else None


def _subject_of(given: Input) -> Subject:
    if isinstance(given, Model):
        return given._prepared.subject
    if isinstance(given, System | ModelFile):
        return given
    if isinstance(given, str | os.PathLike):
        return load(given)
    hint = "pass what came.load, came.System or came.build gave"
    raise CameError(f"a value of type {type(given).__name__} is not a system or a model", hint=hint)


def lists_options(*names: str) -> Callable[[Function], Function]:
    """Add those options, or else all, to a function's help."""

    def decorate(function: Function) -> Function:
        entries = (f"{name}: {OPTION_HELP[name]}" for name in names or Keywords.__annotations__)
        lines = (
            textwrap.fill(e, 80, initial_indent="  ", subsequent_indent="    ") for e in entries
        )
        about = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = "\n".join([about, "", "Options, as keywords:", *lines])
        return function

    return decorate


def _merged(earlier: Keywords, later: Keywords) -> Keywords:
    new = {name: value for name, value in later.items() if value is not None}
    replaced = DEPTH_OPTIONS if new.keys() & DEPTH_OPTIONS else ()
    merged: Any = {name: value for name, value in earlier.items() if name not in replaced} | new
    settings = [make_options({"set": each.get("set")}).settings for each in (earlier, later)]
    merged["set"] = {**settings[0], **settings[1]}
    return merged  # type: ignore[no-any-return]


@lists_options("set")
def check(system: Input, **options: Unpack[Keywords]) -> list[str]:
    """Raise the first error that shows without building, or return the warnings."""
    with working_on(system, options) as (subject, _, checked):
        return [str(notice) for notice in check_subject(subject, checked.settings)]


@lists_options()
def build(system: Input, **options: Unpack[Keywords]) -> Model:
    """Build the model, for solving at several values or for export."""
    with working_on(system, options) as (subject, _, checked):
        if isinstance(subject, System):
            subject = copy.copy(subject)  # facts added later are no part of this model
        keywords = _merged(system._keywords if isinstance(system, Model) else {}, options)
        keywords["time"] = checked.times
        return Model(prepare(subject, checked), keywords)


@lists_options()
def solve(system: Input, **options: Unpack[Keywords]) -> Result:
    """Bound the probability of loss.

    A model is built anew only if a symbol or an option shapes it, or if it was pruned and the
    new values or times would miss its tolerance.
    """
    name = os.fspath(system) if isinstance(system, str | os.PathLike) else "Untitled"
    checked = _options_for(system, options)
    return solve_input(name, lambda: _subject_of(system), checked, _built_of(system))


@lists_options()
def export(system: Input, to: str = "sure", **options: Unpack[Keywords]) -> str:
    """The text of the model for "sure", "prism" or "dot", or of the system for "came"."""
    with working_on(system, options) as (subject, prepared, checked):
        return export_text(subject, to, checked, prepared).text
