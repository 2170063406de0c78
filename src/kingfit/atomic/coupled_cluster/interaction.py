"""The Hamiltonian among the correlated orbitals.

Throughout the package m and n are correlated orbitals of the core, and a, b, c, e and f are
particles: all the others. i and j are `sources`, from which an electron can be excited: the core's
orbitals and the valence orbitals. p and q are any orbital.
"""

from collections.abc import Sequence
from itertools import product
from math import sqrt

import numpy as np
from scipy import sparse

from kingfit.atomic.angular import reduced_c
from kingfit.atomic.coupled_cluster.coupling import Labels, PairStates, Recoupling
from kingfit.atomic.interaction.hamiltonian import Forces
from kingfit.atomic.interaction.integrals import Integrals, Orbitals
from kingfit.atomic.interaction.pairs import Pairs, Symmetry, pair_matrices
from kingfit.base.arrays import Floats, Ints


class Indices:
    """The roles of the orbitals, and the layout of the amplitudes. No weak field changes them.

    Singles t_ai are a square matrix. Doubles t_ab,im have the layout `pairs`, whose rows run over
    all orbitals; `has_singles` and `has_doubles` mark the elements that are amplitudes. The
    electron of each `removed` orbital of the core goes to one of the `ghosts`; see `removal`.
    """

    def __init__(
        self, kappas: Ints, core: Ints, valence: Ints, removed: Ints, ghosts: Ints
    ) -> None:
        self.labels, self.core, self.valence = Labels(kappas), core, valence
        self.removed, self.ghosts = removed, ghosts
        self.all = np.arange(len(kappas))
        self.particles, self.sources = np.setdiff1d(self.all, core), np.union1d(core, valence)
        self.in_core = np.isin(self.all, core)
        self.recoupling = Recoupling(self.labels, self.all, self.all, self.sources, core)
        self.pairs, self.multipoles = self.recoupling.pairs, self.recoupling.multipoles
        self.has_singles = self.labels.same_kappa & np.outer(
            ~self.in_core, np.isin(self.all, self.sources)
        )
        self.has_singles[valence, valence] = self.has_singles[ghosts, removed] = False
        _, p, q, i, _ = self.pairs.elements()
        self.has_doubles = ~self.in_core[p] & ~self.in_core[q]
        self.has_doubles &= ~(np.isin(p, ghosts) & np.isin(q, ghosts))
        self.from_core = self.in_core[i]


