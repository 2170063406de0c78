"""Between a data set as it was given, and as it is fitted: with its loops of levels closed."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.data import Dataset
from kingfit.engine.level_loops import level_incidence, with_loops_closed


def rewritten(dataset: Dataset, changes: Floats) -> Floats:
    """What `changes` (shifts, columns) of the given shifts do to those that are fitted."""
    if with_loops_closed(dataset).names == dataset.names:
        return changes
    # The rewriting is linear, and does not depend on the values.
    columns = [with_loops_closed(dataset.with_values(column)).values for column in changes.T]
    return np.reshape(columns, changes.T.shape).T


def rewriting(dataset: Dataset) -> Floats:
    """(shifts, shifts): the fitted shifts are this times the given ones."""
    return rewritten(dataset, np.eye(len(dataset.shifts)))


def changed_as_fitted(dataset: Dataset, change: Callable[[Dataset], Dataset]) -> Dataset:
    """The set with the shifts and masses that `change` gives to its independent transitions.

    A transition that closes a loop follows, as the sum of the others.
    """
    changed = change(with_loops_closed(dataset))
    values = np.linalg.solve(rewriting(dataset), changed.values)
    return replace(dataset.with_values(values), masses=changed.masses)


def sums_of(dataset: Dataset, basis: Sequence[str]) -> Floats:
    """(transitions, basis): each transition as a sum of those of `basis`; zeros if it is none."""
    levels = level_incidence(dataset)
    rows = [dataset.names.index(name) for name in basis]
    sums = np.round(np.linalg.lstsq(levels[rows].T, levels.T)[0].T, 12)
    sums[~np.isclose(sums @ levels[rows], levels).all(axis=1)] = 0.0
    sums[rows] = np.eye(len(rows))
    return sums


def with_summed_terms(dataset: Dataset, basis: Sequence[str]) -> Dataset:
    """The set with each subtracted term of `basis` carried over to the sums of its transitions."""
    if len(basis) == len(dataset.names):
        return dataset
    sums, terms = sums_of(dataset, basis), []
    for term in dataset.terms:
        if term.free:
            terms.append(term)
        else:
            values, modes = sums @ term.known(basis)[0], sums @ term.error_modes(basis)
            terms.append(term.with_coefficients(dataset.names, values, modes))
    return replace(dataset, terms=tuple(terms))
