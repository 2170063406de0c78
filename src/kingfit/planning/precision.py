"""Precisions as people write them, and a data set measured with other ones."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.units import HZ_PER_UNIT, frequency_unit
from kingfit.data import Dataset
from kingfit.errors import InputError, unknown

#: One error for every transition, or one by name, where "*" stands for all the rest.
Precision = str | float | Mapping[str, str | float]

REST = "*"
LOOSEST_MASS = 1e-4
_FREQUENCY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)")


def in_hertz(frequency: str | float) -> float:
    """A frequency such as '80 kHz' or '20Hz', in Hz; a bare number is in Hz."""
    if not isinstance(frequency, str):
        return float(frequency)
    match = _FREQUENCY.fullmatch(frequency.strip())
    if match is None:
        raise InputError(f"cannot read the frequency {frequency!r}: write it as in 20Hz or 80kHz")
    return float(match[1]) * HZ_PER_UNIT[frequency_unit(match[2] or "Hz")]


def error_in_hertz(precision: str | float) -> float:
    error = in_hertz(precision)
    if not 0 < error < math.inf:
        raise InputError(f"a precision must be positive and finite, not {precision}")
    return error


def format_frequency(hertz: float) -> str:
    """'80 kHz', with three digits."""
    fitting = (unit for unit in ("GHz", "MHz", "kHz") if abs(hertz) >= HZ_PER_UNIT[unit])
    unit = next(fitting, "Hz")
    return f"{hertz / HZ_PER_UNIT[unit]:.3g} {unit}"


def errors_by_transition(precision: Precision, names: Sequence[str]) -> dict[str, float]:
    """The error in Hz of each of `names` that `precision` covers."""
    given = precision if isinstance(precision, Mapping) else {REST: precision}
    for name in given:
        if name not in (*names, REST):
            raise unknown("transition", name, names)
    chosen = {name: given.get(name, given.get(REST)) for name in names}
    return {name: error_in_hertz(error) for name, error in chosen.items() if error is not None}


def with_precision(dataset: Dataset, precision: Precision) -> Dataset:
    """The set with these errors on each measurement of a transition, now independent ones."""
    errors = errors_by_transition(precision, dataset.names)
    shifts = tuple(replace(s, error=errors.get(s.transition, s.error)) for s in dataset.shifts)
    kept = np.array([shift.transition not in errors for shift in shifts])

    def among_kept(correlation: Floats | None) -> Floats | None:
        if correlation is None:
            return None
        return np.where(np.outer(kept, kept), correlation, np.eye(kept.size))

    changed = replace(dataset, shifts=shifts, correlation=among_kept(dataset.correlation))
    stated = dataset.syst_correlation
    return changed if stated is None else changed.with_syst_correlation(among_kept(stated.matrix))


def with_mass_precision(dataset: Dataset, relative_error: float) -> Dataset:
    """The set with this relative error on each mass. The reference of mass ratios stays exact."""
    if not 0 <= relative_error <= LOOSEST_MASS:
        raise InputError(
            f"the masses' precision is a relative error from 0 to {LOOSEST_MASS:g}, as in 1e-11; "
            f"not {relative_error:g}"
        )
    ratios = dataset.masses.kind == "ratio"
    entries = tuple(
        entry if ratios and entry.value == 1 else replace(entry, error=relative_error * entry.value)
        for entry in dataset.masses.entries
    )
    return replace(dataset, masses=replace(dataset.masses, entries=entries))


def describe_precision(dataset: Dataset) -> str:
    """The errors of the shifts and the masses, in a sentence."""

    def span(low: str, high: str) -> str:
        return low if low == high else f"{low} to {high}"

    parts = []
    for name in dataset.names:
        errors = [shift.error for shift in dataset.shifts if shift.transition == name]
        parts.append(f"{name} {span(format_frequency(min(errors)), format_frequency(max(errors)))}")
    masses, mass_errors = dataset.masses.nuclear(dataset.isotopes)
    relative = (mass_errors / masses)[mass_errors > 0]
    known = span(f"{relative.min():.1e}", f"{relative.max():.1e}") if relative.size else "exact"
    return f"Errors: {'; '.join(parts)}; masses {known}."
