"""The comment lines in which a table of X keeps what its columns cannot hold."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

import numpy as np

from kingfit.base import limits
from kingfit.base.arrays import Floats
from kingfit.base.units import format_mass
from kingfit.data import Coefficients
from kingfit.data.coefficients import Rescale
from kingfit.errors import InputError, located
from kingfit.formats.csv_export import unguarded
from kingfit.formats.tables.numbers import shown
from kingfit.formats.tables.rows import Row
from kingfit.formats.versions import only_additions, upgraded

_UPGRADES = (only_additions,)
VERSION = len(_UPGRADES) + 1
_RESCALE: dict[str, Rescale] = {"yes": True, "no": False, "additive": "additive"}
_TITLE = "kingfit coefficients"
_END = "end of error modes"
_SETTING = re.compile(rf"({_TITLE}|source|transitions|rescale|error modes|modes at):(.*)", re.S)
# A spreadsheet would split a comment at these signs, and could take the rest for a formula.
# In ASCII, the names also survive a console's code page.
_ESCAPED = re.compile(r'[%,;|"]|[^\S ]|[\x00-\x1f]|^ | $|[^\x00-\x7e]')

_NOT_ASCII = re.compile(r"(?:[^\x00-\x7e]|\?|\\x[0-9a-f]{2}|\\u[0-9a-f]{4}|\\U[0-9a-f]{8})+")


@dataclass(frozen=True)
class Comments:
    """`modes` maps a mass in eV to the error modes there, of shape (transitions, modes) in Hz."""

    source: str
    transitions: tuple[str, ...] = ()
    rescale: Rescale = False
    modes: Mapping[float, Floats] = field(default_factory=dict)

    def modes_on(self, masses: Iterable[float], names: Sequence[str]) -> Floats:
        """The error modes on a table's rows and columns, of shape (masses, names, modes)."""
        masses = list(masses)
        # A spreadsheet rounds the masses in the cells, but not those in the comments.
        grid = np.array(sorted(self.modes))
        nearest = np.minimum(np.searchsorted(grid, np.array(masses) * (1 - 1e-9)), grid.size - 1)
        lacking = [shown(name) for name in names if name not in self.transitions] + [
            format_mass(mass)
            for mass, known in zip(masses, grid[nearest], strict=True)
            if abs(known - mass) > 1e-9 * mass
        ]
        if lacking:
            raise InputError(
                f"the comments hold the errors of X, but not for {lacking[0]}: restore the "
                "table, or remove the comments to do without those errors"
            )
        columns = [self.transitions.index(name) for name in names]
        return np.array([self.modes[known][columns] for known in grid[nearest]])


def comment_lines(coefficients: Coefficients) -> tuple[str, str]:
    """What goes above the table, and what goes below."""
    names = (_escaped(name).replace(" ", "%20") for name in coefficients.transitions)
    count = coefficients.error_modes.shape[2]
    above = [
        f"{_TITLE}: version {VERSION}",
        f"source: {_escaped(coefficients.source)}".strip(),
        f"transitions: {' '.join(names)}",
        f"rescale: {next(k for k, v in _RESCALE.items() if v == coefficients.rescale)}",
        f"error modes: {count}",
    ]
    below = [
        f"modes at: {' '.join(map(repr, [float(mass), *modes.ravel().tolist()]))}"
        for mass, modes in zip(coefficients.mediator_masses, coefficients.error_modes, strict=True)
    ]
    return _commented(above), _commented([*below, _END] if count else [])


def _commented(lines: Iterable[str]) -> str:
    return "".join(f"# {line}\n" for line in lines)


def _escaped(text: str) -> str:
    return _ESCAPED.sub(lambda sign: "".join(f"%{byte:02X}" for byte in sign[0].encode()), text)


def read_comments(rows: Sequence[Row]) -> Comments | None:
    """What kingfit wrote in these comments; None for a table from elsewhere."""
    found = [(row, match) for row in rows if (match := _SETTING.fullmatch(row.text.strip()))]
    settings = {match[1]: match[2].strip() for _, match in found}
    if _TITLE not in settings and "modes at" not in settings:
        return None
    version = settings.get(_TITLE, f"version {VERSION}")
    if version not in (f"version {n}" for n in range(1, VERSION + 1)):
        raise InputError(
            f"the table is of {shown(version)}, and this kingfit reads up to version {VERSION}: "
            "update kingfit"
        )
    settings = upgraded(settings, int(version.removeprefix("version ")), _UPGRADES)
    count = settings.get("error modes", "")
    if settings.get("rescale") not in _RESCALE or not re.fullmatch("[0-9]{1,4}", count):
        raise InputError(
            "the comments that kingfit wrote must include 'rescale: yes', 'no' or 'additive', and "
            "'error modes:' with their number: restore them, or remove them all"
        )
    names = tuple(map(unquote, settings.get("transitions", "").split()))
    limits.check("transitions", len(names), limits.TRANSITIONS)
    modes = {}
    for row, match in found if int(count) else ():
        if match[1] == "modes at":
            with located(row.place):
                numbers = _numbers(match[2], 1 + len(names) * int(count))
            modes[numbers[0]] = numbers[1:].reshape(len(names), int(count))
    if int(count) and not (modes and any(row.text.strip() == _END for row in rows)):
        raise InputError("the file is cut off: the error modes below the table do not end")
    return Comments(
        unquote(settings.get("source", "")), names, _RESCALE[settings["rescale"]], modes
    )


def with_names_restored(header: Row, names: Sequence[str], kept: Sequence[str]) -> Row:
    """The header with the `names` that a console has escaped or garbled on their way to a file.

    A title in `kept` was changed on purpose.
    """
    titles = [str(unguarded(title)) for title in header.cells[1 : header.filled]]
    if list(map(_ascii_part, titles)) != list(map(_ascii_part, names)):
        return header
    damaged = {
        title: name
        for title, name in zip(titles, names, strict=True)
        if title not in (*names, *kept) and titles.count(title) == 1
    }
    return replace(header, cells=tuple(damaged.get(unguarded(c), c) for c in header.cells))


def _ascii_part(name: str) -> str:
    return _NOT_ASCII.sub("?", name)


def _numbers(text: str, count: int) -> Floats:
    try:
        numbers = np.array([float(word) for word in text.split()])
    except ValueError:
        numbers = np.empty(0)
    if numbers.size != count or not np.isfinite(numbers).all():
        raise InputError(f"this line of error modes is damaged: it needs {count} finite numbers")
    return numbers
