"""The expected bound over mass, beside the other experiments."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.base.arrays import Floats
from kingfit.base.text import phrase
from kingfit.planning.forecasts import Forecast
from kingfit.presentation.figures.axes import far_apart
from kingfit.presentation.figures.curves import Curve, floats
from kingfit.presentation.figures.landscape import draw_limits, landscape_caption, limit_panel
from kingfit.presentation.figures.style import DASHES, label_text, next_colour, set_caption, styled
from kingfit.presentation.wording import models
from kingfit.presentation.wording.limits import PRODUCT_PER_ALPHA, NamedBound

# Dashes tell a forecast from a measured limit.
_EXPECTED: dict[str, Any] = {"lw": 1.6, "ls": DASHES[1], "marker": "o", "zorder": 4}
_MEDIAN: dict[str, Any] = {"lw": 0.7, "ls": "-", "marker": "s", "zorder": 3}


@styled
def forecast_plot(
    forecast: Forecast,
    label: str | None = None,
    *,
    shipped_limits: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """The limit to expect on |y_e y_n| or on a model's g and, from toys, how it scatters."""
    named = NamedBound.of(forecast.bound, shipped_limits=shipped_limits)
    figure, axes = limit_panel(ax)
    masses, colour = floats(named.masses), {"color": next_colour(axes)}
    limits = floats([named.limit(point) for point in named.bound.points])
    name = label_text(named.labels[0].removeprefix("mock ")) + " (forecast)"
    curves = [Curve(label_text(label) if label else name, masses, limits, _EXPECTED | colour)]
    shows = phrase(
        "The limit to expect at {} on a {} of mass $m_phi$.", named.level, models.boson(named.model)
    )
    if forecast.spreads:
        low, middle, high = _quantiles(forecast, named)
        curves.insert(0, Curve("", masses, middle, _MEDIAN | colour))
        if far_apart(masses):
            axes.vlines(masses, low, high, alpha=0.25, lw=6, **colour)
        else:
            axes.fill_between(masses, low, high, alpha=0.25, lw=0, zorder=2, **colour)
        what = "the interval's upper end" if named.model is None else "the limit"
        marks = "squares and bars" if far_apart(masses) else "thin line and the band"
        shows += (
            f" The {marks} are the median and the central 68% of {what} in {forecast.toys} "
            "simulated experiments."
        )
    others, sources = landscape_caption(named, draw_limits(axes, named, curves))
    set_caption(figure, shows + others, [*forecast.notes(), *sources])
    return figure


def _quantiles(forecast: Forecast, named: NamedBound) -> Floats:
    """(3, masses): the toys' limits on g, or their upper ends as |y_e y_n|; NaN for none."""
    if named.model is not None:
        return np.array([spread.g_limit for spread in forecast.spreads], dtype=float).T
    ends = np.array([spread.upper for spread in forecast.spreads], dtype=float).T
    scale = PRODUCT_PER_ALPHA / abs(named.bound.coupling.factor)
    return np.where(ends > 0, ends * scale, np.nan)
