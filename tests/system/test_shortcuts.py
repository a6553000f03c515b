"""Every form of a description is classified, and a shortcut stands aside for one that is not."""

import dataclasses
import typing

import pytest

import came
from came.core.expr import evaluate
from came.core.options import Options
from came.decomposition.choice import may_be_delayed, split
from came.decomposition.renewal.part import renews
from came.explore.limits import Limits
from came.model.measure import CountedLevel, Measure
from came.reasoning.rulings import ask_rules
from came.semantics.build import SystemBuild
from came.semantics.compiled import CompiledSystem
from came.semantics.system_space import SystemSpace
from came.system import description as d
from came.system.forms import forms_used
from came.system.phases import with_alike_phases_joined
from came.system.shortcuts import UNDERSTOOD_BY, Shortcut, not_understood

TEXT = """component(a(I), rate = 1e-2) :- I in 1..3. component(b, rate = 1e-3).
    needs(a(_), functional(b)). level(up, functional(a(_)))."""


def all_forms():
    classes = [each for each in vars(d).values() if isinstance(each, type)]
    own = [each for each in classes if each.__module__ == d.__name__]
    for kind in (*own, Measure, CountedLevel):
        yield kind.__name__
        yield from (f"{kind.__name__}.{field.name}" for field in dataclasses.fields(kind))
    yield "status"
    yield from (f"status.{status}" for status in typing.get_args(d.Status))


def test_every_field_of_the_description_is_classified():
    assert set(all_forms()) == set(UNDERSTOOD_BY)


def test_a_field_at_its_default_is_not_used():
    used = forms_used(came.loads(TEXT).describe())
    assert {"Component.rate", "Need", "status.functional"} <= used
    assert not {"Component.repair", "Trigger", "status.failed"} & used


@dataclasses.dataclass(frozen=True)
class Inspected(d.Component):
    test_interval: float = 0.0


def with_a_new_option(text):
    system = came.loads(text).describe()
    first, *others = system.components
    return dataclasses.replace(
        system, components=(Inspected(**vars(first), test_interval=9), *others)
    )


def model_of(description):
    options = Options(tolerance=0)
    return SystemBuild(description, options, Limits(options)).run().model


def is_split(description):
    return split(description, Options()) is not None


def uses_symmetry(description):
    return any(each.reduction == "symmetry" and each.note for each in model_of(description).savings)


def merges_outward(description):
    return "outward" in ask_rules(description, frozenset({"outward"})).reductions


def leaves_a_level_unstored(description):
    return "probing" in ask_rules(description).reductions


def forgets_what_is_moot(description):
    return {"moot", "worlds"} & ask_rules(description).reductions


def joins_phases(description):
    return len(with_alike_phases_joined(description).phases) == 1


def cuts_off_at_the_highest_rates(description):
    law = SystemSpace(ask_rules(description), None).cut_law
    return evaluate(law.parameters[0], {}) == pytest.approx(0.031)


def may_delay(description):
    return may_be_delayed(CompiledSystem(ask_rules(description)), Options())


def may_renew(description):
    return renews(ask_rules(description), {})


USES = {
    Shortcut.DELAYS: (
        may_delay,
        "recovery(r, mean = 1e-3). component(a, rate = 0.1, recovery = r). level(up, all(a)).",
    ),
    Shortcut.RENEWAL: (may_renew, "component(a, rate = 0.1, repair = 1). level(up, all(a))."),
    Shortcut.SPLIT: (is_split, TEXT),
    Shortcut.SYMMETRY: (uses_symmetry, TEXT),
    Shortcut.OUTWARD_MERGING: (merges_outward, TEXT),
    Shortcut.UNSTORED_LEVEL: (leaves_a_level_unstored, TEXT),
    Shortcut.CUT_OFF_RATE: (
        cuts_off_at_the_highest_rates,
        TEXT.replace("1e-2", "1e-2, dormant = 1e-3"),
    ),
    Shortcut.MOOT: (forgets_what_is_moot, TEXT),
    Shortcut.JOINED_PHASES: (joins_phases, TEXT + "phase(out, 1). phase(back, 2)."),
}


@pytest.mark.parametrize("shortcut", Shortcut)
def test_a_shortcut_stands_aside_for_a_new_option(shortcut):
    is_taken, text = USES[shortcut]
    assert is_taken(came.loads(text).describe())
    assert "Inspected.test_interval" in not_understood(shortcut, with_a_new_option(text))
    assert not is_taken(with_a_new_option(text))
