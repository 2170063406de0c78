"""King plots: the points and their own line, a close-up of each point, and the residuals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kingfit.analysis.labels import name_labels
from kingfit.base.arrays import Floats
from kingfit.base.text import listed, phrase
from kingfit.engine.network import Pair
from kingfit.errors import InputError, unknown
from kingfit.methods.describe import LINEAR_MODEL
from kingfit.methods.line.pair import PairLine, is_straight, pair_line
from kingfit.methods.line.result import LineFit, pair_label
from kingfit.presentation.figures.axes import frequency_unit, reserve
from kingfit.presentation.figures.close_ups import close_ups, close_ups_height
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.labels import Labeller
from kingfit.presentation.figures.style import (
    COLUMN,
    axes_at,
    figure_of,
    font_size,
    label_text,
    line_width,
    marker_size,
    new_figure,
    next_colour,
    set_caption,
    styled,
)
from kingfit.presentation.wording.linearity import chi2_text, verdict_text

KEY = phrase(
    "In a King plot, each shift $nu$ is divided by $mu = 1/m_A - 1/m_A'$. The close-ups show each "
    "point's $1 sigma$ and $2 sigma$ ellipse and its distance from the line, each on its own "
    "scale. Below them is each point's height above the line, times $|mu|$ to make it a "
    "frequency, with the line's own error in grey."
)
# In inches: the room left of the axes, their width, and the height of a panel of residuals
_LEFT, _WIDTH, _RESIDUALS = 0.62, COLUMN - 0.74, 0.8
# More pairs than this do not fit side by side under a panel, even when they stand upright.
_PAIRS_IN_A_ROW = 24
# Up to this many points are labelled where they lie.
_FEW = 7
_ANY_TRANSITION = r"$\nu\,/\,\mu$ (GHz u)"


class _KingLine(Line2D):
    """It remembers what its axes should be called, in case another line joins it."""

    axis_labels: tuple[str, str]


@styled
def king_plot(
    fit: LineFit, transition: str | None = None, label: str | None = None, *, ax: Axes | None = None
) -> Figure:
    """The King plot of one transition against the reference, or of all side by side.

    A model with spurions or free terms is no line in this plane. For it, each measurement less
    its fitted value is drawn. `label` names the data set. On the user's axes `ax` only one panel is
    drawn, by default that of the first transition.
    """
    linear = is_straight(fit)
    drawn = dict.fromkeys(entry.transition for entry in (fit.points if linear else fit.residuals))
    if transition == fit.reference and transition not in drawn:
        raise InputError(
            f"{transition} is the horizontal axis, so choose from {', '.join(drawn)}. For another "
            "horizontal axis, give that transition to fit_line as its reference."
        )
    if transition is not None and transition not in drawn:
        raise unknown("transition", transition, drawn)
    names = list(drawn) if transition is None else [transition]
    name = name_labels([fit.name])[0]
    if ax is None:
        draw = _king_plots if linear else _model_residuals
        return draw(fit, names, label or name)
    if linear:
        # The user's axes may come to hold several King plots of one set.
        which = f"{label_text(names[0], 14)} against {label_text(fit.reference, 14)}"
        entry = label_text(label) if label else f"{label_text(name, 24)}, {which}"
        _plane(ax, fit.reference, pair_line(fit, names[0]), entry, shared=True)
    else:
        reserve(ax)
        pairs, values = _measured_less_fitted(fit, names[0])
        what = f"residual of {label_text(names[0], 14)}"
        _residual_panel(ax, pairs, values, _reach(values), what, label_text(label or name))
        ax.tick_params(axis="x", labelrotation=90 if len(pairs) > _FEW else 0)
    return figure_of(ax)


def _king_plots(fit: LineFit, names: Sequence[str], label: str) -> Figure:
    lines, name = [pair_line(fit, own) for own in names], label_text(label, 24)
    columns = 2 if len(names) == 4 else min(len(names), 3)
    pairs = [[point.pair for point in line.points] for line in lines]
    most = max(map(len, pairs))
    main = 1.75 + 0.045 * max(most - _FEW, 0)
    strip = max(close_ups_height(list(map(_name, own)), _WIDTH) for own in pairs)
    height = 0.55 + main + strip + max(map(_residuals_height, pairs))
    figure = new_figure(math.ceil(len(names) / columns) * height, columns * COLUMN, fixed=True)
    for index, line in enumerate(lines):
        left, top = _LEFT + index % columns * COLUMN, 0.06 + index // columns * height
        _plane(axes_at(figure, left, top, _WIDTH, main), fit.reference, line, name)
        order = sorted(range(len(line.points)), key=lambda n: sorted(line.points[n].pair))
        ordered = [line.points[n].pair for n in order]
        top += main + 0.42
        close_ups(axes_at(figure, left, top, _WIDTH, strip), line, order, list(map(_name, ordered)))
        values = (np.array([line.heights, line.errors, line.line_errors]) * line.mu)[:, order]
        _residuals(figure, left, top + strip + 0.07, ordered, values, "above line")
    set_caption(figure, _king_caption(fit, names, label), [KEY])
    return figure


def _king_caption(fit: LineFit, names: Sequence[str], label: str) -> str:
    subject = "King plots" if len(names) > 1 else "King plot"
    text = f"{subject} of {listed(names)} against {fit.reference} in " + label
    if math.isnan(fit.chi2):
        text += ". The errors are those of the points' scatter, so nothing tests the linearity."
    elif len(fit.lines) == 1:
        text += phrase(": {} ({}).", verdict_text(fit), chi2_text(fit.chi2, fit.dof))
    else:
        text += ". A line is fitted to its own points alone, as if they were independent."
    if fit.model != LINEAR_MODEL:
        text += (
            f" The model is the {fit.model}; any error of its added terms is common to all points."
        )
    return text


def _name(pair: Pair) -> str:
    return pair_label(pair).replace("-", "–")


def _scale(
    transition: str, values: Floats, errors: Floats, *, shared: bool
) -> tuple[float, float, str]:
    """The origin and the unit of an axis in Hz u, and its label. Ticks keep to a few digits.

    Axes that may be `shared` with other data have one unit and no origin, whatever the data.
    """
    span, largest = np.ptp([values - errors, values + errors]), np.abs(values).max()
    origin, (unit, size) = 0.0, frequency_unit(max(largest, span))
    short = transition.isascii() and transition.isalnum() and len(transition) <= 6
    label = (
        rf"$\nu_\mathrm{{{transition}}}\,/\,\mu$"
        if short
        else rf"$\nu/\mu$ of {label_text(transition, 14)}"
    )
    if shared:
        unit, size = "GHz", 1e9
    elif largest > 500 * span:
        unit, size = frequency_unit(span)
        origin = round(values.mean(), -math.floor(math.log10(span)))
        label += f" {'−' if origin > 0 else '+'} {abs(origin) / size:.0f}"
    return origin, size, f"{label} ({unit} u)"


def _plane(axes: Axes, reference: str, line: PairLine, name: str, *, shared: bool = False) -> None:
    """The points and their line, with a `name` that is ready to draw.

    `shared` axes are the user's, and keep their own ticks.
    """
    x, y, x_errors, y_errors = np.array([(p.x, p.y, p.x_error, p.y_error) for p in line.points]).T
    x_origin, x_unit, x_label = _scale(reference, x, x_errors, shared=shared)
    y_origin, y_unit, y_label = _scale(line.points[0].transition, y, y_errors, shared=shared)
    x, x_errors = (x - x_origin) / x_unit, x_errors / x_unit
    y, y_errors = (y - y_origin) / y_unit, y_errors / y_unit
    width, colour = line_width(0.7), next_colour(axes)
    axes.errorbar(
        x, y, y_errors, x_errors, fmt="o", color=colour, elinewidth=width, zorder=3, label=name
    )
    margin = 0.16 if len(x) <= _FEW else 0.26
    if shared:
        low, high = (x - x_errors).min(), (x + x_errors).max()
        ends = np.array([low, high]) + margin * (high - low) * np.array([-1, 1])
    else:
        axes.margins(margin)
        ends = np.array(axes.get_xlim())
        axes.set(xlim=ends, ylim=axes.get_ylim())
    heights = (line.intercept + line.slope * (x_origin + ends * x_unit) - y_origin) / y_unit
    drawn = _KingLine(ends, heights, color=colour if shared else ink("0.25"), lw=width)
    drawn.axis_labels = x_label, y_label
    axes.add_line(drawn)
    _label_axes(axes)
    axes.ticklabel_format(useOffset=False, style="plain", useMathText=False)
    if not shared:
        for axis, pad in ((axes.xaxis, 2), (axes.yaxis, 3)):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.labelpad = pad
    labeller = Labeller(axes)
    dots = labeller.dots(x, y)
    trace = labeller.trace(ends, heights)
    trace = trace[trace[:, 0].argsort()]
    labeller.avoid(trace)
    labeller.avoid(dots, weight=3, radius=math.ceil(marker_size(1.75)))
    bars = np.array([-1, 1, np.nan]) * y_errors[:, None] + y[:, None]
    labeller.avoid(labeller.trace(np.repeat(x, 3), bars.ravel()))
    if not shared:
        corner = labeller.dots(ends[[int(line.slope < 0)]], np.array(axes.get_ylim()[1:]))
        labeller.place(name, corner + np.array([4 if line.slope >= 0 else -4, -3]))
    _name_points(labeller, [point.pair for point in line.points], dots, trace)


def _label_axes(axes: Axes) -> None:
    """After a King line is drawn. An axis that serves several transitions is named after none."""
    lines = [line for line in axes.lines if isinstance(line, _KingLine)]
    across, up = zip(*(line.axis_labels for line in lines), strict=True)
    lines[0].set_label("King line")
    for axis, labels in ((axes.xaxis, across), (axes.yaxis, up)):
        if len(labels) == 1:
            axis.set_label_text(labels[0])
        elif len(set(labels)) > 1:
            axis.set_label_text(_ANY_TRANSITION)


def _name_points(labeller: Labeller, pairs: Sequence[Pair], dots: Floats, trace: Floats) -> None:
    size = font_size(7)
    if len(pairs) > _FEW and len(trace) > 1:
        # Among many, the isotope that tells the pairs apart is enough.
        choices = (
            *([str(a) for a in side] for side in zip(*pairs, strict=True)),
            list(map(_name, pairs)),
        )
        labeller.fan(next(c for c in choices if len(set(c)) == len(pairs)), dots, trace, size)
        return
    # The most crowded points choose first.
    apart = np.linalg.norm(dots[:, None] - dots, axis=2)
    for n in np.argsort(-np.exp(-apart / 12).sum(axis=1), kind="stable"):
        labeller.place(_name(pairs[n]), dots[[n]], size=size)


def _measured_less_fitted(fit: LineFit, transition: str) -> tuple[list[Pair], Floats]:
    """The pairs of a transition, and their `values` for a panel of residuals."""
    own = [residual for residual in fit.residuals if residual.transition == transition]
    own.sort(key=lambda residual: sorted(residual.pair))
    return [r.pair for r in own], np.array([(r.residual_Hz, r.error_Hz, 0.0) for r in own]).T


def _model_residuals(fit: LineFit, names: Sequence[str], label: str) -> Figure:
    own = [_measured_less_fitted(fit, name) for name in names]
    heights = [_residuals_height(pairs) for pairs, _ in own]
    figure, top = new_figure(0.06 + sum(heights), fixed=True), 0.06
    for name, (pairs, values), height in zip(names, own, heights, strict=True):
        _residuals(figure, _LEFT, top, pairs, values, label_text(name, 8))
        top += height
    shows = phrase(
        "Each measured shift of {} less its value in the {}, a panel for each transition",
        label,
        fit.model,
    )
    if not math.isnan(fit.chi2):
        shows += phrase(" ({})", chi2_text(fit.chi2, fit.dof))
    set_caption(figure, shows + ".")
    return figure


def _longest(pairs: Sequence[Pair]) -> int:
    return max(len(_name(pair)) for pair in pairs)


def _upright(pairs: Sequence[Pair]) -> bool:
    return len(pairs) * (_longest(pairs) + 1) > 48


def _residuals_height(pairs: Sequence[Pair]) -> float:
    rows = math.ceil(len(pairs) / _PAIRS_IN_A_ROW)
    return rows * (_RESIDUALS + (0.2 + 0.052 * _longest(pairs) if _upright(pairs) else 0.24))


def _residuals(
    figure: Figure, left: float, top: float, pairs: Sequence[Pair], values: Floats, what: str
) -> None:
    """`values` (3, pairs) are the residuals, their errors and the line's, in Hz."""
    rows = np.array_split(np.arange(len(pairs)), math.ceil(len(pairs) / _PAIRS_IN_A_ROW))
    for number, row in enumerate(rows):
        down = number * _residuals_height(pairs) / len(rows)
        axes = axes_at(figure, left, top + down, _WIDTH, _RESIDUALS)
        _residual_panel(axes, [pairs[n] for n in row], values[:, row], _reach(values), what)
        axes.tick_params(
            axis="x", length=0, labelsize=7, labelrotation=90 if _upright(pairs) else 0
        )
        axes.yaxis.label.set_fontsize(8)
        axes.yaxis.labelpad = 3


def _reach(values: Floats) -> float:
    return float(max((np.abs(values[0]) + values[1]).max(), values[2].max()))


def _residual_panel(
    axes: Axes, pairs: Sequence[Pair], values: Floats, reach: float, what: str, label: str = ""
) -> None:
    """One row of residuals, on an axis that goes a little beyond `reach` in Hz."""
    (unit, scale), places = frequency_unit(reach), np.arange(len(pairs))
    residuals, errors, line_errors = values / scale
    if line_errors.any():
        axes.bar(places, 2 * line_errors, 0.5, -line_errors, color=ink("0.85"))
    axes.axhline(0, color=ink("0.25"), lw=line_width(0.7))
    look: dict[str, Any] = {"elinewidth": line_width(0.9), "ms": marker_size(3), "label": label}
    axes.errorbar(places, residuals, errors, fmt="o", color=next_colour(axes), **look)
    axes.set_xticks(places, list(map(_name, pairs)))
    axes.set(xlim=(-0.5, len(pairs) - 0.5), ylim=np.array([-1.15, 1.15]) * reach / scale)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True))
    axes.ticklabel_format(axis="y", style="plain", useMathText=False)
    axes.set_ylabel(f"{what} ({unit})")
