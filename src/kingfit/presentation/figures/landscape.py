"""The panel that the field draws limits in: coupling against mass, over the other experiments."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.base.arrays import Floats
from kingfit.base.text import joined, phrase
from kingfit.base.units import MODELS, format_mass
from kingfit.data.other_limits import ANOMALY, STARS, Landscape, OtherLimit
from kingfit.errors import InputError
from kingfit.presentation.figures.curves import (
    Curve,
    decade_ticks,
    decades,
    floats,
    mass_axis,
    name_curves,
    say_no_limit,
)
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.labels import AROUND, Labeller
from kingfit.presentation.figures.style import COLUMN, font_size, label_text, panel
from kingfit.presentation.wording.limits import PRODUCT_PER_ALPHA, NamedBound
from kingfit.presentation.wording.models import OTHERS_LEFT_OUT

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
_SMALL, _LARGE = 7.5, 8.5
# How the id of a panel's second axis begins. The rest names the coupling that it is drawn in.
_PANEL = "kingfit-limits-on-"


def limit_panel(ax: Axes | None) -> tuple[Figure, Axes]:
    """The user's axes, or new ones with room for a second scale."""
    return panel(ax, 3.39, place=(0.53, 0.08, COLUMN - 1.06, 2.82))


def draw_limits(axes: Axes, named: NamedBound, curves: Sequence[Curve]) -> set[str]:
    """Draw and name `curves` of the bound's quantity. Gives the labels of what else is in view.

    Axes that already hold such a panel keep their other experiments, and only gain the curves.
    """
    if _holds_panel(axes, named):
        _add_curves(axes, named, curves)
        return set()
    landscape = named.landscape
    mass_axis(axes, named.masses)
    left, right = axes.get_xlim()

    def in_view(other: OtherLimit) -> list[float]:
        points = zip(other.masses, other.limits, strict=True)
        inside = [limit for mass, limit in points if left < mass < right]
        return [*inside, *filter(None, map(other.at, (left, right)))]

    others = [named.from_alpha(value) for other in landscape.limits for value in in_view(other)]
    low, high = _range(named, curves)
    low = min(low, decades(floats([*others, high]), _ceiling(named))[0])
    _second_scale(axes, named)
    _set_range(axes, named, low / 10 if landscape.stars_below else low, high)
    for curve in curves:
        curve.draw(axes)
    labeller = Labeller(axes)
    regions = _shade(axes, labeller, named)
    hints = _hints(axes, labeller, landscape)
    if named.model is not None and landscape.sources:
        _say_left_out(axes, labeller)
    name_curves(labeller, curves, font_size(_LARGE))
    for text, colour, edge in regions:
        anchors = edge[:: 1 + len(edge) // 60]
        labeller.place(text, anchors, color=colour, size=font_size(_SMALL))
    say_no_limit(axes, curves)
    return {*hints, *(other.label for other in landscape.limits if in_view(other))}


def _ceiling(named: NamedBound) -> float:
    return named.from_alpha(_CEILING / PRODUCT_PER_ALPHA)


def _range(named: NamedBound, curves: Sequence[Curve]) -> tuple[float, float]:
    return decades(np.concatenate([curve.values for curve in curves]), _ceiling(named))


def _panel_id(named: NamedBound) -> str:
    return _PANEL + (named.model or "product")


def _second_axis(axes: Axes) -> Any:
    marked = (child for child in axes.child_axes if str(child.get_gid()).startswith(_PANEL))
    return next(marked, None)


def _holds_panel(axes: Axes, named: NamedBound) -> bool:
    second = _second_axis(axes)
    if second is not None and second.get_gid() != _panel_id(named):
        raise InputError(
            "these axes already show limits on another coupling: give all results the same model"
        )
    return second is not None


def _second_scale(axes: Axes, named: NamedBound) -> None:
    """Label the coupling, and show it on the right in the next more general form."""
    axes.set_yscale("log")
    axes.tick_params(axis="y", which="both", right=False)
    axes.tick_params(axis="x", which="both", top=True, pad=6)
    functions: Any
    if named.model is None:
        left, right = "$|y_e y_n|$", r"$|\alpha_\mathrm{NP}/\alpha_\mathrm{EM}|$"
        functions = (_as_alpha, _as_product)
    else:
        title = MODELS[named.model].title.replace("-", "\u2212")
        left, right = f"{title} coupling $g$", "$-y_e y_n = g^2$"
        functions = (np.square, _root)
    axes.set_ylabel(left, labelpad=3)
    second = axes.secondary_yaxis("right", functions=functions, gid=_panel_id(named))
    second.set_ylabel(right, labelpad=3)


def _as_alpha(product: Floats) -> Floats:
    return np.divide(product, PRODUCT_PER_ALPHA)


def _as_product(alpha: Floats) -> Floats:
    return np.multiply(alpha, PRODUCT_PER_ALPHA)


def _root(square: Floats) -> Floats:
    return np.asarray(np.sqrt(np.abs(square)))


def _set_range(axes: Axes, named: NamedBound, low: float, high: float) -> None:
    axes.set_ylim(low, high)
    decade_ticks(axes.yaxis, low, high, 7)
    convert = _as_alpha if named.model is None else np.square
    second_low, second_high = convert(floats([low, high]))
    decade_ticks(_second_axis(axes).yaxis, second_low, second_high, 7)


def _add_curves(axes: Axes, named: NamedBound, curves: Sequence[Curve]) -> None:
    """Widen the view for `curves`, and name them clear of the lines and labels that are there."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    low, high = _range(named, curves)
    _set_range(axes, named, min(low, bottom), max(high, top))
    left, right = min(left, named.masses[0]), max(right, named.masses[-1])
    axes.set_xlim(left, right)
    decade_ticks(axes.xaxis, left, right, 6)
    labeller = Labeller(axes)
    for line in axes.lines:
        if line.get_transform() is axes.transData:
            labeller.avoid(labeller.trace(*np.asarray(line.get_xydata()).T), radius=1)
    for text in axes.texts:
        corners = axes.transData.inverted().transform(text.get_window_extent().corners())
        labeller.avoid(labeller.trace(*corners[[0, 1, 3, 2, 0, 3]].T), weight=3, radius=2)
    for curve in curves:
        curve.draw(axes)
    name_curves(labeller, curves, font_size(_LARGE))


def _shade(axes: Axes, labeller: Labeller, named: NamedBound) -> list[tuple[str, Any, Floats]]:
    """Shade above each other limit. Gives the label, colour and edge of those that can be seen."""
    # The regions reach far above the view, which a later curve may widen.
    regions: dict[str, tuple[str, Any, Floats]] = {}
    top = axes.get_ylim()[1] * 1e10
    labels = list(dict.fromkeys(other.label for other in named.landscape.limits))
    for other in named.landscape.limits:
        index = labels.index(other.label)
        fill, colour = map(ink, _REGIONS[index % len(_REGIONS)])
        x, y = floats(other.masses), floats([named.from_alpha(limit) for limit in other.limits])
        outline = np.r_[x[0], x, x[-1]], np.r_[max(top, y[0]), y, max(top, y[-1])]
        # Earlier regions lie on top, so that each further one shows what it adds.
        axes.fill(*outline, color=fill, lw=0, zorder=-index)
        axes.plot(x, y, color=colour, lw=0.5, marker="v" if len(x) == 1 else "", zorder=1)
        if (edge := labeller.trace(x, y)).size:
            labeller.avoid(edge)
            # A curve with gaps is named once.
            regions.setdefault(other.label, (label_text(other.label), colour, edge))
    return list(regions.values())


def _hints(axes: Axes, labeller: Labeller, landscape: Landscape) -> list[str]:
    """Mark what is no laboratory limit, as far as it is in view. Gives the labels of that."""
    (left, right), (low, high), drawn = axes.get_xlim(), axes.get_ylim(), []
    if landscape.stars_below is not None and left < landscape.stars_below:
        edge = min(landscape.stars_below, right)
        axes.axvline(landscape.stars_below, color=ink(_STARS), lw=0.5, ls=(0, (1, 2)), zorder=1)
        level = low * (high / low) ** 0.05
        room = np.log(edge / left) / np.log(right / left)
        text = f"← {STARS} (in some models)" if room > 0.67 else f"← {STARS}"
        side = "right" if room > 0.35 else "left"
        offset = (-3 if side == "right" else 3, 0)
        look: dict[str, Any] = {
            "ha": side,
            "va": "center",
            "color": ink(_STARS),
            "size": font_size(_SMALL),
        }
        axes.annotate(text, (edge, level), offset, textcoords="offset points", **look)
        labeller.avoid(labeller.trace(floats([left, right]), floats([level] * 2)), radius=5)
        labeller.avoid(labeller.trace(floats([edge, edge]), floats([low, high])), weight=0.3)
        drawn.append(STARS)
    if landscape.anomaly is not None:
        mass, *ends = landscape.anomaly
        x, y = floats([mass, mass]), floats(ends) * PRODUCT_PER_ALPHA
        if (bar := labeller.trace(x, y)).size:
            axes.plot(x, y, color=ink(_ANOMALY), lw=2.5, solid_capstyle="butt", zorder=2)
            labeller.avoid(bar, radius=1)
            lowest = bar[[bar[:, 1].argmin()]]
            labeller.place(
                ANOMALY,
                lowest,
                directions=AROUND[11:14],
                color=ink(_ANOMALY),
                size=font_size(_SMALL),
            )
            drawn.append(ANOMALY)
    return drawn


def _say_left_out(axes: Axes, labeller: Labeller) -> None:
    """Without its caption, the figure must not suggest that the blank regions are allowed."""
    look: dict[str, Any] = {"ha": "center", "color": ink(_STARS), "size": font_size(_SMALL)}
    axes.text(
        0.5, 0.035, "stars, scattering and fifth forces not shown", transform=axes.transAxes, **look
    )
    low, high = axes.get_ylim()
    level = low * (high / low) ** 0.045
    labeller.avoid(labeller.trace(floats(axes.get_xlim()), floats([level] * 2)), radius=5)


def landscape_caption(named: NamedBound, drawn: set[str]) -> tuple[str, list[str]]:
    """The sentences on the other experiments that were `drawn`, and their sources."""
    landscape, shows = named.landscape, ""
    labels = dict.fromkeys(other.label for other in landscape.limits)
    if regions := [label for label in labels if label in drawn]:
        shows += phrase(" Shaded: excluded by other experiments ({}).", joined("; ", regions))
    if named.model is not None:
        if any(other.model is None and other.label in drawn for other in landscape.limits):
            shows += phrase(" A limit on $|y_e y_n|$ is drawn as its square root.")
        shows += " " + OTHERS_LEFT_OUT
    if landscape.stars_below is not None and STARS in drawn:
        shows += phrase(
            " In some models the cooling of stars excludes all couplings shown below {}.",
            format_mass(landscape.stars_below),
        )
    if ANOMALY in drawn:
        shows += (
            f" The bar marks the {ANOMALY} anomaly: the couplings that would explain it, of "
            "which the lower part is excluded."
        )
    cited: dict[str, list[str]] = {}
    for source in landscape.sources:
        if source.label in drawn:
            cited.setdefault(source.citation, []).append(source.label)
    sources = [joined("; ", labels) + f": {citation}." for citation, labels in cited.items()]
    return shows, sources
