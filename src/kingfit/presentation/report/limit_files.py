"""The quoted limit for use elsewhere: two plain columns, a grid of p, and a HEPData submission."""

import math
from collections.abc import Sequence
from typing import Any

import yaml

from kingfit.analysis.results import Results
from kingfit.base.text import joined, listed, without_parts
from kingfit.base.units import MODELS, gauge_coupling
from kingfit.formats.csv_export import csv_text
from kingfit.methods.bound.grid import PValueRow
from kingfit.presentation.wording import caveats, models
from kingfit.presentation.wording.limits import NamedBound

_COLUMNS, _GRID = "limit.txt", "p_values.csv"
_SUBMISSION, _LIMIT_TABLE, _GRID_TABLE = "submission.yaml", "limit.yaml", "p_values.yaml"
_HEPDATA = "hepdata/"
#: Every file that `limit_files` may give
LIMIT_FILES = (
    _COLUMNS,
    _GRID,
    *(_HEPDATA + name for name in (_SUBMISSION, _LIMIT_TABLE, _GRID_TABLE)),
)

# The C emitter is several times faster, but not every build of PyYAML has it.
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_MASS = {"name": r"$m_\phi$", "units": "eV"}

Document = dict[str, Any]


def limit_files(results: Results, named: NamedBound) -> dict[str, str]:
    """The text of each file by its path; none if there is no limit at any mass."""
    if not any(map(named.limit, named.bound.points)):
        return {}
    files = {_COLUMNS: _two_columns(named), _HEPDATA + _LIMIT_TABLE: _yaml(_limit_table(named))}
    tables = [_entry("Limit", _LIMIT_TABLE, _about_limit(named))]
    if grid := _grid(named, results.p_values):
        files[_GRID] = csv_text([("mass_eV", _grid_coupling(named), "p_value"), *grid])
        files[_HEPDATA + _GRID_TABLE] = _yaml(_grid_table(named, grid))
        about = "The p-value behind the limit, over mass and coupling. " + _about_limit(named)
        tables.append(_entry("p-values", _GRID_TABLE, about))
    comment = f"{results.title}. Computed by kingfit {results.kingfit_version}."
    files[_HEPDATA + _SUBMISSION] = _yaml({"comment": _one_line(comment)}, *tables)
    return files


def _one_line(text: str) -> str:
    """A line break in a user's name must not end a comment."""
    return "".join(character if character.isprintable() else " " for character in text)


def _about_limit(named: NamedBound) -> str:
    """What the limit is on, and what it assumes."""
    shows = (
        f"Upper limit at {named.level} on {named.quantity} of a {models.boson(named.model)}, from "
        f"the isotope shifts of {listed(named.labels)}."
    )
    return _one_line(joined(" ", [shows, *caveats.grounds(named), *caveats.qualifications(named)]))


def _two_columns(named: NamedBound) -> str:
    """From the first mass that has a limit to the last, with 'inf' where there is none between."""
    limits = [named.limit(point) for point in named.bound.points]
    limited = [row for row, limit in enumerate(limits) if limit]
    title = "yeyn" if named.model is None else f"g_{MODELS[named.model].title}"
    lines = [f"# {_about_limit(named)}", f"# mass [eV]  {title}"]
    for row in range(limited[0], limited[-1] + 1):
        lines.append(f"{named.masses[row]:.9e} {limits[row] or math.inf:.9e}")
    return "\n".join(lines) + "\n"


def _grid_coupling(named: NamedBound) -> str:
    return named.bound.coupling.name if named.model is None else "g"


def _grid(named: NamedBound, rows: Sequence[PValueRow]) -> list[tuple[float, float, float | None]]:
    """The mass, the coupling and p of every point, by mass and then by ascending coupling."""
    grid = []
    for row in rows:
        points = list(zip(row.couplings, row.p_values, strict=True))
        if named.model is not None:
            points = [(gauge_coupling(product) or 0.0, p) for product, p in reversed(points)]
        grid += [(row.mass_eV, coupling, p) for coupling, p in points]
    return grid


def _yaml(*documents: Document) -> str:
    plain = [without_parts(document) for document in documents]
    text: str = yaml.dump_all(
        plain, Dumper=_DUMPER, sort_keys=False, explicit_start=True, default_flow_style=None
    )
    return text


def _entry(name: str, file: str, description: str) -> Document:
    phrases = ["Isotope shift", "King plot", "Limits"]
    keywords = [{"name": "phrases", "values": phrases}]
    return {"name": name, "description": description, "keywords": keywords, "data_file": file}


def _variable(header: Document, values: Sequence[float | None], **qualifiers: str) -> Document:
    """A column of a HEPData table, in which a dash stands for no value."""
    variable: Document = {"header": header}
    if qualifiers:
        variable["qualifiers"] = [{"name": k, "value": v} for k, v in qualifiers.items()]
    return variable | {"values": [{"value": "-" if v is None else float(v)} for v in values]}


def _limit_table(named: NamedBound) -> Document:
    """The limit of the result and of each set alone, and the result's two ends with their signs."""
    bound, symbol = named.bound, "|y_e y_n|" if named.model is None else "g"
    level = f"{bound.sigmas:g} sigma"
    columns = [
        (f"Upper limit on ${symbol}$", label, [named.limit(point) for point in part.points])
        for label, part in reversed(named.fits)
    ]
    label, signed = named.fits[-1][0], f"end of the limit on ${bound.coupling.mathtext}$"
    columns.append((f"Lower {signed}", label, [point.quoted_lower for point in bound.points]))
    columns.append((f"Upper {signed}", label, [point.quoted_upper for point in bound.points]))
    return {
        "independent_variables": [_variable(_MASS, named.masses)],
        "dependent_variables": [
            _variable({"name": name}, values, Data=_one_line(data), CL=level)
            for name, data, values in columns
        ],
    }


def _grid_table(named: NamedBound, grid: Sequence[tuple[float, float, float | None]]) -> Document:
    masses, couplings, p_values = zip(*grid, strict=True)
    symbol = named.bound.coupling.mathtext if named.model is None else "g"
    return {
        "independent_variables": [
            _variable(_MASS, masses),
            _variable({"name": f"${symbol}$"}, couplings),
        ],
        "dependent_variables": [_variable({"name": "p-value"}, p_values)],
    }
