"""Which columns of a table of shifts hold what."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kingfit import limits
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.tables.grid import Grid, Kind, listed
from kingfit.formats.tables.headings import (
    ERROR_ROLES,
    Heading,
    Role,
    heading,
    name_key,
    refuse_scaled,
)
from kingfit.formats.tables.isotopes import label_or_none
from kingfit.formats.tables.numbers import is_number, parse_cell
from kingfit.formats.tables.quantities import Quantity, split_unit, with_errors

_PLAIN_COLUMNS = "transition,A,A_ref,shift_MHz,error_MHz"
_BOOKKEEPING = ("year", "date", "index", "run", "id", "no")
_VALUE_ROLES = ("shift", "frequency", "named")


def _is_header(cells: Sequence[str]) -> bool:
    headings = [heading(cell) for cell in cells if cell]
    roles = {found.role for found in headings}
    if "isotope" in roles:
        return len(headings) > 1
    labels = sum(label_or_none(found.name) is not None for found in headings)
    return bool(cells) and heading(cells[0]).role in ("transition", "label") and labels > 1


SHIFT_TABLE = Kind(
    _is_header,
    f"columns such as {_PLAIN_COLUMNS}, with the isotope under A, isotope or pair",
    limits.MEASUREMENTS,
)


@dataclass(frozen=True)
class Layout:
    """The columns by their role. A quantity's name is a transition, or else an isotope or pair."""

    description: str
    quantities: tuple[Quantity, ...]
    isotopes: tuple[int, ...]
    keys: Mapping[Role, int] = field(default_factory=dict)
    ignored: tuple[int, ...] = ()


def find_layout(grid: Grid) -> Layout:
    headings = [heading(title) for title in grid.titles]
    isotopes = tuple(n for n, found in enumerate(headings) if found.role == "isotope")
    keys = _key_columns(grid, headings, isotopes)
    generic = [
        n for n, found in enumerate(headings) if found.role in _VALUE_ROLES and found.is_generic
    ]
    for column, title in enumerate(grid.titles):
        if not title and any(map(is_number, grid.cells(column))) and not grid.is_row_count(column):
            raise InputError(
                f"column {column + 1} holds numbers but has no name: name it, and check the rows "
                "for a stray separator"
            )
    if "transition" not in keys and "label" in keys and (generic or not isotopes):
        keys["transition"] = keys["label"]
    keys.pop("label", None)
    if isotopes and ("transition" in keys or len(generic) == 1):
        description, quantities = "a row a measurement", [_long(grid, headings, keys, generic)]
    else:
        description = "a column a " + ("transition" if isotopes else "pair or isotope")
        quantities = _wide(grid, headings)
    used = {*isotopes, *keys.values(), *(n for found in quantities for n in found.columns)}
    for quantity in quantities:
        for column in quantity.columns:
            refuse_scaled(grid.titles[column])
    ignored = [n for n, title in enumerate(grid.titles) if n not in used and grid.cells(n)]
    if "transition" not in keys and isotopes:
        pair = [*isotopes, *(n for role, n in keys.items() if role == "reference")]
        _refuse_hidden_transitions(grid, len(quantities), pair, ignored)
    if doubtful := [grid.title(n) for n in ignored if _may_be_data(headings[n])]:
        warnings.warn(
            f"these columns may bear on the shifts, but are not used: {listed(doubtful)}",
            KingfitWarning,
            stacklevel=2,
        )
    return Layout(description, tuple(quantities), isotopes, keys, tuple(ignored))


def _refuse_hidden_transitions(
    grid: Grid, quantities: int, keys: Sequence[int], ignored: Sequence[int]
) -> None:
    """Rows of one pair that differ in an unknown column may be different transitions."""
    for column in ignored:
        role = heading(grid.titles[column]).role
        if role == "label" or (role == "named" and quantities == 1):
            seen: dict[tuple[str, ...], str] = {}
            for row in grid.rows:
                cell = row.cells[column]
                if seen.setdefault(tuple(row.cells[n] for n in keys), cell) != cell:
                    raise InputError(
                        f"the column {grid.title(column)} may name transitions: if so, name the "
                        f"columns as in {_PLAIN_COLUMNS}; if not, call it note"
                    )


def _may_be_data(found: Heading) -> bool:
    bears_on_shifts = found.unit or found.name.lower().startswith(("corr", "cov", "sign"))
    return found.role == "shift" or (found.role == "named" and bool(bears_on_shifts))


