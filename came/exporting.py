"""Picks the writer for `came export`, and the model that it needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from came.errors import CameError, Notice, did_you_mean
from came.loading import Subject
from came.options import Options
from came.prepared import FlatSystem, Prepared, check_subject, prepare
from came.system import System

TARGETS = ("sure", "prism", "dot", "came")


class Exported(NamedTuple):
    text: str
    notices: Sequence[Notice]


def export_text(
    subject: Subject, to: str, options: Options, prepared: Prepared | None = None
) -> Exported:
    """`prepared` is used if it is the one flat model that `options` call for."""
    to = to.lower()
    if to not in TARGETS:
        hint = did_you_mean(to, TARGETS) or f"choose from: {', '.join(TARGETS)}"
        raise CameError(f"cannot export to '{to}'", hint=hint)
    if len(options.times) > 1:
        raise CameError("an export has one mission time", hint="give --time once")
    if to == "came":
        return _system_file(subject, options)
    from came.formats.sure import write_file, write_sure

    if not isinstance(subject, System):
        return Exported(write_file(subject, options), check_subject(subject, options.settings))
    if not (isinstance(prepared, FlatSystem) and prepared.options == options):
        prepared = prepare(subject, options, flat=True)
    assert isinstance(prepared, FlatSystem)
    time = options.times[0] if options.times else None
    return Exported(write_sure(prepared.model, time=time), prepared.notices)


def component_names(prepared: Prepared) -> list[str]:
    """The names that a flat model's laws refer to by number."""
    components = prepared.description.components if isinstance(prepared, FlatSystem) else ()
    return [component.name for component in components]


def _system_file(subject: Subject, options: Options) -> Exported:
    if not isinstance(subject, System):
        raise CameError(
            "a SURE or ASSIST file describes states, so it cannot become a system file",
            hint="export it --to sure",
            path=subject.source.path,
        )
    return Exported(subject.text, check_subject(subject, options.settings))
