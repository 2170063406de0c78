"""A table of shifts or absolute frequencies as a data set, with remarks on how it was read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from kingfit.base import limits, remedies
from kingfit.base.arrays import Floats
from kingfit.base.files import read_bytes
from kingfit.base.states import Isomer, State
from kingfit.base.text import phrase
from kingfit.data import Dataset, IsotopeMass, Masses, Shift, nuclides
from kingfit.errors import InputError, located
from kingfit.formats.tables.absolute import Frequency, differences
from kingfit.formats.tables.columns import SHIFT_TABLE, Layout, find_layout
from kingfit.formats.tables.entries import Entry, by_transition, read_entries, row_labels
from kingfit.formats.tables.grid import Grid, listed, read_grid
from kingfit.formats.tables.headings import FREQUENCY_UNIT, heading
from kingfit.formats.tables.ignored_columns import check_merged_rows
from kingfit.formats.tables.nuclear_columns import NuclearColumns, refuse_radius_rows
from kingfit.formats.tables.numbers import plain_signs
from kingfit.formats.tables.quantities import Reader, mark_of, table_unit
from kingfit.formats.tables.spins import told_apart
from kingfit.formats.tables.unnamed import check_repeats
from kingfit.formats.tables.zeros import (
    LOWEST_OPTICAL_HZ,
    NOT_MEASURED,
    placeholders,
    references,
    warn_of_zero_shifts,
)

_WITHOUT_ERRORS = "if there are none, " + remedies.GIVE_ERROR + ", or " + remedies.UNWEIGHTED
_UNIT_STATEMENT = re.compile(rf"units? ?[:=]? ?({FREQUENCY_UNIT})\.?", re.I)
_UNIT_MENTION = re.compile(rf"(?:\bin |[(\[])({FREQUENCY_UNIT})(?!\w)", re.I)


def read_table(
    path: Path,
    *,
    element: str | None = None,
    unit: str | None = None,
    error: float | None = None,
    unweighted: bool = False,
    masses: Sequence[IsotopeMass] = (),
) -> Dataset:
    """The data set in a CSV, TSV, whitespace-separated or xlsx table, with AME2020 masses.

    `element` and `unit` are needed where the table does not give them, and must agree with it
    where it does. The result's `remarks` say how the file was understood.
    error: in Hz, for every value that has none. unweighted: give all values one arbitrary error.
    masses: atomic masses, in place of AME2020's.
    """
    path = Path(path)
    symbol = None if element is None else nuclides.element(element).symbol
    unit = None if unit is None else table_unit(unit)
    content = read_bytes(path)
    with located(path):
        grid = read_grid(content, SHIFT_TABLE)
        return _dataset(grid, path.stem, _Given(symbol, unit, error, unweighted, masses))


@dataclass(frozen=True)
class _Given:
    """What the caller says of a table."""

    element: str | None
    unit: str | None
    error: float | None
    unweighted: bool
    masses: Sequence[IsotopeMass]


def _dataset(grid: Grid, name: str, given: _Given) -> Dataset:
    roles = [heading(title).role for title in grid.titles]
    grid = grid.rectangular(n for n, role in enumerate(roles) if role in ("source", "note"))
    nuclear = NuclearColumns.of(grid)
    grid = nuclear.rest()
    layout = find_layout(grid)
    values = sum(len(grid.cells(quantity.column)) for quantity in layout.quantities)
    limits.check("measurements", values, limits.MEASUREMENTS)
    mark = mark_of(grid, (n for quantity in layout.quantities for n in quantity.columns))
    reader = Reader(grid, mark, _stated_units(grid, layout, given.unit), layout.keys.get("unit"))
    labels = row_labels(grid, layout)
    states = told_apart(nuclear.grid, nuclear.spins, {n: own.isotopes for n, own in labels.items()})
    labels = {n: replace(own, isotopes=states[n]) for n, own in labels.items()}
    entries, missing = read_entries(reader, layout, name, labels)
    refuse_radius_rows(list({entry.transition for entry in entries} - {name}))
    paired = "reference" in layout.keys or any(entry.label.isotopes[1:] for entry in entries)
    if not paired and (unmeasured := placeholders(entries)):
        missing += [f"{entry.place} (a zero among frequencies)" for entry in unmeasured]
        entries = [entry for entry in entries if entry not in unmeasured]
    if not entries:
        raise InputError("there are no measurements: every value is missing")
    symbol = _element(entries, given.element)
    remarks = [*grid.remarks, *_remarks(grid, layout, entries, mark, given)]
    remarks += check_merged_rows(grid, layout, entries)
    entries = _with_errors(entries, given)
    if missing:
        remarks.append(f"no value in {'; '.join(missing[:8])}" + "; ..." * (len(missing) > 8))
    if paired:
        shifts, correlation = _of_pairs(entries, remarks), None
    else:
        shifts, correlation = _of_isotopes(entries, remarks)
    if correlation is None:
        warn_of_zero_shifts(entries)
        if not paired and len(only := {shift.reference for shift in shifts}) == 1:
            states = {n: (*own, *only) for n, own in states.items()}
    if layout.is_unnamed:
        remarks.append("no column gives the transition: there is one, named after the file")
        check_repeats([_for_comparison(entry) for entry in entries])
    first = f"nu({shifts[0].isotope}) - nu({shifts[0].reference})" if shifts else ""
    remarks.append(f"sign: a shift is nu(A) - nu(A_ref), so the first is {first}")
    tabulated = nuclides.element(symbol).masses
    own = nuclear.masses({n: pair for n, pair in states.items() if int(pair[0]) not in tabulated})
    masses = _masses(symbol, entries, shifts, [*own, *given.masses], remarks)
    if radii := nuclear.radii(states):
        remarks.append(f"known radii: {listed('-'.join(map(str, r.states)) for r in radii)}")
    return Dataset(
        name,
        tuple(shifts),
        masses,
        symbol,
        correlation=correlation,
        remarks=tuple(remarks),
        known_radii=radii,
    )


def _masses(
    element: str,
    entries: Sequence[Entry],
    shifts: Sequence[Shift],
    given: Sequence[IsotopeMass],
    remarks: list[str],
) -> Masses:
    masses = Masses.atomic(element, ()).with_atomic(element, {m.isotope: m for m in given}.values())
    known = {*nuclides.element(element).masses, *masses.isotopes}
    for entry in entries:
        for isotope in (a for a in entry.label.isotopes if not {a, int(a)} & known):
            with located(entry.place):
                nuclides.element(element).atomic_mass(int(isotope))
    but = f", but {listed(map(str, masses.isotopes))} as given" if given else ""
    remarks.append(f"masses: {element} from AME2020{but}")
    states = sorted({a for shift in shifts for a in shift.pair})
    if isomers := [str(a) for a in states if isinstance(a, Isomer) and a not in known]:
        remarks.append(
            f"isomers: {listed(isomers)}, each with the ground state's mass within 1 MeV"
        )
    return masses.completed(element, states)


def _with_errors(entries: Sequence[Entry], given: _Given) -> list[Entry]:
    """The entries with the error that the caller gives; a reference's own zero stays exact."""
    if given.unweighted:
        # Far below the shifts and, as a start, above what the masses' errors do to them.
        spreads = ([e.reading.value for e in own] for own in by_transition(entries))
        error = max(max(values) - min(values) for values in spreads).scaleb(-4) or Decimal(1)
    elif given.error is not None:
        error = Decimal(repr(given.error))
    else:
        return list(entries)
    return [
        entry
        if entry.is_exact_zero or (entry.reading.error and not given.unweighted)
        else replace(entry, reading=replace(entry.reading, error=error, syst=Decimal(0)))
        for entry in entries
    ]


