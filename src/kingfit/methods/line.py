"""The King line at alpha = 0: slopes, intercepts, linearity, residuals and charge radii."""

import warnings

import numpy as np

from kingfit.base import remedies
from kingfit.base.arrays import Floats
from kingfit.data import Dataset, Measured
from kingfit.engine.baseline import fit_baseline, regauged
from kingfit.engine.model import KingModel
from kingfit.engine.network import spanning
from kingfit.engine.points import common_pairs, king_points
from kingfit.engine.significance import RESOLVED_SIGMAS, p_value, significance
from kingfit.errors import InputError, KingfitWarning
from kingfit.methods.describe import describe_model, next_model
from kingfit.methods.line_result import KingPoint, Line, LineFit, Radius, Residual


def fit_line(dataset: Dataset) -> LineFit:
    """Fit the King line through all transitions, with errors on every shift and mass.

    With spurions, the lines are against the first 1 + spurions transitions.
    """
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
    reported = line_modes[:, [0, len(model.gauge)]].reshape(-1, model.size)
    network = model.network
    residuals = network.values - network.design @ model.potentials.ravel()
    radii_from = next((t for t in dataset.transitions if t.field_shift and t.mass_shift), None)
    return LineFit(
        name=dataset.name,
        model=describe_model(dataset),
        reference=dataset.names[0],
        chi2=baseline.chi2,
        dof=model.dof,
        p_value=p_value(baseline.chi2, model.dof),
        significance=significance(baseline.chi2, model.dof),
        lines=_lines(model, line_modes),
        covariance=tuple(map(tuple, (reported @ reported.T).tolist())),
        points=_points(model, line_modes),
        residuals=tuple(
            Residual(shift.transition, shift.pair, shift.source, residual, shift.error)
            for shift, residual in zip(dataset.shifts, residuals.tolist(), strict=True)
        ),
        radii=() if radii_from is None else _radii(model, modes, radii_from.name),
        radii_from=None if radii_from is None else radii_from.name,
        next_model=next_model(dataset),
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
    remedy = remedies.OTHER_REFERENCE.format(dataset.names[model.gauge[0]])
    if slope < 1e-3 * error:
        raise InputError(f"{cause}, so there is no slope against it; {remedy}")
    if slope < RESOLVED_SIGMAS * error:
        message = f"{cause}, so the errors of the slopes are not Gaussian, though chi2 holds"
        warnings.warn(f"{message}; {remedy}", KingfitWarning, stacklevel=3)
    return model


def _lines(model: KingModel, line_modes: Floats) -> tuple[Line, ...]:
    dataset, gauge = model.network.dataset, len(model.gauge)
    values = np.hstack([model.anchor.slopes, model.anchor.intercepts])[model.others].tolist()
    errors = np.linalg.norm(line_modes, axis=2).tolist()
    names = [f"slope on {name}" for name in dataset.names[1:gauge]]
    names += [term.name for term in dataset.terms if term.free]
    lines = []
    for name, value, error in zip(dataset.names[gauge:], values, errors, strict=True):
        extra = [Measured(*entry) for entry in zip(value, error, strict=True)]
        intercept, slope = extra.pop(gauge), extra.pop(0)
        named = tuple(zip(names, extra, strict=True))
        lines.append(Line(name, slope.value, slope.error, intercept.value, intercept.error, named))
    return tuple(lines)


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


def _radii(model: KingModel, modes: Floats, name: str) -> tuple[Radius, ...]:
    """(nu - K mu)/F on each pair, from the fitted shifts, which all transitions help to fix."""
    network, dataset = model.network, model.network.dataset
    field_shift, mass_shift = (
        dataset.transition(name).field_shift,
        dataset.transition(name).mass_shift,
    )
    assert field_shift is not None
    assert mass_shift is not None
    if field_shift.value == 0:
        raise InputError(f"{dataset.name}: F of {name!r} is zero, so it gives no charge radius")
    row, on_nodes = dataset.names.index(name), network.on_nodes(dataset.pairs)
    mu = on_nodes @ model.nuclear[0]
    radii = (on_nodes @ model.potentials[row] - mass_shift.value * mu) / field_shift.value
    gradient = on_nodes @ model.derivatives()[:, row].T
    mu_by_mass = network.incidence(dataset.pairs) * model.vectors.gradient(model.anchor.masses)[0]
    gradient[:, model.masses] -= mass_shift.value * mu_by_mass * network.mass_errors
    measured = np.linalg.norm(gradient @ modes, axis=1)
    total = np.linalg.norm([measured, mu * mass_shift.error, radii * field_shift.error], axis=0)
    errors = np.array([total, measured]) / abs(field_shift.value)
    return tuple(map(Radius, dataset.pairs, radii.tolist(), *errors.tolist()))
