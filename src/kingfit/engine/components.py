"""A fit in a nutshell: the few independent combinations of transitions that see the boson."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Components:
    """Independent measurements of alpha * signal, each with unit noise; all (cases, components).

    `spread` is the error of `signal`, from X and from the King line.
    """

    measured: Floats
    signal: Floats
    spread: Floats

    @classmethod
    def of(cls, measured: Floats, signal: Floats, modes: Floats) -> tuple["Components", Floats]:
        """From whitened measurements and signals (cases, n) with the signals' error `modes`
        (cases, n, any). Also gives the rotation (cases, components, n) that separates them."""
        square = np.pad(modes, ((0, 0), (0, 0), (0, max(modes.shape[1] - modes.shape[2], 0))))
        turn, spread, _ = np.linalg.svd(square, full_matrices=False)
        turn = turn.swapaxes(1, 2)
        measured, signal = ((turn @ vector[..., None])[..., 0] for vector in (measured, signal))
        return cls(measured, signal, spread), turn

    @classmethod
    def joined(cls, parts: Sequence["Components"]) -> "Components":
        """Those of independent data sets, side by side."""
        return cls(*map(np.hstack, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, rows: Ints | Bools) -> "Components":
        return Components(*(array[rows] for array in vars(self).values()))

    def weights(self, alpha: Floats) -> Floats:
        """(cases, ..., components): the best combination for a test at `alpha` (cases, ...)."""
        shape = (len(alpha), *[1] * (alpha.ndim - 1), -1)
        blur = alpha[..., None] * self.spread.reshape(shape)
        return np.asarray(self.signal.reshape(shape) / (1 + blur**2))
