"""One electron above a closed core, in the mean field plus the correlation potential."""

import numpy as np

from kingfit.atomic.configuration import Subshell
from kingfit.atomic.interaction.integrals import Gradient, Orbitals
from kingfit.atomic.levels import BeyondSolverError
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.mbpt.sigma1 import MIN_POLE_DISTANCE, add_sigma1, nearest_pole
from kingfit.atomic.mean_field.hartree_fock import MeanField
from kingfit.atomic.mean_field.relaxation import Response, State
from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError

MIN_OVERLAP = 0.8
_TOLERANCE = 1e-8
_MAX_STEPS = 30


def brueckner_state(core: MeanField, states: Excitations, shell: Subshell) -> State:
    """The eigenstate of the mean field plus Sigma1, taken at the electron's mean-field energy."""
    spectrum = states.spectra[shell.kappa]
    index = spectrum.index(shell.n)
    start_energy = float(spectrum.energies[index])
    if nearest_pole(states, shell.kappa, start_energy) < MIN_POLE_DISTANCE:
        raise BeyondSolverError(
            f"{shell} lies among the excitations of the core, where the second-order "
            "correlation potential fails; the theory 'relaxed' gives a rough value"
        )
    energy, mixture = _brueckner_orbital(states, shell)
    orbital = Orbitals(spectrum, mixture[:, None])
    gradient, response = Gradient(states.integrals), Response(core.hamiltonian)
    energy_slope = add_sigma1(gradient, states, orbital, start_energy)
    # The energy is stationary in the orbital, but Sigma1 follows the mean-field energy.
    response.add(gradient, fixed=orbital)
    response.add_energies(orbital, np.ones(1))
    response.add_energies(Orbitals.of(spectrum, index, index + 1), np.array([energy_slope]))
    return response.relaxed(core, energy)


def _brueckner_orbital(states: Excitations, shell: Subshell) -> tuple[float, Floats]:
    """Davidson's method among the mean-field states, which needs Sigma1 only times a vector."""
    spectrum = states.spectra[shell.kappa]
    energies, index = spectrum.energies, spectrum.index(shell.n)
    direction = np.eye(len(energies))[index]
    space = images = np.empty((len(energies), 0))
    for _ in range(_MAX_STEPS):
        trial = Orbitals(spectrum, direction[:, None])
        gradient = Gradient(states.integrals, only=trial)
        add_sigma1(gradient, states, trial, energies[index])
        correlation = spectrum.vectors.T @ gradient.finish()[0][trial][:, 0] / 2
        space = np.column_stack([space, direction])
        images = np.column_stack([images, energies * direction + correlation])
        values, mixtures = np.linalg.eigh(space.T @ images)
        best = np.argmax(np.abs(mixtures[0]))
        energy, mixture = float(values[best]), mixtures[:, best]
        gaps = energy - energies
        gaps[index] = np.inf
        direction = (images - energy * space) @ mixture / gaps
        if np.linalg.norm(direction) < _TOLERANCE:
            if mixture[0] ** 2 < MIN_OVERLAP:
                raise BeyondSolverError(
                    f"correlation changes {shell} beyond recognition (it keeps "
                    f"{mixture[0] ** 2:.0%} of the mean-field orbital), so second order fails"
                )
            return energy, space @ mixture
        for _ in range(2):  # Once leaves rounding errors along the space.
            direction -= space @ (space.T @ direction)
            direction /= np.linalg.norm(direction)
    raise ConvergenceError(f"the Brueckner orbital {shell} has not converged")
