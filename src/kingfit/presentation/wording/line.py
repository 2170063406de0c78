"""The wording of the King line's fit."""

import math

from kingfit.base.summary import Summary, Table, counted, with_error
from kingfit.base.text import notation, phrase
from kingfit.engine.significance import p_value, significance
from kingfit.methods.line.pair import is_straight, pair_lines
from kingfit.methods.line.result import PLANE_INTERCEPT, LineFit, pair_label
from kingfit.presentation.wording.glossary import SPURION, of_advice

_OWN_ERRORS = (
    "The brackets hold each measurement's own error. If a term is subtracted, the fit also allows "
    "for its error, which can move all of a transition's values far outside those brackets."
)
_AXES = (
    "Each transition's shifts are plotted against those of {}, both divided by "
    "$mu = 1/m_A - 1/m_A'$. The slope is the ratio of their field shift constants F."
)


def chi2_test(chi2: float, dof: int) -> str:
    """'chi2/dof = 1.824/2, p = 0.402 (0.8 sigma)'."""
    p = p_value(chi2, dof)
    chance = f"p = {p:.3g}" if p > 1e-300 else "p < 1e-300"
    return notation(f"chi2/dof = {chi2:.3f}/{dof}, {chance} ({significance(chi2, dof):.1f} sigma)")


def doubt_if_too_good(fit: LineFit) -> str:
    """A sentence to append where the points lie far closer to the line than their errors."""
    if fit.p_value > 0.9999:
        return phrase(" So small a $chi2$ is unlikely: check the errors and the units.")
    return ""


def goodness(fit: LineFit) -> str:
    """chi2, p and what they mean, in a sentence or two."""
    if math.isnan(fit.chi2):
        return (
            "An unweighted fit: every value counts equally, and the errors come from the scatter "
            f"({counted(fit.dof, 'degree')} of freedom). Nothing tests the linearity."
        )
    test = chi2_test(fit.chi2, fit.dof)
    if fit.verdict == "ok":
        return test + f": the {fit.model} describes the data." + doubt_if_too_good(fit)
    return phrase(
        "{}: poor fit. The {} does not describe the data, so the errors of its coefficients are "
        "too small. Check the entries, then try {}.{}",
        test,
        fit.model,
        fit.next_model,
        of_advice(fit.next_model),
    )


def _is_plane(fit: LineFit) -> bool:
    return PLANE_INTERCEPT in dict(fit.lines[0].extra)


def table(fit: LineFit) -> Table:
    """The coefficients of each line."""
    extras = [] if _is_plane(fit) else [name for name, _ in fit.lines[0].extra]
    rows = tuple(
        (
            line.transition,
            with_error(line.slope, line.slope_error),
            with_error(line.intercept, line.intercept_error),
            *(with_error(extra.value, extra.error) for _, extra in line.extra if extras),
        )
        for line in fit.lines
    )
    return Table(("transition", f"slope on {fit.reference}", "intercept (Hz u)", *extras), rows)


def _plane(fit: LineFit) -> list[str | Table]:
    """What the slopes mean beside a spurion, and the plane's own coefficients."""
    first = f"slope on {fit.reference}"
    names = sorted(dict(fit.lines[0].extra), key=lambda name: name != first)
    rows = tuple(
        (line.transition, *(with_error(own[name].value, own[name].error) for name in names))
        for line in fit.lines
        if (own := dict(line.extra))[first].error
    )
    return [
        f"{SPURION} Each slope is the ratio of field shift constants, F/F({fit.reference}). "
        "Any part of a spurion that varies over the isotopes as the radii or the mass shift "
        "do cannot be seen. It is taken to be zero, with every isotope counting equally, and "
        "the errors allow for it to be as large as the visible nonlinearity. With a spurion "
        "the points lie in a plane, in which each transition is a weighted sum of others:",
        Table(("transition", *(name.replace("slope", "weight", 1) for name in names)), rows),
    ]


def _residuals(fit: LineFit) -> list[str | Table]:
    """The residuals as the figure shows them, so that a point above its line is positive."""
    if not is_straight(fit):
        rows = tuple(
            (r.transition, pair_label(r.pair), with_error(r.residual_Hz, r.error_Hz))
            for r in fit.residuals
        )
        return [Table(("transition", "pair", "measured less fitted (Hz)"), rows), _OWN_ERRORS]
    lines = pair_lines(fit)
    rows = tuple(
        (point.transition, pair_label(point.pair), with_error(height * mu, error * mu))
        for line in lines
        for point, height, error, mu in zip(
            line.points, line.heights, line.errors, line.mu, strict=True
        )
    )
    parts: list[str | Table] = [Table(("transition", "pair", "above the line (Hz)"), rows)]
    if any(line.refitted for line in lines):
        parts.append(
            "As in the figure, each height is measured from a line through the points of that "
            "King plot alone. The slopes and intercepts above come from the whole fit."
        )
    return parts


def summary(fit: LineFit) -> Summary:
    parts: list[str | Table] = [goodness(fit), table(fit)]
    parts += _plane(fit) if _is_plane(fit) else [phrase(_AXES, fit.reference)]
    parts += _residuals(fit)
    if fit.radii:
        rows = tuple(
            (pair_label(r.pair), with_error(r.value, r.error), f"{r.error_measured:.2g}")
            for r in fit.radii
        )
        parts.append(
            f"Charge radii, from F and K of {fit.radii_from}; any higher-order shift of that "
            "transition that was not subtracted is counted in them."
        )
        parts.append(Table(("pair", "d<r^2> (fm^2)", "error with F and K exact"), rows))
    return Summary(f"King line: {fit.name}", (*parts, *fit.notes))
