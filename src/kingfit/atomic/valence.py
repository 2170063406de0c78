"""One electron above a closed core: its energy, and the density that gives its shifts."""

from dataclasses import dataclass

import numpy as np

from kingfit.atomic.configuration import Subshell
from kingfit.atomic.correlation import CorrelationPotential
from kingfit.atomic.hartree_fock import MeanField
from kingfit.atomic.levels import BeyondSolverError
from kingfit.atomic.relaxation import relaxed_density
from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError

# Nearer than this (in hartree) to a core excitation, second order is no longer a correction.
MIN_POLE_DISTANCE = 0.05
MIN_OVERLAP = 0.8
_TOLERANCE = 1e-8
_MAX_STEPS = 30


@dataclass(frozen=True, eq=False)
class State:
    """An energy in hartree, and a radial density on the grid.

    A weak local potential V moves the energy by the integral of V times the density.
    """

    energy: float
    density: Floats


def relaxed_state(core: MeanField, shell: Subshell) -> State:
    """The electron in the mean field of the core, which relaxes in the perturbation."""
    potential = core.potential_matrices([shell.kappa])[shell.kappa]
    spectrum = core.coulomb.wave(shell.kappa).solve(potential)
    index = spectrum.index(shell.n)
    orbital = spectrum.vectors[:, index]
    density = relaxed_density(core, {shell.kappa: np.outer(orbital, orbital)})
    return State(float(spectrum.energies[index]), density)


def brueckner_state(core: MeanField, sigma: CorrelationPotential, shell: Subshell) -> State:
    """The eigenstate of the mean field plus Sigma, taken at the electron's mean-field energy."""
    spectrum = sigma.spectra[shell.kappa]
    index = spectrum.index(shell.n)
    start, start_energy = spectrum.vectors[:, index], float(spectrum.energies[index])
    if sigma.nearest_pole(shell.kappa, start_energy) < MIN_POLE_DISTANCE:
        raise BeyondSolverError(
            f"{shell} lies among the excitations of the core, where the second-order "
            "correlation potential fails; the theory 'relaxed' gives a rough value"
        )
    energy, orbital = _brueckner_orbital(sigma, shell)
    matrices, energy_slope = sigma.response(shell.kappa, start_energy, orbital)
    # The energy is stationary in the orbital, but Sigma follows the mean-field energy.
    own = np.outer(orbital, orbital) + energy_slope * np.outer(start, start)
    matrices[shell.kappa] = matrices.get(shell.kappa, 0.0) + own
    return State(energy, relaxed_density(core, matrices))


def _brueckner_orbital(sigma: CorrelationPotential, shell: Subshell) -> tuple[float, Floats]:
    """Davidson's method among the mean-field states, which needs Sigma only times a vector."""
    spectrum = sigma.spectra[shell.kappa]
    energies, vectors, index = spectrum.energies, spectrum.vectors, spectrum.index(shell.n)
    direction = np.eye(len(energies))[index]
    space = images = np.empty((len(energies), 0))
    for _ in range(_MAX_STEPS):
        correlation = sigma.apply(shell.kappa, energies[index], vectors @ direction)
        space = np.column_stack([space, direction])
        images = np.column_stack([images, energies * direction + vectors.T @ correlation])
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
            return energy, vectors @ (space @ mixture)
        for _ in range(2):  # Once leaves rounding errors along the space.
            direction -= space @ (space.T @ direction)
            direction /= np.linalg.norm(direction)
    raise ConvergenceError(f"the Brueckner orbital {shell} has not converged")
