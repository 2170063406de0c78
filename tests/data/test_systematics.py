"""The systematic covariance, against sums over the independent errors that make it."""

from dataclasses import replace

import numpy as np
import pytest

import kingfit
from kingfit import Dataset, KnownRadius, Shift
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.checkpoint import digest
from kingfit.planning.precision import with_precision

ISOTOPES = (40, 42, 44, 48)
STAT = dict(zip(ISOTOPES, (1e3, 2e4, 3e4, 5e3), strict=True))
SYST = dict(zip(ISOTOPES, (3e4, 1e3, 2e3, 4e3), strict=True))
FREQUENCY = {40: 0.0, 42: 2.77e9, 44: 5.34e9, 46: 7.77e9, 48: 9.99e9}
FACTORS = {"field_shift": {"a": -371}, "mass_shift": {"a": -2448}}


def of_frequencies(pairs, sizes):
    """The covariance of differences of frequencies that have these independent errors."""
    modes = np.array([[((a == n) - (b == n)) * sizes[n] for n in ISOTOPES] for a, b in pairs])
    return modes @ modes.T


def star(name="a"):
    shifts = [Shift(name, a, 40, FREQUENCY[a], 1.0) for a in ISOTOPES[1:]]
    data = Dataset.from_shifts("Ca", shifts)
    systematic = of_frequencies(data.pairs, SYST)
    data = data.with_covariance(of_frequencies(data.pairs, STAT) + systematic)
    return data.with_systematic_covariance(systematic)


@pytest.mark.parametrize("options", [{}, {"isotopes": [40, 44, 48]}, {"drop": 40}, {"drop": 44}])
def test_it_follows_a_selection_and_is_saved(options, tmp_path):
    data = kingfit.load(star(), **options)
    assert data.systematic_covariance == pytest.approx(of_frequencies(data.pairs, SYST))
    kingfit.save(data, tmp_path / "set.toml")
    assert kingfit.load(tmp_path / "set.toml") == data


def test_it_is_kept_beside_further_shifts():
    own = of_frequencies(star().pairs, SYST)
    more = star().extended(star("b")).extended([Shift("c", 42, 40, 1e9, 5.0, syst=4.0)])
    expected = np.zeros((7, 7))
    expected[:3, :3], expected[3:6, 3:6], expected[6, 6] = own, own, 16
    assert more.systematic_covariance == pytest.approx(expected)
    assert with_precision(more, {"b": "1 MHz"}).systematic_covariance[:3, :3] == pytest.approx(own)


def test_it_stays_in_a_new_covariance_that_can_hold_it():
    data = star()
    wider = data.with_covariance(data.covariance + 1e8 * np.eye(3))
    assert wider.systematic_covariance == pytest.approx(data.systematic_covariance)
    assert data.with_covariance(data.covariance / 4).systematic_covariance is None
    with pytest.raises(InputError, match="cannot be a part of the whole"):
        data.with_systematic_covariance(np.diag(data.errors**2))


@pytest.mark.parametrize("drop", [(), 40])
def test_a_radius_has_the_errors_of_its_own_two_frequencies(drop):
    radii = kingfit.radii(star(), relative_to=42, drop=drop, **FACTORS).radii
    (own,) = (radius for radius in radii if radius.isotope == "44")
    expected = [np.hypot(sizes[42], sizes[44]) / 371e6 for sizes in (STAT, SYST)]
    assert [own.stat, own.syst] == pytest.approx(expected, rel=1e-2)


def test_rows_rearranged_by_hand_lose_it_and_the_radii_say_so():
    data = star()
    turned = replace(data, shifts=data.shifts[::-1], correlation=data.correlation[::-1, ::-1])
    assert turned.systematic_covariance is None
    with pytest.warns(KingfitWarning, match="how much of that is systematic"):
        kingfit.radii(turned, **FACTORS)


