"""The wording of a coverage study."""

from kingfit.base.summary import Summary, Table
from kingfit.base.units import format_mass
from kingfit.methods.bound.coverage_study import METHOD_NAMES, CoverageStudy


def summary(study: CoverageStudy) -> Summary:
    rows = tuple(
        (f"{p.alpha:g}", str(p.toys), str(p.covered), f"{p.fraction:.2%} +- {p.error:.2%}")
        for p in study.points
    )
    parts: list[str | Table] = [
        Table(("true alpha_NP/alpha_EM", "toys", "covered", "fraction"), rows),
        f"A {study.sigmas:g} sigma interval should cover in {study.nominal:.2%} of the toys. "
        "A toy is a simulated experiment, and it is covered if its interval holds the true "
        "coupling.",
    ]
    if study.source:
        parts.append(
            f"Each toy has an unexplained source, {study.source}. That is a random nuclear "
            "effect, here shared among the transitions as the boson's shift is."
        )
    if failed := sum(point.failed for point in study.points):
        parts.append(f"The fit failed on {failed} of the toys, which count as not covered.")
    title = f"Coverage of the {METHOD_NAMES[study.method]} at {format_mass(study.mass_eV)}"
    return Summary(f"{title}: {study.name}", tuple(parts))
