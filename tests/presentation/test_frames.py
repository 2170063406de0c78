"""The tables of results, as pandas holds them."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kingfit
from kingfit.analysis.storage import read_results
from tests.presentation.results import cases, result


@pytest.mark.parametrize("name", cases("checks"))
def test_every_table_holds_plain_values_and_the_main_one_has_numbers(name):
    own = result(name)
    assert own.to_frame().select_dtypes("number").notna().any(axis=None)
    for table in own._tables():
        kinds = {type(cell) for cell in own.to_frame(table).to_numpy(object).flat}
        assert kinds <= {str, float, int, bool, type(None)}, table


def test_radii_come_with_their_neutron_numbers():
    fit = result("radii")
    frame = fit.to_frame().set_index("isotope")
    assert list(frame.loc["48", ["A", "N", "reference"]]) == [48, 28, "40"]
    assert list(frame.value) == [radius.value for radius in fit.radii]
    assert replace(fit, element=None).to_frame().N.isna().all()


def test_the_points_lie_about_the_line_of_the_main_table():
    fit = kingfit.fit_line("Ca24min")
    (line,), points = fit.to_frame().itertuples(), fit.to_frame("points")
    assert list(points.y_line) == pytest.approx(list(line.intercept + line.slope * points.x))
    assert list(points.y) == [point.y for point in fit.points]


def test_an_end_that_does_not_exist_is_nan():
    bound = result("bound")
    assert list(bound.to_frame().quoted_upper) == [point.quoted[1] for point in bound.points]
    unbounded = replace(bound, points=tuple(replace(p, upper=None) for p in bound.points))
    assert np.isnan(unbounded.to_frame().upper).all()


def test_the_results_of_a_run_give_their_limit_and_their_lines():
    results = read_results(Path(__file__).parents[1] / "analysis" / "samples" / "results_v1.json")
    assert results.to_frame().equals(results.bound.to_frame())
    assert set(results.to_frame("lines").data_set) == {own.name for own in results.datasets}


def test_an_unknown_table_is_refused_with_a_suggestion():
    with pytest.raises(kingfit.InputError, match="points"):
        result("line").to_frame("point")


def test_without_pandas_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result("line").to_frame()
