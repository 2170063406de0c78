"""The line of one King plot alone, and how far each of its points lies above it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kingfit.base.arrays import Floats

if TYPE_CHECKING:
    from kingfit.methods.line.result import KingPoint, LineFit

_STEPS = 20


@dataclass(frozen=True, eq=False)
class PairLine:
    """y = intercept + slope * x through `points`, in Hz u.

    heights, errors, line_errors: (points,), each point's height above the line, the error that the
        point brings to it, and the line's own. Multiplied by `mu` (|mu| in 1/u) they are in Hz.
    refitted: whether the line is another than the fit's own.
    """

    points: tuple["KingPoint", ...]
    slope: float
    intercept: float
    heights: Floats
    errors: Floats
    line_errors: Floats
    mu: Floats
    refitted: bool


def is_straight(fit: "LineFit") -> bool:
    """Whether the fit is a line in a King plot, which one with a spurion or a free term is not."""
    return not fit.lines[0].extra and bool(fit.points)


def pair_lines(fit: "LineFit") -> list[PairLine]:
    """The line of each of the fit's King plots."""
    return [pair_line(fit, name) for name in dict.fromkeys(p.transition for p in fit.points)]


def pair_line(fit: "LineFit", transition: str) -> PairLine:
    """The line of `transition` against the reference, which no third transition pulls on.

    A fit of two transitions is that line, unless an error common to all points lets it pass beside
    them all. Otherwise it is found by York's method, with each point's own covariance but none
    between points. A single point keeps the fit's line.
    """
    line = next(line for line in fit.lines if line.transition == transition)
    points = tuple(point for point in fit.points if point.transition == transition)
    x, y, x_errors, y_errors, correlations, in_hz, line_errors = np.array(
        [
            (p.x, p.y, p.x_error, p.y_error, p.correlation, p.residual_error_Hz, p.line_error_Hz)
            for p in points
        ]
    ).T

    def variances(slope: float) -> Floats:
        across = (y_errors * correlations - slope * x_errors) ** 2
        return np.asarray(across + y_errors**2 * np.maximum(1 - correlations**2, 1e-15))

    slope, intercept = line.slope, line.intercept
    mu, heights = in_hz / np.sqrt(variances(slope)), y - intercept - slope * x
    line_errors = line_errors / mu
    refitted = np.ptp(x) > 0 and (len(fit.lines) > 1 or heights.min() * heights.max() > 0)
    for _ in range(_STEPS if refitted else 0):
        weights = 1 / variances(slope)
        # Where on the line each point most likely lies
        along = x + heights * weights * x_errors * (slope * x_errors - correlations * y_errors)
        centre = np.average(along, weights=weights)
        spread = weights @ (along - centre) ** 2
        tilt, lift = (
            weights @ (heights * (along - centre)) / spread,
            np.average(heights, weights=weights),
        )
        slope, intercept = slope + tilt, intercept + lift - tilt * centre
        heights = heights - lift - tilt * (x - centre)
        line_errors = np.sqrt(1 / weights.sum() + (along - centre) ** 2 / spread)
    errors = np.sqrt(variances(slope))
    return PairLine(
        points, float(slope), float(intercept), heights, errors, line_errors, mu, bool(refitted)
    )
