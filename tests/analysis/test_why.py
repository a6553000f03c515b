import json
import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from random_systems import random_system
from scipy.linalg import expm

import came
from came.analysis.explain import WhatIf
from came.analysis.why import importance, sequences
from came.cli import main
from came.core.expr import multiply
from came.core.options import Options
from came.decomposition.choice import split
from came.explore.limits import Limits
from came.semantics.build import SystemBuild
from came.semantics.symmetry.automorphisms import Symmetry


def close(value, rel=1e-7):
    return pytest.approx(value, rel=rel, abs=0)


def chances(found):
    return {(s.failures, s.cause): s.probability for s in found.sequences}


def through(steps, totals, time):
    """The chance of taking those steps in time, from states that are left at `totals`."""
    size = len(steps)
    return expm((np.diag([*-np.array(totals), 0]) + np.diag(steps, 1)) * time)[0, size]


def test_dual_channel_sequences_have_their_closed_forms():
    rate, node, covered = 1e-4, 2e-5, 0.999e-4
    every, after_one = 2 * rate + node, rate + node
    found = came.why("dual-channel")
    listed = chances(found)
    uncovered = (rate - covered) / every * -math.expm1(-10 * every)
    assert listed[("p1",), "uncovered"] == close(uncovered)
    assert listed[("p1", "p2"), "exhaustion"] == close(
        through([covered] * 2, [every, after_one], 10)
    )
    assert listed[("node", "p1"), "exhaustion"] == close(
        through([node, covered], [every, 2 * rate], 10)
    )
    assert (("node", "p2"), "exhaustion") not in listed
    assert sum(listed.values()) == close(found.upper)
    assert found.accounted == close(1)


def test_a_node_and_then_the_other_network_lead_in_body_motion():
    found = came.why("body-motion")
    top = {sequence.failures for sequence in found.sequences[:4]}
    assert top == {(f"node({n})", f"network({2 if n < 3 else 1})") for n in (1, 2, 3, 4)}
    assert (found.groups[0].text, found.groups[0].count) == ("node(_), then network(_)", 4)
    assert found.groups[0].share > 0.99
    what_if = WhatIf(came.load("body-motion").describe())
    for sequence in found.sequences[:30]:
        assert what_if.follow(sequence.failures, sequence.overlapping)[-1].cause == sequence.cause


def test_alike_sequences_read_as_one_line():
    group = came.why("flight-control").groups[0]
    assert (group.text, group.count) == ("3 of ftp(_)", 24)


def test_a_repaired_failure_is_no_part_of_a_sequence():
    text = """mission_time(1e5).
    component(a, rate = 1e-3, repair = 2). component(b, rate = 3e-3, repair = 0.5).
    level(up, functional([a, b]))."""
    rates = np.zeros((5, 5))  # none, a, b, a then b, b then a
    rates[[0, 0, 1, 2, 1, 2], [1, 2, 0, 0, 3, 4]] = 1e-3, 3e-3, 2, 0.5, 3e-3, 1e-3
    exact = expm((rates - np.diag(rates.sum(axis=1))) * 1e5)[0]
    expected = {(("a", "b"), "exhaustion"): exact[3], (("b", "a"), "exhaustion"): exact[4]}
    assert chances(came.why(came.loads(text))) == close(expected, 1e-6)


def test_a_loss_at_a_phase_change_names_its_phase_and_environment():
    text = """phase(cruise, 10). phase(landing, 0.001). environment(fog, 0.1).
    component(radar, rate = 1e-3).
    level(up, functional(radar) or not (fog and during(landing)))."""
    (only,) = came.why(came.loads(text)).sequences
    assert (only.failures, only.phase, only.environments) == (("radar",), "landing", ("fog",))
    assert only.probability == close(0.1 * -math.expm1(-10.001e-3))


@pytest.mark.parametrize("seed", range(16))
def test_sequences_make_up_each_cause_with_and_without_symmetry(seed):
    system = came.loads(random_system(seed, most_states=60)[0])
    found = came.why(system, top=1000, tolerance=0)
    by_cause = Counter()
    for sequence in found.sequences:
        by_cause[sequence.cause] += sequence.probability
    for cause, (lower, upper) in came.solve(system, tolerance=0).causes.items():
        assert lower * 0.9999 - 1e-7 * found.upper <= by_cause[cause] <= upper * 1.0001
    description = system.describe()
    boost = np.ones(len(description.components))
    arguments = Options(), Symmetry(), found.time, found.upper or 1.0, boost, 1000
    plain = chances(sequences.likeliest_sequences(description, *arguments))
    for sequence in (s for s in found.sequences if s.share > 1e-4):
        assert plain[sequence.failures, sequence.cause] == close(sequence.probability, 1e-3)


def loss_with_scaled(description, index, factor):
    def scaled(fact, *names):
        return replace(fact, **{name: multiply(factor, getattr(fact, name)) for name in names})

    components = list(description.components)
    components[index] = scaled(components[index], "rate", "dormant")
    options = Options(tolerance=0)
    changed = replace(description, components=tuple(components))
    (solution,) = SystemBuild(changed, options, Limits(options)).run().grown.solutions
    return (solution.lower + solution.upper) / 2


