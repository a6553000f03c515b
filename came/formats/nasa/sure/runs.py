"""From SURE statements to a study: its runs, their sweep points, and a model for each."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from came.core.errors import CameError, Notice, Place, did_you_mean
from came.core.expr import Symbol, evaluate
from came.core.options import Options
from came.formats.nasa.sure import statements as st
from came.formats.nasa.sure.graph import Graph, graph_of
from came.formats.nasa.sure.interpreter import Interpreter, constant_of
from came.formats.nasa.sure.timing import TimeDependentError, Timing
from came.model.model import MarkovModel
from came.model.study import Case, Study

MAX_POINTS = 10_000


def defined_names(statements: Sequence[st.Statement]) -> list[str]:
    """The name that each definition gives, in order."""
    inner = map(st.unconditional, statements)
    return [s.name for s in inner if isinstance(s, st.Define | st.SweepStatement | st.Input)]


def capitalised(settings: Mapping[str, float], known: Collection[str]) -> dict[str, float]:
    """`settings` under the file's names, which must exist."""
    matched: dict[str, float] = {}
    for name, value in settings.items():
        if name.upper() not in known and name.upper() not in st.QUESTION:
            names = ", ".join(list(dict.fromkeys([*known, "TIME"]))[:20])
            hint = did_you_mean(name, [*known, "TIME"]) or f"the constants are: {names}"
            raise CameError(f"no constant is named '{name}'", hint=hint)
        if matched.setdefault(name.upper(), value) != value:
            raise CameError(f"'{name}' is set twice", hint="letter case does not matter here")
    return matched


def with_time(settings: Mapping[str, float], options: Options) -> dict[str, float]:
    """`settings`, in which a time that is asked for replaces the file's TIME, even a swept one."""
    return {**settings, "TIME": max(options.times)} if options.times else dict(settings)


def refuse_reductions(options: Options, language: str) -> list[Notice]:
    """Refuse the options that ask for another model; warn of those that merely do nothing."""
    if options.truncate is not None or options.truncate_past_loss is not None:
        raise CameError(
            f"{language} model has no failure levels to truncate",
            hint="use PRUNESTATES in SURE; PRUNEIF or --tolerance in ASSIST",
        )
    given = {"--aggregate": options.aggregate, "--overlaps ignore": not options.follow_overlaps}
    return [Notice(f"{name} has no effect on {language} model") for name in given if given[name]]


def first_interpreter(
    statements: Sequence[st.Statement], settings: Mapping[str, float]
) -> Interpreter:
    interpreter = Interpreter(settings)
    for name in sorted((settings.keys() & st.QUESTION) - set(defined_names(statements))):
        interpreter.constants.define(name, float(settings[name]), None)
    return interpreter


def sweep_values(interpreter: Interpreter) -> list[float]:
    sweep = interpreter.sweep
    assert sweep is not None
    first, last = evaluate(sweep.first, {}), evaluate(sweep.last, {})
    if sweep.geometric and not (min(first, last) > 0 or max(first, last) < 0):
        raise CameError("a TO* sweep cannot start at, end at or cross 0", sweep.place, "use TO")
    points = interpreter.constants.special("POINTS")
    if points is None and sweep.step is not None:
        return _stepped(sweep, first, last, evaluate(sweep.step, {}))
    points = 10 if points is None else points
    if not (1 <= points <= MAX_POINTS and points == int(points)):
        message = f"POINTS is {points:g}, but must be a whole number from 1 to {MAX_POINTS:,}"
        raise CameError(
            message,
            interpreter.constants.place_of("POINTS") or sweep.place,
            hint="set it within that range",
        )
    shares = [index / (points - 1) for index in range(1, int(points) - 1)]
    if sweep.geometric:
        span = math.log10(abs(last)) - math.log10(abs(first))
        return [first, *(_tidy(first * 10 ** (span * share)) for share in shares), last]
    size = max(abs(first), abs(last))
    return [first, *(_tidy(first + (last - first) * share, size) for share in shares), last]


