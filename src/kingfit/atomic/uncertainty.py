"""The errors of X, as modes: X = values + modes @ z for independent unit normal z.

A King plot sees only combinations from which F cancels, such as X_j - (F_j/F_i) X_i. At high
mass they are tiny beside X, so independent errors on each X would swamp them. Every mode here is
instead linear in the levels, and falls with mass as the combinations do. So the error of a
fine-structure splitting is exactly that of the difference of its two lines.

The levels of one species in one theory share two modes: a fraction of X, and a shift along the mass
axis, which matters where a combination crosses zero. Different theories do not share them.
Each configuration adds doubts: the correlation that its theory may have missed, a part of its fine
structure, and the spread between our own calculations of it. A doubt gives three modes: its size,
its place on the mass axis, and the way in which it approaches F at high mass.

The same doubts give the errors of F and K. docs/coefficients.md says where each size comes from.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import hypot, sqrt
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np

from kingfit.atomic.configuration import Species
from kingfit.atomic.levels import MEDIATOR_MASSES, Level
from kingfit.atomic.theories import CI_THEORIES, is_highly_charged
from kingfit.base.arrays import Floats
from kingfit.base.constants import ALPHA_EM


class Accuracy(NamedTuple):
    """The errors that the levels of one species share in one theory.

    scale: the relative error of all their X together; with None, it is that of their F.
    fine_structure: the relative error of each splitting.
    position: how far along ln m a doubt may be out of place.
    mass_scale: the same for X itself, which is the relative error of the orbitals' sizes.
    """

    scale: float | None
    fine_structure: float
    position: float
    mass_scale: float = 0.04


_LARGEST_SCALE = 0.15
# 10% is the estimate of arXiv:2506.07303.
BRUECKNER = Accuracy(scale=0.10, fine_structure=0.10, position=0.3)
"""For Brueckner orbitals above a noble-gas core."""
ROUGH = Accuracy(scale=_LARGEST_SCALE, fine_structure=0.25, position=1.0)
"""For other Brueckner orbitals, and for the theories of a mean field."""
HIGHER_ORDERS = 0.3
"""The doubt of a correlated level, as a part of the last term that it has."""
HOLE = 1.0
"""The same for a hole, whose orbitals relax so much that second order is in doubt altogether."""
MISSING_CORRELATION = 0.2
"""The doubt of a mean-field level, as a part of its distance from the lowest level."""
MISSING_MIXING = 0.4
"""The same for a configuration of several terms with an open d shell, which mixes strongly."""
OMITTED_BREIT = 0.03
"""The part of a fine structure that the Breit interaction makes, where it is left out."""
OMITTED_QED = 0.005
"""The same for QED: the anomalous moment makes alpha / pi, and the rest may make as much."""
LEAST_ERROR = 0.01
"""No theory has the radiative corrections to F and K, or the true shape of the nucleus."""
MASS_SCALE_OF_COUPLED_CLUSTER = 0.01
"""Its triples move the binding energies by up to 2%, and so the orbitals' sizes by 1%."""

# The specific mass shift converges badly: an electron may lack half of its last term.
_MASS_SHIFT_REMAINDER = 0.5
_APPROACH_ERROR = 0.3
# In eV. A heavier boson probes the inner shells, whose size is not in doubt.
_VALENCE_MASS = 3e4

_Key = TypeVar("_Key")


class Family(NamedTuple):
    """The levels of one configuration in one theory; `shells` are (n, l, electrons)."""

    species: Species
    shells: tuple[tuple[int, int, int], ...]
    theory: str


@dataclass(frozen=True)
class Estimate:
    """A level in some `theory`, with what shows how far off it may be.

    last_term: the core's correlation, or the triples of coupled cluster; for a mean-field level,
        its distance from the lowest level.
    share: the part of that which is one standard error.
    family: the levels of one configuration, which err together.
    accuracy: what it shares with all levels of its species and theory.
    spread: further doubts, each one standard error, such as the change from a smaller basis.
    admixture: a doubt of this level alone, from the pull of a nearby configuration.
    correlated_electrons: how many valence electrons the core's correlation acts on.
    origin: the ground state in another theory, if `value` is that plus a distance in its own.
    uncorrelated: the level in the mean field, if `last_term` is not its whole correlation.
    term: 2S + 1 and L, in a family that has several.
    """

    value: Level
    theory: str
    last_term: Level
    share: float
    family: Family
    accuracy: Accuracy
    spread: tuple[Level, ...] = ()
    admixture: Level | None = None
    correlated_electrons: int = 0
    origin: "Estimate | None" = None
    uncorrelated: Level | None = None
    term: tuple[int | None, ...] = ()

    @property
    def correlation(self) -> Level:
        """The whole effect of correlation, as far as its theory shows it."""
        return self.value - self.uncorrelated if self.uncorrelated else self.last_term

    @property
    def splitting_doubt(self) -> Level:
        """A doubt that only the fine structure has, beyond those of the level as a whole.

        A splitting is a small remainder, so even in coupled cluster it keeps the doubt of second
        order: a share of its whole correlation.
        """
        return self.correlation * (HIGHER_ORDERS if self.uncorrelated else 0.0)

    @property
    def doubt(self) -> Level:
        """How far one standard error of its correlation would move it."""
        return self.last_term * self.share

    @property
    def remainder(self) -> Level:
        """What its mass shift may still lack, if an electron jumps to or from its configuration."""
        if not self.correlated_electrons:
            return self.last_term * 0.0
        # The last term is that of all valence electrons, and only one of them jumps.
        return self.last_term * (_MASS_SHIFT_REMAINDER / self.correlated_electrons)

    @property
    def calculation(self) -> tuple[Species, str]:
        """What the levels that share their `accuracy` have in common."""
        return self.family.species, self.theory

    @property
    def highly_charged(self) -> bool:
        return is_highly_charged(self.family.species)


