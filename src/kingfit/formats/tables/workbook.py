"""The sheets of an xlsx workbook as rows of cells."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from kingfit.base import limits
from kingfit.errors import InputError, located
from kingfit.formats.tables.cell_formats import as_shown, formats_with_units
from kingfit.formats.tables.numbers import Stored, Unusable
from kingfit.formats.tables.rows import Row, row_of

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb"<(?:\w{1,9}:)?c(\s[^<>]*+)?(?<!/)>")
_ADDRESS = re.compile(rb"""\br=["']([A-Za-z]+)([0-9]+)""")
_ERROR_TYPE = re.compile(rb"""\bt=["']e["']""")
_STYLE = re.compile(rb"""\bs=["']([0-9]{1,9})""")
_FORMULA = re.compile(
    rb"\s*<(?:\w+:)?f\b[^<>]*+>(?:[^<>]*+</(?:\w+:)?f>)?\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v\b[^<>]*+>([^<>]*+)</(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_ROW_OR_COLUMN = re.compile(rb"<(?:\w{1,9}:)?(row|col)(\s[^<>]*+)>")
_ATTRIBUTE = re.compile(rb"""\b(\w++)=["'](\w*+)""")
_YES = ("1", "true")
_RECALCULATE = "recalculate the workbook in a spreadsheet program and save it"


@dataclass(frozen=True)
class Sheet:
    """Rows are given by their place. `stale_rows` have formulas that await recalculation."""

    name: str
    hidden: bool
    rows: tuple[Row, ...]
    hidden_rows: frozenset[str]
    hidden_columns: tuple[int, ...]
    stale_rows: frozenset[str]


@dataclass
class _Survey:
    """What the library does not tell of a sheet. Only `faults` and `formats` count from 0."""

    cells: int = 0
    faults: dict[tuple[int, int], Unusable] = field(default_factory=dict)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)
    stale_rows: set[int] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(content: bytes) -> list[Sheet]:
    """Every worksheet. Numbers are `Stored`, and a cell merged downwards fills its rows."""
    if content.startswith(_OLD_EXCEL):
        raise InputError("this is an xls workbook, or has a password: save it as xlsx or CSV")
    try:
        return _sheets(content)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # Zip, XML and the workbook library each fail in their own ways on a damaged file, and a
    # panic in the last is not even an Exception.
    except BaseException as error:
        raise InputError(
            f"not an xlsx workbook, or damaged or cut off ({str(error)[:80]}): save it again "
            "as xlsx or CSV"
        ) from None


