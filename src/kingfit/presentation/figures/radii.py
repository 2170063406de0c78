"""Charge radii against neutron number, and the calibrated King plots."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kingfit.analysis.labels import name_labels
from kingfit.base.states import Isomer, state
from kingfit.data import nuclides
from kingfit.errors import InputError
from kingfit.methods.radii.result import (
    CalibrationPoint,
    Factors,
    RadiiFit,
    RadiusChange,
    Staggering,
)
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.labels import Labeller
from kingfit.presentation.figures.style import (
    COLOURS,
    COLUMN,
    figure_of,
    font_size,
    label_text,
    lay_out,
    line_width,
    marker_size,
    new_figure,
    next_colour,
    panel,
    set_caption,
    styled,
)
from kingfit.presentation.wording.radii import STAGGERING, for_a_paper, warnings

_BAND = "0.85"
_FEW = 8
# An interval with no end is drawn this many errors long.
_OPEN_END = 5
# A frame keeps the key from reading as one more point.
_KEY: dict[str, Any] = {"frameon": True, "edgecolor": "0.7", "handletextpad": 0.2}
_RADII = (
    "Changes of the mean square charge radius. The bars are the statistical and systematic errors, "
    "and the band is the error from F and K or the known radii."
)
_RADII_WITH_POOR_F = (
    "Changes of the mean square charge radius. The bars are the statistical and systematic errors. "
    "The band is the interval of one sigma from all errors, which a poorly known F makes lopsided."
)
_KING = "The calibrated King plot. The band is one standard error of the line, from F and K."


def overview_plot(fit: RadiiFit, label: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The radii; if there are none, the shifts that the fit predicts."""
    return radii_plot(fit, label, ax=ax) if fit.radii else _predicted_plot(fit, ax=ax)


