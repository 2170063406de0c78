"""Intervals where F is poorly known, against closed forms and toys from the plain equation."""

import csv
import io
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import kingfit
from kingfit import KnownRadius
from kingfit.analysis.storage import read_results
from kingfit.methods.radii import fit_radii
from tests.methods.radii.chain import RADII, TOO_GOOD, F, K, chain, given, mu, true_shift

PAIRS = ((106, 114), (110, 114), (111, 114), (112, 114), (116, 114))
pytestmark = pytest.mark.filterwarnings(TOO_GOOD, "ignore:.*F is known only to")


def poor(spread, names="b", rho=0.0):
    return given(chain(names, PAIRS), "b", errors=(spread * F["b"], 1e11), rho=rho)


@pytest.mark.parametrize(("spread", "rho"), [(0.04, 0), (0.16, 0), (0.3, 0.9), (0.45, -0.6)])
def test_one_transition_gives_fiellers_interval(spread, rho):
    for radius in fit_radii(poor(spread, rho=rho)).radii:
        own = mu(int(radius.isotope), 114)
        field_shift = true_shift("b", int(radius.isotope), 114) - K["b"] * own
        on_f, shared = (spread * F["b"]) ** 2, -own * 1e11 * rho * spread * F["b"]
        variances = np.array([on_f, -2 * shared, 1e12 + (own * 1e11) ** 2])
        squares = np.array([F["b"] ** 2, -2 * F["b"] * field_shift, field_shift**2])
        assert len(radius.intervals) == 2
        for interval in radius.intervals:
            ends = sorted(np.roots(squares - interval.sigmas**2 * variances))
            assert [interval.lower, interval.upper] == pytest.approx(ends, abs=3e-3 * radius.error)


def test_a_well_known_f_needs_none():
    fit = fit_radii(poor(0.015))
    assert not any(own.intervals for own in (*fit.radii, *fit.staggering))
    assert "sigma" not in fit.table().as_text()


def test_a_fair_f_has_intervals_but_leaves_the_table_for_a_paper_plain():
    fit = fit_radii(poor(0.1))
    assert "2 sigma" in fit.table().as_text()
    assert "interval" not in fit.latex()
    assert not fit.warnings


@pytest.mark.parametrize(
    ("fit", "advice"), [(kingfit.radii, "Quote"), (kingfit.fit_line, "use the fit")]
)
def test_a_poor_f_gets_a_warning(fit, advice):
    with pytest.warns(kingfit.KingfitWarning, match=f"F is known only to 15%.*{advice}"):
        fit(poor(0.15, "ab"))


def test_an_f_that_may_be_zero_leaves_an_end_open():
    fit = fit_radii(poor(0.7))
    one, two = fit.radii[0].intervals
    assert two.lower is None
    assert one.lower < RADII[106] < one.upper < two.upper < 0
    assert "[-inf, " in str(fit)
    assert r"[-\infty, " in fit.latex()
    row = next(csv.DictReader(io.StringIO(fit.csv())))
    assert (row["lower_2sigma_fm2"], float(row["upper_2sigma_fm2"])) == ("", two.upper)
    assert "F is known only to 70%" in fit.latex()


def calibrated(data, errors, noise=(0, 0, 0)):
    isotopes = zip((106, 110, 116), errors * np.asarray(noise), strict=True)
    known = (KnownRadius(a, 114, RADII[a] + off, errors) for a, off in isotopes)
    return replace(data, known_radii=tuple(known))


