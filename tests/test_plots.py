"""What the exclusion plot draws, read back from its artists."""

import numpy as np
import pytest

import kingfit
from kingfit.presentation.figures.style import render
from tests.mock import mock


@pytest.mark.parametrize("masses", [1e3, [1, 1e3, 1e6], None], ids=["one", "sparse", "dense"])
def test_the_drawn_curves_are_the_bounds_and_lie_inside_the_axes(masses):
    bound = kingfit.fit(kingfit.load("Ca24min"), masses)
    figure = bound.plot()
    render(figure, "png", dpi=40)
    point = bound.at(1e3)
    for axes, values in zip(
        figure.axes, ([point.lower, point.upper], [point.abs_limit]), strict=True
    ):
        drawn = np.vstack([line.get_xydata() for line in axes.lines])
        here = drawn[np.isclose(drawn[:, 0], 1e3), 1]
        assert set(values) <= set(here)
        assert axes.get_xlim()[0] < 900 < 1100 < axes.get_xlim()[1]
        assert axes.get_ylim()[0] < min(values) <= max(values) < axes.get_ylim()[1]


@pytest.mark.parametrize("method", [kingfit.fit, kingfit.algebraic])
def test_a_plot_carries_the_verdict(method):
    def small_print(alpha):
        return " ".join(
            t.get_text().replace("\n", " ") for t in method(mock(alpha=alpha)).plot().texts
        )

    assert "no cancellation" in small_print(1e-8)
    assert "no cancellation" not in small_print(0)
