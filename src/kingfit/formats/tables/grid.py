"""Finding the table in a file: its separator or sheet, its header and its rows of data."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile

from kingfit.base import limits, remedies
from kingfit.base.summary import counted
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.tables.ecsv import declared_units
from kingfit.formats.tables.header_rows import has_groups, is_subheader, joined
from kingfit.formats.tables.headings import HEADING_LENGTH, heading
from kingfit.formats.tables.latex import Lines, tabulars
from kingfit.formats.tables.numbers import is_missing, is_number, refuse_unusable, shown
from kingfit.formats.tables.rows import (
    SEPARATORS,
    Row,
    check_last_number,
    lines_of,
    split_line,
    split_rows,
)
from kingfit.formats.tables.unsupported_formats import refuse_unsupported
from kingfit.formats.tables.workbook import Sheet, is_workbook, read_sheets
from kingfit.formats.text import decode

MOST_COLUMNS = 500
# The header and the separator are sought in this much of the top of a file.
_TOP_LINES = 2_000
_TOP_ROWS = 100
_DIGIT = re.compile(r"[\d⁰¹²³⁴-⁹]")


@dataclass(frozen=True)
class Kind:
    """What marks a kind of table: a test of its header's cells, and what to say if none passes.

    may_be_header: a looser test, for a file in which `is_header` finds no table.
    """

    is_header: Callable[[Sequence[str]], bool]
    expected: str
    most_rows: int
    header_optional: bool = False
    may_be_header: Callable[[Sequence[str]], bool] | None = None


@dataclass(frozen=True)
class Grid:
    """A table's header (None if it has none) and rows, and the text around them.

    decimal_mark: the one to take if no number shows it; None if the file leaves that open.
    units: those that the table's format keeps apart from its headings, by column.
    given: the roles that the user gives, by column; None for a table that takes none.
    """

    header: Row | None
    rows: tuple[Row, ...]
    asides: tuple[Row, ...] = ()
    remarks: tuple[str, ...] = ()
    decimal_mark: str | None = "."
    keeps_blanks: bool = True
    units: Mapping[int, str] = field(default_factory=dict)
    given: Mapping[int, str] | None = None

    @property
    def titles(self) -> tuple[str, ...]:
        return self.header.cells if self.header else ("",) * self.rows[0].filled

    def place(self, row: Row, column: int) -> str:
        return f"{row.place}, column {self.title(column)}"

    def title(self, column: int) -> str:
        return shown(self.titles[column]) if self.titles[column] else str(column + 1)

    def advice(self, column: int, role: str) -> str:
        """How the user can settle a doubt about a column, to end a message with."""
        if self.given is None:
            return f"call column {self.title(column)} {role!r}"
        title = self.titles[column]
        is_unique = title.isprintable() and self.titles.count(title) == 1
        name = title if title and is_unique else f"#{column + 1}"
        what = "ignore the column" if role == "ignore" else f"give the column the role {role!r}"
        return remedies.column_role(what, name, role)

    def cells(self, column: int) -> list[str]:
        """The cells of a column that are not missing."""
        cells = (row.cells[column] for row in self.rows if column < len(row.cells))
        return [cell for cell in cells if not is_missing(cell)]

    def is_row_count(self, column: int) -> bool:
        """Whether this is an unnamed first column of whole numbers, as pandas writes."""
        unnamed = self.header is not None and self.titles[column] in ("", "Unnamed: 0")
        return column == 0 and unnamed and all(map(str.isdigit, self.cells(0)))

    def rectangular(self, optional: Iterable[int] = ()) -> "Grid":
        """With a cell for every title in every row; rows may leave out `optional` last columns."""
        width = len(self.titles)
        named = needed = self.header.filled if self.header else width
        # A number in an optional column may have been pushed there by a stray separator.
        spare = {n for n in optional if not any(map(is_number, self.cells(n)))}
        while self.keeps_blanks and needed - 1 in spare:
            needed -= 1
        # Where the last column may be blank, a stray separator does not overfill a row.
        last = ["".join(row.cells[named - 1 : named]) for row in self.rows]
        usual = max(width, min(len(row.cells) for row in self.rows))
        may_be_blank = not all(map(is_number, last))
        for row, cell in zip(self.rows, last, strict=True):
            pushed = may_be_blank and len(row.cells) > usual and is_number(cell)
            if pushed or row.filled > width or len(row.cells) < needed:
                fix = (
                    "put quotes around a cell that holds the separator"
                    if pushed or row.filled > width
                    else "write ? for a missing cell, or # before a remark"
                )
                raise InputError(
                    f"{row.place} has {counted(len(row.cells), 'cell')} where the table has "
                    f"{named} columns ({shown(row.text)}): {fix}, and check that the file is "
                    "complete"
                )
        return self.padded()

    def padded(self) -> "Grid":
        """With a cell for every title in every row, whatever the rows had."""
        width = len(self.titles)
        rows = (replace(row, cells=(row.cells + ("",) * width)[:width]) for row in self.rows)
        return replace(self, rows=tuple(rows))


def read_grid(content: bytes, kind: Kind) -> Grid:
    """The one table of this `kind` in the content of a text file or a workbook."""
    refuse_unsupported(content)
    return _from_workbook(content, kind) if is_workbook(content) else _from_text(content, kind)


def _from_text(content: bytes, kind: Kind) -> Grid:
    decoded = decode(content)
    refuse_unsupported(decoded.text)
    lines = lines_of(decoded.text)
    if found := tabulars(decoded.text):
        return _from_latex(found, kind)
    top = _top(lines)
    trials = {
        name: _located(list(islice(split_rows(top, sign), _TOP_LINES)), kind, sign)
        for name, sign in SEPARATORS.items()
    }
    fits = {name: _fit(grid) for name, grid in trials.items() if grid and _is_split(grid)}
    if not fits:
        raise _no_header(list(split_rows(top, "\t")), kind)
    name = max(fits, key=fits.__getitem__)
    rows, count = [], 0
    for row in split_rows(lines, SEPARATORS[name]):
        rows.append(row)
        count += row.comment is None
        if count > kind.most_rows + _TOP_ROWS:
            limits.check("or more rows", count, kind.most_rows)
    grid = _located(rows, kind, SEPARATORS[name])
    if grid is None:
        raise _no_header(rows, kind)
    _refuse_second_header(rows, grid, kind, SEPARATORS[name])
    grid = _tidied(grid, kind, f"{decoded.encoding} text, separated by {name}")
    if grid.rows[-1].place == f"line {len(lines)}":
        check_last_number(grid.rows)
        grid = replace(grid, remarks=(*grid.remarks, "the last line has no line end"))
    if (units := declared_units(lines)) is not None:
        by_column = {n: units[title] for n, title in enumerate(grid.titles) if title in units}
        grid = replace(grid, units=by_column, asides=())
    return replace(
        grid,
        decimal_mark=None if name == "semicolons" else ".",
        keeps_blanks="spaces" not in name,
    )


def _refuse_second_header(rows: Sequence[Row], grid: Grid, kind: Kind, separator: str) -> None:
    """Joined files may keep a header with other units or another order in a comment."""
    if grid.header is None or not grid.rows:
        return
    titles = grid.header.cells[: grid.header.filled]
    for row in rows[rows.index(grid.rows[0]) :]:
        if row.comment and len(row.comment) < HEADING_LENGTH:
            cells = tuple(split_line(row.comment, separator))
            alike = len(cells) == len(titles) and cells != titles and set(cells) & set(titles)
            if alike and kind.is_header(cells):
                raise InputError(
                    f"{row.place} looks like a second header, unlike that in "
                    f"{grid.header.place}: give all rows the same columns and units"
                )


def _top(lines: Sequence[str]) -> list[str]:
    top, size = [], 0
    for line in lines[:_TOP_LINES]:
        top.append(line)
        size += len(line)
        if size > 100 * _TOP_LINES:
            break
    return top


def _from_workbook(content: bytes, kind: Kind) -> Grid:
    sheets = [sheet for sheet in read_sheets(content) if sheet.rows]
    grids = _tables({sheet.name: sheet.rows for sheet in sheets if not sheet.hidden}, kind)
    names = list(grids)
    if len(names) > 1:
        raise InputError(
            f"the sheets {', '.join(map(shown, names))} each hold a table: join them, or hide "
            "all but one"
        )
    others = ", ".join(shown(sheet.name) for sheet in sheets if sheet.name != names[0])
    origin = f"sheet {shown(names[0])} of a workbook" + (f" (not read: {others})" if others else "")
    grid = _tidied(grids[names[0]], kind, origin)
    doubts = _doubts(next(sheet for sheet in sheets if sheet.name == names[0]), grid)
    for doubt in doubts:
        warn(doubt)
    return replace(grid, remarks=(*grid.remarks, *doubts))


def _doubts(sheet: Sheet, grid: Grid) -> list[str]:
    """Where what is read may differ from what a spreadsheet program shows."""
    places = [row.place for row in grid.rows]
    columns = [n for n in sheet.hidden_columns if n < len(grid.titles) and grid.cells(n)]
    found = {
        "hidden rows are read like the others": [p for p in places if p in sheet.hidden_rows],
        "hidden columns are read like the others": list(map(grid.title, columns)),
        "the workbook asks to be recalculated, so the saved results of its formulas may be out "
        "of date": [place for place in places if place in sheet.stale_rows],
    }
    return [f"{doubt}: {listed(where)}" for doubt, where in found.items() if where]


def _from_latex(found: Sequence[Lines], kind: Kind) -> Grid:
    parts = [[Row(f"line {line}", tuple(cells)) for line, cells in rows] for rows in found if rows]
    grids = _tables({rows[0].place: rows for rows in parts}, kind)
    if len(grids) > 1:
        raise InputError(f"the tabulars at {listed(grids)} each hold a table: keep one")
    others = listed(rows[0].place for rows in parts if rows[0].place not in grids)
    origin = "a LaTeX tabular" + (f" (not read: those at {others})" if others else "")
    return _tidied(next(iter(grids.values())), kind, origin)


def _tables(parts: Mapping[str, Sequence[Row]], kind: Kind) -> dict[str, Grid]:
    """Those of a file's sheets or tabulars that hold a table; there is at least one."""
    for test in (replace(kind, may_be_header=None), kind):
        grids = {name: grid for name, rows in parts.items() if (grid := _located(rows, test, None))}
        if grids:
            return {name: g for name, g in grids.items() if any(map(_is_data, g.rows))} or grids
    raise _no_header([row for rows in parts.values() for row in rows], kind)


