"""Subtracting the computed causes of a bend from a data set, by name."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.base.text import phrase
from kingfit.catalogue.computed_terms import (
    POLARISATION,
    QUADRATIC_FIELD_SHIFT,
    QUARTIC_SHIFT,
    ComputedTerms,
    computed_terms,
)
from kingfit.catalogue.factors import best_calibration
from kingfit.catalogue.published import ELEMENTS, published
from kingfit.data import Dataset, NuclearModel, NuclearTerm, Transition
from kingfit.data.nuclear_models import NuclearQuantity
from kingfit.data.terms import SECOND_ORDER_MASS_SHIFT
from kingfit.errors import InputError, KingfitWarning, located, unknown
from kingfit.methods.causes.mismatch import warn_of_mismatch
from kingfit.methods.radii.fit import fit_likelihood, radius_changes
from kingfit.parallel import Progress

_CAUSE_OF = {
    SECOND_ORDER_MASS_SHIFT: "mass2",
    QUADRATIC_FIELD_SHIFT: "quadratic",
    POLARISATION: "polarisation",
    QUARTIC_SHIFT: "r4",
}
CAUSES = tuple(_CAUSE_OF.values())
_QUANTITIES: dict[str, NuclearQuantity] = {"polarisation": "polarisability", "r4": "r4"}
# An error of the radii that is this much smaller than the largest changes nothing.
_NEGLIGIBLE = 1e-4


def with_subtracted(
    dataset: Dataset, names: Sequence[str], progress: Progress | None, given: Sequence[NuclearTerm]
) -> Dataset:
    """The set less each of the `CAUSES` in `names`, in place of any term of the same kind.

    'polarisation' and 'r4' take the set's nuclear model; 'r4=NAME' chooses one of several.
    The terms that were `given` along with `names` are not replaced, but refused.
    """
    wanted = [_cause_and_model(name, dataset) for name in dict.fromkeys(names)]
    _warn_of_unlisted(dataset, [cause for cause, _ in wanted], given)
    if not wanted:
        return dataset
    if len({cause for cause, _ in wanted}) < len(wanted):
        raise InputError("a term can be subtracted for only one nuclear model at a time")
    beside_r4 = "r4" in dict(wanted) or any(own.name == QUARTIC_SHIFT for own in dataset.terms)
    computed = replace(_computed_for_all(dataset, progress), beside_r4=beside_r4)
    warn_of_mismatch(dataset)
    notes, remarks = list(dataset.notes), list(dataset.remarks)
    terms = {term.name: term for term in dataset.terms}
    for cause, model in wanted:
        term, origin = _term(cause, model, dataset, computed)
        if term.name in terms:
            if terms[term.name].free:
                raise InputError(f"the {term.name} cannot be both fitted and subtracted")
            if any(own.name == term.name for own in given):
                raise InputError(f"the {term.name} is both given and to be computed: choose one")
            remarks.append(f"the computed {term.name} takes the place of the one that the set had")
        terms[term.name] = term
        notes.append(f"The {term.name} is subtracted, {origin}.")
    return replace(dataset, terms=tuple(terms.values()), notes=tuple(notes), remarks=tuple(remarks))


def _warn_of_unlisted(dataset: Dataset, anew: Sequence[str], given: Sequence[NuclearTerm]) -> None:
    """A transition that is added to a set is not in the terms that were computed for that set."""
    for term in dataset.terms:
        cause = _CAUSE_OF.get(term.name)
        if cause is None or cause in anew or term in given or not term.coefficient_modes:
            continue
        listed = dict(term.coefficients or ())
        if unlisted := [name for name in dataset.names if name not in listed]:
            message = phrase(
                "{}: the {} is subtracted, but counts as exactly zero in {}: {}",
                dataset.name,
                term.name,
                ", ".join(unlisted),
                remedies.subtract_anew(cause),
            )
            warnings.warn(message, KingfitWarning, stacklevel=4)


def _cause_and_model(text: str, dataset: Dataset) -> tuple[str, NuclearModel | None]:
    cause, _, name = (part.strip() for part in text.partition("="))
    if cause not in CAUSES:
        raise unknown("term to subtract", cause, CAUSES)
    models = {m.name: m for m in dataset.nuclear_models if m.quantity == _QUANTITIES.get(cause)}
    if name:
        if name not in models:
            raise unknown(f"nuclear model for {cause}", name, models)
        return cause, models[name]
    if len(models) > 1:
        first = next(iter(models))
        raise InputError(f"several nuclear models give {cause}: choose one, as in {cause}={first}")
    if cause == "r4" and not models:
        raise InputError("<r^4> must come from nuclear theory: " + remedies.GIVE_NUCLEAR_MODEL)
    return cause, next(iter(models.values()), None)


def _computed_for_all(dataset: Dataset, progress: Progress | None) -> ComputedTerms:
    """A transition that lacked its factor would count as free of the term, so all need one."""
    if unnamed := [t.name for t in dataset.transitions if t.levels is None]:
        raise InputError(
            phrase(
                "no term can be computed for {}, whose levels are not known: {}, or {}",
                ", ".join(unnamed),
                remedies.NAME_LEVELS,
                remedies.SELECT,
            )
        )
    computed = computed_terms(dataset, solve=True, progress=progress)
    if beyond := [name for name in dataset.names if name not in computed.factors.transitions]:
        raise InputError(f"the solver has no term for {', '.join(beyond)}: " + remedies.SELECT)
    return computed


def _term(
    cause: str, model: NuclearModel | None, dataset: Dataset, computed: ComputedTerms
) -> tuple[NuclearTerm, str]:
    """The term, and where its nuclear values come from."""
    if model is not None:
        return computed.of_model(model), f"for the nuclear model {model.name!r}"
    if cause == "mass2":
        return computed.second_order_mass_shift(), "as computed"
    if cause == "polarisation":
        return computed.smooth_polarisation(), "for a polarisability that is smooth in A"
    return quadratic_field_shift(dataset, computed)


def quadratic_field_shift(dataset: Dataset, computed: ComputedTerms) -> tuple[NuclearTerm, str]:
    """The term for the radii of the set's own King plot, and how those were calibrated.

    Radii from elsewhere would not do: their slightest departure from the King plot would bend it,
    by an amount that depends on the isotope from which they are counted.
    """
    linear = replace(dataset, terms=(), spurions=0, coefficients=None)
    for calibrated, origin in _calibrations(linear):
        if radii := _radii(calibrated):
            return computed.quadratic_field_shift(*radii), f"with radii calibrated by {origin}"
    raise InputError(
        phrase(
            "the quadratic field shift needs the radii of all isotopes: join them by measured "
            "pairs, and give {} and {} of a transition",
            remedies.GIVE_FIELD_SHIFT,
            remedies.GIVE_MASS_SHIFT,
        )
    )


def _calibrations(dataset: Dataset) -> Iterator[tuple[Dataset, str]]:
    """The set with each thing that might turn its shifts into radii, the most trusted first."""
    if dataset.known_radii or any(t.field_shift and t.mass_shift for t in dataset.transitions):
        yield dataset, "what is given of F, K and the radii"
    unnamed = tuple(map(Transition, dataset.names))
    bare = replace(dataset, transitions=unnamed, known_radii=(), atomic_masses=False)
    if dataset.element in ELEMENTS and (known := published(dataset.element).known_radii):
        yield replace(bare, known_radii=known), "those of muonic atoms (second-hand, from Tilda)"
    if best := best_calibration(dataset):
        lines = tuple(best if own.name == best.name else own for own in unnamed)
        yield replace(bare, transitions=lines), f"the computed F and K of {best.name}"


def _radii(dataset: Dataset) -> tuple[Floats, Floats] | None:
    """<r^2> (isotopes,) less its mean, and its error modes; None if any is not determined."""
    first, *others = dataset.isotopes
    with located("the radii of the quadratic field shift"):
        changes, covariance = radius_changes(fit_likelihood(dataset), [(a, first) for a in others])
    if len(changes) < len(others):
        return None
    centring = (np.eye(len(others) + 1) - 1 / (len(others) + 1))[:, 1:]
    variances, directions = np.linalg.eigh(centring @ covariance @ centring.T)
    kept = variances > _NEGLIGIBLE**2 * variances.max()
    modes = directions[:, kept] * np.sqrt(variances[kept])
    return centring @ [change.value for change in changes], modes
