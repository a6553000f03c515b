"""Ordinary slips in SURE and ASSIST files, which must not pass in silence."""

import pytest
from nasa_listings import assist_study, sure_study

import came

PAIR = "SPACE = (N: 0..2); START = (2); DEATHIF N = 0; TRANTO N = N-1 BY N*WEAR;"


@pytest.mark.parametrize(
    ("text", "options", "assumed"),
    [
        ("1,2 = 1E-4;", {}, [True]),
        ("1,2 = 1E-4/TIME;", {}, [True]),
        ("TIME = 10; 1,2 = 1E-4;", {}, [False]),
        ("TIME = 1 TO 2 BY 1; 1,2 = 1E-4;", {}, [False, False]),
        ("1,2 = 1E-4;", {"times": (10.0,)}, [False]),
        ("1,2 = 1E-4;", {"settings": {"time": 10.0}}, [False]),
        ("1,2 = 1E-4; RUN; TIME = 3; 1,2 = 1E-4; RUN; 1,2 = 1E-4;", {}, [True, False, False]),
        ("1,2 = 1E-4; RUN; TIME = 3; 1,2 = 1E-4;", {"times": (5.0,)}, [False, False]),
    ],
)
def test_a_sure_run_tells_whether_its_time_is_the_default(text, options, assumed):
    assert [case.time_is_default for case in sure_study(text, **options).cases] == assumed


@pytest.mark.parametrize(
    ("time", "assumed"), [("", True), ("TIME = 5;", False), ('"TIME = 5;"', False)]
)
def test_an_assist_run_tells_whether_its_time_is_the_default(time, assumed):
    (case,) = assist_study(f"WEAR = 1E-4; {time} {PAIR}").cases
    assert case.time_is_default == assumed


def messages(study):
    return [warning.message for warning in study.warnings]


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("A = 1; B = 2; 1,2 = B;", {"a": 3}, "nothing uses A, so the value given"),
        ("INPUT A; 1,2 = 1;", {"A": 3}, "nothing uses A, so the value given"),
        ("A = 1; C = 2*A; 1,2 = 1;", {"A": 3}, "nothing uses A, so the value given"),
        ("A = 1; B = 2*A; 1,2 = B;", {"A": 3, "B": 1}, "nothing uses A, so the value given"),
        ("A = 1 TO 3 BY 1; B = 2; 1,2 = B;", {}, "nothing uses this sweep of A"),
        ("A = 1; 1,2 = A; A = 1 TO 3 BY 1;", {}, "nothing uses this sweep of A"),
        ("A = 1; 1,2 = A; A = 2;", {}, "this value of A comes after its last use"),
        ("1,2 = 1; RUN; TIME = 100;", {}, "this value of TIME comes after its last use"),
        ("a = 1; A = 2; 1,2 = a;", {}, "A is defined again before anything uses this value"),
        ("TIM = 100; 1,2 = 1E-4;", {}, "the mission time is 10 by default"),
        ("MISSION_TIME = 100; 1,2 = 1E-4;", {}, "the mission time is 10 by default"),
    ],
)
def test_a_sure_value_that_changes_nothing_is_told(text, settings, words):
    (message,) = messages(sure_study(text, settings=settings))
    assert words in message


@pytest.mark.parametrize(
    "text",
    [
        "A = 1; SPARE = 2; B = 2*A; 1,2 = B;",
        "A = 1; B = 1; IF A > 1 THEN B = 2; 1,2 = B;",
        "A = 1; TIME = A; 1,2 = 1;",
        "A = 1; B = 1 TO A BY 1; 1,2 = B;",
        "A = 1; 1,2 = 1; 3,2 = 1; INITIAL_PROBS(1: 1/A, 3: 1-1/A);",
        "A = 1; LEE; 1,2 = <1>; @1 = <A, 2*A, 0.9>;",
        "A = 1; B = 1; 1,2 = B; RUN; B = A; 1,2 = B;",
        "A = 1; B = 1; 1,2 = A; TIME = 2; RUN; B = 2; B = 2*B; 1,2 = B; RUN;",
        "A = 1; CALC A; T = 2; 1,2 = 1/T;",
    ],
)
def test_a_sure_value_that_is_used_in_any_way_draws_no_warning(text):
    assert not messages(sure_study(text, settings={"A": 2}))


@pytest.mark.parametrize(
    ("text", "name", "used"),
    [
        ("WEAR = 1; OLD = 1;", "OLD", False),
        ("WEAR = 1; B = BOOLEAN TRUE;", "B", False),
        ("WEAR = 1; V = [1, 2];", "V_2", False),
        ('WEAR = 1; "OLD = 1;"', "OLD", False),
        ("WEAR = 1;", "WEAR", True),
        ("", "WEAR", True),
        ('"A = 1; WEAR = 2*A;"', "A", True),
        ('A = 1; "WEAR = 2*A;"', "A", True),
        ("V = [1, 2]; WEAR = SUM(V);", "V_2", True),
        ("V = [1, 2]; WEAR = V[2];", "V_2", True),
        ("A = 1; ONEDEATH = A; WEAR = 1;", "A", True),
        ("A = 1; FUNCTION F(P) = P*A; WEAR = F(2);", "A", True),
    ],
)
def test_an_assist_setting_that_nothing_uses_is_told(text, name, used):
    file = came.loads(f"{text} {PAIR}", "assist")
    for warnings in came.check(file, set={name: 1}), came.solve(file, set={name: 1}).warnings:
        assert [f"nothing uses {name}," in warning for warning in warnings] == (
            [] if used else [True]
        )


def test_a_sweep_of_what_nothing_uses_is_told_once():
    swept = came.sweep(came.loads("A = 1; 1,2 = 1E-4;", "sure"), "A=1..3")
    assert ["nothing uses A" in warning for warning in swept.warnings] == [True]


@pytest.mark.parametrize(
    ("indices", "words"), [("1-3", "the one number -2, and not a range"), ("3..1", "is empty")]
)
def test_a_miswritten_range_is_told(indices, words):
    study = assist_study(f"WEAR = 1; {PAIR} FOR I IN [{indices}] TRANTO N = 0 BY 1; ENDFOR;")
    (message,) = messages(study)
    assert words in message


@pytest.mark.parametrize("language", ["sure", "assist"])
@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("1/10,000", "marks thousands"),
        ("1,500E-4", "decimal point"),
        ("0,005", "decimal point"),
        ("5%", "not a percentage"),
        ("1; # per hour", "'#' does not start a comment"),
        ("1; // per hour", "'//' does not start a comment"),
        ("1; % per hour", "'%' does not start a comment"),
    ],
)
def test_everyday_writing_is_named(language, value, words):
    with pytest.raises(came.CameError) as caught:
        came.loads(f"WEAR = {value};\n{PAIR if language == 'assist' else '1,2 = WEAR;'}", language)
    assert words in caught.value.hint
