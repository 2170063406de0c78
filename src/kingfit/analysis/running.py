"""Run an analysis: the joint fit, and each data set's lines, decomposition and envelopes."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import NamedTuple, TypeVar

import numpy as np

from kingfit.analysis.labels import set_labels
from kingfit.analysis.results import Results, SetResults
from kingfit.analysis.specification import Analysis, Method, Settings
from kingfit.analysis.variants import VariantFitter
from kingfit.base.quiet import quietly
from kingfit.base.text import phrase
from kingfit.base.version import __version__
from kingfit.data import Dataset
from kingfit.engine.baseline import linear_part
from kingfit.engine.electronic import mass_grid, table_of
from kingfit.engine.level_loops import with_own_lines
from kingfit.errors import InputError, KingfitError, KingfitWarning
from kingfit.methods.algebraic import METHODS, Envelope, algebraic
from kingfit.methods.bound.fit import JointFit, checked_settings
from kingfit.methods.bound.result import Bound
from kingfit.methods.line.decomposition import decompose
from kingfit.methods.line.fit import fit_line
from kingfit.methods.line.result import LineFit
from kingfit.methods.radii import fit_radii
from kingfit.planning.budget import error_budget

T = TypeVar("T")


def run_analysis(analysis: Analysis) -> Results:
    """Everything that the report shows. If no data set has an X, that is all but a bound."""
    results, fit = without_bound(analysis), joint_fit(analysis)
    results = with_bound(analysis, results, None if fit is None else fit.bound())
    return with_details(analysis, results, envelopes_of(analysis, results))


def _masses(analysis: Analysis) -> tuple[float, ...] | None:
    """The mediator masses in eV, the headline's among them; None if no data set has an X."""
    settings, datasets = analysis.settings, analysis.datasets
    if all(dataset.coefficients is None for dataset in datasets):
        return None
    masses = mass_grid(datasets, settings.masses)
    if settings.headline_mass is not None:
        masses = mass_grid(datasets, np.append(masses, settings.headline_mass))
    return tuple(masses.tolist())


def joint_fit(analysis: Analysis) -> JointFit | None:
    """The longest step, ready to run; None if no data set has an X."""
    settings, masses = analysis.settings, _masses(analysis)
    if masses is None:
        return None
    datasets = analysis.datasets
    return JointFit(
        datasets, checked_settings(datasets, masses, settings.sigmas, settings.spin, settings.model)
    )


def without_bound(analysis: Analysis) -> Results:
    """Each set's lines and radii, which do not wait for the joint fit."""
    datasets = analysis.datasets
    names = [dataset.name for dataset in datasets]
    if len(set(names)) < len(names):
        raise InputError(f"two data sets share a name ({', '.join(names)}): give each its own")
    for dataset in datasets:
        dataset.require_errors("a report")
    return Results(
        title=analysis.title,
        kingfit_version=__version__,
        settings=analysis.settings,
        headline_mass=None,
        datasets=datasets,
        bound=None,
        sets=tuple(map(_lines_and_radii, datasets)),
        labels=set_labels(datasets, analysis.files),
        other_limits=analysis.other_limits,
    )


def with_bound(analysis: Analysis, results: Results, bound: Bound | None) -> Results:
    """Add the fit, and the doubts about inputs at the headline's mass, completing the summary.

    Unless the analysis names that mass, it is the lowest that has a limit.
    """
    if bound is None:
        if any(analysis.variants):
            message = "the variants are left out: without X there is no limit for them to move"
            warnings.warn(message, KingfitWarning, stacklevel=2)
        return results
    bounded = (point.mass_eV for point in bound.points if point.quoted_magnitude is not None)
    mass = results.settings.headline_mass or next(bounded, bound.points[0].mass_eV)
    results = replace(results, bound=bound, headline_mass=mass)
    return _with_variants(analysis, results, comparisons=False)


def _with_variants(analysis: Analysis, results: Results, *, comparisons: bool) -> Results:
    """Add the variants of one kind: the comparisons, or the doubts that the summary speaks of."""
    if results.bound is None or results.headline_mass is None or not analysis.variants:
        return results
    sets, fitter = [], VariantFitter(results.datasets, results.bound, results.headline_mass)
    for index, (own, variants) in enumerate(zip(results.sets, analysis.variants, strict=True)):
        notes, labels = list(own.notes), [variant.label for variant in variants]
        outcomes = [
            _optional(notes, "row for " + variant.label, partial(fitter.result, index, variant))
            for variant in variants
            if variant.comparison == comparisons
        ]
        rows = [*own.variants, *filter(None, outcomes)]
        in_order = sorted(rows, key=lambda row: labels.index(row.label))
        sets.append(replace(own, variants=tuple(in_order), notes=tuple(notes)))
    return replace(results, sets=tuple(sets))


class Envelopes(NamedTuple):
    """A data set's limits by the algebraic formulas, and `notes` on any that it lacks."""

    curves: tuple[Envelope, ...] = ()
    notes: tuple[str, ...] = ()


def envelopes_of(analysis: Analysis, results: Results) -> list[Envelopes]:
    """Those of each set. Of the `results` they need only the lines."""
    settings, found = replace(analysis.settings, masses=_masses(analysis)), []
    for own, whole, methods in zip(results.sets, results.datasets, analysis.methods, strict=True):
        if own.linear is None or whole.coefficients is None:
            found.append(Envelopes())
        else:
            found.append(_envelopes(_as_in_line(whole, own.linear), methods, settings))
    return found


