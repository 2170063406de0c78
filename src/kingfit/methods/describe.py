"""A data set's model in words, and the next one to try."""

import numpy as np

from kingfit.base import remedies
from kingfit.base.summary import counted
from kingfit.base.text import joined
from kingfit.data import Dataset
from kingfit.engine.baseline import Baseline
from kingfit.engine.electronic import contact_of
from kingfit.methods.outliers import line_cure

LINEAR_MODEL = "linear King plot"


def describe_terms(dataset: Dataset) -> list[str]:
    """Each nuclear term, and whether it is free or subtracted."""
    return [f"{term.name} ({'free' if term.free else 'subtracted'})" for term in dataset.terms]


def describe_model(dataset: Dataset) -> str:
    """'linear King plot', or what is added to it."""
    extras = [counted(dataset.spurions, "spurion")] if dataset.spurions else []
    extras += describe_terms(dataset)
    return f"King plot with {' and '.join(extras)}" if extras else LINEAR_MODEL


def describe_coefficients(dataset: Dataset) -> str:
    """How X enters: 'X taken as exact', or with errors, and whether rescaled."""
    table = dataset.coefficients
    if table is None:
        return "no X"
    errors = "X with its errors" if table.error_modes.size else "X taken as exact"
    if not table.rescale:
        return errors
    change = np.abs(contact_of(dataset).factors - 1).max()
    if table.rescale == "additive" and change < 0.005:
        return f"{errors}, which agrees with the measured slopes"
    if table.rescale == "additive":
        return f"{errors}, corrected at the nucleus to the measured slopes by up to {change:.0%}"
    return f"{errors}, rescaled to the measured slopes by up to {change:.0%}"


def next_model(
    dataset: Dataset, transitions: int | None = None, *, baseline: Baseline | None = None
) -> str:
    """What to try when the model does not fit, given what the data can support.

    `transitions` is how many take part, if not all. If one omission cures the fit at alpha = 0,
    the advice begins with it; pass that fit as `baseline` if it is at hand.
    """
    spurions, free = dataset.spurions, sum(term.free for term in dataset.terms)
    options: list[str] = []
    if len(dataset.isotopes) - 1 > 3 + spurions + free:
        if (transitions or len(dataset.names)) > 2 + spurions:
            options.append(remedies.spurions(spurions + 1))
        options.append(remedies.FREE_TERM)
    options.append("subtracting a calculated Standard Model term")
    if len(options) == 1:
        options.append("measuring one more isotope")
    cure = line_cure(dataset, baseline)
    return joined(", or ", [cure, *options] if cure else options)
