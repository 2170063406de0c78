"""Which of the known causes could have bent a set's King plots."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import sub

import numpy as np

from kingfit.atomic.higher_order import Factor
from kingfit.base import remedies
from kingfit.base.text import phrase
from kingfit.catalogue.computed_terms import (
    POLARISATION,
    QUADRATIC_FIELD_SHIFT,
    QUARTIC_SHIFT,
    ComputedTerms,
    computed_terms,
    smooth_polarisabilities,
)
from kingfit.data import Dataset, NuclearTerm
from kingfit.data.nuclear_models import NuclearQuantity
from kingfit.data.terms import SECOND_ORDER_MASS_SHIFT
from kingfit.errors import InputError, KingfitError
from kingfit.methods.causes.bend import Bend, KingPlots
from kingfit.methods.causes.candidates import Comparison
from kingfit.methods.causes.mismatch import warn_of_mismatch
from kingfit.methods.causes.nuclear import NuclearPattern, nuclear_pattern, visible_changes
from kingfit.methods.causes.result import Causes, ModelComparison, Reading
from kingfit.methods.causes.subtraction import quadratic_field_shift
from kingfit.parallel import Progress

SMOOTH_POLARISATION = "smooth polarisability"
_CANDIDATES = (SECOND_ORDER_MASS_SHIFT, QUADRATIC_FIELD_SHIFT, POLARISATION, QUARTIC_SHIFT)
_READINGS: dict[NuclearQuantity, str] = {
    "r4": phrase("irregular $<r^4>$"),
    "polarisability": "irregular polarisability",
}


def find_causes(dataset: Dataset, *, solve: bool, progress: Progress | None = None) -> Causes:
    """The causes beside the bend of a set with no free term, before any of them is subtracted.

    A second-order mass shift or a quadratic field shift that the set subtracts takes the place of
    the computed one. Its terms of other kinds stay subtracted.
    """
    if sum(transition.levels is not None for transition in dataset.transitions) < 2:
        raise InputError("they need the levels of two transitions; " + remedies.NAME_LEVELS)
    computed = computed_terms(dataset, solve=solve, progress=progress)
    named = dataset.select(transitions=computed.factors.transitions)
    computed = replace(computed, isotopes=named.isotopes)
    others = tuple(term for term in named.terms if term.name not in _CANDIDATES)
    plots = KingPlots(replace(named, terms=others))
    if not _have_own_factors(plots, computed):
        raise InputError("the transitions have the same levels, and so the same factors")
    notes = list(_left_out(dataset, plots, others))
    terms = _terms_of_known_size(named, computed, notes)
    bends = {name: plots.of_term(term) for name, term in terms.items()}
    leading = _leading_line(plots)
    seen = Comparison(plots, plots.seen, leading)
    rest = replace(seen, bend=reduce(sub, bends.values(), plots.seen))
    # A polarisability is read, and predicted, whole: with its smooth part.
    besides = (bend for name, bend in bends.items() if name != SMOOTH_POLARISATION)
    with_smooth = reduce(sub, besides, plots.seen)
    one_pattern_chi2, one_pattern_dof = rest.bend.one_pattern()
    return Causes(
        name=dataset.name,
        reference=plots.reference,
        leading=plots.lines[leading],
        isotopes=tuple(map(str, plots.isotopes)),
        seen=seen.measured(),
        computed=tuple(
            seen.candidate(name, plots.weights(_factor_of(term, named)), bends[name])
            for name, term in terms.items()
        ),
        rest=rest.measured(),
        smooth_polarisation=_smooth_sizes(seen, computed),
        readings=(
            _reading("r4", named, computed, rest, rest.bend, notes),
            _reading("polarisability", named, computed, rest, with_smooth, notes),
        ),
        notes=tuple(notes),
        one_pattern_chi2=one_pattern_chi2,
        one_pattern_dof=one_pattern_dof,
        doubts=warn_of_mismatch(named),
    )


def _have_own_factors(plots: KingPlots, computed: ComputedTerms) -> bool:
    """Whether G4 of the plotted transitions is not proportional to their F, beyond rounding."""
    quartic = computed.factors.quartic
    combinations = computed.factors.king_combination(quartic, plots.reference).values
    rows = [computed.factors.transitions.index(line) for line in plots.lines]
    return bool(np.abs(combinations[rows]).max() > 1e-10 * np.abs(quartic.values).max())


def _left_out(dataset: Dataset, plots: KingPlots, others: tuple[NuclearTerm, ...]) -> Iterator[str]:
    if absent := [name for name in dataset.names if name not in (plots.reference, *plots.lines)]:
        yield f"Left out for lack of computed factors or of an isotope: {', '.join(absent)}."
    if any(term.name in _CANDIDATES for term in dataset.terms):
        yield (
            "The row 'seen' is the measured bend, before any of the computed causes is subtracted."
        )
    for term in others:
        yield f"The bend is what is left once the term {term.name!r} is subtracted."


def _terms_of_known_size(
    dataset: Dataset, computed: ComputedTerms, notes: list[str]
) -> dict[str, NuclearTerm]:
    own = {term.name: term for term in dataset.terms}
    recoil = own.get(SECOND_ORDER_MASS_SHIFT) or computed.second_order_mass_shift()
    terms = {SECOND_ORDER_MASS_SHIFT: recoil}
    if QUADRATIC_FIELD_SHIFT in own:
        terms[QUADRATIC_FIELD_SHIFT] = own[QUADRATIC_FIELD_SHIFT]
    else:
        try:
            terms[QUADRATIC_FIELD_SHIFT], origin = quadratic_field_shift(dataset, computed)
            notes.append(f"The quadratic field shift is computed {origin}.")
        except KingfitError as error:
            notes.append(phrase("One cause is left out, and so counts as zero: {}.", error))
    return terms | {SMOOTH_POLARISATION: computed.smooth_polarisation()}


def _factor_of(term: NuclearTerm, dataset: Dataset) -> Factor:
    return Factor(term.known(dataset.names)[0], term.error_modes(dataset.names))


def _factor_for(quantity: NuclearQuantity, computed: ComputedTerms) -> Factor:
    factor = computed.factors.quartic if quantity == "r4" else computed.factors.polarisation
    return computed.beyond_field_shift(factor)


def _leading_line(plots: KingPlots) -> int:
    """The line with the largest bend among those that are bent; if none is, the nearest to it."""
    bends = [plots.seen.of_line(line) for line in range(len(plots.lines))]
    if bent := [line for line, bend in enumerate(bends) if not bend.could_be_zero]:
        return max(bent, key=lambda line: float(np.linalg.norm(bends[line].values)))
    return int(np.argmax([bend.chi2 for bend in bends]))


def _smooth_sizes(seen: Comparison, computed: ComputedTerms) -> tuple[float, ...]:
    plots = seen.plots
    weight = plots.weights(_factor_for("polarisability", computed)).values[seen.leading]
    laws = np.array(smooth_polarisabilities(computed.element, plots.isotopes))
    distances = weight * laws @ plots.patterns @ plots.patterns.T
    return tuple(np.abs(distances).max(axis=1).tolist())


def _reading(
    quantity: NuclearQuantity,
    dataset: Dataset,
    computed: ComputedTerms,
    rest: Comparison,
    whole: Bend,
    notes: list[str],
) -> Reading:
    """`whole` is the bend that is put down to the quantity, with any smooth part of it."""
    plots = rest.plots
    factor = _factor_for(quantity, computed)
    weights, pattern = plots.weights(factor), nuclear_pattern(plots, whole, factor)
    models, on_plots = [], replace(computed, isotopes=plots.isotopes)
    for model in (model for model in dataset.nuclear_models if model.quantity == quantity):
        try:
            values, modes = model.on(plots.isotopes)
        except InputError as error:
            notes.append(phrase("A model is left out: {}.", error))
            continue
        project = plots.patterns.T * (computed.r4_dilution if quantity == "r4" else 1.0)
        own = NuclearPattern(project @ values, project @ modes, 0.0)
        predicted = plots.of_term(on_plots.of_model(model))
        candidate = replace(rest, bend=whole).candidate(model.name, weights, predicted)
        models.append(ModelComparison(visible_changes(plots, quantity, own), candidate))
    smooth = None
    if quantity == "polarisability":
        smooth = float(np.mean(smooth_polarisabilities(computed.element, plots.isotopes)))
    return Reading(
        quantity=quantity,
        candidate=rest.candidate(_READINGS[quantity], weights),
        changes=visible_changes(plots, quantity, pattern),
        scale_error=pattern.scale_error,
        scatter=nuclear_pattern(plots, rest.bend, factor).scatter,
        smooth_value=smooth,
        models=tuple(models),
    )
