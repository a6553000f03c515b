import math
import random
from pathlib import Path

import pytest
from clock import clock  # noqa: F401
from nasa_listings import (
    assert_exact,
    assert_refused,
    assist_study,
    loss,
    solved,
    sure_study,
    transitions,
    warned,
)

import came
from came.core.errors import CameError, Source
from came.core.options import Options
from came.core.watchdog import watching
from came.formats.nasa.assist import read_assist
from came.formats.nasa.sure import write_file

TRIADS = (Path(__file__).parents[3] / "systems" / "triads-sharing-spares.ast").read_text()
ONE = "SPACE = (X: 0..3); START = (0); DEATHIF X = 3; "
PUMPS = """
WEAR = 1E-3;
SPACE = (UP: 0..2, LEAKING: BOOLEAN);
START = (2, FALSE);
DEATHIF UP = 0;
IF NOT LEAKING THEN
  TRANTO UP--, LEAKING = TRUE BY UP*WEAR;
ELSE
  TRANTO (UP - 1, ) BY WEAR;
  TRANTO (, FALSE) BY <0.01, 0.02>;
ENDIF;
"""


def rows(text, **options):
    return transitions(assist_study(text, **options).cases[0])


def test_numbering_puts_reserved_states_first_and_fast_exits_before_slow():
    (case,) = assist_study(PUMPS).cases
    assert transitions(case) == [
        (2, 3, "SLOW", 2e-3),
        (3, 4, "GENERAL", 1, 0.01, 0.02),
        (3, 1, "SLOW", 1e-3),
        (4, 1, "SLOW", 1e-3),
    ]
    assert case.model.reported_size == (4, 4)
    texts = [view.text for view in case.model.describe([0, 2])]
    assert texts == ["state 1 (DEATHIF on line 5)", "state 3 (1,T)"]


@pytest.mark.parametrize(
    "condition",
    [
        "(X-7) DIV 2 = -3 AND (X-7) MOD 2 = -1 AND (X+6) CYC 3 = 3",
        "(X+2)**3**2 = 512 & 2+3*4-X = 14",
        "(X = 0 XOR X = 0 OR TRUE) AND ~(X > 0) AND (X <> 1) == (X <= 0)",
        "FACT(X+4) = 24 AND COMB(X+5, 2) = 10 AND PERM(X+5, 2) = 20",
        "SUM(V, X, 1) = 12 AND MIN(V) = 1 AND MAX(M[2,*]) = 4 AND SUM(M[*,X+1]) = 4",
        "COUNT(B, X = 0) = 2 AND ANY(B) AND NOT ALL(B) AND SIZE(M) = 4",
        "V[X+2] = 5 AND M[X+2, X+1] = 3 AND B[X+1]",
        "TWICE(X+1)*2 = 4 AND NEXT*3 = 3 AND PLUS(4) = 4 AND W[X+2] = 7 AND IDLE",
    ],
)
def test_conditions(condition):
    text = f"""
    V = [1, 2 OF 5]; M = [[1,2], ARRAY(3,4)]; B = BOOLEAN [TRUE, 1 > 2];
    SPACE = (X: 0..1); START = (0);
    FUNCTION TWICE(P) = P+P; IMPLICIT NEXT[X] = X+1; IMPLICIT PLUS[X](P) = X+P;
    VARIABLE W[X] = [X, X+7]; VARIABLE IDLE[X] = BOOLEAN X = 0;
    DEATHIF X = 1;
    IF {condition} THEN TRANTO X = 1 BY 1; ELSE TRANTO X = 1 BY 2; ENDIF;
    """
    assert rows(text) == [(2, 1, "SLOW", 1)]


def test_rates_keep_their_names():
    text = f"""R = [0.1, 0.2, 0.3]; "Q0 = 1; Q1 = 2;" "Q2 = 3; K = 1 TO 2 BY 1;"
    {ONE} TRANTO X++ BY K*R[X+1] + Q^X/(X+1);"""
    first, second = assist_study(text, settings={"r_2": 5}).cases
    assert first.model is second.model
    assert [row[3] for row in transitions(second)] == pytest.approx([1.2, 11, 1.6])


def test_loops_arrays_and_groups():
    text = """
    SPACE = (N: 0..2, (A: ARRAY[0..1, 1..2] OF 0..1, D: BOOLEAN));
    START = (1, (4 OF 0, FALSE));
    DEATHIF D;
    FOR I IN [0..1] DEATHIF A[I,1] + A[I,2] > 0; ENDFOR;
    FOR I IN [N..2, 5..4, 1] TRANTO A[N, I] = 1 BY I; ENDFOR;
    FOR J = 1,N; TRANTO (, (4 OF 0, TRUE)) BY 10*J; ENDFOR;
    """
    assert [row[1::2] for row in rows(text)] == [(2, 1), (2, 2), (2, 1), (1, 10)]


