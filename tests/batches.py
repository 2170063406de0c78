"""Fit many toys at once, as `kingfit.fit` would one by one."""

from dataclasses import replace

import numpy as np

from kingfit.engine.mass_scan import MassScan
from kingfit.methods.bound.coverage import quoted_limits


def with_x(toys, mass, random=None):
    """With `random`, each toy's table of X is off by its errors."""
    first = MassScan(toys.dataset(0), np.array([mass]))
    found = first.at(np.zeros(len(toys.shifts), int))
    x = found.x.copy()
    if random is not None:
        x[..., 0] += (x[..., 1:] @ random.normal(size=(len(x), x.shape[2] - 1, 1)))[..., 0]
        x *= np.exp(found.scale_error * random.normal(size=(len(x), 1, 1)))
    return replace(found, x=x, shifts=toys.shifts, masses=toys.masses)


def quoted(sets, mass, sigmas=2.0, random=None):
    """The quoted limit of each toy; `sets` has the toys of each data set."""
    return quoted_limits([with_x(toys, mass, random) for toys in sets], sigmas)


def covered(limits, alpha):
    return limits.converged & (limits.lower <= alpha) & (alpha <= limits.upper)
