"""The reference inputs that are about reading a table, with values from a separate fit."""

import re
import runpy

import pytest

import kingfit
from kingfit import InputError

pytestmark = pytest.mark.filterwarnings("ignore::kingfit.KingfitWarning")


@pytest.fixture
def inputs(reference, monkeypatch):
    monkeypatch.chdir(reference / "inputs")


def printed(value, error, digits):
    return pytest.approx((value, error), abs=0.51 * 10**-digits)


@pytest.mark.parametrize(
    ("name", "options", "count", "pair", "expected"),
    [
        ("syst_ignored.csv", {"columns": {"err": "stat"}}, 2, (68, 60), (1992.3, 14.9, 1)),
        (
            "citation_column.csv",
            {"element": "Mg", "columns": {"Ref.": "source"}},
            2,
            (25, 24),
            (1621, 19, 1),
        ),
        ("percent_format.xlsx", {"element": "Ca"}, None, (42, 40), (425.706, 8.514, 3)),
        ("unit_format.xlsx", {"element": "Ca"}, None, (42, 40), (425.706, 0.094, 3)),
        ("latex_comments.tex", {"element": "Ca"}, 3, (42, 40), (425.706, 0.094, 3)),
        ("error_parts.csv", {}, 2, (34, 32), (581.2, 11.3, 1)),
        ("stat_and_syst.csv", {"unit": "MHz"}, 1, (106, 114), (2991.119, 6.579, 3)),
        ("dated_runs.csv", {}, 2, (34, 32), (581.2, 11.3, 1)),
        (
            "camel_case.csv",
            {"element": "Yb", "columns": {"valueDecimal": "shift"}},
            4,
            (168, 174),
            (1887.64, 0.23, 2),
        ),
        (
            "camel_case.csv",
            {"element": "Yb", "columns": {"sourcePrintedValue": "shift"}},
            4,
            (168, 174),
            (1887.64, 0.23, 2),
        ),
        ("centroids.csv", {"unit": "MHz"}, 2, (41, 39), (235.05, 0.32, 2)),
    ],
)
def test_shifts(inputs, name, options, count, pair, expected):
    shifts = kingfit.load(name, **options).shifts
    assert (shifts[0].pair, len(shifts)) == (pair, count or len(shifts))
    assert (shifts[0].value / 1e6, shifts[0].error / 1e6) == printed(*expected)


@pytest.mark.parametrize(
    ("name", "element", "cause"),
    [
        ("syst_ignored.csv", "Ni", "'err' and 'systErr' all give the error"),
        ("citation_column.csv", "Mg", "may hold citations"),
        ("radius_percent.csv", "Ca", "cannot use '%'"),
        ("camel_case.csv", "Yb", "only one can be the shift"),
    ],
)
def test_refusals(inputs, name, element, cause):
    with pytest.raises(InputError, match=cause):
        kingfit.radii(name, element=element)


@pytest.mark.parametrize(
    ("name", "options", "slope", "chi2"),
    [
        ("astropy_units.ecsv", {"element": "Ca", "unit": "MHz"}, (-0.3122, 0.0010, 4), 0.352),
        ("reference_in_heading.tex", {}, (-1.908, 0.015, 3), 1.249),
        ("latex_marks.tex", {"element": "Dy"}, (-1.908, 0.015, 3), 1.249),
        ("unused_row.csv", {"element": "Dy", "transitions": [421, 741]}, (-1.908, 0.015, 3), 1.249),
    ],
)
def test_lines(inputs, name, options, slope, chi2):
    fit = kingfit.fit_line(name, **options)
    assert (fit.lines[0].slope, fit.lines[0].slope_error) == printed(*slope)
    assert fit.chi2 == pytest.approx(chi2, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "options", "field", "mass"),
    [
        ("flip_radii.csv", {"flip": True, "relative_to": 40}, (-281.7, 6.9, 1), (-408.52, 0.40, 2)),
        ("delta_errors.csv", {}, (-281.7, 6.9, 1), (-408.52, 0.40, 2)),
        ("ca_397.csv", {"add": "radii_file.csv"}, (-284, 16, 0), (-408.6, 1.3, 1)),
        ("ca_397.csv", {"radii": "radii_file.csv"}, (-284, 16, 0), (-408.6, 1.3, 1)),
        ("barrett.csv", {"element": "Ni"}, (-759, 113, 0), (-1249, 46, 0)),
    ],
)
def test_factors(inputs, name, options, field, mass):
    (own,) = kingfit.radii(name, **{"element": "Ca", **options}).factors
    assert (own.F_MHz_per_fm2, own.F_error) == printed(*field)
    assert (own.K_GHz_u, own.K_error) == printed(*mass)


def test_radii(inputs):
    factors = {"field_shift": {481: 346}, "mass_shift": {481: -49}}
    first = kingfit.radii("hyperfine_columns.tex", element="Zn", **factors).radii[0]
    assert (first.value, first.error) == printed(-0.3871, 0.0092, 4)
    against_40 = kingfit.radii("radius_reference.csv", element="Ca")
    assert (against_40.factors, against_40.radii[0].reference) == ((), "40")
    known = kingfit.load("radius_total_error.csv", element="Ca").known_radii[0]
    assert known.error**2 + known.common**2 == pytest.approx(0.005**2)


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("rounded_ufloats.py", r"value=-0\.747[45]\d*, error=0\.007[45]"),
        ("correlated_ufloats.py", r"value=-0\.69[78]\d*, error=0\.01[12]"),
        ("dataframe.py", r"-0\.3122\(10\)"),
    ],
)
def test_programs(inputs, capsys, name, shown):
    runpy.run_path(name)
    assert re.search(shown, capsys.readouterr().out)
