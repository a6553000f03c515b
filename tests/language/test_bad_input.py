"""Each slip gets an error that points at it and says what to try."""

import re

import pytest

from came.core.errors import CameError, Source
from came.language.scripting.system import System

START = "component(a, rate = 1e-4).\nlevel(up, functional(a)).\n"

# What follows START; the text under the caret; words of the message or the hint.
SLIPS = [
    ("componet(b, rate = 1).", "componet", "did you mean 'component'"),
    ("component(b, rat = 1).", "rat", "did you mean 'rate'"),
    ("component(power, rate = 1). needs(a, functional(powr)).", "powr", "did you mean 'power'"),
    ("component(c(1), rate = 1). needs(a, all(c(_, _))).", "c(_, _)", "no component matches"),
    ("component(cpu(1), rate = 1). needs(a, all(cpo(_))).", "cpo(_)", "did you mean 'cpu(_)'"),
    ("needs(a, functionl(a)).", "functionl(a)", "did you mean 'functional(a)'"),
    ("needs(a, at_least(a)).", "at_least(a)", "at_least(2, cpu(_))"),
    ("needs(a, a).", "a", "write functional(a)"),
    ("needs(a, count(a)).", "count(a)", "compare it"),
    ("needs(a, count(a) = 1).", "count(a) = 1", "=="),
    ("needs(a, 0 < count(a) < 2).", "<", "and"),
    ("needs(a, all([])).", "[]", "empty"),
    ("needs(a, at_least(1.5, a)).", "1.5", "whole number"),
    ("needs(a, true, false).", "false", "too many"),
    ("needs(a, true AND false).", "AND", "lower case"),
    ("needs(a, true & false).", "&", "and"),
    ("component(b, rate = 1)\ncomponent(c, rate = 1).", "\n", "period is missing"),
    ("component(b, rate = 1)", "", "period is missing"),
    ("component(b, rate = 1.\n", ".", "bracket ')' is missing"),
    ("class(k, [a).", ")", "bracket ']' is missing"),
    ("component(b, rate = 1)).", ")", "closes nothing"),
    ('component("b, rate = 1).', '"', "never closed"),
    ("component('b', rate = 1).", "'", "double quotes"),
    ('component("\x1b[31m", rate = 1).', '"\x1b[31m"', "control character"),
    ("# a comment", "#", "starts with %"),
    ("/* a comment */", "/", "starts with %"),
    ("component(Pump, rate = 1).", "Pump", "capital"),
    ("component(Pump(1), rate = 1).", "Pump", "capital"),
    ("Component(b, rate = 1).", "Component", "capital"),
    ("component(prim-1, rate = 1).", "prim-1", "quotes"),
    ("component(b(_), rate = 1).", "_", "cannot hold _"),
    ("component(b, rate = 0,5).", "5", "0.5"),
    ("component(b, rate = 1,5e-4, spare).", "5e-4", "1.5e-4"),
    ("mission_time(2,5).", "5", "2.5"),
    ("symbol(x, 2 * (0,5)).", ",", "0.5"),
    ("t(1, 0, 5). symbol(x(I), V) :- t(I, V).", "t(I, V)", "3 arguments"),
    ("mission_time(3h).", "h", "no unit"),
    ("component(a, rate = 1).", "a", "first declared on line 1"),
    ('component("a", rate = 1).', '"a"', "declared twice"),
    ("component(b, rate = I) :- I in 1..2.", "b", "more than once"),
    ("level(up, true).", "up", "declared twice"),
    ("symbol(x, 1). symbol(x, 2).", "x", "declared twice"),
    ("mission_time(1). mission_time(2).", "mission_time(2)", "declared twice"),
    ("class(a, a).", "a", "both a class and a component"),
    ("component(b, rate = 1, rate = 2).", "rate = 2", "twice"),
    ("component(b(J), rate = 1) :- I in 1..2.", "J", "unbound"),
    ("component(b(I), rate = 1) :- I < 3, I in 1..2.", "I", "unbound"),
    ("component(b(I), rate = 1) :- I = 1.", "I = 1", "`is`"),
    ("component(b(I), rate = 1) :- t(I). t(1).", "t(I)", "move the one"),
    ("component(b).", "component(b)", "no rate"),
    ("component(b, rate = -1e-4).", "-1e-4", "negative"),
    ("component(b, rate = 1, coverage = 1.01).", "1.01", "between 0 and 1"),
    ("component(b, rate = 1, failed_at_start = 2).", "2", "between 0 and 1"),
    ("component(b, rate = 1, transient).", "transient", "needs a recovery"),
    ("component(b, rate = 1, recovery = r).", "r", "no recovery is named"),
    ("component(b, rate = count(a)).", "count(a)", "override"),
    ("recovery(r, mean = 0).", "0", "positive"),
    ("standby(s, a, active = 0).", "0", "1 or more"),
    ("override(a, rate = 1).", "override(a, rate = 1)", "when"),
    ("component(b(I), rate = 1) :- I in 1..10**9.", "1..10**9", "10,000 components"),
    ("component(b(I), rate = 1) :- I in 1..10001.", "component(b(I), rate = 1)", "10,000"),
    ("link(a, a) :- I in 1..2000, J in 1..2000.", "1..2000", "1,000,000 facts"),
    ("link(a, a) :- I in 1..3, J in I..10**12, J < 0.", "J in I..10**12", "limit"),
    ("symbol(x, 9**9**9).", "9**9**9", "too large"),
    ("symbol(x, 9). symbol(y, x**x**x).", "x**x**x", "no finite value"),
    ("symbol(x, 1e999).", "1e999", "too large"),
    ("symbol(x, 1e-999).", "1e-999", "too small"),
    ("symbol(x, 1 / 0).", "1 / 0", "zero"),
    ("symbol(x, sqrt(-1)).", "sqrt(-1)", "not a real number"),
    ("symbol(x, (-8) ** 0.5).", "(-8) ** 0.5", "not a real number"),
    ("symbol(x, y). symbol(y, x).", "x", "x -> y -> x"),
    ("define(p, q). define(q, not p).", "p", "p -> q -> p"),
    ("class(j, k). class(k, [a, j]).", "j", "j -> k -> j"),
    ("define(failed(x), true).", "failed(x)", "built-in"),
    ("symbol(days(1), 3).", "days(1)", "built-in"),
    ("accomplishment(lost, true).", "lost", "built-in"),
    ("accomplishment(other, true).", "other", "built-in"),
    ("switch(d, a, b, true).", "d", "no diagram is named"),
    ("diagram(d, on). needs(a, at(d, onn)).", "onn", "did you mean 'on'"),
    ("diagram(d, a). standby(d, a). needs(a, all(current(d))).", "d", "ambiguous"),
    ("diagram(d, a). needs(current(d), true).", "current(d)", "current cannot stand"),
    ("diagram(d, a). class(k, [a, current(d)]).", "current(d)", "current cannot stand"),
    ("needs(a, not recovering(a)).", "recovering(a)", "only in loss"),
    ("level(l, count(recovering, a) < 1).", "recovering", "only in loss"),
    ("define(p, q). define(q, recovering(a)). level(l, not p).", "not p", "through a defined"),
    ("mode(a, m, share = 0.3). mode(a, n, share = 0.6).", "0.6", "sum to 0.9"),
    ("mode(a, failed, share = 1).", "failed", "built-in"),
    ("mode(a, open, share = 1). loss(l, failed_as(opn, a)).", "opn", "did you mean 'open'"),
    ("component(b, rate = 1). mode(a, m, share = 1). loss(l, count(m, b) > 0).", "m", "no member"),
    ("phase(climb, 1). needs(a, during(clim)).", "clim", "did you mean 'climb'"),
    ("phase(p, 0).", "0", "positive"),
    ("phase(p, 1). phase(q, 2). mission_time(4).", "4", "sum to 3"),
    ("phase(p, 1). loss(l, at_end(p, true)).", "at_end(p, true)", "only in accomplishments"),
    ("phase(p, 1). define(d, at_end(p, true)). level(l, d).", "d", "through a defined"),
    ("environment(fog, 1.5).", "1.5", "between 0 and 1"),
    ("needs(a, vote(1, a)).", "a", "list"),
    # Numbers as they are written on paper.
    ("component(b, rate = 1 / 10,000).", "000", "without a comma: 10000;"),
    ("component(b, rate = 1 / 1,000,000).", "000", "without a comma: 1000000;"),
    ("component(b, rate = 0,001).", "001", "0.001"),
    ("mission_time(8,760).", "760", "8760"),
    ("mission_time(years(1,5)).", "years(1,5)", "1.5"),
    ("component(b, rate = fit(1,200)).", "fit(1,200)", "1200"),
    ("link(a, a) :- I in 1..1,000.", "000", "1000"),
    ("t(1, 10,000). symbol(x(I), V) :- t(I, V).", "10", "10000"),
    ("mission_time(1 // 2).", "1 // 2", "rounds down"),
    ("symbol(x, 1). component(b, rate = x/h).", "h", "is a unit"),
    ("needs(a, 2 of a).", "of", "at_least(2"),
    ("component(b(1), rate = 1). needs(a, all(b(1..2))).", "1..2", "only in a body"),
    ("component(b(1), rate = 1). needs(a, b(2)).", "b(2)", "is a group"),
    ("mission_time(8 760).", "760", "8760"),
    ("mission_time(10_000).", "_000", "10000"),
    ("mission_time(10'000).", "'", "10000"),
    ("mission_time(1.000.000).", ".000", "1000000"),
    ("component(b, rate = 2 e-4).", "e", "2.5e-4"),
    ("component(b, rate = 2x10-4).", "x10", "2.5e-4"),
    ("component(b, rate = 2*e-4).", "e", "1e-4"),
    ("component(b, rate = 1-4).", "1-4", "1e-4"),
    ("component(b, rate = 5/h).", "h", "per hour and times in hours already"),
    ("component(b, rate = 5 / year).", "year", "5 / years(1)"),
    ("component(b, rate = 5/H).", "H", "is a unit"),
    ("mission_time(3 * days).", "days", "days(3)"),
    ("component(b, rate = 500 FIT).", "FIT", "fit(500)"),
    ("component(b, rate = 2 per year).", "per", "5 / years(1)"),
    # Functions and tests that there are not.
    ("mission_time(year(1)).", "year(1)", "did you mean 'years(1)'"),
    ("mission_time(weeks(2)).", "weeks(2)", "days(7 * x)"),
    ("symbol(x, log(2)).", "log(2)", "ln or log10"),
    ("symbol(x, cos(2)).", "cos(2)", "the functions are"),
    ("symbol(x, ln(2, 3)).", "ln(2, 3)", "takes one number"),
    ("symbol(x, ln(0)).", "ln(0)", "logarithm"),
    ("mission_time(min(90)).", "min(90)", "minutes(90)"),
    ("needs(a, powered(a)).", "powered(a)", "the tests are"),
    ("component(b(1), rate = 1). needs(a, all(b(max(0, 1)))).", "b(max(0, 1))", "just text"),
    # One kind of thing in the place of another.
    ("component(b(1), rate = 1). needs(a, b(_)).", "b(_)", "functional(b(_))"),
    ("component(b(1), rate = 1). needs(a, b).", "b", "functional(b(_))"),
    ("component(b(1), rate = 1). needs(a, b(_) >= 1).", "b(_)", "count(b(_))"),
    ("component(b, rate = 1). needs(a, [a, b]).", "[a, b]", "all([a, b])"),
    ("standby(s, a). needs(a, current(s)).", "current(s)", "functional(current(s))"),
    ("standby(s, a). needs(a, s).", "s", "functional(current(s))"),
    ("needs(a, at_least(1, [functional(a)])).", "functional(a)", "not a group"),
    ("needs(a, functional(a, a)).", "functional(a, a)", "in a list"),
    ("needs(a, functional(a and a)).", "a and a", "all([a, b])"),
    ("needs(a, functional(a(*))).", "*", "wildcard"),
    ('needs(a, "functional(a)").', '"functional(a)"', "never a formula"),
    ('component(b, rate = "1e-4").', '"1e-4"', "never a formula"),
    # The ways of other languages.
    ("needs(a, NOT failed(a)).", "NOT", "lower case: not"),
    ("needs(a, True).", "True", "lower case: true"),
    ("component(b, Rate = 1).", "Rate", "lower case: rate"),
    ("link(a, a) :- I IN 1..2.", "IN", "lower case: in"),
    ("component(b, rate = 1e-4 // typical\n).", "typical", "a comment starts with %"),
    ("component(b, coverage = 99.9%,\nrate = 1).", "99.9%", "0.999"),
    ("component(b, rate = 1, coverage = 99 %).\nlink(a, b).", "99 %", "0.99"),
    ("component(b, rate = 1, coverage = 99%\n).", "99%", "0.99"),
    ("component(b, failed_at_start = 5 % of starts).", "5 %", "hides the clause's end"),
    ("component(b, coverage = 0.9%, rate = 1\n).", "0.9%", "starts a comment"),
    ("link(a, a) :- I in 1..2, J is I % 2.", "I %", "mod"),
]


