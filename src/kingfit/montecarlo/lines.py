"""The King line of one transition against the reference, in the paper's parameters."""

from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError, InputError

_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class Line:
    """y = K + x tan(angle), with the projected intercept K_perp = K cos(angle) in Hz u.

    modes: (2, 2); (K_perp, angle) varies by `modes @ z` for unit normal z.
    """

    projected_intercept: float
    angle: float
    modes: Floats


def orthogonal_regression(
    x: Floats, y: Floats, x_errors: Floats, y_errors: Floats, *, exact_covariance: bool
) -> Line:
    """The line through uncorrelated points with errors on both axes; each array is (pairs,).

    The covariance is not scaled by the reduced chi2. Unless `exact_covariance`, it is carried
    from (slope, K) to (K_perp, angle) as in kifit, whose dK_perp/dslope is -K sin(angle); the
    derivative has a further factor cos^2(angle).
    """
    if np.ptp(x) <= 1e-13 * np.abs(x).max():
        raise InputError("the reference transition has the same modified shift on every pair")
    # Counted from a first line, the heights are small and keep their digits.
    across = x - x.mean()
    first_slope = float(across @ y / (across @ across))
    heights = y - y.mean() - first_slope * across
    tilt = 0.0
    for _ in range(_MOST_STEPS):
        slope = first_slope + tilt
        weights = 1 / (y_errors**2 + (slope * x_errors) ** 2)
        offset = np.average(heights - tilt * across, weights=weights)
        misses = heights - tilt * across - offset
        on_line = across + slope * x_errors**2 * weights * misses
        pivot = np.average(on_line, weights=weights)
        slope_error = (weights @ (on_line - pivot) ** 2) ** -0.5
        step = (weights * misses) @ (on_line - pivot) * slope_error**2
        tilt += step
        if abs(step) < 1e-7 * slope_error + 1e-15 * abs(slope):
            break
    else:
        raise ConvergenceError("the orthogonal regression of a King line did not converge")

    intercept = y.mean() + offset - slope * x.mean()
    angle = np.arctan(slope)
    # The height at the pivot is independent of the slope. Rows: slope, K.
    modes = [[slope_error, 0], [-(x.mean() + pivot) * slope_error, weights.sum() ** -0.5]]
    lever = -intercept * np.sin(angle) * (np.cos(angle) ** 2 if exact_covariance else 1)
    jacobian = np.array([[lever, np.cos(angle)], [np.cos(angle) ** 2, 0]])
    return Line(float(intercept * np.cos(angle)), float(angle), jacobian @ np.array(modes))