def test_with_known_radii_each_end_costs_its_chi2_in_a_direct_fit():
    data = calibrated(chain("ab", PAIRS, error=3e7, seed=1), 0.01, (0.5, -1, 0.3))
    isotopes = [a for a, _ in PAIRS]
    inverse_masses = np.array([mu(*pair) for pair in PAIRS])

    def chi2(fixed):
        def residuals(x):
            radii = np.append(x[4] if fixed is None else fixed, x[5:])
            shifts = np.outer(x[:2] * 1e9, radii) + np.outer(x[2:4] * 1e12, inverse_masses)
            known = [
                (radii[isotopes.index(r.isotope)] - r.value) / r.error for r in data.known_radii
            ]
            return np.append((shifts.ravel() - data.values) / 3e7, known)

        start = [
            F["a"] / 1e9,
            F["b"] / 1e9,
            K["a"] / 1e12,
            K["b"] / 1e12,
            *map(RADII.get, isotopes),
        ]
        return 2 * least_squares(residuals, start, xtol=1e-12, ftol=1e-12).cost

    one, two = fit_radii(data).radii[0].intervals
    for interval in (one, two):
        costs = [chi2(end) - chi2(None) for end in (interval.lower, interval.upper)]
        assert costs == pytest.approx([interval.sigmas**2] * 2, rel=0.01)


def test_radii_from_known_ones_and_precise_shifts_are_symmetric_however_poor_f_is():
    fit = fit_radii(calibrated(chain("ab", PAIRS, error=1e3), 0.03))
    assert fit.factors[0].F_error > 0.3 * abs(fit.factors[0].F_MHz_per_fm2)
    assert not any(radius.intervals for radius in fit.radii)


def toy(kind, spread, random):
    if kind == "known radii":
        data = chain("ab", PAIRS, error=3e7, seed=random.integers(2**32))
        return calibrated(data, 0.025 * spread, random.normal(size=3))
    data = chain("ab" if kind == "two transitions" else "b", PAIRS, seed=random.integers(2**32))
    errors = np.array([spread * F["b"], 2e10])
    return given(data, "b", errors=errors, off=errors * random.normal(size=2))


def covered(kind, spread, toys):
    """How often each radius and the staggering is within one and two sigma, as they are quoted."""
    random, hits = np.random.default_rng(7), []
    truth = [*(RADII[a] for a, _ in PAIRS), (RADII[110] + RADII[112]) / 2 - RADII[111]]
    for _ in range(toys):
        fit = fit_radii(toy(kind, spread, random))
        for own, true in zip((*fit.radii, *fit.staggering), truth, strict=True):
            ends = [(interval.lower, interval.upper) for interval in own.intervals]
            ends = ends or [(own.value - n * own.error, own.value + n * own.error) for n in (1, 2)]
            hits.append([(low or -math.inf) < true < (high or math.inf) for low, high in ends])
    return np.mean(np.reshape(hits, (toys, -1, 2)), axis=0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::kingfit.errors.KingfitWarning")
@pytest.mark.parametrize(
    ("kind", "spread", "toys"),
    [("one transition", 0.3, 1500), ("two transitions", 0.115, 1500), ("known radii", 0.3, 600)],
)
def test_the_intervals_cover(kind, spread, toys):
    for found, wanted in zip(covered(kind, spread, toys).T, (0.6827, 0.9545), strict=True):
        assert found == pytest.approx(wanted, abs=3 * math.sqrt(wanted * (1 - wanted) / toys))


def test_the_band_of_the_figure_is_the_interval():
    fit = kingfit.radii(poor(0.3))
    band = fit.plot().axes[0].collections[0].get_paths()[0].vertices
    one = fit.radii[0].intervals[0]
    edges = band[band[:, 0] == 106 - 48, 1]
    assert (edges.min(), edges.max()) == pytest.approx((one.lower, one.upper))


@pytest.mark.slow
def test_a_report_keeps_the_intervals_and_the_staggering(cli, tmp_path):
    kingfit.save(poor(0.7), tmp_path / "set.toml")
    assert cli("run", tmp_path / "set.toml", "--out", tmp_path / "out").code == 0
    stored, fit = read_results(tmp_path / "out/results.json").sets[0].radii, fit_radii(poor(0.7))
    assert (stored.radii, stored.staggering) == (fit.radii, fit.staggering)
    assert len(list((tmp_path / "out").glob("**/*-staggering.[ctp][sed][vxf]"))) == 3
