"""The allowed coupling with its sign, over the mediator's mass."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from kingfit.analysis.labels import name_labels
from kingfit.base.text import listed, phrase
from kingfit.base.units import Coupling
from kingfit.methods.algebraic import METHODS, AlgebraicBound
from kingfit.methods.bound.result import WITH_SOURCE
from kingfit.presentation.figures.axes import far_apart
from kingfit.presentation.figures.curves import (
    Curve,
    bold_style,
    decades,
    fit_styles,
    floats,
    mass_axis,
    name_curves,
    say_no_limit,
)
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.labels import Labeller
from kingfit.presentation.figures.style import (
    COLUMN,
    font_size,
    label_text,
    panel,
    set_caption,
    styled,
)
from kingfit.presentation.wording import caveats
from kingfit.presentation.wording.limits import NamedBound

_KEY = "The shaded region is excluded. The scale is linear between the dotted lines."


@styled
def signed_plot(named: NamedBound) -> Figure:
    """Both ends of the quoted limits: the result in bold, and each set's own."""
    masses, ends = floats(named.masses), []
    for (label, look), (_, part) in zip(fit_styles(named), named.fits, strict=True):
        lower, upper = (floats([point.quoted[side] for point in part.points]) for side in (0, 1))
        ends.append((Curve("", masses, lower, look), Curve(label, masses, upper, look)))
    figure = _signed(ends, named.bound.coupling)
    shows = phrase(
        "The {} limits on {} with their signs, from {}. {}",
        named.level,
        named.bound.coupling.name,
        listed(named.labels),
        _KEY,
    )
    if any(point.basis in WITH_SOURCE for point in named.bound.points) and not named.bound.widened:
        shows += " A limit with an unexplained source is the same for both signs."
    set_caption(figure, shows, caveats.grounds(named))
    return figure


@styled
def envelope_plot(bound: AlgebraicBound, *, ax: Axes | None = None) -> Figure:
    """The envelope of one algebraic method. Where zero is rejected, only the magnitude counts."""
    envelope, (label,) = bound.curve(), name_labels([bound.name])
    masses, magnitude = floats(envelope.masses), floats(envelope.abs_limit)
    signed = [floats(envelope.lower), floats(envelope.upper)]
    lower, upper = np.where(envelope.rejects_zero, [-magnitude, magnitude], signed)
    look = bold_style(1.2)
    ends = Curve("", masses, lower, look), Curve(label_text(label), masses, upper, look)
    figure = _signed([ends], bound.coupling, ax)
    shows = phrase(
        "The envelope of the ${:g} sigma$ bounds on {} from {}, ",
        bound.sigmas,
        bound.coupling.name,
        label,
    )
    shows += f"by the {METHODS[bound.method]} on {bound.dim} pairs. {_KEY}"
    set_caption(figure, shows, envelope.notes)
    return figure


def _signed(
    ends: Sequence[tuple[Curve, Curve]], coupling: Coupling, ax: Axes | None = None
) -> Figure:
    """Each fit's lower and upper curve; what the last excludes is shaded."""
    figure, axes = panel(ax, 3.39, place=(0.66, 0.08, COLUMN - 0.8, 2.82))
    curves, masses = [curve for pair in ends for curve in pair], ends[0][0].masses
    mass_axis(axes, masses)
    magnitudes = [np.fmax(np.abs(lower.values), np.abs(upper.values)) for lower, upper in ends]
    low, high = decades(np.concatenate(magnitudes), 1e-4 * abs(coupling.factor))
    span = round(math.log10(high / low))
    step = math.ceil((span + 1) / 4)
    ticks = low * 10.0 ** np.arange(0, span + 1, step)
    axes.set_yscale("symlog", linthresh=low, linscale=max(1, step * 0.6))
    axes.set_yticks([*-ticks, 0, *ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set(ylim=(-high, high), ylabel=f"${coupling.mathtext}$")
    if ax is None:
        axes.tick_params(axis="x", which="both", top=True, pad=6)
    labeller = Labeller(axes)
    for sign, curve in zip((-1, 1), ends[-1], strict=True):
        axes.axhline(sign * low, color=ink("0.5"), lw=0.4, ls=":")
        labeller.avoid(labeller.trace(floats(axes.get_xlim()), floats([sign * low] * 2)), 0.2)
        if far_apart(masses):
            axes.vlines(masses, curve.values, sign * high, color=ink("0.92"), lw=9, zorder=0)
        else:
            axes.fill_between(masses, curve.values, sign * high, color=ink("0.92"), lw=0, zorder=0)
    for curve in curves:
        curve.draw(axes)
    name_curves(labeller, curves, font_size(8.5))
    say_no_limit(axes, curves)
    return figure
