"""Absolute frequencies turned into shifts, with the correlation that the subtraction makes."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.data import Shift
from kingfit.errors import InputError, located
from kingfit.formats.tables.numbers import EXACT, in_quadrature

# A reference this much less precise than the rest would correlate their shifts within 1e-6 of 1.
_POOREST_REFERENCE = 1000


@dataclass(frozen=True)
class Frequency:
    """One independent measurement of a transition's frequency in one isotope, in Hz."""

    place: str
    transition: str
    isotope: State
    value: Decimal
    error: Decimal
    source: str = ""
    note: str = ""
    syst: float = 0.0


def differences(frequencies: Sequence[Frequency]) -> tuple[list[Shift], Floats]:
    """n - 1 shifts for the n frequencies of each transition, and their correlation matrix.

    They hold all that the frequencies say about shifts, so no fit depends on the reference.
    """
    measured_on = Counter(
        a for _, a in dict.fromkeys((f.transition, f.isotope) for f in frequencies)
    )
    preferred = [isotope for isotope, _ in measured_on.most_common()]
    pairs = []
    for name in dict.fromkeys(frequency.transition for frequency in frequencies):
        members = [n for n, frequency in enumerate(frequencies) if frequency.transition == name]
        pairs += _pairs(frequencies, members, preferred)
    shifts = []
    weights = np.zeros((len(pairs), len(frequencies)))
    for row, (first, second) in enumerate(pairs):
        one, other = frequencies[first], frequencies[second]
        value = float(EXACT.subtract(one.value, other.value))
        error = float(in_quadrature([one.error, other.error]))
        with located(one.place):
            pair = one.isotope, other.isotope
            syst = math.hypot(one.syst, other.syst)
            shifts.append(Shift(one.transition, *pair, value, error, one.source, one.note, syst))
        weights[row, [first, second]] = float(one.error) / error, -float(other.error) / error
    return shifts, weights @ weights.T


def _pairs(
    frequencies: Sequence[Frequency], members: Sequence[int], preferred: Sequence[State]
) -> list[tuple[int, int]]:
    """Which of one transition's frequencies to subtract from which, as indices."""
    by_precision = sorted(members, key=lambda n: frequencies[n].error)
    best: dict[State, int] = {}
    for index in by_precision:
        best.setdefault(frequencies[index].isotope, index)
    first = frequencies[members[0]]
    if len(best) < 2:
        raise InputError(
            f"{first.place}: {first.transition!r} has a frequency for isotope {first.isotope} "
            "alone, which gives no shift: add another isotope, or remove it"
        )
    poorest = EXACT.multiply(_POOREST_REFERENCE, frequencies[by_precision[1]].error)
    reference = next(a for a in preferred if a in best and frequencies[best[a]].error <= poorest)
    # A repeat of the reference cannot be paired with itself, so it is tied to another isotope.
    other = next(index for isotope, index in best.items() if isotope != reference)
    return [
        (other, index) if frequencies[index].isotope == reference else (index, best[reference])
        for index in members
        if index != best[reference]
    ]
