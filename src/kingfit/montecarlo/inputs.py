"""From a configuration to the data sets and the masses that it names."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.catalogue import measurements
from kingfit.data import Dataset
from kingfit.data.coefficients import SAME_MASS
from kingfit.engine.electronic import mass_grid, table_of
from kingfit.errors import InputError, KingfitWarning, located, unknown
from kingfit.montecarlo.build import Geometry
from kingfit.montecarlo.settings import Configuration

# Where kifit keeps its folders, seen from beside them and from the top of its checkout.
_USUAL_PLACES = (Path("kifit_data"), Path("src/kifit_data"))
_STEEP = 10


def sources(names: Sequence[str], data_dir: Path | None) -> list[str]:
    """Each name as DATA: under `data_dir`, as a path, under kifit_data/, or else as it is."""
    if not names:
        raise InputError("there is no data set to fit: name one or more in element_list")
    try:
        if data_dir is not None and not data_dir.is_dir():
            raise InputError(f"{data_dir}: the data folder does not exist")
        places = [*([data_dir] if data_dir else []), Path(), *_USUAL_PLACES]
        found = [
            next((str(place / name) for place in places if (place / name).exists()), name)
            for name in names
        ]
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    for source in found:
        # The catalogue spells the paper's sets, and no others, with a capital, as kifit does.
        if source[:1].isupper() and source in measurements.names() and not Path(source).exists():
            warnings.warn(
                f"there is no folder {source}, so the catalogue's set is used: its X and rows of "
                "masses are kingfit's, and for calcium its signs are opposite to kifit's",
                KingfitWarning,
                stacklevel=2,
            )
    return found


def linear_model(dataset: Dataset) -> Dataset:
    """The data set without spurions and nuclear terms, which the paper's fit does not have."""
    if any(int(a) == int(b) for a, b in dataset.pairs):
        raise InputError(f"{dataset.name}: an isomer shift has no mu; " + remedies.PROFILE_FIT)
    if dataset.spurions or dataset.terms:
        warnings.warn(
            f"{dataset.name}: the paper's fit takes the King plot to be linear, so the spurions "
            "and nuclear terms of this set are left out; to include them, " + remedies.PROFILE_FIT,
            KingfitWarning,
            stacklevel=2,
        )
    return replace(dataset, spurions=0, terms=())


def with_references(datasets: Sequence[Dataset], references: Sequence[int | str]) -> list[Dataset]:
    """Each data set with its reference transition first, given by name or by column from 0."""
    if not references:
        return list(datasets)
    if len(references) != len(datasets):
        raise InputError(
            f"reference_transitions needs one entry for each of the {len(datasets)} data sets, "
            f"not {len(references)}"
        )
    ordered = []
    for dataset, reference in zip(datasets, map(str, references), strict=True):
        names = {str(column): name for column, name in enumerate(dataset.names)}
        names |= {name: name for name in dataset.names}
        with located(dataset.name):
            if reference not in names:
                raise unknown("reference transition", reference, names)
        ordered.append(dataset.with_reference(names[reference]))
    return ordered


def warn_if_steep(dataset: Dataset, geometry: Geometry) -> None:
    """kifit's covariance of a line is off by a factor 1 + slope^2 in one derivative."""
    slope = max(abs(np.tan(line.angle)) for line in geometry.lines)
    if slope > _STEEP:
        warnings.warn(
            f"{dataset.name}: at a slope of {slope:.3g}, kifit's form of the line's covariance "
            "widens the interval greatly: set exact_covariance, or take another reference",
            KingfitWarning,
            stacklevel=3,
        )


def chosen_masses(datasets: Sequence[Dataset], config: Configuration) -> tuple[Floats, Floats]:
    """The masses in eV to fit, and those for the algebraic formulas; all, if none is chosen.

    Rows count in the first data set's table of X.
    """
    grid = table_of(datasets[0]).mediator_masses
    formulas = config.gkp_dims or config.nmgkp_dims or config.proj_dims
    for_formulas = config.x0_det or config.mphivar_det
    none_chosen = not (config.mass or config.x0_fit or config.mphivar_fit or for_formulas)
    if for_formulas and not formulas:
        if not (config.mass or config.x0_fit or config.mphivar_fit):
            raise InputError("there is nothing to compute: set x0_fit, or gkp_dims and the like")
        message = "x0_det and mphivar_det have no effect without gkp_dims, nmgkp_dims or proj_dims"
        warnings.warn(message, KingfitWarning, stacklevel=2)

    def masses(key: str, rows: Sequence[int], every: bool) -> Floats:
        for row in rows:
            if not 0 <= row < grid.size:
                raise InputError(
                    f"{key} has the index {row}, but the table of X of {datasets[0].name} has "
                    f"the rows 0 to {grid.size - 1}"
                )
        listed = [*config.mass, *grid[list(rows)], *(mass_grid(datasets) if every else ())]
        return mass_grid(datasets, listed) if listed else np.empty(0)

    fitted = masses("x0_fit", config.x0_fit, config.mphivar_fit or none_chosen)
    algebraic = masses("x0_det", config.x0_det, config.mphivar_det) if for_formulas else fitted
    return fitted, algebraic if formulas else np.empty(0)


def row_of(dataset: Dataset, mass: float) -> int | None:
    """The row of `mass` (eV) in the set's table of X; None between rows."""
    rows = np.flatnonzero(np.abs(table_of(dataset).mediator_masses / mass - 1) <= 1.5 * SAME_MASS)
    return int(rows[0]) if rows.size else None


def relative_uncertainties(dataset: Dataset) -> tuple[tuple[str, ...], ...]:
    """Rows of text: each shift and each nuclear mass, with its error over its size."""
    masses, errors = dataset.masses.nuclear(dataset.isotopes)
    entries = [(shift.label, shift.value, shift.error) for shift in dataset.shifts]
    entries += zip((f"the mass of {a}" for a in dataset.isotopes), masses, errors, strict=True)
    return tuple(
        (dataset.name, label, f"{error / abs(value):.2e}" if value else "-")
        for label, value, error in entries
    )
