"""The error budget as bars."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kingfit.base.units import format_mass
from kingfit.planning.budget import KINDS, ErrorBudget
from kingfit.presentation.figures.style import COLOURS, footnote, new_figure, plain, styled

_MOST_BARS = 12


@styled
def budget_plot(budget: ErrorBudget) -> Figure:
    """The largest shares of the variance, and below them its parts along and across the line."""
    shown = budget.contributions[:_MOST_BARS]
    colours = dict(zip(KINDS, COLOURS, strict=False))
    inputs = [(plain(part.label, 26), part.share, colours[part.kind]) for part in shown]
    if rest := budget.contributions[_MOST_BARS:]:
        inputs.append((f"{len(rest)} more", sum(part.share for part in rest), "0.6"))
    directions = [
        ("across the line", budget.across, "0.3"),
        ("along the line", budget.along, "0.3"),
        ("their covariance", budget.mixed, "0.3"),
        ("X", budget.share("x"), colours["x"]),
    ]
    figure = new_figure(1.7 + 0.16 * len(inputs))
    panels = figure.subplots(2, sharex=True, height_ratios=(len(inputs), len(directions)))
    for axes, bars in zip(panels, (inputs, directions), strict=True):
        labels, shares, fills = zip(*bars, strict=True)
        axes.barh(range(len(bars)), [100 * share for share in shares], color=fills)
        for place, share in enumerate(shares):
            axes.text(100 * max(share, 0), place, f" {100 * share:z.1f}", size=6, va="center")
        axes.set_yticks(range(len(bars)), labels)
        axes.tick_params(axis="y", length=0)
        axes.axvline(0, color="0.3", lw=0.6)
        axes.set_ylim(len(bars) - 0.4, -0.6)
        axes.margins(x=0.18)
    panels[0].set_title(f"{plain(budget.name, 26)} at {format_mass(budget.mass_eV)}")
    panels[1].set_xlabel("share of the variance (%)")
    kinds = dict.fromkeys(part.kind for part in shown)
    handles = [Patch(color=colours[kind], label=KINDS[kind]) for kind in kinds]
    figure.legend(handles=handles, loc="outside upper center", ncols=4, columnspacing=0.8)
    footnote(figure, budget.notes)
    return figure
