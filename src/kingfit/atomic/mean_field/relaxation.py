"""How a closed core relaxes in a weak field, for every field at once.

A weak field V changes the core's mean field f by df = V + U chi df, where chi turns df into the
core's change of density matrix and U turns that into a direct and an exchange potential. If a
level moves by Tr(D df), it therefore moves by Tr(D' V), with

    D' = D + chi U D'.

Solving this once gives the limit of the finite-field method for all V, without a step size.
"""

from dataclasses import dataclass, field

import numpy as np

from kingfit.atomic.dirac.basis import inverse_gaps
from kingfit.atomic.interaction.hamiltonian import Hamiltonian
from kingfit.atomic.interaction.integrals import Gradient, Orbitals, accumulate
from kingfit.atomic.mean_field.diis import Diis
from kingfit.atomic.mean_field.hartree_fock import MAX_ITERATIONS, TOLERANCE, MeanField
from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError

DensityMatrices = dict[int, Floats]
"""A symmetric matrix between the basis spinors of each kappa, summed over m."""


@dataclass(frozen=True, eq=False)
class State:
    """An energy, and what gives its shifts, in atomic units.

    A weak local potential V moves the energy by the integral of V times the radial `density` on
    the grid; any weak one-electron operator moves it by its trace with the density `matrices`.
    The two mass shifts are derivatives by m_e / M.
    """

    energy: float
    density: Floats
    normal_mass_shift: float
    specific_mass_shift: float
    matrices: DensityMatrices

    @property
    def mass_shift(self) -> float:
        return self.normal_mass_shift + self.specific_mass_shift

    def __add__(self, other: "State") -> "State":
        kappas = sorted(self.matrices.keys() | other.matrices.keys())
        return State(
            self.energy + other.energy,
            self.density + other.density,
            self.normal_mass_shift + other.normal_mass_shift,
            self.specific_mass_shift + other.specific_mass_shift,
            {k: np.add(self.matrices.get(k, 0.0), other.matrices.get(k, 0.0)) for k in kappas},
        )

    def __mul__(self, factor: float) -> "State":
        return State(
            self.energy * factor,
            self.density * factor,
            self.normal_mass_shift * factor,
            self.specific_mass_shift * factor,
            {kappa: matrix * factor for kappa, matrix in self.matrices.items()},
        )


@dataclass
class Response:
    """A level's D, and the specific mass shift of its integrals outside the mean field."""

    hamiltonian: Hamiltonian
    matrices: DensityMatrices = field(default_factory=dict)
    specific_mass_shift: float = 0.0

    def add_energies(self, orbitals: Orbitals, slopes: Floats) -> None:
        """The level moves by `slopes` times the change of the energies of `orbitals`."""
        vectors = orbitals.vectors
        accumulate(self.matrices, orbitals.kappa, (vectors * slopes) @ vectors.T)

    def add(self, gradient: Gradient, fixed: Orbitals | None = None) -> None:
        """Follow each block of `gradient` as the mean field changes, except the `fixed` one."""
        by_vectors, by_strengths = gradient.finish()
        self.specific_mass_shift += by_strengths[self.hamiltonian.recoil]
        for orbitals, slopes in gradient.by_energies.items():
            self.add_energies(orbitals, slopes)
        for orbitals, slopes in by_vectors.items():
            if orbitals is not fixed:
                # First-order perturbation theory: df mixes each state with all of its kappa.
                states, gaps = orbitals.spectrum.vectors, inverse_gaps(orbitals.spectrum.energies)
                half = states @ (states.T @ slopes @ orbitals.weights.T * gaps) @ states.T / 2
                accumulate(self.matrices, orbitals.kappa, half + half.T)

    def relaxed(self, core: MeanField, energy: float) -> State:
        """The level with `energy`, with the core's relaxation in its shifts."""
        matrices = {kappa: matrix.copy() for kappa, matrix in self.matrices.items()}
        for kappa, matrix in _induced(core, self.matrices).items():
            accumulate(matrices, kappa, matrix)
        recoil = self.hamiltonian.recoil
        normal = sum(np.vdot(recoil.normal_mass_shift(k), d) for k, d in matrices.items())
        specific = self.specific_mass_shift
        for source, spectrum in core.spectra.items():
            indices, counts = core.occupied(source)
            orbitals = spectrum.vectors[:, indices] * np.sqrt(counts)
            for kappa, matrix in matrices.items():
                if recoil.ranks(kappa, source):
                    exchange = recoil.exchange_matrix(kappa, source, orbitals)
                    specific -= float(np.vdot(exchange, matrix))
        return State(energy, _radial_density(core, matrices), float(normal), specific, matrices)


