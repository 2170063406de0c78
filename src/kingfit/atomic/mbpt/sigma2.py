"""Sigma2: how the core changes the interaction of two valence electrons, at second order.

The diagrams with one hole a and one particle n (screening, its exchanges, and two boxes) make

    Y_k(vx, wy) = sum_an Z_k(vx, an) Z_k(yw, an) / ([k] (e_a - e_n)) + (vx <-> wy),

where Z_k is the integral with its exchange partner, and so has ranks of either parity. The box
with two holes is a product of matrices between pairs. Its denominator is the energy of the holes,
less those of the lowest valence orbitals of the kappas on one side; the two sides are averaged.
"""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from kingfit.atomic.angular import couplings, exchange_weights, parity
from kingfit.atomic.interaction.integrals import (
    Gradient,
    Integrals,
    Multipoles,
    Orbitals,
    accumulate,
)
from kingfit.atomic.interaction.pairs import (
    Matrices,
    Pairs,
    Symmetry,
    add_pair_matrices,
    pair_matrices,
)
from kingfit.atomic.mbpt.excitations import Excitations
from kingfit.base.arrays import Floats

Lowest = Mapping[int, Orbitals]
"""For each kappa, the one orbital whose energy stands for it in denominators."""


def sigma2(states: Excitations, pairs: Pairs, lowest: Lowest) -> Matrices:
    """The matrices of Sigma2 between `pairs`."""
    integrals = Integrals(states.integrals.forces, states.integrals)
    rings = _Rings(states, pairs, integrals)
    for _, vertices, gaps in rings.by_hole():
        for channel, z in vertices.items():
            scaled = z / np.sqrt((2 * channel[0] + 1) * gaps[channel])
            rings.matrices[channel] -= scaled @ scaled.T
    matrices = pair_matrices(pairs, pairs, rings.get)
    holes = Pairs(states.holes, pairs.sizes)
    denominators = _ladder_denominators(pairs, holes, lowest)
    for symmetry, box in pair_matrices(pairs, holes, integrals.get).items():
        half = box / denominators[symmetry] @ box.T / 2
        matrices[symmetry] += half + half.T
    return matrices


def add_sigma2(
    gradient: Gradient, states: Excitations, pairs: Pairs, lowest: Lowest, densities: Matrices
) -> None:
    """Add the sum of `densities` times the matrices of Sigma2."""
    rings = _Rings(states, pairs, gradient.integrals)
    add_pair_matrices(pairs, pairs, densities, rings.ranks, rings.add)
    weights = {channel: matrix + matrix.T for channel, matrix in rings.matrices.items()}
    for hole, vertices, gaps in rings.by_hole():
        by_vertices, by_gaps = {}, {}
        for channel, z in vertices.items():
            by_vertices[channel] = weights[channel] @ z / (-(2 * channel[0] + 1) * gaps[channel])
            by_gaps[channel] = -np.einsum("ij,ij->j", by_vertices[channel], z) / gaps[channel] / 2
        rings.add_vertices(gradient, hole, by_vertices, by_gaps)
    _add_ladder(gradient, states, pairs, lowest, densities)


