"""Solves the coupled-cluster equations, from scratch or from the solution in a nearby field."""

from typing import NamedTuple

import numpy as np

from kingfit.atomic.coupled_cluster import equations, removal
from kingfit.atomic.coupled_cluster.equations import Amplitudes, denominators, first_order
from kingfit.atomic.coupled_cluster.interaction import Interaction
from kingfit.base.arrays import Floats
from kingfit.errors import ConvergenceError

TOLERANCE = 1e-5
"""The last step of a solution from scratch, as a part of its first."""
NEARBY_TOLERANCE = 2e-4
"""The same from a nearby solution, where the first step is as weak as the field."""
MAX_ITERATIONS = 60
_DEPTH = 12


class Solution(NamedTuple):
    """`energies` are those of the attached or removed electrons; `left_over` is the next step."""

    amplitudes: Amplitudes
    energies: Floats
    left_over: Floats


def solve(h: Interaction, tolerance: float = TOLERANCE) -> Solution:
    """Start from perturbation theory."""
    return _iterate(h, first_order(h), 0.0, tolerance)


def solve_nearby(h: Interaction, start: Solution, tolerance: float = NEARBY_TOLERANCE) -> Solution:
    """Leave the same step untaken as `start` did, so that it cancels in the change of energy."""
    return _iterate(h, start.amplitudes, start.left_over, tolerance)


def _iterate(
    h: Interaction, t: Amplitudes, left_over: Floats | float, tolerance: float
) -> Solution:
    residuals = removal.residuals if h.indices.ghosts.size else equations.residuals
    gaps, vector = _flat(denominators(h)), _flat(t)
    mixer, first_length = _Mixer(len(vector)), None
    for _ in range(MAX_ITERATIONS):
        singles, doubles = np.split(vector, [t.singles.size])
        t = Amplitudes(singles.reshape(t.singles.shape), doubles)
        residual, energies = residuals(h, t)
        step = _flat(residual) / gaps - left_over
        length = float(np.linalg.norm(step))
        first_length = first_length or length
        if length <= tolerance * first_length:
            return Solution(t, energies, step)
        if not length < 1e3 * first_length:
            break
        vector = vector + mixer.improved(step)
    raise ConvergenceError("the coupled-cluster equations have not converged")


def _flat(t: Amplitudes) -> Floats:
    return np.concatenate([t.singles.ravel(), t.doubles])


class _Mixer:
    """Pulay's extrapolation for millions of amplitudes, where `Diis` would outlast the equations.

    It keeps the changes of the last steps orthonormal, so that no least squares is left to solve.
    They only steer the iteration, and single precision is enough for that.
    """

    def __init__(self, size: int) -> None:
        self._changes, self._corrections = np.empty((2, _DEPTH, size), dtype=np.float32)
        self._count = 0
        self._last: tuple[Floats, Floats] | None = None

    def improved(self, step: Floats) -> Floats:
        """The move that replaces a plain `step`."""
        if self._last:
            last_step, last_move = self._last
            change = step - last_step
            change, correction = self._projected(change, last_move + change)
            length, place = np.linalg.norm(change), self._count % _DEPTH
            self._changes[place], self._corrections[place] = change / length, correction / length
            self._count += 1
        _, move = self._projected(step, step)
        self._last = step, move
        return move

    def _projected(self, change: Floats, correction: Floats) -> tuple[Floats, Floats]:
        changes, corrections = self._changes[: self._count], self._corrections[: self._count]
        overlaps = changes @ change.astype(np.float32)
        return change - overlaps @ changes, correction - overlaps @ corrections
