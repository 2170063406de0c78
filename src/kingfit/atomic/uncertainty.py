"""The errors of X, as modes: X = values + modes @ z for independent unit normal z.

A King plot sees only combinations from which F cancels, such as X_j - (F_j/F_i) X_i. At high
mass they are tiny beside X, so independent errors on each X would swamp them. Every mode here is
instead linear in the levels, and falls with mass as the combinations do. So the error of a
fine-structure splitting is exactly that of the difference of its two lines.

Two modes are common to all transitions: a fraction of X, which is the same fraction of every
combination, and a shift along the mass axis, which matters where a combination crosses zero.
Each configuration adds doubts: the correlation that its theory may have missed, a part of its fine
structure, and with configuration interaction the change from a smaller basis. A doubt gives three
modes: its size, its place on the mass axis, and the way in which it approaches F at high mass.

The same doubts give the errors of F and K. docs/coefficients.md says where each size comes from.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import hypot, sqrt
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np

from kingfit.atomic.configuration import Species
from kingfit.atomic.levels import MEDIATOR_MASSES, Level
from kingfit.atomic.theories import is_highly_charged
from kingfit.base.arrays import Floats
from kingfit.base.constants import ALPHA_EM


class Accuracy(NamedTuple):
    """The relative errors of every X together and of each fine-structure splitting.

    `position` is how far along ln m a doubt may be out of place.
    """

    scale: float
    fine_structure: float
    position: float


# 10% is the estimate of arXiv:2506.07303, and the least error that any combination gets.
BEST = Accuracy(scale=0.10, fine_structure=0.10, position=0.3)
"""For a table whose Brueckner orbitals are all above a noble-gas core, with no mean-field level."""
ROUGH = Accuracy(scale=0.15, fine_structure=0.25, position=1.0)
HIGHER_ORDERS = 0.3
"""The doubt of a correlated level, as a part of its second-order correction."""
HOLE = 1.0
"""The same for a hole, whose orbitals relax so much that second order is in doubt altogether."""
MISSING_CORRELATION = 0.2
"""The doubt of a mean-field level, as a part of its distance from the lowest level."""
MISSING_MIXING = 0.4
"""The same for a configuration of several terms with an open d shell, which mixes strongly."""
OMITTED_BREIT = 0.03
"""The part of a fine structure that the Breit interaction makes, where `ci` leaves it out."""
OMITTED_QED = 0.005
"""The same for QED: the anomalous moment makes alpha / pi, and the rest may make as much."""
LEAST_ERROR = 0.01
"""No theory has the radiative corrections to F and K, or the true shape of the nucleus."""

# The specific mass shift converges badly: an electron may lack half of its last term.
_MASS_SHIFT_REMAINDER = 0.5
_MASS_SCALE_ERROR = 0.04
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

    last_term: the core's correlation; for a mean-field level, its distance from the lowest level.
    share: the part of that which is one standard error.
    family: the levels of one configuration, which err together.
    basis: the change from a smaller basis.
    admixture: a doubt of this level alone, from the pull of a nearby configuration.
    fine_structure: the relative error of the splittings in its family, if not that of the table.
    correlated_electrons: how many valence electrons the core's correlation acts on.
    """

    value: Level
    theory: str
    last_term: Level
    share: float
    family: Family
    basis: Level | None = None
    admixture: Level | None = None
    fine_structure: float | None = None
    correlated_electrons: int = 0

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
    def highly_charged(self) -> bool:
        return is_highly_charged(self.family.species)


def field_shift_error(lower: Estimate, upper: Estimate, accuracy: Accuracy) -> float:
    """Of the transition, in Hz/fm^2."""
    changes = _changes(lower, upper, lambda level: level.doubt, accuracy)
    return hypot(*(change.field_shift for change in changes))


def field_shift_by_radius(species: Species) -> float:
    """d ln F / d ln R. Near a nucleus of radius R the density goes as R^(2 gamma - 2)."""
    gamma = sqrt(1 - (ALPHA_EM * species.atomic_number) ** 2)
    return 2 * gamma - 2


def mass_shift_error(lower: Estimate, upper: Estimate, accuracy: Accuracy) -> float:
    """Of the transition, in Hz u."""
    changes = _recoil_changes(lower, upper, accuracy)
    return hypot(*(hypot(c.normal_mass_shift, c.specific_mass_shift) for c in changes))


