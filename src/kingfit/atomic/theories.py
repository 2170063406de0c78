"""Which theory treats a transition, and how large its configuration interaction is."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from math import comb, sqrt
from typing import NamedTuple

from kingfit.atomic.angular import couplings, kappas_of, kappas_up_to, orbital_l, parity
from kingfit.atomic.configuration import (
    Configuration,
    Species,
    Subshell,
    closed_shells,
    parse_configuration,
    parse_species,
)
from kingfit.atomic.coupled_cluster.extent import MAX_BYTES, lowest_levels, memory
from kingfit.atomic.levels import BeyondSolverError, Space
from kingfit.atomic.terms import NamedLevel, parse_transition

HIGH_CHARGE = 5
"""From this charge up an ion is highly charged."""
MAX_VALENCE_ELECTRONS = 4
MAX_DETERMINANTS = 6_000_000
MAX_MATRIX_BYTES = 700_000_000
CI_THEORIES = ("ci", "ci+mbpt")
LOWEST_MASS_FOR_MIXED_LEVELS = 1e4

# The atoms and singly charged ions with one s electron, and their ground states.
ABOVE_NOBLE_GAS = {
    "Li": "2s", "Na": "3s", "K": "4s", "Rb": "5s", "Cs": "6s", "Fr": "7s",
    "Be+": "2s", "Mg+": "3s", "Ca+": "4s", "Sr+": "5s", "Ba+": "6s", "Ra+": "7s",
}  # fmt: skip
BRUECKNER_SPECIES = ABOVE_NOBLE_GAS | {"Zn+": "4s", "Cd+": "5s", "Hg+": "6s", "Yb+": "6s"}
# The levels of those ions that are one hole below the neutral atom's s shell.
HOLE_LEVELS = {"Zn+": "3d9 4s2", "Cd+": "4d9 5s2", "Hg+": "5d9 6s2", "Yb+": "4f13 6s2"}
# The electrons of each closed core, and the n of the s shell above it.
_CORES = {0: 1, 2: 2, 10: 3, 18: 4, 28: 4, 36: 5, 46: 5, 54: 6, 68: 6, 78: 6, 86: 7}


class _Extent(NamedTuple):
    orbitals: tuple[int, ...]
    core_max_l: int
    screened: tuple[int, ...]


# From the largest down. The first that fits is used, and the next one shows its convergence.
_LOW_CHARGE = (
    _Extent((14, 14, 14, 11, 9), 6, (9, 9, 9, 7)),
    _Extent((11, 11, 11, 8), 4, (7, 7, 7, 5)),
)
_HIGH_CHARGE = (
    _Extent((9, 9, 8, 7, 5), 6, (4, 4, 3, 2)),
    _Extent((6, 6, 5, 4, 3), 4, (3, 3, 2, 1)),
    _Extent((4, 4, 3, 2), 3, (2, 2, 1)),
)
_LOW_CHARGE_CUTOFF = 1000.0
_HIGHEST_CLUSTER_CHARGE = 3
# A neutral atom's lowest levels have about this effective quantum number, and fit in this box.
_LOWEST_NU, _LOWEST_BOX = 2.2, 25.0


@dataclass(frozen=True)
class Request:
    """A transition whose coefficients are wanted."""

    name: str
    species: Species
    lower: NamedLevel
    upper: NamedLevel

    @classmethod
    def parse(cls, name: str, species: str, levels: str) -> "Request":
        """Raises BeyondSolverError for two levels that no theory here can treat."""
        parsed = parse_species(species)
        lower, upper = parse_transition(parsed, levels)
        request, place = cls(name, parsed, lower, upper), f"{parsed} {levels.strip()}"
        if lower == upper:
            raise BeyondSolverError(f"{place}: both are the same level of one configuration")
        if lower.term or upper.term:
            if cause := request.why_not_ci():
                raise BeyondSolverError(f"{place}: {cause}")
        elif lower.configuration.shells == upper.configuration.shells and not lower.is_single:
            raise BeyondSolverError(
                f"{place}: both levels belong to one configuration, and its average does not "
                "tell the terms apart; name them, as in 2p2 3P0:2p2 3P1"
            )
        return request

    @property
    def levels(self) -> tuple[NamedLevel, NamedLevel]:
        return self.lower, self.upper

    @property
    def lowest_mass(self) -> float:
        """In eV; below it the average of a configuration has no X.

        Among several valence electrons, one that moves between a d shell and an s or p shell
        keeps about the same <1/r>. Configuration mixing then sets what is left of X.
        """

        def moves(ell: int) -> bool:
            shells = (level.configuration.shells for level in self.levels)
            return len({sum(s[2] for s in own if s[1] == ell) for own in shells}) > 1

        single = self.lower.is_single and self.upper.is_single
        return LOWEST_MASS_FOR_MIXED_LEVELS if moves(2) and not (single or moves(3)) else 0.0

    def why_not_ci(self) -> str | None:
        """Why configuration interaction cannot treat this transition, if it cannot."""
        core, electrons = valence_problem(self.species)
        if not has_ci(self.species):
            return (
                "terms are told apart for two electrons above a closed core, and for up to four "
                f"in ions of charge {HIGH_CHARGE} or more, but {self.species} has {electrons}; "
                "without a term, a configuration stands for its average"
            )
        for level in self.levels:
            if not set(core.occupations) <= set(level.configuration.occupations):
                return f"{level} has a hole in the core, which only the theory 'dhf' can treat"
            if not level.is_single:
                return f"{level} is ambiguous, since it has several levels; add a term such as 3P0"
        return None

    def theories(self, chosen: str | None) -> tuple[str, str]:
        """The theory of each level: `chosen` if it applies, or with None the best that does."""
        named_terms = self.lower.term or self.upper.term
        best_ci = "ci" if is_highly_charged(self.species) else "ci+mbpt"
        if cause := self._why_not(chosen):
            raise BeyondSolverError(f"{self.species} {self.name}: {cause}")
        if chosen:
            return chosen, chosen
        # Higher levels of a highly charged ion lie among its core's excitations.
        lowest_n = _CORES[self.species.electrons - valence_problem(self.species)[1]]
        low = all(s[0] <= lowest_n for level in self.levels for s in level.configuration.shells)
        if all(suits_coupled_cluster(self.species, level) for level in self.levels):
            return "ccsd", "ccsd"
        if named_terms or (low and not self.why_not_ci()):
            return best_ci, best_ci
        return self._best_alone(self.lower), self._best_alone(self.upper)

    def _best_alone(self, level: NamedLevel) -> str:
        suited = is_hole_level(self.species, level) or suits_coupled_cluster(self.species, level)
        return "ccsd" if suited else "dhf"

    def _why_not(self, theory: str | None) -> str | None:
        if theory in CI_THEORIES:
            cause = self.why_not_ci()
            return cause and f"the theory {theory!r} does not apply: {cause}"
        for level in self.levels if theory else ():
            if level.term:
                return f"the theory {theory!r} does not tell terms such as {level} apart"
            if theory == "dhf+mbpt":
                names = [table.get(str(self.species)) for table in (HOLE_LEVELS, BRUECKNER_SPECIES)]
                if not names[0] or level.configuration.without_j() not in names:
                    listed = ", ".join(f"{ion} {hole}" for ion, hole in HOLE_LEVELS.items())
                    return f"the theory {theory!r} is for {listed}, and for their ground states"
            elif theory == "ccsd" and is_hole_level(self.species, level):
                continue
            elif theory != "dhf" and level.configuration.valence is None:
                return (
                    f"the theory {theory!r} needs one electron above closed shells, "
                    f"and {level} is not that; use 'dhf'"
                )
            elif theory == "ccsd" and self.species.electrons == 1:
                return "one electron has no core to be correlated with, and 'dhf' is exact for it"
        return None


class Ladder(NamedTuple):
    """A box in bohr; the `best` space in it; and two lesser ones, whose spread gives the errors.

    `smaller` has fewer orbitals. `other` is that with the core's correlation switched.
    """

    box: float
    best: Space
    smaller: Space
    other: Space


def is_highly_charged(species: Species) -> bool:
    """Whether `ci` and the Breit interaction are the defaults. One electron needs neither."""
    return species.charge >= HIGH_CHARGE and species.electrons > 1


def is_hole_level(species: Species, level: NamedLevel) -> bool:
    """Whether it is one of the HOLE_LEVELS."""
    return level.configuration.without_j() == HOLE_LEVELS.get(str(species))


def holes_together(species: Species) -> tuple[Subshell, ...]:
    """The subshells that lack an electron in the ion's ground state, and in its hole levels."""
    ((n, ell, _),) = parse_configuration(species, HOLE_LEVELS[str(species)]).open_shells
    outermost = ground_state(species).configuration.occupations[-1][0]
    return outermost, *(Subshell(n, kappa) for kappa in kappas_of(ell))


