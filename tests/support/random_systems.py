"""Seeded small systems that mix every kind of fact.

The kinds: `mixed` has no planted structure; `symmetric` has copies of one channel, in a set or a
ring; `near` has the same with one fact out of step; `modular` has parts that share no component,
now and then coupled by one fact; `deep` outlives several failures, and only failures change it;
`ring` has alike components whose symmetry is that of a ring, a grid or a plain set; `supplied`
has units that stop with their supply, so that different states work alike; `latched` has
levels that an early failure decides for good, so that much of the rest can no longer matter.
"""

import random
from itertools import pairwise

from reference import MeaninglessError, Reading, TooManyStatesError

from came.core.errors import Source
from came.language.scripting.system import System

KINDS = ("mixed", "symmetric", "near", "modular")
FEATURES = {  # and the share of systems that may have each
    "coverage": 0.4,
    "repair": 0.35,
    "spare": 0.35,
    "dormant": 0.35,
    "recovery": 0.45,
    "needs": 0.6,
    "links": 0.3,
    "diagram": 0.3,
    "standby": 0.3,
    "override": 0.3,
    "loss": 0.35,
    "modes": 0.2,
    "phases": 0.2,
    "environment": 0.15,
    "trigger": 0.15,
    "at_start": 0.1,
    "never": 0.1,
}
# What the random comparison adds, because the shortcuts are most likely to misread it.
HARD_FEATURES = {
    "any_pace": 1.0,  # rates from rare to likely, and recoveries from instant to long
    "stiff": 0.3,
    "down": 0.25,
    "division": 0.3,
    "odd_never": 0.12,
    "alike_phases": 0.07,
    "outcomes": 0.08,  # accomplishments without phases
    "rare_tests": 0.9,  # of the phase, the environment, a diagram or a failure mode
    "series": 1.0,  # the likeliest way for parts to stay independent
    "repair_by_override": 0.5,
    "classes": 0.15,
    "every_relation": 0.3,
}
PREAMBLE = ["symbol(fast, 2e-3).", "symbol(slow, 3e-4).", "symbol(twin, 3e-4)."]
RECOVERIES = [
    "recovery(quick, mean = 1e-3, stddev = 2e-4, probability = 0.99).",
    "recovery(even, mean = 4e-3, stddev = 4e-3).",
    "recovery(erratic, mean = 2e-3, stddev = 6e-3, probability = 0.999).",
]
SLIGHT_CHANGES = [
    ("rate = slow", "rate = twin"),  # equal in value, until a setting parts them
    ("rate = fast", "rate = slow"),
    ("rate = 1e-3", "rate = 1.01e-3"),
    ("= quick", "= even"),
    ("coverage = 0.9", "coverage = 0.8"),
    ("repair = 0.", "repair = 1."),
    ("active = 2", "active = 1"),
    ("at_least(2", "at_least(1"),
    ("loss(fire", "loss(flood"),
    ("count(failed", "count(unfailed"),
    (" or ", " and "),
    (", spare", ""),
    (", only_in_use", ""),
    (", transient", ""),
    (", one_way", ""),
    (", dormant = slow / 10", ""),
]


def describe(text):
    return System.from_source(Source(text)).describe()


def first_with_meaning(write, least_states=0, most_states=400):
    """The first text from `write` that has a meaning and such a size, and its plain reading."""
    while True:
        text = write()
        try:
            reading = Reading(describe(text), most_states=most_states)
        except (MeaninglessError, TooManyStatesError):
            continue
        if len(reading.exits) >= least_states:
            return text, reading


def random_system(seed, kind=None, without=(), most_states=400):
    """The text of a system that has a meaning, and its plain reading."""
    chance = random.Random(f"{kind} {seed}")
    kind = kind or KINDS[seed % len(KINDS)]
    return first_with_meaning(lambda: random_text(chance, kind, without), 4, most_states)


def recovery_length(chance, mission):
    """From a millionth of an hour to half of the mission."""
    shares = (1e-4, 1e-3, 0.01, 0.03, 0.1, 0.5)
    return chance.choice([1e-6, *(share * mission for share in shares)])


def least_deviation(mean, mission):
    """The Laplace inversion cannot follow a time that is both long and nearly fixed."""
    return mean / 2 if mean > 0.03 * mission else 0.0


