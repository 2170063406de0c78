"""States of a few electrons with a definite J, and operators on them.

No matrix of the many-electron Hamiltonian is ever stored. A sum over pairs of electrons acts by
splitting each determinant into a pair and its spectators, multiplying by the matrix between
pairs, and joining the parts again. The splitting is one sparse matrix.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, combinations, groupby, product
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from kingfit.atomic.angular import clebsch_gordan, orbital_l, two_j
from kingfit.atomic.interaction.pairs import Matrices, Pairs, Symmetry
from kingfit.base.arrays import Bools, Floats, Ints

Occupied = tuple[int, ...]
"""The orbital of each electron, in rising order. Orbitals are numbered through the blocks."""


class _Split(NamedTuple):
    """From determinants to amplitudes of the shape (`pairs`, spectators), flattened."""

    symmetry: Symmetry
    pairs: Ints
    matrix: sparse.csr_array


class States:
    """All states of some configurations with J = M = `twice_j` / 2.

    `pairs` must have every symmetry that takes part. Spectators are grouped by how many of them
    are outside the `active` orbitals, which keeps the amplitudes of each group dense.
    """

    def __init__(
        self, pairs: Pairs, configurations: Sequence[Occupied], twice_j: int, active: Bools
    ) -> None:
        self.pairs, self.twice_j, self._active = pairs, twice_j, active
        self._block = np.repeat(np.arange(len(pairs.blocks)), [b.size for b in pairs.blocks])
        self._radial = np.concatenate([np.arange(block.size) for block in pairs.blocks])
        self._two_j = np.array([two_j(block.kappa) for block in pairs.blocks])[self._block]
        self._odd = np.array([orbital_l(block.kappa) % 2 for block in pairs.blocks])[self._block]
        spins = self._two_j.tolist()
        coupled = {
            occupied: _coupled(
                tuple((spins[o], len(list(g))) for o, g in groupby(occupied)), twice_j
            )
            for occupied in configurations
        }
        coupled = {occupied: parts for occupied, parts in coupled.items() if parts[1].size}
        counts = [coefficients.shape[1] for _, coefficients in coupled.values()]
        self.places = {
            occupied: slice(stop - count, stop)
            for occupied, count, stop in zip(coupled, counts, accumulate(counts), strict=True)
        }
        self.size = sum(counts)
        self.occupied: Ints = np.repeat(list(coupled), counts, axis=0)
        self._determinants = sparse.csr_array(sparse.block_diag([c for _, c in coupled.values()]))
        orbitals = np.repeat(list(coupled), [len(m) for m, _ in coupled.values()], axis=0)
        projections = np.concatenate([m for m, _ in coupled.values()])
        self._splits = list(self._split(orbitals, projections, twice_j, active))
        self.symmetries = list(dict.fromkeys(split.symmetry for split in self._splits))

    def restricted(self, configurations: Sequence[Occupied]) -> tuple["States", Ints]:
        """The states of some of the configurations, and their places among these."""
        rows = np.concatenate([np.arange(self.size)[self.places[c]] for c in configurations])
        return States(self.pairs, configurations, self.twice_j, self._active), rows

    def operator(self, matrices: Matrices) -> "Operator":
        """The sum of an operator over all pairs of electrons."""
        parts = []
        for symmetry, used, matrix in self._splits:
            whole = matrices[symmetry]
            parts.append((matrix, whole if len(used) == len(whole) else whole[np.ix_(used, used)]))
        return Operator(self._determinants, parts)

    def pair_densities(self, vector: Floats) -> Matrices:
        """The derivative of an operator's average in the state `vector` by its matrices."""
        determinants = self._determinants @ vector
        densities: Matrices = {}
        for symmetry, used, matrix in self._splits:
            amplitudes = (matrix @ determinants).reshape(len(used), -1)
            size = self.pairs.sizes[symmetry]
            if symmetry not in densities and len(used) == size:
                densities[symmetry] = amplitudes @ amplitudes.T
            else:
                density = densities.setdefault(symmetry, np.zeros((size, size)))
                density[np.ix_(used, used)] += amplitudes @ amplitudes.T
        return densities

    def _split(self, orbitals: Ints, m: Ints, twice_j: int, active: Bools) -> Iterator[_Split]:
        """`m` counts projections from -j; it and `orbitals` are (determinants, electrons)."""
        count, electrons = orbitals.shape
        choices = list(combinations(range(electrons), 2))
        orders = [[*pair, *(i for i in range(electrons) if i not in pair)] for pair in choices]
        orbitals, m = (np.concatenate([x[:, order] for order in orders]) for x in (orbitals, m))
        signs = np.repeat([(-1.0) ** (i + j + 1) for i, j in choices], count)
        determinant = np.tile(np.arange(count), len(choices))
        width = int(self._two_j.max()) + 1
        digits = (width * len(self._block)) ** np.arange(electrons - 2)
        spectators = (orbitals[:, 2:] * width + m[:, 2:]) @ digits
        group = np.sum(~active[orbitals[:, 2:]], axis=1)
        reach = self._two_j[orbitals[:, 2:]].sum(axis=1)
        a, b = orbitals[:, 0], orbitals[:, 1]
        ja, jb, odd = self._two_j[a], self._two_j[b], self._odd[a] ^ self._odd[b]
        for symmetry in self.pairs.sizes:
            j = 2 * symmetry[0]
            fits = (odd == symmetry[1]) & (abs(ja - jb) <= j) & (j <= ja + jb)
            fits &= (abs(j - twice_j) <= reach) & (abs(2 * (m[:, 0] + m[:, 1]) - ja - jb) <= j)
            table = _coupling_table(width, j)
            for outside in np.unique(group[fits]):
                at = np.flatnonzero(fits & (group == outside))
                values = signs[at] * table[ja[at] // 2, jb[at] // 2, m[at, 0], m[at, 1]]
                twins = self._block[a[at]] == self._block[b[at]]
                values[twins] /= sqrt(2)
                values = np.concatenate([values, (-1) ** symmetry[0] * values[twins]])
                places = np.concatenate(
                    [
                        self._place(symmetry, a[at], b[at]),
                        self._place(symmetry, b[at][twins], a[at][twins]),
                    ]
                )
                at = np.concatenate([at, at[twins]])
                used, row = np.unique(places, return_inverse=True)
                watching, column = np.unique(spectators[at], return_inverse=True)
                entries = (values, (row * len(watching) + column, determinant[at]))
                shape = (len(used) * len(watching), count)
                yield _Split(symmetry, used, sparse.csr_array(entries, shape=shape))

    def _place(self, symmetry: Symmetry, a: Ints, b: Ints) -> Ints:
        blocks = self.pairs.blocks
        starts = np.zeros((len(blocks), len(blocks)), dtype=np.intp)
        for (first, second), places in self.pairs.places.items():
            if symmetry in places:
                starts[blocks.index(first), blocks.index(second)] = places[symmetry].start
        sizes = np.array([block.size for block in blocks])[self._block[b]]
        start = starts[self._block[a], self._block[b]]
        return np.asarray(start + self._radial[a] * sizes + self._radial[b])


@dataclass(frozen=True, eq=False)
class Operator:
    """Call it with vectors of the shape (states, vectors)."""

    determinants: sparse.csr_array
    parts: list[tuple[sparse.csr_array, Floats]]

    def __call__(self, vectors: Floats) -> Floats:
        expanded = self.determinants @ vectors
        result = np.zeros_like(expanded)
        for split, matrix in self.parts:
            amplitudes = (split @ expanded).reshape(len(matrix), -1)
            result += split.T @ (matrix @ amplitudes).reshape(-1, vectors.shape[1])
        return np.asarray(self.determinants.T @ result)


@cache
def _coupled(subshells: tuple[tuple[int, int], ...], twice_j: int) -> tuple[Ints, Floats]:
    """The determinants with M = J of subshells (2j, electrons), and their mixtures with that J."""
    spins = [j for j, count in subshells for _ in range(count)]
    fillings = product(*(combinations(range(j + 1), count) for j, count in subshells))
    everything = [sum(filling, ()) for filling in fillings]
    own, above = (
        [m for m in everything if 2 * sum(m) - sum(spins) == twice_j + step] for step in (0, 2)
    )
    rows = {m: row for row, m in enumerate(above)}
    raising = np.zeros((len(above), len(own)))
    for column, m in enumerate(own):
        for i, j in enumerate(spins):
            # Raising keeps the order of the electrons, so it brings no sign.
            if (raised := (*m[:i], m[i] + 1, *m[i + 1 :])) in rows:
                raising[rows[raised], column] = sqrt((j - m[i]) * (m[i] + 1))
    mixtures = null_space(raising) if raising.size else np.eye(len(own))
    return np.array(own, dtype=np.intp), mixtures


@cache
def _coupling_table(width: int, j: int) -> Floats:
    """Clebsch-Gordan coefficients for 2J = `j`, at [j1 - 1/2, j2 - 1/2, j1 + m1, j2 + m2]."""
    table = np.zeros((width // 2, width // 2, width, width))
    for j1, j2 in product(range(1, width, 2), repeat=2):
        if abs(j1 - j2) <= j <= j1 + j2:
            table[j1 // 2, j2 // 2, : j1 + 1, : j2 + 1] = clebsch_gordan(j1, j2, j)
    return table
