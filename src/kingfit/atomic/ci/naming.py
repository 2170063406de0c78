"""Finds the eigenstate that a name such as `5s5p 3P1` means.

The orbitals belong to the bare core, so the outer electron of a level is spread over several n.
A name therefore stands for a series: its inner electrons, and an outer one of the given l in any
n, all coupled to the given term. Its members are the levels in which it has most of the weight, and
they come in the order of n. Another configuration that mixes with the series can add a level to
them, or split one of them. The weight of the series in all lower levels shows when it has, and then
the name is refused.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from math import sqrt

import numpy as np
from scipy.linalg import block_diag

from kingfit.atomic.angular import orbital_l, six_j, two_j
from kingfit.atomic.ci.states import Occupied, States
from kingfit.atomic.ci.valence import Valence
from kingfit.atomic.configuration import Subshell
from kingfit.atomic.interaction.integrals import Multipoles, Orbitals
from kingfit.atomic.interaction.pairs import Matrices, Pairs, pair_matrices
from kingfit.atomic.levels import BeyondSolverError, Eigenstate
from kingfit.atomic.terms import NamedLevel, Term, ls_terms
from kingfit.base.arrays import Floats, Ints

ELECTRON_G = 2.00231930436
MAX_LEVELS = 32
# The residual at which weights are good enough to choose a level, and that of the chosen one.
_ROUGH, _FINE = 1e-3, 1e-9
_LEAST_WEIGHT_IN_G = 1e-4
# S(S+1) and L(L+1) are multiples of 1/4 and below this, so one operator tells all terms apart.
_SPIN_WEIGHT = 4096


def find_level(valence: Valence, level: NamedLevel) -> tuple[States, float, Floats, Eigenstate]:
    """The states of its symmetry, its energy in hartree, its vector, and what was taken."""
    states, search = valence.states(*level.symmetry)
    terms = _Terms(valence, states)
    rows, series, below = _series(valence, terms, level)
    count = below + 2
    while True:
        _, vectors = search.lowest(count, _ROUGH)
        weights = np.sum((vectors[:, rows] @ series) ** 2, axis=1)
        if (index := member_of_series(weights, below)) is not None:
            break
        if count >= min(MAX_LEVELS, states.size):
            raise BeyondSolverError(f"{level} is not among the lowest {count} levels of its J")
        count = min(2 * count, MAX_LEVELS)
    if is_miscounted(weights[:index], below):
        raise BeyondSolverError(
            f"{level} is ambiguous: another configuration mixes with its series below it, so "
            "counting the levels does not tell which has this n"
        )
    energies, vectors = search.lowest(index + 1, _FINE, only=index)
    vector = vectors[index]
    weight = float(np.sum((vector[rows] @ series) ** 2))
    taken = Eigenstate(level.with_term(), index + 1, weight, terms.g_factor(vector))
    return states, float(energies[index]), vector, taken


def member_of_series(weights: Floats, below: int) -> int | None:
    """The index of the member that has `below` others under it; None if it lies higher.

    `weights` are those of the series in the lowest levels. A member that is split between levels
    is taken where the summed weight passes its middle.
    """
    reached = (np.cumsum(weights > 0.5) > below) | (np.cumsum(weights) > below + 0.5)
    return int(np.argmax(reached)) if reached.any() else None


def is_miscounted(lower_weights: Floats, below: int) -> bool:
    """Whether the levels under a member hold one level of the series too many, or hide one."""
    lacking = below - lower_weights.sum()
    scattered = lower_weights[lower_weights <= 0.5].sum()
    return bool(lacking > 0.5 or scattered > 0.5)


class _Terms:
    """The LS terms of each configuration, with the two j of a shell taken as radially alike."""

    def __init__(self, valence: Valence, states: States) -> None:
        self.states, self._subshells = states, valence.subshells
        self.groups: dict[tuple[tuple[int, int], ...], list[Occupied]] = defaultdict(list)
        for occupied in states.places:
            shells = sorted((self._subshells[o].n, self._subshells[o].ell) for o in occupied)
            self.groups[tuple(shells)].append(occupied)
        self._matrices = _term_operator(
            Pairs(states.pairs.blocks, states.symmetries), valence.electrons
        )

    def of(self, shells: tuple[tuple[int, int], ...]) -> tuple[Ints, Floats, Floats, Floats]:
        """The rows of a configuration; its terms in columns; and their S(S+1) and L(L+1)."""
        own, rows = self.states.restricted(self.groups[shells])
        values, vectors = np.linalg.eigh(own.operator(self._matrices)(np.eye(own.size)))
        spin, orbit = np.divmod(np.rint(4 * values), _SPIN_WEIGHT)
        return rows, vectors, spin / 4, orbit / 4

    def g_factor(self, vector: Floats) -> float | None:
        """Lande's formula, averaged over the terms of the state."""
        j = self.states.twice_j / 2
        if not j:
            return None
        total = excess = 0.0
        for shells, group in self.groups.items():
            if sum(np.sum(vector[self.states.places[c]] ** 2) for c in group) > _LEAST_WEIGHT_IN_G:
                rows, vectors, spin, orbit = self.of(shells)
                weights = (vector[rows] @ vectors) ** 2
                total += weights.sum()
                excess += float(weights @ (spin - orbit))
        return float(1 + (ELECTRON_G - 1) * (1 + excess / total / (j * (j + 1))) / 2)


