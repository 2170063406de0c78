"""The electronic coefficients X of the new boson, tabulated over its mass."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from kingfit.base import limits
from kingfit.base.arrays import Bools, ComparedByValue, Floats, Ints, frozen
from kingfit.base.units import format_mass
from kingfit.errors import InputError, KingfitWarning, unknown

Rescale = bool | Literal["additive"]

# Masses this close, relatively, are one grid point written with different rounding.
SAME_MASS = 1e-9
# X changes on the scale of a decade of mass; over a wider step, interpolation is a guess.
_WIDEST_STEP = math.log(10) / 2.9


@dataclass(frozen=True, eq=False)
class Coefficients(ComparedByValue):
    """X_i(m) in Hz: the shift of transition i per neutron, for alpha_NP/alpha_EM = 1.

    mediator_masses: (masses,) in eV; kept in rising order.
    values: (masses, transitions); NaN where a transition has no X.
    error_modes: (masses, transitions, modes) in Hz: X = values + error_modes @ z for independent
        unit normal z. Unlike a covariance, modes keep their precision in X_j - (F_j/F_i) X_i.
    rescale: how analyses make the ratios of X at high mass meet the measured slopes. 'additive'
        corrects the part of X that comes from the nucleus's place; True multiplies each X by one
        factor at all masses, as arXiv:2506.07303 does; False takes X as written.
    """

    transitions: tuple[str, ...]
    mediator_masses: Floats
    values: Floats
    error_modes: Floats = field(default_factory=lambda: np.empty(0))
    rescale: Rescale = False
    source: str = ""

    def __post_init__(self) -> None:
        masses, values = frozen(self.mediator_masses), frozen(self.values)
        modes = frozen(self.error_modes)
        if modes.size == 0:
            modes = np.empty((*values.shape, 0))
        if self.rescale not in (True, False, "additive"):
            raise InputError(f"rescale must be true, false or 'additive', not {self.rescale!r}")
        if masses.ndim != 1 or values.shape != (masses.size, len(self.transitions)):
            raise InputError("X needs a row for each mass and a column for each transition")
        if modes.shape[:-1] != values.shape:
            raise InputError("the error modes of X need the shape (masses, transitions, modes)")
        if values.size == 0 or len(set(self.transitions)) < len(self.transitions):
            raise InputError("the table of X is empty, or names a transition twice")
        limits.check("mediator masses", masses.size, limits.MEDIATOR_MASSES)
        if not np.all((masses > 0) & np.isfinite(masses)):
            raise InputError("the mediator masses of X must be positive and finite")
        modes = np.where(np.isnan(values)[..., None], 0.0, modes)
        if np.any(np.abs(values) > 1e40) or not np.all(np.abs(modes) <= 1e40):
            raise InputError("X and its errors must be finite (under 1e40 Hz)")
        order = np.argsort(masses)
        repeated = masses[order][1:][np.diff(np.log(masses[order])) <= 2 * SAME_MASS]
        if repeated.size:
            raise InputError(f"X is given twice for the mass {format_mass(repeated[0])}")
        object.__setattr__(self, "transitions", tuple(self.transitions))
        for name, array in (
            ("mediator_masses", masses),
            ("values", values),
            ("error_modes", modes),
        ):
            object.__setattr__(self, name, frozen(array[order]))

    @property
    def covariance(self) -> Floats:
        """(masses, transitions, transitions), in Hz^2."""
        return self.error_modes @ self.error_modes.swapaxes(1, 2)

    @property
    def with_modes(self) -> Floats:
        """(masses, transitions, 1 + modes): the values, then the error modes."""
        return np.dstack([self.values, self.error_modes])

    def select(self, transitions: Sequence[str]) -> "Coefficients":
        """The columns of `transitions`, in that order; NaN for one that the table lacks.

        Error modes that move none of them are left out.
        """
        if tuple(transitions) == self.transitions and self.error_modes.any(axis=(0, 1)).all():
            return self
        values = np.full((self.mediator_masses.size, len(transitions)), np.nan)
        modes = np.zeros((*values.shape, self.error_modes.shape[2]))
        for column, name in enumerate(transitions):
            if name in self.transitions:
                values[:, column] = self.values[:, self.transitions.index(name)]
                modes[:, column] = self.error_modes[:, self.transitions.index(name)]
        modes = modes[:, :, modes.any(axis=(0, 1))]
        return replace(self, transitions=tuple(transitions), values=values, error_modes=modes)

    def column(self, transition: str) -> Floats:
        """X of one transition, of shape (masses,)."""
        if transition not in self.transitions:
            raise unknown("transition", transition, self.transitions)
        return self.values[:, self.transitions.index(transition)]

    def with_relative_error(self, fraction: float) -> "Coefficients":
        """The same X with an independent error of `fraction` on each; none for 0."""
        if not 0 <= fraction <= 10:
            raise InputError(f"the relative error of X must be from 0 to 1000%, not {fraction:%}")
        modes = fraction * self.values[:, :, None] * np.eye(len(self.transitions))
        return replace(self, error_modes=modes if fraction else np.empty(0))

    def covers(self, masses: Floats) -> Bools:
        """Which of `masses` (eV) lie within the table."""
        low, high = self.mediator_masses[[0, -1]]
        return np.asarray((masses >= low * (1 - SAME_MASS)) & (masses <= high * (1 + SAME_MASS)))

    def at(self, masses: ArrayLike) -> "Coefficients":
        """The table on other masses (eV): interpolated inside its range, refused outside."""
        wanted = np.atleast_1d(np.asarray(masses, dtype=float))
        outside = wanted[~self.covers(wanted)]
        if outside.size:
            low, high = map(format_mass, self.mediator_masses[[0, -1]])
            raise InputError(
                f"the mass {format_mass(outside[0])} is outside the table of X, "
                f"which runs from {low} to {high}"
            )
        grid, targets = np.log(self.mediator_masses), np.log(wanted)
        nearest = np.minimum(np.searchsorted(grid, targets - SAME_MASS * 1.5), grid.size - 1)
        values, modes = self.values[nearest], self.error_modes[nearest]
        between = np.flatnonzero(np.abs(grid[nearest] - targets) > SAME_MASS * 1.5)
        for index in between:
            rows, weights = self._stencil(grid, int(nearest[index]), targets[index])
            values[index] = weights @ self.values[rows]
            modes[index] = np.tensordot(weights, self.error_modes[rows], 1)
        coarse = between[grid[nearest[between]] - grid[nearest[between] - 1] > _WIDEST_STEP]
        if coarse.size:
            low, high = self.mediator_masses[nearest[coarse[0]] - np.array([1, 0])]
            warnings.warn(
                f"X is interpolated between {format_mass(low)} and {format_mass(high)}, too wide "
                "a step to trust: use a table with at least three masses a decade",
                KingfitWarning,
                stacklevel=2,
            )
        return replace(self, mediator_masses=wanted, values=values, error_modes=modes)

    def _stencil(self, grid: Floats, above: int, target: float) -> tuple[Ints, Floats]:
        """Rows and weights that interpolate to `target` = log(mass), just below row `above`.

        All transitions share the weights, so the cancellation in X_j - (F_j/F_i) X_i survives.
        The polynomial in log(mass) rides on the local power law, which is m^-2 at high mass.
        """
        rows = np.array([above - 1, above])
        known = np.isfinite(self.values[rows]).all(axis=0)
        wider = np.arange(4) + np.clip(above - 2, 0, max(grid.size - 4, 0))
        if grid.size >= 4 and np.isfinite(self.values[wider][:, known]).all():
            steps = np.diff(grid[wider])
            if steps.max() <= min(_WIDEST_STEP, 3 * steps.min()):
                rows = wider
        nodes = grid[rows]
        first, last = np.linalg.norm(self.values[rows[[0, -1]]][:, known], axis=1)
        power = np.log(first / last) / (nodes[-1] - nodes[0]) if first * last > 0 else 0.0
        lagrange = [
            np.prod((target - nodes[nodes != node]) / (node - nodes[nodes != node]))
            for node in nodes
        ]
        return rows, np.array(lagrange) * np.exp(np.clip(power, 0, 2) * (nodes - target))
