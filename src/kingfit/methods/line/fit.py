"""The King line at alpha = 0: slopes, intercepts, linearity, residuals and charge radii."""

import math
import warnings
from dataclasses import replace

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.base.states import state
from kingfit.base.text import phrase
from kingfit.base.threads import on_one_thread
from kingfit.data import Dataset, Measured, Transition
from kingfit.engine.baseline import fit_baseline, regauged
from kingfit.engine.model import KingModel
from kingfit.engine.network import Network, independent_pairs, spanning
from kingfit.engine.points import common_pairs, king_points
from kingfit.engine.significance import RESOLVED_SIGMAS, p_value, significance
from kingfit.errors import InputError, KingfitWarning
from kingfit.methods.describe import describe_model, next_model
from kingfit.methods.line.ratios import ratios
from kingfit.methods.line.result import PLANE_INTERCEPT, KingPoint, Line, LineFit, Radius, Residual
from kingfit.methods.radii.doubts import poor_f, warn_of_doubts
from kingfit.methods.radii.fit import fit_likelihood, radius_changes


@on_one_thread
def fit_line(dataset: Dataset, *, advice: bool = True) -> LineFit:
    """Fit the King line through all transitions, with errors on every shift and mass.

    With spurions, the model is a plane against the first 1 + spurions transitions. Its
    coefficients are each line's `extra`, and `line_ratios` defines the slopes and intercepts.
    Without `advice`, which for a poor fit takes several more fits, `next_model` is empty.
    """
    if len(dataset.names) == 1:
        raise InputError(
            f"{dataset.name}: too few data: a King plot needs at least 2 transitions, but the "
            "data have 1 transition; " + remedies.USE_RADII + " needs no more"
        )
    baseline = fit_baseline(dataset)
    model = regauged(_reference_resolved(baseline.model), range(1 + dataset.spurions))
    modes = model.error_modes
    # (lines, coefficients, modes), the coefficients being the slopes and then the intercepts
    line_modes = np.concatenate(
        [
            modes[at].reshape(len(model.others), -1, model.size)
            for at in (model.slopes, model.intercepts)
        ],
        axis=1,
    )
    lines, reported = _lines(model, line_modes)
    network = model.network
    residuals = network.values - network.design @ model.potentials.ravel()
    radii_from = next((t for t in dataset.transitions if t.field_shift and t.mass_shift), None)
    chi2 = math.nan if dataset.unweighted else baseline.chi2
    return LineFit(
        name=dataset.name,
        model=describe_model(dataset),
        reference=dataset.names[0],
        chi2=chi2,
        dof=model.dof,
        p_value=p_value(chi2, model.dof),
        significance=math.nan if dataset.unweighted else significance(chi2, model.dof),
        lines=lines,
        covariance=tuple(map(tuple, (reported @ reported.T).tolist())),
        points=_points(model, line_modes),
        residuals=tuple(
            Residual(shift.transition, shift.pair, shift.source, residual, shift.error)
            for shift, residual in zip(dataset.shifts, residuals.tolist(), strict=True)
        ),
        radii=() if radii_from is None else _radii(dataset, radii_from),
        radii_from=None if radii_from is None else radii_from.name,
        next_model=next_model(dataset, baseline=baseline) if advice else "",
        notes=_notes(network, radii_from),
    )


def _reference_resolved(model: KingModel) -> KingModel:
    """`model`, if its first transition has enough field shift to serve as an axis."""
    dataset = model.network.dataset
    if dataset.spurions or 0 not in model.others:
        return model
    slope = abs(model.anchor.slopes[0, 0])
    error = float(np.linalg.norm(model.error_modes[model.slopes][0]))
    cause = (
        f"{dataset.name}: the field shift of the reference {dataset.names[0]!r} is only "
        f"{slope / error:.1f} sigma from zero"
    )
    remedy = remedies.other_reference(dataset.names[model.gauge[0]])
    if slope < 1e-3 * error:
        raise InputError(f"{cause}, so there is no slope against it; " + remedy)
    if slope < RESOLVED_SIGMAS * error:
        message = f"{cause}, so the errors of the slopes are not Gaussian, though chi2 holds"
        warnings.warn(f"{message}; " + remedy, KingfitWarning, stacklevel=3)
    return model


