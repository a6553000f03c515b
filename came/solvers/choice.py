"""Picks the method for one stretch of time, and refuses one that could not finish."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from came.core.errors import CameError
from came.core.options import meets_tolerance
from came.core.watchdog import tell, unless_halted, watchdog
from came.solvers.chains.arrays import Mask, reachable
from came.solvers.chains.chain import Chain
from came.solvers.chains.elimination import TooTangled
from came.solvers.chains.flow import Routes
from came.solvers.chains.span import NEGLIGIBLE, Counted, Span, Task, Watch
from came.solvers.markov.costs import (
    CALL,
    ENDLESS,
    PATIENT,
    QUICK,
    dense_work,
    expansion_work,
    lacks_memory_for_dense,
    series_work,
    step_work,
    stiff_states,
    sweep_work,
    top_rate,
)
from came.solvers.markov.euler import euler
from came.solvers.markov.exact import exact
from came.solvers.markov.squaring import hybrid, square
from came.solvers.markov.stiff import FINEST, expand, sketch
from came.solvers.semi_markov import long_missions, slow_ticks
from came.solvers.semi_markov.bounded import bounded, width
from came.solvers.semi_markov.comparison import compare

_EULER_STEPS = 10_000
_CLOSE = 1e-3  # a relative width that calls for no excuse
_WORTH_SKETCHING = 80  # sweeps; a sketch takes about 20
_TOO_QUICK_TO_SKETCH = 1e8
_CLOSER, _WIDER = "a closer solve", "the bounds may be wider for that"


class TooStiffError(CameError):
    """No method could solve the model in any reasonable time."""


class _Method(NamedTuple):
    """A way to solve. It is skipped if the bounds so far are no wider than `needed_above`."""

    run: Callable[[], list[Span] | None]
    needed_above: float = 0.0
    for_levels: bool = False  # it is also worth running for the bounds on any one level


def solve_span(chain: Chain, task: Task, method: str, step: float | None) -> list[Span]:
    """One span per time of `task`. Any method but "auto" needs a Markov chain."""
    if method != "auto":
        return _forced(chain, task, method, step)
    best: list[Span] = []
    widest = math.inf
    for candidate in _methods(chain, task):
        for_levels = candidate.for_levels and _some_level_is_wide(best, task.watch)
        if widest <= candidate.needed_above and not for_levels:
            continue
        with suppress(TooTangled):
            if spans := _narrowed(best, candidate, chain, task.watch) if best else candidate.run():
                best = spans
                widest = _widest(best, chain, task.watch)
    if widest > _CLOSE and _wants_memory(chain):
        halt = watchdog().job.out_of_memory()
        if not best:
            raise halt
        tell(halt.notice(_CLOSER, _WIDER))
    if not best:
        raise TooStiffError(
            f"this model of {chain.size:,} states is too large and too stiff to solve",
            hint="try a shorter mission, a looser --tolerance or --truncate",
        )
    return best


def sketch_spans(chain: Chain, task: Task) -> list[Span] | None:
    """Rough values that bound nothing, where they cost far less than bounds would."""
    work = min(stepping_work(chain, task), expansion_work(chain, task.times))
    if work < max(_WORTH_SKETCHING * sweep_work(chain) * len(task.times), _TOO_QUICK_TO_SKETCH):
        return None
    try:
        return sketch(chain.as_markov(), task)
    except TooTangled:
        return None


def _wants_memory(chain: Chain) -> bool:
    held = ~chain.general & ~chain.instant & ~chain.final
    return lacks_memory_for_dense(chain, held, blocks=2 if chain.general.any() else 1)


def _narrowed(
    best: list[Span], candidate: _Method, chain: Chain, watch: Watch
) -> list[Span] | None:
    """The spans so far, with what one more method adds. None if it has nothing to add."""
    spans = unless_halted(candidate.run, _CLOSER, _WIDER)
    if not spans:
        return None
    if watch.group is None:
        return [_better(chain.final, *pair) for pair in zip(best, spans, strict=True)]
    every = np.ones(chain.size, np.bool_)
    return [_better(every, a.as_now(), b.as_now()) for a, b in zip(best, spans, strict=True)]


def _methods(chain: Chain, task: Task) -> Iterator[_Method]:
    """The rational expansion goes first where it is the cheapest, and else last."""
    recovers = chain.general.any()
    others = (_semi_markov_methods if recovers else _markov_methods)(chain, task)
    expanded = partial(compare if recovers else expand, chain, task)
    work, stepping = expansion_work(chain, task.times), stepping_work(chain, task)
    if stepping > work:
        yield _Method(expanded)
        enough = _CLOSE if recovers or _is_pruned(task.watch) else 100 * FINEST
        if recovers and stepping > PATIENT:
            enough *= 10  # what is left passes through repairs too, and is seldom narrower
        yield from (each._replace(needed_above=max(each.needed_above, enough)) for each in others)
    else:
        yield from others
        if recovers and work < PATIENT:
            yield _Method(expanded, _CLOSE / 2 if work < QUICK else 5 * _CLOSE, work < QUICK / 4)


def _is_pruned(watch: Watch) -> bool:
    return watch.cut is not None and bool(watch.cut.any())


def stepping_work(chain: Chain, task: Task) -> float:
    """The cost of the cheaper of uniformization and squaring."""
    held = ~chain.general & ~chain.instant & ~chain.final
    if chain.general.any():
        return min(_semi_markov_works(chain, held, task))
    work = min(series_work(chain, held, task.times), dense_work(chain, held, task.times))
    if work <= QUICK / 10 or not held.any():
        return work
    per_step = step_work(chain, task.times)
    useful = min(work, expansion_work(chain, task.times)) / per_step
    return min(work, _steps_to_balance(chain, held, task, useful) * per_step)


def _markov_methods(chain: Chain, task: Task) -> Iterator[_Method]:
    held = ~chain.instant & ~chain.final
    series, dense = series_work(chain, held, task.times), dense_work(chain, held, task.times)
    work = min(series, dense)
    whole = partial(exact, chain, task, by_squaring=dense < series)
    if work <= QUICK or not held.any():
        yield _Method(whole)
        return
    steps = partial(exact, chain, task, by_squaring=False)
    per_step = step_work(chain, task.times)
    needed = _steps_to_balance(chain, held, task, PATIENT / per_step if work > 2 * QUICK else 0)
    if needed < math.inf:
        yield _Method(partial(steps, most_steps=max(3 * needed, QUICK / per_step)))
    if (stiff := stiff_states(chain, held, task.times)).any():
        yield _Method(partial(bounded, slow_ticks, chain, chain.instant | stiff, task), 1e-5)
    if work <= PATIENT:
        yield _Method(whole, 1e-9 if work < 2 * QUICK else 1e-5)
    last_resort = whole if work < ENDLESS else partial(steps, most_steps=PATIENT / per_step)
    yield _Method(last_resort, 0.05)


def _steps_to_balance(chain: Chain, held: Mask, task: Task, most: float) -> float:
    """A guess, from the slowest repair; infinite above `most`, or if the start may not return."""
    first = np.zeros(chain.size, bool)
    first[task.high.mass.argmax()] = True
    real = chain.value > 0
    if chain.instant[first].any():
        first[chain.target[first[chain.source] & real]] = True
    slowest_repair = float(chain.rate.min(where=held & ~first, initial=math.inf))
    steps = 35 * top_rate(chain, held) / slowest_repair if slowest_repair else math.inf
    if steps >= most or (held & ~reachable(chain.target[real], chain.source[real], first)).any():
        return math.inf
    return steps


def _semi_markov_works(chain: Chain, held: Mask, task: Task) -> tuple[float, float]:
    """By slow ticks, and by squaring."""
    times = task.times
    return 8 * series_work(chain, held, times), 2 * dense_work(chain, held, times, blocks=2)


def _semi_markov_methods(chain: Chain, task: Task) -> Iterator[_Method]:
    passed = chain.general | chain.instant
    held = ~passed & ~chain.final
    series, dense = _semi_markov_works(chain, held, task)
    engine, work = (long_missions, dense) if series > max(dense, 3e7) else (slow_ticks, series)
    direct = partial(bounded, engine, chain, passed, task)
    if work <= QUICK:
        yield _Method(direct)
        if engine is long_missions and series < QUICK / 4:
            yield _Method(partial(bounded, slow_ticks, chain, passed, task), 3e-4)
    if engine is long_missions or work > QUICK:
        stiff = stiff_states(chain, held, task.times)
        if stiff.any():
            yield _Method(partial(bounded, slow_ticks, chain, passed | stiff, task), 1e-4)
    if QUICK < work < ENDLESS:
        yield _Method(direct, 0.01 if work < PATIENT else 0.2)
    if work < QUICK / 4:
        for discount in (2.0, 6.0):
            yield _Method(partial(direct, discount=discount / task.times[-1]), 0.5)


def _widest(spans: list[Span], chain: Chain, watch: Watch) -> float:
    """The greatest relative width of the bounds that the caller depends on."""
    counted = watch.counted
    if counted is not None and all(_is_within_tolerance(span, counted, watch) for span in spans):
        return max(width(*span.now(), counted.states) for span in spans)
    groups = [chain.final]
    if watch.group is None:
        groups.append(~chain.final)  # the next phase starts from them
    return max(width(span.low, span.high, states) for span in spans for states in groups)


def _some_level_is_wide(spans: list[Span], watch: Watch) -> bool:
    """Among several. A single level is what the loss leaves."""
    if watch.levels is None:
        return False
    for span in spans:
        low, high = (watch.sums(side * ~watch.lost) for side in span.now())
        if np.count_nonzero(high) > 1 and (low < (1 - _CLOSE) * high - NEGLIGIBLE).any():
            return True
    return False


def _is_within_tolerance(span: Span, counted: Counted, watch: Watch) -> bool:
    """If not, narrower bounds would not be either: they can only lower the upper one."""
    upper = float(span.now()[1].sum(where=counted.states))
    cut = 0.0 if watch.cut is None else float(span.low.sum(where=watch.cut))
    return meets_tolerance(cut, upper, counted.tolerance)


def _better(alike: Mask, first: Span, second: Span) -> Span:
    """The best of two spans.

    Bounds on the `alike` states mean the same in both, and are intersected. The others go
    with the span's running recoveries, so they come from one span, as do the point values.
    """
    narrower = min(first, second, key=_unknown)
    closer = min(narrower, first, second, key=lambda span: span.error)
    return replace(
        narrower,
        low=np.where(alike, np.maximum(first.low, second.low), narrower.low),
        high=np.where(alike, np.minimum(first.high, second.high), narrower.high),
        point=closer.point,
        occupancy=closer.occupancy,
        error=closer.error,
    )


def _unknown(span: Span) -> float:
    """The total width of the bounds on all states, those that were passed through included."""
    low, high = span.now()
    return float((high - low).sum())


def _forced(chain: Chain, task: Task, method: str, step: float | None) -> list[Span]:
    held = ~chain.instant & ~chain.final
    longest = task.times[-1]
    ticks = top_rate(chain, held) * longest
    spans = None
    if method == "uniformization":
        reason = f"its fastest state is left up to {ticks:.3g} times in the mission"
        endless = series_work(chain, held, task.times) > ENDLESS / 10
        steps = QUICK / step_work(chain, task.times) if endless else math.inf
        spans = exact(chain, task, by_squaring=False, most_steps=steps)
    elif method == "euler":
        step = step or longest / _EULER_STEPS
        reason = f"it would take {longest / step:.3g} steps over {chain.size:,} states"
        try:
            spans = euler(chain, task, step, ENDLESS / 10)
        except TooTangled:
            reason = f"the equations of its {chain.size:,} states do not fit in memory"
    else:
        step = step or max(float(np.diff(task.times, prepend=0.0).min()), longest / _EULER_STEPS)
        reason = f"a dense matrix of its {int(held.sum()):,} states is too large"
        if lacks_memory_for_dense(chain, held):
            raise watchdog().job.out_of_memory()
        if dense_work(chain, held, task.times) < ENDLESS:
            flow = Routes(chain, chain.instant).exact()
            reason = f"it would take {longest / step:.3g} steps"
            if method == "squaring":
                spans = square(flow, task)
            elif longest / step * (float(held.sum()) ** 2 + CALL) < ENDLESS / 10:
                spans = hybrid(flow, task, step)
    if spans is None:
        longer = "a longer --step, or " if "steps" in reason else ""
        raise CameError(
            f"the {method} method cannot solve this model: {reason}",
            hint=f"use {longer}--method auto",
        )
    return spans
