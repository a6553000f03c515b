"""Warnings about a system that is legal but probably not what was meant.

`rules/checks.dl` decides. It is asked once for each kind of item, that is for each distinct
set of traits, so its cost does not grow with the system.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from came.core.errors import Notice, shown
from came.core.expr import symbols_in
from came.core.graphs import closure
from came.core.wording import abridged
from came.reasoning.engine import Facts, conclude
from came.reasoning.reach import Reach
from came.reasoning.traits import CheckedItem, Survey
from came.system.description import Description
from came.system.forms import symbols_named

_MOST_PER_RULE = 10
# These are left out for a fact that has a more telling warning.
_VAGUE = ("repeated_trigger", "idle_override", "impossible_condition")
_WORDING = {
    "idle_component": (
        "nothing rests on the component {name}",
        "name it in a level, a loss or another component's needs, or remove it",
    ),
    "unusable_spare": (
        "the spare {name} can never be in use, so it never fails at its rate",
        "a spare is in use when a level rests on it, directly or through needs",
    ),
    "idle_recovery_option": (
        "{name} can never be in use, so its recovery never starts",
        "remove only_in_use, or make a level rest on it",
    ),
    "repaired_transient": (
        "repair has no effect on the transient component {name}",
        "its recovery makes it whole; remove repair or transient",
    ),
    "never_dormant": (
        "the dormant rate of {name} never applies",
        "add spare, or give it needs",
    ),
    "unreached_state": (
        "the diagram state {name} is never reached",
        "add a switch that leads to it from the start, or check its spelling",
    ),
    "misspelt_state": (
        "the diagram state {name} is not a component or a class, so current is empty there",
        "{detail}",
    ),
    "short_standby": ("the standby {name} asks for {detail}", "lower active, or add members"),
    "slow_recovery": (
        "the recovery {name} is not fast beside the mission: {detail}",
        "its times are in hours, so write seconds(1) for a second; the bounds may lie far apart",
    ),
    "unused_declaration": ("the {sort} {name} is never used", "name it in a fact, or remove it"),
    "shadowed_outcome": (
        "the {sort} {name} is never reached, because {detail} holds whenever it does",
        "put the best first, and give each its own condition",
    ),
    "impossible_count": (
        "a condition here asks for {detail}, which can never hold",
        "lower the number, or widen the group",
    ),
    "nothing_recovers": (
        "a condition here tests for recovering, but no member of its group has a recovery",
        "give them recovery = Name, or test failed instead",
    ),
    "no_route": (
        "a path here joins nothing: {detail}",
        "join the components with link(A, B), and check the direction of each one_way",
    ),
    "self_need": (
        "{name} is what meets its own need, so the need changes nothing",
        "write needs(Consumer, functional(Supply))",
    ),
    "repeated_trigger": (
        "this trigger repeats one of line {detail}, so its chance is drawn twice or more",
        "state it once; a body repeats a fact for each variable that the fact does not use",
    ),
    "harmless_recovery": (
        "the recovery {name} only delays: it cannot go wrong, has nothing critical, is no "
        "transient's, and no loss fact sees it",
        "give its components critical = Group, or give it a probability below 1",
    ),
    "hot_spare": (
        "the spare {name} is never idle, so it fails at its full rate, as a hot spare does",
        "all that a level names is in use; write standby(Name, Group) and test current(Name)",
    ),
    "idle_override": (
        "this override can never apply{detail}",
        "check its condition; the first override that holds counts, so put the narrowest first",
    ),
    "impossible_condition": (
        "the condition of this {sort} can never hold",
        "check its numbers, and each `and` that might be an `or`",
    ),
    "cannot_be_lost": (
        "nothing can lose this system, so its probability of loss is 0: {detail}",
        "check the rates, and the last level: to count it as a loss, remove it or mark it down",
    ),
    "missing_down": (
        "the level {name} is not marked down, so it counts as working",
        "write level(Name, Cond, down), or remove the level so that the system is lost there",
    ),
}


def check(description: Description) -> tuple[Notice, ...]:
    """The rule base's warnings, in file order. The reader's own are `description.warnings`."""
    survey = Survey(description)
    items = [*survey.items(), *Reach(survey).items()]
    kinds = {kind: number for number, kind in enumerate(dict.fromkeys(map(_kind, items)))}
    facts: Facts = {
        "is_a": [(number, sort) for (sort, _, _), number in kinds.items()],
        "has": [(number, trait) for (_, traits, _), number in kinds.items() for trait in traits],
        "lasts": [(number, share) for (_, _, share), number in kinds.items() if share is not None],
    }
    rules: dict[int, list[str]] = {}
    for number, rule in conclude(["checks"], facts, {"warning": 2})["warning"]:
        rules.setdefault(number, []).append(rule)
    found: dict[str, dict[int, list[CheckedItem]]] = {}  # by rule, then by clause
    told = {notice.place.start for notice in description.warnings if notice.place}
    for item in items:
        for rule in rules.get(kinds[_kind(item)], ()):
            if rule in _VAGUE and item.place.start in told:
                continue
            found.setdefault(rule, {}).setdefault(item.place.start, []).append(item)
            if rule not in _VAGUE:
                told.add(item.place.start)
    notices = [notice for rule in found for notice in _notices(rule, list(found[rule].values()))]
    return tuple(sorted(notices, key=lambda notice: notice.place.start if notice.place else 0))


def unused_settings(
    description: Description, names: Iterable[str], *, time_given: bool = False
) -> list[Notice]:
    """A warning for each of the symbols, which are set or swept, on which no fact depends.

    Their own definitions are replaced, so those use nothing. With `time_given`, the same goes
    for the file's mission time.
    """
    symbols = description.symbols
    given = dict.fromkeys(name for name in names if name in symbols)
    if not given:
        return []

    def sources(name: str) -> set[str]:
        return set() if name in given else symbols_in(symbols[name])

    named = symbols_named(description, ["mission_time"] if time_given else [])
    used = {*closure(named, sources), *description.shaping}
    hint = "write its name where its value belongs, or choose a symbol that the facts use"
    return [
        Notice(
            f"nothing uses the symbol {shown(name)}, so its value changes nothing",
            description.symbol_places.get(name),
            hint,
        )
        for name in given
        if name not in used
    ]


def _kind(item: CheckedItem) -> tuple[str, frozenset[str], float | None]:
    return item.sort, item.traits, item.share


def _notices(rule: str, clauses: list[list[CheckedItem]]) -> Iterator[Notice]:
    """One notice for each clause; the last stands for all that remain."""
    message, hint = _WORDING[rule]
    rest = [item for items in clauses[_MOST_PER_RULE - 1 :] for item in items]
    for first, *others in clauses[: _MOST_PER_RULE - 1] + ([rest] if rest else []):
        words = {"name": shown(first.name), "sort": first.sort, "detail": first.detail}
        text = message.format(**words)
        if others and first.name:
            text += f" (likewise {abridged([shown(item.name) for item in others], 3)})"
        yield Notice(text, first.place, hint.format(**words))
