"""The correlations of the shifts' whole errors, and of their systematic parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kingfit.base.arrays import ComparedByValue, Floats, frozen
from kingfit.data.shifts import Shift
from kingfit.errors import InputError

# How far rounding may take a correlation, or an eigenvalue for each row, past what is possible.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class SystCorrelation(ComparedByValue):
    """The correlation `matrix` (shifts, shifts) of the systematic parts of the errors.

    It holds only beside `whole`, the correlation of the whole errors that it was stated with. So
    a set whose rows are rearranged by hand cannot keep it in the old order.
    """

    matrix: Floats
    whole: Floats


def syst_correlation_beside(
    whole: Floats | None, stated: SystCorrelation | None, shifts: Sequence[Shift]
) -> SystCorrelation | None:
    """`stated` if it belongs to `whole`, or else what the shifts' marks `common` state.

    None if no shifts with systematic errors are correlated, or if nothing states how they are.
    """
    if whole is None or not has_correlated_syst(whole, shifts):
        return None
    if stated is not None and np.array_equal(stated.whole, whole):
        return stated
    has_syst = np.array([shift.syst > 0 for shift in shifts])
    linked = np.outer(has_syst, has_syst) & (whole != 0)
    np.fill_diagonal(linked, val=False)
    common = np.array([shift.syst / shift.error if shift.common else 0.0 for shift in shifts])
    if not np.allclose(np.abs(whole[linked]), np.outer(common, common)[linked], _ROUNDING, 0):
        return None
    return SystCorrelation(frozen(np.where(linked, np.sign(whole), np.eye(len(shifts)))), whole)


def has_correlated_syst(whole: Floats | None, shifts: Sequence[Shift]) -> bool:
    """Whether any two shifts that have systematic errors are correlated."""
    rows = [row for row, shift in enumerate(shifts) if shift.syst]
    return whole is not None and int(np.count_nonzero(whole[np.ix_(rows, rows)])) > len(rows)


def is_part_of(part: Floats, covariance: Floats) -> bool:
    """Whether both `part` and the rest of `covariance` are covariances themselves."""
    errors = np.sqrt(np.diag(covariance))
    lowest = min(
        np.linalg.eigvalsh(matrix / np.outer(errors, errors))[0]
        for matrix in (part, covariance - part)
    )
    return bool(lowest > -_ROUNDING * len(errors))


def sizes_and_correlation(covariance: Floats) -> tuple[Floats, Floats]:
    """The standard errors, which may be zero, and their correlation matrix."""
    sizes = np.sqrt(np.maximum(np.diag(covariance), 0))
    products = np.outer(sizes, sizes)
    matrix = np.divide(covariance, products, out=np.zeros_like(products), where=products > 0)
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return sizes, matrix


def square(values: ArrayLike, size: int, what: str) -> Floats:
    try:
        matrix = np.array(values, dtype=float)
    except ValueError:
        matrix = np.empty(0)
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise InputError(f"the {what} must be {size} by {size} finite numbers, a row a measurement")
    return matrix


def checked_correlation(correlation: ArrayLike, size: int) -> Floats | None:
    """A valid correlation matrix, made exactly symmetric; None if it is the identity."""
    matrix = square(correlation, size, "correlation matrix")
    if np.abs(matrix).max() > 1 + 1e-9:
        raise InputError("the covariance is not positive definite: a correlation is beyond 1")
    if np.abs(matrix - matrix.T).max() > 1e-9 or np.abs(np.diag(matrix) - 1).max() > 1e-9:
        raise InputError("the correlation matrix must be symmetric, with ones on its diagonal")
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1.0)
    if np.count_nonzero(matrix) == size:
        return None
    if np.linalg.eigvalsh(matrix)[0] < 1e-14 * size:
        raise InputError(
            "the covariance is not positive definite: some combination of the measurements has "
            "no error, as when one is derived from the others"
        )
    return frozen(matrix)
