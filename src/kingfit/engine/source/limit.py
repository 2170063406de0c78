"""The coupling at which the p-value of a test with a source falls to the stated level."""

import numpy as np

from kingfit.base.arrays import Bools, Floats, Ints
from kingfit.engine.significance import tail
from kingfit.engine.source.chance import hiding_factor
from kingfit.engine.source.p_value import SourceTest

# In units of a rough guess at the limit. If the first is accepted, there is no limit.
_LADDER = np.concatenate([[1e6, 1e3, 100, 30, 12], 1.4 ** np.arange(6, -7, -1), [0.02, 1e-6]])
_STEPS = 8


def limit(test: SourceTest) -> Floats:
    """(cases,): the largest |alpha| that is accepted; infinite where there is no limit."""
    guess, log_level = _guess(test), np.log(tail(test.sigmas))

    def margin(cases: Ints, alpha: Floats) -> Floats:
        """Zero or more where alpha is accepted."""
        return np.asarray(np.log(np.maximum(test.p_value(cases, alpha), 1e-300)) - log_level)

    # Walk inwards until a coupling is accepted; the limit lies between it and the one before.
    inner, outer = np.zeros_like(guess), np.full_like(guess, np.inf)
    at_inner, at_outer = np.zeros_like(guess), np.zeros_like(guess)
    cases = np.arange(guess.size)
    for rung in _LADDER:
        alpha = rung * guess[cases]
        found = margin(cases, alpha)
        accepted = found >= 0
        inner[cases[accepted]], at_inner[cases[accepted]] = alpha[accepted], found[accepted]
        cases = cases[~accepted]
        outer[cases], at_outer[cases] = alpha[~accepted], found[~accepted]

    # The margin is nearly straight in the logarithm of alpha: regula falsi, in the Illinois form.
    cases = np.flatnonzero((inner > 0) & np.isfinite(outer))
    old, new = np.log(inner[cases]), np.log(outer[cases])
    at_old, at_new = at_inner[cases], at_outer[cases]
    for _ in range(_STEPS):
        trial = new - at_new * (new - old) / np.where(at_new != at_old, at_new - at_old, 1.0)
        found = margin(cases, np.exp(trial))
        crossed = (found >= 0) != (at_new >= 0)
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
        new, at_new = trial, found
    outer[cases] = np.exp(new)
    return outer


def has_limit(test: SourceTest) -> Bools:
    """(cases,): whether a vast coupling is rejected."""
    vast = _LADDER[0] * _guess(test)
    return np.asarray(test.p_value(np.arange(vast.size), vast) < tail(test.sigmas))


def _guess(test: SourceTest) -> Floats:
    """(cases,): roughly the limit of the best set alone."""
    guesses = []
    for residual in test.residuals:
        guess = np.abs(residual.along) + test.sigmas * residual.noise
        if residual.has_source:
            factors = [hiding_factor(int(d), test.sigmas) for d in residual.directions]
            guess = np.maximum(guess, residual.length * factors)
        guesses.append(guess / np.maximum(residual.gain(test.sigmas), 1e-30))
    return np.asarray(np.min(guesses, axis=0))
