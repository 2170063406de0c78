"""The wording of the profile fit."""

from kingfit.base.summary import Summary, Table, number, probability
from kingfit.base.units import format_mass
from kingfit.engine.significance import Verdict
from kingfit.methods.bound import NO_CANCELLATION, Bound, Status, mass_ranges, representative

_UNTESTED = "With no degree of freedom {where}, the goodness of the fit is not tested."
_STATUS_NOTES: dict[Status, str] = {
    "no_limit": (
        "No limit {where}: a blind direction. The mass shift, the field shift or a spurion can "
        "absorb the boson's shift, however large, within the errors of the data and of X."
    ),
    "not_converged": "The fit did not converge {where}, so there is no result there.",
    "no_coefficients": "No result {where}: too few transitions have an X there.",
}
_VERDICT_NOTES: dict[Verdict, str] = {
    "poor_fit": "Poor fit {where}: the model does not describe the data (p < 0.0027).",
    "excludes_zero": (
        "Zero is rejected beyond 3 sigma {where}: an unexplained nonlinearity. A King plot cannot "
        "tell a boson from a nuclear effect, so this is no evidence of one."
    ),
}


def notes(bound: Bound) -> tuple[str, ...]:
    """What a reader must know about these points before quoting them."""
    masses, notes = [point.mass_eV for point in bound.points], []

    def note(text: str, holds: list[bool]) -> None:
        if any(holds):
            notes.append(text.replace("{where}", mass_ranges(masses, holds), 1))

    for verdict, text in _VERDICT_NOTES.items():
        note(text, [point.verdict == verdict for point in bound.points])
    for part in bound.parts:
        poor = [point.verdict == "poor_fit" for point in part.points]
        note("On its own, the fit is poor {where} for " + f"{part.name}.", poor)
    if notes:
        notes.append(
            f"* There the bound is only a limit on the magnitude, {NO_CANCELLATION}. "
            f"Next, try {bound.next_model}."
        )
    note(_UNTESTED, [point.dof == 0 for point in bound.points])
    note(
        "The limit {where} allows a force stronger than electromagnetism, and so says little.",
        [(point.abs_limit or 0) > abs(bound.coupling.factor) for point in bound.points],
    )
    for status, text in _STATUS_NOTES.items():
        note(text, [point.status == status for point in bound.points])
    note(
        "The accepted values form separate stretches {where}; the interval spans them all.",
        [point.disjoint and point.status == "bounded" for point in bound.points],
    )
    note(
        "The data sets disagree on the coupling by more than 3 sigma {where}.",
        [(point.tension_sigmas or 0) > 3 for point in bound.points],
    )
    for name in dict.fromkeys(name for point in bound.points for name in point.left_out):
        note(
            "Left out for lack of X {where}: transition " + f"{name}.",
            [name in point.left_out for point in bound.points],
        )
    return (*notes, *bound.warnings)


def table(bound: Bound, *, every_mass: bool = False) -> Table:
    """The points as text: all of them, or about one a decade."""
    masses = [point.mass_eV for point in bound.points]
    shown = bound.points if every_mass else [bound.points[i] for i in representative(masses)]
    header = ("mass", "fitted", f"{bound.sigmas:g} sigma bound", "chi2/dof", "p", "verdict")
    rows = [
        (
            format_mass(point.mass_eV),
            number(point.best),
            point.bound_text(),
            "-" if point.chi2 is None else f"{point.chi2:.2f}/{point.dof}",
            probability(point.p_value if point.dof else None),
            point.verdict or "-",
            "-" if point.tension_sigmas is None else f"{point.tension_sigmas:.1f} sigma",
        )
        for point in shown
    ]
    columns = (*header, "tension") if bound.parts else header
    return Table(columns, tuple(row[: len(columns)] for row in rows))


def summary(bound: Bound) -> Summary:
    shown = table(bound)
    parts: list[str | Table] = [f"Model: {bound.model}.", shown]
    if len(shown.rows) < len(bound.points):
        parts.append(f"Shown: {len(shown.rows)} of {len(bound.points)} masses.")
    parts += notes(bound)
    for part in bound.parts:
        parts += [f"{part.name} alone:", part.table(), *part.notes()]
    return Summary(f"Profile fit of {bound.coupling.name}: {bound.name}", tuple(parts))
