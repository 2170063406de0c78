"""Run an analysis: the joint fit, then each data set's lines, decomposition and envelopes."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import TypeVar

import numpy as np

from kingfit.analysis.labels import set_labels
from kingfit.analysis.results import Results, SetResults
from kingfit.analysis.specification import Analysis, Method, Settings
from kingfit.base.version import __version__
from kingfit.data import Dataset
from kingfit.engine.baseline import linear_part
from kingfit.engine.electronic import mass_grid, table_of
from kingfit.errors import InputError, KingfitError, KingfitWarning
from kingfit.methods.algebraic import METHODS, Envelope, algebraic
from kingfit.methods.decomposition import decompose
from kingfit.methods.fit import fit
from kingfit.methods.line import fit_line
from kingfit.methods.line_result import LineFit
from kingfit.methods.radii import fit_radii
from kingfit.planning.budget import error_budget

T = TypeVar("T")


def run_analysis(analysis: Analysis, workers: int | None = 1) -> Results:
    """Everything that the report shows. The headline is at the lowest mass that has a limit.

    If no data set has an X there is no bound, and the rest is still found.
    """
    settings, datasets = analysis.settings, analysis.datasets
    names = [dataset.name for dataset in datasets]
    if len(set(names)) < len(names):
        raise InputError(f"two data sets share a name ({', '.join(names)}): give each its own")
    for dataset in datasets:
        dataset.require_errors("a report")
    bound, headline_mass, resolved = None, None, settings
    if any(dataset.coefficients is not None for dataset in datasets):
        masses = mass_grid(datasets, settings.masses)
        if settings.headline_mass is not None:
            masses = mass_grid(datasets, np.append(masses, settings.headline_mass))
        bound = fit(datasets, masses, sigmas=settings.sigmas, spin=settings.spin, workers=workers)
        bounded = (point.mass_eV for point in bound.points if point.quoted_magnitude is not None)
        headline_mass = settings.headline_mass or next(bounded, float(masses[0]))
        resolved = replace(settings, masses=tuple(masses.tolist()), headline_mass=headline_mass)
    sets = tuple(
        _set_results(dataset, methods, resolved)
        for dataset, methods in zip(datasets, analysis.methods, strict=True)
    )
    labels = set_labels(datasets, analysis.files)
    return Results(
        analysis.title,
        __version__,
        settings,
        headline_mass,
        datasets,
        bound,
        sets,
        labels,
        analysis.other_limits,
    )


def _set_results(
    dataset: Dataset, methods: tuple[Method, ...] | None, settings: Settings
) -> SetResults:
    notes: list[str] = []

    def optional(what: str, compute: Callable[[], T]) -> T | None:
        try:
            return compute()
        except KingfitError as error:
            notes.append(f"No {what}: {error}.")
            return None

    radii, budget, mass = None, None, settings.headline_mass
    if dataset.known_radii or any(t.field_shift and t.mass_shift for t in dataset.transitions):
        # With one transition the radii are all that there is to find.
        of_radii = partial(fit_radii, dataset)
        radii = optional("charge radii", of_radii) if len(dataset.names) > 1 else of_radii()
    envelopes: tuple[Envelope, ...] = ()
    if dataset.coefficients is None or mass is None:
        line = optional("King plot", lambda: fit_line(dataset)) if radii else fit_line(dataset)
        if line is None:
            return SetResults(None, None, None, None, (), tuple(notes), radii=radii)
    else:
        whole = optional("line through all transitions", lambda: fit_line(dataset))
        if whole is None:
            # The fit went through without the transitions that have no X; so can the rest.
            has_x = np.ravel(np.isfinite(dataset.coefficients.values).any(axis=0))
            dataset = dataset.select(transitions=list(compress(dataset.names, has_x)))
        line = whole or fit_line(dataset)
        if methods is None:
            method = "gkp" if dataset.spurions else "kp"
            found = optional(
                f"{METHODS[method]} envelope", lambda: _envelope(dataset, method, settings)
            )
            envelopes = () if found is None else (found,)
        else:
            envelopes = tuple(_envelope(dataset, method, settings) for method in methods)
        budget = optional(
            "error budget", lambda: error_budget(dataset, mass, sigmas=settings.sigmas)
        )
    linear = linear_part(dataset)
    return SetResults(
        linear=line if linear == dataset else fit_line(linear),
        modelled=None if linear == dataset else line,
        decomposition=optional("decomposition", lambda: decompose(dataset)),
        budget=budget,
        envelopes=envelopes,
        notes=tuple(notes),
        pairs=tuple(_pair_fits(linear)),
        radii=radii,
    )


def _pair_fits(linear: Dataset) -> list[LineFit]:
    """Each transition with the reference alone, where the two have enough pairs to test a line.

    A term with an error is not subtracted: common to all points, that error would hide their own.
    """
    reference, *others = linear.names
    exact = tuple(term for term in linear.terms if not term.known(linear.names)[1].any())
    if len(others) == 1 and exact == linear.terms:
        return []
    measured, fits = replace(linear, terms=exact), []
    for name in others:
        with suppress(KingfitError), warnings.catch_warnings():
            warnings.simplefilter("ignore", KingfitWarning)  # the fit of all has given them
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
            spin=settings.spin,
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
    return replace(exact, label=f"{exact.label}, X exact", notes=(note, *exact.notes))
