"""The gain of each step, and the bound as the masses' precision changes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.base.units import format_mass
from kingfit.planning.mass_needs import MassNeeds
from kingfit.planning.steps import NextSteps
from kingfit.presentation.figures.axes import limit_label, log_log
from kingfit.presentation.figures.style import (
    COLOURS,
    DASHES,
    label_text,
    new_figure,
    set_caption,
    styled,
)

_MOST_BARS = 12
_KINDS = ("shift", "mass", "cell", "transition", "isotope", "x")


@styled
def steps_plot(result: NextSteps) -> Figure:
    """The best steps as bars, above the expected bound against the masses' relative error."""
    figure = new_figure(5.0)
    grid = figure.add_gridspec(2)
    bars, masses = (figure.add_subfigure(grid[row]).add_subplot() for row in range(2))
    shown = [step for step in result.steps if step.expected is not None][:_MOST_BARS]
    # With no limit today every gain is infinite, so the bars compare the steps with the best.
    today = result.expected or (shown[0].expected if shown else None) or 1.0
    gains = [today / (step.expected or np.inf) for step in shown]
    colours = [COLOURS[_KINDS.index(step.kind)] for step in shown]
    bars.bar_label(bars.barh(range(len(shown)), gains, color=colours), fmt=" {:.2f}", size=6)
    bars.set_yticks(range(len(shown)), [label_text(step.label, 24) for step in shown])
    bars.tick_params(axis="y", length=0)
    bars.axvline(1, color="0.3", lw=0.6)
    bars.invert_yaxis()
    bars.margins(x=0.18, y=0.02)
    bars.set_xlabel("gain in the bound" if result.expected else "gain, relative to the best step")
    bars.set_title(f"{label_text(result.name, 22)} at {format_mass(result.mass_eV)}")
    _against_precision(masses, result.masses)
    masses.set_ylabel(limit_label(result.sigmas, result.coupling))
    set_caption(
        figure, "What each step would gain (top), and what the masses cost (bottom).", result.notes
    )
    return figure


def _against_precision(axes: Axes, needs: MassNeeds) -> None:
    curves = (
        ("profile fit", needs.limits),
        ("formula with masses", needs.formula_limits),
        ("no-mass formula", (needs.no_mass,) * len(needs.precisions)),
    )
    for index, (label, limits) in enumerate(curves):
        if any(limits):
            values = np.array(limits, dtype=float)
            axes.plot(needs.precisions, values, color=COLOURS[index], ls=DASHES[index], label=label)
    if needs.needed is not None:
        axes.axvline(needs.needed, color="0.5", lw=0.6, label="masses cost 10%")
    if axes.lines:
        axes.legend(loc="best")
    log_log(axes, needs.precisions)
    axes.set_xlabel("relative error of every mass")