def _series(valence: Valence, terms: _Terms, level: NamedLevel) -> tuple[Ints, Floats, int]:
    """Rows, orthonormal states of the series in them, and how many of its levels lie below."""
    core, term = dict(valence.core.configuration.occupations), level.full_term
    electrons = [
        s for s, count in level.configuration.occupations if s not in core for _ in range(count)
    ]
    if not set(electrons) <= set(valence.subshells):
        raise BeyondSolverError(f"{level} is outside the orbitals of the calculation")
    *inner, outer = sorted(electrons, key=valence.orbital_energy)
    parts, below = [], 0
    for n in sorted({shell.n for shell in valence.subshells if shell.kappa == outer.kappa}):
        member = [*inner, Subshell(n, outer.kappa)]
        if part := _member(valence, terms, member, term):
            parts.append(part)
            below += part[1].shape[1] if n < outer.n else 0
    rows = np.concatenate([rows for rows, _ in parts])
    return rows, block_diag(*(vectors for _, vectors in parts)), below


def _member(
    valence: Valence, terms: _Terms, electrons: Sequence[Subshell], term: Term
) -> tuple[Ints, Floats] | None:
    """The rows of one configuration, and its states with `term`; None if it has none."""
    if term.multiplicity is None or term.ell is None:
        place = terms.states.places.get(tuple(sorted(map(valence.subshells.index, electrons))))
        return place and (np.arange(place.start, place.stop), np.eye(place.stop - place.start))
    shells = tuple(sorted((shell.n, shell.ell) for shell in electrons))
    counted = tuple((ell, count) for (_, ell), count in Counter(shells).items())
    if shells not in terms.groups or (term.multiplicity, term.ell) not in ls_terms(counted):
        return None
    rows, vectors, spin, orbit = terms.of(shells)
    wanted = (4 * spin == term.multiplicity**2 - 1) & (orbit == term.ell * (term.ell + 1))
    return rows, vectors[:, wanted]


def _term_operator(pairs: Pairs, electrons: int) -> Matrices:
    """_SPIN_WEIGHT S^2 + L^2, as a sum over pairs."""

    def products(a: Orbitals, c: Orbitals, b: Orbitals, d: Orbitals) -> Multipoles:
        (s1, l1), (s2, l2) = _spin_and_orbit(a.kappa, c.kappa), _spin_and_orbit(b.kappa, d.kappa)
        if not (factor := 2 * (_SPIN_WEIGHT * s1 * s2 + l1 * l2)):
            return Multipoles((), np.empty(0))
        same_n = np.multiply.outer(np.eye(a.size, c.size), np.eye(b.size, d.size))
        return Multipoles((1,), factor * same_n[None])

    matrices = pair_matrices(pairs, pairs, products)
    ells = {block: orbital_l(block.kappa) for block in pairs.blocks}
    squares = {
        block: (0.75 * _SPIN_WEIGHT + ell * (ell + 1)) / (electrons - 1) * np.eye(block.size)
        for block, ell in ells.items()
    }
    pairs.add_one_body(matrices, squares)
    return matrices


@cache
def _spin_and_orbit(a: int, c: int) -> tuple[float, float]:
    """(-1)^(j_a + 1/2) times the reduced matrix elements of s and of l."""
    ell, ja, jc = orbital_l(a), two_j(a), two_j(c)
    if ell != orbital_l(c):
        return 0.0, 0.0
    spin = (-1) ** (ell + 1) * sqrt(1.5 * (ja + 1) * (jc + 1)) * six_j(1, ja, 2 * ell, jc, 1, 2)
    total = (-1) ** ((ja + 1) // 2) * sqrt(ja * (ja + 2) * (ja + 1)) / 2 if a == c else 0.0
    return spin, total - spin
