"""What a SURE or ASSIST file asks for: one or more models, each at one or more points."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import ClassVar

from came.core.errors import CameError, Notice, Source
from came.core.options import Options
from came.model.model import MarkovModel


@dataclass(frozen=True)
class Case:
    """One run at one sweep point. Cases share a `MarkovModel` object wherever they can."""

    model: MarkovModel
    run: int = 1
    values: Mapping[str, float] = field(default_factory=dict)  # replace the model's symbols
    settings: Mapping[str, float] = field(default_factory=dict)  # the swept value, as reported
    only_time: float | None = None  # where the file gives another model at each time asked for
    time_is_default: bool = False  # neither the file nor the caller gives a mission time


@dataclass(frozen=True)
class Study:
    cases: tuple[Case, ...]  # by run, then by sweep point; empty if the file has no transitions
    combined_runs: tuple[int, ...] = ()  # the runs that ORPROB joins
    printed: tuple[str, ...] = ()  # the lines that SHOW and CALC give
    warnings: tuple[Notice, ...] = ()
    fixed: frozenset[str] = frozenset()  # the symbols whose values chose states or transitions


def one_study_of(studies: Sequence[tuple[float, Study]]) -> Study:
    """From the file's study at each time. The cases go by run, by sweep point, and then by time."""
    places: list[tuple[int, int, Case]] = []
    for time, study in studies:
        for run, cases in groupby(study.cases, lambda case: case.run):
            places += [(run, n, replace(case, only_time=time)) for n, case in enumerate(cases)]
    layouts = {(each.combined_runs, *(case.run for case in each.cases)) for _, each in studies}
    if len(layouts) > 1 and any(study.combined_runs for _, study in studies):
        raise CameError(
            "the runs that ORPROB joins depend on TIME",
            hint="ask for one time, or use came sweep with --vary time=FROM..TO",
        )
    _, first = studies[0]
    printed = [line for line in first.printed if all(line in each.printed for _, each in studies)]
    printed += [
        f"{line} (with TIME = {time:g})"
        for time, study in studies
        for line in study.printed
        if line not in printed
    ]
    return replace(
        first,
        cases=tuple(case for *_, case in sorted(places, key=lambda place: place[:2])),
        printed=tuple(printed),
        warnings=tuple(dict.fromkeys(w for _, study in studies for w in study.warnings)),
    )


class ModelFile(ABC):
    """A file that states its model directly, and not as a system."""

    title: str
    source: Source
    is_generated: ClassVar[bool] = False  # its states come from rules, so they can be pruned

    @abstractmethod
    def inputs(self) -> tuple[str, ...]:
        """The names that INPUT statements ask for."""

    @abstractmethod
    def check(self, settings: Mapping[str, float]) -> tuple[Notice, ...]:
        """Raise the first error that shows without building, or return the warnings."""

    @abstractmethod
    def study(self, options: Options) -> Study:
        """Build every case, with `options.settings` applied."""
