"""Naming what spoils a fit, and leaving it out."""

from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit import InputError
from kingfit.engine.baseline import fit_baseline
from kingfit.methods import outliers
from tests.methods.radii.chain import RADII, STAR, TOO_GOOD, chain, given, known, spoiled
from tests.mock import with_x


def first_advice(fit):
    return fit.next_model.split(", ")[0]


@pytest.mark.parametrize(
    ("names", "where", "culprit"),
    [
        ("ab", lambda s: (s.transition, s.isotope) == ("b", 110), "110Cd"),
        ("abc", lambda s: (s.transition, s.isotope) == ("b", 110), "b:110-114"),
        ("abc", lambda s: s.transition != "a" and s.isotope == 111, "111Cd"),
        ("ab", lambda s: s.transition == "b", "114Cd"),
    ],
)
def test_line_fit_and_radii_name_the_culprit_first(names, where, culprit):
    data = spoiled(chain(names, seed=1), 3e7, where)
    x = with_x(data, [[1e14, 3e14, -2e14][: len(names)]])
    line = kingfit.fit_line(data)
    for fit in (line, kingfit.fit(x), kingfit.radii(given(data, "a"))):
        assert first_advice(fit) == f"leaving out '{culprit}'"
    cured = kingfit.fit_line(kingfit.load(data, drop=culprit))
    assert (line.verdict, cured.verdict) == ("poor_fit", "ok")
    assert f"chi2/dof = {cured.chi2:.1f}/{cured.dof}" in line.next_model


def test_beside_a_fit_of_a_boson_the_advice_says_that_its_chi2_has_none():
    data = spoiled(chain("abc", seed=1), 3e7, lambda s: (s.transition, s.isotope) == ("b", 110))
    cured = kingfit.fit_line(kingfit.load(data, drop="b:110-114"))
    advice = kingfit.fit(with_x(data, [[1e14, 3e14, -2e14]])).next_model
    assert f"chi2/dof = {cured.chi2:.1f}/{cured.dof} with no boson" in advice
    assert "boson" not in kingfit.fit_line(data).next_model


def test_of_two_sources_the_wrong_one_is_named():
    data = chain(seed=1)
    repeat = replace(data.shifts[2], value=data.shifts[2].value + 3e7, source="Lab 2")
    data = data.extended([repeat])
    assert first_advice(kingfit.fit_line(data)) == "leaving out 'a:110-114@Lab 2'"
    assert kingfit.load(data, drop="a:110-114@Lab 2").shifts == data.shifts[:-1]


@pytest.mark.filterwarnings(TOO_GOOD)
def test_a_wrong_known_radius_is_named():
    data = known(chain(seed=1), (106, 108, 110, 112, 116), off=(0, 0, 0.05, 0, 0))
    assert first_advice(kingfit.radii(data)) == "leaving out 'radius:110-114'"
    assert kingfit.radii(data, drop="radius:110-114").verdict == "ok"
    assert kingfit.load(data, drop="radius").known_radii == ()


def test_nothing_is_named_where_no_one_omission_cures():
    data = spoiled(chain(seed=1), 3e7, lambda s: s.transition == "b" and s.isotope in (108, 112))
    assert "leaving out" not in kingfit.fit_line(data).next_model
    # With one degree of freedom, any omission would leave a fit that tests nothing.
    data = spoiled(chain(pairs=STAR[::2]), 3e7, lambda s: s.isotope == 110)
    fit = kingfit.fit_line(data)
    assert (fit.verdict, "leaving out" in fit.next_model) == ("poor_fit", False)


def test_a_good_fit_is_not_searched(monkeypatch):
    monkeypatch.setattr(outliers, "cure", lambda *_: pytest.fail("searched"))
    data = chain(seed=1)
    assert outliers.line_cure(data, fit_baseline(data)) is None


def test_dropping_the_reference_keeps_the_differences_between_the_others():
    data = kingfit.load(chain(syst=6e5, seed=2), drop=114)
    assert data.isotopes == tuple(a for a in RADII if a != 114)
    assert np.diag(data.covariance) == pytest.approx(2e12)
    assert data.shifts[0].syst == pytest.approx(6e5 * np.sqrt(2))
    # Equally, one can let the frequencies of that isotope float.
    floating = chain(seed=2)
    same = np.equal.outer(*[[s.transition for s in floating.shifts]] * 2)
    floating = floating.with_covariance(floating.covariance + 1e22 * same)
    assert kingfit.fit_line(data).chi2 == pytest.approx(kingfit.fit_line(floating).chi2, abs=1e-3)


@pytest.mark.parametrize(
    ("drop", "cause"),
    [
        (117, "there is no '117' to leave out"),
        ("z:110-114", "unknown transition 'z'"),
        ("110Sn", "no isotope of Cd"),
        ("a", "cannot read 'a'"),
    ],
)
def test_what_cannot_be_dropped_is_refused(drop, cause):
    with pytest.raises(InputError, match=f"chain: .*{cause}"):
        kingfit.load(chain(), drop=drop)
