"""Bounds over mass, over a hyperparameter, and coverage over alpha."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from kingfit.base.arrays import Floats
from kingfit.montecarlo.determinants import Determinant
from kingfit.montecarlo.result import KifitResult, Scan
from kingfit.montecarlo.settings import Configuration
from kingfit.presentation.figures.axes import ALPHA_LABEL, signed_log, title
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import (
    COLOURS,
    DASHES,
    MARKERS,
    MASS_LABEL,
    footnote,
    label_text,
    new_figure,
    styled,
)

_ORANGE = COLOURS[4]
_FORMULA_COLOURS = (COLOURS[0], COLOURS[2], COLOURS[3], COLOURS[5], COLOURS[1])
_MOST_MARKED = 30


@styled
def bounds_plot(result: KifitResult, config: Configuration) -> Figure:
    """The Monte Carlo bounds over mass, beside the profile fit's and the algebraic ones."""
    figure = new_figure(3.5 + 0.07 * len(result.determinants))
    heading = f"{label_text(result.name, 32)}: {config.num_sigmas:g}σ bounds"
    axes = figure.add_subplot(xscale="log", xlabel=MASS_LABEL, title=heading)
    curves = [
        _formula(axes, one, i, result.name, config) for i, one in enumerate(result.determinants)
    ]
    # Only the profile fit has its stated coverage, so the other curves give way to it in shading.
    shaded, by = list(curves), "the profile fit" if result.points else "any of the formulas"
    notes = [f"Grey: excluded by {by}. The scale is linear between the dashed lines."]
    if result.points:
        masses = np.array([point.mass_eV for point in result.points])
        intervals = [point.interval for point in result.points]
        profile = np.array([point.profile.quoted for point in result.points], dtype=float).T
        own = np.array([(interval.lower, interval.upper) for interval in intervals]).T
        marker = "o" if masses.size <= _MOST_MARKED else ""
        shaded = [_ends(axes, masses, profile, "profile fit", color=ink("black"), lw=1)]
        curves += [
            *shaded,
            _ends(axes, masses, own, "Monte Carlo fit", color=_ORANGE, marker=marker),
        ]
        bests = [(p.mass_eV, p.interval.best, p.interval.best_error) for p in result.points]
        x, best, error = np.array(bests[:: 1 + masses.size // _MOST_MARKED]).T
        axes.errorbar(x, best, error, fmt="*", ms=5, lw=0.5, color=_ORANGE, label="its best")
        if not all(point.agrees for point in result.points):
            notes.append("Where the two fits disagree, quote the profile fit.")
        if any(point.profile.basis in ("unexplained", "tension") for point in result.points):
            notes.append("At some masses the profile fit allows for an unexplained source.")
    if not all(formula.bound.reliable.all() for formula in result.determinants):
        notes.append("Unreliable subsets of the formulas are left out.")
    signed_log(axes, "y", np.concatenate([[], *(ends.ravel() for _, ends in curves)]), 4)
    axes.xaxis.set_minor_locator(NullLocator())
    for masses, ends in shaded:
        for end, edge in zip(ends, axes.get_ylim(), strict=True):
            if masses.size > 1:
                axes.fill_between(masses, end, edge, color=ink("0.9"), lw=0, zorder=0)
            else:
                axes.vlines(masses, end, edge, color=ink("0.9"), lw=14, zorder=0)
    if curves:
        figure.legend(loc="outside upper center", ncols=2, columnspacing=1)
    footnote(figure, [" ".join(notes)])
    return figure


def _ends(
    axes: Axes, masses: Floats, ends: Floats, label: str, **style: Any
) -> tuple[Floats, Floats]:
    """Draw lower and upper `ends`, (2, masses)."""
    if masses.size == 1:
        style = {"marker": "_", "ms": 14 if "marker" not in style else 3.5} | style
    axes.plot(masses, ends[0], label=label, **style)
    axes.plot(masses, ends[1], **style)
    return masses, ends


def _formula(
    axes: Axes, formula: Determinant, index: int, name: str, config: Configuration
) -> tuple[Floats, Floats]:
    masses = formula.bound.masses
    records = [formula.record(row, only_reliable=True) for row in range(masses.size)]
    colour, marker = _FORMULA_COLOURS[index % len(_FORMULA_COLOURS)], MARKERS[index % len(MARKERS)]
    for wanted, keys, symbol, fill in (
        (config.showalldetbounds, ("allpos", "allneg"), marker, "none"),
        (config.showalldetvals, ("alphas",), "+", colour),
        (config.showbestdetbounds, ("minpos", "maxneg"), marker, colour),
    ):
        if wanted:
            dots = [(r["mass_eV"], v) for r in records for key in keys for v in np.ravel(r[key])]
            x, y = np.array(dots, dtype=float).reshape(-1, 2).T
            axes.plot(x, y, symbol, ms=2.5, mew=0.4, color=colour, mfc=fill, rasterized=True)
    ends = np.array([(record["maxneg"], record["minpos"]) for record in records], dtype=float).T
    label = f"{formula.name} {formula.bound.dim}"
    if formula.bound.name != name:
        label += f", {label_text(formula.bound.name, 12)}"
    return _ends(axes, masses, ends, label, color=colour, lw=0.9, ls=DASHES[1 + index % 4])


@styled
def scan_plot(scan: Scan, name: str) -> Figure:
    """The interval and the best value for each value of one hyperparameter."""
    figure = new_figure()
    axes = figure.add_subplot(xlabel=scan.name, ylabel=ALPHA_LABEL)
    axes.set_title(title(name, scan.mass_eV), pad=12)
    places = np.arange(len(scan.values))
    fields = ("best", "best_error", "lower", "lower_error", "upper", "upper_error")
    best, lower, upper = np.reshape(
        [[getattr(interval, field) for interval in scan.intervals] for field in fields], (3, 2, -1)
    )
    axes.vlines(places, lower[0], upper[0], color=COLOURS[5], alpha=0.5, lw=14)
    for end, error in (lower, upper):
        axes.errorbar(places, end, error, fmt="none", color=COLOURS[0], capsize=2, lw=0.8)
    axes.errorbar(places, best[0], best[1], fmt="o", color=ink("black"), lw=0.8)
    axes.set_xlim(-0.6, places.size - 0.4)
    labels = [f"{value:g}" if isinstance(value, float) else str(value) for value in scan.values]
    axes.set_xticks(places, labels, rotation=90 if len(labels) > 8 else 0)
    footnote(figure, ["Bars: the intervals and their errors. Dots: the best values."])
    return figure
