"""King plots: the points and their line, each point's error ellipse, and the residuals."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from kingfit.engine.network import Pair
from kingfit.errors import unknown
from kingfit.methods.line_result import KingPoint, Line, LineFit, pair_label
from kingfit.presentation.figures.style import (
    COLOURS,
    COLUMN,
    add_ellipse,
    footnote,
    new_figure,
    plain,
    styled,
)

_MOST_CLOSE_UPS = 10
_GHZ = 1e9


@styled
def king_plot(fit: LineFit, transition: str | None = None) -> Figure:
    """The King plot of one transition against the reference, or of all side by side.

    A model with spurions or free terms is no line in this plane. For it, each measurement less
    its fitted value is drawn.
    """
    linear = not fit.lines[0].extra and bool(fit.points)
    drawn = dict.fromkeys(entry.transition for entry in (fit.points if linear else fit.residuals))
    if transition is not None and transition not in drawn:
        raise unknown("transition", transition, drawn)
    names = list(drawn) if transition is None else [transition]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure = new_figure(rows * (4.0 if linear else 1.6), columns * COLUMN)
    grid = figure.add_gridspec(rows, columns)
    for index, name in enumerate(names):
        panel = figure.add_subfigure(grid[divmod(index, columns)])
        if linear:
            line = next(line for line in fit.lines if line.transition == name)
            points = [point for point in fit.points if point.transition == name]
            _draw(panel, fit.reference, line, sorted(points, key=lambda p: sorted(p.pair)))
        else:
            own = [
                (r.pair, r.residual_Hz, r.error_Hz, 0.0)
                for r in fit.residuals
                if r.transition == name
            ]
            _residuals(panel.add_subplot(), own)
        panel.axes[0].set_title(f"{plain(fit.name, 32)}: {_label(name, 20)}")
    key = "Close-ups: 1 and 2 sigma ellipses, each on its own scale. Grey: the error of the line."
    footnote(figure, [key if linear else "Measured less fitted.", f"Whole fit: {fit.goodness()}"])
    return figure


def _label(transition: str, longest: int) -> str:
    """A kifit folder's transitions are column numbers, which alone would read as values."""
    return (
        f"transition {transition}"
        if len(transition) == 1 and transition.isdigit()
        else plain(transition, longest)
    )


def _draw(panel: SubFigure, reference: str, line: Line, points: Sequence[KingPoint]) -> None:
    grid = panel.add_gridspec(3, 1, height_ratios=(3, 0.9, 1.5))
    axes = panel.add_subplot(grid[0])
    x, y = np.array([(point.x, point.y) for point in points]).T
    ends = np.array([x.min(), x.max()]) + 0.12 * np.ptp(x) * np.array([-1, 1])
    axes.plot(ends / _GHZ, (line.intercept + line.slope * ends) / _GHZ, color="0.3", lw=0.8)
    errors = np.array([(point.y_error, point.x_error) for point in points]).T / _GHZ
    axes.errorbar(x / _GHZ, y / _GHZ, errors[0], errors[1], fmt="o", color=COLOURS[0])
    # Neighbours take opposite sides of the line, so that their labels do not collide.
    for rank, index in enumerate(np.argsort(x)):
        side = 1 if rank % 2 else -1
        across = -side * math.copysign(1, line.slope)
        axes.annotate(
            pair_label(points[index].pair),
            (x[index] / _GHZ, y[index] / _GHZ),
            (3 * across, 3 * side),
            textcoords="offset points",
            ha="left" if across > 0 else "right",
            va="bottom" if side > 0 else "top",
            size=6,
        )
    axes.margins(x=0.12)
    axes.ticklabel_format(useOffset=False, useMathText=False, scilimits=(-4, 7))
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set_xlabel(rf"$\nu/\mu$ of {_label(reference, 20)} (GHz u)")
    axes.set_ylabel(rf"$\nu/\mu$ of {_label(line.transition, 12)} (GHz u)")
    shown = points[:_MOST_CLOSE_UPS]
    strip = grid[1].subgridspec(1, len(shown), wspace=0.0)
    for index, point in enumerate(shown):
        _close_up(panel.add_subplot(strip[index]), line, point)
    residuals = [(p.pair, p.residual_Hz, p.residual_error_Hz, p.line_error_Hz) for p in points]
    _residuals(panel.add_subplot(grid[2]), residuals)


def _close_up(axes: Axes, line: Line, point: KingPoint) -> None:
    """The point at the origin, in units of its own errors, and the line as it passes."""
    correlation = np.array([[1, point.correlation], [point.correlation, 1]])
    for sigmas, opacity in ((2, 0.25), (1, 0.6)):
        add_ellipse(axes, (0, 0), correlation, sigmas, color=COLOURS[0], alpha=opacity, lw=0.6)
    height = (line.intercept + line.slope * point.x - point.y) / point.y_error
    tilt = line.slope * point.x_error / point.y_error
    distance = abs(height) / math.hypot(1, tilt)
    reach = min(max(3, 1.3 * distance), 8)
    axes.plot([-reach, reach], height + tilt * np.array([-reach, reach]), color="0.3", lw=0.8)
    if distance > reach:
        axes.text(0.5, 0.04, "line far off", transform=axes.transAxes, ha="center", size=5)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[])
    axes.set_title(pair_label(point.pair), size=6, pad=2)


def _residuals(axes: Axes, points: Sequence[tuple[Pair, float, float, float]]) -> None:
    """Each point is a pair, its residual, the residual's error and the line's, in Hz."""
    values = np.array([point[1:] for point in points]).T
    largest = (np.abs(values[0]) + values[1]).max()
    unit, scale = ("MHz", 1e6) if largest > 3e6 else ("kHz", 1e3) if largest > 3e3 else ("Hz", 1)
    residuals, errors, line_errors = values / scale
    places = np.arange(len(points))
    axes.bar(places, 2 * line_errors, 0.5, -line_errors, color="0.85")
    axes.use_sticky_edges = False
    axes.axhline(0, color="0.3", lw=0.8)
    axes.errorbar(places, residuals, errors, fmt="o", color=COLOURS[0], capsize=2)
    axes.set_xticks(places, [pair_label(p[0]) for p in points], rotation=90 * (len(points) > 5))
    axes.margins(y=0.12)
    axes.ticklabel_format(axis="y", useMathText=False)
    axes.set_ylabel(f"residual ({unit})")
