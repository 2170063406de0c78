"""The gain of each step, and the bound as the masses' precision changes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.base.units import format_mass
from kingfit.planning.mass_needs import MassNeeds
from kingfit.planning.steps import NextSteps
from kingfit.presentation.figures.axes import limit_label, log_log, reserve
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import (
    COLOURS,
    DASHES,
    font_size,
    label_text,
    new_figure,
    panel,
    set_caption,
    styled,
)
from kingfit.presentation.wording.steps import listed_steps

_MOST_BARS = 12
_KINDS = ("shift", "mass", "cell", "transition", "isotope", "x")


@styled
def steps_plot(result: NextSteps, *, ax: Axes | None = None) -> Figure:
    """The best steps as bars; for one set, above its limit against the masses' relative error."""
    caption = "What each step would gain"
    if result.masses is None or ax is not None:
        figure, axes = panel(ax)
        reserve(axes)
        _gains(axes, result)
    else:
        figure = new_figure(5.0)
        grid = figure.add_gridspec(2)
        bars, masses = (figure.add_subfigure(grid[row]).add_subplot() for row in range(2))
        _gains(bars, result)
        _against_precision(masses, result.masses, with_source=bool(result.with_source))
        masses.set_ylabel(limit_label(result.sigmas, result.coupling))
        caption += " (top), and what the masses cost (bottom)"
    caption += ". Steps of one kind share a colour."
    if result.with_source:
        caption += (
            " A bar is the median over the results that the measurement may give, and its "
            "line spans 68% of them."
        )
    set_caption(figure, caption, result.notes)
    return figure


def _gains(axes: Axes, result: NextSteps) -> None:
    # If no step is worth a row of the table, the bars show that none gains.
    steps = listed_steps(result) or result.steps
    shown = [step for step in steps if step.expected is not None][:_MOST_BARS]
    # With no limit today every gain is infinite, so the bars compare the steps with the best.
    today = result.expected or (shown[0].expected if shown else None) or 1.0
    # The last of the colours is black, on which a line would not show.
    colours, labels = dict(zip(_KINDS, COLOURS, strict=False)) | {"term": ink("0.65")}, []
    for row, step in enumerate(shown):
        gain, *ends = (today / (limit or np.inf) for limit in (step.expected, *(step.spread or ())))
        axes.barh(row, gain, color=colours[step.kind])
        if ends:
            axes.plot(ends, [row, row], color=ink("0.1"), lw=0.7)
        axes.text(max([gain, *ends]), row, f" {gain:.2f}", size=font_size(6), va="center")
        label = label_text(step.label, 34)
        if len({other.data_set for other in shown}) > 1:
            label += f" ({label_text(step.data_set, 12)})"
        labels.append(label)
    axes.set_yticks(range(len(shown)), labels)
    axes.tick_params(axis="y", length=0)
    axes.axvline(1, color=ink("0.3"), lw=0.6)
    axes.yaxis.set_inverted(True)
    axes.margins(x=0.25, y=0.02)
    axes.set_xlabel("gain in the limit" if result.expected else "gain, relative to the best step")
    axes.set_title(f"{label_text(result.name, 22)} at {format_mass(result.mass_eV)}", loc="right")


def _against_precision(axes: Axes, needs: MassNeeds, *, with_source: bool) -> None:
    curves: tuple[tuple[str, tuple[float | None, ...]], ...] = (
        ("profile fit", needs.limits),
        ("formula with masses", needs.formula_limits),
        ("no-mass formula", (needs.no_mass,) * len(needs.precisions)),
    )
    if with_source:
        # The algebraic formulas know of no source.
        curves = (("quoted limit", needs.limits),)
    for index, (label, limits) in enumerate(curves):
        if any(limits):
            values = np.array(limits, dtype=float)
            axes.plot(needs.precisions, values, color=COLOURS[index], ls=DASHES[index], label=label)
    if needs.needed is not None:
        axes.axvline(needs.needed, color=ink("0.5"), lw=0.6, label="masses cost 10%")
    if axes.lines:
        axes.legend(loc="best")
    log_log(axes, needs.precisions)
    axes.set_xlabel("relative error of every mass")
