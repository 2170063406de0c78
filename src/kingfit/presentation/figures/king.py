"""King plots: the points and their own line, a close-up of each point, and the residuals."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kingfit.analysis.labels import name_labels
from kingfit.base.arrays import Floats
from kingfit.base.text import listed, phrase
from kingfit.engine.network import Pair
from kingfit.errors import unknown
from kingfit.methods.describe import LINEAR_MODEL
from kingfit.methods.line.pair import PairLine, pair_line
from kingfit.methods.line.result import LineFit, pair_label
from kingfit.presentation.figures.axes import frequency_unit
from kingfit.presentation.figures.close_ups import close_ups, close_ups_height
from kingfit.presentation.figures.labels import Labeller
from kingfit.presentation.figures.style import (
    COLOURS,
    COLUMN,
    axes_at,
    label_text,
    new_figure,
    set_caption,
    styled,
)
from kingfit.presentation.wording.linearity import chi2_text, verdict_text

KEY = phrase(
    "In a King plot, each shift $nu$ is divided by $mu = 1/m_A - 1/m_A'$. The close-ups show each "
    "point's $1 sigma$ and $2 sigma$ ellipse and its distance from the line, each on its own "
    "scale. Below them is the height above the line times $|mu|$, with the line's own error in "
    "grey."
)
# In inches: the room left of the axes, their width, and the height of a panel of residuals
_LEFT, _WIDTH, _RESIDUALS = 0.62, COLUMN - 0.74, 0.8
# More pairs than this do not fit side by side under a panel, even when they stand upright.
_PAIRS_IN_A_ROW = 24
# Up to this many points are labelled where they lie.
_FEW = 7


@styled
def king_plot(fit: LineFit, transition: str | None = None, label: str | None = None) -> Figure:
    """The King plot of one transition against the reference, or of all side by side.

    A model with spurions or free terms is no line in this plane. For it, each measurement less
    its fitted value is drawn. `label` names the data set.
    """
    linear = not fit.lines[0].extra and bool(fit.points)
    drawn = dict.fromkeys(entry.transition for entry in (fit.points if linear else fit.residuals))
    if transition is not None and transition not in drawn:
        raise unknown("transition", transition, drawn)
    names = list(drawn) if transition is None else [transition]
    draw = _king_plots if linear else _model_residuals
    return draw(fit, names, label or name_labels([fit.name])[0])


def _king_plots(fit: LineFit, names: Sequence[str], label: str) -> Figure:
    lines = [pair_line(fit, name) for name in names]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    pairs = [[point.pair for point in line.points] for line in lines]
    most = max(map(len, pairs))
    main = 1.75 + 0.045 * max(most - _FEW, 0)
    strip = max(close_ups_height(list(map(_name, own)), _WIDTH) for own in pairs)
    height = 0.55 + main + strip + max(map(_residuals_height, pairs))
    figure = new_figure(math.ceil(len(names) / columns) * height, columns * COLUMN, fixed=True)
    for index, line in enumerate(lines):
        left, top = _LEFT + index % columns * COLUMN, 0.06 + index // columns * height
        _plane(axes_at(figure, left, top, _WIDTH, main), fit.reference, line, label)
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
        text += f" It is the {fit.model}; any error of that is common to all points."
    return text


def _name(pair: Pair) -> str:
    return pair_label(pair).replace("-", "–")


def _scale(transition: str, values: Floats, errors: Floats) -> tuple[float, float, str]:
    """The origin and the unit of an axis in Hz u, and its label. Ticks keep to a few digits."""
    span, largest = np.ptp([values - errors, values + errors]), np.abs(values).max()
    origin, (unit, size) = 0.0, frequency_unit(max(largest, span))
    short = transition.isascii() and transition.isalnum() and len(transition) <= 6
    label = (
        rf"$\nu_\mathrm{{{transition}}}\,/\,\mu$"
        if short
        else rf"$\nu/\mu$ of {label_text(transition, 14)}"
    )
    if largest > 500 * span:
        unit, size = frequency_unit(span)
        origin = round(values.mean(), -math.floor(math.log10(span)))
        label += f" {'−' if origin > 0 else '+'} {abs(origin) / size:.0f}"
    return origin, size, f"{label} ({unit} u)"


def _plane(axes: Axes, reference: str, line: PairLine, label: str) -> None:
    x, y, x_errors, y_errors = np.array([(p.x, p.y, p.x_error, p.y_error) for p in line.points]).T
    x_origin, x_unit, x_label = _scale(reference, x, x_errors)
    y_origin, y_unit, y_label = _scale(line.points[0].transition, y, y_errors)
    x, x_errors = (x - x_origin) / x_unit, x_errors / x_unit
    y, y_errors = (y - y_origin) / y_unit, y_errors / y_unit
    axes.errorbar(x, y, y_errors, x_errors, fmt="o", color=COLOURS[0], elinewidth=0.7, zorder=3)
    axes.margins(0.16 if len(x) <= _FEW else 0.26)
    ends = np.array(axes.get_xlim())
    axes.set(xlim=ends, ylim=axes.get_ylim())
    heights = (line.intercept + line.slope * (x_origin + ends * x_unit) - y_origin) / y_unit
    axes.plot(ends, heights, color="0.25", lw=0.7)
    axes.ticklabel_format(useOffset=False, style="plain", useMathText=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.set_xlabel(x_label, labelpad=2)
    axes.set_ylabel(y_label, labelpad=3)
    labeller = Labeller(axes)
    dots = labeller.dots(x, y)
    trace = labeller.trace(ends, heights)
    trace = trace[trace[:, 0].argsort()]
    labeller.avoid(trace)
    labeller.avoid(dots, weight=3, radius=2)
    bars = np.array([-1, 1, np.nan]) * y_errors[:, None] + y[:, None]
    labeller.avoid(labeller.trace(np.repeat(x, 3), bars.ravel()))
    corner = labeller.dots(ends[[int(line.slope < 0)]], np.array(axes.get_ylim()[1:]))
    labeller.place(label_text(label, 24), corner + np.array([4 if line.slope >= 0 else -4, -3]))
    pairs = [point.pair for point in line.points]
    if len(pairs) > _FEW and len(trace) > 1:
        # Among many, the isotope that tells the pairs apart is enough.
        choices = (
            *([str(a) for a in side] for side in zip(*pairs, strict=True)),
            list(map(_name, pairs)),
        )
        labeller.fan(next(c for c in choices if len(set(c)) == len(pairs)), dots, trace, 7)
        return
    # The most crowded points choose first.
    apart = np.linalg.norm(dots[:, None] - dots, axis=2)
    for n in np.argsort(-np.exp(-apart / 12).sum(axis=1), kind="stable"):
        labeller.place(_name(pairs[n]), dots[[n]], size=7)


def _model_residuals(fit: LineFit, names: Sequence[str], label: str) -> Figure:
    own = [[r for r in fit.residuals if r.transition == name] for name in names]
    own = [sorted(residuals, key=lambda r: sorted(r.pair)) for residuals in own]
    heights = [_residuals_height([r.pair for r in residuals]) for residuals in own]
    figure, top = new_figure(0.06 + sum(heights), fixed=True), 0.06
    for name, residuals, height in zip(names, own, heights, strict=True):
        values = np.array([(r.residual_Hz, r.error_Hz, 0.0) for r in residuals]).T
        _residuals(figure, _LEFT, top, [r.pair for r in residuals], values, label_text(name, 8))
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
    reach = max((np.abs(values[0]) + values[1]).max(), values[2].max())
    unit, scale = frequency_unit(reach)
    rows = np.array_split(np.arange(len(pairs)), math.ceil(len(pairs) / _PAIRS_IN_A_ROW))
    for number, row in enumerate(rows):
        down = number * _residuals_height(pairs) / len(rows)
        axes = axes_at(figure, left, top + down, _WIDTH, _RESIDUALS)
        residuals, errors, line_errors = values[:, row] / scale
        axes.bar(row, 2 * line_errors, 0.5, -line_errors, color="0.85")
        axes.axhline(0, color="0.25", lw=0.7)
        axes.errorbar(row, residuals, errors, fmt="o", color=COLOURS[0], elinewidth=0.9, ms=3)
        rotation = 90 if _upright(pairs) else 0
        axes.set_xticks(row, [_name(pairs[n]) for n in row], rotation=rotation, size=7)
        axes.tick_params(axis="x", length=0)
        axes.set(xlim=(row[0] - 0.5, row[-1] + 0.5), ylim=np.array([-1.15, 1.15]) * reach / scale)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True))
        axes.ticklabel_format(axis="y", style="plain", useMathText=False)
        axes.set_ylabel(f"{what} ({unit})", size=8, labelpad=3)
