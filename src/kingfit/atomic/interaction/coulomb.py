"""The Coulomb interaction between pair densities, through Poisson's equation in B-splines.

A pair density rho = P_a P_c + Q_a Q_c enters only through its moments, the integrals of
rho B_s / r over each spline s. A Slater integral is then

    R_k(ac, bd) = (root(k) @ moments(ac)) . (root(k) @ moments(bd)),

with an error of second order in that of the potential.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular

from kingfit.atomic.angular import multipoles, reduced_c
from kingfit.atomic.dirac.basis import Basis
from kingfit.atomic.interaction.force import Force, Vertex
from kingfit.base.arrays import Floats


class Coulomb(Force):
    """1 / r_12."""

    def __init__(self, basis: Basis) -> None:
        super().__init__(basis)
        self._roots: dict[int, Floats] = {}

    def ranks(self, a: int, c: int) -> tuple[int, ...]:
        return multipoles(a, c)

    def vertex(self, a: int, c: int, k: int) -> Vertex:
        root = self.root(k)
        return Vertex(reduced_c(a, c, k) * root, np.ones(len(root)), 1.0)

    def root(self, k: int) -> Floats:
        """root.T @ root is r_<^k / r_>^(k+1) between moments. The shape is (splines, splines)."""
        if k not in self._roots:
            grid, shapes = self.basis.grid, self.basis.shapes
            slopes = grid.slopes[:, 1:]
            laplacian = (slopes.T * grid.weights) @ slopes
            laplacian += k * (k + 1) * (shapes.T * grid.weights) @ shapes
            # Outside the box the potential falls as r^-(k+1).
            laplacian[-1, -1] += k / grid.radius
            unit = np.sqrt(2 * k + 1) * np.eye(len(laplacian))
            self._roots[k] = solve_triangular(cholesky(laplacian, lower=True), unit, lower=True)
        return self._roots[k]

    def direct_potential(self, density: Floats) -> Floats:
        """The electrostatic potential of a radial density, both on the grid."""
        shapes, root = self.basis.shapes, self.root(0)
        return shapes @ (root.T @ (root @ ((density * self.basis.grid.weights) @ shapes)))

    def _build_tensor(self, kappa: int, source: int) -> sparse.csr_array:
        wave = self.basis.wave(source)
        return self.basis.moments(kappa, wave.large, wave.small)
