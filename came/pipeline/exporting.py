"""Picks the writer for `came export`, and the model that it needs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from came.core.errors import CameError, Notice, did_you_mean
from came.core.expr import number_text
from came.core.options import Options
from came.core.watchdog import expecting
from came.language.scripting.system import System
from came.language.syntax.parser import normal_name
from came.model.model import MarkovModel
from came.model.study import ModelFile
from came.pipeline.loading import Subject
from came.pipeline.prepared import Prepared
from came.pipeline.route import check_subject, prepare
from came.pipeline.systems import FlatSystem
from came.system.description import Description

TARGETS = ("sure", "prism", "dot", "came")
_COSTS_OF_WRITING = {"sure": 1.0, "prism": 1.0, "dot": 1.3}
_COST_OF_A_FILES_MODEL = 1.5  # it is made twice, and each line may name its states
_MOST_DRAWN = 500  # states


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
    if not isinstance(subject, System):
        return _model_file(subject, to, options)
    description = subject.describe(options.settings)
    _refuse_what_has_no_form(description, to)
    if not (isinstance(prepared, FlatSystem) and prepared.is_built_for(options)):
        with expecting(writing=_COSTS_OF_WRITING[to]):
            prepared = prepare(subject, options, flat=True)
    assert isinstance(prepared, FlatSystem)
    model = prepared.model
    text, notices = _written(
        model, to, options, description.shaping, prepared.component_names(model)
    )
    return Exported(text, [*prepared.notices, *notices])


def _refuse_what_has_no_form(description: Description, to: str) -> None:
    if to == "prism" and description.phases:
        raise CameError(
            "a PRISM chain cannot change phase at a set time",
            description.phases[0].place,
            "export it --to sure, which chains one run per phase",
        )
    if to != "dot":
        description.measure.refuse_export()


def _written(
    model: MarkovModel,
    to: str,
    options: Options,
    fixed: Iterable[str],
    components: Sequence[str] = (),
) -> Exported:
    time = options.times[0] if options.times else None
    if to == "sure":
        from came.formats.nasa.sure import write_sure

        return Exported(write_sure(model, time=time, fixed=fixed), ())
    if to == "prism":
        from came.formats.prism import write_prism

        timed = model if time is None else replace(model, mission_time=time)
        return Exported(*write_prism(timed, fixed))
    from came.formats.dot import write_dot

    crowded = Notice(
        f"a drawing of {model.size:,} states is slow to lay out and hard to read",
        hint="--truncate and --aggregate all make a system's model smaller",
    )
    notices = [crowded] if model.size > _MOST_DRAWN else []
    return Exported(write_dot(model, components), notices)


def _model_file(subject: ModelFile, to: str, options: Options) -> Exported:
    from came.formats.nasa.sure import write_file

    with expecting(writing=_COST_OF_A_FILES_MODEL):
        if to == "sure":
            return Exported(*write_file(subject, options))
        study = subject.study(options)
    if not study.cases:
        hint = "--to sure writes its other statements"
        raise CameError("the file has no transitions to export", None, hint, subject.source.path)
    first, *others = study.cases
    model = replace(first.model, symbols={**first.model.symbols, **first.values})
    text, notices = _written(model, to, options, study.fixed)
    left_out = []
    if any(case.run != first.run for case in others):
        left_out.append(Notice("only the first run is exported", hint="--to sure keeps them all"))
    for name, value in first.settings.items():
        message = f"of the sweep, only {name} = {value:g} is exported"
        left_out.append(Notice(message, hint=f"choose another point with --set {name}=VALUE"))
    return Exported(text, [*study.warnings, *left_out, *notices])


def _system_file(subject: Subject, options: Options) -> Exported:
    if not isinstance(subject, System):
        raise CameError(
            "a SURE or ASSIST file describes states, so it cannot become a system file",
            hint="export it --to sure",
            path=subject.source.path,
        )
    notices = check_subject(subject, options.settings)
    if options != Options(times=options.times, settings=options.settings):
        notices.append(Notice("of the options, only --set and --time bear on a system file"))
    text = _with_values(subject, options) if options.settings or options.times else subject.text
    return Exported(text, notices)


def _with_values(system: System, options: Options) -> str:
    """The text with the settings and the time written into its facts."""
    from came.language.editing.document import Document

    document = Document(system.source)
    for name, value in options.settings.items():
        facts = (entry for entry in document.entries_of("symbol") if not entry.generated)
        entry = next((e for e in facts if normal_name(e.arguments["name"]) == name), None)
        if entry is None:
            hint = "give it a symbol fact of its own, or leave out that --set"
            raise CameError(f"'{name}' has no line of its own to take the new value", hint=hint)
        document = document.set_argument(entry, "value", number_text(value))
    for time in options.times:
        if phases := system.describe(options.settings).phases:
            hint = "leave out --time"
            raise CameError("the phases set this system's mission time", phases[0].place, hint)
        fact, stated = f"mission_time({number_text(time)}).", document.entries_of("mission_time")
        document = document.replace(stated[0], fact) if stated else document.add(fact)
    return document.text
