"""The lowest eigenstates of a large symmetric operator, by Davidson's method."""

from collections.abc import Callable

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError

MAX_STEPS = 200
_SPARE_VECTORS = 4


class Davidson:
    """Keeps its search space, so that asking for more states, or for better ones, is cheap.

    `diagonal` need only be near that of the operator.
    """

    def __init__(self, operator: Callable[[Floats], Floats], diagonal: Floats) -> None:
        self._operator, self._diagonal = operator, diagonal
        self._space = self._images = np.empty((0, len(diagonal)))
        self._projected = np.empty((0, 0))

    def lowest(
        self, count: int, tolerance: float, only: int | None = None
    ) -> tuple[Floats, Floats]:
        """The energies and vectors (in rows) of `count` states.

        Their residuals, or with `only` that of one state, are below `tolerance`.
        """
        starts = np.argsort(self._diagonal, kind="stable")[: 2 * count + _SPARE_VECTORS]
        units = np.zeros((len(starts), len(self._diagonal)))
        units[np.arange(len(starts)), starts] = 1
        self._extend(units)
        for _ in range(MAX_STEPS):
            energies, mixtures = np.linalg.eigh(self._projected)
            energies, mixtures = energies[:count], mixtures[:, :count].T
            vectors = mixtures @ self._space
            residuals = mixtures @ self._images - energies[:, None] * vectors
            unsettled = np.linalg.norm(residuals, axis=1) > tolerance
            if only is not None:
                unsettled &= np.arange(len(energies)) == only
            if not unsettled.any():
                return energies, vectors
            # The floor is the size of what a rough diagonal leaves out.
            floor = 0.01 * abs(energies[0]) ** 0.5
            gaps = np.maximum(np.abs(self._diagonal - energies[unsettled, None]), floor)
            self._extend(residuals[unsettled] / gaps)
        raise ConvergenceError("the configuration interaction has not converged")

    def _extend(self, directions: Floats) -> None:
        for _ in range(2):  # Once leaves rounding errors along the space.
            directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
            directions -= directions @ self._space.T @ self._space
            sizes, mixtures = np.linalg.eigh(directions @ directions.T)
            directions = mixtures[:, sizes > 1e-12].T @ directions
        if len(directions):
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
            images = self._operator(np.ascontiguousarray(directions.T)).T
            border = images @ self._space.T
            self._projected = np.block(
                [[self._projected, border.T], [border, images @ directions.T]]
            )
            self._space = np.vstack([self._space, directions])
            self._images = np.vstack([self._images, images])
