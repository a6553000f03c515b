"""A model as a continuous-time Markov chain in the PRISM language, which Storm reads too."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from came.core.errors import CameError, Notice
from came.core.expr import (
    Apply,
    Expr,
    Symbol,
    add,
    complement,
    divide,
    evaluate,
    multiply,
    symbol_values,
    symbols_in,
)
from came.formats.fixed import fixed_note, with_sources
from came.formats.prism_syntax import RESERVED, Formulas, comment, identifiers
from came.model.instants import without_instants
from came.model.laws import Kind, Law
from came.model.model import MarkovModel, Role
from came.solvers.chains.chain import make_chain, start_bounds

_Rates = dict[int, Expr]  # by target
# No symbol of a user's has a line break in its name.
_TIME, _DISPATCH = Symbol("mission\ntime"), Symbol("dispatch\nrate")
_DISPATCHES = 50.0  # per mission, at least: exp(-50) is below a float's last digit


def write_prism(model: MarkovModel, fixed: Iterable[str] = ()) -> tuple[str, list[Notice]]:
    """The text of a model without phases, and warnings of where it means something else.

    `fixed` are the symbols whose values chose its states.
    """
    writer = _Writer(without_instants(model), fixed)
    return writer.text(), writer.notices


class _Writer:
    """States are numbered by outcome, so that each label is one range."""

    def __init__(self, model: MarkovModel, fixed: Iterable[str]) -> None:
        self.model, self.notices = model, list[Notice]()
        self.fixed = set(fixed)
        self.symbols = {**model.symbols, _TIME.name: model.mission_time}
        self.values = symbol_values(self.symbols)
        self._check()
        order = np.lexsort((model.outcome, model.role))
        self.role, self.outcome = model.role[order], model.outcome[order]
        number = np.argsort(order)
        self.notes = [view.text for view in model.views(order.tolist())]
        self.rates = self._rates(number[model.source].tolist(), number[model.target].tolist())
        self.cut = np.flatnonzero(self.role == Role.CUT).tolist()
        self.start = self._start([(int(number[s]), low, high) for s, low, high in model.starts])
        self.formulas = Formulas(identifiers(self.symbols, RESERVED), self.values)

    def _value(self, expr: Expr) -> float:
        return evaluate(expr, self.values)

    def _fix(self, *exprs: Expr) -> None:
        """Note that the text holds only for the present values of these."""
        self.fixed.update(*map(symbols_in, exprs))

    def _check(self) -> None:
        model = self.model
        values = symbol_values(model.symbols)
        start_bounds(model, values)
        chain = make_chain(model, values)
        if (chain.general & (chain.mean_wait == 0)).any():
            hint = "give each recovery a mean above zero"
            raise CameError("a recovery that takes no time has no rate in PRISM", hint=hint)
        if chain.general.any():
            message = "recoveries become exponential, with the same branch probabilities and means"
            self.notices.append(Notice(message, hint="--to sure keeps their deviations too"))

    def _rates(self, sources: Sequence[int], targets: Sequence[int]) -> list[_Rates]:
        model = self.model
        exits: list[list[tuple[int, int]]] = [[] for _ in range(model.size)]
        for source, target, law in zip(sources, targets, model.law.tolist(), strict=True):
            exits[source].append((target, law))

        @cache
        def rates_of(laws: tuple[int, ...]) -> list[Expr | None]:
            # After the checks, a rate without meaning belongs to a state that is never reached.
            rates = self._exponential([model.laws[law] for law in laws])
            meaningless = [rate for rate in rates if not 0 <= self._value(rate) < math.inf]
            self._fix(*meaningless)
            return [None if rate in meaningless else rate for rate in rates]

        def summed(source: int) -> _Rates:
            terms: dict[int, list[Expr]] = {}
            rates = rates_of(tuple(law for _, law in exits[source]))
            for (target, _), rate in zip(exits[source], rates, strict=True):
                if rate is not None and target != source:
                    terms.setdefault(target, []).append(rate)
            return {target: add(each) if each[1:] else each[0] for target, each in terms.items()}

        return [summed(source) for source in range(model.size)]

    def _exponential(self, laws: Sequence[Law]) -> list[Expr]:
        """The rates of one state's exits. Its recoveries keep their shares and their mean wait."""
        timed = [law.parameters for law in laws if law.kind in (Kind.GENERAL, Kind.LEE)]
        if not timed:
            return [law.parameters[0] for law in laws]
        fast = add(law.parameters[0] for law in laws if law.kind == Kind.FAST)
        if self._value(fast) == 0:
            self._fix(fast)
        if self._value(fast) > 0:  # the FAST exits win what the general ones leave
            wait = divide(complement(add(each[0] for each in timed)), fast)
        elif len({each[1] for each in timed}) == 1:
            wait = timed[0][1]
        else:
            wait = add(multiply(*each[:2]) for each in timed)
        return [
            law.parameters[0] if law.kind <= Kind.FAST else divide(law.parameters[0], wait)
            for law in laws
        ]

    def _start(self, starts: Sequence[tuple[int, Expr, Expr]]) -> int:
        """PRISM starts in one state. For several, add one that acts as their mixture.

        It waits for the first step of the uniformized chain, which leaves the answer exact.
        """
        if len(starts) == 1 and not symbols_in(starts[0][1]) and self._value(starts[0][1]) == 1:
            return starts[0][0]
        totals = {state: add(self.rates[state].values()) for state, _, _ in starts}
        slowest = divide(_DISPATCHES, _TIME) if self._value(_TIME) else _DISPATCHES
        fastest = Apply("max", (slowest, *dict.fromkeys(totals.values())))
        self.symbols[_DISPATCH.name] = multiply(2.0, fastest)
        self.values = symbol_values(self.symbols)
        terms: dict[int, list[Expr]] = {}
        for state, chance, _ in starts:
            staying = Apply("-", (_DISPATCH, totals[state]))
            for target, rate in ((state, staying), *self.rates[state].items()):
                terms.setdefault(target, []).append(multiply(chance, rate))
        for state, chance in self._unplaced(starts):
            terms[state] = [multiply(chance, _DISPATCH)]
        rates: _Rates = {target: Apply("+", tuple(each)) for target, each in terms.items()}
        return self._added("the start: a mixture of the initial states", rates)

    def _unplaced(self, starts: Sequence[tuple[int, Expr, Expr]]) -> Iterator[tuple[int, float]]:
        """States for the initial probability that the lower bounds leave over."""
        low = math.fsum(self._value(chance) for _, chance, _ in starts)
        doubt = math.fsum(self._value(high) - self._value(chance) for _, chance, high in starts)
        if doubt > 0 or 1 - low > 1e-14:
            self._fix(*(end for _, *ends in starts for end in ends))
        if doubt > 0:
            message = "initial probabilities take their lower bounds, and the rest is cut off"
            self.notices.append(Notice(message))
            self.cut.append(self._added("initial probability that is not known exactly", {}))
            yield self.cut[-1], min(doubt, max(0.0, 1 - low))
        if 1 - low - doubt > 1e-14:
            yield self._added("initial probability that was not given", {}), 1 - low - doubt

    def _added(self, note: str, rates: _Rates) -> int:
        self.notes.append(note)
        self.rates.append(rates)
        return len(self.rates) - 1

    def text(self) -> str:
        body = [*self._constants(), "", *self._module(), "", *self._labels()]
        if frozen := ", ".join(sorted(self.formulas.frozen)):
            self.notices.append(Notice(f"PRISM has no {frozen}, so its value is written instead"))
        within = f"F<={self.formulas.names[_TIME.name]}"
        head = [self.model.title, f'Probability of loss: P=? [ {within} "loss" ]']
        if self.cut:
            head[1] = head[1].replace("Probability of", "Lower bound on")
            head.append(f'Upper bound on loss: P=? [ {within} ("loss" | "cut_off") ]')
        head += [f"Note: {notice.message}." for notice in (*self.model.warnings, *self.notices)]
        fixed = with_sources(self.fixed | self.formulas.evaluated, self.symbols)
        head += [fixed_note(self.formulas.names[name]) for name in self.symbols if name in fixed]
        head.append("Times are in hours. Storm needs its option --prismcompat.")
        return "\n".join([*map(comment, head), "", "ctmc", "", *body]) + "\n"

    def _constants(self) -> Iterator[str]:
        for name, expr in self.symbols.items():
            written = self.formulas.names[name]
            note = "" if name in (written, _TIME.name, _DISPATCH.name) else f"  {comment(name)}"
            if math.isfinite(self.values[name]):
                yield f"const double {written} = {self.formulas.text(expr)};{note}"

    def _module(self) -> Iterator[str]:
        operand, value = cache(self.formulas.operand), cache(self._value)
        yield "module chain"
        yield f"  s : [0..{max(1, len(self.rates) - 1)}] init {self.start};"
        for state, (note, rates) in enumerate(zip(self.notes, self.rates, strict=True)):
            updates = [f"{operand(rate)} : (s'={target})" for target, rate in rates.items()]
            if not any(map(value, rates.values())):
                updates.append("1.0 : true")  # Storm fails on a state whose rates are all zero
            yield from ("", f"  {comment(note)}", f"  [] s={state} -> {' + '.join(updates)};")
        yield "endmodule"

    def _labels(self) -> Iterator[str]:
        lost = self.role == Role.LOST
        sets = {"loss": np.flatnonzero(lost).tolist(), "cut_off": self.cut}
        for prefix, names, among in (
            ("cause", self.model.causes, lost),
            ("level", self.model.levels, self.role == Role.LIVE),
        ):
            for index, name in enumerate(names):
                sets[f"{prefix} {name}"] = np.flatnonzero(among & (self.outcome == index)).tolist()
        written = identifiers(sets)
        for name, states in sets.items():
            note = "" if written[name] == name.replace(" ", "_", 1) else f"  {comment(name)}"
            yield f'label "{written[name]}" = {_among(states)};{note}'


def _among(states: Sequence[int]) -> str:
    if len(states) > 1 and states[-1] - states[0] == len(states) - 1:
        return f"s>={states[0]} & s<={states[-1]}"
    return " | ".join(f"s={state}" for state in states) or "false"