@pytest.mark.parametrize("offset", [False, True])
def test_dropping_the_reference_leaves_a_common_error_as_it_is(offset):
    shifts = [
        Shift("a", a, 44, FREQUENCY[a] - FREQUENCY[44], 5e4 + a, syst=1e3 * a)
        for a in (40, 42, 46, 48)
    ]
    options = {"common_syst": "transition", "syst_offset": offset, "relative_to": 42, **FACTORS}
    data = Dataset.from_shifts("Ca", shifts)
    whole, less = (kingfit.radii(data, drop=drop, **options).radii for drop in ((), 44))
    others = [radius for radius in whole if radius.isotope != "44"]
    for before, after in zip(others, less, strict=True):
        assert (after.stat, after.syst) == pytest.approx((before.stat, before.syst), rel=1e-4)
    assert less[-1].syst == pytest.approx((6e3 if offset else 90e3) / 371e6)


def test_dropping_the_reference_keeps_every_repeat():
    rows = [(42, 2.7e9, 1e4), (42, 2.70001e9, 1e4), (44, 5.3e9, 2e4)]
    data = Dataset.from_shifts("Ca", [Shift("a", a, 40, *rest) for a, *rest in rows])
    whole, less = (
        kingfit.radii(data, relative_to=42, drop=drop, **FACTORS).radii[-1] for drop in ((), 40)
    )
    assert (less.value, less.error) == pytest.approx((whole.value, whole.error), rel=1e-7)


def test_dropping_the_reference_keeps_the_known_radii_against_it():
    rows = {42: (425.7e6, 0.210), 44: (849.5e6, 0.290), 48: (1705.4e6, -0.005)}
    data = Dataset.from_shifts("Ca", [Shift("a", a, 40, nu, 1e3) for a, (nu, _) in rows.items()])
    known = tuple(KnownRadius(a, 40, radius, 0.007) for a, (_, radius) in rows.items())
    data = replace(data, known_radii=known)
    (found,) = kingfit.radii(data, drop=40).factors
    # With the reference free, three radii are a constant, the shift over F, and K over F and m.
    design = [[1, nu, 1 / data.masses.nuclear([a])[0][0]] for a, (nu, _) in rows.items()]
    slope = np.linalg.inv(design)[1]
    field = 1 / (slope @ [radius for _, radius in rows.values()])
    assert found.F_MHz_per_fm2 == pytest.approx(field / 1e6)
    assert found.F_error == pytest.approx(field**2 * 0.007 * np.linalg.norm(slope) / 1e6, rel=1e-3)
    assert kingfit.load(data, drop=44).known_radii == known[::2]


def test_a_file_may_give_the_systematic_correlation_alone(tmp_path):
    (tmp_path / "set.toml").write_text(
        'format = "kingfit-dataset"\nversion = 3\nelement = "Ca"\n'
        '[[measurements]]\ntransition = "a"\nunit = "Hz"\nshifts = [\n'
        '{ A = 42, A_ref = 40, value = "100(3)(4)" },\n'
        '{ A = 44, A_ref = 40, value = "200(6)(8)" }]\n'
        "[syst_correlation]\nentries = [[1, 2, 0.5]]\n"
    )
    data = kingfit.load(tmp_path / "set.toml")
    assert data.covariance == pytest.approx(np.array([[25, 16], [16, 100]]))
    assert data.systematic_covariance == pytest.approx(np.array([[16, 16], [16, 64]]))


def test_a_checkpoint_does_not_depend_on_it():
    assert digest(star()) == digest(replace(star(), syst_correlation=None))


def test_a_table_says_that_it_loses_f_and_k(tmp_path):
    data = kingfit.load(Dataset.from_shifts("Ca", [Shift("a", 42, 40, 1e9, 1.0)]), **FACTORS)
    with pytest.warns(KingfitWarning, match="leaves out the factors F and K"):
        kingfit.save(data, tmp_path / "set.csv")
