"""The decision diagram, its modules and its cut sets, against every assignment in turn."""

import itertools
import math
import os
import random
import threading

import numpy as np
import pytest
from forcings import forced

from came.core.options import Options
from came.core.watchdog import Halted, attempt, watching
from came.decomposition.bdd import native
from came.decomposition.bdd.cut_sets import MinimalSets
from came.decomposition.bdd.diagram import DecisionDiagram, Side
from came.decomposition.bdd.formula import FALSE, TRUE, Formula
from came.decomposition.bdd.modules import Variable
from came.decomposition.reachability import reached

SEEDS = range(60)


class Case:
    """A random formula, built beside its truth table. Some sources have three outcomes."""

    def __init__(self, seed, *, binary=False):
        chance = random.Random(seed)
        sizes = [2 if binary else chance.choice([2, 2, 2, 2, 3]) for _ in range(8)]
        firsts = list(itertools.accumulate(sizes, initial=0))
        sources = [range(first, end) for first, end in itertools.pairwise(firsts)]
        self.rows = np.array(list(itertools.product(*sources)))
        self.formula, self.variables, fresh = Formula(), [], []
        for rows in sources:
            for row in rows[1:]:
                true = frozenset(range(row, rows.stop))
                literal = self.formula.variable(len(self.variables))
                fresh.append((literal, np.isin(self.rows, list(true)).any(axis=1)))
                self.variables.append(Variable(rows, true))
        chance.shuffle(fresh)
        sharing, negating = chance.choice([0, 0.2, 0.6]), chance.choice([0, 0.3])
        known, inputs = list(fresh), []
        while len(fresh) > 1 and len(known) < 24:
            if not inputs or chance.random() > 0.2:  # or else another vote on the same inputs
                inputs = [
                    chance.choice(known) if chance.random() < sharing or not fresh else fresh.pop(0)
                    for _ in range(chance.randint(2, 4))
                ]
                inputs = [(g ^ 1, ~t) if chance.random() < negating else (g, t) for g, t in inputs]
            known.append(self._vote(chance.randint(1, len(inputs)), inputs))
            fresh.append(known[-1])
        self.tables = dict([known[-1], chance.choice(known), *fresh[:2]])
        if seed % 2:  # one root, which makes demands of a few gates
            shared = chance.sample(known, 6)
            self.tables = dict([self._vote(4, [self._demand(chance, shared) for _ in range(4)])])
        self.tables |= {root ^ 1: ~table for root, table in self.tables.items()}
        self.weights = np.random.default_rng(seed).random((firsts[-1], 3)) ** [1, 3, 30]
        for rows in sources:
            self.weights[rows] /= self.weights[rows].sum(axis=0)
        self.chances = self.weights[self.rows].prod(axis=1)

    def _vote(self, number, inputs):
        literal = self.formula.vote(number, [literal for literal, _ in inputs])
        return literal, sum(table.astype(int) for _, table in inputs) >= number

    def _demand(self, chance, shared):
        return self._vote(chance.randint(1, 2), chance.sample(shared, 3))

    def diagram(self):
        return DecisionDiagram(
            self.formula, list(self.tables), self.variables, self.weights[:, 0], 1e-3
        )


@pytest.mark.parametrize(
    ("forcing", "sign"),
    [
        ((), "counted vote"),
        (("split into crowded parts",), "counted vote"),
        (("split into regions",), "regions"),
        (("split into clusters",), "clusters"),
        (("split around one cluster",), "clusters"),
    ],
)
def test_probabilities_and_shifts_are_those_of_the_truth_table(forcing, sign):
    with forced(*forcing) as ran:
        for case in map(Case, SEEDS):
            diagram, count = case.diagram(), len(case.weights)
            possible = case.weights[:, 0] > 0.2
            for root, table in case.tables.items():
                exact = case.chances[table].sum(axis=0)
                assert diagram.probability(root, case.weights) == pytest.approx(exact, 1e-12, 0)
                joint = [case.chances[table & (case.rows == r).any(1)].sum(0) for r in range(count)]
                shifts = diagram.shifts(root, case.weights)
                assert shifts == pytest.approx(np.array(joint) / case.weights - exact, abs=1e-12)
                can_be = (table & possible[case.rows].all(axis=1)).any()
                assert diagram.can_be(root, possible, Side.LOWER) == can_be
    assert sign in ran