def suits_coupled_cluster(species: Species, level: NamedLevel) -> bool:
    """Whether it is one electron above a closed core, and safely below the core's excitations.

    As the charge grows, the jumps within one n sink among the valence levels. Cores of two and of
    ten electrons have no such jumps.
    """
    shell, inside = level.configuration.valence, species.electrons - 1
    if shell is None or level.term or not inside:
        return False
    if inside in (2, 10) or species.charge == 0 or str(species) in BRUECKNER_SPECIES:
        return True
    if species.charge > _HIGHEST_CLUSTER_CHARGE:
        return False
    lowest = shell in lowest_levels(level.configuration.core)
    # Above a pair of s electrons, only the ground state's p shell lies lower than their jumps.
    return lowest and (inside in _CORES or shell.ell == 1)


def ground_state(species: Species) -> NamedLevel:
    """Of one electron above a closed core: the first s level, or p1/2 above two s electrons."""
    core = closed_shells(species.electrons - 1)
    s, p, *_ = lowest_levels(core)
    return NamedLevel(Configuration.of({**dict(core.occupations), (p if p.n < s.n else s): 1}))


def check_cluster_size(species: Species, together: Collection[Subshell]) -> None:
    """Raises BeyondSolverError if coupled cluster for these valence orbitals would be too large."""
    size = memory(closed_shells(species.electrons - 1), together)
    if size > MAX_BYTES:
        raise BeyondSolverError(
            f"coupled cluster for {len(together)} levels of {species} needs about "
            f"{size // 10**6:,} MB, which is past the limit of {MAX_BYTES // 10**6:,} MB; ask for "
            "fewer levels at a time, or for the theory 'brueckner'"
        )


