"""Shabaev's relativistic recoil operator, which is to be divided by the nuclear mass.

With D = (alpha Z / r) [a + (a.n) n], where a are the Dirac matrices,

    normal mass shift      sum_i (p_i^2 - D_i.p_i) / 2
    specific mass shift    sum_i<j [(p - D/2)_i . (p - D/2)_j - D_i.D_j / 4].
"""

import numpy as np
from scipy import sparse

from kingfit.atomic.angular import multipoles, reduced_c
from kingfit.atomic.dirac.basis import Basis
from kingfit.atomic.interaction.force import Force, Vertex
from kingfit.base.arrays import Floats
from kingfit.base.constants import ALPHA_EM


class Recoil(Force):
    """The specific mass shift. Its two moments are those of i (p - D/2) and of i D/2."""

    def __init__(self, basis: Basis, nuclear_charge: int) -> None:
        super().__init__(basis)
        self._strength = ALPHA_EM * nuclear_charge
        self._normal: dict[int, Floats] = {}

    def ranks(self, a: int, c: int) -> tuple[int, ...]:
        return (1,) if 1 in multipoles(a, c) else ()

    def vertex(self, a: int, c: int, k: int) -> Vertex:
        return Vertex(reduced_c(a, c, k) * np.eye(2), np.array([-1.0, 1.0]), -1.0)

    def normal_mass_shift(self, kappa: int) -> Floats:
        """The one-electron part, between the spinors of `kappa`."""
        if kappa not in self._normal:
            self._normal[kappa] = self._build_normal(kappa)
        return self._normal[kappa]

    def _build_normal(self, kappa: int) -> Floats:
        wave, grid = self.basis.wave(kappa), self.basis.grid
        large, small = wave.large / grid.r[:, None], wave.small / grid.r[:, None]
        momentum_squared = (
            self._integral(wave.large_slope, wave.large_slope)
            + self._integral(wave.small_slope, wave.small_slope)
            + kappa * (kappa + 1) * self._integral(large, large)
            + kappa * (kappa - 1) * self._integral(small, small)
        )
        half = self._integral(2 * wave.large_slope + (kappa - 1) * large, small)
        return (momentum_squared - self._strength * (half + half.T)) / 2

    def _build_tensor(self, kappa: int, source: int) -> sparse.csr_array:
        a, c = self.basis.wave(kappa), self.basis.wave(source)
        r = self.basis.grid.r[:, None]
        barriers = [(source * (source + s) - kappa * (kappa + s)) / (2 * r) for s in (1, -1)]
        gradient = self._integral(a.large, c.large_slope + barriers[0] * c.large)
        gradient += self._integral(a.small, c.small_slope + barriers[1] * c.small)
        current = (source - kappa + 2) * self._integral(a.large, c.small / r)
        current += (source - kappa - 2) * self._integral(a.small, c.large / r)
        current *= self._strength / 2
        return sparse.csr_array(np.vstack([gradient - current, current]))

    def _integral(self, left: Floats, right: Floats) -> Floats:
        return (left.T * self.basis.grid.weights) @ right
