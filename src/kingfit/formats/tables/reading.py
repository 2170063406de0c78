"""A table as a data set or as known radii, with remarks on how it was read."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from kingfit.base import limits, remedies
from kingfit.base.states import Isomer, State
from kingfit.base.text import phrase
from kingfit.data import Dataset, IsotopeMass, Masses, NuclearModel, Shift, nuclides
from kingfit.data.omission import Omission
from kingfit.errors import InputError, located
from kingfit.formats.tables import doubts
from kingfit.formats.tables.entries import Entry, read_entries, row_labels
from kingfit.formats.tables.given_roles import refuse_unknown
from kingfit.formats.tables.grid import Grid, listed, warn
from kingfit.formats.tables.headings import FREQUENCY_UNIT, MODEL_ROLES, RADIUS_ROLES, Role, heading
from kingfit.formats.tables.isotopes import Label
from kingfit.formats.tables.memory import InMemory
from kingfit.formats.tables.nuclear_models import nuclear_model
from kingfit.formats.tables.numbers import plain_signs
from kingfit.formats.tables.opening import Table, open_table
from kingfit.formats.tables.quantities import Reader, mark_of, table_unit
from kingfit.formats.tables.radii import Radius, known_radii, resolved
from kingfit.formats.tables.roles import Layout, assign_roles, centroid_rows
from kingfit.formats.tables.selection import Selection, element_rows
from kingfit.formats.tables.shared_errors import sources_of, warn_of_shared_errors
from kingfit.formats.tables.shifts import against_zeros, shifts_of, with_given_errors
from kingfit.formats.tables.zeros import placeholders

_UNIT_STATEMENT = re.compile(rf"units? ?[:=]? ?({FREQUENCY_UNIT})\.?", re.I)
_UNIT_MENTION = re.compile(rf"(?:\bin |[(\[])({FREQUENCY_UNIT})(?!\w)", re.I)


@dataclass(frozen=True)
class Settings:
    """What the caller says of a table, as for `read_table`, and what it will keep of it."""

    element: str | None = None
    unit: str | None = None
    error: float | None = None
    unweighted: bool = False
    masses: Sequence[IsotopeMass] = ()
    selection: Selection = field(default_factory=Selection)


@dataclass(frozen=True)
class Contents:
    """The shifts of a table, or None, and the `radii` and `models` that this set does not hold yet.

    omitted: the omissions of the selection that were carried out in reading.
    error_sources: those of its numbers in memory, which other inputs may share.
    """

    dataset: Dataset | None
    radii: Sequence[Radius]
    remarks: Sequence[str]
    omitted: frozenset[Omission] = frozenset()
    models: Sequence[NuclearModel] = ()
    error_sources: frozenset[object] = frozenset()


def read_table(
    path: str | os.PathLike[str] | InMemory,
    *,
    element: str | None = None,
    unit: str | None = None,
    error: float | None = None,
    unweighted: bool = False,
    masses: Sequence[IsotopeMass] = (),
    columns: Mapping[Any, str] | None = None,
) -> Dataset:
    """The data set in a table, which is a file or in memory, with AME2020 masses.

    `element` and `unit` are needed where the table does not give them, and must agree with it
    where it does. The result's `remarks` say how the table was understood.
    error: in Hz, for every value that has none. unweighted: give all values one arbitrary error.
    masses: atomic masses, in place of AME2020's. columns: roles by heading, as {'err': 'stat'}.
    """
    table = open_table(path, columns or {})
    refuse_unknown([table.grid.titles], columns or {})
    dataset, contents = read_shifts(table, Settings(element, unit, error, unweighted, masses))
    with located(table.place):
        return replace(
            dataset, known_radii=resolved(contents.radii), nuclear_models=tuple(contents.models)
        )


def read_shifts(table: Table, settings: Settings) -> tuple[Dataset, Contents]:
    """The contents of a table that must hold shifts."""
    contents = _read(table, settings, radii_only=False)
    if contents.dataset is None:
        raise InputError(
            f"{table.place}: the selection leaves no measurement; " + contents.remarks[0]
        )
    return contents.dataset, contents


def read_radii(table: Table, settings: Settings) -> Contents:
    """The known radii of `settings.element` in a table, whatever else it holds."""
    return _read(table, settings, radii_only=True)


def read_models(table: Table, element: str | None) -> Contents:
    """The nuclear models of `element` in a table. Radii beside them are not taken as known."""
    with located(table.place):
        layout = assign_roles(table.grid.padded(), radii_only=True)
        grid = _rectangular(table.grid, layout.roles)
        if element is not None:
            grid = element_rows(grid, layout, element)
        entries = _nuclear_entries(grid, layout, row_labels(grid, layout), MODEL_ROLES)
        if not entries:
            raise doubts.no_column(grid, layout, "r4")
        if element is not None:
            _element(entries, element)
        models = [nuclear_model(grid, own, None, table.name) for own in _by_column(entries)]
    return Contents(None, (), (*grid.remarks, *layout.remarks(grid)), models=models)


def read_addition(table: Table, settings: Settings) -> Contents:
    """The contents of a table that is added to a data set, and so may hold radii alone."""
    with located(table.place):
        layout = _layout(table.grid, radii_only=False)
    titles = enumerate(table.grid.titles)
    radii = {n for n, title in titles if heading(title, among_radii=True).role in RADIUS_ROLES}
    # A bare 'R' is a transition only if it has a unit of frequency from somewhere.
    has_unit = (
        settings.unit is not None
        or "unit" in layout.roles
        or bool(_stated_units(table.grid, layout, None))
    )
    shifts = [found for found in layout.shifts if has_unit or found.column not in radii]
    radii_only = not shifts and bool(radii or set(RADIUS_ROLES) & set(layout.roles))
    return _read(table, settings, radii_only=radii_only)


def _read(table: Table, settings: Settings, *, radii_only: bool) -> Contents:
    """The whole table or, if that has a fault, the part of it that the selection keeps."""
    element = None if settings.element is None else nuclides.element(settings.element).symbol
    unit = None if settings.unit is None else table_unit(settings.unit)
    settings = replace(settings, element=element, unit=unit)
    read = _radii if radii_only else _shifts
    with located(table.place):
        layout = _layout(table.grid, radii_only=radii_only)
        try:
            return read(table.name, _rectangular(table.grid, layout.roles), layout, settings)
        except InputError as fault:
            grid, omitted = settings.selection.narrowed(table.grid, layout, table.name)
            if grid.rows == table.grid.rows:
                raise
            remark = phrase(
                "what the selection leaves out is not read, since it has a fault ({})", fault
            )
        if not grid.rows:
            return Contents(None, (), (remark,), frozenset(omitted))
        grid = replace(grid, remarks=(*grid.remarks, remark))
        contents = read(table.name, _rectangular(grid, layout.roles), layout, settings)
        return replace(contents, omitted=frozenset(omitted))


def _layout(grid: Grid, *, radii_only: bool) -> Layout:
    try:
        return assign_roles(grid.padded(), radii_only=radii_only)
    except InputError:
        # A row that is too long or too short misleads any judgement of the columns.
        _rectangular(grid, [heading(title).role for title in grid.titles])
        raise


def _rectangular(grid: Grid, roles: Sequence[Role]) -> Grid:
    return grid.rectangular(n for n, role in enumerate(roles) if role in ("source", "note"))


def _radii(name: str, grid: Grid, layout: Layout, settings: Settings) -> Contents:
    if not any(quantity.role in RADIUS_ROLES for quantity in layout.quantities):
        raise doubts.no_column(grid, layout, "dr2", "rms")
    if settings.element is not None:
        grid = element_rows(grid, layout, settings.element)
    entries = _nuclear_entries(grid, layout, row_labels(grid, layout), (*RADIUS_ROLES, "V2"))
    if entries and settings.element is not None:
        changes = [entry for entry in entries if entry.quantity.role in ("dr2", "dr")]
        doubts.check_citations(grid, layout, changes, _element(entries, settings.element))
    doubts.warn_of_unused_numbers(grid, layout)
    radii = known_radii(grid, entries, None)
    if not radii and not settings.selection.omissions:
        raise InputError(f"{name} holds no known radius that has an error")
    remarks = (*grid.remarks, *layout.remarks(grid), *_listed(radii))
    models = _models_beside(grid, layout, row_labels(grid, layout), None, name)
    return Contents(None, radii, remarks, models=models, error_sources=_sources(entries))


def _shifts(name: str, grid: Grid, layout: Layout, settings: Settings) -> Contents:
    if not layout.shifts:
        raise doubts.no_column(grid, layout, "shift")
    grid = centroid_rows(grid, layout.headings)
    count = sum(len(grid.cells(quantity.column)) for quantity in layout.shifts)
    limits.check("measurements", count, limits.MEASUREMENTS)
    mark = mark_of(grid, (n for quantity in layout.shifts for n in quantity.columns))
    reader = Reader(grid, mark, _stated_units(grid, layout, settings.unit), layout.column("unit"))
    labels = row_labels(grid, layout)
    entries, missing = read_entries(reader, layout, layout.shifts, labels, name)
    by_isotope = "reference" not in layout.roles and all(
        len(x.isotopes) < 2 for x in labels.values()
    )
    if by_isotope and (zeros := placeholders([e for e in entries if not e.is_paired])):
        missing += [f"{entry.place} (a zero among frequencies)" for entry in zeros]
        entries = [entry for entry in entries if entry not in zeros]
    if not entries:
        raise InputError("there are no measurements: every value is missing")
    element = _element(entries, settings.element)
    remarks = [*grid.remarks, *_remarks(grid, layout, entries, mark, settings)]
    doubts.check_transition_names(layout, entries)
    doubts.check_citations(grid, layout, entries, element)
    remarks += doubts.check_merged_rows(grid, layout, entries)
    if missing:
        remarks.append(f"no value in {listed(missing)}")
    entries = with_given_errors(entries, settings.error, unweighted=settings.unweighted)
    if by_isotope:
        entries = against_zeros(entries, remarks)
    shifts, correlation, of_syst = shifts_of(grid, layout, entries, remarks)
    if not shifts:
        raise InputError("there are no measurements")
    if layout.is_unnamed:
        remarks.append(f"no column gives the transition: there is one, named {name!r}")
        doubts.check_unnamed_repeats(grid, entries)
    first = f"nu({shifts[0].isotope}) - nu({shifts[0].reference})"
    remarks.append(f"sign: a shift is nu(A) - nu(A_ref), so the first is {first}")
    own_masses = _own_masses(grid, layout, labels, element)
    masses = _masses(element, entries, shifts, [*own_masses, *settings.masses], remarks)
    stated = {entry.label.isotopes[1] for entry in entries if entry.is_paired}
    reference = next(iter(stated)) if by_isotope and len(stated) == 1 else None
    nuclear = _nuclear_entries(grid, layout, labels, (*RADIUS_ROLES, "V2"))
    warn_of_shared_errors({"the shifts": _sources(entries), "the known radii": _sources(nuclear)})
    radii = known_radii(grid, nuclear, reference)
    remarks += _listed(radii)
    doubts.warn_of_unused_numbers(grid, layout)
    dataset = Dataset(
        name, tuple(shifts), masses, element, correlation=correlation, remarks=tuple(remarks)
    )
    models = _models_beside(grid, layout, labels, reference, name)
    dataset, sources = dataset.with_syst_correlation(of_syst), _sources([*entries, *nuclear])
    return Contents(dataset, radii, remarks, models=models, error_sources=sources)


def _sources(entries: Sequence[Entry]) -> frozenset[object]:
    return sources_of(entry.reading.modes for entry in entries)


def _models_beside(
    grid: Grid, layout: Layout, labels: Mapping[int, Label], reference: State | None, name: str
) -> list[NuclearModel]:
    """No fit needs a nuclear model unasked, so one that cannot be read does not stop the table."""
    try:
        entries = _nuclear_entries(grid, layout, labels, MODEL_ROLES)
        return [nuclear_model(grid, own, reference, name) for own in _by_column(entries)]
    except InputError as fault:
        warn(phrase("the table's nuclear models are not used, since {}", fault))
        return []


def _by_column(entries: Sequence[Entry]) -> list[list[Entry]]:
    return [list(own) for _, own in groupby(entries, key=lambda entry: entry.quantity.column)]


def _nuclear_entries(
    grid: Grid, layout: Layout, labels: Mapping[int, Label], roles: Sequence[str]
) -> list[Entry]:
    quantities = [quantity for quantity in layout.quantities if quantity.role in roles]
    if not labels or not quantities:
        return []
    mark = mark_of(grid, (n for quantity in quantities for n in quantity.columns))
    return read_entries(Reader(grid, mark, {}), layout, quantities, labels)[0]


def _listed(radii: Sequence[Radius]) -> list[str]:
    labels = (f"{r.isotope}-{r.reference}" if r.reference else str(r.isotope) for r in radii)
    return [f"known radii: {listed(labels)}"] if radii else []


def _own_masses(
    grid: Grid, layout: Layout, labels: Mapping[int, Label], element: str
) -> list[IsotopeMass]:
    """The atomic masses in the table, of isotopes that AME2020 lacks."""
    tabulated = nuclides.element(element).masses
    lacking = {n: own for n, own in labels.items() if int(own.isotopes[0]) not in tabulated}
    masses = []
    for entry in _nuclear_entries(grid, layout, lacking, ["mass"]):
        value, error = float(entry.reading.value), float(entry.reading.error or 0)
        with located(entry.place):
            masses.append(IsotopeMass(entry.label.isotopes[0], value, error))
    return masses


def _masses(
    element: str,
    entries: Sequence[Entry],
    shifts: Sequence[Shift],
    given: Sequence[IsotopeMass],
    remarks: list[str],
) -> Masses:
    masses = Masses.atomic(element, ()).with_atomic(element, {m.isotope: m for m in given}.values())
    known: set[State] = {*nuclides.element(element).masses, *masses.isotopes}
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


def _stated_units(grid: Grid, layout: Layout, unit: str | None) -> dict[str, str]:
    """`unit`, and lines such as '# unit: MHz'. A title's 'in kHz' can only contradict `unit`."""
    stated = {} if unit is None else {remedies.GIVEN_UNIT: unit}
    in_table = "unit" in layout.roles or all(found.heading.unit for found in layout.shifts)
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
            "the element is not given: label the isotopes as in 42Ca, or " + remedies.GIVE_ELEMENT
        )
    if len(places) > 1:
        first, second, *_ = (phrase("{} says {}", at, symbol) for symbol, at in places.items())
        raise InputError(phrase("a table holds one element, but {} and {}", first, second))
    return nuclides.element(next(iter(places))).symbol


