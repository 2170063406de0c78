"""The result of the fit of charge radii."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from kingfit.base.result import Rows, Summarised, cells, rows_of
from kingfit.base.states import state
from kingfit.base.summary import Summary, Table
from kingfit.base.text import without_parts
from kingfit.data import nuclides
from kingfit.engine.significance import Verdict, verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Interval:
    """The values in fm^2 that all errors together allow at `sigmas`. An open end is None."""

    sigmas: float
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class RadiusEstimate:
    """A sum or difference of <r^2>, in fm^2. The three parts of `error` add in quadrature.

    stat: from the shifts' statistical errors, and the masses. syst: from their systematic errors,
    and subtracted terms. atomic: from the given F and K, and the known radii.
    intervals: of one and two sigma, where the error of F makes them visibly lopsided.
    """

    value: float
    error: float
    stat: float
    syst: float
    atomic: float
    intervals: tuple[Interval, ...] = ()


@dataclass(frozen=True)
class _OfIsotope:
    isotope: str


@dataclass(frozen=True)
class _OfPair(_OfIsotope):
    reference: str


# A dataclass takes the fields of its last base first, so the isotopes lead in JSON.
@dataclass(frozen=True)
class RadiusChange(RadiusEstimate, _OfPair):
    """<r^2>(isotope) - <r^2>(reference)."""


@dataclass(frozen=True)
class Staggering(RadiusEstimate, _OfIsotope):
    """The odd-even staggering at A, (<r^2>(A - 1) + <r^2>(A + 1))/2 - <r^2>(A), in fm^2.

    It is of ground states, and has no factor (-1)^N.
    """


@dataclass(frozen=True)
class RmsRadius:
    """The rms charge radius and its whole error, in fm."""

    isotope: str
    value: float
    error: float


@dataclass(frozen=True)
class Factors:
    """F and K of a transition, as the whole fit has them.

    K_shifted_GHz_u is K - F a, whose error the axis shift a frees of any correlation with F.
    conflict: by how many standard deviations the factors that were given for this transition
    differ from what all else implies; None if none were given, or nothing tests them.
    """

    transition: str
    F_MHz_per_fm2: float
    F_error: float
    K_GHz_u: float
    K_error: float
    correlation: float
    axis_shift_u_fm2: float
    K_shifted_GHz_u: float
    K_shifted_error: float
    conflict: float | None


@dataclass(frozen=True)
class PredictedShift:
    """nu(isotope) - nu(reference) where it was not measured."""

    transition: str
    isotope: str
    reference: str
    shift_Hz: float
    error_Hz: float


@dataclass(frozen=True)
class CalibrationPoint:
    """x = d<r^2>/mu in u fm^2, and y = nu/mu in GHz u as measured; the line is y = K + F x.

    If `known`, x is a known radius with its error. Otherwise it is the fit's, with none.
    """

    transition: str
    isotope: str
    reference: str
    x: float
    x_error: float
    y: float
    y_error: float
    known: bool


@dataclass(frozen=True, repr=False)
class RadiiFit(Summarised):
    """All that shifts, given factors and known radii determine together.

    chi2, p_value: None for shifts that have no errors. covariance: of `radii`, in fm^4.
    absolute: rms radii, if one is known. notes: what is left undetermined, and what is assumed.
    next_model: what to try if the fit is poor. staggering_covariance: of `staggering`, in fm^4.
    poor_f: whether F is so poorly known that even errors of one sigma should be intervals.
    """

    name: str
    element: str | None
    chi2: float | None
    dof: int
    p_value: float | None
    radii: tuple[RadiusChange, ...]
    covariance: tuple[tuple[float, ...], ...]
    absolute: tuple[RmsRadius, ...]
    factors: tuple[Factors, ...]
    predicted: tuple[PredictedShift, ...]
    points: tuple[CalibrationPoint, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    next_model: str
    staggering: tuple[Staggering, ...] = ()
    staggering_covariance: tuple[tuple[float, ...], ...] = ()
    poor_f: bool = False

    @property
    def verdict(self) -> Verdict | None:
        return None if self.p_value is None else verdict(self.p_value, 0.0)

    def goodness(self) -> str:
        """chi2, p and what they mean, in a sentence or two."""
        from kingfit.presentation.wording.radii import goodness

        return goodness(self)

    def table(self) -> Table:
        """The radii, with the parts of their errors."""
        from kingfit.presentation.wording.radii import table

        return table(self)

    def csv(self) -> str:
        """The radii at full precision, as comma-separated text."""
        from kingfit.presentation.wording.radii import csv

        return csv(self)

    def latex(self) -> str:
        """The radii as a tabular, which needs no package."""
        from kingfit.presentation.wording.radii import latex

        return latex(self)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return without_parts(asdict(self) | {"verdict": self.verdict})

    def _tables(self) -> dict[str, Rows]:
        protons = nuclides.element(self.element).charge if self.element else None

        def along_chain(records: Sequence[Any]) -> Rows:
            rows = []
            for own in records:
                nucleons = int(state(own.isotope))
                neutrons = None if protons is None else nucleons - protons
                row = {"isotope": own.isotope, "A": nucleons, "N": neutrons} | cells(own)
                # Where F is poorly known, these intervals hold and the symmetric error does not.
                for interval in getattr(own, "intervals", ()):
                    row[f"lower_{interval.sigmas:g}_sigma"] = interval.lower
                    row[f"upper_{interval.sigmas:g}_sigma"] = interval.upper
                rows.append(row)
            return rows

        return {
            "radii": along_chain(self.radii),
            "absolute": along_chain(self.absolute),
            "staggering": along_chain(self.staggering),
            "predicted": along_chain(self.predicted),
            "factors": rows_of(self.factors),
            "points": rows_of(self.points),
        }

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.radii import summary

        return summary(self)

    def plot(self, label: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """The radii along the chain of isotopes, with `label` as their entry in a legend.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.radii import overview_plot

        return overview_plot(self, label, ax=ax)