def random_text(chance, kind, without=(), shares=FEATURES):
    """A well-formed system, which may yet be lost at the start or switch for ever."""
    features = {name for name, share in shares.items() if chance.random() < share}
    writer = _Writer(chance, features - set(without))
    (writer.channels if kind in ("symmetric", "near") else getattr(writer, kind))()
    if kind == "near":
        writer.spoil()
    return "\n".join(writer.lines) + "\n"


class _Scope:
    """What conditions may speak of, and the body that ends each fact."""

    def __init__(self, parts, groups=(), body=""):
        self.parts, self.groups, self.body = list(parts), list(groups), body
        self.currents, self.atoms, self.modal, self.linked = [], [], [], False


class _Writer:
    def __init__(self, chance, features):
        self.chance, self.features, self.pick = chance, features, chance.choice
        self.lines, self.world, self.phases = [], [], []
        self.has_phases = bool(features & {"phases", "alike_phases"})
        if self.has_phases:
            names = ["climb", "cruise", "land"][: self.pick([2, 3])]
            hours = [self.pick([2, 20, 90]) for _ in names]
            self.lines += [f"phase({p}, {h})." for p, h in zip(names, hours, strict=True)]
            if "alike_phases" not in features:
                self.phases = names
                self.world += [f"during({phase})" for phase in names]
        else:
            hours = [self.pick([5, 40, 300])]
            self.lines.append(f"mission_time({hours[0]}).")
        self.mission = sum(hours)
        self.lines[:0] = self.preamble(min(hours))
        if "environment" in features:
            self.lines.append(f"environment(storm, {self.pick([0.02, 0.6])}).")
            self.world.append("storm")

    def preamble(self, shortest_phase):
        symbols, recoveries = PREAMBLE, RECOVERIES
        if "any_pace" in self.features:
            pace = self.pick([1e-3, 0.1, 1, 1, 8])
            rates = {"fast": 2e-3, "slow": 3e-4, "twin": 3e-4}
            symbols = [f"symbol({name}, {rate * pace:g})." for name, rate in rates.items()]
            length = recovery_length(self.chance, shortest_phase)
            steady = max(self.pick([0, 0.2]) * length, least_deviation(length, shortest_phase))
            recoveries = [
                f"recovery(quick, mean = {length:g}, stddev = {steady:g}, probability = 0.99).",
                f"recovery(even, mean = {length / 2:g}, stddev = {length / 2:g}).",
                f"recovery(erratic, mean = {length / 10:g}, stddev = {0.3 * length:g}).",
            ]
        return symbols + (recoveries if "recovery" in self.features else [])

    def has(self, feature, share=1.0):
        return feature in self.features and self.chance.random() < share

    def some(self, items, least=1, most=3):
        count = self.chance.randint(min(least, len(items)), min(most, len(items)))
        return self.chance.sample(items, count)

    def say(self, scope, fact):
        self.lines.append(f"{fact}{scope.body}.")

    def fixed_group(self, scope):
        if scope.groups and self.chance.random() < 0.4:
            return self.pick(scope.groups)
        return f"[{', '.join(self.some(scope.parts))}]"

    def group(self, scope):
        if scope.currents and self.chance.random() < 0.4:
            current = self.pick(scope.currents)
            return self.pick([current, current, f"[{current}, {self.pick(scope.parts)}]"])
        return self.fixed_group(scope)

    def working(self, scope, group):
        """A test that can only turn false as components stop."""
        choices = [f"functional({group()})"] * 3 + [
            f"unfailed({group()})",
            f"not failed({group()})",
            f"all({group()})",
            f"at_least({self.pick([1, 2, 2])}, {group()})",
            f"count({group()}) >= {self.pick([1, 2])}",
            f"count(failed, {group()}) < 2",
        ]
        return self.pick(choices + [f"path({group()}, {group()})"] * 4 * scope.linked)

    def odd(self, scope):
        """A test of any kind."""
        group = self.group(scope)
        choices = [
            f"failed({group})",
            f"not functional({group})",
            f"not all({group})",
            f"count({group}) {self.pick(['==', '!=', '=<'])} {self.pick([1, 2])}",
            f"count(unfailed, {group}) + count({self.group(scope)}) > 2",
            f"count({group}) > count(failed, {self.group(scope)})",
            *scope.atoms,
            *self.world,
        ]
        if (rare := self.rare_tests(scope)) and self.has("rare_tests", 0.5):
            return self.pick(rare)
        if self.has("division", 0.5):
            return self.pick(
                [
                    f"1 / count({group}) {self.pick(['!=', '>', '=<'])} {self.pick([0, 0.5])}",
                    f"3 mod count(failed, {group}) {self.pick(['!=', '=='])} 1",
                    f"count({self.group(scope)}) // count(unfailed, {group}) != 2",
                ]
            )
        if self.has("every_relation", 0.3):
            status = self.pick(["", "failed, ", "unfailed, "])
            relation = self.pick(["==", "!=", "<", "=<", ">", ">="])
            return self.pick(
                [f"2 * count({status}{group}) - 1 {relation} 1"] * 4 + ["true", "false"]
            )
        for part in scope.modal:
            choices += [f"failed_as(open, {part})", f"count(shut, {part}) == 0"]
        return self.pick(choices)

    def rare_tests(self, scope):
        """Tests that few systems can ask, so that those few must ask them often."""
        tests = [*self.world, *scope.atoms]
        for part in scope.modal:
            tests += [f"failed_as(open, {part})", f"count(shut, {part}) == 1"]
        return [*tests, *(f"not {test}" for test in tests)]

    def joined(self, leaf, depth):
        if depth == 0 or self.chance.random() < 0.25:
            return leaf()
        a, b, c = (self.joined(leaf, depth - 1) for _ in range(3))
        return self.pick(
            [f"({a} or {b})", f"({a} or {b})", f"({a} and {b})", f"vote(2, [{a}, {b}, {c}])"]
        )

    def good(self, scope, depth=2):
        """A condition that mostly holds while little has failed."""

        def leaf():
            if (rare := self.rare_tests(scope)) and self.has("rare_tests", 0.35):
                return f"({self.pick(rare)} or {self.working(scope, lambda: self.group(scope))})"
            if self.chance.random() < 0.8:
                return self.working(scope, lambda: self.group(scope))
            return self.pick(["", "not "]) + self.odd(scope)

        condition = self.joined(leaf, depth)
        if self.chance.random() < 0.15:
            return f"not (not {condition} {self.pick(['and', 'or'])} {self.odd(scope)})"
        return condition

    def bad(self, scope):
        """A condition that mostly does not."""
        first = self.pick(["failed", "not functional"]) + f"({self.pick(scope.parts)})"
        return self.pick([first, f"{first} and {self.odd(scope)}", f"not {self.good(scope, 1)}"])

    def options(self, scope):
        options = [f"rate = {self.pick(['fast', 'slow', 'slow', '2 * slow', '1e-3'])}"]
        transient = False
        if self.has("recovery", 0.5):
            options.append(f"recovery = {self.pick(['quick', 'even', 'erratic'])}")
            transient = self.chance.random() < 0.3
            if transient:
                options.append("transient")
            if self.chance.random() < 0.3:
                options.append("only_in_use")
            critical = self.group(scope)
            if self.chance.random() < 0.5:
                options.append(f"critical = {critical}")
        if self.has("repair", 0.6) and not transient:
            options.append(f"repair = {self.pick([0.05, 0.5])}")
        elif self.has("stiff", 0.4) and not transient:
            options.append(f"repair = {self.pick([200, 600, 1e6]) / self.mission:g}")
        coverage = self.pick([0.9, 0.999])
        if self.has("coverage", 0.5):
            options.append(f"coverage = {coverage}")
        if self.has("spare", 0.5):
            options.append("spare")
        if self.has("dormant", 0.5):
            options.append("dormant = slow / 10")
        at_start = self.pick([0.01, 0.3])
        if self.has("at_start", 0.3):
            options.append(f"failed_at_start = {at_start}")
        return ", ".join(options)

    def furnish(self, scope, own, tag):
        """Declare the components `own`, and every kind of fact about them."""
        if self.has("classes"):
            self.say(scope, f"class(kit{tag}, [{', '.join(self.some(own))}])")
            scope.groups.append(f"kit{tag}")
        self.reconfiguration(scope, own, tag)
        for part in own:
            self.say(scope, f"component({part}, {self.options(scope)})")
            if self.has("modes", 0.4):
                coverage = self.pick(["", ", coverage = 0.95"])
                self.say(scope, f"mode({part}, open, share = 0.25{coverage})")
                self.say(scope, f"mode({part}, shut, share = 0.75)")
                scope.modal.append(part)
        if self.has("links") and len(scope.parts) > 1:
            scope.linked = True
            for _ in range(len(own) + 1):
                ends = ", ".join(self.some(scope.parts, 2, 2))
                self.say(scope, f"link({ends}{self.pick(['', '', ', one_way'])})")
        if self.has("needs"):
            self.needs(scope, own)
        for _ in range(self.pick([1, 2, 3]) * self.has("override")):
            changes = ["rate = 4 * fast", "rate = 0", "coverage = 0.8", "repair = 0.2"]
            change = self.pick(changes if "repair" in self.features else changes[:3])
            if self.has("repair_by_override", 0.5):
                change = "repair = 0.2"
            when = self.pick([self.bad, self.odd])(scope)
            self.say(scope, f"override({self.group(scope)}, when = {when}, {change})")
        for _ in range(self.pick([1, 2]) * self.has("loss")):
            condition = f"{self.bad(scope)} and {self.odd(scope)}"
            if self.has("recovery", 0.6):
                condition = self.pick(
                    [
                        f"recovering({self.group(scope)}) and {self.odd(scope)}",
                        f"count(recovering, {self.group(scope)}) >= 2",
                    ]
                )
            self.say(scope, f"loss({self.pick(['fire', 'flood'])}, {condition})")
        for _ in range(self.pick([1, 2]) * self.has("trigger")):
            chance = self.pick(["", ", probability = 0.4"])
            self.say(scope, f"trigger({self.bad(scope)}, {self.fixed_group(scope)}{chance})")
        if self.has("never"):
            first, second = self.pick(scope.parts), self.pick(own)
            self.say(scope, f"never(failed({first}) and {self.pick(['un', ''])}failed({second}))")
        if self.has("odd_never"):  # it may hold at the start, or come to hold without a failure
            self.say(scope, f"never({self.pick([f'unfailed({self.pick(own)})', self.odd(scope)])})")

    def reconfiguration(self, scope, own, tag):
        if self.has("standby") and len(scope.parts) > 1:
            members = ", ".join(self.some(scope.parts, 2, 4))
            self.say(scope, f"standby(pool{tag}, [{members}], active = {self.pick([1, 1, 2])})")
            scope.currents.append(f"current(pool{tag})")
        if self.has("diagram"):
            states = [*self.some(own, 2, 3), "idle"][:3]
            self.say(scope, f"diagram(plan{tag}, {states[0]})")
            for source, target in pairwise(states):
                down = self.pick([f"failed({source})", f"not functional({source})"])
                down = self.pick([down, f"{down} and {self.good(scope, 0)}", self.bad(scope)])
                self.say(scope, f"switch(plan{tag}, {source}, {target}, {down})")
                if self.chance.random() < 0.4:
                    back = f"not ({down}) and {self.good(scope, 0)}"
                    self.say(scope, f"switch(plan{tag}, {target}, {source}, {back})")
            if self.chance.random() < 0.3:
                self.say(scope, f"switch(plan{tag}, {states[0]}, {states[-1]}, {self.bad(scope)})")
            scope.currents.append(f"current(plan{tag})")
            scope.atoms.append(f"at(plan{tag}, {self.pick(states)})")

    def needs(self, scope, own):
        """Either loops of needs that are all monotone, or layers of needs of any kind."""
        if self.chance.random() < 0.6:
            plain = _Scope(scope.parts, scope.groups)
            plain.currents = [current for current in scope.currents if "plan" in current]
            plain.linked = scope.linked
            for part in self.some(own):
                condition = self.joined(lambda: self.working(plain, lambda: self.group(plain)), 1)
                self.say(scope, f"needs({part}, {condition})")
        else:
            for index in self.some(range(1, len(own)), 0):
                below = _Scope(own[:index])
                below.atoms, below.modal = scope.atoms, scope.modal
                self.say(scope, f"needs({own[index]}, {self.good(below, 1)})")

    def levels(self, condition, scope):
        may_be_down = "down" in self.features and not self.has_phases
        for name in ["full", "reduced", "minimal"][: self.pick([1, 2, 2, 3])]:
            down = ", down" if may_be_down and name != "full" and self.has("down", 0.4) else ""
            self.lines.append(f"level({name}, {condition()}{down}).")
        if may_be_down and self.has("down", 0.7):
            self.lines.append(f"level(out, {self.pick(['true', condition()])}, down).")
        if not self.phases and self.features & {"outcomes", "alike_phases"}:
            self.lines.append(f"accomplishment(whole, {condition()}, worth = 2).")
        for name in ["perfect", "fair"] if self.phases else []:
            held = self.joined(lambda: f"at_end({self.pick(self.phases)}, {condition()})", 1)
            held = self.pick([held, f"{held} and {self.good(scope, 0)}"])
            self.lines.append(f"accomplishment({name}, {held}, worth = {self.pick([1, 0.5])}).")

    def mixed(self):
        parts = [f"c({index})" for index in range(self.chance.randint(3, 6))]
        scope = _Scope(parts, ["c(_)"])
        self.furnish(scope, parts, "")
        self.levels(lambda: self.good(scope), scope)

    def latched(self):
        parts = [f"c({index})" for index in range(self.chance.randint(2, 4))]
        gates = ["g(1)", "g(2)"]
        if "environment" in self.features:
            self.lines += [
                "environment(fog, 100 * fast / (1 + 100 * fast)).",
                "environment(ice, 0.3).",
            ]
            self.world += ["fog", "(fog and ice)", "vote(2, [storm, fog, ice])"]
        scope = _Scope(parts, ["c(_)"])
        self.furnish(scope, parts, "")
        outer = _Scope(gates)
        self.lines += [f"component({gate}, {self.options(outer)})." for gate in gates]
        self.lines.append("diagram(latch, open).")
        self.lines.append(f"switch(latch, open, safe, failed(g(1)) and {self.good(scope, 0)}).")
        self.lines.append(f"switch(latch, open, shut, {self.bad(self.pick([scope, outer]))}).")
        decided = ["at(latch, safe)", "failed(g(1))", "not functional(g(2))", *self.world]

        def condition():
            first, second = (self.pick(decided) for _ in range(2))
            return self.pick(
                [
                    f"({first} or {self.good(scope, 1)}) and (functional(g(2)) or {second})",
                    f"({first} or not at(latch, shut) or {self.good(scope, 0)})",
                    f"vote(2, [{first}, functional(g(2)), {self.good(scope, 0)}])",
                ]
            )

        self.levels(condition, scope)

    def deep(self):
        self.features -= {"repair", "stiff", "trigger", "never", "odd_never"}
        parts = [f"c({index})" for index in range(self.pick([4, 4, 5]))]
        scope = _Scope(parts, ["c(_)"])
        self.furnish(scope, parts, "")
        limits = iter([self.pick([2, 3]), 3])

        def condition():
            few_failed = f"count(failed, c(_)) < {next(limits, 4)}"
            return self.pick([few_failed, f"({few_failed} or {self.good(scope, 0)})"])

        self.levels(condition, scope)

    def ring(self):
        size, kind = self.pick([4, 5, 6]), self.pick(["ring", "ring", "grid", "grid", "set"])
        scope = _Scope(["a(K)"], ["a(_)"], f" :- K in 1..{size}")
        neighbour = f"a(K mod {size} + 1)"
        if kind == "grid":  # two rows of three: those of one column, or of one row, are neighbours
            scope.body = " :- K in 1..6"
            self.say(scope, "loss(flood, count(failed, [a(K), a((K + 2) mod 6 + 1)]) == 2)")
            neighbour = "a((K + 1) mod 6 + 1)"
        self.say(scope, f"component(a(K), {self.options(scope)})")
        if kind != "set":
            ties = [
                f"override(a(K), when = failed({neighbour}), rate = 4 * fast)",
                f"loss(fire, failed(a(K)) and failed({neighbour}))",
                f"needs(a(K), unfailed({neighbour}))",
            ]
            self.say(scope, self.pick(ties))
        whole = _Scope(["a(_)"], ["a(_)"])
        self.levels(lambda: f"count(failed, a(_)) < {self.pick([2, 3, 4])}", whole)

    def supplied(self):
        self.features -= {"needs", "modes", "links", "loss", "override", "trigger", "diagram"}
        supplies, units = ["s(1)", "s(2)"], ["u(1)", "u(2)", "u(3)"]
        scope = _Scope(supplies + units, ["u(_)"])
        self.furnish(scope, supplies + units, "")
        for unit, supply in zip(units, ["s(1)", "s(1)", self.pick(["s(2)", "s(_)"])], strict=True):
            self.say(scope, f"needs({unit}, functional({supply}))")
        if self.chance.random() < 0.5:
            self.lines.append(f"level(best, {self.good(scope, 0)}).")
        self.levels(lambda: "functional(u(_))", scope)

    def modular(self):
        scopes = []
        for name in "pqr"[: self.pick([2, 2, 3])]:
            parts = [f"{name}({index})" for index in range(self.pick([1, 2, 2, 3]))]
            scopes.append(scope := _Scope(parts, [f"{name}(_)"]))
            self.furnish(scope, parts, f"({name})")
            self.say(scope, f"define(up({name}), {self.good(scope, 1)})")
        ups = [f"up({name})" for name in "pqr"[: len(scopes)]]
        if self.chance.random() < 0.25:
            when = self.bad(scopes[0])
            self.lines.append(f"override(q(_), when = {when}, rate = 5 * fast).")
        if self.has("series", 0.7):
            self.lines.append(f"level(full, {' and '.join(ups)}).")
        else:
            self.levels(lambda: self.joined(lambda: self.pick(ups), 2), scopes[0])

    def channels(self):
        copies, width = self.pick([(2, 1), (2, 2), (2, 2), (2, 3), (3, 1), (3, 2), (4, 1), (5, 1)])
        own = [f"{name}(K)" for name in "abc"[:width]]
        groups = [f"{name}(_)" for name in "abc"[:width]]
        shared = ["hub"] * (self.chance.random() < 0.5)
        ring = [f"a(K mod {copies} + 1)"] * (self.chance.random() < 0.3)
        whole = _Scope(shared + groups, groups)
        self.lines += [f"component(hub, {self.options(whole)})." for _ in shared]
        scope = _Scope(own + shared + ring, groups, f" :- K in 1..{copies}")
        self.furnish(scope, own, "(K)")
        self.say(scope, f"define(up(K), {self.good(scope, 1)})")
        ups = [f"up({copy})" for copy in range(1, copies + 1)]

        def leaf():
            return self.pick(
                [
                    f"({' or '.join(ups)})",
                    f"({' and '.join(ups)})",
                    f"vote(2, [{', '.join(ups)}])",
                    self.good(whole, 0),
                ]
            )

        self.levels(lambda: self.joined(leaf, 1), whole)

    def spoil(self):
        """Set the first channel apart, by one fact that it lacks, has in another form, or gains."""
        facts = ("component", "link", "needs", "switch", "override", "loss", "never", "standby")
        index = self.pick(
            [i for i, line in enumerate(self.lines) if line.startswith(facts) and ":-" in line]
        )
        line = self.lines[index]
        first = line.split(":-")[0] + ":- K in 1..1."
        changes = [(old, new) for old, new in SLIGHT_CHANGES if old in first]
        if changes and self.chance.random() < 0.7:
            changed = first.replace(*self.pick(changes), 1)
            self.lines[index : index + 1] = [changed, line.replace("K in 1..", "K in 2..")]
        elif not line.startswith(("component", "standby", "switch")):
            self.lines[index] = line.replace("K in 1..", "K in 2..")
        else:
            self.add_odd_fact()

    def add_odd_fact(self):
        self.lines.append(
            self.pick(
                [
                    "override(a(1), when = true, rate = twin).",
                    "override(a(2), when = failed(a(1)), rate = 9 * fast).",
                    "link(a(1), a(2), one_way).",
                    "needs(a(2), unfailed(a(1))).",
                    "loss(fire, failed(a(1)) and unfailed(a(2))).",
                    "level(last, functional(a(2))).",
                ]
            )
        )