def test_a_truncated_diagram_encloses_the_probability_at_any_weights():
    open_gaps = 0
    with forced("split and truncated"):
        for case in map(Case, SEEDS):
            diagram = case.diagram()
            for root, table in case.tables.items():
                exact = case.chances[table].sum(axis=0)
                low, high, point = (diagram.probability(root, case.weights, s) for s in Side)
                for inner in (exact, point):
                    assert (low <= inner * (1 + 1e-12)).all()
                    assert (inner <= high * (1 + 1e-12)).all()
                open_gaps += (low < 0.99 * high).any()
    assert open_gaps > 30


@pytest.mark.parametrize("forcing", [(), ("split into regions",)])
def test_cut_sets_are_the_smallest_true_points_by_falling_chance(forcing):
    with forced(*forcing):
        for case in (Case(seed, binary=True) for seed in SEEDS):
            diagram, chances = case.diagram(), case.weights[1::2, 0].tolist()
            for root, table in case.tables.items():
                true = [frozenset(np.flatnonzero(row % 2).tolist()) for row in case.rows[table]]
                smallest = {one for one in true if not any(other < one for other in true)}
                sets = MinimalSets(diagram.made_plain(root), root, len(chances))
                listed = list(sets.likeliest(chances))
                assert set(map(frozenset, listed)) == smallest
                assert sets.count() == len(listed) == len(smallest)
                products = [math.prod(chances[n] for n in members) for members in listed]
                assert products == pytest.approx(sorted(products, reverse=True))


def test_a_formula_is_evaluated_for_many_cases_at_once():
    for case in map(Case, SEEDS):
        cases = {
            number: _bits(np.isin(case.rows, list(variable.true)).any(axis=1))
            for number, variable in enumerate(case.variables)
        }
        for root, table in case.tables.items():
            assert case.formula.cases_that_hold(root, cases) % 2 ** len(table) == _bits(table)


def _bits(table):
    return sum(1 << int(place) for place in np.flatnonzero(table))


def test_elimination_reaches_what_a_search_reaches():
    for seed in SEEDS:
        chance, vertices = random.Random(seed), range(7)
        density = chance.choice([0.15, 0.3, 0.6])
        before = {
            v: [u for u in vertices if u != v and chance.random() < density] for v in vertices
        }
        sources, formula = set(chance.sample(vertices, chance.randint(1, 2))), Formula()
        works = {v: TRUE if chance.random() < 0.2 else formula.variable(v) for v in vertices}
        found = reached(formula, works, before, sources, chance.sample(vertices, 2))
        cases = {v: _bits(np.arange(128) >> v & 1) for v in vertices}
        up = {v: -1 if works[v] == TRUE else cases[v] for v in vertices}
        searched = dict.fromkeys(vertices, 0)
        for v in list(vertices) * len(vertices):
            for fed in [-(v in sources), *(searched[u] for u in before[v])]:
                searched[v] |= up[v] & fed
        for v in vertices:
            assert (formula.cases_that_hold(found[v], cases) ^ searched[v]) % 2**128 == 0


def _chain(store, levels):
    function = store.true
    for level in reversed(range(levels)):
        function = store.by_outcome(level, [store.false, function])
    return function


def test_a_deep_diagram_does_not_overflow_the_stack():
    def work(store):
        last = store.by_outcome(99_999, [store.false, store.true])
        return store.nodes([store.choice(_chain(store, 99_999), last, store.false)])

    assert len(native.with_a_store(300_000, 100_000, work).level) == 100_001


def test_a_diagram_is_read_without_a_file_where_none_can_be_written(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    nodes = native.with_a_store(5000, 1000, lambda store: store.nodes([_chain(store, 1000)]))
    assert nodes.level.tolist() == [0, *reversed(range(1000))]


def test_a_full_store_is_too_large_and_leaves_nothing_behind():
    threads, environment = threading.active_count(), dict(os.environ)
    with pytest.raises(native.TooLarge):
        native.with_a_store(100, 1000, lambda store: _chain(store, 1000))
    assert (threading.active_count(), dict(os.environ)) == (threads, environment)
    assert threading.stack_size() == 0


def test_the_caller_is_halted_during_a_step_that_cannot_be():
    stop, released = threading.Event(), threading.Event()

    def work(store):
        stop.set()
        released.wait(30)
        return FALSE

    with watching(Options(stop=stop)), pytest.raises(Halted), attempt():
        native.with_a_store(100, 1, work)
    assert not released.is_set()
    released.set()
