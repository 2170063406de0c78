"""Which levels and shells take part, in how many orbitals, and how much memory that needs."""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from kingfit.atomic.angular import couplings, kappas_of, kappas_up_to, orbital_l, parity
from kingfit.atomic.configuration import Configuration, Subshell

CLUSTER_PARTS = ("ccsd", "triples", "quadratic triples")
"""What one calculation gives: the level, and two corrections that it does not include."""
CLUSTER_THEORIES = (*CLUSTER_PARTS, "second order")
HOLE_THEORY = "ccsd of a hole"
MAX_BYTES = 2_000_000_000

# The natural orbitals for each j of s, p, d..., by the highest l among the correlated shells.
_FOR_DOUBLES = {
    0: (12, 12, 11, 9, 7, 5, 4),
    1: (12, 12, 11, 9, 7, 5, 4),
    2: (11, 11, 10, 9, 7, 4),
    3: (10, 10, 9, 9, 7, 5, 4),
}
_FOR_TRIPLES = {0: (9, 9, 7, 4, 2), 1: (7, 7, 6, 4, 2), 2: (6, 6, 6, 5, 3), 3: (5, 5, 5, 5, 4)}
_SHELLS_IN_TRIPLES = 3
# Arrays of the size of the doubles that an iteration holds at once, its history included.
_COPIES = 32


class Extent(NamedTuple):
    """The correlated `shells` of the core, and the natural `orbitals` of each j of s, p, d..."""

    shells: tuple[Subshell, ...]
    orbitals: tuple[int, ...]


def extents(core: Configuration) -> tuple[Extent, Extent]:
    """Those of the doubles and of the triples. Deeper shells count at second order only.

    The doubles have the two outermost n, or all of a core up to argon's. The triples, which cost
    far more and serve mostly for the error, have the last three of those shells to close.
    """
    shells = [shell for shell, _ in core.occupations]
    if len(core.shells) > 5:
        lowest_n = shells[-1].n - 1
        # A 4f shell is as loosely bound as 5p, until a 5d shell closes around it.
        if [shell[:2] for shell in core.shells if shell[1] > 1][-1:] == [(4, 3)]:
            lowest_n = 4
        shells = [shell for shell in shells if shell.n >= lowest_n]
    # A 4f shell closes after 5s and 5p, and a d shell before the s shell above it.
    order = sorted({(s.n, s.ell) for s in shells}, key=lambda s: (s[0] + (s[1] == 3), s[1]))
    outer = [shell for shell in shells if (shell.n, shell.ell) in order[-_SHELLS_IN_TRIPLES:]]
    return (
        Extent(tuple(shells), _FOR_DOUBLES[max(shell.ell for shell in shells)]),
        Extent(tuple(outer), _FOR_TRIPLES[max(shell.ell for shell in outer)]),
    )


def lowest_levels(core: Configuration) -> tuple[Subshell, ...]:
    """The first s and p levels above the core, and a d level if its n is below both of theirs."""
    first = [ell + 1 + sum(shell[1] == ell for shell in core.shells) for ell in range(3)]
    ells = (0, 1, 2) if first[2] < min(first[:2]) else (0, 1)
    return tuple(Subshell(first[ell], kappa) for ell in ells for kappa in kappas_of(ell))


def solved_together(core: Configuration, wanted: Iterable[Subshell]) -> tuple[Subshell, ...]:
    """The lowest levels are always there, so that all requests among them have one answer."""
    shells = {*lowest_levels(core), *wanted}
    return tuple(sorted(shells, key=lambda shell: (shell.ell, shell.n, shell.capacity)))


def memory(core: Configuration, valence: Collection[Subshell]) -> int:
    """About how many bytes one solution needs."""
    doubles, triples = extents(core)
    holes, sources, orbitals = _counts(doubles, valence)
    rows, columns = (
        _pairs(product(orbitals.items(), repeat=2)),
        _pairs(product(sources.items(), holes.items())),
    )
    unordered = _pairs(combinations_with_replacement(orbitals.items(), 2))
    numbers = sum(
        unordered[symmetry] ** 2 + _COPIES * rows[symmetry] * width
        for symmetry, width in columns.items()
    )
    _, sources, orbitals = _counts(triples, valence)
    # The triples unpack three arrays of doubles, and hold a permutation for each J and parity.
    highest_j = 2 * max(map(abs, sources))
    numbers += 3 * highest_j * (orbitals.total() * sources.total()) ** 2
    numbers += 20 * highest_j * orbitals.total() ** 3
    return 8 * numbers


def _counts(extent: Extent, valence: Collection[Subshell]) -> tuple[Counter[int], ...]:
    """By kappa: the orbitals of the core, those with the valence orbitals, and all."""
    holes = Counter(shell.kappa for shell in extent.shells)
    sources = holes + Counter(shell.kappa for shell in valence)
    kappas = kappas_up_to(len(extent.orbitals) - 1)
    return holes, sources, sources + Counter({k: extent.orbitals[orbital_l(k)] for k in kappas})


def _pairs(blocks: Iterable[tuple[tuple[int, int], ...]]) -> Counter[tuple[int, int]]:
    """The states of each J and parity, for pairs of (kappa, number of orbitals)."""
    counts: Counter[tuple[int, int]] = Counter()
    for (a, first), (b, second) in blocks:
        for j in couplings(a, b):
            counts[j, parity(a, b)] += first * second
    return counts
