"""Other experiments' limits, as a table: a mass or a range, a coupling, and maybe a `label`.

The header may be a comment, as it is in the files of AxionLimits.
"""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from kingfit.base import limits
from kingfit.base.files import read_bytes
from kingfit.base.units import MODELS, Coupling
from kingfit.data.other_limits import OtherLimit
from kingfit.errors import InputError, KingfitWarning, located
from kingfit.formats.csv_export import unguarded
from kingfit.formats.mass_headings import MassHeading, mass_heading
from kingfit.formats.tables.grid import Grid, Kind, read_grid
from kingfit.formats.tables.numbers import parse_cell, shown
from kingfit.formats.tables.quantities import mark_of

_EXPECTED = (
    "the columns mass_eV (or another unit, or a range as in range_m) and either alpha (for "
    "alpha_NP/alpha_EM) or yeyn or a model's g_B-L or g_protophobic, and maybe label, as "
    "in '# mass [eV]  yeyn'"
)
# Titles as `_bare` leaves them. The last kind does not say which two particles it couples.
_ALPHA = re.compile(r"alpha|alphanp/alpha(?:em)?")
_PRODUCT = re.compile(r"yeyn|ynye|g[sv]?eg[sv]?n|g[sv]?ng[sv]?e|ge[sv]gn[sv]")
_ANY_PRODUCT = re.compile(r"gsgs|gvgv")
_GAUGE_COUPLINGS = {f"g{model}": model for model in MODELS}
_GAP = "inf"
_LONGEST_COMMENT = 200


def _bare(title: str) -> str:
    """'|y_e y_n|' as 'yeyn'."""
    plain = title.lower().replace("α", "alpha")
    return re.sub(r"\\(?:mathrm|rm|text)|\[dimensionless\]|[\s_^{}$|*·×,;\\]", "", plain)


def _is_coupling(title: str) -> bool:
    name = _bare(title)
    kinds = (_ALPHA, _PRODUCT, _ANY_PRODUCT)
    return name in _GAUGE_COUPLINGS or any(kind.fullmatch(name) for kind in kinds)


def _is_mass(title: str) -> bool:
    heading = mass_heading(title)
    return heading is not None and (heading.has_known_unit or not heading.unit)


def _is_header(cells: Sequence[str]) -> bool:
    return sum(map(bool, cells)) > 1 and any(map(_is_mass, cells))


_TABLE = Kind(_is_header, _EXPECTED, limits.MEDIATOR_MASSES)
_NUMBERS_ALONE = replace(_TABLE, is_header=lambda _: False, header_optional=True)


def read_other_limits(path: Path) -> tuple[OtherLimit, ...]:
    """A curve for each label, or one that is named after the file. Limits are on the magnitude.

    A limit of 'inf' means none, and breaks its curve into two with the same label.
    """
    content = read_bytes(path)
    with located(path):
        grid = _grid(content).rectangular()
        mass_column, heading = _mass_column(grid)
        limit_column, coupling = _limit_column(grid, heading, path)
        mark = mark_of(grid, [mass_column, limit_column])
        titles = [title.lower() for title in grid.titles]
        gaps: Counter[str] = Counter()
        curves: dict[tuple[str, int], tuple[list[float], list[float]]] = {}
        for row in grid.rows:
            label = unguarded(row.cells[titles.index("label")]) if "label" in titles else ""
            label = " ".join(label.split()) or path.stem
            if row.cells[limit_column].strip().lower() == _GAP:
                gaps[label] += 1
                continue
            masses, values = curves.setdefault((label, gaps[label]), ([], []))
            with located(row.place):
                mass, value = (
                    parse_cell(row.cells[n], mark).value for n in (mass_column, limit_column)
                )
                if min(mass, value) <= 0:
                    raise InputError("the mass and the limit must be positive")
                masses.append(heading.in_ev(mass))
            size = float(value) if coupling.model is None else float(value) * float(value)
            values.append(size / abs(coupling.factor))
        if not curves:
            raise InputError("no row has a finite limit")
        return tuple(
            OtherLimit(label, tuple(masses), tuple(values), coupling.model)
            for (label, _), (masses, values) in curves.items()
        )


def _grid(content: bytes) -> Grid:
    """Two columns of numbers may be named in a comment that is separated unlike them."""
    try:
        numbers = read_grid(content, _NUMBERS_ALONE)
    except InputError:
        return read_grid(content, _TABLE)
    headers = {titles: row for row in numbers.asides if (titles := _two_titles(row.text))}
    if len(headers) > 1:
        first, second, *_ = (row.place for row in headers.values())
        raise InputError(f"{first} and {second} name different columns or units: keep one")
    if not headers or len(numbers.titles) != 2:
        return read_grid(content, _TABLE)
    ((titles, row),) = headers.items()
    return replace(numbers, header=replace(row, cells=titles, comment=None))


def _two_titles(comment: str) -> tuple[str, str] | None:
    text = " ".join(comment[:_LONGEST_COMMENT].split())
    for gap in re.finditer(r"[ ,;]", text):
        titles = text[: gap.start()], text[gap.end() :]
        if _is_header(titles) and any(map(_is_coupling, titles)):
            return titles
    return None


def _mass_column(grid: Grid) -> tuple[int, MassHeading]:
    """Of several, a mass goes before a range, and one in eV before any other."""
    found = {n: own for n, title in enumerate(grid.titles) if (own := mass_heading(title))}
    column = min(
        found,
        key=lambda n: (
            not found[n].has_known_unit,
            found[n].is_range,
            found[n].unit.lower() != "ev",
        ),
    )
    if found[column].in_atomic_units:
        raise InputError(
            f"the atomic unit of {grid.title(column)} may be the electron's mass or an inverse "
            "bohr: write mass_me, or give the masses in eV"
        )
    return column, found[column]


def _limit_column(grid: Grid, mass: MassHeading, path: Path) -> tuple[int, Coupling]:
    columns = [n for n, title in enumerate(grid.titles) if _is_coupling(title)]
    if len(columns) != 1:
        raise InputError(
            f"a table of limits needs rows under {_EXPECTED}; this one has "
            f"{shown(', '.join(grid.titles))}. A limit on any other coupling must be converted "
            "first"
        )
    title, name = grid.title(columns[0]), _bare(grid.titles[columns[0]])
    if name == "alpha" and mass.is_range:
        raise InputError(
            f"beside a range, {title} usually means a strength relative to gravity, which kingfit "
            "cannot use. If it is alpha_NP/alpha_EM, call it so"
        )
    if name in _GAUGE_COUPLINGS:
        return columns[0], Coupling.of(None, _GAUGE_COUPLINGS[name])
    if _ANY_PRODUCT.fullmatch(name):
        warnings.warn(
            f"{path}: {title} is taken for y_e y_n, the coupling of electrons to neutrons; call "
            "it yeyn if that is right",
            KingfitWarning,
            stacklevel=3,
        )
    return columns[0], Coupling() if _ALPHA.fullmatch(name) else Coupling(spin=0)
