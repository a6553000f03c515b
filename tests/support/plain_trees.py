"""Seeded dynamic fault trees, and their meaning worked out one state at a time, leaves upward.

A tree is its gates, children first, as {name: (kind, children)}, and its events as {name:
attributes}. Dependent failures are taken in file order.
"""

import random
from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy.sparse import dok_array
from scipy.sparse.linalg import expm_multiply

SILENT = ("fdep", "pdep=0.3", "seq", "mutex")


def random_tree(seed):
    chance = random.Random(seed)
    events = {}
    for number in range(chance.randint(4, 6)):
        rated = {"lambda": chance.choice([0, 0.3, 0.7, 1, 2]), "dorm": chance.choice([0, 0.4, 1])}
        events[f"E{number}"] = {"prob": 0.3} if chance.random() < 0.1 else rated
    gates, unused = {}, list(events)
    chance.shuffle(unused)
    while len(unused) > 1:
        kind = chance.choice(["and", "or", "vot2", "pand", "por", "wsp", "wsp"])
        count = chance.choice([2, 2, 3])
        children, unused = unused[:count], unused[count:]
        spares = [child for k, others in gates.values() if k == "wsp" for child in others[1:]]
        shared = chance.choice(spares if kind == "wsp" and spares else [*events, *gates])
        if shared not in children and chance.random() < (0.8 if shared in spares else 0.3):
            children.insert(chance.randint(1, len(children)), shared)
        gates[name := f"G{len(gates)}"] = kind, children
        unused.insert(chance.randint(0, len(unused)), name)
    top, outputs = unused[0], [*events, *gates]
    for number in range(chance.choice([0, 1, 1, 2])):
        kind, first = chance.choice(SILENT), chance.choice(outputs)
        others = [name for name in (events if "dep" in kind else outputs) if name != first]
        gates[f"S{number}"] = kind, [first, *chance.sample(others, chance.choice([1, 2]))]
    return top, gates, events


def random_rich_tree(seed):
    """The same, with phases, dorm above 1, and dependencies onto gates."""
    top, gates, events = random_tree(seed)
    chance = random.Random(f"rich {seed}")
    for attributes in events.values():
        if "lambda" in attributes:
            attributes["phases"] = chance.choice([1, 1, 2, 3])
            attributes["dorm"] = chance.choice([attributes["dorm"], attributes["dorm"], 2.5])
    outputs = [name for name, (kind, _) in gates.items() if kind not in SILENT]
    for number in range(chance.choice([0, 1, 1, 2])):
        dependent = chance.choice(outputs)
        trigger = chance.choice([name for name in (*events, *outputs) if name != dependent])
        gates[f"D{number}"] = chance.choice(SILENT[:2]), [trigger, dependent]
    return top, gates, events


def galileo_text(top, gates, events):
    lines = [f'toplevel "{top}";']
    for name, (kind, children) in gates.items():
        lines.append(f'"{name}" {kind} ' + " ".join(f'"{child}"' for child in children) + ";")
    for name, attributes in events.items():
        lines.append(f'"{name}" ' + " ".join(f"{k}={v}" for k, v in attributes.items()) + ";")
    return "\n".join(lines) + "\n"


class PlainTree:
    """A state is (failed, never to fail, each spare gate's child, active, draws made).

    The failed include (event, number) for each phase that an event has been through.
    """

    def __init__(self, top, gates, events):
        self.top, self.gates, self.events = top, gates, events
        self.spares = [name for name, (kind, _) in gates.items() if kind == "wsp"]
        self.height = dict.fromkeys(events, 0)
        for name, (_, children) in gates.items():
            self.height[name] = 1 + max(self.height[child] for child in children)
        self.draws = [(None, name, a["prob"]) for name, a in events.items() if "prob" in a]
        for kind, (trigger, *dependents) in gates.values():
            if "dep" in kind:
                self.draws += [(trigger, name, 1 if kind == "fdep" else 0.3) for name in dependents]

    def module(self, name):
        members = {name}
        for _ in self.gates:
            for gate, (kind, children) in self.gates.items():
                if kind not in ("wsp", *SILENT) and members & {gate, *children}:
                    members |= {gate, *children}
        return members

    def woken(self, active, using):
        for _ in self.spares:
            active = active.union(
                *(self.module(using[g]) for g in using if g in active and using[g])
            )
        return frozenset(active)

    def start(self):
        using = {name: self.gates[name][1][0] for name in self.spares}
        waiting = set().union(*(self.module(c) for g in self.spares for c in self.gates[g][1]))
        active = ({*self.events, *self.gates} - waiting) | self.module(self.top)
        nothing = frozenset()
        return nothing, nothing, tuple(using.items()), self.woken(active, using), nothing

    def failing(self, state, event):
        """The next state, or None if a restriction forbids it."""
        failed, safe, using = {*state[0], event}, set(state[1]), dict(state[2])
        for name in sorted(self.gates, key=self.height.get):
            kind, children = self.gates[name]
            down = [child in failed for child in children]
            early = any(right and not left for left, right in pairwise(down))
            if (kind == "seq" and early) or (kind == "mutex" and sum(down) > 1):
                return None
            if kind == "wsp" and using[name] in failed:
                later = children[children.index(using[name]) :]
                using[name] = next((c for c in later if c not in {*failed, *using.values()}), None)
            if kind in SILENT or name in failed | safe:
                continue
            if (kind == "pand" and early) or (kind == "por" and any(down) and not down[0]):
                safe.add(name)
            elif {
                **{"and": all(down), "or": any(down), "vot2": sum(down) >= 2, "pand": all(down)},
                **{"por": down[0], "wsp": using.get(name) is None},
            }[kind]:
                failed.add(name)
        active = self.woken(state[3], using)
        return frozenset(failed), frozenset(safe), tuple(using.items()), active, state[4]

    def worn(self, state, event):
        """The state after the event's present phase."""
        for number in range(1, self.events[event].get("phases", 1)):
            if (event, number) not in state[0]:
                return state[0] | {(event, number)}, *state[1:]
        return self.failing(state, event)

    def settled(self, state, chance):
        """The (state, chance) pairs once no dependency is left to act. The loss is None."""
        if self.top in state[0]:
            return [(None, chance)]
        for number, (trigger, event, p) in enumerate(self.draws):
            due = (trigger is None or trigger in state[0]) and number not in state[4]
            drawn = (*state[:4], state[4] | {number})
            if due and event not in state[0] and (after := self.failing(drawn, event)):
                spared = self.settled(drawn, chance * (1 - p)) if p < 1 else []
                return self.settled(after, chance * p) + spared
        return [(state, chance)]

    def loss(self, time):
        starts = self.settled(self.start(), 1.0)
        numbers, rates = {None: 0}, defaultdict(float)
        waiting = [state for state, _ in starts]
        for state in waiting:
            if state in numbers:
                continue
            numbers[state] = len(numbers)
            for event, attributes in self.events.items():
                rate = attributes.get("lambda", 0) * (
                    event in state[3] or attributes.get("dorm", 1)
                )
                if rate and event not in state[0] and (after := self.worn(state, event)):
                    for target, share in self.settled(after, rate):
                        rates[state, target] += share
                        waiting.append(target)
        generator = dok_array((len(numbers), len(numbers)))
        for (source, target), rate in rates.items():
            generator[numbers[source], numbers[target]] += rate
            generator[numbers[source], numbers[source]] -= rate
        reached = expm_multiply(generator.tocsr() * time, np.eye(1, len(numbers))[0])
        return sum(chance * reached[numbers[state]] for state, chance in starts)
