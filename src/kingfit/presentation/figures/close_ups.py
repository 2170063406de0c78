"""A magnified view of every point of a King plot, with the line as it passes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from kingfit.base.arrays import Floats
from kingfit.methods.line.pair import PairLine
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import COLOURS, add_ellipse
from kingfit.presentation.typeset import rounded

# Lengths are in cells, of which this many fill the width.
_COLUMNS = 5
# Half the side of a frame, and its height with the text around it
_HALF, _HEIGHT = 0.38, 1.3
_FRAME = _HALF * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])


def _in_a_row(names: Sequence[str]) -> int:
    """Long names, as of states that are told apart by their spin, leave room for fewer."""
    return min(len(names), _COLUMNS, 52 // (max(map(len, names)) + 2))


def close_ups_height(names: Sequence[str], width: float) -> float:
    """The height that close-ups with these names need in axes of this width."""
    return math.ceil(len(names) / _in_a_row(names)) * _HEIGHT * width / _COLUMNS


def close_ups(axes: Axes, line: PairLine, order: Sequence[int], names: Sequence[str]) -> None:
    """The points `order` of `line`, each in units of its own errors and zoomed out to the line."""
    width, height = axes.bbox.size
    axes.set(xlim=(0, _COLUMNS), ylim=(-_COLUMNS * height / width, 0))
    axes.set_axis_off()
    # A single row spreads out, to stand above the residuals of the same pairs.
    pitch = _COLUMNS / _in_a_row(names)
    frames, passes = [], []
    for place, (n, name) in enumerate(zip(order, names, strict=True)):
        point, (row, column) = line.points[n], divmod(place, _in_a_row(names))
        centre = np.array([(column + 0.5) * pitch, -(row + 0.5) * _HEIGHT])
        offset, tilt = -line.heights[n] / point.y_error, line.slope * point.x_error / point.y_error
        # The point and the nearest place on the line lie either side of the frame's centre.
        nearest = offset * np.array([-tilt, 1]) / (1 + tilt**2)
        zoom = _HALF / (2.4 + 0.9 * np.abs(nearest).max())
        correlation = np.array([[1, point.correlation], [point.correlation, 1]]) * zoom**2
        middle = centre - zoom * nearest / 2
        for sigmas, opacity in ((2, 0.25), (1, 0.6)):
            add_ellipse(axes, middle, correlation, sigmas, color=COLOURS[0], alpha=opacity, lw=0.4)
        axes.plot(*middle, "o", color=COLOURS[0], ms=1.3)
        frames.append(centre + _FRAME)
        passes.append(centre + _across_frame(zoom * nearest / 2, tilt))
        pull = line.heights[n] / line.errors[n]
        size = f"{abs(pull):.1f}" if abs(pull) < 9.95 else rounded(abs(pull))
        distance = f"{'' if size == '0.0' else '+' if pull > 0 else '−'}{size}σ"
        axes.text(centre[0], centre[1] + _HALF + 0.05, name, size=7, ha="center")
        axes.text(centre[0], centre[1] - _HALF - 0.04, distance, size=7, ha="center", va="top")
    axes.add_collection(LineCollection(frames, colors=ink("0.55"), linewidths=0.4), autolim=False)
    axes.add_collection(LineCollection(passes, colors=ink("0.25"), linewidths=0.7), autolim=False)


def _across_frame(through: Floats, tilt: float) -> Floats:
    """(2, 2): where the line of slope `tilt`, through a place inside the frame, meets it."""
    direction = np.array([1, tilt or 1e-12])
    steps = np.sort((np.array([[-_HALF], [_HALF]]) - through) / direction, axis=0)
    return np.asarray(through + np.outer([steps[0].max(), steps[1].min()], direction))
