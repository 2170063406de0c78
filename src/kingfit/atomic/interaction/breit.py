"""The Breit interaction at zero frequency, magnetic and retardation parts together.

It is the magnetic energy of two transverse currents. The current of a pair is made of

    U = P_a Q_c - Q_a P_c    and    V = P_a Q_c + Q_a P_c.

A magnetic multipole, of the parity that the Coulomb interaction lacks, has the source
(kappa_a + kappa_c) V and the Coulomb kernel. An electric multipole has the magnetic field y/r,

    y = r^-k int_0^r s^(k-1) (D V / k + U) ds - r^(k+1) int_r^inf s^-(k+2) (D V / (k+1) - U) ds,

with D = kappa_c - kappa_a, and the energy k (k+1) / (2k+1) times the integral of y y'.
"""

from math import sqrt

import numpy as np
from scipy import sparse

from kingfit.atomic.angular import couplings, multipoles, reduced_c
from kingfit.atomic.interaction.coulomb import Coulomb
from kingfit.atomic.interaction.force import Force, Vertex
from kingfit.base.arrays import Floats, triangular_root


class Breit(Force):
    """Its moments are those of U, followed by those of V."""

    def __init__(self, coulomb: Coulomb) -> None:
        super().__init__(coulomb.basis)
        self._coulomb = coulomb
        self._fields: dict[int, tuple[Floats, Floats]] = {}

    def ranks(self, a: int, c: int) -> tuple[int, ...]:
        return tuple(k for k in couplings(a, c) if k)

    def vertex(self, a: int, c: int, k: int) -> Vertex:
        if k not in multipoles(a, c):
            root = (a + c) / sqrt(k * (k + 1)) * reduced_c(a, c, k) * self._coulomb.root(k)
            return Vertex(np.hstack([np.zeros_like(root), root]), -np.ones(len(root)), 1.0)
        inner, outer = self._field(k)
        field = np.hstack([inner + outer, (c - a) * (inner / k - outer / (k + 1))])
        factor = sqrt(k * (k + 1) / (2 * k + 1)) * reduced_c(a, c, k)
        return Vertex(factor * field, np.ones(len(field)), -1.0)

    def _field(self, k: int) -> tuple[Floats, Floats]:
        """From the moments of a source to each of the two terms of y, in orthonormal functions."""
        if k not in self._fields:
            grid, shapes = self.basis.grid, self.basis.shapes
            slopes, roots = grid.slopes[:, 1:], [self._coulomb.root(k + step) for step in (-1, 1)]
            # Each term is a derivative of a Coulomb potential. That keeps it smooth at the origin,
            # where solving its own first-order equation would leave ripples.
            terms = [(k * shapes - slopes) / (2 * k - 1), ((k + 1) * shapes + slopes) / (2 * k + 3)]
            inside = np.hstack(terms) * np.sqrt(grid.weights)[:, None]
            # Outside the box the first falls as r^-k, and the second vanishes.
            outside = np.eye(1, inside.shape[1], shapes.shape[1] - 1) / sqrt(
                (2 * k - 1) * grid.radius
            )
            inner, outer = np.hsplit(triangular_root(np.vstack([inside, outside])), 2)
            self._fields[k] = (inner @ roots[0].T @ roots[0], outer @ roots[1].T @ roots[1])
        return self._fields[k]

    def _build_tensor(self, kappa: int, source: int) -> sparse.csr_array:
        wave = self.basis.wave(source)
        parts = [self.basis.moments(kappa, wave.small, sign * wave.large) for sign in (-1, 1)]
        return sparse.csr_array(sparse.vstack(parts))