def has_ci(species: Species) -> bool:
    """Whether configuration interaction can treat its valence electrons."""
    electrons = valence_problem(species)[1]
    return electrons == 2 or (is_highly_charged(species) and electrons <= MAX_VALENCE_ELECTRONS)


def valence_problem(species: Species) -> tuple[Configuration, int]:
    """The closed core, and the number of electrons above it."""
    inside = max(count for count in _CORES if count < species.electrons)
    return closed_shells(inside), species.electrons - inside


def ladder(species: Species, levels: Collection[NamedLevel], theory: str) -> Ladder:
    """The spaces for some levels. Raises BeyondSolverError if they would be too large."""
    core, electrons = valence_problem(species)
    lowest_n = _CORES[species.electrons - electrons]
    named = {s[:2] for level in levels for s in level.configuration.shells if s not in core.shells}
    usual, box = (_box(species, lowest_n, shells) for shells in ((), named))
    # The s and p orbitals of one n are close in energy, and always mix strongly.
    near = {(lowest_n, ell) for ell in range(min(lowest_n, 2))} - {s[:2] for s in core.shells}
    active = tuple(sorted(named | near if named & near else named)) if electrons > 2 else ()
    high = is_highly_charged(species)
    # A larger box has more states below the same energy, and the outer electron needs them.
    growth, highest_l = sqrt(max(box / usual, 1)), max(2, *(ell for _, ell in named))
    spaces = []
    for extent in _HIGH_CHARGE if high else _LOW_CHARGE:
        orbitals = [
            round(count * (growth if ell <= highest_l else 1))
            for ell, count in enumerate(extent.orbitals)
        ]
        for n, ell in named:
            orbitals += [2] * (ell + 2 - len(orbitals))
            orbitals[ell] = max(orbitals[ell], n - ell - sum(s[1] == ell for s in core.shells) + 1)
        screened = tuple(round(count * sqrt(growth)) for count in extent.screened)
        cutoff = Space.cutoff if high else _LOW_CHARGE_CUTOFF
        spaces.append(Space(core, tuple(orbitals), active, 2, extent.core_max_l, cutoff, screened))
    while (size := _too_large(spaces[0], electrons, levels)) and len(spaces) > 2:
        del spaces[0]
    if size:
        raise BeyondSolverError(
            f"the configuration interaction for {species} {', '.join(map(str, levels))} needs "
            f"{size}; ask for lower levels, or for fewer configurations at a time"
        )
    frozen = [replace(s, core_max_l=None, cutoff=Space.cutoff, screened=()) for s in spaces]
    if theory == "ci" and not high:
        return Ladder(box, frozen[0], frozen[1], spaces[1])
    return Ladder(box, spaces[0], spaces[1], frozen[1])