def with_details(analysis: Analysis, results: Results, envelopes: Sequence[Envelopes]) -> Results:
    """Add what the summary leaves out: envelopes, decompositions, budgets and comparisons."""
    settings = replace(analysis.settings, headline_mass=results.headline_mass)
    each = zip(results.sets, results.datasets, envelopes, strict=True)
    sets = tuple(_detailed(own, dataset, curves, settings) for own, dataset, curves in each)
    return _with_variants(analysis, replace(results, sets=sets), comparisons=True)


def _optional(notes: list[str], what: str, compute: Callable[[], T]) -> T | None:
    """A result that the report can do without; `notes` are told why there is none."""
    try:
        return compute()
    except KingfitError as error:
        notes.append(phrase("No {}: {}.", what, error))
        return None


def _lines_and_radii(dataset: Dataset) -> SetResults:
    notes: list[str] = []
    radii = None
    if dataset.known_radii or any(t.field_shift and t.mass_shift for t in dataset.transitions):
        # With one transition the radii are all that there is to find.
        of_radii = partial(fit_radii, dataset)
        radii = _optional(notes, "charge radii", of_radii) if len(dataset.names) > 1 else of_radii()
    if dataset.coefficients is None:
        line = (
            _optional(notes, "King plot", lambda: fit_line(dataset)) if radii else fit_line(dataset)
        )
        if line is None:
            return SetResults(None, None, None, None, (), tuple(notes), radii=radii)
    else:
        whole = _optional(notes, "line through all transitions", lambda: fit_line(dataset))
        if whole is None:
            # The bound leaves some transitions out, and so can the rest.
            dataset = _as_in_bound(dataset)
        line = whole or fit_line(dataset)
    linear = linear_part(dataset)
    return SetResults(
        linear=line if linear == dataset else fit_line(linear),
        modelled=None if linear == dataset else line,
        decomposition=None,
        budget=None,
        envelopes=(),
        notes=tuple(notes),
        pairs=tuple(_pair_fits(linear)),
        radii=radii,
    )


def _as_in_bound(dataset: Dataset) -> Dataset:
    """Without the transitions that have no X, and if need be those that are sums of others."""
    assert dataset.coefficients is not None
    has_x = np.ravel(np.isfinite(dataset.coefficients.values).any(axis=0))
    return with_own_lines(dataset.select(transitions=list(compress(dataset.names, has_x))))


def _as_in_line(whole: Dataset, line: LineFit) -> Dataset:
    has_every_line = len(line.lines) == len(whole.names) - 1
    return whole if has_every_line else _as_in_bound(whole)


def _detailed(
    own: SetResults, whole: Dataset, envelopes: Envelopes, settings: Settings
) -> SetResults:
    notes, budget, decomposition = [*own.notes, *envelopes.notes], None, None
    if own.linear is not None:
        dataset = _as_in_line(whole, own.linear)
        # A report does not wait for the solver to find causes, unless it has models to compare.
        of_bend = partial(decompose, dataset, solve=bool(dataset.nuclear_models))
        decomposition = _optional(notes, "decomposition", of_bend)
    if settings.headline_mass is not None:
        of_budget = partial(error_budget, whole, settings.headline_mass, sigmas=settings.sigmas)
        budget = _optional(notes, "error budget", of_budget)
    return replace(
        own,
        decomposition=decomposition,
        budget=budget,
        envelopes=envelopes.curves,
        notes=tuple(notes),
    )


def _envelopes(
    dataset: Dataset, methods: tuple[Method, ...] | None, settings: Settings
) -> Envelopes:
    """Those of `methods`, or else the one that suits the model, if there is one."""
    if methods is not None:
        return Envelopes(tuple(_envelope(dataset, method, settings) for method in methods))
    notes: list[str] = []
    method = "gkp" if dataset.spurions else "kp"
    of_method = partial(_envelope, dataset, method, settings)
    found = _optional(notes, f"{METHODS[method]} envelope", of_method)
    return Envelopes(() if found is None else (found,), tuple(notes))


def _pair_fits(linear: Dataset) -> list[LineFit]:
    """Each transition with the reference alone, where the two have enough pairs to test a line.

    A term with an error is not subtracted: common to all points, that error would hide their own.
    """
    reference, *others = linear.names
    exact = tuple(term for term in linear.terms if term.exact)
    if len(others) == 1 and exact == linear.terms:
        return []
    measured, fits = replace(linear, terms=exact), []
    for name in others:
        with suppress(KingfitError), quietly():  # the fit of all has given the warnings
            fits.append(fit_line(measured.select(transitions=[reference, name])))
    return fits


def _envelope(dataset: Dataset, method: str, settings: Settings) -> Envelope:
    """The method's envelope. If the errors of X leave next to none, the one for exact X."""

    def compute(data: Dataset) -> Envelope:
        return algebraic(
            data,
            method,
            settings.masses,
            samples=settings.samples,
            sigmas=settings.sigmas,
            spin=settings.coupling.spin,
            seed=settings.seed,
        ).curve()

    envelope, table = compute(dataset), table_of(dataset)
    if not table.error_modes.size or envelope.upper.count(None) < 0.75 * len(envelope.upper):
        return envelope
    exact = compute(replace(dataset, coefficients=table.with_relative_error(0)))
    note = (
        "With the errors of X, no subset is reliable at most masses. This envelope takes X as "
        "exact, and is for comparison only."
    )
    return replace(
        exact,
        label=f"{exact.label}, X exact",
        title=f"{exact.title}, exact X",
        notes=(note, *exact.notes),
    )
