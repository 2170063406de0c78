from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from kingfit import Coefficients, Dataset, InputError, IsotopeMass, KingfitWarning, Masses, Shift
from kingfit.base.units import fraction, frequency_unit, mass_in_ev
from tests.mock import mock


def test_nuclear_masses_are_the_codata_ones():
    # The proton, deuteron and alpha particle of CODATA 2018, in u.
    assert Masses.ame2020("H", [1, 2]).nuclear([1, 2])[0] == pytest.approx(
        [1.007276466621, 2.013553212745], abs=3e-10
    )
    assert Masses.ame2020("he", [4]).nuclear([4])[0] == pytest.approx([4.001506179127], abs=3e-10)


def test_nuclear_masses_agree_with_the_measured_ratios_of_ytterbium():
    masses, errors = Masses.ame2020("Yb", [172, 176]).nuclear([172, 176])
    assert masses[1] / masses[0] == pytest.approx(1.023305557965, abs=3 * np.hypot(*errors) / 172)


def test_a_data_set_cannot_be_changed():
    data = mock().with_covariance(np.eye(8) + 0.1)
    with pytest.raises(FrozenInstanceError):
        data.name = "other"
    for array in (data.correlation, data.coefficients.values):
        with pytest.raises(ValueError, match="read-only"):
            array[0, 0] = 2


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Shift("a", 42, 40, np.nan, 1), "42-40 of 'a' is nan"),
        (lambda: Shift("a", 42, 40, 1, 0), "must be positive"),
        (lambda: Shift("a", 42, 40, 1, -1), "must be positive"),
        (lambda: Shift("a", 42, 42, 1, 1), "with itself"),
        (lambda: Dataset.from_shifts("Ca", [Shift("a", 142, 40, 1, 1)]), "unknown isotope 142Ca"),
        (lambda: Dataset.from_shifts("Xx", [Shift("a", 42, 40, 1, 1)]), "unknown element"),
        (lambda: Dataset.from_shifts("Ca", []), "no measurements"),
        (lambda: mock().with_covariance(np.ones((8, 8))), "not positive definite"),
        (lambda: mock().with_covariance(np.eye(8) + 2 * np.eye(8)[::-1]), "not positive definite"),
        (lambda: mock().with_covariance(np.eye(7)), "8 by 8"),
        (lambda: mock().with_covariance(np.eye(8) + 0.5 * np.eye(8, k=1)), "symmetric"),
        (lambda: mock().select(transitions=["aa"]), "did you mean 'a'"),
        (lambda: replace(mock(), shifts=mock().shifts * 300), "2,400 measurements is past"),
        (lambda: Masses("nuclear", (IsotopeMass(40, 39.95, 0), IsotopeMass(42, 1.05, 0))), "mix"),
        (lambda: Coefficients(("a",), [1, 1], [[1], [2]]), "twice for the mass 1 eV"),
        (lambda: Coefficients(("a",), [0], [[1]]), "positive"),
        (lambda: Coefficients(("a",), [1], [[np.inf]]), "finite"),
    ],
)
def test_bad_values_are_refused_with_the_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_selecting_and_extending_keep_the_correlations():
    data = mock().with_covariance(np.eye(8) + 0.2)
    kept = data.select(isotopes=[40, 42, 48], transitions=["b"])
    assert kept.covariance == pytest.approx(np.eye(2) + 0.2)
    assert kept.coefficients.transitions == ("b",)
    grown = kept.extended(mock("c", [(50, 40), (39, 40)]).with_covariance([[4, 1], [1, 4]]))
    expected = np.block(
        [[kept.covariance, np.zeros((2, 2))], [np.zeros((2, 2)), np.eye(2) * 3 + 1]]
    )
    assert grown.covariance == pytest.approx(expected)
    assert grown.masses.nuclear([50])[0] == pytest.approx(
        Masses.ame2020("Ca", [50]).nuclear([50])[0]
    )


def yukawa(masses):
    """Two transitions that align at high mass, where their difference falls as m^-3."""
    first = 1e15 / (1 + masses / 4e3) ** 2
    return np.column_stack([first, first * (0.7 + (1 - masses / 9e3) / (1 + masses / 2e3) ** 2)])


def test_interpolation_keeps_the_combination_that_a_king_plot_uses():
    grid, wanted = np.logspace(0, 8, 81), np.logspace(0.03, 7.97, 57)
    table = Coefficients(("a", "b"), grid[::-1], yukawa(grid[::-1]))
    found, true = table.at(wanted).values, yukawa(wanted)
    assert found == pytest.approx(true, rel=2e-4)
    away = np.abs(np.log(wanted / 9e3)) > 0.3
    assert (found @ [-0.7, 1])[away] == pytest.approx((true @ [-0.7, 1])[away], rel=2e-3)


def test_a_coarse_table_is_interpolated_with_a_warning_and_never_extrapolated():
    table = Coefficients(("a",), [1e6, 1e8], [[1e4], [1.0]])
    assert table.at(1e8).values == [[1.0]]
    with pytest.warns(KingfitWarning, match="too wide"):
        assert table.at(1e7).values[0, 0] == pytest.approx(100)
    with pytest.raises(InputError, match="outside the table"):
        table.at(1.01e8)


def test_x_is_not_interpolated_into_a_gap():
    table = Coefficients(("a", "b"), [1, 2, 4, 8], [[1, np.nan], [1, np.nan], [1, 2], [1, 2]])
    assert np.array_equal(table.at([3, 6]).values.round(9), [[1, np.nan], [1, 2]], equal_nan=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1keV", 1e3), ("2.5 MeV", 2.5e6), ("10", 10), ("1e3meV", 1), ("3 KEV", 3e3)],
)
def test_masses_with_units(text, expected):
    assert mass_in_ev(text) == expected


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (mass_in_ev, "1 mev"),
        (mass_in_ev, "-1"),
        (mass_in_ev, "nan"),
        (mass_in_ev, "1 kg"),
        (frequency_unit, "mhz"),
        (fraction, "10"),
    ],
)
def test_a_unit_is_never_guessed(read, text):
    with pytest.raises(InputError):
        read(text)
