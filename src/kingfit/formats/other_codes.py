"""X from other atomic-structure codes: a table of X or D, or of energies against field strength.

Such a table means nothing without the potential that was added to the Hamiltonian, so its
convention, its sign and the unit are always stated and never guessed. For a strength lambda:

    convention "alpha":  V = -+ lambda exp(-m r) / r in atomic units, lambda = alpha_NP/alpha_EM
    convention "yy":     V = -+ lambda hbar c exp(-m r) / (4 pi r),   lambda = y_e y_n

The upper sign is "attractive". kingfit's own X is "alpha" and "attractive", in Hz.
"""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from kingfit.base import limits, remedies
from kingfit.base.arrays import Floats
from kingfit.base.constants import ALPHA_EM, HZ_PER_EV, HZ_PER_HARTREE
from kingfit.base.files import read_bytes
from kingfit.base.text import phrase
from kingfit.base.units import HZ_PER_UNIT, format_mass
from kingfit.data import Coefficients
from kingfit.errors import InputError, KingfitWarning, located, unknown
from kingfit.formats.csv_export import unguarded
from kingfit.formats.mass_headings import MassHeading, mass_heading
from kingfit.formats.tables.grid import Grid, Kind, read_grid
from kingfit.formats.tables.headings import ERROR_ROLES, heading, refuse_scaled
from kingfit.formats.tables.numbers import is_missing, parse_cell, shown
from kingfit.formats.tables.quantities import mark_of

CONVENTIONS = {"alpha": 1.0, "yy": 4 * math.pi * ALPHA_EM}
POTENTIALS = {"attractive": 1.0, "repulsive": -1.0}
UNITS = {**HZ_PER_UNIT, "eV": HZ_PER_EV, "hartree": HZ_PER_HARTREE}

# AMBiT's input calls the strength Yukawa/Scale.
_STRENGTH_TITLE = re.compile(
    r"(?:yukawa[ _/]?)?(?:lambda|λ|(?:field[ _]?)?strength|field|scale(?:[ _]?factor)?)", re.I
)
_UNIT_IN_TITLE = re.compile(
    r"(.+?)[ _(\[/]+([mkgt]?hz|[mk]?ev|hartree|ha|a\.?u\.?|ry|cm\^?-1)[)\]]?", re.I
)
_ATOMIC_UNITS = {"au", "a.u.", "a.u", "ha", "hartree"}
# For a light boson X is a change of <1/r>: in Hz, from a fine structure to a hydrogen-like ion.
_LIGHT_MASS, _PLAUSIBLE_X = 1e3, (1e9, 2e18)
_DOUBTFUL_SLOPE = 0.01

_Cells = list[Decimal | None]


def _mass_heading(title: str) -> MassHeading | None:
    """Here lambda is the strength, and no range. A level may be called m_s or M 3."""
    found = mass_heading(title)
    if found is None or found.is_range:
        return None
    is_plain = re.fullmatch(r"m|m_?phi|.*mass.*", title, re.I)
    return found if found.has_known_unit or is_plain else None


_TABLE = Kind(
    lambda cells: sum(map(bool, cells)) > 1 and any(map(_mass_heading, cells)),
    "a column mass_eV, then a column for each transition; for energies also a column lambda",
    limits.MEDIATOR_MASSES,
)


def import_coefficients(
    path: Path | str,
    *,
    convention: str,
    potential: str,
    unit: str,
    transitions: Mapping[str, tuple[str, str]] | None = None,
) -> Coefficients:
    """Another code's table as kingfit's X, with no errors and no rescaling.

    The header has `mass_eV` (or _keV, _MeV, _me for electron masses, _au for inverse bohr).
    With a column `lambda` or `Scale`, the other columns are energies, which are differentiated
    at lambda = 0; without one they are the derivatives.
    If the columns are levels, `transitions` maps each name to its (lower, upper) columns.
    """
    unit = _unit(unit)
    factor = (
        _choice("convention", convention, CONVENTIONS)
        * _choice("potential", potential, POTENTIALS)
        * UNITS[unit]
    )
    path = Path(path)
    content = read_bytes(path)
    with located(path):
        masses, strengths, columns = _read(read_grid(content, _TABLE).rectangular(), unit)
        if transitions:
            columns = {name: _difference(columns, *ends) for name, ends in transitions.items()}
        limits.check("transitions", len(columns), limits.TRANSITIONS)
        if strengths is None:
            distinct, counts = np.unique(masses, return_counts=True)
            if (repeated := distinct[counts > 1]).size:
                raise InputError(
                    f"X is given twice for the mass {format_mass(repeated[0])}: if these are "
                    "energies, and a column holds the field's strength, call that column lambda"
                )
            values = np.column_stack([_floats(cells) for cells in columns.values()])
        else:
            masses, values = _differentiate(masses, strengths, columns)
        if np.isnan(values).all():
            raise InputError("the table holds no values")
        source = f"{path.name}, converted from {unit}, convention {convention}, {potential}"
        table = Coefficients(tuple(columns), masses, values * factor, source=source)
    _warn_if_implausible(table)
    return table


