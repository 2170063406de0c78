"""Put labels beside what they name, clear of each other and, where there is room, of all ink."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Affine2D, ScaledTranslation

from kingfit.base.arrays import Floats
from kingfit.presentation.figures.fonts import add_fallback_fonts
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.recording import size_in_points

_TURNS = np.radians(np.arange(0, 360, 22.5))
AROUND = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
# All lengths are in points. A label further off than _BESIDE is joined to its anchor by a line.
_GAPS = np.array([2.5, 4, 7, 11, 16, 22, 29, 37, 46, 56, 68, 82])
_BESIDE = 5
_PAD = 1.0
_FORBIDDEN = 1e6


class Labeller:
    """Labels for axes whose limits are set. It keeps maps of the axes, a cell a point.

    Each label is tied to the data that it names, so it follows them if the axes change later.
    """

    def __init__(self, axes: Axes) -> None:
        assert axes.figure is not None
        axes.get_xlim()  # This applies any autoscaling that is pending.
        self._axes, self._scale = axes, 72 / axes.figure.dpi
        self._size = np.array(axes.bbox.size) * self._scale
        self._ink = np.zeros(self._size.astype(int) + 1)
        self._labels = np.zeros_like(self._ink)
        self._leaders = np.zeros_like(self._ink)

    def _in_points(self, x: Floats, y: Floats) -> Floats:
        pixels = self._axes.transData.transform(np.column_stack([x, y]))
        return np.asarray((pixels - self._axes.bbox.p0) * self._scale)

    def _in_data(self, place: Floats) -> tuple[float, float]:
        x, y = self._axes.transData.inverted().transform(place / self._scale + self._axes.bbox.p0)
        return float(x), float(y)

    def visible(self, places: Floats) -> Floats:
        return np.asarray(places[((places >= 0) & (places <= self._size)).all(axis=1)])

    def trace(self, x: Floats, y: Floats) -> Floats:
        """(places, 2): the visible part of a curve, about a place a point. NaN breaks it."""
        ends = np.clip(self._in_points(x, y), -1e4, 1e4)
        lengths = np.linalg.norm(np.diff(ends, axis=0), axis=1)
        steps = [
            np.linspace(ends[n], ends[n + 1], int(lengths[n]) + 2)
            for n in np.flatnonzero(lengths > 1)
        ]
        return self.visible(np.vstack([ends, *steps]))

    def dots(self, x: Floats, y: Floats) -> Floats:
        """(places, 2): where these points are."""
        return self._in_points(x, y)

    def avoid(self, places: Floats, weight: float = 1.0, radius: int = 0) -> None:
        """Keep labels off these places, the more so the greater their `weight`."""
        self._ink += weight * self._marked(places, radius)

    def _marked(self, places: Floats, radius: int = 0) -> Floats:
        cells = np.zeros_like(self._ink)
        for offset in np.ndindex(2 * radius + 1, 2 * radius + 1):
            cells[*self.visible(places + offset - radius).astype(int).T] = 1
        return cells

    def place(
        self,
        text: str,
        anchors: Floats,
        *,
        costs: Floats | float = 0.0,
        directions: Floats = AROUND,
        rivals: Floats | None = None,
        origin: Floats | None = None,
        **style: Any,
    ) -> Annotation:
        """Write `text` beside the best of `anchors` (places, 2), each of which has its cost.

        `rivals` are the places of other things that it could be taken to name. With an `origin`,
        the label names that place, is joined to it, and prefers the first of its `directions`.
        """
        label = self._axes.annotate(
            text, (0, 0), xycoords="axes points", ha="center", va="center", **style
        )
        label.set_in_layout(False)
        add_fallback_fonts(label)
        half = size_in_points(label) / 2 + _PAD
        # Every (anchor, direction, gap); the box touches the end of the gap with its near side.
        starts = anchors[:, None, None]
        tips = starts + directions[:, None] * _GAPS[:, None]
        centres = tips + (np.clip(2 * directions, -1, 1) * half)[:, None]
        low, high = centres - half, centres + half
        outside = (np.maximum(3 - low, 0) + np.maximum(high + 3 - self._size, 0)).sum(axis=-1)
        cost = np.reshape(costs, (-1, 1, 1)) + _GAPS + np.where(_GAPS > _BESIDE, 10, 0)
        if origin is not None:
            cost = cost + np.where(np.arange(len(directions)) > 0, 15, 0)[:, None]
        if rivals is not None:
            near = self._within(self._marked(rivals), low - 4, high + 4) > 0
            cost = cost + np.where(near, np.where(_GAPS > _BESIDE, 10, 30), 0)
        cost = cost + _FORBIDDEN * (outside + self._within(self._labels, low, high))
        cost += 6 * self._within(self._ink + self._leaders, low, high)
        cost += 0.15 * self._within(self._ink, low - 4, high + 4)
        in_the_way = 4 * self._labels + self._leaders
        if in_the_way.any():
            # What a line would cross matters only for places that could beat those that need none.
            joined = (_GAPS > _BESIDE) & (cost <= cost[..., _GAPS <= _BESIDE].min())
            start = np.broadcast_to(starts, tips.shape)[joined]
            on_the_way = start + np.multiply.outer(np.linspace(0.2, 1, 9), tips[joined] - start)
            cost[joined] += 3 * self._within(in_the_way, on_the_way - 1, on_the_way + 1).sum(axis=0)
        best = np.unravel_index(cost.argmin(), cost.shape)
        named = anchors[best[0]] if origin is None else origin
        label.xy, label.xycoords = self._in_data(named), "data"
        label.set_anncoords("offset points")
        label.set_position(centres[best] - named)
        (left, bottom), (right, top) = np.maximum([low[best], high[best] + 1], 0).astype(int)
        self._labels[left:right, bottom:top] = 1
        if origin is not None or _GAPS[best[2]] > _BESIDE:
            self._join(named, tips[best], style.get("color", ink("0.4")))
        return label

    def fan(self, texts: Sequence[str], dots: Floats, line: Floats, size: float) -> None:
        """Label many `dots` near a `line` (places, 2) in their order, in a row on either side."""
        start, length = line[0], float(np.linalg.norm(line[-1] - line[0]))
        along = (line[-1] - start) / length
        normal = np.array([-along[1], along[0]])
        box = np.array([0.52 * size * max(map(len, texts)), size]) + 2 * _PAD + 2
        # Labels stack up beside a steep line, and stand side by side along a flat one.
        room = np.abs(along) / box
        outward = np.where(room < room.max(), np.sign(normal), 0)
        order = np.argsort(dots @ along)
        for side, own in ((1, order[::2]), (-1, order[1::2])):
            steps = np.arange(len(own)) * min(1 / room.max(), 0.8 * length / len(own))
            spread = scipy.optimize.isotonic_regression((dots[own] - start) @ along - steps).x
            spread = np.clip(spread, 0.1 * length, 0.9 * length - steps[-1]) + steps
            away = np.quantile(np.abs((dots - start) @ normal), 0.9) + 14
            for n, distance in zip(own, spread, strict=True):
                anchor = start + distance * along + side * away * normal
                anchor = np.clip(anchor, box + 8, self._size - box - 8)
                directions = np.vstack([side * outward, AROUND])
                self.place(texts[n], anchor[None], directions=directions, origin=dots[n], size=size)

    def _join(self, anchor: Floats, tip: Floats, colour: Any) -> None:
        axes, (across, up) = self._axes, tip - anchor
        assert axes.figure is not None
        points = Affine2D().scale(1 / 72) + axes.figure.dpi_scale_trans
        to_anchor = ScaledTranslation(*self._in_data(anchor), axes.transData)  # type: ignore[arg-type]
        from_anchor = points + to_anchor
        look: dict[str, Any] = {"lw": 0.35, "ls": "-", "marker": "", "alpha": 0.7, "zorder": 1.5}
        axes.add_artist(Line2D([0, across], [0, up], transform=from_anchor, color=colour, **look))
        self._leaders[*self.visible(np.linspace(anchor, tip, 90)[12:]).astype(int).T] = 1

    @staticmethod
    def _within(cells: Floats, low: Floats, high: Floats) -> Floats:
        """The sum of `cells` in each box, from its corners (..., 2)."""
        sums = np.pad(cells.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        (left, right), (bottom, top) = (
            [np.clip(edge[..., axis], 0, length).astype(int) for edge in (low, high + 1)]
            for axis, length in enumerate(cells.shape)
        )
        return np.asarray(
            sums[right, top] - sums[left, top] - sums[right, bottom] + sums[left, bottom]
        )
