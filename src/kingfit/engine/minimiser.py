"""Minimise a King model at fixed alpha, for a whole batch of cases at once.

Plain Gauss-Newton settles nearly every case in two or three steps. The model is bilinear, so a
step that raises chi2 is usually mended by the next, and a line search would only crawl along the
curved valley. The few cases left, and all of a model that may have several valleys, are located
among the nuclear subspaces first. Variable projection, which only descends, finishes the slowest.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kingfit.base.arrays import Bools, Floats, Ints, back_substitute, triangular_root
from kingfit.engine.model import Cases, KingModel
from kingfit.engine.subspace import locate

_PLAIN_STEPS = 14
_PROJECTED_STEPS = 80
_HARMLESS_RIVALRY = 0.05
_CHUNK_NUMBERS = 400_000


@dataclass(frozen=True)
class Minimum:
    """chi2 at fixed alpha, with its first and (Gauss-Newton) second derivative by alpha.

    Where `converged` is false, chi2 is only an upper bound, and `floor` is where the next step
    aimed. Each has the shape (cases,).
    """

    chi2: Floats
    floor: Floats
    slope: Floats
    curvature: Floats
    converged: Bools


class _Step:
    """The Gauss-Newton step of a linearised system, which would lower chi2 by `gain` to `floor`."""

    def __init__(self, system: Floats) -> None:
        self.root = triangular_root(system)
        self.pull = self.root[:, :-2, -1]
        self.offsets = back_substitute(self.root[:, :-2, :-2], self.pull)
        self.gain = np.sum(self.pull**2, axis=1)
        self.floor = np.sum(self.root[:, -2:, -1] ** 2, axis=1)
        self.chi2 = self.gain + self.floor
        self.settled = self.gain < 1e-8 + 1e-10 * self.floor


class _Descent:
    """A batch on its way down. `result` and `offsets` hold each case's lowest point so far."""

    def __init__(self, model: KingModel, cases: Cases, alpha: Floats) -> None:
        self.model, self.cases, self.alpha = model, cases, alpha
        count = len(alpha)
        self.offsets = np.zeros((count, model.size + cases.modes))
        floor, slope, curvature = np.zeros((3, count))
        self.result = Minimum(
            np.full(count, np.inf), floor, slope, curvature, np.zeros(count, bool)
        )

    def _system(self, rows: Ints, offsets: Floats) -> Floats:
        return self.model.linearise(self.cases[rows], self.alpha[rows], offsets)

    def _keep(self, rows: Ints, offsets: Floats, step: _Step, lower: Bools, done: Bools) -> None:
        """Record the cases that are `lower`; those that are `done` take their last step."""
        result, kept = self.result, rows[lower]
        self.offsets[kept] = (offsets + done[:, None] * step.offsets)[lower]
        result.chi2[kept] = np.where(done, step.floor, step.chi2)[lower]
        result.floor[kept] = step.floor[lower]
        result.slope[kept] = -2 * step.root[lower, -2, -2] * step.root[lower, -2, -1]
        result.curvature[kept] = 2 * step.root[lower, -2, -2] ** 2
        result.converged[kept] = done[lower]

    def plain(self, rows: Ints, offsets: Floats, *, hold_scale: bool = False) -> None:
        """`hold_scale` leaves X's scale alone in the first step, which would overshoot in it."""
        for iteration in range(_PLAIN_STEPS):
            if not rows.size:
                return
            system = self._system(rows, offsets)
            held = iteration == 0 and hold_scale
            if held:
                system[:, : len(self.model.network.weights), -3] = 0.0
            step = _Step(system)
            step.settled &= not held
            # Settling above a point already seen is a saddle or a lesser minimum, and is not kept.
            lower = step.chi2 < self.result.chi2[rows] * (1 + 1e-9) + 1e-4
            # A point that has settled gives way only to one that is clearly lower.
            lower &= ~self.result.converged[rows] | (step.chi2 < self.result.chi2[rows] - 1e-3)
            self._keep(rows, offsets, step, lower, step.settled)
            going = ~step.settled & np.isfinite(step.chi2)
            rows, offsets = rows[going], self.cases[rows].stepped(offsets, step.offsets)[going]

    def projected(self, rows: Ints) -> None:
        """At fixed slopes and scale of X the model is linear: solve for the rest, search those."""
        size = self.offsets.shape[1]
        linear = np.delete(np.arange(size - self.cases.scale_error.shape[1]), self.model.slopes)
        direction, length = np.zeros((len(rows), size)), np.ones(len(rows))
        for iteration in range(_PROJECTED_STEPS):
            if not rows.size:
                return
            offsets = self.offsets[rows] + length[:, None] * direction
            offsets[:, linear] += _Step(self._system(rows, offsets)[..., [*linear, -2, -1]]).offsets
            step = _Step(self._system(rows, offsets))
            lower = (step.chi2 < self.result.chi2[rows]) | (iteration == 0)
            # Where only rounding is left, no step lowers chi2 any further.
            stalled = (length < 1e-3) & (step.gain < 1e-3 + 1e-7 * step.floor)
            done = (step.settled & (step.floor < self.result.chi2[rows] + 1e-4)) | stalled
            self._keep(rows, offsets, step, lower | done, done)

            # Large residuals make the steps shrink or alternate geometrically: sum the series.
            before = (step.root[:, :-2, :-2] @ direction[..., None])[..., 0]
            ratio = np.sum(before * step.pull, axis=1) / np.sum(before**2, axis=1)
            # Steps that grow are leaving a saddle, and may be longer still.
            summed = np.where(ratio < 1, length / (1 - ratio), np.where(ratio >= 1, 3 * length, 1))
            length = np.where(lower, np.clip(summed, 0.01, 1e4), length / 4)
            direction = np.where(lower[:, None], step.offsets, direction)
            going = ~done & (length > 1e-12)
            rows, direction, length = rows[going], direction[going], length[going]


