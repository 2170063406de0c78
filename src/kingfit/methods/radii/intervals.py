"""Intervals of radii where F is poorly known, from the profile of the likelihood.

A radius is a field shift divided by F, so its error is then not symmetric. At a fixed F, though,
it is Gaussian, with a value r(F) and an error s(F). If that F costs chi2 an amount z(F)^2, the
interval of N sigma is the range of r(F) +- s(F) sqrt(N^2 - z(F)^2) over all F. For one shift with
a given F and K this is Fieller's interval of a ratio.

F is scanned as best F times tan(angle), since known radii can let it pass through infinity.
"""

import math
from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats, unit_columns
from kingfit.base.spline import CubicSpline
from kingfit.methods.radii.fitted import Fitted, Pick
from kingfit.methods.radii.likelihood import Expansion
from kingfit.methods.radii.result import Interval

#: With this relative error of F, or a larger one, symmetric errors mislead.
POOR_F = 0.15
SIGMAS = (1.0, 2.0)
# An interval this close to the linear one, relatively or in fm^2, says nothing new.
_SAME_REACH, _EXACT_RADIUS = 0.04, 1e-6
# With F known this well, no interval differs from the linear one by more than half of that.
_WELL_KNOWN_F = _SAME_REACH / 4
_BEST_ANGLE = math.pi / 4
# At the angles 0 and pi, F is zero. The scan comes this close to them.
_EDGE = 1e-6
_LARGEST_STEP = 0.15
_MOST_NODES = 60
_MOST_ITERATIONS = 20


@dataclass(frozen=True)
class _Node:
    """The best fit at one F. Values and errors are times sin(angle), and so finite at F = 0."""

    angle: float
    sigmas: float
    values: Floats
    errors: Floats
    parameters: Floats


def relative_error_of_f(fitted: Fitted) -> float:
    """That of the best known F; zero if the fit determines none."""
    rows = fitted.model.factored

    def pick(expansion: Expansion) -> Floats:
        return expansion.factors[rows, 0]

    fields = fitted.estimate(pick)
    errors = np.sqrt(np.diag(fitted.covariance(fields)))
    known = fitted.determines(pick) & (fields.values != 0)
    return float(min(errors[known] / np.abs(fields.values[known]), default=0.0))


def intervals(fitted: Fitted, pick: Pick) -> list[tuple[Interval, ...]]:
    """For each picked quantity, its intervals of one and two sigma.

    There are none if the linear errors say the same: where F is well known, or where it comes
    from known radii and precise shifts, since the radii are then linear in those. Any coarser
    choice would cost coverage, since an F that comes out too large also looks better known.
    """
    estimates, spread = fitted.estimate(pick), relative_error_of_f(fitted)
    none: list[tuple[Interval, ...]] = [() for _ in estimates.values]
    if not none or spread < _WELL_KNOWN_F:
        return none
    best = _node(fitted, pick, _BEST_ANGLE, fitted.parameters)
    step = min(spread / 4, _LARGEST_STEP)
    nodes = [*_walk(fitted, pick, best, -step)[::-1], best, *_walk(fitted, pick, best, step)]
    found = list(zip(*(_ends(nodes, sigmas) for sigmas in SIGMAS), strict=True))
    errors = np.sqrt(np.diag(fitted.covariance(estimates)))
    widest = (own[-1] for own in found)
    return none if all(map(_is_linear, widest, estimates.values, errors)) else found


def _is_linear(interval: Interval, value: float, error: float) -> bool:
    if interval.lower is None or interval.upper is None:
        return False
    reaches = np.array([value - interval.lower, interval.upper - value])
    return np.allclose(reaches, interval.sigmas * error, rtol=_SAME_REACH, atol=_EXACT_RADIUS)


def _walk(fitted: Fitted, pick: Pick, start: _Node, step: float) -> list[_Node]:
    """Nodes about half a sigma apart, until the widest interval is passed or F reaches zero."""
    nodes, last = [], start
    for _ in range(_MOST_NODES):
        angle = min(max(last.angle + step, _EDGE), math.pi - _EDGE)
        node = _node(fitted, pick, angle, last.parameters)
        rise = abs(node.sigmas - last.sigmas)
        if rise > 1 and abs(step) > _EDGE:
            step /= 2
            continue
        nodes.append(node)
        if abs(node.sigmas) > max(SIGMAS) or angle in (_EDGE, math.pi - _EDGE):
            break
        if rise < 0.25:
            step = math.copysign(min(2 * abs(step), _LARGEST_STEP), step)
        last = node
    return nodes


def _node(fitted: Fitted, pick: Pick, angle: float, start: Floats) -> _Node:
    model, parameters = fitted.model, start.copy()
    parameters[model.field_shift] = fitted.parameters[model.field_shift] * math.tan(angle)
    rank = fitted.basis.shape[1] - 1
    for _ in range(_MOST_ITERATIONS):
        jacobian, residuals = model.linearise(parameters)
        jacobian[:, model.field_shift] = 0.0
        scaled, norms = unit_columns(jacobian)
        left, sizes, right = np.linalg.svd(scaled, full_matrices=False)
        modes = right[:rank].T / np.maximum(sizes[:rank], 1e-16) / norms[:, None]
        modes[model.field_shift] = 0.0
        pulls = residuals @ left[:, :rank]
        parameters += modes @ pulls
        if pulls @ pulls < 1e-3:
            break
    picked = pick(model.expand(parameters))
    rise = max(float(residuals @ residuals - pulls @ pulls) - fitted.chi2, 0.0)
    return _Node(
        angle,
        math.copysign(math.sqrt(rise), angle - _BEST_ANGLE),
        picked[:, -1] * math.sin(angle),
        np.linalg.norm(picked[:, :-1] @ modes, axis=1) * math.sin(angle),
        parameters,
    )


def _ends(nodes: list[_Node], sigmas: float) -> list[Interval]:
    """Each quantity's interval, from curves through the nodes."""
    known = [node.angle for node in nodes]
    cost = CubicSpline(known, [node.sigmas for node in nodes])
    crossings = [cost.crossings(level) for level in (-sigmas, sigmas)]
    first, last = min(crossings[0], default=known[0]), max(crossings[1], default=known[-1])
    # The angles crowd at both ends, where the square root below changes fastest.
    angles = first + (last - first) * (1 - np.cos(np.linspace(0, math.pi, 400))) / 2
    room = sigmas**2 - cost(angles) ** 2
    angles, room = angles[room > -1e-9], np.maximum(room[room > -1e-9], 0)
    values = CubicSpline(known, [node.values for node in nodes])(angles)
    errors = np.abs(CubicSpline(known, [node.errors for node in nodes])(angles))
    reach, sines = errors * np.sqrt(room)[:, None], np.sin(angles)[:, None]
    lower, upper = ((values + sign * reach) / sines for sign in (-1, 1))
    # An end that is set at F = 0 grows without bound as the scan comes closer.
    at_zero = sines[:, 0] < 2 * _EDGE

    def highest(ends: Floats) -> float | None:
        return None if at_zero[np.argmax(ends)] else float(ends.max())

    found = []
    for own_lower, own_upper in zip(lower.T, upper.T, strict=True):
        below = highest(-own_lower)
        found.append(Interval(sigmas, None if below is None else -below, highest(own_upper)))
    return found