def _no_header(rows: Sequence[Row], kind: Kind) -> InputError:
    first = next((row for row in rows if row.comment is None), None)
    if first is None:
        return InputError("the file is empty, or holds only comments")
    return InputError(
        f"no header found ({first.place} is {shown(first.text)}): expected " + kind.expected
    )


def _numbers(row: Row) -> int:
    return sum(map(is_number, row.cells[:MOST_COLUMNS]))


def _is_data(row: Row) -> bool:
    with_digits = list(islice(filter(_DIGIT.search, row.cells), 10))
    return len(with_digits) > 1 and any(is_number(cell.split(" ")[0]) for cell in with_digits)


def _located(rows: Sequence[Row], kind: Kind, separator: str | None) -> Grid | None:
    grid = _divided(rows, kind, separator)
    if kind.may_be_header is None or (grid and grid.rows):
        return grid
    loose = _divided(rows, replace(kind, is_header=kind.may_be_header), separator)
    return loose if loose and any(map(_is_data, loose.rows)) else grid


def _divided(rows: Sequence[Row], kind: Kind, separator: str | None) -> Grid | None:
    """The rows divided at the header: the last one before the data, since a title may pass too."""
    comments = tuple(row for row in rows if row.comment is not None)
    plain = [row for row in rows if row.comment is None]
    found = None
    for index, row in enumerate(plain[:_TOP_ROWS]):
        passes = kind.is_header(row.cells[:MOST_COLUMNS])
        if found is not None and _is_data(row):
            # A row passes too if its transition is called A, but has a number under the header's A,
            # or that name under the header's 'transition'.
            if heading(plain[found].cells[0]).names_transitions and _fits(row, plain[found]):
                break
            below = zip(plain[found].cells[:MOST_COLUMNS], row.cells, strict=False)
            if not passes or any(kind.is_header([a, "x"]) and _DIGIT.search(b) for a, b in below):
                break
        found = index if passes else found
    if found is not None:
        return Grid(plain[found], tuple(plain[found + 1 :]), (*plain[:found], *comments))
    if not plain:
        return None
    # NumPy and gnuplot keep the header in a comment.
    for row in list(takewhile(lambda row: row.comment is not None, rows))[:-20:-1]:
        cells = split_line(row.text, separator) if separator else []
        header = Row(row.place, tuple(cells))
        fits = not kind.header_optional or _fits(plain[0], header)
        if fits and kind.is_header(cells[:MOST_COLUMNS]):
            return Grid(header, tuple(plain), tuple(c for c in comments if c is not row))
    first = plain[0]
    numeric = all(is_number(cell) or is_missing(cell) for cell in first.cells[:MOST_COLUMNS])
    if kind.header_optional and numeric and _numbers(first) > 1:
        return Grid(None, tuple(plain), comments)
    return None