def _for_comparison(entry: Entry) -> tuple[str, object, float, float]:
    isotopes, reading = entry.label.isotopes, entry.reading
    value = -reading.value if isotopes[0] < isotopes[-1] else reading.value
    return entry.place, frozenset(isotopes), float(value), float(reading.error or 0)


def _stated_units(grid: Grid, layout: Layout, unit: str | None) -> dict[str, str]:
    """`unit`, and lines such as '# unit: MHz'. A title's 'in kHz' can only contradict `unit`."""
    stated = {} if unit is None else {remedies.GIVEN_UNIT: unit}
    in_table = "unit" in layout.keys or all(found.heading.unit for found in layout.quantities)
    for row in grid.asides:
        text = " ".join(plain_signs(row.text[:1000]).split())
        if statement := _UNIT_STATEMENT.fullmatch(text):
            stated[row.place] = statement[1]
        elif unit and not in_table and len(mentions := _UNIT_MENTION.findall(text)) == 1:
            stated[row.place] = mentions[0].rstrip(")")
    return stated


def _element(entries: Sequence[Entry], given: str | None) -> str:
    places = {} if given is None else {given: remedies.GIVEN_ELEMENT}
    for entry in entries:
        for symbol in entry.label.elements:
            places.setdefault(symbol, entry.place)
    if not places:
        raise InputError(
            phrase(
                "the element is not given: {}, or label the isotopes as in 42Ca",
                remedies.GIVE_ELEMENT,
            )
        )
    if len(places) > 1:
        first, second, *_ = (place + f" says {symbol}" for symbol, place in places.items())
        raise InputError(phrase("a table holds one element, but {} and {}", first, second))
    return nuclides.element(next(iter(places))).symbol


