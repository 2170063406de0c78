"""The p-value of a coupling, from the residuals of one or several data sets.

Each set has a p-value of its own, which holds for the worst size of its source. Those that are
small are multiplied, and the joint p-value is the chance of so small a product. All of it is in
closed form or a short integral, so no random numbers enter.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from kingfit.base.arrays import Floats, Ints
from kingfit.engine.significance import tail
from kingfit.engine.source.chance import chance_within
from kingfit.engine.source.residual import Residual

_CHUNK = 5000


class _Vote(NamedTuple):
    """A p-value, and alpha over the coupling from which it takes part in full; both (tests,)."""

    p_value: Floats
    progress: Floats


class SourceTest:
    """The test of data sets that share a coupling, at least one of which has a source."""

    def __init__(self, residuals: Sequence[Residual], sigmas: float) -> None:
        self.residuals, self.sigmas = residuals, sigmas
        # Only a p-value below this counts against alpha.
        self._threshold = math.sqrt(tail(sigmas))
        # A set starts to take part at a coupling this many times below the one at which it does so
        # in full. A p-value falls as alpha^-d, so the joint one could rise if it came in faster.
        directions = [residual.directions for residual in residuals if residual.has_source]
        self._fading = 1 + 2 / np.min(directions, axis=0)
        self._gains = [residual.gain(sigmas) for residual in residuals]
        self._errors = [
            np.hypot(np.minimum(residual.x_margin(sigmas), 1) / sigmas, residual.scale_error)
            for residual in residuals
        ]

    def p_value(self, cases: Ints, alpha: Floats) -> Floats:
        """(tests,): the p-value of each `alpha` (tests,), of either sign, in its case (tests,)."""
        found = np.empty(cases.size)
        for start in range(0, cases.size, _CHUNK):
            chunk = slice(start, start + _CHUNK)
            found[chunk] = self._p_value(cases[chunk], np.abs(alpha[chunk]))
        return found

    def _p_value(self, cases: Ints, alpha: Floats) -> Floats:
        by_element: defaultdict[str | int, list[_Vote]] = defaultdict(list)
        complete = []
        for index, whole in enumerate(self.residuals):
            residual = whole[cases]
            shift = self._gains[index][cases] * residual.visible(alpha)
            # The least shift keeps the ratios finite for a set that sees nothing.
            shift = np.maximum(shift, 1e-30 * residual.noise)
            noise = np.hypot(residual.noise / shift, self._errors[index][cases])
            if residual.has_source:
                by_element[residual.element or index].append(_with_source(residual, shift, noise))
            else:
                complete.append((residual.along / shift, noise, residual.tilt * alpha))
        fading = self._fading[cases]
        votes = [_of_one_element(own, fading) for own in by_element.values()]
        if complete:
            along, noise, tilted = np.swapaxes(complete, 0, 1)
            votes.append(_of_complete_sets(along, noise, tilted, self._threshold))
        return _combined(votes, fading, self._threshold)


def _share(progress: Floats, fading: Floats) -> Floats:
    """How far a vote takes part in the test, from 0 to 1."""
    return np.asarray(np.clip((fading * progress - 1) / (fading - 1), 0, 1))


def _with_source(residual: Residual, shift: Floats, noise: Floats) -> _Vote:
    """The largest chance of a residual as short. `noise` is in units of the boson's `shift`."""
    length, p_value = residual.length / shift, np.empty(shift.size)
    for directions in np.unique(residual.directions):
        rows = residual.directions == directions
        p_value[rows] = chance_within(int(directions), length[rows], noise[rows]).max(axis=1)
    # A source of the worst size rarely leaves more than this. A far longer residual shows that the
    # source is too large to hide the boson by a lucky draw.
    usual_length = 1 + 2 / np.sqrt(residual.directions)
    return _Vote(p_value, usual_length / length)


def _of_one_element(votes: Sequence[_Vote], fading: Floats) -> _Vote:
    """Sets on the same nuclei see the same source, so they are several tries at one test."""
    p_values, progress = np.swapaxes(votes, 0, 1)
    tries = np.maximum(_share(progress, fading).sum(axis=0), 1)
    return _Vote(np.minimum(tries * p_values.min(axis=0), 1), progress.max(axis=0))


def _of_complete_sets(along: Floats, noise: Floats, tilted: Floats, threshold: float) -> _Vote:
    """The Gaussian test of the sets' mean residual, for the sign of alpha that it favours.

    along, noise: (sets, tests), in units of the boson's shift. tilted: tilt times alpha.
    """
    weights = noise**-2.0
    error = weights.sum(axis=0) ** -0.5
    # A boson that tilts a King line far enough turns its own shift round, so either sign counts.
    doubt = np.minimum(tilted, 1)
    means = [
        np.average(np.maximum(sign * along, (1 - 2 * doubt) * sign * along), 0, weights)
        for sign in (-1, 1)
    ]
    p_value = np.minimum(2 * special.ndtr((np.maximum(*means) - 1) / error), 1)
    # They take part in full once they are precise enough to pass the threshold.
    return _Vote(p_value, -1 / (error * special.ndtri(threshold / 2)))


def _combined(votes: Sequence[_Vote], fading: Floats, threshold: float) -> Floats:
    """The chance that the p-values below the `threshold` have so small a product.

    Each passes the threshold with at most that chance, and its logarithm then falls short by an
    exponential amount. The sum of k such amounts has the gamma distribution of shape k.
    """
    p_values, progress = np.swapaxes(votes, 0, 1)
    shares = _share(progress, fading)
    shortfall = -np.log(np.clip(p_values / threshold, 1e-300, 1)).sum(axis=0)
    # (1 + votes, tests): the chance that none, one, two... pass the threshold
    passing = np.zeros((1 + len(votes), shortfall.size))
    passing[0] = 1.0
    for chance in shares * threshold:
        passing = (1 - chance) * passing + chance * np.roll(passing, 1, axis=0)
    counts = np.arange(1, len(passing))[:, None]
    as_small = np.sum(passing[1:] * special.gammaincc(counts, shortfall), axis=0)
    # Where none has passed it, the smallest p-value speaks for all.
    smallest = p_values.min(axis=0)
    of_smallest = np.maximum(1 - np.prod(1 - shares * smallest, axis=0), smallest)
    return np.asarray(np.where(shortfall > 0, as_small, of_smallest))
