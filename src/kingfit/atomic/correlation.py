"""The second-order correlation potential Sigma of one electron above a closed core.

    <v|Sigma(e)|v> = sum_k sum_xyz Q_k(vx, yz) W_k(vx, yz) / ([k] [j_v] (e + e_x - e_y - e_z))

where x is in the core and y, z are excited, or x is excited and y, z are in the core. Q_k is the
reduced Coulomb integral that takes v to y and x to z, and W_k adds its exchange partner:

    W_k(vx, yz) = Q_k(vx, yz) + [k] sum_l {j_v j_y k; j_x j_z l} Q_l(vx, zy).

The sum is differentiated by every orbital and energy in it. The derivative by v is 2 Sigma v.
The others say how Sigma changes in a weak field, which the finite-field method finds by
recomputing it.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement, product
from typing import NamedTuple, TypeVar

import numpy as np

from kingfit.atomic.angular import kappas_of, multipoles, reduced_c, six_j, two_j
from kingfit.atomic.basis import Spectrum, inverse_gaps
from kingfit.atomic.hartree_fock import MeanField
from kingfit.atomic.relaxation import DensityMatrices
from kingfit.base.arrays import Floats

MAX_L = 6
_Key = TypeVar("_Key")


class Block(NamedTuple):
    """The core states, or the excited states, of one kappa."""

    kappa: int
    in_core: bool


class _Derivatives:
    """Derivatives of <v|Sigma|v>, summed channel by channel."""

    def __init__(self) -> None:
        self.by_valence_moments: dict[Block, Floats] = defaultdict(_zero)
        self.by_pair_moments: dict[tuple[Block, Block], Floats] = defaultdict(_zero)
        self.by_energies: dict[Block, Floats] = defaultdict(_zero)
        self.by_own_energy = 0.0


class CorrelationPotential:
    """Sigma of a closed core, from all its electrons and all excited states up to `max_l`."""

    def __init__(self, core: MeanField, max_l: int = MAX_L) -> None:
        self.coulomb = core.coulomb
        kappas = [kappa for ell in range(max_l + 1) for kappa in kappas_of(ell)]
        self.spectra: dict[int, Spectrum] = {
            kappa: self.coulomb.wave(kappa).solve(potential)
            for kappa, potential in core.potential_matrices(kappas).items()
        }
        self._states: dict[Block, slice] = {}
        for kappa, spectrum in self.spectra.items():
            first, filled = spectrum.first_electron, len(core.occupied(kappa)[0])
            self._states[Block(kappa, False)] = slice(first + filled, None)
            if filled:
                self._states[Block(kappa, True)] = slice(first, first + filled)
        self._core = [block for block in self._states if block.in_core]
        self._excited = [block for block in self._states if not block.in_core]
        # Shape (splines, x, z), for one of x and z in the core and the other excited.
        self._pair_moments: dict[tuple[Block, Block], Floats] = {}
        for hole, particle in product(self._core, self._excited):
            moments = self._moments(particle, hole.kappa, self._vectors(hole))
            self._pair_moments[particle, hole] = moments
            self._pair_moments[hole, particle] = moments.transpose(0, 2, 1).copy()

    def nearest_pole(self, kappa: int, energy: float) -> float:
        """The gap in hartree from `energy` to the poles of Sigma; negative once it is past one."""
        gaps = [np.inf]
        for x, y, z in self._channels(kappa):
            denominators = self._denominators(energy, x, y, z)
            gaps.append(-denominators.max() if x.in_core else denominators.min())
        return float(min(gaps))

    def apply(self, kappa: int, energy: float, orbital: Floats) -> Floats:
        """Sigma(energy) times `orbital`, as its matrix elements with the basis spinors."""
        derivatives = self._differentiate(kappa, energy, orbital, by_everything=False)
        result = np.zeros_like(orbital)
        for y, weights in derivatives.by_valence_moments.items():
            by_spinor = (weights @ self._vectors(y).T)[:, :, None]
            result += self.coulomb.moments_gradient(y.kappa, kappa, by_spinor)[:, 0] / 2
        return result

    def response(self, kappa: int, energy: float, orbital: Floats) -> tuple[DensityMatrices, float]:
        """D and d/de, where <Sigma> changes by Tr(D df) when the mean field changes by df."""
        derivatives = self._differentiate(kappa, energy, orbital, by_everything=True)
        by_vectors: dict[Block, Floats] = defaultdict(_zero)
        for y, weights in derivatives.by_valence_moments.items():
            moments = self.coulomb.moments(y.kappa, kappa, orbital[:, None])[:, :, 0]
            _add(by_vectors, y, moments.T @ weights)
        for hole, particle in product(self._core, self._excited):
            weights = np.zeros_like(self._pair_moments[particle, hole])
            weights += derivatives.by_pair_moments[particle, hole]
            weights.transpose(0, 2, 1)[...] += derivatives.by_pair_moments[hole, particle]
            moments = self.coulomb.moments(particle.kappa, hole.kappa, self._vectors(hole))
            by_particle = np.tensordot(moments, weights, ((0, 2), (0, 2)))
            by_spinor = self._vectors(particle) @ weights
            by_hole = self.coulomb.moments_gradient(particle.kappa, hole.kappa, by_spinor)
            _add(by_vectors, particle, by_particle)
            _add(by_vectors, hole, by_hole)
        matrices: DensityMatrices = defaultdict(_zero)
        for block, gradient in by_vectors.items():
            # First-order perturbation theory: df mixes each state with all others of its kappa.
            spectrum, states = self.spectra[block.kappa], self._states[block]
            mixing = spectrum.vectors.T @ gradient * inverse_gaps(spectrum.energies)[:, states]
            own = self._vectors(block)
            half = (spectrum.vectors @ mixing + own * derivatives.by_energies[block]) @ own.T / 2
            _add(matrices, block.kappa, half + half.T)
        return dict(matrices), derivatives.by_own_energy

    def _differentiate(
        self, kappa: int, energy: float, orbital: Floats, *, by_everything: bool
    ) -> _Derivatives:
        moments = {y: self._moments(y, kappa, orbital[:, None])[:, :, 0] for y in self._states}
        total = _Derivatives()
        for x, y, z in self._channels(kappa):
            # Arrays have the axes (k, y, x, z); `flipped` exchanges y and z.
            orders = [(y, z)] if y == z else [(y, z), (z, y)]
            kernels = [self._kernels(kappa, x, *order) for order in orders]
            potentials = [
                kernel @ moments[order[0]] for kernel, order in zip(kernels, orders, strict=True)
            ]
            integrals = [
                np.tensordot(potential, self._pair_moments[x, order[1]], (1, 0))
                for potential, order in zip(potentials, orders, strict=True)
            ]
            for i, (first, second) in enumerate(orders):
                weights, recoupling = _recoupling(kappa, x.kappa, first.kappa, second.kappa)
                flipped = np.tensordot(recoupling, integrals[-1 - i], 1).transpose(0, 3, 2, 1)
                inverse = 1 / self._denominators(energy, x, first, second)
                amplitudes = (weights[:, None, None, None] * integrals[i] + flipped) * inverse
                # Each integral stands once on the left and once on the right, hence the 2.
                pair = self._pair_moments[x, second]
                by_potential = np.tensordot(amplitudes, pair, ((2, 3), (1, 2)))
                by_moments = 2 * np.tensordot(kernels[i], by_potential, ((0, 1), (0, 2)))
                _add(total.by_valence_moments, first, by_moments)
                if by_everything:
                    by_pair = 2 * np.tensordot(potentials[i], amplitudes, ((0, 2), (0, 1)))
                    _add(total.by_pair_moments, (x, second), by_pair)
                    slopes = np.sum(integrals[i] * amplitudes, axis=0) * inverse
                    _add(total.by_energies, first, slopes.sum(axis=(1, 2)))
                    _add(total.by_energies, x, -slopes.sum(axis=(0, 2)))
                    _add(total.by_energies, second, slopes.sum(axis=(0, 1)))
                    total.by_own_energy -= float(slopes.sum())
        return total

    def _channels(self, kappa: int) -> Iterator[tuple[Block, Block, Block]]:
        """Each (x, y, z) that angular momentum and parity allow, with y and z in one order."""
        for spectators, pairs in ((self._core, self._excited), (self._excited, self._core)):
            for x, pair in product(spectators, combinations_with_replacement(pairs, 2)):
                for y, z in (pair, pair[::-1]):
                    if _ranks(kappa, x.kappa, y.kappa, z.kappa):
                        yield x, y, z
                        break

    def _kernels(self, kappa: int, x: Block, y: Block, z: Block) -> Floats:
        """The Coulomb kernel times the angular factor of Q_k, for each rank k."""
        size = len(self.coulomb.kernel(0))
        kernels = [
            (-1) ** k
            * reduced_c(kappa, y.kappa, k)
            * reduced_c(x.kappa, z.kappa, k)
            * self.coulomb.kernel(k)
            for k in _ranks(kappa, x.kappa, y.kappa, z.kappa)
        ]
        return np.reshape(kernels, (-1, size, size))

    def _denominators(self, energy: float, x: Block, y: Block, z: Block) -> Floats:
        e_x, e_y, e_z = (self.spectra[b.kappa].energies[self._states[b]] for b in (x, y, z))
        return energy + e_x[:, None] - e_z - e_y[:, None, None]

    def _vectors(self, block: Block) -> Floats:
        return self.spectra[block.kappa].vectors[:, self._states[block]]

    def _moments(self, block: Block, kappa: int, orbitals: Floats) -> Floats:
        """Shape (splines, states of `block`, orbitals)."""
        return self._vectors(block).T @ self.coulomb.moments(block.kappa, kappa, orbitals)


def _ranks(v: int, x: int, y: int, z: int) -> list[int]:
    return [k for k in multipoles(v, y) if k in multipoles(x, z)]


def _recoupling(v: int, x: int, y: int, z: int) -> tuple[Floats, Floats]:
    """The weights of Q_k(vx, yz) and of Q_l(vx, zy) in W_k / ([k] [j_v])."""
    direct, exchange = _ranks(v, x, y, z), _ranks(v, x, z, y)
    jv, jx, jy, jz = (two_j(kappa) for kappa in (v, x, y, z))
    symbols = [[six_j(jv, jy, 2 * k, jx, jz, 2 * other) for other in exchange] for k in direct]
    weights = 1 / (2 * np.array(direct, dtype=float) + 1)
    return weights / (jv + 1), np.reshape(symbols, (len(direct), len(exchange))) / (jv + 1)


def _zero() -> Floats:
    return np.zeros(())


def _add(sums: dict[_Key, Floats], key: _Key, term: Floats) -> None:
    sums[key] = sums[key] + term