def test_onedeath_off_keeps_dead_vectors_apart():
    text = "ONEDEATH OFF; SPACE = (A, B); START = (0, 0); DEATHIF A + B = 2; PRUNEIF B = 1;"
    (case,) = assist_study(text + "TRANTO A++ BY 1; TRANTO B++ BY 1;").cases
    assert [row[:2] for row in transitions(case)] == [(2, 3), (2, 1), (3, 4), (3, 5)]
    assert case.model.causes == ("4", "5")
    assert solved(case).truncated == pytest.approx(0.5, rel=1e-6)


TRIMMED = """TRIM {} WITH 0.5; SPACE = (F: 0..4, G: 0..2); START = (0, 0);
DEATHIF G = 2; PRUNEIF F = 0 AND G = 1;
TRANTO F++ BY 1E-3; IF F > 0 TRANTO F = 0 BY FAST 1E3; TRANTO G++ BY 1E-4;"""


def test_trimming_is_numbered_as_in_assist_and_is_not_guaranteed():
    study = assist_study(TRIMMED.format("ON"))
    pairs = [(5, 6), (5, 2), (6, 5), (6, 4), (6, 4), (4, 3)]
    assert [row[:2] for row in transitions(study.cases[0])] == pairs
    assert not loss(study).guaranteed
    assert loss(study).lower == 0
    assert warned(study, "TRIMOMEGA")
    full = rows(TRIMMED.format("FULL"))
    assert [row[:2] for row in full[:2]] == [(6, 7), (6, 4)]
    assert sorted(full[-2:]) == [(4, 2, "SLOW", 0.5), (5, 3, "SLOW", 0.5)]


@pytest.mark.parametrize(
    ("triads", "trimmed", "published"),
    [(2, 0, 2.03968e-5), (2, 1, 2.03942e-5), (10, 0, 2.15308e-7), (10, 1, 5.53541e-8)],
)
def test_triads_sharing_spares(triads, trimmed, published):
    study = assist_study(TRIADS, settings={"triads": triads, "trimmed": trimmed})
    assert_exact(loss(study), published, rel=1e-5)


def test_a_tolerance_prunes_by_probability_at_every_sweep_point():
    text = """"L = 1E-4 TO* 1E-2 BY 10;" SPACE = (F: ARRAY[1..10] OF 0..1); START = (10 OF 0);
    DEATHIF F[1] + F[2] = 2; FOR I IN [1..10] IF F[I] = 0 TRANTO F[I] = 1 BY L; ENDFOR;"""
    study = assist_study(text, tolerance=0.01)
    assert len(study.cases[0].model.law) < len(assist_study(text).cases[0].model.law)
    for case in study.cases:
        solution, exact = solved(case), math.expm1(-10 * case.settings["L"]) ** 2
        assert solution.lower <= exact <= solution.upper <= 1.0102 * solution.lower


@pytest.mark.usefixtures("clock")
def test_an_endless_space_stops_at_the_time_limit_with_true_bounds():
    text = """SPACE = (A: 0..30000, B: 0..30000, D: 0..1); START = (0, 0, 0); DEATHIF D = 1;
    TRANTO A++ BY 1; TRANTO B++ BY 1; TRANTO D = 1 BY 0.01;"""
    with watching(Options(max_time=1e-9)):
        study = assist_study(text)
    assert warned(study, "time limit")
    assert loss(study).lower <= -math.expm1(-0.1) <= loss(study).upper


def test_input():
    file = read_assist(Source(f'INPUT "how fast": R, BOOLEAN B; {ONE} IF B TRANTO X = 3 BY R;'))
    assert file.inputs() == ("R", "B")
    with pytest.raises(CameError, match="--set R=VALUE --set B=VALUE"):
        file.check({})
    for rate in (0.1, 0.2):
        assert_exact(
            loss(file.study(Options(settings={"r": rate, "b": 1}))), -math.expm1(-10 * rate)
        )
    assert warned(file.study(Options(settings={"r": 1, "b": 0})), "no rule leads out")


def test_a_real_that_a_rate_takes_by_value_is_not_reused():
    file = read_assist(Source(f"V = [0.5, 1.5]; {ONE} TRANTO X = 3 BY SUM(V);"))
    for first in (0.25, 0.75):
        (case,) = file.study(Options(settings={"V_1": first})).cases
        assert transitions(case)[0][3] == first + 1.5


