"""zeta and delta against the number of pairs and of transitions."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kingfit.planning.sparse_data import PUBLISHED_DELTA, Sparsity, SparsityPoint, curve
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import (
    COLUMN,
    DASHES,
    MARKERS,
    figure_of,
    new_figure,
    next_colour,
    set_caption,
    styled,
)

Measure = Literal["zeta", "delta"]

BARS = "Bars: the standard deviation over the mock sets."


@styled
def sparsity_plot(result: Sparsity, *, ax: Axes | None = None) -> Figure:
    """Both measures against n, with the fitted curves, and against m."""
    if ax is not None:
        against_pairs(ax, result, "zeta")
        return figure_of(ax)
    figure = new_figure(5.0, 2 * COLUMN)
    measures: tuple[Measure, ...] = ("zeta", "delta")
    for measure, (left, right) in zip(measures, figure.subplots(2, 2), strict=True):
        against_pairs(left, result, measure)
        against_transitions(right, result, measure)
    set_caption(figure, f"{result.samples} mock sets a point. {BARS}")
    return figure


def against_pairs(axes: Axes, result: Sparsity, measure: Measure) -> None:
    """For the fewest and the most transitions, with the curve fitted to the fewest."""
    counts = sorted({point.transitions for point in result.points})
    for index, m in enumerate(dict.fromkeys((counts[0], counts[-1]))):
        own = [point for point in result.points if point.transitions == m]
        _series(axes, [point.pairs for point in own], own, measure, index, f"$m$ = {m}")
    pairs = np.linspace(result.points[0].pairs, result.points[-1].pairs, 200)
    for fitted in result.curves[:1]:
        label = f"fit, $m$ = {fitted.transitions}"
        axes.plot(
            pairs, curve(pairs, getattr(fitted, measure)), color=ink("k"), lw=0.8, label=label
        )
    if measure == "delta" and counts[0] == 2:
        published = curve(pairs, PUBLISHED_DELTA)
        axes.plot(
            pairs, published, color=ink("0.4"), lw=0.8, ls=DASHES[1], label="arXiv:2506.07303"
        )
    _label(axes, "pairs $n$", measure)


def against_transitions(axes: Axes, result: Sparsity, measure: Measure) -> None:
    """For up to four numbers of pairs."""
    counts = sorted({point.pairs for point in result.points})
    places = np.geomspace(1, len(counts), 4).round().astype(int) - 1
    for index, n in enumerate(dict.fromkeys(counts[place] for place in places)):
        own = [point for point in result.points if point.pairs == n]
        _series(axes, [point.transitions for point in own], own, measure, index, f"$n$ = {n}")
    _label(axes, "transitions $m$", measure)


def _series(
    axes: Axes, x: list[int], points: list[SparsityPoint], measure: Measure, index: int, label: str
) -> None:
    means, spreads = ([getattr(p, key) for p in points] for key in (measure, f"{measure}_spread"))
    places = np.add(x, 0.008 * index * np.ptp(x))
    axes.errorbar(
        places, means, spreads, fmt=MARKERS[index], color=next_colour(axes), lw=0.6, label=label
    )


def _label(axes: Axes, x_label: str, measure: Measure) -> None:
    axes.set(xlabel=x_label, ylabel=f"$\\{measure}$", ylim=(0, 1.2 * axes.get_ylim()[1]))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper center", ncols=2, columnspacing=1.0)
