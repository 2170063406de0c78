"""The Coulomb interaction between pair densities, through Poisson's equation in B-splines.

A pair density rho = P_a P_b + Q_a Q_b enters only through its moments, the integrals of
rho B_s / r over each spline s. A Slater integral is then

    R_k(ab, cd) = moments(ab) @ kernel(k) @ moments(cd),

with an error of second order in that of the potential.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from kingfit.atomic.angular import multipoles, reduced_c
from kingfit.atomic.basis import Grid, PartialWave
from kingfit.base.arrays import Floats


class Coulomb:
    """The partial waves on one grid and the integrals between them, each built when first used."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        # r times a potential vanishes at the origin, so the first spline is left out.
        self._shapes = grid.splines[:, 1:] / grid.r[:, None]
        self._waves: dict[int, PartialWave] = {}
        self._kernels: dict[int, Floats] = {}
        self._products: dict[int, sparse.csr_array] = {}
        self._tensors: dict[tuple[int, int], sparse.csr_array] = {}

    def wave(self, kappa: int) -> PartialWave:
        """The basis of one kappa."""
        if kappa not in self._waves:
            self._waves[kappa] = PartialWave(self.grid, kappa)
        return self._waves[kappa]

    def kernel(self, k: int) -> Floats:
        """r_<^k / r_>^(k+1) between moments, shape (splines, splines)."""
        if k not in self._kernels:
            slopes, weights = self.grid.slopes[:, 1:], self.grid.weights
            laplacian = (slopes.T * weights) @ slopes
            laplacian += k * (k + 1) * (self._shapes.T * weights) @ self._shapes
            # Outside the box the potential falls as r^-(k+1).
            laplacian[-1, -1] += k / self.grid.radius
            inverse = cho_solve(cho_factor(laplacian), np.eye(len(laplacian)))
            self._kernels[k] = (2 * k + 1) * inverse
        return self._kernels[k]

    def exchange_kernel(self, a: int, b: int) -> Floats:
        """The exchange of one electron in kappa a with one in b, averaged over their directions."""
        terms = [reduced_c(a, b, k) ** 2 * self.kernel(k) for k in multipoles(a, b)]
        return np.asarray(np.sum(terms, axis=0) / (4 * abs(a * b)))

    def direct_potential(self, density: Floats) -> Floats:
        """The electrostatic potential of a radial density, both on the grid."""
        return self._shapes @ (self.kernel(0) @ ((density * self.grid.weights) @ self._shapes))

    def exchange_matrix(self, kappa: int, source: int, orbitals: Floats) -> Floats:
        """The exchange operator in `kappa` of one electron in each column of `orbitals`."""
        moments = self.moments(kappa, source, orbitals)
        potentials = np.tensordot(self.exchange_kernel(kappa, source), moments, 1)
        return np.tensordot(moments, potentials, ((0, 2), (0, 2)))

    def moments(self, kappa: int, source: int, orbitals: Floats) -> Floats:
        """Moments of each spinor of `kappa` with each of the `orbitals` of kappa `source`.

        The shape is (splines, spinors, orbitals).
        """
        flat: Floats = self._tensor(kappa, source) @ orbitals
        return flat.reshape(self._shapes.shape[1], -1, orbitals.shape[1])

    def moments_gradient(self, kappa: int, source: int, weights: Floats) -> Floats:
        """The derivative of sum(weights * moments(kappa, source, orbitals)) by the orbitals."""
        return np.asarray(self._tensor(kappa, source).T @ weights.reshape(-1, weights.shape[2]))

    def _tensor(self, kappa: int, source: int) -> sparse.csr_array:
        """The moments of all pairs of spinors, shape (splines * spinors, source spinors)."""
        if (kappa, source) not in self._tensors:
            spinors = sparse.csr_array(self._stacked(source))
            self._tensors[kappa, source] = self._spline_products(kappa) @ spinors
        return self._tensors[kappa, source]

    def _spline_products(self, kappa: int) -> sparse.csr_array:
        """Weight times B_s / r times spinor i, shape (splines * spinors, 2 * points)."""
        if kappa not in self._products:
            spinors = self._stacked(kappa)
            shapes = np.tile(self._shapes * self.grid.weights[:, None], (2, 1))
            point, spinor = np.nonzero(spinors)
            entry, spline = np.nonzero(shapes[point])
            point, spinor = point[entry], spinor[entry]
            count = spinors.shape[1]
            self._products[kappa] = sparse.csr_array(
                (shapes[point, spline] * spinors[point, spinor], (spline * count + spinor, point)),
                shape=(shapes.shape[1] * count, len(spinors)),
            )
        return self._products[kappa]

    def _stacked(self, kappa: int) -> Floats:
        wave = self.wave(kappa)
        return np.vstack([wave.large, wave.small])
