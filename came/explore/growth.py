"""Decides how far a model is built: everything, to a fixed depth, or until a tolerance is met.

    growth = Growth(space, options)
    growth.grow(tolerance).model

Whatever is left unbuilt goes to the upper bound, so the choices made here cost time and
tightness, never validity. Where a wave or its solve is halted, the model before it is given.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from came.core.options import DEFAULT_TOLERANCE, Options, allowed_cut, meets_tolerance
from came.core.watchdog import Halted, attempt, watchdog
from came.explore.assembly import Assembled, assemble, with_keys
from came.explore.cluster import workers_for
from came.explore.explorer import Explorer, Grade
from came.explore.limits import Limits, obstacle_to_writing
from came.explore.lumping import solve
from came.explore.pruning import choose_wave
from came.explore.space import ExitKind, Space
from came.model.model import MarkovModel, Role, Saving
from came.model.solution import SKETCH, Solution
from came.solvers.choice import TooStiffError

_WORTH_PRUNING_INSTEAD = 200_000  # transitions
_OVERSHOOT = 1.2  # times the size that was planned, for which the estimates leave room
_WORTH_A_WAVE = 1.15  # times the model's size; with time for less, growth stops
_SOLVING_PER_SKETCHING = 8.0
_LIFETIMES, _LONGEST = 3.0, 1e30
_BETWEEN_SOLVES = 2.0  # seconds, at least


@dataclass(frozen=True)
class Grown:
    """A model as far as it was built."""

    model: MarkovModel
    options: Options
    met: bool = True  # false if a limit or a budget stopped it short of what was asked
    closed: NDArray[np.intp] = field(default_factory=lambda: np.zeros(0, np.intp))
    known: list[Solution] | None = None
    fell_back: bool = False  # the explorer has gone further than this model

    @property
    def complete(self) -> bool:
        return not (self.model.role == Role.CUT).any()

    @cached_property
    def solutions(self) -> list[Solution]:
        """One per time of the options, by their method."""
        if self.known is not None and (self.options.method, self.options.step) == ("auto", None):
            return self.known
        return solve(self.model, self.options)


class Growth:
    """A build that can be taken further. `watch` may inspect it, and raise, after each wave."""

    def __init__(
        self,
        space: Space,
        options: Options,
        limits: Limits | None = None,
        watch: Callable[[Explorer], None] = lambda explorer: None,
    ) -> None:
        self.options = options
        self.limits = limits or Limits(options)
        self.explorer = Explorer(space, self.limits, workers_for(options))
        self._watch = watch
        self._assembled: Assembled | None = None
        self._solved: list[Solution] | None = None
        self._last_solve = monotonic()
        self._last: Grown | None = None
        self._in_hand: Grown | None = None  # the latest model that was solved and then grown
        self._ended: Grown | None = None
        watch(self.explorer)

    def grow(self, tolerance: float, floor: float = 0.0, budget: int | None = None) -> Grown:
        """Grow until, at each time, what is cut off is within `tolerance` or `floor`.

        With both zero, everything is built. Growth also ends before a wave that would take
        the model past about `budget` transitions; a later call goes on from there.
        """
        if self._ended is not None:
            return self._ended
        if not tolerance and not floor:
            return self.to_depth(lambda explorer: None, budget)
        if not len(self.explorer.frontier()):
            return self._snapshot(met=True)
        try:
            grown = self._prune(tolerance, floor, budget)
        except (Halted, TooStiffError) as obstacle:
            if self._in_hand is None:
                raise
            self.limits.stop(_as_halt(obstacle))
            return self._fall_back(self._in_hand)
        in_hand, self._in_hand = self._in_hand, None
        cut_short = self.limits.notice or watchdog().time_left() <= 0
        if in_hand and cut_short and _width(in_hand) < _width(grown):
            self.limits.stop(watchdog().job.out_of_time())
            return self._fall_back(in_hand)
        # One batch may have taken the model far past what can be written.
        states, transitions = grown.model.size / _OVERSHOOT, len(grown.model.source) / _OVERSHOOT
        halt = obstacle_to_writing(states, transitions, self.explorer.space.words)
        if in_hand and cut_short and halt:
            self.limits.stop(halt)
            return self._fall_back(in_hand)
        return grown

    def _prune(self, tolerance: float, floor: float, budget: int | None) -> Grown:
        explorer = self.explorer
        while True:
            with attempt() if self._in_hand else nullcontext():
                solutions, floor_now = self._steering(tolerance, floor)
            if self._solved:
                met = _meets(solutions, tolerance, floor_now) and _meets(
                    self._solved, tolerance, floor
                )
                met = met or not len(explorer.frontier())
                if not met and self._has_no_time_for_a_wave():
                    self.limits.stop(watchdog().job.out_of_time())
                if met or explorer.stopped:
                    return self._snapshot(met)
                self._keep_in_hand(self._solved)
            model, number = self._assemble()
            worst = max(solutions, key=lambda s: _excess(s, tolerance, floor_now))
            # The upper bound will lose what is no longer cut off.
            allowed = allowed_cut(worst.upper - worst.truncated, tolerance, floor_now)
            to_open, to_probe = choose_wave(explorer, model, number, worst, allowed)
            if self._over(budget, len(to_open) + len(to_probe) // 8):
                return self._snapshot(met=False)
            far_from_goal = worst.truncated > worst.upper / 2
            stride = 2 if worst.lower else 4  # longer while no loss has been found
            del model, number, solutions, worst
            size_when_solved, first_new = explorer.transitions, explorer.size
            with attempt():
                self._expand(to_probe, ExitKind.PROBE)
                self._expand(to_open, ExitKind.GROWTH)
                if far_from_goal:
                    self._run_ahead(first_new, stride * size_when_solved)
                self._run_ahead(0, explorer.transitions + explorer.transitions // 10)

    def _steering(self, tolerance: float, floor: float) -> tuple[list[Solution], float]:
        """What the next wave is chosen by, and its floor. It may be a sketch, unless growth ends.

        Now and then a sketched model is solved too, so that there are bounds to fall back on.
        """
        explorer, goal = self.explorer, 1.0 if floor else tolerance
        rough = self._solve(goal, may_sketch=bool(self._in_hand and len(explorer.frontier())))
        if explorer.stopped or self._has_no_time_for_a_wave():
            return self._solve(goal), floor
        if _meets(rough, tolerance, floor):
            if self.options.mttf and (late := self._over_a_lifetime(rough, tolerance, floor)):
                return late
            return self._solve(goal), floor
        solving = (explorer.pace or 0.0) * explorer.transitions
        if monotonic() - self._last_solve > _BETWEEN_SOLVES + 2 * solving:
            self._solve(goal)
        return rough, floor

    def _over_a_lifetime(
        self, solutions: list[Solution], tolerance: float, floor: float
    ) -> tuple[list[Solution], float] | None:
        """The same for a few mean times to loss, if too much is cut off by then."""
        latest = max(solutions, key=lambda solution: solution.time)
        allowed = allowed_cut(latest.upper, tolerance, floor)
        if not (latest.time and allowed and len(self.explorer.frontier())):
            return None
        stretch = _LIFETIMES * (self.options.tolerance or DEFAULT_TOLERANCE) / allowed
        options = replace(
            self.options, times=(min(stretch * latest.time, _LONGEST),), method="auto", step=None
        )
        late, floor = solve(self._assemble().model, options, may_sketch=True), floor * stretch
        return None if _meets(late, tolerance, floor) else (late, floor)

    def _has_no_time_for_a_wave(self) -> bool:
        explorer = self.explorer
        larger = _WORTH_A_WAVE * explorer.transitions
        return self.limits.leaves_no_time(explorer.size, larger, explorer.pace)

    def _keep_in_hand(self, solutions: list[Solution]) -> None:
        """Keep the model just solved, in case the next cannot be. Its keys stay the explorer's."""
        grown = self._snapshot(met=False)
        light = [solution.without_states() for solution in solutions]
        model = with_keys(grown.model, self.explorer.table.keys[:0].copy())
        self._in_hand = Grown(model, self.options, met=False, known=light)

    def _fall_back(self, in_hand: Grown) -> Grown:
        """A halt may have left the explorer in the middle of a step, so it is used no more."""
        self._assembled = self._solved = self._last = None
        self.explorer.chunks = []
        model = with_keys(in_hand.model, self.explorer.table.keys)
        self._ended = replace(in_hand, model=self._marked(model, met=False), fell_back=True)
        return self._ended

    def to_depth(
        self, cut_depth: Callable[[Explorer], int | None], budget: int | None = None
    ) -> Grown:
        """Build level by level, leaving closed the states next below `cut_depth`, if any."""
        explorer = self.explorer
        while len(frontier := explorer.frontier()):
            depth = explorer.depth[frontier]
            limit = cut_depth(explorer)
            if limit is not None and depth.min() >= limit - 1:
                break
            wave = frontier[depth == depth.min()]
            if explorer.paused:
                self.limits.stop(watchdog().job.out_of_time())
            self._give_way_to_pruning()
            if explorer.stopped or self._over(budget, len(wave)):
                return self._snapshot(met=False)
            self._expand(wave, ExitKind.GROWTH)
        return self._snapshot(met=self.limits.notice is None or not len(frontier))

    def _give_way_to_pruning(self) -> None:
        """Half of a large model costs more to solve than a pruned one, and tells less."""
        explorer = self.explorer
        large = explorer.transitions > _WORTH_PRUNING_INSTEAD
        if large and explorer.stopped and watchdog().plan.pruning_instead:
            assert self.limits.halt is not None
            raise Halted(self.limits.halt.how, self.limits.halt.hint)

    def _over(self, budget: int | None, states: int) -> bool:
        expected = self.explorer.transitions + states * self.explorer.space.fan_out
        return budget is not None and expected > budget

    def _run_ahead(self, first_new: int, budget: int) -> None:
        """Open states from `first_new` on, within the budget, where that is cheaper than solving.

        Far from the goal the budget is a multiple of the model; near it, a small part.
        """
        explorer = self.explorer
        while not explorer.paused:
            frontier = explorer.frontier()
            wave = frontier[frontier >= first_new]
            if not len(wave) or self._over(budget, len(wave)):
                return
            first_new = explorer.size
            self._expand(wave, ExitKind.GROWTH)

    def _expand(self, states: NDArray[np.intp], part: ExitKind) -> None:
        if len(states) and not self.explorer.stopped:
            self._assembled = self._solved = self._last = None
            self.explorer.expand(states, part)
            self._watch(self.explorer)

    def _assemble(self) -> Assembled:
        if self._assembled is None:
            self._assembled = assemble(self.explorer, final=not len(self.explorer.frontier()))
        return self._assembled

    def _solve(self, tolerance: float, *, may_sketch: bool = False) -> list[Solution]:
        if self._solved is not None:
            return self._solved
        explorer = self.explorer
        self.limits.report("solving", explorer.deepest, explorer.size, explorer.transitions)
        started = monotonic()
        options = replace(self.options, method="auto", step=None)
        solutions = solve(self._assemble().model, options, None, tolerance, may_sketch)
        explorer.pace = (monotonic() - started) / max(explorer.transitions, 1)
        latest = max(solutions, key=lambda solution: solution.time)
        if latest.method == SKETCH:
            explorer.pace *= _SOLVING_PER_SKETCHING
        else:
            self._solved, self._last_solve = solutions, monotonic()
            self.limits.bounds = latest.lower, latest.upper
        return solutions

    def _snapshot(self, met: bool) -> Grown:
        explorer = self.explorer
        frontier = explorer.frontier()
        if self._last is not None and not len(frontier):
            return self._last
        (model, number), known = self._assemble(), self._solved
        grade = explorer.grade[frontier]
        savings = []
        if probed := int((grade == Grade.PROBED).sum()):
            note = f"successors of {probed:,} states were sorted into lost and not lost, unstored"
            savings.append(Saving("last level", None, note))
        if len(frontier) > probed:
            note = f"{len(frontier) - probed:,} states were not followed further"
            savings.append(Saving("cut off", None, note))
        model = self._marked(replace(model, savings=tuple(savings)), met)
        closed = number[frontier[grade == Grade.CLOSED]]
        self._last = Grown(model, self.options, met, closed, known)
        return self._last

    def _marked(self, model: MarkovModel, met: bool) -> MarkovModel:
        """The model, with what befell its build."""
        stopped = [self.limits.notice] if self.limits.notice and not met else []
        return replace(model, warnings=(*stopped, *self.explorer.workers.notices))


def _as_halt(obstacle: Halted | TooStiffError) -> Halted:
    if isinstance(obstacle, Halted):
        return obstacle
    return Halted("stopped where a larger model was too stiff to solve", obstacle.hint)


def _width(grown: Grown) -> float:
    """The sum of the distances between its bounds, each as a share of the upper."""
    return sum(1 - each.lower / each.upper for each in grown.known or () if each.upper)


def _meets(solutions: list[Solution], tolerance: float, floor: float) -> bool:
    return all(meets_tolerance(s.truncated, s.upper, tolerance, floor) for s in solutions)


def _excess(solution: Solution, tolerance: float, floor: float) -> float:
    """How many times too much was cut off."""
    allowed = allowed_cut(solution.upper, tolerance, floor)
    return solution.truncated / allowed if allowed > 0 else 0.0
