"""Two-electron operators that conserve angular momentum and parity.

Orbitals are radial functions, numbered in order of their kappa. An operator X_pq,rs, which takes
r to p and s to q, has two forms. Ladder terms are matrix products in the first, and ring terms in
the second:

    X_J(pq, rs), between pairs that are coupled to J;
    X_k(pr, qs), the multipoles of rank k, normalised as the integrals Y_k are.

Either is one flat array, which a `Layout` cuts into a matrix for each J or k and parity.
"""

from collections.abc import Iterator
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from kingfit.atomic.angular import couplings, exchange_weights, orbital_l, six_j
from kingfit.atomic.interaction.pairs import Matrices, Symmetry
from kingfit.base.arrays import Floats, Ints


class Labels:
    """The `kappas` of all orbitals, with twice their j and their parity."""

    def __init__(self, kappas: Ints) -> None:
        self.kappas = kappas
        self.size = len(kappas)
        self.two_j: Ints = 2 * np.abs(kappas) - 1
        self.odd: Ints = np.array([orbital_l(kappa) % 2 for kappa in kappas.tolist()])
        self.same_kappa = kappas[:, None] == kappas
        edges = [0, *(np.flatnonzero(np.diff(kappas)) + 1).tolist(), self.size]
        self.waves = [slice(*edges[i : i + 2]) for i in range(len(edges) - 1)]


class PairStates:
    """The states |pq J> with p among `first` and q among `second`, in order of p and then q."""

    def __init__(self, labels: Labels, first: Ints, second: Ints) -> None:
        self.labels = labels
        p, q = np.repeat(first, len(second)), np.tile(second, len(first))
        lowest = np.abs(labels.two_j[p] - labels.two_j[q]) // 2
        highest = (labels.two_j[p] + labels.two_j[q]) // 2
        self.members: dict[Symmetry, tuple[Ints, Ints]] = {}
        self.position = np.full((highest.max() + 1, labels.size, labels.size), -1)
        for j, odd in product(range(highest.max() + 1), (0, 1)):
            allowed = (lowest <= j) & (j <= highest) & (labels.odd[p] ^ labels.odd[q] == odd)
            if allowed.any():
                self.members[j, odd] = p[allowed], q[allowed]
                self.position[j, p[allowed], q[allowed]] = np.arange(allowed.sum())

    def swap_phases(self, symmetry: Symmetry) -> Floats:
        """The sign between |pq J> and |qp J>."""
        p, q = self.members[symmetry]
        exponents = (self.labels.two_j[p] + self.labels.two_j[q]) // 2 - symmetry[0]
        return np.where(exponents % 2, -1.0, 1.0)


class Layout:
    """Where the elements between some `rows` and `columns` stand in a flat array."""

    def __init__(self, rows: PairStates, columns: PairStates) -> None:
        self.rows, self.columns, self.labels = rows, columns, rows.labels
        self.shapes = {
            symmetry: (len(rows.members[symmetry][0]), len(members[0]))
            for symmetry, members in columns.members.items()
            if symmetry in rows.members
        }
        self._starts, self._widths = np.zeros((2, len(columns.position), 2), dtype=int)
        self.size = 0
        for symmetry, (height, width) in self.shapes.items():
            self._starts[symmetry], self._widths[symmetry] = self.size, width
            self.size += height * width

    def blocks(self, flat: Floats) -> Matrices:
        """The matrix of each symmetry, as a view."""
        return {
            symmetry: flat[self._starts[symmetry] :][: height * width].reshape(height, width)
            for symmetry, (height, width) in self.shapes.items()
        }

    def joined(self, blocks: Matrices) -> Floats:
        """The reverse of `blocks`. Those that are missing are zero."""
        flat = np.zeros(self.size)
        for symmetry, view in self.blocks(flat).items():
            if symmetry in blocks:
                view[:] = blocks[symmetry]
        return flat

    def index(self, j: Ints, p: Ints, q: Ints, r: Ints, s: Ints) -> Ints:
        """The place of the element in row |pq j> and column |rs j>."""
        odd = self.labels.odd[p] ^ self.labels.odd[q]
        row, column = self.rows.position[j, p, q], self.columns.position[j, r, s]
        return np.asarray(self._starts[j, odd] + row * self._widths[j, odd] + column)

    def elements(self) -> tuple[Ints, ...]:
        """The j, p, q, r and s of every element."""
        parts = []
        for symmetry, (height, width) in self.shapes.items():
            rows = [np.repeat(index, width) for index in self.rows.members[symmetry]]
            columns = [np.tile(index, height) for index in self.columns.members[symmetry]]
            parts.append([np.full(height * width, symmetry[0]), *rows, *columns])
        return tuple(np.concatenate(indices) for indices in zip(*parts, strict=True))

    # What follows is for rows that run over all orbitals.

    def on_first(self, operator: Floats, flat: Floats) -> Floats:
        """sum_t O_pt X_tq,rs for a one-electron operator that conserves kappa."""
        result = np.empty_like(flat)
        for _, wave, place in self._runs:
            count = wave.stop - wave.start
            source, target = flat[place].reshape(count, -1), result[place].reshape(count, -1)
            np.matmul(operator[wave, wave], source, out=target)
        return result

    def swapped(self, flat: Floats) -> Floats:
        """X_qp,rs."""
        result = np.empty_like(flat)
        sources = self.blocks(flat)
        for symmetry, target in self.blocks(result).items():
            p, q = self.rows.members[symmetry]
            partners = self.rows.position[symmetry[0], q, p]
            phases = self.rows.swap_phases(symmetry)[:, None]
            np.multiply(sources[symmetry][partners], phases, out=target)
        return result

    def antisymmetrised(self, flat: Floats) -> Floats:
        """P(pq) X = X_pq,rs - X_qp,rs."""
        return flat - self.swapped(flat)

    def contracted(self, left: Floats, right: Floats) -> Floats:
        """The one-electron operator sum_qrs X_pq,rs Y_tq,rs at [p, t]."""
        result = np.zeros((self.labels.size, self.labels.size))
        for j, wave, place in self._runs:
            count = wave.stop - wave.start
            overlaps = left[place].reshape(count, -1) @ right[place].reshape(count, -1).T
            result[wave, wave] += (2 * j + 1) * overlaps
        return np.asarray(result / (self.labels.two_j[:, None] + 1))

    def traced(self, flat: Floats) -> Floats:
        """The one-electron operator sum_q X_pq,rq at [p, r]."""
        places, targets, weights = self._diagonal
        size = self.labels.size
        sums = np.bincount(targets, weights * flat[places], size**2)
        return np.asarray(sums, dtype=float).reshape(size, size)

    @cached_property
    def _runs(self) -> list[tuple[int, slice, slice]]:
        """Each j and kappa of p, with the stretch of the flat array that they fill."""
        runs = []
        for symmetry, (_, width) in self.shapes.items():
            for wave in self.labels.waves:
                rows = np.searchsorted(self.rows.members[symmetry][0], [wave.start, wave.stop])
                start, stop = self._starts[symmetry] + width * rows
                if stop > start:
                    runs.append((symmetry[0], wave, slice(start, stop)))
        return runs

    @cached_property
    def _diagonal(self) -> tuple[Ints, Ints, Floats]:
        j, p, q, r, s = self.elements()
        places = np.flatnonzero((q == s) & self.labels.same_kappa[p, r])
        j, p, r = j[places], p[places], r[places]
        return places, p * self.labels.size + r, (2 * j + 1) / (self.labels.two_j[p] + 1)


