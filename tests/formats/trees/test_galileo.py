"""Galileo trees against closed forms and a plain reading, and what the reader refuses."""

from math import comb, exp, expm1, factorial

import numpy as np
import pytest
from plain_trees import PlainTree, galileo_text, random_rich_tree, random_tree
from scipy.linalg import expm
from scipy.special import gammainc

import came
from came.formats.trees import idle


def tree(text):
    return came.loads(text.replace("; ", ";\n"), "galileo")


def assert_loss(text, value, time=1.0):
    """Split or flat, and after an export."""
    system = tree(text)
    exported = came.loads(came.export(system, "came"))
    for subject, aggregate in ((system, None), (exported, "none")):
        result = came.solve(subject, time=time, tolerance=0, aggregate=aggregate)
        assert (result.lower, result.upper) == pytest.approx((value, value), rel=1e-9, abs=1e-300)


def first_loss(rates, time=1.0):
    """The chance of the state "lost" in a small chain, which starts at its first state."""
    states = list(dict.fromkeys(state for pair in rates for state in pair))
    generator = np.zeros((len(states), len(states)))
    for (source, target), rate in rates.items():
        generator[states.index(source), states.index(target)] = rate
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return expm(generator * time)[0, states.index("lost")]


@pytest.mark.parametrize(("gate", "failures"), [("2of4", 2), ("3of4", 3), ("vot2", 2), ("vot3", 3)])
def test_a_vote_counts_failures(gate, failures):
    events = " ".join(f"{name} lambda=1e-3;" for name in "abcd")
    q = -expm1(-1e-3)
    value = sum(comb(4, k) * q**k * (1 - q) ** (4 - k) for k in range(failures, 5))
    assert_loss(f"toplevel T; T {gate} a b c d; {events}", value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("T pand A B; A lambda=1; B lambda=1;", (1 - exp(-1)) ** 2 / 2),
        ("T por A B; A lambda=1; B lambda=2;", (1 - exp(-3)) / 3),
        ("T csp A B; A lambda=1 dorm=0; B lambda=1 dorm=0;", 1 - 2 * exp(-1)),
        ("T and A B; S seq A B; A lambda=1; B lambda=1;", 1 - 2 * exp(-1)),
        ("T and A B; M mutex A B; A lambda=1; B lambda=1;", 0),
        ("T and A B; A prob=1/4; B lambda=1;", (1 - exp(-1)) / 4),
        ("T or A; A prob=1;", 1),
        ("T lambda=2;", 1 - exp(-2)),
        # What fails through gates fails together; what is forwarded fails after its trigger.
        ("T pand G A; G or A; A lambda=1;", 1 - exp(-1)),
        ("T pand B A; F fdep A B; A lambda=1; B lambda=0;", 0),
        ("T pand A B; F fdep A B; A lambda=1; B lambda=0;", 1 - exp(-1)),
        ("T pand G A; G por A B; A lambda=1; B lambda=0;", 1 - exp(-1)),
        ("T and A B; P pdep=0.3 C A B; A lambda=0; B lambda=0; C prob=1;", 0.09),
        # A forced failure that a seq holds back waits, and is drawn only once.
        ("T and A B; S seq A B; B prob=0.4; A lambda=1;", 0.4 * (1 - exp(-1))),
        ("T or B; S seq A B; P pdep=0.3 C B; A lambda=1; B lambda=0; C prob=1;", 0.3 * -expm1(-1)),
    ],
)
def test_gates_meet_their_closed_forms(text, value):
    assert_loss(f"toplevel T; {text}", value)


