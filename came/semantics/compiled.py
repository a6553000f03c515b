"""What a state is: where its diagrams settle, whether it is lost, which level it has."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from came.core.errors import Place
from came.core.expr import Expr, is_number
from came.explore.space import Keys
from came.reasoning.rulings import Rulings
from came.semantics.conditions import View
from came.semantics.history import History
from came.semantics.layout import Layout
from came.semantics.logic import bits
from came.semantics.logic.bits import Row
from came.semantics.logic.circuit import FALSE, TRUE, Circuit, Wire
from came.semantics.logic.program import Program, Sheet
from came.semantics.use import in_use
from came.semantics.worlds import worlds
from came.system.description import Condition, Description

BUILT_IN_CAUSES = ("exhaustion", "uncovered", "coincident", "bad_recovery")
_PHASE_BITS = 3  # phases that differ only in that many low bits share a program
_BITS_AT_ONCE = 1 << 29  # over all wires of a circuit


class Draw(NamedTuple):
    """One component's chance of a forced failure. Without a condition it comes at the start."""

    condition: Condition | None
    component: int
    probability: Expr
    place: Place


def _draws(description: Description) -> Iterator[Draw]:
    for index, component in enumerate(description.components):
        if not is_number(component.failed_at_start, 0):
            yield Draw(None, index, component.failed_at_start, component.place)
    for trigger in description.triggers:
        for member in trigger.members:
            yield Draw(trigger.condition, member, trigger.probability, trigger.place)