class _Weights(NamedTuple):
    """For four values of j: the J and k that they allow, and the matrices between those."""

    totals: Ints
    ranks: Ints
    to_pairs: Floats
    to_multipoles: Floats
    exchange: Floats


class Recoupling:
    """The two forms of X_pq,rs, for indices that run over the given orbitals."""

    def __init__(self, labels: Labels, p: Ints, q: Ints, r: Ints, s: Ints) -> None:
        self.pairs = Layout(PairStates(labels, p, q), PairStates(labels, r, s))
        self.multipoles = Layout(PairStates(labels, p, r), PairStates(labels, q, s))
        self._groups: list[tuple[_Weights, Ints, Ints]] = []
        for sets in product(*(_by_j(labels, indices) for indices in (p, q, r, s))):
            weights = _weights(*(int(labels.two_j[indices[0]]) for indices in sets))
            if not weights.totals.size:
                continue
            parities = np.asarray(sum(np.ix_(*(labels.odd[indices] for indices in sets))))
            even = np.nonzero(parities % 2 == 0)
            a, b, c, d = (indices[chosen] for indices, chosen in zip(sets, even, strict=True))
            in_pairs = self.pairs.index(weights.totals[:, None], a, b, c, d)
            in_multipoles = self.multipoles.index(weights.ranks[:, None], a, c, b, d)
            self._groups.append((weights, in_pairs, in_multipoles))

    def to_multipoles(self, flat: Floats) -> Floats:
        """X_k(pr, qs) from X_J(pq, rs)."""
        result = np.empty(self.multipoles.size)
        for weights, in_pairs, in_multipoles in self._groups:
            result[in_multipoles] = weights.to_multipoles @ flat[in_pairs]
        return result

    def to_pairs(self, flat: Floats) -> Floats:
        """X_J(pq, rs) from X_k(pr, qs)."""
        result = np.empty(self.pairs.size)
        for weights, in_pairs, in_multipoles in self._groups:
            result[in_pairs] = weights.to_pairs @ flat[in_multipoles]
        return result

    def exchange(self, flat: Floats) -> Floats:
        """What Y_l(pq, sr), laid out as `pairs`, adds to the antisymmetrised Y_k(pr, sq)."""
        result = np.empty(self.multipoles.size)
        for weights, in_pairs, in_multipoles in self._groups:
            result[in_multipoles] = weights.exchange @ flat[in_pairs]
        return result


def _by_j(labels: Labels, indices: Ints) -> Iterator[Ints]:
    for two_j in np.unique(labels.two_j[indices]):
        yield indices[labels.two_j[indices] == two_j]


@cache
def _weights(jp: int, jq: int, jr: int, js: int) -> _Weights:
    """The arguments are twice the angular momenta."""
    p, q, r, s = ((two_j + 1) // 2 for two_j in (jp, jq, jr, js))
    totals = tuple(j for j in couplings(p, q) if j in couplings(r, s))
    ranks = tuple(k for k in couplings(p, r) if k in couplings(q, s))
    factors = [
        (-1) ** ((jp + jr) // 2 + j) * six_j(jp, jq, 2 * j, js, jr, 2 * k)
        for j in totals
        for k in ranks
    ]
    to_pairs = np.reshape(factors, (len(totals), len(ranks)))
    sizes = np.outer(2 * np.array(ranks) + 1, 2 * np.array(totals) + 1)
    exchange = exchange_weights((p, r, s, q), ranks, totals)
    return _Weights(np.array(totals), np.array(ranks), to_pairs, sizes * to_pairs.T, exchange)