def minimise(
    model: KingModel, cases: Cases, alpha: Floats, *, widely: bool = False
) -> tuple[Minimum, Floats]:
    """Each case's minimum at its alpha (cases,), and its offsets (cases, parameters).

    `widely` looks for other valleys from every side, wherever the boson might make one.
    """
    descent = _Descent(model, cases, alpha)
    count, parameters = descent.offsets.shape
    chunk = max(1, _CHUNK_NUMBERS // (parameters * (parameters + model.potentials.size)))

    def chunks(rows: Ints) -> Iterator[Ints]:
        return (rows[first : first + chunk] for first in range(0, rows.size, chunk))

    # A step may overflow; it is then not kept.
    with np.errstate(all="ignore"):
        for rows in chunks(np.arange(count)):
            descent.plain(rows, descent.offsets[rows], hold_scale=cases.scale_error.size > 0)
        located = np.full(count, np.inf)
        turned = widely and np.abs(alpha) * model.rivalry(cases) > _HARMLESS_RIVALRY
        doubtful = np.flatnonzero(~descent.result.converged | turned | model.rugged)
        for rows in chunks(doubtful):
            offsets, chi2, settled = locate(model, cases[rows], alpha[rows], widely=widely)
            located[rows[settled]] = chi2[settled]
            better = ~descent.result.converged[rows] | (chi2 < descent.result.chi2[rows] - 1e-3)
            descent.plain(rows[better], offsets[better])
        for rows in chunks(np.flatnonzero(~descent.result.converged)):
            descent.projected(rows)
    # A minimum at which a slope is all but infinite is one that only the subspaces can settle.
    result = descent.result
    beyond = located < result.chi2 + np.where(result.converged, -1e-2, 1e-2)
    result.chi2[beyond] = result.floor[beyond] = located[beyond]
    result.converged[beyond] = True
    result.chi2[:] += cases.fixed_chi2
    result.floor[:] += cases.fixed_chi2
    return result, descent.offsets