def _sheets(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check("bytes in the unpacked workbook", unpacked, limits.UNPACKED_WORKBOOK_BYTES)
        if archive.testzip() is not None:
            raise zipfile.BadZipFile("a checksum is wrong")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("this is a zip archive, but no xlsx workbook: save it as xlsx or CSV")
        surveys, cells, stale = {}, 0, _awaits_calculation(archive)
        formats = formats_with_units(archive)
        for name, member in _sheet_members(archive).items():
            with located(f"sheet {name!r}"):
                surveys[name] = _survey(archive.read(member), cells, formats, stale=stale)
                cells += surveys[name].cells
    sheets = []
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for entry in workbook.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(entry.name)
            grid = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            survey = surveys[entry.name]
            for (row, column), code in survey.formats.items():
                if row < len(grid) and column < len(grid[row]):
                    grid[row][column] = as_shown(grid[row][column], code)
            rows, columns = _rows(grid, survey.faults, sheet.merged_cell_ranges or [])
            hidden = {n for span in survey.hidden_columns for n in span[: columns.stop]}
            sheets.append(
                Sheet(
                    entry.name,
                    entry.visible != SheetVisibleEnum.Visible,
                    rows,
                    frozenset(f"row {number}" for number in survey.hidden_rows),
                    tuple(n for n, column in enumerate(columns) if column + 1 in hidden),
                    frozenset(f"row {number}" for number in survey.stale_rows),
                )
            )
    return sheets


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Libraries that write formulas cannot calculate them, and leave that to the next reader."""
    found = ElementTree.fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
    settings = {} if found is None else found.attrib
    unsaved = settings.get("calcMode") == "manual" and settings.get("calcOnSave", "1") not in _YES
    unfinished = settings.get("calcCompleted", "1") not in _YES
    return settings.get("fullCalcOnLoad") in _YES or unsaved or unfinished


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file inside the archive that holds each sheet, by the sheet's name."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    members = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[link] for key, link in sheet.items() if key.endswith("}id"))
        members[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return members


def _survey(xml: bytes, cells_before: int, formats: dict[int, str], *, stale: bool) -> _Survey:
    """Faulty cells, which the library would give as empty or zero, units, and what is hidden.

    The library lays out the whole rectangle up to the last cell, so that is what is counted.
    """
    survey = _Survey()
    height = width = 0
    for count, cell in enumerate(_CELL.finditer(xml), 1):
        attributes = cell[1] or b""
        if address := _ADDRESS.search(attributes):
            row, column = int(address[2]), 0
            for letter in address[1].upper()[:9]:
                column = 26 * column + letter - ord("A") + 1
            height, width = max(height, row), max(width, column)
            style = _STYLE.search(attributes)
            if style and int(style[1]) in formats:
                survey.formats[row - 1, column - 1] = formats[int(style[1])]
            formula = _FORMULA.match(xml, cell.end())
            if fault := _fault(attributes, formula, stale=stale):
                unusable = survey.faults[row - 1, column - 1] = Unusable(f"<{fault[0]}>")
                name = (address[1] + address[2]).decode()
                unusable.cause = f"cell {name} holds {fault[0]}: {fault[1]}"
            elif formula and stale:
                survey.stale_rows.add(row)
        survey.cells = max(count, height * width)
        limits.check("or more cells", cells_before + survey.cells, limits.TABLE_CELLS)
    for element in _ROW_OR_COLUMN.finditer(xml):
        given = dict(_ATTRIBUTE.findall(element[2])) if b"hidden" in element[2] else {}
        if given.get(b"hidden", b"").decode() not in _YES:
            continue
        if element[1] == b"row":
            survey.hidden_rows.add(int(given.get(b"r", 0)))
        elif len(survey.hidden_columns) < 1000:
            survey.hidden_columns.append(range(int(given[b"min"]), int(given[b"max"]) + 1))
    return survey


def _fault(
    attributes: bytes, formula: re.Match[bytes] | None, *, stale: bool
) -> tuple[str, str] | None:
    """What a cell holds in place of a value, and the remedy."""
    if _ERROR_TYPE.search(attributes):
        return "a spreadsheet error", "correct it, or write ? if the value is not known"
    if formula is None:
        return None
    result = (formula[1] or b"").strip()
    if not result and (stale or b'"str"' not in attributes):
        return "a formula with no saved result", _RECALCULATE
    if stale and not result.strip(b"0."):
        return "a formula that was never calculated", f"its 0 is a placeholder; {_RECALCULATE}"
    return None


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return str(value).strip()


def _rows(
    grid: list[list[str]],
    faults: dict[tuple[int, int], Unusable],
    merged: list[tuple[tuple[int, int], tuple[int, int]]],
) -> tuple[tuple[Row, ...], range]:
    """The rows that hold anything, and the sheet's columns that they cover, from 0."""
    width = max([*map(len, grid[:1]), *(column + 1 for _, column in faults), 0])
    grid += [[] for _ in range(len(grid), max((row + 1 for row, _ in faults), default=0))]
    for cells in grid:
        cells += [""] * (width - len(cells))
    for (row, column), fault in faults.items():
        grid[row][column] = fault
    for (top, column), (bottom, _) in merged:
        for cells in grid[top + 1 : bottom + 1] if column < width else ():
            if any(cells):
                cells[column] = grid[top][column]
    margin = next((n for n in range(width) if any(cells[n] for cells in grid)), 0)
    rows = tuple(
        row_of(f"row {number}", cells[margin:])
        if not cells[margin].startswith("# ")
        else Row(f"row {number}", comment=" ".join(cells[margin:])[2:].strip())
        for number, cells in enumerate(grid, 1)
        if any(cells)
    )
    return rows, range(margin, width)
