"""The exclusion plot as the field draws it: y_e y_n against mass, over the other experiments."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.base.arrays import Floats
from kingfit.base.text import joined, listed, phrase
from kingfit.base.units import format_mass
from kingfit.data.other_limits import ANOMALY, STARS, Landscape, OtherLimit
from kingfit.methods.bound.result import Bound
from kingfit.presentation.figures.axes import far_apart
from kingfit.presentation.figures.curves import (
    Curve,
    decade_ticks,
    decades,
    fit_styles,
    floats,
    mass_axis,
    name_curves,
    say_no_limit,
)
from kingfit.presentation.figures.labels import AROUND, Labeller
from kingfit.presentation.figures.style import (
    COLUMN,
    axes_at,
    label_text,
    new_figure,
    set_caption,
    styled,
)
from kingfit.presentation.wording import caveats
from kingfit.presentation.wording.limits import PRODUCT_PER_ALPHA, NamedBound

# The fill of each other experiment's region, and the colour of its edge and its name
_REGIONS = (
    ("#f1f1f1", "#555555"),
    ("#efe2b8", "#7a6118"),
    ("#ddd3ec", "#5d468a"),
    ("#cfe6e2", "#2f6b63"),
)
_STARS, _ANOMALY = "#555555", "#9c3d73"
# Above this |y_e y_n|, a boson is long since excluded.
_CEILING = 1e-5
_SMALL = 7.5


def bound_plot(bound: Bound, *, shipped_limits: bool = True) -> Figure:
    """The exclusion plot of a fit, with the other experiments that kingfit knows."""
    named = NamedBound.of(bound)
    return exclusion_plot(named if shipped_limits else replace(named, landscape=Landscape()))


@styled
def exclusion_plot(named: NamedBound) -> Figure:
    """The quoted limits on the coupling's magnitude: the result in bold, and each set's own."""
    masses, landscape = floats(named.masses), named.landscape
    curves = [
        Curve(label, masses, floats([named.product(p.quoted_magnitude) for p in part.points]), look)
        for (label, look), (_, part) in zip(fit_styles(named), named.fits, strict=True)
    ]
    figure = new_figure(3.39, fixed=True)
    axes = axes_at(figure, 0.53, 0.08, COLUMN - 1.06, 2.82)
    mass_axis(axes, masses)
    left, right = axes.get_xlim()

    def in_view(other: OtherLimit) -> list[float]:
        points = zip(other.masses, other.limits, strict=True)
        inside = [limit for mass, limit in points if left < mass < right]
        return [*inside, *filter(None, map(other.at, (left, right)))]

    others = floats([value for other in landscape.limits for value in in_view(other)])
    low, high = decades(np.concatenate([curve.values for curve in curves]), _CEILING)
    low = min(low, decades(np.append(others * PRODUCT_PER_ALPHA, high), _CEILING)[0])
    _coupling_axes(axes, low / 10 if landscape.stars_below else low, high)
    for curve in curves:
        curve.draw(axes)
    if not landscape.limits and not far_apart(masses):
        axes.fill_between(masses, curves[-1].values, high, color="0.92", lw=0, zorder=0)
    labeller = Labeller(axes)
    regions = _shade(axes, labeller, landscape)
    hints = _hints(axes, labeller, landscape)
    name_curves(labeller, curves)
    for text, colour, edge in regions:
        anchors = edge[:: 1 + len(edge) // 60]
        labeller.place(text, anchors, color=colour, size=_SMALL)
    say_no_limit(axes, curves)
    drawn = {*hints, *(other.label for other in landscape.limits if in_view(other))}
    _caption(figure, named, drawn)
    return figure


def _coupling_axes(axes: Axes, low: float, high: float) -> None:
    axes.set(yscale="log", ylim=(low, high))
    axes.set_ylabel("$|y_e y_n|$", labelpad=3)
    decade_ticks(axes.yaxis, low, high, 7)
    axes.tick_params(axis="y", which="both", right=False)
    alpha = axes.secondary_yaxis(
        "right",
        functions=(
            lambda y: np.divide(y, PRODUCT_PER_ALPHA),
            lambda a: np.multiply(a, PRODUCT_PER_ALPHA),
        ),
    )
    alpha.set_ylabel(r"$|\alpha_\mathrm{NP}/\alpha_\mathrm{EM}|$", labelpad=3)
    decade_ticks(alpha.yaxis, low / PRODUCT_PER_ALPHA, high / PRODUCT_PER_ALPHA, 7)
    axes.tick_params(axis="x", which="both", top=True, pad=6)


def _shade(axes: Axes, labeller: Labeller, landscape: Landscape) -> list[tuple[str, str, Floats]]:
    """Shade above each other limit. Gives the label, colour and edge of those that can be seen."""
    regions, top = [], axes.get_ylim()[1]
    for index, other in enumerate(landscape.limits):
        fill, colour = _REGIONS[index % len(_REGIONS)]
        x, y = floats(other.masses), floats(other.limits) * PRODUCT_PER_ALPHA
        outline = np.r_[x[0], x, x[-1]], np.r_[max(top, y[0]), y, max(top, y[-1])]
        # Earlier regions lie on top, so that each further one shows what it adds.
        axes.fill(*outline, color=fill, lw=0, zorder=-index)
        axes.plot(x, y, color=colour, lw=0.5, marker="v" if len(x) == 1 else "", zorder=1)
        if (edge := labeller.trace(x, y)).size:
            labeller.avoid(edge)
            regions.append((label_text(other.label), colour, edge))
    return regions


def _hints(axes: Axes, labeller: Labeller, landscape: Landscape) -> list[str]:
    """Mark what is no laboratory limit, as far as it is in view. Gives the labels of that."""
    (left, right), (low, high), drawn = axes.get_xlim(), axes.get_ylim(), []
    if landscape.stars_below is not None and left < landscape.stars_below:
        edge = min(landscape.stars_below, right)
        axes.axvline(landscape.stars_below, color=_STARS, lw=0.5, ls=(0, (1, 2)), zorder=1)
        level = low * (high / low) ** 0.05
        room = np.log(edge / left) / np.log(right / left)
        text = f"← {STARS} (in some models)" if room > 0.67 else f"← {STARS}"
        side = "right" if room > 0.35 else "left"
        offset = (-3 if side == "right" else 3, 0)
        look: dict[str, Any] = {"ha": side, "va": "center", "color": _STARS, "size": _SMALL}
        axes.annotate(text, (edge, level), offset, textcoords="offset points", **look)
        labeller.avoid(labeller.trace(floats([left, right]), floats([level] * 2)), radius=5)
        labeller.avoid(labeller.trace(floats([edge, edge]), floats([low, high])), weight=0.3)
        drawn.append(STARS)
    if landscape.anomaly is not None:
        mass, *ends = landscape.anomaly
        x, y = floats([mass, mass]), floats(ends) * PRODUCT_PER_ALPHA
        if (bar := labeller.trace(x, y)).size:
            axes.plot(x, y, color=_ANOMALY, lw=2.5, solid_capstyle="butt", zorder=2)
            labeller.avoid(bar, radius=1)
            lowest = bar[[bar[:, 1].argmin()]]
            labeller.place(ANOMALY, lowest, directions=AROUND[11:14], color=_ANOMALY, size=_SMALL)
            drawn.append(ANOMALY)
    return drawn


def _has_peak(part: Bound) -> bool:
    """Whether the limit is at some mass absent, or over twice what it is at a higher one."""
    limits = floats([point.quoted_magnitude or np.inf for point in part.points if point.basis])
    least_from_here = np.minimum.accumulate(limits[::-1])[::-1]
    return bool(np.any(limits > 2 * least_from_here))


def _caption(figure: Figure, named: NamedBound, drawn: set[str]) -> None:
    landscape = named.landscape
    shows = phrase(
        "Limits at {} on a boson of mass $m_phi$ that couples to electrons and neutrons, from the "
        "isotope shifts of {}",
        named.level,
        listed(named.labels),
    )
    if named.bound.parts:
        shows += ", each alone and combined (bold)"
    shows += ". Larger couplings are excluded."
    if any(_has_peak(part) for _, part in named.sets):
        shows += " At a peak or a gap, a set's King line would absorb most of the boson's shift."
    if regions := [other.label for other in landscape.limits if other.label in drawn]:
        shows += phrase(" Shaded: excluded by other experiments ({}).", joined("; ", regions))
    if landscape.stars_below is not None and STARS in drawn:
        shows += phrase(
            " In some models the cooling of stars excludes all couplings shown below {}.",
            format_mass(landscape.stars_below),
        )
    if ANOMALY in drawn:
        shows += f" The bar marks the {ANOMALY} anomaly, of which the lower part is excluded."
    cited: dict[str, list[str]] = {}
    for source in landscape.sources:
        if source.label in drawn:
            cited.setdefault(source.citation, []).append(source.label)
    sources = [joined("; ", labels) + f": {citation}." for citation, labels in cited.items()]
    set_caption(figure, shows, [*caveats.grounds(named), *sources])
