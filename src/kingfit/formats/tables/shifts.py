"""Entries as shifts: on their pairs, against a zero, or as differences of absolute frequencies."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from kingfit.base import limits, remedies
from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.base.text import phrase
from kingfit.data import Shift
from kingfit.errors import InputError, located
from kingfit.formats.tables.entries import Entry, by_transition
from kingfit.formats.tables.grid import Grid, listed
from kingfit.formats.tables.headings import ERROR_ROLES
from kingfit.formats.tables.numbers import EXACT, in_quadrature
from kingfit.formats.tables.quantities import holds_errors
from kingfit.formats.tables.roles import Layout
from kingfit.formats.tables.zeros import LOWEST_OPTICAL_HZ, NOT_MEASURED, references, warn_of_zeros

# A reference this much less precise than the rest would correlate their shifts within 1e-6 of 1.
_POOREST_REFERENCE = 1000


def with_given_errors(
    entries: Sequence[Entry], error: float | None, *, unweighted: bool
) -> list[Entry]:
    """The entries with the caller's `error` in Hz, or all with one; an exact zero stays exact."""
    if unweighted:
        # Far below the shifts and, as a start, above what the masses' errors do to them.
        spreads = ([e.reading.value for e in own] for own in by_transition(entries))
        size = max(max(values) - min(values) for values in spreads).scaleb(-4) or Decimal(1)
    elif error is not None:
        size = Decimal(repr(error))
    else:
        return list(entries)
    return [
        entry
        if entry.is_exact_zero or (entry.reading.error and not unweighted)
        else replace(entry, reading=replace(entry.reading, error=size, syst=Decimal(0), modes={}))
        for entry in entries
    ]


def against_zeros(entries: Sequence[Entry], remarks: list[str]) -> list[Entry]:
    """Values per isotope as shifts, if each transition lists one isotope as exactly zero."""
    single = [entry for entry in entries if not entry.is_paired]
    zeros = references(single)
    if not single or len(zeros) < len(by_transition(single)):
        return list(entries)
    isotopes = listed(map(str, zeros.values()))
    remarks.append(f"reference: isotope {isotopes}, whose value is zero with no error")
    return [
        entry if entry.is_paired else entry.against(zeros[entry.transition]) for entry in entries
    ]


def shifts_of(
    grid: Grid, layout: Layout, entries: Sequence[Entry], remarks: list[str]
) -> tuple[list[Shift], Floats | None, Floats]:
    """The shifts, their correlation unless they are independent, and that of their `syst`."""
    are_paired = "reference" in layout.roles or any(entry.is_paired for entry in entries)
    zeros = [
        e for e in entries if are_paired and e.is_exact_zero and len(set(e.label.isotopes)) == 1
    ]
    if zeros and "reference: isotope" not in " ".join(remarks):
        remarks.append(
            f"the reference's own zero is passed over in {listed(e.place for e in zeros)}"
        )
    entries = [entry for entry in entries if not any(entry is zero for zero in zeros)]
    for entry in entries:
        _require_reference(grid, layout, entry, are_paired=are_paired)
        _require_error(grid, layout, entry)
    terms: Sequence[tuple[Entry, Entry | None]]
    if are_paired:
        warn_of_zeros(entries, "a shift")
        terms = [(entry, None) for entry in entries]
    else:
        terms = _differences(entries)
    moves = [_modes(*pair) for pair in terms]
    shifts = [_shift(*pair, modes) for pair, modes in zip(terms, moves, strict=True)]
    if not are_paired:
        remarks.append(
            "absolute frequencies: taken as shifts from isotope "
            f"{listed(str(shift.reference) for shift in shifts)}, whose error correlates them"
        )
    of_syst = correlation_of([_systematic_modes(*pair) for pair in terms])
    return shifts, correlation_of(moves), np.eye(len(shifts)) if of_syst is None else of_syst


def _require_reference(grid: Grid, layout: Layout, entry: Entry, *, are_paired: bool) -> None:
    column, role, value = entry.quantity.column, entry.quantity.role, entry.reading.value
    if entry.is_paired:
        if role != "shift" and value > 10 * LOWEST_OPTICAL_HZ:
            raise InputError(
                f"{entry.place}: {value:.4g} Hz looks like an absolute frequency, but has a "
                "reference isotope: check the unit or, if it is a shift, "
                + grid.advice(column, "shift")
            )
    elif "reference" in layout.roles or (are_paired and role == "frequency"):
        raise InputError(
            f"{entry.place}: isotope {entry.label.isotopes[0]} has no reference isotope"
        )
    elif are_paired or (role != "frequency" and value < LOWEST_OPTICAL_HZ):
        raise InputError(
            phrase(
                "{}: the reference isotope is not given: if these are frequencies and not shifts, "
                "{}; otherwise add a column A_ref or, with the reference's mass number for N, {}",
                entry.place,
                grid.advice(column, "frequency"),
                grid.advice(column, "shift vs N"),
            )
        )


