"""The [coefficients] section of a data set document: X inline, or from a file beside it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.units import mass_in_ev
from kingfit.data import Coefficients
from kingfit.errors import InputError, located
from kingfit.formats.coefficient_table import read_coefficients
from kingfit.formats.dataset_toml import schema
from kingfit.formats.dataset_toml.quantities import hertz_per, scaled


def coefficients_from_section(
    section: schema.CoefficientsSection, folder: Path | None, transitions: Sequence[str]
) -> Coefficients:
    """The table of X. A file is looked for in `folder`, and matched to `transitions`."""
    if section.file is None:
        table = _inline(section)
    elif (section.transitions, section.unit, section.rows, section.error_modes) != (None,) * 4:
        raise InputError("give either file, or transitions, unit and rows")
    elif folder is None or "\0" in section.file:
        raise InputError(f"the file {section.file!r} cannot be read from here: give X inline")
    else:
        table = read_coefficients(folder / section.file, transitions)
    if section.relative_error is not None:
        if table.error_modes.size:
            raise InputError("X already has errors, so relative_error would replace them")
        table = table.with_relative_error(section.relative_error)
    return replace(
        table,
        rescale=table.rescale if section.rescale is None else section.rescale,
        source=table.source if section.source is None else section.source,
    )


def _inline(section: schema.CoefficientsSection) -> Coefficients:
    names, rows = section.transitions, section.rows
    if not names or not rows or section.unit is None:
        raise InputError("give either file, or transitions, unit and rows")
    factor = hertz_per(section.unit)
    masses, values = [], []
    for number, row in enumerate(rows, start=1):
        with located(f"rows, entry {number}"):
            if len(row) != 1 + len(names):
                raise InputError(f"it needs a mass, and X for each of {', '.join(names)}")
            masses.append(mass_in_ev(row[0]))
            values.append([_value(cell, factor) for cell in row[1:]])
    modes = _modes(section.error_modes, factor) if section.error_modes else np.empty(0)
    return Coefficients(tuple(names), np.array(masses), np.array(values), modes)


def _value(cell: float | str, factor: float) -> float:
    if cell == schema.NO_X:
        return np.nan
    if isinstance(cell, str):
        raise InputError(f'{cell!r} should be a number, or "{schema.NO_X}" where there is no X')
    return scaled(cell, factor)


def _modes(nested: list[schema.Matrix], factor: float) -> Floats:
    try:
        with np.errstate(over="ignore"):
            return np.asarray(np.array(nested, dtype=float) * factor)
    except ValueError:
        raise InputError("error_modes needs the shape (masses, transitions, modes)") from None
