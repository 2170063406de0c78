import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import kingfit
from kingfit import InputError
from kingfit.methods.algebraic.determinants import cofactors
from tests.mock import CHAIN, NUCLEAR, STAR, F, X, mock, with_x

SHAPE = {40: 0, 42: 3, 44: -2, 46: 7, 48: 1}
STRENGTH = {"a": 1e5, "b": -3e3, "c": 9e5, "d": 2e5}


def nonlinear(name, a):
    return STRENGTH[name] * SHAPE[a]


def estimates(data, method, **options):
    return kingfit.algebraic(data, method, **options).points[0].subsets


@pytest.mark.parametrize(
    ("method", "extra", "count"),
    [
        ("kp", None, 24),
        ("nmkp", None, 16),
        ("projection", None, 6),
        ("gkp", nonlinear, 4),
        ("nmgkp", nonlinear, 1),
        ("nikp", lambda name, a: 1e4 * STRENGTH[name] / NUCLEAR[a] ** 2, 6),
    ],
)
def test_every_subset_returns_an_injected_signal(method, extra, count):
    found = estimates(mock("abcd", CHAIN, alpha=3e-9, extra=extra), method)
    assert len(found) == count
    for estimate in found:
        assert estimate.alpha == pytest.approx(3e-9, abs=1e-3 * estimate.sigma)


def test_the_generalised_formula_is_the_papers_sum_over_permutations():
    data = mock("abc", seed=1, extra=nonlinear, error=1e3)
    mu = np.array([1 / NUCLEAR[a] - 1 / NUCLEAR[b] for a, b in STAR])
    nu, gamma = data.values.reshape(3, 4) / mu, np.array([2, 4, 6, 8]) / mu
    denominator = sum(
        np.linalg.det(np.eye(3)[[i, j, k]])
        * np.linalg.det([X["abc"[i]] * gamma, nu[j], nu[k], np.ones(4)])
        for i, j, k in permutations(range(3))
    )
    alpha = math.factorial(2) * np.linalg.det([*nu, np.ones(4)]) / denominator
    (estimate,) = estimates(data, "gkp")
    assert estimate.alpha == pytest.approx(alpha, abs=1e-4 * estimate.sigma)


def test_the_projection_is_the_papers_ratio_of_volumes():
    data = mock("ab", seed=2)
    mu = np.array([1 / NUCLEAR[a] - 1 / NUCLEAR[b] for a, b in STAR])
    nu, gamma = data.values.reshape(2, 4) / mu, np.array([2, 4, 6, 8]) / mu

    def volume(w):
        return abs(np.prod(np.diag(np.linalg.qr(np.column_stack([np.ones(4), nu[0], w]))[1])))

    alpha = volume(nu[1]) / (abs(X["b"] - F["b"] / F["a"] * X["a"]) * volume(gamma))
    point = kingfit.algebraic(data, "projection").points[0]
    (estimate,) = point.subsets
    # The paper's X_21 takes the slope from elsewhere, which matters at second order in alpha.
    assert estimate.alpha == pytest.approx(alpha, rel=2e-3, abs=0)
    assert (point.lower, point.upper) == (-point.abs_limit, point.abs_limit)


@pytest.mark.parametrize("method", ["kp", "nmkp", "nikp", "projection"])
def test_linear_errors_agree_with_sampling(method):
    data = kingfit.load(mock("abc", seed=3, alpha=1e-12, error=0.5), x_error=0.01)
    for estimate in estimates(data, method, samples=10_000):
        assert estimate.reliable
        assert estimate.sigma_mc == pytest.approx(estimate.sigma, rel=0.04, abs=0)


def test_errors_on_x_grow_the_error_of_a_signal_by_their_share():
    data = mock("ab", STAR[:3], alpha=1e-7)
    (exact,), (uncertain,) = (
        estimates(data, "kp"),
        estimates(kingfit.load(data, x_error=0.05), "kp"),
    )
    slope = F["b"] / F["a"]
    relative = 0.05 * np.hypot(X["b"], slope * X["a"]) / abs(X["b"] - slope * X["a"])
    assert uncertain.sigma == pytest.approx(np.hypot(exact.sigma, 1e-7 * relative), rel=1e-4, abs=0)


def test_samples_far_from_gaussian_mark_a_subset_with_a_resolved_denominator():
    data = with_x(mock("ab", STAR[:3], alpha=1e-7), [[X["a"], X["b"]]])
    table = replace(data.coefficients, error_modes=0.245 * data.coefficients.values[..., None])
    bound = kingfit.algebraic(replace(data, coefficients=table), samples=50_000)
    assert bound.points[0].subsets[0].reason == "samples far from Gaussian"
    assert bound.points[0].upper is None


def test_a_signal_of_one_sign_leaves_a_limit_on_the_magnitude_on_the_other_side():
    bound = kingfit.algebraic(mock("ab", alpha=1e-8))
    point = bound.points[0]
    assert 1e-8 < point.upper == -point.lower
    assert "no cancellation" in str(bound)
    assert "overstates the confidence" in str(bound)


def test_repeats_are_averaged_and_loops_give_no_subset_twice():
    once, twice = mock("ab", STAR[:3]), mock("ab", STAR[:3] * 2)
    exact = replace(once.masses, entries=tuple(replace(e, error=0) for e in once.masses.entries))
    (single,), (double,) = (estimates(replace(data, masses=exact), "kp") for data in (once, twice))
    assert double.sigma == pytest.approx(single.sigma / np.sqrt(2), rel=1e-6, abs=0)
    assert len(estimates(mock("ab", [*STAR[:3], (44, 42)]), "kp")) == 1


def test_only_subsets_without_a_missing_cell_are_used():
    data = mock("abc").where(lambda s: (s.transition, s.isotope) != ("c", 46))
    assert sum("c" in e.transitions for e in estimates(data, "kp")) == 2


def test_one_seed_gives_one_result():
    data = mock(seed=4)
    assert estimates(data, "kp", seed=1) == estimates(data, "kp", seed=1)
    assert estimates(data, "kp", seed=1) != estimates(data, "kp", seed=2)


def test_cofactors_of_a_singular_matrix():
    matrix = np.arange(1.0, 10.0).reshape(3, 3)
    assert cofactors(matrix) == pytest.approx(np.array([[-3, 6, -3], [6, -12, 6], [-3, 6, -3]]))


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("nmkp", {}, "too few data.*3 transitions"),
        ("gkp", {"dim": 5}, "too few data"),
        ("kp", {"dim": 4}, "takes 3 pairs"),
        ("gkp", {"dim": 2}, "at least 3 pairs"),
        ("gpk", {}, "did you mean"),
        ("kp", {"samples": 1}, "at least 20"),
        ("kp", {"samples": 10**9}, "past the limit"),
    ],
)
def test_impossible_requests_are_refused(method, options, cause):
    with pytest.raises(InputError, match=cause):
        kingfit.algebraic(mock(), method, **options)


def test_too_many_subsets_are_refused_before_any_is_built():
    shifts = [kingfit.Shift(n, a, 100, 1e6 * a, 1) for n in "abcdef" for a in range(102, 138, 2)]
    data = with_x(kingfit.Dataset.from_shifts("Sn", shifts), [[1.0] * 6])
    with pytest.raises(InputError, match=r"subsets.*past the limit"):
        kingfit.algebraic(data, "gkp")
