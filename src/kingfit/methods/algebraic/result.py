"""The result of an algebraic method: every subset's estimate, and the envelope of their bounds."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from kingfit.base.arrays import Bools, Floats
from kingfit.base.result import Rows, Summarised, cells, pairs_text, rows_of
from kingfit.base.summary import Summary, Table, finite, number
from kingfit.base.text import without_parts
from kingfit.base.units import Coupling, format_mass
from kingfit.engine.network import Pair
from kingfit.engine.significance import POOR_FIT_P_VALUE, RESOLVED_SIGMAS
from kingfit.methods.algebraic.subsets import METHODS
from kingfit.methods.bound.result import index_of_mass, representative

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OF_ONE_SIZE = ("kp", "nmkp", "nikp")


@dataclass(frozen=True)
class Estimate:
    """One subset's coupling with its linear and Monte Carlo errors; None if there is no number.

    `reason` says why an estimate is not `reliable`.
    """

    pairs: tuple[Pair, ...]
    transitions: tuple[str, ...]
    alpha: float | None
    sigma: float | None
    sigma_mc: float | None
    reliable: bool
    reason: str | None


@dataclass(frozen=True)
class AlgebraicPoint:
    """The envelope at one mass (None: no reliable subset), and the estimates behind it.

    `abs_limit` is the least |alpha| + N sigma of any reliable subset.
    """

    mass_eV: float
    lower: float | None
    upper: float | None
    abs_limit: float | None
    subsets: tuple[Estimate, ...]


@dataclass(frozen=True, eq=False, repr=False)
class AlgebraicBound(Summarised):
    """An algebraic method on `dim` pairs, over mediator mass.

    `subsets` has the (pairs, transitions) of each column of the arrays (masses, subsets), in
    which NaN stands for no number. `points` has the same numbers, mass by mass.
    """

    name: str
    method: str
    dim: int
    model: str
    sigmas: float
    coupling: Coupling
    samples: int
    seed: int
    masses: Floats
    subsets: tuple[tuple[tuple[Pair, ...], tuple[str, ...]], ...]
    alpha: Floats
    sigma: Floats
    sigma_mc: Floats
    resolution: Floats
    gaussian: Bools
    has_x: Bools

    @cached_property
    def reliable(self) -> Bools:
        return (self.resolution >= RESOLVED_SIGMAS) & self.gaussian

    @cached_property
    def rejects_zero(self) -> Bools:
        """(masses,): whether a reliable subset is more than 3 sigma from zero."""
        # The projection is the length of dim - 2 residuals, which noise alone keeps from zero.
        residuals = self.dim - 2 if self.method == "projection" else 1
        threshold = np.sqrt(special.chdtri(residuals, POOR_FIT_P_VALUE))
        return np.asarray(
            (self.reliable & (np.abs(self.alpha) > threshold * self.sigma)).any(axis=1)
        )

    @cached_property
    def envelope(self) -> tuple[Floats, Floats, Floats]:
        """The lower bound, the upper bound and the limit on the magnitude; infinite for none.

        A King plot only sets bounds, so an end counts only on its own side of zero. A side that
        no subset reaches, and both sides of the unsigned projection, take the magnitude's limit.
        """
        reach = np.where(self.reliable, self.sigmas * self.sigma, np.inf)
        centre = np.where(self.reliable, self.alpha, 0.0)
        magnitude = np.min(np.abs(centre) + reach, axis=1)
        if self.method == "projection":
            return -magnitude, magnitude, magnitude
        below, above = (
            np.minimum(np.where(end > 0, end, np.inf).min(axis=1), magnitude)
            for end in (reach - centre, reach + centre)
        )
        return -below, above, magnitude

    def _point(self, row: int) -> AlgebraicPoint:
        estimates = []
        for column, subset in enumerate(self.subsets):
            at, reason = (row, column), None
            if not self.has_x[at]:
                reason = "no X"
            elif not self.resolution[at] >= RESOLVED_SIGMAS:
                reason = "denominator not resolved from zero"
            elif not self.gaussian[at]:
                reason = "samples far from Gaussian"
            alpha, sigma, sigma_mc = (
                finite(a[at]) for a in (self.alpha, self.sigma, self.sigma_mc)
            )
            estimates.append(Estimate(*subset, alpha, sigma, sigma_mc, reason is None, reason))
        lower, upper, magnitude = (finite(end[row]) for end in self.envelope)
        return AlgebraicPoint(float(self.masses[row]), lower, upper, magnitude, tuple(estimates))

    @cached_property
    def points(self) -> tuple[AlgebraicPoint, ...]:
        return tuple(self._point(row) for row in range(len(self.masses)))

    def at(self, mass: str | float) -> AlgebraicPoint:
        """The point at a computed mass, such as '1 keV' or 1000."""
        return self._point(index_of_mass(self.masses.tolist(), mass))

    @property
    def label(self) -> str:
        """'KP', or 'GKP (4 pairs)' for a method that comes in several sizes."""
        name = self.method if self.method == "projection" else self.method.upper()
        return name if self.method in _OF_ONE_SIZE else f"{name} ({self.dim} pairs)"

    @property
    def title(self) -> str:
        """The `label` in full: 'King plot formula', or 'generalised King plot (4 pairs)'."""
        if self.method == "kp":
            return f"{METHODS['kp']} formula"
        name = METHODS[self.method]
        return name if self.method in _OF_ONE_SIZE else f"{name} ({self.dim} pairs)"

    def curve(self) -> "Envelope":
        """The envelope alone, to plot or store."""
        lower, upper, magnitude = (tuple(map(finite, end)) for end in self.envelope)
        masses = tuple(self.masses.tolist())
        return Envelope(
            self.name,
            self.label,
            self.sigmas,
            self.coupling,
            masses,
            lower,
            upper,
            magnitude,
            tuple(self.rejects_zero.tolist()),
            self.notes(),
            self.title,
        )

    def notes(self) -> tuple[str, ...]:
        """What a reader must know about the envelope before quoting it."""
        from kingfit.presentation.wording.algebraic import notes

        return notes(self)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        settings = ("name", "method", "dim", "model", "sigmas", "samples", "seed")
        return without_parts(
            {key: getattr(self, key) for key in settings}
            | {
                "coupling": self.coupling.name,
                "spin": self.coupling.spin,
                "notes": list(self.notes()),
                "points": [
                    vars(p) | {"subsets": [vars(e) for e in p.subsets]} for p in self.points
                ],
            }
        )

    def _tables(self) -> dict[str, Rows]:
        subsets = [
            {
                "mass_eV": point.mass_eV,
                "pairs": pairs_text(own.pairs),
                "transitions": ", ".join(own.transitions),
            }
            | cells(own)
            for point in self.points
            for own in point.subsets
        ]
        return {"points": rows_of(self.points), "subsets": subsets}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.algebraic import summary

        return summary(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """The envelope of the subsets over mediator mass.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.signed import envelope_plot

        return envelope_plot(self, ax=ax)


@dataclass(frozen=True)
class Envelope:
    """An algebraic method's bounds on the data set `name`, a value for each mass; None for none."""

    name: str
    label: str
    sigmas: float
    coupling: Coupling
    masses: tuple[float, ...]
    lower: tuple[float | None, ...]
    upper: tuple[float | None, ...]
    abs_limit: tuple[float | None, ...]
    rejects_zero: tuple[bool, ...]
    notes: tuple[str, ...]
    title: str = ""

    def table(self) -> Table:
        """The ends as text, at about one mass a decade."""
        ends = (self.lower, self.upper, self.abs_limit)
        rows = tuple(
            (format_mass(self.masses[row]), *(number(end[row], "no limit") for end in ends))
            for row in representative(self.masses)
        )
        return Table(("mass", "lower", "upper", "magnitude"), rows)