def erlang(phases, exposure):
    return gammainc(phases, exposure)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("T lambda=2 phases=3;", erlang(3, 2)),
        ("T lambda=60 phases=100;", erlang(100, 60)),
        ("T lambda=1e-6 phases=4 interval=3;", erlang(4, 1e-6)),
        ("T lambda=0 phases=4;", 0),
        ("T and A B; A lambda=1 phases=2; B lambda=2 phases=3;", erlang(2, 1) * erlang(3, 2)),
        ("T pand A B; A lambda=1 phases=2; B lambda=1 phases=2;", erlang(2, 1) ** 2 / 2),
        ("T and A B; S seq A B; A lambda=1 phases=2; B lambda=1;", erlang(3, 1)),
        # No phase of a cold spare passes while it waits.
        ("T csp A B; A lambda=1 phases=2 dorm=0; B lambda=1 phases=3 dorm=0;", erlang(5, 1)),
        # A dependency fails the event in whatever phase it is.
        ("T lambda=1 phases=3; F fdep C T; C lambda=2;", 1 - (1 - erlang(3, 1)) * exp(-2)),
        # Only the end of the last phase is a failure to cover.
        ("T and A B; A lambda=1 phases=3 cov=0.9; B lambda=0;", 0.1 * erlang(3, 1)),
        (
            "T wsp A B; A lambda=1; B lambda=2 dorm=3;",
            first_loss({(0, "A"): 1, (0, "B"): 6, ("A", "lost"): 2, ("B", "lost"): 1}),
        ),
    ],
)
def test_phases_and_dormancy_meet_their_closed_forms(text, value):
    assert_loss(f"toplevel T; {text}", value)


Q = -expm1(-1)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("T and A B; F fdep C T;", 1 - (1 - Q**2) * (1 - Q)),
        ("T and A B; F pdep=0.3 C T;", 1 - (1 - Q**2) * (1 - 0.3 * Q)),
        # The inputs of the gate stay as they were.
        ("T and G A; G and A B; F fdep C G;", Q * (1 - (1 - Q) ** 2)),
        # A pand that can no longer fail by itself can still be failed.
        ("T pand A B; F fdep C T;", 1 - (1 - Q**2 / 2) * (1 - Q)),
        ("T and G B; G or A; F fdep C G; H fdep G B;", 1 - exp(-2)),
    ],
)
def test_a_dependency_onto_a_gate_fails_the_gate_alone(text, value):
    assert_loss(f"toplevel T; {text} A lambda=1; B lambda=1; C lambda=1;", value)


@pytest.mark.parametrize(
    "text",
    [
        "T vot2 A B C; A lambda=2 phases=3 dorm=1; B lambda=1 phases=2 dorm=1; C lambda=1 dorm=1;",
        "T por A B; A lambda=2 phases=3 interval=1 dorm=1; B lambda=1 phases=2 dorm=1;",
        "T wsp A B; A lambda=2 phases=3 dorm=0; B lambda=1 dorm=0.5;",
        "T or B; F fdep A B; A lambda=2 phases=3 dorm=1; B lambda=0.1 dorm=1;",
    ],
)
def test_phases_mean_what_they_do_in_storm(tmp_path, text):
    stormpy = pytest.importorskip("stormpy", minversion="2")
    dft = pytest.importorskip("stormpy.dft")
    (path := tmp_path / "tree.dft").write_text(f"toplevel T; {text}\n".replace("; ", ";\n"))
    storms = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path)))
    (value,) = dft.analyze_dft(storms, stormpy.parse_properties('Pmin=? [F<=1 "failed"]'))
    assert came.solve(came.load(path), time=1).upper == pytest.approx(value, rel=1e-6)


def test_the_phases_of_all_events_count_toward_the_limit():
    names = [f"e{number}" for number in range(101)]
    events = " ".join(f"{name} lambda=1 phases=100;" for name in names)
    with pytest.raises(came.CameError, match="10,100 phases of basic events; the limit"):
        tree(f"toplevel T; T or {' '.join(names)}; {events}")


def test_coverage_takes_effect():
    rates = {(0, 1): 1.8, (0, "lost"): 0.2, (1, "lost"): 1}
    assert_loss("toplevel T; T and A B; A lambda=1 cov=0.9; B lambda=1 cov=0.9;", first_loss(rates))


