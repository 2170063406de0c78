"""Two-electron integrals between blocks of orbitals, and the derivatives of a sum of them.

An energy is differentiated backwards: the weight of each integral in it goes to `Gradient.add`,
which returns the derivative by every orbital at about twice the cost of the integrals.
"""

from collections import ChainMap
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from kingfit.atomic.dirac.basis import Spectrum
from kingfit.atomic.interaction.force import Force
from kingfit.atomic.interaction.hamiltonian import Forces
from kingfit.base.arrays import Floats

_Key = TypeVar("_Key")


@dataclass(frozen=True, eq=False)
class Orbitals:
    """Some combinations of the states of a spectrum; `weights` has the shape (states, orbitals)."""

    spectrum: Spectrum
    weights: Floats

    @classmethod
    def of(cls, spectrum: Spectrum, start: int, stop: int | None) -> "Orbitals":
        """The states from `start` to `stop`."""
        return cls(spectrum, np.eye(len(spectrum.energies))[:, start:stop])

    @property
    def kappa(self) -> int:
        return self.spectrum.kappa

    @property
    def size(self) -> int:
        return int(self.weights.shape[1])

    @cached_property
    def vectors(self) -> Floats:
        """The coefficients of the spinors, shape (spinors, orbitals)."""
        return self.spectrum.vectors @ self.weights

    @cached_property
    def energies(self) -> Floats:
        """The mean-field energy of each orbital, in hartree."""
        return self.spectrum.energies @ self.weights**2

    def combined(self, rotation: Floats) -> "Orbitals":
        """The combinations of these orbitals in the columns of `rotation`."""
        return Orbitals(self.spectrum, self.weights @ rotation)


class Multipoles(NamedTuple):
    """Y_k(ac, bd) for each of `ranks`; `values` has the axes (k, a, c, b, d)."""

    ranks: tuple[int, ...]
    values: Floats


class _Pair(NamedTuple):
    """L_k(ac) of all forces, shape (P, a * c), with g_P and the sign under a <-> c."""

    vectors: Floats
    metric: Floats
    symmetry: Floats


class Integrals:
    """The integrals of some forces. It remembers the vectors of each pair of blocks."""

    def __init__(self, forces: Forces, known: "Integrals | None" = None) -> None:
        """What `known` has worked out is shared; what is added here is not kept in it."""
        self.forces = forces
        self._pairs: ChainMap[tuple[Orbitals, Orbitals], dict[int, _Pair]] = (
            known._pairs.new_child() if known else ChainMap()
        )

    def ranks(self, a: Orbitals, c: Orbitals, b: Orbitals, d: Orbitals) -> tuple[int, ...]:
        """The ranks that `get` gives."""
        right = self.pair(b, d)
        return tuple(k for k in self.pair(a, c) if k in right)

    def get(self, a: Orbitals, c: Orbitals, b: Orbitals, d: Orbitals) -> Multipoles:
        """Y_k(ac, bd). The caller sees to it that parity is conserved."""
        left, right = self.pair(a, c), self.pair(b, d)
        ranks = tuple(k for k in left if k in right)
        values = np.empty((len(ranks), a.size * c.size, b.size * d.size))
        for value, k in zip(values, ranks, strict=True):
            np.matmul(left[k].vectors.T * left[k].metric, right[k].vectors, out=value)
        return Multipoles(ranks, values.reshape(len(ranks), a.size, c.size, b.size, d.size))

    def pair(self, a: Orbitals, c: Orbitals) -> dict[int, _Pair]:
        """The vectors of two blocks, by rank."""
        if (a, c) not in self._pairs:
            self._pairs[a, c] = self._turned(a, c) if a.size < c.size else self._computed(a, c)
        return self._pairs[a, c]

    def _turned(self, a: Orbitals, c: Orbitals) -> dict[int, _Pair]:
        """Moments cost in proportion to their second block, so the smaller one goes there."""
        return {
            k: pair._replace(vectors=_turn(pair.vectors, pair.symmetry, c.size))
            for k, pair in self.pair(c, a).items()
        }

    def _computed(self, a: Orbitals, c: Orbitals) -> dict[int, _Pair]:
        parts: dict[int, list[_Pair]] = {}
        for force, strength in self.forces.items():
            if ranks := force.ranks(a.kappa, c.kappa):
                moments = a.vectors.T @ force.moments(a.kappa, c.kappa, c.vectors)
                for k in ranks:
                    matrix, signs, symmetry = force.vertex(a.kappa, c.kappa, k)
                    vectors = matrix @ moments.reshape(len(moments), -1)
                    part = _Pair(vectors, strength * signs, np.full(len(signs), symmetry))
                    parts.setdefault(k, []).append(part)
        return {k: _Pair(*map(np.concatenate, zip(*parts[k], strict=True))) for k in sorted(parts)}


