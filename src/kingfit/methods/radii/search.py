"""The lowest minimum of the radii's likelihood.

At fixed slopes B and F the model is linear, so only those are searched. Where errors rival the
spread of the points, chi2 has several valleys, and a slope can be best reached through infinity.
Each slope that is in doubt is therefore turned through a half circle.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from kingfit.base.arrays import Floats, unit_columns
from kingfit.base.linear_algebra import least_squares
from kingfit.data import Dataset
from kingfit.engine.baseline import fit_baseline, regauged
from kingfit.engine.network import Network, NuclearVectors
from kingfit.engine.significance import POOR_FIT_P_VALUE, p_value
from kingfit.errors import ConvergenceError
from kingfit.methods.radii.fitted import Fitted, Freedom
from kingfit.methods.radii.likelihood import RadiiModel

_STEPS = 200
_ANGLES = 16
# A slope with a smaller relative error has one valley.
_RESOLVED = 0.05
_USUAL_FIELD_SHIFT = 1e9


@dataclass(frozen=True)
class _Point:
    chi2: float
    parameters: Floats
    converged: bool = False


def best_fit(dataset: Dataset) -> Fitted:
    """Fit a data set's shifts, known radii and given factors together."""
    network = Network(dataset)
    if dataset.spurions or any(term.free for term in dataset.terms):
        model, start = _from_baseline(network)
    else:
        model = RadiiModel(network, [_best_resolved(network)])
        start = _first_guess(model)
    freedom = Freedom(model)
    # A step may overflow; it is then not taken.
    with np.errstate(all="ignore"):
        best = _descend(model, start)
        fitted = Fitted(model, freedom, best.parameters)
        for _ in range(0 if dataset.spurions else 4):
            found = [_descend(model, start) for start in _other_valleys(fitted, best.converged)]
            lowest = min(found, key=lambda point: point.chi2, default=best)
            if lowest.chi2 > best.chi2 * (1 - 1e-6) - 1e-6:
                break
            best, fitted = lowest, Fitted(model, freedom, lowest.parameters)
    if not best.converged:
        raise ConvergenceError(
            f"{dataset.name}: the fit of the radii did not converge; check the shifts, the known "
            "radii, and the signs and units of F and K"
        )
    return fitted


def _solve(matrix: Floats, target: Floats) -> Floats:
    """Least squares that leaves alone whatever nothing holds."""
    scaled, norms = unit_columns(matrix)
    if not (np.isfinite(scaled).all() and np.isfinite(target).all()):
        return np.full(len(norms), np.nan)
    return least_squares(scaled, target, rcond=1e-13) / norms


def _best_resolved(network: Network) -> int:
    """The transition whose field shift stands out most from its errors."""
    dataset = network.dataset
    pairs = network.incidence([shift.pair for shift in dataset.shifts])
    inverse_mass = NuclearVectors.of((), network.isotopes, mass_shift=True)
    mu = inverse_mass.differences(network.masses, pairs).T / dataset.errors[:, None]
    pulls = network.values / dataset.errors

    def resolution(transition: int) -> tuple[bool, float]:
        own, given = network.transition_of == transition, dataset.transitions[transition]
        rest = pulls[own] - mu[own] @ _solve(mu[own], pulls[own])
        vanishes = given.field_shift is not None and given.field_shift.value == 0
        return not vanishes, float(np.linalg.norm(rest) + 1e-6 * np.linalg.norm(pulls[own]))

    return max(range(len(dataset.names)), key=resolution)


