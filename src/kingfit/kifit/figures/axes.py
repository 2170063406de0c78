"""What the figures share."""

import math
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from kingfit.arrays import Floats
from kingfit.plots.style import plain
from kingfit.units import Coupling, format_mass

ALPHA_LABEL = f"${Coupling().mathtext}$"


def title(name: str, mass: float) -> str:
    return f"{plain(name, 32)} at {format_mass(mass)}"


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
        line(sign * 10.0**low, color="0.5", lw=0.4, ls="--")
