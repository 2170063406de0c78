"""The wording of the profile fit."""

from collections.abc import Callable, Iterator

from kingfit.base import remedies
from kingfit.base.summary import Summary, Table, number, probability
from kingfit.base.text import joined, phrase
from kingfit.base.units import format_mass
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
from kingfit.presentation.wording import glossary, models
from kingfit.presentation.wording.carriers import carrier_table
from kingfit.presentation.wording.glossary import OWN_SHAPE, SOURCE
from kingfit.presentation.wording.no_limit import reasons

_UNTESTED = "The goodness of the fit is not tested {where}: no degree of freedom is left."
_STATUS_NOTES: dict[Status, str] = {
    "not_converged": "The fit did not converge {where}, so there is no result there.",
    "no_coefficients": "No result {where}: too few transitions have an X there.",
}
_POOR = "Poor fit {where}: the model does not describe the data ($p < 0.0027$)."
_POOR_AS_EXPECTED = (
    "The fit is poor {where}, as expected, since the data are declared to hold a nuclear effect "
    "that the fit leaves out. The limit allows for that effect, and does not rest on the fit."
)
_EXCLUDES_ZERO = (
    "A coupling of zero is rejected beyond $3 sigma$ {where}, so the data have an unexplained "
    "nonlinearity. A King plot cannot tell a boson from a nuclear effect, so this is no evidence "
    "of one."
)
_GIVEN_A_SOURCE = (
    "The model of {} does not account for the bend of its King plot {where}. So its limit allows "
    "for an unexplained source, although none was declared."
)
_BASIS_NOTES: dict[Basis, str] = {
    "unexplained": f"* The limit {{where}} allows for {SOURCE}. {OWN_SHAPE}",
    "tension": (
        "* The data sets disagree on the coupling by more than $3 sigma$ {where}, so the limit "
        "allows for an unexplained source of nonlinearity in each."
    ),
    "no_cancellation": f"* The bound {{where}} is only on the magnitude, {NO_CANCELLATION}.",
}
_CORRECTED = (
    "The X that was given does not agree with the measured slopes of the King plot, which makes "
    "the fit's interval over 20% too tight {where}. The quoted limit there uses X corrected at "
    "the nucleus to agree with them."
)
_UNCORRECTED = (
    "No limit is quoted {where}: the data may only seem sensitive there, because X does not quite "
    "agree with the measured slopes of the King plot. To correct for that, the table of X must "
    "reach 10 MeV; even then its highest mass has no limit."
)
_MARGINAL = (
    "The limit is marginal {where}: larger couplings are only just rejected, so half a sigma "
    "more, or a slightly different X, would make it many times weaker."
)
_NO_CANCELLATION_VALUE = (
    "The column 'no cancellation' holds the end of the fitted interval that is farther from "
    f"zero. Papers often quote it, {NO_CANCELLATION}. A nuclear effect can cancel the boson's "
    "shift, so it is no confidence limit, and is given only for comparison."
)
_WITHHELD = phrase(
    "A poor fit's best coupling means little, so it is not printed unless you {}.",
    remedies.BEST_FIT,
)


def of_sound_fit(point: FitPoint, value: float | None) -> float | None:
    """A `value` that comes from the point's profile fit, unless that fit is poor.

    A poor fit is pulled by whatever lowers its chi2, even to beyond the limit.
    """
    return None if point.verdict == "poor_fit" else value


def no_cancellation(point: FitPoint) -> float | None:
    """The field's usual value, where it stands beside a limit for an unexplained source."""
    return point.abs_limit if point.basis in WITH_SOURCE else None


def was_given_source(own: Bound, point: FitPoint) -> bool:
    """Whether a data set that declares no source got one here, for its own verdict."""
    is_bent = point.verdict in ("poor_fit", "excludes_zero")
    return is_bent and point.basis == "unexplained" and not own.declared_source


