"""How much each component and each symbol matters, from one pass forward and one back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from came.core.errors import CameError
from came.core.expr import evaluate, symbol_values
from came.explore.assembly import StateViews
from came.model.laws import Kind, Law, Laws
from came.model.model import MarkovModel, Role
from came.semantics.states import weight_failed
from came.semantics.system_space import SystemSpace
from came.solvers import Sensitivities, sensitivities
from came.solvers.chains.arrays import Floats, Indices, reachable, totals
from came.system.description import Description

if TYPE_CHECKING:
    from came.decomposition.in_parts import Split

_NUDGE = 1e-5
_LARGE = 200_000  # transitions


class Effects(NamedTuple):
    """Point values. The arrays have an entry for each component."""

    loss: float
    elasticity: Floats
    share: Floats
    symbols: dict[str, float]


def flat_effects(model: MarkovModel, time: float | None) -> Effects:
    """`model` must still tell its components apart, but for symmetry."""
    measure = model.measure
    model = _without_dead_ends(model, measure.level_numbers)
    if not measure.is_final:
        time = evaluate(model.mission_time, symbol_values(model.symbols)) if time is None else time
        counts = [float(level in measure.level_numbers) for level in range(len(model.levels))]
        model = _judged_at_end(model, time, counts)[0]
    found = sensitivities(model, time)
    scale = 1 / found.loss if found.loss > 0 else 0.0
    ending = found.taken * (model.role == Role.LOST)[model.target]
    if not measure.is_final:
        at_end = model.laws.evaluate(symbol_values(model.symbols)).kind[model.law] == Kind.PHASE
        ending[at_end] = found.taken_if_lost[at_end]
    gain, failed = _by_component(model, found.derivative, ending)
    symbols = symbol_elasticities(found, _smooth_symbols(_space(model).description))
    return Effects(found.loss, gain * scale, np.clip(failed * scale, 0.0, 1.0), symbols)


def _without_dead_ends(model: MarkovModel, worse: Iterable[int]) -> MarkovModel:
    """A large model with one safe state for all that lead to no loss and to no `worse` level.

    In a pruned model they are most of the states.
    """
    views, live = model.describe, model.role == Role.LIVE
    assert isinstance(views, StateViews)
    if len(model.source) < _LARGE or model.phases:
        return model
    harmed = (model.role == Role.LOST) | (live & np.isin(model.outcome, list(worse)))
    keep = reachable(model.target, model.source, harmed) | ~live
    number = np.where(keep, np.cumsum(keep) - 1, keep.sum()).astype(np.int32)
    exits = keep[model.source]
    return replace(
        model,
        role=np.append(model.role[keep], np.int8(Role.LIVE)),
        outcome=np.append(model.outcome[keep], np.int32(0)),
        depth=np.append(model.depth[keep], np.int32(0)),
        source=number[model.source[exits]],
        target=number[model.target[exits]],
        law=model.law[exits],
        starts=tuple(start._replace(state=int(number[start.state])) for start in model.starts),
        describe=replace(views, kept=views.kept[keep[: len(views.kept)]]),
    )


def symbol_elasticities(found: Sensitivities, names: Iterable[str]) -> dict[str, float]:
    return {name: found.elasticity(name) for name in names}


def _smooth_symbols(description: Description) -> list[str]:
    return [name for name in description.symbols if name not in description.shaping]


def _space(model: MarkovModel) -> SystemSpace:
    assert isinstance(model.describe, StateViews)
    assert isinstance(model.describe.space, SystemSpace)
    return model.describe.space


def _by_component(model: MarkovModel, derivative: Floats, ending: Floats) -> tuple[Floats, Floats]:
    """Per component, d loss / d ln rate, and the loss in which it has failed.

    `ending` is the loss that each transition completes. Alike components share their totals.
    """
    space, views = _space(model), model.describe
    assert isinstance(views, StateViews)
    assert not views.forgets
    description, values = space.description, symbol_values(model.symbols)
    gain, failed = np.zeros((2, len(description.components)))
    by_law = [np.bincount(model.law, each, len(model.laws)) for each in (derivative, ending)]
    for law, slope, completed in zip(model.laws.listed, *by_law, strict=False):
        if law.action not in ("fails", "forced"):
            continue
        component = description.components[law.component]
        failed[law.component] += completed
        if law.action == "fails":
            gain[law.component] += slope
        elif law.place == component.place and not evaluate(component.rate, values):
            spared = 1 - evaluate(component.failed_at_start, values)
            gain[law.component] += slope / spared if spared else 0.0  # the slope is by its odds

    weights = totals(model.source, ending, model.size)[: len(views.kept)]
    states = np.flatnonzero(weights)
    failed += weight_failed(space.compiled, views.keys[views.kept[states]], weights[states])
    for orbit in map(list, space.orbits):
        gain[orbit], failed[orbit] = gain[orbit].mean(), failed[orbit].mean()
    return gain, failed


def split_effects(split: Split, time: float | None) -> Effects:
    description = split.description
    found = split.sensitivity(time)
    hours = evaluate(description.mission_time, symbol_values(description.symbols))
    hours = hours if time is None else time
    elasticity, share = np.zeros((2, len(description.components)))
    if not found.loss > 0:
        return Effects(0.0, elasticity, share, {})
    late = _failed_after_loss(split, hours) / found.loss
    for effect in found.static:
        if effect.component is not None:
            elasticity[effect.component] = effect.elasticity
            share[effect.component] = effect.share - late[effect.component]
    known: dict[object, tuple[Floats, Floats]] = {}
    for part, loss_given, slopes in found.parts:
        case = part.original, *(f"{x:.9e}" for x in (*loss_given.values(), *slopes.values()))
        if case not in known:
            model = split.models[part.original]
            known[case] = _of_part(model, hours, loss_given, slopes)
        members = list(part.components)
        elasticity[members], share[members] = np.array(known[case]) / found.loss
    symbols = _nudged_symbols(split, time, found.loss)
    return Effects(found.loss, elasticity, np.clip(share, 0.0, 1.0), symbols)


def _failed_after_loss(split: Split, hours: float) -> Floats:
    """Per component, the chance that it fails within the mission, but after the system is lost.

    A decision diagram counts those missions, and a share must not.
    """
    description = split.description
    values, late = symbol_values(description.symbols), np.zeros(len(description.components))
    rates = [evaluate(component.rate, values) for component in description.components]
    cheap = sum(len(model.source) for model in split.models.values()) < 100_000
    if not cheap or description_is_timeless(description) or not split.static_components:
        return late
    points = 4 if max(rates) * hours < 0.1 else 12
    for x, weight in zip(*np.polynomial.legendre.leggauss(points), strict=True):
        at = (x + 1) / 2  # squared, so that quick failures near the start are followed
        found = split.sensitivity(hours * at**2)
        for effect in found.static:
            if effect.component is not None:
                exposed = found.loss * (1 - effect.share) * rates[effect.component]
                late[effect.component] += exposed * weight * at * hours
    return late


def description_is_timeless(description: Description) -> bool:
    """Whether only the state at the mission's end matters, and not the order of failures."""
    values = symbol_values(description.symbols)
    moving = description.overrides or any(
        evaluate(rate, values) for c in description.components for rate in (c.rate, c.dormant)
    )
    return not description.measure.is_final or not moving


