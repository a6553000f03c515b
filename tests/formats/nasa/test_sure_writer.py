import math
import re

import numpy as np
import pytest
from nasa_listings import assert_exact, loss, solved, sure_study, transitions

from came.core.errors import CameError, Source
from came.core.expr import Apply, Symbol, complement, evaluate, symbol_values
from came.core.options import Options
from came.formats.nasa.sure import phase_listings, read_sure, write_file, write_sure
from came.model.instants import without_instants
from came.model.laws import Kind, Law, Laws
from came.model.model import MarkovModel, Role, Start, StateView
from came.model.study import Case

ROLES = {"-": Role.LIVE, "x": Role.LOST, "?": Role.CUT, "!": Role.DONE}


def model_of(roles, rows, symbols=None, **more):
    """`roles` has a character per state; a row is source, target, kind and parameters."""
    role = np.array([ROLES[letter] for letter in roles], np.int8)
    source, target = np.array([row[:2] for row in rows], np.int32).reshape(-1, 2).T
    fields = {"starts": (Start(0),), "title": "test", "mission_time": 1.0, **more}
    return MarkovModel(
        symbols=symbols or {},
        role=role,
        outcome=np.where(np.isin(role, (Role.LOST, Role.DONE)), 0, -1).astype(np.int32),
        depth=np.zeros(len(role), np.int32),
        source=source,
        target=target,
        law=np.arange(len(rows), dtype=np.int32),
        laws=Laws([Law(row[2], row[3:]) for row in rows]),
        causes=("worn out",),
        **fields,
    )


def code(listing):
    return re.sub(r"\(\*.*?\*\)", "", listing)


def assert_same_bounds(model):
    listing = write_sure(model)
    ours, again = solved(Case(model)), loss(sure_study(listing))
    assert (again.lower, again.upper) == pytest.approx((ours.lower, ours.upper), rel=1e-9, abs=0)
    return listing


def test_names_become_legal_and_unique_with_each_renaming_noted():
    names = [
        "pump",
        "Pump",
        "time",
        "to",
        "exp",
        "list",
        "λ",
        "débit",
        "速度",
        "速率",
        "2x",
        "PUMP_2",
    ]
    names += ["a_very_long_name_one", "a_very_long_name_two"]
    symbols = {name: 0.01 * (position + 1) for position, name in enumerate(names)}
    rate = Apply("+", tuple(map(Symbol, names)))
    listing = assert_same_bounds(model_of("-x", [(0, 1, Kind.SLOW, rate)], symbols))
    defined = re.findall(r"^(\w+) =", code(listing), re.MULTILINE)
    assert len({name.upper() for name in defined}) == len(names) + 2
    assert max(map(len, defined)) == 12
    assert listing.isascii()
    assert listing.count("stands for") == len(names) - 2
    assert "pump = 0.01;" in listing
    assert "(* lambda stands for \\u03bb *)" in listing


def test_a_users_text_stays_in_its_comment():
    text = "a*)b; 1,2 = 9; (* } \n*\x1b"
    model = model_of(
        "-x", [(0, 1, Kind.SLOW, 0.5)], title=text, describe=lambda s: [StateView(text)] * len(s)
    )
    listing = assert_same_bounds(model)
    assert code(listing).split() == ["TIME", "=", "1;", "1,2", "=", "0.5;", "START", "=", "1;"]
    assert all(line.isprintable() for line in listing.split("\n"))


def test_parallel_transitions_of_one_kind_are_summed():
    a = Symbol("a")
    rows = [(0, 1, Kind.SLOW, a), (0, 1, Kind.SLOW, a), (1, 3, Kind.SLOW, a)]
    rows += [
        (1, 2, Kind.GENERAL, p, mean, 0.0) for p, mean in [(0.25, 0.01), (0.25, 0.01), (0.5, 0.02)]
    ]
    listing = assert_same_bounds(model_of("--?x", rows, {"a": 0.1}))
    for line in (
        "1,2 = 2*a;",
        "2,3 = <0.01, 0, 0.5>;",
        "2,3 = <0.02, 0, 0.5>;",
        "PRUNESTATES = (3);",
    ):
        assert line in listing.splitlines()


