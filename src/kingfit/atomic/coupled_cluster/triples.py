"""What triple excitations of the valence electron and two of the core add to its energy.

The interaction turns the converged doubles into triples with the amplitudes N / D, where

    N_abc,ijk = P(a/bc) P(k/ij) [sum_e <bc||ek> t_ae,ij - sum_m t_bc,mk <am||ij>]

has dressed kets, ijk = vmn, and D = E_v + e_m + e_n - e_a - e_b - e_c has the correlated energy.
The attached electron's state already has the triples S = P(a/bc) C_av t_bc,mn. The energy gains

    1/12 sum_abcmn (S + N / D) N,

over the norm of the valence amplitudes. This is complete at third order, and not at fourth.

Three electrons are in the states |p, (qr) J'; J>. An operator on the pair is then a matrix product,
and the cyclic permutation that brings another pair together is a sparse matrix.
"""

from functools import cache
from itertools import product
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kingfit.atomic.angular import couplings, six_j
from kingfit.atomic.coupled_cluster.coupling import PairStates, Recoupling
from kingfit.atomic.coupled_cluster.equations import dressed_kets, valence_norms
from kingfit.atomic.coupled_cluster.interaction import Indices, Interaction
from kingfit.atomic.coupled_cluster.iteration import Solution
from kingfit.atomic.interaction.pairs import Matrices, Symmetry
from kingfit.base.arrays import Floats, Ints


class TriplesEnergies(NamedTuple):
    """The terms S N and N N / D of each valence electron, in hartree."""

    linear: Floats
    quadratic: Floats


class _Triads:
    """The states |p, (qr) J'; J> of one 2J and parity, in order of J', (qr) and p."""

    def __init__(self, singles: Ints, pairs: PairStates, two_j: int, odd: int) -> None:
        self.pairs, self.two_j, labels = pairs, two_j, pairs.labels
        self.singles: dict[Symmetry, Ints] = {}
        self.places: dict[Symmetry, slice] = {}
        self.size = 0
        parts = [np.empty((4, 0), dtype=int)]
        for (j, pair_odd), (q, r) in pairs.members.items():
            own = labels.two_j[singles]
            reaches = (np.abs(2 * j - own) <= two_j) & (two_j <= 2 * j + own)
            p = singles[reaches & (labels.odd[singles] ^ pair_odd == odd)]
            if count := len(p) * len(q):
                self.singles[j, pair_odd] = p
                self.places[j, pair_odd] = slice(self.size, self.size + count)
                self.size += count
                members = np.tile(p, len(q)), np.repeat(q, len(p)), np.repeat(r, len(p))
                parts.append(np.array([np.full(count, j), *members]))
        self.members: Ints = np.hstack(parts)
        """J', p, q and r of each state."""

    def excited(self, operator: Matrices, source: "_Triads", vectors: Floats) -> Floats:
        """An `operator` on the pair, applied to `vectors` among the states of `source`."""
        result = np.zeros((self.size, vectors.shape[1]))
        for symmetry in self.places.keys() & source.places.keys():
            matrix = operator[symmetry]
            target = result[self.places[symmetry]].reshape(len(matrix), -1)
            np.matmul(matrix, vectors[source.places[symmetry]].reshape(matrix.shape[1], -1), target)
        return result

    def cycle(self, source: "_Triads") -> sparse.csr_array:
        """<p, (qr) J'|r, (pq) J''>, from the states of `source` to these."""
        labels, (j, p, q, r) = self.pairs.labels, self.members
        numbers = np.full((len(source.pairs.position), *(labels.size,) * 3), -1, dtype=np.int32)
        numbers[tuple(source.members)] = np.arange(source.size)
        columns = numbers[:, r, p, q].T
        rows, other_j = np.nonzero(columns >= 0)
        half = labels.two_j // 2
        table = _cycle_factors(int(half.max()) + 1, self.two_j)
        factors = table[half[p[rows]], half[q[rows]], half[r[rows]], j[rows], other_j]
        return sparse.csr_array(
            (factors, (rows, columns[rows, other_j])), shape=(self.size, source.size)
        )