class Interaction:
    """The integrals of some `forces` among `blocks` of orbitals, one block for each kappa.

    energies: of the orbitals, in which the mean field must be diagonal.
    vectors: L_k(pq) for each rank k, shape (orbitals, orbitals, P); `metrics` are the g_P.
    integrals: <pq||im>, laid out as the doubles; `core_integrals` are those with i in the core.
    """

    def __init__(self, indices: Indices, blocks: Sequence[Orbitals], forces: Forces) -> None:
        self.indices = indices
        self.energies = np.concatenate([block.energies for block in blocks])
        # Any energy would do for a ghost. This one keeps all denominators away from zero.
        self.energies[indices.ghosts] = self.energies[indices.core].max()
        source = Integrals({force: strength for force, strength in forces.items() if strength})
        self.vectors: dict[int, Floats] = {}
        self.metrics: dict[int, Floats] = {}
        self._collect_vectors(source, blocks)
        states = Pairs(blocks, indices.pairs.shapes)
        self._ladders = pair_matrices(states, states, source.get)
        self._embeddings = {
            symmetry: _embedding(states, indices.pairs.rows, symmetry) for symmetry in self._ladders
        }
        unit = np.eye(indices.labels.size)
        self.integrals = self.ladder(self.products(unit))
        self.core_integrals = self.integrals * indices.from_core
        self.core_multipoles = indices.recoupling.to_multipoles(self.core_integrals)
        # The nucleus and the frozen shells: the mean field less that of the correlated shells.
        self.one_body = np.diag(self.energies) - self.mean_field(self.with_kets(unit))

    def products(self, kets: Floats) -> Floats:
        """C_pi C_qm - C_qi C_pm, laid out as the doubles; the columns of C are the `kets`."""
        layout, blocks = self.indices.pairs, {}
        for symmetry in layout.shapes:
            (p, q), (i, m) = layout.rows.members[symmetry], layout.columns.members[symmetry]
            blocks[symmetry] = kets[:, i][p] * kets[:, m][q]
        return layout.antisymmetrised(layout.joined(blocks))

    def ladder(self, amplitudes: Floats) -> Floats:
        """1/2 sum_rs <pq||rs> X_rs,im."""
        layout, blocks = self.indices.pairs, {}
        for symmetry, block in layout.blocks(amplitudes).items():
            embedding = self._embeddings[symmetry]
            blocks[symmetry] = embedding @ (self._ladders[symmetry] @ (embedding.T @ block))
        return layout.joined(blocks)

    def with_kets(self, kets: Floats) -> dict[int, Floats]:
        """g_P sum_q L_k(pq) C_qi for each rank, shape (orbitals, sources, P)."""
        sources = kets[:, self.indices.sources].T.copy()
        return {k: sources @ vectors * self.metrics[k] for k, vectors in self.vectors.items()}

    def mean_field(self, with_kets: dict[int, Floats]) -> Floats:
        """sum_mr <pm||qr> C_rm, from the result of `with_kets`."""
        labels, core = self.indices.labels, self.indices.core
        among_sources = np.searchsorted(self.indices.sources, core)
        monopoles = np.array([reduced_c(kappa, kappa, 0) for kappa in labels.kappas.tolist()])
        charge = monopoles[core] @ with_kets[0][core, among_sources]
        direct = self.vectors[0] @ charge / monopoles[:, None]
        exchange = sum(
            np.tensordot(with_kets[k][:, among_sources], vectors[core], ((1, 2), (0, 2)))
            for k, vectors in self.vectors.items()
        )
        return np.asarray((direct - exchange / (labels.two_j[:, None] + 1)) * labels.same_kappa)

    def _collect_vectors(self, source: Integrals, blocks: Sequence[Orbitals]) -> None:
        labels = self.indices.labels
        highest = (labels.two_j.max() + labels.two_j[self.indices.sources].max()) // 2
        for (a, rows), (c, columns) in product(zip(blocks, labels.waves, strict=True), repeat=2):
            for k, pair in source.pair(a, c).items():
                if k > highest:
                    continue
                if k not in self.vectors:
                    self.metrics[k] = pair.metric
                    self.vectors[k] = np.zeros((labels.size, labels.size, len(pair.metric)))
                self.vectors[k][rows, columns] = pair.vectors.T.reshape(a.size, c.size, -1)


def _embedding(states: Pairs, ordered: PairStates, symmetry: Symmetry) -> sparse.csr_array:
    """The amplitudes of each of the antisymmetric `states` among the `ordered` pairs."""
    waves = dict(zip(states.blocks, ordered.labels.waves, strict=True))
    positions, phases = ordered.position[symmetry[0]], ordered.swap_phases(symmetry)
    columns, amplitudes = np.empty(len(phases), dtype=int), np.empty(len(phases))
    for (a, b), places in states.places.items():
        if symmetry in places:
            own, partners = positions[waves[a], waves[b]], positions[waves[b], waves[a]].T
            numbers = np.arange(places[symmetry].start, places[symmetry].stop).reshape(own.shape)
            columns[own], amplitudes[own] = numbers, 1.0
            if a is not b:
                columns[partners] = numbers
                amplitudes[own], amplitudes[partners] = sqrt(0.5), -sqrt(0.5) * phases[own]
    return sparse.csr_array((amplitudes, columns, np.arange(len(phases) + 1)))
