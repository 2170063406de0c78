"""How a fit to few points overfits them: the sparsity study of arXiv:2506.07303."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from kingfit.base import limits
from kingfit.base.arrays import Floats
from kingfit.base.result import Rows, Summarised, rows_of
from kingfit.base.summary import Summary
from kingfit.errors import ConvergenceError, InputError, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NOISE = 1e-10
PUBLISHED_ZETA = (1.5e-9, 1.7, -3e-10)
PUBLISHED_DELTA = (-0.6, 1.6, 1.0)
WEIGHTS = ("equal", "random")

_FITTED_POINTS = 15
_MOST_PAIRS = 1000
_MOST_NUMBERS = 500_000_000
_CHUNK_NUMBERS = 1_000_000
_MOST_STEPS = 200

#: (theta_1, theta_2, theta_3) of theta_1 / sqrt(n - theta_2) + theta_3
Theta = tuple[float, float, float]


@dataclass(frozen=True)
class SparsityPoint:
    """The mean and the standard deviation, over the mock sets, of two measures of a fit.

    zeta: the relative error of the fitted slopes and intercepts, added in quadrature.
    delta: the mean distance of the points from the fitted line, over noise * sqrt(transitions).
    """

    pairs: int
    transitions: int
    zeta: float
    zeta_spread: float
    delta: float
    delta_spread: float


@dataclass(frozen=True)
class SparsityCurve:
    """The curves fitted to the first 15 numbers of pairs, for one number of transitions."""

    transitions: int
    zeta: Theta
    delta: Theta


@dataclass(frozen=True, repr=False)
class Sparsity(Summarised):
    """zeta and delta from `samples` mock sets at each point, and the curves through them."""

    samples: int
    seed: int
    weights: str
    points: tuple[SparsityPoint, ...]
    curves: tuple[SparsityCurve, ...]

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        published = {"transitions": 2, "zeta": PUBLISHED_ZETA, "delta": PUBLISHED_DELTA}
        return asdict(self) | {"published": published}

    def _tables(self) -> dict[str, Rows]:
        return {"points": rows_of(self.points)}

    def summary(self) -> Summary:
        """The result as a title, paragraphs and tables."""
        from kingfit.presentation.wording.sparsity import summary

        return summary(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """The sensitivity against the size of the data set.

        With `ax`, only the main panel is drawn, on those axes and in their style.
        """
        from kingfit.presentation.figures.sparsity import sparsity_plot

        return sparsity_plot(self, ax=ax)


def sparsity(
    pairs: Sequence[int] = range(3, 21),
    transitions: Sequence[int] = range(2, 7),
    *,
    samples: int = 500,
    weights: str = "equal",
    seed: int = 0,
) -> Sparsity:
    """Fit `samples` mock sets for each number of pairs n and of transitions m.

    A set has n points (x, y_1 ... y_m) on lines y_j = b_j x + c_j, with x spaced evenly from 1 to
    10, b and c drawn once from N(0, 10), and noise of 1e-10 on every coordinate.
    weights: 'equal' fits with the true errors; 'random' with errors drawn from N(0, 1e-10).
    """
    pairs, transitions = sorted(set(pairs)), sorted(set(transitions))
    if weights not in WEIGHTS:
        raise unknown("weights", weights, WEIGHTS)
    if min(pairs, default=0) < 3 or min(transitions, default=0) < 2 or samples < 2:
        raise InputError("the study needs at least 3 pairs, 2 transitions and 2 samples")
    limits.check("pairs", pairs[-1], _MOST_PAIRS)
    limits.check("transitions", transitions[-1], limits.TRANSITIONS)
    limits.check("samples", samples, limits.SAMPLES)
    limits.check("mock values", sum(pairs) * sum(transitions) * samples, _MOST_NUMBERS)
    lines = np.random.default_rng(seed).normal(0, 10, (transitions[-1], 2))
    points, curves = [], []
    for m in transitions:
        own = [
            _point(lines[:m], n, samples, weights, np.random.default_rng([seed, n, m]))
            for n in pairs
        ]
        points += own
        if len(own) > 3:
            n, zeta, delta = np.array([(p.pairs, p.zeta, p.delta) for p in own[:_FITTED_POINTS]]).T
            curves.append(SparsityCurve(m, fit_curve(n, zeta), fit_curve(n, delta)))
    return Sparsity(samples, seed, weights, tuple(points), tuple(curves))


def curve(pairs: Floats, theta: Theta) -> Floats:
    return np.asarray(theta[0] / np.sqrt(pairs - theta[1]) + theta[2])


def fit_curve(pairs: Floats, values: Floats) -> Theta:
    """Least squares for `curve`, which at a fixed theta_2 is a straight line."""

    def at(log_gap: float) -> Theta:
        pole = float(pairs.min() - np.exp(log_gap))
        height, offset = np.polyfit((pairs - pole) ** -0.5, values, 1)
        return float(height), pole, float(offset)

    def misfit(log_gap: float) -> float:
        return float(np.sum((curve(pairs, at(log_gap)) - values) ** 2) / np.sum(values**2))

    return at(scipy.optimize.minimize_scalar(misfit, bounds=(-5, 6), options={"xatol": 1e-8}).x)


def fit_lines(x: Floats, y: Floats, x_errors: Floats, y_errors: Floats) -> tuple[Floats, Floats]:
    """Slopes and intercepts (..., 1) by orthogonal distance regression along the last axis.

    This is York's iteration, on all lines at once.
    """

    def total(values: Floats) -> Floats:
        return np.asarray(values.sum(axis=-1, keepdims=True))

    centred = x - x.mean(axis=-1, keepdims=True)
    slopes = total(centred * y) / total(centred**2)
    for _ in range(_MOST_STEPS):
        weights = 1 / (y_errors**2 + (slopes * x_errors) ** 2)
        x_mean, y_mean = (total(weights * values) / total(weights) for values in (x, y))
        u, v = x - x_mean, y - y_mean
        lever = weights**2 * (u * y_errors**2 + slopes * v * x_errors**2)
        step = total(lever * (v - slopes * u)) / total(lever * u)
        slopes = slopes + step
        if np.all(np.abs(step) <= 1e-13 * (1 + np.abs(slopes))):
            return slopes, y_mean - slopes * x_mean
    raise ConvergenceError("the fits of the mock lines did not converge")


def _point(
    lines: Floats, pairs: int, samples: int, weights: str, random: np.random.Generator
) -> SparsityPoint:
    chunk = max(1, _CHUNK_NUMBERS // (pairs * len(lines)))
    zeta, delta = np.hstack(
        [
            _measures(lines, pairs, min(chunk, samples - start), weights, random)
            for start in range(0, samples, chunk)
        ]
    )
    numbers = (zeta.mean(), zeta.std(ddof=1), delta.mean(), delta.std(ddof=1))
    return SparsityPoint(pairs, len(lines), *map(float, numbers))


def _measures(
    lines: Floats, pairs: int, samples: int, weights: str, random: np.random.Generator
) -> Floats:
    """zeta and delta (2, samples) for `lines` (transitions, 2) of slope and intercept."""
    true_x, (true_slopes, true_intercepts) = np.linspace(1, 10, pairs), lines.T[..., None]
    x = random.normal(true_x, NOISE, (samples, 1, pairs))
    y = random.normal(true_slopes * true_x + true_intercepts, NOISE, (samples, len(lines), pairs))
    x_errors, y_errors = (
        random.standard_normal(values.shape) if weights == "random" else np.ones(pairs)
        for values in (x, y)
    )
    slopes, intercepts = fit_lines(x, y, x_errors, y_errors)
    squares = (slopes / true_slopes - 1) ** 2 + (intercepts / true_intercepts - 1) ** 2
    # The paper's sum starts at the second line.
    zeta = np.sqrt(squares[:, 1:, 0].sum(axis=1))
    heights = y - (slopes * x + intercepts)
    along = np.sum(heights * slopes, axis=1) ** 2 / (1 + np.sum(slopes**2, axis=1))
    distances = np.sqrt(np.sum(heights**2, axis=1) - along)
    return np.array([zeta, distances.mean(axis=1) / (NOISE * np.sqrt(len(lines)))])
