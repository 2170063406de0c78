"""Curves over the mediator's mass, as several of the planning plots draw them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from kingfit.arrays import Floats
from kingfit.plots.style import COLOURS, DASHES, MARKERS
from kingfit.units import Coupling

Values = Sequence[float | None] | Floats


def limit_label(sigmas: float, coupling: Coupling) -> str:
    return f"{sigmas:g}σ limit on $|{coupling.mathtext}|$"


def far_apart(masses: Values) -> bool:
    """Whether a line between these masses would suggest more than was computed."""
    return len(masses) < 2 or bool(np.diff(np.log10(np.array(masses, float))).max() > 1.01)


def draw_over_mass(axes: Axes, masses: Values, values: Values, index: int, **style: Any) -> None:
    """|values| in the look of curve number `index`; None leaves a gap."""
    look: dict[str, Any] = {"color": COLOURS[index % len(COLOURS)]}
    if far_apart(masses):
        look |= {"marker": MARKERS[index % len(MARKERS)], "ls": "", "fillstyle": "none"}
    else:
        look["ls"] = DASHES[index % len(DASHES)]
        axes.margins(x=0)
    sizes = np.abs(np.array(values, dtype=float))
    axes.plot(np.array(masses, float), np.where(sizes > 0, sizes, np.nan), **look | style)


def log_log(axes: Axes, masses: Values) -> None:
    """Logarithmic axes, also where nothing could be drawn."""
    drawn = (np.isfinite(np.array(line.get_ydata(), float)).any() for line in axes.lines)
    if not any(drawn):
        axes.text(0.5, 0.5, "no limit", transform=axes.transAxes, ha="center")
        span = np.array(masses, float)
        axes.set(xlim=(span.min() / 2, span.max() * 2), ylim=(1e-12, 1))
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.xaxis.set_minor_locator(NullLocator())
