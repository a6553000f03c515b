"""No listing names a state past the end of the table in which NASA's program keeps exits."""

import re

import pytest

import came

WEAR = "SPACE = (N: 0..{0}); START = ({0}); DEATHIF N = 0; TRANTO N = N-1 BY N*0.5;"


def overruns(listing, skipping=False):
    """The table grows to 100 past a source that it lacks. `skipping` takes each IF as false."""
    length = highest = 0
    for statement in [*re.sub(r"\(\*.*?\*\)", "", listing).split(";"), "RUN"]:
        if skipping and statement.strip().startswith("IF"):
            continue
        if found := re.search(r"(\d+),(\d+) =", statement):
            source, target = map(int, found.groups())
            length = source + 101 if source >= length else length
            highest = max(highest, target)
        elif statement.strip() in ("RUN", "CLEAR"):
            if highest and highest >= length:
                return True
            length = highest = 0
    return False


def assert_safe_and_the_same(subject, **options):
    listing = came.export(subject, "sure", **options)
    assert not overruns(listing) and not overruns(listing, skipping=True)
    ours, again = came.solve(subject, **options), came.solve(came.loads(listing, "sure"))
    for point, other in zip(ours.results[::-1], again.results[::-1], strict=False):
        assert other.lower <= point.upper * (1 + 1e-9) and point.lower <= other.upper * (1 + 1e-9)
        assert other.upper == pytest.approx(point.upper, rel=1e-3, abs=0)
    assert set(again.warnings) <= set(ours.warnings)
    return listing


@pytest.mark.parametrize("states", [101, 102, 103, 202, 203, 204, 304])
def test_a_system_is_padded_only_where_it_must_be(states):
    text = f"component(u(I), rate = 0.5) :- I in 1..{states - 1}. level(up, functional(u(_)))."
    listing = assert_safe_and_the_same(came.loads(text), tolerance=0)
    assert ("never reached" in listing) == (states in (102, 203, 304))


def test_the_bundled_triad_with_spares():
    assert_safe_and_the_same(came.load("triad-with-spares"))


@pytest.mark.parametrize("units", [49, 50, 51, 100, 101])
def test_each_run_of_a_phased_mission(units):
    text = f"component(u(I), rate = 0.5) :- I in 1..{units}. level(up, functional(u(_)))."
    text += "phase(a, 5). phase(b, 5). override(u(_), when = during(b), rate = 0.7)."
    assert_safe_and_the_same(came.loads(text), tolerance=0)


@pytest.mark.parametrize("units", [100, 101, 202])
def test_an_assist_file_with_a_death_state_for_each_vector(units):
    assert_safe_and_the_same(came.loads("ONEDEATH OFF;" + WEAR.format(units), "assist"))


@pytest.mark.parametrize(
    "text",
    [
        "1,102 = 0.1;",
        "1,2 = 0.1; 2,1 = 1; 2,500 = 0.1;",
        "1,2 = 0.1; 2,500 = 0.1; 2,600 = 0.1; PRUNESTATES = (600);",
        "400,401 = 0.1; RUN; 1,401 = 0.1; RUN;",
        "400,401 = 0.1; CLEAR; 1,401 = 0.1;",
        "X = 0 TO 1 BY 1; 1,2 = 0.1; IF X > 0 THEN 2,300 = 0.1;",
        "X = 0 TO 1 BY 1; 1,2 = 0.1; IF X > 0 THEN 250,300 = 0; 2,300 = 0.1;",
        "X = 0 TO 1 BY 1; IF X > 0 THEN 1,300 = 0.1; IF X = 0 THEN 1,2 = 0.1;",
    ],
)
def test_a_sure_file_with_sparse_numbers(text):
    assert_safe_and_the_same(came.loads(text, "sure"))


def test_a_start_that_no_transition_names_is_within_the_table():
    file = came.loads("1,2 = 0.1; INITIAL_PROBS(1: 0.9, 500: 0.1);", "sure")
    assert "501,502 = 0;" in came.export(file, "sure")


def test_a_model_without_transitions_is_not_padded():
    file = came.loads(WEAR.format(2).replace("N = 0", "N = 2"), "assist")
    assert came.solve(came.loads(came.export(file, "sure"), "sure")).lower == pytest.approx(1)
