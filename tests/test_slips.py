"""What an engineer in a hurry writes draws a warning, and its honest neighbour draws none."""

import math
from datetime import timedelta
from pathlib import Path

import pytest
from commands import run
from test_docs import BLOCK, FILE_NAME, PAGES

import came
from came import ANY, at_least, count, failed, functional
from came.reasoning.checks import unused_settings

INPUTS = Path(__file__).parent / "slips"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("percent", "line 3: % starts a comment, so this is 0.1 and not 0.1 per cent"),
        ("repair-as-time", "line 2: a rate belongs here, but this is a time"),
        ("level-without-down", "line 3: nothing can lose this system"),
        ("floor-division", "line 1: // rounds down, so 1 // 10000 is 0"),
        ("dash-range", "line 1: 1-3 is a subtraction"),
        ("path-without-links", "line 4: a path here joins nothing"),
        ("shadowed-override", "line 4: this override can never apply: the one of line 3"),
        ("spare-always-in-use", "line 3: the spare 'backup' is never idle"),
        ("recovery-without-effect", "line 1: the recovery 'swap' only delays"),
    ],
)
def test_a_file_with_a_slip_is_solved_with_a_warning(name, words):
    for command in ("check", "solve"):
        ran = run(command, INPUTS / f"{name}.came", "--json")
        assert ran.status == 0
        assert ran.json["warnings"][0].startswith(words)


@pytest.mark.parametrize(
    ("name", "words", "misleading"),
    [
        ("thousands", "10000", "10.000"),
        ("unknown-mode-option", "repiar", "sum to"),
        ("values-limit", "4,000,000", "facts"),
    ],
)
def test_a_refusal_names_its_cause(name, words, misleading):
    ran = run("solve", INPUTS / f"{name}.came")
    assert ran.status == 2
    assert words in ran.err
    assert misleading not in ran.err


def test_honest_files_are_solved_quietly():
    assert came.solve(INPUTS / "spare-in-use-by-mode.came").warnings == []
    result = came.solve(INPUTS / "ln.came")
    assert result.warnings == []
    assert (result.lower, result.upper) == pytest.approx([1 - 0.999**10] * 2, rel=1e-6)


def test_a_symbol_that_nothing_uses_matters_only_once_it_is_set():
    system = came.load(INPUTS / "unused-symbol.came")
    assert came.check(system) == []
    (warning,) = unused_settings(system.describe({"wear": 1}), ["wear"])
    assert str(warning).startswith("line 1: nothing uses the symbol 'wear'")


def part(options, more=""):
    return f"component(a, {options}). level(up, functional(a)). {more}"


def timed(hours):
    return part("rate = 1e-4", f"mission_time({hours}).")


def three(facts, options=""):
    return f"component(c(I), rate = 1e-4{options}) :- I in 1..3. {facts}"


def voted(facts, options=""):
    return three(f"level(up, at_least(2, c(_))). {facts}", options)


def pair(facts, options=", spare"):
    return f"component(a, rate = 1e-3). component(b, rate = 1e-3{options}). {facts}"


def either(facts):
    return pair(f"level(up, functional([a, b])). {facts}", "")


def loop(values):
    return f"component(c(I), rate = 1e-4) :- I in {values}. level(up, all(c(_))). symbol(n, 3)."


def per_part(value, rate):
    return f"t(1, {value}). component(a(I), rate = {rate}) :- t(I, X). level(up, all(a(_)))."


def started(chance):
    return part(f"rate = 1e-6, failed_at_start = {chance}\n")


def repaired(rate, more=""):
    return part(f"rate = 1e-4, repair = {rate}", more)


def overridden(repair):
    return f"override(a, when = true, repair = {repair}) :- component(a, repair = R)."


def recovered(recovery, options="", more=""):
    return voted(f"recovery(r, {recovery}). {more}", f", recovery = r{options}")


