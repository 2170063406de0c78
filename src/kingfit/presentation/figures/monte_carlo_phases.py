"""The search, the experiments and the blocking at one mass."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kingfit.montecarlo.consolidation import block_intervals, spread
from kingfit.montecarlo.monte_carlo import MassFit
from kingfit.presentation.figures.axes import ALPHA_LABEL, signed_log, title
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import COLOURS, footnote, new_figure, styled

_BLUE, _RED, _GREEN, _, _ORANGE = COLOURS[:5]
_DELTA_CHI2 = r"$\Delta\chi^2$"
_MOST_DOTS = 50_000
_MOST_STEPS = 200


@styled
def search_plot(fit: MassFit, name: str) -> Figure:
    """Delta chi2 over the search's grid, and the window that it gives."""
    search, figure = fit.search, new_figure()
    axes = figure.add_subplot(title=title(name, fit.mediator_mass), ylabel=_DELTA_CHI2)
    axes.plot(search.alphas, search.delta_chi2, ".", color=_BLUE, ms=2, rasterized=True)
    axes.axhline(search.threshold, color=_RED, lw=0.8, ls=":", label="threshold")
    for end, label in zip(search.window, ("search window", None), strict=True):
        axes.axvline(end, color=_ORANGE, lw=1, label=label)
    axes.set_yscale("symlog", linthresh=1)
    axes.set_ylim(bottom=0)
    signed_log(axes, "x", search.alphas, 2)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@styled
def experiments_plot(fit: MassFit, name: str) -> Figure:
    """The experiments' points with the final interval, and below a zoom on that interval."""
    figure = new_figure(4.9)
    whole, zoom = figure.subplots(2)
    experiments, interval = fit.experiments, fit.interval
    alphas, delta_chi2 = experiments.alphas.ravel(), experiments.delta_chi2.ravel()
    margin = 0.15 * (interval.upper - interval.lower)
    left, right = interval.lower - margin, interval.upper + margin
    top = 2.5 * experiments.critical
    close = (alphas > left) & (alphas < right) & (delta_chi2 < top)
    for axes, chosen in ((whole, np.arange(alphas.size)), (zoom, np.flatnonzero(close))):
        shown = chosen[:: 1 + chosen.size // _MOST_DOTS]
        size = 1.5 if shown.size > 2000 else 4
        axes.plot(
            alphas[shown], delta_chi2[shown], ".", color=_GREEN, ms=size, mew=0, rasterized=True
        )
        _mark_interval(axes, fit)
    whole.set_title(title(name, fit.mediator_mass))
    whole.errorbar(
        interval.best, 0, xerr=interval.best_error, fmt="*", ms=7, color=_ORANGE, label="best"
    )
    least = experiments.delta_chi2.min(axis=1)
    own = zoom.plot(experiments.best, least, "o", ms=2, color=_ORANGE, label="best of each")
    zoom.set(xlim=(left, right), ylim=(least.min() - 0.05 * (top - least.min()), top))
    handles = [*whole.get_legend_handles_labels()[0], *own]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, columnspacing=1)
    return figure


def _mark_interval(axes: Axes, fit: MassFit) -> None:
    interval = fit.interval
    axes.axvspan(
        interval.lower, interval.upper, color=_GREEN, alpha=0.12, lw=0, label=f"{fit.sigmas:g}σ"
    )
    for end, error, label in (
        (interval.lower, interval.lower_error, "error of an end"),
        (interval.upper, interval.upper_error, None),
    ):
        axes.axvspan(end - error, end + error, color=_BLUE, alpha=0.35, lw=0.5, label=label)
    axes.axhline(fit.experiments.critical, color=_RED, lw=0.8, label=f"critical {_DELTA_CHI2}")
    axes.set(xlabel=ALPHA_LABEL, ylabel=_DELTA_CHI2)


@styled
def blocking_plot(fit: MassFit, name: str) -> Figure:
    """Each end's mean and standard deviation as the blocks accumulate."""
    blocks = block_intervals(fit.experiments.intervals, fit.block_size)
    counts = np.unique(np.linspace(1, len(blocks), _MOST_STEPS).round().astype(int))
    means = np.array([blocks[:count].mean(axis=0) for count in counts])
    errors = np.array([spread(blocks[:count]) for count in counts])
    figure = new_figure(3.6)
    upper, lower = figure.subplots(2, sharex=True)
    for side, (axes, word) in enumerate(((lower, "lower"), (upper, "upper"))):
        axes.plot(counts, blocks[counts - 1, side], "x", color=ink("0.55"))
        axes.errorbar(counts, means[:, side], errors[:, side], fmt="o-", color=_BLUE, lw=0.8)
        axes.set_ylabel(f"{word} end of {ALPHA_LABEL}")
    upper.set_title(title(name, fit.mediator_mass), pad=12)
    lower.set(xlabel=f"blocks of {fit.block_size} experiments", xlim=(0.4, len(blocks) + 0.6))
    lower.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    footnote(figure, ["Crosses: the blocks. Dots and bars: their mean and spread so far."])
    return figure
