"""Limits as curves over the mediator's mass, for the figures of a bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullFormatter

from kingfit.base.arrays import Floats
from kingfit.presentation.figures.axes import far_apart
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.labels import Labeller
from kingfit.presentation.figures.style import COLOURS, DASHES, MARKERS, MASS_LABEL, label_text
from kingfit.presentation.wording.limits import NamedBound

_BOLD_WIDTH = 2.0


def floats(values: Sequence[float | None]) -> Floats:
    """NaN for None."""
    return np.array(values, dtype=float)


@dataclass(frozen=True)
class Curve:
    """`values` at `masses` in eV, NaN for none. The style's marker is for masses far apart."""

    label: str
    masses: Floats
    values: Floats
    style: dict[str, Any]

    def draw(self, axes: Axes) -> Line2D:
        if far_apart(self.masses):
            look: dict[str, Any] = {
                "ls": "",
                "fillstyle": "none",
                "ms": 5,
                "mew": self.style["lw"] * 0.7,
            }
        else:
            # A limit with a gap on both sides would have no line to show it.
            known = np.pad(np.isfinite(self.values), 1)
            alone = known[1:-1] & ~known[:-2] & ~known[2:]
            look = {"marker": "." if alone.any() else "", "markevery": alone.tolist(), "ms": 2}
        return axes.plot(self.masses, self.values, label=self.label, **self.style | look)[0]

    def places(self, labeller: Labeller) -> Floats:
        locate = labeller.dots if far_apart(self.masses) else labeller.trace
        return labeller.visible(locate(self.masses, self.values))


def bold_style(width: float = _BOLD_WIDTH) -> dict[str, Any]:
    """The look of a result, beside its parts or other methods."""
    return {"color": ink("black"), "lw": width, "ls": "-", "marker": "o", "zorder": 3}


def set_style(index: int) -> dict[str, Any]:
    """A data set keeps its colour in every figure, and its dashes tell it apart in grey."""
    return {
        "color": COLOURS[index % (len(COLOURS) - 1)],
        "lw": 1.0,
        "ls": DASHES[(1, 3, 0, 2, 4)[index % len(DASHES)]],
        "marker": MARKERS[1 + index % (len(MARKERS) - 1)],
        "zorder": 4,
    }


def fit_styles(named: NamedBound) -> list[tuple[str, dict[str, Any]]]:
    """The label and the look of each of `named.fits`. The last, which is the result, is bold."""
    looks = [*(set_style(index) for index in range(len(named.fits) - 1)), bold_style()]
    return [(label_text(label), look) for (label, _), look in zip(named.fits, looks, strict=True)]


def name_curves(labeller: Labeller, curves: Sequence[Curve], size: float = 8.5) -> None:
    """Write each curve's label beside it, where no other runs close. The last chooses first."""
    traces = [curve.places(labeller) for curve in curves]
    for trace in traces:
        labeller.avoid(trace, radius=1)
    for index, (curve, trace) in reversed(list(enumerate(zip(curves, traces, strict=True)))):
        if not curve.label or not trace.size:
            continue
        anchors = trace[:: 1 + len(trace) // 120]
        others = np.vstack([[[1e9, 1e9]], *traces[:index], *traces[index + 1 :]])[::2]
        apart = np.hypot(anchors[:, :1] - others[:, 0], anchors[:, 1:] - others[:, 1])
        bold = curve.style["lw"] >= _BOLD_WIDTH
        labeller.place(
            curve.label,
            anchors,
            costs=4 * np.maximum(5 - apart.min(axis=1), 0),
            rivals=others[apart.min(axis=0) > 3],
            color=curve.style["color"],
            size=size,
            weight="bold" if bold else "normal",
        )


def decade_ticks(axis: Any, low: float, high: float, most: int) -> None:
    """A tick at every power of ten from `low` to `high`, with labels on at `most` of them."""
    powers = np.arange(math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9) + 1)
    labelled = powers % max(1, math.ceil(len(powers) / most)) == 0
    axis.set_major_locator(FixedLocator((10.0 ** powers[labelled]).tolist()))
    axis.set_minor_locator(FixedLocator((10.0 ** powers[~labelled]).tolist()))
    axis.set_minor_formatter(NullFormatter())


def mass_axis(axes: Axes, masses: Sequence[float] | Floats) -> None:
    """The masses from edge to edge, or with room around a few."""
    margin = 10.0 if far_apart(masses) or masses[-1] < 10 * masses[0] else 1.0
    low, high = masses[0] / margin, masses[-1] * margin
    axes.set(xscale="log", xlim=(low, high), xlabel=MASS_LABEL)
    decade_ticks(axes.xaxis, low, high, 6)
    # A label in the corner would touch that of the other axis.
    for place, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=False):
        if math.isclose(place, low):
            label.set_horizontalalignment("left")


def decades(values: Floats, ceiling: float) -> tuple[float, float]:
    """Powers of ten around `values`, up to `ceiling` unless that would hide nearly all."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return 1e-14, ceiling
    low = 10.0 ** math.floor(math.log10(sizes.min() / 2))
    high = 10.0 ** math.ceil(math.log10(sizes.max() * 5))
    return low, min(high, max(ceiling, low * 1e4))


def say_no_limit(axes: Axes, curves: Sequence[Curve]) -> None:
    if not any(np.isfinite(curve.values).any() for curve in curves):
        axes.text(0.5, 0.8, "no limit", transform=axes.transAxes, ha="center")
