"""Whether a system is solved in independent parts, and why. See docs/modules.md."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from came.core.expr import evaluate, symbol_values
from came.core.options import Bearing, Options, flag_of
from came.core.watchdog import Halted, attempt
from came.core.wording import abridged, folded
from came.reasoning.engine import rules
from came.reasoning.rulings import ask_rules
from came.semantics.build import FEW_COMPONENTS, tolerance_for
from came.semantics.compiled import CompiledSystem
from came.system.description import Description
from came.system.shortcuts import Shortcut, not_understood, understands

if TYPE_CHECKING:
    from came.decomposition.in_parts import Split
    from came.decomposition.partition import Partition
    from came.reasoning.couplings import Couplings

_OPTIONS_UNDERSTOOD = {"tolerance", "aggregate", "times", "settings"}
_MERGES_UNDERSTOOD = {"symmetry", "levels", "outward", "backward"}
_SHARE_OF_THE_TIME = 0.7  # for the decision diagram; the rest is for whatever follows it


class SplitReason(NamedTuple):
    """One reason for which a system was split as it was, or was not."""

    rule: str | None  # None where no rule decided
    note: str


class SplitChoice(NamedTuple):
    parts: Split | None  # None if a split is unsound, gains nothing or is not what was asked
    reasons: Sequence[SplitReason]
    diagram_trouble: str = ""  # where the decision diagram was given up, or truncated


_UNFINISHED = "the decision diagram was not finished"
_ALL_STATIC = SplitReason(None, "no rule calls for a Markov model: every component is static.")
_RENEWS = SplitReason(None, "one model would be large, so only its relevant states are built.")
_DELAYED = SplitReason(
    None, "its models would be large, and but for the recoveries every component is static."
)


def split(description: Description, options: Options) -> Split | None:
    """The system in parts, if it can be. Nothing is built yet, but for the decision diagram."""
    return choose_split(CompiledSystem(ask_rules(description)), options).parts


def may_renew(compiled: CompiledSystem, options: Options) -> bool:
    """Whether renewal might serve a system that is not split, if one model is too large."""
    system = compiled.description
    if len(system.components) <= FEW_COMPONENTS or not understands(Shortcut.RENEWAL, system):
        return False
    return bool(compiled.rulings.structure.repairable and tolerance_for(system, options))


def as_renewing_part(compiled: CompiledSystem, options: Options) -> SplitChoice:
    """The whole system as one part, if renewal can bound it."""
    choice = choose_split(compiled, options, even_one_part=True)
    if choice.parts is None or not choice.parts.renews:
        return SplitChoice(None, ())
    return choice._replace(reasons=[*choice.reasons, _RENEWS])


def may_be_delayed(compiled: CompiledSystem, options: Options) -> bool:
    """Whether the system might be static but for its recoveries."""
    system = compiled.description
    if not (compiled.layout.recovering and options.system_tolerance):
        return False
    return understands(Shortcut.DELAYS, system)


def with_delays(compiled: CompiledSystem, options: Options) -> SplitChoice:
    """The system under one decision diagram, if it is static but for its recoveries."""
    from came.decomposition.assumptions import recoveries_only_delay
    from came.decomposition.delayed import DelayedSplit, without_recoveries

    rulings = compiled.rulings
    bare = without_recoveries(rulings.structure)
    if bare is None or _obstacle(compiled, options) or not recoveries_only_delay(rulings):
        return SplitChoice(None, ())
    parts = choose_split(CompiledSystem(ask_rules(bare)), options).parts
    if parts is None or not parts.static:
        return SplitChoice(None, ())
    return SplitChoice(DelayedSplit(parts.decomposition, options, rulings.structure), [_DELAYED])


def choose_split(
    compiled: CompiledSystem, options: Options, *, even_one_part: bool = False
) -> SplitChoice:
    if obstacle := _obstacle(compiled, options):
        return SplitChoice(None, [SplitReason(None, f"{obstacle}.")])
    from came.decomposition.decompose import TOO_LARGE, NoGainError, decompose
    from came.decomposition.in_parts import Split
    from came.decomposition.partition import Partition

    system = compiled.description
    values = symbol_values(system.symbols)
    time = max(options.times or [evaluate(system.mission_time, values)])
    couplings = _ask_couplings(compiled, values, time)
    if forbidding := couplings.forbidding_rules:
        return SplitChoice(None, [SplitReason(rule, rules()[rule].reason) for rule in forbidding])
    partition = Partition(couplings)
    try:
        with attempt(_SHARE_OF_THE_TIME):
            decomposition = decompose(
                partition, time, options.system_tolerance, even_one_part=even_one_part
            )
    except NoGainError as why:
        reason = SplitReason(None, f"{why}.")
        return SplitChoice(
            None, [*_citations(partition), reason], TOO_LARGE if str(why) == TOO_LARGE else ""
        )
    except Halted as halt:
        reason = SplitReason(None, f"the decision diagram {halt.how}.")
        return SplitChoice(None, [*_citations(partition), reason], _UNFINISHED)
    reasons = list(_citations(partition)) or [_ALL_STATIC]
    if not decomposition.diagram.is_truncated:
        return SplitChoice(Split(decomposition, options), reasons)
    reasons.append(SplitReason(None, f"{TOO_LARGE}, so it is truncated."))
    return SplitChoice(Split(decomposition, options), reasons, TOO_LARGE)


def _obstacle(compiled: CompiledSystem, options: Options) -> str | None:
    """What a split does not understand, of the options, the system or the rules."""
    from came.decomposition.assumptions import unmet_assumptions

    asked = options.chosen(Bearing.SHAPE, Bearing.VALUES) - _OPTIONS_UNDERSTOOD
    merges = options.aggregate
    if merges is not None and not (merges and merges <= _MERGES_UNDERSTOOD):
        asked.add("aggregate")
    if asked:
        return f"the options ask for one model: {', '.join(sorted(map(flag_of, asked)))}"
    if forms := not_understood(Shortcut.SPLIT, compiled.description):
        return f"a split does not understand {abridged(forms)}"
    if unmet := list(unmet_assumptions(compiled.rulings)):
        return f"the decision diagram would not follow the rules for {abridged(unmet)}"
    return None


def _ask_couplings(compiled: CompiledSystem, values: dict[str, float], time: float) -> Couplings:
    from came.decomposition.restarts import Restarts
    from came.reasoning.couplings import Couplings

    system, rulings = compiled.description, compiled.rulings
    restarts = Restarts.of(rulings.structure, values)
    return Couplings(
        rulings,
        restart_doubt=restarts.doubt(time, system.measure) if restarts else 0.0,
        never_at_start=bool(system.nevers and compiled.forbids(compiled.initial_keys()[0]).any()),
    )


def _citations(partition: Partition) -> Iterator[SplitReason]:
    """Each rule that put something in a Markov model, with what it was."""
    system, structure = partition.system, partition.structure
    names = [component.name for component in system.components]
    names += [diagram.name for diagram in system.diagrams]
    for rule in rules().values():
        items = sorted(partition.fired.get(rule.name, ()))
        if not items:
            continue
        numbers = (item - structure.first_component for item in items)
        named = [names[number] for number in numbers if number >= 0]  # the rest are conditions
        subjects = f" Here: {folded(named, 3)}." if named else ""
        yield SplitReason(rule.name, rule.reason + subjects)
