"""How well a nuclear source of unknown size can hide a boson, by chance.

The source is isotropic and Gaussian in d nuclear directions. The chance that it leaves a residual
c times smaller than the boson's shift depends on its size; the largest such chance is what counts.
"""

from functools import cache

import numpy as np
from scipy import special

from kingfit.base.arrays import Floats


def log_tail(sigmas: Floats | float) -> Floats:
    """The logarithm of the two-sided Gaussian tail beyond `sigmas`."""
    return np.asarray(np.log(2) + special.log_ndtr(-np.asarray(sigmas)))


def sigmas_of(log_chance: Floats) -> Floats:
    """The inverse of `log_tail`."""
    return np.asarray(-special.ndtri_exp(log_chance - np.log(2)))


def log_chance(directions: int, factor: Floats | float) -> Floats:
    """The logarithm of the largest chance that the residual is `factor` times below the boson."""
    log_factors, log_chances = _table(directions)
    return np.asarray(np.interp(np.log(factor), log_factors, log_chances))


def hiding_factor(directions: int, sigmas: Floats | float) -> Floats:
    """The c whose chance is that of `sigmas`: 10.64, 2.84, 1.90 and 1.57 at 2 sigma, d = 1 to 4."""
    log_factors, log_chances = _table(directions)
    return np.asarray(np.exp(np.interp(-log_tail(sigmas), -log_chances, log_factors)))


@cache
def _table(directions: int) -> tuple[Floats, Floats]:
    """ln c, rising, and the logarithm of its chance."""
    log_factors = np.geomspace(3e-3, 5, 90)
    edge = np.exp(-log_factors)[:, None, None]
    # The boson's shift is 1. The worst source has about the variance (1 - edge^2) / d.
    variance = (1 - edge**2) / directions * np.geomspace(0.5, 2.5, 9)[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(32)
    radius, order = edge * (nodes + 1) / 2, directions / 2 - 1
    log_density = (order + 1) * np.log(radius) - (radius - 1) ** 2 / (2 * variance)
    log_density += np.log(special.ive(order, radius / variance) / variance)
    chances = special.logsumexp(log_density, b=weights * edge / 2, axis=2)
    top = np.clip(chances.argmax(axis=1), 1, chances.shape[1] - 2)
    left, middle, right = (chances[np.arange(len(top)), top + step] for step in (-1, 0, 1))
    largest = middle + (right - left) ** 2 / (8 * (2 * middle - left - right))
    # Beyond the table, the chance falls with the volume c^-d.
    far = log_factors[-1] + 600, largest[-1] - 600 * directions
    return np.append(log_factors, far[0]), np.append(largest, far[1])
