"""Recognises one measurement in two places, by its value and not by its name."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from kingfit.base.states import State
from kingfit.catalogue.published import ELEMENTS, Entry, published
from kingfit.data import Dataset, Shift

# In standard errors: a copy differs by floating-point noise, a rounded copy by its last digit.
_COPY = 1e-3
_ROUNDED_COPY = 0.1


@dataclass(frozen=True)
class SharedMeasurement:
    """Two shifts that are one measurement or, if `derived`, rest on the same one."""

    first: Shift
    second: Shift
    derived: bool

    def __str__(self) -> str:
        relation = "rests on the same measurement as" if self.derived else "is also"
        return f"{self.first.label} {relation} {self.second.label}"


def shared_measurements(first: Dataset, second: Dataset) -> tuple[SharedMeasurement, ...]:
    """Each shift of `first` that is not independent of `second`, with its counterpart there.

    Names, the direction of a pair and the overall sign do not matter. A derived value is
    traced to its parts only where the catalogue knows it.
    """
    if first.element and second.element and first.element != second.element:
        return ()
    element = first.element or second.element
    others = _by_pair(second.shifts)
    candidates = [(shift, others[frozenset(shift.pair)]) for shift in first.shifts]
    # Independent values are often this close too, so it counts only beside an exact copy.
    copied = {
        (shift.transition, other.transition)
        for shift, rest in candidates
        for other in rest
        if same_value(shift, other)
    }
    parts = {shift: parts_of(shift, element) for shift in (*first.shifts, *second.shifts)}
    shared = []
    for shift, rest in candidates:
        copies = (
            other
            for tolerance in (_COPY, _ROUNDED_COPY)
            for other in rest
            if (shift.transition, other.transition) in copied
            and same_value(shift, other, tolerance)
        )
        relatives = (other for other in rest if parts[shift] & parts[other])
        if copy := next(copies, None):
            shared.append(SharedMeasurement(shift, copy, derived=False))
        elif parts[shift] and (relative := next(relatives, None)):
            shared.append(SharedMeasurement(shift, relative, derived=True))
    return tuple(shared)


def _by_pair(shifts: Iterable[Shift]) -> defaultdict[frozenset[State], list[Shift]]:
    groups = defaultdict(list)
    for shift in shifts:
        groups[frozenset(shift.pair)].append(shift)
    return groups


def same_value(first: Shift, second: Shift, tolerance: float = _COPY) -> bool:
    """Whether two shifts of one pair have the same size, within `tolerance` standard errors.

    Values that differ in both source and error are taken to agree by chance.
    """
    gap = abs(abs(first.value) - abs(second.value))
    if gap > tolerance * min(first.error, second.error) + 1e-15 * abs(first.value):
        return False
    told_apart = first.source and second.source and first.source != second.source
    return not told_apart or abs(first.error / second.error - 1) < 0.01


def catalogue_entries(shift: Shift, element: str | None) -> list[Entry]:
    """The catalogue's entries that have this shift's value, as printed or unrounded."""
    return [
        entry
        for symbol in ELEMENTS
        if element in (None, symbol)
        for entry in published(symbol).entries
        if set(entry.shift.pair) == set(shift.pair)
        and (same_value(shift, entry.shift) or same_value(shift, entry.unrounded))
    ]


def parts_of(shift: Shift, element: str | None) -> frozenset[Shift]:
    """The published measurements that a shift rests on; none if the catalogue lacks it."""
    entries = catalogue_entries(shift, element)
    return frozenset(part for entry in entries for _, part in entry.parts)