@pytest.mark.parametrize(
    ("gate", "rates"),
    [
        (
            "and",
            {
                (0, "A"): 1,
                (0, "B"): 2,
                ("A", 0): 5,
                ("B", 0): 7,
                ("A", "lost"): 2,
                ("B", "lost"): 1,
            },
        ),
        (
            "wsp",
            {
                (0, "A"): 1,
                (0, "B"): 1,
                ("A", 0): 5,
                ("B", 0): 7,
                ("A", "lost"): 2,
                ("B", "lost"): 1,
            },
        ),
        (
            "pand",
            {(0, "A"): 1, (0, "B"): 2, ("A", 0): 5, ("B", 0): 7, ("A", "lost"): 2}
            | {("B", "BA"): 1, ("BA", "B"): 5, ("BA", "A"): 7},
        ),
        (
            "por",
            {(0, "lost"): 1, (0, "B"): 2, ("B", 0): 7, ("B", "BA"): 1, ("BA", "B"): 5}
            | {("BA", "A"): 7, ("A", 0): 5, ("A", "BA"): 2},
        ),
    ],
)
def test_repair_takes_effect_and_says_what_is_answered(gate, rates):
    text = f"toplevel T; T {gate} A B; A lambda=1 repair=5; B lambda=2 dorm=0.5 repair=7;"
    assert_loss(text, first_loss(rates))
    assert any("first loss" in warning for warning in came.check(tree(text)))


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("generate", [random_tree, random_rich_tree])
def test_random_trees_mean_what_a_plain_reading_says(monkeypatch, generate, seed):
    monkeypatch.setattr(idle, "_FEWEST_EVENTS", 1 if seed % 2 else 9)
    while True:
        parts = generate(seed)
        try:
            came.loads(galileo_text(*parts), "galileo")
            break
        except came.CameError as error:
            if not ("overlap" in error.message or "phases under" in error.message):
                raise
            seed += 1000
    value = PlainTree(*parts).loss(1.0)
    assert_loss(galileo_text(*parts), value if value > 1e-14 else 0)


def test_the_gate_nearer_the_leaves_gets_a_spare_that_two_need_at_once():
    text = (
        "toplevel T; T or High Both; Both and Left Right Low Z; High wsp Right S; Low wsp Left S; "
        "Left or X; Right or Deep; Deep or X; X lambda=1; S lambda=0; Z lambda=0;"
    )
    assert_loss(text, 1 - exp(-1))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("T csp A B; A lambda=1; B lambda=1;", "the spare is hot"),
        ("T hsp A B; A lambda=1; B lambda=1 dorm=0;", "does not fit the hsp"),
        (
            "T pand A B; F fdep C A B; A lambda=1; B lambda=1; C lambda=1;",
            "leaves open their order",
        ),
        ("T pand A B; A prob=0.1; B prob=0.1;", "leaves open their order"),
        ("T and A B; P pdep=0.5 C A B; A lambda=1; B lambda=1; C lambda=1;", "a draw of its own"),
        ("T and A S B; S seq A B; A lambda=1; B lambda=1;", "has no output"),
        ("T or A; A lambda=1; B lambda=1;", "does not depend on 'B'"),
        ("T or A; A lambda=1 cov=0;", "cov=0"),
        ("T hsp A B; A lambda=1; B lambda=1 dorm=2;", "does not fit the hsp"),
        ("T or A; U or T B; A lambda=1; B lambda=1;", "no gate has 'U' as an input"),
        ("T or A; F fdep A B; A lambda=1; B lambda=1;", "no gate has 'B' as an input"),
        ("T and A A; A lambda=1;", "is an input of 'T' twice"),
        ("T or A; S seq A; A lambda=1;", "restricts nothing"),
        ("T and A B; A lambda=1; B lambda=0;", "nothing can bring about"),
        ("T or A; F fdep B A; A lambda=0; B prob=0;", "nothing can bring about"),
        ("T and A B; #F fdep A B; A lambda=1; B lambda=1;", "so this statement counts"),
        (
            "T and P Q; P wsp A S; Q wsp B S; F fdep C P; A lambda=1 dorm=0; B lambda=1 dorm=0; "
            "S lambda=1 dorm=0; C lambda=1;",
            "can still take a spare",
        ),
    ],
)
def test_what_may_surprise_is_told(text, words):
    [warning] = came.check(tree(f"toplevel T; {text}"))
    assert words in warning


