"""The error budget as bars."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.analysis.labels import name_labels
from kingfit.base.text import phrase
from kingfit.base.units import format_mass
from kingfit.planning.budget import KINDS, ErrorBudget
from kingfit.presentation.figures.axes import reserve
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import (
    COLOURS,
    COLUMN,
    font_size,
    label_text,
    panel,
    set_caption,
    styled,
)
from kingfit.presentation.wording.sets import budget_shares

# In inches: the height of a bar's row, and the room for a letter of its label
_ROW, _LETTER = 0.16, 0.05
_LONGEST_LABEL = 36


@styled
def budget_plot(budget: ErrorBudget, label: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The largest shares of the variance, and below them its parts along and across the line."""
    colours: dict[str | None, str] = dict(zip(KINDS, COLOURS, strict=False))
    inputs = [
        (name, share, colours.get(kind, ink("0.6"))) for name, share, kind in budget_shares(budget)
    ]
    directions = [
        ("across the line", budget.across, ink("0.3")),
        ("along the line", budget.along, ink("0.3")),
        ("their covariance", budget.mixed, ink("0.3")),
        ("X", budget.share("x"), colours["x"]),
    ]
    directions = [entry for entry in directions if abs(entry[1]) >= 0.0005]
    names, shares, fills = zip(*inputs, *directions, strict=True)
    # A gap sets the directions apart from the inputs.
    places = [n if n < len(inputs) else n + 0.6 for n in range(len(names))]
    height = _ROW * (places[-1] + 1.4)
    left = 0.2 + _LETTER * min(max(map(len, names)), _LONGEST_LABEL)
    figure, axes = panel(ax, height + 0.45, place=(left, 0.05, COLUMN - left - 0.1, height))
    reserve(axes)
    axes.barh(places, [100 * share for share in shares], color=fills)
    for place, share in zip(places, shares, strict=True):
        text = f" {100 * share:z.{0 if abs(share) >= 0.0995 else 1}f}".replace("-", "−")
        axes.text(100 * max(share, 0), place, text, size=font_size(7), va="center")
    axes.set_yticks(places, [label_text(name, _LONGEST_LABEL) for name in names])
    axes.tick_params(axis="y", length=0)
    axes.axvline(0, color=ink("0.3"), lw=0.6)
    axes.axhline(len(inputs) - 0.2, color=ink("black"), lw=0.6)
    axes.margins(x=0.18)
    axes.set(ylim=(places[-1] + 0.7, -0.7), xlabel="share of the variance (%)")
    label = label or name_labels([budget.name])[0]
    shows = phrase(
        "Where the variance of the coupling fitted to {} at {} comes from, near its best value: "
        "by input (top), and by direction in the King plot (bottom).",
        label,
        format_mass(budget.mass_eV),
    )
    set_caption(figure, shows, budget.notes)
    return figure
