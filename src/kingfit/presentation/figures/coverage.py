"""The figure of a coverage study."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kingfit.base.summary import number
from kingfit.methods.bound.coverage_study import METHOD_NAMES, CoverageStudy
from kingfit.presentation.figures.axes import ALPHA_LABEL, title
from kingfit.presentation.figures.ink import ink
from kingfit.presentation.figures.style import (
    add_legend,
    panel,
    set_caption,
    styled,
)
from kingfit.presentation.typeset import as_unicode


@styled
def coverage_plot(study: CoverageStudy, *, ax: Axes | None = None) -> Figure:
    """The covered fraction over the true alpha, against what the interval promises."""
    figure, axes = panel(ax)
    axes.set(title=title(study.name, study.mass_eV), xlabel=f"true {ALPHA_LABEL}")
    alphas, fractions, errors = np.array([(p.alpha, p.fraction, p.error) for p in study.points]).T
    axes.errorbar(
        alphas, 100 * fractions, 100 * errors, fmt="o", capsize=2, label=METHOD_NAMES[study.method]
    )
    promise = f"{study.sigmas:g}σ: {study.nominal:.2%}"
    axes.axhline(100 * study.nominal, color=ink("0.3"), lw=0.8, ls="--", label=promise)
    bottom = min(100 * (fractions - 2 * errors).min(), 100 * study.nominal) - 5
    axes.set(ylabel="toys covered (%)", ylim=(max(bottom, -4), 100 + 0.04 * (100 - bottom)))
    if alphas.size == 1:
        axes.set_xticks(alphas, [as_unicode(number(alphas[0]))])
    add_legend(axes, ax, loc="outside lower center", ncols=2)
    set_caption(
        figure,
        "The share of toy experiments whose interval holds the true coupling, with its standard "
        "error. Dashed: the share that the interval claims.",
    )
    return figure
