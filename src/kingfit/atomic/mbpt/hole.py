"""The correlation of one hole in closed shells, to be added to its Dirac-Hartree-Fock energy.

Sigma1 of the closed shells moves a hole's energy at second order. Part of that is the spherical
relaxation of the other electrons, which the hole's own mean field has to all orders, and which
second order overstates: for Yb 4f by a factor of two. So that part is taken out.
"""

import numpy as np

from kingfit.atomic.angular import reduced_c, two_j
from kingfit.atomic.configuration import Subshell
from kingfit.atomic.interaction.integrals import Gradient, Multipoles, Orbitals, accumulate
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.mbpt.sigma1 import add_sigma1, sigma1
from kingfit.atomic.mean_field.hartree_fock import MeanField
from kingfit.atomic.mean_field.relaxation import Response, State


def hole_correlation(closed: MeanField, states: Excitations, shell: Subshell) -> State:
    """What correlation adds to the energy that removes an electron of `shell`, and its shifts."""
    spectrum = states.spectra[shell.kappa]
    hole = Orbitals.of(spectrum, spectrum.index(shell.n), spectrum.index(shell.n) + 1)
    gradient, response = Gradient(states.integrals), Response(closed.hamiltonian)
    # These are shifts of the orbital's energy, which is minus that of the hole.
    energy = float(sigma1(states, hole, hole.energies[0])[0, 0])
    response.add_energies(hole, np.array([add_sigma1(gradient, states, hole, hole.energies[0])]))
    energy += _remove_relaxation(gradient, states, hole)
    response.add(gradient)
    return response.relaxed(closed, energy) * -1.0


def _remove_relaxation(gradient: Gradient, states: Excitations, hole: Orbitals) -> float:
    """Minus the part of Sigma1 that is spherical relaxation; it is added to `gradient` too."""
    total, integrals = 0.0, gradient.integrals
    particles = {block.kappa: block for block in states.particles}
    for core in states.holes:
        excited, degeneracy = particles[core.kappa], two_j(core.kappa) + 1
        direct = 1 / (reduced_c(hole.kappa, hole.kappa, 0) * reduced_c(core.kappa, core.kappa, 0))
        exchange = -1 / (degeneracy * (two_j(hole.kappa) + 1))
        ranks, swapped = integrals.get(excited, hole, hole, core)
        # The hole's mean field between the core's states and the excited ones.
        field = direct * integrals.get(hole, hole, excited, core).values[0, 0, 0]
        field += exchange * swapped[:, :, 0, 0].sum(axis=0)
        # In its own subshell the whole field acts on one electron fewer.
        own = (core.kappa == hole.kappa) & (core.energies == hole.energies[0])
        electrons = np.where(own, degeneracy**2 / (degeneracy - 1), degeneracy)
        gaps = core.energies - excited.energies[:, None]
        amplitudes = electrons * field / gaps
        total += float(np.vdot(amplitudes, field))
        by_direct = 2 * direct * amplitudes[None, None, None]
        by_exchange = np.tile(2 * exchange * amplitudes[:, None, None], (len(ranks), 1, 1, 1, 1))
        gradient.add(hole, hole, excited, core, Multipoles((0,), by_direct))
        gradient.add(excited, hole, hole, core, Multipoles(ranks, by_exchange))
        accumulate(gradient.by_energies, excited, np.sum(amplitudes * field / gaps, axis=1))
        accumulate(gradient.by_energies, core, -np.sum(amplitudes * field / gaps, axis=0))
    return total
