"""The exit that each state takes when its phase ends."""

from __future__ import annotations

import numpy as np

from came.explore.space import Ends, Exits, Keys, Moves
from came.model.laws import Kind, Law
from came.semantics.compiled import CompiledSystem
from came.semantics.logic.program import Program
from came.semantics.sinks import Sinks


class PhaseChanges:
    def __init__(self, compiled: CompiledSystem, sinks: Sinks) -> None:
        self.compiled, self.sinks = compiled, sinks
        self._program = Program(compiled.circuit, compiled.questions)
        self._asked_in: dict[int, list[int]] = {}  # the questions' numbers, by phase
        for number, question in enumerate(compiled.history.questions):
            self._asked_in.setdefault(question.phase, []).append(number)

    def exits(self, keys: Keys) -> Exits:
        compiled, layout = self.compiled, self.compiled.layout
        phase, history = layout.phase.read(keys), layout.history.read(keys)
        if asked := [n for now in np.unique(phase).tolist() for n in self._asked_in.get(now, ())]:
            answers = compiled.test(self._program, [compiled.questions[n] for n in asked], keys)
            for number, answer in zip(asked, answers, strict=True):
                question = compiled.history.questions[number]
                now = np.flatnonzero(phase == question.phase)
                history[now] = question.next_history[history[now], answer[now].astype(np.intp)]

        last = phase == len(compiled.description.phases) - 1
        going_on, over = np.flatnonzero(~last), np.flatnonzero(last)
        targets = keys[going_on]
        layout.phase.write(targets, phase[going_on] + 1)
        layout.history.write(targets, history[going_on])
        accomplished = compiled.history.accomplished[history[over]]
        ends = []
        for accomplishment in np.unique(accomplished).tolist():
            states = over[accomplished == accomplishment]
            ends.append(Ends(states, np.zeros_like(states), self.sinks.done(accomplishment)))
        moves = Moves(going_on, np.zeros_like(going_on), targets)
        return Exits([Law(Kind.PHASE, (), "phase ends")], [moves], ends)
