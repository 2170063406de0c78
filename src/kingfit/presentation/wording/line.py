"""The wording of the King line's fit."""

from kingfit.base.summary import Summary, Table, with_error
from kingfit.methods.line_result import LineFit, pair_label


def goodness(fit: LineFit) -> str:
    """chi2, p and what they mean, in a sentence or two."""
    chance = f"p = {fit.p_value:.3g}" if fit.p_value > 1e-300 else "p < 1e-300"
    test = f"chi2/dof = {fit.chi2:.3f}/{fit.dof}, {chance} ({fit.significance:.1f} sigma)"
    if fit.verdict == "ok":
        doubt = " So small a chi2 is unlikely: check the errors and the units."
        return f"{test}: the {fit.model} describes the data." + doubt * (fit.p_value > 0.9999)
    return (
        f"{test}: poor fit. The {fit.model} does not describe the data, so the errors "
        f"of its coefficients are too small. If the entries are right, try {fit.next_model}."
    )


def table(fit: LineFit) -> Table:
    """The coefficients of each line."""
    extras = [name for name, _ in fit.lines[0].extra]
    rows = tuple(
        (
            line.transition,
            with_error(line.slope, line.slope_error),
            with_error(line.intercept, line.intercept_error),
            *(with_error(extra.value, extra.error) for _, extra in line.extra),
        )
        for line in fit.lines
    )
    return Table(("transition", f"slope on {fit.reference}", "intercept (Hz u)", *extras), rows)


def summary(fit: LineFit) -> Summary:
    if fit.lines[0].extra:
        title = "measured less fitted (Hz)"
        found = [(r.transition, r.pair, r.residual_Hz, r.error_Hz) for r in fit.residuals]
    else:
        title = "off the line (Hz)"
        found = [(p.transition, p.pair, p.residual_Hz, p.residual_error_Hz) for p in fit.points]
    residuals = tuple((name, pair_label(pair), with_error(*hz)) for name, pair, *hz in found)
    parts: list[str | Table] = [goodness(fit), table(fit)]
    parts.append(Table(("transition", "pair", title), residuals))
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
    return Summary(f"King line: {fit.name}", tuple(parts))
