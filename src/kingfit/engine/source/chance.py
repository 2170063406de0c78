"""How often a nuclear source of unknown size hides a boson.

All lengths are in units of the boson's own shift. The source is Gaussian and alike in each of the d
nuclear directions. Noise is counted along the boson's direction alone: in any other it could only
lengthen the residual, so leaving it out there errs on the safe side.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from kingfit.base.arrays import Floats
from kingfit.engine.significance import tail

#: The root mean square lengths of the source that are tried; the first stands for none. A longer
#: one than the boson's shift leaves a short residual less often.
SOURCE_SIZES = np.array([1e-4, 0.07, 0.14, 0.21, 0.28, 0.35, 0.42, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
# The integral along the boson's direction ends where the density has fallen this many sigmas.
_REACH = 6.0


def chance_within(directions: int, length: Floats, noise: Floats) -> Floats:
    """(..., sizes): the chance that boson, source and noise add up to less than `length` (...).

    `noise` (...) is the standard error along the boson's direction.
    """
    length, noise = length[..., None, None], noise[..., None, None]
    source = SOURCE_SIZES[:, None] / math.sqrt(directions)
    spread = np.hypot(noise, source)
    lowest = 1 - np.hypot(np.maximum(1 - length, 0), _REACH * spread)
    highest = 1 + _REACH * spread
    # With along = length * sin(angle), the rim of the ball is smooth enough for Gauss's rule.
    first, last = (np.arcsin(np.clip(end / length, -1, 1)) for end in (lowest, highest))
    angle = first + (last - first) * (_NODES + 1) / 2
    along, across = length * np.sin(angle), length * np.cos(angle)
    density = np.exp(-0.5 * ((along - 1) / spread) ** 2) / (spread * math.sqrt(2 * math.pi))
    integrand = density * across * (last - first) / 2 * _within(directions - 1, across / source)
    return np.asarray(np.minimum(integrand @ _WEIGHTS, 1.0))


def _within(directions: int, radius: Floats) -> Floats:
    """The chance that a vector of unit normal numbers is shorter than `radius`."""
    if directions == 0:
        return np.ones_like(radius)
    if directions == 1:
        # The same as the general case, and several times faster.
        return np.asarray(special.erf(radius / math.sqrt(2)))
    return np.asarray(special.chdtr(directions, radius**2))


@cache
def hiding_factor(directions: int, sigmas: float) -> float:
    """About how many times the residual a limit is, where the source outweighs the noise.

    It is 10.6, 2.8, 1.9 and 1.6 at 2 sigma for d = 1 to 4: the ball of the residual's length, times
    the largest density that a source can have at its centre, is the chance of that many sigmas.
    """
    half = directions / 2
    log_chance_per_volume = half * (math.log(half) - 1) - math.lgamma(half + 1)
    log_level = math.log(tail(sigmas))
    return math.exp((log_chance_per_volume - log_level) / directions)