TIME_FOR_RATE = "a rate belongs here, but this is a time"
RATE_FOR_TIME = "a time belongs here, but this is a rate"

# Words of the warning; a system that draws it; an honest one like it.
SLIPS = [
    # Per cent, and other comments that were not meant.
    ("per cent", started("0.1%"), started("0.001  % per demand")),
    ("per cent", started("0.5 %"), started("1e-3% per demand")),
    ("per cent", started("0.1% of demands"), started("0.001 % of demands")),
    ("per cent", started("0.1 %  % by test"), started("0.001 %% by test")),
    ("per cent", started("0.5%, dormant = 0"), started("0.005 % (0.5%), by test")),
    ("per cent", per_part("0.01%\n", "X"), per_part("1e-4 % 0.01%\n", "X")),
    ("remainder", per_part(3, "X % 2\n"), per_part("1e-4", "X % 2019 handbook\n")),
    ("per cent", part("rate = 0.5 % / years(1)\n"), part("rate = 0.005 % of 1/h\n")),
    ("per cent", part("rate = 0.5 % per year\n"), part("rate = 5.7e-7 % per year: 0.5%\n")),
    ("remainder", per_part(3, "X % 2 + 1\n"), per_part("1e-4", "X % A/C generator\n")),
    ("remainder", per_part(3, "X % 10\n"), per_part("1e-4", "X % 10-year average\n")),
    ("per cent", part("rate = 0.5 % / 8760\n"), part("rate = 1e-4 % /h\n")),
    ("per cent", started("0.5 % * 2"), started("0.05 % * see note 3")),
    (
        "named as a time",
        "component(a, rate = 1e-4, repair = MTTR) :- MTTR in [4]. level(up, all(a)).",
        "component(a, rate = 1e-4, repair = 1 / MTTR) :- MTTR in [4]. level(up, all(a)).",
    ),
    ("not a range", loop("[1-n]"), loop("[0], J in [1 - I], J > 0")),
    # Times, rates and probabilities in one another's places.
    (TIME_FOR_RATE, repaired("days(3)"), repaired("1 / days(3)")),
    (TIME_FOR_RATE, repaired("1.5 * days(3) / 2"), repaired("1.5 / days(3) / 2")),
    (TIME_FOR_RATE, repaired("hours(4) + 2"), repaired("1 / (hours(4) + 2)")),
    (TIME_FOR_RATE, repaired("max(hours(4), 1)"), repaired("max(1 / hours(4), 0.1)")),
    (TIME_FOR_RATE, repaired("sqrt(days(1) * days(2))"), repaired("days(2) ** -1")),
    (TIME_FOR_RATE, part("rate = 1 / fit(500)"), part("rate = 2 * fit(5)")),
    (TIME_FOR_RATE, part("rate = years(10)"), part("rate = 0.01 / years(1)")),
    (TIME_FOR_RATE, part("rate = -ln(0.99) * years(1)"), part("rate = -ln(0.99) / years(1)")),
    (TIME_FOR_RATE, per_part("years(5)", "X"), per_part("years(5)", "1 / X")),
    (
        TIME_FOR_RATE,
        repaired("y", "symbol(y, 2 * x). symbol(x, days(3))."),
        repaired("y", "symbol(y, 2 / x). symbol(x, days(3))."),
    ),
    (
        TIME_FOR_RATE,
        "component(a(D), rate = R) :- D in [2], T is days(D), R is 2 * T. level(up, all(a(_))).",
        "component(a(T), rate = R) :- D in [2], T is days(D), R is 2 / T. level(up, all(a(48))).",
    ),
    (
        TIME_FOR_RATE,
        repaired("1 / days(1)", overridden("1 / R")),
        repaired("1 / days(1)", overridden("R / 2")),
    ),
    (RATE_FOR_TIME, timed("1 / days(3)"), timed("0.01 / fit(500)")),
    (RATE_FOR_TIME, part("rate = 1e-4", "phase(p, fit(3))."), part("rate = 1e-4", "phase(p, 3).")),
    (
        RATE_FOR_TIME,
        recovered("stddev = 1 / years(1), probability = 0.99"),
        recovered("stddev = seconds(1), probability = 0.99"),
    ),
    ("this is a plain number", timed("days(3) / hours(1)"), timed("days(3) / hours(1) * 2")),
    (
        "this is a plain number",
        part("rate = 1 - exp(-fit(5) * years(1))"),
        part("rate = 1e-4 * hours(8) / 24"),
    ),
    ("a probability belongs", started("fit(500)"), started("fit(500) * hours(10)")),
    ("a probability belongs", started("1 / years(1)"), started("1e-6 * days(30) / 2")),
    ("a probability belongs", started("minutes(5)"), started("minutes(5) / days(1)")),
    ("a probability belongs", started("fit(500) / 2"), started("fit(500) / 0.125")),
    ("a probability belongs", started("0.01 / years(1)"), started("8 / years(1)")),
    ("takes a plain", started("exp(fit(1))-1"), part("rate = exp(ln(fit(100)) + 0.2)")),
    ("named as a time", per_part(4, "1e-4, repair = MTTR").replace("X", "MTTR"), per_part(4, "X")),
    *(
        ("named as a time", *(repaired(n, f"symbol({n}, 4).") for n in names))
        for names in (("inverter_mttr", "inv_mttr"), ("pumpMttr", "perMttr"), ("mttr1", "mttrs"))
    ),
    (
        "8 repairs an hour",
        repaired("y", "symbol(y, x). symbol(x, 8)."),
        repaired("y", "symbol(y, x). symbol(x, 1 / t). symbol(t, 0.125)."),
    ),
    (
        "8 repairs an hour",
        "component(a, rate = 1e-4, repair = M) :- M in [8]. level(up, all(a)).",
        "component(a, rate = 1e-4, repair = M) :- T in [0.125], M is 1 / T. level(up, all(a)).",
    ),
    (
        "rounds down",
        voted("symbol(beta, 0.05).", ", coverage = 1 - beta // 2"),
        voted("symbol(beta, 0.05).", ", coverage = 1 - beta / 2"),
    ),
    ("decimal point", per_part("12.000", "fit(X)"), per_part("12.000", "fit(X + 1.375)")),
    ("not a range", loop("[1 - n]"), loop("[n - 1]")),
    (
        "only once the system is lost",
        voted("override(c(_), when = count(failed, c(_)) == 2, rate = 1e-3)."),
        voted("override(c(_), when = count(failed, c(_)) == 1, rate = 1e-3)."),
    ),
    (
        "only delays",
        recovered("mean = 1e-3", ", critical = c(I)"),
        recovered("mean = 1e-3", ", critical = c(_)"),
    ),
    (
        "compared as a name",
        "t(max(1, 3)). " + loop("1..2, t(_), max(I, 2) == max(1, 2)"),
        loop("1..2, max(I, 1) == max(1, 2)"),
    ),
    ("takes a plain number", started("1 - exp(-fit(5))"), started("1 - exp(-fit(5) * 720)")),
    ("mixes a time with a rate", timed("days(1) + fit(5)"), timed("days(1) + 5")),
    ("a time already", timed("days(years(1))"), timed("days(years(1) / days(1))")),
    (
        "a rate already",
        part("rate = fit(2 * x)", "symbol(x, fit(5))."),
        part("rate = fit(1e9 / x)", "symbol(x, years(50))."),
    ),
    (
        "named as a time",
        repaired("mttr", "symbol(mttr, 4)."),
        repaired("1 / days(mttr)", "symbol(mttr, 4)."),
    ),
    # Numbers that are not what they seem.
    ("rounds down", part("rate = 1e-6 + 1 // 10000"), part("rate = 1e-6 * (7 // 2)")),
    ("rounds down", per_part(5000, "1 // X"), per_part(1, "1e-4 * (1 + X // 2)")),
    (
        "rounds down",
        part("rate = y", "symbol(y, n // x). symbol(x, 5000). symbol(n, 2)."),
        part("rate = 1e-4", "symbol(x, 1 // 2). needs(a, count(a) > x)."),
    ),
    (
        "rounds down",
        "component(a(I), rate = R) :- I in [2], R is I // 5000. level(up, all(a(_))).",
        "component(a(J), rate = 1e-4) :- I in [1], J is I // 2. level(up, all(a(0))).",
    ),
    ("not a range", loop("[1-3]"), loop("[1..3]")),
    ("not a range", loop("[1 - 3, 5]"), loop("[3 - 1, 5]")),
    ("not a range", loop("[1-n]"), loop("[n-1, n]")),
    (
        "not a range",
        "component(c(1-3), rate = 1e-4). level(up, all(c(_))).",
        "component(c(I-1), rate = 1e-4) :- I in 1..3. level(up, all(c(_))).",
    ),
    (
        "only in a body",
        "component(c(1..3), rate = 1e-4). level(up, functional(c(_))).",
        "t(1..3). component(c(I), rate = 1e-4) :- t(R), I in R. level(up, functional(c(_))).",
    ),
    ("power of ten", part("rate = 10-6"), part("rate = 10e-6")),
    ("power of ten", repaired("2.5*10-2"), repaired("2.5*10**-2")),
    ("not of ten", part("rate = 5**-6"), part("rate = 2**-12")),
    ("decimal point", part("rate = 1 / 10.000"), part("rate = 1 / 10000, coverage = 1.000")),
    ("decimal point", timed("8.760"), timed("8.75")),
    ("parts two numbers", loop("[1,000, 2,500]"), loop("[100,200,300]")),
    ("parts two numbers", repaired("max(0,5, 0.1)"), repaired("1 / max(0,5)")),
    ("5000 failures an hour", part("rate = 5000"), part("rate = 1 / 5000")),
    ("10000 failures an hour", part("rate = 1e4"), part("rate = 1 / minutes(5)")),
    ("25 failures an hour", part("rate = x", "symbol(x, 25)."), part("rate = 25, repair = 3600")),
    ("4380 failures an hour", part("rate = 1 / 2*8760"), part("rate = 1 / 0.25")),
    (
        "1000 failures an hour",
        either("override(a, when = failed(b), rate = 1e3)."),
        either("override(a, when = failed(b), rate = 12)."),
    ),
    ("5e-16 failures an hour", part("rate = fit(5e-7)"), part("rate = fit(0.05)")),
    ("24 repairs an hour", repaired(24), repaired(12)),
    ("8 repairs an hour", repaired(8), repaired("8 / hours(1)")),
    ("times as long", part("rate = 0.1, repair = 1e-4"), part("rate = 1e-3, repair = 1 / 8760")),
    (
        "dormant rate is 1e+03 times",
        voted("needs(c(1), all(c(2))). needs(c(_), true).", ", dormant = 0.1"),
        voted("needs(c(1), all(c(2))). needs(c(_), true).", ", dormant = 2e-4"),
    ),
    ("only 0.01", voted("", ", coverage = 0.01"), voted("", ", coverage = 0.6")),
    ("only 1e-06", recovered("probability = 1e-6"), recovered("probability = 1 - 1e-6")),
    ("chance of 0.999", started("0.999"), started("1 - 0.999")),
    # Systems that nothing loses.
    ("nothing can lose", part("rate = 0"), part("rate = 0, failed_at_start = 1e-3")),
    (
        "nothing can lose",
        voted("level(out, not at_least(2, c(_)))."),
        voted("level(out, not at_least(2, c(_)), down)."),
    ),
    (
        "nothing can lose",
        voted("level(out, count(failed, c(_)) >= 2)."),
        voted("level(out, count(failed, c(_)) == 2)."),
    ),
    (
        "nothing can lose",
        pair("level(up, functional([a, b])). level(out, failed(a) and failed(b)).", ""),
        pair("level(up, all([a, b])). level(out, failed(a) and failed(b)).", ""),
    ),
    (
        "nothing can lose",
        voted("level(poor, true)."),
        voted("level(poor, true). accomplishment(fine, all(c(_)), worth = 1)."),
    ),
    (
        "nothing can lose",
        voted("level(poor, true)."),
        voted("level(poor, true).", ", coverage = 0.9"),
    ),
    ("nothing can lose", voted("never(count(c(_)) < 2)."), voted("never(count(c(_)) < 1).")),
    (
        "nothing can lose",
        recovered("mean = 1e-3", ", transient"),
        recovered("mean = 1e-3", ", transient", "loss(l, count(recovering, c(_)) > 1)."),
    ),
    (
        "not marked down",
        voted("level(down, true).", ", coverage = 0.99"),
        voted("level(down, true, down).", ", coverage = 0.99"),
    ),
    # Conditions.
    (
        "'weak' holds whenever",
        three("level(weak, functional(c(_))). level(full, all(c(_)))."),
        three("level(full, all(c(_))). level(weak, functional(c(_)))."),
    ),
    (
        "at least 0",
        either("needs(a, at_least(0, b))."),
        three("level(left(N), at_least(N, c(_))) :- N in [3, 2, 0]. loss(l, failed(c(1)))."),
    ),
    ("at least 0", either("needs(a, count(b) >= 0)."), either("needs(a, count(b) > 0).")),
    (
        "named twice",
        voted("loss(l, vote(2, [failed(c(1)), failed(c(1)), failed(c(3))]))."),
        voted("loss(l, vote(2, [failed(c(1)), failed(c(2)), failed(c(3))]))."),
    ),
    ("named twice", voted("class(k, [c(1), c(1), c(3)])."), voted("class(k, [c(1), c(_)]).")),
    (
        "named twice",
        either("loss(l, failed(a) or failed(a))."),
        either("loss(l, failed(a) or failed(b))."),
    ),
    (
        "can never hold",
        voted("loss(l, count(failed, c(_)) > 3)."),
        voted("loss(l, count(failed, c(_)) > N) :- N in 2..3."),
    ),
    (
        "can never hold",
        voted("phase(p, 1). phase(q, 1). loss(l, during(p) and during(q) and failed(c(1)))."),
        voted("phase(p, 1). phase(q, 1). loss(l, (during(p) or during(q)) and failed(c(1)))."),
    ),
    (
        "as text",
        either("symbol(harsh, 1). override(a, when = hrash == 1, rate = 0.1)."),
        either("symbol(harsh, 0). override(a, when = harsh == 1, rate = 0.1)."),
    ),
    (
        "as text",
        either("loss(l, a == failed)."),
        either("loss(l, K == a and failed(K)) :- K in [a, b]."),
    ),
    ("its own need", voted("needs(c(_), functional(c(_)))."), voted("needs(c(_), all(c(_))).")),
    (
        "nothing rests on the component 'b'",
        pair("level(up, functional(a)). needs(b, functional(a)).", ""),
        pair("level(up, functional(a)). needs(a, functional(b)).", ""),
    ),
    (
        "no links lead",
        either("link(b, a, one_way). loss(l, failed(a) and not path(a, b))."),
        either("link(a, b, one_way). loss(l, failed(a) and not path(a, b))."),
    ),
    # Bodies.
    (
        "'I' gets values, but is never used",
        voted("loss(l, failed(c(1))) :- I in 1..3."),
        voted("loss(l, failed(c(I))) :- I in 1..3."),
    ),
    (
        "drawn twice",
        either("t(a, 1). t(a, 2). trigger(failed(K), b, probability = 0.1) :- t(K, _)."),
        either("t(a, 1). t(a, 2). trigger(failed(K), b) :- t(K, _)."),
    ),
    (
        "leaves nothing out",
        either("loss(l, failed(K)) :- K in [a, b], K != bb."),
        either("loss(l, failed(K)) :- K in [a, b], K != b."),
    ),
    (
        "stated twice",
        voted("needs(c(1), all(c(2))). needs(c(1),all(c(2)))."),
        voted("needs(c(1), all(c(2))). needs(c(1), all(c(3)))."),
    ),
    # Overrides.
    (
        "comes first",
        voted("override(c(_), when = failed(c(_)), rate = 1). "
              "override(c(1), when = count(c(_)) == 2, rate = 0.5)."),
        voted("override(c(1), when = failed(c(_)), rate = 1). "
              "override(c(_), when = count(c(_)) == 2, rate = 0.5)."),
    ),
    (
        "comes first",
        either("override(a, when = true, rate = 1). override(a, when = failed(b), rate = 0.5)."),
        either("override(a, when = true, repair = 1). override(a, when = failed(b), rate = 0.5)."),
    ),
    (
        "comes first",
        voted("override(c(_), when = count(c(_)) =< N, rate = 1 / N) :- N in [3, 2]."),
        voted("override(c(_), when = count(c(_)) =< N, rate = 1 / N) :- N in [2, 3]."),
    ),
    (
        "comes first",
        voted("override(c(I), when = true, rate = 0.1) :- I in 1..3. "
              "override(c(1), when = true, rate = 1)."),
        voted("override(c(1), when = true, rate = 1). "
              "override(c(I), when = true, rate = 0.1) :- I in 1..3."),
    ),
    (
        "no member is functional",
        either("override(a, when = failed(a), rate = 0.1)."),
        either("override([a, b], when = failed(a), rate = 0.1)."),
    ),
    # Spares and recoveries.
    (
        "never idle",
        voted("", ", spare"),
        three("standby(s, c(_), active = 2). level(up, all(current(s))).", ", spare"),
    ),
    (
        "never idle",
        three("standby(s, c(_), active = 3). level(up, functional(current(s))).", ", spare"),
        pair("standby(s, [a, b]). level(up, functional(current(s))).", ""),
    ),
    (
        "never idle",
        pair("level(full, all([a, b])). level(up, functional(a))."),
        pair("level(full, functional(a)). level(up, functional(b))."),
    ),
    (
        "never idle",
        pair("level(up, not (failed(a) and failed(b)))."),
        pair("level(up, functional(a) or failed(a) and functional(b))."),
    ),
    (
        "never idle",
        pair(voted("needs(c(_), functional([a, b])).")),
        pair(voted("needs(c(1), functional([a, b])).")),
    ),
    ("only delays", recovered("mean = 1e-3"), recovered("mean = 1e-3", ", critical = c(_)")),
    (
        "only delays",
        recovered("probability = 1", "", "component(d, rate = 1e-4). loss(l, failed(d))."),
        recovered("probability = p", "", "symbol(p, 1)."),
    ),
]  # fmt: skip