@cache
def _cycle_factors(count: int, total: int) -> Floats:
    """The elements of `cycle` by j_p, j_q, j_r (each less 1/2), J' and J''; `total` is 2J."""
    table = np.zeros((count, count, count, 2 * count, 2 * count))
    for p, q, r in product(range(count), repeat=3):
        jp, jq, jr = 2 * p + 1, 2 * q + 1, 2 * r + 1
        for new, old in product(couplings(q + 1, r + 1), couplings(p + 1, q + 1)):
            size = (-1) ** ((jp + jq) // 2 + jr + old) * sqrt((2 * old + 1) * (2 * new + 1))
            table[p, q, r, new, old] = size * six_j(jp, jq, 2 * old, jr, total, 2 * new)
    return table


class _Sector:
    """The states of one 2J and parity that N passes through, and the permutations among them."""

    def __init__(self, triples: "Triples", two_j: int, odd: int) -> None:
        sources, particles = triples.indices.sources, triples.indices.particles
        self.start = _Triads(sources, triples.source_pairs, two_j, odd)
        self.after_first = _Triads(sources, triples.first_pairs, two_j, odd)
        self.before_second = _Triads(particles, triples.recoupling.pairs.columns, two_j, odd)
        self.end = _Triads(particles, triples.particle_pairs, two_j, odd)
        self.regroup = self.before_second.cycle(self.after_first)
        cycle = self.start.cycle(self.start).toarray()
        self.permute_sources = np.eye(self.start.size) + cycle + cycle.T
        # Between states that are antisymmetric in the pair, the two cyclic orders give the same.
        self.permute_particles = sparse.eye_array(self.end.size) + 2 * self.end.cycle(self.end)


class Triples:
    """The angular structure of the triples, which serves in every weak field."""

    def __init__(self, indices: Indices) -> None:
        self.indices, labels, every = indices, indices.labels, indices.all
        self.source_pairs = PairStates(labels, indices.sources, indices.sources)
        self.first_pairs = PairStates(labels, indices.particles, every)
        self.particle_pairs = PairStates(labels, indices.particles, indices.particles)
        self.recoupling = Recoupling(labels, every, every, every, indices.sources)
        highest = labels.two_j[indices.valence].max() + 2 * labels.two_j[indices.core].max()
        self._sectors = [
            _Sector(self, two_j, odd) for two_j, odd in product(range(1, highest + 1, 2), (0, 1))
        ]

    def energies(self, h: Interaction, solution: Solution) -> TriplesEnergies:
        """The two terms for each valence electron."""
        indices, t = self.indices, solution.amplitudes
        kets, doubles = dressed_kets(t), self._unpacked(t.doubles)
        first, second = self._first_step(h, kets, doubles), self._second_step(h, kets, doubles)
        sums = np.zeros((2, len(indices.valence)))
        for sector, (number, v) in product(self._sectors, enumerate(indices.valence)):
            j, k, m, n = sector.start.members
            # The other order of m and n gives the same again; one orbital twice needs an even J'.
            distinct = (m < n) | ((m == n) & (j % 2 == 0))
            chosen = np.flatnonzero((k == v) & indices.in_core[m] & indices.in_core[n] & distinct)
            if not (chosen.size and sector.end.size):
                continue
            j, m, n = j[chosen], m[chosen], n[chosen]
            halfway = sector.after_first.excited(
                first, sector.start, sector.permute_sources[:, chosen]
            )
            bare = sector.end.excited(second, sector.before_second, sector.regroup @ halfway)
            connected = sector.permute_particles @ bare
            pair_j, a, b, c = sector.end.members

            own = np.flatnonzero(kets[a, v])[:, None]
            sources = indices.sources.searchsorted([m, n])
            present = kets[a[own], v] * doubles[j, b[own], c[own], *sources] * (pair_j[own] == j)
            linear = np.einsum("xq,xq->q", present, connected[own[:, 0]])

            e = h.energies
            bare /= solution.energies[number] + e[m] + e[n] - (e[a] + e[b] + e[c])[:, None]
            quadratic = np.einsum("xq,xq->q", bare, connected)

            weights = np.where(m < n, 2, 1) * (sector.end.two_j + 1) / 4
            sums[:, number] += np.array([linear, quadratic]) @ weights
        sums /= (indices.labels.two_j[indices.valence] + 1) * valence_norms(indices, t)
        return TriplesEnergies(*sums)

    def _first_step(self, h: Interaction, kets: Floats, doubles: Floats) -> Matrices:
        """From (ij) to (ap): t_ap,ij if p is a particle, and -<ap||ij> if it is in the core."""
        integrals = self._unpacked(h.ladder(h.products(kets)))
        either = np.where(self.indices.in_core[:, None, None], -integrals, doubles)
        blocks = {}
        for symmetry in self.first_pairs.members.keys() & self.source_pairs.members.keys():
            a, p = self.first_pairs.members[symmetry]
            i, j = self.indices.sources.searchsorted(self.source_pairs.members[symmetry])
            blocks[symmetry] = either[symmetry[0], a[:, None], p[:, None], i, j]
        return blocks

    def _second_step(self, h: Interaction, kets: Floats, doubles: Floats) -> Matrices:
        """From (pk) to (bc): <bc||pk> if p is a particle, and t_bc,pk if it is in the core."""
        sources, layout = self.indices.sources, self.recoupling.pairs
        multipoles, direct = self.recoupling.multipoles, {}
        for k, with_kets in h.with_kets(kets).items():
            if (symmetry := (k, k % 2)) in multipoles.shapes:
                c, i = multipoles.columns.members[symmetry]
                left = h.vectors[k][multipoles.rows.members[symmetry]]
                direct[symmetry] = left @ with_kets[c, sources.searchsorted(i)].T
        integrals = layout.antisymmetrised(self.recoupling.to_pairs(multipoles.joined(direct)))
        blocks = {}
        for symmetry, block in layout.blocks(integrals).items():
            if symmetry in self.particle_pairs.members:
                b, c = self.particle_pairs.members[symmetry]
                p, i = layout.columns.members[symmetry]
                blocks[symmetry] = block[layout.rows.position[symmetry[0], b, c]]
                if (in_core := self.indices.in_core[p]).any():
                    m, i = sources.searchsorted([p[in_core], i[in_core]])
                    from_core = doubles[symmetry[0], b[:, None], c[:, None], m, i]
                    blocks[symmetry][:, in_core] = from_core
        return blocks

    def _unpacked(self, flat: Floats) -> Floats:
        """An antisymmetric X_J(pq, ij) with the axes (J, p, q, i, j), for both orders of ij."""
        indices, layout = self.indices, self.indices.pairs
        size, count = indices.labels.size, len(indices.sources)
        full = np.zeros((len(self.source_pairs.position), size, size, count, count))
        for symmetry, block in layout.blocks(flat).items():
            p, q = (index[:, None] for index in layout.rows.members[symmetry])
            i, m = indices.sources.searchsorted(layout.columns.members[symmetry])
            full[symmetry[0], p, q, m, i] = -block * layout.columns.swap_phases(symmetry)
            full[symmetry[0], p, q, i, m] = block
        return full