@styled
def radii_plot(fit: RadiiFit, label: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The changes of <r^2> against neutron number, a panel for each reference."""
    fit = for_a_paper(fit)
    references = list(dict.fromkeys(radius.reference for radius in fit.radii))
    if not references:
        raise InputError(f"{fit.name}: there are no radii to plot")
    name = label_text(label or name_labels([fit.name])[0])
    if ax is not None:
        for reference in references:
            entry = name if len(references) == 1 else f"{name}, from {reference}"
            _chain(ax, fit, reference, entry)
        if len(references) > 1:
            ax.set_ylabel(r"$\delta\langle r^2\rangle$ (fm$^2$)")
            ax.legend()
        return figure_of(ax)
    figure = new_figure(2.6 * len(references))
    for row, reference in enumerate(references, start=1):
        _chain(figure.add_subplot(len(references), 1, row), fit, reference, name)
    shows = _RADII_WITH_POOR_F if fit.poor_f else _RADII
    _caption(figure, shows + _open_ends(fit.radii), fit)
    return figure


@styled
def staggering_plot(fit: RadiiFit) -> Figure:
    """The odd-even staggering against neutron number."""
    if not fit.staggering:
        raise InputError(f"{fit.name}: a staggering needs the radii of three neighbouring isotopes")
    fit = for_a_paper(fit)
    figure = new_figure(2.6)
    axes = figure.add_subplot()
    protons = _neutron_axis(axes, fit)
    x = np.array([int(own.isotope) - protons for own in fit.staggering])
    y = np.array([own.value for own in fit.staggering])
    below, above = np.transpose([_reach(own, own.error) for own in fit.staggering])
    axes.axhline(0, color=ink("0.6"), lw=0.6)
    gaps = np.flatnonzero(np.diff(x) > 1) + 1
    for own_x, own_y in zip(np.split(x, gaps), np.split(y, gaps), strict=True):
        axes.plot(own_x, own_y, color=COLOURS[0], lw=0.7)
    axes.errorbar(x, y, (below, above), fmt="o", color=COLOURS[0], ms=3, lw=0.9)
    axes.set_xlim(x.min() - 1.2, x.max() + 1.2)
    axes.set_ylabel(r"odd-even staggering of $\langle r^2\rangle$ (fm$^2$)")
    shows = STAGGERING + " The bars are one sigma, from all errors."
    _caption(figure, shows + _open_ends(fit.staggering), fit)
    return figure


def _reach(own: RadiusChange | Staggering, symmetric: float) -> tuple[float, float]:
    """How far below and above its value to draw: its interval of one sigma, if it has one."""
    if not own.intervals:
        return symmetric, symmetric
    ends = own.intervals[0].lower, own.intervals[0].upper
    below, above = (_OPEN_END * own.error if end is None else abs(end - own.value) for end in ends)
    return below, above


def _open_ends(found: Sequence[RadiusChange | Staggering]) -> str:
    """What a caption adds if an interval that is drawn has no end."""
    drawn = [own.intervals[0] for own in found if own.intervals]
    if any(None in (interval.lower, interval.upper) for interval in drawn):
        return " F may be zero, so the intervals have no end; they are cut short here."
    return ""


def _caption(figure: Figure, shows: str, fit: RadiiFit) -> None:
    set_caption(figure, shows, [fit.goodness(), *warnings(fit)])


def _neutron_axis(axes: Axes, fit: RadiiFit) -> int:
    """Labels the axis, and gives what to take from a mass number."""
    axes.set_xlabel("neutron number $N$" if fit.element else "mass number $A$")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return nuclides.element(fit.element).charge if fit.element else 0


def _chain(axes: Axes, fit: RadiiFit, reference: str, name: str) -> None:
    protons = _neutron_axis(axes, fit)
    own = [radius for radius in fit.radii if radius.reference == reference]
    rows = [
        (state(r.isotope), r.value, math.hypot(r.stat, r.syst), *_reach(r, r.atomic)) for r in own
    ]
    rows = sorted([*rows, (state(reference), 0.0, 0.0, 0.0, 0.0)])
    x, y, bars, below, above = np.array([(int(a) - protons, *rest) for a, *rest in rows]).T
    # The line runs through the first state of each isotope.
    first = np.append(True, np.diff(x) > 0)
    isomer = np.array([isinstance(row[0], Isomer) for row in rows])
    edges = (y - below)[first], (y + above)[first]
    axes.fill_between(x[first], *edges, color=ink(_BAND), lw=0)
    axes.vlines(
        x[~first], (y - below)[~first], (y + above)[~first], color=ink(_BAND), lw=4, zorder=1
    )
    colour = next_colour(axes)
    axes.plot(x[first], y[first], color=colour, lw=line_width(0.7))
    look: dict[str, Any] = {"lw": line_width(0.9), "ms": marker_size(3)}
    axes.errorbar(x[~isomer], y[~isomer], bars[~isomer], fmt="o", color=colour, label=name, **look)
    if isomer.any():
        look |= {"fmt": "s", "color": next_colour(axes), "label": "isomers"}
        axes.errorbar(x[isomer], y[isomer], bars[isomer], **look)
    for n in np.flatnonzero(isomer) if isomer.sum() <= _FEW else ():
        place, shift = (x[n], y[n]), (-4, 3)
        axes.annotate(
            str(rows[n][0]), place, shift, textcoords="offset points", ha="right", size=font_size(7)
        )
    if isomer.sum() > _FEW:
        axes.legend(**_KEY)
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
    panels = [figure.add_subplot(rows, columns, n + 1) for n in range(len(drawn))]
    points = [[p for p in fit.points if p.transition == own.transition] for own in drawn]
    for axes, own, factors in zip(panels, points, drawn, strict=True):
        _calibration(axes, own, factors)
    # The labels need the final size of the axes.
    lay_out(figure)
    for axes, own in zip(panels, points, strict=True):
        _label(axes, own)
    _caption(figure, _KING, fit)
    return figure


def _label(axes: Axes, points: Sequence[CalibrationPoint]) -> None:
    """Name the pairs: all of a few, or else those with a known radius."""
    labeller = Labeller(axes)
    x, y = np.transpose([(point.x, point.y) for point in points])
    dots = labeller.dots(x, y)
    labeller.avoid(labeller.trace(*np.asarray(axes.lines[0].get_xydata()).T))
    labeller.avoid(dots, weight=3, radius=3)
    named = [n for n, point in enumerate(points) if point.known or len(points) <= _FEW]
    for n in named if len(named) <= 2 * _FEW else ():
        name = f"{points[n].isotope}–{points[n].reference}"
        labeller.place(name, dots[[n]], rivals=np.delete(dots, n, axis=0), size=7)


def _calibration(axes: Axes, points: Sequence[CalibrationPoint], factors: Factors) -> None:
    places = np.array([(p.x - p.x_error, p.x + p.x_error) for p in points])
    margin = 0.12 * (np.ptp(places) or abs(places[0, 0]) or 1.0)
    x = np.linspace(places.min() - margin, places.max() + margin, 100)
    line = factors.K_GHz_u + factors.F_MHz_per_fm2 / 1e3 * x
    band = np.hypot(factors.K_shifted_error, factors.F_error / 1e3 * (x + factors.axis_shift_u_fm2))
    axes.fill_between(x, line - band, line + band, color=ink(_BAND), lw=0)
    axes.plot(x, line, color=ink("0.3"), lw=0.8)
    for known, label in ((True, "known radius"), (False, "radius from the fit")):
        if own := [(p.x, p.y, p.y_error, p.x_error) for p in points if p.known == known]:
            colour, face = (COLOURS[1], COLOURS[1]) if known else (COLOURS[0], ink("white"))
            at, y, dy, dx = np.transpose(own)
            axes.errorbar(at, y, dy, dx, fmt="o", color=colour, mfc=face, lw=0.9, label=label)
    axes.legend(loc="upper left" if factors.F_MHz_per_fm2 > 0 else "upper right", **_KEY)
    axes.margins(x=0.08)
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 7))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.set_xlabel(r"$\delta\langle r^2\rangle/\mu$ (u fm$^2$)")
    axes.set_ylabel(rf"$\nu/\mu$ of {label_text(factors.transition, 20)} (GHz u)")


@styled
def _predicted_plot(fit: RadiiFit, *, ax: Axes | None = None) -> Figure:
    figure, axes = panel(ax)
    protons = _neutron_axis(axes, fit)
    for name, reference in dict.fromkeys((p.transition, p.reference) for p in fit.predicted):
        own = [p for p in fit.predicted if p.transition == name]
        rows = [(int(state(p.isotope)) - protons, p.shift_Hz / 1e6, p.error_Hz / 1e6) for p in own]
        x, y, errors = np.transpose(rows)
        axes.errorbar(x, y, errors, fmt="o", label=f"{label_text(name, 20)}, from {reference}")
    if fit.predicted:
        axes.legend(**_KEY)
    axes.set_ylabel("predicted shift (MHz)")
    _caption(figure, "Isotope shifts that were not measured, as the King line predicts them.", fit)
    return figure
