"""Other experiments' limits, as a table: `mass_eV`, then `alpha` or `yeyn`, and a `label`."""

from collections.abc import Sequence
from pathlib import Path

from kingfit.base import limits
from kingfit.base.files import read_bytes
from kingfit.base.units import Coupling
from kingfit.data.other_limits import OtherLimit
from kingfit.errors import InputError, located
from kingfit.formats.csv_export import unguarded
from kingfit.formats.tables.grid import Kind, read_grid
from kingfit.formats.tables.numbers import parse_cell
from kingfit.formats.tables.quantities import mark_of

_EXPECTED = "the columns mass_eV and either alpha (for alpha_NP/alpha_EM) or yeyn, and maybe label"
_COUPLINGS = {"alpha": Coupling(), "yeyn": Coupling(spin=0)}


def _is_header(cells: Sequence[str]) -> bool:
    return "mass_ev" in (cell.lower() for cell in cells)


def read_other_limits(path: Path) -> tuple[OtherLimit, ...]:
    """A curve for each label, or one that is named after the file. Limits are on the magnitude."""
    content = read_bytes(path)
    with located(path):
        grid = read_grid(content, Kind(_is_header, _EXPECTED, limits.MEDIATOR_MASSES)).rectangular()
        titles = [title.lower() for title in grid.titles]
        names = [name for name in _COUPLINGS if name in titles]
        if len(names) != 1 or not grid.rows:
            raise InputError(f"a table of limits needs rows under {_EXPECTED}")
        columns = [titles.index("mass_ev"), titles.index(names[0])]
        mark = mark_of(grid, columns)
        curves: dict[str, tuple[list[float], list[float]]] = {}
        for row in grid.rows:
            label = unguarded(row.cells[titles.index("label")]) if "label" in titles else ""
            masses, values = curves.setdefault(" ".join(label.split()) or path.stem, ([], []))
            with located(row.place):
                mass, value = (float(parse_cell(row.cells[n], mark).value) for n in columns)
                if min(mass, value) <= 0:
                    raise InputError("the mass and the limit must be positive")
            masses.append(mass)
            values.append(value / _COUPLINGS[names[0]].factor)
        return tuple(OtherLimit(name, tuple(m), tuple(v)) for name, (m, v) in curves.items())
