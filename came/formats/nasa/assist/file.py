"""An ASSIST file: its rules give transitions, which go on to SURE with its constants."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from came.core.errors import CameError, Notice, Source, did_you_mean
from came.core.files import plain_punctuation
from came.core.options import Options
from came.formats.nasa.assist.definitions import OMEGA, UnansweredError
from came.formats.nasa.assist.generation import Listing, generate
from came.formats.nasa.assist.parser import Rulebook, parse_assist
from came.formats.nasa.assist.space import AssistSpace
from came.formats.nasa.sure import statements as st
from came.formats.nasa.sure.file import NasaFile, SureProgram, title_of
from came.formats.nasa.sure.graph import graph_of
from came.formats.nasa.sure.interpreter import Entered, Interpreter, unanswered
from came.formats.nasa.sure.runs import (
    capitalised,
    defined_names,
    each_run,
    refuse_reductions,
    study_of,
    with_time,
)
from came.formats.nasa.sure.timing import TimeDependentError
from came.formats.nasa.sure.unused import unused_values
from came.formats.nasa.tokens import COMMENT, blank_comments
from came.model.laws import Laws, LawValues
from came.model.study import Case, Study


@dataclass(frozen=True, eq=False)
class _UnusableLaws(Laws):
    """ASSIST never works a rate out, so a model with bad rates can be built, but not solved."""

    error: CameError | None = None

    def evaluate(self, values: Mapping[str, float]) -> LawValues:
        assert self.error is not None
        raise self.error


@dataclass(eq=False)
class AssistFile(NasaFile):
    title: str
    source: Source
    is_generated = True
    # The last whole listing, which serves again while only rates change.
    _built: tuple[Mapping[str, float | None], Listing] | None = field(default=None, repr=False)

    def inputs(self) -> tuple[str, ...]:
        text = plain_punctuation(self.source.text)
        text = blank_comments(self.source, text, [], quotes=True).upper()
        text = re.sub(r'("[^"]*")(\s*:)?', lambda found: "" if found[2] else found[1], text)
        text = re.sub(COMMENT, " ", text, flags=re.DOTALL)
        asked = " ".join(re.findall(r'\bINPUT\b([^;"]*)', text))
        names = [name for name in re.findall(r"\w+", asked) if name != "BOOLEAN"]
        if re.search(r"\bTRIM\s*(ON|FULL|=\s*[12])?\s*;", text) and OMEGA not in text:
            names.append(OMEGA)
        return tuple(dict.fromkeys(names))

    def check(self, settings: Mapping[str, float]) -> tuple[Notice, ...]:
        book, prelude, matched = self._read(Options(settings=settings))
        points = [*each_run(prelude, matched)][-1]
        known = [*points[0].constants.current, "TIME"]
        missing = []
        for name, place in book.foreign.items():
            if name not in known:
                message = f"'{name}' is not defined, so the model cannot be solved"
                hint = did_you_mean(name, known) or f"define it, or add --set {name}=VALUE"
                missing.append(Notice(message, place, hint))
        unused = _unused(book, prelude, Options(settings=settings))
        return (*book.warnings, *points[0].warnings, *missing, *unused)

    def _read(self, options: Options) -> tuple[Rulebook, list[st.Statement], dict[str, float]]:
        """The rules, what goes to SURE before the transitions, and the settings that go with it."""
        settings, upper = options.settings, _in_capitals(options)
        try:
            book = parse_assist(self.source, upper)
        except UnansweredError as stop:
            capitalised(settings, dict.fromkeys(re.findall(r"\w+", self.source.text.upper())))
            missing = [name for name in self.inputs() if name not in upper]
            raise unanswered(missing or [OMEGA], stop.place) from None
        defined = dict.fromkeys(defined_names(book.prelude))
        joined = (name for name in upper if _may_be_joined(book, name))
        foreign = dict.fromkeys(name for name in [*book.foreign, *joined] if name not in defined)
        matched = capitalised(settings, {**dict.fromkeys(book.constants), **defined, **foreign})
        supplied = [st.Define(name, matched[name]) for name in foreign if name in matched]
        for boolean in book.constants.keys() - defined.keys():
            matched.pop(boolean, None)
        return book, [*supplied, *book.prelude], matched

    def program(self, options: Options) -> SureProgram:
        warnings = refuse_reductions(options, "an ASSIST")
        book, statements, settings = self._read(options)
        if len(options.times) > 1 and book.reads_time:
            raise TimeDependentError
        points = [*each_run(statements, with_time(settings, options))][-1]
        if options.tolerance:
            for name, place in book.foreign.items():
                points[0].constants.symbol(name, place)
        warnings += _unused(book, statements, options)
        listing = self._listing(book, options, points)
        if listing.pruned:
            statements.append(st.PruneStates(listing.pruned))
        statements += [st.Remark(""), listing.transitions, st.Remark("")]
        assert listing.transitions.origin is not None
        statements += [
            st.Remark(f"NUMBER OF STATES IN MODEL = {listing.transitions.origin.states}"),
            st.Remark(f"NUMBER OF TRANSITIONS IN MODEL = {len(listing.transitions.law)}"),
        ]
        try:
            study = study_of(statements, self.title, settings, options)
        except CameError as error:
            study = self._unsolvable(points[0], listing, error)
        warnings += [*book.warnings, *listing.warnings, *study.warnings]
        fixed = sorted(book.by_value)
        study = replace(study, warnings=tuple(warnings), fixed=study.fixed.union(fixed))
        return SureProgram(statements, settings, study, fixed)

    def _listing(self, book: Rulebook, options: Options, points: Sequence[Interpreter]) -> Listing:
        if self._built and self._built[0] == book.shaping and not options.tolerance:
            return self._built[1]
        listing = generate(AssistSpace(book, self.title), options, points)
        self._built = (book.shaping, listing) if listing.complete else None
        return listing

    def _unsolvable(self, interpreter: Interpreter, listing: Listing, error: CameError) -> Study:
        for name in listing.transitions.names:
            if name not in interpreter.constants.current:
                interpreter.constants.define(name, math.nan, None)
        interpreter.entered.append(Entered(listing.transitions, {}))
        interpreter.prune = st.PruneStates(listing.pruned)
        model = graph_of(interpreter, self.title).model
        model = replace(model, laws=_UnusableLaws(model.laws.listed, error=error))
        warning = Notice(f"the model cannot be solved: {error.message}", error.place, error.hint)
        return Study((Case(model),), warnings=(*model.warnings, warning))


def _in_capitals(options: Options) -> dict[str, float]:
    return with_time({name.upper(): value for name, value in options.settings.items()}, options)


def _may_be_joined(book: Rulebook, name: str) -> bool:
    """Whether a rate such as `R^I` can come to this name."""
    return any(re.fullmatch(rf"{stem}\d+", name) for stem in book.stems)


def _unused(book: Rulebook, prelude: Sequence[st.Statement], options: Options) -> list[Notice]:
    used = {*book.by_value, *book.in_rates, *book.foreign, *([OMEGA] if book.trim else [])}
    used.update(name for name in defined_names(prelude) if _may_be_joined(book, name))
    return list(unused_values(prelude, _in_capitals(options), used))


def read_assist(source: Source) -> AssistFile:
    """Parse an ASSIST file, as far as its first INPUT."""
    with contextlib.suppress(UnansweredError):
        parse_assist(source, {})
    return AssistFile(title_of(source, "ASSIST model"), source)
