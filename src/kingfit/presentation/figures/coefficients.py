"""The electronic coefficients X over the mediator's mass."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kingfit.base.text import phrase
from kingfit.data import Coefficients
from kingfit.presentation.figures.style import (
    COLOURS,
    MARKERS,
    MASS_LABEL,
    label_text,
    new_figure,
    set_caption,
    styled,
)


@styled
def plot_coefficients(coefficients: Coefficients) -> Figure:
    """|X| of each transition with a band of one standard error; dashed where X is negative."""
    figure = new_figure()
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel=MASS_LABEL, ylabel="$|X|$ (Hz)")
    masses = coefficients.mediator_masses
    errors = np.linalg.norm(coefficients.error_modes, axis=2)
    handles: list[Line2D] = []
    for column, name in enumerate(coefficients.transitions):
        x, error = coefficients.values[:, column], errors[:, column]
        if not np.nan_to_num(x).any():
            continue
        index = len(handles)
        colour, marker = COLOURS[index % (len(COLOURS) - 1)], MARKERS[index % len(MARKERS)]
        # Staggered markers tell apart the lines of a fine structure, which nearly coincide.
        spacing = max(masses.size // 4, 1)
        marked = slice(index * spacing // len(coefficients.transitions), None, spacing)
        for sign, dashes in ((1, "-"), (-1, "--")):
            size = np.where(sign * x > 0, sign * x, np.nan)
            axes.plot(masses, size, dashes, color=colour, marker=marker, markevery=marked)
        if error.any():
            # A band that includes zero runs off the bottom of the logarithmic axis.
            band = axes.fill_between(masses, np.abs(x) - error, np.abs(x) + error)
            band.set(color=colour, alpha=0.2, linewidth=0)
        handles.append(Line2D([], [], color=colour, marker=marker, label=label_text(name, 30)))
    if handles:
        axes.legend(handles=handles, loc="lower left", ncols=1 + len(handles) // 7)
    axes.margins(x=0)
    bands = " Bands: one standard error." if errors.any() else ""
    shows = phrase("Each transition's sensitivity X to the boson. Solid: X > 0. Dashed: $X < 0$.")
    set_caption(figure, shows + bands)
    return figure