def test_an_ordinary_tree_has_no_warning():
    text = (
        "toplevel T; T or S F; S csp A B; F fdep C A B; A lambda=1; B lambda=1 dorm=0; C prob=0.1;"
    )
    assert came.check(tree(text)) == []


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("T or A; A lambda=1;", 1, "no top event"),
        ("toplevel T; toplevel A; T or A; A lambda=1;", 2, "second top event"),
        ("toplevel U; T lambda=1;", 1, "named 'U'"),
        ("toplevel T; T or A Pmp; A lambda=1; Pump lambda=1;", 2, "named 'Pmp'"),
        ("toplevel T; T or A G; G and A T; A lambda=1;", 3, "a cycle"),
        ("toplevel T; T lambda=1; T lambda=2;", 3, "defined twice"),
        ("toplevel T; T shape=2 rate=1;", 2, "'shape' is not supported"),
        ("toplevel T; T lambda=1 res=0.5;", 2, "'res' is not supported"),
        ("toplevel T; T lambda=1 repl=3;", 2, "'repl' is not supported"),
        ("toplevel T; T lambda=1 phases=0;", 2, "whole number"),
        ("toplevel T; T lambda=1 phases=2.5;", 2, "whole number"),
        ("param n; toplevel T; T lambda=1 phases=n;", 3, "whole number"),
        ("toplevel T; T lambda=1 phases=1000000;", 2, "limit of 100"),
        ("toplevel T; T prob=0.1 phases=2;", 2, "phases cannot go with prob"),
        ("toplevel T; T lambda=1 repair=1 phases=2;", 2, "phases together with repair"),
        ("toplevel T; T or B; S seq A B; A lambda=1; B lambda=1 phases=2;", 5, "under a seq"),
        ("toplevel T; T or B; S mutex A B; A lambda=1 phases=2; B lambda=1;", 4, "under a mutex"),
        ("toplevel T; T or A; I 2insp4 A; A lambda=1 interval=1;", 3, "'2insp4' is not supported"),
        ("toplevel T; T lambda=1 interval=soon;", 2, "needs a number"),
        ("toplevel T; T lambda=1 dorm=-1;", 2, "not negative"),
        ("toplevel T; T lambda=1 lambda=2;", 2, "given twice"),
        ("toplevel T; T dorm=1;", 2, "exactly one of"),
        ("toplevel T; T prob=0.1 cov=0.9;", 2, "cov cannot"),
        ("toplevel T; T lambda=0,5;", 2, "needs a number"),
        ("toplevel T; T lambda=nan;", 2, "needs a number"),
        ("toplevel T; T lambda=-1;", 2, "not negative"),
        ("toplevel T; T lambda=1e999;", 2, "finite"),
        ("toplevel T; T prob=1.5;", 2, "between 0 and 1"),
        ("toplevel T; T pand-ex A; A lambda=1;", 2, "'pand-ex' is not supported"),
        ("toplevel T; T 2of3 A B; A lambda=1; B lambda=1;", 2, "has 3 inputs"),
        ("toplevel T; T vot3 A B; A lambda=1; B lambda=1;", 2, "3 of 2"),
        ("toplevel T; T vot2 A A; A lambda=1;", 2, "twice"),
        ("toplevel T; T and;", 2, "no inputs"),
        ("toplevel T; T or A\nA lambda=1;", 2, "';' is missing"),
        ("toplevel T; T lambda=1", 2, "';' is missing"),
        ('toplevel "T; T lambda=1;', 1, "never closed"),
        ("toplevel T; /* T lambda=1;", 2, "never closed"),
        ('toplevel T; T or "\x1b[31m";', 2, "cannot be printed"),
        ("toplevel F; F fdep A B; A lambda=1; B lambda=1;", 1, "no output"),
        ("toplevel T; T or A; F fdep B T; A lambda=1 repair=1; B lambda=1;", 3, "dependent gate"),
        ("toplevel T; T or P Q; P wsp A B; Q wsp A B; A lambda=1; B lambda=1;", 4, "primary"),
        ("toplevel T; T wsp P Q; P or A; Q or A; A lambda=1;", 2, "overlap"),
        ("toplevel T; T or B; S seq A B; A lambda=1 repair=1; B lambda=1;", 4, "repair under"),
    ],
)
def test_bad_input_is_refused_by_line(text, line, words):
    with pytest.raises(came.CameError) as caught:
        tree(text)
    assert words in caught.value.message
    assert caught.value.line == line
    assert caught.value.hint