def test_an_undefined_rate_builds_but_does_not_solve():
    text = ONE + "TRANTO X++ BY §MYSTERY;"
    plain = text.replace("§", "")
    assert assist_study(plain).cases[0].model.reported_size == (4, 3)
    assert "MYSTERY" in read_assist(Source(plain)).check({})[0].message
    assert_refused(assist_study, text, "'MYSTERY' is not defined")
    assert rows(plain, settings={"mystery": 2})[0][3] == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ONE + "ASSERT X < 1; TRANTO X++ BY 1;", "fails in the state (X=1) and 1 more"),
        (ONE + "TRANTO X = 9, X = 3 BY 1;", "assigned twice"),
        (ONE + "TRANTO X++ BY 9 + -X**2;", "as SURE reads it"),
        (ONE + "R = 1; TRANTO X++ BY R;", "after a rule"),
        (ONE + "DEATHIF X = 0; TRANTO X++ BY 1;", "start state is already caught"),
    ],
)
def test_warnings(text, words):
    assert warned(assist_study(text), words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            ONE + "\n§TRANTO X = X+2 BY 1;",
            "takes X to 4, outside its range 0..3, in the state (X=2)",
        ),
        ("V = [1,2];" + ONE + "IF §V[X] > 0 TRANTO X++ BY 1;", "no subscript 0"),
        (ONE + "IF §4 DIV X > 0 TRANTO X++ BY 1;", "nest two IFs"),
        (ONE + "IF §(X+70000)*70000 > 0 TRANTO X++ BY 1;", "largest integer"),
        (ONE + "IF §X/2 > 0 TRANTO X++ BY 1;", "DIV"),
        (ONE + "IF NOT §X = 1 TRANTO X++ BY 1;", "NOT (A < B)"),
        (ONE + "IF 0 < X §< 2 TRANTO X++ BY 1;", "do not chain"),
        (ONE + "IF §Y > 0 TRANTO X++ BY 1;", "not defined"),
        (ONE + "§IF X > 0 THEN TRANTO X++ BY 1;", "never closed"),
        (ONE + "IF X > 0 TRANTO X++ BY 1; §ENDIF;", "closes nothing"),
        (ONE + "TRANTO §(1, 2) BY 1;", "more than the 1"),
        (ONE + "TRANTO X++ BY X§^2;", "not a power"),
        (ONE + "§FOR I IN [1..1000000000] TRANTO X++ BY 1; ENDFOR;", "limit"),
        (ONE + 'TRANTO X++ BY 1; §"RUN;"', "cannot follow a rule"),
        ('"L = 1;\n M = §;"' + ONE + "TRANTO X++ BY 1;", "expected a number"),
        ("A = 1; §A = 2;", "already defined"),
        ("A = §9**9**9;", "no finite value"),
        ("SPACE = (§A: ARRAY[1..30000]);", "limit"),
        ("SPACE = (A: 1..2); START = (§0);", "outside its range"),
        ("SPACE = (A); §TRANTO A++ BY 1;", "START"),
    ],
    ids=lambda value: value[-25:],
)
def test_bad_input_is_located(text, words):
    assert_refused(assist_study, text, words)


def test_macros_that_double_at_each_step_are_refused():
    macros = "".join(f"FUNCTION F{n + 1}(P) = F{n}(P) + F{n}(P);" for n in range(40))
    with pytest.raises(CameError, match="limit"):
        assist_study(f"SPACE = (X); START = (0); FUNCTION F0(P) = P; {macros}")


def test_the_listing_keeps_quoted_text_and_vectors():
    text = '"(* pumps *) TIME = 1 TO 3 BY 1;" RUN = 2;' + PUMPS.replace("BY WEAR", "BY RUN*WEAR")
    listing, _ = write_file(read_assist(Source(text)), Options(settings={"wear": 0.002}))
    for line in ("(* pumps *)", "TIME = 1 TO 3 BY 1;", "WEAR = 0.002;", "START = 2;"):
        assert line in listing.splitlines()
    assert "2(* 2,F *),3(* 1,T *) = 2*WEAR;" in listing
    wanted = assist_study(text, settings={"wear": 0.002}).cases
    assert list(map(transitions, sure_study(listing).cases)) == list(map(transitions, wanted))


