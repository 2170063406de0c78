"""The sheets of an xlsx workbook as rows of cells."""

import io
import re
import zipfile
from dataclasses import dataclass
from xml.etree import ElementTree

from kingfit import limits
from kingfit.errors import InputError, located
from kingfit.formats.tables.numbers import Stored
from kingfit.formats.tables.rows import Row, row_of

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb"<(?:\w{1,9}:)?c(\s[^<>]*+)?(?<!/)>")
_ADDRESS = re.compile(rb"""\br=["']([A-Za-z]+)([0-9]+)""")
_ERROR_TYPE = re.compile(rb"""\bt=["']e["']""")
_FORMULA_WITHOUT_RESULT = re.compile(
    rb"\s*<(?:\w+:)?f\b[^<>]*+>(?:[^<>]*+</(?:\w+:)?f>)?\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)


@dataclass(frozen=True)
class Sheet:
    name: str
    hidden: bool
    rows: tuple[Row, ...]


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
        faults, cells = {}, 0
        for name, member in _sheet_members(archive).items():
            with located(f"sheet {name!r}"):
                faults[name], cells = _survey(archive.read(member), cells)
    sheets = []
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for entry in workbook.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(entry.name)
            grid = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            rows = _rows(grid, faults[entry.name], sheet.merged_cell_ranges or [])
            sheets.append(Sheet(entry.name, entry.visible != SheetVisibleEnum.Visible, rows))
    return sheets


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file inside the archive that holds each sheet, by the sheet's name."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    members = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[link] for key, link in sheet.items() if key.endswith("}id"))
        members[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return members


def _survey(xml: bytes, cells_before: int) -> tuple[dict[tuple[int, int], str], int]:
    """Faulty cells, which the library would give as empty, and the running count of cells.

    The library lays out the whole rectangle up to the last cell, so that is what is counted.
    """
    faults = {}
    height = width = cells = 0
    for count, cell in enumerate(_CELL.finditer(xml), 1):
        attributes = cell[1] or b""
        if address := _ADDRESS.search(attributes):
            row, column = int(address[2]), 0
            for letter in address[1].upper()[:9]:
                column = 26 * column + letter - ord("A") + 1
            height, width = max(height, row), max(width, column)
            if _ERROR_TYPE.search(attributes):
                faults[row - 1, column - 1] = "a spreadsheet error"
            elif b'"str"' not in attributes and _FORMULA_WITHOUT_RESULT.match(xml, cell.end()):
                faults[row - 1, column - 1] = "a formula with no saved result"
        cells = max(count, height * width)
        limits.check("or more cells", cells_before + cells, limits.TABLE_CELLS)
    return faults, cells_before + cells


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return str(value).strip()


def _rows(
    grid: list[list[str]],
    faults: dict[tuple[int, int], str],
    merged: list[tuple[tuple[int, int], tuple[int, int]]],
) -> tuple[Row, ...]:
    width = max([*map(len, grid[:1]), *(column + 1 for _, column in faults), 0])
    grid += [[] for _ in range(len(grid), max((row + 1 for row, _ in faults), default=0))]
    for cells in grid:
        cells += [""] * (width - len(cells))
    for (row, column), fault in faults.items():
        grid[row][column] = f"<{fault}>"
    for (top, column), (bottom, _) in merged:
        for cells in grid[top + 1 : bottom + 1] if column < width else ():
            if any(cells):
                cells[column] = grid[top][column]
    margin = next((n for n in range(width) if any(cells[n] for cells in grid)), 0)
    return tuple(
        row_of(f"row {number}", cells[margin:])
        if not cells[margin].startswith("# ")
        else Row(f"row {number}", comment=" ".join(cells[margin:])[2:].strip())
        for number, cells in enumerate(grid, 1)
        if any(cells)
    )
