"""Fit many toys at once, as `kingfit.fit` would one by one."""

from dataclasses import replace

import numpy as np

from kingfit.engine.participant import Participant
from kingfit.methods.coverage import quoted_limits


def evidence(toys, mass):
    first = Participant(toys.dataset(0), np.array([mass]))
    found = first.evidence(np.zeros(len(toys.shifts), int))
    return replace(found, shifts=toys.shifts, masses=toys.masses)


def quoted(sets, mass, sigmas=2.0):
    """The quoted limit of each toy; `sets` has the toys of each data set."""
    return quoted_limits([evidence(toys, mass) for toys in sets], sigmas)


def covered(limits, alpha):
    return limits.converged & (limits.lower <= alpha) & (alpha <= limits.upper)
