"""Charge radii against neutron number, and the calibrated King plots."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kingfit.base.states import Isomer, state
from kingfit.data import nuclides
from kingfit.errors import InputError
from kingfit.methods.radii.result import Factors, RadiiFit
from kingfit.presentation.figures.style import COLOURS, COLUMN, footnote, new_figure, plain, styled

_BAND = "0.85"
_RADII = "Bars: statistical and systematic errors. Band: the error from F and K, or known radii."
_KING = "Band: one standard error of the line, from F and K."


def overview_plot(fit: RadiiFit) -> Figure:
    """The radii; if there are none, the shifts that the fit predicts."""
    return radii_plot(fit) if fit.radii else _predicted_plot(fit)


@styled
def radii_plot(fit: RadiiFit) -> Figure:
    """The changes of <r^2> against neutron number, a panel for each reference."""
    references = list(dict.fromkeys(radius.reference for radius in fit.radii))
    if not references:
        raise InputError(f"{fit.name}: there are no radii to plot")
    figure = new_figure(2.6 * len(references))
    for row, reference in enumerate(references, start=1):
        _chain(figure.add_subplot(len(references), 1, row), fit, reference)
    footnote(figure, [_RADII, fit.goodness()])
    return figure


def _neutron_axis(axes: Axes, fit: RadiiFit) -> int:
    """Labels the axis, and gives what to take from a mass number."""
    axes.set_xlabel("neutron number $N$" if fit.element else "mass number $A$")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return nuclides.element(fit.element).charge if fit.element else 0


def _chain(axes: Axes, fit: RadiiFit, reference: str) -> None:
    protons = _neutron_axis(axes, fit)
    own = [radius for radius in fit.radii if radius.reference == reference]
    rows = [(state(r.isotope), r.value, math.hypot(r.stat, r.syst), r.atomic) for r in own]
    rows = sorted([*rows, (state(reference), 0.0, 0.0, 0.0)])
    x, y, bars, band = np.array([(int(a) - protons, *rest) for a, *rest in rows]).T
    # The line runs through the first state of each isotope.
    first = np.append(True, np.diff(x) > 0)
    isomer = np.array([isinstance(row[0], Isomer) for row in rows])
    edges = (y - band)[first], (y + band)[first]
    axes.fill_between(x[first], *edges, color=_BAND, lw=0)
    axes.vlines(x[~first], (y - band)[~first], (y + band)[~first], color=_BAND, lw=4, zorder=1)
    axes.plot(x[first], y[first], color=COLOURS[0], lw=0.7)
    for chosen, marker, colour in ((~isomer, "o", COLOURS[0]), (isomer, "s", COLOURS[1])):
        axes.errorbar(x[chosen], y[chosen], bars[chosen], fmt=marker, color=colour, ms=3, lw=0.9)
    for n in np.flatnonzero(isomer) if isomer.sum() <= 8 else ():
        place, shift = (x[n], y[n]), (-4, 3)
        axes.annotate(str(rows[n][0]), place, shift, textcoords="offset points", ha="right", size=7)
    if isomer.sum() > 8:
        axes.plot([], [], "s", color=COLOURS[1], ms=3, label="isomers")
        axes.legend()
    axes.margins(0.08)
    nucleus = rf"$^{{\mathrm{{{reference}}}}}${fit.element}" if fit.element else reference
    axes.set_ylabel(rf"$\delta\langle r^2\rangle$ from {nucleus} (fm$^2$)")


@styled
def calibration_plot(fit: RadiiFit) -> Figure:
    """Each transition's shifts against the radii, both divided by mu, with the line of F and K."""
    drawn = [f for f in fit.factors if any(p.transition == f.transition for p in fit.points)]
    if not drawn:
        raise InputError(f"{fit.name}: there is no calibrated King plot without F and K")
    columns = min(len(drawn), 2)
    rows = math.ceil(len(drawn) / columns)
    figure = new_figure(2.7 * rows, COLUMN * columns)
    for index, factors in enumerate(drawn, start=1):
        _calibration(figure.add_subplot(rows, columns, index), fit, factors)
    footnote(figure, [_KING, fit.goodness()])
    return figure


def _calibration(axes: Axes, fit: RadiiFit, factors: Factors) -> None:
    points = [point for point in fit.points if point.transition == factors.transition]
    places = np.array([(p.x - p.x_error, p.x + p.x_error) for p in points])
    margin = 0.12 * (np.ptp(places) or abs(places[0, 0]) or 1.0)
    x = np.linspace(places.min() - margin, places.max() + margin, 100)
    line = factors.K_GHz_u + factors.F_MHz_per_fm2 / 1e3 * x
    band = np.hypot(factors.K_shifted_error, factors.F_error / 1e3 * (x + factors.axis_shift_u_fm2))
    axes.fill_between(x, line - band, line + band, color=_BAND, lw=0)
    axes.plot(x, line, color="0.3", lw=0.8)
    for known, label in ((True, "known radius"), (False, "radius from the fit")):
        if own := [(p.x, p.y, p.y_error, p.x_error) for p in points if p.known == known]:
            colour, face = (COLOURS[1], COLOURS[1]) if known else (COLOURS[0], "white")
            at, y, dy, dx = np.transpose(own)
            axes.errorbar(at, y, dy, dx, fmt="o", color=colour, mfc=face, lw=0.9, label=label)
    named = [p for p in points if p.known or len(points) <= 8]
    for rank, point in enumerate(sorted(named, key=lambda p: p.x) if len(named) <= 12 else ()):
        up = 1 if rank % 2 else -1
        across = -up * math.copysign(1, factors.F_MHz_per_fm2)
        axes.annotate(
            f"{point.isotope}-{point.reference}",
            (point.x, point.y),
            (4 * across, 4 * up),
            textcoords="offset points",
            ha="left" if across > 0 else "right",
            va="bottom" if up > 0 else "top",
            size=7,
        )
    axes.legend(loc="upper left" if factors.F_MHz_per_fm2 > 0 else "upper right")
    axes.margins(x=0.08)
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 7))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set_xlabel(r"$\delta\langle r^2\rangle/\mu$ (u fm$^2$)")
    axes.set_ylabel(rf"$\nu/\mu$ of {plain(factors.transition, 20)} (GHz u)")


@styled
def _predicted_plot(fit: RadiiFit) -> Figure:
    figure = new_figure()
    axes = figure.add_subplot()
    protons = _neutron_axis(axes, fit)
    for name, reference in dict.fromkeys((p.transition, p.reference) for p in fit.predicted):
        own = [p for p in fit.predicted if p.transition == name]
        rows = [(state(p.isotope) - protons, p.shift_Hz / 1e6, p.error_Hz / 1e6) for p in own]
        x, y, errors = np.transpose(rows)
        axes.errorbar(x, y, errors, fmt="o", label=f"{plain(name, 20)}, from {reference}")
    if fit.predicted:
        axes.legend()
    axes.set_ylabel("predicted shift (MHz)")
    return figure