def test_a_safe_state_gets_a_zero_rate_exit():
    rows = [(0, 1, Kind.SLOW, 1.0), (0, 2, Kind.SLOW, 1.0), (1, 1, Kind.SLOW, 5.0)]
    listing = write_sure(model_of("--x", rows))
    assert "2,3 = 0;" in listing
    assert_exact(loss(sure_study(listing)), -math.expm1(-2) / 2)


@pytest.mark.parametrize(("roles", "bounds"), [("-", (0, 0)), ("x", (1, 1)), ("?", (0, 1))])
def test_a_model_without_transitions(roles, bounds):
    solution = loss(sure_study(write_sure(model_of(roles, []))))
    assert (solution.lower, solution.upper) == pytest.approx(bounds)


def test_a_timed_self_loop_runs_through_a_twin():
    rows = [(0, 0, Kind.GENERAL, 0.5, 1e-3, 0.0), (0, 1, Kind.GENERAL, 0.5, 1e-3, 0.0)]
    listing = write_sure(model_of("--x", [*rows, (0, 2, Kind.SLOW, 10.0)]))
    study = sure_study(listing)
    assert all(source != target for source, target, *_ in transitions(study.cases[0]))
    survives = math.exp(-0.01)
    exact = (1 - survives) / (1 - survives / 2)
    assert loss(study).lower <= exact <= loss(study).upper <= 1.02 * exact


def test_only_what_sure_can_read_is_written():
    big = Apply("/", (Apply("max", (Symbol("n"), 3e9)), 6e9))
    rate = Apply(
        "*", (big, Apply("**", (2.0, -1.0)), Apply("tan", (1.0,)), Apply("mod", (7.0, 4.0)))
    )
    listing = code(write_sure(model_of("-x", [(0, 1, Kind.SLOW, rate)], {"n": 1.0}), time=2))
    assert "3000000000E0/6000000000E0*2**(-1)*(SIN(1)/COS(1))*3;" in listing
    assert "TIME = 2;" in listing


def test_lee_and_settings():
    (case,) = sure_study("LEE; P = 0.5; 0,1 = 1; 1,2 = <P>; 1,3 = <1-P>; @1 = <.1,.2,.9>;").cases
    (again,) = sure_study(write_sure(case.model, settings={"P": 0.25})).cases
    assert transitions(again) == transitions(Case(case.model, values={"P": 0.25}))


def test_instant_states_are_taken_out_symbolically():
    p, q = Symbol("p"), Symbol("q")
    rows = [(0, 1, Kind.INSTANT, complement(p)), (0, 2, Kind.INSTANT, p), (1, 2, Kind.SLOW, 1.0)]
    rows += [(2, 3, Kind.INSTANT, q), (2, 1, Kind.INSTANT, complement(q))]
    model = model_of("---x", rows, {"p": 0.1, "q": 0.2})
    assert without_instants(model).size == 2
    study = sure_study(write_sure(model), settings={"p": 0.3, "q": 0.5})
    assert_exact(loss(study), 1 - 0.85 * math.exp(-0.5))


def test_a_long_ladder_of_instant_states_stays_small():
    p, steps = Symbol("p"), 3000
    rows = [(n, n + 1, Kind.INSTANT, p) for n in range(steps)]
    rows += [(n, min(n + 2, steps), Kind.INSTANT, complement(p)) for n in range(steps)]
    model = without_instants(model_of("-" * steps + "x", rows, {"p": 0.3}))
    assert evaluate(model.starts[0].low, symbol_values(model.symbols)) == pytest.approx(1)