def _lines(model: KingModel, line_modes: Floats) -> tuple[tuple[Line, ...], Floats]:
    """The lines, and the error modes (2 lines, modes) of their slopes and intercepts."""
    dataset, gauge = model.network.dataset, len(model.gauge)
    values = np.hstack([model.anchor.slopes, model.anchor.intercepts])[1:]
    errors = np.zeros_like(values)
    errors[gauge - 1 :] = np.linalg.norm(line_modes, axis=2)
    names = [*(f"slope on {name}" for name in dataset.names[:gauge]), PLANE_INTERCEPT]
    names += [term.name for term in dataset.terms if term.free]
    extras = [n for n in range(len(names)) if n not in (0, gauge)]
    if gauge > 1:
        extras += [0, gauge]
    reported, modes = ratios(model) if gauge > 1 else (values[:, :2], line_modes[:, :2])
    numbers = np.dstack([reported, np.linalg.norm(modes, axis=2)]).reshape(-1, 4).tolist()
    lines = []
    for row, (slope, slope_error, intercept, intercept_error) in enumerate(numbers):
        extra = ((names[n], Measured(float(values[row, n]), float(errors[row, n]))) for n in extras)
        name = dataset.names[1 + row]
        lines.append(Line(name, slope, slope_error, intercept, intercept_error, tuple(extra)))
    return tuple(lines), modes.reshape(2 * len(lines), -1)


def _points(model: KingModel, line_modes: Floats) -> tuple[KingPoint, ...]:
    network, anchor, found = model.network, model.anchor, []
    for other, own_modes in zip(model.others, line_modes, strict=True):
        transitions = [*model.gauge, other]
        shared = common_pairs(network, transitions)
        measured = {frozenset(pair) for pair in network.pairs_by_transition[other]}
        # Sums of measured shifts are shown only where they add a pair that is not yet spanned.
        pairs = spanning(shared, [pair for pair in shared if frozenset(pair) in measured])
        if not pairs:
            continue
        points = king_points(network, pairs, transitions)
        nuclear = model.vectors.differences(network.masses, network.incidence(pairs)).T
        normal = np.append(-anchor.slopes[other], 1.0)
        shifts = points.values * points.mu[:, None]
        residuals = shifts @ normal - nuclear @ anchor.intercepts[other]
        errors = np.linalg.norm(normal @ points.modes, axis=1) * np.abs(points.mu)
        line_errors = np.linalg.norm(np.hstack([shifts[:, :-1], nuclear]) @ own_modes, axis=1)
        for row, covariance in enumerate(points.covariances):
            x_error, y_error = np.sqrt(covariance[[0, -1], [0, -1]])
            numbers = (
                *points.values[row, [0, -1]],
                *(x_error, y_error, covariance[0, -1] / (x_error * y_error)),
                *(residuals[row], errors[row], line_errors[row]),
            )
            found.append(KingPoint(network.dataset.names[other], pairs[row], *map(float, numbers)))
    return tuple(found)


def _radii(dataset: Dataset, source: Transition) -> tuple[Radius, ...]:
    """From F and K of `source` alone, and the shifts of all transitions."""
    transitions = (
        t if t == source else replace(t, field_shift=None, mass_shift=None)
        for t in dataset.transitions
    )
    fitted = fit_likelihood(replace(dataset, transitions=tuple(transitions), known_radii=()))
    advice = phrase("For intervals, use {}", remedies.USE_RADII)
    warn_of_doubts(fitted, dataset.pairs, poor_f(fitted, advice))
    return tuple(
        Radius((state(r.isotope), state(r.reference)), r.value, r.error, math.hypot(r.stat, r.syst))
        for r in radius_changes(fitted, dataset.pairs)[0]
    )


def _notes(network: Network, source: Transition | None) -> tuple[str, ...]:
    dataset, notes = network.dataset, []
    unused = [t for t in dataset.transitions if (t.field_shift or t.mass_shift) and t != source]
    if dataset.known_radii or (source and unused):
        what = "The known radii" if dataset.known_radii else "The other transitions' factors"
        notes.append(phrase("{} count only in {}.", what, remedies.USE_RADII))
    if any(independent_pairs(own) < len(network.nodes) for own in network.pairs_by_transition):
        notes.append(
            phrase("To predict the shifts that were not measured, use {}.", remedies.USE_RADII)
        )
    if network.term_modes.size and not dataset.spurions:
        notes.append(
            phrase(
                "Each point's error includes that of the subtracted terms. That part moves all "
                "points together, so the bend can be far more significant than their errors "
                "suggest. For its size, use {}.",
                remedies.USE_DECOMPOSITION,
            )
        )
    return tuple(notes)


def with_errors_from_scatter(dataset: Dataset) -> Dataset:
    """The set marked as unweighted, with its errors scaled until the line's chi2 is its dof."""
    if len(dataset.names) < 2:
        raise InputError(
            f"{dataset.name}: one transition has no scatter to take errors from; "
            + remedies.GIVE_ERROR
        )
    # The masses' errors do not scale, so once is not always enough.
    for _ in range(3):
        baseline = fit_baseline(dataset)
        least = 1e-15 * np.abs(dataset.values).max() / dataset.errors.min()
        scale = max(math.sqrt(baseline.chi2 / baseline.model.dof), float(least))
        shifts = tuple(replace(shift, error=shift.error * scale) for shift in dataset.shifts)
        dataset = replace(dataset, shifts=shifts, unweighted=True, coefficients=None)
    return dataset
