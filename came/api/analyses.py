"""The public functions that explain a result. Their keywords mirror the options."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Unpack

from came.analysis.fmea import table as effects
from came.analysis.sweep import Sweep, run_sweep
from came.analysis.sweep_range import Vary, checked_range
from came.analysis.why import reasons
from came.api.solving import Input, lists_options, working_on
from came.core.errors import CameError
from came.core.files import check_output
from came.pipeline.arguments import Keywords
from came.pipeline.loading import origin_of

if TYPE_CHECKING:
    from came.present.html.page import Report


@lists_options()
def why(system: Input, top: int = reasons.DEFAULT_TOP, **options: Unpack[Keywords]) -> reasons.Why:
    """The likeliest failure sequences, and how much each component and symbol matters."""
    with working_on(system, options) as (subject, prepared, checked):
        return reasons.why(subject, checked, prepared, top)


@lists_options("set")
def fmea(system: Input, depth: int = 1, **options: Unpack[Keywords]) -> effects.Fmea:
    """The effect of every single failure, or of every combination of up to `depth`."""
    with working_on(system, options) as (subject, _, checked):
        for name in (n for n, value in options.items() if value is not None and n != "set"):
            hint = "it takes only `depth` and `set`"
            raise CameError(f"'{name}' has no bearing on an FMEA, which solves no model", hint=hint)
        return effects.fmea(subject, checked, depth)


@lists_options()
def report(
    system: Input,
    output: str | os.PathLike[str] | None = None,
    depth: int | None = None,
    top: int = reasons.DEFAULT_TOP,
    **options: Unpack[Keywords],
) -> Report:
    """One self-contained HTML page, which is also written to `output` if that is given."""
    from came.present.html import page

    with working_on(system, options) as (subject, prepared, checked):
        if output is not None:
            check_output(output, origin_of(subject))
        made = page.report(subject, checked, prepared, depth, top)
    if output is not None:
        made.save(output)
    return made


@lists_options()
def sweep(
    system: Input,
    vary: Vary,
    *,
    points: int | None = None,
    log: bool = False,
    **options: Unpack[Keywords],
) -> Sweep:
    """Bound the probability of loss over a range of a symbol, or of "time".

    `vary` is "NAME=FROM..TO" or (NAME, FROM, TO). With `log` the points are evenly spaced in
    the logarithm. With `require`, `crossings` tell where the requirement stops being met.
    """
    with working_on(system, options) as (subject, prepared, checked):
        span = checked_range(subject, vary, points, log, checked)
        return run_sweep(subject, span, checked, prepared)
