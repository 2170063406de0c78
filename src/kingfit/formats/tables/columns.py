"""Which columns of a table of shifts hold what."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kingfit.base import limits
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
from kingfit.formats.tables.quantities import Quantity, holds_numbers, split_unit, with_errors
from kingfit.formats.tables.unnamed import (
    PLAIN_COLUMNS,
    refuse_groups,
    refuse_hidden_transitions,
    refuse_nuclear_states,
)

BOOKKEEPING = ("year", "date", "index", "run", "id", "no")
_VALUE_ROLES = ("shift", "frequency", "named")


def _is_header(cells: Sequence[str]) -> bool:
    headings = [heading(cell) for cell in cells if cell]
    roles = {found.role for found in headings}
    if "isotope" in roles:
        return len(headings) > 1
    return bool(cells and cells[0]) and _has_isotopes_across(headings)


def _has_isotopes_across(headings: Sequence[Heading]) -> bool:
    """Whether there is a row for each transition, and a column for each isotope or pair."""
    labels = sum(label_or_none(found.name) is not None for found in headings)
    return headings[0].names_transitions and labels > 1


def _names_values(cells: Sequence[str]) -> bool:
    """Whether a row is a header by its values alone, whatever it calls the isotopes."""
    headings = [heading(cell) for cell in cells if cell and not is_number(split_unit(cell)[0])]
    values = (h.role in ("shift", "frequency") or (h.unit and h.name) for h in headings)
    return len(headings) == sum(map(bool, cells)) > 1 and any(values)


SHIFT_TABLE = Kind(
    _is_header,
    f"columns such as {PLAIN_COLUMNS}, with the isotope under A, isotope or pair",
    limits.MEASUREMENTS,
    may_be_header=_names_values,
)


@dataclass(frozen=True)
class Layout:
    """The columns by their role. A quantity's name is a transition, or else an isotope or pair."""

    description: str
    quantities: tuple[Quantity, ...]
    isotopes: tuple[int, ...]
    keys: Mapping[Role, int] = field(default_factory=dict)
    ignored: tuple[int, ...] = ()

    @property
    def is_unnamed(self) -> bool:
        """Whether the table holds one transition, and does not name it."""
        return "transition" not in self.keys and not self.quantities[0].name


def find_layout(grid: Grid) -> Layout:
    headings = [heading(title) for title in grid.titles]
    isotopes = _isotope_columns(grid, headings)
    inferred = [n for n in isotopes if headings[n].role != "isotope"]
    headings = [Heading("isotope") if n in inferred else found for n, found in enumerate(headings)]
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
    label, state = keys.pop("label", None), keys.pop("state", None)
    if "transition" not in keys and (generic or not isotopes):
        if label is not None:
            keys["transition"] = label
        elif state is not None:
            refuse_nuclear_states(grid, state)
            keys["transition"] = state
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
    description += "".join(f", with the isotopes under {grid.title(n)}" for n in inferred)
    layout = Layout(description, tuple(quantities), isotopes, keys, tuple(ignored))
    _check_transitions(grid, layout)
    if doubtful := [grid.title(n) for n in ignored if _may_be_data(headings[n])]:
        warnings.warn(
            f"these columns may bear on the shifts, but are not used: {listed(doubtful)}",
            KingfitWarning,
            stacklevel=2,
        )
    return layout


def _isotope_columns(grid: Grid, headings: Sequence[Heading]) -> tuple[int, ...]:
    """By their headings; else the one column whose cells can be nothing but isotopes or pairs."""
    named = tuple(n for n, found in enumerate(headings) if found.role == "isotope")
    if named or _has_isotopes_across(headings):
        return named
    unknown = [n for n, found in enumerate(headings) if found.role in ("named", "label", "element")]
    plain = tuple(n for n in unknown if _holds_isotopes(grid, n))
    if len(plain) != 1:
        suspects = listed(map(grid.title, plain or range(len(headings))))
        raise InputError(
            f"cannot tell which of the columns {suspects} gives the isotope: call it A or pair, "
            "and that of a reference isotope A_ref"
        )
    return plain


def _holds_isotopes(grid: Grid, column: int) -> bool:
    labels = [label_or_none(cell) for cell in grid.cells(column)]
    return bool(labels) and all(
        label and (label.elements or label.isotopes[1:]) for label in labels
    )


def _check_transitions(grid: Grid, layout: Layout) -> None:
    keys = [n for role, n in layout.keys.items() if role in ("reference", "transition")]
    roles = ["state"]
    if "transition" not in layout.keys:
        roles += ["label"] if layout.quantities[1:] else ["label", "named"]
    refuse_hidden_transitions(grid, [*layout.isotopes, *keys], layout.ignored, roles)
    if layout.is_unnamed:
        refuse_groups(grid, layout.ignored)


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
        if role in ("label", "state", "source", "note"):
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
    if not values:
        for column, found in enumerate(headings):
            if found.role in ("shift", "frequency"):
                refuse_scaled(grid.titles[column])
        raise InputError(
            "no column gives the shift or the frequency: the "
            f"columns are {listed(map(grid.title, range(len(headings))))}; name them as in "
            + PLAIN_COLUMNS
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
    physical = found.role == "aside" and not found.name.lower().startswith(BOOKKEEPING)
    frequency = found.role in ("shift", "frequency") or found.unit is not None
    return (physical or frequency) and holds_numbers(grid, column)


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
        raise InputError(f"no column holds shifts: expected columns such as {PLAIN_COLUMNS}")
    return quantities


def _looks_measured(grid: Grid, column: int, found: Heading) -> bool:
    """Whether a column with no unit is one of values, even if none of them can be read."""
    return holds_numbers(grid, column) or found.name[:1].isdigit() or not grid.cells(column)


def _is_bare(grid: Grid, quantity: Quantity) -> bool:
    """Whether a column has no unit, no errors and no name that suggests a transition."""
    found = quantity.heading
    if found.unit or found.role != "named" or quantity.errors or found.name[:1].isdigit():
        return False
    try:
        return not any(parse_cell(cell, ".").errors for cell in grid.cells(quantity.column))
    except InputError:
        return False
