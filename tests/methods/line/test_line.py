from dataclasses import replace

import mpmath
import numpy as np
import odrpack
import pytest

import kingfit
from kingfit import InputError, Measured, Shift, Transition
from kingfit.engine.significance import significance
from tests.exact import exact_chi2
from tests.mock import CHAIN, NUCLEAR, RADII, STAR, F, K, mock


def exact_masses(dataset):
    entries = tuple(replace(entry, error=0.0) for entry in dataset.masses.entries)
    return replace(dataset, masses=replace(dataset.masses, entries=entries))


def test_the_line_of_noiseless_data_is_the_true_one():
    fit = kingfit.fit_line(mock("abc", CHAIN))
    assert (fit.chi2, fit.dof) == (pytest.approx(0, abs=1e-8), 4)
    for line in fit.lines:
        slope = F[line.transition] / F["a"]
        assert line.slope == pytest.approx(slope, abs=1e-4 * line.slope_error)
        intercept = K[line.transition] - slope * K["a"]
        assert line.intercept == pytest.approx(intercept, abs=1e-4 * line.intercept_error)


def test_with_exact_masses_it_is_orthogonal_distance_regression():
    data = exact_masses(mock("ac", error=8e4, seed=1))
    mu = np.array([1 / NUCLEAR[a] - 1 / NUCLEAR[b] for a, b in STAR])
    x, y = data.values.reshape(2, -1) / mu / 1e9
    weights = (mu * 1e9 / 8e4) ** 2
    odr = odrpack.odr_fit(
        lambda x, p: p[0] * x + p[1], x, y, [0.7, 1400], weight_x=weights, weight_y=weights
    )
    fit = kingfit.fit_line(data)
    (line,) = fit.lines
    assert fit.chi2 == pytest.approx(odr.sum_square, rel=1e-5)
    assert line.slope == pytest.approx(odr.beta[0], abs=1e-3 * line.slope_error)
    units = np.outer([1, 1e9], [1, 1e9])
    assert np.array(fit.covariance) / units == pytest.approx(odr.cov_beta, rel=1e-3)
    residuals = (y - odr.beta[0] * x - odr.beta[1]) * mu * 1e9
    assert [p.residual_Hz for p in fit.points] == pytest.approx(residuals, abs=100)
    errors = [p.residual_error_Hz for p in fit.points]
    assert errors == pytest.approx([8e4 * np.hypot(1, line.slope)] * 4)


def test_shifts_of_ten_gigahertz_known_to_centihertz_keep_their_precision():
    data = mock("ac", error=0.03, seed=2)
    assert kingfit.fit_line(data).chi2 == pytest.approx(exact_chi2(data), abs=1e-3)
    data = exact_masses(data)
    entries = tuple(replace(entry, error=1e-12) for entry in data.masses.entries)
    data = replace(data, masses=replace(data.masses, entries=entries))
    assert kingfit.fit_line(data).chi2 == pytest.approx(exact_chi2(data), abs=1e-3)


def test_loops_repeats_missing_cells_and_correlations_against_50_digits():
    data = mock("abc", (*STAR, (44, 42), (42, 40)), seed=3)
    data = data.where(lambda shift: not (shift.transition == "c" and 46 in shift.pair))
    mixing = np.eye(17) + np.random.default_rng(3).normal(0, 0.2, (17, 17))
    data = data.with_covariance(100 * mixing @ mixing.T)
    fit = kingfit.fit_line(data)
    assert (fit.chi2, fit.dof) == (pytest.approx(exact_chi2(data), abs=1e-5), 17 - 4 - 4)
    pulls = np.array([r.residual_Hz for r in fit.residuals])
    assert pulls @ np.linalg.solve(data.covariance, pulls) <= fit.chi2


def test_a_network_in_two_pieces_is_fitted_as_such():
    fit = kingfit.fit_line(mock("ab", [(42, 40), (44, 40), (48, 46), (50, 46)]))
    assert (fit.chi2, fit.dof) == (pytest.approx(0, abs=1e-8), 2)
    assert fit.lines[0].slope == pytest.approx(F["b"] / F["a"], rel=1e-8)


def test_the_reference_need_not_reach_every_isotope():
    data = mock("abc", seed=4).where(
        lambda s: (s.transition, s.isotope) not in {("a", 48), ("c", 42)}
    )
    assert kingfit.fit_line(data).chi2 == pytest.approx(
        exact_chi2(data.with_reference("b")), abs=1e-5
    )


def test_the_covariance_and_the_radii_errors_are_the_scatter_of_toys():
    truth = mock("acd", error=5e4)
    known = Transition("c", field_shift=Measured(F["c"]), mass_shift=Measured(K["c"]))
    truth = replace(truth, transitions=(Transition("a"), known))
    fit, random = kingfit.fit_line(truth), np.random.default_rng(5)
    assert [r.value for r in fit.radii] == pytest.approx([RADII[a] for a, _ in STAR], abs=1e-9)
    toys = [
        kingfit.fit_line(truth.with_values(random.normal(truth.values, 5e4))) for _ in range(300)
    ]
    lines = [[v for ln in toy.lines for v in (ln.slope, ln.intercept)] for toy in toys]
    errors = np.sqrt(np.diag(fit.covariance))
    difference = (np.cov(np.transpose(lines)) - fit.covariance) / np.outer(errors, errors)
    assert np.abs(difference).max() < 4 * np.sqrt(2 / 300)
    scatter = np.std([[r.value for r in toy.radii] for toy in toys], axis=0)
    assert scatter == pytest.approx([r.error for r in fit.radii], rel=4 / np.sqrt(600))


