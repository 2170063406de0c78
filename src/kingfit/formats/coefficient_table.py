"""Tables of X: a column `mass_eV`, then a column in Hz for each transition."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kingfit.base import limits
from kingfit.base.arrays import Floats
from kingfit.base.files import read_bytes
from kingfit.base.units import mass_in_ev
from kingfit.data import Coefficients
from kingfit.errors import InputError, KingfitWarning, located
from kingfit.formats.csv_export import csv_text, unguarded
from kingfit.formats.tables.coefficient_comments import (
    Comments,
    comment_lines,
    read_comments,
    with_names_restored,
)
from kingfit.formats.tables.error_columns import with_errors
from kingfit.formats.tables.grid import Grid, Kind, read_grid
from kingfit.formats.tables.headings import (
    ERROR_ROLES,
    FREQUENCY_UNIT,
    Heading,
    heading,
    refuse_scaled,
)
from kingfit.formats.tables.matching import column_number, match_columns
from kingfit.formats.tables.numbers import parse_cell, shown
from kingfit.formats.tables.quantities import Quantity, Reader, mark_of
from kingfit.formats.tables.writing import refuse_unwritable

_MASS_TITLE = re.compile(
    r"(?:(?:mediator|boson)[ _]?)?(?:mass|m)[ _]?(?:m?_?\\?(?:phi|[φϕ]))?[ _/]*(?:in )?[(\[]?"
    r"([mkg]?ev)?(?:/c\^?[2²])?[)\]]?",
    re.I,
)
_MASS_CELL = re.compile(r"(.*?) ?([mkg]?ev)", re.I)
_OTHER_UNIT = re.compile(r"(?<![a-z])(?:[mkg]ev|[mkgt]hz|a\.u\.)(?![a-z])", re.I)
# The first line of kifit's files lists levels, but is not a row of column names.
_KIFIT_COMMENT = re.compile(r"Xcoeffs? ?[(\[]Hz[)\]]:")
_ANY_UNIT = rf"({FREQUENCY_UNIT}|[mk]?ev|hartree|a\.?u\.?|atomic units)(?!\w)"
_UNIT_LINE = re.compile(rf"units? ?[:=]? ?{_ANY_UNIT}\.?", re.I)
_UNIT_OF_X = re.compile(rf"\bX(?:\(m\))? ?(?:(?:is )?in |[(\[]){_ANY_UNIT}", re.I)
_X_PREFIX = re.compile(r"X(?:[_ :]+(.+)|[(\[](.+)[)\]]|([0-9]{3}.*))", re.I)


def _is_header(cells: Sequence[str]) -> bool:
    kifit = _KIFIT_COMMENT.search(" ".join(cells))
    return not kifit and sum(map(bool, cells)) > 1 and any(map(_MASS_TITLE.fullmatch, cells))


_COEFFICIENT_TABLE = Kind(
    _is_header,
    "a column mass_eV, then a column of X in Hz for each transition",
    limits.MEDIATOR_MASSES,
    header_optional=True,
)


def read_coefficients(path: Path, transitions: Sequence[str] | None = None) -> Coefficients:
    """The table of X in a CSV, TSV, whitespace-separated or xlsx file.

    Given a data set's `transitions`, the result has those, in that order. Columns are matched
    by name; where one side has no names they are taken by position, with a warning.
    """
    path = Path(path)
    content = read_bytes(path)
    with located(path):
        grid = read_grid(content, _COEFFICIENT_TABLE)
        own_comments = read_comments(grid.asides)
        comments = own_comments or Comments(path.name)
        if own_comments and grid.header:
            header = with_names_restored(grid.header, comments.transitions, transitions or ())
            grid = replace(grid, header=header)
        notes = [n for n, title in enumerate(grid.titles) if heading(title).role == "note"]
        grid = grid.rectangular(notes)
        mass_column = _mass_column(grid)
        quantities = _quantities(grid, mass_column, {*comments.transitions, *(transitions or ())})
        stated = {} if own_comments else _stated_units(grid, quantities)
        table = _table(grid, mass_column, quantities, comments, stated)
        if transitions is None:
            if grid.header is None:
                warnings.warn(
                    f"{path} has no header: masses are taken to be in eV and X in Hz, and the "
                    "transitions are numbered from 0",
                    KingfitWarning,
                    stacklevel=2,
                )
            return table
        titles = [unguarded(grid.titles[quantity.column]) for quantity in quantities]
        columns = match_columns(titles, transitions)
    # A blank is no transition's name, and so selects a column with no X.
    chosen = ["" if n is None else table.transitions[n] for n in columns]
    unique = [name or " " * (index + 1) for index, name in enumerate(chosen)]
    return replace(table.select(unique), transitions=tuple(transitions))


def coefficient_table_text(coefficients: Coefficients) -> str:
    """The table as CSV, exactly. Comment lines keep the source, `rescale` and the error modes."""
    for name in coefficients.transitions:
        refuse_unwritable(name)
    rows = np.column_stack([coefficients.mediator_masses, coefficients.values]).tolist()
    above, below = comment_lines(coefficients)
    text = above + csv_text([["mass_eV", *coefficients.transitions], *rows]) + below
    limits.check("bytes in the table of X", len(text.encode()), limits.FILE_BYTES)
    return text


def _mass_column(grid: Grid) -> int:
    if grid.header is None:
        for row in grid.asides:
            if unit := _OTHER_UNIT.search(row.text):
                raise InputError(
                    f"{row.place} mentions {unit[0]}, but the table has no header that fits its "
                    "columns: add one, as in mass_eV,397,866"
                )
        return 0
    return next((n for n, title in enumerate(grid.titles) if _MASS_TITLE.fullmatch(title)), 0)


def _quantities(grid: Grid, mass_column: int, known: Collection[str]) -> list[Quantity]:
    """The columns of X, each named; a title that is a `known` name is taken as it stands."""
    titles = [unguarded(title) for title in grid.titles]
    columns = [n for n in range(len(titles)) if n != mass_column and not grid.is_row_count(n)]
    if grid.header is None:
        return [Quantity(n, Heading("named", str(n - 1)), {}) for n in columns]
    columns = [n for n in columns if titles[n] or grid.cells(n)]
    if all(titles[n] in known and titles[n] for n in columns):
        return [Quantity(n, Heading("named", titles[n]), {}) for n in columns]
    values, headings = [], [heading(title) for title in titles]
    for column in columns:
        found = headings[column]
        if found.role in ("note", "source", "unit") or _is_text(grid, column, found):
            continue
        if not titles[column] or _MASS_TITLE.fullmatch(titles[column]):
            raise InputError(f"column {grid.title(column)} needs the name of its transition")
        if titles[column] not in known:
            refuse_scaled(titles[column])
        if found.role not in ERROR_ROLES or titles[column] in known:
            values.append(column)
            # Whatever a transition is called, its column holds frequencies.
            headings[column] = Heading("named", found.name, found.unit)
    return [
        replace(found, heading=replace(found.heading, name=_name(titles[found.column], known)))
        for found in with_errors(grid, headings, values)
    ]


def _is_text(grid: Grid, column: int, found: Heading) -> bool:
    cells = grid.cells(column)
    labelled = found.unit is not None or any(map(str.isdigit, found.name))
    return bool(cells) and not labelled and not any(map(str.isdigit, "".join(cells)))


def _name(title: str, known: Collection[str]) -> str:
    found = heading(title)
    name = (found.name if found.unit else title) or title
    if title in known:
        return title
    prefixed = None if column_number(title) is not None else _X_PREFIX.fullmatch(name)
    return next(filter(None, prefixed.groups())) if prefixed else name


def _stated_units(grid: Grid, quantities: Sequence[Quantity]) -> dict[str, str]:
    """What lines such as '# unit: MHz' or 'X in GHz' say, where a heading leaves the unit open."""
    stated = {}
    for row in () if all(found.heading.unit for found in quantities) else grid.asides:
        text = " ".join(row.text[:1000].split())
        if statement := _UNIT_LINE.fullmatch(text) or _UNIT_OF_X.search(text):
            unit = statement[1]
            if not re.fullmatch(FREQUENCY_UNIT, unit, re.I):
                raise InputError(
                    f"{row.place} says {unit}, but X must be a frequency: convert the table with "
                    "'kingfit import-coefficients', or name the columns as in X_397_Hz"
                )
            stated[row.place] = unit
    return stated


def _table(
    grid: Grid,
    mass_column: int,
    quantities: Sequence[Quantity],
    comments: Comments,
    stated_units: Mapping[str, str],
) -> Coefficients:
    limits.check("transitions", len(quantities), limits.TRANSITIONS)
    names = tuple(quantity.name for quantity in quantities)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two columns hold X of {shown(name)}: keep one")
    mark = mark_of(grid, [mass_column, *(n for found in quantities for n in found.columns)])
    masses = _masses(grid, mass_column, mark)
    used = {found.column for found in quantities}
    units = (n for n, t in enumerate(grid.titles) if heading(t).role == "unit" and n not in used)
    reader = Reader(grid, mark, stated_units, next(units, None), default="Hz")
    values, errors = _values(reader, quantities)
    if np.isnan(values).all():
        raise InputError("the table holds no value of X")
    if comments.modes and errors.any():
        raise InputError("X has errors both in its columns and in the comments: keep one")
    if comments.modes:
        modes = comments.modes_on(masses, names)
    else:
        modes = errors[:, :, None] * np.eye(len(names))[:, errors.any(axis=0)]
    return Coefficients(names, np.array(masses), values, modes, comments.rescale, comments.source)


def _masses(grid: Grid, column: int, mark: str) -> list[float]:
    title = _MASS_TITLE.fullmatch(grid.titles[column])
    unit = "eV" if grid.header is None else title and title[1]
    places: dict[float, str] = {}
    for row in grid.rows:
        with located(grid.place(row, column)):
            cell = row.cells[column]
            own = _MASS_CELL.fullmatch(cell[:300])
            if own and unit and grid.header and own[2] != unit:
                raise InputError(f"the cell says {own[2]}, but the header says {unit}")
            if not own and not unit:
                raise InputError("the mass has no unit: name the column mass_eV, _keV or _MeV")
            number = parse_cell(own[1] if own else cell, mark)
            mass = mass_in_ev(f"{number.value} {own[2] if own else unit}")
            if mass in places:
                raise InputError(f"the mass {cell} is also in {places[mass]}: keep one")
            places[mass] = row.place
    return list(places)


def _values(reader: Reader, quantities: Sequence[Quantity]) -> tuple[Floats, Floats]:
    """X and its errors in Hz, each of shape (masses, transitions)."""
    grid = reader.grid
    values = np.full((len(grid.rows), len(quantities)), np.nan)
    errors = np.zeros_like(values)
    for column, quantity in enumerate(quantities):
        exact, uncertain = None, False
        for index, row in enumerate(grid.rows):
            if (reading := reader.read(row, quantity)) is None:
                continue
            values[index, column], errors[index, column] = reading.value, reading.error or 0
            if not max(abs(values[index, column]), errors[index, column]) <= 1e40:
                raise InputError(f"{grid.place(row, quantity.column)}: X is too large to be true")
            exact = row if reading.error is None else exact
            uncertain |= reading.error is not None
        if exact and uncertain:
            raise InputError(
                f"{grid.place(exact, quantity.column)}: X has no error here, but has in other "
                "rows: give one, or 0"
            )
    return values, errors
