"""The exclusion plot of a fit: its quoted limits against mass, over the other experiments."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.base.text import listed, phrase
from kingfit.methods.bound.result import Bound
from kingfit.presentation.figures.axes import far_apart
from kingfit.presentation.figures.curves import Curve, fit_styles, floats
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.landscape import draw_limits, landscape_caption, limit_panel
from kingfit.presentation.figures.style import label_text, next_colour, set_caption, styled
from kingfit.presentation.wording import caveats, models
from kingfit.presentation.wording.limits import NamedBound


def bound_plot(
    bound: Bound, label: str | None = None, *, shipped_limits: bool = True, ax: Axes | None = None
) -> Figure:
    """The exclusion plot of a fit, with the other experiments that kingfit knows."""
    return exclusion_plot(NamedBound.of(bound, shipped_limits=shipped_limits), label, ax=ax)


@styled
def exclusion_plot(
    named: NamedBound, label: str | None = None, *, ax: Axes | None = None
) -> Figure:
    """The quoted limits on |y_e y_n| or on a model's g: the result in bold, and each set's own.

    `label` names the result's curve.
    """
    figure, axes = limit_panel(ax)
    masses, curves = floats(named.masses), []
    for (name, look), (_, part) in zip(fit_styles(named), named.fits, strict=True):
        colour = look["color"] if ax is None else next_colour(axes)
        limits = floats([named.limit(point) for point in part.points])
        curves.append(Curve(name, masses, limits, look | {"color": colour}))
    if label:
        curves[-1] = replace(curves[-1], label=label_text(label))
    drawn = draw_limits(axes, named, curves)
    if ax is None and not named.landscape.limits and not far_apart(masses):
        top = axes.get_ylim()[1]
        axes.fill_between(masses, curves[-1].values, top, color=ink("0.92"), lw=0, zorder=0)
    _caption(figure, named, drawn)
    return figure


def _has_peak(part: Bound) -> bool:
    """Whether the limit is at some mass absent, or over twice what it is at a higher one."""
    limits = floats([point.quoted_magnitude or np.inf for point in part.points if point.basis])
    least_from_here = np.minimum.accumulate(limits[::-1])[::-1]
    return bool(np.any(limits > 2 * least_from_here))


def _caption(figure: Figure, named: NamedBound, drawn: set[str]) -> None:
    shows = phrase(
        "Limits at {} on a {} of mass $m_phi$ that couples to electrons and neutrons, from the "
        "isotope shifts of {}",
        named.level,
        models.boson(named.model),
        listed(named.labels),
    )
    if named.bound.parts:
        shows += ", each alone and combined (bold)"
    shows += ". Larger couplings are excluded."
    if any(_has_peak(part) for _, part in named.sets):
        shows += (
            " Where a curve has a peak or a gap, a boson of that mass would hardly bend that "
            "King plot."
        )
    others, sources = landscape_caption(named, drawn)
    set_caption(figure, shows + others, [*caveats.grounds(named), *sources])
