"""The picture of the bounds against time, where matplotlib is installed."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from came.results.figures import sentence_case
from came.results.result import Point

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def load_library() -> None:
    """It takes a while and cannot be halted, so under a limit it must not come last."""
    if can_plot():
        import_module("matplotlib.figure")


def draw_curve(points: Sequence[Point], phase_ends: Mapping[str, float]) -> str:
    """An SVG element. No name of the user's is in it: phases go by their numbers."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter

    last = points[-1]
    times, lower, upper = np.array([(p.time, p.lower, p.upper) for p in points]).T
    quantity = sentence_case(last.measure.quantity)
    picture = io.StringIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "came", "font.size": 9}):
        figure = Figure(figsize=(7.2, 3.1))
        axes = figure.add_axes((0.13, 0.15, 0.85, 0.79))
        axes.plot(times, upper, color="#1f5fa8", marker=".", label="upper bound")
        axes.plot(times, lower, color="#1f5fa8", linestyle="--", linewidth=1, label="lower bound")
        shown = upper[upper > 0].tolist()
        if last.require:
            axes.axhline(last.require, color="firebrick", linestyle=":", label="requirement")
            shown.append(last.require)
        for number, end in enumerate(phase_ends.values(), 1):
            if end <= last.time * (1 + 1e-9):
                axes.axvline(end, color="grey", linewidth=0.6)
                place = axes.get_xaxis_transform()
                axes.text(end, 1.01, str(number), transform=place, ha="right", color="grey")
        if max(shown) > 30 * min(shown):
            axes.set_yscale("log", nonpositive="mask")
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_ylim(0, 1.08 * max(shown))
        _shade(axes, times, lower, upper)
        axes.yaxis.set_major_formatter("{x:.3g}")
        axes.set(xlim=(0, last.time * 1.01), xlabel="Time (h)", ylabel=quantity)
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
        figure.savefig(
            picture, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    text = picture.getvalue()
    text = text[text.index("<svg") :].replace("<svg", '<svg class="chart" role="img"', 1)
    # A page needs no namespaces, and the style sheet in it would reach the whole page.
    return re.sub(r' xmlns(:\w+)?="[^"]*"|<style.*?</style>', "", text, flags=re.DOTALL)


def _shade(
    axes: Axes, times: NDArray[np.float64], lower: NDArray[np.float64], upper: NDArray[np.float64]
) -> None:
    """Between the bounds. A logarithmic axis has no 0, so that is drawn at its bottom."""
    bottom, top = axes.get_ylim()
    edges = np.maximum(lower, bottom), np.maximum(upper, bottom)
    shown = (upper > 0) | (bottom == 0)
    axes.fill_between(times, *edges, where=shown.tolist(), color="#1f5fa8", alpha=0.15, linewidth=0)
    axes.set_ylim(bottom, top)
