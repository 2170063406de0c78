"""Run an analysis: the joint fit, then each data set's lines, decomposition and envelopes."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from typing import TypeVar

import numpy as np

from kingfit.analysis.results import Results, SetResults
from kingfit.analysis.specification import Analysis, Method, Settings
from kingfit.base.version import __version__
from kingfit.data import Dataset
from kingfit.engine.baseline import linear_part
from kingfit.engine.electronic import mass_grid, table_of
from kingfit.errors import InputError, KingfitError
from kingfit.methods.algebraic import METHODS, Envelope, algebraic
from kingfit.methods.decomposition import decompose
from kingfit.methods.fit import fit
from kingfit.methods.line import fit_line
from kingfit.planning.budget import error_budget

T = TypeVar("T")


def run_analysis(analysis: Analysis) -> Results:
    """Everything that the report shows. The headline is at the lowest mass that has a limit."""
    settings, datasets = analysis.settings, analysis.datasets
    names = [dataset.name for dataset in datasets]
    if len(set(names)) < len(names):
        raise InputError(f"two data sets share a name ({', '.join(names)}): give each its own")
    masses = mass_grid(datasets, settings.masses)
    if settings.headline_mass is not None:
        masses = mass_grid(datasets, np.append(masses, settings.headline_mass))
    bound = fit(datasets, masses, sigmas=settings.sigmas, spin=settings.spin)
    bounded = (point.mass_eV for point in bound.points if point.status == "bounded")
    headline_mass = settings.headline_mass or next(bounded, float(masses[0]))
    resolved = replace(settings, masses=tuple(masses.tolist()), headline_mass=headline_mass)
    sets = tuple(
        _set_results(dataset, methods, resolved, headline_mass)
        for dataset, methods in zip(datasets, analysis.methods, strict=True)
    )
    return Results(
        analysis.title,
        __version__,
        settings,
        headline_mass,
        datasets,
        bound,
        sets,
        analysis.other_limits,
    )


def _set_results(
    dataset: Dataset, methods: tuple[Method, ...] | None, settings: Settings, mass: float
) -> SetResults:
    notes: list[str] = []

    def optional(what: str, compute: Callable[[], T]) -> T | None:
        try:
            return compute()
        except KingfitError as error:
            notes.append(f"No {what}: {error}.")
            return None

    line = optional("line through all transitions", lambda: fit_line(dataset))
    if line is None:
        # The fit went through without the transitions that have no X; so can the rest.
        has_x = np.ravel(np.isfinite(table_of(dataset).values).any(axis=0))
        dataset = dataset.select(transitions=list(compress(dataset.names, has_x)))
        line = fit_line(dataset)
    linear = linear_part(dataset)
    envelopes: tuple[Envelope, ...]
    if methods is None:
        method = "gkp" if dataset.spurions else "kp"
        found = optional(
            f"{METHODS[method]} envelope", lambda: _envelope(dataset, method, settings)
        )
        envelopes = () if found is None else (found,)
    else:
        envelopes = tuple(_envelope(dataset, method, settings) for method in methods)
    return SetResults(
        linear=line if linear == dataset else fit_line(linear),
        modelled=None if linear == dataset else line,
        decomposition=optional("decomposition", lambda: decompose(dataset)),
        budget=optional(
            "error budget", lambda: error_budget(dataset, mass, sigmas=settings.sigmas)
        ),
        envelopes=envelopes,
        notes=tuple(notes),
    )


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
