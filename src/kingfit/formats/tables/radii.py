"""Entries as known radii: rms radii, Barrett radii, and changes of <r^2> or of the rms radius."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from kingfit.base import remedies
from kingfit.base.states import State
from kingfit.data import KnownRadius
from kingfit.errors import InputError, located
from kingfit.formats.tables.entries import Entry
from kingfit.formats.tables.grid import Grid, listed, warn
from kingfit.formats.tables.headings import RADIUS_ROLES
from kingfit.formats.tables.zeros import warn_of_zeros


@dataclass(frozen=True)
class RmsDifference:
    """r(isotope) - r(reference) in fm, with errors as in a `KnownRadius`."""

    isotope: State
    reference: State
    value: float
    error: float
    common: float = 0.0

    def flipped(self) -> "RmsDifference":
        return replace(self, value=-self.value)


Radius = KnownRadius | RmsDifference


def known_radii(grid: Grid, entries: Sequence[Entry], reference: State | None) -> list[Radius]:
    """The radii among `entries`. `reference` is that of the table's shifts, if all have one."""
    factors = {entry.row: entry for entry in entries if entry.quantity.role == "V2"}
    usable = []
    for column in dict.fromkeys(
        e.quantity.column for e in entries if e.quantity.role in RADIUS_ROLES
    ):
        own = [entry for entry in entries if entry.quantity.column == column]
        if own[0].quantity.role in ("dr2", "dr"):
            own = _paired(grid, own, reference)
        for entry in own:
            # Zeros often fill the cells of what is not known, so none makes a radius exact.
            if entry.reading.error:
                usable.append(entry)
            else:
                size = "no error" if entry.reading.error is None else "an error of 0"
                warn(f"{entry.place}: a known radius with {size} is not used")
    direct = {entry.row for entry in usable if entry.quantity.role in ("dr2", "rms")}
    converted = [e for e in usable if e.quantity.role in ("dr", "barrett")]
    spare = [e for e in converted if e.row in direct and not e.quantity.heading.given]
    places = {entry.place for entry in spare}
    used = [entry for entry in usable if entry.place not in places]
    if spare:
        column = spare[0].quantity.column
        warn(
            f"the column {grid.title(column)} is not used in rows that give the radius in another "
            "way too: if the two are independent, " + grid.advice(column, spare[0].quantity.role)
        )
    if lacking := [e.place for e in used if e.quantity.role == "barrett" and e.row not in factors]:
        warn(f"{listed(lacking)}: a Barrett radius is not used without its V2, in a column V2")
        used = [e for e in used if e.quantity.role != "barrett" or e.row in factors]
    warn_of_zeros(used, "a change")
    radii = [_radius(entry, factors.get(entry.row)) for entry in used]
    return with_correlations(radii, [entry.reading.modes for entry in used])


def _paired(grid: Grid, entries: Sequence[Entry], reference: State | None) -> list[Entry]:
    """A column of changes, each with its reference, and without the reference's own zero."""
    zeros = {entry.label.isotopes[0] for entry in entries if entry.is_exact_zero}
    measured = {entry.label.isotopes[0] for entry in entries if entry.reading.value}
    # The column's own zero says more than the shifts do, unless it may stand for "not known".
    if len(zeros) == 1 and (reference is None or reference in measured):
        (reference,) = zeros
    paired = []
    for entry in entries:
        if entry.is_paired:
            paired.append(entry)
        elif reference is not None:
            paired.append(entry.against(reference))
        elif entry.reading.error:
            raise InputError(
                f"{entry.place}: a change of radius needs a reference isotope: add a column A_ref "
                "or, with the reference's mass number for N, "
                + grid.advice(entry.quantity.column, f"{entry.quantity.role} vs N")
            )
    return [e for e in paired if not (e.is_exact_zero and len(set(e.label.isotopes)) == 1)]


def _radius(entry: Entry, factor: Entry | None) -> Radius:
    reading, role = entry.reading, entry.quantity.role
    value, error, common = map(float, (reading.value, reading.stat, reading.syst))
    isotope, reference = entry.label.isotopes[0], entry.label.isotopes[-1]
    with located(entry.place):
        if role == "dr2":
            return KnownRadius(isotope, reference, value, error, common)
        if role == "dr":
            return RmsDifference(isotope, reference, value, error, common)
        if role == "barrett" and factor is not None:
            v2, v2_error = float(factor.reading.value), float(factor.reading.error or 0)
            if not 1 < v2 < 1.5:
                raise InputError(
                    f"V2 is {v2:g}, but the Barrett radius over the rms one is near 1.28"
                )
            value, error, common = value / v2, error / v2, common / v2
            error = math.hypot(error, value * v2_error / v2)
        return KnownRadius(isotope, None, value, error, common)


def with_correlations(
    radii: Sequence[Radius], moves: Sequence[Mapping[object, float]]
) -> list[Radius]:
    """The radii with a source of error that several share as their common error.

    `moves` are the error modes of each. Known radii can keep no other correlation.
    """
    counts = Counter(source for modes in moves for source, move in modes.items() if move)
    shared = [source for source, count in counts.items() if count > 1]
    if not shared:
        return list(radii)
    commons = [modes.get(shared[0], 0.0) for modes in moves]
    # A common error moves all rms radii one way, or scales all differences one way.
    directions = {
        (radius.reference is None, common * radius.value > 0)
        for radius, common in zip(radii, commons, strict=True)
        if common
    }
    if len(shared) > 1 or len(directions) > 1 or any(radius.common for radius in radii):
        warn(
            "the known radii are correlated by more than one common error of size or of scale, "
            "which is all that kingfit can keep: they count as independent"
        )
        return list(radii)
    found = []
    for radius, modes, common in zip(radii, moves, commons, strict=True):
        share = abs(common) / math.hypot(*modes.values()) if common else 0.0
        own = radius.error * math.sqrt(max(0.0, 1 - share**2))
        found.append(replace(radius, error=own, common=radius.error * share))
    return found


def resolved(radii: Iterable[Radius]) -> tuple[KnownRadius, ...]:
    """With each difference of rms radii as a change of <r^2>, which needs one end's rms radius."""
    radii = list(radii)
    known = [radius for radius in radii if isinstance(radius, KnownRadius)]
    waiting = [radius for radius in radii if isinstance(radius, RmsDifference)]
    sizes = {own.isotope: own for own in known if own.reference is None}
    while waiting:
        step = next((d for d in waiting if d.reference in sizes or d.isotope in sizes), None)
        if step is None:
            first = waiting[0]
            warn(
                f"differences of rms radii, such as {first.isotope}-{first.reference}, are not "
                "used without the radius itself: " + remedies.rms_radius(str(first.reference))
            )
            break
        waiting.remove(step)
        anchor = sizes.get(step.reference) or sizes[step.isotope]
        start = anchor.value if step.reference in sizes else anchor.value - step.value
        end = start + step.value
        sizes.setdefault(step.reference, replace(anchor, isotope=step.reference, value=start))
        sizes.setdefault(step.isotope, replace(anchor, isotope=step.isotope, value=end))
        # r^2 - r'^2 = (r - r')(r + r'), in which the error of the radius itself hardly counts.
        slope = 2 * (end if anchor.isotope == step.reference else start)
        error = math.hypot(
            slope * step.error, 2 * step.value * math.hypot(anchor.error, anchor.common)
        )
        change = step.value * (start + end)
        known.append(KnownRadius(step.isotope, step.reference, change, error, slope * step.common))
    return tuple(known)
