"""The valence electrons above a closed core: their Hamiltonian, its levels, and their shifts.

The orbitals are the states of one electron in the core's field. With the core's correlation,

    H = sum_i (e_i + Sigma1_i) + sum_i<j (V_ij + Sigma2_ij).

A level's derivatives are those of the whole calculation: its pair density is carried back through
every integral to the orbitals, and from there to the core. So one pass gives F, K and every X.
"""

from collections.abc import Collection, Iterator
from itertools import combinations, combinations_with_replacement

import numpy as np

from kingfit.atomic.angular import kappas_up_to, orbital_l, reduced_c
from kingfit.atomic.ci.davidson import Davidson
from kingfit.atomic.ci.states import Occupied, States
from kingfit.atomic.configuration import Subshell
from kingfit.atomic.dirac.basis import PartialWave, Spectrum
from kingfit.atomic.interaction.integrals import Gradient, Integrals, Orbitals
from kingfit.atomic.interaction.pairs import Matrices, Pairs, add_pair_matrices, pair_matrices
from kingfit.atomic.levels import BeyondSolverError, Space
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.atomic.mbpt.sigma1 import MIN_POLE_DISTANCE, add_sigma1, nearest_pole, sigma1
from kingfit.atomic.mbpt.sigma2 import add_sigma2, sigma2
from kingfit.atomic.mean_field.hartree_fock import MeanField
from kingfit.atomic.mean_field.relaxation import Response, State
from kingfit.base.arrays import Floats

# The core's correlation is differentiated among natural orbitals that hold more than this.
MIN_OCCUPATION = 1e-7


