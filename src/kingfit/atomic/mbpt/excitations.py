"""The holes and the particles that perturbation theory sums over."""

from itertools import product

import numpy as np

from kingfit.atomic.angular import kappas_up_to
from kingfit.atomic.interaction.integrals import Integrals, Orbitals
from kingfit.atomic.mean_field.hartree_fock import MeanField

MAX_L = 6


class Excitations:
    """All states of a closed core, and the excited ones up to `max_l` and `cutoff` (hartree)."""

    def __init__(self, core: MeanField, max_l: int = MAX_L, cutoff: float = np.inf) -> None:
        self.spectra = core.spectra_of(list(dict.fromkeys([*kappas_up_to(max_l), *core.spectra])))
        self.holes: list[Orbitals] = []
        self.particles: list[Orbitals] = []
        for kappa, spectrum in self.spectra.items():
            first = spectrum.first_electron
            empty = first + len(core.occupied(kappa)[0])
            if empty > first:
                self.holes.append(Orbitals.of(spectrum, first, empty))
            if kappa in kappas_up_to(max_l):
                last = int(np.searchsorted(spectrum.energies, cutoff))
                self.particles.append(Orbitals.of(spectrum, empty, last))
        self.integrals = Integrals(core.hamiltonian.correlating_forces)
        for hole, particle in product(self.holes, self.particles):
            self.integrals.pair(hole, particle)
