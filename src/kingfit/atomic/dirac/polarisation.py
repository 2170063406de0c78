"""Nuclear polarisation: the electron excites the nucleus's giant dipole resonance, and back.

At second order in the Coulomb field, a resonance of energy w that holds the whole dipole
polarisability a moves an electron by the one-electron operator

    -(a w / 2) sum_n  f C1 |n> <n| f C1 / (e_n +- w),

where f is the radial shape of the dipole's potential and C1 its angular part. The sum is over all
Dirac states of the bare nucleus; those of negative energy take -w. The electron's own binding
energy is nothing beside w. Transverse photons and terms with two electrons are left out.
"""

import numpy as np

from kingfit.atomic.angular import kappas_up_to, multipoles, orbital_l, reduced_c, two_j
from kingfit.atomic.dirac.basis import Basis, Spectrum
from kingfit.atomic.dirac.nucleus import Nucleus
from kingfit.base.arrays import Floats
from kingfit.base.constants import EV_PER_HARTREE, FM_PER_BOHR


class DipoleResonance:
    """The operator for a polarisability of 1 fm^3, in hartree. Each matrix is built once."""

    def __init__(self, nucleus: Nucleus, basis: Basis) -> None:
        self._basis, r = basis, basis.grid.r
        self._energy = nucleus.resonance_energy / EV_PER_HARTREE
        self._potential = nucleus.potential(r)
        # The dipole is spread over a uniform sphere with the nucleus's rms radius.
        sphere = np.sqrt(5 / 3) * nucleus.rms_radius / FM_PER_BOHR
        self._shape = np.where(r < sphere, r / sphere**3, 1 / r**2)
        self._spectra: dict[int, Spectrum] = {}
        self._matrices: dict[int, Floats] = {}

    def shift(self, density_matrices: dict[int, Floats]) -> float:
        """The shift of a level that has these density matrices, by kappa."""
        return sum(float(np.vdot(self.matrix(k), d)) for k, d in density_matrices.items())

    def matrix(self, kappa: int) -> Floats:
        """The operator between the basis spinors of `kappa`."""
        if kappa not in self._matrices:
            reached = (k for k in kappas_up_to(orbital_l(kappa) + 1) if 1 in multipoles(kappa, k))
            total = np.sum([self._through(kappa, other) for other in reached], axis=0)
            self._matrices[kappa] = -self._energy / 2 / FM_PER_BOHR**3 * total
        return self._matrices[kappa]

    def _through(self, kappa: int, other: int) -> Floats:
        """The sum over the intermediate states of `other`."""
        start, middle = self._basis.wave(kappa), self._basis.wave(other)
        if other not in self._spectra:
            self._spectra[other] = middle.solve(middle.matrix(self._potential))
        spectrum = self._spectra[other]
        weights = self._shape * self._basis.grid.weights
        radial = (start.large.T * weights) @ middle.large + (start.small.T * weights) @ middle.small
        couplings = radial @ spectrum.vectors
        is_electron = np.arange(len(spectrum.energies)) >= spectrum.first_electron
        gaps = spectrum.energies + np.where(is_electron, self._energy, -self._energy)
        angular = reduced_c(kappa, other, 1) ** 2 / (two_j(kappa) + 1)
        return np.asarray(angular * (couplings / gaps) @ couplings.T)
