"""Variants of an analysis's data: what each changes, and what then becomes of the headline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from kingfit.base.quiet import quietly
from kingfit.catalogue import measurements
from kingfit.checks.overlap import shared_measurements
from kingfit.data import Dataset, NuclearTerm
from kingfit.errors import InputError, unknown
from kingfit.formats import typed
from kingfit.loading import load
from kingfit.methods.bound.fit import fit
from kingfit.methods.bound.replacing import LimitAtMass
from kingfit.methods.bound.result import Bound, FitPoint

#: A term is left out, its coefficients are left to the fit, or their errors are multiplied.
TermChange = Literal["omit", "free"] | float


@dataclass(frozen=True)
class Variant:
    """One change to a data set.

    comparison: it is another way to analyse the set, which is fitted alone and shown beside the
        result. Otherwise it is a doubt about an input, and the whole analysis is repeated with it.
    note: a few sentences for the report.
    add_published: values of the catalogue to add, written as for `drop`.
    change_terms: by the name of the term.
    options: those of `load`, which are applied last.
    """

    label: str
    comparison: bool
    note: str
    add_published: Sequence[str]
    change_terms: Mapping[str, TermChange]
    options: Mapping[str, Any]

    def applied(self, dataset: Dataset) -> Dataset:
        dataset = _with_terms_changed(dataset, self.change_terms)
        if not self.add_published:
            return load(dataset, **self.options)
        wanted = [typed.omission(text, dataset.element) for text in self.add_published]
        added = measurements.published_values(dataset.element, wanted)
        changed = load(dataset.extended(added), **self.options)
        is_repeated = any(changed.shifts.count(shift) > 1 for shift in added.shifts)
        others = changed.where(lambda shift: shift not in added.shifts)
        if is_repeated or shared_measurements(added, others):
            raise InputError(
                "an added value rests on a measurement that is already in the set, which would "
                "count twice: drop the old value"
            )
        return changed


@dataclass(frozen=True)
class VariantResult:
    """A variant at the headline's mass, in the coupling of the analysis's fit.

    limit: the quoted limit on the magnitude; None for no limit. It is that of all sets together,
        unless the variant is a comparison. With a model, the limit of all sets is on g^2.
    comparison: for a comparison, the fit of the changed set alone.
    """

    label: str
    note: str
    limit: float | None
    comparison: FitPoint | None = None


class VariantFitter:
    """Fits variants of `datasets`, whose own fit is `bound`, at `mass` in eV."""

    def __init__(self, datasets: Sequence[Dataset], bound: Bound, mass: float) -> None:
        self._datasets, self._bound, self._mass = datasets, bound, mass
        # A model's y_e y_n is negative, and its spin of 1 then makes alpha positive.
        has_model = bound.coupling.model is not None
        self._joint = LimitAtMass(datasets, mass, bound.sigmas, positive=has_model)

    def result(self, index: int, variant: Variant) -> VariantResult:
        """The outcome of a variant of the data set number `index`."""
        coupling = self._bound.coupling
        # Reading the analysis and fitting it have given the warnings already.
        with quietly():
            changed = variant.applied(self._datasets[index])
            if variant.comparison:
                alone = fit([changed], self._mass, sigmas=self._bound.sigmas, spin=coupling.spin)
                (point,) = alone.points
                return VariantResult(variant.label, variant.note, point.quoted_magnitude, point)
            alpha = self._joint.replacing(index, changed)
        limit = None if alpha is None else alpha * abs(coupling.factor)
        return VariantResult(variant.label, variant.note, limit)


def _with_terms_changed(dataset: Dataset, changes: Mapping[str, TermChange]) -> Dataset:
    terms = {term.name: term for term in dataset.terms}
    for name, change in changes.items():
        if name not in terms:
            raise unknown("term", name, list(terms))
        if change == "omit":
            del terms[name]
        elif change == "free":
            terms[name] = terms[name].as_free()
        else:
            terms[name] = _with_errors_multiplied(terms[name], float(change))
    return replace(dataset, terms=tuple(terms.values()))


def _with_errors_multiplied(term: NuclearTerm, factor: float) -> NuclearTerm:
    if term.coefficients is None or term.exact:
        raise InputError(f"the term {term.name!r} has no error to multiply")
    return replace(
        term,
        coefficients=tuple(
            (name, replace(known, error=factor * known.error)) for name, known in term.coefficients
        ),
        coefficient_modes=tuple(tuple(factor * v for v in row) for row in term.coefficient_modes),
        nuclear_modes=tuple(tuple(factor * v for v in row) for row in term.nuclear_modes),
    )
