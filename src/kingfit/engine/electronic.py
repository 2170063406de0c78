"""X as the methods use it: corrected where asked, on the masses that several data sets share."""

from collections.abc import Sequence

import numpy as np

from kingfit.base import limits, remedies
from kingfit.base.arrays import Bools, Floats
from kingfit.base.text import phrase
from kingfit.base.units import format_mass, mass_in_ev
from kingfit.data import Coefficients, Dataset
from kingfit.data.coefficients import SAME_MASS
from kingfit.engine.correction import Contact
from kingfit.errors import InputError, located

MediatorMasses = str | float | Sequence[str | float] | Floats | None


def table_of(dataset: Dataset) -> Coefficients:
    """The data set's X, or a refusal that says how to supply one."""
    if dataset.coefficients is None:
        raise InputError(
            phrase(
                "{}: a bound needs the electronic coefficients X: {}, or {}",
                dataset.name,
                remedies.GIVE_X,
                remedies.GIVE_LEVELS,
            )
        )
    return dataset.coefficients


def contact_of(dataset: Dataset) -> Contact:
    """X at high mass beside the measured slopes, if the data set's `rescale` can mend the gap."""
    table = table_of(dataset)
    return Contact(dataset, table, additive=table.rescale == "additive").check()


def rescaled(dataset: Dataset) -> Coefficients:
    """X scaled so that, at the table's highest mass, its ratios are the measured slopes."""
    return Contact(dataset, table_of(dataset), additive=False).check().rescaled()


def coefficients_with_contact(
    dataset: Dataset, masses: Floats, *, slopes: Contact | None = None
) -> tuple[Coefficients, Floats]:
    """The X to fit with at `masses` (eV, rising), in the order of the data set's transitions, and
    each transition's X at the highest mass (transitions,); NaN for one that is not rescaled.

    Pass `contact_of(dataset)` as `slopes` if it is at hand, since it takes a fit.
    """
    table, contact = table_of(dataset), np.full(len(dataset.names), np.nan)
    if table.rescale:
        slopes = slopes or contact_of(dataset)
        if table.rescale == "additive":
            return slopes.without_contact(_at(dataset, table, masses)), contact
        table = slopes.rescaled()
        contact = np.where(table.values[-1] != 0, table.values[-1], np.nan)
    return _at(dataset, table, masses), contact


def coefficients_at(dataset: Dataset, masses: Floats) -> Coefficients:
    """X for methods that keep the slopes of the fit at alpha = 0, and for a boson's own shifts."""
    table = table_of(dataset)
    if table.rescale == "additive":
        return contact_of(dataset).corrected(_at(dataset, table, masses))
    return coefficients_with_contact(dataset, masses)[0]


def _at(dataset: Dataset, table: Coefficients, masses: Floats) -> Coefficients:
    with located(dataset.name):
        return table.at(masses)


def common_scale(table: Coefficients) -> tuple[Bools, float]:
    """Which error modes (modes,) scale every X alike at every mass, and their relative error."""
    values = np.nan_to_num(table.values)
    sizes = np.abs(values).max(axis=1, keepdims=True)
    sizes[sizes == 0] = 1.0
    shape, modes = values / sizes, table.error_modes / sizes[..., None]
    fractions = np.tensordot(shape, modes, 2) / (np.sum(shape**2) or 1.0)
    common = np.all(np.abs(modes - shape[..., None] * fractions) < 1e-9, axis=(0, 1))
    return np.ravel(common), round(float(np.linalg.norm(fractions[common])), 12)


def mass_grid(datasets: Sequence[Dataset], masses: MediatorMasses = None) -> Floats:
    """`masses` in eV, rising; by default every mass of the sets' tables where they all overlap."""
    tables = [table_of(dataset) for dataset in datasets]
    if masses is None:
        grid = np.concatenate([table.mediator_masses for table in tables])
        grid = grid[np.all([table.covers(grid) for table in tables], axis=0)]
        if not grid.size:
            spans = (
                f"{dataset.name} from {' to '.join(map(format_mass, t.mediator_masses[[0, -1]]))}"
                for dataset, t in zip(datasets, tables, strict=True)
            )
            raise InputError(f"the tables of X have no mass in common: {'; '.join(spans)}")
    else:
        grid = np.array(masses_in_ev(masses))
    grid = np.sort(grid)
    return np.asarray(grid[np.diff(np.log(grid), prepend=-np.inf) > 3 * SAME_MASS])


def masses_in_ev(masses: str | float | Sequence[str | float] | Floats) -> tuple[float, ...]:
    """One mediator mass or several, each a number of eV or a text with its unit."""
    listed = [masses] if isinstance(masses, str | int | float) else masses
    limits.check("mediator masses", len(listed), limits.MEDIATOR_MASSES)
    if not len(listed):
        raise InputError("the list of mediator masses is empty")
    return tuple(mass_in_ev(mass) for mass in listed)


def check_sigmas(sigmas: float) -> None:
    if not 0.01 <= sigmas <= limits.SIGMAS:
        raise InputError(f"sigmas must be from 0.01 to {limits.SIGMAS}, not {sigmas}")
