"""The determinants and the expected bounds of each choice of transitions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.planning.choices import Sensitivity
from kingfit.presentation.figures.axes import draw_over_mass, limit_label, log_log
from kingfit.presentation.figures.style import (
    COLOURS,
    MASS_LABEL,
    figure_of,
    label_text,
    new_figure,
    set_caption,
    styled,
)

_MOST_CURVES = 6


@styled
def sensitivity_plot(result: Sensitivity, *, ax: Axes | None = None) -> Figure:
    """The electronic determinant, its product with the nuclear one, and the expected bound."""
    if ax is not None:
        _expected(ax, result)
        ax.legend()
        return figure_of(ax)
    figure, masses = new_figure(6.0), result.masses_eV
    electronic, product, bound = figure.subplots(3, sharex=True)
    for index, choice in enumerate(result.choices[:_MOST_CURVES]):
        determinant = np.array(choice.electronic, dtype=float)
        # Rescaling makes it zero at the table's end, where what is left is rounding.
        determinant[np.abs(determinant) < 1e-16 * np.nanmax(np.abs(determinant))] = np.nan
        draw_over_mass(electronic, masses, determinant, index)
        draw_over_mass(product, masses, determinant * choice.nuclear, index)
        for mass in choice.blind_masses_eV:
            if masses[0] < mass < masses[-1]:
                _mark(electronic, mass, COLOURS[index])
    for axes in (electronic, product):
        log_log(axes, masses)
    electronic.set_title(label_text(result.name, 40))
    electronic.set_ylabel(f"|electronic| ({result.electronic_unit.replace('^2', '²')})")
    product.set_ylabel("|electronic × nuclear|")
    _expected(bound, result)
    figure.legend(loc="outside upper center", ncols=2)
    shown = f"The best {_MOST_CURVES} choices. " if len(result.choices) > _MOST_CURVES else ""
    shows = (
        "For each choice of transitions: the electronic determinant, its product with the "
        f"nuclear one, and the limit to expect. {shown}Filled triangles on the axis: blind "
        "masses, at which a boson would not bend the King plot. Gaps: no limit."
    )
    set_caption(figure, shows, result.notes)
    return figure


def _expected(axes: Axes, result: Sensitivity) -> None:
    for index, choice in enumerate(result.choices[:_MOST_CURVES]):
        label = label_text(choice.label, 24)
        draw_over_mass(axes, result.masses_eV, choice.expected, index, label=label)
    log_log(axes, result.masses_eV)
    axes.set(xlabel=MASS_LABEL, ylabel=limit_label(result.sigmas, result.coupling))


def _mark(axes: Axes, mass: float, colour: str) -> None:
    axes.plot(mass, 0.03, "^", color=colour, transform=axes.get_xaxis_transform(), scaley=False)
