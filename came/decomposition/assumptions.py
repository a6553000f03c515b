"""What a split takes for granted of the rule base. It stands aside if the rules say otherwise.

A part's model follows the rules, but the decision diagram has their logic built in. What the
rules say of one component's failure is checked by the rule `variable_must_fit`. The rest is here.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

from came.reasoning.arrival import TruthTable
from came.reasoning.rulings import SITUATIONS, Rulings

# Each step of arriving in a state that `TopLogic` and `decompose` carry out by themselves.
_FOLLOWS: dict[str, Callable[..., bool]] = {
    "needs": lambda unfailed, holds: unfailed and not holds,
    "losses": lambda earlier_holds, holds: holds and not earlier_holds,
    "levels": lambda earlier_holds, holds: holds and not earlier_holds,
    "exhaustion": lambda loss_fact_holds, holds: not (loss_fact_holds or holds),
    "triggers": lambda earlier_holds, holds, drawn, recovering: (
        holds and not (earlier_holds or drawn or recovering)
    ),
}
_LEFT_TO_PARTS = ("switches", "nevers")


def unmet_assumptions(rulings: Rulings) -> Iterator[str]:
    """What the rules treat in another way than a split would."""
    arrival = rulings.arrival
    for step, table in arrival.follows.items():
        if step not in _LEFT_TO_PARTS and not (step in _FOLLOWS and _is(table, _FOLLOWS[step])):
            yield step
    if not _is(arrival.functional, lambda unfailed, holds: unfailed and holds):
        yield "what is functional"
    if _recoveries_hold_back_others(rulings):
        yield "events during a recovery"


def recoveries_only_delay(rulings: Rulings) -> bool:
    """Whether failures and the ends of recoveries do what `Hazards` takes them to do."""
    for kind, failures in rulings.failures.items():
        covered = "recovering" if kind.has_recovery else "failed"
        for situation in SITUATIONS:
            rate = "rate" if situation.functional else "dormant"
            expected = {(rate, "covered", covered), (rate, "uncovered", "uncovered")}
            found = {failure[:3] for failure, where in failures.items() if situation in where}
            if found != ({(rate, "all", "coincident")} if situation.critical else expected):
                return False
    endings = rulings.endings
    return (set(endings[False, False]), set(endings[False, True])) == ({"good", "bad"}, {"all"})


def failures_are_plain(rulings: Rulings) -> bool:
    """Whether a covered failure just fails its component, at one rate, and a repair never waits."""
    for failures in rulings.failures.values():
        for situation in (each for each in SITUATIONS if not each.during_recovery):
            found = [f for f, where in failures.items() if situation in where]
            if [f.result for f in found if f.share != "uncovered"] not in ([], ["failed"]):
                return False
    return all(where == set(SITUATIONS) for where in rulings.repairs.values())


def _is(table: TruthTable, function: Callable[..., bool]) -> bool:
    rows = itertools.product((False, True), repeat=len(table.inputs))
    return table.true_rows == {
        row for row in rows if function(**dict(zip(table.inputs, row, strict=True)))
    }


def _recoveries_hold_back_others(rulings: Rulings) -> bool:
    """Whether an event depends on a recovery to which it is not critical, and so on any part."""
    events = [*rulings.repairs.values()]
    events += (where for failures in rulings.failures.values() for where in failures.values())
    return any(
        (calm in situations) != (calm._replace(during_recovery=True) in situations)
        for situations in events
        for calm in SITUATIONS
        if not calm.during_recovery
    )
