import math

import numpy as np
import pytest
from chains import chain, general, in_phases, instant, units

from came.core.expr import Symbol, complement, multiply
from came.solvers import adjoint, sensitivities, solve_model

SYMBOLS = {"fail": 1e-3, "mend": 0.5, "wait": 1e-5, "good": 0.999, "whole": 0.99, "hours": 40.0}
FAIL, MEND, WAIT, GOOD, WHOLE, HOURS = map(Symbol, SYMBOLS)


def transitions(load=1.0):
    return [
        ("dispatch", 0, instant(WHOLE)),
        ("dispatch", 1, instant(complement(WHOLE))),
        (0, 1, multiply(3 * load, FAIL)),
        (1, 2, general(WAIT, WAIT, GOOD)),
        (1, "lost badly", general(WAIT, WAIT, complement(GOOD))),
        (1, "lost", multiply(200 * load, FAIL)),
        (2, 0, MEND),
        (2, 3, multiply(2 * load, FAIL)),
        (3, "lost", instant(0.25)),
        (3, 1, instant(0.75)),
    ]


MODELS = {
    "plain": chain(transitions(), HOURS, symbols=SYMBOLS),
    "phased": in_phases(
        [transitions(), transitions(5), transitions()], [2.0, HOURS, 1.0], symbols=SYMBOLS
    ),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("method", ["squared", "uniformized", "expanded"])
def test_elasticities_match_differences(name, method, monkeypatch):
    work = 0.0 if method == "expanded" else math.inf
    monkeypatch.setattr(adjoint, "expansion_work", lambda *_: work)
    if method == "uniformized":
        monkeypatch.setattr(adjoint, "QUICK", 0.0)
    model, error = MODELS[name], 1e-6 if method == "squared" else 1e-4

    def loss(**settings):
        return solve_model(model, settings=settings, method="squaring")[0].upper

    found = sensitivities(model)
    assert found.loss == pytest.approx(loss(), rel=error)
    for symbol, value in SYMBOLS.items():
        up, down = (loss(**{symbol: value * math.exp(h)}) for h in (1e-5, -1e-5))
        wanted = (up - down) / 2e-5 / loss()
        assert found.elasticity(symbol) == pytest.approx(wanted, rel=error, abs=error)
    fatal = model.role[model.target] == 1
    assert found.taken[fatal].sum() == pytest.approx(loss(), rel=error)
    assert found.taken_if_lost[fatal] == pytest.approx(found.taken[fatal], rel=error)


def test_counts_and_derivatives_of_two_steps():
    found = sensitivities(chain([(0, 1, 0.3), (1, "lost", 0.3)]), 2.0)
    x = 0.6
    loss = 1 - math.exp(-x) * (1 + x)
    assert found.taken == pytest.approx([1 - math.exp(-x), loss], rel=1e-8)
    assert found.taken_if_lost == pytest.approx([loss, loss], rel=1e-8)
    assert found.derivative == pytest.approx([x * x * math.exp(-x) / 2] * 2, rel=1e-7)


def test_a_time_inside_a_phase_and_time_zero():
    model = MODELS["phased"]
    wanted = solve_model(model, [7.0], method="squaring")[0].upper
    assert sensitivities(model, 7.0).loss == pytest.approx(wanted, rel=1e-7)
    assert sensitivities(model, 0.0).loss == 0


def test_a_large_chain():
    rates = np.linspace(1e-4, 3e-4, 12)
    model = units(rates, [0.0] * 12, 11, 10.0)
    found = sensitivities(model)
    elasticities = np.bincount(model.law, found.derivative)[:12] / found.loss
    assert elasticities == pytest.approx(10 * rates / np.expm1(10 * rates), rel=1e-6)


def test_a_probability_of_one_has_an_elasticity():
    covered = [(0, 1, multiply(GOOD, 1e-3)), (0, "lost", multiply(complement(GOOD), 1e-3))]
    model = chain([*covered, (1, "lost", 1e-3)], 1.0, symbols={"good": 1.0})
    assert sensitivities(model).elasticity("good") == pytest.approx(-2000, rel=2e-3)