@pytest.mark.parametrize(
    ("words", "slip", "honest"), SLIPS, ids=[f"{n} {case[0]}" for n, case in enumerate(SLIPS)]
)
def test_a_slip_is_named_and_its_honest_neighbour_is_not(words, slip, honest):
    assert words in "\n".join(came.check(came.loads(slip)))
    assert came.check(came.loads(honest)) == []


def test_a_family_with_a_slip_gets_one_warning():
    text = "component(c(I), rate = days(I)) :- I in 1..500. level(up, all(c(_)))."
    assert came.check(came.loads(text)) == [f"line 1: {TIME_FOR_RATE}"]


@pytest.mark.parametrize(
    ("given", "warned"),
    [
        ("days(3)", True),
        (came.days(3), True),
        (timedelta(hours=3), True),
        ("1/days(3)", False),
        (came.fit(500), False),
        (0.5, False),
    ],
    ids=str,
)
def test_a_setting_brings_its_dimension(given, warned):
    system = came.loads(repaired("2 * x", "symbol(x, 0.1)."))
    found = came.solve(system, set={"x": given}).warnings
    assert [TIME_FOR_RATE in warning and "with x set" in warning for warning in found] == [
        True
    ] * warned


def test_the_same_number_with_and_without_a_unit_is_checked_anew():
    system = came.loads(repaired("x", "symbol(x, 0.1)."))
    assert [len(came.check(system, set={"x": x})) for x in (1, "hours(1)", 1)] == [0, 1, 0]


