"""One electron above or in closed shells, at second order in its correlation with them."""

from typing import NamedTuple

import numpy as np

from kingfit.atomic.configuration import Subshell
from kingfit.atomic.dirac.basis import inverse_gaps
from kingfit.atomic.interaction.integrals import Gradient, Orbitals
from kingfit.atomic.levels import BeyondSolverError
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.mbpt.sigma1 import MIN_POLE_DISTANCE, add_sigma1, nearest_pole
from kingfit.atomic.mean_field.hartree_fock import MeanField
from kingfit.atomic.mean_field.relaxation import Response, State
from kingfit.base.arrays import Floats


class SecondOrder(NamedTuple):
    """The `state`, and the change of its orbital as weights of the states of its kappa."""

    state: State
    orbital_change: Floats


def second_order_state(core: MeanField, states: Excitations, shell: Subshell) -> SecondOrder:
    """The mean-field energy plus the expectation value of Sigma1.

    For an electron of the closed shells, Sigma1 is taken at the energy of their outermost orbital,
    where it has no poles.
    """
    spectrum = states.spectra[shell.kappa]
    index = spectrum.index(shell.n)
    orbital, energy = Orbitals.of(spectrum, index, index + 1), float(spectrum.energies[index])
    reference = orbital
    if shell in dict(core.configuration.occupations):
        outermost = max(states.holes, key=lambda block: block.energies[-1])
        reference = outermost.combined(np.eye(outermost.size)[:, -1:])
    if nearest_pole(states, shell.kappa, reference.energies[0]) < MIN_POLE_DISTANCE:
        raise BeyondSolverError(
            f"{shell} lies among the excitations of the core, where a theory of one valence "
            "electron fails; the theory 'relaxed' gives a rough value"
        )
    gradient, response = Gradient(states.integrals), Response(core.hamiltonian)
    energy_slope = add_sigma1(gradient, states, orbital, reference.energies[0])
    # The derivative by the orbital is twice Sigma1 times the orbital.
    correlation = spectrum.vectors.T @ gradient.finish()[0][orbital][:, 0] / 2
    response.add(gradient)
    response.add_energies(orbital, np.ones(1))
    response.add_energies(reference, np.array([energy_slope]))
    return SecondOrder(
        response.relaxed(core, energy + float(correlation[index])),
        correlation * inverse_gaps(spectrum.energies)[:, index],
    )