def _remarks(
    grid: Grid, layout: Layout, entries: Sequence[Entry], mark: str, settings: Settings
) -> list[str]:
    if "isotope" not in layout.roles:
        shape = "a column a pair or isotope"
    elif "transition" in layout.roles or layout.is_unnamed:
        shape = "a row a measurement"
    else:
        shape = "a column a transition"
    units = listed(entry.reading.unit for entry in entries)
    if mark == ",":
        units += ", with a decimal comma"
    errors = [n for quantity in layout.shifts for n in quantity.errors]
    origin = f"from {listed(map(grid.title, errors))}" if errors else "written with the values"
    if settings.unweighted:
        origin = "none, so all values count equally"
    elif settings.error is not None:
        lacking = sum(not (e.reading.error or e.is_exact_zero) for e in entries)
        origin = f"{settings.error:g} Hz for the {lacking} values that have none"
    kind = "independent standard errors"
    if any(entry.reading.modes for entry in entries):
        kind = "standard errors with their correlations"
    remarks = [
        f"layout: {shape}; {len(entries)} values of {listed(repr(e.transition) for e in entries)}",
        *layout.remarks(grid),
        f"unit: {units}",
        f"errors: {origin}; {kind}, any parts added in quadrature",
    ]
    seen: dict[object, str] = {}
    for entry in entries:
        size = entry.reading.value.copy_abs(), entry.reading.error
        key = entry.transition, frozenset(entry.label.isotopes), size
        if seen.setdefault(key, entry.place) != entry.place:
            remarks.append(f"{entry.place} repeats {seen[key]}; repeats count as independent")
            break
    return remarks
