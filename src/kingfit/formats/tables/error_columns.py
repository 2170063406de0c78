"""Which values each column of errors belongs to, and what part of their error it is."""

import re
from collections.abc import Sequence
from dataclasses import replace

from kingfit.base.text import phrase
from kingfit.errors import InputError
from kingfit.formats.tables.given_roles import refuse_scaled_column
from kingfit.formats.tables.grid import Grid, warn
from kingfit.formats.tables.headings import (
    BOOKKEEPING,
    ERROR_ROLES,
    FREQUENCY_ROLES,
    NUCLEAR_UNITS,
    Heading,
    stem,
)
from kingfit.formats.tables.quantities import Quantity, holds_numbers


def with_errors(grid: Grid, headings: Sequence[Heading], values: Sequence[int]) -> list[Quantity]:
    """Each column of `values` with the errors that name it or, naming nothing, follow it.

    Errors of columns that are not among `values` are left out.
    """
    stems = [stem(found.name) for found in headings]
    errors: dict[int, dict[int, Heading]] = {column: {} for column in values}
    doubtful: dict[int, int | None] = {}
    for column, found in enumerate(headings):
        if found.role not in ERROR_ROLES or column in values:
            continue
        owner = _named(grid, headings, stems, column, values)
        if owner is None:
            owner = _followed(grid, headings, column, values)
            if owner is None or _names_something_else(grid, headings, column, values):
                doubtful[column] = owner
                continue
            if owner not in values or headings[owner].role == "mass":
                _check_stray_part(grid, headings, column, errors)
        if owner in values:
            errors[owner][column] = found
    for column, owner in doubtful.items():
        own = {} if owner is None else errors.get(owner, {})
        # Beside an error that is called the total, any other is one of its parts.
        if any(found.role == "total" for found in own.values()):
            continue
        doubt = _unclear(grid, headings, column, owner if owner in values else None, own)
        # A doubt about a radius does not keep the shifts from being read.
        if not headings[column].nuclear_unit:
            refuse_scaled_column(grid, headings, column)
            raise InputError(doubt)
        warn("an error is not used, since kingfit " + doubt)
    return [Quantity(n, headings[n], _parts(grid, headings[n], n, errors[n])) for n in values]


def _named(
    grid: Grid,
    headings: Sequence[Heading],
    stems: Sequence[str],
    column: int,
    values: Sequence[int],
) -> int | None:
    """The one column that the heading of these errors names, by its name or by its role."""
    error = headings[column]
    if error.of in NUCLEAR_UNITS:
        owners = [n for n, found in enumerate(headings) if found.role == error.of]
        owners = [n for n in owners if headings[n].name == error.name] or owners
        if error.of == "dr" and not owners:
            # With no differences in the table, the Δ of 'ΔR_tot' marks an error of R.
            owners = [n for n, found in enumerate(headings) if found.role == "rms"]
        # The error of a radius that the table does not hold is nobody's.
        return max((n for n in owners if n < column), default=next(iter(owners), column))
    if not (error.name or error.of) or re.search(r"[a-z]\.\d+$", grid.titles[column]):
        return None
    fitting = [
        n
        for n, found in enumerate(headings)
        if (found.role in (*FREQUENCY_ROLES, "aside", "ignore") or n in values)
        and stems[n] == stems[column]
        and (error.name or found.role == error.of)
    ]
    for narrowed in (
        [n for n in fitting if headings[n].name == error.name and headings[n].role == error.of],
        [n for n in fitting if headings[n].name == error.name],
        fitting,
    ):
        if len(narrowed) == 1:
            return narrowed[0]
    return None


def _followed(
    grid: Grid, headings: Sequence[Heading], column: int, values: Sequence[int]
) -> int | None:
    """The nearest column to the left that could have these errors; else the table's only values."""
    error = headings[column]
    is_next = True
    for before in reversed(range(column)):
        found = headings[before]
        if found.role in ERROR_ROLES and before not in values:
            continue
        could_have_errors = before in values or (
            not error.given and _is_measured(grid, before, found)
        )
        # Radii are an addition to a table, so only what stands right after them is theirs.
        is_near = is_next or found.role not in NUCLEAR_UNITS or error.nuclear_unit
        if could_have_errors and is_near and _same_kind(error, found):
            return before
        is_next = False
    fitting = [n for n in values if _same_kind(error, headings[n])]
    main = [n for n in fitting if headings[n].role not in NUCLEAR_UNITS] or fitting
    return main[0] if len(main) == 1 else None


