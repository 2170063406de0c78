"""Against SciPy, on both sides of the size from which it takes over."""

import numpy as np
import pytest
from scipy import linalg

from kingfit.base import linear_algebra as own


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("size", [1, 12, 70])
@pytest.mark.parametrize("lower", [False, True])
def test_a_triangle_is_solved_whatever_the_scales_of_its_rows(random, size, lower):
    triangle = np.triu(random.normal(size=(size, size))) + 10 * np.eye(size)
    matrix = (triangle.T if lower else triangle) * 10 ** random.uniform(-12, 12, (size, 1))
    for truth in (random.normal(size=size), random.normal(size=(size, 3))):
        found = own.solve_triangular(matrix, matrix @ truth, lower=lower)
        np.testing.assert_allclose(found, truth, atol=1e-12)


@pytest.mark.parametrize("size", [6, 70])
def test_least_squares_leaves_a_free_direction_at_zero(random, size):
    matrix = random.normal(size=(2 * size, size - 1)) @ random.normal(size=(size - 1, size))
    target = random.normal(size=2 * size)
    expected = linalg.pinv(matrix, rtol=1e-13) @ target
    np.testing.assert_allclose(own.least_squares(matrix, target, 1e-13), expected, atol=1e-10)


@pytest.mark.parametrize("size", [6, 70])
def test_a_column_of_zeros_gets_exactly_zero(random, size):
    matrix = random.normal(size=(2 * size, size))
    matrix[:, 1] = 0.0
    assert own.least_squares(matrix, 1e20 * random.normal(size=2 * size), 1e-13)[1] == 0


@pytest.mark.parametrize(("rows", "rank"), [(0, 0), (2, 0), (2, 2), (9, 3), (9, 5)])
def test_the_null_space(random, rows, rank):
    matrix = random.normal(size=(rows, rank)) @ random.normal(size=(rank, 5))
    found = own.null_space(matrix)
    np.testing.assert_allclose(found.T @ found, np.eye(5 - rank), atol=1e-14)
    np.testing.assert_allclose(matrix @ found, 0, atol=1e-13)


def test_the_most_independent_rows_are_the_pivots(random):
    for _ in range(20):
        matrix = random.normal(size=(7, 3))
        pivots = linalg.qr(matrix.T, mode="r", pivoting=True)[1]
        assert own.most_independent_rows(matrix, 3) == pivots[:3].tolist()


def test_blocks_on_a_diagonal(random):
    first, second = random.normal(size=(2, 3)), random.normal(size=(4, 1))
    for blocks in ((first, second), (np.empty((0, 0)), second), (first, np.empty((2, 0)))):
        np.testing.assert_array_equal(own.block_diagonal(*blocks), linalg.block_diag(*blocks))
