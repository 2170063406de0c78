"""The one reader of a quantity: a value with its unit, its sign and the parts of its error."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from kingfit.base import remedies
from kingfit.base.text import phrase
from kingfit.base.units import HZ_PER_UNIT, frequency_unit
from kingfit.errors import InputError, located
from kingfit.formats.tables.grid import Grid, warn
from kingfit.formats.tables.headings import (
    NUCLEAR_UNITS,
    UNIT_SYMBOL,
    Heading,
    Role,
    is_millikayser,
    nuclear_unit,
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

_UNIT_AT_END = re.compile(rf"(?<=[\d)\] ])(?:{UNIT_SYMBOL}|fm(?:(?:\^?|\*\*)[234²³⁴])?|%)$", re.I)
# A term symbol, which Fortran would take for a number.
_D_TERM = re.compile(r"[1-9]D[0-9]")
_ZERO = Decimal(0)


@dataclass(frozen=True)
class Reading:
    """A value and its standard error in Hz, fm, fm^2 or u, and the unit that it was written in.

    `stat` and `syst` are the parts of the error. `modes` are as in a `Number`.
    """

    value: Decimal
    error: Decimal | None
    unit: str
    stat: Decimal = _ZERO
    syst: Decimal = _ZERO
    modes: Mapping[object, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Quantity:
    """A column of values. `errors` holds the heading of each column of its errors.

    A `total` is the error, and any stat and syst are parts of it. Without one, all errors add in
    quadrature.
    """

    column: int
    heading: Heading
    errors: Mapping[int, Heading]

    @property
    def name(self) -> str:
        return self.heading.name

    @property
    def role(self) -> Role:
        return self.heading.role

    @property
    def is_nuclear(self) -> bool:
        return self.role in NUCLEAR_UNITS

    @property
    def columns(self) -> tuple[int, ...]:
        return self.column, *self.errors


def split_unit(cell: str) -> tuple[str, str | None]:
    """The number and the unit of a cell such as '1.23(4) MHz'."""
    if isinstance(cell, Stored):
        return cell, cell.unit
    found = _UNIT_AT_END.search(plain_signs(cell)) if len(cell) < 300 else None
    return (found.string[: found.start()].strip(), found[0]) if found else (cell, None)


def holds_numbers(grid: Grid, column: int) -> bool:
    cells = (cell for cell in grid.cells(column) if not _D_TERM.fullmatch(cell))
    return any(is_number(split_unit(cell)[0]) for cell in cells)


def holds_errors(grid: Grid, column: int) -> bool:
    """Whether a column could hold errors: numbers with no minus sign, and no error of their own."""
    cells = (_number_text(cell) for cell in grid.cells(column))
    return holds_numbers(grid, column) and not any(
        re.search(r"^[-−–]|[(±]|\+/?-", c) for c in cells
    )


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

    stated: units that hold for every frequency, by where they are stated.
    default: the unit of frequency where none is stated; None if there must be one.
    """

    grid: Grid
    mark: str
    stated: Mapping[str, str]
    unit_column: int | None = None
    default: str | None = None

    def read(self, row: Row, quantity: Quantity) -> Reading | None:
        """The quantity in this row; None if it is missing."""
        cell = row.cells[quantity.column]
        filled = [n for n in quantity.errors if not is_missing(row.cells[n])]
        with located(self.grid.place(row, quantity.column)):
            if is_missing(cell):
                if filled and cell.lower() in ("", "nan") and not quantity.is_nuclear:
                    raise InputError(
                        f"the value is {cell or 'blank'}, but has the error "
                        f"{shown(row.cells[filled[0]])}: give it, or write ? if it is not known"
                    )
                return None
            number = parse_cell(split_unit(cell)[0], self.mark)
            unit = self._unit(row, quantity)
            twice = [n for n in filled if not _adds_to_a_written_error(quantity, n)]
            if number.errors and twice:
                raise InputError(
                    f"{shown(cell)} has an error, and so has column {self.grid.title(twice[0])}: "
                    "write both as in 1.23(4)(5) or, if the column only repeats it, "
                    + self.grid.advice(twice[0], "ignore")
                )
        size = _size(unit)
        value = EXACT.multiply(number.value, EXACT.multiply(size, quantity.heading.sign))
        written = [EXACT.multiply(error, size) for error in number.errors]
        parts = {"stat": written[:1], "syst": written[1:], "total": []}
        has_total = any(found.role == "total" for found in quantity.errors.values())
        for column, found in quantity.errors.items():
            # A blank among the errors that are added up would pass for a zero.
            is_needed = filled and not (has_total or quantity.is_nuclear)
            if column in filled or is_needed:
                with located(self.grid.place(row, column)):
                    part = self._error(row, column, quantity, unit, value)
                parts["stat" if found.role == "error" else found.role].append(part)
        added = parts["total"] if has_total and filled else parts["stat"] + parts["syst"]
        error = in_quadrature(added) if added else None
        if error and (isinstance(cell, Stored) or "E+" in cell):
            with located(self.grid.place(row, quantity.column)):
                _check_digits(cell, number.value, EXACT.divide(error, size))
        stat, syst = (in_quadrature([_ZERO, *parts[role]]) for role in ("stat", "syst"))
        if error and has_total and max(stat, syst) > error:
            warn(
                f"a part of an error of {self.grid.title(quantity.column)} is larger than its "
                "total, which is what counts: check the roles and the units of the columns"
            )
        if error and has_total and error > syst:
            stat = EXACT.sqrt(EXACT.multiply(EXACT.subtract(error, syst), EXACT.add(error, syst)))
        scale = float(size) * quantity.heading.sign
        modes = {source: scale * move for source, move in number.modes.items()}
        return Reading(value, error, unit, stat, syst, modes)

    def _spellings(self, row: Row, column: int, found: Heading) -> dict[str, str | None]:
        return {
            "the cell": split_unit(row.cells[column])[1],
            "the header": found.unit or found.nuclear_unit,
            "the column's own unit": self.grid.units.get(column),
        }

    def _unit(self, row: Row, quantity: Quantity) -> str:
        found = self._spellings(row, quantity.column, quantity.heading)
        if quantity.is_nuclear:
            return _nuclear(found, NUCLEAR_UNITS[quantity.role])
        if self.unit_column is not None and not is_missing(row.cells[self.unit_column]):
            refuse_unusable(row.cells[self.unit_column])
            found["the unit column"] = row.cells[self.unit_column]
        if not any(found.values()) and self.stated:
            # With no unit of its own, a value must at least not contradict that of its error.
            for column, error in quantity.errors.items():
                own = error.unit or self.grid.units.get(column)
                found[self.grid.title(column)] = None if own == "%" else own
        unit = _agreed({**found, **self.stated}) or self.default
        if unit is None:
            raise InputError(
                "no unit is given: put it in the header (as in shift_MHz), or " + remedies.GIVE_UNIT
            )
        return unit

    def _error(self, row: Row, column: int, of: Quantity, unit: str, value: Decimal) -> Decimal:
        """One part of the error of `value`, which was written in `unit`."""
        cell, found = row.cells[column], of.errors[column]
        if is_missing(cell):
            raise InputError("this part of the error is missing: write 0 if there is none")
        number = parse_cell(_number_text(cell), self.mark)
        if number.errors or number.value < 0:
            raise InputError(f"the error is {shown(cell)}: it must be one positive number")
        spelled = self._spellings(row, column, found)
        # The cell's percent sign says most, since its heading may only repeat the values' unit.
        if next(filter(None, spelled.values()), None) == "%":
            return EXACT.multiply(number.value, value.copy_abs()).scaleb(-2, EXACT)
        if of.is_nuclear:
            return EXACT.multiply(number.value, _size(_nuclear(spelled, unit)))
        if found.unit == "mhz" and remedies.GIVEN_UNIT in self.stated:
            spelled[remedies.GIVEN_UNIT] = self.stated[remedies.GIVEN_UNIT]
        return EXACT.multiply(number.value, _size(_agreed(spelled) or unit))


