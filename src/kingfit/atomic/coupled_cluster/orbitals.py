"""The few orbitals that hold most of the correlation.

Of the sixty or so excited states of each kappa, about ten combinations carry nearly all of the
first-order pair amplitudes: the natural orbitals, which are the eigenvectors of their density.
"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from kingfit.atomic.angular import orbital_l, parity, two_j
from kingfit.atomic.configuration import Subshell
from kingfit.atomic.coupled_cluster.extent import Extent
from kingfit.atomic.coupled_cluster.interaction import Indices
from kingfit.atomic.dirac.basis import Spectrum
from kingfit.atomic.interaction.integrals import Integrals, Orbitals
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.mean_field.hartree_fock import MeanField
from kingfit.base.arrays import Floats

# In hartree. Higher states stay at second order.
_CUTOFF = 2e4
# The core's own pairs matter only through what the valence electron changes in them.
_CORE_PAIR_WEIGHT = 0.2
# The power of the energy denominator in the density. With 2 it is the density of the wave function,
# and with 1 that of the energy. The mass shift needs high momenta too, so it lies between.
_DENOMINATOR_POWER = 1.5


class NaturalOrbitals:
    """The correlated shells, the valence orbitals, and the natural orbitals of an `extent`.

    `orbital_changes` has the second-order change of each valence orbital, as weights of the states
    of its kappa. They are kept in the space too, since the singles consist mostly of them. Each
    `removed` shell of the core gets a ghost, which is an orbital that is zero everywhere.
    """

    def __init__(
        self,
        core: MeanField,
        orbital_changes: Mapping[Subshell, Floats],
        extent: Extent,
        removed: Sequence[Subshell] = (),
    ) -> None:
        valence = list(orbital_changes)
        states = Excitations(core, len(extent.orbitals) - 1, _CUTOFF)
        self._core, self._spectra = core, states.spectra
        densities = _pair_densities(states, extent.shells, valence)
        self._weights: dict[int, tuple[Floats, Floats]] = {}
        shells: list[Subshell | None] = []
        kappas: list[int] = []
        ghosts: dict[Subshell, int] = {}
        for excited, density in densities.items():
            kappa, spectrum = excited.kappa, excited.spectrum
            fixed = [shell for shell in (*extent.shells, *valence) if shell.kappa == kappa]
            fixed_weights = _states(spectrum, fixed).weights
            changes = [orbital_changes[shell] for shell in valence if shell.kappa == kappa]
            count = extent.orbitals[orbital_l(kappa)]
            natural = _leading(excited, density, fixed_weights, changes, count)
            shells += fixed
            for shell in removed:
                if shell.kappa == kappa:
                    ghosts[shell] = len(shells)
                    shells.append(None)
                    fixed_weights = np.pad(fixed_weights, ((0, 0), (0, 1)))
            self._weights[kappa] = fixed_weights, natural
            shells += [None] * natural.shape[1]
            kappas += [kappa] * (len(shells) - len(kappas))
        self.kappas = list(self._weights)
        self.indices = Indices(
            np.array(kappas),
            np.sort([shells.index(shell) for shell in extent.shells]),
            np.array([shells.index(shell) for shell in valence], dtype=int),
            np.array([shells.index(shell) for shell in removed], dtype=int),
            np.array([ghosts[shell] for shell in removed], dtype=int),
        )

    def blocks(self, spectra: Mapping[int, Spectrum] | None = None) -> list[Orbitals]:
        """The orbitals of each kappa; with `spectra`, the same mixtures of a weak field's states.

        Following the states matters: a field at the nucleus changes them in ways that the natural
        orbitals of the undisturbed atom could not express.
        """
        blocks = []
        for kappa, (fixed, natural) in self._weights.items():
            own, spectrum = self._spectra[kappa], (spectra or self._spectra)[kappa]
            overlap = self._core.hamiltonian.wave(kappa).overlap
            signs = np.sign(np.sum(spectrum.vectors * (overlap @ own.vectors), axis=0))
            turned = _canonical(spectrum, natural)
            turned *= np.sign(np.sum(turned * natural, axis=0))
            blocks.append(Orbitals(spectrum, signs[:, None] * np.hstack([fixed, turned])))
        return blocks


def _leading(
    excited: Orbitals, density: Floats, fixed: Floats, changes: Sequence[Floats], count: int
) -> Floats:
    """The weights of the first `count` natural orbitals that have nothing of the `fixed` states."""
    free = excited.weights[:, ~np.any(fixed.T @ excited.weights, axis=0)]
    density = free.T @ excited.weights @ density @ excited.weights.T @ free
    density /= np.trace(density)
    for change in changes:
        direction = free.T @ change
        density += np.outer(direction, direction) / (direction @ direction)
    leading = np.linalg.eigh(density)[1][:, ::-1][:, :count]
    return _canonical(excited.spectrum, free @ leading)


def _states(spectrum: Spectrum, shells: Sequence[Subshell]) -> Orbitals:
    numbers = [spectrum.index(shell.n) for shell in shells if shell.kappa == spectrum.kappa]
    return Orbitals(spectrum, np.eye(len(spectrum.energies))[:, numbers])


def _canonical(spectrum: Spectrum, weights: Floats) -> Floats:
    """The combinations of the columns of `weights` in which the mean field is diagonal."""
    return np.asarray(weights @ np.linalg.eigh((weights.T * spectrum.energies) @ weights)[1])


def _pair_densities(
    states: Excitations, shells: Sequence[Subshell], valence: Sequence[Subshell]
) -> dict[Orbitals, Floats]:
    """The density matrix that the first-order amplitudes have in each block of excited states."""
    kappas = dict.fromkeys(shell.kappa for shell in shells)
    holes = [_states(states.spectra[kappa], shells) for kappa in kappas]
    # Pairs within one kappa stand for all of the core's, at a fraction of the cost.
    pairs = [(hole, hole, _CORE_PAIR_WEIGHT) for hole in holes]
    for shell in valence:
        orbital = _states(states.spectra[shell.kappa], [shell])
        pairs += [(orbital, hole, 2 / (two_j(shell.kappa) + 1)) for hole in holes]
    integrals = Integrals(states.integrals.forces)
    densities = {block: np.zeros((block.size, block.size)) for block in states.particles}
    for (i, m, weight), a, b in product(pairs, states.particles, states.particles):
        if parity(a.kappa, i.kappa, b.kappa, m.kappa) or not integrals.ranks(a, i, b, m):
            continue
        ranks, values = integrals.get(a, i, b, m)
        gaps = np.add.outer(a.energies[:, None] - i.energies, b.energies[:, None] - m.energies)
        values *= np.abs(gaps) ** (-_DENOMINATOR_POWER / 2)
        values /= np.sqrt(2 * np.reshape(ranks, (-1, 1, 1, 1, 1)) + 1)
        densities[a] += weight * np.tensordot(values, values, ((0, 2, 3, 4),) * 2)
        densities[b] += weight * np.tensordot(values, values, ((0, 1, 2, 4),) * 2)
    return densities