def field_shift_error(lower: Estimate, upper: Estimate) -> float:
    """Of the transition, in Hz/fm^2."""
    changes = _changes(lower, upper, lambda level: level.doubt)
    return hypot(*(change.field_shift for change in changes))


def field_shift_by_radius(species: Species) -> float:
    """d ln F / d ln R. Near a nucleus of radius R the density goes as R^(2 gamma - 2)."""
    gamma = sqrt(1 - (ALPHA_EM * species.atomic_number) ** 2)
    return 2 * gamma - 2


def mass_shift_error(lower: Estimate, upper: Estimate) -> float:
    """Of the transition, in Hz u."""
    changes = _recoil_changes(lower, upper)
    return hypot(*(hypot(c.normal_mass_shift, c.specific_mass_shift) for c in changes))


def relative_field_shift_error(transitions: Sequence[tuple[Estimate, Estimate]]) -> float:
    """That of all the transitions together, in which a larger F counts for more."""
    errors = hypot(*(field_shift_error(lower, upper) for lower, upper in transitions))
    values = hypot(*((upper.value - lower.value).field_shift for lower, upper in transitions))
    return errors / values


def grouped(
    levels: Mapping[_Key, Estimate], label: Callable[[Estimate], Hashable]
) -> list[dict[_Key, Estimate]]:
    """The levels that have the same label, together."""
    groups: dict[Hashable, dict[_Key, Estimate]] = {}
    for key, level in levels.items():
        groups.setdefault(label(level), {})[key] = level
    return list(groups.values())


def families(levels: Mapping[_Key, Estimate]) -> list[dict[_Key, Estimate]]:
    return grouped(levels, attrgetter("family"))


def doubts(levels: Mapping[_Key, Estimate]) -> Iterator[dict[_Key, Level]]:
    """Independent changes of the levels, each by one standard error. They leave out the unmoved."""
    # Triples mostly change how the core answers to any added electron, which all levels share.
    for members in grouped(levels, lambda m: m.calculation if m.theory == "ccsd" else m.family):
        yield from with_own_splittings(members, attrgetter("doubt"))
    for members in families(levels):
        yield from fine_structure_doubts(members)
        yield from spreads(members)
        yield {key: member.admixture for key, member in members.items() if member.admixture}


def with_own_splittings(
    levels: Mapping[_Key, Estimate], doubt: Callable[[Estimate], Level]
) -> Iterator[dict[_Key, Level]]:
    """A doubt of the centres of the families, and then that of each fine structure on its own.

    A doubt only shows the size of what is missing. Were it one mode, a measured splitting would
    seem to correct the whole line. A family of configuration interaction has several terms, and so
    no centre that would stay put as levels are added; `fine_structure_doubts` must do for it.
    """
    if any(level.theory in CI_THEORIES for level in levels.values()):
        yield {key: doubt(level) for key, level in levels.items()}
        return
    splittings = [
        about_their_centre({key: doubt(member) for key, member in members.items()})
        for members in families(levels)
    ]
    yield {key: doubt(levels[key]) - own for family in splittings for key, own in family.items()}
    yield from splittings


def spreads(members: Mapping[_Key, Estimate]) -> Iterator[dict[_Key, Level]]:
    """Each doubt in the `spread` of some levels of one theory."""
    for number in range(len(next(iter(members.values())).spread)):
        yield from with_own_splittings(members, partial(_in_spread, number))


def _in_spread(number: int, level: Estimate) -> Level:
    return level.spread[number]


def fine_structure_doubts(members: Mapping[_Key, Estimate]) -> Iterator[dict[_Key, Level]]:
    """The levels of each term of one family, moved apart by one standard error."""
    for term in grouped(members, attrgetter("term")):
        yield about_their_centre({k: m.value * m.accuracy.fine_structure for k, m in term.items()})
        yield about_their_centre({key: member.splitting_doubt for key, member in term.items()})


def about_their_centre(levels: Mapping[_Key, Level]) -> dict[_Key, Level]:
    """Each level minus the mean of all."""
    first, *others = levels.values()
    centre = sum(others, first) * (1 / len(levels))
    return {key: level - centre for key, level in levels.items()}