def _stepped(sweep: st.SweepStatement, first: float, last: float, step: float) -> list[float]:
    if first == last:
        return [first]
    if sweep.geometric:
        moves = step > 0 and step != 1
        steps = (math.log(abs(last)) - math.log(abs(first))) / math.log(step) if moves else -1
    else:
        steps = (last - first) / step if step else -1
    if steps < 0:
        raise CameError(
            f"steps of {step:g} never lead from {first:g} to {last:g}",
            sweep.place,
            hint="check the direction and the size of the step after BY",
        )
    if steps >= MAX_POINTS:
        message = f"this sweep is past the limit of {MAX_POINTS:,} points"
        raise CameError(message, sweep.place, "take larger steps")
    count = math.floor(steps + 1e-9)

    def at(index: int) -> float:
        if sweep.geometric:
            return _tidy(first * step**index)
        return _tidy(first + step * index, max(abs(first), abs(step)))

    values = [first, *map(at, range(1, count + 1))]
    if count and abs(values[-1] - last) <= 1e-6 * abs(last):
        values[-1] = last
    elif abs(at(count + 1) - last) <= 1e-6 * abs(last):
        values.append(last)
    return values


def _tidy(value: float, size: float = 0.0) -> float:
    """`value` without the rounding of its last digit, so that `IF X = 0.3` holds at 0.3."""
    return 0.0 if abs(value) < 1e-15 * size else float(f"{value:.15g}")


def each_run(
    statements: Sequence[st.Statement], settings: Mapping[str, float]
) -> Iterator[list[Interpreter]]:
    """For each run, what has been entered by its end at each sweep point."""
    before = first_interpreter(statements, settings)
    while not before.finished:
        interpreters = [before.next_run().run(statements)]
        sweep = interpreters[0].sweep
        for value in sweep_values(interpreters[0])[1:] if sweep else ():
            assert sweep is not None
            try:
                interpreters.append(before.next_run(value).run(statements))
            except CameError as error:
                raise _at_point(error, sweep.name, value) from None
            if interpreters[-1].position != interpreters[0].position:
                raise CameError(
                    "where this run ends depends on the swept value",
                    sweep.place,
                    hint="take RUN, CLEAR and EXIT out of any IF that tests it",
                )
        yield interpreters
        before = interpreters[-1]


def _at_point(error: CameError, symbol: str, value: float) -> CameError:
    message = f"{error.message} (with {constant_of(symbol)} = {value:g})"
    return CameError(message, error.place, error.hint, error.path)


def study_of(
    statements: Sequence[st.Statement],
    title: str,
    settings: Mapping[str, float],
    options: Options,
) -> Study:
    """Every case of the statements. `settings` are in capitals, and known to exist."""
    builder = _StudyBuilder(title, options.times)
    builder.warnings += _overridden(statements, settings, options)
    for number, interpreters in enumerate(each_run(statements, with_time(settings, options)), 1):
        builder.add_run(number, interpreters)
    return Study(
        tuple(builder.cases),
        builder.combined,
        tuple(builder.printed),
        tuple(dict.fromkeys(builder.warnings)),
        frozenset(builder.fixed),
    )


def _overridden(
    statements: Sequence[st.Statement], settings: Mapping[str, float], options: Options
) -> Iterator[Notice]:
    """Warn where a given value replaces more than one plain definition."""
    seen: dict[str, object] = {}
    if options.times and "TIME" in settings:
        yield Notice("the time asked for replaces the value set for TIME")
    for statement in map(st.unconditional, statements):
        if isinstance(statement, st.SweepStatement) and statement.name == "TIME" and options.times:
            yield Notice("the time asked for replaces this sweep", statement.place)
        if not isinstance(statement, st.Define) or statement.name not in settings:
            continue
        if seen.setdefault(statement.name, statement.value) != statement.value:
            message = f"the value set for {statement.name} replaces this definition too"
            yield Notice(message, statement.place)


