"""Array types, and what makes a dataclass of arrays an immutable value."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def frozen(values: ArrayLike) -> Floats:
    """A read-only copy, as floats. It has one layout in memory, on which rounding can depend."""
    array = np.array(values, dtype=float, order="C")
    array.flags.writeable = False
    return array


def triangular_root(matrix: Floats) -> Floats:
    """R of the QR decomposition of (..., rows, columns), so that R.T @ R = matrix.T @ matrix."""
    # The raw form spares a copy, which costs a fifth as much again for small matrices.
    root = np.linalg.qr(matrix, mode="raw")[0].swapaxes(-1, -2)[..., : matrix.shape[-1], :]
    root *= np.tri(*root.shape[:-3:-1]).T
    return np.asarray(root)


def back_substitute(root: Floats, pull: Floats) -> Floats:
    """Solve triangular systems (cases, n, n); a parameter that nothing constrains stays put."""
    diagonal = np.diagonal(root, axis1=1, axis2=2)
    constrained = diagonal**2 > 1e-30 * np.einsum("cij,cij->cj", root, root)
    pivots = np.where(constrained, diagonal, np.inf)
    step = np.zeros_like(pull)
    for i in reversed(range(pull.shape[1])):
        known = np.einsum("cj,cj->c", root[:, i, i + 1 :], step[:, i + 1 :])
        step[:, i] = (pull[:, i] - known) / pivots[:, i]
    return step


class ComparedByValue:
    """Equality for dataclasses with array fields; declare them with `eq=False`."""

    def __eq__(self: Any, other: object) -> bool:
        compared = [field.name for field in fields(self) if field.compare]
        if type(other) is not type(self):
            return NotImplemented
        return all(_same(getattr(self, name), getattr(other, name)) for name in compared)


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        return np.array_equal(left, right, equal_nan=True)
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return False
    return bool(left == right)


def unit_columns(matrix: Floats) -> tuple[Floats, Floats]:
    """`matrix` with each column scaled to unit length, and those lengths; zeros stay zeros."""
    norms = np.linalg.norm(matrix, axis=0)
    norms[norms == 0] = 1.0
    return matrix / norms, norms
