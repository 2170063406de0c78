"""Dirac-Hartree-Fock for the average energy of a configuration, in atomic units.

Every closed subshell moves in one mean field. An open subshell a with q electrons sees its own
charge and exchange weakened by the factor (q - 1)(2j + 1) / (2j q). The operators of one kappa
are joined into one matrix, whose eigenvectors make the energy stationary and stay orthogonal.
"""

from dataclasses import dataclass, replace

import numpy as np

from kingfit.atomic.configuration import Configuration, Subshell
from kingfit.atomic.dirac.basis import Spectrum, inverse_gaps
from kingfit.atomic.interaction.hamiltonian import Hamiltonian
from kingfit.atomic.mean_field.diis import Diis
from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError

# A fine-structure F is a millionth of that of the 1s shell, whose density must be that much better.
TOLERANCE = 1e-10
MAX_ITERATIONS = 120
_SLATER_STEPS = 25


@dataclass(frozen=True, eq=False)
class MeanField:
    """The orbitals of a configuration."""

    hamiltonian: Hamiltonian
    configuration: Configuration
    spectra: dict[int, Spectrum]

    def occupied(self, kappa: int) -> tuple[list[int], Floats]:
        """The indices in the spectrum of the occupied states of `kappa`, and their occupations."""
        shells = [item for item in self.configuration.occupations if item[0].kappa == kappa]
        indices = [self.spectra[kappa].index(shell.n) for shell, _ in shells]
        return indices, np.array([count for _, count in shells], dtype=float)

    def orbital(self, shell: Subshell) -> Floats:
        """The coefficients of an occupied orbital."""
        spectrum = self.spectra[shell.kappa]
        return spectrum.vectors[:, spectrum.index(shell.n)]

    def density(self) -> Floats:
        """The radial density of all electrons, on the grid."""
        total = np.zeros_like(self.hamiltonian.external)
        for kappa, matrix in self.density_matrices().items():
            total += self.hamiltonian.wave(kappa).density(matrix)
        return total

    def density_matrices(self) -> dict[int, Floats]:
        """Those of all electrons, between the basis spinors of each kappa."""
        orbitals = {kappa: self._weighted_orbitals(kappa) for kappa in self.spectra}
        return {kappa: columns @ columns.T for kappa, columns in orbitals.items()}

    def potential_matrices(self, kappas: list[int]) -> dict[int, Floats]:
        """The external, direct and exchange potentials together, for each of `kappas`."""
        hamiltonian = self.hamiltonian
        direct = hamiltonian.coulomb.direct_potential(self.density())
        matrices = {kappa: hamiltonian.one_body(kappa, direct) for kappa in kappas}
        for source in self.spectra:
            orbitals = self._weighted_orbitals(source)
            for kappa in kappas:
                matrices[kappa] -= hamiltonian.exchange_matrix(kappa, source, orbitals)
        return matrices

    def self_interaction(self, shell: Subshell, count: int) -> Floats:
        """What an open subshell's operator has beyond `potential_matrices`."""
        wave, orbital = self.hamiltonian.wave(shell.kappa), self.orbital(shell)[:, None]
        density = wave.density(orbital @ orbital.T)
        direct = wave.matrix(self.hamiltonian.coulomb.direct_potential(density))
        exchange = self.hamiltonian.exchange_matrix(shell.kappa, shell.kappa, orbital)
        return (count - shell.capacity) / (shell.capacity - 1) * (direct - exchange)

    def energy(self) -> float:
        """The average energy of the configuration, in hartree."""
        potentials = self.potential_matrices(list(self.spectra))
        total = 0.0
        for shell, count in self.configuration.occupations:
            wave, orbital = self.hamiltonian.wave(shell.kappa), self.orbital(shell)
            potential = potentials[shell.kappa] + self.self_interaction(shell, count)
            # Half of the mean field, since it counts each pair of electrons twice.
            operator = wave.kinetic + (self.hamiltonian.one_body(shell.kappa) + potential) / 2
            total += count * float(orbital @ operator @ orbital)
        return total

    def with_recoil(self, inverse_mass: float) -> "MeanField":
        """The same orbitals, with a nucleus of 1 / `inverse_mass` electron masses."""
        return replace(self, hamiltonian=replace(self.hamiltonian, inverse_mass=inverse_mass))

    def spectra_of(self, kappas: list[int]) -> dict[int, Spectrum]:
        """The states of one more electron in the field of closed shells."""
        potentials = self.potential_matrices(kappas)
        return {kappa: self.hamiltonian.wave(kappa).solve(potentials[kappa]) for kappa in kappas}

    def _weighted_orbitals(self, kappa: int) -> Floats:
        indices, counts = self.occupied(kappa)
        return self.spectra[kappa].vectors[:, indices] * np.sqrt(counts)


