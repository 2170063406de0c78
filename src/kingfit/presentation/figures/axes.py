"""Axes that several figures share: curves over the mediator's mass, and a signed coupling."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from kingfit.base.arrays import Floats
from kingfit.base.units import Coupling, format_mass
from kingfit.errors import InputError
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import DASHES, MARKERS, label_text, next_colour

Values = Sequence[float | None] | Floats

ALPHA_LABEL = f"${Coupling().mathtext}$"
_UNITS = (("THz", 1e12), ("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3), ("Hz", 1.0), ("mHz", 1e-3))
_RESERVED = "kingfit-reserved"


def reserve(axes: Axes) -> None:
    """For a plot whose unit or tick labels follow from its data, so that no second one fits."""
    if any(artist.get_gid() == _RESERVED for artist in axes.artists):
        raise InputError(
            "these axes already hold a plot with a unit or tick labels of its own, which would be "
            "wrong for a second one: give each its own axes"
        )
    mark = Artist()
    mark.set(gid=_RESERVED, visible=False, in_layout=False)
    axes.add_artist(mark)


def frequency_unit(largest: float) -> tuple[str, float]:
    """The unit in which values up to `largest` in Hz read best, and its size in Hz."""
    return next((unit for unit in _UNITS if largest >= 2 * unit[1]), _UNITS[-1])


def limit_label(sigmas: float, coupling: Coupling) -> str:
    return f"{sigmas:g}σ limit on $|{coupling.mathtext}|$"


def far_apart(masses: Values) -> bool:
    """Whether a line between these masses would suggest more than was computed."""
    return len(masses) < 2 or bool(np.diff(np.log10(np.array(masses, float))).max() > 1.01)


def draw_over_mass(axes: Axes, masses: Values, values: Values, index: int, **style: Any) -> None:
    """|values| in the look of curve number `index`; None leaves a gap."""
    look: dict[str, Any] = {"color": next_colour(axes)}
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


def title(name: str, mass: float) -> str:
    return f"{label_text(name, 32)} at {format_mass(mass)}"


def signed_log(axes: Axes, along: Literal["x", "y"], values: Floats, decades: int) -> None:
    """An axis that is logarithmic on both signs, with about `decades` labels on each.

    It is linear between two dashed lines, inside the least of `values`.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    low = math.floor(np.log10(sizes.min())) if sizes.size else -12
    high = math.ceil(np.log10(sizes.max() * 1.5)) if sizes.size else 0
    step = math.ceil((high - low + 1) / (decades + 0.5))
    ticks = 10.0 ** np.arange(high - step // 2, low - 1, -step)[:decades]
    scale, axis, line = (
        (axes.set_xscale, axes.xaxis, axes.axvline)
        if along == "x"
        else (axes.set_yscale, axes.yaxis, axes.axhline)
    )
    scale("symlog", linthresh=10.0**low, linscale=max(1, 0.6 * step))
    axis.set_ticks([*-ticks, 0, *ticks])
    axis.set_minor_locator(NullLocator())
    axes.set(**{f"{along}lim": (-(10.0**high), 10.0**high), f"{along}label": ALPHA_LABEL})
    for sign in (-1, 1):
        line(sign * 10.0**low, color=ink("0.5"), lw=0.4, ls="--")
