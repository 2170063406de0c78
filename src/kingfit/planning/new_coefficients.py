"""A data set's table of X, with one more column from the same calculation."""

from dataclasses import replace

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.data import Coefficients, Dataset, Shift
from kingfit.engine.electronic import table_of
from kingfit.errors import InputError
from kingfit.loading import load

_MIXED = (
    "the data set's X was not computed from levels, and X of two calculations must not be mixed. "
    "Give the new transition as a column of the same table"
)


def new_column(
    dataset: Dataset, name: str, levels: str | None, given: Coefficients | None
) -> Coefficients:
    """The set's X, already rescaled, and last that of `name`: from its levels, or from a table."""
    table = table_of(dataset)
    if given is not None and levels is None:
        given.column(name)
        whole = given.select([*dataset.names, name])
    elif given is None and levels is not None:
        whole = _computed(dataset, name, levels)
    else:
        raise InputError("give either its levels, as in 'Ca+ 3d5/2:4p3/2', or a table of its X")
    if not whole.covers(table.mediator_masses).all():
        raise InputError(_MIXED if given is None else "its X must span the masses of the set's X")
    whole = whole.at(table.mediator_masses)
    if np.isnan(whole.values[:, -1]).all():
        raise InputError("there is no X for it")
    factors = _factors(table, whole.values[:, :-1])
    if factors is None and given is None:
        raise InputError(_MIXED)
    values = np.column_stack([table.values, whole.values[:, -1]])
    joined = Coefficients(
        whole.transitions, table.mediator_masses, values, rescale=table.rescale, source=table.source
    )
    like = most_similar(joined)
    if factors is not None:
        # Sharing the factor of the most similar transition keeps the cancellation between them.
        factors = np.append(factors, factors[like])
        values[:, -1] *= factors[-1]
        # Computed errors depend a little on which lines a table has, so the new one is left out.
        own = table_of(load(replace(dataset, coefficients=None))) if given is None else whole
        own_modes = own.select(dataset.names).at(table.mediator_masses).error_modes
        variances = [np.sum(m**2, 2) for m in (own_modes * factors[:-1, None], table.error_modes)]
        if np.allclose(variances[0], variances[1], rtol=1e-2, atol=0):
            return replace(joined, values=values, error_modes=whole.error_modes * factors[:, None])
    return replace(joined, values=values, error_modes=_with_error_like(table, values[:, -1], like))


def most_similar(table: Coefficients) -> int:
    """The column whose run over mass is most nearly proportional to that of the last column."""
    sizes = np.sqrt(np.nansum(table.values**2, axis=1, keepdims=True))
    shapes = np.nan_to_num(table.values / np.where(sizes > 0, sizes, 1.0))
    lengths = np.linalg.norm(shapes[:, :-1], axis=0)
    return int(np.argmax(np.abs(shapes[:, -1] @ shapes[:, :-1]) / np.where(lengths, lengths, 1)))


def _computed(dataset: Dataset, name: str, levels: str) -> Coefficients:
    grown = dataset.extended([Shift(name, *dataset.pairs[0], 0.0, 1.0)])
    table = load(replace(grown, terms=()), levels={name: levels}).coefficients
    if table is None:
        raise InputError("there is no X for it")
    return table


def _factors(table: Coefficients, original: Floats) -> Floats | None:
    """The factors by which `table` is a rescaling of `original`, or None if it is none."""
    if not np.array_equal(np.isnan(table.values), np.isnan(original)):
        return None
    values, original = np.nan_to_num(table.values), np.nan_to_num(original)
    squares = np.sum(original**2, axis=0)
    factors = np.where(squares, np.sum(values * original, axis=0), 1) / np.where(
        squares, squares, 1
    )
    return factors if np.allclose(values, original * factors, rtol=1e-6, atol=0) else None


def _with_error_like(table: Coefficients, column: Floats, like: int) -> Floats:
    """The table's modes, and an independent one: on `column`, the relative error of `like`."""
    with np.errstate(all="ignore"):
        relative = np.linalg.norm(table.error_modes[:, like], axis=1) / table.values[:, like]
    known = np.abs(relative[np.isfinite(relative)])
    if not known.any():
        return np.pad(table.error_modes, ((0, 0), (0, 1), (0, 0)))
    modes = np.pad(table.error_modes, ((0, 0), (0, 1), (0, 1)))
    modes[:, -1, -1] = np.median(known) * np.nan_to_num(column)
    return modes
