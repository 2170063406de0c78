"""Entries as nuclear models: a column of <r^4> or of polarisabilities, or of their changes."""

from collections.abc import Sequence

from kingfit.base.states import State
from kingfit.data import ModelValue, NuclearModel
from kingfit.data.nuclear_models import NuclearQuantity
from kingfit.errors import located
from kingfit.formats.tables.entries import Entry
from kingfit.formats.tables.grid import Grid
from kingfit.formats.tables.headings import MODEL_CHANGES


def nuclear_model(
    grid: Grid, entries: Sequence[Entry], reference: State | None, name: str
) -> NuclearModel:
    """The model in one column. It is called `name`, unless its heading gives it another.

    `reference` is that of the table's shifts, if all have one.
    """
    quantity = entries[0].quantity
    values = []
    for entry in entries:
        isotope, *others = entry.label.isotopes
        against = next(iter(others), reference) if quantity.role in MODEL_CHANGES else None
        if against == isotope and entry.is_exact_zero:
            continue
        value, error = float(entry.reading.value), float(entry.reading.error or 0)
        with located(entry.place):
            values.append(ModelValue(isotope, against, value, error))
    with located(f"column {grid.title(quantity.column)}"):
        kind: NuclearQuantity = "r4" if quantity.role in ("r4", "dr4") else "polarisability"
        return NuclearModel(quantity.name or name, kind, tuple(values))