def _adds_to_a_written_error(quantity: Quantity, column: int) -> bool:
    """A radius has an error of its own, and may have one beside it that all radii share."""
    return quantity.is_nuclear and quantity.errors[column].role == "syst"


def _agreed(spellings: Mapping[str, str | None]) -> str | None:
    """The one unit of frequency that is stated in these places, if any is."""
    given = {place: text for place, text in spellings.items() if text}
    # In lower case, mhz is milli or mega: another statement may settle which.
    if any(text != "mhz" and text.lower() == "mhz" for text in given.values()):
        given = {place: text for place, text in given.items() if text != "mhz"}
    elif "mhz" in given.values():
        raise InputError("the unit 'mhz' is ambiguous: write mHz or MHz, or " + remedies.GIVE_UNIT)
    units = {table_unit(plain_signs(text[:40])): place for place, text in given.items()}
    if len(units) > 1:
        first, second, *_ = (phrase("{} says {}", place, unit) for unit, place in units.items())
        raise InputError(phrase("the units contradict each other: {}, but {}", first, second))
    return next(iter(units), None)


def _nuclear(spellings: Mapping[str, str | None], unit: str) -> str:
    """`unit`, which is the only one that this quantity can be in."""
    for place, text in spellings.items():
        if text and nuclear_unit(text) != unit:
            raise InputError(f"{place} says {shown(text)}, but this must be in {unit or 'no unit'}")
    return unit


def _size(unit: str) -> Decimal:
    """A unit of frequency in Hz; 1 for those of the nucleus."""
    if unit == "mK":
        return _size("cm^-1").scaleb(-3, EXACT)
    return Decimal(repr(HZ_PER_UNIT.get(unit, 1)))


def _check_digits(cell: str, value: Decimal, error: Decimal) -> None:
    """Catch a value that floating point or a spreadsheet has rounded more than its error."""
    if not value:
        return
    if not isinstance(cell, Stored):
        if Decimal(f"1e{int(value.as_tuple().exponent) - 2}") > error:
            warn(
                "values in E+ notation have far fewer digits than their errors call for: check "
                "that a spreadsheet has not rounded them on export"
            )
    elif cell.digits is not None:
        kept = max(cell.digits, len(value.as_tuple().digits) - 1)
        if Decimal(f"3e{value.adjusted() + 1 - kept}") > error:
            raise InputError(
                f"a stored number keeps {cell.digits} digits, too few for {value} with an error "
                f"of {error:.2g}: enter the values again as text"
            )
