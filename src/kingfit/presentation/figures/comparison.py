"""Each data set's quoted limit beside what other methods make of the same data."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from kingfit.base.text import phrase
from kingfit.methods.algebraic import Envelope
from kingfit.methods.bound.result import Bound
from kingfit.presentation.figures.curves import (
    Curve,
    bold_style,
    decade_ticks,
    decades,
    floats,
    mass_axis,
    say_no_limit,
)
from kingfit.presentation.figures.style import (
    COLOURS,
    COLUMN,
    DASHES,
    MARKERS,
    axes_at,
    label_text,
    new_figure,
    set_caption,
    styled,
)
from kingfit.presentation.wording import caveats
from kingfit.presentation.wording.bound import no_cancellation, of_sound_fit
from kingfit.presentation.wording.limits import NamedBound

_PANEL = 1.45
_NO_CANCELLATION = "no-cancellation value"


@styled
def comparison_plot(named: NamedBound, envelopes: Sequence[Envelope]) -> Figure:
    """A panel for each set: its quoted limit, its no-cancellation value and its envelopes."""
    panels = [_curves(named, part, envelopes) for _, part in named.sets]
    height = _PANEL * (1.6 if len(panels) == 1 else 1)
    figure = new_figure(0.57 + height * len(panels), fixed=True)
    low, high = decades(np.concatenate([c.values for curves in panels for c in curves]), 1e-3)
    for index, (label, curves) in enumerate(zip(named.labels, panels, strict=True)):
        axes = axes_at(figure, 0.56, 0.08 + index * height, COLUMN - 0.7, height)
        mass_axis(axes, named.masses)
        # Panels touch, so no label may stand at an edge.
        axes.set(yscale="log", ylim=(low / 3, high * 3), ylabel="$|y_e y_n|$")
        decade_ticks(axes.yaxis, low, high, 5)
        axes.tick_params(which="both", top=True, right=True)
        axes.tick_params(axis="x", pad=4, labelbottom=index == len(panels) - 1)
        if index < len(panels) - 1:
            axes.set_xlabel("")
        axes.legend(
            handles=[curve.draw(axes) for curve in curves],
            title=label_text(label),
            loc="upper left",
            alignment="left",
            fontsize=7.5,
            labelspacing=0.15,
            borderaxespad=0.4,
            handlelength=2.2,
        )
        say_no_limit(axes, curves)
    shows = phrase(
        "The quoted {} limit of each data set, beside other methods on the same data.", named.level
    )
    if envelopes:
        shows += (
            " An algebraic formula is evaluated on every subset of the data and the best one is "
            "drawn, which overstates the confidence. For a bent King plot it also assumes that "
            "nothing cancels the boson."
        )
    notes = caveats.grounds(named)
    if any(curve.label == _NO_CANCELLATION for curves in panels for curve in curves[1:]):
        notes.append(caveats.NO_CANCELLATION_VALUE)
    set_caption(figure, shows, notes)
    return figure


def _curves(named: NamedBound, part: Bound, envelopes: Sequence[Envelope]) -> list[Curve]:
    def curve(label: str, masses: Sequence[float], values: Sequence[float | None], n: int) -> Curve:
        look = {"color": COLOURS[n % 6], "lw": 1.0, "ls": DASHES[1 + n % 4], "zorder": 4}
        style = bold_style(1.6) if n < 0 else look | {"marker": MARKERS[1 + n % 6]}
        return Curve(label, floats(masses), floats(list(map(named.product, values))), style)

    bases = {point.basis for point in part.points}
    quoted = [point.quoted_magnitude for point in part.points]
    label = _NO_CANCELLATION if "no_cancellation" in bases else "quoted limit"
    curves = [curve(label, named.masses, quoted, -1)]
    values = [of_sound_fit(point, no_cancellation(point)) for point in part.points]
    if any(values):
        curves.append(curve(_NO_CANCELLATION, named.masses, values, 1))
    own = [envelope for envelope in envelopes if envelope.name == part.name]
    for number, envelope in enumerate(envelope for envelope in own if any(envelope.abs_limit)):
        name = textwrap.fill(envelope.title, 22)
        look = number + 1 if number else 0  # 1 is the look of the no-cancellation value
        curves.append(curve(name, envelope.masses, envelope.abs_limit, look))
    return curves
