"""Text split into rows of cells, for each separator that a table may have."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from kingfit.base import limits
from kingfit.errors import InputError, KingfitWarning

# In order of preference, where several fit a file equally well.
SEPARATORS = {
    "tabs": "\t",
    "semicolons": ";",
    "commas": ",",
    "vertical bars": "|",
    "spaces": " ",
    "runs of spaces": "  ",
    "spaces, except before units": " unit",
}
_LONGEST_LINE = 100_000
_SPREADSHEET_ERROR = r"#(?:N/A|NV\b|[A-Z/0]+[!?]|###)"
_COMMENT = re.compile(rf"\s*+(?!{_SPREADSHEET_ERROR})(?:#++|%++|//)(.*)")
_QUOTED = r'"(?:[^"]|"")*+"'
# A # inside a name, as in 'run #3', begins no comment.
_END_COMMENT = re.compile(rf"({_QUOTED})|(?:\s#\s|(?<=[0-9)]) ++(?!{_SPREADSHEET_ERROR})#).*")
_DECORATION = re.compile(r"[\s,;]*+|\s*+(?:```|~~~)\w*\s*|[\s|+:=_─━-]*+|\"?sep=.\"?[\s,;]*")
_UNIT = r"(?:[mkMGT]?Hz|[nµu]m|[mkMG]?eV|mK|cm\^?-1)(?![^ \t])"
_WORD = r"[^ \t]++"
_BRACKETED = rf"[(\[](?:1[0e]\S{{2,5}} (?=cm))?{_WORD}"
_WITH_ERROR = rf"(?:(?<=±)|(?<=\+/-)|(?<=\+-)|(?=[ ]++(?:±|\+/?-|\([0-9])))[ ]++{_WORD}"
_SPACED_CELLS = {
    " ": re.compile(rf"{_QUOTED}|[^ \t0-9]++(?![^ \t])|{_WORD}(?:{_WITH_ERROR})*+"),
    "  ": re.compile(rf"{_QUOTED}|{_WORD}(?: {_WORD})*+"),
    " unit": re.compile(
        rf"{_QUOTED}|{_WORD}(?: {_BRACKETED}|{_WITH_ERROR}| (?:/ |in )?{_UNIT})*+",
    ),
}
_TAIL = re.compile(r"\d(?:[.,](\d*))?(?:[eE]([+-]?\d*))?$")
_DELIMITED_CELL = {
    sign: re.compile(rf" *+({_QUOTED}) *+(?=[{sign}]|\Z)|[^{sign}]*+") for sign in "\t;,|"
}


@dataclass(frozen=True)
class Row:
    """The cells of a line, or the text of a comment; `place` is 'line 3' or 'row 3'."""

    place: str
    cells: tuple[str, ...] = ()
    comment: str | None = None

    @property
    def filled(self) -> int:
        """The number of cells, without the empty ones at the end."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells)) if self.comment is None else self.comment


def row_of(place: str, cells: Sequence[str]) -> Row:
    """A row; a comment if that is all it holds, as when a spreadsheet has saved one."""
    comment = None if any(cells[1:]) else _COMMENT.match(cells[0])
    return Row(place, comment=comment[1].strip()) if comment else Row(place, tuple(cells))


def lines_of(text: str) -> list[str]:
    limits.check("lines", text.count("\n"), limits.TABLE_CELLS)
    lines = text.split("\n")
    limits.check("characters in one line", max(map(len, lines)), _LONGEST_LINE)
    return lines


def split_rows(lines: Sequence[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything, with stripped cells."""
    index = cells_seen = 0
    while index < len(lines):
        line, index = lines[index], index + 1
        if _DECORATION.fullmatch(line):
            continue
        place = f"line {index}"
        if comment := _COMMENT.match(line):
            row = Row(place, comment=comment[1].rstrip(" \t,;").removeprefix(" "))
        else:
            more = _continuation(line, lines[index : index + 10], separator) if '"' in line else []
            index += len(more)
            row = row_of(place, split_line("\n".join([line, *more]), separator) or [""])
        cells_seen += len(row.cells) or 10
        limits.check("or more cells", cells_seen, limits.TABLE_CELLS)
        if row.comment or row.filled:
            yield row


def split_line(line: str, separator: str) -> list[str]:
    if "#" in line:
        line = _END_COMMENT.sub(lambda match: match[1] or "", line)
    if separator in _SPACED_CELLS:
        return [_unquoted(cell) for cell in _SPACED_CELLS[separator].findall(line)]
    if separator == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells, start = [], 0
    while start <= len(line) and (cell := _DELIMITED_CELL[separator].match(line, start)):
        cells.append(_unquoted(cell[0].strip()))
        start = cell.end() + 1
    return cells


def _unquoted(cell: str) -> str:
    return (cell[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, cell) else cell).strip()


def _continuation(line: str, following: Sequence[str], separator: str) -> list[str]:
    """The further lines of a row in which a quoted cell holds a line break."""
    if separator not in _DELIMITED_CELL or line.count('"') % 2 == 0:
        return []
    if not any(cell.startswith('"') for cell in split_line(line, separator)):
        return []
    quotes = 1
    for count, more in enumerate(following, 1):
        # Ditto marks and stray quotes must not swallow the rows of data between them.
        inside = more.partition('"')[0].split(separator)
        if sum(any(map(str.isdigit, cell)) for cell in inside) > 1:
            break
        quotes += more.count('"')
        if quotes % 2 == 0:
            return list(following[:count])
    return []


def check_last_number(rows: Sequence[Row]) -> None:
    """For a file with no last line end: is its last number shorter than all those above it?"""
    column = len(rows[-1].cells) - 1
    cells = [row.cells[column][-60:] for row in rows if column < len(row.cells)]
    tails = [tail.groups("") for cell in cells if (tail := _TAIL.search(cell))]
    if len(tails) < 2 or not _TAIL.search(cells[-1]) or rows[-1].cells[-2:] == ("0", "0"):
        return
    decimals, exponents = ([len(tail[part]) for tail in tails] for part in (0, 1))
    lost_decimals, lost_exponent = (sizes[-1] < min(sizes[:-1]) for sizes in (decimals, exponents))
    message = (
        f"{rows[-1].place}: the file seems cut off, since it stops at {cells[-1]!r} with fewer "
        "digits than the rows above and no line end; if it is complete, add a line end"
    )
    # Trailing zeros show a fixed format, in which a shorter number is no accident of typing.
    fixed = len(set(decimals[:-1])) == 1 and any(tail[0].endswith("0") for tail in tails[:-1])
    if (lost_exponent and len(tails) > 2) or (lost_decimals and fixed):
        raise InputError(message)
    if lost_decimals or lost_exponent:
        warnings.warn(message, KingfitWarning, stacklevel=2)
