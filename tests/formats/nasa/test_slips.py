"""Ordinary slips in SURE and ASSIST files, which must not pass in silence."""

import pytest
from nasa_listings import assist_study, sure_study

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