@dataclass
class _StudyBuilder:
    title: str
    times: Sequence[float]  # those asked for; the file is read at the last of them
    cases: list[Case] = field(default_factory=list)
    combined: tuple[int, ...] = ()
    printed: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    spent: set[str] = field(default_factory=set)  # the variables of earlier runs
    fixed: set[str] = field(default_factory=set)

    def add_run(self, number: int, interpreters: Sequence[Interpreter]) -> None:
        for place in interpreters[0].orprob:
            self._combine(place)
        self._print(interpreters)
        graphs: dict[object, Graph] = {}
        models: dict[object, MarkovModel] = {}
        for interpreter in interpreters:
            self.warnings += [w for w in interpreter.warnings if w not in self.warnings]
            values = {interpreter.sweep.name: _swept(interpreter)} if interpreter.sweep else {}
            if not interpreter.entered:
                if any(other.entered for other in interpreters):
                    message = "some sweep points have no transitions, and so no result"
                    self.warnings.append(
                        Notice(message, interpreter.sweep and interpreter.sweep.place)
                    )
                continue
            try:
                model = self._model(interpreter, graphs, models)
            except CameError as error:
                raise _at_point(error, *values.popitem()) if values else error from None
            reported = {constant_of(symbol): value for symbol, value in values.items()}
            assumed = not self.times and "TIME" not in interpreter.constants.given
            self.cases.append(Case(model, number, values, reported, time_is_default=assumed))
        if interpreters[0].sweep:
            self.spent.add(interpreters[0].sweep.name)

    def _model(
        self,
        interpreter: Interpreter,
        graphs: dict[object, Graph],
        models: dict[object, MarkovModel],
    ) -> MarkovModel:
        shape = tuple(interpreter.decisions), interpreter.constants.special("START")
        if shape not in graphs:
            graphs[shape] = graph_of(interpreter, self.title)
            self.fixed |= interpreter.constants.behind(interpreter.constants.deciding())
            self._check_dependence(interpreter, graphs[shape].model)
        interpreter.constants.symbol("TIME", None)
        timing = Timing(graphs[shape], interpreter, min(self.times, default=None))
        key = shape, timing.signature()
        if key not in models:
            models[key] = timing.timed_model()
            self.warnings += models[key].warnings
        warned = {warning.place for warning in self.warnings}
        self.warnings += [warning for warning in timing.warnings if warning.place not in warned]
        return models[key]

    def _check_dependence(self, interpreter: Interpreter, model: MarkovModel) -> None:
        several_times = len(self.times) > 1
        if not (self.spent or several_times):
            return
        constants = interpreter.constants
        used = [parameter for law in model.laws.listed for parameter in law.parameters]
        used += [end for start in model.starts for end in (start.low, start.high)]
        used += [p for holding in interpreter.holdings.values() for p in holding.parameters]
        shaping = constants.behind([*used, *constants.deciding()])
        if several_times and "TIME" in map(constant_of, shaping):
            raise TimeDependentError
        for symbol in sorted(self.spent & constants.behind([*used, model.mission_time])):
            message = f"a later run uses {constant_of(symbol)}, which keeps its last swept value"
            self.warnings.append(Notice(message, constants.places[symbol]))

    def _print(self, interpreters: Sequence[Interpreter]) -> None:
        """Each line once if it is the same at every point, and otherwise once per point."""
        everywhere = set.intersection(*(set(interpreter.printed) for interpreter in interpreters))
        self.printed += [line[1] for line in interpreters[0].printed if line in everywhere]
        for interpreter in interpreters:
            for line in interpreter.printed:
                if interpreter.sweep and line not in everywhere:
                    point = f"{constant_of(interpreter.sweep.name)} = {_swept(interpreter):g}"
                    self.printed.append(f"{line[1]} (with {point})")

    def _combine(self, place: Place | None) -> None:
        points: dict[int, list[Mapping[str, float]]] = {}
        for case in self.cases:
            points.setdefault(case.run, []).append(case.settings)
        if not points:
            raise CameError("ORPROB has no runs to combine", place, "put RUN; after each model")
        first, *others = points.values()
        if any([*map(list, other)] != [*map(list, first)] for other in others):
            hint = "each run must sweep the same variable over the same number of points"
            raise CameError("ORPROB cannot pair the points of these runs", place, hint)
        if any(other != first for other in others):
            self.warnings.append(Notice("ORPROB pairs sweep points that differ in value", place))
        if self.combined and self.combined != tuple(points):
            self.warnings.append(Notice("only the last ORPROB is reported", place))
        self.combined = tuple(points)


def _swept(interpreter: Interpreter) -> float:
    assert interpreter.sweep is not None
    return evaluate(Symbol(interpreter.sweep.name), interpreter.constants.values)
