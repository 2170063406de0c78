"""How a closed core relaxes in a weak field, for every field at once.

A local field V changes the core's mean field f by df = V + U chi df, where chi turns df into the
core's change of density matrix and U turns that into a direct and an exchange potential. If a
level moves by Tr(D df), it therefore moves by Tr(D' V), with

    D' = D + chi U D'.

Solving this once gives the limit of the finite-field method for all V, without a step size.
"""

import numpy as np

from kingfit.atomic.basis import inverse_gaps
from kingfit.atomic.diis import Diis
from kingfit.atomic.hartree_fock import MAX_ITERATIONS, TOLERANCE, MeanField
from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError

DensityMatrices = dict[int, Floats]
"""A symmetric matrix between the basis spinors of each kappa, summed over m."""


def relaxed_density(core: MeanField, unrelaxed: DensityMatrices) -> Floats:
    """The radial density whose integral with a weak potential is the shift of the level."""
    if not core.spectra:
        return _radial_density(core, unrelaxed)
    driven = _core_response(core, unrelaxed)
    induced = driven
    diis = Diis(depth=16)
    for _ in range(MAX_ITERATIONS):
        feedback = _core_response(core, induced)
        updated = {kappa: driven[kappa] + feedback[kappa] for kappa in driven}
        residual = np.concatenate([np.ravel(updated[kappa] - induced[kappa]) for kappa in driven])
        if np.abs(residual).max() < TOLERANCE:
            return _radial_density(core, unrelaxed) + _radial_density(core, updated)
        induced = diis.extrapolate(updated, residual)
    raise ConvergenceError(f"the relaxation of the {core.configuration} core has not converged")


def _radial_density(core: MeanField, matrices: DensityMatrices) -> Floats:
    densities = [core.coulomb.wave(kappa).density(matrix) for kappa, matrix in matrices.items()]
    return np.asarray(np.sum(densities, axis=0))


def _core_response(core: MeanField, source: DensityMatrices) -> DensityMatrices:
    """chi U: the core's first-order change of density in the mean field of `source`."""
    coulomb = core.coulomb
    direct = coulomb.direct_potential(_radial_density(core, source))
    response = {}
    for kappa, spectrum in core.spectra.items():
        indices, counts = core.occupied(kappa)
        orbitals = spectrum.vectors[:, indices]
        pushed = coulomb.wave(kappa).matrix(direct) @ orbitals
        for other, matrix in source.items():
            moments = matrix @ coulomb.moments(other, kappa, orbitals)
            potentials = np.tensordot(coulomb.exchange_kernel(other, kappa), moments, 1)
            pushed -= coulomb.moments_gradient(other, kappa, potentials)
        mixing = spectrum.vectors.T @ pushed * inverse_gaps(spectrum.energies)[:, indices]
        mixing[indices] = 0.0  # Mixing among full subshells changes nothing.
        change = spectrum.vectors @ mixing @ (orbitals * counts).T
        response[kappa] = change + change.T
    return response
