"""The critical Delta chi2 where X is barely known to differ from zero.

Near a zero of X, a large alpha and the errors of X can fit the noise of several transitions at
once, so Delta chi2 has more than one degree of freedom. This is the problem of weak instruments,
and the cure is Moreira's (Econometrica 71, 1027): take the critical value given what the data say
about the true X, which leaves a distribution with no unknown in it.
"""

import numpy as np
from scipy import special

from kingfit.base.arrays import Floats
from kingfit.engine.components import Components

_DIRECTIONS = 64
_RIVALS = 20
_BEYOND = np.array([1.0, 2.0, 5.0, 20.0, 1e6])
_CHUNK_NUMBERS = 1_000_000


def critical_values(parts: Components, ends: Floats, sigmas: Floats) -> Floats:
    """The Delta chi2 (2, cases) for intervals whose `ends` (2, cases) are at `sigmas` (cases,)."""
    critical, size = np.tile(sigmas**2, (2, 1)), parts.signal.shape[1]
    side, case = np.nonzero(np.isfinite(ends) & parts.spread.any(axis=1))
    if size == 1 or not case.size:
        return critical
    chunk = max(1, _CHUNK_NUMBERS // (_BEYOND.size * _RIVALS * max(size, _DIRECTIONS // 8)))
    for first in range(0, case.size, chunk):
        at = side[first : first + chunk], case[first : first + chunk]
        critical[at] = _outwards(parts[at[1]], ends[at], ends[1 - at[0], at[1]], sigmas[at[1]])
    return critical


def _outwards(parts: Components, end: Floats, other: Floats, sigmas: Floats) -> Floats:
    """The largest critical value at `end`, or at an alpha beyond it that it would accept."""
    size, largest = parts.signal.shape[1], parts.spread.max(axis=1, keepdims=True)
    spread = np.maximum(parts.spread, 1e-12 * largest)[:, None]
    half_width = np.where(np.isfinite(other), end - other, end)[:, None] / 2
    alpha = end[:, None] + half_width * (_BEYOND - 1)
    rungs = np.geomspace(0.1, 1e3, _RIVALS - 1) / largest
    rivals = np.hstack([-rungs, 0 * largest, rungs, 1e15 / largest])
    # Each component is a point in the plane of its measurement and its signal, and alpha a line.
    point = parts.signal[:, None] / spread + 1j * parts.measured[:, None]
    angles, rival_angles = (np.arctan(a[..., None] * spread) for a in (alpha, rivals))
    seen = point * np.exp(-1j * angles)
    chi2 = np.sum(seen.imag**2, axis=2)
    rise = chi2 - chi2[:, :1] + sigmas[:, None] ** 2

    ceiling = special.chdtri(size, special.erfc(sigmas / np.sqrt(2)))
    case, step = np.nonzero(rise <= ceiling[:, None])
    along, turns = seen.real[case, step], rival_angles[case] - angles[case, step][:, None]
    moved = np.sin(turns) ** 2
    affordable = np.sum(moved * along[:, None] ** 2, axis=2) < (sigmas[case, None] + 4) ** 2
    weak = np.any(affordable & (np.sort(moved, axis=2)[..., -2] > 0.01), axis=1)
    case, step, along, turns = case[weak], step[weak], along[weak], turns[weak]
    local = along * spread[case, 0] * np.cos(angles[case, step]) ** 2
    found = np.minimum(_conditional(along, turns, local, sigmas[case]), ceiling[case])
    critical = sigmas**2
    counts = (step == 0) | (rise[case, step] <= found + 1)
    np.maximum.at(critical, case[counts], found[counts])
    return critical


def _conditional(along: Floats, turns: Floats, local: Floats, sigmas: Floats) -> Floats:
    """The quantile of Delta chi2 over unit Gaussian residuals, given the components `along` the
    line (cases, n). `turns` (cases, rivals, n) lead to the other alphas, and `local` to the next.

    For each direction of the residuals, the length at which a rival wins is a quadratic's root.
    """
    size = along.shape[1]
    units = np.random.default_rng(0).normal(size=(size, _DIRECTIONS))  # a fixed pattern
    units = np.hstack([units, -units]) / np.tile(np.linalg.norm(units, axis=0), 2)
    gain = np.sin(turns) ** 2 @ units**2
    pull = (np.sin(2 * turns) / 2 * along[:, None]) @ units
    cost = np.sum((np.sin(turns) * along[:, None]) ** 2, axis=2, keepdims=True)
    nearby = (local @ units) ** 2 / np.sum(local**2, axis=1, keepdims=True)
    critical, tail = sigmas**2, special.erfc(sigmas / np.sqrt(2))
    for _ in range(3):
        hurdle = cost + critical[:, None, None]
        ease = np.max((pull + np.sqrt(pull**2 + gain * hurdle)) / hurdle, axis=1) ** 2
        regular = nearby / critical[:, None]
        # Beside the regular case, whose answer is known, the pattern's own error cancels.
        with np.errstate(all="ignore"):
            chances = special.chdtrc(size, 1 / np.array([np.maximum(ease, regular), regular]))
            excess = np.nan_to_num(chances[0].sum(axis=1) / chances[1].sum(axis=1), nan=np.inf)
        critical = np.minimum(special.chdtri(1, tail / excess), special.chdtri(size, tail))
    return critical
