"""Tables and numbers that a program holds, as the cells that a file would have.

Other libraries' types are known by their attributes, so that none of them has to be installed.
"""

from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from kingfit.base import limits
from kingfit.data import Measured
from kingfit.errors import InputError, located
from kingfit.formats.tables.grid import MOST_COLUMNS, Grid
from kingfit.formats.tables.headings import HEADING_LENGTH
from kingfit.formats.tables.numbers import Number, Stored, Unusable, shown
from kingfit.formats.tables.rows import Row

_LONGEST_CELL = 100_000


class Frame(Protocol):
    """A DataFrame or an astropy table."""

    @property
    def columns(self) -> Any: ...


#: A frame, a dictionary of columns, a list of records or a structured array.
InMemory = Frame | Mapping[Any, Any] | Sequence[Mapping[Any, Any]] | np.ndarray


def is_in_memory(source: object) -> bool:
    """Whether `source` is one table, and neither a file's name nor a list of sources."""
    if isinstance(source, list | tuple):
        first = _record(source[0]) if source else None
        return (
            first is not None
            and not all(map(_is_column, first.values()))
            and not any(
                _is_column(value) and not isinstance(value, tuple) for value in first.values()
            )
        )
    return isinstance(source, Mapping) or hasattr(source, "columns") or bool(_fields(source))


def grid_of(table: Any, most_rows: int) -> Grid:
    """The table with its rows numbered from 0, as Python counts them."""
    named = _columns(table, most_rows)
    limits.check("columns", len(named), MOST_COLUMNS)
    titles = tuple(_title(name) for name, _ in named)
    limits.check("characters in a column's name", max(map(len, titles), default=0), HEADING_LENGTH)
    columns = [values for _, values in named]
    lengths = {n: len(values) for n, values in enumerate(columns) if _is_column(values)}
    height = max(lengths.values(), default=0)
    limits.check("rows", height, most_rows)
    limits.check("cells", height * len(columns), limits.TABLE_CELLS)
    if not height:
        raise InputError("there are no rows: give a list of values for each column")
    cells, size = [], 0
    for column, values in enumerate(columns):
        if lengths.get(column, height) != height:
            raise InputError(
                f"the column {shown(titles[column])} has {lengths[column]} values, and the "
                f"longest has {height}: give None for a value that is missing"
            )
        own = []
        with located(f"column {shown(titles[column])}"):
            for value in _items(values) if column in lengths else [values] * height:
                own.append(cell := as_cell(value))
                number = getattr(cell, "number", None)
                size += len(cell) + (len(number.modes) if number else 0)
                limits.check("or more characters", size, limits.FILE_BYTES)
        cells.append(own)
    rows = (Row(f"row {n}", own) for n, own in enumerate(zip(*cells, strict=True)))
    units = {n: unit for n, values in enumerate(columns) if (unit := _unit(values))}
    remark = f"read from memory ({type(table).__name__}), with the rows counted from 0"
    filled = tuple(row for row in rows if row.filled)
    if not filled:
        raise InputError("there are no measurements: every value is missing")
    return Grid(Row("the header", titles), filled, remarks=(remark,), units=units)


def _columns(table: Any, most_rows: int) -> list[tuple[object, Any]]:
    """Each column's name and its values, or the one value that holds for all rows."""
    if isinstance(table, Mapping):
        limits.check("columns", len(table), MOST_COLUMNS)
        return _aligned(table, most_rows)
    limits.check("rows", len(table) if _is_column(table) else 0, most_rows)
    if isinstance(table, list | tuple):
        records, names = [], dict[object, None]()
        for number, item in enumerate(table):
            if (record := _record(item)) is None:
                raise InputError(f"row {number} is {shown(as_cell(item))}, and no dictionary")
            records.append(record)
            names |= dict.fromkeys(record)
            limits.check("or more columns", len(names), MOST_COLUMNS)
        return [(name, [record.get(name) for record in records]) for name in names]
    if _fields(table) or not hasattr(table, "iloc"):
        titles = _fields(table) or getattr(table, "column_names", None) or table.columns
        return [(name, table[name]) for name in titles]
    # pandas often keeps the isotopes in the index.
    index = table.index
    levels = [(name or "", index.get_level_values(n)) for n, name in enumerate(index.names)]
    is_row_count = index.names == [None] and list(index) == list(range(len(index)))
    return [*([] if is_row_count else levels), *table.items()]


