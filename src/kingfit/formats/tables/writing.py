"""A data set as the plain table."""

import math
import re
import warnings

from kingfit.data import Dataset, Masses
from kingfit.errors import InputError, KingfitWarning
from kingfit.formats.csv_export import csv_text
from kingfit.formats.tables.numbers import shown

_NOT_KEPT = re.compile(r'[\x00-\x08\x0a-\x1f\ud800-\udfff]|^[^\S\t]|\s$|^"$')


def table_text(dataset: Dataset) -> str:
    """The plain table in Hz, from which `read_table` gets every shift back exactly.

    Correlations are refused. A warning names anything else that bears on a fit and is left out.
    """
    dataset.require_errors("saving a data set")
    if dataset.correlation is not None:
        raise InputError(
            f"the shifts of {dataset.name!r} are correlated, and a table cannot hold that: "
            "write a TOML file"
        )
    shifts = list(dataset.shifts)
    # A table's transitions are in the order of its rows, and the first is the King plots' axis.
    if tuple(dict.fromkeys(shift.transition for shift in shifts)) != dataset.names:
        shifts.sort(key=lambda shift: dataset.names.index(shift.transition))
    for shift in shifts:
        for text in (shift.transition, shift.source, shift.note):
            refuse_unwritable(text)
    has_syst = any(shift.syst for shift in shifts)
    columns: dict[str, list[object]] = {
        "transition": [shift.transition for shift in shifts],
        "A": [str(shift.isotope) for shift in shifts],
        "A_ref": [str(shift.reference) for shift in shifts],
        "shift_Hz": [shift.value for shift in shifts],
        "error_Hz": [shift.error for shift in shifts],
        "stat_Hz": [math.sqrt(s.error**2 - s.syst**2) if has_syst else None for s in shifts],
        "syst_Hz": [shift.syst for shift in shifts],
        "element": [dataset.element] * len(shifts),
        "source": [shift.source for shift in shifts],
        "note": [shift.note for shift in shifts],
    }
    needed = ("shift_Hz", "stat_Hz") if has_syst else ("shift_Hz",)
    kept = {title: cells for title, cells in columns.items() if any(cells) or title in needed}
    _warn_of_losses(dataset)
    return csv_text([kept, *zip(*kept.values(), strict=True)])


def refuse_unwritable(text: str) -> None:
    """Refuse a name that would not come back from a cell as it went in."""
    if _NOT_KEPT.search(text):
        raise InputError(
            f"a table cannot hold {shown(text)} exactly, with its line break, control character "
            "or outer space: change it, or write a TOML file"
        )


def _warn_of_losses(dataset: Dataset) -> None:
    losses = {
        "masses": not _has_tabulated_masses(dataset),
        "coefficients X": dataset.coefficients is not None,
        "nuclear terms": bool(dataset.terms),
        "nuclear models": bool(dataset.nuclear_models),
        "spurions": dataset.spurions > 0,
        "an unexplained source": dataset.unexplained,
        "known radii": bool(dataset.known_radii),
        "factors F and K": any(t.field_shift or t.mass_shift for t in dataset.transitions),
        "use of atomic masses for K": dataset.atomic_masses,
    }
    if any(losses.values()):
        lost = ", ".join(what for what, is_lost in losses.items() if is_lost)
        warnings.warn(
            f"a table holds shifts alone, and leaves out the {lost} of {dataset.name!r}: "
            "a TOML file keeps everything",
            KingfitWarning,
            stacklevel=3,
        )


def _has_tabulated_masses(dataset: Dataset) -> bool:
    try:
        return dataset.masses == Masses.ame2020(dataset.element or "", dataset.masses.isotopes)
    except InputError:
        return False
