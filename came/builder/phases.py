"""The exit that each state takes when its phase ends."""

from __future__ import annotations

import numpy as np

from came.builder.circuit import Program
from came.builder.machine import Machine
from came.builder.sinks import Sinks
from came.builder.space import Ends, Exits, Keys, Moves
from came.model.laws import Kind, Law


class PhaseChanges:
    def __init__(self, machine: Machine, sinks: Sinks) -> None:
        self.machine, self.sinks = machine, sinks
        self._asked = [machine.settled.condition(q.condition) for q in machine.history.questions]
        self._program = Program(machine.circuit, self._asked)

    def exits(self, keys: Keys) -> Exits:
        machine, layout = self.machine, self.machine.layout
        phase, history = layout.phase.read(keys), layout.history.read(keys)
        answers = machine.test(self._program, self._asked, keys)
        for question, answer in zip(machine.history.questions, answers, strict=True):
            now = np.flatnonzero(phase == question.phase)
            history[now] = question.next_history[history[now], answer[now].astype(np.intp)]

        last = phase == len(machine.description.phases) - 1
        going_on, over = np.flatnonzero(~last), np.flatnonzero(last)
        targets = keys[going_on]
        layout.phase.write(targets, phase[going_on] + 1)
        layout.history.write(targets, history[going_on])
        accomplished = machine.history.accomplished[history[over]]
        ends = []
        for accomplishment in np.unique(accomplished).tolist():
            states = over[accomplished == accomplishment]
            ends.append(Ends(states, np.zeros_like(states), self.sinks.done(accomplishment)))
        moves = Moves(going_on, np.zeros_like(going_on), targets)
        return Exits([Law(Kind.PHASE, (), "phase ends")], [moves], ends)