class _Rings:
    """Matrices between (v, x) and (y, w), one for each rank and parity."""

    def __init__(self, states: Excitations, pairs: Pairs, integrals: Integrals) -> None:
        self._states, self._integrals = states, integrals
        self._rows, self._sizes = _layout(list(product(pairs.blocks, pairs.blocks)))
        self.matrices = {channel: np.zeros((size, size)) for channel, size in self._sizes.items()}

    def ranks(self, v: Orbitals, x: Orbitals, w: Orbitals, y: Orbitals) -> tuple[int, ...]:
        return tuple(k for k, odd in self._rows[v, x] if (k, odd) in self._rows[w, y])

    def get(self, v: Orbitals, x: Orbitals, w: Orbitals, y: Orbitals) -> Multipoles:
        ranks = self.ranks(v, x, w, y)
        values = np.empty((len(ranks), v.size, x.size, w.size, y.size))
        for value, k in zip(values, ranks, strict=True):
            first, second = self._views(k, v, x, w, y)
            np.add(first, second, out=value)
        return Multipoles(ranks, values)

    def add(self, v: Orbitals, x: Orbitals, w: Orbitals, y: Orbitals, weights: Multipoles) -> None:
        for k, weight in zip(*weights, strict=True):
            for view in self._views(k, v, x, w, y):
                view += weight

    def by_hole(self) -> Iterator[tuple[Orbitals, Matrices, Matrices]]:
        """Each block of holes, with Z at [(v, x), (a, n)] and with e_n - e_a."""
        for hole in self._states.holes:
            columns, sizes = _layout([(hole, particle) for particle in self._states.particles])
            shared = sizes.keys() & self._sizes.keys()
            vertices = {key: np.empty((self._sizes[key], sizes[key])) for key in shared}
            gaps = {key: np.empty(sizes[key]) for key in shared}
            for (_, n), places in columns.items():
                for channel in places.keys() & shared:
                    gaps[channel][places[channel]] = np.ravel(n.energies - hole.energies[:, None])
                for (v, x), rows in self._rows.items():
                    if channels := [channel for channel in rows if channel in places]:
                        values = self._vertex(v, x, hole, n, tuple(k for k, _ in channels))
                        for channel, z in zip(channels, values, strict=True):
                            block = z.reshape(v.size * x.size, -1)
                            vertices[channel][rows[channel], places[channel]] = block
            yield hole, vertices, gaps

    def add_vertices(
        self, gradient: Gradient, hole: Orbitals, by_vertices: Matrices, by_gaps: Matrices
    ) -> None:
        """Hand on the derivatives by what `by_hole` gave."""
        columns, _ = _layout([(hole, particle) for particle in self._states.particles])
        for (_, n), places in columns.items():
            for channel in places.keys() & by_gaps.keys():
                slopes = by_gaps[channel][places[channel]].reshape(hole.size, n.size)
                accumulate(gradient.by_energies, n, slopes.sum(axis=0))
                accumulate(gradient.by_energies, hole, -slopes.sum(axis=1))
            for (v, x), rows in self._rows.items():
                if channels := [channel for channel in rows if channel in places]:
                    blocks = [by_vertices[c][rows[c], places[c]] for c in channels]
                    weights = np.reshape(blocks, (-1, v.size, x.size, hole.size, n.size))
                    ranks = tuple(k for k, _ in channels)
                    direct = self._integrals.ranks(v, x, hole, n)
                    own = weights[[ranks.index(k) for k in direct]]
                    gradient.add(v, x, hole, n, Multipoles(direct, own))
                    swapped = self._integrals.ranks(v, n, hole, x)
                    mixing = exchange_weights(
                        (v.kappa, x.kappa, hole.kappa, n.kappa), ranks, swapped
                    )
                    turned = np.tensordot(mixing.T, weights.transpose(0, 1, 4, 3, 2), 1)
                    gradient.add(v, n, hole, x, Multipoles(swapped, turned))

    def _vertex(
        self, v: Orbitals, x: Orbitals, a: Orbitals, n: Orbitals, ranks: tuple[int, ...]
    ) -> Floats:
        swapped = self._integrals.get(v, n, a, x)
        mixing = exchange_weights((v.kappa, x.kappa, a.kappa, n.kappa), ranks, swapped.ranks)
        values = np.tensordot(mixing, swapped.values, 1).transpose(0, 1, 4, 3, 2).copy()
        for k, direct in zip(*self._integrals.get(v, x, a, n), strict=True):
            values[ranks.index(k)] += direct
        return values

    def _views(self, k: int, v: Orbitals, x: Orbitals, w: Orbitals, y: Orbitals) -> list[Floats]:
        """The two parts of Y_k(vx, wy), as views into the matrices with the axes (v, x, w, y)."""
        channel = (k, parity(v.kappa, x.kappa))

        def view(a: Orbitals, b: Orbitals, c: Orbitals, d: Orbitals) -> Floats:
            block = self.matrices[channel][self._rows[a, b][channel], self._rows[c, d][channel]]
            return block.reshape(a.size, b.size, c.size, d.size)

        return [view(v, x, y, w).transpose(0, 1, 3, 2), view(w, y, x, v).transpose(3, 2, 0, 1)]


def _layout(
    pairs: list[tuple[Orbitals, Orbitals]],
) -> tuple[dict[tuple[Orbitals, Orbitals], dict[Symmetry, slice]], dict[Symmetry, int]]:
    """The place of each ordered pair of blocks in each rank and parity, and the total sizes."""
    places: dict[tuple[Orbitals, Orbitals], dict[Symmetry, slice]] = {pair: {} for pair in pairs}
    sizes: dict[Symmetry, int] = {}
    for a, b in pairs:
        for k in couplings(a.kappa, b.kappa):
            channel = (k, parity(a.kappa, b.kappa))
            start = sizes.get(channel, 0)
            sizes[channel] = start + a.size * b.size
            places[a, b][channel] = slice(start, sizes[channel])
    return places, sizes


def _ladder_denominators(pairs: Pairs, holes: Pairs, lowest: Lowest) -> Matrices:
    valence, core = ({s: np.zeros(size) for s, size in p.sizes.items()} for p in (pairs, holes))
    for (v, w), places in pairs.places.items():
        for symmetry, place in places.items():
            valence[symmetry][place] = lowest[v.kappa].energies + lowest[w.kappa].energies
    for (a, b), places in holes.places.items():
        for symmetry, place in places.items():
            core[symmetry][place] = np.ravel(a.energies[:, None] + b.energies)
    return {symmetry: core[symmetry] - valence[symmetry][:, None] for symmetry in valence}


def _add_ladder(
    gradient: Gradient, states: Excitations, pairs: Pairs, lowest: Lowest, densities: Matrices
) -> None:
    holes = Pairs(states.holes, pairs.sizes)
    boxes = pair_matrices(pairs, holes, gradient.integrals.get)
    denominators = _ladder_denominators(pairs, holes, lowest)
    by_boxes = {}
    for symmetry, density in densities.items():
        box, denominator = boxes[symmetry], denominators[symmetry]
        pushed = density @ box / denominator
        by_boxes[symmetry] = density @ (box / denominator) + pushed
        slopes = -pushed * box / denominator
        for (v, w), places in pairs.places.items():
            for block in (v, w) if symmetry in places else ():
                total = np.array([-slopes[places[symmetry]].sum()])
                accumulate(gradient.by_energies, lowest[block.kappa], total)
        for (a, b), places in holes.places.items():
            if symmetry in places:
                by_pair = slopes[:, places[symmetry]].sum(axis=0).reshape(a.size, b.size)
                accumulate(gradient.by_energies, a, by_pair.sum(axis=1))
                accumulate(gradient.by_energies, b, by_pair.sum(axis=0))
    add_pair_matrices(pairs, holes, by_boxes, gradient.integrals.ranks, gradient.add)