def slope_at_zero(strengths: ArrayLike, energies: ArrayLike) -> tuple[float, float]:
    """dE/dlambda at lambda = 0, and how far a cruder estimate lies from it (0 if there is none).

    The slope is that of the polynomial through the five strengths nearest to zero, or through
    all if there are fewer. The cruder estimate has one degree less.
    """
    x, y = np.asarray(strengths, dtype=float), np.asarray(energies, dtype=float)
    if np.unique(x).size < x.size:
        raise InputError("a field strength is given twice")
    if x.size < 2:
        raise InputError("a derivative needs energies at two field strengths or more")
    nearest = np.argsort(np.abs(x))[:5]
    if np.abs(x).min() > np.ptp(x[nearest]):
        raise InputError("the field strengths must lie around zero, where the derivative is taken")
    scale = np.abs(x[nearest]).max()
    x, y = x[nearest] / scale, y[nearest] - y[nearest[0]]
    best, crude = (
        np.linalg.lstsq(np.vander(x, size, increasing=True), y)[0][1] / scale
        for size in (x.size, max(x.size - 1, 2))
    )
    # On strengths that are symmetric about zero, the last even power leaves the slope as it is.
    if x.size == 5:
        other = np.linalg.lstsq(np.vander(x, 3, increasing=True), y)[0][1] / scale
        crude = max(crude, other, key=lambda slope: abs(slope - best))
    return float(best), float(abs(best - crude))


def _choice(kind: str, name: str, factors: Mapping[str, float]) -> float:
    if name not in factors:
        raise unknown(kind, name, factors)
    return factors[name]


def _unit(text: str) -> str:
    name = "hartree" if text.lower() in _ATOMIC_UNITS else text.replace("cm-1", "cm^-1")
    matches = [name] if name in UNITS else [u for u in UNITS if u.lower() == name.lower()]
    if len(matches) != 1:
        raise unknown("unit", text, UNITS)
    return matches[0]


def _read(grid: Grid, unit: str) -> tuple[Floats, Floats | None, dict[str, _Cells]]:
    """The masses in eV, the field strengths if there are any, and the other columns by name."""
    filled = [n for n, title in enumerate(grid.titles) if title or grid.cells(n)]
    mark = mark_of(grid, filled)
    masses, strengths, columns = None, None, {}
    for column in (n for n in filled if not grid.is_row_count(n)):
        title = unguarded(grid.titles[column])
        mass, strength = _mass_heading(title), _STRENGTH_TITLE.fullmatch(title)
        cells = _cells(grid, column, mark, required=bool(mass or strength))
        with located(f"column {grid.title(column)}"):
            if (mass and masses is not None) or (strength and strengths is not None):
                raise InputError("the table has two columns of this kind")
            if mass:
                masses = _masses(cells, mass, title)
            elif strength:
                strengths = _floats(cells)
            elif (name := _name(title, unit)) in columns:
                raise InputError("the name is used twice")
            else:
                columns[name] = cells
    if masses is None or not columns:
        raise InputError(f"the table needs {_TABLE.expected}")
    return masses, strengths, columns