def test_the_errors_of_f_and_k_reach_the_radii():
    known = Transition("a", field_shift=Measured(F["a"], 3.8e6), mass_shift=Measured(K["a"], 1e9))
    radius = kingfit.fit_line(replace(mock(), transitions=(known,))).radii[0]
    from_k = 1e9 * (1 / NUCLEAR[40] - 1 / NUCLEAR[42]) / 3.8e8
    assert radius.error == pytest.approx(np.hypot(0.01 * RADII[42], from_k), rel=1e-6)
    assert radius.error_measured < 1e-5


@pytest.mark.parametrize(
    ("chi2", "dof"), [(4.0, 1), (15.4, 4), (1400.0, 3), (3.1e7, 8), (9e3, 1500)]
)
def test_the_significance_against_50_digits(chi2, dof):
    with mpmath.workdps(50):
        log_p = mpmath.log(mpmath.gammainc(dof / 2, chi2 / 2, regularized=True))
        found = significance(chi2, dof)
        assert mpmath.log(mpmath.erfc(found / mpmath.sqrt(2))) / log_p == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (mock("a"), "1 transition"),
        (mock("ab", STAR[:2]), "2 pairs"),
        (mock("ab", [*STAR[:2], (44, 42), (42, 40)]), "2 pairs"),
        (replace(mock("ab"), spurions=1), "1 spurion needs at least 3 transitions"),
        (mock("ab").extended([Shift("z", 42, 40, 1e6, 1)]), "'z' has 1 independent pair"),
        (mock("ab").where(lambda s: s.isotope != {"a": 42, "b": 44}[s.transition]), "missing"),
    ],
)
def test_too_few_data_are_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=f"mock: too few data.*{cause}"):
        kingfit.fit_line(data)


def test_a_spurion_takes_up_a_nonlinearity_of_any_shape():
    shape, strength = {40: 0, 42: 3, 44: -2, 46: 7, 48: 1}, {"a": 1e4, "b": -3e3, "c": 9e4}
    data = mock("abc", extra=lambda name, a: strength[name] * shape[a])
    assert kingfit.fit_line(data).verdict == "poor_fit"
    assert "one more spurion, 1 in all" in str(kingfit.fit_line(data))
    assert kingfit.fit_line(replace(data, spurions=1)).chi2 == pytest.approx(0, abs=1e-6)


def test_a_reference_with_no_resolved_field_shift_is_no_axis():
    def with_field_shift(size):
        return mock(
            "ab", error=1e3, extra=lambda name, a: (size - F["a"]) * RADII[a] * (name == "a")
        )

    with pytest.warns(kingfit.KingfitWarning, match="not Gaussian.*take 'b' as the reference"):
        kingfit.fit_line(with_field_shift(5e3))
    for method in (kingfit.fit_line, kingfit.decompose):
        with pytest.raises(InputError, match="no slope against it"):
            method(with_field_shift(0))


def test_beside_a_spurion_the_slopes_are_still_the_ratios_of_field_shifts():
    strength, random = {"a": 1e4, "c": 9e4, "d": -3e4}, np.random.default_rng(6)
    truth = [(F[n] / F["a"], K[n] - F[n] / F["a"] * K["a"]) for n in "cd"]
    pairs, pulls = [(a, 40) for a in RADII if a != 40], []
    for toy in range(60):
        shape = dict(zip(RADII, random.normal(size=len(RADII)), strict=True))
        data = mock("acd", pairs, extra=lambda n, a, own=shape: strength[n] * own[a], seed=toy)
        lines = kingfit.fit_line(replace(data, spurions=1)).lines
        found = np.array([(n.slope, n.intercept, n.slope_error, n.intercept_error) for n in lines])
        pulls.append((found[:, :2] - truth) / found[:, 2:])
    # The spurion's size comes from four directions, so the pulls follow Student's t.
    assert np.mean(np.abs(pulls) < 1) == pytest.approx(0.626, abs=0.15)
    plane = {name: own.value for name, own in lines[1].extra}
    assert plane["slope on a"] * F["a"] + plane["slope on c"] * F["c"] == pytest.approx(
        F["d"], 0.01
    )


def test_those_slopes_and_errors_do_not_depend_on_which_pairs_were_measured():
    shape = {40: 0, 42: 3, 44: -2, 46: 7, 48: 1}
    star, chain = (
        kingfit.fit_line(
            replace(mock("acd", pairs, extra=lambda n, a: 1e5 * shape[a] * (n == "c")), spurions=1)
        ).lines[0]
        for pairs in (STAR, CHAIN)
    )
    assert star.slope == pytest.approx(chain.slope, abs=1e-6 * star.slope_error)
    assert star.slope_error == pytest.approx(chain.slope_error, rel=1e-3)


def test_a_line_says_where_the_error_of_a_subtracted_term_hides_the_bend():
    assert "moves all points together" in str(kingfit.fit_line("ca-2025-subtracted"))
    assert "moves all points together" not in str(kingfit.fit_line("ca-2025"))
