"""From a TOML file, or the same document out of JSON, to a data set."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kingfit.base import limits, remedies
from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.base.summary import counted
from kingfit.data import (
    Dataset,
    IsotopeMass,
    KnownRadius,
    Masses,
    Measured,
    ModelValue,
    NuclearModel,
    NuclearTerm,
    Shift,
    Transition,
    nuclides,
)
from kingfit.data.systematics import with_common_syst, with_correlated_syst
from kingfit.data.terms import SECOND_ORDER_MASS_SHIFT
from kingfit.errors import InputError, located
from kingfit.formats.dataset_toml import schema
from kingfit.formats.dataset_toml.coefficients import coefficients_from_section
from kingfit.formats.dataset_toml.quantities import (
    hertz_per,
    measured,
    scaled,
    second_error,
    value_and_error,
)
from kingfit.formats.documents import read_toml, validated

# An error printed with two digits may be this far from the covariance's, by rounding alone.
_ROUNDED_ERROR = 0.05


def read_dataset_toml(path: Path | str, *, element: str | None = None) -> Dataset:
    """The data set of a TOML file. `element` is for a file that names none."""
    path = Path(path)
    document = {"name": path.stem, **read_toml(path)}
    return dataset_from_document(document, path, element=element, folder=path.parent)


def linked_files(path: Path) -> list[Path]:
    """The other files that reading `path` opens: a TOML data set's table of X, if it has one."""
    if path.suffix.lower() != ".toml" or not path.is_file():
        return []
    section = read_toml(path).get("coefficients")
    name = section.get("file") if isinstance(section, dict) else None
    return [path.parent / name] if isinstance(name, str) else []