def _from_baseline(network: Network) -> tuple[RadiiModel, Floats]:
    """With higher-order shifts, the pivot's count as part of the radii: it is the one with an F."""
    transitions = network.dataset.transitions
    given = [(bool(t.field_shift), bool(t.mass_shift)) for t in transitions]
    pivot, king = given.index(max(given)), fit_baseline(network.dataset).model
    rest = combinations((j for j in range(len(given)) if j != pivot), network.dataset.spurions)
    slopes = unit_columns(king.anchor.slopes.T)[0].T
    gauge = max(([pivot, *own] for own in rest), key=lambda g: abs(np.linalg.det(slopes[g])))
    model, king = RadiiModel(network, gauge), regauged(king, gauge)
    start = np.zeros(model.size)
    start[model.slopes] = king.anchor.slopes[model.others].ravel()
    linear = RadiiModel(network, [pivot])
    start[model.field_shift] = _first_guess(linear)[linear.field_shift]
    return model, start


def _first_guess(model: RadiiModel) -> Floats:
    """Rough slopes and F. Divided by its slope, each transition's equations are linear:

    nu_j/B_j = u + k_j/B_j mu,    F r^2 = u - K mu,    F_j/B_j = F,    (K_j - k_j)/B_j = K.
    """
    network, count = model.network, len(model.others)
    own = np.eye(model.size)
    latent, pivot = own[model.latent], own[[model.field_shift, model.mass_shift]]
    inverse, intercepts = np.zeros((2, count + 1, model.size))
    inverse[model.others] = own[model.slopes]
    intercepts[model.others] = own[model.intercepts][:: len(model.nuclear)]
    # The pivot's slope is 1, and takes the place of a mass, which plays no part here.
    inverse[model.gauge, -1] = 1.0
    which, mu = network.transition_of, model.nuclear[0][:, None]
    sizes = [np.abs(network.values[which == t]).max() or 1.0 for t in range(count + 1)]
    shifts = network.values[:, None] * inverse[which] - model.on_shifts @ latent
    shifts -= model.on_shifts @ mu * intercepts[which]
    radii = model.inputs[: len(model.on_radii), None] * pivot[0]
    radii -= model.on_radii @ (latent - mu * pivot[1] + own[model.constant])
    factors = [
        (value * inverse[t] - pivot[kind] - kind * intercepts[t]) * (np.ptp(mu) if kind else 1)
        for (t, kind), value in zip(model.given, model.inputs[len(radii) :], strict=True)
    ]
    # The pivot's own shifts weigh most, so that noise cannot shrink the whole solution.
    weights = np.where(which == model.gauge[0], 1e3, 1.0)[:, None]
    system = np.vstack([weights * shifts, radii, *factors])
    usual = np.zeros(model.size)
    usual[model.slopes] = [sizes[model.gauge[0]] / sizes[j] for j in model.others]
    usual[[model.field_shift, -1]] = _USUAL_FIELD_SHIFT, 1.0
    # Fitting the rest first leaves the usual values wherever the data say nothing.
    searched = [*range(model.slopes.start, model.slopes.stop), model.field_shift]
    for free in (np.delete(np.arange(model.size), [*searched, -1]), np.arange(model.size - 1)):
        solution = usual.copy()
        solution[free] -= _solve(system[:, free], system @ usual)
        usual = np.where(np.abs(solution) > 1e-9 * np.abs(usual), solution, usual)
    start = np.zeros(model.size)
    start[model.slopes], start[model.field_shift] = 1 / usual[model.slopes], usual[searched[-1]]
    return start


def _searched(model: RadiiModel) -> list[int]:
    """The slopes, and F if known radii bear on it; given factors alone are linear in F."""
    slopes = list(range(model.slopes.start, model.slopes.stop))
    return [*slopes, model.field_shift] if model.calibrated else slopes


def _projected(model: RadiiModel, parameters: Floats) -> _Point:
    """The best point at these slopes and this F."""
    jacobian, residuals = model.linearise(parameters)
    jacobian[:, _searched(model)] = 0.0
    step = _solve(jacobian, residuals)
    chi2 = float(np.sum((residuals - jacobian @ step) ** 2))
    return _Point(chi2, parameters + step) if np.isfinite(chi2) else _Point(np.inf, parameters)