def _aligned(table: Mapping[Any, Any], most_rows: int) -> list[tuple[object, Any]]:
    """Columns that are dictionaries or pandas series are joined by their keys, not by position."""
    keyed = {name: values for name, values in table.items() if hasattr(values, "keys")}
    limits.check("rows", max(map(len, keyed.values()), default=0), most_rows)
    orders = [list(values.keys()) for values in keyed.values()]
    keys = orders[0] if orders else []
    if any(order != keys for order in orders):
        if len(keyed) < sum(map(_is_column, table.values())) or any(
            len(set(order)) < len(order) for order in orders
        ):
            raise InputError("the columns have different indices, so their rows cannot be matched")
        keys = list(dict.fromkeys(key for order in orders for key in order))
        limits.check("rows", len(keys), most_rows)
        table = {**table, **{name: list(map(own.get, keys)) for name, own in keyed.items()}}
    index = [] if keys == list(range(len(keys))) else [("", keys)]
    return [*index, *table.items()]


def _record(item: Any) -> Mapping[Any, Any] | None:
    if isinstance(item, Mapping):
        return item
    return item._asdict() if hasattr(item, "_asdict") else None


def _fields(table: Any) -> tuple[str, ...]:
    return getattr(getattr(table, "dtype", None), "names", None) or ()


def _is_column(values: Any) -> bool:
    is_text = isinstance(values, str | bytes | set | frozenset)
    return isinstance(values, Collection) and not is_text and getattr(values, "ndim", 1) > 0


def _items(values: Any) -> Any:
    if isinstance(values, Mapping):
        return values.values()
    # Going through a series of 32-bit numbers would turn them into doubles, with false digits.
    return values.array if hasattr(values, "iloc") else values


def _title(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(filter(None, map(as_cell, parts)))


def _unit(value: Any) -> str | None:
    """The unit of an astropy quantity or column. That of a pandas column is one of time."""
    unit = getattr(value, "unit", None)
    return (str(unit) or None) if hasattr(unit, "to_string") else None


def as_cell(value: Any) -> str:
    """Text as it is; None as a blank; a number, with any errors and unit, as `Stored`."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        limits.check("characters in one cell", len(value), _LONGEST_CELL)
        return str(value).strip()
    is_masked = getattr(value, "ndim", None) == 0 and bool(getattr(value, "mask", False))
    if value is None or is_masked or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if _is_column(value):
        return _with_errors(value)
    if hasattr(value, "derivatives"):
        return _correlated(value)
    if hasattr(value, "unit") and hasattr(value, "to_value"):
        cell = as_cell(np.asarray(value.value)[()])
        if isinstance(cell, Stored):
            cell.unit = _unit(value)
        return cell
    if isinstance(value, Measured):
        return _unusable("a Measured", "does not say its unit: give a pair (value, error)")
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return str(value)[:_LONGEST_CELL]
    return _number(value)


def _number(value: Any) -> str:
    if isinstance(value, Integral) and abs(int(value)) > 10**100:
        return "inf"
    is_exact = isinstance(value, Integral | Decimal)
    text = str(value if is_exact or isinstance(value, np.floating) else float(value))
    if not Decimal(text).is_finite():
        return text
    cell = Stored(text.removesuffix(".0"))
    cell.digits = None if is_exact else np.finfo(getattr(value, "dtype", float)).precision
    return cell


def _correlated(value: Any) -> str:
    """A number of the `uncertainties` package, whose own text is rounded to its error."""
    cell = _with_errors((value.nominal_value, value.std_dev))
    if isinstance(cell, Stored) and cell.number and cell.number.errors:
        modes = {source: slope * source.std_dev for source, slope in value.derivatives.items()}
        cell.number = Number(cell.number.value, cell.number.errors, modes)
    return cell


def _with_errors(parts: Any) -> str:
    """(value, error) or (value, stat, syst). Its text is that of a pair of isotopes too."""
    if len(parts) not in (2, 3) or isinstance(parts, Mapping) or any(map(_is_column, parts)):
        return _unusable(f"a {type(parts).__name__}", "is no number, nor a pair (value, error)")
    first, *rest = parts
    value, errors = as_cell(first), [as_cell(part) for part in rest]
    text = f"({', '.join([value, *errors])})"
    if value in ("", "nan"):
        return value if set(errors) <= {"", "nan"} else _unusable(text, "has an error but no value")
    if set(errors) <= {"", "nan"}:
        return value
    numbers = [cell for cell in (value, *errors) if isinstance(cell, Stored) and not cell.number]
    if len(numbers) < len(parts):
        return text
    if any(Decimal(error) < 0 for error in errors):
        return _unusable(text, "has an error below zero")
    unit = numbers[0].unit
    if any(cell.unit != unit for cell in numbers):
        try:
            errors = [as_cell(part.to_value(first.unit)) for part in rest]
        except (AttributeError, ValueError, TypeError):
            return _unusable(text, "needs units of one kind on both its value and its error")
        return _with_errors((first, *(float(error) * first.unit for error in errors)))
    cell = Stored(text)
    cell.number = Number(Decimal(value), tuple(map(Decimal, errors)))
    cell.unit, cell.digits = unit, numbers[0].digits
    return cell


def _unusable(text: str, cause: str) -> Unusable:
    cell = Unusable(text)
    cell.cause = f"{text} {cause}"
    return cell