def _is_measured(grid: Grid, column: int, found: Heading) -> bool:
    """Whether a column that is not used could have an error of its own."""
    if found.role == "ignore":
        return holds_numbers(grid, column) and bool(found.of)
    physical = found.role == "aside" and not BOOKKEEPING.fullmatch(found.name)
    valued = found.role in ("shift", "frequency", *NUCLEAR_UNITS) or found.unit is not None
    return (physical or valued) and holds_numbers(grid, column)


def _same_kind(error: Heading, values: Heading) -> bool:
    unit = NUCLEAR_UNITS.get(values.role, values.nuclear_unit)
    if error.nuclear_unit:
        return error.nuclear_unit == unit
    return unit is None or not (error.of or error.unit not in (None, "%"))


def _names_something_else(
    grid: Grid, headings: Sequence[Heading], column: int, values: Sequence[int]
) -> bool:
    """Whether errors have a name, as in 'laser error', that leaves open whose they are."""
    error = headings[column]
    # Programs number repeated headings: err, err.1, err.2.
    is_numbered = error.name.isdigit() and (
        (len(error.name) == 1 and len(values) > 1) or f".{error.name}" in grid.titles[column]
    )
    frequencies = [n for n in values if headings[n].role not in NUCLEAR_UNITS]
    is_part = error.role in ("stat", "syst") and len(frequencies) == 1
    return bool(error.name) and not (error.given or is_numbered or is_part)


def _check_stray_part(
    grid: Grid, headings: Sequence[Heading], column: int, errors: dict[int, dict[int, Heading]]
) -> None:
    """A stat or syst behind another column may be the part that the values before still lack."""
    role = headings[column].role
    before = [n for n in errors if n < column and headings[n].role not in NUCLEAR_UNITS]
    if before and role in ("stat", "syst"):
        own = errors[max(before)]
        if own and all(found.role != role for found in own.values()):
            doubt = _unclear(grid, headings, column, max(before), own)
            if all(found.role in ("stat", "syst") for found in own.values()):
                raise InputError(doubt)
            warn("an error is not used, since kingfit " + doubt)


def _unclear(
    grid: Grid, headings: Sequence[Heading], column: int, owner: int | None, own: dict[int, Heading]
) -> str:
    role = headings[column].role
    if owner is None:
        return (
            f"cannot tell which values the errors in column {grid.title(column)} belong to: add "
            "their name to its heading or, if they are not needed, " + grid.advice(column, "ignore")
        )
    return phrase(
        "cannot tell whether the column {title} belongs to {owner}: if not, {ignore}; if the "
        "errors in column {title} are theirs, and are one sigma{unit}, {use}",
        unit="" if headings[column].unit else " in the unit of the values",
        title=grid.title(column),
        owner=grid.title(owner),
        ignore=grid.advice(column, "ignore"),
        use=grid.advice(column, "syst" if role == "error" and own else role),
    )


def _parts(
    grid: Grid, values: Heading, column: int, errors: dict[int, Heading]
) -> dict[int, Heading]:
    """The `errors` of one column of values, with each bare 'error' settled as total or part."""
    whole = [n for n, found in errors.items() if found.role in ("error", "total")]
    parts = {n: found for n, found in errors.items() if n not in whole}
    # Of several that claim to be the whole error, the user's choice wins, and then a total.
    chosen = [n for n in whole if errors[n].given]
    for rival in (
        n for n in whole if chosen and n not in chosen and errors[chosen[0]].role != "total"
    ):
        warn(
            f"the column {grid.title(rival)} is not used, since {grid.title(chosen[0])} is given "
            "as the error: if that is right, " + grid.advice(rival, "ignore")
        )
    whole = chosen or [n for n in whole if errors[n].role == "total"] or whole
    kinds = [(found.role, found.name) for found in parts.values() if not found.given]
    roles = {found.role for found in parts.values()}
    if len(whole) > 1 or len(set(kinds)) < len(kinds):
        rivals = whole if len(whole) > 1 else list(parts)
        raise InputError(
            f"the columns {' and '.join(map(grid.title, rivals[:4]))} all give the error of "
            f"{grid.title(column)}: call them stat and syst to add them in quadrature or, if the "
            "last is not to count, " + grid.advice(rivals[-1], "ignore")
        )
    if not whole:
        return parts
    (index,) = whole
    error = errors[index]
    if error.role == "total" or roles == {"stat", "syst"}:
        error = replace(error, role="total")
    elif roles and not (roles == {"syst"} and values.role in NUCLEAR_UNITS):
        raise InputError(
            phrase(
                "the columns {} and {} all give the error of {}: if the first is the whole of it, "
                "{}; if it is a part, to be added in quadrature, {}",
                grid.title(index),
                grid.title(next(iter(parts))),
                grid.title(column),
                grid.advice(index, "total"),
                grid.advice(index, "syst" if "stat" in roles else "stat"),
            )
        )
    return dict(sorted({**parts, index: error}.items()))