@pytest.mark.parametrize("seed", range(8))
def test_elasticities_are_finite_differences(seed):
    system = came.loads(random_system(seed, without=("override",), most_states=60)[0])
    found, description = came.why(system, tolerance=0), system.describe()
    for index, component in enumerate(description.components[:3]):
        if component.rate != 0 and found.upper:
            up, down = (loss_with_scaled(description, index, f) for f in (1.01, 1 / 1.01))
            expected = math.log(up / down) / (2 * math.log(1.01))
            elasticity = found.importance[component.name].elasticity
            assert elasticity == pytest.approx(expected, rel=0.01, abs=1e-4)


def test_symbols_and_shares_in_the_dual_channel():
    found = came.why("dual-channel")
    for name, value in (("fp", 1e-4), ("cp", 0.999)):
        moved = came.solve("dual-channel", set={name: value * (1 + 1e-7)}).upper
        assert found.symbols[name] == close((moved / found.upper - 1) / 1e-7, 1e-3)
    for name, (_, share) in found.importance.items():
        assert share == close(sum(s.share for s in found.sequences if name in s.failures), 1e-6)


PARTS = """mission_time(100). symbol(r, 1e-3). symbol(c, 0.999).
component(unit(S, N), rate = r * S, repair = 0.01, coverage = c) :- S in 1..2, N in 1..2.
component(bus(N), rate = 4e-4 * N) :- N in 1..2.
level(up, functional(unit(_, _)) and (functional(unit(1, _)) or functional(bus(1)))
      and functional(bus(_)))."""


def test_a_split_system_has_the_importance_of_the_whole():
    system = came.loads(PARTS)
    whole, parts = came.why(system), split(system.describe(), Options())
    effects = importance.split_effects(parts, None)
    for index, component in enumerate(system.describe().components):
        elasticity, share = whole.importance[component.name]
        assert effects.elasticity[index] == close(elasticity, 1e-4)
        assert effects.share[index] == close(share, 0.15)
    assert effects.symbols == close(whole.symbols, 1e-3)


def test_a_share_leaves_out_failures_that_would_come_after_the_loss():
    text = """component(a, rate = 0.1). component(b, rate = 0.3). level(up, all([a, b]))."""
    effects = importance.split_effects(split(came.loads(text).describe(), Options()), None)
    assert effects.share == close([0.25, 0.75], 1e-5)


def test_a_tree_of_constant_chances_has_cut_sets():
    tree = """toplevel top; top or ab c; ab and a b; a prob=0.1; b prob=0.2; c prob=0.01;"""
    found = came.why(came.loads(tree, "galileo"))
    loss = 1 - 0.98 * 0.99
    assert [cut.failures for cut in found.cut_sets] == [("a", "b"), ("c",)]
    assert [cut.probability for cut in found.cut_sets] == close([0.02, 0.01])
    assert found.importance["c"] == close((0.01 * 0.98 / loss, 0.01 / loss))
    assert found.to_dict()["cut_set_count"] == 2


def test_a_sure_model_has_paths_and_symbols():
    listing = "L = 1E-3; TIME = 10; 1,2 = 2*L; 2,1 = 5; 2,3 = L; 1,4 = 1E-7;"
    found = came.why(came.loads(listing, "sure"))
    numbers = [[int(re.search(r"\d+", state)[0]) for state in s.failures] for s in found.sequences]
    assert numbers == [[1, 2, 3], [1, 4]]
    assert sum(s.probability for s in found.sequences) == close(found.upper, 1e-6)
    assert found.symbols["L"] == close(2 * found.sequences[0].share, 0.01)


def test_the_command_prints_strict_json_and_safe_csv(tmp_path, capsys):
    path = tmp_path / "odd.came"
    path.write_text('component("=1+1", rate = 1e-3). level(up, functional("=1+1")).')
    assert main(["why", str(path), "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["sequences"][0]["failures"] == ["=1+1"]
    assert data["importance"]["=1+1"]["share"] == close(1)
    assert main(["why", str(path), "--csv"]) == 0
    assert "sequence,'=1+1,exhaustion" in capsys.readouterr().out


@pytest.mark.parametrize("options", [{"time": [1, 2]}, {"top": 0}])
def test_bad_requests_are_refused(options):
    with pytest.raises(came.CameError):
        came.why("dual-channel", **options)


def test_merges_that_lose_names_change_nothing():
    merged = came.why("flight-control", aggregate="all")
    assert merged.importance["ftp(1)"] == close(
        came.why("flight-control").importance["ftp(1)"], 1e-3
    )


def test_being_down_at_the_end_is_explained_like_a_loss():
    text = """mission_time(100). symbol(r, 1e-2). component(a, rate = r, repair = 1).
    level(up, functional(a)). level(out, true, down)."""
    found = came.why(came.loads(text))
    assert chances(found) == close({(("a",), "out"): 0.01 / 1.01})
    assert found.importance["a"] == close((1 / 1.01, 1), 1e-6)
    assert found.symbols["r"] == close(1 / 1.01, 1e-4)


def test_leaving_out_dead_ends_changes_no_importance(monkeypatch):
    whole = came.why("pilot-sensing", truncate=4)
    monkeypatch.setattr(importance, "_LARGE", 0)
    trimmed = came.why("pilot-sensing", truncate=4)
    assert trimmed.symbols == close(whole.symbols, 1e-3)
    for name, figures in whole.importance.items():
        assert trimmed.importance[name] == close(figures, 1e-3)