def error_of(text, settings=None):
    with pytest.raises(CameError) as caught:
        System.from_source(Source(text, "plant.came")).describe(settings)
    return caught.value


@pytest.mark.parametrize(("slip", "marked", "words"), SLIPS, ids=[slip[0] for slip in SLIPS])
def test_slip(slip, marked, words):
    error = error_of(START + slip)
    assert (error.path, error.line) == ("plant.came", 3)
    assert (START + slip)[error.place.start : error.place.end] == marked
    assert error.hint
    assert words in f"{error.message} {error.hint}"
    assert "declare it" not in error.hint or " is named" in words


# The effect comes first in the file; the cause follows on the next line.
CAUSES = [
    ("mode(a, m, share = 0.4).", "mode(a, n, share = 0.6, repiar = 1).", "repiar"),
    ("mode(a, m, share = 0.4).", "mod(a, n, share = 0.6).", "'mod' is not a known fact"),
    ("mode(a, m, share = 0.4).", "mode(a, N, share = 0.6).", "capital"),
    ("mission_time(3). phase(p, 1).", "phase(q, 2, 0).", "too many"),
    ("mission_time(3). phase(p, 1).", "phaze(q, 2).", "phaze"),
    ("diagram(d, on). loss(l, at(d, off)).", "switch(d, on, off).", "lacks"),
    ("diagram(d, on). loss(l, at(d, off)).", "switch(e, on, off, true).", "no diagram"),
    ("loss(l, failed(b(2))).", "component(b(I), rate = 1) :- I in [1-3].", "subtraction"),
    ("loss(l, failed(b(_))).", "component(b(I), rate = 1) :- I in 3..1.", "no solution"),
    ("loss(l, failed(b(y))). t(x). component(b(K), rate = 1) :- t(K).", "tt(y).", "'tt'"),
    ("component(b, rate = 1, coverage = c).", "symbol(c, 99%\n).", "per cent"),
    ("component(b, rate = r).", "symbol(r, 2-6).", "power of ten"),
]


