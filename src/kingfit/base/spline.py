"""A cubic spline on NumPy alone: importing scipy.interpolate takes longer than a small fit."""

import numpy as np
from numpy.typing import ArrayLike

from kingfit.base.arrays import Floats


class CubicSpline:
    """Through `values` (knots, ...) at two or more rising `knots`, with 'not-a-knot' ends."""

    def __init__(self, knots: ArrayLike, values: ArrayLike) -> None:
        self._knots, y = np.asarray(knots, float), np.asarray(values, float).T
        self._widths = widths = np.diff(self._knots)
        count = len(self._knots)
        # These equations for the second derivatives make the slope continuous at each inner knot.
        system, bends = np.eye(count), np.zeros_like(y)
        for knot in range(1, count - 1):
            left, right = widths[knot - 1 : knot + 1]
            system[knot, knot - 1 : knot + 2] = left, 2 * (left + right), right
        bends[..., 1:-1] = 6 * np.diff(np.diff(y) / widths)
        if count == 3:
            system[[0, -1], 1] = -1.0  # one parabola
        elif count > 3:
            # The two pieces at each end are one cubic.
            system[0, :3] = widths[1], -widths[:2].sum(), widths[0]
            system[-1, -3:] = widths[-1], -widths[-2:].sum(), widths[-2]
        second = np.linalg.solve(system, bends.T).T
        start, end = second[..., :-1] * widths**2, second[..., 1:] * widths**2
        #: (4, ..., pieces): each piece's cubic in the fraction of its width, highest power first
        self._cubics = np.array(
            [(end - start) / 6, start / 2, np.diff(y) - (2 * start + end) / 6, y[..., :-1]]
        )

    def __call__(self, at: Floats) -> Floats:
        """The values (points, ...) `at` these points."""
        piece = np.searchsorted(self._knots[1:-1], at)
        t = (at - self._knots[piece]) / self._widths[piece]
        a, b, c, d = self._cubics[..., piece]
        return np.asarray((((a * t + b) * t + c) * t + d).T)

    def crossings(self, level: float) -> list[float]:
        """Where, between its first and last knot, a spline of single values reaches `level`."""
        found = []
        for piece, (a, b, c, d) in enumerate(self._cubics.T):
            cubic = np.poly1d([a, b, c, d - level])
            for t in cubic.roots[np.isreal(cubic.roots)].real:
                if abs(t - 0.5) < 1:
                    # The roots of a piece that is all but straight need a step of Newton's method.
                    t -= cubic(t) / (cubic.deriv()(t) or np.inf)
                if -1e-12 <= t <= 1 + 1e-12:
                    found.append(float(self._knots[piece] + t * self._widths[piece]))
        return found
