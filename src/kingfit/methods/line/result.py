"""The result of the King line's fit, and how it prints."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from kingfit.base.result import Summarised
from kingfit.base.summary import Summary, Table
from kingfit.base.text import notation, without_parts
from kingfit.data import Measured
from kingfit.engine.network import Pair
from kingfit.engine.significance import Verdict, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLANE_INTERCEPT = "intercept of the plane"


@dataclass(frozen=True)
class Line:
    """nu/mu = intercept + slope * nu_reference/mu, with the intercept in Hz u.

    The slope is F/F_reference. `extra` holds the model's other coefficients by name: that of each
    free term and, with spurions, the slopes and the intercept of the plane.
    """

    transition: str
    slope: float
    slope_error: float
    intercept: float
    intercept_error: float
    extra: tuple[tuple[str, Measured], ...] = ()


@dataclass(frozen=True)
class KingPoint:
    """One point of the King plot of `transition` against the reference.

    x, y and their covariance are in Hz u. `residual_Hz` is mu times the height above the line.
    `residual_error_Hz` comes from the point's shifts and masses; `line_error_Hz` is the line's.
    """

    transition: str
    pair: Pair
    x: float
    y: float
    x_error: float
    y_error: float
    correlation: float
    residual_Hz: float
    residual_error_Hz: float
    line_error_Hz: float


@dataclass(frozen=True)
class Residual:
    """A measurement less its fitted value, and the measurement's error."""

    transition: str
    pair: Pair
    source: str
    residual_Hz: float
    error_Hz: float


@dataclass(frozen=True)
class Radius:
    """<r^2>(A) - <r^2>(A') in fm^2; `error` has those of F and K, `error_measured` does not."""

    pair: Pair
    value: float
    error: float
    error_measured: float


@dataclass(frozen=True, repr=False)
class LineFit(Summarised):
    """The King line of every transition against `reference`.

    `covariance` is that of (slope, intercept) of the first line, then of the second, and so on.
    `significance` is that of the nonlinearity, in two-sided standard deviations. It is NaN,
    as are `chi2` and `p_value`, for shifts that have no errors.
    """

    name: str
    model: str
    reference: str
    chi2: float
    dof: int
    p_value: float
    significance: float
    lines: tuple[Line, ...]
    covariance: tuple[tuple[float, ...], ...]
    points: tuple[KingPoint, ...]
    residuals: tuple[Residual, ...]
    radii: tuple[Radius, ...]
    radii_from: str | None
    next_model: str
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return verdict(self.p_value, 0.0)

    def goodness(self) -> str:
        """chi2, p and what they mean, in a sentence or two."""
        from kingfit.presentation.wording.line import goodness

        return goodness(self)

    def table(self) -> Table:
        """The coefficients of each line."""
        from kingfit.presentation.wording.line import table

        return table(self)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        plain: dict[str, Any] = without_parts(asdict(self))
        untested = ("chi2", "p_value", "significance", "verdict") if math.isnan(self.chi2) else ()
        return plain | {"verdict": self.verdict} | dict.fromkeys(untested)

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.line import summary

        return summary(self)

    def plot(self, transition: str | None = None, label: str | None = None) -> "Figure":
        """The King plot of `transition` against the reference, with its residuals."""
        from kingfit.presentation.figures.king import king_plot

        return king_plot(self, transition, label)


def pair_label(pair: Pair) -> str:
    return notation(f"{pair[0]}-{pair[1]}")