def _box(species: Species, lowest_n: int, shells: Collection[tuple[int, int]]) -> float:
    """A radius that holds the shells. It is small, so that few states span the valence region."""
    # The quantum defect falls as the charge grows.
    defect = max(lowest_n - _LOWEST_NU, 0) / (1 + 0.12 * species.charge)
    nu = lowest_n - defect
    if is_highly_charged(species) and shells:
        # Its d and f shells lie well inside the s shell above them.
        nu = min(nu, max(n for n, _ in shells) - defect)
    for n, ell in shells:
        # Above the core's own d and f shells, the first of each l is like that of hydrogen.
        first = max(lowest_n - (ell > 2 and species.charge < 2), ell + 1)
        nu = max(nu, n - defect, ell + 1 + n - first if n >= first else 0)
    return float(f"{_LOWEST_BOX * (nu / _LOWEST_NU) ** 1.5 / (species.charge + 1):.3g}")


def _too_large(space: Space, electrons: int, levels: Collection[NamedLevel]) -> str | None:
    inside = sum(4 * ell + 2 for _, ell in space.active)
    outside = sum(count * (4 * ell + 2) for ell, count in enumerate(space.orbitals)) - inside
    determinants = sum(comb(inside, electrons - n) * comb(outside, n) for n in range(3))
    if determinants > MAX_DETERMINANTS:
        return f"{determinants:,} determinants, which is past the limit of {MAX_DETERMINANTS:,}"
    pairs: Counter[tuple[int, int]] = Counter()
    for a, b in combinations_with_replacement(kappas_up_to(len(space.orbitals) - 1), 2):
        for j in couplings(a, b):
            pairs[j, parity(a, b)] += space.orbitals[orbital_l(a)] * space.orbitals[orbital_l(b)]
    symmetries = space.pair_symmetries(electrons, (level.symmetry for level in levels))
    size = sum(8 * pairs[symmetry] ** 2 for symmetry in symmetries)
    if size > MAX_MATRIX_BYTES:
        megabytes, limit = size // 10**6, MAX_MATRIX_BYTES // 10**6
        return f"{megabytes:,} MB of matrices, which is past the limit of {limit} MB"
    return None
