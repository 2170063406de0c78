"""The expected bound over mass."""

import numpy as np
from matplotlib.figure import Figure

from kingfit.planning.forecasts import Forecast
from kingfit.presentation.figures.axes import draw_over_mass, far_apart, limit_label, log_log
from kingfit.presentation.figures.style import (
    COLOURS,
    MASS_LABEL,
    label_text,
    new_figure,
    set_caption,
    styled,
)


@styled
def forecast_plot(forecast: Forecast) -> Figure:
    """The limit on the magnitude and, from toys, the scatter of the interval's upper end."""
    bound, figure = forecast.bound, new_figure()
    axes, masses = figure.add_subplot(), [point.mass_eV for point in bound.points]
    draw_over_mass(
        axes, masses, [point.quoted_magnitude for point in bound.points], 0, label="expected"
    )
    if forecast.spreads:
        ends = np.array([spread.upper for spread in forecast.spreads], dtype=float)
        low, middle, high = np.where(ends > 0, ends, np.nan).T
        draw_over_mass(axes, masses, middle, 1, label="toys: median upper end")
        if far_apart(masses):
            axes.vlines(masses, low, high, color=COLOURS[1], alpha=0.25, lw=6, label="68% of toys")
        else:
            axes.fill_between(
                masses, low, high, color=COLOURS[1], alpha=0.25, lw=0, label="68% of toys"
            )
        axes.legend(loc="upper left")
    log_log(axes, masses)
    axes.set(xlabel=MASS_LABEL, ylabel=limit_label(bound.sigmas, bound.coupling))
    axes.set_title(f"Forecast: {label_text(bound.name, 30)}")
    set_caption(figure, "The limit to expect.", forecast.notes())
    return figure
