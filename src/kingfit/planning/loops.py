"""Between a data set as it was given, and as it is fitted: with its loops of levels closed."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from kingfit.data import Dataset
from kingfit.engine.level_loops import close_loops, sums_of


def changed_as_fitted(dataset: Dataset, change: Callable[[Dataset], Dataset]) -> Dataset:
    """The set with the shifts and masses that `change` gives to its independent transitions.

    A transition that closes a loop follows, as the sum of the others.
    """
    fitted, mixing = close_loops(dataset)
    changed = change(fitted)
    values = np.linalg.solve(mixing, changed.values)
    return replace(dataset.with_values(values), masses=changed.masses)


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
