"""Guards against taking rows for one transition when they belong to several."""

import re
import warnings
from collections.abc import Sequence

from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.tables.grid import Grid
from kingfit.formats.tables.headings import heading
from kingfit.formats.tables.numbers import shown
from kingfit.formats.tables.quantities import holds_numbers

PLAIN_COLUMNS = "transition,A,A_ref,shift_MHz,error_MHz"
_NUCLEAR_STATE = re.compile(
    r"g\.? ?s\.?|g|m\d?|ground.*|iso(?:mer.*)?|(?:i ?= ?)?\d+(?:/2[+-]?|[+-])|i ?= ?\d+"
)


def refuse_nuclear_states(grid: Grid, column: int) -> None:
    """A column called 'state' may tell isomers apart, and then names no transition."""
    for cell in grid.cells(column):
        if _NUCLEAR_STATE.fullmatch(cell.lower()):
            raise InputError(
                f"the column {grid.title(column)} holds {shown(cell)}, which may be a state of "
                "the nucleus: if it names the transition, call the column transition"
            )


def refuse_hidden_transitions(
    grid: Grid, keys: Sequence[int], ignored: Sequence[int], roles: Sequence[str]
) -> None:
    """Rows that agree in `keys`, and differ in an unused column of one of these `roles`."""
    for column in ignored:
        if heading(grid.titles[column]).role in roles:
            seen: dict[tuple[str, ...], str] = {}
            for row in grid.rows:
                cell = row.cells[column]
                if seen.setdefault(tuple(row.cells[n] for n in keys), cell) != cell:
                    raise _may_name_transitions(grid, column)


def refuse_groups(grid: Grid, ignored: Sequence[int]) -> None:
    """With no name for the transition anywhere, an unknown column must not sort the rows."""
    for column in ignored:
        cells = grid.cells(column)
        measured = holds_numbers(grid, column) and len(set(cells)) == len(cells)
        if heading(grid.titles[column]).role == "named" and len(set(cells)) > 1 and not measured:
            raise _may_name_transitions(grid, column)


def check_repeats(values: Sequence[tuple[str, object, float, float]]) -> None:
    """The (place, isotopes, value, error) of a table with no transitions: may it join several?"""
    seen: dict[object, tuple[str, float, float]] = {}
    repeats = []
    for place, isotopes, value, error in values:
        first, earlier, its_error = seen.setdefault(isotopes, (place, value, error))
        if abs(value - earlier) > 10 * (error + its_error):
            raise InputError(
                f"no column gives the transition, but {first} and {place} give the same isotopes "
                f"values that are far apart: name the columns as in {PLAIN_COLUMNS}"
            )
        if first != place:
            repeats.append(f"{place} is taken for a second measurement of {first}")
    if repeats:
        message = f"no column gives the transition, so {repeats[0]}"
        warnings.warn(message, KingfitWarning, stacklevel=2)


def _may_name_transitions(grid: Grid, column: int) -> InputError:
    return InputError(
        f"the column {grid.title(column)} may name transitions: if so, name the columns as in "
        f"{PLAIN_COLUMNS}; if not, call it note"
    )
