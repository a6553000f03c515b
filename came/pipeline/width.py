"""Says why bounds lie too far apart to be of use, and what to try."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from came.core.errors import Notice
from came.core.options import Options
from came.core.watchdog import LimitNotice
from came.model.laws import Kind
from came.model.model import MarkovModel
from came.model.solution import WIDE_BOUNDS
from came.results.figures import percent
from came.results.point import Point

_WIDE = 0.5  # of the upper bound
_NEGLIGIBLE = 1e-30  # an upper bound that answers any question by itself


def reasons_for_width(
    points: Sequence[Point],
    known: Sequence[Notice],
    models: Sequence[MarkovModel],
    options: Options,
    diagram_trouble: str,
) -> Iterator[Notice]:
    """What the `known` warnings leave unsaid.

    The advice is in the message, since JSON and Python show no hint.
    """
    wide = [p for p in points if p.upper > _NEGLIGIBLE and p.lower < (1 - _WIDE) * p.upper]
    cut = [p.truncated / p.upper for p in wide if p.truncated >= (p.upper - p.lower) / 2]
    if cut:
        share = f"{percent(max(cut))} of the upper bound was cut off"
        cause = _for_less_cut_off(known, options, diagram_trouble)
        yield Notice(f"{WIDE_BOUNDS}: {share} {cause}")
    if len(cut) < len(wide) and not any(n.message.startswith(WIDE_BOUNDS) for n in known):
        yield Notice(f"{WIDE_BOUNDS}: {_in_solving(models)}")


def _for_less_cut_off(known: Sequence[Notice], options: Options, diagram_trouble: str) -> str:
    if any(isinstance(notice, LimitNotice) for notice in known):
        because = "where the build stopped"
        if diagram_trouble:
            because += f", and {diagram_trouble}"
        return f"{because}; try a higher limit, a shorter --time, or one subsystem at a time"
    if options.truncate is not None:
        return f"by --truncate {options.truncate}; try a higher one, or leave it out"
    if options.truncate_past_loss is not None:
        past = options.truncate_past_loss
        return f"by --truncate-past-loss {past}; try a higher one, or leave it out"
    if options.tolerance is not None and options.tolerance >= _WIDE / 2:
        return f"under --tolerance {options.tolerance:g}; try a lower one"
    if diagram_trouble:
        return f"because {diagram_trouble}; try one subsystem at a time"
    return "in the states that the file prunes; try pruning fewer"


def _in_solving(models: Sequence[MarkovModel]) -> str:
    if any(start.low != start.high for model in models for start in model.starts):
        return "the initial probabilities are only known between bounds; try closer ones"
    timed = (Kind.GENERAL, Kind.LEE)
    if any(law.kind in timed for model in models for law in model.laws.listed):
        return (
            "recoveries known only by their mean and deviation leave that much open; "
            "try a shorter --time, or leave out those that cannot go wrong"
        )
    return (
        "the model is too large to solve closely with rates so far apart; "
        "try a shorter --time, or a wider --tolerance for a smaller model"
    )