class Gradient:
    """The derivatives of an energy by its orbitals, their energies and the forces' strengths."""

    def __init__(self, integrals: Integrals, only: Orbitals | None = None) -> None:
        """With `only`, just the derivative by that block is wanted; it must be the `a` of `add`."""
        self.integrals = Integrals(integrals.forces, integrals)
        self.only = only
        self.by_energies: dict[Orbitals, Floats] = {}
        self._by_pairs: dict[tuple[Orbitals, Orbitals, int], Floats] = {}

    def add(self, a: Orbitals, c: Orbitals, b: Orbitals, d: Orbitals, weights: Multipoles) -> None:
        """Add the sum of `weights` times `integrals.get(a, c, b, d)` to the energy."""
        left, right = self.integrals.pair(a, c), self.integrals.pair(b, d)
        for k, weight in zip(*weights, strict=True):
            matrix = weight.reshape(a.size * c.size, -1)
            accumulate(self._by_pairs, (a, c, k), right[k].vectors @ matrix.T)
            if self.only is None:
                accumulate(self._by_pairs, (b, d, k), left[k].vectors @ matrix)

    def finish(self) -> tuple[dict[Orbitals, Floats], dict[Force, float]]:
        """The derivatives by the `vectors` of each block, and by the strength of each force."""
        folded: dict[tuple[Orbitals, Orbitals], dict[int, Floats]] = {}
        for (a, c, k), weights in self._by_pairs.items():
            if a.size < c.size:
                turned = _turn(weights, self.integrals.pair(a, c)[k].symmetry, a.size)
                accumulate(folded.setdefault((c, a), {}), k, turned)
            else:
                accumulate(folded.setdefault((a, c), {}), k, weights.copy())
        by_vectors: dict[Orbitals, Floats] = {}
        by_strengths = dict.fromkeys(self.integrals.forces, 0.0)
        for (a, c), by_rank in folded.items():
            pairs, used = self.integrals.pair(a, c), dict.fromkeys(by_rank, 0)
            for force, strength in self.integrals.forces.items():
                by_moments = []
                for k in by_rank.keys() & force.ranks(a.kappa, c.kappa):
                    matrix, signs, _ = force.vertex(a.kappa, c.kappa, k)
                    own = slice(used[k], used[k] + len(signs))
                    used[k] = own.stop
                    signed = by_rank[k][own] * signs[:, None]
                    # Each integral has two vectors.
                    by_strengths[force] += float(np.vdot(signed, pairs[k].vectors[own])) / 2
                    by_moments.append(strength * matrix.T @ signed)
                if strength and by_moments:
                    weights = np.sum(by_moments, axis=0).reshape(-1, a.size, c.size)
                    self._through_moments(force, a, c, weights, by_vectors)
        return by_vectors, by_strengths

    def _through_moments(
        self, force: Force, a: Orbitals, c: Orbitals, weights: Floats, sums: dict[Orbitals, Floats]
    ) -> None:
        if self.only in (None, a):
            moments = force.moments(a.kappa, c.kappa, c.vectors)
            accumulate(sums, a, np.tensordot(moments, weights, ((0, 2), (0, 2))))
        if self.only in (None, c):
            accumulate(sums, c, force.moments_gradient(a.kappa, c.kappa, a.vectors @ weights))


def accumulate(sums: dict[_Key, Floats], key: _Key, term: Floats) -> None:
    """Add `term` to an entry in place. A first term becomes the entry, and is not copied."""
    if key in sums:
        sums[key] += term
    else:
        sums[key] = term


def _turn(vectors: Floats, symmetry: Floats, first: int) -> Floats:
    """From the shape (P, a * c) to (P, c * a), where a is `first`."""
    turned = vectors.reshape(len(vectors), first, -1).transpose(0, 2, 1) * symmetry[:, None, None]
    return turned.reshape(len(vectors), -1)