def _cells(grid: Grid, column: int, mark: str, *, required: bool) -> _Cells:
    cells: _Cells = []
    for row in grid.rows:
        with located(grid.place(row, column)):
            text = row.cells[column]
            if is_missing(text) and not required:
                cells.append(None)
                continue
            number = parse_cell(text, mark)
            if number.errors or abs(number.value) > 1e40:
                raise InputError(f"{shown(text)} must be a plain number under 1e40, with no error")
            cells.append(number.value)
    return cells


def _masses(cells: _Cells, heading: MassHeading, title: str) -> Floats:
    masses = np.array([heading.in_ev(cell) for cell in cells if cell is not None])
    if heading.in_atomic_units:
        warnings.warn(
            f"{shown(title)} is read in inverse bohr, as m is in exp(-m r): 1 is 3.73 keV. AMBiT "
            "means the electron's mass by atomic units, which is 137 times larger: for its "
            "masses, name the column mass_me",
            KingfitWarning,
            stacklevel=4,
        )
    return masses


def _name(title: str, unit: str) -> str:
    if not title:
        raise InputError("it needs the name of its transition or level")
    if heading(title).role in ERROR_ROLES:
        raise InputError(
            phrase("errors are not imported: remove them, and {} in the fit", remedies.X_ERROR)
        )
    labelled = _UNIT_IN_TITLE.fullmatch(title)
    if labelled and _unit(labelled[2]) != unit:
        raise InputError(f"the header says {labelled[2]}, but the unit was given as {unit}")
    name = labelled[1] if labelled else title
    refuse_scaled(name)
    return name


def _difference(columns: Mapping[str, _Cells], lower: str, upper: str) -> _Cells:
    for name in (lower, upper):
        if name not in columns:
            raise unknown("level", name, columns)
    if lower == upper:
        raise InputError(f"a transition needs two levels, not {shown(lower)} twice")
    pairs = zip(columns[lower], columns[upper], strict=True)
    return [None if a is None or b is None else b - a for a, b in pairs]


def _floats(cells: Sequence[Decimal | None]) -> Floats:
    return np.array([math.nan if cell is None else float(cell) for cell in cells])


def _differentiate(
    masses: Floats, strengths: Floats, columns: Mapping[str, _Cells]
) -> tuple[Floats, Floats]:
    """Each mass once, and the slopes there, of shape (masses, columns)."""
    distinct = np.unique(masses)
    slopes = np.full((distinct.size, len(columns)), np.nan)
    for column, (name, cells) in enumerate(columns.items()):
        known = {row: cell for row, cell in enumerate(cells) if cell is not None}
        last_digit = 10.0 ** min((int(c.as_tuple().exponent) for c in known.values()), default=0)
        doubtful = []
        for index, mass in enumerate(distinct):
            if rows := [row for row in np.flatnonzero(masses == mass).tolist() if row in known]:
                # Subtracting as decimals keeps digits that a float would lose beside the total.
                changes = _floats([known[row] - known[rows[0]] for row in rows])
                with located(f"{shown(name)} at {format_mass(mass)}"):
                    slope, spread = slope_at_zero(strengths[rows], changes)
                    if not changes.any():
                        raise InputError(
                            "the energy does not change in the digits given: print more digits, "
                            "or use a stronger field at this mass"
                        )
                slopes[index, column] = slope
                if max(spread, last_digit / np.ptp(strengths[rows])) > _DOUBTFUL_SLOPE * abs(slope):
                    doubtful.append(format_mass(mass))
        if doubtful:
            more = " and more" if len(doubtful) > 5 else ""
            warnings.warn(
                f"the slope of {shown(name)} is not good to {_DOUBTFUL_SLOPE:.0%} at "
                f"{', '.join(doubtful[:5])}{more}: the energies are "
                "not linear in the field, or have too few digits",
                KingfitWarning,
                stacklevel=3,
            )
    return distinct, slopes


def _warn_if_implausible(table: Coefficients) -> None:
    light = np.abs(table.values[table.mediator_masses <= _LIGHT_MASS])
    if np.isfinite(light).any() and not _PLAUSIBLE_X[0] < np.nanmax(light) < _PLAUSIBLE_X[1]:
        warnings.warn(
            f"X for a light boson comes out as {np.nanmax(light):.1e} Hz, where an optical "
            "transition has 1e14 to 1e15 Hz: check the unit",
            KingfitWarning,
            stacklevel=3,
        )