def relative_field_shift_error(
    transitions: Sequence[tuple[Estimate, Estimate]], accuracy: Accuracy
) -> float:
    """That of all the transitions together, in which a larger F counts for more."""
    errors = hypot(*(field_shift_error(lower, upper, accuracy) for lower, upper in transitions))
    values = hypot(*((upper.value - lower.value).field_shift for lower, upper in transitions))
    return errors / values


def from_spread(transitions: Sequence[tuple[Estimate, Estimate]]) -> Accuracy:
    """For a table of configuration interaction alone: X's common scale is as good as F is."""
    return BEST._replace(scale=min(relative_field_shift_error(transitions, BEST), ROUGH.scale))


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


def doubts(levels: Mapping[_Key, Estimate], accuracy: Accuracy) -> Iterator[dict[_Key, Level]]:
    """Independent changes of the levels, each by one standard error. They leave out the unmoved."""
    for members in families(levels):
        yield {key: member.doubt for key, member in members.items()}
        yield fine_structure_doubt(members, accuracy)
        yield {key: member.basis for key, member in members.items() if member.basis}
        yield {key: member.admixture for key, member in members.items() if member.admixture}


def fine_structure_doubt(members: Mapping[_Key, Estimate], accuracy: Accuracy) -> dict[_Key, Level]:
    """The levels of one family, moved apart by one standard error."""
    offsets = about_their_centre({key: member.value for key, member in members.items()})
    return {key: offsets[key] * _fine_structure(members[key], accuracy) for key in members}


def about_their_centre(levels: Mapping[_Key, Level]) -> dict[_Key, Level]:
    """Each level minus the mean of all."""
    first, *others = levels.values()
    centre = sum(others, first) * (1 / len(levels))
    return {key: level - centre for key, level in levels.items()}


def _changes(
    lower: Estimate, upper: Estimate, correlation: Callable[[Estimate], Level], accuracy: Accuracy
) -> Iterator[Level]:
    """Independent changes of a transition, each by one standard error."""
    shift = upper.value - lower.value
    yield shift * LEAST_ERROR
    if lower.theory == upper.theory:
        yield correlation(upper) - correlation(lower)
    else:
        yield from (correlation(lower), correlation(upper))
    if lower.basis and upper.basis:
        yield upper.basis - lower.basis
    yield from (level.admixture for level in (lower, upper) if level.admixture)
    if lower.family == upper.family:
        yield shift * _fine_structure(upper, accuracy)


def _recoil_changes(lower: Estimate, upper: Estimate, accuracy: Accuracy) -> Iterator[Level]:
    """The same for a mass shift, which takes the whole last term, not a share of it."""
    yield from _changes(lower, upper, lambda level: level.last_term, accuracy)
    if lower.family != upper.family:
        yield from (lower.remainder, upper.remainder)


def _fine_structure(level: Estimate, accuracy: Accuracy) -> float:
    return accuracy.fine_structure if level.fine_structure is None else level.fine_structure


def error_modes(
    levels: Mapping[_Key, Estimate],
    transitions: Sequence[tuple[_Key, _Key]],
    bare_levels: Sequence[Level],
    accuracy: Accuracy,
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

    field_shifts, unaligned = split({key: level.value for key, level in levels.items()})
    values = unaligned + np.outer(contact * contact_part, field_shifts)
    modes = [accuracy.scale * values, _MASS_SCALE_ERROR * _slopes(unaligned)]
    for doubt in doubts(levels, accuracy):
        # An error along F only rescales the unknown nuclear radii; no King plot sees it.
        field_shifts, unaligned = split(doubt)
        modes += [
            unaligned,
            accuracy.position * _slopes(unaligned) * valence_part,
            _APPROACH_ERROR * np.outer(tighter - contact, field_shifts),
        ]
    return np.stack([mode for mode in modes if mode.any()], axis=-1)


def _slopes(curves: Floats) -> Floats:
    """The derivative by ln m, which is largest where a curve crosses zero."""
    return np.asarray(np.gradient(curves, np.log(MEDIATOR_MASSES), axis=0, edge_order=2))