def axis_shifts(source: object) -> dict[str, float]:
    """By transition, the a with which a TOML data set gives K as K - F a. No other source does."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if path is None or path.suffix.lower() != ".toml" or not path.is_file():
        return {}
    entries = validated(schema.Document, schema.DATASET.current(read_toml(path)), path).transitions
    return {entry.name: entry.axis_shift for entry in entries if entry.axis_shift}


def dataset_from_document(
    document: Any, place: object, *, element: str | None = None, folder: Path | None = None
) -> Dataset:
    """The data set of a parsed document, which errors call `place`.

    A file of X is looked for in `folder`; with none, the document must be self-contained.
    """
    with located(place):
        document = schema.DATASET.current(document)
    content = validated(schema.Document, document, place)
    with located(place):
        element = _element(content.element, element)
        shifts, correlation = _shifts_and_correlation(content)
        with located("masses"):
            masses = _masses(content.masses, element, [a for shift in shifts for a in shift.pair])
        dataset = Dataset(
            name=(element or "data") if content.name is None else content.name,
            shifts=shifts,
            masses=masses,
            element=element,
            transitions=tuple(map(_transition, content.transitions)),
            correlation=correlation,
            terms=tuple(map(term_of, content.terms)),
            spurions=content.spurions,
            unexplained=content.unexplained,
            notes=tuple(content.notes),
            known_radii=tuple(map(known_radius_of, content.known_radii)),
            atomic_masses=content.atomic_masses,
            nuclear_models=tuple(map(_nuclear_model, content.nuclear_models)),
        )
        if content.syst_correlation is not None:
            with located("syst_correlation"):
                matrix = _correlation(content.syst_correlation, len(shifts))
                dataset = with_correlated_syst(dataset, matrix)
        if content.common_syst is not None:
            with located("common_syst"):
                dataset = with_common_syst(dataset, content.common_syst, offset=content.syst_offset)
        if content.coefficients is not None:
            with located("coefficients"):
                table = coefficients_from_section(content.coefficients, folder, dataset.names)
                dataset = replace(dataset, coefficients=table)
    return replace(dataset, remarks=_remarks(dataset))


def _element(written: str | None, given: str | None) -> str | None:
    symbols = [nuclides.element(name).symbol for name in (written, given) if name is not None]
    if len(set(symbols)) > 1:
        raise InputError(f"the element is {symbols[0]}, not {symbols[1]}")
    return symbols[0] if symbols else None


def _transition(entry: schema.SetTransitionEntry) -> Transition:
    factors = []
    for key, quantity, suffix in (
        ("field_shift", entry.field_shift, "/fm^2"),
        ("mass_shift", entry.mass_shift, " u"),
    ):
        with located(f"transition {entry.name!r}, {key}"):
            factors.append(
                None if quantity is None else measured(quantity, hertz_per(quantity.unit, suffix))
            )
    field_shift, mass_shift = factors
    rest = entry.description, entry.factor_correlation
    found = Transition(entry.name, entry.species, entry.levels, field_shift, mass_shift, *rest)
    return found if entry.axis_shift is None else found.from_shifted_axis(entry.axis_shift)


def known_radius_of(entry: schema.RadiusEntry) -> KnownRadius:
    with located(f"known_radii, isotope {entry.isotope}"):
        radius, second = measured(entry), second_error(entry)
        if second and entry.common:
            raise InputError(f"the common error is given twice: in {entry.value!r} and as common")
    own = math.sqrt(max(radius.error**2 - second**2, 0)) if second else radius.error
    return KnownRadius(entry.isotope, entry.reference, radius.value, own, second or entry.common)


def _shifts_and_correlation(content: schema.Document) -> tuple[tuple[Shift, ...], Floats | None]:
    size = sum(len(group.shifts) for group in content.measurements)
    limits.check("measurements", size, limits.MEASUREMENTS)
    if content.covariance is None:
        shifts = shifts_from_groups(content.measurements)
        if content.correlation is None:
            return shifts, None
        with located("correlation"):
            return shifts, _correlation(content.correlation, size)
    if content.correlation is not None:
        raise InputError("give a correlation or a covariance, not both")
    with located("covariance"):
        matrix = _matrix(content.covariance.matrix, size)
        if not np.all(np.diag(matrix) > 0):
            raise InputError("it is not positive definite: a variance is zero or less")
        errors = np.sqrt(np.diag(matrix))
        with np.errstate(over="ignore"):
            correlation = matrix / errors / errors[:, None]
            errors = errors * hertz_per(content.covariance.unit, "^2")
        if np.abs(correlation).max() > 1 + 1e-9:
            raise InputError("it is not positive definite: a correlation is beyond 1")
    return shifts_from_groups(content.measurements, errors.tolist()), correlation


def shifts_from_groups(
    groups: Sequence[schema.MeasurementGroup], errors: Sequence[float] | None = None
) -> tuple[Shift, ...]:
    """The shifts in the order written; `errors` (Hz) are those of a covariance matrix."""
    shifts: list[Shift] = []
    for number, group in enumerate(groups, start=1):
        with located(f"measurements, entry {number}"):
            factor = hertz_per(group.unit)
        for row, entry in enumerate(group.shifts, start=1):
            with located(f"measurements, entry {number}, shifts, entry {row}"):
                value, error = value_and_error(entry, factor)
                error = _error(error, None if errors is None else errors[len(shifts)])
                note = group.note if entry.note is None else entry.note
                cell = group.transition, entry.isotope, entry.reference
                syst = scaled(second_error(entry) if entry.syst is None else entry.syst, factor)
                if entry.syst and syst > error:
                    raise InputError("syst is a part of the error, and cannot be larger than it")
                shifts.append(Shift(*cell, value, error, group.source, note, syst, entry.common))
    return tuple(shifts)


def _error(written: float | None, of_covariance: float | None) -> float:
    if of_covariance is None:
        if written is None:
            raise InputError('there is no error: write the value as in "1.23(4)", or add an error')
        return written
    if written is not None and abs(written - of_covariance) > _ROUNDED_ERROR * of_covariance:
        raise InputError(
            f"the error is {written:g} Hz, but the covariance gives {of_covariance:g} Hz; its "
            "rows follow the shifts in the order written"
        )
    return of_covariance


def _matrix(rows: schema.Matrix, size: int) -> Floats:
    if len(rows) != size or any(len(row) != size for row in rows):
        raise InputError(f"the matrix must be {size} by {size}, a row and a column for each shift")
    return np.array(rows, dtype=float).reshape(size, size)


def _correlation(section: schema.CorrelationSection, size: int) -> Floats:
    if (section.matrix is None) == (section.entries is None):
        raise InputError("give either matrix or entries")
    if section.matrix is not None:
        return _matrix(section.matrix, size)
    matrix = np.eye(size)
    for first, second, value in section.entries or ():
        if not 1 <= min(first, second) < max(first, second) <= size:
            raise InputError(f"[{first}, {second}] must be two different shifts, from 1 to {size}")
        if matrix[first - 1, second - 1]:
            raise InputError(f"[{first}, {second}] is given twice")
        matrix[first - 1, second - 1] = matrix[second - 1, first - 1] = value
    return matrix


def _masses(
    section: schema.MassesSection | None, element: str | None, isotopes: Sequence[State]
) -> Masses:
    if section is not None:
        masses = masses_from_section(section, element)
        return masses if element is None else masses.completed(element, isotopes)
    if element is None:
        raise InputError(remedies.GIVE_ELEMENT + ', or write element = "Ca", or list the masses')
    return Masses.ame2020(element, isotopes)


def masses_from_section(section: schema.MassesSection, element: str | None) -> Masses:
    """The listed masses; `element` gives the electrons, or the scale of ratios, if left out."""
    entries = []
    for entry in section.values:
        with located(f"isotope {entry.isotope}"):
            exact = section.kind == "ratio" and value_and_error(entry) == (1, None)
            mass = measured(entry.model_copy(update={"error": 0.0}) if exact else entry)
        source = section.source if entry.source is None else entry.source
        entries.append(IsotopeMass(entry.isotope, mass.value, mass.error, source))
    electrons, binding, scale = section.electrons, section.binding_energy, section.reference_mass
    if (electrons is None) != (binding is None):
        raise InputError("give both electrons and binding_energy_eV, or neither")
    if section.kind == "atomic" and electrons is None and scale is None:
        if element is None:
            raise InputError("atomic masses need an element, or electrons and binding_energy_eV")
        return Masses.atomic(element, entries)
    if section.kind == "ratio" and electrons is None and scale is None:
        reference = next((entry.isotope for entry in entries if entry.value == 1), None)
        if reference is None:
            raise InputError("ratios need their reference isotope, listed with value = 1")
        return Masses.ratios(element, entries, reference)
    scale = 1.0 if scale is None else scale
    return Masses(section.kind, tuple(entries), electrons or 0, binding or 0.0, scale)


def term_of(entry: schema.TermEntry) -> NuclearTerm:
    """The term of a [[terms]] entry, in a data set or an analysis."""
    nuclear, nuclear_modes = None, []
    if isinstance(entry.nuclear, str):
        default, suffix = SECOND_ORDER_MASS_SHIFT, " u^2"
    else:
        default, suffix = "nuclear prediction", ""
        nuclear = tuple((value.isotope, value.value) for value in entry.nuclear)
        nuclear_modes = [tuple(value.modes) for value in entry.nuclear]
    name = default if entry.name is None else entry.name
    coefficients, modes = [], []
    for known in entry.coefficients or ():
        with located(f"term {name!r}, transition {known.transition!r}"):
            factor = hertz_per(known.unit, suffix)
            modes.append(tuple(scaled(mode, factor) for mode in known.modes))
            value, error = value_and_error(known, factor)
            if error is None and known.modes:
                coefficients.append((known.transition, Measured(value, math.hypot(*modes[-1]))))
            else:
                coefficients.append((known.transition, measured(known, factor)))
    given = None if entry.coefficients is None else tuple(coefficients)
    return NuclearTerm(name, nuclear, given, entry.source, tuple(modes), tuple(nuclear_modes))


def _nuclear_model(section: schema.NuclearModelSection) -> NuclearModel:
    values = []
    for entry in section.values:
        with located(f"nuclear model {section.name!r}, isotope {entry.isotope}"):
            value, error = value_and_error(entry)
            values.append(ModelValue(entry.isotope, entry.reference, value, error or 0.0))
    return NuclearModel(section.name, section.quantity, tuple(values))


def _remarks(dataset: Dataset) -> tuple[str, ...]:
    first = dataset.shifts[0]
    kind = "independent" if dataset.correlation is None else "correlated"
    sources = dict.fromkeys(entry.source or "as listed" for entry in dataset.masses.entries)
    masses = "nuclear mass ratios" if dataset.masses.kind == "ratio" else dataset.masses.kind
    return (
        f"{counted(len(dataset.shifts), f'{kind} shift')} of "
        f"{counted(len(dataset.names), 'transition')}; masses are {masses} ({', '.join(sources)})",
        f"shifts are nu(A) - nu(A_ref): the first is nu({first.isotope}) - nu({first.reference}) "
        f"= {first.value:.15g} Hz",
    )