@pytest.mark.parametrize("seed", range(25))
def test_random_rules_agree_with_a_search_of_one_state_at_a_time(seed):
    draw = random.Random(seed).randrange
    rules = [(draw(4), draw(4), draw(4), draw(1, 4), draw(2)) for _ in range(6)]
    text = "SPACE = (PAD: ARRAY[1..5], V: ARRAY[0..3] OF 0..3); START = (5 OF 255, 4 OF 0);"
    text += "DEATHIF SUM(V) > 7; PRUNEIF V[0] = 3 AND V[1] = 3;"
    for a, b, c, step, fast in rules:
        text += f"""FOR I IN [V[{a}]..3] IF V[I] <= V[{b}] TRANTO V[I] = (V[{c}] + {step}) MOD 4
        BY {"FAST" * fast} I + V[{a}]/2 + 1; ENDFOR;"""
    numbers, queue, wanted = {(0, 0, 0, 0): 3}, [(0, 0, 0, 0)], []
    for v in queue:
        for a, b, c, step, fast in sorted(rules, key=lambda rule: -rule[4]):
            for i in (i for i in range(v[a], 4) if v[i] <= v[b]):
                w = (*v[:i], (v[c] + step) % 4, *v[i + 1 :])
                target = 1 if sum(w) > 7 else 2 if w[:2] == (3, 3) else numbers.get(w)
                if target is None:
                    target = numbers[w] = len(numbers) + 3
                    queue.append(w)
                wanted.append((numbers[v], target, "FAST" if fast else "SLOW", i + v[a] / 2 + 1))
    (case,) = assist_study(text).cases
    assert case.model.reported_size == (len(numbers) + 2, len(wanted))
    assert transitions(case) == [row for row in wanted if row[0] != row[1]]


@pytest.mark.parametrize(
    "rules",
    [
        "IF TIME > 50 THEN TRANTO X = 3 BY 1E-5; ELSE TRANTO X = 3 BY 1E-3; ENDIF;",
        "TRANTO X = 3 BY 1E-3 / MAX(TIME, 1);",
    ],
)
def test_the_time_asked_for_reaches_the_rules(rules):
    text = f"TIME = 10; {ONE}{rules}"
    assert_exact(loss(assist_study(text, times=(100.0,))), -math.expm1(-1e-3))
    late, early = came.solve(came.loads(text, "assist"), time=[100, 10])
    assert_exact(late, -math.expm1(-1e-3))
    assert early.upper == came.solve(came.loads(text, "assist"), time=10).upper


@pytest.mark.parametrize("own", ["10", "10.0"])
@pytest.mark.parametrize("late", [20, 20.5])
def test_a_condition_on_the_time_is_decided_at_each_time(own, late):
    rules = "IF LONG THEN TRANTO X = 3 BY 1E-5; ELSE TRANTO X = 3 BY 1E-3; ENDIF;"
    listing = came.loads(f"TIME = {own}; LONG = TIME > 5; {ONE}{rules}", "assist")
    first, second = came.solve(listing, time=[2, late])
    assert_exact(first, -math.expm1(-2e-3))
    assert_exact(second, -math.expm1(-1e-5 * late))


# Each is lost at the rate 1E-2 if W > 5, and otherwise at 1E-3.
DECIDED_BY_A_REAL = [
    "SPACE = (X: 0..3, B: BOOLEAN); START = (0, W > 5); DEATHIF X = 3;"
    "IF B THEN TRANTO X = 3 BY 1E-2; ELSE TRANTO X = 3 BY 1E-3; ENDIF;",
    "SPACE = (X: 0..3); START = (COUNT(W > 5)); DEATHIF X = 3; TRANTO X = 3 BY (1 + 9*X) * 1E-3;",
    "SPACE = (X: 0..3, A: ARRAY[1..1 + COUNT(W > 5)]); START = (0, (1 + COUNT(W > 5)) OF 0);"
    "DEATHIF X = 3; TRANTO X = 3 BY (9*SIZE(A) - 8) * 1E-3;",
    f"R = [(1 + 9*COUNT(W > 5)) OF 1E-3]; {ONE} TRANTO X = 3 BY SUM(R);",
    f"R = [(1 + 9*COUNT(W > 5)) OF 1E-3]; {ONE} TRANTO X = 3 BY SIZE(R) * 1E-3;",
    f"R = [1E-3, 1E-2]; L = R[1 + COUNT(W > 5)]; {ONE} TRANTO X = 3 BY L;",
    f"L = (W - 1.5) / 2000 + 7.5E-4; {ONE} TRANTO X = 3 BY MAX(L, 0.0);",
    f"{ONE} VARIABLE L[X] = (W - 1.5 + X) / 2000 + 7.5E-4; TRANTO X = 3 BY L;",
]


@pytest.mark.parametrize("rules", DECIDED_BY_A_REAL)
def test_a_listing_is_not_kept_when_a_real_that_decided_it_changes(rules):
    listing = came.loads(f"W = 10.0; {rules}", "assist")
    low, high = came.sweep(listing, "W=2..20", points=2, time=10).results
    assert_exact(low, -math.expm1(-1e-3 * 10))
    assert_exact(high, -math.expm1(-1e-2 * 10))
    timed = came.loads(f"TIME = 10.0; W = TIME; {rules}", "assist")
    early, late = came.solve(timed, time=[2, 20])
    assert_exact(early, -math.expm1(-1e-3 * 2))
    assert_exact(late, -math.expm1(-1e-2 * 20))
