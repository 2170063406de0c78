"""Number formats of a workbook that make a cell show a unit or a percentage."""

import re
import zipfile
from decimal import Decimal
from xml.etree import ElementTree

from kingfit.formats.tables.headings import is_unit
from kingfit.formats.tables.numbers import EXACT, Number, Stored, Unusable

_STYLES = "xl/styles.xml"
_BUILT_IN = {"9": "0%", "10": "0.00%"}
# Literal text, padding, a colour or a condition, and the signs that lay the digits out.
_TOKEN = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[[^\]]*\]|General|E[+-]|[#0?.,@]'
)


def formats_with_units(archive: zipfile.ZipFile) -> dict[int, str]:
    """The format code of each style that shows a unit or a percentage, by the style's number."""
    if _STYLES not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read(_STYLES))
    codes = _BUILT_IN | {
        entry.attrib["numFmtId"]: entry.attrib["formatCode"][:255]
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    codes = {key: code for key, code in codes.items() if any(_units(code))}
    keys = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {number: codes[key] for number, key in enumerate(keys) if key in codes}


def _units(code: str) -> list[str]:
    """The unit, or nothing, in each section of a format: for positive numbers, and negative."""
    texts = (_TOKEN.sub(lambda t: t[1] or t[2] or t[3] or "", part) for part in code.split(";"))
    return [text if is_unit(text) else "" for text in (text.strip("()[]±+- ") for text in texts)]


def as_shown(cell: str, code: str) -> str:
    """A number with the unit that its format shows, at all its digits."""
    if not isinstance(cell, Stored):
        return cell
    units = set(_units(code)) - {""}
    if len(units) > 1 or re.search(r"\[[<>=]", code):
        unusable = Unusable(cell)
        unusable.cause = f"the unit in the cell's format, {code}, depends on the number: use one"
        return unusable
    layout = re.sub(r'"[^"]*"|\\.', "", code.split(";", maxsplit=1)[0])
    # A bare percent sign multiplies by 100, and each comma after the digits divides by 1000.
    commas = re.search(r"[#0?](,+)(?![,#0?])", layout)
    power = 2 * layout.count("%") - (3 * len(commas[1]) if commas else 0)
    shown = Stored(cell)
    shown.number, shown.unit = Number(Decimal(cell).scaleb(power, EXACT)), units.pop()
    return shown
