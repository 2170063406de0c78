"""X as the methods use it: rescaled where asked, on the masses that several data sets share."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from kingfit.base import limits, remedies
from kingfit.base.arrays import Floats
from kingfit.base.units import format_mass, mass_in_ev
from kingfit.data import Coefficients, Dataset
from kingfit.data.coefficients import SAME_MASS
from kingfit.engine.baseline import fit_baseline
from kingfit.errors import InputError, located

MediatorMasses = str | float | Sequence[str | float] | Floats | None

# From here on the boson's range is within a few nuclear radii, and X is aligned with F.
CONTACT_MASS = 1e7 * (1 - SAME_MASS)


def table_of(dataset: Dataset) -> Coefficients:
    """The data set's X, or a refusal that says how to supply one."""
    if dataset.coefficients is None:
        raise InputError(
            f"{dataset.name}: a bound needs the electronic coefficients X: {remedies.GIVE_X}, "
            f"or {remedies.GIVE_LEVELS}"
        )
    return dataset.coefficients


def rescaled(dataset: Dataset) -> Coefficients:
    """X scaled so that, at the table's highest mass, its ratios are the measured slopes."""
    table, factors = table_of(dataset), rescaling_factors(dataset)
    modes = table.error_modes * factors[:, None]
    return replace(table, values=table.values * factors, error_modes=modes, rescale=False)


def rescaling_factors(dataset: Dataset) -> Floats:
    """Each transition's one factor for all masses, of shape (transitions,).

    The common scale is the one that changes X least, so no transition is singled out.
    """
    table = table_of(dataset)
    if table.mediator_masses[-1] < CONTACT_MASS:
        raise InputError(
            f"{dataset.name}: rescaling X needs a table that reaches {format_mass(CONTACT_MASS)}"
        )
    contact = table.values[-1]
    known = np.isfinite(contact) & (contact != 0)
    factors = np.ones(len(contact))
    if known.sum() > 1:
        linear = replace(dataset, spurions=0).select(
            transitions=list(compress(dataset.names, known))
        )
        slopes = fit_baseline(linear).model.anchor.slopes[:, 0]
        factors[known] = (contact[known] @ slopes) / (slopes @ slopes) * slopes / contact[known]
    if not np.all((factors > 0.5) & (factors < 2)):
        worst = np.abs(np.log(np.maximum(factors, 1e-300))).argmax()
        raise InputError(
            f"{dataset.name}: rescaling would multiply X of {dataset.names[worst]!r} by "
            f"{factors[worst]:.3g}, so X and the measured slopes do not agree. Check the "
            "transitions' levels and the signs of their shifts. If the slopes are poorly known, "
            f"{remedies.X_AS_WRITTEN}"
        )
    return factors


def coefficients_with_contact(dataset: Dataset, masses: Floats) -> tuple[Coefficients, Floats]:
    """The X to fit with at `masses` (eV, rising), in the order of the data set's transitions, and
    each transition's X at the highest mass (transitions,); NaN for one that is not rescaled."""
    table, contact = table_of(dataset), np.full(len(dataset.names), np.nan)
    if table.rescale:
        table = rescaled(dataset)
        contact = np.where(table.values[-1] != 0, table.values[-1], np.nan)
    with located(dataset.name):
        return table.at(masses), contact


def coefficients_at(dataset: Dataset, masses: Floats) -> Coefficients:
    """The same X alone, for methods that keep the slopes of the fit at alpha = 0."""
    return coefficients_with_contact(dataset, masses)[0]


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
        listed = [masses] if isinstance(masses, str | int | float) else masses
        limits.check("mediator masses", len(listed), limits.MEDIATOR_MASSES)
        grid = np.array([mass_in_ev(mass) for mass in listed])
        if not grid.size:
            raise InputError("the list of mediator masses is empty")
    grid = np.sort(grid)
    return np.asarray(grid[np.diff(np.log(grid), prepend=-np.inf) > 3 * SAME_MASS])


def check_sigmas(sigmas: float) -> None:
    if not 0.01 <= sigmas <= limits.SIGMAS:
        raise InputError(f"sigmas must be from 0.01 to {limits.SIGMAS}, not {sigmas}")