def _moved(model: RadiiModel, parameters: Floats, step: Floats) -> _Point:
    """The step is taken straight in each transition's F, along which all narrow valleys lie."""
    step = step.copy()
    if len(model.gauge) == 1 and model.calibrated:
        step[model.slopes] /= 1 + step[model.field_shift] / parameters[model.field_shift]
    return _projected(model, parameters + step)


def _descend(model: RadiiModel, start: Floats) -> _Point:
    """Gauss-Newton steps, each with a search along its line."""
    # The first solution brings in the mass shift, through which the masses' errors act.
    point, before = _projected(model, _projected(model, start).parameters), np.inf
    for _ in range(_STEPS if np.isfinite(point.chi2) else 0):
        jacobian, residuals = model.linearise(point.parameters)
        step, chi2 = _solve(jacobian, residuals), float(residuals @ residuals)
        gain = float(np.sum((jacobian @ step) ** 2))
        if not np.isfinite(gain):
            return _Point(np.inf, start)
        # Where chi2 no longer falls, only rounding is left, unless the step promises much.
        stopped = _Point(chi2, point.parameters, converged=gain < 1e-2 + 1e-7 * chi2)
        if gain < 1e-10 + 1e-13 * chi2 or (chi2 >= before and stopped.converged):
            return stopped
        trial, length = _moved(model, point.parameters, step), 1.0
        curvature = (trial.chi2 - chi2 + 2 * gain) / gain
        if abs(curvature - 1) > 0.3:
            length = float(1 / np.clip(curvature, 0.1, 10))
            other = _moved(model, point.parameters, length * step)
            trial = min(trial, other, key=lambda found: found.chi2)
        while trial.chi2 >= chi2 and length > 1e-6 and gain > 1e-5:
            length /= 4
            trial = _moved(model, point.parameters, length * step)
        if trial.chi2 >= chi2:
            return stopped
        point, before = trial, chi2
    return point


def _other_valleys(fitted: Fitted, converged: bool) -> list[Floats]:
    """Starts in the valleys that turning each doubtful slope reveals."""
    model, searched = fitted.model, _searched(fitted.model)
    slopes = fitted.estimate(lambda expansion: expansion.parameters[searched])
    doubtful = np.linalg.norm(slopes.gain, axis=1) > _RESOLVED * np.abs(slopes.values)
    doubtful |= not converged or p_value(fitted.chi2, fitted.dof) < POOR_FIT_P_VALUE
    doubtful &= fitted.determines(lambda expansion: expansion.parameters[searched])
    if not doubtful.any():
        return []
    # The line's direction: each transition's response, then the radius's, then the pivot's.
    errors = model.network.dataset.errors
    units = [np.median(errors[model.network.transition_of == t]) for t in model.others]
    own, responses = np.median(errors[model.network.transition_of == model.gauge[0]]), slopes.values
    if model.calibrated:
        radii = np.linalg.norm(model.input_modes[: len(model.on_radii)], axis=1)
        units.append(np.median(radii[radii > 0]) if radii.any() else 1e-3)
        responses = np.append(responses[:-1], 1 / responses[-1])
    scale = np.divide(units, own)
    direction, starts = np.append(responses / scale, 1.0), []
    for axis in [*np.flatnonzero(doubtful), -1][: 1 if len(searched) == 1 else None]:
        scan = []
        for angle in np.pi * ((np.arange(_ANGLES) + 0.5) / _ANGLES - 0.5):
            turned, parameters = direction.copy(), np.zeros(model.size)
            turned[axis] = np.tan(angle) * np.linalg.norm(np.delete(direction, axis))
            parameters[model.field_shift] = 1 / _USUAL_FIELD_SHIFT
            parameters[searched] = turned[:-1] * scale / turned[-1]
            parameters[model.field_shift] **= -1
            scan.append(_projected(model, parameters))
        chi2 = np.array([point.chi2 for point in scan])
        valleys = (chi2 < np.roll(chi2, 1)) & (chi2 <= np.roll(chi2, -1))
        starts += [scan[n].parameters for n in np.flatnonzero(valleys)]
    return starts
