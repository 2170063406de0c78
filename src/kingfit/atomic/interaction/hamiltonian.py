"""Everything that acts on the electrons of one atom, in atomic units."""

from dataclasses import dataclass

import numpy as np

from kingfit.atomic.dirac.basis import Basis, Grid, PartialWave
from kingfit.atomic.dirac.nucleus import Nucleus
from kingfit.atomic.interaction.breit import Breit
from kingfit.atomic.interaction.coulomb import Coulomb
from kingfit.atomic.interaction.force import Force
from kingfit.atomic.interaction.recoil import Recoil
from kingfit.base.arrays import Floats

Forces = dict[Force, float]
"""Interactions, each with the factor that it is multiplied by."""


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """`external` is the nuclear potential on the grid; `inverse_mass` is m_e / M of the nucleus."""

    basis: Basis
    external: Floats
    coulomb: Coulomb
    breit: Breit | None
    recoil: Recoil
    inverse_mass: float = 0.0

    @classmethod
    def of(cls, nucleus: Nucleus, grid: Grid, *, breit: bool = False) -> "Hamiltonian":
        """For an infinitely heavy nucleus."""
        basis = Basis(grid)
        coulomb = Coulomb(basis)
        return cls(
            basis,
            nucleus.potential(grid.r),
            coulomb,
            Breit(coulomb) if breit else None,
            Recoil(basis, nucleus.charge),
        )

    @property
    def correlating_forces(self) -> Forces:
        """Those that excite the core. Recoil is there even at no strength, for its derivative."""
        return {self.coulomb: 1.0, self.recoil: self.inverse_mass}

    @property
    def forces(self) -> Forces:
        """Those in the mean field and between valence electrons."""
        return self.correlating_forces | ({self.breit: 1.0} if self.breit else {})

    def wave(self, kappa: int) -> PartialWave:
        """The spinors of one kappa."""
        return self.basis.wave(kappa)

    def one_body(self, kappa: int, screening: Floats | float = 0.0) -> Floats:
        """The matrix of the nucleus's potential and recoil, plus a local `screening`."""
        matrix = self.wave(kappa).matrix(self.external + screening)
        if self.inverse_mass:
            matrix += self.inverse_mass * self.recoil.normal_mass_shift(kappa)
        return matrix

    def exchange_matrix(self, kappa: int, source: int, orbitals: Floats) -> Floats:
        """The exchange operator in `kappa` of one electron in each column of `orbitals`."""
        terms = [
            strength * force.exchange_matrix(kappa, source, orbitals)
            for force, strength in self._acting(kappa, source)
        ]
        return np.asarray(np.sum(terms, axis=0))

    def exchange_with(self, source: int, density: Floats, kappa: int, orbitals: Floats) -> Floats:
        """The exchange operator of a `density` matrix in `source`, times `orbitals` of `kappa`."""
        terms = [
            strength * force.exchange_with(source, density, kappa, orbitals)
            for force, strength in self._acting(kappa, source)
        ]
        return np.asarray(np.sum(terms, axis=0))

    def _acting(self, a: int, c: int) -> list[tuple[Force, float]]:
        return [(f, strength) for f, strength in self.forces.items() if strength and f.ranks(a, c)]
