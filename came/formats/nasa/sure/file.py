"""A SURE file, ready to be checked, studied or written back."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from came.core.errors import CameError, Notice, Place, Source
from came.core.options import Options
from came.formats.fixed import fixed_by
from came.formats.nasa.sure import statements as st
from came.formats.nasa.sure.interpreter import unanswered
from came.formats.nasa.sure.parser import SureReading, parse
from came.formats.nasa.sure.runs import (
    capitalised,
    defined_names,
    refuse_reductions,
    study_of,
    with_time,
)
from came.formats.nasa.sure.timing import TimeDependentError
from came.formats.nasa.sure.unused import unused_values
from came.model.study import ModelFile, Study, one_study_of


class SureProgram(NamedTuple):
    """What a file comes to in the SURE language."""

    statements: Sequence[st.Statement]
    settings: Mapping[str, float]  # under the statements' names
    study: Study
    fixed: Sequence[str] = ()  # the constants whose values went into the statements


class NasaFile(ModelFile):
    @abstractmethod
    def program(self, options: Options) -> SureProgram: ...

    def study(self, options: Options) -> Study:
        try:
            return self.program(options).study
        except TimeDependentError:
            each = (self.program(replace(options, times=(time,))).study for time in options.times)
            return one_study_of(list(zip(options.times, each, strict=True)))


@dataclass(eq=False)
class SureFile(NasaFile):
    title: str
    source: Source
    statements: Sequence[st.Statement]
    warnings: tuple[Notice, ...]

    def inputs(self) -> tuple[str, ...]:
        inner = map(st.unconditional, self.statements)
        return tuple(dict.fromkeys(s.name for s in inner if isinstance(s, st.Input)))

    def check(self, settings: Mapping[str, float]) -> tuple[Notice, ...]:
        return self.study(Options(settings=settings)).warnings

    def program(self, options: Options) -> SureProgram:
        warnings = [*self.warnings, *refuse_reductions(options, "a SURE")]
        if options.tolerance:
            warnings.append(Notice("--tolerance has no effect on a SURE model: it is solved whole"))
        settings = capitalised(options.settings, dict.fromkeys(defined_names(self.statements)))
        self._refuse_fixed([*settings.items(), *(("TIME", time) for time in options.times)])
        answered = {*settings, *(["TIME"] if options.times else [])}
        asked = [s for s in self.statements if isinstance(s, st.Input) and s.name not in answered]
        if asked:
            raise unanswered(list(dict.fromkeys(s.name for s in asked)), asked[0].place)
        study = study_of(self.statements, self.title, settings, options)
        warnings += unused_values(self.statements, with_time(settings, options))
        if not study.cases:
            warnings.append(Notice("the file leaves no transitions to solve"))
        study = replace(study, warnings=(*warnings, *study.warnings))
        return SureProgram(self.statements, settings, study)

    def _refuse_fixed(self, settings: Sequence[tuple[str, float]]) -> None:
        comments = (s.text for s in self.statements if isinstance(s, st.Remark))
        own = {s.name: s.value for s in self.statements if isinstance(s, st.Define)}
        changed = {name for name, value in settings if own.get(name) != value}
        for name in (name for text in comments for name in fixed_by(text)):
            if name.upper() in changed:
                raise CameError(
                    f"'{name}' cannot be changed here: this listing was worked out for its value",
                    hint="change it in the file from which the listing was exported",
                    path=self.source.path,
                )


def title_of(source: Source, otherwise: str) -> str:
    return Path(source.path).stem if source.path else otherwise


def read_sure(source: Source) -> SureFile:
    """Parse a SURE file. Errors in its values show when it is checked or studied."""
    reading = SureReading()
    statements = parse(source, reading)
    if all(isinstance(statement, st.Remark) for statement in statements):
        hint = "a SURE file lists transitions, as in '1,2 = 1E-4;'"
        raise CameError("the file has no statements", Place(source, 0, 0), hint)
    return SureFile(title_of(source, "SURE model"), source, statements, tuple(reading.warnings))