def tensions(bound: Bound) -> dict[float, float]:
    """By mass, how many sigmas the sets' best couplings differ, where no set's own fit is poor."""
    return {
        joint.mass_eV: joint.tension_sigmas
        for joint, *own in zip(bound.points, *(part.points for part in bound.parts), strict=True)
        if joint.tension_sigmas is not None and all(point.verdict != "poor_fit" for point in own)
    }


def _advice(bound: Bound) -> Iterator[str]:
    """What to try where a fit is not ok. A declared source is already the answer to that."""
    sets = bound.parts or (bound,)
    if not any(own.declared_source for own in sets):
        if bound.provisional:
            yield phrase("Next, try {}.{}", bound.next_model, glossary.of_advice(bound.next_model))
    elif suspects := [own for own in sets if own.provisional and not own.declared_source]:
        steps = joined("; ", (f"for {own.name}: " + own.next_model for own in suspects))
        yield phrase("Next, try {}.{}", steps, glossary.of_advice(steps))


def notes(bound: Bound) -> tuple[str, ...]:
    """What a reader must know about these points before quoting them."""
    masses = [point.mass_eV for point in bound.points]
    sets = bound.parts or (bound,)
    notes: list[str] = []

    def note(template: str, holds: list[bool], *names: str) -> None:
        if any(holds):
            notes.append(phrase(template, *names, where=mass_ranges(masses, holds)))

    is_expected = any(own.declared_source for own in sets) and all(
        own.declared_source or not own.provisional for own in sets
    )
    note(
        _POOR_AS_EXPECTED if is_expected else _POOR,
        [point.verdict == "poor_fit" for point in bound.points],
    )
    note(_EXCLUDES_ZERO, [point.verdict == "excludes_zero" for point in bound.points])
    for own in sets:
        note(_GIVEN_A_SOURCE, [was_given_source(own, point) for point in own.points], own.name)
    for basis, text in _BASIS_NOTES.items():
        note(text, [p.basis == basis and p.quoted != (None, None) for p in bound.points])
    notes += _advice(bound)
    notes += models.notes(bound)
    note(_CORRECTED, [p.x_mismatch and p.quoted_magnitude is not None for p in bound.points])
    note(_UNCORRECTED, [p.x_mismatch and p.quoted_magnitude is None for p in bound.points])
    for own in sets:
        for reason, holds in reasons(own):
            if bound.parts:
                pairs = zip(holds, bound.points, strict=True)
                unlimited = [own_none and p.quoted_magnitude is None for own_none, p in pairs]
                note("No limit {where}: for {}, {}.", unlimited, own.name, reason)
            else:
                note("No limit {where}: {}.", holds, reason)
    note(_MARGINAL, [point.marginal for point in bound.points])
    note(_UNTESTED, [point.dof == 0 for point in bound.points])
    note(
        "The limit {where} allows a force stronger than electromagnetism, and so says little.",
        [(point.quoted_magnitude or 0) > abs(bound.coupling.factor) for point in bound.points],
    )
    for status, text in _STATUS_NOTES.items():
        note(text, [p.status == status and p.quoted_magnitude is None for p in bound.points])
    note(
        "The couplings that fit the data form separate stretches {where}; the interval spans them "
        "all.",
        [point.disjoint and point.status == "bounded" for point in bound.points],
    )
    apart = tensions(bound)
    note(
        "The data sets' fitted values disagree by more than $3 sigma$ {where}.",
        [apart.get(p.mass_eV, 0) > 3 and p.basis != "tension" for p in bound.points],
    )
    for name in dict.fromkeys(name for point in bound.points for name in point.left_out):
        note(
            "Transition {} is left out {where}, since it has no X there.",
            [name in point.left_out for point in bound.points],
            name,
        )
    return (*notes, *bound.warnings)


