"""The bounds as CSV and as a LaTeX table."""

from kingfit.base.units import format_mass
from kingfit.formats.csv_export import csv_text
from kingfit.methods.bound import NO_CANCELLATION, Bound, FitPoint, representative
from kingfit.presentation.latex import latex_text

_FIELDS = ("best", "lower", "upper", "abs_limit", "chi2", "dof", "p_value", "verdict", "status")


def bounds_csv(bound: Bound) -> str:
    """A row for each mass of the fit and of its parts. A blank is no limit, or no result.

    `quoted_lower` and `quoted_upper` are the bound that the verdict allows.
    """
    header = ("data", "coupling", "sigmas", "mass_eV", "quoted_lower", "quoted_upper", *_FIELDS)
    rows = [
        (
            *(part.name, part.coupling.name, part.sigmas, point.mass_eV, *point.quoted),
            *(getattr(point, field) for field in _FIELDS),
        )
        for part in (bound, *bound.parts)
        for point in part.points
    ]
    return csv_text([header, *rows])


def _power(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return rf"{mantissa}\times 10^{{{int(exponent)}}}"


def _cell(point: FitPoint) -> str:
    lower, upper = point.quoted
    if lower is None or upper is None:
        return "no limit" if point.status == "no_limit" else "--"
    if point.verdict == "ok":
        return f"$[{_power(lower)},\\ {_power(upper)}]$"
    return f"$<{_power(upper)}\\,^{{*}}$"


def bounds_latex(bound: Bound) -> str:
    """A table with about one row a decade and a column for each fit; it needs no package."""
    fits = (*bound.parts, bound)
    names = [latex_text(part.name) for part in bound.parts]
    names.append("joint" if bound.parts else latex_text(bound.name))
    caption = (
        f"${bound.sigmas:g}\\sigma$ bounds on ${bound.coupling.mathtext}$ from the "
        f"profile-likelihood fit. Model: {latex_text(bound.model)}."
    )
    if any(part.provisional for part in fits):
        caption += (
            " $^{*}$The model fits poorly or leaves an unexplained nonlinearity: a limit on the "
            f"magnitude only, {NO_CANCELLATION}."
        )
    for part in fits:
        if any(point.dof == 0 for point in part.points):
            caption += f" No degree of freedom tests the fit of {latex_text(part.name)}."
    caption += "".join(f" {latex_text(warning)}" for warning in bound.warnings)
    masses = [point.mass_eV for point in bound.points]
    rows = [
        " & ".join([format_mass(masses[row]), *(_cell(part.points[row]) for part in fits)]) + r" \\"
        for row in representative(masses)
    ]
    lines = (
        r"\begin{table*}",
        r"\centering",
        r"\renewcommand{\arraystretch}{1.3}",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{l{'c' * len(fits)}}}",
        r"\hline",
        " & ".join([r"$m_\phi$", *names]) + r" \\",
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
        r"\end{table*}",
    )
    return "\n".join(lines) + "\n"