def test_names_are_kept_whatever_they_are():
    names = [
        "true",
        "and",
        "Pump 1 (aft)",
        "a%b",
        "x).level(y",
        "back\\slash",
        "12",
        "é",
        "free(S)",
    ]
    inputs = " ".join(f'"{name}"' for name in names)
    events = " ".join(f'"{name}" lambda=0.1;' for name in names[1:])
    text = f'toplevel T; T or {inputs}; "true" and P Q; P wsp A S; Q wsp B S; {events} '
    text += "A lambda=0; B lambda=0; S lambda=0;"
    assert_loss(text, 1 - exp(-0.8))
    assert set(names[1:]) <= {component.name for component in tree(text).describe().components}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_a_word_processor_reads_the_same(tmp_path, encoding):
    text = "// Kühlung\r\ntoplevel “T”;\r\n“T”\xa0AND “Lüfter” B; /* two */\r\n"
    text += "“Lüfter” lambda = 1e–1 res=0; B lambda=.2;"
    path = tmp_path / "TREE.DFT"
    path.write_bytes(text.encode(encoding))
    assert came.solve(came.load(path)).upper == pytest.approx(expm1(-1) * expm1(-2), rel=1e-12)


def test_a_tree_5000_gates_deep_is_solved():
    depth, q = 5000, -expm1(-1e-3)
    kinds = [("and", "or", "or")[number % 3] for number in range(depth)]
    lines = [f"g{n} {kind} g{n + 1} e{n}; e{n} lambda=1e-3;" for n, kind in enumerate(kinds)]
    value = q
    for kind in reversed(kinds):
        value = value * q if kind == "and" else value + q - value * q
    result = came.solve(tree(f"toplevel g0; {' '.join(lines)} g{depth} lambda=1e-3;"), time=1)
    assert (result.lower, result.upper) == pytest.approx((value, value), rel=1e-9, abs=0)


def nested_pands(depth):
    lines = [f"g{n} pand g{n + 1} e{n}; e{n} lambda=1;" for n in range(depth)]
    return f"toplevel g0; {' '.join(lines)} g{depth} lambda=1;"


def test_nested_priority_gates_are_solved_up_to_a_stated_limit():
    result = came.solve(tree(nested_pands(29)), time=1)
    assert result.upper == pytest.approx(expm1(-1) ** 30 / factorial(30), rel=1e-6, abs=0)
    with pytest.raises(came.CameError, match="limit of 200"):
        tree(nested_pands(201))


def test_an_open_order_never_meets_a_requirement():
    text = "toplevel T; T pand A B; F fdep X B A; X lambda=.1; A lambda=1e-6; B lambda=1e-6;"
    tree = came.loads(text, "galileo")
    for given in (tree, came.build(tree)):
        result = came.solve(given, require=1e-5)
        assert (result.upper < 1e-5, result.verdict) == (True, "undecided")
        assert "order" in result.warnings[0]
    assert "% Warning: " in came.export(tree, "came")