def table(bound: Bound, *, every_mass: bool = False) -> Table:
    """The points as text: all of them, or about one a decade."""
    shown = list(bound.points) if every_mass else _shown(bound)
    apart = {mass: f"{sigmas:.1f} sigma" for mass, sigmas in tensions(bound).items()}
    # Beside g, the other columns must say what they hold.
    fitted, of_product = "fitted", ""
    if bound.coupling.model is not None:
        fitted, of_product = "fitted y_e y_n", " on y_e y_n"
    columns: dict[str, Callable[[FitPoint], str]] = {
        "mass": lambda p: format_mass(p.mass_eV),
        "limit on g": models.limit_text,
        fitted: lambda p: number(of_sound_fit(p, p.best)),
        f"{bound.sigmas:g} sigma bound{of_product}": FitPoint.bound_text,
        "no cancellation": lambda p: number(no_cancellation(p)),
        "chi2/dof": lambda p: "-" if p.chi2 is None else f"{p.chi2:.2f}/{p.dof}",
        "p": lambda p: probability(p.p_value if p.dof else None),
        "verdict": lambda p: p.verdict or "-",
        "tension": lambda p: apart.get(p.mass_eV, "-"),
    }
    if bound.coupling.model is None:
        del columns["limit on g"]
    if all(point.verdict == "poor_fit" for point in shown):
        del columns[fitted]
    if not any(map(no_cancellation, shown)):
        del columns["no cancellation"]
    if not any(point.mass_eV in apart for point in shown):
        del columns["tension"]
    return Table(tuple(columns), tuple(tuple(c(p) for c in columns.values()) for p in shown))


def _shown(bound: Bound) -> list[FitPoint]:
    return [bound.points[row] for row in representative([p.mass_eV for p in bound.points])]


def _own(bound: Bound) -> list[str | Table]:
    """One fit's table, notes and carriers."""
    shown, hung_on = table(bound), carrier_table(bound, "mass")
    parts: list[str | Table] = [shown]
    if len(shown.rows) < len(bound.points):
        parts.append(f"Shown: {len(shown.rows)} of {len(bound.points)} masses.")
    return [*parts, *notes(bound), *([hung_on] if hung_on.rows and not bound.parts else [])]


def described_models(bound: Bound) -> list[str]:
    """What was fitted, in a paragraph for each data set."""
    if not bound.parts:
        return [phrase("Model: {}.", bound.model)]
    return [phrase("Model of {}: {}.", own.name, own.model) for own in bound.parts]


def summary(bound: Bound) -> Summary:
    sets = bound.parts or (bound,)
    parts: list[str | Table] = [*described_models(bound), *_own(bound)]
    said = list(parts)
    for part in bound.parts:
        parts += [
            f"{part.name} alone:",
            *(p for p in _own(part) if isinstance(p, Table) or p not in said),
        ]
    points = [point for part in (bound, *bound.parts) for point in _shown(part)]
    if any(map(no_cancellation, points)):
        parts.append(_NO_CANCELLATION_VALUE)
    if any(point.verdict == "poor_fit" and point.basis in WITH_SOURCE for point in points):
        parts.append(_WITHHELD)
    parts.append(glossary.of_limit(bound.coupling, (own.spurions for own in sets)))
    return Summary(
        f"Profile fit of {models.quantities(bound.coupling)}: {bound.name}", tuple(parts)
    )


def best_fits(bound: Bound) -> Summary:
    """The best coupling and the no-cancellation value of every fit, however poor it is."""
    rows = tuple(
        (part.name, format_mass(p.mass_eV), number(p.best), number(p.abs_limit), p.verdict or "-")
        for part in (bound, *bound.parts)
        for p in _shown(part)
    )
    return Summary(
        f"Best fits of {bound.coupling.name}",
        (
            Table(("data", "mass", "fitted", "no cancellation", "verdict"), rows),
            "A poor fit is pulled by whatever brings it closer to the data, so its best coupling "
            "is no measurement, and can lie outside the limit.",
            _NO_CANCELLATION_VALUE,
        ),
    )
