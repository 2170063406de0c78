"""The errors of X, as modes: X = values + modes @ z for independent unit normal z.

A King plot sees only combinations from which F cancels, such as X_j - (F_j/F_i) X_i. At high
mass they are tiny beside X, so independent errors on each X would swamp them. Every mode here is
instead linear in the levels, and falls with mass as the combinations do. So the error of a
fine-structure splitting is exactly that of the difference of its two lines.

Two modes are common to all transitions: a fraction of X, which is the same fraction of every
combination, and a shift along the mass axis, which matters where a combination crosses zero.
Each configuration adds two doubts: what its theory may have missed, and a part of its fine
structure. A doubt gives three modes: its size, its place on the mass axis, and the way in which
it approaches F at high mass.

The sizes are set by the comparisons in docs/coefficients.md.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from kingfit.atomic.levels import MEDIATOR_MASSES, Level
from kingfit.base.arrays import Floats


class Accuracy(NamedTuple):
    """The relative errors of every X together and of each fine-structure splitting.

    `position` is how far along ln m a doubt may be out of place.
    """

    scale: float
    fine_structure: float
    position: float


# 10% is the estimate of arXiv:2506.07303, and the least error that any combination gets.
BEST = Accuracy(scale=0.10, fine_structure=0.10, position=0.3)
"""For a table that has only Brueckner orbitals above a noble-gas core."""
ROUGH = Accuracy(scale=0.15, fine_structure=0.25, position=1.0)
HIGHER_ORDERS = 0.3
"""The doubt of a Brueckner level, as a part of its second-order correction."""
MISSING_CORRELATION = 0.2
"""The doubt of a mean-field level, as a part of its distance from the lowest level."""
MISSING_MIXING = 0.4
"""The same for a configuration of several terms with an open d shell, which mixes strongly."""

_MASS_SCALE_ERROR = 0.04
_APPROACH_ERROR = 0.3
# In eV. A heavier boson probes the inner shells, whose size is not in doubt.
_VALENCE_MASS = 3e4

_Key = TypeVar("_Key")


@dataclass(frozen=True)
class Estimate:
    """A level, and the `doubt`: how far one standard error of its theory would move it.

    The levels of one `family`, the fine structure of one configuration, err together.
    `admixture` is a doubt of this level alone: the pull of a nearby configuration.
    """

    value: Level
    doubt: Level
    family: Hashable
    admixture: Level | None = None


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
    zero = bare_levels[0] * 0.0

    def split(shifts: Mapping[_Key, Level]) -> tuple[Floats, Floats]:
        """F of each transition, and the part of its X that is not along F."""
        changes = [
            shifts.get(upper, zero) - shifts.get(lower, zero) for lower, upper in transitions
        ]
        field_shifts = np.array([change.field_shift for change in changes])
        x = np.column_stack([change.x for change in changes])
        return field_shifts, x - np.outer(contact, field_shifts)

    field_shifts, unaligned = split({key: level.value for key, level in levels.items()})
    values = unaligned + np.outer(contact, field_shifts)
    modes = [accuracy.scale * values, _MASS_SCALE_ERROR * _slopes(unaligned)]
    for family in dict.fromkeys(level.family for level in levels.values()):
        members = {key: level for key, level in levels.items() if level.family == family}
        centre = sum((member.value for member in members.values()), zero) * (1 / len(members))
        for doubts in (
            {key: member.doubt for key, member in members.items()},
            {key: (m.value - centre) * accuracy.fine_structure for key, m in members.items()},
            {key: member.admixture for key, member in members.items() if member.admixture},
        ):
            # An error along F only rescales the unknown nuclear radii; no King plot sees it.
            field_shifts, unaligned = split(doubts)
            modes += [
                unaligned,
                accuracy.position * _slopes(unaligned) * valence_part,
                _APPROACH_ERROR * np.outer(tighter - contact, field_shifts),
            ]
    return np.stack([mode for mode in modes if mode.any()], axis=-1)


def _slopes(curves: Floats) -> Floats:
    """The derivative by ln m, which is largest where a curve crosses zero."""
    return np.asarray(np.gradient(curves, np.log(MEDIATOR_MASSES), axis=0, edge_order=2))
