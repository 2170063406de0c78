"""Fit many toys at once, as `kingfit.fit` would one by one."""

import math
from dataclasses import replace

import numpy as np

from kingfit.engine.mass_scan import MassScan
from kingfit.engine.source.p_value import SourceTest
from kingfit.engine.source.residual import residual_of
from kingfit.methods.bound.coverage import quoted_limits


def with_x(toys, mass, random=None, scan=None):
    """With `random`, each toy's table of X is off by its errors."""
    scan = scan or MassScan(toys.dataset(0), np.array([mass]))
    found = scan.at(np.zeros(len(toys.shifts), int))
    x = found.x.copy()
    if random is not None:
        x[..., 0] += (x[..., 1:] @ random.normal(size=(len(x), x.shape[2] - 1, 1)))[..., 0]
        x *= np.exp(found.scale_error * random.normal(size=(len(x), 1, 1)))
    return replace(found, x=x, shifts=toys.shifts, masses=toys.masses)


def quoted(sets, mass, sigmas=2.0, random=None):
    """The quoted limit of each toy; `sets` has the toys of each data set."""
    return quoted_limits([with_x(toys, mass, random) for toys in sets], sigmas)


def accepted(sets, scans, alpha, sigmas=2.0, random=None):
    """Whether each toy's p-value accepts `alpha`, with the sources as the sets declare them.

    The limit is the largest accepted coupling, so it covers at least this often. `scans` are those
    of the real data, since `fit` would refuse toys whose source turns the slopes far from X.
    """
    residuals = [
        residual_of(with_x(toys, None, random, scan), sigmas, has_source=toys.data.unexplained)
        for toys, scan in zip(sets, scans, strict=True)
    ]
    count = len(sets[0].shifts)
    p_values = SourceTest(residuals, sigmas).p_value(np.arange(count), np.full(count, alpha))
    return p_values >= math.erfc(sigmas / math.sqrt(2))


def covered(limits, alpha):
    return limits.converged & (limits.lower <= alpha) & (alpha <= limits.upper)