def _of_part(
    model: MarkovModel,
    hours: float,
    loss_given: Mapping[str, float],
    slopes: Mapping[str, float],
) -> tuple[Floats, Floats]:
    """As `_by_component`, for the whole system's loss."""
    given = np.array([loss_given[level] for level in model.levels])
    spared = 1 - given[0]
    added = [
        min(1.0, max(0.0, slopes[level] / spared)) if spared else 0.0 for level in model.levels
    ]
    model = _without_dead_ends(model, range(1, len(added)))
    ended, last = _judged_at_end(model, hours, added)
    found, count = sensitivities(ended), len(model.source)
    ending = found.taken[:count] * (model.role == Role.LOST)[model.target]
    # A state without a key has lost the names of its failures, so it is weighed on the way in.
    views = model.describe
    assert isinstance(views, StateViews)
    unnamed = np.flatnonzero(
        (model.target >= len(views.kept)) & (model.role == Role.LIVE)[model.target]
    )
    ending[unnamed] = found.taken[unnamed] * given[model.outcome[model.target[unnamed]]]
    at_end = found.taken[count : count + len(last)] * given[model.outcome[last]]
    rest = np.zeros(len(ended.source) - count - len(last))
    return _by_component(ended, found.derivative * spared, np.concatenate([ending, at_end, rest]))


def _judged_at_end(
    model: MarkovModel, hours: float, chances: Sequence[float]
) -> tuple[MarkovModel, Indices]:
    """The model as one phase, at whose end each level is lost with its chance.

    Also the states that have an exit for that end, in the order of those exits.
    """
    listed, size, levels = list(model.laws.listed), model.size, len(chances)
    passing = np.zeros(size, np.bool_)
    instant = np.zeros(len(model.laws), np.bool_)
    instant[: len(listed)] = [law.kind is Kind.INSTANT for law in listed]
    passing[model.source[instant[model.law]]] = True
    last = np.flatnonzero((model.role == Role.LIVE) & ~passing)
    extra = [Law(Kind.PHASE, ())]
    extra += [Law(Kind.INSTANT, (p,)) for chance in chances for p in (chance, 1 - chance)]
    draws = np.arange(2 * levels)
    law = np.where(model.law < len(listed), model.law, model.law + len(extra))

    def joined(*columns: Iterable[int]) -> np.typing.NDArray[np.int32]:
        return np.concatenate([np.asarray(column, np.int32) for column in columns])

    roles = np.array([Role.LIVE] * levels + [Role.LOST, Role.CUT], np.int8)
    ended = replace(
        model,
        role=np.append(model.role, roles),
        outcome=joined(model.outcome, [0] * len(roles)),
        depth=joined(model.depth, [0] * len(roles)),
        source=joined(model.source, last, size + draws // 2),
        target=joined(model.target, size + model.outcome[last], size + levels + draws % 2),
        law=joined(law, np.full(len(last), len(listed)), len(listed) + 1 + draws),
        laws=Laws(listed + extra, model.laws.bundled_rates, model.laws.bundles),
        phases=(("mission", hours),),
        phase=np.zeros(size + len(roles), np.int32),
    )
    return ended, last


def _nudged_symbols(split: Split, time: float | None, loss: float) -> dict[str, float]:
    """A symbol may reach into every part, so each takes one more solve of the built models."""
    values, found = symbol_values(split.description.symbols), {}
    for name in _smooth_symbols(split.description):
        for nudge in (-_NUDGE, _NUDGE):
            with suppress(CameError):
                step = nudge * min(1.0, max(abs(1 - values[name]), 1e-4))
                moved = split.sensitivity(time, {name: values[name] * (1 + step)}).loss
                found[name] = (moved / loss - 1) / math.log1p(step)
                break
    return found
