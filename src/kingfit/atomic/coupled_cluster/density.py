"""The density that accounts for the shifts of an energy in a few weak fields.

Second order has an exact density. What coupled cluster adds to it is a few per cent, and changes
smoothly with the range of a Yukawa field. So six such fields fix it: we take the smallest change of
the density matrix that moves no charge in all and reproduces their six shifts. Being a density of
real orbitals, it has their shape at the nucleus, which keeps X, F and G4 in line with each other.
"""

from collections.abc import Sequence

import numpy as np

from kingfit.atomic.coupled_cluster.interaction import Indices
from kingfit.atomic.interaction.hamiltonian import Hamiltonian
from kingfit.atomic.interaction.integrals import Orbitals
from kingfit.base.arrays import Floats

# An orbital of energy e (hartree) is expected to take part as (1 + |e|) to minus this power.
_STIFFNESS = 1.5


def unit_densities(
    hamiltonian: Hamiltonian, indices: Indices, blocks: Sequence[Orbitals], potentials: Floats
) -> Floats:
    """For each potential, the density matrix that it shifts by one and the others not at all.

    `potentials` has the shape (fields, points), and the result (fields, orbitals, orbitals).
    """
    size = indices.labels.size
    operators = np.zeros((len(potentials) + 1, size, size))
    operators[-1] = np.eye(size)
    for block, place in zip(blocks, indices.labels.waves, strict=True):
        wave = hamiltonian.wave(block.kappa)
        for operator, potential in zip(operators, potentials, strict=False):
            operator[place, place] = block.vectors.T @ wave.matrix(potential) @ block.vectors
    softness = (1 + np.abs(np.concatenate([block.energies for block in blocks]))) ** -_STIFFNESS
    # To first order, a density changes only where one of its two orbitals holds an electron.
    occupied = np.isin(indices.all, indices.sources)
    expected = np.outer(softness, softness) * (occupied[:, None] | occupied)
    rows = (operators * expected).reshape(len(operators), -1)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    solutions = np.linalg.pinv(rows / lengths).T / lengths
    return np.asarray(solutions[:-1].reshape(-1, size, size) * expected)
