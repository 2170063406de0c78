"""A file, or a table in memory, as a grid of cells with the roles that the user gives."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kingfit.base import limits, remedies
from kingfit.base.files import read_bytes
from kingfit.errors import located
from kingfit.formats.tables.given_roles import by_column, with_role
from kingfit.formats.tables.grid import Grid, Kind, read_grid
from kingfit.formats.tables.headings import MODEL_ROLES, RADIUS_ROLES, Heading, heading
from kingfit.formats.tables.memory import InMemory, grid_of
from kingfit.formats.tables.numbers import is_number
from kingfit.formats.tables.quantities import split_unit
from kingfit.formats.tables.roles import PLAIN_COLUMNS, has_isotopes_across


@dataclass(frozen=True)
class Table:
    """`place` begins each message about it, and `name` is that of its data set."""

    place: str
    name: str
    grid: Grid


def open_table(
    source: str | os.PathLike[str] | InMemory, columns: Mapping[Any, str], name: str = "table"
) -> Table:
    """`columns` gives roles by heading. Those of headings that the table lacks are passed over.

    `name` is for a table in memory, and so for its transition if it names none.
    """
    columns = {str(title): str(role) for title, role in columns.items()}
    for role in columns.values():
        with_role(Heading("named"), role)
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        place, name, content = str(path), path.stem, read_bytes(path)
        with located(place):
            grid = read_grid(content, _kind(columns))
    else:
        place = name
        with located(place):
            grid = grid_of(source, limits.MEASUREMENTS)
    return Table(place, name, replace(grid, given=by_column(grid.titles, columns)))


def _kind(columns: Mapping[str, str]) -> Kind:
    by_name = {name: role for name, role in columns.items() if not name.startswith("#")}

    def names_isotopes(cells: Sequence[str]) -> bool:
        headings = [heading(cell) for cell in cells if cell]
        if any(found.role == "isotope" for found in headings):
            return len(headings) > 1
        return bool(cells and cells[0]) and has_isotopes_across(headings)

    def names_values(cells: Sequence[str]) -> bool:
        """Whether a row is a header by its values alone, or by a heading that the user names."""
        if by_column(cells, by_name):
            return True
        headings = [heading(cell) for cell in cells if cell and not is_number(split_unit(cell)[0])]
        roles = ("shift", "frequency", *RADIUS_ROLES, *MODEL_ROLES)
        values = (found.role in roles or (found.unit and found.name) for found in headings)
        return len(headings) == sum(map(bool, cells)) > 1 and (any(values) or bool(columns))

    advice = remedies.column_role("say which heading is that of the isotopes", "HEADING", "A")
    expected = f"columns such as {PLAIN_COLUMNS}; if yours have other names, " + advice
    by_number_alone = bool(columns) and not by_name
    return Kind(names_isotopes, expected, limits.MEASUREMENTS, by_number_alone, names_values)