def _changes(
    lower: Estimate, upper: Estimate, correlation: Callable[[Estimate], Level]
) -> Iterator[Level]:
    """Independent changes of a transition, each by one standard error."""
    shift = upper.value - lower.value
    yield shift * LEAST_ERROR
    if lower.theory == upper.theory:
        yield correlation(upper) - correlation(lower)
        yield from (above - below for below, above in zip(lower.spread, upper.spread, strict=True))
    else:
        yield from (correlation(lower), correlation(upper), *lower.spread, *upper.spread)
    yield from (level.admixture for level in (lower, upper) if level.admixture)
    if lower.family == upper.family:
        yield shift * upper.accuracy.fine_structure
        yield upper.splitting_doubt - lower.splitting_doubt


def _recoil_changes(lower: Estimate, upper: Estimate) -> Iterator[Level]:
    """The same for a mass shift, which takes the whole last term, not a share of it."""
    yield from _changes(lower, upper, lambda level: level.last_term)
    if lower.family != upper.family:
        yield from (lower.remainder, upper.remainder)


def error_modes(
    levels: Mapping[_Key, Estimate],
    transitions: Sequence[tuple[_Key, _Key]],
    bare_levels: Sequence[Level],
) -> Floats:
    """The modes of the (lower, upper) `transitions` in Hz, shape (masses, transitions, modes).

    `bare_levels` are 1s and 2s of the bare nucleus. Near the origin 2s has the shape of an s
    electron in the screened atom, so at high mass its X/F is that of every level. The X/F of 1s
    shows how much the approach to that limit can differ.
    """
    tighter, contact = (level.x / level.field_shift for level in bare_levels)
    valence_part = 1 / (1 + MEDIATOR_MASSES[:, None] / _VALENCE_MASS)
    # A lighter boson does not see the density at the nucleus, so there a doubt stands as it is.
    contact_part = 1 / (1 + (_VALENCE_MASS / MEDIATOR_MASSES) ** 2)
    zero = bare_levels[0] * 0.0

    def split(shifts: Mapping[_Key, Level]) -> tuple[Floats, Floats]:
        """F of each transition, and the part of its X that is not along F."""
        changes = [
            shifts.get(upper, zero) - shifts.get(lower, zero) for lower, upper in transitions
        ]
        field_shifts = np.array([change.field_shift for change in changes])
        x = np.column_stack([change.x for change in changes])
        return field_shifts, x - np.outer(contact * contact_part, field_shifts)

    all_field_shifts, _ = split({key: level.value for key, level in levels.items()})
    along_f = np.outer(contact * contact_part, all_field_shifts)
    calculations = grouped(levels, attrgetter("calculation"))
    parts = [split(_contributions(levels, members)) for members in calculations]
    total = hypot(*(np.linalg.norm(field_shifts) for field_shifts, _ in parts))
    modes = []
    for members, (field_shifts, unaligned) in zip(calculations, parts, strict=True):
        accuracy = next(iter(members.values())).accuracy
        # The slopes of a King plot fix the ratios of F. So an error in one theory's F can only
        # move the part along F of all transitions together, by that theory's share in it.
        share = np.linalg.norm(field_shifts) / total
        scale = accuracy.scale or _scale_from_spread(levels, members, transitions)
        modes += [scale * (unaligned + share * along_f), accuracy.mass_scale * _slopes(unaligned)]
        for doubt in doubts(members):
            # An error along F only rescales the unknown nuclear radii; no King plot sees it.
            field_shifts, unaligned = split(doubt)
            modes += [
                unaligned,
                accuracy.position * _slopes(unaligned) * valence_part,
                _APPROACH_ERROR * np.outer(tighter - contact, field_shifts),
            ]
    return np.stack([mode for mode in modes if mode.any()], axis=-1)


def _contributions(
    levels: Mapping[_Key, Estimate], members: Mapping[_Key, Estimate]
) -> dict[_Key, Level]:
    """What the calculation of `members` gives to each of the `levels`."""
    calculation = next(iter(members.values())).calculation
    parts = {}
    for key, level in levels.items():
        if key in members:
            parts[key] = level.value - level.origin.value if level.origin else level.value
        elif level.origin and level.origin.calculation == calculation:
            parts[key] = level.origin.value
    return parts


def _scale_from_spread(
    levels: Mapping[_Key, Estimate],
    members: Mapping[_Key, Estimate],
    transitions: Sequence[tuple[_Key, _Key]],
) -> float:
    """X is as good as F is: in the transitions among `members`, or else in those that reach one.

    The best line sets what all share. A worse one has its own doubts, and must not spoil the rest.
    """
    among = [ends for ends in transitions if all(end in members for end in ends)]
    chosen = among or [ends for ends in transitions if any(end in members for end in ends)]
    errors = [relative_field_shift_error([(levels[low], levels[up])]) for low, up in chosen]
    return min(*errors, _LARGEST_SCALE)


def _slopes(curves: Floats) -> Floats:
    """The derivative by ln m, which is largest where a curve crosses zero."""
    return np.asarray(np.gradient(curves, np.log(MEDIATOR_MASSES), axis=0, edge_order=2))
