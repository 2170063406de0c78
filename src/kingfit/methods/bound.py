"""The result of the profile fit, and the words that go with it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from kingfit.data.coefficients import SAME_MASS
from kingfit.errors import InputError
from kingfit.methods.significance import Verdict
from kingfit.summary import Summarised, Summary, Table, number, probability
from kingfit.units import Coupling, format_mass, mass_in_ev

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["bounded", "no_limit", "not_converged", "no_coefficients"]

NO_CANCELLATION = "assuming no cancellation against Standard Model terms"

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


@dataclass(frozen=True)
class FitPoint:
    """The fit at one mediator mass.

    best, lower, upper: the best coupling and the ends of its interval; None where there is no
        limit or no result, which `status` tells apart.
    error: the standard error from the curvature at `best`.
    zero_sigmas: sqrt(chi2(0) - chi2), how strongly a coupling of zero is rejected.
    disjoint: some values between the ends are rejected too.
    tension_sigmas: in a joint fit, the disagreement of the data sets on the coupling.
    left_out: the transitions and data sets that lack an X at this mass.
    critical_lower, critical_upper: the Delta chi2 at each end, where toys calibrated it.
    """

    mass_eV: float
    status: Status
    best: float | None = None
    lower: float | None = None
    upper: float | None = None
    error: float | None = None
    chi2: float | None = None
    dof: int | None = None
    p_value: float | None = None
    verdict: Verdict | None = None
    zero_sigmas: float | None = None
    disjoint: bool = False
    tension_sigmas: float | None = None
    left_out: tuple[str, ...] = ()
    critical_lower: float | None = None
    critical_upper: float | None = None

    @property
    def abs_limit(self) -> float | None:
        """The limit on the magnitude: the only bound to quote unless the verdict is ok."""
        if self.lower is None or self.upper is None:
            return None
        return max(abs(self.lower), abs(self.upper))

    @property
    def quoted(self) -> tuple[float | None, float | None]:
        """The bound to quote: the interval if the verdict is ok, else -abs_limit to abs_limit."""
        if self.verdict == "ok":
            return self.lower, self.upper
        return (None, None) if self.abs_limit is None else (-self.abs_limit, self.abs_limit)

    def scaled(self, factor: float) -> "FitPoint":
        """The point for a coupling that is `factor` times this one."""
        best, lower, upper, error = (
            None if value is None else value * factor
            for value in (self.best, self.lower, self.upper, self.error)
        )
        point = replace(self, best=best, lower=lower, upper=upper, error=error and abs(error))
        if factor > 0:
            return point
        return replace(
            point,
            lower=upper,
            upper=lower,
            critical_lower=self.critical_upper,
            critical_upper=self.critical_lower,
        )

    def bound_text(self) -> str:
        """The bound to quote, in a few characters; an asterisk marks NO_CANCELLATION."""
        lower, upper = self.quoted
        if lower is None and upper is None:
            return self.status.replace("_", " ") if self.verdict is None else "no limit"
        if self.verdict != "ok":
            return f"magnitude < {number(upper)} *"
        return f"[{number(lower, 'no limit')}, {number(upper, 'no limit')}]"


@dataclass(frozen=True, repr=False)
class Bound(Summarised):
    """The profile fit over mediator mass. A joint fit holds each set's own fit in `parts`.

    `model` says in words what was fitted, and `next_model` what to try if it does not fit.
    """

    name: str
    points: tuple[FitPoint, ...]
    sigmas: float
    coupling: Coupling
    model: str
    next_model: str
    parts: tuple["Bound", ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def provisional(self) -> bool:
        """Whether at some mass the verdict allows only a limit on the magnitude."""
        return any(point.verdict not in ("ok", None) for point in self.points)

    def at(self, mass: str | float) -> FitPoint:
        """The point at a fitted mass, such as '1 keV' or 1000."""
        return self.points[index_of_mass([point.mass_eV for point in self.points], mass)]

    def plot(self) -> "Figure":
        """The exclusion plot, as a Matplotlib figure that is neither shown nor saved."""
        from kingfit.plots.exclusion import exclusion_plot

        return exclusion_plot(self)

    def notes(self) -> tuple[str, ...]:
        """What a reader must know about these points before quoting them."""
        masses, notes = [point.mass_eV for point in self.points], []

        def note(text: str, holds: list[bool]) -> None:
            if any(holds):
                notes.append(text.replace("{where}", mass_ranges(masses, holds), 1))

        for verdict, text in _VERDICT_NOTES.items():
            note(text, [point.verdict == verdict for point in self.points])
        for part in self.parts:
            poor = [point.verdict == "poor_fit" for point in part.points]
            note("On its own, the fit is poor {where} for " + f"{part.name}.", poor)
        if notes:
            notes.append(
                f"* There the bound is only a limit on the magnitude, {NO_CANCELLATION}. "
                f"Next, try {self.next_model}."
            )
        note(_UNTESTED, [point.dof == 0 for point in self.points])
        note(
            "The limit {where} allows a force stronger than electromagnetism, and so says little.",
            [(point.abs_limit or 0) > abs(self.coupling.factor) for point in self.points],
        )
        for status, text in _STATUS_NOTES.items():
            note(text, [point.status == status for point in self.points])
        note(
            "The accepted values form separate stretches {where}; the interval spans them all.",
            [point.disjoint and point.status == "bounded" for point in self.points],
        )
        note(
            "The data sets disagree on the coupling by more than 3 sigma {where}.",
            [(point.tension_sigmas or 0) > 3 for point in self.points],
        )
        for name in dict.fromkeys(name for point in self.points for name in point.left_out):
            note(
                "Left out for lack of X {where}: transition " + f"{name}.",
                [name in point.left_out for point in self.points],
            )
        return (*notes, *self.warnings)

    def table(self, *, every_mass: bool = False) -> Table:
        """The points as text: all of them, or about one a decade."""
        masses = [point.mass_eV for point in self.points]
        shown = self.points if every_mass else [self.points[i] for i in representative(masses)]
        header = ("mass", "fitted", f"{self.sigmas:g} sigma bound", "chi2/dof", "p", "verdict")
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
        columns = (*header, "tension") if self.parts else header
        return Table(columns, tuple(row[: len(columns)] for row in rows))

    def summary(self) -> Summary:
        table = self.table()
        parts: list[str | Table] = [f"Model: {self.model}.", table]
        if len(table.rows) < len(self.points):
            parts.append(f"Shown: {len(table.rows)} of {len(self.points)} masses.")
        parts += self.notes()
        for part in self.parts:
            parts += [f"{part.name} alone:", part.table(), *part.notes()]
        return Summary(f"Profile fit of {self.coupling.name}: {self.name}", tuple(parts))

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return {
            "name": self.name,
            "coupling": self.coupling.name,
            "spin": self.coupling.spin,
            "sigmas": self.sigmas,
            "model": self.model,
            "notes": list(self.notes()),
            "points": [asdict(point) | {"abs_limit": point.abs_limit} for point in self.points],
            "parts": [part.as_dict() for part in self.parts],
        }


def index_of_mass(masses: Sequence[float], mass: str | float) -> int:
    """Where `mass` is among the computed `masses` (eV); a result is never interpolated."""
    wanted = mass_in_ev(mass)
    nearest = int(np.abs(np.log(masses) - np.log(wanted)).argmin())
    if abs(masses[nearest] / wanted - 1) > 3 * SAME_MASS:
        raise InputError(
            f"there is no result at {format_mass(wanted)} (the nearest is at "
            f"{masses[nearest]:.10g} eV): ask for it with masses=[...]"
        )
    return nearest


def representative(masses: Sequence[float]) -> list[int]:
    """Indices of the masses to print: all of a few, else the ends and one for each decade."""
    if len(masses) <= 12:
        return list(range(len(masses)))
    logs = np.log10(masses)
    decades = np.arange(np.ceil(logs[0]), np.floor(logs[-1]) + 1)
    return sorted({0, len(masses) - 1, *(int(np.abs(logs - d).argmin()) for d in decades)})


def mass_ranges(masses: Sequence[float], holds: Sequence[bool]) -> str:
    """Where something holds, in words: 'at 1 eV and from 1 MeV to 10 MeV'."""
    if all(holds) and len(masses) > 1:
        return "at every mass"
    edges = np.flatnonzero(np.diff([False, *holds, False])).reshape(-1, 2)
    ranges = [
        f"at {format_mass(masses[start])}"
        if stop - start == 1
        else f"from {format_mass(masses[start])} to {format_mass(masses[stop - 1])}"
        for start, stop in edges
    ]
    if len(ranges) > 4:
        last = format_mass(masses[edges[-1, 1] - 1])
        ranges[3:] = [f"in {len(ranges) - 3} more ranges up to {last}"]
    return ranges[0] if len(ranges) == 1 else f"{', '.join(ranges[:-1])} and {ranges[-1]}"