def phased(roles, rows, phase_of):
    return model_of(
        roles,
        rows,
        phases=(("climb", 1.0), ("cruise", 2.0)),
        phase=np.array(phase_of, np.int32),
        accomplishments=(("other", 0.0),),
        mission_time=3.0,
    )


def test_the_last_run_of_a_phased_mission_bounds_the_whole():
    # A fault is harmless in the climb, but half the time it is fatal as the cruise begins.
    rows = [(0, 1, Kind.SLOW, 0.1), (0, 4, Kind.SLOW, 0.01), (0, 2, Kind.PHASE), (1, 3, Kind.PHASE)]
    rows += [(3, 4, Kind.INSTANT, 0.5), (3, 2, Kind.INSTANT, 0.5)]
    rows += [(2, 4, Kind.SLOW, 0.2), (2, 5, Kind.PHASE)]
    model = phased("----x!", rows, [0, 0, 1, 1, 0, 0])
    moved = -math.expm1(-0.11)
    cruising = 1 - moved + moved * 10 / 11 / 2
    study = sure_study(write_sure(model))
    assert not study.warnings
    assert_exact(solved(study.cases[0]), moved / 11)
    assert_exact(solved(study.cases[1]), 1 - cruising * math.exp(-0.4))
    assert_exact(loss(sure_study(phase_listings(model)[-1])), 1 - cruising * math.exp(-0.4))
    early = sure_study(write_sure(model, time=1.5))
    assert_exact(solved(early.cases[-1]), 1 - cruising * math.exp(-0.1))


def test_a_recovery_that_straddles_a_phase_change_stays_within_the_bounds():
    # A fault, in the climb only, is fatal if a second one comes within exactly 0.2 hours.
    rows = [(0, 1, Kind.SLOW, 0.1), (1, 2, Kind.GENERAL, 1.0, 0.2, 0.0), (1, 5, Kind.SLOW, 0.05)]
    rows += [(3, 4, Kind.GENERAL, 1.0, 0.2, 0.0), (3, 5, Kind.SLOW, 0.05)]
    rows += [
        (state, after, Kind.PHASE) for state, after in [(0, 4), (1, 3), (2, 4), (3, 6), (4, 6)]
    ]
    model = phased("-----x!", rows, [0, 0, 0, 1, 1, 0, 0])
    last = solved(sure_study(write_sure(model)).cases[-1])
    exact = math.expm1(-0.1) * math.expm1(-0.01)
    assert 0.4 * exact < last.lower <= exact <= last.upper < 2.5 * exact


def test_a_whole_file_is_written_back():
    text = """{ two parts } INPUT L; G = FACT(3); X = 1 TO* 4 BY 2; IF X > 1 THEN G = G/X;
    2,3 = L*G; 3,2 = FAST 10; 3,1 = L; 3,3 = 1; RUN;
    X = 1 TO* 4 BY 2; PRUNESTATES = 9; 5,6 = X; 6,9 = <1,2,.5>; 6,7 = <1,2,.5>;
    SHOW G; RUN; ORPROB;"""
    options = Options(settings={"l": 0.5}, times=(3.0,))
    listing, _ = write_file(read_sure(Source(text)), options)
    lines = listing.splitlines()
    assert {"(* two parts *)", "L = 0.5;", "G = 6;", "TIME = 3;", "START = 2;"} <= set(lines)
    assert "3,3" not in code(listing)
    ours, again = read_sure(Source(text)).study(options), sure_study(listing)
    assert list(map(transitions, again.cases)) == list(map(transitions, ours.cases))
    assert (again.combined_runs, again.printed) == (ours.combined_runs, ours.printed)


def test_a_function_that_sure_lacks_cannot_follow_a_sweep():
    with pytest.raises(CameError, match="SURE lacks"):
        write_file(read_sure(Source("N = 1 TO 3 BY 1; M = N+1; 1,2 = FACT(M);")), Options())