def _remarks(
    grid: Grid, layout: Layout, entries: Sequence[Entry], mark: str, given: _Given
) -> list[str]:
    names = listed(repr(entry.transition) for entry in entries)
    units = listed(entry.reading.unit for entry in entries)
    errors = [n for quantity in layout.quantities for n in quantity.errors]
    origin = f"from {listed(map(grid.title, errors))}" if errors else "written with the values"
    if given.unweighted:
        origin = "none, so all values count equally"
    elif given.error is not None:
        lacking = sum(not (e.reading.error or e.is_exact_zero) for e in entries)
        origin = f"{given.error:g} Hz for the {lacking} values that have none"
    remarks = [
        f"layout: {layout.description}; {len(entries)} values of {names}",
        f"unit: {units}" + ", with a decimal comma" * (mark == ","),
        f"errors: {origin}; independent standard errors, any parts added in quadrature",
    ]
    if layout.ignored:
        remarks.append(f"columns ignored: {', '.join(map(grid.title, layout.ignored))}")
    seen: dict[object, str] = {}
    for entry in entries:
        size = entry.reading.value.copy_abs(), entry.reading.error
        key = entry.transition, frozenset(entry.label.isotopes), size
        if seen.setdefault(key, entry.place) != entry.place:
            remarks.append(f"{entry.place} repeats {seen[key]}; repeats count as independent")
            break
    return remarks


def _error(entry: Entry) -> Decimal:
    if not entry.reading.error:
        raise InputError(
            f"{entry.place}: the error is {'missing' if entry.reading.error is None else 'zero'}: "
            "every value needs a positive one, in an error column or as in 1.23(4)"
            + (f"; {NOT_MEASURED}" if entry.is_exact_zero else "; " + _WITHOUT_ERRORS)
        )
    return entry.reading.error


def _shift(entry: Entry, reference: State) -> Shift:
    value, error = float(entry.reading.value), float(_error(entry))
    with located(entry.place):
        isotope = entry.label.isotopes[0]
        rest = entry.source, entry.note, float(entry.reading.syst)
        return Shift(entry.transition, isotope, reference, value, error, *rest)


def _of_pairs(entries: Sequence[Entry], remarks: list[str]) -> list[Shift]:
    shifts, zeros = [], []
    for entry in entries:
        isotopes = entry.label.isotopes
        if entry.is_exact_zero and len(set(isotopes)) == 1:
            zeros.append(entry.place)
        elif len(isotopes) == 1:
            raise InputError(f"{entry.place}: isotope {isotopes[0]} has no reference isotope")
        elif entry.role != "shift" and entry.reading.value > 10 * LOWEST_OPTICAL_HZ:
            raise InputError(
                f"{entry.place}: {entry.reading.value:.4g} Hz looks like an absolute frequency, "
                "but has a reference isotope: remove that column, or check the unit"
            )
        else:
            shifts.append(_shift(entry, isotopes[1]))
    if zeros:
        remarks.append(f"the reference's own zero is passed over in {'; '.join(zeros[:8])}")
    return shifts


def _of_isotopes(entries: Sequence[Entry], remarks: list[str]) -> tuple[list[Shift], Floats | None]:
    """Values per isotope: shifts from one that is listed as exactly zero, or else frequencies."""
    zeros = references(entries)
    if len(zeros) == len({entry.transition for entry in entries}):
        isotopes = listed(map(str, zeros.values()))
        remarks.append(f"reference: isotope {isotopes}, whose value is zero with no error")
        return [_shift(e, zeros[e.transition]) for e in entries if not e.is_exact_zero], None
    frequencies = []
    for entry in entries:
        value = entry.reading.value
        if entry.role != "frequency" and value < LOWEST_OPTICAL_HZ:
            raise InputError(
                f"{entry.place}: the reference isotope is not given: add a column A_ref, or "
                "put 'frequency' in the heading if these are frequencies and not shifts"
            )
        isotope = entry.label.isotopes[0]
        rest = entry.source, entry.note, float(entry.reading.syst)
        frequencies.append(
            Frequency(entry.place, entry.transition, isotope, value, _error(entry), *rest)
        )
    shifts, correlation = differences(frequencies)
    remarks.append(
        "absolute frequencies: taken as shifts from isotope "
        f"{listed(str(shift.reference) for shift in shifts)}, whose error correlates them"
    )
    return shifts, correlation
