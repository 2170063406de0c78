"""Antisymmetric states of two electrons, and the matrix of an interaction between them.

A state of given J and parity is a vector of amplitudes of |ab J>, block of orbitals by block. For
two electrons in one block it holds both (a, b) and (b, a), each with 1/sqrt(2) of the amplitude,
so that every block of a matrix is a plain array with the axes (a, b, c, d).
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations_with_replacement, product
from math import sqrt

import numpy as np
from scipy import sparse

from kingfit.atomic.angular import couplings, parity, six_j, two_j
from kingfit.atomic.interaction.integrals import Multipoles, Orbitals
from kingfit.base.arrays import Floats

Symmetry = tuple[int, int]
"""J and parity (0 or 1) of a pair."""
Matrices = dict[Symmetry, Floats]
Source = Callable[[Orbitals, Orbitals, Orbitals, Orbitals], Multipoles]
Sink = Callable[[Orbitals, Orbitals, Orbitals, Orbitals, Multipoles], None]
_Blocks = tuple[Orbitals, Orbitals]


class Pairs:
    """Where each pair of `blocks` stands in the vectors of some symmetries."""

    def __init__(self, blocks: Sequence[Orbitals], symmetries: Collection[Symmetry]) -> None:
        self.blocks = tuple(blocks)
        self.sizes = dict.fromkeys(symmetries, 0)
        self.places: dict[_Blocks, dict[Symmetry, slice]] = {}
        for a, b in combinations_with_replacement(blocks, 2):
            for j in couplings(a.kappa, b.kappa):
                if (symmetry := (j, parity(a.kappa, b.kappa))) in self.sizes:
                    start = self.sizes[symmetry]
                    self.sizes[symmetry] += a.size * b.size
                    self.places.setdefault((a, b), {})[symmetry] = slice(
                        start, self.sizes[symmetry]
                    )

    def combined(
        self, rotations: Mapping[Orbitals, Floats]
    ) -> tuple["Pairs", dict[Symmetry, sparse.csr_array]]:
        """The pairs of some combinations of the orbitals, and their amplitudes among these."""
        new = {old: old.combined(rotations[old]) for old in self.blocks if old in rotations}
        pairs = Pairs(list(new.values()), self.sizes)
        parts: dict[Symmetry, list[Floats]] = {
            symmetry: [np.zeros((0, 0))] for symmetry in self.sizes
        }
        for (a, b), places in self.places.items():
            kept = [rotations.get(block, np.zeros((block.size, 0))) for block in (a, b)]
            for symmetry in places:
                parts[symmetry].append(np.asarray(np.kron(*kept)))
        maps = {symmetry: sparse.csr_array(sparse.block_diag(p)) for symmetry, p in parts.items()}
        for matrix in maps.values():
            matrix.eliminate_zeros()
        return pairs, maps

    def add_one_body(self, matrices: Matrices, operators: Mapping[Orbitals, Floats]) -> None:
        """Add h(1) + h(2) to `matrices`, where h has a matrix in each block."""
        for (a, b), places in self.places.items():
            both = np.kron(operators[a], np.eye(b.size)) + np.kron(np.eye(a.size), operators[b])
            for symmetry, place in places.items():
                matrices[symmetry][place, place] += both

    def one_body_density(self, densities: Matrices) -> dict[Orbitals, Floats]:
        """The derivative of sum(densities * matrices) by the operators of `add_one_body`."""
        traces = {block: np.zeros((block.size, block.size)) for block in self.blocks}
        for (a, b), places in self.places.items():
            for symmetry, place in places.items():
                if symmetry in densities:
                    block = densities[symmetry][place, place].reshape((a.size, b.size) * 2)
                    traces[a] += np.einsum("abcb->ac", block)
                    traces[b] += np.einsum("abad->bd", block)
        return traces


def pair_matrices(left: Pairs, right: Pairs, source: Source) -> Matrices:
    """<ab J|V|cd J> for the interaction whose Y_k(ac, bd) come from `source`."""
    matrices = {key: np.zeros((size, right.sizes[key])) for key, size in left.sizes.items()}
    for (a, b), (c, d), symmetries in _meetings(left, right, left.sizes):
        total = np.zeros((len(symmetries), a.size, b.size, c.size, d.size))
        direct = source(a, c, b, d)
        for swapped, (ranks, values) in enumerate(
            (direct, direct if c is d else source(a, d, b, c))
        ):
            if ranks:
                factors = _factors(_kappas(a, b, c, d), symmetries, ranks, bool(swapped))
                axes = (0, 1, 3, 4, 2) if swapped else (0, 1, 3, 2, 4)
                total += np.tensordot(factors, values, 1).transpose(axes)
        for symmetry, block in zip(symmetries, total, strict=True):
            rows, columns = left.places[a, b][symmetry], right.places[c, d][symmetry]
            matrices[symmetry][rows, columns] = block.reshape(a.size * b.size, -1)
            if left is right and rows != columns:
                matrices[symmetry][columns, rows] = block.reshape(a.size * b.size, -1).T
    return matrices


def add_pair_matrices(
    left: Pairs,
    right: Pairs,
    weights: Matrices,
    ranks_of: Callable[[Orbitals, Orbitals, Orbitals, Orbitals], tuple[int, ...]],
    sink: Sink,
) -> None:
    """Hand to `sink` the weight of each Y_k in the sum of `weights` times `pair_matrices`.

    Where `left` is `right`, the weights must be symmetric.
    """
    for (a, b), (c, d), symmetries in _meetings(left, right, weights):
        blocks = [weights[s][left.places[a, b][s], right.places[c, d][s]] for s in symmetries]
        total = np.reshape(blocks, (-1, a.size, b.size, c.size, d.size))
        mirrored = 2 if left is right and (a, b) != (c, d) else 1
        for swapped, (first, second) in enumerate(((c, d), (d, c))):
            if ranks := ranks_of(a, first, b, second):
                factors = _factors(_kappas(a, b, c, d), symmetries, ranks, bool(swapped))
                axes = (0, 1, 4, 2, 3) if swapped else (0, 1, 3, 2, 4)
                values = np.tensordot(mirrored * factors.T, total.transpose(axes), 1)
                sink(a, first, b, second, Multipoles(ranks, values))


def _meetings(
    left: Pairs, right: Pairs, wanted: Collection[Symmetry]
) -> Iterator[tuple[_Blocks, _Blocks, tuple[Symmetry, ...]]]:
    """The pairs of blocks with a symmetry in common; of a symmetric matrix, one half."""
    half = combinations_with_replacement(left.places, 2)
    for first, second in half if left is right else product(left.places, right.places):
        shared = tuple(s for s in left.places[first] if s in right.places[second] and s in wanted)
        if shared:
            yield first, second, shared


def _kappas(*blocks: Orbitals) -> tuple[int, ...]:
    return tuple(block.kappa for block in blocks)


@cache
def _factors(
    kappas: tuple[int, ...], symmetries: tuple[Symmetry, ...], ranks: tuple[int, ...], swapped: bool
) -> Floats:
    """The weights of Y_k(ac, bd), or of Y_k(ad, bc) if `swapped`; shape (symmetries, ranks)."""
    ja, jb, jc, jd = map(two_j, kappas)
    norm = 1 / sqrt((1 + (kappas[0] == kappas[1])) * (1 + (kappas[2] == kappas[3])))
    if swapped:
        jc, jd = jd, jc
    factors = np.empty((len(symmetries), len(ranks)))
    for row, (j, _) in zip(factors, symmetries, strict=True):
        sign = (-1) ** ((ja + jc) // 2 + j + swapped * (1 + (jc + jd) // 2 + j))
        row[:] = [sign * norm * six_j(ja, jb, 2 * j, jd, jc, 2 * k) for k in ranks]
    return factors
