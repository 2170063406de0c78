"""A second-order mass shift beside a boson: each way to treat it."""

from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit import InputError, Measured, NuclearTerm
from tests.mock import NUCLEAR, mock

ALPHA = 4e-10
K2 = {"a": 4e9, "b": -5e7, "c": -3e9}
FREE = NuclearTerm.second_order_mass_shift()


def with_second_order(names, seed=None):
    """Shifts to 0.5 Hz and masses to 1e-10 u, which resolve the term."""
    data = mock(
        names, alpha=ALPHA, error=0.5, extra=lambda n, a: K2[n] / NUCLEAR[a] ** 2, seed=seed
    )
    entries = tuple(replace(entry, error=1e-10) for entry in data.masses.entries)
    return replace(data, masses=replace(data.masses, entries=entries))


def subtracted(names, error=0.0):
    known = {name: Measured(K2[name], error * abs(K2[name])) for name in names}
    return NuclearTerm.second_order_mass_shift(known)


def fitted(data, *terms, spurions=0):
    return kingfit.fit(replace(data, terms=terms, spurions=spurions)).points[0]


def test_the_plain_fit_is_biased_or_poor():
    two, three = fitted(with_second_order("ab")), fitted(with_second_order("abc"))
    assert abs(two.best - ALPHA) > 5 * two.error
    assert three.verdict == "poor_fit"


@pytest.mark.parametrize(
    ("terms", "spurions"),
    [
        ([FREE], 0),
        ([subtracted("abc")], 0),
        ([subtracted("abc", 0.1)], 0),
        ([NuclearTerm.prediction("own", {a: 7 / m**2 for a, m in NUCLEAR.items()})], 0),
        ([], 1),
    ],
    ids=["free", "subtracted", "subtracted within 10%", "a user's prediction", "spurion"],
)
def test_each_treatment_recovers_alpha(terms, spurions):
    data = with_second_order("abc")
    point = fitted(data, *terms, spurions=spurions)
    assert point.best == pytest.approx(ALPHA, abs=0.01 * point.error)
    assert point.error < ALPHA / 3
    assert point.chi2 == pytest.approx(0, abs=1e-4)
    bound = kingfit.algebraic(
        replace(data, terms=terms, spurions=spurions), "gkp" if spurions else "kp"
    )
    for estimate in bound.points[0].subsets:
        assert estimate.alpha == pytest.approx(ALPHA, abs=0.01 * estimate.sigma)


def test_a_free_term_on_four_pairs_is_nikp():
    data = with_second_order("ab", seed=1)
    point, (estimate,) = fitted(data, FREE), kingfit.algebraic(data, "nikp").points[0].subsets
    assert (point.best, point.error) == pytest.approx(
        (estimate.alpha, estimate.sigma), rel=1e-5, abs=0
    )


def test_the_error_of_a_subtracted_term_is_one_number_for_all_pairs():
    data = with_second_order("ab", seed=2)
    free, exact = fitted(data, FREE), fitted(data, subtracted("ab"))
    # Independent errors on each pair would grow without end; a common one ends at the free term.
    loose = fitted(data, subtracted("ab", 1e4))
    assert (loose.best, loose.error) == pytest.approx((free.best, free.error), rel=1e-4, abs=0)
    assert exact.error < fitted(data, subtracted("ab", 0.1)).error < free.error
    three = replace(data.select(isotopes=[40, 42, 44, 48]), terms=[subtracted("ab", 0.1)])
    point, (estimate,) = kingfit.fit(three).points[0], kingfit.algebraic(three).points[0].subsets
    assert estimate.sigma == pytest.approx(point.error, rel=1e-5, abs=0)


def test_the_line_gives_the_free_coefficient():
    data = mock("ab", error=0.5, extra=lambda n, a: K2[n] / NUCLEAR[a] ** 2)
    (line,) = kingfit.fit_line(replace(data, terms=[FREE])).lines
    ((_, coefficient),) = line.extra
    expected = K2["b"] - line.slope * K2["a"]
    assert coefficient.value == pytest.approx(expected, abs=0.01 * coefficient.error)


def test_each_set_of_a_joint_fit_keeps_its_own_model():
    curved, straight = with_second_order("ab"), mock("cd", alpha=ALPHA, error=100)
    bound = kingfit.fit([replace(curved, terms=[FREE]), straight])
    assert [part.points[0].dof for part in bound.parts] == [0, 1]
    assert bound.points[0].best == pytest.approx(ALPHA, abs=0.01 * bound.points[0].error)


def test_a_term_that_repeats_another_or_lacks_an_isotope_is_refused():
    wide = mock("ab", [(a, 40) for a in (39, 42, 44, 46, 48, 50)])
    with pytest.raises(InputError, match="repeats"):
        fitted(wide, FREE, replace(FREE, name="the same again"))
    with pytest.raises(InputError, match="given twice"):
        fitted(wide, subtracted("ab"), subtracted("ab"))
    with pytest.raises(InputError, match="no value for isotope 48"):
        fitted(mock(), NuclearTerm.prediction("short", dict.fromkeys([40, 42, 44, 46], 1.0)))
    with pytest.raises(InputError, match="finite"):
        NuclearTerm.prediction("broken", {40: np.nan})