def _require_error(grid: Grid, layout: Layout, entry: Entry) -> None:
    if entry.reading.error:
        return
    message = (
        f"{entry.place}: the error is {'missing' if entry.reading.error is None else 'zero'}: "
        "every value needs a positive one, in an error column or as in 1.23(4); "
    )
    if entry.is_exact_zero:
        raise InputError(message + NOT_MEASURED)
    message += phrase("if there are none, {}, or {}", remedies.GIVE_ERROR, remedies.UNWEIGHTED)
    # The errors may be in a column that is ignored, or that is taken for another transition.
    own = entry.quantity.column
    spare = [*layout.columns("ignore"), *(q.column for q in layout.shifts if not q.errors)]
    spare = [n for n in spare if n > own and holds_errors(grid, n) and not layout.headings[n].given]
    spare.sort(key=lambda n: (layout.headings[n].role not in ERROR_ROLES, n))
    if spare and not entry.quantity.errors:
        message += f"; if {grid.title(spare[0])} holds them, " + grid.advice(spare[0], "error")
    elif len(layout.shifts) > 1 and not entry.quantity.errors:
        message += "; if the column holds no shifts, " + grid.advice(own, "ignore")
    raise InputError(message)


def _modes(entry: Entry, subtracted: Entry | None) -> dict[object, float]:
    """How far, in Hz, each independent source of error moves a value or a difference of two."""
    modes: dict[object, float] = {}
    for term, sign in ((entry, 1), (subtracted, -1)):
        if term is not None:
            own = term.reading.modes or {id(term): float(term.reading.error or 0)}
            for source, move in own.items():
                modes[source] = modes.get(source, 0.0) + sign * move
    return modes


def _systematic_modes(entry: Entry, subtracted: Entry | None) -> dict[object, float]:
    """As `_modes`, for the systematic errors alone. Each value has one of its own."""
    terms = ((entry, 1), (subtracted, -1))
    return {id(term): sign * float(term.reading.syst) for term, sign in terms if term is not None}


def _shift(entry: Entry, subtracted: Entry | None, modes: Mapping[object, float]) -> Shift:
    readings = [term.reading for term in (entry, subtracted) if term is not None]
    if subtracted is None:
        reference, value = entry.label.isotopes[1], entry.reading.value
    else:
        reference = subtracted.label.isotopes[0]
        value = EXACT.subtract(entry.reading.value, subtracted.reading.value)
    if subtracted is not None and any(reading.modes for reading in readings):
        error = math.hypot(*modes.values())
    else:
        error = float(in_quadrature([reading.error or Decimal(0) for reading in readings]))
    syst = math.hypot(*(float(reading.syst) for reading in readings))
    with located(entry.place):
        pair = entry.label.isotopes[0], reference
        return Shift(entry.transition, *pair, float(value), error, entry.source, entry.note, syst)


def correlation_of(moves: Sequence[Mapping[object, float]]) -> Floats | None:
    """The correlation matrix of values with these error modes; None if they share none."""
    counts = Counter(source for modes in moves for source, move in modes.items() if move)
    shared = {source: n for n, source in enumerate(s for s, count in counts.items() if count > 1)}
    if not shared:
        return None
    limits.check("shared sources of error", len(shared), 2 * limits.MEASUREMENTS)
    weights = np.zeros((len(moves), len(shared)))
    for row, modes in enumerate(moves):
        error = math.hypot(*modes.values())
        for source, move in modes.items():
            if move and source in shared:
                weights[row, shared[source]] = move / error
    correlation = weights @ weights.T
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _differences(frequencies: Sequence[Entry]) -> list[tuple[Entry, Entry]]:
    """Which frequency to subtract from which: n - 1 pairs for the n of each transition.

    They hold all that the frequencies say about shifts, so no fit depends on the reference.
    """
    measured = dict.fromkeys((entry.transition, entry.label.isotopes[0]) for entry in frequencies)
    preferred = [isotope for isotope, _ in Counter(a for _, a in measured).most_common()]
    return [pair for own in by_transition(frequencies) for pair in _pairs(own, preferred)]


def _pairs(members: Sequence[Entry], preferred: Sequence[State]) -> list[tuple[Entry, Entry]]:
    def error(entry: Entry) -> Decimal:
        return entry.reading.error or Decimal(0)

    by_precision = sorted(members, key=error)
    best: dict[State, Entry] = {}
    for entry in by_precision:
        best.setdefault(entry.label.isotopes[0], entry)
    if len(best) < 2:
        first = members[0]
        raise InputError(
            f"{first.place}: {first.transition!r} has a frequency for isotope "
            f"{first.label.isotopes[0]} alone, which gives no shift: add another isotope, or "
            "remove it"
        )
    poorest = EXACT.multiply(_POOREST_REFERENCE, error(by_precision[1]))
    reference = next(a for a in preferred if a in best and error(best[a]) <= poorest)
    # A repeat of the reference cannot be paired with itself, so it is tied to another isotope.
    other = next(entry for isotope, entry in best.items() if isotope != reference)
    return [
        (other, entry) if entry.label.isotopes[0] == reference else (entry, best[reference])
        for entry in members
        if entry is not best[reference]
    ]
