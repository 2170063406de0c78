"""The build phase and the likelihood, against a literal transcription of the paper."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from odrpack import odr_fit
from scipy import stats

from kingfit.errors import ConvergenceError, InputError
from kingfit.formats.kifit_folder import read_kifit_folder
from kingfit.montecarlo import likelihood
from kingfit.montecarlo.build import Samples, build
from kingfit.montecarlo.kernel import Kernel
from kingfit.montecarlo.likelihood import Likelihood
from kingfit.montecarlo.lines import orthogonal_regression
from kingfit.montecarlo.normals import normals
from tests.kifit.mock import mock
from tests.montecarlo.literal import Literal, negative_log_likelihoods

# Low enough for the fifty or so comparisons below to pass together by chance.
LEAST_P = 1e-3


def bits(seed=1):
    return np.random.SFC64(seed)


def kernel_of(dataset, row=0, **options):
    return Kernel.at(build(dataset, **options), dataset.coefficients.values[row])


def norms(geometry, x, alpha, *sample):
    vectors = geometry.displacements(Samples(*(part[..., None] for part in sample)), x)
    return np.linalg.norm(vectors[0] + alpha * vectors[1], axis=1)[:, 0]


def least_p_value(found, expected):
    """Compares samples (samples, pairs) along each principal axis, the narrowest included."""
    axes = np.linalg.eigh(np.cov(expected.T))[1]
    return stats.ks_2samp(found @ axes, expected @ axes).pvalue.min()


def test_the_deviates_are_independent_unit_normals():
    deviates = normals(bits(), 2, 1_000_000).astype(float)
    assert stats.kstest(deviates.ravel(), "norm").pvalue > LEAST_P
    assert stats.kstest((deviates**2).sum(axis=0), "chi2", args=(2,)).pvalue > LEAST_P
    assert abs(np.corrcoef([*deviates, *deviates**2]) - np.eye(4)).max() < 5e-3
    beyond = int((abs(deviates) > 4).sum())
    assert stats.binomtest(beyond, deviates.size, 2 * stats.norm.sf(4)).pvalue > LEAST_P
    assert normals(bits(), 3, 5).shape == (3, 5)


def test_the_line_is_odrpacks():
    x, y = np.array([1.0, 2.1, 2.9, 4.2]), np.array([3.1, 5.4, 6.6, 9.7])
    x_errors, y_errors = np.array([0.1, 0.2, 0.05, 0.1]), np.array([0.3, 0.1, 0.2, 0.1])
    line = orthogonal_regression(x, y, x_errors, y_errors, exact_covariance=True)
    expected = odr_fit(
        lambda x, p: p[0] / np.cos(p[1]) + np.tan(p[1]) * x,
        x,
        y,
        [0.4, 1.1],
        weight_x=x_errors**-2,
        weight_y=y_errors**-2,
        sstol=1e-14,
    )
    np.testing.assert_allclose([line.projected_intercept, line.angle], expected.beta, rtol=1e-5)
    np.testing.assert_allclose(line.modes @ line.modes.T, expected.cov_beta, rtol=1e-3)


@pytest.mark.parametrize("exact", [False, True])
def test_the_lines_of_precise_data_agree_with_50_digits(reference, exact):
    dataset = read_kifit_folder(reference / "kifit_data" / "Ca_WT_Aarhus_PTB_2024")
    expected = Literal(dataset, exact_covariance=exact).lines
    lines = build(dataset, exact_covariance=exact).lines
    for line, (centre, root) in zip(lines, expected, strict=True):
        pulls = np.linalg.solve(root, np.array([line.projected_intercept, line.angle]) - centre)
        assert abs(pulls).max() < 1e-4
        ratio = np.linalg.solve(root, line.modes)
        np.testing.assert_allclose(ratio @ ratio.T, np.eye(2), atol=1e-5)


@pytest.mark.parametrize("gamma_mean", ["weighted", "symmetric"])
def test_the_distances_are_the_papers_sample_by_sample(gamma_mean):
    dataset, rng = mock(transitions=3, error=10), np.random.default_rng(0)
    literal = Literal(dataset, symmetric=gamma_mean == "symmetric")
    geometry, x = build(dataset, gamma_mean=gamma_mean), dataset.coefficients.values[0]
    for alpha in (0, 1e-13, -1e-9):
        sample = literal.draw(rng)
        expected = literal.distances(alpha, x, *sample)
        np.testing.assert_allclose(norms(geometry, x, alpha, *sample), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "row", "alpha", "linear"),
    [
        ("Ca24min", 0, 3e-11, True),
        ("Ca24min", 800, -1e-2, True),
        ("Ca_WT_Aarhus_PTB_2024", 0, 2e-9, True),
        ("Ca_WT_Aarhus_PTB_2024", 800, 1.0, True),
        ("Ca_PTB_2015", 800, 1.0, False),
    ],
)
def test_the_kernel_agrees_in_distribution_with_the_paper(reference, name, row, alpha, linear):
    dataset = read_kifit_folder(reference / "kifit_data" / name)
    kernel, x = kernel_of(dataset, row), dataset.coefficients.values[row]
    expected = Literal(dataset).sampled(alpha, x, 12_000, np.random.default_rng(2))
    alphas = np.array([alpha])
    assert kernel.is_linear(alphas)[0] == linear
    drawn = [kernel.exact_distances(alphas, 50_000, bits())]
    if linear:
        drawn.append(kernel.first_order(alphas).distances(slice(1), 50_000, bits()))
    for distances in drawn:
        assert least_p_value(distances[0].T * kernel.unit, expected) > LEAST_P

    least = [negative_log_likelihoods(group).min() for group in np.split(expected, 400)]
    found = Likelihood((kernel,)).least(np.full(4000, alpha), 30, bits())
    assert stats.ks_2samp(found, least).pvalue > LEAST_P


def test_where_first_order_fails_it_is_not_used():
    dataset = mock(error=5e7)
    kernel, alphas = kernel_of(dataset), np.zeros(1)
    expected = Literal(dataset).sampled(0, kernel.coefficients, 12_000, np.random.default_rng(3))
    first_order = kernel.first_order(alphas).distances(slice(1), 50_000, bits())
    exact = kernel.exact_distances(alphas, 50_000, bits())
    assert least_p_value(first_order[0].T * kernel.unit, expected) < 1e-6
    assert least_p_value(exact[0].T * kernel.unit, expected) > LEAST_P
    used = kernel.exact_distances(alphas, 500, bits())[0].T * kernel.unit
    found = Likelihood((kernel,)).least(alphas, 500, bits())[0]
    assert found == pytest.approx(negative_log_likelihoods(used).min(), abs=1e-7)


def test_single_precision_is_not_used_where_the_signal_drowns_the_errors():
    kernel = kernel_of(mock(error=1e-3))
    assert kernel.is_linear(np.array([0, 1e-15, 1e-3, -1e-3])).tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize("decomposition", ["cholesky", "spectral"])
@pytest.mark.parametrize("regulator", [0.0, 1e11])
def test_data_sets_add_sample_by_sample(decomposition, regulator):
    kernels = kernel_of(mock()), kernel_of(mock(transitions=3, error=1e7, seed=1))
    alphas, same = np.array([2e-12]), bits()
    fast = kernels[0].first_order(alphas).distances(slice(1), 200, same)
    exact = kernels[1].exact_distances(alphas, 200, same)
    total = sum(
        negative_log_likelihoods(distances[0].T * kernel.unit, regulator)
        for distances, kernel in zip((fast, exact), kernels, strict=True)
    )
    found = Likelihood(kernels, decomposition, regulator=regulator).least(alphas, 200, bits())
    assert found[0] == pytest.approx(total.min(), abs=1e-7)


def test_propagation_meets_sampling_far_from_the_lines():
    kernel, alphas = kernel_of(mock(transitions=3)), np.array([1e-6])
    distances = kernel.exact_distances(alphas, 100_000, bits())[0]
    assert np.all(distances.mean(axis=1) > 30 * distances.std(axis=1))
    sampled = np.cov(distances)
    ratios = np.linalg.eigvals(np.linalg.solve(sampled, kernel.propagated_covariance(alphas)[0]))
    np.testing.assert_allclose(ratios, 1, atol=0.03)
    by_sampling, by_propagation = (
        Likelihood((kernel,), covariance=method).least(alphas, 100_000, bits())
        for method in ("sampling", "linear")
    )
    assert by_propagation != by_sampling
    assert by_propagation == pytest.approx(by_sampling, rel=0.03)


def test_correlated_shifts_are_drawn_with_their_covariance():
    dataset = replace(mock(), correlation=0.6 + 0.4 * np.eye(8))
    geometry = build(dataset)
    shifts = geometry.samples(normals(bits(), geometry.inputs, 50_000).astype(float)).shifts
    np.testing.assert_allclose(np.cov(shifts.reshape(8, -1)), dataset.covariance, rtol=0.04)


def test_many_samples_are_streamed_to_the_same_result(monkeypatch):
    fit, alphas = Likelihood((kernel_of(mock()),)), np.array([1e-12, 2e-12])
    samples = 3_000_000
    tracemalloc.start()
    streamed = fit.least(alphas, samples, bits())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    bytes_of_all_distances = samples * 4 * 8
    assert peak < bytes_of_all_distances / 4
    monkeypatch.setattr(likelihood, "_KEPT", 10**8)
    np.testing.assert_array_equal(streamed, fit.least(alphas, samples, bits()))


def test_a_singular_covariance_is_an_error_with_advice():
    with pytest.raises(ConvergenceError, match="regulator"):
        Likelihood((kernel_of(mock()),)).least(np.zeros(50), 3, bits())


def test_exchanging_the_transitions_keeps_each_distance_under_the_symmetric_mean():
    errors = np.diag(np.array([1, 3, 2, 1, 1, 4, 5, 1]) ** 2 * 1e6)
    dataset = mock().with_covariance(errors)
    exchanged = dataset.with_reference("1")
    nu, masses, k_perp, phi = Literal(dataset).draw(np.random.default_rng(4))
    dual = nu[:, ::-1], masses, -np.sign(phi) * k_perp, np.arctan(1 / np.tan(phi))
    x, differences = dataset.coefficients.values[0], {}
    for mean in ("symmetric", "weighted"):
        direct = norms(build(dataset, gamma_mean=mean), x, 1e-10, nu, masses, k_perp, phi)
        other = norms(build(exchanged, gamma_mean=mean), x[::-1], 1e-10, *dual)
        differences[mean] = abs(other / direct - 1).max()
    assert differences["symmetric"] < 1e-7
    assert differences["weighted"] > 1e-2


def test_exchanging_the_transitions_keeps_the_likelihood(reference):
    dataset = read_kifit_folder(reference / "kifit_data" / "Ca24min")
    for alpha in (0, 1e-10):
        direct, exchanged = (
            Likelihood((kernel_of(one, gamma_mean="symmetric", exact_covariance=True),)).least(
                np.full(3000, alpha), 100, bits(seed)
            )
            for seed, one in enumerate([dataset, dataset.with_reference("1")])
        )
        assert stats.ks_2samp(direct, exchanged).pvalue > LEAST_P


def test_a_pair_may_be_listed_either_way_round():
    dataset = mock()
    last = dataset.shifts[-1]
    turned = replace(last, isotope=last.reference, reference=last.isotope, value=-last.value)
    other = replace(dataset, shifts=(*dataset.shifts[:-1], turned))
    np.testing.assert_array_equal(build(other).shifts, build(dataset).shifts)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: replace(d, shifts=d.shifts[:-1]), "'1' lacks 48-40"),
        (lambda d: d.extended(d.shifts[:1]), "42-40 of '0' is there twice"),
        (lambda d: d.select(isotopes=[40, 42, 44]), "at least 3 isotope pairs"),
        (lambda d: d.select(transitions=["0"]), "2 transitions"),
    ],
)
def test_only_a_full_table_is_built(change, message):
    with pytest.raises(InputError, match=message):
        build(change(mock()))
