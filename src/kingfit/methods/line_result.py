"""The result of the King line's fit, and how it prints."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from kingfit.data import Measured
from kingfit.methods.network import Pair
from kingfit.methods.significance import Verdict, verdict
from kingfit.summary import Summarised, Summary, Table, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Line:
    """nu/mu = intercept + slope * nu_reference/mu, with the intercept in Hz u.

    `extra` holds the model's other coefficients by name: a slope on each further gauge
    transition that a spurion brings, and G - slope * G_reference of each free term.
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
    `significance` is that of the nonlinearity, in two-sided standard deviations.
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

    @property
    def verdict(self) -> Verdict:
        return verdict(self.p_value, 0.0)

    def plot(self) -> "Figure":
        """The King plots with their residuals, as a figure that is neither shown nor saved."""
        from kingfit.plots.king import king_plot

        return king_plot(self)

    def goodness(self) -> str:
        """chi2, p and what they mean, in a sentence or two."""
        chance = f"p = {self.p_value:.3g}" if self.p_value > 1e-300 else "p < 1e-300"
        test = f"chi2/dof = {self.chi2:.3f}/{self.dof}, {chance} ({self.significance:.1f} sigma)"
        if self.verdict == "ok":
            doubt = " So small a chi2 is unlikely: check the errors and the units."
            return f"{test}: the {self.model} describes the data." + doubt * (self.p_value > 0.9999)
        return (
            f"{test}: poor fit. The {self.model} does not describe the data, so the errors "
            f"of its coefficients are too small. If the entries are right, try {self.next_model}."
        )

    def table(self) -> Table:
        """The coefficients of each line."""
        extras = [name for name, _ in self.lines[0].extra]
        rows = tuple(
            (
                line.transition,
                with_error(line.slope, line.slope_error),
                with_error(line.intercept, line.intercept_error),
                *(with_error(extra.value, extra.error) for _, extra in line.extra),
            )
            for line in self.lines
        )
        return Table(
            ("transition", f"slope on {self.reference}", "intercept (Hz u)", *extras), rows
        )

    def summary(self) -> Summary:
        if self.lines[0].extra:
            title = "measured less fitted (Hz)"
            found = [(r.transition, r.pair, r.residual_Hz, r.error_Hz) for r in self.residuals]
        else:
            title = "off the line (Hz)"
            found = [
                (p.transition, p.pair, p.residual_Hz, p.residual_error_Hz) for p in self.points
            ]
        residuals = tuple((name, pair_label(pair), with_error(*hz)) for name, pair, *hz in found)
        parts: list[str | Table] = [self.goodness(), self.table()]
        parts.append(Table(("transition", "pair", title), residuals))
        if self.radii:
            rows = tuple(
                (pair_label(r.pair), with_error(r.value, r.error), f"{r.error_measured:.2g}")
                for r in self.radii
            )
            parts.append(
                f"Charge radii, from F and K of {self.radii_from}; any higher-order shift of that "
                "transition that was not subtracted is counted in them."
            )
            parts.append(Table(("pair", "d<r^2> (fm^2)", "error with F and K exact"), rows))
        return Summary(f"King line: {self.name}", tuple(parts))

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return asdict(self) | {"verdict": self.verdict}


def pair_label(pair: Pair) -> str:
    return f"{pair[0]}-{pair[1]}"
