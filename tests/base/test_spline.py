import numpy as np
import pytest
from scipy import interpolate

from kingfit.base.spline import CubicSpline


@pytest.mark.parametrize("count", [2, 3, 4, 5, 30])
def test_the_spline_is_scipys(count):
    random = np.random.default_rng(count)
    knots = 1 + 1e-3 * np.cumsum(random.uniform(0.2, 1, count))
    values, at = random.normal(size=(count, 3)), np.linspace(knots[0], knots[-1], 50)
    expected = interpolate.CubicSpline(knots, values)(at)
    np.testing.assert_allclose(CubicSpline(knots, values)(at), expected, atol=1e-11)
    level = values[:2, 0].mean()
    crossings = interpolate.CubicSpline(knots, values[:, 0]).solve(level, extrapolate=False)
    found = sorted(CubicSpline(knots, values[:, 0]).crossings(level))
    np.testing.assert_allclose(found, crossings, rtol=1e-13)


@pytest.mark.parametrize("level", [2.0, 2.1, -1.37])
def test_a_straight_line_is_crossed_on_a_knot_and_between_two(level):
    knots = 0.7 + 0.01 * np.arange(-12, 13) / 4
    found = CubicSpline(knots, (knots - 0.7) / 0.01).crossings(level)
    assert found
    np.testing.assert_allclose(found, 0.7 + 0.01 * level, rtol=1e-13)
