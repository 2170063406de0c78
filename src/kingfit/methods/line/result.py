"""The result of the King line's fit, and how it prints."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from kingfit.base.result import Rows, Summarised, cells, rows_of
from kingfit.base.summary import Summary, Table
from kingfit.base.text import notation, without_parts
from kingfit.data import Measured
from kingfit.engine.network import Pair
from kingfit.engine.significance import Verdict, verdict
from kingfit.methods.line.pair import is_straight, pair_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes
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

    x, y and their covariance are in Hz u. `residual_Hz` is mu times the height above the line,
    so its sign is opposite to the height's where the first isotope of `pair` is the heavier.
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

    `lines` holds each slope and intercept, and `points` the points of each King plot. For pandas
    they are `to_frame()` and `to_frame("points")`, which adds the plotted line as `y_line`.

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

    def _tables(self) -> dict[str, Rows]:
        lines = []
        for line in self.lines:
            row = {"transition": line.transition, "against": self.reference} | cells(line)
            for name, extra in line.extra:
                row |= {name: extra.value, f"{name} error": extra.error}
            lines.append(row)
        points = rows_of(self.points)
        if is_straight(self):
            points = [
                cells(point) | {"y_line": point.y - height, "above_line_Hz": height * mu}
                for own in pair_lines(self)
                for point, height, mu in zip(own.points, own.heights, own.mu, strict=True)
            ]
        return {
            "lines": lines,
            "points": points,
            "residuals": rows_of(self.residuals),
            "radii": rows_of(self.radii),
        }

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.line import summary

        return summary(self)

    def plot(
        self, transition: str | None = None, label: str | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The King plot of `transition` against the reference, with its residuals.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.king import king_plot

        return king_plot(self, transition, label, ax=ax)


def pair_label(pair: Pair) -> str:
    return notation(f"{pair[0]}-{pair[1]}")
