"""No result depends on how the same measurements are written down."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kingfit
from tests.mock import mock, transformed

SHAPE = {40: 0, 42: 3, 44: -2, 46: 7, 48: 1}
STRENGTH = {"a": 1e4, "b": -3e2, "c": 9e4, "d": 2e4}


def correlated(data):
    mixing = np.eye(16) + np.random.default_rng(0).normal(0, 0.15, (16, 16))
    return kingfit.load(data.with_covariance(100 * mixing @ mixing.T), x_error=0.02)


SETS = {
    "linear": correlated(mock("abcd", seed=1, alpha=1e-12)),
    "spurion": replace(
        correlated(mock("abcd", seed=2, extra=lambda name, a: STRENGTH[name] * SHAPE[a])),
        spurions=1,
    ),
}


def numbers(data):
    """Each result in units of its own error."""
    point, line = kingfit.fit(data).points[0], kingfit.fit_line(data)
    found = [line.chi2, point.chi2, np.log(point.error)]
    found += [value / point.error for value in (point.best, point.lower, point.upper)]
    for method in ("gkp", "nmgkp") if data.spurions else ("kp", "nmkp", "nikp", "projection"):
        bound = kingfit.algebraic(data, method, samples=20, by_isotopes=True)
        found += [*np.sort(bound.alpha[0] / bound.sigma[0]), *np.sort(np.log(bound.sigma[0]))]
    return found


@pytest.fixture(scope="module", params=SETS)
def case(request):
    data = SETS[request.param]
    return data, pytest.approx(numbers(data), abs=1e-4)


@settings(max_examples=6)
@given(
    order=st.permutations(range(16)),
    turned=st.lists(st.booleans(), min_size=16, max_size=16),
    names=st.permutations("abcd"),
)
def test_order_of_rows_direction_of_pairs_and_reference_transition(case, order, turned, names):
    data, expected = case
    shifts = [data.shifts[row] for row in order]
    shifts = [
        replace(s, isotope=s.reference, reference=s.isotope) if turn else s
        for s, turn in zip(shifts, turned, strict=True)
    ]
    matrix = np.eye(16)[order] * np.where(turned, -1, 1)[:, None]
    assert numbers(transformed(data, matrix, shifts).select(transitions=names)) == expected


def test_the_reference_isotope_with_the_covariance_carried_along(case):
    data, expected = case
    # From the pairs 42, 44, 46 and 48 against 40, to 42, 40, 46 and 48 against 44.
    block = np.eye(4)
    block[:, 1] = -1
    shifts = [
        replace(s, isotope=40 if s.isotope == 44 else s.isotope, reference=44) for s in data.shifts
    ]
    assert numbers(transformed(data, np.kron(np.eye(4), block), shifts)) == expected


@pytest.mark.parametrize("factor", [1e-9, 1e6])
def test_the_unit_of_frequency(case, factor):
    data, expected = case
    table = data.coefficients
    table = replace(table, values=table.values * factor, error_modes=table.error_modes * factor)
    scaled = transformed(data, factor * np.eye(16), data.shifts)
    assert numbers(replace(scaled, coefficients=table)) == expected


def test_mass_ratios_in_place_of_masses():
    data = SETS["linear"]
    values, errors = data.masses.nuclear(data.isotopes)
    errors[0] = 0

    def with_masses(make, scale):
        entries = map(kingfit.IsotopeMass, data.isotopes, values / scale, errors / scale)
        return replace(data, masses=make(tuple(entries)))

    nuclear = with_masses(lambda entries: kingfit.Masses("nuclear", entries), 1)
    ratios = with_masses(lambda entries: kingfit.Masses.ratios(None, entries, to=40), values[0])
    assert numbers(ratios) == pytest.approx(numbers(nuclear), abs=1e-4)


def test_reversing_every_sign_reverses_alpha():
    data = SETS["linear"]
    point, flipped = kingfit.fit(data).points[0], kingfit.fit(data.flipped()).points[0]
    assert (flipped.lower, flipped.upper) == pytest.approx(
        (-point.upper, -point.lower), rel=1e-5, abs=0
    )
