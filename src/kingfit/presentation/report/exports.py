"""The bounds as CSV and as a LaTeX table."""

from kingfit.base.text import joined, listed, phrase
from kingfit.base.units import format_mass
from kingfit.formats.csv_export import csv_text
from kingfit.methods.bound.result import Bound, representative
from kingfit.presentation.typeset import as_latex, rounded
from kingfit.presentation.wording import caveats
from kingfit.presentation.wording.bound import no_cancellation
from kingfit.presentation.wording.limits import MASS, NamedBound, interval

_FIELDS = (
    *("best", "lower", "upper", "abs_limit", "chi2", "dof", "p_value", "verdict", "status"),
    *("basis", "x_mismatch", "marginal", "tension_sigmas"),
)


def bounds_csv(bound: Bound) -> str:
    """A row for each mass of the fit and of its parts. A blank is no limit, or no result.

    `quoted_lower` and `quoted_upper` are the limit to quote, of the kind that `basis` names.
    """
    fields = _FIELDS if bound.coupling.model is None else (*_FIELDS, "g_limit")
    header = ("data", "coupling", "sigmas", "mass_eV", "quoted_lower", "quoted_upper", *fields)
    rows = [
        (
            *(part.name, part.coupling.name, part.sigmas, point.mass_eV, *point.quoted),
            *(getattr(point, field) for field in fields),
        )
        for part in (bound, *bound.parts)
        for point in part.points
    ]
    return csv_text([header, *rows])


def bounds_latex(named: NamedBound) -> str:
    """A table with about one row a decade and a column for each fit; it needs no package."""
    rows, bound = representative(named.masses), named.bound
    columns = [(MASS, [format_mass(named.masses[row]) for row in rows])]
    for label, part in named.fits:
        points = [part.points[row] for row in rows]
        columns.append((label, [named.limit_text(point) for point in points]))
        values = [named.product(no_cancellation(point)) for point in points]
        if any(values) and not part.parts and named.model is None:
            columns.append(
                (phrase("{} $†$", label), [phrase("({})", rounded(v)) if v else "" for v in values])
            )
    columns.append((bound.coupling.name, [interval(bound.points[row]) for row in rows]))
    sets = [
        label if label == p.name or p.name in label else label + f" ({p.name})"
        for label, p in named.sets
    ]
    caption = [
        phrase(
            "Limits at {} on {} from the isotope shifts of {}.",
            named.level,
            named.quantity,
            listed(sets),
        ),
        phrase(
            "The last column is the result as a limit on {}, with its signs.", bound.coupling.name
        ),
        *caveats.grounds(named),
        *caveats.qualifications(named),
    ]
    if len(columns) > len(named.fits) + 2:
        caption.append(phrase("$†$ {}", caveats.NO_CANCELLATION_VALUE))
    header, cells = zip(*columns, strict=True)
    head, *body = (
        " & ".join(map(as_latex, row)) + r" \\" for row in (header, *zip(*cells, strict=True))
    )
    lines = (
        r"\begin{table*}",
        r"\centering\footnotesize",
        r"\renewcommand{\arraystretch}{1.3}\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{as_latex(joined(' ', caption))}}}\medskip",
        rf"\begin{{tabular}}{{l{'c' * (len(columns) - 1)}}}",
        *(r"\hline", head, r"\hline", *body, r"\hline"),
        r"\end{tabular}",
        r"\end{table*}",
    )
    return "\n".join(lines) + "\n"
