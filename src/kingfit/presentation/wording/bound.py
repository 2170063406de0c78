"""The wording of the profile fit."""

import math
from collections.abc import Callable

from kingfit.base.summary import Summary, Table, number, probability
from kingfit.base.text import phrase
from kingfit.base.units import format_mass
from kingfit.engine.significance import Verdict
from kingfit.methods.bound.result import (
    NO_CANCELLATION,
    WITH_SOURCE,
    Basis,
    Bound,
    FitPoint,
    Status,
    mass_ranges,
    representative,
)
from kingfit.presentation.wording.carriers import carrier_table

_UNTESTED = "The goodness of the fit is not tested {where}: no degree of freedom is left."
_STATUS_NOTES: dict[Status, str] = {
    "no_limit": (
        "No limit {where}: a blind direction. The mass shift, the field shift or a spurion can "
        "absorb the boson's shift, however large, within the errors of the data and of X."
    ),
    "not_converged": "The fit did not converge {where}, so there is no result there.",
    "no_coefficients": "No result {where}: too few transitions have an X there.",
}
_VERDICT_NOTES: dict[Verdict, str] = {
    "poor_fit": "Poor fit {where}: the model does not describe the data ($p < 0.0027$).",
    "excludes_zero": (
        "Zero is rejected beyond $3 sigma$ {where}: an unexplained nonlinearity. A King plot "
        "cannot tell a boson from a nuclear effect, so this is no evidence of one."
    ),
}

_BASIS_NOTES: dict[Basis, str] = {
    "unexplained": (
        "* The limit {where} allows for one more source of nonlinearity, of unknown size, with an "
        "independent Gaussian value for each isotope. The field's value with no cancellation is "
        "beside it for comparison, and is no confidence limit."
    ),
    "tension": (
        "* The data sets disagree on the coupling by more than $3 sigma$ {where}, so the limit "
        "allows for one more source of nonlinearity in each."
    ),
    "no_cancellation": "* The bound {where} is only a limit on the magnitude, "
    + NO_CANCELLATION
    + ".",
}
_CORRECTED = (
    "X as given misses the measured slopes, which makes the fit's interval over 20% too tight "
    "{where}. The quoted limit there is that of X corrected at the nucleus."
)
_UNCORRECTED = (
    "No limit is quoted {where}: the sensitivity there may come only from X missing the measured "
    "slopes. Correcting that takes a table of X that reaches 10 MeV, and leaves none at its end."
)
_NONE_QUOTED = (
    "No limit is quoted {where}, though the fit has an interval. Either the combination of X "
    "that carries the limit may be zero within its errors, or a source large enough to hide the "
    "boson could be mistaken for the charge radii."
)
_PULLED = (
    "The value with no cancellation exceeds the limit {where}, because the poor fit is pulled by "
    "whatever lowers its $chi2$. The limit does not rest on that fit."
)
_MARGINAL = (
    "The limit is marginal {where}: $chi2$ levels off just above its threshold, so half a sigma "
    "more, or a slightly different X, would loosen it manyfold."
)


def notes(bound: Bound) -> tuple[str, ...]:
    """What a reader must know about these points before quoting them."""
    masses = [point.mass_eV for point in bound.points]
    notes: list[str] = []

    def note(template: str, holds: list[bool], *names: str) -> None:
        if any(holds):
            notes.append(phrase(template, *names, where=mass_ranges(masses, holds)))

    for verdict, text in _VERDICT_NOTES.items():
        note(text, [point.verdict == verdict for point in bound.points])
    for part in bound.parts:
        poor = [point.verdict == "poor_fit" for point in part.points]
        note("On its own, the fit is poor {where} for {}.", poor, part.name)
    advice = [phrase("Next, try {}.", bound.next_model)] if notes else []
    for basis, text in _BASIS_NOTES.items():
        note(text, [point.basis == basis for point in bound.points])
    notes += advice
    note(_CORRECTED, [p.x_mismatch and p.quoted_magnitude is not None for p in bound.points])
    note(_UNCORRECTED, [p.x_mismatch and p.quoted_magnitude is None for p in bound.points])
    note(
        _NONE_QUOTED,
        [
            p.status == "bounded" and p.carriers != () and not (p.quoted_magnitude or p.x_mismatch)
            for p in bound.points
        ],
    )
    note(
        _PULLED,
        [
            (p.quoted_magnitude or math.inf) < (p.abs_limit or 0) and p.verdict == "poor_fit"
            for p in bound.points
        ],
    )
    note(_MARGINAL, [point.marginal for point in bound.points])
    note(_UNTESTED, [point.dof == 0 for point in bound.points])
    note(
        "The limit {where} allows a force stronger than electromagnetism, and so says little.",
        [(point.quoted_magnitude or 0) > abs(bound.coupling.factor) for point in bound.points],
    )
    for status, text in _STATUS_NOTES.items():
        note(text, [p.status == status and p.quoted_magnitude is None for p in bound.points])
    note(
        "The accepted values form separate stretches {where}; the interval spans them all.",
        [point.disjoint and point.status == "bounded" for point in bound.points],
    )
    note(
        "The data sets' fitted values disagree by more than $3 sigma$ {where}.",
        [(p.tension_sigmas or 0) > 3 and p.basis != "tension" for p in bound.points],
    )
    for name in dict.fromkeys(name for point in bound.points for name in point.left_out):
        note(
            "Left out for lack of X {where}: transition {}.",
            [name in point.left_out for point in bound.points],
            name,
        )
    return (*notes, *bound.warnings)


def table(bound: Bound, *, every_mass: bool = False) -> Table:
    """The points as text: all of them, or about one a decade."""
    masses = [point.mass_eV for point in bound.points]
    shown = bound.points if every_mass else [bound.points[i] for i in representative(masses)]
    columns: dict[str, Callable[[FitPoint], str]] = {
        "mass": lambda p: format_mass(p.mass_eV),
        "fitted": lambda p: number(p.best),
        f"{bound.sigmas:g} sigma bound": FitPoint.bound_text,
        "no cancellation": lambda p: number(p.abs_limit if p.basis in WITH_SOURCE else None),
        "chi2/dof": lambda p: "-" if p.chi2 is None else f"{p.chi2:.2f}/{p.dof}",
        "p": lambda p: probability(p.p_value if p.dof else None),
        "verdict": lambda p: p.verdict or "-",
        "tension": lambda p: "-" if p.tension_sigmas is None else f"{p.tension_sigmas:.1f} sigma",
    }
    if not any(point.basis in WITH_SOURCE for point in shown):
        del columns["no cancellation"]
    if not bound.parts:
        del columns["tension"]
    return Table(tuple(columns), tuple(tuple(c(p) for c in columns.values()) for p in shown))


def _own(bound: Bound) -> list[str | Table]:
    """One fit's table, notes and carriers."""
    shown, hung_on = table(bound), carrier_table(bound, "mass")
    parts: list[str | Table] = [shown]
    if len(shown.rows) < len(bound.points):
        parts.append(f"Shown: {len(shown.rows)} of {len(bound.points)} masses.")
    return [*parts, *notes(bound), *([hung_on] if hung_on.rows and not bound.parts else [])]


def summary(bound: Bound) -> Summary:
    parts: list[str | Table] = [f"Model: {bound.model}.", *_own(bound)]
    said = list(parts)
    for part in bound.parts:
        parts += [
            f"{part.name} alone:",
            *(p for p in _own(part) if isinstance(p, Table) or p not in said),
        ]
    return Summary(f"Profile fit of {bound.coupling.name}: {bound.name}", tuple(parts))
