"""What the King line and the radii need of linear algebra beyond NumPy's own functions.

Importing any part of SciPy takes longer than reading and fitting a small table. So these are built
on NumPy, and turn to SciPy's faster routines only for large matrices.
"""

import numpy as np

from kingfit.base.arrays import Floats

_LARGE = 64


def solve_triangular(matrix: Floats, target: Floats, *, lower: bool = False) -> Floats:
    """x with matrix @ x = target. The other triangle of `matrix` must be zero."""
    if len(matrix) >= _LARGE:
        from scipy import linalg

        return np.asarray(linalg.solve_triangular(matrix, target, lower=lower, check_finite=False))
    if lower:
        return solve_triangular(matrix[::-1, ::-1], target[::-1])[::-1].copy()
    # Elimination leaves an upper triangle as it is, so this is plain back substitution.
    return np.asarray(np.linalg.solve(matrix, target), dtype=float)


def least_squares(matrix: Floats, target: Floats, rcond: float) -> Floats:
    """The shortest x that minimises |matrix @ x - target|; directions below `rcond` stay zero."""
    if matrix.shape[1] >= _LARGE:
        from scipy import linalg

        return np.asarray(linalg.lstsq(matrix, target, cond=rcond, lapack_driver="gelsy")[0])
    # Callers hold an unknown fixed by a column of zeros, into which the SVD's rounding would leak.
    used, solution = np.any(matrix, axis=0), np.zeros(matrix.shape[1])
    solution[used] = np.linalg.lstsq(matrix[:, used], target, rcond=rcond)[0]
    return solution


def null_space(matrix: Floats, rcond: float | None = None) -> Floats:
    """Orthonormal columns that `matrix` takes to zero, up to `rcond` of its largest effect."""
    rows, columns = matrix.shape
    _, sizes, directions = np.linalg.svd(matrix, full_matrices=rows < columns)
    if rcond is None:
        rcond = float(np.finfo(float).eps) * max(rows, columns)
    rank = np.count_nonzero(sizes > rcond * sizes.max(initial=0.0))
    return np.asarray(directions[rank:].T, dtype=float)


def most_independent_rows(matrix: Floats, count: int) -> list[int]:
    """`count` rows, each the one that adds most to those before it: the pivots of a QR."""
    rest, chosen = matrix.copy(), list[int]()
    for _ in range(count):
        lengths = np.linalg.norm(rest, axis=1)
        lengths[chosen] = -1.0
        chosen.append(int(lengths.argmax()))
        direction = rest[chosen[-1]] / (lengths[chosen[-1]] or 1.0)
        rest -= np.outer(rest @ direction, direction)
    return chosen


def block_diagonal(first: Floats, second: Floats) -> Floats:
    """Two matrices along the diagonal of one."""
    above = np.pad(first, ((0, 0), (0, second.shape[1])))
    below = np.pad(second, ((0, 0), (first.shape[1], 0)))
    return np.vstack([above, below])
