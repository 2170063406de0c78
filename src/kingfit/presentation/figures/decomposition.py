"""The nonlinearity decomposition plot."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.analysis.labels import name_labels
from kingfit.base.text import phrase
from kingfit.methods.line.decomposition import SQUARED_FIELD_SHIFT, Decomposition
from kingfit.presentation.figures.axes import frequency_unit, reserve
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import (
    COLUMN,
    DASHES,
    MARKERS,
    add_ellipse,
    add_legend,
    label_text,
    next_colour,
    panel,
    set_caption,
    styled,
)


@styled
def decomposition_plot(
    result: Decomposition, label: str | None = None, *, ax: Axes | None = None
) -> Figure:
    """For four pairs the plane of lambda+ and lambda-; otherwise each coordinate over its error."""
    entries = len(result.coordinates)
    if len(result.axes) == 2:
        entries += len(result.hypotheses)
    legend = 0.12 + 0.15 * math.ceil(entries / 2)
    figure, axes = panel(ax, legend + 2.85, place=(0.62, legend, COLUMN - 0.74, 2.42))
    reserve(axes)
    axes.ticklabel_format(style="plain", useMathText=False)
    axes.axhline(0, color=ink("0.8"), lw=0.5, zorder=0)
    key = _plane(axes, result) if len(result.axes) == 2 else _pulls(axes, result)
    add_legend(
        axes,
        ax,
        loc="upper right",
        ncols=2,
        columnspacing=1.2,
        labelspacing=0.25,
        borderaxespad=0.3,
    )
    label = label or name_labels([result.name])[0]
    shows = phrase(
        "The nonlinearity of each King plot of {} against {}. {}", label, result.reference, key
    )
    set_caption(figure, shows, [result.conclusion()])
    return figure


def _plane(axes: Axes, result: Decomposition) -> str:
    axes.axvline(0, color=ink("0.8"), lw=0.5, zorder=0)
    reach = np.zeros(2)
    unit, size = frequency_unit(np.abs([(c.values, c.errors) for c in result.coordinates]).max())
    for index, point in enumerate(result.coordinates):
        centre, covariance = np.array(point.values) / size, np.array(point.covariance) / size**2
        colour, marker = next_colour(axes), MARKERS[index % len(MARKERS)]
        for sigmas in (1, 2):
            add_ellipse(axes, centre.tolist(), covariance, sigmas, color=colour, alpha=0.2, lw=0.6)
        axes.plot(*centre, marker, color=colour, label=label_text(point.transition, 24), zorder=3)
        reach = np.maximum(reach, 1.15 * (np.abs(centre) + 2 * np.sqrt(np.diag(covariance))))
    for index, hypothesis in enumerate(result.hypotheses):
        ends = np.outer(hypothesis.direction, [-1, 1]) * np.linalg.norm(reach)
        label = label_text(hypothesis.name, 26)
        axes.plot(*ends, color=ink("0.25"), lw=0.8, ls=DASHES[index % len(DASHES)], label=label)
    axes.set(xlim=(-reach[0], reach[0]), ylim=(-reach[1], reach[1]))
    axes.set(xlabel=rf"$\lambda_+$ ({unit} u)", ylabel=rf"$\lambda_-$ ({unit} u)")
    key = phrase(
        "Ellipses are at $1 sigma$ and $2 sigma$. The two coordinates describe the shape of the "
        "bend, and are zero for a straight King plot. If one of the named effects were the only "
        "cause, every point would lie on that effect's line."
    )
    if any(hypothesis.name == SQUARED_FIELD_SHIFT for hypothesis in result.hypotheses):
        key += (
            f" The {SQUARED_FIELD_SHIFT} is the quadratic field shift as estimated from the "
            "measured shifts alone."
        )
    return key


def _pulls(axes: Axes, result: Decomposition) -> str:
    places = np.arange(1, len(result.axes) + 1)
    for index, point in enumerate(result.coordinates):
        offset = 0.5 * ((index + 0.5) / len(result.coordinates) - 0.5)
        axes.errorbar(
            places + offset,
            np.divide(point.values, point.errors),
            1.0,
            fmt=MARKERS[index % len(MARKERS)],
            color=next_colour(axes),
            label=label_text(point.transition, 24),
        )
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -3), max(high, 3))
    axes.set(xticks=places[:: 1 + len(places) // 12], xlim=(0.5, len(places) + 0.5))
    axes.set(xlabel=r"coordinate $\ell$", ylabel=r"$\lambda_\ell$ over its error")
    return "A linear King plot has every coordinate at zero."