@pytest.mark.parametrize(("effect", "cause", "words"), CAUSES, ids=[case[1] for case in CAUSES])
def test_the_first_error_is_the_cause(effect, cause, words):
    error = error_of(f"{START}{effect}\n{cause}")
    assert error.line == 4
    assert words in error.message


@pytest.mark.parametrize(
    "clause",
    [
        "level(l, " + "(" * 100_000 + "true" + ")" * 100_000 + ").",
        "level(l, " + "not " * 300 + "true).",
        "class(k, " + "[" * 300 + "a" + "]" * 300 + ").",
        "component(" + "f(" * 300 + "x" + ")" * 300 + ", rate = 1).",
        "symbol(x, " + "1 ** " * 5000 + "1).",
        "symbol(x, " + "- " * 5000 + "1).",
    ],
    ids=["brackets", "not", "lists", "names", "powers", "signs"],
)
def test_depth_past_the_limit_is_refused(clause):
    assert "limit of 200" in error_of(START + clause).message


def doubling(times, inside):
    goals = (f"V{n + 1} in [f({inside.format(n)})]" for n in range(times))
    return f"link(a, a) :- V0 in [x], {', '.join(goals)}."


@pytest.mark.parametrize(
    ("clause", "limit"),
    [
        ("component(b(I), rate = 1) :- I in 1..10001.", "10,000 components"),
        ("component(b(I), rate = 1) :- I in 1..10**9.", "10,000 components"),
        ("link(a, a) :- I in 1..1001, J in 1..1000.", "1,000,000 facts"),
        ("link(a, a) :- I in 1..2001, J in 1..2000, I + J < 3.", "4,000,000 values"),
        ("component(b(I), rate = 1) :- I in 1..5000000, I < 3.", "4,000,000 values"),
        ("link(a, a) :- I in 1..3, J in I..10**12, J < 0.", "4,000,000 values"),
        (doubling(60, "V{0}, V{0}"), "100,000 terms"),
        (doubling(300, "V{0}"), "200 deep"),
        (
            "".join(f"symbol(s{n}, I) :- I in 1..s{n + 1}." for n in range(300))
            + "symbol(s300, 1).",
            "200 deep",
        ),
    ],
    ids=range(9),
)
def test_just_the_limit_that_is_passed_is_named(clause, limit):
    assert re.findall(
        r"[\d,]{3,} (?:components|facts|values|terms|deep)", error_of(START + clause).message
    ) == [limit]


def test_a_slip_at_the_end_of_a_long_chain_is_found():
    chain = "".join(f"symbol(s{n}, s{n + 1}).\n" for n in range(5000))
    assert error_of(START + chain).message == "no symbol is named 's5000'"


def test_a_file_needs_facts_and_a_level():
    assert "empty" in error_of("% nothing\n").message
    assert "no level" in error_of("component(a, rate = 1).").message


def test_text_past_the_size_limit_is_refused():
    assert "10 MB" in error_of(" " * (11 * 2**20)).message


def test_settings_are_checked():
    text = START + "symbol(cover, 0.9). symbol(c2, cover). component(b, rate = 1, coverage = c2)."
    assert error_of(text, {"covr": 1}).hint == "did you mean 'cover'?"
    assert "with cover set to 2" in error_of(text, {"cover": 2}).message
    assert "finite" in error_of(text, {"cover": float("nan")}).hint