def _fits(row: Row, header: Row) -> bool:
    return row.filled <= header.filled <= len(row.cells) and all(
        title or not cell for title, cell in zip(header.cells[1:], row.cells[1:], strict=False)
    )


def _is_split(grid: Grid) -> bool:
    return not grid.rows or any(len(row.cells) > 1 for row in grid.rows)


def _fit(grid: Grid) -> tuple[float, bool]:
    """How well a separator suits a file: the share of its data that fits under the header."""
    data = [row for row in grid.rows[:_TOP_ROWS] if _is_data(row)]
    fitting = sum(_fits(row, grid.header or grid.rows[0]) for row in data)
    return fitting / max(len(data), 1), grid.header is not None


def _tidied(grid: Grid, kind: Kind, origin: str) -> Grid:
    """With a header of one row, and without repeated headers and notes below the table."""
    header, rows, asides = grid.header, list(grid.rows), list(grid.asides)
    limits.check("columns", (header or rows[0]).filled, MOST_COLUMNS)
    if header is not None:
        for title in header.cells:
            refuse_unusable(title)
        repeated = header.cells[: header.filled]
        rows = [row for row in rows if row.cells[: row.filled] != repeated]
        above = [row for row in asides if row.comment is None]
        if above and has_groups(header) and len(above[-1].cells) > 2:
            asides.remove(above[-1])
            header = joined(above.pop(), header)
        while rows and is_subheader(rows[0], header):
            header = joined(header, rows.pop(0))
        for row in above:
            if _is_data(row) and _numbers(row) > 1 and row.filled == header.filled:
                raise InputError(
                    f"{row.place} looks like data, but is above the header ({header.place}): "
                    "move it, or put # before it"
                )
        limits.check("characters in a column's name", max(map(len, header.cells)), HEADING_LENGTH)
    while rows and _is_prose(rows[-1], header or rows[0]):
        asides.append(rows.pop())
    if not rows:
        raise InputError("there are no rows of data below the header")
    limits.check("rows", len(rows), kind.most_rows)
    remarks = [f"read as {origin}" + (f", with the header in {header.place}" if header else "")]
    if asides:
        places = listed(sorted((row.place for row in asides), key=lambda p: (len(p), p)))
        remarks.append(f"titles, comments and notes passed over: {places}")
    return Grid(header, tuple(rows), tuple(asides), tuple(remarks))


def listed(items: Iterable[str]) -> str:
    """The first few of `items`, and how many more there are."""
    distinct = list(dict.fromkeys(items))
    return ", ".join(distinct[:8]) + (f" and {len(distinct) - 8} more" if distinct[8:] else "")


def warn(message: str) -> None:
    warnings.warn(message, KingfitWarning, stacklevel=3)


def _is_prose(row: Row, header: Row) -> bool:
    """Whether a row below the table is a sentence, and not a damaged row of data."""
    words = row.text.split()
    if row.filled > 1 and (row.filled == header.filled or _is_data(row)):
        return False
    spelled = len(re.findall(r"[^\W\d]{3,}", row.text))
    numbers = len(re.findall(r"\d[\d.]*", row.text))
    return spelled > max(1, numbers) and not _DIGIT.search(words[0])