def relaxed_state(core: MeanField, kappa: int, n: int) -> State:
    """One electron in the mean field of the core, which relaxes in the perturbation."""
    spectrum = core.spectra_of([kappa])[kappa]
    orbital = Orbitals.of(spectrum, spectrum.index(n), spectrum.index(n) + 1)
    response = Response(core.hamiltonian)
    response.add_energies(orbital, np.ones(1))
    return response.relaxed(core, float(orbital.energies[0]))


def self_consistent_state(mean_field: MeanField) -> State:
    """All electrons of a configuration. Its energy is stationary, so shifts are plain averages."""
    hamiltonian, energy = mean_field.hamiltonian, mean_field.energy()
    normal = 0.0
    for shell, count in mean_field.configuration.occupations:
        orbital = mean_field.orbital(shell)
        normal += count * float(
            orbital @ hamiltonian.recoil.normal_mass_shift(shell.kappa) @ orbital
        )
    # At fixed orbitals the energy is linear in 1/M.
    total = mean_field.with_recoil(hamiltonian.inverse_mass + 1).energy() - energy
    return State(
        energy, mean_field.density(), normal, total - normal, mean_field.density_matrices()
    )


def _induced(core: MeanField, unrelaxed: DensityMatrices) -> DensityMatrices:
    """D' - D."""
    if not core.spectra:
        return {}
    driven = _core_response(core, unrelaxed)
    induced = driven
    diis = Diis(depth=16)
    for _ in range(MAX_ITERATIONS):
        feedback = _core_response(core, induced)
        updated = {kappa: driven[kappa] + feedback[kappa] for kappa in driven}
        residual = np.concatenate([np.ravel(updated[kappa] - induced[kappa]) for kappa in driven])
        if np.abs(residual).max() < TOLERANCE:
            return updated
        induced = diis.extrapolate(updated, residual)
    raise ConvergenceError(f"the relaxation of the {core.configuration} core has not converged")


def _radial_density(core: MeanField, matrices: DensityMatrices) -> Floats:
    densities = [core.hamiltonian.wave(kappa).density(d) for kappa, d in matrices.items()]
    return np.asarray(np.sum(densities, axis=0))


def _core_response(core: MeanField, source: DensityMatrices) -> DensityMatrices:
    """chi U: the core's first-order change of density in the mean field of `source`."""
    hamiltonian = core.hamiltonian
    direct = hamiltonian.coulomb.direct_potential(_radial_density(core, source))
    response = {}
    for kappa, spectrum in core.spectra.items():
        indices, counts = core.occupied(kappa)
        orbitals = spectrum.vectors[:, indices]
        pushed = hamiltonian.wave(kappa).matrix(direct) @ orbitals
        for other, matrix in source.items():
            pushed -= hamiltonian.exchange_with(other, matrix, kappa, orbitals)
        mixing = spectrum.vectors.T @ pushed * inverse_gaps(spectrum.energies)[:, indices]
        mixing[indices] = 0.0  # Mixing among full subshells changes nothing.
        change = spectrum.vectors @ mixing @ (orbitals * counts).T
        response[kappa] = change + change.T
    return response
