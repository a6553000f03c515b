"""A whole SURE or ASSIST file as a SURE listing, with its sweeps, conditions and runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from came.core.errors import CameError, Notice, Place
from came.core.expr import Expr, symbols_in
from came.core.options import Options
from came.formats.fixed import fixed_note
from came.formats.nasa.sure import statements as st
from came.formats.nasa.sure.file import NasaFile, SureProgram
from came.formats.nasa.sure.graph import Describer
from came.formats.nasa.sure.interpreter import Interpreter, constant_of
from came.formats.nasa.sure.padding import padded
from came.formats.nasa.sure.printer import RESERVED, Printer, comment, legal_names, renaming_notes
from came.formats.nasa.sure.runs import defined_names, with_time
from came.model.laws import Kind, Law
from came.model.model import MarkovModel
from came.model.study import ModelFile


def write_file(file: ModelFile, options: Options) -> tuple[str, Sequence[Notice]]:
    """The listing of every run, with the settings and the time written in; and the warnings."""
    assert isinstance(file, NasaFile)
    if len(options.times) > 1:
        raise CameError("a listing has one mission time", hint="give --time once, or sweep TIME")
    program = file.program(options)
    settings = with_time(program.settings, options)
    defined = dict.fromkeys(defined_names(program.statements))
    names = legal_names(defined, RESERVED, shorten=False)
    added = [st.Define(name, value) for name, value in settings.items() if name not in defined]
    statements = [*renaming_notes(names), *added, *(_set(s, settings) for s in program.statements)]
    tracker = _Tracker(program, may_add_start="START" not in {*defined, *settings})
    printer = Printer(names, tracker.value_of)
    followed = tracker.follow(padded(statements))
    lines = [line for statement in followed for line in printer.lines(statement)]
    fixed = tracker.evaluated.union(program.fixed)
    notes = [comment(fixed_note(names[name])) for name in defined if name in fixed]
    return "\n".join([*notes, *lines]) + "\n", program.study.warnings


def _set(statement: st.Statement, settings: Mapping[str, float]) -> st.Statement:
    if isinstance(statement, st.If):
        return statement._replace(body=_set(statement.body, settings))
    if (
        isinstance(statement, st.Define | st.SweepStatement | st.Input)
        and statement.name in settings
    ):
        return st.Define(statement.name, settings[statement.name], statement.place)
    return statement


class _Tracker:
    """Keeps up with the constants as statements are printed, and says where each run starts."""

    def __init__(self, program: SureProgram, *, may_add_start: bool) -> None:
        self.interpreter = Interpreter({})
        self.varying: set[str] = set()
        self.evaluated: set[str] = set()  # the constants behind what is written as a number
        self.place: Place | None = None
        self.models = {case.run: case.model for case in program.study.cases}
        starts = {(case.run, _start_number(case.model)) for case in program.study.cases}
        inner = map(st.unconditional, program.statements)
        if not may_add_start or len(starts) > len(self.models):
            self.models = {}
        if any(isinstance(statement, st.Initial) for statement in inner):
            self.models = {}

    def value_of(self, expr: Expr) -> float:
        if symbols_in(expr) & self.varying:
            raise CameError(
                "SURE lacks this function, and the sweep keeps it from being written as a number",
                self.place,
                "fix the swept variable with --set",
            )
        constants = self.interpreter.constants
        self.evaluated |= set(
            map(constant_of, constants.behind([constants.bind(expr, self.place)]))
        )
        return self.interpreter.value(expr, self.place)

    def follow(self, statements: Iterable[st.Statement]) -> Iterator[st.Statement]:
        run = 1
        for statement in statements:
            self.place = getattr(statement, "place", None)
            word = self._decided_command(statement)
            if word in ("RUN", "EXIT"):
                yield from self._start(run)
                run += 1
                self.interpreter = self.interpreter.next_run()
            yield statement
            if word == "EXIT":
                return
            if isinstance(inner := st.unconditional(statement), st.Define | st.SweepStatement):
                self.interpreter.execute(statement)
                self._note_variation(statement, inner)
        yield from self._start(run)

    def _decided_command(self, statement: st.Statement) -> str | None:
        is_command = isinstance(st.unconditional(statement), st.Command)
        return self.interpreter.execute(statement) if is_command else None

    def _note_variation(
        self, statement: st.Statement, inner: st.Define | st.SweepStatement
    ) -> None:
        used = symbols_in(inner.value) if isinstance(inner, st.Define) else set()
        while isinstance(statement, st.If):
            used |= symbols_in(statement.left) | symbols_in(statement.right) | {inner.name}
            statement = statement.body
        if isinstance(inner, st.SweepStatement) or used & self.varying:
            self.varying.add(inner.name)
        else:
            self.varying.discard(inner.name)

    def _start(self, run: int) -> Iterator[st.Statement]:
        if run not in self.models:
            return
        start = _start_number(self.models[run])
        if not len(self.models[run].source):
            yield st.Remark("nothing leaves the start state; this only makes it known to SURE")
            source, target, law = np.array([[start + 1], [start], [0]], np.int32)
            yield st.Transitions(source, target, law, [Law(Kind.SLOW, (0.0,))])
        yield st.Define("START", float(start))


def _start_number(model: MarkovModel) -> int:
    assert isinstance(model.describe, Describer)
    return int(model.describe.numbers[model.starts[0].state])