def solve_mean_field(
    hamiltonian: Hamiltonian, configuration: Configuration, start: MeanField | None = None
) -> MeanField:
    """Iterate until no orbital would change by more than TOLERANCE, from `start` if it is given."""
    if start:
        field = replace(start, hamiltonian=hamiltonian)
    else:
        field = _dirac_slater(hamiltonian, configuration)
    if not field.spectra:
        return field
    diis = Diis()
    change = np.inf
    for _ in range(MAX_ITERATIONS):
        common = field.potential_matrices(list(field.spectra))
        joined = {kappa: _join_open_shells(field, kappa, common[kappa]) for kappa in common}
        residual = np.concatenate([_residual(field, kappa, joined[kappa]) for kappa in joined])
        change = float(np.abs(residual).max())
        if change < TOLERANCE:
            return _diagonalise(field, joined)
        field = _diagonalise(field, diis.extrapolate(joined, residual))
    raise ConvergenceError(
        f"Dirac-Hartree-Fock for {configuration} has not converged: after {MAX_ITERATIONS} "
        f"iterations the orbitals still change by {change:.0e}"
    )


def _diagonalise(field: MeanField, potentials: dict[int, Floats]) -> MeanField:
    spectra = {
        kappa: field.hamiltonian.wave(kappa).solve(potentials[kappa]) for kappa in potentials
    }
    return MeanField(field.hamiltonian, field.configuration, spectra)


def _dirac_slater(hamiltonian: Hamiltonian, configuration: Configuration) -> MeanField:
    """A start from damped steps with local exchange; a cruder one makes 4f shells diverge."""
    field = MeanField(hamiltonian, configuration, {})
    kappas = sorted({shell.kappa for shell, _ in configuration.occupations})
    electrons = sum(count for _, count in configuration.occupations)
    r = hamiltonian.basis.grid.r
    # No electron is screened by more than all the others.
    ceiling = (electrons - 1) / r
    screening = ceiling * (1 - 1 / (1 + 0.6 * electrons ** (1 / 3) * r) ** 2)
    for _ in range(_SLATER_STEPS):
        local = {kappa: hamiltonian.one_body(kappa, screening) for kappa in kappas}
        field = _diagonalise(field, local)
        density = field.density()
        exchange = np.cbrt(3 * density / (2 * np.pi * r) ** 2)
        target = np.minimum(hamiltonian.coulomb.direct_potential(density) - 1.2 * exchange, ceiling)
        screening += 0.3 * (target - screening)
    return field


def _join_open_shells(field: MeanField, kappa: int, common: Floats) -> Floats:
    """One potential for all orbitals of `kappa`, diagonal in them once the energy is stationary."""
    shells = [item for item in field.configuration.occupations if item[0].kappa == kappa]
    if all(count == shell.capacity for shell, count in shells):
        return common
    wave, vectors = field.hamiltonian.wave(kappa), field.spectra[kappa].vectors
    indices, counts = field.occupied(kappa)
    own = [vectors.T @ field.self_interaction(shell, count) @ vectors for shell, count in shells]
    # Empty states take the field of the outermost open subshell, which keeps them in order of n.
    outermost = max(i for i, (shell, count) in enumerate(shells) if count < shell.capacity)
    extra = own[outermost].copy()
    for i, a in enumerate(indices):
        extra[a, :] = extra[:, a] = own[i][a]
    for i, a in enumerate(indices):
        for j, b in enumerate(indices[:i]):
            # The energy's slope under a rotation of a into b, shared out by their occupations.
            slope = counts[j] * own[j][a, b] - counts[i] * own[i][a, b]
            if counts[i] != counts[j]:
                extra[a, b] = extra[b, a] = slope / (counts[j] - counts[i])
            elif counts[i] < shells[i][0].capacity:
                shared = vectors[:, a] @ (wave.kinetic + common) @ vectors[:, b]
                extra[a, b] = extra[b, a] = slope - shared
    dual = wave.overlap @ vectors
    return common + dual @ extra @ dual.T


def _residual(field: MeanField, kappa: int, potential: Floats) -> Floats:
    """The first-order change of the occupied orbitals, in a form free of their signs."""
    wave, spectrum = field.hamiltonian.wave(kappa), field.spectra[kappa]
    indices, _ = field.occupied(kappa)
    orbitals = spectrum.vectors[:, indices]
    unbalanced = (wave.kinetic + potential) @ orbitals
    unbalanced -= wave.overlap @ orbitals * spectrum.energies[indices]
    mixing = spectrum.vectors.T @ unbalanced * inverse_gaps(spectrum.energies)[:, indices]
    root = np.linalg.cholesky(wave.overlap).T
    return np.ravel(root @ spectrum.vectors @ mixing @ (root @ orbitals).T)
