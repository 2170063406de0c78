"""The determinants and the expected bounds of each choice of transitions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.planning.choices import Sensitivity
from kingfit.presentation.figures.axes import draw_over_mass, limit_label, log_log
from kingfit.presentation.figures.style import (
    COLOURS,
    MASS_LABEL,
    label_text,
    new_figure,
    set_caption,
    styled,
)

_MOST_CURVES = 6


@styled
def sensitivity_plot(result: Sensitivity) -> Figure:
    """The electronic determinant, its product with the nuclear one, and the expected bound."""
    figure, masses = new_figure(6.0), result.masses_eV
    electronic, product, bound = panels = figure.subplots(3, sharex=True)
    for index, choice in enumerate(result.choices[:_MOST_CURVES]):
        determinant = np.array(choice.electronic, dtype=float)
        # Rescaling makes it zero at the table's end, where what is left is rounding.
        determinant[np.abs(determinant) < 1e-16 * np.nanmax(np.abs(determinant))] = np.nan
        draw_over_mass(electronic, masses, determinant, index, label=label_text(choice.label, 24))
        draw_over_mass(product, masses, determinant * choice.nuclear, index)
        draw_over_mass(bound, masses, choice.expected, index)
        for mass in choice.blind_masses_eV:
            if masses[0] < mass < masses[-1]:
                _mark(electronic, mass, COLOURS[index])
    for axes in panels:
        log_log(axes, masses)
    electronic.set_title(label_text(result.name, 40))
    electronic.set_ylabel(f"|electronic| ({result.electronic_unit.replace('^2', '²')})")
    product.set_ylabel("|electronic × nuclear|")
    bound.set(xlabel=MASS_LABEL, ylabel=limit_label(result.sigmas, result.coupling))
    figure.legend(loc="outside upper center", ncols=2)
    shown = f"The best {_MOST_CURVES} choices. " if len(result.choices) > _MOST_CURVES else ""
    shows = (
        "For each choice of transitions: the electronic determinant, its product with the nuclear "
        f"one, and the limit to expect. {shown}Filled triangles on the axis: blind masses. Gaps: "
        "no limit."
    )
    set_caption(figure, shows, result.notes)
    return figure


def _mark(axes: Axes, mass: float, colour: str) -> None:
    axes.plot(mass, 0.03, "^", color=colour, transform=axes.get_xaxis_transform(), scaley=False)
