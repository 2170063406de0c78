"""CSV that a spreadsheet opens without running users' names as formulas."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real

# Text that already begins with apostrophes gets one more, so that the guard can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
# Semicolons and tabs separate cells in some spreadsheets, and #, % or // would begin a comment.
_NEEDS_QUOTES = re.compile(r'[",;#\t\r\n]|^[\s%/]|\s$')


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Comma-separated rows: numbers at full precision, None and NaN blank, text always text."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in rows)


def unguarded(cell: str) -> str:
    """The text of a cell, without the apostrophe that `csv_text` puts before a formula sign."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Integral | Decimal):
        return str(value)
    if isinstance(value, Real):
        return "" if math.isnan(value) else repr(float(value))
    text = str(value)
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