class CompiledSystem:
    """A system compiled to one circuit. Its attributes are wires of that circuit."""

    def __init__(self, rulings: Rulings) -> None:
        self.rulings = rulings
        self.description = description = rulings.description
        self.draws = list(_draws(description))
        self.history = History(description)
        self.layout = Layout(description, len(self.draws), self.history.size)
        self.circuit = circuit = Circuit(
            self.layout.rows, self.layout.phase.rows[_PHASE_BITS:][::-1]
        )
        self.settled = View(circuit, self.layout, rulings)
        self.recovery_running = circuit.any_of(self.settled.recovering)
        self._compile_switches()
        self._compile_verdict()
        self._compile_draws()
        never = circuit.any_of(self.settled.condition(n.condition) for n in description.nevers)
        self.forbidden = circuit.decide(rulings.arrival.follows["nevers"], holds=never)
        settling = [self.moving, *self._next_state.values(), *self.next_drawn.values()]
        settling += (fire for fires in self.fires for fire in fires)
        self.settling = Program(circuit, [*settling, self.forbidden])
        verdict = [*self.lost_by, *self.achieved, self.lost, self.instant]
        self._on_arrival = [*settling, *verdict, *self.due, self.forbidden]
        self.arrival = Program(circuit, [*settling, *verdict])

    def _compile_switches(self) -> None:
        circuit, view = self.circuit, self.settled
        self.fires: list[list[Wire]] = []  # per diagram and switch
        self._next_state: dict[int, Wire] = {}
        for index, diagram in enumerate(self.description.diagrams):
            fires, moves = circuit.decide_in_turn(
                self.rulings.arrival.follows["switches"],
                (
                    {"at_source": view.at(index, s.source), "holds": view.condition(s.condition)}
                    for s in diagram.switches
                ),
            )
            self.fires.append(fires)
            for place, row in enumerate(self.layout.diagrams[index].rows):
                pairs = zip(fires, diagram.switches, strict=True)
                sets = [fire for fire, switch in pairs if switch.target >> place & 1]
                keeps = circuit.unless(circuit.input(row), moves)
                self._next_state[row] = circuit.any_of([*sets, keeps])
        self.moving = circuit.any_of(fire for fires in self.fires for fire in fires)

    def _compile_verdict(self) -> None:
        circuit, losses = self.circuit, self.description.losses
        follows = self.rulings.arrival.follows
        actual = self.settled
        if losses and self.layout.recovering:
            actual = View(circuit, self.layout, self.rulings, self.settled)
        self.loss_holds, some_loss = circuit.decide_in_turn(
            follows["losses"], ({"holds": actual.condition(loss.condition)} for loss in losses)
        )
        self.best_level, some_level = circuit.decide_in_turn(
            follows["levels"],
            (
                {"holds": self.settled.condition(level.condition)}
                for level in self.description.levels
            ),
        )
        self.causes = tuple(dict.fromkeys([*BUILT_IN_CAUSES, *(loss.name for loss in losses)]))
        reasons: dict[str, list[Wire]] = {cause: [] for cause in self.causes}
        for loss, wire in zip(losses, self.loss_holds, strict=True):
            reasons[loss.name].append(wire)
        reasons["exhaustion"].append(
            circuit.decide(follows["exhaustion"], loss_fact_holds=some_loss, holds=some_level)
        )
        self.lost_by = [circuit.any_of(wires) for wires in reasons.values()]
        self.lost = circuit.any_of(self.lost_by)
        self.achieved = [circuit.unless(level, some_loss) for level in self.best_level]

    def _compile_draws(self) -> None:
        """A draw is over once it is made or its component has failed, until its trigger ends.

        For a recovering component it waits, as the recovery may yet make it whole.
        """
        circuit = self.circuit
        self.next_drawn: dict[int, Wire] = {}
        draws = []
        for draw, row in zip(self.draws, self.layout.drawn, strict=True):
            holds = TRUE if draw.condition is None else self.settled.condition(draw.condition)
            over = circuit.any_of([circuit.input(row), self.settled.failed[draw.component]])
            self.next_drawn[row] = circuit.both(holds, over)
            recovering = self.settled.recovering[draw.component]
            draws.append({"holds": holds, "drawn": over, "recovering": recovering})
        table = self.rulings.arrival.follows["triggers"]
        self.due = [circuit.decide(table, earlier_holds=FALSE, **draw) for draw in draws]
        self.next_draw, self.instant = circuit.decide_in_turn(table, draws)

    @cached_property
    def in_use(self) -> list[Wire]:
        return in_use(self.settled, self.best_level)

    @property
    def needs_settling(self) -> bool:
        return self.moving != FALSE or bool(self.draws)

    @cached_property
    def questions(self) -> list[Wire]:
        """Those of the history, if any phase is there to end and ask them."""
        asked = self.history.questions if self.description.phases else []
        return [self.settled.condition(question.condition) for question in asked]

    def initial_keys(self, also: Iterable[Wire] = ()) -> tuple[Keys, list[Expr]]:
        """One unsettled key for each way that the environment can be, with its probability.

        If the rules allow, ways are joined that neither arriving nor the wires `also` tell apart.
        """
        joins = "worlds" in self.rulings.reductions
        told_by = [*self._on_arrival, *also] if joins else None
        return worlds(self.description, self.layout, self.circuit, told_by)

    def settle(self, sheet: Sheet, each_round: Callable[[Sheet], None] | None = None) -> Sheet:
        """Fire switches in rounds. A state that would never settle is left `moving`."""
        stuck, rounds = sheet[FALSE], 0
        seen = [sheet.row(row) for row in self._next_state]
        while (sheet[self.moving] & ~stuck).any():
            if each_round is not None:
                each_round(sheet)
            sheet = sheet.updated({row: sheet[wire] for row, wire in self._next_state.items()})
            # Brent's test for a cycle: compare with the position at the last power of two.
            now, differs = [sheet.row(row) for row in self._next_state], sheet[FALSE]
            for before, after in zip(seen, now, strict=True):
                differs = differs | (before ^ after)
            stuck = stuck | (sheet[self.moving] & ~differs)
            rounds += 1
            if rounds & (rounds - 1) == 0:
                seen = now
        return sheet

    def arrive(self, keys: Keys, reduce: Callable[[Row], None] | None = None) -> Keys:
        """The keys once switches have settled; `reduce` may then rearrange the rows."""
        if not len(keys) or not (self.needs_settling or reduce):
            return keys
        arrived = []
        for part in self.parts(keys):
            rows = bits.to_rows(part)
            if self.needs_settling:
                sheet = self.settle(self.settling.run(rows))
                changes = {row: sheet.row(row) for row in self._next_state}
                changes |= {row: sheet[wire] for row, wire in self.next_drawn.items()}
                rows[list(changes)] = np.array(list(changes.values())).reshape(-1, rows.shape[1])
            if reduce is not None:
                reduce(rows)
            arrived.append(bits.to_keys(rows, len(part)))
        return np.concatenate(arrived)

    def forbids(self, keys: Keys) -> NDArray[np.bool_]:
        """Whether a `never` fact holds once switches have settled."""
        if self.forbidden == FALSE:
            return np.zeros(len(keys), np.bool_)
        forbidden: NDArray[np.bool_] = self.test(
            self.settling, [self.forbidden], self.arrive(keys)
        )[0]
        return forbidden

    def parts(self, keys: Keys) -> list[Keys]:
        """`keys` in pieces whose sheets are of a bounded size."""
        length = min(max(1024, _BITS_AT_ONCE // self.circuit.wires), 1 << 17) // 64 * 64
        return [keys[first : first + length] for first in range(0, len(keys), length)]

    def test(self, program: Program, wires: Sequence[Wire], keys: Keys) -> NDArray[np.bool_]:
        """The truth of some of a program's wires: (wires, states)."""
        found = [np.zeros((len(wires), 0), np.bool_)]
        for part in self.parts(keys):
            sheet = program.run(bits.to_rows(part))
            found.append(bits.unpack(np.array([sheet[w] for w in (FALSE, *wires)])[1:], len(part)))
        return np.concatenate(found, axis=1)