def _key_columns(
    grid: Grid, headings: Sequence[Heading], isotopes: Sequence[int]
) -> dict[Role, int]:
    keys: dict[Role, int] = {}
    for column, found in enumerate(headings):
        role = found.role
        if role == "reference" and _cites(grid, column, headings, isotopes):
            role = "source"
        if role in ("label", "source", "note"):
            keys.setdefault(role, column)
        elif role in ("transition", "reference", "element", "unit"):
            if role in keys and role != "element":
                raise InputError(
                    f"the columns {grid.title(keys[role])} and {grid.title(column)} both give "
                    f"the {role}: keep one"
                )
            keys.setdefault(role, column)
    return keys


def _cites(grid: Grid, column: int, headings: Sequence[Heading], isotopes: Sequence[int]) -> bool:
    """Whether a column called 'ref' or 'reference' names publications and not isotopes."""
    vague = [title.lower().strip(". ") in ("ref", "reference") for title in grid.titles]
    if not vague[column]:
        return False
    if any(found.role == "reference" and not vague[n] for n, found in enumerate(headings)):
        return True
    labels = (label_or_none(cell) for n in isotopes for cell in grid.cells(n)[:1])
    paired = any(label is not None and len(label.isotopes) == 2 for label in labels)
    return paired or not any(map(label_or_none, grid.cells(column)))


def _long(
    grid: Grid, headings: Sequence[Heading], keys: Mapping[Role, int], generic: Sequence[int]
) -> Quantity:
    values = [n for n in generic if headings[n].role == "shift"] or generic
    if "transition" not in keys or not values:
        raise InputError(
            f"no column gives the {'transition' if values else 'shift or the frequency'}: the "
            f"columns are {listed(map(grid.title, range(len(headings))))}; name them as in "
            + _PLAIN_COLUMNS
        )
    if len(values) > 1:
        raise InputError(
            f"the columns {listed(map(grid.title, values))} each hold values: keep one, or drop "
            f"the column {grid.title(keys['transition'])} and name each for its transition"
        )
    return Quantity.of(grid, values[0], _errors_of(grid, headings, values[0]))


def _errors_of(grid: Grid, headings: Sequence[Heading], value: int) -> list[int]:
    """The error columns of a long table, less those of other columns that it does not use."""
    others = {name_key(found.name) for found in headings if found.role in _VALUE_ROLES} - {""}
    own, doubtful, owner = [], [], value
    for column, found in enumerate(headings):
        if found.role not in ERROR_ROLES:
            owner = column if column == value or _is_measured(grid, column, found) else owner
        elif name_key(found.name) in others:
            continue
        elif owner == value and not (found.name and found.role == "error"):
            own.append(column)
        else:
            doubtful.append((column, owner != value and found.role == "error" and not found.name))
    for column, follows_another in doubtful:
        if not (own and follows_another):
            refuse_scaled(grid.titles[column])
            raise InputError(
                f"cannot tell whether the column {grid.title(column)} is the error of "
                f"{grid.title(value)}: if so, put it next and call it error, stat or syst"
            )
    return own


def _is_measured(grid: Grid, column: int, found: Heading) -> bool:
    """Whether a column could have an error of its own."""
    physical = found.role == "aside" and not found.name.lower().startswith(_BOOKKEEPING)
    frequency = found.role in ("shift", "frequency") or found.unit is not None
    return (physical or frequency) and _holds_numbers(grid, column)


def _holds_numbers(grid: Grid, column: int) -> bool:
    return any(is_number(split_unit(cell)[0]) for cell in grid.cells(column))


def _wide(grid: Grid, headings: Sequence[Heading]) -> list[Quantity]:
    values = [
        column
        for column, found in enumerate(headings)
        if found.role in _VALUE_ROLES
        and grid.titles[column]
        and not grid.is_row_count(column)
        and (found.unit or found.role != "named" or _looks_measured(grid, column, found))
    ]
    quantities = with_errors(grid, values)
    if any(headings[column].unit for column in values):
        quantities = [found for found in quantities if not _is_bare(grid, found)]
    names = [found.name for found in quantities]
    for found in quantities:
        if not found.name or names.count(found.name) > 1:
            raise InputError(
                f"the column {grid.title(found.column)} needs a name of its own: that of its "
                "transition, with 'error' added if it holds errors"
            )
    if not quantities:
        raise InputError(f"no column holds shifts: expected columns such as {_PLAIN_COLUMNS}")
    return quantities


def _looks_measured(grid: Grid, column: int, found: Heading) -> bool:
    """Whether a column with no unit is one of values, even if none of them can be read."""
    return _holds_numbers(grid, column) or found.name[:1].isdigit() or not grid.cells(column)


def _is_bare(grid: Grid, quantity: Quantity) -> bool:
    """Whether a column has no unit, no errors and no name that suggests a transition."""
    found = quantity.heading
    if found.unit or found.role != "named" or quantity.errors or found.name[:1].isdigit():
        return False
    try:
        return not any(parse_cell(cell, ".").errors for cell in grid.cells(quantity.column))
    except InputError:
        return False
