import numpy as np
import odrpack
import pytest

from kingfit import InputError
from kingfit.planning import sparsity
from kingfit.planning.sparse_data import PUBLISHED_DELTA, curve, fit_curve, fit_lines


@pytest.fixture(scope="module")
def study():
    return sparsity()


def test_delta_rises_with_the_pairs_along_the_paper_s_curve(study):
    n, delta = np.array([(p.pairs, p.delta) for p in study.points if p.transitions == 2][:15]).T
    assert np.all(np.diff(delta[[0, 1, 2, 4, 8, 14]]) > 0)
    # The paper rounds its curve's level to 1 and its height to 0.6, each within 0.05 or more.
    assert curve(n, study.curves[0].delta) == pytest.approx(curve(n, PUBLISHED_DELTA), abs=0.03)


def test_with_many_pairs_delta_is_the_mean_of_a_chi_distribution():
    two, three = sparsity([400], [2, 3], samples=200).points
    assert two.delta == pytest.approx(np.sqrt(np.pi / 2) / np.sqrt(2), rel=0.01)
    assert three.delta == pytest.approx(np.sqrt(8 / np.pi) / np.sqrt(3), rel=0.01)


def test_zeta_falls_as_the_root_of_the_pairs():
    few, many = sparsity([50, 200], [2], samples=10_000).points
    assert few.zeta / many.zeta == pytest.approx(2, rel=0.08)


def test_the_batched_lines_are_odrpack_s():
    random = np.random.default_rng(1)
    x_errors, y_errors = random.uniform(0.05, 0.5, (2, 5, 8))
    x = random.normal(np.arange(8), x_errors)
    y = random.normal(3 * np.arange(8) - 2, y_errors)
    slopes, intercepts = fit_lines(x, y, x_errors, y_errors)
    for row in range(5):
        weights = {"weight_x": x_errors[row] ** -2, "weight_y": y_errors[row] ** -2}
        found = odrpack.odr_fit(
            lambda x, b: b[0] * x + b[1],
            x[row],
            y[row],
            np.array([3.0, -2]),
            sstol=1e-14,
            **weights,
        )
        assert [slopes[row, 0], intercepts[row, 0]] == pytest.approx(found.beta, rel=1e-5)


def test_the_curve_fit_recovers_its_parameters():
    n, theta = np.arange(3.0, 18), (1.5e-9, 1.7, -3e-10)
    assert fit_curve(n, curve(n, theta)) == pytest.approx(theta, rel=1e-5, abs=0)


def test_random_weights_fit_worse():
    equal, random = (sparsity([10], [2], weights=w).points[0] for w in ("equal", "random"))
    assert random.delta > 1.1 * equal.delta


@pytest.mark.parametrize("arguments", [([2], [2]), ([3], [1]), ([], [2]), ([10**6], [2])])
def test_impossible_sizes_are_refused(arguments):
    with pytest.raises(InputError):
        sparsity(*arguments)
