"""A data set's model in words, and the next one to try."""

import numpy as np

from kingfit.base import remedies
from kingfit.base.summary import counted
from kingfit.base.text import joined, listed
from kingfit.data import Dataset
from kingfit.engine.baseline import Baseline
from kingfit.engine.correction import Contact
from kingfit.engine.electronic import contact_of
from kingfit.methods.outliers import line_cure

LINEAR_MODEL = "linear King plot"


def describe_terms(dataset: Dataset) -> list[str]:
    """A clause for each nuclear term, on whether it is fitted or subtracted."""
    return [f"the {t.name} is {'fitted' if t.free else 'subtracted'}" for t in dataset.terms]


def describe_model(dataset: Dataset) -> str:
    """'linear King plot', or 'King plot with 1 spurion fitted'."""
    fitted = [counted(dataset.spurions, "spurion")] if dataset.spurions else []
    fitted += [f"the {term.name}" for term in dataset.terms if term.free]
    subtracted = [f"the {term.name}" for term in dataset.terms if not term.free]
    extras = []
    if fitted:
        extras.append(f"{listed(fitted)} fitted")
    if subtracted:
        extras.append(f"{listed(subtracted)} subtracted")
    return f"King plot with {' and with '.join(extras)}" if extras else LINEAR_MODEL


def describe_coefficients(dataset: Dataset, slopes: Contact | None = None) -> str:
    """A clause on how X enters: with errors or exact, and whether it is adjusted to the slopes.

    Pass `contact_of(dataset)` as `slopes` if it is at hand, since it takes a fit.
    """
    table = dataset.coefficients
    if table is None:
        return "there is no X"
    errors = "the errors of X are included" if table.error_modes.size else "X is taken as exact"
    if not table.rescale:
        return errors
    change = np.abs((slopes or contact_of(dataset)).factors - 1).max()
    if table.rescale == "additive" and change < 0.005:
        return f"{errors}, and X agrees with the slopes of the King plot"
    how = "corrected at the nucleus" if table.rescale == "additive" else "rescaled"
    return f"{errors}, and X is {how} by up to {change:.0%} to match the slopes of the King plot"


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