def test_the_ends_of_a_sweep_bring_their_dimension():
    system = came.loads(repaired("x", "symbol(x, 0.1)."))
    (warning,) = came.sweep(system, "x=days(1)..days(3)", points=2).warnings
    assert TIME_FOR_RATE in warning
    assert came.sweep(system, "x=1/days(3)..1/days(1)", points=2).warnings == []


cpu = came.Name("cpu")


def script():
    system = came.System()
    for number in (1, 2, 3):
        system.component(cpu(number), rate=1e-4)
    system.level("up", at_least(2, cpu(ANY)))
    return system


@pytest.mark.parametrize(
    "cell",
    [
        lambda system: system.trigger(failed(cpu(1)), cpu(2), probability=0.1),
        lambda system: system.needs(cpu(1), functional(cpu(2))),
        lambda system: system.override(cpu(ANY), when=count(cpu(ANY)) == 2, rate=1e-3),
        lambda system: system.loss("first", failed(cpu(1))),
        lambda system: system.link(cpu(1), cpu(2)),
    ],
)
def test_a_cell_that_is_run_again_is_noticed(cell):
    system = script()
    cell(system)
    assert came.check(system) == []
    cell(system)
    assert came.check(system) == ["line 6: this fact is stated twice, first on line 5"]


def test_a_cell_that_is_changed_and_run_again_is_noticed():
    system = script()
    for chance in (0.1, 0.2):
        system.trigger(failed(cpu(1)), cpu(2), probability=chance)
        system.override(cpu(3), when=failed(cpu(1)), rate=chance / 100)
    drawn, hidden = came.check(system)
    assert "repeats one of line 5" in drawn
    assert "the one of line 6 comes first" in hidden