class Valence:
    """`electrons` in the orbitals of a `space`, for levels of the given (2J, parity)."""

    def __init__(
        self, core: MeanField, space: Space, electrons: int, symmetries: Collection[tuple[int, int]]
    ) -> None:
        self.core, self.space, self.electrons = core, space, electrons
        hamiltonian, kappas = core.hamiltonian, kappas_up_to(len(space.orbitals) - 1)
        correlated = space.core_max_l is not None and bool(core.spectra)
        self._excitations = (
            Excitations(core, space.core_max_l or 0, space.cutoff) if correlated else None
        )
        spectra = dict(self._excitations.spectra) if self._excitations else {}
        spectra |= core.spectra_of([kappa for kappa in kappas if kappa not in spectra])
        blocks: list[Orbitals] = []
        self.subshells: list[Subshell] = []
        for kappa in kappas:
            ell, filled = orbital_l(kappa), len(core.occupied(kappa)[0])
            count = space.orbitals[ell]
            blocks.append(_lowest_empty(hamiltonian.wave(kappa), spectra[kappa], filled, count))
            self.subshells += [
                Subshell(ell + 1 + filled + i, kappa) for i in range(blocks[-1].size)
            ]
        self.active = np.array([(shell.n, shell.ell) in space.active for shell in self.subshells])
        self.pairs = Pairs(blocks, space.pair_symmetries(electrons, symmetries))
        self._integrals = Integrals(hamiltonian.forces)
        self._matrices = pair_matrices(self.pairs, self.pairs, self._integrals.get)
        one_body = {block: np.diag(block.energies) for block in blocks}
        if self._excitations:
            self._lowest = _denominator_orbitals(self._excitations, blocks)
            self._correlate(self._excitations, one_body)
        self._energies = np.concatenate([np.diag(one_body[block]) for block in blocks])
        shared = {block: matrix / (electrons - 1) for block, matrix in one_body.items()}
        self.pairs.add_one_body(self._matrices, shared)

    def orbital_energy(self, subshell: Subshell) -> float:
        """That of one electron alone above the core, in hartree."""
        return float(self._energies[self.subshells.index(subshell)])

    def states(self, twice_j: int, odd: int) -> tuple[States, Davidson]:
        """All states of one symmetry, and the search for the lowest levels among them."""
        configurations = [
            occupied
            for occupied in self._configurations()
            if sum(self.subshells[orbital].ell for orbital in occupied) % 2 == odd
        ]
        states = States(self.pairs, configurations, twice_j, self.active)
        repulsion = self._monopoles()
        diagonal = self._energies[states.occupied].sum(axis=1)
        for a, b in combinations(states.occupied.T, 2):
            diagonal += repulsion[a, b]
        return states, Davidson(states.operator(self._matrices), diagonal)

    def state(self, states: States, energy: float, vector: Floats) -> State:
        """The shifts of an eigenstate."""
        densities = states.pair_densities(vector)
        occupations = {
            block: trace / (self.electrons - 1)
            for block, trace in self.pairs.one_body_density(densities).items()
        }
        response, gradient = Response(self.core.hamiltonian), Gradient(self._integrals)
        add_pair_matrices(self.pairs, self.pairs, densities, self._integrals.ranks, gradient.add)
        gradient.by_energies = {block: np.diag(matrix) for block, matrix in occupations.items()}
        response.add(gradient)
        if self._excitations:
            self._add_correlation(response, self._excitations, densities, occupations)
        return response.relaxed(self.core, energy)

    def _correlate(self, excitations: Excitations, one_body: dict[Orbitals, Floats]) -> None:
        for block, matrix in one_body.items():
            matrix += sigma1(excitations, block, self._lowest[block.kappa].energies[0])
        kept = {block: np.eye(block.size, count) for block, count in self._screened()}
        pairs, maps = self.pairs.combined(kept)
        for symmetry, matrix in sigma2(excitations, pairs, self._lowest).items():
            rows = maps[symmetry].nonzero()[0]
            self._matrices[symmetry][np.ix_(rows, rows)] += matrix

    def _add_correlation(
        self,
        response: Response,
        excitations: Excitations,
        densities: Matrices,
        occupations: dict[Orbitals, Floats],
    ) -> None:
        gradient = Gradient(excitations.integrals)
        for block, matrix in occupations.items():
            weights, natural = _natural_orbitals(matrix)
            if weights.size:
                lowest, weighted = self._lowest[block.kappa], block.combined(natural * weights**0.5)
                slope = add_sigma1(gradient, excitations, weighted, lowest.energies[0])
                response.add_energies(lowest, np.array([slope]))
        rotations = {
            block: np.eye(block.size, count)
            @ _natural_orbitals(occupations[block][:count, :count])[1]
            for block, count in self._screened()
        }
        pairs, maps = self.pairs.combined({b: r for b, r in rotations.items() if r.size})
        natural_densities = {s: maps[s].T @ (maps[s].T @ d).T for s, d in densities.items()}
        add_sigma2(gradient, excitations, pairs, self._lowest, natural_densities)
        response.add(gradient)

    def _screened(self) -> Iterator[tuple[Orbitals, int]]:
        """The blocks in Sigma2, each with its number of orbitals there."""
        for block in self.pairs.blocks:
            if (ell := orbital_l(block.kappa)) < len(self.space.screened):
                yield block, min(block.size, self.space.screened[ell])

    def _configurations(self) -> Iterator[Occupied]:
        inside, outside = (np.flatnonzero(which).tolist() for which in (self.active, ~self.active))
        for excited in range(min(self.space.excited, self.electrons) + 1):
            for staying in combinations_with_replacement(inside, self.electrons - excited):
                for leaving in combinations_with_replacement(outside, excited):
                    occupied = tuple(sorted(staying + leaving))
                    if all(occupied.count(o) <= self.subshells[o].capacity for o in occupied):
                        yield occupied

    def _monopoles(self) -> Floats:
        """The repulsion of the spherical charges of each two orbitals."""
        charges = []
        for block in self.pairs.blocks:
            vectors = self._integrals.pair(block, block)[0].vectors[:, :: block.size + 1]
            charges.append(vectors / reduced_c(block.kappa, block.kappa, 0))
        return np.asarray(np.hstack(charges).T @ np.hstack(charges))


def _lowest_empty(wave: PartialWave, spectrum: Spectrum, filled: int, count: int) -> Orbitals:
    """Each is positive on its first lobe, so that those of one n and l have like signs."""
    first = spectrum.first_electron + filled
    block = Orbitals.of(spectrum, first, first + count)
    large = wave.large @ block.vectors
    lobe = np.argmax(np.abs(large) > 0.01 * np.abs(large).max(axis=0), axis=0)
    return block.combined(np.diag(np.sign(large[lobe, np.arange(block.size)])))


def _denominator_orbitals(excitations: Excitations, blocks: list[Orbitals]) -> dict[int, Orbitals]:
    """The lowest orbital of each kappa; or the lowest of all, where that is near a pole."""
    lowest = {block.kappa: block.combined(np.eye(block.size, 1)) for block in blocks}
    deepest = min(lowest.values(), key=lambda orbital: orbital.energies[0])
    for kappa, orbital in lowest.items():
        if nearest_pole(excitations, kappa, orbital.energies[0]) < 2 * MIN_POLE_DISTANCE:
            lowest[kappa] = deepest
            if nearest_pole(excitations, kappa, deepest.energies[0]) < MIN_POLE_DISTANCE:
                raise BeyondSolverError(
                    "the core is as easily excited as the valence electrons, so second order fails"
                )
    return lowest


def _natural_orbitals(density: Floats) -> tuple[Floats, Floats]:
    occupations, orbitals = np.linalg.eigh(density)
    kept = occupations > MIN_OCCUPATION
    return occupations[kept], orbitals[:, kept]
