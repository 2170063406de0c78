"""A column of values with the columns of its errors, and reading both in Hz."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from kingfit.base import remedies
from kingfit.base.text import phrase
from kingfit.base.units import HZ_PER_UNIT, frequency_unit
from kingfit.errors import InputError, KingfitWarning, located
from kingfit.formats.tables.grid import Grid
from kingfit.formats.tables.headings import (
    ERROR_ROLES,
    UNIT_SYMBOL,
    Heading,
    heading,
    is_millikayser,
    name_key,
)
from kingfit.formats.tables.numbers import (
    EXACT,
    Stored,
    decimal_mark,
    in_quadrature,
    is_missing,
    is_number,
    parse_cell,
    plain_signs,
    refuse_unusable,
    shown,
)
from kingfit.formats.tables.rows import Row

_UNIT_AT_END = re.compile(rf"(?<=[\d) ]){UNIT_SYMBOL}$", re.I)
_SPREADSHEET_DIGITS = 15
# A term symbol, which Fortran would take for a number.
_D_TERM = re.compile(r"[1-9]D[0-9]")


@dataclass(frozen=True)
class Reading:
    """A value and its standard error in Hz, and the unit that the value was written in.

    `syst` is the systematic part of the error.
    """

    value: Decimal
    error: Decimal | None
    unit: str
    syst: Decimal = Decimal(0)


@dataclass(frozen=True)
class Quantity:
    """`errors` holds the heading of each column of errors; they add in quadrature.

    `parts` holds the columns stat and syst that stand beside a total, and are in it.
    """

    column: int
    heading: Heading
    errors: Mapping[int, Heading]
    parts: Mapping[int, Heading] = field(default_factory=dict)

    @classmethod
    def of(cls, grid: Grid, column: int, errors: Iterable[int]) -> "Quantity":
        found = {n: heading(grid.titles[n]) for n in errors}
        totals = [n for n in found if found[n].role == "error"]
        parts = {}
        if len(totals) == 1 and {entry.role for entry in found.values()} == set(ERROR_ROLES):
            parts = {n: entry for n, entry in found.items() if entry.role != "error"}
            found = {totals[0]: found[totals[0]]}
        kinds = [(entry.role, entry.name) for entry in found.values()]
        if (totals and len(found) > 1) or len(set(kinds)) < len(kinds):
            raise InputError(
                f"the columns {' and '.join(map(grid.title, list(found)[:4]))} all give the error "
                f"of {grid.title(column)}: keep one, call them stat and syst to add them in "
                "quadrature, or name each for its transition"
            )
        return cls(column, heading(grid.titles[column]), found, parts)

    @property
    def name(self) -> str:
        return self.heading.name

    @property
    def columns(self) -> tuple[int, ...]:
        return self.column, *self.errors, *self.parts


def with_errors(grid: Grid, values: Sequence[int]) -> list[Quantity]:
    """Each column of `values` with the errors that bear its name or, unnamed, follow it."""
    headings = [heading(title) for title in grid.titles]
    errors: dict[int, list[int]] = {column: [] for column in values}
    keys = {column: name_key(headings[column].name) for column in values}
    previous = None
    for column, found in enumerate(headings):
        if column in errors or found.role not in ERROR_ROLES:
            previous = column
            continue
        named = [n for n in values if headings[n].name == found.name] or [
            n for n in values if keys[n] == name_key(found.name)
        ]
        # Programs number repeated headings: err, err.1, err.2.
        numbered = re.search(r"\.\d+$", grid.titles[column]) or len(found.name) == 1
        unnamed = not found.name or (found.name.isdigit() and numbered)
        if len(named) == 1 and found.name and not re.search(r"[a-z]\.\d+$", grid.titles[column]):
            errors[named[0]].append(column)
        elif unnamed and previous in errors:
            errors[previous].append(column)
        elif not (unnamed and previous is not None and headings[previous].role == "aside"):
            raise InputError(
                f"cannot tell which values the errors in column {grid.title(column)} belong to: "
                "put it right after them and call it error, or add their name to it"
            )
    return [Quantity.of(grid, column, found) for column, found in errors.items()]


def split_unit(cell: str) -> tuple[str, str | None]:
    """The number and the unit of a cell such as '1.23(4) MHz'."""
    found = _UNIT_AT_END.search(plain_signs(cell)) if len(cell) < 300 else None
    return (found.string[: found.start()].strip(), found[0]) if found else (cell, None)


def holds_numbers(grid: Grid, column: int) -> bool:
    cells = (cell for cell in grid.cells(column) if not _D_TERM.fullmatch(cell))
    return any(is_number(split_unit(cell)[0]) for cell in cells)


def table_unit(text: str) -> str:
    """The frequency unit that `text` spells; tables also have mK, the millikayser."""
    return "mK" if is_millikayser(text) else frequency_unit(text)


def mark_of(grid: Grid, columns: Iterable[int]) -> str:
    """The decimal mark of these columns."""
    cells = (
        ((grid.place(row, n), _number_text(row.cells[n])) for row in grid.rows) for n in columns
    )
    return decimal_mark(cells, grid.decimal_mark)


def _number_text(cell: str) -> str:
    text = split_unit(cell)[0]
    return text[1:].strip() if text.startswith("±") else text


@dataclass(frozen=True)
class Reader:
    """Reads the quantities of a grid.

    stated: units that hold for every value, by where they are stated.
    default: the unit where none is stated; None if there must be one.
    """

    grid: Grid
    mark: str
    stated: Mapping[str, str]
    unit_column: int | None = None
    default: str | None = None

    def read(self, row: Row, quantity: Quantity) -> Reading | None:
        """The quantity in this row; None if it is missing."""
        cell = row.cells[quantity.column]
        given = [n for n in quantity.errors if not is_missing(row.cells[n])]
        with located(self.grid.place(row, quantity.column)):
            if is_missing(cell):
                if given and cell.lower() in ("", "nan"):
                    raise InputError(
                        f"the value is {cell or 'blank'}, but has the error "
                        f"{shown(row.cells[given[0]])}: give it, or write ? if it is not known"
                    )
                return None
            text, own_unit = split_unit(cell)
            number = parse_cell(text, self.mark)
            unit = self._unit(row, quantity, own_unit)
            if number.errors and given:
                raise InputError(
                    f"{shown(cell)} has an error, and so has column {self.grid.title(given[0])}: "
                    "keep one, or write both as in 1.23(4)(5)"
                )
        errors = [_in_hz(error, unit) for error in number.errors]
        syst = errors[1:]
        beside = {n: found for n, found in quantity.parts.items() if not is_missing(row.cells[n])}
        for column, found in {**quantity.errors, **beside}.items() if given else ():
            with located(self.grid.place(row, column)):
                part = self._error(row.cells[column], found, unit)
            errors += [part] * (column in quantity.errors)
            syst += [part] * (found.role == "syst")
        error = in_quadrature(errors) if errors else None
        if error and (isinstance(cell, Stored) or "E+" in cell):
            with located(self.grid.place(row, quantity.column)):
                _check_digits(cell, number.value, EXACT.divide(error, _in_hz(Decimal(1), unit)))
        return Reading(_in_hz(number.value, unit), error, unit, in_quadrature([Decimal(0), *syst]))

    def _unit(self, row: Row, quantity: Quantity, own: str | None) -> str:
        found = {"the cell": own, "the header": quantity.heading.unit}
        if self.unit_column is not None and not is_missing(row.cells[self.unit_column]):
            refuse_unusable(row.cells[self.unit_column])
            found["the unit column"] = row.cells[self.unit_column]
        if not any(found.values()) and self.stated:
            # With no unit of its own, a value must at least not contradict that of its error.
            found |= {self.grid.title(n): entry.unit for n, entry in quantity.errors.items()}
        unit = _agreed({**found, **self.stated}) or self.default
        if unit is None:
            raise InputError(
                phrase(
                    "no unit is given: {}, or put it in the header (as in shift_MHz)",
                    remedies.GIVE_UNIT,
                )
            )
        return unit

    def _error(self, cell: str, found: Heading, unit: str) -> Decimal:
        if is_missing(cell):
            raise InputError("this part of the error is missing: write 0 if there is none")
        number = parse_cell(_number_text(cell), self.mark)
        if number.errors or number.value < 0:
            raise InputError(f"the error is {shown(cell)}: it must be one positive number")
        spelled = {"the cell": split_unit(cell)[1], "the header": found.unit}
        if found.unit == "mhz" and remedies.GIVEN_UNIT in self.stated:
            spelled[remedies.GIVEN_UNIT] = self.stated[remedies.GIVEN_UNIT]
        return _in_hz(number.value, _agreed(spelled) or unit)


def _agreed(spellings: Mapping[str, str | None]) -> str | None:
    """The one unit that is stated in these places, if any is."""
    given = {place: text for place, text in spellings.items() if text}
    # In lower case, mhz is milli or mega: another statement may settle which.
    if any(text != "mhz" and text.lower() == "mhz" for text in given.values()):
        given = {place: text for place, text in given.items() if text != "mhz"}
    elif "mhz" in given.values():
        raise InputError("the unit 'mhz' is ambiguous: write mHz or MHz, or " + remedies.GIVE_UNIT)
    units = {table_unit(plain_signs(text[:40])): place for place, text in given.items()}
    if len(units) > 1:
        first, second, *_ = (place + f" says {unit}" for unit, place in units.items())
        raise InputError(phrase("the units contradict each other: {}, but {}", first, second))
    return next(iter(units), None)


def _in_hz(value: Decimal, unit: str) -> Decimal:
    if unit == "mK":
        return _in_hz(value, "cm^-1").scaleb(-3, EXACT)
    return EXACT.multiply(value, Decimal(repr(HZ_PER_UNIT[unit])))


def _check_digits(cell: str, value: Decimal, error: Decimal) -> None:
    """Catch a value that a spreadsheet has rounded more coarsely than its error."""
    if isinstance(cell, Stored):
        kept = max(_SPREADSHEET_DIGITS, len(value.as_tuple().digits) - 1)
        if value and Decimal(f"3e{value.adjusted() + 1 - kept}") > error:
            raise InputError(
                f"a spreadsheet keeps {_SPREADSHEET_DIGITS} digits of a number, too few for "
                f"{cell} with an error of {error:.2g}: enter the values again in cells "
                "formatted as text"
            )
    elif value and Decimal(f"1e{int(value.as_tuple().exponent) - 2}") > error:
        warnings.warn(
            "values in E+ notation have far fewer digits than their errors call for: check that "
            "a spreadsheet has not rounded them on export",
            KingfitWarning,
            stacklevel=2,
        )
