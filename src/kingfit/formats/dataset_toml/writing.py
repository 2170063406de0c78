"""From a data set to a self-contained document, and to its TOML text."""

import math
import re
from itertools import groupby
from typing import Any

import numpy as np
import tomli_w

from kingfit.base.arrays import Floats
from kingfit.base.states import Isomer, State
from kingfit.base.text import without_parts
from kingfit.data import (
    Coefficients,
    Dataset,
    KnownRadius,
    Masses,
    Measured,
    NuclearModel,
    NuclearTerm,
    Shift,
    Transition,
)
from kingfit.data.terms import SECOND_ORDER_MASS_SHIFT
from kingfit.formats.dataset_toml import schema

Document = dict[str, Any]

# Line breaks inside strings are escaped, so this can only match a list.
_LIST_OF_NUMBERS = re.compile(r'\[\n((?: +(?:[-+.e0-9]+|"\?"),\n)+) *\]')


def dataset_toml_text(dataset: Dataset) -> str:
    """The TOML text that reads back as exactly `dataset`."""
    text = tomli_w.dumps(dataset_document(dataset))
    text = _LIST_OF_NUMBERS.sub(lambda match: f"[{' '.join(match[1].split())[:-1]}]", text)
    return "# Each shift is nu(A) - nu(A_ref).\n" + text


def dataset_document(dataset: Dataset) -> Document:
    """`dataset` as plain values, fit for TOML and for strict JSON; frequencies are in Hz."""
    dataset.require_errors("saving a data set")
    groups = groupby(dataset.shifts, key=lambda shift: (shift.transition, shift.source))
    document = _given(
        format=schema.FORMAT,
        version=schema.DATASET.version,
        name=dataset.name,
        element=dataset.element,
        spurions=int(dataset.spurions),
        unexplained=bool(dataset.unexplained) or None,
        atomic_masses=bool(dataset.atomic_masses) or None,
        notes=list(dataset.notes) or None,
        known_radii=[_known_radius(known) for known in dataset.known_radii] or None,
        transitions=[_transition(transition) for transition in dataset.transitions],
        measurements=[
            _given(transition=name, source=source or None, unit="Hz", shifts=[*map(_shift, group)])
            for (name, source), group in groups
        ],
        masses=_masses(dataset.masses),
        correlation=None if dataset.correlation is None else _correlation(dataset.correlation),
        syst_correlation=dataset.syst_correlation and _correlation(dataset.syst_correlation.matrix),
        terms=[_term(term) for term in dataset.terms] or None,
        nuclear_models=[_nuclear_model(model) for model in dataset.nuclear_models] or None,
        coefficients=dataset.coefficients and _coefficients(dataset.coefficients),
    )
    return without_parts(document)


def _given(**entries: Any) -> Document:
    return {key: value for key, value in entries.items() if value is not None}


def _quantity(value: float, error: float) -> Document:
    return {"value": float(value), "error": float(error)}


def _with_unit(quantity: Measured, unit: str) -> Document:
    return {**_quantity(quantity.value, quantity.error), "unit": unit}


def _transition(transition: Transition) -> Document:
    return _given(
        name=transition.name,
        species=transition.species,
        levels=transition.levels,
        description=transition.description or None,
        field_shift=transition.field_shift and _with_unit(transition.field_shift, "Hz/fm^2"),
        mass_shift=transition.mass_shift and _with_unit(transition.mass_shift, "Hz u"),
        factor_correlation=float(transition.factor_correlation) or None,
    )


def _state(isotope: State) -> int | str:
    return str(isotope) if isinstance(isotope, Isomer) else int(isotope)


def _known_radius(known: KnownRadius) -> Document:
    return _given(
        A=_state(known.isotope),
        A_ref=known.reference and _state(known.reference),
        **_quantity(known.value, known.error),
        common=float(known.common) or None,
    )


def _shift(shift: Shift) -> Document:
    return _given(
        A=_state(shift.isotope),
        A_ref=_state(shift.reference),
        **_quantity(shift.value, shift.error),
        syst=float(shift.syst) or None,
        common=bool(shift.common) or None,
        note=shift.note or None,
    )


def _masses(masses: Masses) -> Document:
    atomic = masses.kind == "atomic"
    return _given(
        kind=masses.kind,
        electrons=int(masses.electrons) if atomic else None,
        binding_energy_eV=float(masses.binding_energy) if atomic else None,
        reference_mass_u=float(masses.reference_mass) if masses.kind == "ratio" else None,
        values=[
            _given(A=_state(m.isotope), **_quantity(m.value, m.error), source=m.source or None)
            for m in masses.entries
        ],
    )


def _correlation(matrix: Floats) -> Document:
    filled = np.argwhere(np.triu(matrix, 1)).tolist()
    if 3 * len(filled) > matrix.size // 2:
        return {"matrix": matrix.tolist()}
    return {"entries": [[i + 1, j + 1, float(matrix[i, j])] for i, j in filled]}


def _term(term: NuclearTerm) -> Document:
    unit = "Hz u^2" if term.nuclear is None else "Hz"
    nuclear: list[Document] = [
        {"A": _state(isotope), "value": float(value)} for isotope, value in term.nuclear or ()
    ]
    known = [{"transition": name, **_with_unit(g, unit)} for name, g in term.coefficients or ()]
    for entries, modes in ((nuclear, term.nuclear_modes), (known, term.coefficient_modes)):
        for entry, row in zip(entries, modes, strict=False):
            entry["modes"] = list(row)
    return _given(
        name=term.name,
        source=term.source or None,
        nuclear=nuclear or SECOND_ORDER_MASS_SHIFT,
        coefficients=known or None,
    )


def _nuclear_model(model: NuclearModel) -> Document:
    values = [
        _given(
            A=_state(own.isotope),
            A_ref=own.reference and _state(own.reference),
            **_quantity(own.value, own.error),
        )
        for own in model.values
    ]
    return {"name": model.name, "quantity": model.quantity, "values": values}


def _coefficients(table: Coefficients) -> Document:
    rows = np.column_stack([table.mediator_masses, table.values]).tolist()
    return _given(
        source=table.source or None,
        rescale=table.rescale if table.rescale == "additive" else bool(table.rescale),
        transitions=list(table.transitions),
        unit="Hz",
        rows=[[schema.NO_X if math.isnan(cell) else cell for cell in row] for row in rows],
        error_modes=table.error_modes.tolist() if table.error_modes.size else None,
    )