def test_a_method_that_is_assigned_to_is_noticed():
    system = script()
    assert came.check(system) == []
    system.mission_time = 1000
    result = came.solve(system)
    assert result.warnings == [
        "a value was assigned to the method mission_time, which states no fact"
    ]
    works = math.exp(-1e-4 * 10)
    assert result.upper == pytest.approx(1 - 3 * works**2 + 2 * works**3, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rate": 1e-4, "repair": timedelta(hours=8)}, TIME_FOR_RATE),
        ({"rate": came.years(10)}, TIME_FOR_RATE),
        ({"rate": 10 ^ 4}, "14 failures an hour"),
        ({"rate": 1 // came.years(1)}, "rounds down"),
    ],
    ids=str,
)
def test_a_slip_in_a_script(options, words):
    system = script()
    system.needs(cpu(ANY), functional(system.component("bus", **options)))
    (warning,) = came.check(system)
    assert words in warning


@pytest.mark.parametrize("name", sorted(set(came.examples()) - {"triads-sharing-spares"}))
def test_no_bundled_example_draws_a_warning(name):
    """The one that is left out is an ASSIST file."""
    assert came.check(name) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_system_in_the_manual_draws_a_warning_that_the_page_does_not_show(page):
    text, files = page.read_text("utf-8"), {}
    for block in (block[3] for block in BLOCK.finditer(text) if block[2] == "prolog"):
        named = FILE_NAME.match(block.lstrip())
        if named:
            block = files[named[2]] = (files[named[2]] if named[1] else "") + block
        warnings = [warning.partition(": ")[2] for warning in came.check(came.loads(block))]
        assert [warning for warning in warnings if warning not in text] == []


def test_a_sweep_may_pass_through_an_unlikely_value():
    system = came.loads(repaired("x", "symbol(x, 0.1)."))
    assert came.sweep(system, "x=1..10", points=10).warnings == []
    for ends in ("24..100", "1..24"):
        (warning,) = came.sweep(system, f"x={ends}", points=3).warnings
        assert "24 repairs an hour" in warning


def test_a_requirement_may_be_a_rate_times_a_time():
    system = came.loads(part("rate = 1e-4"))
    assert came.solve(system, require="1e-9 * hours(10)")[0].require == pytest.approx(1e-8)


def test_many_warnings_of_one_kind_are_abridged():
    facts = "".join(f"component(c({n}), rate = 1e-4, repair = 24).\n" for n in range(30))
    warnings = came.check(came.loads(facts + "level(up, all(c(_)))."))
    assert len(warnings) == 10
    assert warnings[-1].endswith("(likewise in 20 later places)")


@pytest.mark.parametrize(
    ("attributes", "settings", "words"),
    [
        ("lambda=1e-3 repair=m", {"m": "days(3)"}, TIME_FOR_RATE),
        ("lambda=1e-3*m repair=24", {"m": 1}, "24 repairs an hour"),
        ("lambda=5000 dorm=m", {"m": 1}, "5000 failures an hour"),
        ("lambda=m cov=0.01", {"m": 1e-3}, "only 0.01"),
        ("lambda=m/10.000", {"m": 1e-3}, "decimal point"),
    ],
)
def test_a_fault_tree_is_warned_of_its_values_too(attributes, settings, words):
    tree = came.loads(f"param m; toplevel T;\nT and A B; B prob=0.99;\nA {attributes};", "galileo")
    (warning,) = [each for each in came.check(tree, set=settings) if "is repaired" not in each]
    assert warning.startswith("line 3: ")
    assert words in warning


@pytest.mark.parametrize(
    ("text", "format", "words"),
    [
        ("toplevel A; A lambda=8^-6;", "galileo", "8e-6"),
        ("toplevel A; A lambda=1e-3/h;", "galileo", "takes no unit"),
        ("1,2 = 5/H;", "sure", "takes no unit"),
        ("t(J) :- I in 1..2, J is (I + 1) % 4.\n" + part("rate = 1"), "came", "write mod"),
        ("t(J) :- I in 1..2, J is I % n.\n" + part("rate = 1"), "came", "write mod"),
        (part("rate = 0.5 % of demands,\nrepair = 1"), "came", "hides the comma"),
        ("component(a, rate = 1e-4) % pump.\nlevel(up, all(a)).", "came", "period is missing"),
        (part("rate = 1, dormant = 0 % cold,\nspare"), "came", "hides the comma"),
        ("component(a, rate = 1). level(up, working(a)).", "came", "write functional(a)"),
        (part("rate = x", 'symbol(x, "put a value here").'), "came", "put a number"),
    ],
)
def test_an_error_names_the_slip_behind_it(text, format, words):
    with pytest.raises(came.CameError) as caught:
        came.solve(came.loads(text, format))
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time": "1h 30min"}, "90min"),
        ({"time": "1:30"}, "90min"),
        ({"time": "1,10,100"}, "90min"),
        ({"set": {"x": "1e-4,2e-4"}}, "a number or a formula"),
        ({"set": {"x": "1/10,000"}}, "10000"),
        ({"set": {"x": "10^-4"}}, "**"),
        ({"time": "1" * 30_000}, "limit of 2,000"),
        ({"require": "1e-9/hours(1)"}, "which is a rate"),
    ],
)
def test_a_bad_option_is_not_told_of_a_files_syntax(options, words):
    with pytest.raises(came.CameError) as caught:
        came.solve(came.loads(part("rate = x", "symbol(x, 1e-4).")), **options)
    assert words in str(caught.value)
