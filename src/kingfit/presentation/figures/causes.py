"""The causes of a bend: their patterns over the isotopes, and the nuclear values they call for."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.analysis.labels import name_labels
from kingfit.base.arrays import Floats
from kingfit.base.text import phrase
from kingfit.methods.causes.result import Causes, LineBend, Reading
from kingfit.presentation.figures.axes import frequency_unit, reserve
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import (
    COLOURS,
    DASHES,
    MARKERS,
    add_legend,
    label_text,
    new_figure,
    next_colour,
    panel,
    set_caption,
    styled,
)
from kingfit.presentation.wording import causes as wording

_AXIS_LABELS = {
    "r4": r"visible $\delta\langle r^4\rangle$ (fm$^4$)",
    "polarisability": r"visible $\delta\alpha_D$ (fm$^3$)",
}
_MOST_LABELS = 8


@styled
def causes_plot(result: Causes, label: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The bend of the leading King plot at each isotope, and that of each computed cause."""
    figure, axes = panel(ax, 3.0)
    reserve(axes)
    line = result.leading_line
    seen, places = result.seen.lines[line], np.arange(len(result.isotopes))
    sizes = [seen.size, *(candidate.lines[line].size for candidate in result.computed)]
    unit, size = frequency_unit(max(own.value + own.error for own in sizes))

    def in_unit(bend: LineBend) -> tuple[Floats, Floats]:
        values, errors = np.array([(own.value, own.error) for own in bend.distances]).T
        return values / size, errors / size

    axes.axhline(0, color=ink("0.8"), lw=0.5, zorder=0)
    values, errors = in_unit(seen)
    points = axes.errorbar(places, values, errors, fmt="o", color=ink("k"), label="seen", zorder=3)
    handles: list[Any] = [points]
    for index, candidate in enumerate(result.computed):
        (values, errors), colour = in_unit(candidate.lines[line]), next_colour(axes)
        # The edges cross where the values do, since most of an error is a common scale.
        edges = values + np.outer([-1, 1], np.copysign(errors, values))
        axes.fill_between(places, *edges, color=colour, alpha=0.2, lw=0)
        handles += axes.plot(
            places, values, color=colour, ls=DASHES[index], label=label_text(candidate.name)
        )
    _name_places(axes, result.isotopes)
    axes.set(xlabel="isotope", ylabel=f"frequency less the King line's ({unit})")
    add_legend(axes, ax, handles=handles, loc="outside upper center", ncols=2, columnspacing=1.2)
    shows = phrase(
        "How far the frequency of each isotope of {} lies from the best straight King plot of {} "
        "against {}, and how far each computed cause would move it. Bands are $1 sigma$ errors.",
        label or name_labels([result.name])[0],
        result.leading,
        result.reference,
    )
    set_caption(figure, shows, [wording.conclusion(result)])
    return figure


@styled
def nuclear_plot(result: Causes, label: str | None = None) -> Figure:
    """A panel for d<r^4> and one for the polarisability, each as the only cause that is left."""
    legend_rows = sum(math.ceil((1 + len(r.models)) / 3) for r in result.readings if r.models)
    figure = new_figure(3.5 + 0.18 * legend_rows)
    panels = figure.subplots(len(result.readings), sharex=True)
    for axes, reading in zip(panels, result.readings, strict=True):
        _draw_reading(axes, reading, ruled_out=result.rules_out(reading))
    _name_places(panels[-1], [f"{c.isotope}–{c.reference}" for c in result.readings[0].changes])
    panels[-1].set_xlabel("pair of isotopes")
    figure.align_ylabels()
    shows = phrase(
        "The change of $<r^4>$ (top), or else of the dipole polarisability (bottom), that would "
        "explain the rest of the bend in {}. Only the part that is visible in a King plot is "
        "shown. Thin bars add the error of the transitions' computed sensitivity.",
        label or name_labels([result.name])[0],
    )
    set_caption(figure, shows, [wording.ASSUMPTIONS])
    return figure


def _draw_reading(axes: Axes, reading: Reading, *, ruled_out: bool) -> None:
    places = np.arange(len(reading.changes))
    values, errors, own = np.array([(c.value, c.error, c.own_error) for c in reading.changes]).T
    axes.axhline(0, color=ink("0.8"), lw=0.5, zorder=0)
    axes.errorbar(
        places, values, errors, fmt="none", color=ink("k"), lw=0.6, capsize=2, capthick=0.6
    )
    handles = [
        axes.errorbar(places, values, own, fmt="o", color=ink("k"), lw=1.8, label="King plot")
    ]
    for index, model in enumerate(reading.models):
        predicted, spread = np.array([(c.value, c.error) for c in model.changes]).T
        drawn = axes.errorbar(
            places + 0.1 + 0.3 * index / max(len(reading.models), 3),
            predicted,
            spread if spread.any() else None,
            fmt=MARKERS[(index + 1) % len(MARKERS)],
            color=COLOURS[index % (len(COLOURS) - 1)],
            fillstyle="none",
            lw=0.8,
            label=label_text(model.candidate.name, 14),
        )
        handles.append(drawn)
    if reading.models:
        look = {"ncols": 3, "columnspacing": 1.0, "handletextpad": 0.3, "borderaxespad": 0.1}
        axes.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), **look)
    doubt = "order of magnitude only" if reading.candidate.rough else ""
    if ruled_out:
        doubt = "the transitions disagree"
    axes.text(0.03, 0.93, doubt, transform=axes.transAxes, va="top", size=8, color=ink("0.35"))
    axes.margins(y=0.2 if doubt else 0.1)
    axes.set_ylabel(_AXIS_LABELS[reading.quantity])


def _name_places(axes: Axes, names: Sequence[str]) -> None:
    room = _MOST_LABELS if max(map(len, names)) < 5 else _MOST_LABELS // 2 + 1
    step = math.ceil(len(names) / room)
    axes.set_xticks(range(0, len(names), step), names[::step])
    axes.set_xlim(-0.5, len(names) - 0.5)
