"""The errors of X, as modes: X = values + modes @ z for independent unit normal z.

A King plot sees only combinations from which F cancels, such as X_j - (F_j/F_i) X_i. At high
mass they are tiny beside X, so independent errors on each X would swamp them. Every mode here is
instead linear in the levels, and falls with mass as the combinations do. So the error of a
fine-structure splitting is exactly that of the difference of its two lines. The modes are

    scale            a fraction of every X, and so the same fraction of every combination;
    mass scale       every curve moved along the mass axis, which matters at a zero crossing;
    configuration    for each one, what its theory may have missed;
    fine structure   for each one, a fraction of its splitting.

The sizes are set by the comparisons in docs/coefficients.md.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from kingfit.arrays import Floats
from kingfit.atomic.levels import MEDIATOR_MASSES, Level

SCALE_ERROR = 0.10
"""The estimate of arXiv:2506.07303, and the least error that any combination gets."""
WIDER_SCALE_ERROR = 0.15
"""Unless every level is a Brueckner orbital above a noble-gas core."""
MASS_SCALE_ERROR = 0.04
HIGHER_ORDERS = 0.3
"""The part of the second-order correction that higher orders may undo."""
MISSING_CORRELATION = 0.2
"""The error of a mean-field level, as a part of its distance from the lowest level."""
FINE_STRUCTURE_ERROR = 0.10

_Key = TypeVar("_Key")


@dataclass(frozen=True)
class Estimate:
    """A level, and the `doubt`: how far one standard error of its theory would move it.

    The levels of one `family`, the fine structure of one configuration, err together.
    """

    value: Level
    doubt: Level
    family: Hashable


def error_modes(
    levels: Mapping[_Key, Estimate],
    transitions: Sequence[tuple[_Key, _Key]],
    contact: Level,
    scale_error: float,
) -> Floats:
    """The modes of the (lower, upper) `transitions` in Hz, shape (masses, transitions, modes).

    `contact` is the 1s level of the bare nucleus, whose X/F is that of any level at high mass.
    """

    def unaligned(shift: Level) -> Floats:
        # An error along F only rescales the unknown nuclear radii; no King plot sees it.
        return shift.x - contact.x * (shift.field_shift / contact.field_shift)

    def between_levels(shifts: Mapping[_Key, Floats]) -> Floats:
        zero = np.zeros_like(MEDIATOR_MASSES)
        return np.column_stack([shifts.get(b, zero) - shifts.get(a, zero) for a, b in transitions])

    values = between_levels({key: level.value.x for key, level in levels.items()})
    misaligned = between_levels({key: unaligned(level.value) for key, level in levels.items()})
    slopes = np.gradient(misaligned, np.log(MEDIATOR_MASSES), axis=0, edge_order=2)
    modes = [scale_error * values, MASS_SCALE_ERROR * slopes]
    for family in dict.fromkeys(level.family for level in levels.values()):
        members = {key: level for key, level in levels.items() if level.family == family}
        modes.append(between_levels({key: unaligned(m.doubt) for key, m in members.items()}))
        own = {key: unaligned(member.value) for key, member in members.items()}
        centre = np.mean(list(own.values()), axis=0)
        modes.append(FINE_STRUCTURE_ERROR * between_levels({k: x - centre for k, x in own.items()}))
    return np.stack([mode for mode in modes if mode.any()], axis=-1)
