"""The p-value behind a quoted limit, on a grid of masses and couplings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Floats
from kingfit.base.summary import finite
from kingfit.base.threads import on_one_thread
from kingfit.methods.bound.quoting import CouplingTest, PointTest
from kingfit.methods.bound.result import Bound

# A p-value of the profile fit takes a minimisation, so the grid is kept to about 1000 of them.
_MOST_MASSES = 33
# The sizes of the couplings, in units of the limit at their mass
_RATIOS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 5, 10])


@dataclass(frozen=True)
class PValueRow:
    """The `p_values` of ascending `couplings`, in the fit's own coupling, at one mass."""

    mass_eV: float
    couplings: tuple[float, ...]
    p_values: tuple[float | None, ...]


@on_one_thread
def p_value_grid(bound: Bound) -> tuple[PValueRow, ...]:
    """Rows of equal length, at masses spread evenly among the fitted ones that have a result.

    The limit spans many decades, so each row's couplings follow the limit at its mass, or else the
    nearest one. A model's have the sign of -g^2. There are no rows if the bound has no limit at
    all, or holds no tests because it was read from a file.
    """
    points, tests = bound.points, vars(bound)["tests"]
    limits = {
        row: limit
        for row, point in enumerate(points)
        if (limit := point.g_limit**2 if point.g_limit else point.quoted_magnitude)
    }
    if not tests or not limits:
        return ()
    tested = [row for row, point in enumerate(points) if point.basis is not None]
    chosen = np.linspace(0, len(tested) - 1, min(len(tested), _MOST_MASSES))
    rows = [tested[round(place)] for place in chosen]
    ratios = np.append(-_RATIOS[::-1], 0.0)
    if bound.coupling.model is None:
        ratios = np.append(ratios, _RATIOS)
    nearest = np.abs(np.subtract.outer(rows, list(limits))).argmin(axis=1)
    couplings = np.outer(np.array(list(limits.values()))[nearest], ratios)
    found = _p_values([tests[row] for row in rows], couplings / bound.coupling.factor)
    return tuple(
        PValueRow(points[row].mass_eV, tuple(own.tolist()), tuple(map(finite, p_values)))
        for row, own, p_values in zip(rows, couplings, found, strict=True)
    )


def _p_values(tests: Sequence[PointTest], alphas: Floats) -> Floats:
    """(tests, couplings). The masses that share a test are evaluated together, which is faster."""
    sharing: defaultdict[CouplingTest, list[int]] = defaultdict(list)
    for row, own in enumerate(tests):
        if own.test is not None:
            sharing[own.test].append(row)
    found = np.ones_like(alphas)
    for test, rows in sharing.items():
        cases = np.repeat([tests[row].case for row in rows], alphas.shape[1])
        found[rows] = test.p_value(cases, alphas[rows].ravel()).reshape(len(rows), -1)
    return found
